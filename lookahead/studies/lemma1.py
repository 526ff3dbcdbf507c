"""Lemma 1: the policy, run in the simulator, earns 𝒯_∞ at its sequence."""

import math

import numpy as np
from flint import arb

from lookahead.bernoulli.kkt import solve_kkt
from lookahead.bernoulli.objective import parameters
from lookahead.bernoulli.verdicts import Claim, combine, judge
from lookahead.control.policy import Policy
from lookahead.control.simulator import simulate
from lookahead.studies.simulation import batch_means, sample_arrivals, standard_error
from lookahead.system import System, rate

LONGEST_CYCLE = 4000
ROUNDING = 1e-11  # of the weighted sum and of Γ*, relative
# Chance alone passes this many standard errors once in a million runs.
STANDARD_ERRORS = 7


def weigh_cycles(system: System, policy: Policy) -> tuple[float, float]:
    """The throughput from one cycle of each length, and the most that longer cycles can add."""
    p, _ = parameters(system)
    log_q = math.log1p(-p)
    longest = min(math.ceil(2 - 36 / log_q), LONGEST_CYCLE)
    lengths = np.arange(1, longest + 1)
    starts = np.append(0, np.cumsum(lengths))
    harvest = np.zeros(starts[-1] + 1)
    harvest[starts] = system.battery
    rewards = np.add.reduceat(rate(simulate(policy, harvest).spent, system.gamma), starts)[:-1]
    # A longer cycle earns at most r(B/longest) a slot, and such cycles hold this share of slots.
    share = math.exp(longest * log_q) * (1 + p * longest)
    rest = share * float(rate(system.battery / longest, system.gamma))
    return p * p * float(np.exp((lengths - 1) * log_q) @ rewards), rest


def check_lemma1(system: System, policy: Policy) -> Claim:
    """Weigh the policy's cycles exactly, and run it on random arrivals."""
    p, _ = parameters(system)
    target = solve_kkt(system).throughput
    earned, rest = weigh_cycles(system, policy)
    residual = arb((earned + rest / 2) / target - 1, rest / 2 / target + ROUNDING)

    slots = max(1_000_000, round(500 / p))
    run = simulate(policy, sample_arrivals(system, slots))
    # Events too rare to occur in the run leave no trace in its standard error.
    unseen = 15 * float(rate(system.battery, system.gamma)) / slots
    allowed = STANDARD_ERRORS * standard_error(batch_means(run.spent, system.gamma)) + unseen
    margin = arb(allowed - abs(run.throughput - target))
    checks = [
        ("the policy's cycles, weighted, earn 𝒯_∞(ξ*)", "enclosure", residual),
        (
            f"{slots:,} slots earn 𝒯_∞(ξ*) within {STANDARD_ERRORS} standard errors",
            "simulation",
            margin,
        ),
    ]
    parts = [judge(text, kind, [(None, None, ball)], rigorous=False) for text, kind, ball in checks]
    return combine("lemma1", "kkt", [part for part in parts if part])
