"""What each route knows about N = 1, 2, … and about the limit, as balls."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from flint import arb, ctx

from lookahead._support.progress import Progress
from lookahead.errors import SolverError
from lookahead.paper.checks.enclosure import Constants, Enclosure, enclose_finite, enclose_limit
from lookahead.paper.convex.reading import Unreadable
from lookahead.paper.convex.refine.shared import NotRefinable
from lookahead.paper.convex.solution import ConvexSolution, Maximiser
from lookahead.paper.convex.solver import refine_from
from lookahead.paper.objective import parameters
from lookahead.paper.problem import largest_n
from lookahead.system import Rate, System


@dataclass(frozen=True)
class Evidence:
    """All that one route knows.

    finite: the maximisers of 𝒯_1, 𝒯_2, …, one more than the claims cover, to compare N with N + 1.
    limit: as many terms of ξ* as this route finds them.
    target: the rigorous ξ* and Γ*, which both routes must converge to.
    """

    constants: Constants
    finite: Sequence[Enclosure]
    limit: Enclosure
    target: Enclosure


def far_solution(system: System, n: int, rate: Rate | None) -> Maximiser:
    """A maximiser so long that its first `n` terms are those of ξ* to about 14 digits.

    Its last weights are far below what a conic solver can see, so it comes from refinement alone.
    """
    p, snr = parameters(system)
    extra = math.ceil(-2 * math.log(1e14 * (1 + snr)) / math.log1p(-p))
    size = min(largest_n(p), n + extra)
    try:
        return refine_from(system, np.full(size, system.battery / (size + 1)), rate)
    except (Unreadable, NotRefinable) as error:
        raise SolverError(f"the convex route cannot be checked, because {error}") from None


def kkt_evidence(constants: Constants, n_max: int, progress: Progress) -> Evidence:
    finite = [
        enclose_finite(constants, n)
        for n in progress(range(1, n_max + 2), f"Proving, with {ctx.prec} bits")
    ]
    limit = enclose_limit(constants, n_max + 1)
    return Evidence(constants, finite, limit, limit)


def convex_evidence(
    constants: Constants,
    solutions: Sequence[ConvexSolution],
    far: Maximiser,
    target: Enclosure,
) -> Evidence:
    finite = [_as_balls(constants, solution) for solution in solutions]
    return Evidence(
        constants,
        finite,
        _convex_limit(constants, _as_balls(constants, far), len(solutions)),
        target,
    )


def solver_evidence(refined: Evidence, solutions: Sequence[ConvexSolution]) -> Evidence:
    """The raw answers, each in a ball that reaches as far as the refined answer.

    A statement that holds on these balls holds on the solver's very numbers, and by more than the
    solver's error. It is unresolved from the N at which that error outgrows the margin.
    """
    constants = refined.constants

    def own(solution: ConvexSolution) -> Enclosure:
        left = float(constants.battery) - np.cumsum(solution.raw_xi)
        xi = balls(solution.raw_xi, np.abs(solution.raw_xi - solution.xi) + solution.error)
        remaining = balls(left, np.abs(left - solution.remaining) + solution.remaining_error)
        return Enclosure(xi, remaining, constants.value(xi, remaining))

    return replace(refined, finite=[own(solution) for solution in solutions])


def balls(values: Iterable[float], radii: Iterable[float]) -> list[arb]:
    return [arb(value, radius) for value, radius in zip(values, radii, strict=True)]


def _as_balls(constants: Constants, solution: Maximiser) -> Enclosure:
    """A refined answer has only floats, so each becomes a ball whose radius is its `error`."""
    xi = balls(solution.xi, solution.error)
    remaining = balls(solution.remaining, solution.remaining_error)
    return Enclosure(xi, remaining, constants.value(xi, remaining))


def _convex_limit(constants: Constants, far: Enclosure, n: int) -> Enclosure:
    """ξ* from CVXPY alone: a much longer ξ^(M), widened by how far it can be from the limit.

    ξ^(M) is within ε_M of the best throughput. So a term a·r(x) of 𝒯_∞ can be off in x only by
    as much as keeps a·|r″|·distance²/2 below ε_M.
    """
    gap = constants.gap_bound(len(far.xi))

    def widened(x: arb, weight: arb) -> arb:
        distance = 2 * (2 * gap / (weight * constants.curvature(x))).sqrt().upper()
        wider = x + arb(0, 1) * distance
        holds = weight * constants.curvature(wider) * distance**2 / 2 > gap
        return wider if holds else constants.battery.union(0)

    xi, remaining = [], []
    for j in range(n):
        weight = constants.weight * constants.q**j
        xi.append(widened(far.xi[j], weight))
        remaining.append(
            constants.w
            * widened(far.remaining[j] / constants.w, weight * constants.p * constants.w)
        )
    return Enclosure(xi, remaining, far.value.union(far.value + gap))
