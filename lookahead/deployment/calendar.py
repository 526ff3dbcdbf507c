"""The days, the months and the years of a trace, and the worst of them."""

from typing import NamedTuple

import numpy as np

from lookahead._support.time import DAY
from lookahead._support.validate import Array
from lookahead.traces import Grid

MONTH_DAYS = 30  # where there are no dates
# A day or a month at either end counts if the trace covers this much of it.
COVERED = 0.9
DATE_FORMS = {
    ("dates", "day"): "{:%Y-%m-%d}",
    ("dates", "month"): "{:%Y-%m}",
    ("no year", "day"): "{0.day} {0:%B}",
    ("no year", "month"): "{:%B}",
}


class Worst(NamedTuple):
    """The least mean throughput over a day or a month, and which that was."""

    throughput: float
    when: str


class Periods(NamedTuple):
    """The days or the months of a trace: each one's first slot, its label,
    and whether it is whole.
    """

    starts: np.ndarray
    labels: np.ndarray
    whole: np.ndarray
    form: str  # for naming a label

    def means(self, values: Array) -> Array:
        return np.add.reduceat(values, self.starts) / np.diff(self.starts, append=values.size)

    def lowest(self, values: Array) -> tuple[int, float]:
        """Return the index of the whole period with the least mean, and that mean."""
        means = np.where(self.whole, self.means(values), np.inf)
        return int(means.argmin()), float(means.min())

    def worst(self, service: Array) -> Worst:
        which, mean = self.lowest(service)
        return Worst(mean, self.form.format(self.labels[which].item()))


def days_of(grid: Grid, period: int) -> Periods | None:
    """Return the days of the grid,
    or None if a day's length is unknown or the trace has no whole one.
    """
    return _spans(grid, period, "D", 1, "day")


def months_of(grid: Grid, period: int) -> Periods | None:
    return _spans(grid, period, "M", MONTH_DAYS, "month")


def years_of(grid: Grid) -> list[tuple[int | None, range]]:
    """Return each calendar year with its slots.

    A typical year is None, and with no dates the list is empty.

    Less than a month at either end goes with the year beside it.
    """
    times, slots = grid.times, grid.harvest.size
    if times is None or times.dtype.kind != "M" or not grid.slot_seconds:
        return []
    if grid.calendar == "no year":
        return [(None, range(slots))]
    labels, starts, counts = np.unique(
        times.astype("datetime64[Y]"), return_index=True, return_counts=True
    )
    kept = counts >= min(MONTH_DAYS * DAY / grid.slot_seconds, counts.max())
    edges = [0, *starts[kept][1:].tolist(), slots]
    years = [label.item().year for label in labels[kept]]
    return list(zip(years, map(range, edges, edges[1:]), strict=True))


def time_of(grid: Grid, slot: int) -> str:
    """Return when a slot starts, in words. A slot past the end is counted on from the first."""
    slot = slot if slot <= grid.harvest.size else slot - grid.harvest.size
    if grid.start is None or not grid.slot_seconds or (grid.calendar, "day") not in DATE_FORMS:
        return f"slot {slot:,}"
    time = np.datetime64(round(grid.seconds_at(slot)), "s").item()
    return f"{DATE_FORMS[grid.calendar, 'day'].format(time)} {time:%H:%M}"


def dates_of(grid: Grid, slots: range) -> str:
    """Return the days on which these slots start and end, such as "4 to 11 January"."""
    times = [time_of(grid, slot) for slot in (slots.start, slots.stop)]
    if times[0].startswith("slot"):
        return " to ".join(times)
    first, last = (time.rpartition(" ")[0] for time in times)  # without the time of day
    if grid.calendar == "dates" and slots.start < grid.harvest.size < slots.stop:
        return f"{first} to the repeat of {last}"
    if first == last:
        return first
    if grid.calendar == "no year" and first.split()[1] == last.split()[1]:
        first = first.split()[0]  # as both are in one month
    return f"{first} to {last}"


def _spans(grid: Grid, period: int, unit: str, days: int, noun: str) -> Periods | None:
    times, slots = grid.times, grid.harvest.size
    if grid.slot_seconds and grid.slot_seconds > 1.05 * days * DAY:
        return None
    if times is not None and times.dtype.kind == "M":
        labels, starts = np.unique(times.astype(f"datetime64[{unit}]"), return_index=True)
        seconds = ((labels + 1).astype("datetime64[s]") - labels).astype(np.float64)
        lengths = seconds / grid.slot_seconds
        form = DATE_FORMS[grid.calendar, noun]
    elif period > 1 or grid.slot_seconds:
        lengths = days * (period if period > 1 else DAY / (grid.slot_seconds or DAY))
        starts = np.unique(np.arange(0, slots, lengths).astype(np.int64))
        labels, form = np.arange(1, starts.size + 1), noun + " {}"
    else:
        return None
    whole = np.diff(starts, append=slots) >= COVERED * lengths
    whole[1:-1] = True
    return Periods(starts, labels, whole, form) if whole.any() else None
