"""The answers about a deployment's battery and window: their numbers, with their sentences."""

import math
from dataclasses import dataclass, replace

from lookahead._support.time import DAY
from lookahead.deployment import wording
from lookahead.deployment.calendar import time_of
from lookahead.deployment.site import Setup, longest_window
from lookahead.deployment.sizing.battery import Year, search_battery
from lookahead.deployment.sizing.targets import Target
from lookahead.errors import InputError
from lookahead.simulation.floor import autonomy
from lookahead.studies.searches import Sizing, noted, search_windows


@dataclass(frozen=True)
class BatterySizing(Sizing):
    """A `Sizing` of a battery on a trace. From a `Deployment`, all is in the node's units.

    A `value` of 0 means that the target needs no battery.

    Attributes:
        policy: The policy that meets the target: "controller" or "lookahead".
        missed_reports: The required reports that a task then misses.
        years: For a target of outages, each calendar `year` with the `least` battery that has none
            in it. A typical year has None for its `year`.
        spell: The start and the end of the dark spell that sets the battery for no outage.
        autonomy_days: How long the answer, when full, carries the required load in the dark.
        best_battery, best_throughput: Where no battery meets the target, the one that comes
            nearest, and what it reaches over the span that was asked for.
    """

    policy: str | None = None
    missed_reports: int | None = None
    years: tuple[Year, ...] = ()
    spell: tuple[str, str] | None = None
    autonomy_days: float | None = None
    best_battery: float | None = None
    best_throughput: float | None = None


def size_battery(setup: Setup, target: Target) -> BatterySizing:
    search, units, grid = search_battery(setup, target), setup.units, setup.harvest.grid
    sentences = tuple(wording.of_battery_search(search))
    found = BatterySizing(
        None, None, " ".join(sentences), sentences=sentences, least=search.least, years=search.years
    )
    if search.floor and search.floor.battery:
        spell = search.floor.spell
        found = replace(found, spell=(time_of(grid, spell.start), time_of(grid, spell.stop)))
    if search.best:
        reached = target.service_of(units.told(search.best.outcome))
        return replace(found, best_battery=search.best.size, best_throughput=reached)
    if not search.answer:
        return found

    size, policy, outcome = search.answer
    if setup.hardware.idle and grid.slot_seconds:
        slots = autonomy(size * units.energy_per_size, setup.hardware)
        found = replace(found, autonomy_days=slots * grid.slot_seconds / DAY)
    return replace(found, value=size, policy=policy, **units.told(outcome)._asdict())


def size_window(setup: Setup, within: float) -> Sizing:
    """The window of `setup` is ignored."""
    if not setup.has_choice:
        raise InputError("a fixed load gains nothing from a window: ask for its battery instead")

    def throughput(window: float) -> float:
        run = setup.offline() if window == math.inf else replace(setup, window=window).lookahead()
        return run.throughput

    slots = setup.harvest.energy.size
    limit = longest_window(slots) + (longest_window(slots) == slots - 1)
    found = noted(search_windows(throughput, within, limit), *wording.of_window_search(setup))
    if found.value is None or not setup.units.specs:
        return found
    outcome = setup.outcome(replace(setup, window=found.value).lookahead())
    return replace(found, throughput=setup.units.told(outcome).throughput)
