"""Put a trace on a regular grid, with one harvest for each slot.

rows.py says for what time each row stands. Its energy is spread evenly over that time, and a slot
gets what falls inside it.

A leap year with no 29 February has no gap, and its rows keep their dates. A trace with no times, or
with monthly rows, is taken a row a slot.
"""

import datetime as dt
import math
import re
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any

import numpy as np

from lookahead._support import validate
from lookahead._support.text import quoted
from lookahead._support.time import DAY, duration
from lookahead._support.units import measure
from lookahead._support.validate import Array, frozen
from lookahead.errors import InputError, Note, notes_on
from lookahead.traces.grid.clock import YEAR, lost_leap_days, slots_per_day
from lookahead.traces.grid.devices import rows_by_device
from lookahead.traces.grid.holes import Filled, find_holes, typical_levels
from lookahead.traces.grid.meter import meter_rises
from lookahead.traces.grid.notes import (
    absence_notes,
    blank_end_notes,
    filled_notes,
    merged_notes,
    season_notes,
)
from lookahead.traces.grid.pace import LONGEST_HARVEST_ROW, pace_of, usual_step
from lookahead.traces.grid.resampling import Spans, spread
from lookahead.traces.grid.rows import RowRule, Series, in_order, spans_of, starts_and_pace
from lookahead.traces.sun import Readings, sun_notes
from lookahead.traces.text.names import seconds_per_unit
from lookahead.traces.trace import Trace, as_times

MAX_GRID_SLOTS = 50_000_000
QUANTITIES = ("power", "energy", "meter")
GAPS = ("typical", "zero", "hold")
KEPT_FROM = 0.5  # a slot at either end is left out if the rows cover less of it than this
QUIET_FROM = 0.8  # and if they cover less than this, the user is told that the rest is empty
# A slot that is left out gets a note if it held any harvest, or over this fraction of the record.
NOTABLE = 0.01
# Slots often hold several rows if over this fraction of the rows follow within half a step.
_CROWDED_WAITS = 0.05
_BY_ROW = "set slot (--slot) to row to take each row as a slot"


@dataclass(frozen=True, eq=False)
class Grid:
    """A trace in slots of one length.

    Attributes:
        harvest: For a power its mean over each slot, and for an energy its sum, in the column's
            unit.
        quantity: One of `QUANTITIES`, or None if neither the user nor the unit says.
        slot_seconds, start: The length of a slot and the time of the first, or None without a
            clock.
        calendar: As in `Times`.
        period: The slots in a day, if that is a whole number from 2.
        leap_days: The slots before which a 29 February is left out.
        filled: With `gaps="typical"`, what was not measured, or None if all was.
        longest_row: The seconds for which the slowest rows last, or 0 if that is unknown.
    """

    harvest: Array = field(repr=False)
    quantity: str | None
    period: int | None
    slot_seconds: float | None = None
    start: float | None = None
    calendar: str = "count"
    notes: tuple[Note, ...] = ()
    leap_days: tuple[int, ...] = ()
    filled: Filled | None = field(default=None, repr=False)
    longest_row: float = 0.0

    def seconds_at(self, slots: Any) -> Any:
        """Return when a slot, or each of an array of them, starts. It needs a clock."""
        days_left_out = np.searchsorted(self.leap_days, slots, side="right")
        return self.start + self.slot_seconds * slots + DAY * days_left_out

    @property
    def times(self) -> np.ndarray | None:
        """The start of each slot."""
        if self.start is None or self.slot_seconds is None:
            return None
        return as_times(self.seconds_at(np.arange(self.harvest.size)), self.calendar)


