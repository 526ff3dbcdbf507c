"""The search for the smallest battery on a trace. Every battery here is an energy."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lookahead.deployment.calendar import years_of
from lookahead.deployment.harvest import Harvest
from lookahead.deployment.node_units import Score
from lookahead.deployment.site import Site
from lookahead.deployment.sizing.ladder import Ladder
from lookahead.deployment.sizing.targets import Target
from lookahead.deployment.sizing.trials import Trials
from lookahead.simulation.floor import Floor, find_floor, need_within, silent_steady_state
from lookahead.studies.searches import least_enough, too_small_to_earn
from lookahead.system import SNR_RANGE
from lookahead.system.physics import make_circuit

NEGLIGIBLE = 1e-4  # of the mean harvest of a slot: a battery this small stands for none
LARGER_BATTERIES = (1.1, 1.25, 1.5, 2, 3)  # times the answer, which are tried too
SOME_BATTERIES = (1e3, 1e4, 1e5, 1e6)  # in their place, times a negligible one
LARGEST_PANEL = 1e6  # times the one given
NEAR_BEST = 1e-3  # a battery that comes within this share of the best service is as good


class Year(NamedTuple):
    """A calendar year, or None for a typical one, and the least battery that carries it."""

    year: int | None
    least: float


class Trial(NamedTuple):
    """A battery, the policy that does best with it, and that policy's score."""

    battery: float
    policy: str
    score: Score


class Shortfall(NamedTuple):
    """The outage slots with any battery, and how many times the harvest would meet the target."""

    outages: int
    panel: float | None


@dataclass(frozen=True)
class Search:
    """What a search found.

    floor, years: for a target of outages, the battery for none, and that of each year.
    least: the battery below which no policy can keep within the outages.
    if_dark, if_frozen: `least` if the slots that were filled had no harvest, and if there was
        frost wherever the temperature is unknown. They are infinite if no battery would do.
    shortfall: set if no battery can.
    answer: the smallest battery that meets the target. A battery of 0 means that it needs none.
    best: where there is no answer, the battery that comes nearest.
    ceiling: the service of the mean harvest spent evenly, which no policy can keep up.
    from_full: the score of the answer or the best in `replay`, by policy.
    larger_miss: a larger battery than the answer, which does not meet the target.
    """

    site: Site
    target: Target
    floor: Floor | None = None
    years: tuple[Year, ...] = ()
    least: float | None = None
    if_dark: float | None = None
    if_frozen: float | None = None
    shortfall: Shortfall | None = None
    answer: Trial | None = None
    best: Trial | None = None
    ceiling: float = math.inf
    from_full: dict[str, Score] | None = None
    larger_miss: Trial | None = None


def search_battery(site: Site, gamma: float, window: int | float, target: Target) -> Search:
    bounds = _bounds(site, gamma)
    search = Search(site.repeating(), target, ceiling=_ceiling(site, gamma))
    if target.outages is not None:
        search = _with_floor(search, gamma, target.outages)
        if search.shortfall:
            return search
    out_of_reach = (target.service or 0) > search.ceiling
    # A full start must not carry the node through its outages or its worst days.
    steady = target.outages is not None or target.over != "mean" or out_of_reach
    trials = Trials(lambda battery: site.setup(battery, gamma, window), target, steady)

    smallest = max(search.least or 0, bounds.negligible)
    spends_only_from_store = not (site.hardware.bypass or site.units.task)
    if target.service and spends_only_from_store and not out_of_reach:
        smallest = max(smallest, too_small_to_earn(target.service, gamma))
    ladder = ladder_of(site)
    tried = ladder.first_to_reach(
        target.service or 0,
        passes=lambda battery: trials.passing_policy(battery) is not None,
        score=lambda battery: trials.most_service(battery, within_outages=True),
        hope=lambda battery: trials.most_service(battery, within_outages=False),
        span=(smallest, max(bounds.largest, smallest)),
    )
    passing = [battery for battery in tried if trials.passing_policy(battery)]
    chosen = _trial(trials, passing[0] if passing else _nearest(trials, tried))
    from_full = {name: trials.from_full(chosen.battery, name) for name in trials.policies}

    # The smallest battery that is tried is a bound of the search, and stands for none at all.
    needs_none = chosen.battery == tried[0] and smallest == bounds.negligible
    named = chosen._replace(battery=0.0) if needs_none else chosen
    if not passing:
        return replace(search, best=named, from_full=from_full)
    factors = SOME_BATTERIES if needs_none else LARGER_BATTERIES
    larger = _first_miss(trials, [ladder.round_up(factor * chosen.battery) for factor in factors])
    return replace(search, answer=named, larger_miss=larger, from_full=from_full)


