"""Collect each method's solutions for N = 1, 2, … and for the limit, with their errors,
as balls.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from flint import arb, ctx

from lookahead._support.progress import Progress
from lookahead.errors import SolverError
from lookahead.paper.checks.enclosure import (
    Constants,
    Enclosure,
    between,
    enclose_finite,
    enclose_limit,
)
from lookahead.paper.convex.solution import ConvexSolution
from lookahead.paper.convex.solver import solve_quietly
from lookahead.paper.objective import parameters
from lookahead.paper.problem import largest_n
from lookahead.system import Rate, System

# The bounds on ξ* come from problems that are longer than the others by enough slots for the weight
# to fall by this factor, and by at most this many.
WEIGHT_BEYOND, MOST_SLOTS_BEYOND = 1e-13, 150


@dataclass(frozen=True)
class Evidence:
    """The solutions of one method, on which the statements are judged.

    Attributes:
        finite: The maximisers of 𝒯_1, 𝒯_2, …. There is one more than the claims cover, so that N
            can be compared with N + 1.
        limit: As many entries of ξ*, as this method finds them.
        target: The proved enclosure of ξ* and Γ*, to which every method must converge.
        upper: The maximisers of the upper problems 𝒰_1, 𝒰_2, …, if the method is CVXPY.
    """

    constants: Constants
    finite: Sequence[Enclosure]
    limit: Enclosure
    target: Enclosure
    upper: Sequence[Enclosure] = ()


class BothProblems(NamedTuple):
    """CVXPY's solutions of 𝒯_N and of 𝒰_N, for one N."""

    lower: ConvexSolution
    upper: ConvexSolution


def solve_both(
    system: System, n_max: int, solver: str, rate: Rate | None, progress: Progress
) -> list[BothProblems]:
    """Solve both problems in CVXPY for N = 1 to n_max + 1, and last for a much larger N.

    That last pair encloses the first entries of ξ* tightly. No N is above the method's limit.
    """
    p, _ = parameters(system)
    last = min(n_max + 1, largest_n(p))
    beyond = min(math.ceil(math.log(WEIGHT_BEYOND) / math.log1p(-p)), MOST_SLOTS_BEYOND)
    sizes = [*range(1, last + 1), min(last + beyond, largest_n(p))]

    def solve(n: int, bound: str) -> ConvexSolution:
        solution, warning = solve_quietly(system, n, solver, rate=rate, bound=bound)
        if warning:
            raise SolverError(f"CVXPY's solution for N = {n} cannot be checked, as {warning}")
        return solution

    sizes_in_turn = progress(sizes, "Solving each N in CVXPY")
    return [BothProblems(solve(n, "lower"), solve(n, "upper")) for n in sizes_in_turn]


def kkt_evidence(constants: Constants, n_max: int, progress: Progress) -> Evidence:
    """Return proved enclosures from the recursion, for N = 1 to n_max + 1 and for the limit."""
    finite = [
        enclose_finite(constants, n)
        for n in progress(range(1, n_max + 2), f"Proving, with {ctx.prec} bits")
    ]
    limit = enclose_limit(constants, n_max + 1)
    return Evidence(constants, finite, limit, limit)


def convex_evidence(
    constants: Constants, solutions: Sequence[BothProblems], target: Enclosure
) -> Evidence:
    """Return the refined solutions, each entry as a ball whose radius is its error bound."""

    def as_balls(solution: ConvexSolution) -> tuple[list[arb], list[arb]]:
        xi = balls(solution.xi, solution.error)
        return xi, balls(solution.remaining, solution.remaining_error)

    return _evidence(constants, solutions, target, as_balls)


def solver_evidence(
    constants: Constants, solutions: Sequence[BothProblems], target: Enclosure
) -> Evidence:
    """Return the solver's own solutions, each entry as a ball that reaches to the refined one.

    A statement that holds on these balls holds on the solver's very numbers, and by more than the
    solver's error. It is unresolved from the N at which that error outgrows the margin.
    """

    def as_balls(solution: ConvexSolution) -> tuple[list[arb], list[arb]]:
        left = float(constants.battery) - np.cumsum(solution.raw_xi)
        xi = balls(solution.raw_xi, np.abs(solution.raw_xi - solution.xi) + solution.error)
        return xi, balls(left, np.abs(left - solution.remaining) + solution.remaining_error)

    return _evidence(constants, solutions, target, as_balls)


def balls(values: Iterable[float], radii: Iterable[float]) -> list[arb]:
    return [arb(value, radius) for value, radius in zip(values, radii, strict=True)]


def _evidence(
    constants: Constants,
    solutions: Sequence[BothProblems],
    target: Enclosure,
    as_balls: Callable[[ConvexSolution], tuple[list[arb], list[arb]]],
) -> Evidence:
    def enclosed(solution: ConvexSolution, bound: str) -> Enclosure:
        xi, remaining = as_balls(solution)
        return Enclosure(xi, remaining, constants.value(xi, remaining, bound))

    *lower, long_lower = (enclosed(both.lower, "lower") for both in solutions)
    *upper, long_upper = (enclosed(both.upper, "upper") for both in solutions)
    if not constants.upper_is_below_limit:  # then all that is known is ξ* ≥ 0 and R* ≤ B
        size = len(long_upper.xi)
        long_upper = Enclosure([arb(0)] * size, [constants.battery] * size, long_upper.value)
    return Evidence(constants, lower, between(long_lower, long_upper, len(lower)), target, upper)
