"""The offline optimum of any system: from its formula where there is one, or else by simulation.

The offline policy knows every future arrival, and with fading every future gain too.

The simulation is one long seeded run, cut into 20 batches. Much of the variation between batches is
due to their luck with the mean arrival and the mean gain, whose true values are known. So the batch
means are regressed on those two, and read off at the true values. This is the method of control
variates.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from lookahead.bellman.gains import mean_gain
from lookahead.paper.kkt.solver import optimal_throughput
from lookahead.simulation.offline.schedule import run_offline
from lookahead.simulation.sampling import batch_means, batches, sample_arrivals, sample_gains
from lookahead.studies.comparison import end_effect, least_half_width, slots_needed
from lookahead.system import System, full_snr, has_known_offline, rate, stored_distribution

SHORTEST_RUN, LONGEST_RUN_FOR_OFFLINE = 2e6, 1e7


class Offline(NamedTuple):
    """The offline throughput, and the half-width of its 95% interval, which is 0 if it is exact."""

    throughput: float
    error: float


def sample_size(system: System) -> int:
    """Return the slots of a run that is long enough to measure the offline optimum."""
    return int(min(max(20 * slots_needed(system), SHORTEST_RUN), LONGEST_RUN_FOR_OFFLINE))


def offline_optimum(system: System, seed: int = 0) -> Offline:
    """Return the offline throughput in bits per slot. The window and the forecast play no part."""
    if has_known_offline(system):
        return Offline(optimal_throughput(replace(system, window=math.inf, forecast=None)), 0.0)
    full_snr(system, mean_gain(system))
    values, probabilities = stored_distribution(system)
    if values.size == 1 and not system.fading:
        return Offline(float(rate(values[0], system.gamma)), 0.0)

    slots = sample_size(system)
    harvest, gains = sample_arrivals(system, slots, seed), sample_gains(system, slots, seed)
    best = run_offline(harvest, system.battery, system.gamma, gains=gains)
    earned = batch_means(best.spent, system.gamma, gains)
    controls = [(np.minimum(harvest, system.battery), float(values @ probabilities))]
    if gains is not None:
        controls.append((gains, mean_gain(system)))
    luck = np.array([[part.mean() / mean - 1 for part in batches(each)] for each, mean in controls])
    design = np.vstack([np.ones(earned.size), luck[luck.std(axis=1) > 1e-12]]).T
    inverse, freedom = np.linalg.pinv(design), earned.size - design.shape[1]
    residuals = earned - design @ (inverse @ earned)
    standard_error = np.linalg.norm(inverse[0]) * np.linalg.norm(residuals) / math.sqrt(freedom)
    half_width = max(stdtrit(freedom, 0.975) * standard_error, least_half_width(system, slots))
    return Offline(float(inverse[0] @ earned), float(half_width + end_effect(system, slots)))
