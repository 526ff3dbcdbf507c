"""The two routes at one N: the refined answer and the solver's own, against the enclosure."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from flint import arb

from lookahead.bernoulli.conic import TOLERANCES
from lookahead.bernoulli.convex import ConvexSolution
from lookahead.bernoulli.objective import Solution
from lookahead.checks.balls import Constants, Enclosure
from lookahead.checks.evidence import balls

# A solver's tolerance is on its own residuals. Its answer may miss by this many times that.
LEEWAY = 100
# What `solve_kkt` and the refined throughput promise, relative.
ENTRY_ERROR, THROUGHPUT_ERROR = 1e-10, 1e-12


@dataclass(frozen=True)
class Comparison:
    """The two routes at one N. A distance or an error is the largest over j ≤ N, as a share of B.

    Attributes:
        throughput, leftover: 𝒯*_N and B^(N); each `…_enclosure` is its rigorous ball, as text.
        distance: That of ξ^(N) from ξ*.
        raw_error, refined_error: The convex route's distance from the KKT route.
        raw_value_error: How far the solver's own optimal value is from 𝒯*_N, in bits per slot.
        raw_verdict: "right" if the solver's own value and point are as good as its tolerance
            promises. If not, "unconverged" where its status admits that, and "wrong" where it
            claims "optimal".
        error_bound: The largest entry of the convex route's own `.error`.
        refined_agrees: Whether both routes, within the errors they state, meet the enclosure.
        agrees: That, and the solver's own answer is not "wrong".
    """

    n: int
    throughput: float
    leftover: float
    throughput_enclosure: str
    leftover_enclosure: str
    distance: float
    status: str
    iterations: int
    raw_error: float
    raw_value_error: float
    raw_verdict: str
    refined_error: float
    error_bound: float
    refined_agrees: bool
    agrees: bool


def compare(
    constants: Constants,
    short_cycles: arb,
    convex: ConvexSolution,
    kkt: Solution,
    truth: Enclosure,
    limit: Enclosure,
) -> Comparison:
    battery, throughput = float(constants.battery), short_cycles + truth.value
    both = np.array([kkt.throughput, convex.throughput])
    stated = [
        (balls(convex.xi, convex.error), truth.xi),
        (balls(convex.remaining, convex.remaining_error), truth.remaining),
        (balls(kkt.xi, ENTRY_ERROR * kkt.xi + 1e-280), truth.xi),
        (balls(both, THROUGHPUT_ERROR * both), [throughput] * 2),
    ]
    refined_agrees = all(a.overlaps(b) for x, y in stated for a, b in zip(x, y, strict=True))
    raw_verdict = "right"
    if raw_miss(constants, convex, kkt) > LEEWAY * TOLERANCES[convex.solver]:
        raw_verdict = "wrong" if convex.status == cp.OPTIMAL else "unconverged"
    distances = (abs(a - float(b)) for a, b in zip(kkt.xi, limit.xi, strict=False))
    return Comparison(
        n=kkt.xi.size,
        throughput=kkt.throughput,
        leftover=float(kkt.remaining[-1]),
        throughput_enclosure=throughput.str(25),
        leftover_enclosure=truth.remaining[-1].str(25),
        distance=float(max(distances)) / battery,
        status=convex.status,
        iterations=convex.iterations,
        raw_error=float(np.abs(convex.raw_xi - kkt.xi).max()) / battery,
        raw_value_error=abs(convex.raw_throughput - kkt.throughput),
        raw_verdict=raw_verdict,
        refined_error=float(np.abs(convex.xi - kkt.xi).max()) / battery,
        error_bound=float(convex.error.max()) / battery,
        refined_agrees=refined_agrees,
        agrees=refined_agrees and raw_verdict != "wrong",
    )


def raw_miss(constants: Constants, convex: ConvexSolution, kkt: Solution) -> float:
    """The worst of three ways in which the solver's own answer can be off, each free of units.

    They are how far its point is outside the constraints, how much less that point earns than the
    maximiser, and how far its value is from 𝒯*_N. A solver promises these, and not a small error in
    each spend: a late spend can be anything at almost no cost.
    """
    battery = float(constants.battery)
    outside = max(-convex.raw_xi.min(), convex.raw_xi.sum() - battery) / battery
    inside = np.maximum(convex.raw_xi, 0)
    inside /= max(1.0, inside.sum() / battery)

    def earned(xi: np.ndarray) -> arb:
        remaining = np.maximum(battery - np.cumsum(xi), 0)
        return constants.value([arb(x) for x in xi], [arb(x) for x in remaining])

    loss = earned(kkt.xi) - earned(inside)
    value_error = abs(convex.raw_throughput - kkt.throughput) - THROUGHPUT_ERROR * kkt.throughput
    # A solver's tolerance is both absolute and relative to its objective, which is at most this.
    size = constants.weight * constants.slots_left * (1 + constants.rate(constants.battery))
    return max(outside, float(loss / size), float(max(value_error, 0) / size))
