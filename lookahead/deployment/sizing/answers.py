"""The answers about a deployment's battery and window: their numbers, with their sentences."""

import math
from dataclasses import dataclass, field, replace

from lookahead._support.time import DAY
from lookahead.deployment.calendar import time_of
from lookahead.deployment.node_units import MODEL_UNITS, Units
from lookahead.deployment.site import Site, longest_window
from lookahead.deployment.sizing.battery import Search, Year, search_battery
from lookahead.deployment.sizing.targets import Target
from lookahead.deployment.wording.sizing import battery_sentences, window_sentences
from lookahead.errors import InputError
from lookahead.simulation.floor import autonomy
from lookahead.studies.searches import Sizing, noted, search_windows


@dataclass(frozen=True)
class TraceSizing(Sizing):
    """A `Sizing` on a trace. From a `Deployment`, it is in the node's units.

    Attributes:
        in_model_units: The same answer in energy, slots and bits per slot, as the JSON has it.
    """

    in_model_units: "TraceSizing | None" = field(
        default=None, repr=False, compare=False, kw_only=True
    )


@dataclass(frozen=True)
class BatterySizing(TraceSizing):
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


def size_battery(site: Site, gamma: float, window: int | float, target: Target) -> BatterySizing:
    search = search_battery(site, gamma, window, target)
    sentences = tuple(battery_sentences(search))
    found = _in_units(search, sentences, site.units)
    return replace(found, in_model_units=_in_units(search, sentences, MODEL_UNITS))


def _in_units(search: Search, sentences: tuple[str, ...], units: Units) -> BatterySizing:
    site, grid = search.site, search.site.harvest.grid
    found = BatterySizing(
        value=None,
        throughput=None,
        message=" ".join(sentences),
        sentences=sentences,
        least=None if search.least is None else units.size(search.least),
        years=tuple(Year(year, units.size(least)) for year, least in search.years),
    )
    if search.floor and search.floor.battery:
        spell = search.floor.spell
        found = replace(found, spell=(time_of(grid, spell.start), time_of(grid, spell.stop)))
    if best := search.best:
        reached = units.throughput(search.target.service_of(best.score))
        return replace(found, best_battery=units.size(best.battery), best_throughput=reached)
    if not search.answer:
        return found

    battery, policy, score = search.answer
    if site.hardware.idle and grid.slot_seconds:
        days = autonomy(battery, site.hardware) * grid.slot_seconds / DAY
        found = replace(found, autonomy_days=days)
    outcome = units.outcome(score)._asdict()
    return replace(found, value=units.size(battery), policy=policy, **outcome)


def size_window(site: Site, battery: float, gamma: float, within: float) -> TraceSizing:
    if not site.units.has_choice:
        raise InputError("a fixed load gains nothing from a window: ask for its battery instead")

    def bits_per_slot(window: float) -> float:
        setup = site.setup(battery, gamma, window)
        return (setup.offline() if window == math.inf else setup.lookahead()).throughput

    slots = site.harvest.energy.size
    limit = longest_window(slots)
    if limit == slots - 1:
        limit = slots  # which sees the whole trace, and costs no more than offline
    found = noted(search_windows(bits_per_slot, within, limit), *window_sentences(site))
    plain = TraceSizing(**vars(found))
    if found.value is None or found.throughput is None:
        return replace(plain, in_model_units=plain)

    service = found.throughput
    if site.units.task:  # whose service is its reports, and not the bits that were compared
        setup = site.setup(battery, gamma, found.value)
        service = setup.score(setup.lookahead()).mean
    plain = replace(plain, throughput=service)
    return replace(plain, throughput=site.units.throughput(service), in_model_units=plain)
