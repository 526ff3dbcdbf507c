"""The search for the smallest battery on a trace. Every battery here is an energy.

Throughput can fall as the battery grows, since a larger one leaks more and tempts the policy to
spend. Bisection alone could therefore pass over the answer, so `first_to_reach` in
studies/searches.py also probes between the sizes that failed.

For a mean throughput alone, each run starts with a full battery. For any other target it starts as
the record leaves the battery, which trials.py explains.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lookahead.deployment.margin import HEADROOM, Allowance, allowance_for_throughput
from lookahead.deployment.node_units import Score
from lookahead.deployment.site import Site
from lookahead.deployment.sizing.capacities import (
    NEGLIGIBLE_BATTERY,
    Capacities,
    Need,
    Outages,
    Shortfall,
    find_capacities,
    fixed_needs,
    greatest_need,
    hardest_allowance,
    ladder_of,
    unavoidable_outages,
)
from lookahead.deployment.sizing.duty import Duty, duty_of
from lookahead.deployment.sizing.ladder import ORDER_DIGITS
from lookahead.deployment.sizing.targets import Target
from lookahead.deployment.sizing.trials import Trials
from lookahead.studies.searches import too_small_to_earn
from lookahead.system import SNR_RANGE

# These multiples of the answer are tried too, to warn if a larger battery misses the target.
LARGER_BATTERIES = (1.1, 1.25, 1.5, 2, 3)
# If the target needs no battery, these multiples of a negligible one are tried instead.
SOME_BATTERIES = (1e3, 1e4, 1e5, 1e6)
NEAR_BEST = 1e-3  # a battery that comes within this fraction of the best service is as good
# The largest battery that is tried for a duller year, in times the least. A larger one would only
# store the summer for the winter of a year that is dull on every day, as no real year is.
FURTHEST = 8


class Trial(NamedTuple):
    """A battery, the policy that does best with it, and that policy's score."""

    battery: float
    policy: str
    score: Score


class OwnBattery(NamedTuple):
    """The node's own battery, and the outages that it cannot avoid.

    Attributes:
        is_large_enough: Whether it holds the answer. It can then meet the target by using just so
            much.
        meets_target: Whether a policy that is set up for all of it does.
    """

    battery: float
    is_large_enough: bool
    meets_target: bool
    outages: Outages


@dataclass(frozen=True)
class Search:
    """What a search for a battery found.

    Attributes:
        capacities: The batteries that a limit on outages needs.
        shortfall: Given in place of `capacities`, if no battery is enough.
        answer: The smallest battery that meets the target. A battery of 0 means that it needs none.
        recommended: The battery for years that are not on record, or None if none would do for
            them.
        least_for, recommended_for: The need that sets each of those two batteries.
        to_order: The recommended battery rounded up further, if that still meets the target.
        duty: What the recommended battery goes through, or else the answer. It needs a `Node`.
        allowance: How much harsher than the record the other years were taken to be. It is None if
            a battery with that allowance would miss the target on this record.
        misses_dull_years: Whether no battery reached the throughput in such a year.
        best: If there is no answer, the battery that comes nearest.
        ceiling: The service of the mean harvest spent evenly, which no policy can sustain.
        from_full: For a throughput, the score that `replay` gives with the answer or with `best`.
        larger_miss: A battery larger than the answer that does not meet the target.
        under_controller: For a throughput, the controller's score with the battery to order.
    """

    site: Site
    target: Target
    window: int | float = 0
    capacities: Capacities | None = None
    shortfall: Shortfall | None = None
    answer: Trial | None = None
    recommended: float | None = None
    least_for: Need | None = None
    recommended_for: Need | None = None
    to_order: float | None = None
    duty: Duty | None = None
    allowance: Allowance | None = None
    misses_dull_years: bool = False
    own: OwnBattery | None = None
    best: Trial | None = None
    ceiling: float = math.inf
    from_full: Score | None = None
    larger_miss: Trial | None = None
    under_controller: Score | None = None