def slot_seconds(slot: Any) -> float | None:
    """Return the seconds that "15min", a timedelta or a number stands for, or None for "row"."""
    if slot is None or (isinstance(slot, str) and slot.strip().lower() == "row"):
        return None
    if isinstance(slot, np.timedelta64):
        slot = slot / np.timedelta64(1, "s")
    elif isinstance(slot, dt.timedelta):
        slot = slot.total_seconds()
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
    """Refuse arguments that `on_grid` cannot take, before any time is spent on reading."""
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
    """Return the trace in slots of the length `slot`, by default its own step.

    A power is averaged over each slot and an energy is summed. A meter is a running total, whose
    rises are summed. `quantity` says which the column is, where its unit does not.

    With `gaps="zero"` a gap or a blank harvests nothing, and with "hold" the last reading lasts
    through a gap. With "typical" both are filled as holes.py says, or left out at either end.
    """
    check_options(slot, quantity, gaps)
    length, seconds = slot_seconds(slot), trace.source.seconds
    quantity = quantity or _quantity_of(trace.unit)
    if seconds is None and (length or gaps == "hold"):
        raise InputError(
            "the trace has no times of a known unit, which slot (--slot) and gaps (--gaps) need: "
            "leave those out, or set time (--time) to the column of times"
        )
    # With no length, a `slot` that is given is "row".
    each_row_is_a_slot = length is None and (slot is not None or trace.is_monthly)
    if seconds is None or each_row_is_a_slot:
        return _by_row(trace, quantity, gaps)

    if quantity == "meter":  # it is read at the stamp, even where that ends its row's time
        seconds = seconds + trace.source.stamps.delay
    seconds, joins = _without_leap_days(trace, seconds)
    series = _series(trace, seconds, quantity, gaps)
    waits = np.diff(max((rows.times for rows in series), key=len))
    if not waits.size:
        return _by_row(trace, quantity, gaps)
    step = trace.step_seconds or float(f"{usual_step(waits, float(np.median(waits))):.3g}")
    resampled = length is not None and not math.isclose(length, step, rel_tol=1e-3)
    if quantity is None:
        _refuse_unknown_quantity(
            trace, resampled, crowded=gaps != "hold" and _is_crowded(waits, step)
        )
    _refuse_stray_times(trace, seconds, length or step, gaps)
    holds, is_even = gaps == "hold", bool(trace.step_seconds)
    is_level = quantity == "power" or holds
    rule = RowRule(step, is_even, is_level, holds, LONGEST_HARVEST_ROW, len(series) > 1)
    grid = _fill(trace, series, rule, length if resampled else None, quantity, gaps)
    slots = np.ceil((joins - grid.start) / grid.slot_seconds - 1e-6).astype(int)
    return replace(grid, leap_days=tuple(slots.tolist()))


def _without_leap_days(trace: Trace, seconds: Array) -> tuple[Array, Any]:
    """Return the times with each lost 29 February closed up,
    and when on that clock each was lost.
    """
    if trace.source.calendar != "dates" or not trace.step_seconds:
        return seconds, np.empty(0)
    in_order = np.sort(seconds, kind="stable")
    resumed = in_order[lost_leap_days(in_order, trace.step_seconds) + 1]
    if not resumed.size:
        return seconds, resumed
    closed = seconds - DAY * np.searchsorted(resumed, seconds, side="right")
    return closed, resumed - DAY * np.arange(1, resumed.size + 1)


def _quantity_of(unit: str | None) -> str | None:
    """Return whether a column in this unit is a power or an energy.

    Volts are averaged, as a power is.
    """
    measured = measure(unit)
    if measured is None:
        return None
    return "power" if measured.quantity == "electric" else measured.quantity


def _is_crowded(waits: Array, step: float) -> bool:
    """Return whether slots of one step would often hold several rows."""
    return bool(
        np.mean(waits < step / 2) > _CROWDED_WAITS or np.any(pace_of(waits, step) < step / 2)
    )


