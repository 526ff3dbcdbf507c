"""Put another column, such as a load or a temperature, on the clock of the harvest.

A column with times of its own keeps them, whatever its step. One without them is taken to have the
harvest's rows.
"""

from typing import Any, NamedTuple

import numpy as np

from lookahead._support.time import DAY
from lookahead._support.validate import Array
from lookahead.errors import InputError
from lookahead.traces import (
    DATED,
    Grid,
    RowRule,
    SlotMeans,
    Trace,
    as_floats,
    find_missing,
    from_values,
    in_order,
    slot_means,
)


class Column(NamedTuple):
    """A column's readings, with NaN where one is missing, and their times in seconds.

    Attributes:
        step: The usual seconds between its rows, or None if they keep to no step.
        starts, length: When each of the harvest's slots starts on the same clock, and its seconds.
        devices: The number of each row's device, or None if there is only one.
    """

    noun: str
    values: Array
    times: Array
    step: float | None
    starts: Array
    length: float
    devices: np.ndarray | None = None

    def by_device(self) -> list["Column"]:
        """Return the rows of each device that has a reading, as a column of their own."""
        known = ~np.isnan(self.values)
        if self.devices is None:
            return [self]
        masks = (self.devices == device for device in np.unique(self.devices[known]))
        return [self._replace(values=self.values[m], times=self.times[m]) for m in masks]

    @property
    def usual_wait(self) -> float:
        """The usual seconds between its readings, which is over `step` if most rows are blank."""
        waits = np.diff(np.unique(self.times[~np.isnan(self.values)]))
        median = float(np.median(waits)) if waits.size else self.step or self.length
        return self.step if self.step and (median < 2 * self.step or waits.size < 10) else median

    def in_slots(self, is_level: bool = True, holds: bool = False, parts: int = 1) -> SlotMeans:
        """Return its mean in each slot, or in each of so many equal `parts` of each slot."""
        known, part = ~np.isnan(self.values), self.length / parts
        rows = in_order(self.times[known], self.values[known], are_totals=False)
        rule = RowRule(self.usual_wait, bool(self.step), is_level, holds)
        found = slot_means(
            rows, rule, np.add.outer(self.starts, part * np.arange(parts)).ravel(), part
        )
        if np.isnan(found.means).all():
            raise InputError(
                f"the {self.noun} has no value while the harvest has one: give both for the same "
                "dates, or give a plain array to pair them row by row"
            )
        return found


def column_of(given: Any, noun: str, source: Any, harvest: Trace, grid: Grid) -> Column:
    """Return the `given` column beside a `harvest`, which was made from `source`."""
    values = readings_of(given, noun)
    own = given if isinstance(given, Trace) else None
    if hasattr(given, "iloc") and not np.isnan(values).all():
        has_same_index = hasattr(source, "iloc") and given.index.equals(source.index)
        own = None if has_same_index else from_values(given)
    length, slots = grid.slot_seconds or DAY, np.arange(grid.harvest.size)
    skipped = harvest.source.measured_stretch.start if slots.size < harvest.rows else 0
    row_times: Any = harvest.source.seconds

    if own and hasattr(given, "iloc") and hasattr(source, "iloc"):
        _check_zones(own, harvest, noun)
    if own and (times := _times_on_its_clock(own, harvest, noun)) is not None:
        starts = row_times[skipped + slots] if grid.start is None else grid.seconds_at(slots)
        values = own.source.signed(own.harvest)
        return Column(noun, values, times, own.step_seconds, starts, length, own.source.devices)

    if values.size != harvest.rows:
        raise InputError(
            f"the trace has {harvest.rows:,} rows and the {noun} {values.size:,}: give one "
            f"{noun} for each row, with NaN where there is none, or give both with their times"
        )
    if own and has_times(own):
        values = own.source.signed(own.harvest)  # which is oldest first, as the harvest is
    elif not (isinstance(given, Trace) or isinstance(source, Trace)):
        values = values[harvest.source.numbers]  # the harvest's rows may have been turned round
    if grid.start is None:  # each row is a slot
        times = length * (np.arange(harvest.rows, dtype=float) - skipped)
        return Column(noun, values, times, length, length * slots.astype(float), length)
    starts, devices = grid.seconds_at(slots), harvest.source.devices
    return Column(noun, values, row_times, harvest.step_seconds, starts, length, devices)


def has_times(given: Any) -> bool:
    """Return whether a column is a `Trace` or a Series that says when its rows are."""
    if isinstance(given, Trace):
        return given.source.seconds is not None
    return hasattr(given, "iloc") and given.index.dtype.kind in "mM"


def readings_of(given: Any, noun: str) -> Array:
    """Return a column's values with their signs, and with NaN where one is missing."""
    if isinstance(given, Trace):
        return given.source.signed(given.harvest)
    values = as_floats(given, noun)
    return np.where(find_missing(values, str)[0], np.nan, values)


def _times_on_its_clock(column: Trace, harvest: Trace, noun: str) -> Array | None:
    """Return the column's times on the harvest's clock, or None if it goes with it row by row."""
    own, other = column.source, harvest.source
    are_dated = own.calendar in DATED and other.calendar in DATED
    if (
        own.seconds is None
        or other.seconds is None
        or not (are_dated or own.calendar == other.calendar)
    ):
        return None
    times, step = own.seconds, harvest.step_seconds or 0
    if own.stamps.zone is not None and other.stamps.zone is not None:
        times = times + other.stamps.zone - own.stamps.zone
    # One source may stamp a row with its start, and the other with its end.
    allowed = 0 if own.stamps.delay == other.stamps.delay else step
    if are_dated and "no year" in (own.calendar, other.calendar):
        # A typical year goes with any one year, though a leap day may have moved its dates.
        allowed, moved = step + 2 * DAY, times - _new_year(times) + _new_year(other.seconds)
        misses = [moved.min() - other.seconds.min(), moved.max() - other.seconds.max()]
        times = moved if np.abs(misses).max() <= allowed else times
    if times.size == other.seconds.size and np.abs(times - other.seconds).max() <= allowed:
        return None
    _check_zones(column, harvest, noun)
    return times


def _check_zones(column: Trace, harvest: Trace, noun: str) -> None:
    zones = [trace.source.stamps.zone for trace in (column, harvest) if has_times(trace)]
    if len(zones) == 2 and zones.count(None) == 1:
        raise InputError(
            f"only one of the harvest and the {noun} has a time zone, so their times cannot be "
            "matched: give the other one its zone, as with tz_localize"
        )


def _new_year(times: Array) -> float:
    """Return the start of the year in which a record is three days old."""
    year = np.datetime64(int(times.min() + 3 * DAY), "s").astype("datetime64[Y]")
    return float(year.astype("datetime64[s]").astype(np.int64))
