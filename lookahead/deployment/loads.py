"""A required load that varies: by the time of day, or as a column of the trace has it."""

import re
from typing import NamedTuple

import numpy as np

from lookahead._support.text import counted, quoted
from lookahead._support.time import DAY, HOUR, duration
from lookahead._support.units import linear_unit, measure
from lookahead._support.validate import Array
from lookahead.deployment.columns import Column
from lookahead.errors import InputError, Note, notes_on
from lookahead.nodes.specs import Specs
from lookahead.traces import Grid

LOAD_REMEDY = "give its unit, as in --load COLUMN=mA, or in Python end its name in (mA) or (mW)"
RADIATED = (
    "but dBm measures the power that a radio radiates, and it draws several times as much from "
    "its supply: give the supply current from its datasheet, such as 45 mA"
)
NEAR_NOON = 2.5 * HOUR  # sunlight that is centred further from 12:00 is not on local time


class Measured(NamedTuple):
    """A column of loads, in watts: its mean in each slot, and its highest row."""

    means: Array
    highest: float


class Load(NamedTuple):
    """The parts of a required load, in watts.

    Attributes:
        daily: Each load, by the second of the day from which it holds.
        measured: The load from a column of the trace, or None.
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
        """Return the same load, with the measurements of these slots only."""
        measured = self.measured and self.measured._replace(means=self.measured.means[slots])
        return self._replace(measured=measured)

    def in_slots(self, grid: Grid, slot_seconds: float) -> Array:
        """Return the joules in each slot."""
        watts = np.full(grid.harvest.size, self.steady)
        if self.measured is not None:
            watts += self.measured.means
        if not self.daily:
            return watts * slot_seconds
        starts = grid.seconds_at(np.arange(watts.size)) % DAY
        daily = self._daily_until(starts + slot_seconds) - self._daily_until(starts)
        return watts * slot_seconds + daily

    def _daily_until(self, seconds: Array) -> Array:
        """Return the joules of the daily load from a midnight until so many seconds after it."""
        changes = sorted(self.daily)
        edges = np.array([0, *changes, DAY])
        watts = [self.daily[start] for start in (changes[-1], *changes)]  # the last runs on
        joules = np.append(0, np.cumsum(watts * np.diff(edges)))
        days, rest = np.divmod(seconds, DAY)
        return days * joules[-1] + np.interp(rest, edges, joules)


def load_of(specs: Specs, grid: Grid, measured: Measured | None) -> tuple[Load | None, list[Note]]:
    """Return the node's load and the `measured` one together, or None if it is steady."""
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


def measured_load(
    column: Column, name: str, unit: str | None, specs: Specs, holds: bool
) -> tuple[Measured, list[Note]]:
    """Return a column of powers, currents or energies as watts in each slot, and the notes on it.

    A row lasts across a hole only if it `holds`. A slot with no reading gets the mean of the other
    slots at its time of day.
    """
    readings, notes = column.values, []
    if np.isnan(readings).all():
        raise InputError("every load is missing: set load (--load) to another column")
    factor, is_energy = _in_si_units(name, unit, specs.load_voltage)
    if np.nansum(readings) < 0:
        raise InputError(
            f"the load {quoted(name)} is mostly negative: give what the node draws as positive "
            "values, with no charging in them"
        )
    if negatives := int(np.sum(readings < 0)):
        notes.append(
            f"the load {quoted(name)} has {counted(negatives, 'negative value')}, read as 0: if it "
            "is the battery's net current, it hides the load by day, so give the load alone"
        )
    column = column._replace(values=specs.overhead * factor * np.maximum(readings, 0))
    means, covered, highest = column.in_slots(not is_energy, holds)

    is_read, unread_slots = ~np.isnan(means), float(np.sum(1 - covered))
    if unread_slots > max(column.usual_wait / column.length, 1) - 0.01 or not is_read.all():
        notes.append(
            f"there is no load for {duration(column.length * unread_slots)}, so it is taken to be "
            "the usual one for the time of day; if it was higher then, the battery can be too small"
        )
    _, time_of_day = np.unique(np.rint(column.starts % DAY / column.length), return_inverse=True)
    counts, sums = (np.bincount(time_of_day, part) for part in (is_read, np.nan_to_num(means)))
    usual = np.where(counts > 0, sums / np.maximum(counts, 1), means[is_read].mean())
    return Measured(np.where(is_read, means, usual[time_of_day]), highest), notes_on(
        "values", notes
    )


def _in_si_units(name: str, unit: str | None, voltage: float | None) -> tuple[float, bool]:
    """Return one of the load's unit in watts or in joules, and whether it is in joules."""
    if linear_unit(unit):
        raise InputError(f"the load {quoted(name)} is in {quoted(str(unit))}, {RADIATED}")
    # In a heading that is all capitals, MW is milliwatts: no node draws megawatts.
    measured = measure(re.sub("^M(?=WH?$)", "m", unit) if unit and name.isupper() else unit)
    if measured is None or measured.base not in ("W", "A"):
        fault = "states no unit of power or current"
        if unit:
            fault = f"is in {quoted(unit)}, which is no power or current"
        raise InputError(f"the load {quoted(name)} {fault}: {LOAD_REMEDY}")
    if measured.base == "W":
        return measured.size, measured.quantity == "energy"
    if voltage is None:
        raise InputError(
            f"the load {quoted(name)} is a current, which needs a voltage: add "
            'voltage = "3.3 V" under [load]'
        )
    return measured.size * voltage, False
