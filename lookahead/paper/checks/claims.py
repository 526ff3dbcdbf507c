"""The paper's statements, each written once, as margins over balls.

An inequality yields balls that must be positive. An identity yields residuals, free of units,
that must be zero. Energies are in the system's unit and throughputs in bits per slot.

To add a statement, write a function that yields its margins, list it in `STATEMENTS`, and give it a
line in report.py's `OTHER_STATEMENTS`. Lemma 1 is about the policy and not a sequence, so it is
checked in the simulator, at the end of this file.
"""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np
from flint import arb

from lookahead._support.precision import working_precision
from lookahead._support.validate import Array
from lookahead.paper.checks.enclosure import Enclosure
from lookahead.paper.checks.evidence import Evidence
from lookahead.paper.checks.findings import (
    EVEN_SPREAD_FINITE,
    EVEN_SPREAD_LIMIT,
    Claim,
    Part,
    combine,
)
from lookahead.paper.checks.forwards import NUDGE, Fate, near_miss
from lookahead.paper.checks.verdicts import Margin, judge, not_applicable
from lookahead.paper.objective import bits, parameters
from lookahead.simulation.policy import Policy
from lookahead.simulation.sampling import batches, sample_arrivals, standard_error
from lookahead.simulation.simulator import simulate
from lookahead.system import Rate, System

Margins = Iterator[Margin]
Check = Callable[[Evidence], Margins]
# A check of one sequence: it yields j and a ball.
Rule = Callable[[Evidence, Enclosure], Iterator[tuple[int | None, arb]]]

# For Lemma 1:
LONGEST_CYCLE = 4000
ROUNDING = 1e-11  # of the weighted sum and of Γ*, relative
# Chance alone passes this many standard errors once in a million runs.
STANDARD_ERRORS = 7


def _each_n(evidence: Evidence) -> Iterator[tuple[int, Enclosure]]:
    return enumerate(evidence.finite[:-1], 1)


def _on_finite(rule: Rule) -> Check:
    return lambda evidence: (
        (n, j, ball) for n, plan in _each_n(evidence) for j, ball in rule(evidence, plan)
    )


def _on_limit(rule: Rule) -> Check:
    return lambda evidence: ((None, j, ball) for j, ball in rule(evidence, evidence.limit))


def positive(evidence: Evidence, plan: Enclosure) -> Iterator[tuple[int, arb]]:
    return enumerate(plan.xi, 1)


def decreasing(evidence: Evidence, plan: Enclosure) -> Iterator[tuple[int, arb]]:
    return enumerate((a - b for a, b in pairwise(plan.xi)), 1)


def below_even_spread(evidence: Evidence, plan: Enclosure) -> Iterator[tuple[int, arb]]:
    for j in range(1, len(plan.xi)):
        yield j, plan.remaining[j - 1] / evidence.constants.w - plan.xi[j - 1]


def balance(evidence: Evidence, plan: Enclosure) -> Iterator[tuple[int, arb]]:
    battery, spent = evidence.constants.battery, arb(0)
    for j, (spend, left) in enumerate(zip(plan.xi, plan.remaining, strict=True), 1):
        spent += spend
        yield j, (battery - spent - left) / battery


def recursion(evidence: Evidence, plan: Enclosure) -> Iterator[tuple[int, arb]]:
    constants = evidence.constants
    for j in range(1, len(plan.xi)):
        if_no_arrival = constants.marginal(plan.xi[j])
        if_arrival = constants.marginal(plan.remaining[j - 1] / constants.w)
        later = constants.q * if_no_arrival + constants.p * if_arrival
        yield j, later / constants.marginal(plan.xi[j - 1]) - 1


def stationary(evidence: Evidence, plan: Enclosure) -> Iterator[tuple[int, arb]]:
    """The paper's full condition ∂𝒯_N/∂ξ_j = λ − μ_j = 0, over its first term.

    It sets ξ_j against the battery at every later step, and never against ξ_{j+1}.
    """
    constants, n = evidence.constants, len(plan.xi)
    cost = constants.q ** (n - 1) * constants.marginal(plan.remaining[-1] / constants.w)
    for j in range(n, 0, -1):
        weight = constants.q ** (j - 1)
        if j < n:
            cost += constants.p * weight * constants.marginal(plan.remaining[j - 1] / constants.w)
        yield j, 1 - cost / (weight * constants.marginal(plan.xi[j - 1]))


def geometric_remainder(evidence: Evidence, plan: Enclosure) -> Iterator[tuple[int, arb]]:
    battery = evidence.constants.battery
    for j in range(2, len(plan.xi) + 1):
        yield j, battery * (1 - plan.xi[0] / battery) ** j - plan.remaining[j - 1]


