"""The answers about a deployment's battery and window: their numbers, with their sentences."""

import math
from dataclasses import dataclass, field, replace

from lookahead._support.time import DAY
from lookahead.deployment.calendar import time_of
from lookahead.deployment.node_units import MODEL_UNITS, Units
from lookahead.deployment.site import Site, longest_window
from lookahead.deployment.sizing.battery import Search, search_battery
from lookahead.deployment.sizing.capacities import Year
from lookahead.deployment.sizing.panel import search_panel
from lookahead.deployment.sizing.targets import Target
from lookahead.deployment.wording.advice import Advice
from lookahead.deployment.wording.battery import battery_advice
from lookahead.deployment.wording.panel import panel_advice
from lookahead.deployment.wording.phrases import window_sentences
from lookahead.errors import InputError
from lookahead.simulation.autonomy import autonomy
from lookahead.studies.searches import Sizing, noted, search_windows


@dataclass(frozen=True)
class TraceSizing(Sizing):
    """A `Sizing` on a trace. From a `Deployment`, it is in the node's units.

    Attributes:
        in_model_units: The same answer in energy, slots and bits per slot, as the JSON has it.
        lines: A battery or a panel as the command prints it, without remarks that do not fit.
    """

    lines: tuple[str, ...] = field(default=(), repr=False, kw_only=True)
    in_model_units: "TraceSizing | None" = field(
        default=None, repr=False, compare=False, kw_only=True
    )


@dataclass(frozen=True)
class BatterySizing(TraceSizing):
    """A `Sizing` of a battery on a trace. From a `Deployment`, all is in the node's units.

    `value` is the least battery for this record, and 0 if the target needs none.

    Attributes:
        recommended: The battery to order, which allows for harsher years than those on record. It
            is None if there is no `value`, if no battery would meet the target in such a year, or
            if each value of the trace covers so long a time that it hides the night.
        policy: The policy that meets the target: "controller" or "lookahead".
        missed_reports: The required reports that a task then misses.
        years: For a target of outages, each calendar `year` with the `least` battery that has none
            in it. A typical year has None for its `year`.
        spell: The start and the end of the dark spell that sets the battery for no outage.
        autonomy_days: How long the answer, when full, carries the required load in the dark.
        guard_days: The least time in the dark that the controller leaves, with the recommended
            battery or else the answer. It is None if there is nothing to control.
        cycles_per_year: The energy that this battery gives in a year, over its rated capacity. It
            is under the controller, if there is one. Both need a `Node`.
        best_battery, best_throughput: Where no battery meets the target, the one that comes
            nearest, and its throughput: the mean, or that of the worst month or day, as was asked.
    """

    policy: str | None = None
    missed_reports: int | None = None
    years: tuple[Year, ...] = ()
    spell: tuple[str, str] | None = None
    autonomy_days: float | None = None
    best_battery: float | None = None
    best_throughput: float | None = None
    recommended: float | None = None
    guard_days: float | None = None
    cycles_per_year: float | None = None


@dataclass(frozen=True)
class PanelSizing(TraceSizing):
    """A `Sizing` of the panel with which a battery has no outage. Its `throughput` is None.

    `value` is the least panel for this record as a multiple of the node's, or None if none will do.

    Attributes:
        recommended: The same for harsher years than those on record.
        watts, recommended_watts: The rated power of those two, if the node has a `[panel]`.
    """

    recommended: float | None = None
    watts: float | None = None
    recommended_watts: float | None = None


def size_battery(
    site: Site, gamma: float, window: int | float, target: Target, own: float | None
) -> BatterySizing:
    search = search_battery(site, gamma, window, target, own)
    advice = battery_advice(search)
    found = _in_units(search, advice, site.units)
    return replace(found, in_model_units=_in_units(search, advice, MODEL_UNITS))


def _in_units(search: Search, advice: Advice, units: Units) -> BatterySizing:
    site, grid = search.site, search.site.harvest.grid
    message = " ".join(advice.sentences)
    found = BatterySizing(None, None, message, sentences=advice.sentences, lines=advice.lines)
    if capacities := search.capacities:
        years = tuple(Year(year, units.size(least)) for year, least in capacities.years)
        found = replace(found, least=units.size(capacities.least), years=years)
        if spell := capacities.spell:
            found = replace(found, spell=(time_of(grid, spell.start), time_of(grid, spell.stop)))
    if search.recommended is not None:
        found = replace(found, recommended=units.size(search.recommended))
    if best := search.best:
        reached = units.throughput(search.target.service_of(best.score))
        return replace(found, best_battery=units.size(best.battery), best_throughput=reached)
    if not search.answer:
        return found

    battery, policy, score = search.answer
    if site.mean_load and grid.slot_seconds:
        days = autonomy(battery, site.hardware) * grid.slot_seconds / DAY
        found = replace(found, autonomy_days=days)
    if duty := search.duty:
        guard = duty.guard_slots and duty.guard_slots * site.harvest.timeline.step / DAY
        found = replace(found, guard_days=guard, cycles_per_year=duty.cycles_per_year)
    outcome = units.outcome(score)._asdict()
    return replace(found, value=units.size(battery), policy=policy, **outcome)


def size_panel(site: Site, battery: float) -> PanelSizing:
    search = search_panel(site, battery)
    advice = panel_advice(search)
    return PanelSizing(
        value=search.least,
        throughput=None,
        message=" ".join(advice.sentences),
        sentences=advice.sentences,
        lines=advice.lines,
        recommended=search.recommended,
        watts=site.units.watts(search.least),
        recommended_watts=site.units.watts(search.recommended),
    )


def size_window(site: Site, battery: float, gamma: float, within: float) -> TraceSizing:
    if not site.purpose.has_choice:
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
    if site.purpose.task:  # whose service is its reports, and not the bits that were compared
        setup = site.setup(battery, gamma, found.value)
        service = setup.score(setup.lookahead()).mean
    plain = replace(plain, throughput=service)
    return replace(plain, throughput=site.units.throughput(service), in_model_units=plain)
