"""One harvest for each slot of a regular grid.

Each row stands for the time from its stamp to the next row, or for one step where a gap follows.
Its energy is spread evenly over that time, and a slot gets what falls inside it.
"""

import datetime as dt
import math
import re
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from lookahead._support import validate
from lookahead._support.text import counted, quoted
from lookahead._support.time import DAY, HOUR, duration
from lookahead._support.units import measure
from lookahead._support.validate import Array, frozen
from lookahead.errors import InputError, Note, notes_on
from lookahead.traces.grid.clock import YEAR, is_night_of_clock_change, slots_per_day
from lookahead.traces.grid.devices import rows_by_device
from lookahead.traces.grid.meter import meter_rises
from lookahead.traces.sun import Readings, sun_notes
from lookahead.traces.text.names import seconds_per_unit
from lookahead.traces.trace import Trace, as_times

MAX_SLOTS = 50_000_000
QUANTITIES, GAPS = ("power", "energy", "meter"), ("zero", "hold")
# A wait of more than so many steps is a gap: where rows keep a step, and where they do not.
GAP_STEPS, UNEVEN_GAP_STEPS = 1.5, 5
KEPT_FROM = 0.5  # a slot at either end is left out if the rows cover less of it than this
QUIET_FROM = 0.8  # and if they cover less than this, the user is told that the rest is empty
NOTABLE = 0.01  # the share of a trace from which even a dark end is not left out in silence
_BY_ROW = "set slot (--slot) to row to take each row as a slot"


@dataclass(frozen=True, eq=False)
class Grid:
    """A trace in slots of one length.

    harvest: for a power its mean over each slot, and for an energy its sum, in the column's unit.
    slot_seconds, start: the length of a slot and the time of the first, or None without a clock.
    calendar: as in `Times`. period: the slots in a day, if that is a whole number from 2.
    """

    harvest: Array = field(repr=False)
    quantity: str | None
    period: int | None
    slot_seconds: float | None = None
    start: float | None = None
    calendar: str = "count"
    notes: tuple[Note, ...] = ()

    @property
    def times(self) -> np.ndarray | None:
        """The start of each slot."""
        if self.start is None or self.slot_seconds is None:
            return None
        return as_times(
            self.start + self.slot_seconds * np.arange(self.harvest.size), self.calendar
        )


class _Series(NamedTuple):
    """One device's readings, oldest first, no two at one time."""

    times: Array
    values: Array


def slot_seconds(slot: Any) -> float | None:
    """The length that "15min", a timedelta or a number of seconds stands for. None for "row"."""
    if slot is None or (isinstance(slot, str) and slot.strip().lower() == "row"):
        return None
    if isinstance(slot, dt.timedelta | np.timedelta64):
        slot = (
            slot / np.timedelta64(1, "s")
            if isinstance(slot, np.timedelta64)
            else slot.total_seconds()
        )
    elif isinstance(slot, str):
        written = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)?\s*([^\W\d]+)\s*", slot)
        if not (written and (unit := seconds_per_unit(written[2]))):
            raise InputError(
                f"slot (--slot) takes a length such as 30s, 15min, 1h or 1d, or row, "
                f"not {quoted(slot)}"
            )
        slot = float(written[1] or 1) * unit
    return validate.between("slot, in seconds,", slot, 1e-9, 366 * DAY)


def check_options(slot: Any, quantity: str | None, gaps: str) -> None:
    slot_seconds(slot)
    for name, value, choices in (
        ("quantity", quantity or "power", QUANTITIES),
        ("gaps", gaps, GAPS),
    ):
        if not isinstance(value, str) or value not in choices:
            raise InputError(
                f"{name} (--{name}) must be {' or '.join(choices)}, not {quoted(str(value))}"
            )


def on_grid(
    trace: Trace, slot: Any = None, quantity: str | None = None, gaps: str = "zero"
) -> Grid:
    """The trace in slots of the length `slot`, by default its own step."""
    check_options(slot, quantity, gaps)
    length, seconds = slot_seconds(slot), trace.source.seconds
    measured = measure(trace.unit)
    by_unit = measured.quantity if measured else None
    quantity = quantity or ("power" if by_unit == "electric" else by_unit)
    if seconds is None and (length or gaps == "hold"):
        raise InputError(
            "the trace has no times of a known unit, so it cannot be resampled or held: leave out "
            "slot (--slot) and gaps (--gaps), or set time (--time) to the column of times"
        )
    if seconds is None or (length is None and (slot is not None or trace.is_monthly)):
        return _by_row(trace, quantity)

    series = [_in_order(trace, seconds, rows, quantity) for rows in _each_device(trace)]
    series = [rows for rows in series if rows.times.size]
    waits = np.diff(max((rows.times for rows in series), key=len))
    if not waits.size:
        return _by_row(trace, quantity)
    step = trace.step_seconds or float(f"{np.median(waits):.3g}")
    resampled = length is not None and not math.isclose(length, step, rel_tol=1e-3)
    if quantity is None and (resampled or (gaps == "zero" and np.mean(waits < step / 2) > 0.05)):
        need = "to resample it" if resampled else "as some slots hold several rows"
        raise InputError(
            f"the unit of {quoted(trace.column)} does not say whether to average or to sum, which "
            f"matters {need}: set quantity (--quantity) to power, energy or meter, or {_BY_ROW}"
        )
    _refuse_stray_times(trace, seconds, length or step, gaps)
    return _fill(trace, series, step, length if resampled else None, quantity, gaps)