def never_stalls(evidence: Evidence, plan: Enclosure) -> Iterator[tuple[int, arb]]:
    """The margin of r′(ξ_j) < r(x)/x, where x is the level over the w + 1/p slots left on average.

    This keeps each spend above a positive function of the level, so the level must tend to 0.
    """
    constants = evidence.constants
    for j, (spend, left) in enumerate(zip(plan.xi, plan.remaining, strict=True), 1):
        even = (spend + left) / constants.slots_left
        # r(x)/x falls with x, so its values at the ball's ends bound it.
        low, high = (constants.rate(x) / x for x in (even.upper(), even.lower()))
        yield j, low.union(high) - constants.marginal(spend)


def overdraws_from_above(evidence: Evidence, plan: Enclosure) -> Iterator[tuple[int | None, arb]]:
    yield near_miss(evidence.constants, plan.xi[0], Fate.OVERDRAWS)


def dies_out_from_below(evidence: Evidence, plan: Enclosure) -> Iterator[tuple[int | None, arb]]:
    yield near_miss(evidence.constants, plan.xi[0], Fate.DIES_OUT)


def last_positive(evidence: Evidence) -> Margins:
    return ((n, n, plan.xi[-1]) for n, plan in _each_n(evidence))


def leftover_positive(evidence: Evidence) -> Margins:
    return ((n, None, plan.remaining[-1]) for n, plan in _each_n(evidence))


def end_condition(evidence: Evidence) -> Margins:
    constants = evidence.constants
    return (
        (n, n, (plan.xi[-1] - plan.remaining[-1] / constants.w) / constants.battery)
        for n, plan in _each_n(evidence)
    )


def strictly_concave(evidence: Evidence) -> Margins:
    """Each spend has a term r(ξ_j) of its own in 𝒯_N, and the other terms are concave.

    The rate is concave and analytic, so if it bends at B, it is straight nowhere.
    """
    yield None, None, evidence.constants.curvature(evidence.constants.battery)


def value_increases(evidence: Evidence) -> Margins:
    return ((n, None, evidence.finite[n].value - plan.value) for n, plan in _each_n(evidence))


def gap_within_bound(evidence: Evidence) -> Margins:
    for n, plan in _each_n(evidence):
        yield n, None, evidence.constants.gap_bound(n) - abs(evidence.target.value - plan.value)


def spends_fall_with_n(evidence: Evidence) -> Margins:
    for n, plan in _each_n(evidence):
        for j in range(1, n + 1):
            yield n, j, plan.xi[j - 1] - evidence.finite[n].xi[j - 1]


def leftover_falls(evidence: Evidence) -> Margins:
    return (
        (n, None, plan.remaining[-1] - evidence.finite[n].remaining[-1])
        for n, plan in _each_n(evidence)
    )


def leftover_bounded(evidence: Evidence) -> Margins:
    constants = evidence.constants
    return (
        (n, None, constants.w * constants.battery / n - plan.remaining[-1])
        for n, plan in _each_n(evidence)
    )


def spends_near_limit(evidence: Evidence) -> Margins:
    for n, plan in _each_n(evidence):
        distance = sum(abs(a - b) for a, b in zip(plan.xi, evidence.target.xi, strict=False))
        yield n, None, evidence.target.remaining[n - 1] - distance


# Two ways to see that ξ* spends all. The first is simpler, but only the second suits every rate.
GEOMETRIC = "Σξ* = B, by the paper's rate's bound R*_j < B(1 − ξ*_1/B)^j"
NEVER_STALLS = "Σξ* = B, as r′(ξ*_j) < r(x)/x with x = R*_(j−1)/(w + 1/p)"
# That no other sequence obeys the recursion and sums to B is tried with one first spend a side.
FROM_ABOVE = f"from ξ*_1 + {NUDGE:.4%}, the recursion overdraws the battery"
FROM_BELOW = f"from ξ*_1 − {NUDGE:.4%}, the recursion dies out with energy left"
_INCREASES = ("𝒯*_N < 𝒯*_(N+1)", "inequality", value_increases)

