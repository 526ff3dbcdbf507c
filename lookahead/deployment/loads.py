"""A required load that varies: by the time of day, or as a column of the trace has it."""

from typing import NamedTuple

import numpy as np

from lookahead._support.text import counted, quoted
from lookahead._support.time import DAY, HOUR, duration
from lookahead._support.units import measure
from lookahead._support.validate import Array
from lookahead.errors import InputError, Note
from lookahead.nodes.specs import Specs
from lookahead.traces import Grid

REMEDY = "give its unit, as in --load COLUMN=mA, or in Python end its name in (mA) or (mW)"
LONGEST_ROW = 1.5  # steps. If the next row is further off, there is a hole before it.
NEAR_NOON = 2.5 * HOUR  # sunlight that is centred further from 12:00 is not on local time


class Measured(NamedTuple):
    """A column of loads, in watts: its mean in each slot, and its highest row."""

    means: Array
    highest: float


class Load(NamedTuple):
    """The parts of a required load, in watts.

    daily: each load, by the second of the day from which it holds.
    measured: that of a column, or None.
    """

    steady: float
    daily: dict[float, float]
    measured: Measured | None

    @property
    def highest(self) -> float:
        """The most that it can be at any moment, which a slot's mean would hide."""
        measured = self.measured.highest if self.measured else 0.0
        return self.steady + max(self.daily.values(), default=0.0) + measured

    def of_slots(self, slots: np.ndarray) -> "Load":
        """The same, with what was measured in these slots."""
        measured = self.measured and self.measured._replace(means=self.measured.means[slots])
        return self._replace(measured=measured)

    def in_slots(self, grid: Grid, slot_seconds: float) -> Array:
        """The joules in each slot."""
        watts = np.full(grid.harvest.size, self.steady)
        if self.measured is not None:
            watts += self.measured.means
        if not self.daily:
            return watts * slot_seconds
        starts = grid.seconds_at(np.arange(watts.size)) % DAY
        daily = self._daily_until(starts + slot_seconds) - self._daily_until(starts)
        return watts * slot_seconds + daily

    def _daily_until(self, seconds: Array) -> Array:
        """The joules of the daily load from a midnight until so many seconds after it."""
        changes = sorted(self.daily)
        edges = np.array([0, *changes, DAY])
        watts = [self.daily[start] for start in (changes[-1], *changes)]  # the last runs on
        joules = np.append(0, np.cumsum(watts * np.diff(edges)))
        days, rest = np.divmod(seconds, DAY)
        return days * joules[-1] + np.interp(rest, edges, joules)


def load_of(specs: Specs, grid: Grid, measured: Measured | None) -> tuple[Load | None, list[Note]]:
    """The node's load and the `measured` one together, or None if it is steady."""
    if not specs.daily:
        return (None if measured is None else Load(specs.load, {}, measured)), []
    if grid.start is None or grid.calendar == "elapsed":
        raise InputError(
            "load.daily goes by the time of day, and the trace's times do not tell it: set time "
            "(--time) to a column of clock times, or give the load as a column (--load)"
        )
    return Load(specs.load, specs.daily, measured), _clock_notes(grid) if specs.has_panel else []


def _clock_notes(grid: Grid) -> list[Note]:
    slot = grid.slot_seconds or DAY
    if slot > HOUR or grid.harvest.size * slot < DAY or not grid.harvest.any():
        return []
    middles = grid.seconds_at(np.arange(grid.harvest.size)) + slot / 2
    turns = np.angle(grid.harvest @ np.exp(2j * np.pi * (middles % DAY) / DAY)) / (2 * np.pi)
    noon = turns % 1 * DAY
    if abs(noon - DAY / 2) <= NEAR_NOON:
        return []
    message = (
        f"the times of load.daily are read on the record's clock, whose sun is highest at about "
        f"{round(noon / HOUR) % 24:02}:00, as if it were UTC: if yours are local times, move them "
        "to that clock"
    )
    return [Note(message, "values")]


def in_watts(
    readings: Array, name: str, unit: str | None, step: float, voltage: float | None
) -> tuple[Array, list[Note]]:
    """A column of powers, currents or energies in `step` seconds, and the notes on it."""
    if np.isnan(readings).all():
        raise InputError("every load is missing: set load (--load) to another column")
    measured = measure(unit)
    if measured is None or measured.base not in ("W", "A"):
        fault = "states no unit of power or current"
        if unit:
            fault = f"is in {quoted(unit)}, which is no power or current"
        raise InputError(f"the load {quoted(name)} {fault}: {REMEDY}")
    watts_per_unit = measured.size / step if measured.quantity == "energy" else measured.size
    if measured.base == "A":
        if voltage is None:
            raise InputError(
                f"the load {quoted(name)} is a current, which needs a voltage: add "
                'voltage = "3.3 V" under [load]'
            )
        watts_per_unit *= voltage
    if np.nansum(readings) < 0:
        raise InputError(
            f"the load {quoted(name)} is mostly negative: give what the node draws as positive "
            "values, with no charging in them"
        )
    notes = []
    if negatives := int(np.sum(readings < 0)):
        message = (
            f"the load {quoted(name)} has {counted(negatives, 'negative value')}, read as 0: if it "
            "is the battery's net current, it hides the load by day, so give the load alone"
        )
        notes.append(Note(message, "values"))
    return watts_per_unit * np.maximum(readings, 0), notes


def slot_means(
    watts: Array, times: Array, step: float, starts: Array, slot: float, holds: bool
) -> tuple[Array, list[Note]]:
    """The mean in each slot of rows at these `times`, and the notes on it. Times are in seconds.

    A row lasts until the next, but across a hole only if it `holds`. A slot with no row gets the
    mean of the others at its time of day.
    """
    known = ~np.isnan(watts)
    times, of_row = np.unique(times[known], return_inverse=True)
    watts = np.bincount(of_row, watts[known]) / np.bincount(of_row)
    lengths = np.diff(times, append=times[-1] + step)
    if not holds:
        lengths[lengths > LONGEST_ROW * step] = step

    def in_each_slot(by_row: Array) -> Array:
        sums = np.cumsum(by_row)
        edges = np.column_stack([times, times + lengths]).ravel()
        until = np.column_stack([np.append(0, sums[:-1]), sums]).ravel()
        return np.interp(starts + slot, edges, until) - np.interp(starts, edges, until)

    joules, seconds = in_each_slot(watts * lengths), in_each_slot(lengths)
    is_measured = seconds > 1e-3 * min(step, slot)
    if not is_measured.any():
        raise InputError("the load has no value while the harvest has: give both for the same time")
    means = np.maximum(joules, 0) / np.where(is_measured, seconds, np.inf)
    if is_measured.all():
        return means, []
    _, time_of_day = np.unique(np.rint(starts % DAY / slot), return_inverse=True)
    counts, sums = np.bincount(time_of_day, is_measured), np.bincount(time_of_day, means)
    usual = np.where(counts > 0, sums / np.maximum(counts, 1), means[is_measured].mean())
    message = (
        f"there is no load for {duration(slot * int(np.sum(~is_measured)))}, so it is taken to be "
        "the usual one for the time of day; if it was higher then, the battery can be too small"
    )
    return np.where(is_measured, means, usual[time_of_day]), [Note(message, "values")]
