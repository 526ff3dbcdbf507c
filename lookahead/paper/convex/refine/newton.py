"""The quick refinement: Newton's method in float64, for the paper's rate and no binding constraint.

The objective is Σ_i weight_i·log(argument_i), with argument = 1 + SNR. The unknowns are the shares
R_j/B, in which each term ties two neighbours at most, so the Hessian is tridiagonal. Each of its
rows is divided by its own size, so a term of tiny weight counts as much as any other.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import solve_banded

from lookahead._support.validate import Array
from lookahead.paper.convex.reading import Program
from lookahead.paper.convex.refine.shared import Refined, interior_start
from lookahead.system import BITS

EPS = float(np.finfo(float).eps)
MAX_STEPS = 500
LARGEST_ERROR = 1e-5  # as a share of B


class LogSum(NamedTuple):
    """Σ weight·log(matrix·point + offset)."""

    weight: Array
    matrix: Any  # sparse
    offset: Array


def refine_unconstrained(program: Program, raw_xi: Array) -> Refined | None:
    """The maximiser if it meets every constraint without being held by one, and otherwise None."""
    n, battery = raw_xi.size, program.battery
    to_spends = sparse.eye_array(n, k=-1, format="csr") - sparse.eye_array(n, format="csr")
    matrix = sparse.csr_array(battery * program.snrs.matrix) @ to_spends
    terms = LogSum(program.weights, matrix, 1 + program.snrs.at_empty)
    if sparse.triu(matrix.T @ matrix, k=2).count_nonzero():
        return None
    try:
        with np.errstate(over="raise", divide="raise", invalid="raise"):
            found = _newton(terms, 1 - np.cumsum(interior_start(raw_xi, battery, pull=1e-9)))
            if found is None:
                return None
            error, remaining_error = _error_bounds(terms, found)
    except (FloatingPointError, np.linalg.LinAlgError):
        return None

    # A late spend can be smaller than its error, so a slack may be negative by that much.
    slack_matrix = sparse.csr_array(battery * program.slacks.matrix) @ to_spends
    slacks = slack_matrix @ found + program.slacks.at_empty
    if error.max() > LARGEST_ERROR or np.any(slacks < -abs(slack_matrix) @ remaining_error):
        return None
    remaining = np.minimum.accumulate(np.clip(found, 0, 1))
    xi = np.abs(np.diff(remaining, prepend=1.0))
    if np.abs(remaining - found).max() > LARGEST_ERROR:  # an edited model allows a level below 0
        return None
    return Refined(
        xi=battery * xi,
        remaining=battery * remaining,
        error=battery * (error + np.abs(xi + np.diff(found, prepend=1.0))),
        remaining_error=battery * (remaining_error + np.abs(remaining - found)),
        value=BITS * float(terms.weight @ np.log1p(matrix @ found + program.snrs.at_empty)),
        multipliers=np.zeros(slacks.size),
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


def _newton(terms: LogSum, point: Array) -> Array | None:
    """Primal-dual Newton steps: solve Aᵀ(weight·dual) = 0 and dual·argument = 1 together.

    A separate `dual` lets an argument cross orders of magnitude in one step. None if they stall.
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
    return None


def _error_bounds(terms: LogSum, point: Array) -> tuple[Array, Array]:
    """Estimates of the error of the spends, and of the battery after each.

    Each is twice the Newton step that the remaining gradient and its rounding error could cause:
    2·|H⁻¹|·(|gradient| + rounding), where H is the Hessian.
    """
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