STATEMENTS: dict[str, list[tuple[str, str, Check]]] = {
    "lemma2": [
        ("one maximiser, as r″ < 0 makes 𝒯_N strictly concave", "inequality", strictly_concave),
        _INCREASES,
        ("𝒯*_N → 𝒯*_∞, by |𝒯*_∞ − 𝒯*_N| ≤ ε_N", "bound", gap_within_bound),
    ],
    "lemma3": [("the effective length is N: ξ_N > 0", "inequality", last_positive)],
    "corollary1": [("ξ_N > 0, so μ_N = 0 by slackness", "inequality", last_positive)],
    "corollary2": [_INCREASES],
    "lemma4": [
        (EVEN_SPREAD_FINITE, "inequality", _on_finite(below_even_spread)),
        ("B^(N) > 0, so λ = 0 by slackness", "inequality", leftover_positive),
    ],
    "lemma5": [
        ("ξ_j > 0, so μ_j = 0 by slackness", "inequality", _on_finite(positive)),
        ("ξ_j > ξ_(j+1)", "inequality", _on_finite(decreasing)),
    ],
    "lemma6": [
        ("∂𝒯_N/∂ξ_j = 0, the full KKT condition", "enclosure", _on_finite(stationary)),
        ("R_j = B − Σξ", "enclosure", _on_finite(balance)),
        ("ξ_N = B^(N)/w", "enclosure", end_condition),
        ("the recursion", "enclosure", _on_finite(recursion)),
    ],
    "lemma7": [("ξ_j^(N) > ξ_j^(N+1)", "inequality", spends_fall_with_n)],
    "lemma8": [("B^(N) > B^(N+1)", "inequality", leftover_falls)],
    "corollary3": [("B^(N) → 0, by B^(N) ≤ wB/N", "bound", leftover_bounded)],
    "lemma9": [("ξ^(N) → ξ*, by Σ_j |ξ_j^(N) − ξ*_j| < R*_N", "bound", spends_near_limit)],
    "theorem1": [
        ("ξ* obeys the recursion", "enclosure", _on_limit(recursion)),
        ("R*_j = B − Σξ*", "enclosure", _on_limit(balance)),
        (GEOMETRIC, "bound", _on_limit(geometric_remainder)),
        (NEVER_STALLS, "bound", _on_limit(never_stalls)),
        ("ξ*_j > 0", "inequality", _on_limit(positive)),
        ("ξ*_j > ξ*_(j+1)", "inequality", _on_limit(decreasing)),
        (EVEN_SPREAD_LIMIT, "inequality", _on_limit(below_even_spread)),
        (FROM_ABOVE, "inequality", _on_limit(overdraws_from_above)),
        (FROM_BELOW, "inequality", _on_limit(dies_out_from_below)),
    ],
}


# The three main statements, which a report leads with. The raw answer is held to these.
MAIN_STATEMENTS = {
    "lemma9": STATEMENTS["lemma9"],
    "lemma8": STATEMENTS["lemma8"],
    "lemma4": [part for part in STATEMENTS["lemma4"] if part[0] == EVEN_SPREAD_FINITE],
}


def judge_claims(evidence: Evidence, route: str, n_max: int) -> list[Claim]:
    """The verdicts on one route: "kkt", whose balls alone are rigorous, "convex" or "solver"."""
    covered = len(evidence.finite) - 1
    stops_at = covered if covered < n_max else None
    claims = []
    for name, checks in (MAIN_STATEMENTS if route == "solver" else STATEMENTS).items():
        parts: list[Part | None] = []
        for text, kind, check in checks:
            if text == GEOMETRIC and not evidence.constants.has_papers_rate:
                parts.append(not_applicable(text, kind))
            else:
                parts.append(
                    judge(text, kind, check(evidence), rigorous=route == "kkt", stops_at=stops_at)
                )
        if any(parts):
            claims.append(combine(name, route, [part for part in parts if part]))
    return claims


def _earned(system: System, spent: Array | float, rate: Rate | None) -> Array:
    return bits(rate, system.gamma * spent, system.gamma * system.battery)


def weigh_cycles(system: System, policy: Policy, rate: Rate | None = None) -> tuple[float, float]:
    """The throughput from one cycle of each length, and the most that longer cycles can add."""
    p, _ = parameters(system)
    log_q = math.log1p(-p)
    longest = min(math.ceil(2 - 36 / log_q), LONGEST_CYCLE)
    lengths = np.arange(1, longest + 1)
    starts = np.append(0, np.cumsum(lengths))
    harvest = np.zeros(starts[-1] + 1)
    harvest[starts] = system.battery
    rewards = np.add.reduceat(_earned(system, simulate(policy, harvest).spent, rate), starts)[:-1]
    # A longer cycle earns at most r(B/longest) a slot, and such cycles hold this share of slots.
    share = math.exp(longest * log_q) * (1 + p * longest)
    rest = share * float(_earned(system, system.battery / longest, rate))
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
        residual = arb((earned + rest / 2) / target - 1, rest / 2 / target + ROUNDING)
        margin = arb(allowed - abs(float(rewards.mean()) - target))
        parts = [
            judge(weighed, "enclosure", [(None, None, residual)], rigorous=False),
            judge(sampled, "simulation", [(None, None, margin)], rigorous=False),
        ]
    return combine("lemma1", "kkt", [part for part in parts if part])
