"""Compare the two methods at one N: CVXPY's solutions against the recursion and its enclosure."""

import cvxpy as cp
import numpy as np
from flint import arb

from lookahead.paper.checks.enclosure import Constants, Enclosure
from lookahead.paper.checks.evidence import BothProblems, balls
from lookahead.paper.checks.findings import ALLOCATION_ERROR, Comparison
from lookahead.paper.convex.solution import ConvexSolution
from lookahead.paper.objective import Solution

# How far a solver that says "optimal" may miss the optimal value, relative to the objective.
VALUE_ERROR = {"SCS": 1e-8, "CLARABEL": 1e-6}
# The relative errors that `solve_kkt` states for an allocation, and both methods for a throughput.
ENTRY_ERROR, THROUGHPUT_ERROR = 1e-10, 1e-12
# `solve_kkt` promises nothing of an allocation below this.
SMALLEST_ALLOCATION = 1e-280


def compare(
    constants: Constants,
    short_cycles: arb,
    solved: BothProblems,
    kkt: Solution,
    kkt_upper: Solution,
    truth: Enclosure,
    limit: Enclosure,
) -> Comparison:
    """Compare CVXPY's solutions of both problems with the recursion's,
    and with the proved `truth`.
    """
    convex = solved.lower
    battery, throughput = float(constants.battery), short_cycles + truth.value
    both = np.array([kkt.throughput, convex.throughput])
    stated = [
        (balls(convex.xi, convex.error), truth.xi),
        (balls(convex.remaining, convex.remaining_error), truth.remaining),
        (balls(kkt.xi, ENTRY_ERROR * kkt.xi + SMALLEST_ALLOCATION), truth.xi),
        (balls(both, THROUGHPUT_ERROR * both), [throughput] * 2),
    ]
    refined_agrees = all(a.overlaps(b) for x, y in stated for a, b in zip(x, y, strict=True))
    raw_verdict = _verdict(constants, convex, kkt, "lower")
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
        raw_spend_error=_relative_error(convex, kkt),
        capped=convex.capped,
        stages=convex.stages,
        upper_throughput=kkt_upper.throughput,
        upper_verdict=_verdict(constants, solved.upper, kkt_upper, "upper"),
    )


def _relative_error(convex: ConvexSolution, kkt: Solution) -> float:
    return float(np.max(np.abs(convex.raw_xi - kkt.xi) / np.maximum(kkt.xi, SMALLEST_ALLOCATION)))


def _verdict(constants: Constants, convex: ConvexSolution, kkt: Solution, bound: str) -> str:
    """Judge the solver's own solution of one problem, in the words of `Comparison.raw_verdict`."""
    value_is_right = _value_error(constants, convex, kkt, bound) <= VALUE_ERROR[convex.solver]
    if value_is_right and _relative_error(convex, kkt) <= ALLOCATION_ERROR:
        return "right"
    if convex.status != cp.OPTIMAL:
        return "unconverged"
    return "imprecise" if value_is_right else "wrong"


def _value_error(constants: Constants, convex: ConvexSolution, kkt: Solution, bound: str) -> float:
    """Return the error of the solver's objective value,
    or the loss of its sequence if that is larger.

    A solver's tolerance limits these two. It does not limit the error of each allocation, as a late
    allocation can be anything at almost no cost. The result is relative to the objective's size.
    """
    battery = float(constants.battery)
    inside = np.maximum(convex.raw_xi, 0)
    inside /= max(1.0, inside.sum() / battery)

    def earned(xi: np.ndarray) -> arb:
        remaining = np.maximum(battery - np.cumsum(xi), 0)
        return constants.value([arb(x) for x in xi], [arb(x) for x in remaining], bound)

    loss = earned(kkt.xi) - earned(inside)
    value_error = abs(convex.raw_throughput - kkt.throughput) - THROUGHPUT_ERROR * kkt.throughput
    # A solver's tolerance is both absolute and relative to its objective, which is at most this.
    size = constants.weight * constants.slots_left * (1 + constants.rate(constants.battery))
    return max(float(loss / size), float(max(value_error, 0) / size))
