"""Daily totals of sunlight, spread over the hours of daylight so that they have nights."""

from dataclasses import replace

import numpy as np

from lookahead._support.time import DAY, HOUR
from lookahead._support.validate import Array, frozen
from lookahead.errors import InputError, Note
from lookahead.traces import Filled, Grid, slots_per_day

# A short winter day, centred on noon. It is the long nights that set a battery.
DAYLIGHT_HOURS = 8


def daylight_fractions(slot_seconds: float) -> Array:
    """Return the fraction of a day's sunlight in each of its slots,
    if that comes as half a sine wave.
    """
    if not (slots := slots_per_day(slot_seconds)) or abs(slots * slot_seconds - DAY) > 1:
        raise InputError("daily sunlight needs slots that divide a day: set slot (--slot) to 1h")
    hours_from_noon = np.linspace(-12, 12, slots + 1)
    angle = np.pi * np.clip(hours_from_noon / DAYLIGHT_HOURS, -0.5, 0.5)
    return np.diff(np.sin(angle)) / 2


def spread_days(daily: Array, grid: Grid, slot_seconds: float) -> Array:
    """Spread daily values over shorter slots, in proportion to the sunlight of each."""
    fractions = daylight_fractions(slot_seconds)
    if grid.quantity == "power":  # a mean over the slot, and not a sum
        fractions = fractions * fractions.size
    return np.outer(daily, fractions).ravel()


def with_nights(grid: Grid, slot_seconds: float = HOUR) -> Grid:
    """Turn a grid of daily sunlight into one of shorter slots, which start at midnight."""
    note = (
        "slots of a day hide the night, so each day's sunlight is spread over the "
        f"{DAYLIGHT_HOURS} hours round noon, in shorter slots; hourly data can give a battery "
        "that differs by about 15%, and a window counts the shorter slots"
    )
    per_day, filled = round(DAY / slot_seconds), grid.filled
    if filled:
        guessed = spread_days(filled.harvest, grid, slot_seconds)
        filled = Filled(np.repeat(filled.slots, per_day), guessed)
    return replace(
        grid,
        filled=filled,
        harvest=frozen(spread_days(grid.harvest, grid, slot_seconds)),
        period=slots_per_day(slot_seconds),
        slot_seconds=slot_seconds,
        start=None if grid.start is None else grid.start // DAY * DAY,
        leap_days=tuple(day * per_day for day in grid.leap_days),
        notes=(*grid.notes, Note(note, "grid")),
    )
