"""The search for the smallest battery on a trace. Sizes are in the node's unit, such as mAh."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lookahead.deployment.calendar import years_of
from lookahead.deployment.node_units import Outcome
from lookahead.deployment.site import Setup
from lookahead.deployment.sizing.targets import Target
from lookahead.deployment.sizing.trials import Trials
from lookahead.simulation.floor import Floor, find_floor, need_within, silent_steady_state
from lookahead.studies.searches import first_to_reach, least_enough, round_up, too_small_to_earn
from lookahead.system import SNR_RANGE

DIGITS = 3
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
    """A battery, the policy that does best with it, and that policy's outcome."""

    size: float
    policy: str
    outcome: Outcome


class Shortfall(NamedTuple):
    """The outage slots with any battery, and how many times the harvest would meet the target."""

    outages: int
    panel: float | None


@dataclass(frozen=True)
class Search:
    """What a search found.

    floor, years: for a target of outages, the battery for none, in energy, and each year's size.
    least: the size below which no policy can keep within the outages.
    shortfall: set if no size can.
    answer: the smallest battery that meets the target. A size of 0 means that it needs none.
    best: where there is no answer, the battery that comes nearest.
    ceiling: the service of the mean harvest spent evenly, which no policy can keep up.
    from_full: the outcome of the answer or the best in `replay`, by policy.
    larger_miss: a larger battery than the answer, which does not meet the target.
    """

    setup: Setup
    target: Target
    floor: Floor | None = None
    years: tuple[Year, ...] = ()
    least: float | None = None
    shortfall: Shortfall | None = None
    answer: Trial | None = None
    best: Trial | None = None
    ceiling: float = math.inf
    from_full: dict[str, Outcome] | None = None
    larger_miss: Trial | None = None


def search_battery(setup: Setup, target: Target) -> Search:
    """The battery of `setup` is ignored."""
    search = Search(setup, target, ceiling=_ceiling(setup))
    if target.outages is not None:
        search = _with_floor(search, target.outages)
        if search.shortfall:
            return search
    out_of_reach = (target.service or 0) > search.ceiling
    # A full start must not carry the node through its outages or its worst days.
    steady = target.outages is not None or target.over != "mean" or out_of_reach
    trials = Trials(setup, target, steady)

    negligible, largest = _range(setup)
    smallest = max(search.least or 0, negligible)
    if target.service and not (setup.hardware.bypass or setup.units.task or out_of_reach):
        too_small = too_small_to_earn(target.service, setup.gamma)
        smallest = max(smallest, too_small / setup.units.energy_per_size)
    tried = first_to_reach(
        target.service or 0,
        passes=lambda size: trials.passing_policy(size) is not None,
        score=lambda size: trials.most_service(size, within_outages=True),
        hope=lambda size: trials.most_service(size, within_outages=False),
        span=(smallest, max(largest, smallest)),
        digits=DIGITS,
    )
    passing = [size for size in tried if trials.passing_policy(size)]
    chosen = _trial(trials, passing[0] if passing else _nearest(trials, tried))
    # The smallest size that is tried is a bound of the search, and stands for no battery at all.
    is_none = chosen.size == tried[0] and smallest == negligible
    told = chosen._replace(size=0.0) if is_none else chosen
    if passing:
        larger = _larger_miss(trials, chosen.size, SOME_BATTERIES if is_none else LARGER_BATTERIES)
        search = replace(search, answer=told, larger_miss=larger)
    else:
        search = replace(search, best=told)
    from_full = {name: trials.from_full(chosen.size, name) for name in trials.policies}
    return replace(search, from_full=from_full)


def _range(setup: Setup) -> tuple[float, float]:
    """A size that is as good as none, and one that holds the whole harvest."""
    energy, unit = setup.harvest.energy, setup.units.energy_per_size
    negligible = max(NEGLIGIBLE * float(energy.mean()), 2 * SNR_RANGE[0] / setup.gamma)
    if setup.hardware.idle:
        negligible = min(negligible, NEGLIGIBLE * setup.hardware.idle)
    return negligible / unit, max(float(energy.sum()), 1 / setup.gamma) / unit


def _ceiling(setup: Setup) -> float:
    spare = min(float(setup.harvest.energy.mean()), setup.hardware.peak)
    return float(setup.units.service(np.array([spare]), np.array([False]), setup.gamma)[0])


def _with_floor(search: Search, allowed: int) -> Search:
    setup = search.setup
    energy, unit = setup.harvest.energy, setup.units.energy_per_size
    floor = find_floor(setup.hardware, energy)
    if floor.battery < math.inf:
        needs = (
            Year(year, round_up(need_within(setup.hardware, energy, slots) / unit, DIGITS))
            for year, slots in years_of(setup.harvest.grid)
        )
        search = replace(search, floor=floor, years=tuple(needs))
    if (least := _least(setup, allowed)) is not None:
        return replace(search, least=least)

    def is_enough(panel: float) -> bool:
        return _least(setup.with_panel(panel), allowed, exact=False) is not None

    panel = least_enough(is_enough, 1, LARGEST_PANEL, 2) if energy.any() else None
    return replace(search, shortfall=Shortfall(_silent_outages(setup, _range(setup)[1]), panel))


def _least(setup: Setup, allowed: int, exact: bool = True) -> float | None:
    """The least size with which a node that spends nothing keeps within so many outage slots."""
    floor = find_floor(setup.hardware, setup.harvest.energy).battery / setup.units.energy_per_size
    if not allowed:
        return round_up(floor, DIGITS) if floor < math.inf else None
    negligible, largest = _range(setup)

    def is_enough(size: float) -> bool:
        return _silent_outages(setup, size) <= allowed

    if is_enough(negligible):
        return 0.0
    return least_enough(is_enough, negligible if exact else largest, largest, DIGITS)


def _silent_outages(setup: Setup, size: float) -> int:
    circuit = setup.circuit._replace(battery=size * setup.units.energy_per_size)
    return int(silent_steady_state(circuit, setup.harvest.energy)[1].sum())


def _nearest(trials: Trials, tried: list[float]) -> float:
    """The smallest of these sizes that is as good as the best."""
    scores = {size: trials.most_service(size, within_outages=True) for size in tried}
    return next(size for size in tried if scores[size] >= (1 - NEAR_BEST) * max(scores.values()))


def _trial(trials: Trials, size: float) -> Trial:
    """With the policy that passes, or else the one that comes nearest."""

    def merit(policy: str) -> tuple[bool, float]:
        outcome = trials.outcome(size, policy)
        return trials.target.allows_outages_of(outcome), trials.target.service_of(outcome)

    policy = trials.passing_policy(size) or max(trials.policies, key=merit)
    return Trial(size, policy, trials.outcome(size, policy))


def _larger_miss(trials: Trials, size: float, factors: tuple[float, ...]) -> Trial | None:
    """Throughput can fall as the battery grows. The controller's outages cannot rise."""
    if not trials.target.service:
        return None
    larger = (round_up(factor * size, DIGITS) for factor in factors)
    return next((_trial(trials, each) for each in larger if not trials.passing_policy(each)), None)
