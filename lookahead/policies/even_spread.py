"""A simple policy for Bernoulli arrivals that uses the look-ahead window.

If the window shows an arrival d slots away, it allocates level/d, as the optimal policy does.
Otherwise it allocates one fixed fraction of the level, where the optimal policy needs a whole
sequence. Brent's method finds the fraction that maximises the paper's objective.
"""

import math
from typing import NamedTuple

import numpy as np

from lookahead._support.validate import Array
from lookahead.paper.objective import NEGLIGIBLE, objective
from lookahead.simulation.policy import Policy
from lookahead.simulation.rule import BernoulliRule
from lookahead.system import Bernoulli, System

LEAST_FRACTION = 1e-6


class _EvenSpreadState(NamedTuple):
    fraction: float


class EvenSpread(_EvenSpreadState, BernoulliRule):
    def decide(self, level: float, arrived: float, ahead: Array, wait: int) -> float:
        return level / wait if wait > 0 else level * self.fraction


def best_even_spread(p: float, battery: float, gamma: float, window: float) -> tuple[Policy, float]:
    """Return the policy with the fraction that is best on the paper's model,
    and what it earns there.
    """
    from scipy.optimize import minimize_scalar

    system = System(Bernoulli(p), battery, gamma, window)
    slots = np.arange(2 - NEGLIGIBLE / math.log1p(-p))

    def earned(fraction: float) -> float:
        return objective(system, battery * fraction * (1 - fraction) ** slots)

    found = minimize_scalar(
        lambda log: -earned(math.exp(log)), bounds=(math.log(LEAST_FRACTION), 0), method="bounded"
    )
    fraction = math.exp(found.x)
    return Policy(EvenSpread(fraction), battery, gamma, window, "even-spread"), earned(fraction)
