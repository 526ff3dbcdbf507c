"""What the weather does to a harvest: night within a day's total, and frost."""

import re
from dataclasses import replace

import numpy as np

from lookahead._support.text import quoted
from lookahead._support.time import DAY, HOUR
from lookahead._support.validate import Array, frozen
from lookahead.errors import InputError, Note
from lookahead.traces import Grid, slots_per_day

# A short winter day, centred on noon. It is the long nights that set a battery.
DAYLIGHT_HOURS = 8
AIR_CELSIUS = (-90, 90)  # what a thermometer on Earth can read
# How a column's name says that it is not in degrees Celsius, and the way to those.
OTHER_SCALES = (
    (
        r"(?i)(°|º|deg(rees?)?[ _]?|[(\[_ ])F\b|fahrenheit|℉|(?-i:[a-z]F$)",
        lambda degrees: (degrees - 32) / 1.8,
    ),
    (r"(°|[(\[_ ])K\b|(?i:kelvin)", lambda kelvins: kelvins - 273.15),
)


def daylight_shares(slot_seconds: float) -> Array:
    """The share of a day's sunlight in each of its slots, if that comes as half a sine wave."""
    if not (slots := slots_per_day(slot_seconds)) or abs(slots * slot_seconds - DAY) > 1:
        raise InputError("daily sunlight needs slots that divide a day: set slot (--slot) to 1h")
    hours_from_noon = np.linspace(-12, 12, slots + 1)
    angle = np.pi * np.clip(hours_from_noon / DAYLIGHT_HOURS, -0.5, 0.5)
    return np.diff(np.sin(angle)) / 2


def spread_days(daily: Array, grid: Grid, slot_seconds: float) -> Array:
    """Values on a grid of days, in slots that follow the sun."""
    shares = daylight_shares(slot_seconds)
    if grid.quantity == "power":  # a mean over the slot, and not a sum
        shares = shares * shares.size
    return np.outer(daily, shares).ravel()


def with_nights(grid: Grid, slot_seconds: float = HOUR) -> Grid:
    """A grid of daily sunlight as one of shorter slots, which start at midnight."""
    note = (
        "slots of a day hide the night, so each day's sunlight is spread over the "
        f"{DAYLIGHT_HOURS} hours round noon, and a window counts those shorter slots; a battery "
        "from hourly data can differ by about 15%"
    )
    return replace(
        grid,
        harvest=frozen(spread_days(grid.harvest, grid, slot_seconds)),
        period=slots_per_day(slot_seconds),
        slot_seconds=slot_seconds,
        start=None if grid.start is None else grid.start // DAY * DAY,
        leap_days=tuple(day * round(DAY / slot_seconds) for day in grid.leap_days),
        notes=(*grid.notes, Note(note, "grid")),
    )


def in_celsius(readings: Array, labels: list[str]) -> Array:
    """Temperatures, with blanks interpolated. `labels` are their column's name and descriptions."""
    for pattern, to_celsius in OTHER_SCALES:
        if any(re.search(pattern, label) for label in labels):
            readings = to_celsius(readings)
            break
    known = np.flatnonzero(~np.isnan(readings))
    if not known.size:
        raise InputError("every temperature is missing: give a column that holds readings")
    low, high = readings[known].min(), readings[known].max()
    if low < AIR_CELSIUS[0] or high > AIR_CELSIUS[1]:
        raise InputError(
            f"the temperatures in {quoted(labels[0])} run from {low:.4g} to {high:.4g}, which "
            "cannot be °C: check the column, or end its name in (F) or (K)"
        )
    return np.interp(np.arange(readings.size), known, readings[known].round(9))


def without_charging(energy: Array, cold: Array, usable: float) -> Array:
    """The harvest when, for the share `cold` of each slot, no more than `usable` a slot can be had.

    In frost that is the required load with a bypass, and nothing without.
    """
    return energy - cold * np.maximum(energy - usable, 0)
