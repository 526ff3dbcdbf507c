"""`Harvest`: the energy that a node can use in each slot, and the record that it comes from."""

from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property

import numpy as np

from lookahead._support import validate
from lookahead._support.time import DAY, HOUR, duration
from lookahead._support.validate import Array, frozen
from lookahead.deployment.calendar import Periods, days_of, months_of, years_of
from lookahead.deployment.charging import Charger
from lookahead.deployment.loads import Load
from lookahead.deployment.temperatures import AIR_CELSIUS, Temperatures
from lookahead.policies.timeline import MEAN_YEAR_DAYS, Timeline
from lookahead.traces import Filled, Grid, Trace, in_long_holes, typical_levels

LONG_SLOT = 3 * HOUR  # a longer one averages dusk with daylight
FINE_SLOT = 1.5 * HOUR  # a longer one shortens the night by enough to matter
WHOLE_YEAR = 0.97  # a record that covers this fraction of a year counts as one
MOSTLY_MEASURED = 0.5  # a day or a year counts as measured if more than this fraction of it was


class WhatIf(Enum):
    """Another guess at what was not measured."""

    DARK = auto()  # nothing was harvested where the harvest was filled in
    FROZEN = auto()  # it froze wherever the temperature is unknown
    MILD = auto()  # the cell could charge wherever the temperature is unknown


