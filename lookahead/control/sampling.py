"""Random arrivals, and the standard error of a mean over a run.

Slots are correlated through the battery, so the error comes from the means of 20 long batches,
which are nearly independent.
"""

import math

import numpy as np

from lookahead import validate
from lookahead.system import Bernoulli, System, rate, require_system
from lookahead.validate import Array

BATCHES = 20
MAX_SLOTS = 100_000_000


def sample_arrivals(system: System, slots: int, seed: int = 0) -> Array:
    """The harvest of `slots` slots (at most 100 million) under the system's law."""
    law = require_system(system).arrivals
    slots = validate.whole("slots", slots, 1, MAX_SLOTS)
    draws = np.random.default_rng(validate.whole("seed", seed, 0, 2**53 - 1)).random(slots)
    if isinstance(law, Bernoulli):
        return np.where(draws < law.p, system.battery, 0.0)
    edges = np.cumsum(law.probabilities)
    return np.array(law.values)[np.searchsorted(edges / edges[-1], draws, side="right")]


def batches(values: Array) -> list[Array]:
    return np.array_split(values, BATCHES)


def batch_means(spent: Array, gamma: float) -> Array:
    """The mean rate of these spends in each batch."""
    return np.array([rate(batch, gamma).mean() for batch in batches(spent)])


def standard_error(means: Array) -> float:
    return float(means.std(ddof=1)) / math.sqrt(means.size)