def ladder_of(site: Site) -> Ladder:
    return Ladder(site.units.energy_per_size)


class _Bounds(NamedTuple):
    """A battery that is as good as none, and one that holds the whole harvest."""

    negligible: float
    largest: float


def _bounds(site: Site, gamma: float) -> _Bounds:
    energy = site.harvest.energy
    negligible = max(NEGLIGIBLE * float(energy.mean()), 2 * SNR_RANGE[0] / gamma)
    if site.hardware.idle:
        negligible = min(negligible, NEGLIGIBLE * site.hardware.idle)
    return _Bounds(negligible, max(float(energy.sum()), 1 / gamma))


def _ceiling(site: Site, gamma: float) -> float:
    spare = min(float(site.harvest.energy.mean()), site.hardware.peak)
    return float(site.units.service(np.array([spare]), np.array([False]), gamma)[0])


def _with_floor(search: Search, gamma: float, allowed: int) -> Search:
    site, energy = search.site, search.site.harvest.energy
    floor = find_floor(site.hardware, energy)
    if floor.battery < math.inf:
        needs = (
            Year(year, ladder_of(site).round_up(need_within(site.hardware, energy, slots)))
            for year, slots in years_of(site.harvest.grid)
        )
        search = replace(search, floor=floor, years=tuple(needs))

    def least_for(harvest: Harvest) -> float | None:
        if harvest is site.harvest:  # it has no such holes
            return None
        least = _least(site.with_harvest(harvest), gamma, allowed)
        return math.inf if least is None else least

    if (least := _least(site, gamma, allowed)) is not None:
        dark, frozen = site.harvest.with_holes_dark(), site.harvest.with_holes_frozen()
        return replace(search, least=least, if_dark=least_for(dark), if_frozen=least_for(frozen))

    def is_enough(panel: float) -> bool:
        return _least(site.with_panel(panel), gamma, allowed, exact=False) is not None

    panel = least_enough(is_enough, 1, LARGEST_PANEL, 2) if energy.any() else None
    outages = _silent_outages(site, _bounds(site, gamma).largest)
    return replace(search, shortfall=Shortfall(outages, panel))


def _least(site: Site, gamma: float, allowed: int, exact: bool = True) -> float | None:
    """The least battery with which a node that spends nothing keeps within so many outage slots."""
    ladder = ladder_of(site)
    if not allowed:
        floor = find_floor(site.hardware, site.harvest.energy).battery
        return ladder.round_up(floor) if floor < math.inf else None
    negligible, largest = _bounds(site, gamma)

    def is_enough(battery: float) -> bool:
        return _silent_outages(site, battery) <= allowed

    if is_enough(negligible):
        return 0.0
    return ladder.least_enough(is_enough, negligible if exact else largest, largest)


def _silent_outages(site: Site, battery: float) -> int:
    _, is_outage = silent_steady_state(make_circuit(battery, site.hardware), site.harvest.energy)
    return int(is_outage.sum())


def _nearest(trials: Trials, tried: list[float]) -> float:
    """The smallest of these batteries that is as good as the best."""
    services = [trials.most_service(battery, within_outages=True) for battery in tried]
    near_best = (1 - NEAR_BEST) * max(services)
    return next(b for b, service in zip(tried, services, strict=True) if service >= near_best)


def _trial(trials: Trials, battery: float) -> Trial:
    """With the policy that passes, or else the one that comes nearest."""

    def merit(policy: str) -> tuple[bool, float]:
        score = trials.score(battery, policy)
        return trials.target.allows_outages_of(score), trials.target.service_of(score)

    policy = trials.passing_policy(battery) or max(trials.policies, key=merit)
    return Trial(battery, policy, trials.score(battery, policy))


def _first_miss(trials: Trials, larger: list[float]) -> Trial | None:
    """Throughput can fall as the battery grows. The controller's outages cannot rise."""
    if not trials.target.service:
        return None
    return next((_trial(trials, each) for each in larger if not trials.passing_policy(each)), None)