def _each_device(trace: Trace) -> list[np.ndarray]:
    devices = trace.source.devices
    return [np.arange(trace.rows)] if devices is None else rows_by_device(devices)


def _by_row(trace: Trace, quantity: str | None) -> Grid:
    harvest, notes = trace.harvest, []
    if quantity == "meter":
        harvest = np.zeros(trace.rows)
        for rows in _each_device(trace):
            rows = rows[~trace.source.missing[rows]]
            harvest[rows[1:]], on_leaps = meter_rises(trace.harvest[rows])
            notes += on_leaps
    said = tuple(notes_on("meter", notes))
    return Grid(frozen(harvest), quantity, trace.period, trace.step_seconds, notes=said)


def _in_order(trace: Trace, seconds: Array, rows: np.ndarray, quantity: str | None) -> _Series:
    """Rows with the same time become one."""
    if quantity == "meter":
        rows = rows[~trace.source.missing[rows]]
    times, values = seconds[rows], trace.harvest[rows]
    if np.all(np.diff(times) > 0):
        return _Series(times, values)
    order = np.lexsort((values, times))
    times, values = times[order], values[order]
    distinct, starts, counts = np.unique(times, return_index=True, return_counts=True)
    # In a file sorted by local time, the hour that autumn repeats has each of its times twice.
    repeated = distinct[counts > 1]
    # Such hours are a year apart, so two within a thousand hours are something else.
    is_one_hour = np.all(np.diff(np.unique(repeated // HOUR)) > 1000) and quantity != "meter"
    if (
        trace.source.calendar == "dates"
        and is_one_hour
        and is_night_of_clock_change(repeated).all()
    ):
        return _Series(distinct, np.add.reduceat(values, starts))
    if quantity in ("power", "meter"):
        return _Series(distinct, np.add.reduceat(values, starts) / counts)
    # Two different amounts of energy at one time were both harvested; a copy of a row was not.
    is_copy = np.append(False, (np.diff(times) == 0) & (np.diff(values) == 0))
    return _Series(distinct, np.add.reduceat(np.where(is_copy, 0, values), starts))


def _refuse_stray_times(trace: Trace, seconds: Array, length: float, gaps: str) -> None:
    """Refuse a grid that is enormous, or that is mostly the wait for a few far-off rows."""
    slots = (seconds.max() - seconds.min()) / length
    if slots < 2 * trace.rows + 5000 and slots <= MAX_SLOTS:
        return
    order = np.argsort(seconds, kind="stable")
    at = int(np.diff(seconds[order]).argmax())
    wait = seconds[order[at + 1]] - seconds[order[at]]
    lone_rows = min(at + 1, trace.rows - at - 1)
    # The longest wait is about half of all the time, and longer than a logger would keep silent.
    is_stray = wait > max(0.45 * slots * length, (7 if gaps == "zero" else 60) * DAY)
    if (is_stray and lone_rows <= max(2, trace.rows / 50)) or wait > 10 * YEAR or slots > MAX_SLOTS:
        row = order[at] if lone_rows == at + 1 else order[at + 1]
        cause = ""
        if wait > 0.1 * slots * length:
            place = trace.source.place(int(row))
            cause = f"the time at {place} is {duration(wait)} from the rest, and "
        raise InputError(
            f"{cause}the grid would have {slots:,.0f} slots of "
            f"{duration(length)} for {trace.rows:,} rows: mend or delete a wrong time, take longer "
            f"slots, or {_BY_ROW}"
        )


def _on_beat(times: Array, start: float, step: float) -> Array | None:
    """The number of the step that each row belongs to despite jitter, if no two rows share one."""
    beats = (times - start) / step
    if np.all(beats == np.rint(beats)):
        return beats
    # The rows' mean offset from the beat, taken round a circle so that 0.9 and 0.1 give 0.
    phase = np.angle(np.exp(2j * np.pi * beats).mean()) / (2 * np.pi)
    by_clock = np.rint(beats - phase)
    # A logger that sleeps for a step after each row drifts off the clock.
    by_wait = np.cumsum(np.rint(np.diff(beats, prepend=0)))
    fitting = [found - min(found[0], 0) for found in (by_clock, by_wait) if np.all(np.diff(found))]
    return min(fitting, key=lambda found: np.count_nonzero(np.diff(found) > 1), default=None)


def _fill(
    trace: Trace,
    series: list[_Series],
    step: float,
    length: float | None,
    quantity: str | None,
    gaps: str,
) -> Grid:
    """Times here count steps from the first row. `length` is None for slots of one step."""
    first = min(float(rows.times[0]) for rows in series)
    gap_steps = GAP_STEPS if trace.step_seconds else UNEVEN_GAP_STEPS
    spans = []  # for each device: the start, the end and the amount of each row
    on_meters: list[str] = []
    for times, values in series:
        starts = _on_beat(times, first, step) if trace.step_seconds and gaps == "zero" else None
        starts = (times - first) / step if starts is None else starts
        if quantity == "meter":
            rises, on_leaps = meter_rises(values, np.diff(starts), starts * step)
            spans.append((starts[:-1], starts[1:], rises))
            on_meters += on_leaps
            continue
        # One of several devices may log less often than the others.
        own_step = (
            max(round(np.median(np.diff(starts))), 1) if len(series) > 1 and starts.size > 1 else 1
        )
        waits = np.diff(starts, append=starts[-1] + own_step)
        lasts = waits if gaps == "hold" else np.where(waits > gap_steps * own_step, own_step, waits)
        is_level = quantity == "power" or gaps == "hold"
        spans.append((starts, starts + lasts, values * lasts if is_level else values))

    # Slots of another length start on the clock, as hours do on the hour.
    width, lead = (length / step, first % length / step) if length else (1.0, 0.0)
    end = max(ends[-1] for _, ends, _ in spans if ends.size)
    count = max(math.ceil((end + lead) / width - 1e-6), 1)
    edges = np.arange(count + 1) * width - lead
    harvest = reduce(np.add, (_spread(*span, edges) for span in spans))
    harvest = harvest / width if quantity == "power" else harvest

    slot, start = length or step, first - lead * step
    notes: list[str] = []
    if length:
        covered = np.diff(np.clip(edges, 0, end)) / width
        kept, notes = _without_slivers(harvest, covered, slot)
        harvest, start = harvest[kept], start + kept.start * slot
    if quantity != "meter" and (absent := _time_uncovered(spans)) > 0.5:
        notes.append(
            f"{duration(absent * step)} with no rows, {absent / end:.1%} of the trace, counted as "
            "zero harvest; if the logger writes only on a change, set gaps (--gaps) to hold"
        )
    if merged := trace.rows - sum(s.times.size for s in series) if quantity != "meter" else 0:
        notes.append(f"{counted(merged, 'row')} with the time of another merged with it")
    calendar = trace.source.calendar
    said = [*notes_on("meter", on_meters), *notes_on("grid", notes)]
    if quantity == "meter":  # only now is its sunlight known
        readings = Readings(harvest, slot, start + slot * np.arange(harvest.size), calendar)
        said += notes_on("sun", sun_notes(readings, trace.unit))
    return Grid(frozen(harvest), quantity, slots_per_day(slot), slot, start, calendar, tuple(said))


def _without_slivers(harvest: Array, covered: Array, slot: float) -> tuple[slice, list[str]]:
    """The slots to keep, given the share of each that lies within the trace, and notes on the ends.

    A slot carries its whole load, so one that the rows barely touch would be a dark spell.
    """
    first, stop, notes = 0, covered.size, []
    for place, which in {covered.size - 1: "last", 0: "first"}.items():
        share = covered[place]
        told = f"the rows cover only {duration(share * slot)} of the {which} slot"
        if share < KEPT_FROM - 1e-9 and stop - first > 1:
            first, stop = (first, place) if place else (1, stop)
            if harvest[place] or share > NOTABLE * covered.sum():
                notes.append(f"{told}, so it is left out")
        elif share < QUIET_FROM:
            notes.append(f"{told}, and the rest of it counts as zero harvest")
    return slice(first, stop), notes


def _time_uncovered(spans: list[tuple[Array, Array, Array]]) -> float:
    """The time between the first row and the last for which no device has a row."""
    starts, ends, _ = map(np.concatenate, zip(*spans, strict=True))
    order = np.argsort(starts, kind="stable")
    covered_to = np.maximum.accumulate(ends[order])
    return float(np.maximum(starts[order][1:] - covered_to[:-1], 0).sum())


def _spread(starts: Array, ends: Array, amounts: Array, edges: Array) -> Array:
    """How much of the amounts falls between each edge and the next."""
    slots = np.clip(np.searchsorted(edges, starts, side="right") - 1, 0, edges.size - 2)
    # A row inside one slot is added as it is, so that its value keeps every digit.
    inside = ends <= edges[slots + 1] + 1e-9
    harvest = np.bincount(slots[inside], amounts[inside], edges.size - 1).astype(np.float64)
    if not inside.all():
        knots = np.column_stack([starts[~inside], ends[~inside]]).ravel()
        totals = np.append(0, np.repeat(np.cumsum(amounts[~inside]), 2))[:-1]
        harvest += np.diff(np.interp(edges, np.maximum.accumulate(knots), totals))
    return np.maximum(harvest, 0)
