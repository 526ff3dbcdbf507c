"""The fallback: give a solver the problem exactly as it was stated."""

import cvxpy as cp
import numpy as np

from lookahead._support.validate import Array
from lookahead.errors import InputError, SolverError, first_paragraph
from lookahead.paper.convex.conic import Solver, SolverSolution, dual_of, outcome, run
from lookahead.paper.convex.feasibility import INFEASIBLE
from lookahead.paper.convex.program import ConstraintTable
from lookahead.paper.problem import StatedModel

OPTIONS: dict[str, dict] = {
    "SCS": {"eps_abs": 1e-10, "eps_rel": 1e-10, "max_iters": 5000},
    "CLARABEL": {"max_iter": 200},
}
# What `problem.solve("SCS")` asks for. It is the last resort.
LOOSE_SCS = Solver("SCS", {"eps_abs": 1e-5, "eps_rel": 1e-5, "max_iters": 100_000})
# A solution that has not converged is used only if it meets the constraints to this fraction of B.
LARGEST_VIOLATION = 1e-6
# A plain solve cannot tell a relative difference below this from 0.
PLAIN_RESOLUTION = 1e-8


def solve_as_stated(
    stated: StatedModel, table: ConstraintTable, solver: Solver
) -> tuple[SolverSolution, Array]:
    """Return the first solution that converges, and the energy that it leaves after each slot.

    The solver that the user chose is tried first, and then the other one.
    """
    other = Solver("CLARABEL" if solver.name == "SCS" else "SCS", {})
    attempts = [each.with_defaults(**OPTIONS[each.name]) for each in (solver, other)]
    unconverged, statuses = None, []
    for attempt in [*attempts, LOOSE_SCS]:
        status, solution = _attempt(stated, table, attempt)
        statuses.append(status)
        if solution and solution.converged:
            return solution, stated.remaining.value
        if solution and not unconverged and table.violation(solution.xi) < LARGEST_VIOLATION:
            unconverged = solution, stated.remaining.value
    if cp.INFEASIBLE in statuses:
        raise InputError(INFEASIBLE)
    if cp.UNBOUNDED in statuses:
        raise InputError("the throughput of this model is unbounded: limit what it may spend")
    if not unconverged:
        raise SolverError(
            "neither SCS nor Clarabel found a solution: lower n, or choose a unit of energy in "
            "which the battery is nearer to 1"
        )
    return unconverged


def _attempt(
    stated: StatedModel, table: ConstraintTable, solver: Solver
) -> tuple[str | None, SolverSolution | None]:
    """Run one solver. Return its status, and its solution if it gave one."""
    for variable in stated.problem.variables():
        variable.value = None  # CVXPY would start from the value that an earlier run left
    try:
        problem = run(stated.problem.objective, stated.problem.constraints, solver)
    except (ValueError, ArithmeticError) as error:
        raise InputError(
            f"CVXPY cannot take this model, so check its numbers: {first_paragraph(error)}"
        ) from None
    if problem.status not in cp.settings.SOLUTION_PRESENT:
        return problem.status, None
    duals = [dual_of(constraint) for constraint in table.stated]
    rows = zip(table.owners, table.entries, strict=True)
    return problem.status, SolverSolution(
        xi=stated.xi.value,
        throughput=_sign(stated) * float(problem.solution.opt_val),
        multipliers=np.array([duals[owner].ravel("F")[entry] for owner, entry in rows]),
        other_duals={index: duals[index] for index in table.others},
        **outcome(problem, solver),
    )


def is_as_good(stated: StatedModel, ours: SolverSolution, plain: SolverSolution) -> bool:
    """Return whether a solution that did not converge is feasible, and earns what `plain` does."""
    if len(stated.problem.variables()) > 1:
        return False
    stated.xi.value = stated.xi.project(ours.xi)
    with np.errstate(all="ignore"):
        values = [ours.throughput, _sign(stated) * stated.problem.objective.value]
        violations = [np.max(constraint.violation()) for constraint in stated.problem.constraints]
    is_feasible = np.max(violations, initial=0) <= PLAIN_RESOLUTION * np.abs(ours.xi).sum()
    margin = PLAIN_RESOLUTION * abs(plain.throughput)
    return bool(is_feasible and np.ptp(values) <= margin and values[1] >= plain.throughput - margin)


def _sign(stated: StatedModel) -> int:
    return 1 if isinstance(stated.problem.objective, cp.Maximize) else -1
