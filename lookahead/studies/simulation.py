"""All policies on the same random arrivals, with intervals and the exact values that are known.

Slots are correlated through the battery, so an interval comes from the means of 20 long batches,
which are nearly independent, and Student's t.
"""

import math
import warnings
from dataclasses import dataclass, field, replace

import numpy as np

from lookahead import validate
from lookahead.bernoulli.kkt import optimal_throughput
from lookahead.bernoulli.objective import NEGLIGIBLE
from lookahead.control.baselines import baseline_policies
from lookahead.control.bellman.solver import solve_bellman
from lookahead.control.offline.schedule import run_offline
from lookahead.control.optimal import optimal_policy
from lookahead.control.sampling import MAX_SLOTS, batch_means, sample_arrivals, standard_error
from lookahead.control.simulator import Run, simulate
from lookahead.errors import LookaheadWarning
from lookahead.system import Bernoulli, System, rate, stored_law
from lookahead.validate import Array, frozen

T_95 = 2.093024054408263  # Student's t with 19 degrees of freedom
MIN_SLOTS = 100
KEPT = 200  # the slots of each run that are kept to be drawn


@dataclass(frozen=True, eq=False)
class Estimate:
    """One policy's mean rate, its 95% interval and the exact long-run value or None.

    All are in bits per slot. `spent` and `level` are the first 200 slots of the run.
    """

    throughput: float
    low: float
    high: float
    exact: float | None
    spent: Array = field(repr=False)
    level: Array = field(repr=False)


@dataclass(frozen=True, eq=False)
class Simulation:
    """An `Estimate` for each policy by name, and the first 200 slots of the harvest."""

    policies: dict[str, Estimate]
    harvest: Array = field(repr=False)


def slots_needed(system: System) -> float:
    """The slots after which batches are independent and the full start is forgotten.

    The level needs about B/μ slots to be replaced and B²/σ² to wander across the battery.
    """
    values, probabilities = stored_law(system)
    if values.size == 1:
        return math.inf
    shares = values / system.battery
    mean = float(shares @ probabilities)
    variance = float((shares - mean) ** 2 @ probabilities)
    return max(400 / max(mean, 1e-300), 50 / max(variance, 1e-300))


def _exact_baselines(system: System) -> dict[str, float]:
    values, probabilities = stored_law(system)
    exact = {"greedy": float(rate(values, system.gamma) @ probabilities)}
    if isinstance(system.arrivals, Bernoulli):
        p, log_q = system.arrivals.p, math.log1p(-system.arrivals.p)
        shares = p * np.exp(np.arange(2 - NEGLIGIBLE / log_q) * log_q)
        exact["fixed-fraction"] = float(shares @ rate(shares * system.battery, system.gamma))
        exact["maximin"] = optimal_throughput(replace(system, window=0))
        exact["offline"] = optimal_throughput(replace(system, window=math.inf))
    return exact


def _warn_if_short(system: System, slots: int) -> None:
    needed = slots_needed(system)
    if needed == math.inf:
        message = "the arrivals are constant: the intervals leave out the gain from a full start"
    elif slots < needed:
        enough = f"{math.ceil(needed):,}" if needed < 1e12 else f"{needed:.2g}"
        message = (
            f"{slots:,} slots are too few for this battery and these arrivals, so an interval may "
            f"miss the long-run value: use {enough} slots or more"
        )
    else:
        return
    warnings.warn(message, LookaheadWarning, stacklevel=3)


def compare_policies(system: System, slots: int = 1_000_000, seed: int = 0) -> Simulation:
    """Run the optimal policy, the offline optimum and the baselines on one sample of arrivals.

    `slots` is from 100 to 100 million. The baselines know the mean arrival.
    """
    values, probabilities = stored_law(system)
    slots = validate.whole("slots", slots, MIN_SLOTS, MAX_SLOTS)
    harvest = sample_arrivals(system, slots, seed)
    battery, gamma = system.battery, system.gamma
    best = None
    if isinstance(system.arrivals, Bernoulli):
        best, policy = optimal_throughput(system), optimal_policy(system)
    elif system.window < math.inf:
        solution = solve_bellman(system)
        best, policy = solution.throughput, solution.policy
    exact = {"lookahead": best, **_exact_baselines(system)}
    _warn_if_short(system, slots)

    def estimate(name: str, run: Run) -> Estimate:
        half = T_95 * standard_error(batch_means(run.spent, gamma))
        mean, heads = run.throughput, (frozen(x[:KEPT].copy()) for x in (run.spent, run.level))
        return Estimate(mean, max(mean - half, 0.0), mean + half, exact.get(name), *heads)

    offline = estimate("offline", run_offline(harvest, battery, gamma))
    policies = {
        "lookahead": offline if best is None else estimate("lookahead", simulate(policy, harvest)),
        "offline": offline,
    }
    for baseline in baseline_policies(battery, gamma, float(values @ probabilities)):
        policies[baseline.name] = estimate(baseline.name, simulate(baseline, harvest))
    return Simulation(policies, frozen(harvest[:KEPT].copy()))
