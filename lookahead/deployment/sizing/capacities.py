"""The batteries that keep a node's outages within a limit, if it spends nothing extra.

No policy can do with less. Each site here is one that repeats, and each battery is an energy, which
is infinite if none will do.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple

from lookahead.deployment.harvest import WhatIf
from lookahead.deployment.margin import HEADROOM, Allowance, allowances_for
from lookahead.deployment.site import Site
from lookahead.deployment.sizing.ladder import Ladder
from lookahead.simulation.minimum_capacity import find_minimum_capacity, need_within
from lookahead.simulation.silent import run_silent, steady_silent_run
from lookahead.studies.searches import least_enough
from lookahead.system.physics import make_circuit

NEGLIGIBLE_BATTERY = 1e-4  # a battery of this fraction of a slot's energy stands for none
LARGEST_PANEL_FOR_ADVICE = 1e6  # times the one given
# A limit on charging is blamed if, without it, less than this fraction of the battery would do.
TO_BLAME = 0.7
MOST_FOR_CHARGING = 1e6  # times the battery that would do if it took any charge
STEP_DOWN = 0.98  # from one battery to the next, where each must be tried


class Year(NamedTuple):
    """A calendar year, or None for a typical one, and the least battery that carries it."""

    year: int | None
    least: float


class Cause(Enum):
    """Why the node cannot charge in the spell that sets its battery."""

    FROST = auto()
    HEAT = auto()
    CHARGER = auto()
    DARK = auto()


class Need(Enum):
    """What a battery is sized for."""

    CURRENT = auto()
    AUTONOMY = auto()
    OUTAGES = auto()
    THROUGHPUT = auto()


def greatest_need(site: Site, needs: dict[Need, float]) -> tuple[Need, float]:
    """Return the need that takes the largest battery, and that battery. The first wins a tie."""
    sizes = {need: ladder_of(site).round_up(battery) for need, battery in needs.items() if battery}
    return max(sizes.items(), key=lambda pair: pair[1], default=(Need.OUTAGES, 0.0))


class Outages(NamedTuple):
    """A battery's outage slots from full, as a replay has them, and when the record repeats."""

    from_full: int
    repeating: int


class Shortfall(NamedTuple):
    """The outage slots with any battery, and how many times the harvest would meet the limit."""

    outages: int
    panel: float | None
    cause: Cause


@dataclass(frozen=True)
class Capacities:
    """The batteries that a limit on outages needs.

    Attributes:
        least, recommended: The battery for this record, and for years that are not on it.
        for_energy: What `least` would be if the battery could give any current.
        spell, cause: The slots that set the battery for no outage, and why they do.
        years: The battery for no outage in each year.
        what_if: The least battery under each other guess at what was not measured.
        with_twice_the_panel: The recommended battery if the panel were twice as large.
    """

    least: float
    recommended: float
    for_energy: float
    spell: range
    cause: Cause
    years: tuple[Year, ...]
    what_if: dict[WhatIf, float]
    with_twice_the_panel: float


def ladder_of(site: Site) -> Ladder:
    return Ladder(site.units.energy_per_size)


def find_capacities(site: Site, allowed: int) -> Capacities | Shortfall:
    needed = _minimum_capacity(site, allowed)
    if needed == math.inf:
        return _shortfall(site, allowed)

    at_least = site.for_battery(needed or math.inf)
    minimum = find_minimum_capacity(at_least.hardware, at_least.harvest.energy)
    return Capacities(
        least=_least_for(site, needed),
        for_energy=ladder_of(site).round_up(needed + site.room_for_a_report),
        recommended=recommended_battery(site, allowed),
        spell=minimum.spell if minimum.battery else range(0),
        cause=cause_of_capacity(site),
        years=_years(site) if minimum.battery < math.inf else (),
        what_if={
            guess: least_battery(site.with_harvest(harvest), allowed)
            for guess, harvest in site.harvest.what_ifs().items()
        },
        with_twice_the_panel=recommended_battery(site.with_panel(2), allowed),
    )


def least_battery(site: Site, allowed: int = 0) -> float:
    """Return the least battery for at most so many outage slots,
    with room for a report and its current.
    """
    return _least_for(site, _minimum_capacity(site, allowed))


def _least_for(site: Site, minimum: float) -> float:
    return ladder_of(site).round_up(max(minimum + site.room_for_a_report, site.for_current))


def recommended_battery(site: Site, allowed: int = 0) -> float:
    """Return the most that a harsher record, the node's autonomy or its current needs.

    See margin.py.
    """
    for_weather = max(_under_allowances(site, allowed).values())
    return greatest_need(site, fixed_needs(site) | {Need.OUTAGES: for_weather})[1]


def hardest_allowance(site: Site, allowed: int = 0) -> Allowance:
    """Return the allowance for harsher years that needs the largest battery."""
    if len(allowances := allowances_for(site.harvest)) == 1:
        return allowances[0]
    batteries = _under_allowances(site, allowed)
    return max(batteries, key=lambda allowance: batteries[allowance])


def _under_allowances(site: Site, allowed: int) -> dict[Allowance, float]:
    return {
        each: each.battery_for(
            _minimum_capacity(site.harsher(each), allowed) + site.room_for_a_report
        )
        for each in allowances_for(site.harvest)
    }


