"""Put a trace on its grid, and then its forecast, temperatures and loads on the same slots."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from lookahead._support import validate
from lookahead._support.time import DAY, HOUR
from lookahead._support.units import from_decibels, linear_unit
from lookahead._support.validate import Array
from lookahead.deployment import daylight
from lookahead.deployment.columns import Column, column_of, has_times, readings_of
from lookahead.deployment.harvest import Harvest
from lookahead.deployment.loads import Measured, measured_load
from lookahead.deployment.temperatures import (
    Temperatures,
    hole_notes,
    in_celsius,
    through_slots,
)
from lookahead.errors import InputError, Note
from lookahead.nodes.specs import Specs
from lookahead.policies.situation import MAX_PERIOD
from lookahead.traces import (
    Grid,
    Trace,
    is_sunlight,
    on_grid,
    slot_seconds,
    unit_in,
)

DAYTIME_HOURS, FEWEST_DAYTIME_HOURS = (4, 22), 6
WHOLE_SLOT = 0.999  # the fraction of a slot that a forecast must cover


class Gridding:
    """Puts a trace on its grid, and then other columns on that grid.

    `values` is what the user gave, and `trace` the same as a `Trace`. Daily values get their nights
    if they are `sunlight`, unless the user asked for daily slots.
    """

    def __init__(
        self, values: Any, trace: Trace, slot: Any, quantity: str | None, gaps: str, sunlight: bool
    ) -> None:
        self._values, self._trace, self._gaps = values, trace, gaps
        self._is_on_panel = sunlight
        length = HOUR if slot is None else slot_seconds(slot)
        is_daily = math.isclose(trace.step_seconds or 0, DAY, rel_tol=1e-3)
        # The length of the slots that daily sunlight is spread over, or None.
        self.spread_to = length if sunlight and is_daily and length and length < DAY else None
        self._coarse = on_grid(trace, None if self.spread_to else slot, quantity, gaps)
        self.grid = self._coarse
        if self.spread_to:
            self.grid = daylight.with_nights(self._coarse, self.spread_to)

    def harvest(self, scale: float, period: int | None, forecast: Any) -> Harvest:
        """Return the harvest on the grid, with its forecast if there is one."""
        if period is None:
            period = self.grid.period if (self.grid.period or math.inf) <= MAX_PERIOD else 1
        period = validate.whole("period", period, 1, MAX_PERIOD)
        predicted = None if forecast is None else self._forecast(forecast)
        has_nights = self._is_on_panel or is_sunlight(self._trace.unit) or _is_by_day(self.grid)
        harvest = Harvest(self._trace, self.grid, scale, period, predicted, panels=scale)
        return replace(harvest, has_made_nights=bool(self.spread_to), has_nights=has_nights)

    def temperatures(self, column: Any) -> tuple[Temperatures, list[Note]]:
        """Return a column of temperatures through each slot, and the notes on it."""
        labels, unit = [str(getattr(column, "name", None) or "values")], None
        if isinstance(column, Trace):
            labels, unit = [column.column, *column.source.label.descriptions], column.unit
        readings = self._column(column, "temperature")
        lit_hours = _lit_hours(self._coarse) if self._is_on_panel else 24
        celsius, notes = in_celsius(readings.values, labels, unit, lit_hours)
        air = through_slots(self._in_fine_slots(readings)._replace(values=celsius))
        return air, notes + hole_notes(air, self.grid.slot_seconds or DAY)

    def loads(self, column: Any, specs: Specs) -> tuple[Measured, list[Note]]:
        """Return a column of loads in each slot, and the notes on it."""
        if isinstance(column, Trace):
            name, unit = column.column, column.source.decibels or column.unit
        else:
            name = str(getattr(column, "name", None) or "values")
            unit = unit_of(column) or _in_brackets(name) or "W"
        readings = self._in_fine_slots(self._column(column, "load"))
        return measured_load(readings, name, unit, specs, holds=self._gaps == "hold")

    def _column(self, given: Any, noun: str) -> Column:
        return column_of(given, noun, self._values, self._trace, self._coarse)

    def _in_fine_slots(self, column: Column) -> Column:
        """Return the column with the shorter slots over which any daily sunlight was spread."""
        if not self.spread_to:
            return column
        # A daily row stands for its whole date, at whatever hour it is stamped.
        days = column.starts if column.usual_wait > DAY / 2 else column.starts // DAY * DAY
        starts = np.add.outer(days, self.spread_to * np.arange(round(DAY / self.spread_to)))
        return column._replace(starts=starts.ravel(), length=self.spread_to)

    def _forecast(self, forecast: Any) -> Array:
        """Return the forecast of each slot, or NaN where it does not cover the whole slot."""

        def linear(values: Array) -> Array:
            return np.maximum(
                from_decibels(values) if self._is_in_decibels(forecast) else values, 0
            )

        values, quantity = readings_of(forecast, "forecast"), self.grid.quantity
        if self._trace.rows != values.size == self.grid.harvest.size and not has_times(forecast):
            return linear(values)  # one value for each slot
        if quantity == "meter":
            raise InputError(
                "a forecast cannot be used with a meter's running total: give both the harvest and "
                "the forecast as the energy or the power in each row"
            )
        column = self._column(forecast, "forecast")
        if np.isnan(values).all():
            return np.full(self.grid.harvest.size, np.nan)
        column, slots = column._replace(values=linear(column.values)), np.zeros(column.starts.size)
        for device in column.by_device():  # their forecasts are summed, as their harvests are
            means, covered, _ = device.in_slots(quantity == "power", holds=self._gaps == "hold")
            slots += np.where(covered > WHOLE_SLOT, means, np.nan)
        if quantity != "power":
            slots *= column.length
        if self.spread_to:
            return daylight.spread_days(slots, self._coarse, self.spread_to)
        return slots

    def _is_in_decibels(self, forecast: Any) -> bool:
        """Return whether the forecast is in decibels. One that states no unit has the harvest's."""
        if isinstance(forecast, Trace) and forecast.source.decibels:
            return False  # it has been converted
        unit = unit_of(forecast) or self._trace.source.decibels
        return linear_unit(unit) is not None


def _lit_hours(grid: Grid) -> float:
    """Return the hours of harvest in a day, on average.

    It is 24 if the slots do not show the nights.
    """
    slot = grid.slot_seconds or DAY
    if slot > HOUR or grid.harvest.size * slot < DAY:
        return 24.0
    return 24 * float(np.mean(grid.harvest > 0))


def unit_of(column: Any) -> str | None:
    """Return the unit of harvest that a `Trace` or a Series states."""
    return column.unit if isinstance(column, Trace) else unit_in(str(getattr(column, "name", "")))


def _in_brackets(name: str) -> str | None:
    """Return what ends a name in brackets,
    and so was meant as its unit even if it is no known one.
    """
    found = re.search(r"[(\[]([^()\[\]]+)[)\]]\s*$", name[-100:])
    return found[1] if found else None


def _is_by_day(grid: Grid) -> bool:
    """Return whether a record runs from a morning to that day's evening,
    like a log that stops at dusk.
    """
    if grid.start is None or not grid.slot_seconds or grid.calendar == "elapsed":
        return False
    first, hours = grid.start % DAY / HOUR, grid.harvest.size * grid.slot_seconds / HOUR
    is_within = DAYTIME_HOURS[0] <= first <= DAYTIME_HOURS[1] - hours
    return is_within and hours >= FEWEST_DAYTIME_HOURS
