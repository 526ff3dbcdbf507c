"""Check Lemma 1 in the simulator, since it is a statement about the policy and not a sequence."""

import math

import numpy as np
from flint import arb

from lookahead._support.precision import working_precision
from lookahead._support.validate import Array
from lookahead.paper.checks.findings import Claim, combine
from lookahead.paper.checks.verdicts import judge
from lookahead.paper.objective import bits, parameters
from lookahead.simulation.policy import Policy
from lookahead.simulation.sampling import batches, sample_arrivals, standard_error
from lookahead.simulation.simulator import simulate
from lookahead.system import Rate, System

LONGEST_CYCLE = 4000
SUM_ROUNDING = 1e-11  # the relative error of the weighted sum, and of Γ*
# A correct policy misses by this many standard errors once in a million runs.
STANDARD_ERRORS = 7


def _earned(system: System, spent: Array | float, rate: Rate | None) -> Array:
    return bits(rate, system.gamma * spent, system.gamma * system.battery)


def weigh_cycles(system: System, policy: Policy, rate: Rate | None = None) -> tuple[float, float]:
    """Simulate one cycle of each length, and weight each by its probability.

    Return the throughput that this gives, and a bound on what longer cycles would add.
    """
    p, _ = parameters(system)
    log_q = math.log1p(-p)
    longest = min(math.ceil(2 - 36 / log_q), LONGEST_CYCLE)
    lengths = np.arange(1, longest + 1)
    starts = np.append(0, np.cumsum(lengths))
    harvest = np.zeros(starts[-1] + 1)
    harvest[starts] = system.battery
    rewards = np.add.reduceat(_earned(system, simulate(policy, harvest).spent, rate), starts)[:-1]
    # A longer cycle earns at most r(B/longest) a slot, and such cycles hold this fraction of slots.
    fraction = math.exp(longest * log_q) * (1 + p * longest)
    rest = fraction * float(_earned(system, system.battery / longest, rate))
    return p * p * float(np.exp((lengths - 1) * log_q) @ rewards), rest


def check_lemma1(system: System, policy: Policy, target: float, rate: Rate | None = None) -> Claim:
    """Weigh the policy's cycles exactly, and run it on random arrivals. Both must earn `target`."""
    p, _ = parameters(system)
    earned, rest = weigh_cycles(system, policy, rate)
    slots = max(1_000_000, round(500 / p))
    rewards = _earned(system, simulate(policy, sample_arrivals(system, slots)).spent, rate)
    # Events too rare to occur in the run leave no trace in its standard error.
    unseen = 15 * float(_earned(system, system.battery, rate)) / slots
    means = np.array([batch.mean() for batch in batches(rewards)])
    allowed = STANDARD_ERRORS * standard_error(means) + unseen
    weighed = "the policy's cycles, weighted, earn 𝒯_∞(ξ*)"
    sampled = f"{slots:,} slots earn 𝒯_∞(ξ*) within {STANDARD_ERRORS} standard errors"
    with working_precision(64):
        residual = arb((earned + rest / 2) / target - 1, rest / 2 / target + SUM_ROUNDING)
        margin = arb(allowed - abs(float(rewards.mean()) - target))
        parts = [
            judge(weighed, "enclosure", [(None, None, residual)], rigorous=False),
            judge(sampled, "simulation", [(None, None, margin)], rigorous=False),
        ]
    return combine("lemma1", "kkt", [part for part in parts if part])
