"""Decide whether any sequence meets the constraints, before the objective is looked at.

Constraints can be feasible but for rounding: six allocations of 100/6 add up to more than 100 in
floating point. A conic solver does not notice that, but the refinement works with many more
digits. So it gets the constraints *relaxed*: each coefficient may be off by a few rounding errors.
"""

import cvxpy as cp
import numpy as np

from lookahead._support.validate import Array
from lookahead.errors import InputError
from lookahead.paper.convex.conic import Solver, run
from lookahead.paper.convex.program import Affine, ConstraintTable

INFEASIBLE = "the problem is infeasible, as no allocations meet all of the constraints: relax them"
# Limits that must move by more than this fraction of themselves are infeasible.
LARGEST_RELAXATION = 1e-12
LP_OPTIONS = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
LP_ITERATIONS, LP_SOLVED, LP_INFEASIBLE = 100_000, 0, 2


def check_feasible(table: ConstraintTable) -> float:
    """Refuse infeasible constraints. Otherwise return the fraction by which to relax them."""
    shortfall = _shortfall(inequalities(table), table.units.battery)
    is_infeasible = shortfall > LARGEST_RELAXATION
    if table.others and not is_infeasible:
        problem = run(cp.Minimize(0), table.stated, Solver("CLARABEL", {}))
        is_infeasible = problem.status in (cp.INFEASIBLE, cp.INFEASIBLE_INACCURATE)
    if is_infeasible:
        raise InputError(INFEASIBLE)
    return table.units.rounding + 2 * shortfall


def inequalities(table: ConstraintTable) -> Affine:
    """Return every slack, and then the negative of each equality's, so that all must be ≥ 0."""
    return Affine(*(np.concatenate([part, -part[table.is_equality]]) for part in table.slacks))


def relaxed(slacks: Affine, fraction: float, battery: float) -> Affine:
    """Return the slacks with each number moved in their favour by this fraction of itself."""
    step = fraction * _can_be_relaxed(slacks)
    matrix, at_zero = step[:, None] * np.abs(slacks.matrix), step * np.abs(slacks.at_zero)
    at_empty = at_zero + matrix[:, 0] * battery
    return Affine(slacks.matrix + matrix, slacks.at_zero + at_zero, slacks.at_empty + at_empty)


def _can_be_relaxed(slacks: Affine) -> Array:
    """Return False for each row that compares one allocation or level with 0, which is exact."""
    on_allocation = (np.count_nonzero(slacks.matrix, axis=1) == 1) & (slacks.at_zero == 0)
    on_level = (np.count_nonzero(slacks.on_levels(), axis=1) == 1) & (slacks.at_empty == 0)
    return ~(on_allocation | on_level)


def _shortfall(slacks: Affine, battery: float) -> float:
    """Return the least fraction by which the limits must move for some sequence to meet them all.

    This is a linear program, and the simplex method solves it to nearly full precision.
    """
    matrix, limits = battery * slacks.matrix, slacks.at_zero
    if np.all(matrix.mean(axis=1) / 2 + limits > 1e-9 * np.abs(limits)):
        return 0.0  # equal allocations that spend half of the battery meet them
    from scipy.optimize import linprog

    sizes = np.maximum(np.abs(matrix).max(axis=1), np.abs(limits))
    sizes[sizes == 0] = 1
    n, movable = matrix.shape[1], np.abs(limits) * _can_be_relaxed(slacks)
    result = linprog(
        c=np.append(np.zeros(n), 1),
        A_ub=-np.column_stack([matrix, movable]) / sizes[:, None],
        b_ub=limits / sizes,
        bounds=[(None, None)] * n + [(-1, None)],
        method="highs-ds",
        options=LP_OPTIONS | {"maxiter": LP_ITERATIONS},
    )
    if result.status == LP_INFEASIBLE:
        return np.inf
    return max(result.fun, 0.0) if result.status == LP_SOLVED else 0.0
