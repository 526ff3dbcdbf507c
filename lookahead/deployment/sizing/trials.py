"""How each policy does with one battery."""

from dataclasses import replace
from functools import cache

import numpy as np

from lookahead.deployment.node_units import Score
from lookahead.deployment.site import Setup, Site
from lookahead.deployment.sizing.targets import Target
from lookahead.simulation.floor import reserves_of, silent_steady_state
from lookahead.simulation.policy import Policy
from lookahead.simulation.simulator import run_policy

# A run is steady if the battery ends lower than it began by less than this share of the harvest.
DRIFT = 1e-4
PASSES = 6  # the most runs through the record in search of a steady one


class Trials:
    """Runs the policies with any battery, each only once.

    The look-ahead policy is always tried. The controller is too, if the target limits outages.
    With `steady`, a run starts as the record leaves the battery, and otherwise from full.
    """

    def __init__(
        self, site: Site, gamma: float, window: int | float, target: Target, steady: bool
    ) -> None:
        self.site, self.gamma, self.window = site, gamma, window
        self.target, self.steady = target, steady
        self.policies = ("lookahead",) if target.outages is None else ("controller", "lookahead")
        self.score = cache(self._score)

    def on(self, site: Site) -> "Trials":
        """The same trials on another site."""
        return Trials(site, self.gamma, self.window, self.target, self.steady)

    def _score(self, battery: float, policy: str) -> Score:
        if not self.steady:
            return self.from_full(battery, policy)
        setup = self.site.repeating().setup(battery, self.gamma, self.window)
        if not setup.units.has_choice:
            start, _ = silent_steady_state(setup.circuit, setup.harvest.energy)
            return setup.score(setup.silent(start))
        return _steady(setup, setup.controller() if policy == "controller" else setup.policy())

    def from_full(self, battery: float, policy: str) -> Score:
        """As `replay` and `sweep` give it."""
        setup = self.site.setup(battery, self.gamma, self.window)
        run = setup.run(setup.controller()) if policy == "controller" else setup.lookahead()
        return setup.score(run)

    def passing_policy(self, battery: float) -> str | None:
        for name in self.policies:
            if self.target.is_met_by(self.score(battery, name)):
                return name
        return None

    def passes(self, battery: float) -> bool:
        return self.passing_policy(battery) is not None

    def most_service(self, battery: float, *, within_outages: bool) -> float:
        """The most that any of the policies gives, or 0 if none keeps within the outages."""
        scores = [self.score(battery, name) for name in self.policies]
        if within_outages:
            scores = list(filter(self.target.allows_outages_of, scores))
        return max(map(self.target.service_of, scores), default=0.0)


def _steady(setup: Setup, policy: Policy) -> Score:
    """The score from a start that the trace itself pays for.

    The trace is taken to repeat. The battery starts full, and then at the level at which the last
    pass ended, until it ends no lower than it began. The policy starts each pass knowing nothing.
    """
    energy, forecast = setup.harvest.energy, setup.harvest.forecast
    # No pass starts lower than a node that keeps its reserve can be.
    lowest_start = reserves_of(setup.circuit, energy)[0]
    # The window sees the next round begin, so the policy does not empty the battery at the end.
    slots, longer = energy.size, energy.size + int(policy.window) + 1
    energy = np.resize(energy, longer)
    forecast = None if forecast is None else np.resize(forecast, longer)
    start, runs = setup.battery, []
    for number in range(PASSES):
        run = run_policy(policy, energy, forecast, start=start, slots=slots)
        runs.append(run)
        if run.energy.stored >= -DRIFT * run.energy.harvested:
            break
        end = start + run.energy.stored
        if number:  # a battery that only sinks would take many passes to get to where it ends up
            sunk = end - run.lowest_level if number < PASSES - 2 else 0.0
            end = max(sunk, min(lowest_start, end))
        start = end
    outages = max(runs[0].outages, run.outages)
    return setup.score(replace(run, outages=outages))