def fixed_needs(site: Site) -> dict[Need, float]:
    """Return the batteries to recommend for the needs that do not depend on the weather."""
    for_autonomy = site.for_autonomy and HEADROOM * (site.for_autonomy + site.room_for_a_report)
    return {Need.CURRENT: site.for_current, Need.AUTONOMY: for_autonomy}


def silent_outages(site: Site, battery: float) -> int:
    """Return the outage slots of a node that spends nothing extra."""
    site = site.for_battery(battery)
    run = steady_silent_run(make_circuit(battery, site.hardware), site.harvest.energy)
    return int(run.is_outage.sum())


def unavoidable_outages(site: Site, battery: float) -> Outages:
    """Return the outages that no policy can avoid, on a site that has not been made to repeat."""
    site = site.for_battery(battery)
    once = run_silent(make_circuit(battery, site.hardware), site.harvest.energy, battery)
    return Outages(int(once.is_outage.sum()), silent_outages(site.repeating(), battery))


def cause_of_capacity(site: Site) -> Cause:
    """Return what sets the least battery: frost, heat, the charger's limit, or else the dark.

    Each of the first three is lifted in turn, and the one that saves most is blamed, if it saves
    enough (`TO_BLAME`).
    """
    charger = site.harvest.charger
    unlimited = charger._replace(limit=math.inf, limit_per_battery=math.inf)
    without = {
        Cause.FROST: (charger.coldest, charger._replace(coldest=-math.inf)),
        Cause.HEAT: (charger.hottest, charger._replace(hottest=math.inf)),
        Cause.CHARGER: (min(charger.limit, charger.limit_per_battery), unlimited),
    }
    capacities = {
        cause: _minimum_capacity(site.with_harvest(replace(site.harvest, charger=freer)), 0)
        for cause, (limit, freer) in without.items()
        if math.isfinite(limit)
    }
    capacities = {Cause.DARK: TO_BLAME * _minimum_capacity(site, 0), **capacities}
    return min(capacities, key=lambda cause: capacities[cause])


def _minimum_capacity(site: Site, allowed: int) -> float:
    for_none = _at_its_own_limit(
        site, lambda s: find_minimum_capacity(s.hardware, s.harvest.energy).battery
    )
    # A search for some outages rounds up, and so can pass the exact battery for none.
    return min(_allowing(site, allowed, for_none), for_none) if allowed else for_none


def _allowing(site: Site, allowed: int, for_none: float) -> float:
    """Return the least battery with so many outage slots, given the battery `for_none`."""

    def is_enough(battery: float) -> bool:
        return silent_outages(site, battery) <= allowed

    ladder, negligible = ladder_of(site), NEGLIGIBLE_BATTERY * site.mean_load
    if site.waits_to_restart and for_none < math.inf:
        # A larger battery waits longer, so one that is enough may lie below one that is not.
        enough = ladder.round_up(for_none)
        while enough > negligible and is_enough(smaller := ladder.round_up(STEP_DOWN * enough)):
            enough = smaller
        return enough if enough > negligible else 0.0
    if is_enough(negligible):
        return 0.0
    if not (site.waits_to_restart or is_enough(_whole_harvest(site))):
        return math.inf
    return ladder.least_enough(is_enough, negligible, _whole_harvest(site)) or math.inf


def _at_its_own_limit(site: Site, need_of: Callable[[Site], float]) -> float:
    """Return the least battery that holds what the site needs at
    that battery's own charge limit.
    """
    if site.harvest.charger.limit_per_battery == math.inf:
        return need_of(site)

    def is_enough(battery: float) -> bool:
        return need_of(site.for_battery(battery)) <= battery

    unlimited = need_of(site.for_battery(math.inf))
    if unlimited in (0, math.inf) or is_enough(unlimited):
        return unlimited
    return least_enough(is_enough, unlimited, MOST_FOR_CHARGING * unlimited, 5) or math.inf


def _whole_harvest(site: Site) -> float:
    return max(float(site.harvest.energy.sum()), site.mean_load)


def _years(site: Site) -> tuple[Year, ...]:
    def least_in(slots: range) -> float:
        need = _at_its_own_limit(site, lambda s: need_within(s.hardware, s.harvest.energy, slots))
        return _least_for(site, need)

    return tuple(Year(year, least_in(slots)) for year, slots in site.harvest.calendar_years)


def _shortfall(site: Site, allowed: int) -> Shortfall:
    def is_enough(panel: float) -> bool:
        return _minimum_capacity(site.with_panel(panel), allowed) < math.inf

    panel = (
        least_enough(is_enough, 1, LARGEST_PANEL_FOR_ADVICE, 2)
        if site.harvest.energy.any()
        else None
    )
    cause = cause_of_capacity(site if panel else site.with_panel(LARGEST_PANEL_FOR_ADVICE))
    # So large a battery would wait for ever to restart, and a smaller one would not.
    circuit = make_circuit(_whole_harvest(site), site.hardware)._replace(restart=0.0)
    outages = steady_silent_run(circuit, site.harvest.energy).is_outage.sum()
    return Shortfall(int(outages), panel, cause)
