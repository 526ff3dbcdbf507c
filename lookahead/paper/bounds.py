"""How large an N is needed? Raise it until the lower and the upper problem agree.

The maximum of 𝒯_N rises with N towards the optimal throughput Γ*, and that of the upper problem 𝒰_N
falls towards it. Their maximisers enclose the optimal sequence ξ* in the same way, with the sides
exchanged. docs/derivation.md has the proofs.
"""

import math
import reprlib
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from lookahead._support import validate
from lookahead._support.validate import Array, frozen
from lookahead.errors import InputError, LookaheadWarning, SolverError
from lookahead.paper.convex.solution import ConvexSolution
from lookahead.paper.kkt import solver as kkt
from lookahead.paper.objective import MAX_TERMS_OWN_RATE, Solution, parameters
from lookahead.system import Rate, System

# Two throughputs cannot be told apart below this fraction of them. The second value is for a rate
# whose solutions cannot be refined, so that the conic solver's own are used.
RESOLUTION, UNREFINED_RESOLUTION = 1e-13, 1e-9
# The bounds on ξ* from the recursion are widened by this fraction, for its rounding.
RECURSION_ERROR = 1e-12
# For a longer sequence Clarabel is many times as fast, and refinement leads to the same solution.
LONGEST_FOR_SCS = 200
# Until the search has passed the answer, N grows by at most this factor in one step.
FASTEST_GROWTH = 8
# The search bisects after this many secant steps, and where a gap is this far below the tolerance.
SECANT_STEPS, LEAST_RATIO = 12, 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class OptimumBounds:
    """Bounds from both sides on the optimal throughput Γ* and on the optimal sequence ξ*.

    Attributes:
        n: The least N at which the two problems' throughputs are within the tolerance.
        lower, upper: Those throughputs, 𝒯*_N ≤ Γ* ≤ 𝒰*_N, in bits per slot.
        xi_lower, xi_upper: Bounds on each of the first `n` entries of ξ*, in units of energy. The
            upper problem gives `xi_lower`, and 𝒯_N gives `xi_upper`. Both are None for a rate with
            which these bounds are not known to hold.
    """

    n: int
    lower: float
    upper: float
    xi_lower: Array | None
    xi_upper: Array | None

    def __repr__(self) -> str:
        return f"OptimumBounds(n={self.n}, lower={self.lower!r}, upper={self.upper!r})"


def bound_optimum(
    system: System, tolerance: float = 1e-9, *, method: str = "convex", rate: Rate | None = None
) -> OptimumBounds:
    """Enclose Γ* and ξ* between the lower problem 𝒯_N and the upper problem 𝒰_N.

    It finds the least N at which the two maxima are within `tolerance` of each other. Their gap
    shrinks about geometrically, so a few trials are enough.

    The bounds on the throughput hold for any concave rate r. Those on ξ* need a·r′(a) to be concave
    too, as it is for the paper's rate and for the square root. For a rate of your own that is
    tested at 20 points in each decade of the SNR. If it fails, you get no bounds on ξ*.

    Args:
        system: A `System` within the limits of the method's solver.
        tolerance: The widest gap between the two throughputs, in bits per slot. It must be at least
            1e-13 of the throughput. It does not limit the gap between the bounds on ξ*, which is
            widest at the last entry.
        method: "convex" solves both problems as `solve_convex` does, with N up to 1,000. "kkt"
            solves them as `solve_kkt` does, with N up to a million, or 10,000 for your own rate.
        rate: Another rate in place of ½·log₂(1 + γa), as for the method's solver.

    Returns:
        An `OptimumBounds`.

    Example:
        >>> from lookahead import Bernoulli, System, bound_optimum
        >>> system = System(Bernoulli(0.3), battery=100, gamma=0.5, window=4)
        >>> bounds = bound_optimum(system, 1e-3)
        >>> print(bounds.n, f"{bounds.lower:.5f} {bounds.upper:.5f}")
        12 1.81596 1.81669
        >>> print(f"{bounds.xi_lower[0]:.3f} {bounds.xi_upper[0]:.3f}")
        13.997 14.040
    """
    tolerance = validate.positive("tolerance", tolerance)
    solve, largest = _solver(system, method, rate)

    @cache
    def both(n: int) -> tuple[Solution, Solution]:
        return solve(n, "lower"), solve(n, "upper")

    def gap(n: int) -> float:
        _check_resolution(*both(n), tolerance)
        return both(n)[1].throughput - both(n)[0].throughput

    n = _least_n(gap, tolerance, largest)
    if gap(n) > tolerance:
        remedy = ", or use the method kkt" if method == "convex" else ""
        raise InputError(
            f"the method {method} takes N up to {n:,} here, where the bounds are still "
            f"{gap(n):.2g} apart: raise the tolerance above that{remedy}"
        )
    lower, upper = both(n)
    if not _is_refined(lower, upper):
        message = (
            "the solutions for this rate cannot be refined, so the bounds are right only to the "
            f"conic solver's accuracy, which is about {UNREFINED_RESOLUTION:g} of them"
        )
        warnings.warn(message, LookaheadWarning, stacklevel=2)
    xi_lower = xi_upper = None
    if encloses_the_sequence(system, rate) and _is_refined(lower, upper):
        xi_lower = frozen(np.maximum(upper.xi - _error(upper), 0))
        xi_upper = frozen(lower.xi + _error(lower))
    low, high = sorted([lower.throughput, upper.throughput])  # rounding can exchange equal ones
    return OptimumBounds(n, low, high, xi_lower, xi_upper)