@dataclass(frozen=True, eq=False)
class Harvest:
    """A measured trace, made ready for a policy to run on.

    Attributes:
        trace: The values as they were read.
        grid: The same on a regular grid.
        scale: The energy in a slot for each unit of the grid's values.
        period: The slots in a day that a policy should expect, or 1 for no daily cycle.
        predicted: The forecast on that grid, before scaling and NaN where there is none, or None.
        has_made_nights: Whether the trace is daily sunlight, which the grid spreads over the day.
        panels: The multiple of the node's panel that `scale` includes.
        has_nights: Whether it is known to stop at night, even if it is shorter than a day.
        added_slots: How many slots `repeating` has put at its end.
        charger, air: What limits the node's use of it, and the temperatures if they matter.
        load: The required load, if it varies along the record.
    """

    trace: Trace
    grid: Grid
    scale: float
    period: int
    predicted: Array | None = field(repr=False)
    has_made_nights: bool = False
    panels: float = 1.0
    has_nights: bool = False
    added_slots: int = 0
    charger: Charger = field(default_factory=Charger)
    air: Temperatures | None = field(default=None, repr=False)
    load: Load | None = field(default=None, repr=False)

    @cached_property
    def loads(self) -> Array | None:
        """The energy of that load in each slot."""
        return self.load.in_slots(self.grid, self.timeline.step) if self.load else None

    def _usable(self, values: Array) -> Array:
        energy = values if self.scale == 1 else values * self.scale
        return frozen(self.charger.usable(energy, self.air, self.loads))

    @cached_property
    def energy(self) -> Array:
        return validate.energies("harvest", self._usable(self.grid.harvest))

    @cached_property
    def forecast(self) -> Array | None:
        return None if self.predicted is None else self._usable(self.predicted)

    @cached_property
    def unstorable(self) -> Array:
        """The part of `energy` that only the load can take, as the charger will not pass it."""
        with_no_load = self.charger._replace(reports=0.0, reporting=0.0)
        stored = with_no_load.usable(self.grid.harvest * self.scale, self.air, np.zeros(1))
        return np.maximum(self.energy - stored, 0)

    @property
    def mean_offered(self) -> float:
        """The energy of a slot before the charger's limits, on average over whole days."""
        return float(self.repeating.grid.harvest.mean()) * self.scale

    @property
    def year(self) -> float | None:
        """The slots in a year."""
        return MEAN_YEAR_DAYS * DAY / self.grid.slot_seconds if self.grid.slot_seconds else None

    @property
    def years(self) -> float:
        """The length of the record in years, or 0 if that is unknown."""
        return self.energy.size / self.year if self.year else 0.0

    @property
    def is_typical_year(self) -> bool:
        """Whether it is a whole year whose dates belong to no one real year."""
        return self.grid.calendar == "no year" and self.years >= WHOLE_YEAR

    @property
    def measured_years(self) -> float:
        """The length of the record in years,
        less the fraction of the harvest that was filled in.
        """
        filled, total = self.grid.filled, float(self.grid.harvest.sum())
        return self.years * (1 - float(filled.harvest.sum()) / total if filled and total else 1)

    @cached_property
    def is_in_long_hole(self) -> np.ndarray:
        """For each slot, whether it lies in a long run of days whose harvest was filled in."""
        grid = self.grid
        if not (grid.filled and grid.slot_seconds):
            return np.zeros(grid.harvest.size, bool)
        days = (np.arange(grid.harvest.size) * grid.slot_seconds // DAY).astype(np.int64)
        guessed, total = (np.bincount(days, part) for part in (grid.filled.harvest, grid.harvest))
        unread = np.bincount(days, grid.filled.slots) > 0
        return in_long_holes(~unread | (guessed < MOSTLY_MEASURED * total))[days]

    @cached_property
    def calendar_years(self) -> list[tuple[int | None, range]]:
        """The calendar years that were mostly measured, each with its slots.

        A typical year is None.
        """
        years = years_of(self.grid)
        return [
            (year, at) for year, at in years if self.is_in_long_hole[at].mean() < MOSTLY_MEASURED
        ]

    @property
    def part_years(self) -> list[int]:
        """The `calendar_years` in the middle of which the record starts or ends."""
        least = WHOLE_YEAR * (self.year or 0)
        return [year for year, slots in self.calendar_years if year and len(slots) < least]

    @property
    def dates_measured(self) -> int:
        """How many dates of the year the record has, outside its long holes."""
        seconds = np.flatnonzero(~self.is_in_long_hole) * (self.grid.slot_seconds or 0)
        return np.unique(seconds / DAY % MEAN_YEAR_DAYS // 1).size

    @property
    def longest_step(self) -> float:
        """The seconds that each value covers, or 0 if that is unknown or nights were made."""
        if self.has_made_nights:
            return 0.0
        return max(self.grid.slot_seconds or 0, self.trace.step_seconds or 0, self.grid.longest_row)

    @property
    def coarse_step(self) -> str | None:
        """The time that each value covers, if that is long enough to hide the night."""
        if self.trace.is_monthly:
            return "a month"
        return duration(self.longest_step) if self.longest_step > LONG_SLOT else None

    @property
    def hides_nights(self) -> bool:
        """Whether it stops at night, in values that are too long to show that."""
        return self.has_nights and self.coarse_step is not None

    @property
    def timeline(self) -> Timeline:
        """The date and time of each slot.

        With no times, the first slot starts a day of `period` slots.
        """
        grid = self.grid
        has_dates = grid.start is not None and grid.calendar in ("dates", "no year")
        step = grid.slot_seconds or DAY / self.period
        return Timeline(float(grid.start or 0), float(step), has_dates)

    @cached_property
    def days(self) -> Periods | None:
        return days_of(self.grid, self.period)

    @cached_property
    def months(self) -> Periods | None:
        return months_of(self.grid, self.period)

    @property
    def slots_to_end_the_day(self) -> int:
        """How many slots would bring the record's end round to the time of day of its start.

        A record of under a day is completed only if it is known to have nights: if it is sunlight,
        or runs from a morning to that evening.
        """
        slots, step = self.grid.harvest.size, self.grid.slot_seconds
        if self.period == 1 or (slots < self.period and not self.has_nights):
            return 0  # with no days, or too little of one to tell that there are nights
        if step and self.period == self.grid.period:
            return round(-slots * step % DAY / step) % self.period
        return -slots % self.period

    @property
    def is_one_daytime(self) -> bool:
        """Whether it is a `repeating` record of one day, the rest of which was taken as night."""
        return self.added_slots > 0 and self.grid.harvest.size <= self.period

    @cached_property
    def repeating(self) -> "Harvest":
        """The record in whole days, so that it can repeat without joining two nights into one.

        The slots that are added are filled as a hole would be.
        """
        if not (added := self.slots_to_end_the_day):
            return self
        grid, slots = self.grid, self.grid.harvest.size
        levels = np.append(grid.harvest, np.full(added, np.nan))
        levels[slots:], _ = typical_levels(levels, np.isnan(levels), 0, DAY / self.period)
        filled = grid.filled and Filled(*(np.pad(part, (0, added)) for part in grid.filled))
        longer = replace(self, grid=replace(grid, harvest=frozen(levels), filled=filled))
        longer = replace(longer, added_slots=added)
        if self.predicted is not None:
            longer = replace(longer, predicted=np.append(self.predicted, np.full(added, np.nan)))
        a_day_before = np.maximum(np.arange(slots, slots + added) - self.period, 0)
        like = np.append(np.arange(slots), a_day_before)
        if self.air:
            longer = replace(longer, air=self.air.of_slots(like))
        if self.load:
            longer = replace(longer, load=self.load.of_slots(like))
        return longer

    def what_ifs(self) -> dict[WhatIf, "Harvest"]:
        """Return the same record under each other guess that applies to it.

        A logger that lives on the same sun fails in the darkest spells, so the time that was filled
        in may really have been dark.
        """
        others, grid, air = {}, self.grid, self.air
        if grid.filled:
            measured = np.maximum(grid.harvest - grid.filled.harvest, 0)
            others[WhatIf.DARK] = replace(self, grid=replace(grid, harvest=measured, filled=None))
        if air and air.is_unknown.any():
            mild = min(max(self.charger.coldest, AIR_CELSIUS[0]), self.charger.hottest)
            for guess, celsius in ((WhatIf.FROZEN, AIR_CELSIUS[0]), (WhatIf.MILD, mild)):
                guessed = np.where(air.is_unknown, celsius, air.celsius)
                others[guess] = replace(self, air=air._replace(celsius=guessed))
        return others
