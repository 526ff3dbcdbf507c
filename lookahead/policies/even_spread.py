"""A simple policy that uses the window, for Bernoulli arrivals.

With an arrival in the window it spreads the level evenly until that lands, as the optimal policy
does. Otherwise it spends one fixed fraction of the level, where the optimal policy needs a whole
table.
"""

import math
from typing import NamedTuple

import numpy as np

from lookahead._support.validate import Array
from lookahead.paper.objective import NEGLIGIBLE, objective
from lookahead.simulation.policy import Policy
from lookahead.simulation.rule import BernoulliRule
from lookahead.system import Bernoulli, System

LEAST_SHARE = 1e-6


class _Share(NamedTuple):
    share: float


class EvenSpread(_Share, BernoulliRule):
    def decide(self, level: float, arrived: float, ahead: Array, wait: int) -> float:
        return level / wait if wait > 0 else level * self.share


def best_even_spread(p: float, battery: float, gamma: float, window: float) -> tuple[Policy, float]:
    """The policy with the fraction that is best on the paper's model, and what it earns there."""
    from scipy.optimize import minimize_scalar

    system = System(Bernoulli(p), battery, gamma, window)
    slots = np.arange(2 - NEGLIGIBLE / math.log1p(-p))

    def earned(share: float) -> float:
        return objective(system, battery * share * (1 - share) ** slots)

    found = minimize_scalar(
        lambda log: -earned(math.exp(log)), bounds=(math.log(LEAST_SHARE), 0), method="bounded"
    )
    share = math.exp(found.x)
    return Policy(EvenSpread(share), battery, gamma, window, "even-spread"), earned(share)
