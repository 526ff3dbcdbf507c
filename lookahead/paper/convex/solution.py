"""What the convex route returns. It is apart from solver.py so that it loads without CVXPY."""

from dataclasses import dataclass
from typing import Any

from lookahead._support.validate import Array
from lookahead.paper.objective import Solution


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
            iterations that it took.
        capped: Whether the solver was stopped at its limit of iterations.
    """

    raw_xi: Array
    raw_throughput: float
    raw_lam: float
    raw_mu: Array
    solver: str
    status: str
    iterations: int
    capped: bool = False

    def _columns(self) -> dict[str, Any]:
        own = {f"{self.solver}'s own ξ": self.raw_xi}
        return super()._columns() | {"error of ξ": self.error} | own