def search_battery(
    site: Site, gamma: float, window: int | float, target: Target, own: float | None
) -> Search:
    """Search for the battery that meets the target,
    and judge the node's `own` battery if it has one.
    """
    site = site.for_battery(math.inf)  # each battery that is tried brings its own charge limit
    search = Search(site.repeating(), target, window, ceiling=_ceiling(site, gamma))
    if target.outages is not None:
        capacities = find_capacities(search.site, target.outages)
        if isinstance(capacities, Shortfall):
            return replace(search, shortfall=capacities)
        search = replace(search, capacities=capacities)
    out_of_reach = (target.service or 0) > search.ceiling
    # A full start must not carry the node through its outages or its worst days.
    steady = target.outages is not None or target.over != "mean" or out_of_reach
    trials = Trials(site, gamma, window, target, steady)

    search = _with_answer(search, trials)
    if search.answer is None:
        return search
    search = _with_recommendation(search, trials, search.answer.battery)
    if search.recommended:
        to_order = _to_order(trials, search.recommended)
        search = replace(search, to_order=to_order)
        if target.service and trials.can_export:
            search = replace(search, under_controller=trials.score(to_order, "controller"))
    named = search.recommended or (search.answer.battery if search.answer else 0)
    if named and site.specs:
        setup = search.site.setup(named, gamma, window)
        search = replace(search, duty=duty_of(setup, site.specs.storage.usable_fraction))
    return replace(search, own=None if own is None else _judged(search, trials, own))


def _with_answer(search: Search, trials: Trials) -> Search:
    site, target = trials.site, search.target
    negligible, largest = _bounds(site, trials.gamma)
    smallest = max(search.capacities.least if search.capacities else site.for_current, negligible)
    draws_only_on_battery = not (site.hardware.bypass or site.purpose.task)
    if target.service and draws_only_on_battery and target.service <= search.ceiling:
        smallest = max(smallest, too_small_to_earn(target.service, trials.gamma))
    ladder = ladder_of(site)
    if not target.service and trials.passes(ladder.round_up(smallest)):
        tried = [ladder.round_up(smallest)]
    else:
        tried = ladder.first_to_reach(
            target.service or 0,
            passes=trials.passes,
            score=trials.service,
            upper_score=trials.upper_score,
            span=(negligible, max(largest, smallest)),
            smallest=smallest,
        )
    passing = list(filter(trials.passes, tried))
    chosen = _trial(trials, passing[0] if passing else _nearest(trials, tried))
    if target.service:
        search = replace(search, from_full=trials.from_full(chosen.battery, chosen.policy))

    # The smallest battery that is tried is a bound of the search, and stands for none at all.
    needs_none = chosen.battery == tried[0] and smallest == negligible
    named = chosen._replace(battery=0.0) if needs_none else chosen
    if not passing:
        return replace(search, best=named)
    factors = SOME_BATTERIES if needs_none else LARGER_BATTERIES
    larger = _first_miss(trials, [ladder.round_up(factor * chosen.battery) for factor in factors])
    asked = Need.THROUGHPUT if target.service else Need.OUTAGES
    need, _ = greatest_need(site, {Need.CURRENT: site.for_current, asked: named.battery})
    return replace(search, answer=named, least_for=need, larger_miss=larger)


def _with_recommendation(search: Search, trials: Trials, least: float) -> Search:
    """Add the recommended battery:
    the larger of what outages and throughput need in a harsher year.
    """
    site, target = trials.site, search.target
    recommended = (
        max(search.capacities.recommended, search.capacities.least) if search.capacities else 0.0
    )
    search = replace(search, allowance=hardest_allowance(search.site, target.outages or 0))
    if recommended == math.inf or (site.mean_load and site.harvest.hides_nights):
        return search
    needs = fixed_needs(site) | {Need.OUTAGES: recommended}
    if not target.service:
        return replace(
            search, recommended=recommended, recommended_for=greatest_need(site, needs)[0]
        )

    duller = allowance_for_throughput(search.site.harvest, target.over)
    deployed, on_record = _as_deployed(trials, least)
    needed = _least_in(deployed.on(site.harsher(duller)), on_record)
    enough = max(on_record if needed is None else needed, site.for_autonomy)
    for_throughput = ladder_of(site).round_up(max(duller.battery_for(enough), least))
    if for_throughput >= recommended:
        recommended, search = for_throughput, replace(search, allowance=duller)
    need, _ = greatest_need(site, needs | {Need.THROUGHPUT: for_throughput})
    search = replace(search, recommended_for=need)
    # Throughput can fall as the battery grows, so the recommendation is held to the target too.
    if recommended and not (recommended < math.inf and trials.passes(recommended)):
        return replace(search, recommended=least, allowance=None)
    return replace(search, recommended=recommended, misses_dull_years=needed is None)