def encloses_the_sequence(system: System, rate: Rate | None) -> bool:
    """Return whether the maximiser of the upper problem is known to lie below ξ*."""
    if rate is None:
        return True
    from lookahead.paper.rates import has_concave_marginal_value

    return has_concave_marginal_value(rate, parameters(system)[1], must_rise=system.window == 0)


def _solver(
    system: System, method: str, rate: Rate | None
) -> tuple[Callable[[int, str], Solution], int]:
    """Return the method as a function of N and of the problem's name, and its largest N."""
    p, _ = parameters(system)
    if not (isinstance(method, str) and method in ("convex", "kkt")):
        raise InputError(f'method must be "convex" or "kkt", not {reprlib.repr(method)}')
    if method == "kkt":
        largest = kkt.MAX_N if rate is None else MAX_TERMS_OWN_RATE
        return lambda n, bound: kkt.solve_kkt(system, n, rate=rate, bound=bound), largest
    from lookahead.paper.convex.solver import solve_quietly
    from lookahead.paper.problem import largest_n

    def solve(n: int, bound: str) -> Solution:
        if n > LONGEST_FOR_SCS:
            quick, _ = solve_quietly(system, n, "Clarabel", rate=rate, bound=bound)
            if quick.refined:
                return quick
        return solve_quietly(system, n, rate=rate, bound=bound)[0]

    return solve, largest_n(p)


def _least_n(gap: Callable[[int], float], tolerance: float, largest: int) -> int:
    """Return the least N whose gap is within the tolerance, or `largest` if there is none.

    This is the secant method on the logarithm of the gap, kept inside a bracket.
    """
    trials: list[tuple[int, float]] = []
    too_small, enough, n = 0, largest + 1, 1
    while True:
        trials.append((n, math.log(max(gap(n) / tolerance, LEAST_RATIO))))
        too_small, enough = (n, enough) if gap(n) > tolerance else (too_small, n)
        if enough - too_small == 1:
            return min(enough, largest)
        guess = FASTEST_GROWTH * n if enough > largest else (too_small + enough) / 2
        if len(trials) > 1:
            (a, log_a), (b, log_b) = sorted(trials[-2:])
            if log_a > log_b > math.log(LEAST_RATIO) and len(trials) < SECANT_STEPS:
                guess = min(a + (b - a) * log_a / (log_a - log_b), FASTEST_GROWTH * too_small)
        n = min(max(math.ceil(guess), too_small + 1), enough - 1)


def _is_refined(*solutions: Solution) -> bool:
    return all(s.refined for s in solutions if isinstance(s, ConvexSolution))


def _error(solution: Solution) -> Array:
    return solution.error if isinstance(solution, ConvexSolution) else RECURSION_ERROR * solution.xi


def _check_resolution(lower: Solution, upper: Solution, tolerance: float) -> None:
    """Raise unless these throughputs are accurate enough to be compared with the tolerance."""
    for solution in (lower, upper):
        if not _is_refined(solution) and getattr(solution, "status", None) != "optimal":
            raise SolverError(
                f"the conic solver did not converge for this rate at N = {solution.xi.size}, so "
                "it gives no bounds: raise the tolerance, or use a smooth rate"
            )
    resolution = RESOLUTION if _is_refined(lower, upper) else UNREFINED_RESOLUTION
    if tolerance < (least := resolution * lower.throughput):
        raise InputError(
            f"a tolerance of {tolerance:g} is below the error of the throughput itself: raise it "
            f"to 1e{math.ceil(math.log10(least))} or more"
        )
