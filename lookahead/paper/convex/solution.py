"""The result of the convex method. It is apart from solver.py so that it loads without CVXPY."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from lookahead._support.validate import Array
from lookahead.paper.objective import Solution, parameters
from lookahead.system import System

# One rescaled solve gets an allocation right if its slot weighs at least this fraction of the
# first.
RESOLVED_WEIGHT = 1e-8


def resolved_slots(system: System) -> int:
    """Return how many allocations one rescaled solve, with no stages, can be trusted with."""
    return 1 + int(math.log(RESOLVED_WEIGHT) / math.log1p(-parameters(system)[0]))


def raw_error_bound(system: System, solution: "ConvexSolution") -> Array:
    """Return how far each entry of `raw_xi` can be off, as far as the convex method knows."""
    if solution.refined:
        return np.abs(solution.raw_xi - solution.xi) + solution.error
    is_resolved = np.arange(solution.xi.size) < resolved_slots(system)
    is_resolved |= solution.stages > 1 and solution.status == "optimal"
    return np.where(is_resolved, 0, np.inf)


def display_name(solver: str) -> str:
    """Return a solver's name as people write it. Results hold CVXPY's, which is in capitals."""
    return "Clarabel" if solver == "CLARABEL" else solver


@dataclass(frozen=True, eq=False, repr=False)
class ConvexSolution(Solution):
    """The refined solution, and beside it the solution that the conic solver itself returned.

    Attributes:
        error, remaining_error: How far each entry of `xi` and of `remaining` can be off, in units
            of energy. These are estimates and not proofs. An allocation that is smaller than its
            error has no correct digit.
        lam, mu: The multipliers λ of Σξ ≤ B and μ_j of ξ_j ≥ 0, in bits per slot per unit of
            energy. Each is exactly 0 where its constraint does not bind.
        refined: If False, all of these are the solver's own, and the two errors are infinite.
        raw_xi, raw_throughput, raw_lam, raw_mu: The solver's solution, untouched. An allocation can
            be negative.
        solver, status, iterations: The solver that gave it, CVXPY's status for it, and the number
            of iterations that it took. The status is "optimal" only if that of every stage is.
        capped: Whether the solver was stopped at its limit of iterations, in any stage.
        stages: The number of problems that the solver was given.
        duals: An array of multipliers for each of your `constraints`, with the shape and the signs
            of CVXPY's `dual_value`. Each is in bits per slot for one unit of that constraint's
            limit. They are refined if the solution is.
    """

    error: Array
    remaining_error: Array
    lam: float
    mu: Array
    refined: bool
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
