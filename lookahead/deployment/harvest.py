"""From what the user gives, a trace or an array, to the energy that arrives in each slot."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lookahead._support import validate
from lookahead._support.time import DAY, HOUR, duration
from lookahead._support.validate import Array, frozen
from lookahead.deployment import weather
from lookahead.deployment.calendar import Spans, days_of, months_of
from lookahead.errors import InputError
from lookahead.policies.situation import MAX_PERIOD
from lookahead.policies.timeline import MEAN_YEAR_DAYS, Timeline
from lookahead.traces import Grid, Trace, as_floats, find_missing, on_grid, slot_seconds

LONG_SLOT = 3 * HOUR  # a longer one averages dusk with daylight
WHOLE_YEAR = 0.97  # a record that covers this share of a year counts as one


class Frost(NamedTuple):
    """The share of each slot that is too cold to charge, and the harvest that can then be used."""

    cold: Array
    usable: float


@dataclass(frozen=True, eq=False)
class Harvest:
    """A measured trace, made ready for a policy to run on.

    trace: the values as they were read. grid: the same on a regular grid.
    scale: the energy in a slot for each unit of the grid's values.
    period: the slots in a day that a policy should expect, or 1 for no daily cycle.
    predicted: the forecast on that grid, before scaling and NaN where there is none, or None.
    has_made_nights: whether the trace is daily sunlight, which the grid spreads over the day.
    """

    trace: Trace
    grid: Grid
    scale: float
    period: int
    predicted: Array | None = field(repr=False)
    has_made_nights: bool = False
    frost: Frost | None = field(default=None, repr=False)

    def _usable(self, values: Array) -> Array:
        energy = values if self.scale == 1 else values * self.scale
        return frozen(weather.without_charging(energy, *self.frost) if self.frost else energy)

    @cached_property
    def energy(self) -> Array:
        return validate.energies("harvest", self._usable(self.grid.harvest))

    @cached_property
    def forecast(self) -> Array | None:
        return None if self.predicted is None else self._usable(self.predicted)

    @property
    def year(self) -> float | None:
        """The slots in a year."""
        return MEAN_YEAR_DAYS * DAY / self.grid.slot_seconds if self.grid.slot_seconds else None

    @property
    def years(self) -> float:
        """The length of the record in years, or 0 if that is unknown."""
        return self.energy.size / self.year if self.year else 0.0

    @property
    def coarse_step(self) -> str | None:
        """The time that each value covers, if that is long enough to hide the night."""
        if self.trace.is_monthly:
            return "a month"
        longest = max(self.grid.slot_seconds or 0, self.trace.step_seconds or 0)
        return duration(longest) if longest > LONG_SLOT and not self.has_made_nights else None

    @property
    def timeline(self) -> Timeline:
        """With no times, the first slot starts a day of `period` slots."""
        grid = self.grid
        has_dates = grid.start is not None and grid.calendar in ("dates", "no year")
        step = grid.slot_seconds or DAY / self.period
        return Timeline(float(grid.start or 0), float(step), has_dates)

    @cached_property
    def days(self) -> Spans | None:
        return days_of(self.grid, self.period)

    @cached_property
    def months(self) -> Spans | None:
        return months_of(self.grid, self.period)


class Gridding:
    """Puts a trace on its grid, and then other columns of the same rows on that grid.

    `values` is what the user gave, and `trace` the same as a `Trace`. Daily values get their nights
    if they are `sunlight`, unless the user asked for daily slots.
    """

    def __init__(
        self, values: Any, trace: Trace, slot: Any, quantity: str | None, gaps: str, sunlight: bool
    ) -> None:
        self._values, self._trace, self._slot, self._gaps = values, trace, slot, gaps
        length = HOUR if slot is None else slot_seconds(slot)
        is_daily = math.isclose(trace.step_seconds or 0, DAY, rel_tol=1e-3)
        # The length of the slots that daily sunlight is spread over, or None.
        self.spread_to = length if sunlight and is_daily and length and length < DAY else None
        if self.spread_to:
            self._slot = None
        self._coarse = on_grid(trace, self._slot, quantity, gaps)
        self.grid = self._coarse
        if self.spread_to:
            self.grid = weather.with_nights(self._coarse, self.spread_to)

    def harvest(self, scale: float, period: int | None, forecast: Any) -> Harvest:
        if period is None:
            period = self.grid.period if (self.grid.period or math.inf) <= MAX_PERIOD else 1
        period = validate.whole("period", period, 1, MAX_PERIOD)
        predicted = None if forecast is None else self._forecast(forecast)
        return Harvest(self._trace, self.grid, scale, period, predicted, bool(self.spread_to))

    def cold_shares(self, temperature: Any, below: float) -> Array:
        """The share of each slot in which the temperature is below so many °C."""
        if isinstance(temperature, Trace):
            labels = [temperature.column, *temperature.source.descriptions]
        else:
            labels = [str(getattr(temperature, "name", None) or "values")]
        rows = weather.in_celsius(self._rows(temperature, "temperature"), labels)
        if rows.size != self._trace.rows:
            raise self._mismatch(rows, "temperature")
        cold = self._spread((rows < below).astype(np.float64), "power")
        covered = self._spread(np.ones(rows.size), "power")
        shares = np.divide(cold, covered, out=np.zeros(cold.size), where=covered > 0)
        # A meter's last reading starts no slot.
        shares = np.clip(shares[: self._coarse.harvest.size], 0, 1)
        return np.repeat(shares, self.grid.harvest.size // shares.size)

    def _forecast(self, forecast: Any) -> Array:
        rows = np.maximum(self._rows(forecast, "forecast"), 0)
        if rows.size != self._trace.rows:
            if rows.size == self.grid.harvest.size:
                return rows
            raise self._mismatch(rows, "forecast")
        quantity = self.grid.quantity
        if quantity == "meter":
            raise InputError(
                "a meter's column has no forecast: give both as energy or power in each row"
            )
        # A slot with a blank in it, or with no row at all, has no forecast.
        blank = np.isnan(rows)
        blanks, others = (self._spread(1.0 * part, quantity) for part in (blank, ~blank))
        known = self._spread(np.nan_to_num(rows), quantity)
        slots = np.where((blanks == 0) & (others > 0), known, np.nan)
        return weather.spread_days(slots, self._coarse, self.spread_to) if self.spread_to else slots

    def _rows(self, column: Any, noun: str) -> Array:
        """Another column in the order of the trace's rows, with its sign, and NaN where missing."""
        if isinstance(column, Trace):
            return column.source.signed(column.harvest)
        both_indexed = hasattr(column, "reindex") and hasattr(self._values, "reindex")
        if both_indexed and column.index.dtype.kind == "M" and column.index.is_unique:
            column = column.reindex(self._values.index)
        rows = as_floats(column, noun)
        rows = np.where(find_missing(rows, str)[0], np.nan, rows)
        was_reordered = not isinstance(self._values, Trace) and rows.size == self._trace.rows
        return rows[self._trace.source.numbers] if was_reordered else rows

    def _spread(self, rows: Array, quantity: str | None) -> Array:
        return on_grid(replace(self._trace, harvest=rows), self._slot, quantity, self._gaps).harvest

    def _mismatch(self, rows: Array, noun: str) -> InputError:
        return InputError(
            f"the trace has {self._trace.rows:,} rows and the {noun} {rows.size:,}: give one "
            f"{noun} for each row, with NaN where there is none"
        )