def _refuse_unknown_quantity(trace: Trace, resampled: bool, crowded: bool) -> None:
    """Refuse to put several rows into one slot without knowing whether to average or to sum."""
    if resampled or crowded:
        why = "to resample it" if resampled else "as some slots hold several rows"
        raise InputError(
            f"the unit of {quoted(trace.column)} does not say whether to average or to sum, which "
            f"matters {why}: set quantity (--quantity) to power, energy or meter, or {_BY_ROW}"
        )


def _rows_used(trace: Trace, quantity: str | None, gaps: str) -> list[np.ndarray]:
    """Return the rows of each device. A blank is kept only where it counts as zero harvest."""
    devices = trace.source.devices
    each = [np.arange(trace.rows)] if devices is None else rows_by_device(devices)
    if trace.missing and (quantity == "meter" or gaps == "typical"):
        return [rows[~trace.source.missing[rows]] for rows in each]
    return each


def _series(trace: Trace, seconds: Array, quantity: str | None, gaps: str) -> list[Series]:
    """Return the readings of each device that has any, in the order of their times."""
    is_local = trace.source.calendar == "dates" and trace.source.stamps.zone is None
    are_totals, adds_autumn = quantity not in ("power", "meter"), is_local and quantity != "meter"
    return [
        in_order(seconds[rows], trace.harvest[rows], are_totals, adds_autumn)
        for rows in _rows_used(trace, quantity, gaps)
        if rows.size
    ]


def _by_row(trace: Trace, quantity: str | None, gaps: str) -> Grid:
    """Return a grid in which each row is one slot, whatever its time."""
    grid = Grid(frozen(trace.harvest), quantity, trace.period, trace.step_seconds)
    if quantity == "meter":
        harvest, notes = np.zeros(trace.rows), []
        for rows in _rows_used(trace, quantity, gaps):
            harvest[rows[1:]], leap_notes = meter_rises(trace.harvest[rows])
            notes += leap_notes
        return replace(grid, harvest=frozen(harvest), notes=tuple(notes_on("meter", notes)))
    if gaps != "typical" or not trace.missing:
        return grid

    kept = trace.source.measured_stretch
    is_blank, harvest = trace.source.missing[kept], trace.harvest[kept]
    guessed, step = np.zeros(harvest.size), DAY / (trace.period or 1)
    guessed[is_blank], _ = typical_levels(np.where(is_blank, np.nan, harvest), is_blank, 0, step)
    filled = Filled(is_blank, guessed) if is_blank.any() else None
    said = tuple(notes_on("grid", [*blank_end_notes(trace), *filled_notes(filled)]))
    return replace(grid, harvest=frozen(harvest + guessed), filled=filled, notes=said)


def _refuse_stray_times(trace: Trace, seconds: Array, length: float, gaps: str) -> None:
    """Refuse a grid that is enormous, or that is mostly the wait for a few far-off rows."""
    slots = (seconds.max() - seconds.min()) / length
    if slots < 2 * trace.rows + 5000 and slots <= MAX_GRID_SLOTS:
        return
    order = np.argsort(seconds, kind="stable")
    at = int(np.diff(seconds[order]).argmax())
    wait = seconds[order[at + 1]] - seconds[order[at]]
    lone_rows = min(at + 1, trace.rows - at - 1)
    is_half_of_all = wait > 0.45 * slots * length
    longest_silence = (60 if gaps == "hold" else 7) * DAY  # that a working logger would keep
    are_few = lone_rows <= max(2, trace.rows / 50)
    is_stray = is_half_of_all and wait > longest_silence and are_few
    if is_stray or wait > 10 * YEAR or slots > MAX_GRID_SLOTS:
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


