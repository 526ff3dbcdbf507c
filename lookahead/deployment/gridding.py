"""Put a trace on its grid, and then its forecast, temperatures and loads on the same slots."""

import math
import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from lookahead._support import validate
from lookahead._support.time import DAY, HOUR
from lookahead._support.units import from_decibels, linear_unit
from lookahead._support.validate import Array
from lookahead.deployment import daylight
from lookahead.deployment.harvest import Harvest
from lookahead.deployment.loads import Measured, in_watts, slot_means
from lookahead.deployment.pairing import has_dates, one_zone_refusal, paired_by_time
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
    as_floats,
    find_missing,
    from_values,
    is_sunlight,
    on_grid,
    slot_seconds,
    unit_in,
)

DAYTIME_HOURS, FEWEST_DAYTIME_HOURS = (4, 22), 6


class _Clock(NamedTuple):
    """In seconds: when each row starts, their usual step, when each slot starts, and its length."""

    times: Array
    step: float
    starts: Array
    slot: float


class Gridding:
    """Puts a trace on its grid, and then other columns of the same rows on that grid.

    `values` is what the user gave, and `trace` the same as a `Trace`. Daily values get their nights
    if they are `sunlight`, unless the user asked for daily slots.
    """

    def __init__(
        self, values: Any, trace: Trace, slot: Any, quantity: str | None, gaps: str, sunlight: bool
    ) -> None:
        self._values, self._trace, self._slot, self._gaps = values, trace, slot, gaps
        self._is_on_panel = sunlight
        length = HOUR if slot is None else slot_seconds(slot)
        is_daily = math.isclose(trace.step_seconds or 0, DAY, rel_tol=1e-3)
        # The length of the slots that daily sunlight is spread over, or None.
        self.spread_to = length if sunlight and is_daily and length and length < DAY else None
        if self.spread_to:
            self._slot = None
        self._coarse = on_grid(trace, self._slot, quantity, gaps)
        self.grid = self._coarse
        if self.spread_to:
            self.grid = daylight.with_nights(self._coarse, self.spread_to)

    def harvest(self, scale: float, period: int | None, forecast: Any) -> Harvest:
        if period is None:
            period = self.grid.period if (self.grid.period or math.inf) <= MAX_PERIOD else 1
        period = validate.whole("period", period, 1, MAX_PERIOD)
        predicted = None if forecast is None else self._forecast(forecast)
        has_nights = self._is_on_panel or is_sunlight(self._trace.unit) or _is_by_day(self.grid)
        harvest = Harvest(self._trace, self.grid, scale, period, predicted, panels=scale)
        return replace(harvest, has_made_nights=bool(self.spread_to), has_nights=has_nights)

    def temperatures(self, column: Any) -> tuple[Temperatures, list[Note]]:
        """A column of temperatures through each slot, and the notes on it."""
        labels, unit = [str(getattr(column, "name", None) or "values")], None
        if isinstance(column, Trace):
            labels, unit = [column.column, *column.source.label.descriptions], column.unit
        rows = self._rows_by_time(column, "temperature")
        lit_hours = _lit_hours(self._coarse) if self._is_on_panel else 24
        celsius, notes = in_celsius(rows, labels, unit, lit_hours)

        clock = self._clock()
        air = through_slots(celsius, clock.times, clock.step, clock.starts, clock.slot)
        return air.of_slots(self._coarse_slots()), notes + hole_notes(air, clock.slot)

    def loads(self, column: Any, specs: Specs) -> tuple[Measured, list[Note]]:
        """A column of loads in each slot, and the notes on it."""
        if isinstance(column, Trace):
            name, unit = column.column, column.unit
        else:
            name = str(getattr(column, "name", None) or "values")
            unit = unit_of(column) or _in_brackets(name) or "W"
        rows, clock = self._rows_by_time(column, "load"), self._clock()
        watts, notes = in_watts(rows, name, unit, clock.step, specs.load_voltage)
        watts = specs.overhead * watts
        means, of_holes = slot_means(watts, *clock, holds=self._gaps == "hold")
        return Measured(means[self._coarse_slots()], float(np.nanmax(watts))), notes + of_holes

    def _clock(self) -> _Clock:
        grid, times, rows = self._coarse, self._trace.source.seconds, self._trace.rows
        slots, slot = np.arange(grid.harvest.size), grid.slot_seconds or DAY
        if times is not None and grid.start is not None:
            return _Clock(times, self._trace.step_seconds or slot, grid.seconds_at(slots), slot)
        # Each row is a slot.
        skipped = self._trace.source.measured_stretch.start if slots.size < rows else 0
        times = slot * (np.arange(rows, dtype=np.float64) - skipped)
        return _Clock(times, slot, slot * slots.astype(np.float64), slot)

    def _coarse_slots(self) -> np.ndarray:
        """For each slot, the one that it was part of before any nights were made."""
        slots = self._coarse.harvest.size
        return np.repeat(np.arange(slots), self.grid.harvest.size // slots)

    def _forecast(self, forecast: Any) -> Array:
        rows = self._rows(forecast, "forecast")
        if self._is_in_decibels(forecast):
            rows = from_decibels(rows)
        rows = np.maximum(rows, 0)
        if rows.size != self._trace.rows:
            if rows.size == self.grid.harvest.size:
                return rows
            raise self._mismatch(rows, "forecast")
        quantity = self.grid.quantity
        if quantity == "meter":
            raise InputError(
                "a forecast cannot be used with a meter's running total: give both the harvest and "
                "the forecast as the energy or the power in each row"
            )
        # A slot with a blank in it, or with no row at all, has no forecast.
        blank = np.isnan(rows)
        blanks, others = (self._spread(1.0 * part, quantity) for part in (blank, ~blank))
        known = self._spread(np.nan_to_num(rows), quantity)
        slots = np.where((blanks == 0) & (others > 0), known, np.nan)
        if self.spread_to:
            return daylight.spread_days(slots, self._coarse, self.spread_to)
        return slots

    def _is_in_decibels(self, forecast: Any) -> bool:
        """A forecast that states no unit is in the one that the harvest was read in."""
        if isinstance(forecast, Trace) and forecast.source.decibels:
            return False  # it has been converted
        unit = unit_of(forecast) or self._trace.source.decibels
        return linear_unit(unit) is not None

    def _rows_by_time(self, column: Any, noun: str) -> Array:
        """As `_rows`, but one for each row of the trace, and matched by time if both have dates."""
        rows, are_series = self._rows(column, noun), self._are_series_with_times(column)
        if has_dates(self._trace) and not are_series and not np.isnan(rows).all():
            other = column if isinstance(column, Trace) else from_values(column)
            if has_dates(other):
                return paired_by_time(other, self._trace, noun)
        if rows.size != self._trace.rows:
            raise self._mismatch(rows, noun)
        return rows

    def _are_series_with_times(self, column: Any) -> bool:
        both_indexed = hasattr(column, "reindex") and hasattr(self._values, "reindex")
        return both_indexed and column.index.dtype.kind == "M" and column.index.is_unique

    def _rows(self, column: Any, noun: str) -> Array:
        """Another column in the order of the trace's rows, with its sign, and NaN where missing."""
        if isinstance(column, Trace):
            return column.source.signed(column.harvest)
        if self._are_series_with_times(column):
            zones = [getattr(series.index, "tz", None) for series in (column, self._values)]
            if zones.count(None) == 1 and self._values.index.dtype.kind == "M":
                raise one_zone_refusal(noun)
            column = column.reindex(self._values.index)
        rows = as_floats(column, noun)
        rows = np.where(find_missing(rows, str)[0], np.nan, rows)
        was_reordered = not isinstance(self._values, Trace) and rows.size == self._trace.rows
        return rows[self._trace.source.numbers] if was_reordered else rows

    def _spread(self, rows: Array, quantity: str | None) -> Array:
        """These rows on the trace's grid. Its holes get nothing."""
        grid = on_grid(replace(self._trace, harvest=rows), self._slot, quantity, self._gaps)
        return grid.harvest - grid.filled.harvest if grid.filled else grid.harvest

    def _mismatch(self, rows: Array, noun: str) -> InputError:
        return InputError(
            f"the trace has {self._trace.rows:,} rows and the {noun} {rows.size:,}: give one "
            f"{noun} for each row, with NaN where there is none"
        )


def _lit_hours(grid: Grid) -> float:
    """The hours of harvest in a day, on average. It is 24 if the slots do not show the nights."""
    slot = grid.slot_seconds or DAY
    if slot > HOUR or grid.harvest.size * slot < DAY:
        return 24.0
    return 24 * float(np.mean(grid.harvest > 0))


def unit_of(column: Any) -> str | None:
    """The unit of harvest that a `Trace` or a Series states."""
    return column.unit if isinstance(column, Trace) else unit_in(str(getattr(column, "name", "")))


def _in_brackets(name: str) -> str | None:
    """What ends a name in brackets, and so was meant as its unit even if it is no known one."""
    found = re.search(r"[(\[]([^()\[\]]+)[)\]]\s*$", name[-100:])
    return found[1] if found else None


def _is_by_day(grid: Grid) -> bool:
    """Whether a record runs from a morning to that day's evening, like a log that stops at dusk."""
    if grid.start is None or not grid.slot_seconds or grid.calendar == "elapsed":
        return False
    first, hours = grid.start % DAY / HOUR, grid.harvest.size * grid.slot_seconds / HOUR
    is_within = DAYTIME_HOURS[0] <= first <= DAYTIME_HOURS[1] - hours
    return is_within and hours >= FEWEST_DAYTIME_HOURS