def _to_order(trials: Trials, recommended: float) -> float:
    rounded = ladder_of(trials.site).round_up(recommended, ORDER_DIGITS)
    may_do_worse = trials.target.service or (trials.target.outages and trials.site.waits_to_restart)
    return recommended if may_do_worse and not trials.passes(rounded) else rounded


def _as_deployed(trials: Trials, least: float) -> tuple[Trials, float]:
    """Return the trials of the policies that the node may run,
    and their least battery for this record.

    That is the controller alone, if it can meet the target: `export` writes no other policy, and no
    other keeps the autonomy. But a question with a window is about the look-ahead policy.
    """
    if least and trials.can_export and not trials.window:
        controller, largest = trials.of_the_controller(), _bounds(trials.site, trials.gamma)[1]
        if enough := ladder_of(trials.site).least_enough(controller.passes, least, largest):
            return controller, max(enough, least)
    return trials, least


def _least_in(harsher: Trials, least: float) -> float | None:
    """Return the least battery for the target in a harsher year, given the `least` for this one.

    It is 0 if energy does not count, as the target needs no battery or the current needs more.
    """
    site, ladder = harsher.site, ladder_of(harsher.site)
    negligible, largest = _bounds(site, harsher.gamma)
    if (harsher.target.service or 0) > _ceiling(site, harsher.gamma):
        return None
    smallest = least
    if least <= ladder.round_up(site.for_current):
        smallest = max(site.for_current / HEADROOM, negligible)
        if harsher.passes(smallest):
            return 0.0
    return ladder.least_enough(harsher.passes, smallest, FURTHEST * least or largest)


def _judged(search: Search, trials: Trials, own: float) -> OwnBattery:
    is_large_enough = search.answer is not None and own >= search.answer.battery * (1 - 1e-12)
    meets_target = is_large_enough and (not search.target.service or trials.passes(own))
    return OwnBattery(own, is_large_enough, meets_target, unavoidable_outages(trials.site, own))


def _bounds(site: Site, gamma: float) -> tuple[float, float]:
    """Return a battery that is as good as none, and one that holds the whole harvest."""
    energy = site.harvest.energy
    negligible = max(NEGLIGIBLE_BATTERY * float(energy.mean()), 2 * SNR_RANGE[0] / gamma)
    if site.mean_load:
        negligible = min(negligible, NEGLIGIBLE_BATTERY * site.mean_load)
    return negligible, max(float(energy.sum()), 1 / gamma)


def _ceiling(site: Site, gamma: float) -> float:
    spare = min(float(site.harvest.energy.mean()), site.hardware.peak)
    return float(site.purpose.service(np.array([spare]), np.array([False]), gamma)[0])


def _nearest(trials: Trials, tried: list[float]) -> float:
    """Return the smallest of these batteries that is as good as the best."""
    services = list(map(trials.service, tried))
    near_best = (1 - NEAR_BEST) * max(services)
    return next(b for b, service in zip(tried, services, strict=True) if service >= near_best)


def _trial(trials: Trials, battery: float) -> Trial:
    """Return the trial of this battery,
    under the policy that passes or else the one that comes nearest.
    """

    def merit(policy: str) -> tuple[bool, float]:
        score = trials.score(battery, policy)
        return trials.target.allows_outages_of(score), trials.target.service_of(score)

    policy = trials.passing_policy(battery) or max(trials.policies, key=merit)
    return Trial(battery, policy, trials.score(battery, policy))


def _first_miss(trials: Trials, larger: list[float]) -> Trial | None:
    """Return the first of these larger batteries that misses the target, if any does.

    Only a throughput can be missed, as the controller's outages never rise with the battery.
    """
    if not trials.target.service:
        return None
    return next((_trial(trials, each) for each in larger if not trials.passes(each)), None)
