"""Find the column of sunlight, and check that the sun could have given its values in their unit.

The limits are wide, so a unit that is wrong by a factor of 4 usually passes. Indoor light, or a
panel that follows the sun through a polar summer, can raise a false alarm.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lookahead._support.text import counted, quoted
from lookahead._support.time import DAY, HOUR
from lookahead._support.units import SUNLIGHT, measure
from lookahead._support.validate import Array
from lookahead.traces.grid.clock import DATED
from lookahead.traces.grid.pace import pace_of
from lookahead.traces.text.light import Light, is_surely_global
from lookahead.traces.trace import Label

# The most W/m² in a row that lasts under so many seconds. The edge of a cloud can beat the solar
# constant for minutes, and a panel that follows a desert sun averages about 550 over a day.
BRIGHTEST = ((HOUR / 2, 2200), (0.99 * DAY, 1500), (math.inf, 700))
# The least mean in W/m² under an open sky. A polar winter has no sun at all, so a record is called
# too dull only if it cannot be such a winter. There are three ways to know that.
# 1. It is most of a year long. These are the least mean, and the days that make it so long:
DULLEST_YEAR, DAYS_FOR_SEASONS = 20, 300
# 2. Its rows last an hour or less, and show so many hours of light a day. The least mean is
# interpolated between these:
LIT_HOURS, DULLEST_DAYS = (5, 8, 11), (0, 1, 6)
# 3. Its rows are longer, and some are near an equinox, when the sun rises everywhere. These are the
# least mean of those rows, and how many days count as near:
DULLEST_EQUINOX, EQUINOX_DAYS = 3, 10
EQUINOXES = (79, 265)  # days of the year
LIT = 0.05  # the fraction of the peak from which a row counts as light
TYPICAL = 170  # W/m², by which the units that would fit are ranked
UNITS = ("W/m^2", "Wh/m^2", "kW/m^2", "kWh/m^2", "kJ/m^2", "MJ/m^2", "J/m^2", "J/cm^2", "mW/m^2")


class Readings(NamedTuple):
    """Values that are not missing, the time that each covers, and when each is, in seconds."""

    values: Array
    step: float | None
    seconds: Array | None
    calendar: str


def is_sunlight(unit: str | None) -> bool:
    measured = measure(unit)
    return measured is not None and measured.base == SUNLIGHT


def only_global_light(labels: Sequence[Label]) -> int | None:
    """Return the place of the one column of global light, if no other column could be that too."""
    could_be = [
        place
        for place, label in enumerate(labels)
        if (is_sunlight(label.unit) and label.light in (Light.GLOBAL, None))
        or (label.unit is None and is_surely_global(label.name))
    ]
    return could_be[0] if len(could_be) == 1 and labels[could_be[0]].light else None


def sun_notes(readings: Readings, unit: str | None) -> list[str]:
    """Return a note if the readings are too bright or too dull, with the units that would fit."""
    values, step = readings.values, readings.step
    watts = _watts(unit, step)
    if not watts or not values.any():
        return []
    if step and readings.seconds is not None and getattr(measure(unit), "quantity", "") == "energy":
        pace = pace_of(np.diff(readings.seconds), step)  # a longer row holds more energy
        values = values * step / np.append(pace, pace[-1] if pace.size else step)
        readings = readings._replace(values=values)
    peak, mean = float(values.max()), float(values.mean())
    most = next(limit for seconds, limit in BRIGHTEST if (step or 0) < seconds)
    if peak * watts > most:
        rows = counted(int(np.count_nonzero(values * watts > most)), "value")
        finding = f"peaks at {peak * watts:,.0f} W/m², with {rows} over the {most:,} that the sky "
        finding += "can give"
        otherwise = "mend the faulty readings"
    elif _is_too_dull(readings, watts):
        finding = f"averages {mean * watts:.3g} W/m², far below any site under an open sky"
        otherwise = "check that the sensor was meant to be indoors or in shade"
    else:
        return []
    sizes = {other: _watts(other, step) for other in UNITS}
    fitting = [u for u, size in sizes.items() if peak * size <= most and mean * size > DULLEST_YEAR]
    fitting.sort(key=lambda other: abs(math.log(mean * sizes[other] / TYPICAL)))
    hint = f"; {' or '.join(fitting[:2])} would fit" if fitting else ""
    return [
        f"read in {quoted(str(unit))}, the sunlight {finding}{hint}: if the unit is wrong, set "
        f"unit (--unit), and otherwise {otherwise}"
    ]


def _watts(unit: str | None, step: float | None) -> float:
    """Return the W/m² that one of the unit stands for in a row, or 0 if that is unknown."""
    measured = measure(unit)
    if measured is None or measured.base != SUNLIGHT:
        return 0
    if measured.quantity == "power":
        return measured.size
    return measured.size / step if step else 0


def _is_too_dull(readings: Readings, watts: float) -> bool:
    values, step, seconds, calendar = readings
    if not step or seconds is None:
        return False
    if values.size * step >= DAYS_FOR_SEASONS * DAY:
        return bool(values.mean() * watts < DULLEST_YEAR)
    days = (np.ptp(seconds) + step) / DAY
    if step <= HOUR:
        lit_hours = np.count_nonzero(values > LIT * values.max()) * step / HOUR / days
        dullest = np.interp(lit_hours, LIT_HOURS, DULLEST_DAYS)
        return bool(days > 0.99 and values.mean() * watts < dullest)
    day_of_year = seconds / DAY % 365.2425
    near = np.abs(np.subtract.outer(day_of_year, EQUINOXES)).min(axis=1) <= EQUINOX_DAYS
    is_known = calendar in DATED and near.sum() * step >= DAY
    return bool(is_known and values[near].mean() * watts < DULLEST_EQUINOX)
