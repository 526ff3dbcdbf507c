"""How each policy does with one battery."""

import math
from copy import copy
from dataclasses import replace
from functools import cache

import numpy as np

from lookahead._support.validate import Array
from lookahead.deployment.node_units import Score
from lookahead.deployment.site import Setup, Site
from lookahead.deployment.sizing.targets import Target
from lookahead.simulation.minimum_capacity import reserves_of
from lookahead.simulation.policy import Policy
from lookahead.simulation.silent import steady_silent_run
from lookahead.simulation.simulator import run_policy

# A run is steady if the battery ends lower than it began by less than this fraction of the harvest.
DRIFT = 1e-4
PASSES = 6  # the most runs through the record in search of a steady one
OPENING_YEARS = 2  # of a long record, which are run first to rule a battery out


class Trials:
    """Runs the policies with any battery, each only once.

    The look-ahead policy is always tried, and so is the controller if the node has a required load.
    The target only sets their order, so a looser target loses no way to meet it.
    With `steady`, a run starts as the record leaves the battery, and otherwise from full.
    """

    def __init__(
        self, site: Site, gamma: float, window: int | float, target: Target, steady: bool
    ) -> None:
        self.site, self.gamma, self.window = site, gamma, window
        self.target, self.steady = target, steady
        self.policies = ["lookahead"]
        if site.mean_load:
            self.policies.insert(1 if target.outages is None else 0, "controller")
        self.score, self._at_best = cache(self._score), cache(self._score_at_best)

    def on(self, site: Site) -> "Trials":
        """Return the same trials on another site."""
        there = Trials(site, self.gamma, self.window, self.target, self.steady)
        there.policies = self.policies
        return there

    @property
    def can_export(self) -> bool:
        return self.site.specs is not None and "controller" in self.policies

    def of_the_controller(self) -> "Trials":
        """Return the same trials with that policy alone. They share their scores."""
        alone = copy(self)
        alone.policies = ["controller"]
        return alone

    def _repeating(self, battery: float) -> Setup:
        return self.site.repeating().setup(battery, self.gamma, self.window)

    def _score(self, battery: float, policy: str) -> Score:
        if not self.steady:
            return self.from_full(battery, policy)
        setup = self._repeating(battery)
        if not setup.purpose.has_choice:
            run = steady_silent_run(setup.circuit, setup.harvest.energy)
            return setup.score(setup.silent(run.start, run.starts_out))
        return _steady(setup, setup.controller() if policy == "controller" else setup.policy())

    def _score_at_best(self, battery: float, policy: str) -> Score:
        """Return the score, or one that is no worse and still misses the target.

        The look-ahead policy is slow, and on a long record most batteries that fail do so early.
        """
        setup = self._repeating(battery)
        is_long = setup.harvest.years >= 2 * OPENING_YEARS
        if self.steady and policy == "lookahead" and is_long and setup.purpose.has_choice:
            opening = _opening(setup, setup.policy())
            if not self.target.is_met_by(opening):
                return opening
        return self.score(battery, policy)

    def from_full(self, battery: float, policy: str) -> Score:
        """Return the score from a full battery, as `replay` and `sweep` give it."""
        setup = self.site.setup(battery, self.gamma, self.window)
        run = setup.run(setup.controller()) if policy == "controller" else setup.lookahead()
        return setup.score(run)

    def passing_policy(self, battery: float) -> str | None:
        for name in self.policies:
            if self.target.is_met_by(self._at_best(battery, name)):
                return name
        return None

    def passes(self, battery: float) -> bool:
        return self.passing_policy(battery) is not None

    def service(self, battery: float) -> float:
        """Return the most that a policy gives within the outages,
        or 0 if none keeps within them.
        """
        target = self.target
        within = (p for p in self.policies if target.allows_outages_of(self._at_best(battery, p)))
        scores = filter(target.allows_outages_of, (self.score(battery, name) for name in within))
        return max(map(target.service_of, scores), default=0.0)

    def upper_score(self, battery: float) -> float:
        """Return a service that no policy exceeds with this battery, whatever its outages."""
        return max(self.target.service_of(self._at_best(battery, name)) for name in self.policies)


def _wrapping_round(setup: Setup, policy: Policy) -> tuple[Array, Array | None]:
    """Return the harvest and the forecast, with the start of the next round for the window to see.

    The policy then does not empty the battery at the end.
    """
    energy, forecast = setup.harvest.energy, setup.harvest.forecast
    longer = energy.size + int(policy.window) + 1
    return np.resize(energy, longer), None if forecast is None else np.resize(forecast, longer)


def _opening(setup: Setup, policy: Policy) -> Score:
    """Return the score of the record's first years.

    The whole record can only add outages and worse days.
    """
    size = setup.harvest.energy.size
    slots = int(size * OPENING_YEARS / setup.harvest.years)
    run = run_policy(policy, *_wrapping_round(setup, policy), slots=slots)
    spent, is_outage = (np.pad(part, (0, size - slots)) for part in (run.spent, run.is_outage))
    score = setup.score_within(replace(run, spent=spent, is_outage=is_outage), range(slots))
    return score._replace(mean=math.inf)


def _steady(setup: Setup, policy: Policy) -> Score:
    """Return the score from a start that the trace itself pays for.

    The trace is taken to repeat. The battery starts full, and then at the level at which the last
    pass ended, until it ends no lower than it began. The policy starts each pass knowing nothing.
    The mean is that of the last pass. Outages and the worst spans count from the first too.
    """
    # No pass starts lower than a node that keeps its reserve can be.
    lowest_start = reserves_of(setup.circuit, setup.harvest.energy)[0]
    (energy, forecast), slots = _wrapping_round(setup, policy), setup.harvest.energy.size
    start, starts_out, runs = setup.battery, False, []
    for number in range(PASSES):
        run = run_policy(policy, energy, forecast, start=start, starts_out=starts_out, slots=slots)
        runs.append(run)
        if run.energy.stored >= -DRIFT * run.energy.harvested:
            break
        end = start + run.energy.stored
        if number:  # a battery that only sinks would take many passes to get to where it ends up
            sunk = end - run.lowest_level if number < PASSES - 2 else 0.0
            end = max(sunk, min(lowest_start, end))
        start, starts_out = end, bool(run.is_outage[-1])
    last = setup.score(replace(run, outages=max(runs[0].outages, run.outages)))
    if len(runs) == 1:
        return last
    first = setup.score(runs[0])
    return last._replace(
        worst_month=_lower(first.worst_month, last.worst_month),
        worst_day=_lower(first.worst_day, last.worst_day),
    )


def _lower(first: float | None, second: float | None) -> float | None:
    return None if first is None or second is None else min(first, second)