def _fill(
    trace: Trace,
    series: list[Series],
    rule: RowRule,
    length: float | None,
    quantity: str | None,
    gaps: str,
) -> Grid:
    """Return the sum over the devices in slots of `length` seconds,
    or of one step if that is None.
    """
    step, first = rule.step, min(float(rows.times[0]) for rows in series)
    spans, slowest, meter_notes = _spans(series, first, rule, quantity == "meter")

    # Count time in steps. Slots of another length start on the clock, as hours do on the hour, so
    # the first one starts a `lead` before the first row.
    width, lead = (length / step, first % length / step) if length else (1.0, 0.0)
    end = max(device.ends[-1] for device in spans if device.ends.size)
    count = max(math.ceil((end + lead) / width - 1e-6), 1)
    edges = np.arange(count + 1) * width - lead

    def in_slots(each_device: list[Spans]) -> Array:
        amounts = reduce(np.add, (spread(device, edges) for device in each_device))
        return amounts / width if quantity == "power" else amounts

    harvest = in_slots(spans)
    slot, start, calendar = length or step, first - lead * step, trace.source.calendar
    notes, kept = notes_on("meter", meter_notes), slice(0, count)
    if length:
        kept, end_notes = _without_slivers(harvest, np.diff(np.clip(edges, 0, end)) / width, slot)
        notes += notes_on("grid", end_notes)
    harvest, start, filled = harvest[kept], start + kept.start * slot, None

    used = sum(rows.times.size for rows in series)
    if quantity == "meter":  # only now is its sunlight known
        readings = Readings(harvest, slot, start + slot * np.arange(harvest.size), calendar)
        notes += notes_on("sun", sun_notes(readings, trace.unit))
    elif gaps == "typical":
        holes = [found for device in spans if (found := find_holes(device, first, step))]
        if holes:
            is_unknown = in_slots([found.time for found in holes])[kept] > 1e-9
            filled = Filled(is_unknown, in_slots([found.harvest for found in holes])[kept])
            harvest = harvest + filled.harvest
        said = [*blank_end_notes(trace), *filled_notes(filled), *season_notes(holes)]
        notes += notes_on("grid", said + merged_notes(trace.rows - trace.missing - used))
    else:
        said = absence_notes(spans, end, step) + merged_notes(trace.rows - used)
        notes += notes_on("grid", said)
    grid = Grid(frozen(harvest), quantity, slots_per_day(slot), slot, start, calendar, tuple(notes))
    return replace(grid, filled=filled, longest_row=slowest * step)


def _spans(
    series: list[Series], first: float, rule: RowRule, is_meter: bool
) -> tuple[list[Spans], float, list[str]]:
    """Return the spans of each device, the slowest pace of any, and the notes on any meters.

    Spans and paces count steps from the time `first`.
    """
    spans, slowest, notes = [], 1.0, []
    for rows in series:
        if is_meter:
            starts, pace = starts_and_pace(rows.times, first, rule)
            rises, leap_notes = meter_rises(rows.values, np.diff(starts), starts * rule.step)
            spans.append(Spans(starts[:-1], starts[1:], rises))
            notes += leap_notes
        else:
            device, pace = spans_of(rows, first, rule)
            spans.append(device)
        slowest = pace.max(initial=slowest)
    return spans, slowest, notes


def _without_slivers(harvest: Array, covered: Array, slot: float) -> tuple[slice, list[str]]:
    """Return the slots to keep, given the fraction of each that lies within the trace,
    and notes on the ends.

    A slot carries its whole load, so one that the rows barely touch would be a dark spell.
    """
    first, stop, notes = 0, covered.size, []
    ends = {covered.size - 1: "last", 0: "first"}  # a lone slot is only the first
    for place, which in ends.items():
        fraction = covered[place]
        finding = f"the rows cover only {duration(fraction * slot)} of the {which} slot"
        if fraction < KEPT_FROM - 1e-9 and stop - first > 1:
            first, stop = (first, place) if place else (1, stop)
            if harvest[place] or fraction > NOTABLE * covered.sum():
                notes.append(f"{finding}, so it is left out")
        elif fraction < QUIET_FROM:
            notes.append(f"{finding}, and the rest of it counts as zero harvest")
    return slice(first, stop), notes
