"""What the convex route returns. It is apart from solver.py so that it loads without CVXPY."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from lookahead._support.validate import Array
from lookahead.paper.objective import Solution, parameters
from lookahead.system import System

# One solve gets a spend right if its slot weighs at least this share of the first.
IN_SIGHT = 1e-8


def spends_in_sight(system: System) -> int:
    """How many spends one solve, with no stages, can be trusted with."""
    return 1 + int(math.log(IN_SIGHT) / math.log1p(-parameters(system)[0]))


def raw_doubt(system: System, solution: "ConvexSolution") -> Array:
    """How far each raw spend can be off, by what the convex route itself knows."""
    if solution.refined:
        return np.abs(solution.raw_xi - solution.xi) + solution.error
    is_seen = np.arange(solution.xi.size) < spends_in_sight(system)
    is_seen |= solution.stages > 1 and solution.status == "optimal"
    return np.where(is_seen, 0, np.inf)


def display_name(solver: str) -> str:
    """A solver's name as people write it. Results hold CVXPY's, which is in capitals."""
    return "Clarabel" if solver == "CLARABEL" else solver


@dataclass(frozen=True, eq=False, repr=False)
class Maximiser(Solution):
    """A plan with its errors and multipliers, which `ConvexSolution` explains."""

    error: Array
    remaining_error: Array
    lam: float
    mu: Array
    refined: bool


@dataclass(frozen=True, eq=False, repr=False)
class ConvexSolution(Maximiser):
    """The refined answer, and beside it the raw answer that the conic solver returned.

    Attributes:
        error, remaining_error: How far each entry of `xi` and of `remaining` can be off, in units
            of energy. These are estimates and not proofs. A spend that is smaller than its error
            has no correct digit.
        lam, mu: The multipliers λ of Σξ ≤ B and μ_j of ξ_j ≥ 0, in bits per slot per unit of
            energy. Each is exactly 0 where its constraint does not bind.
        refined: If False, all of these are the raw answer's, and the two errors are infinite.
        raw_xi, raw_throughput, raw_lam, raw_mu: The raw answer, untouched. A spend can be
            negative.
        solver, status, iterations: The solver, CVXPY's status for the raw answer, and the number of
            iterations that it took. The status is "optimal" only if that of every stage is.
        capped: Whether the solver was stopped at its limit of iterations, in any stage.
        stages: The number of problems that the solver was given for the raw answer.
        duals: An array of multipliers for each of your `constraints`, with the shape and the signs
            of CVXPY's `dual_value`. Each is in bits per slot for one unit of that constraint's
            limit. They are refined if the answer is.
    """

    raw_xi: Array
    raw_throughput: float
    raw_lam: float
    raw_mu: Array
    solver: str
    status: str
    iterations: int
    capped: bool = False
    stages: int = 1
    duals: tuple[Array, ...] = ()

    def _columns(self) -> dict[str, Any]:
        own = {f"{self.solver}'s own ξ": self.raw_xi}
        return super()._columns() | {"error of ξ": self.error} | own
