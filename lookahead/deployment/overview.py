"""`Overview`: what a deployment made of its trace, for those who print or draw its answers."""

import math
from dataclasses import dataclass, field

import numpy as np

from lookahead.deployment.node_units import Units
from lookahead.deployment.purpose import Purpose
from lookahead.deployment.site import Site
from lookahead.traces import Trace


@dataclass(frozen=True, eq=False)
class Overview:
    """What was read, and the slots that were made of it.

    Attributes:
        trace: The values as they were read.
        warnings: All that was said of the values and of their slots.
        slots, slot_seconds: How many slots there are, and their length or None without a clock.
        period: The slots in a day, or 1 for no daily cycle.
        scale: The energy in a slot for each unit of the values.
        panels: The multiple of the node's panel that this includes.
        harvested: The energy of all slots together. For a `Node` it is in joules.
        filled_slots: How many slots were not measured, and were filled with `gaps="typical"`.
        cold_hours: The time for which the cell is too cold to charge, or None if that is not asked.
        has_dates: Whether the slots have dates.
        has_year: Whether the dates are of real years, and not of a typical one.
        day_starts: The first slot of each day, or None if the record has no whole day.
        units: The units in which the deployment answers.
        purpose: Whether the node has a task, a radio or a fixed load.
        mean_harvest: The energy of a slot before frost and the charger take their fraction, on
            average over whole days.
        mean_load: The required load in a slot, on average.
    """

    trace: Trace = field(repr=False)
    warnings: tuple[str, ...]
    slots: int
    slot_seconds: float | None
    period: int
    scale: float
    panels: float
    harvested: float
    filled_slots: int
    cold_hours: float | None
    has_dates: bool
    has_year: bool
    day_starts: np.ndarray | None = field(repr=False)
    units: Units = field(repr=False)
    purpose: Purpose = field(repr=False)
    mean_harvest: float
    mean_load: float


def overview_of(site: Site) -> Overview:
    harvest, grid = site.harvest, site.harvest.grid
    cold_hours = None
    if harvest.air and math.isfinite(harvest.charger.coldest):
        cold_hours = site.units.time(float(harvest.charger.cold_fractions(harvest.air).sum()))
    return Overview(
        trace=harvest.trace,
        warnings=(*harvest.trace.warnings, *grid.notes),
        slots=harvest.energy.size,
        slot_seconds=grid.slot_seconds,
        period=harvest.period,
        scale=harvest.scale,
        panels=harvest.panels,
        harvested=float(harvest.energy.sum()),
        filled_slots=int(grid.filled.slots.sum()) if grid.filled else 0,
        cold_hours=cold_hours,
        has_dates=harvest.timeline.has_dates,
        has_year=grid.calendar == "dates",
        day_starts=harvest.days.starts if harvest.days else None,
        units=site.units,
        purpose=site.purpose,
        mean_harvest=harvest.mean_offered,
        mean_load=site.mean_load,
    )
