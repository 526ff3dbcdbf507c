"""Refine a conic solver's point, knowing only the CVXPY expression that it maximised.

The expression is read back as Σ_i weight_i·log(A_i·ξ + b_i). A conic solver measures progress
by the whole sum and cannot see terms of tiny weight. Newton's method on the gradient, with each
row divided by its own size, sees every term alike. The unit of energy is the battery.
"""

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse
from scipy.linalg import solve_banded

from lookahead.errors import SolverError
from lookahead.validate import Array

EPS = float(np.finfo(float).eps)
MAX_STEPS = 500


class Refined(NamedTuple):
    xi: Array
    remaining: Array
    error: Array
    remaining_error: Array


class LogSum(NamedTuple):
    weight: Array
    matrix: Any  # sparse
    offset: Array


def refine(expression: cp.Expression, start: Array) -> Refined:
    """The maximiser over ξ ≥ 0, Σξ ≤ 1, with a bound on the error of each entry."""
    n = start.size
    if sum(atom.size for atom in _logs(expression)) == n:
        return _water_fill(_read(expression, origin=np.zeros(n)))
    # In the variables R_j = 1 − Σ_{i≤j} ξ_i each term ties two neighbours at most.
    to_spends = sparse.eye_array(n, k=-1, format="csr") - sparse.eye_array(n, format="csr")
    terms = _read(expression, origin=np.eye(1, n).ravel())  # there every R_j is 0
    terms = terms._replace(matrix=terms.matrix @ to_spends)
    inside = np.maximum(start, 0) + 1e-9
    inside /= max(1.0, inside.sum() * (1 + 1e-9))
    found = _newton(terms, 1 - np.cumsum(inside))

    error, remaining_error = _error_bounds(terms, found)
    spends = -np.diff(found, prepend=1.0)
    if not (np.all(spends >= -error) and found[-1] >= -remaining_error[-1] and error.max() < 1e-5):
        raise SolverError("the refined point is not feasible or not accurate; use the KKT route")
    # The constraints hold to within the error, so they do not bind; clip the rounding noise.
    remaining = np.minimum.accumulate(np.clip(found, 0, 1))
    xi = np.abs(np.diff(remaining, prepend=1.0))
    return Refined(
        xi, remaining, error + np.abs(xi - spends), remaining_error + np.abs(remaining - found)
    )


def _logs(expression: cp.Expression) -> list[cp.Expression]:
    if isinstance(expression, cp.log):
        return [expression]
    return [atom for part in expression.args for atom in _logs(part)]


def _jacobian(gradient: Any) -> Any:
    return sparse.csr_array(gradient.T if sparse.issparse(gradient) else np.atleast_2d(gradient).T)


def _read(expression: cp.Expression, origin: Array) -> LogSum:
    """Let CVXPY differentiate: each log's argument by ξ, and the expression by each log.

    The offsets are the arguments at ξ = `origin`.
    """
    (xi,) = expression.variables()
    xi.value = origin
    logs = _logs(expression)
    stand_ins = {id(atom): cp.Variable(atom.shape, value=np.zeros(atom.shape)) for atom in logs}
    outer = expression.tree_copy(dict(stand_ins)).grad
    return LogSum(
        np.concatenate([_jacobian(outer[v]).toarray().ravel() for v in stand_ins.values()]),
        sparse.vstack([_jacobian(atom.args[0].grad[xi]) for atom in logs], format="csr"),
        np.concatenate([np.ravel(atom.args[0].value) for atom in logs]),
    )


def _solve_hessian(terms: LogSum, curvature: Array, right: Array) -> Array:
    """Solve Aᵀ·diag(curvature)·A·x = right, which is tridiagonal, with its rows scaled."""
    hessian = terms.matrix.T @ terms.matrix.multiply(curvature[:, None])
    size = hessian.diagonal()
    bands = np.zeros((3, size.size))
    bands[1] = 1
    if size.size > 1:
        bands[0, 1:] = hessian.diagonal(1) / size[:-1]
        bands[2, :-1] = hessian.diagonal(-1) / size[1:]
    return solve_banded((1, 1), bands, (right.T / size).T, check_finite=False)


def _newton(terms: LogSum, point: Array) -> Array:
    """Primal-dual Newton steps: solve Aᵀ(weight·dual) = 0 and dual·argument = 1 together.

    A separate `dual` lets an argument cross orders of magnitude in one step.
    """
    weight, matrix, offset = terms
    argument = matrix @ point + offset
    dual = 1 / argument
    close = 0
    for _ in range(MAX_STEPS):
        step = _solve_hessian(terms, weight * dual / argument, matrix.T @ (weight / argument))
        change = matrix @ step / argument
        point = point + step * 0.9 / max(0.9, -change.min())
        dual = np.maximum(1 / argument - dual * change, 0.1 * dual)
        argument = matrix @ point + offset
        if not argument.min() > 0:
            break
        close = close + 1 if np.abs(change).max() < 1e-6 else 0
        if close == 3:
            return point
    raise SolverError("the refinement of the conic solver's point stalled; use the KKT route")


def _error_bounds(terms: LogSum, point: Array) -> tuple[Array, Array]:
    """Twice |H⁻¹|·(|gradient| + its rounding error), for the spends and for the battery."""
    weight, matrix, offset = terms
    argument = matrix @ point + offset
    magnitude = abs(matrix) @ np.abs(point) + np.abs(offset)
    rounding = abs(matrix).T @ (weight / argument * EPS * (2 + magnitude / argument))
    doubt = np.abs(matrix.T @ (weight / argument)) + rounding
    response = _solve_hessian(terms, weight / argument**2, np.diag(doubt))
    floor = 2 * EPS * np.abs(np.append(1.0, point[:-1]))
    return (
        2 * np.abs(np.diff(response, axis=0, prepend=0)).sum(axis=1) + floor,
        2 * np.abs(response).sum(axis=1) + floor,
    )


def _water_fill(terms: LogSum) -> Refined:
    """One log for each entry, as at w = 0: the budget binds and ξ_j = (weight_j/λ − floor_j)⁺."""
    floor = terms.offset / terms.matrix.diagonal()
    order = np.argsort(-terms.weight / floor)
    # Too many or too few entries in use both put the water level 1/λ too high.
    level = np.min((1 + np.cumsum(floor[order])) / np.cumsum(terms.weight[order]))
    xi = np.maximum(terms.weight * level - floor, 0)
    error = 4 * EPS * (2 + np.count_nonzero(xi)) * (xi + floor)
    return Refined(xi, np.maximum(1 - np.cumsum(xi), 0), error, np.cumsum(error))
