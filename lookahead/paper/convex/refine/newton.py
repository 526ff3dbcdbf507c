"""The quick refinement: Newton's method in float64, for the paper's rate and no binding constraint.

The objective is Σ_i weight_i·log(1 + x_i), where each SNR x_i is affine in the fractions R_j/B.
Each term has two neighbouring levels at most, so the Hessian is tridiagonal. Each equation is
divided by the size of its own terms, so a slot of tiny weight counts as much as any other.

Late in a long sequence x is far below the rounding of 1 + x, and the slope 1/(1 + x) no longer
shows it. So there the slope is written as 1 − x/(1 + x). The ones add up to the linear part of the
objective, which in the paper's model is zero, and what remains keeps all the digits of x.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import solve_banded

from lookahead._support.validate import Array
from lookahead.paper.convex.program import EPS, Affine, Program
from lookahead.paper.convex.refine.shared import CANCELLED, Refined, interior_start
from lookahead.system import BITS

MAX_NEWTON_STEPS = 500
LARGEST_ERROR = 1e-5  # as a fraction of B


class LogSum(NamedTuple):
    """The objective as a function of the levels, at which the SNRs are matrix·levels + offset.

    Attributes:
        equations: The matrix that turns the slopes of the terms into the gradient. Each of its rows
            is divided by the sum of its magnitudes.
    """

    matrix: Any
    offset: Array
    equations: Any

    def gradient(self, levels: Array) -> tuple[Array, Array]:
        """Return the gradient, and a bound on its rounding error."""
        snr, sizes = self.matrix @ levels + self.offset, abs(self.equations)
        slope, nonlinear = 1 / (1 + snr), snr / (1 + snr)
        has_no_linear_part = np.abs(self.equations.sum(axis=1)) < CANCELLED
        plain_size, nonlinear_size = sizes @ slope, sizes @ np.abs(nonlinear)
        is_low = has_no_linear_part & (nonlinear_size < plain_size)
        from_snrs = sizes @ ((abs(self.matrix) @ np.abs(levels) + np.abs(self.offset)) * slope**2)
        return (
            np.where(is_low, -self.equations @ nonlinear, self.equations @ slope),
            EPS * (4 * np.where(is_low, nonlinear_size, plain_size) + from_snrs),
        )

    def solve(self, curvature: Array, right: Array) -> Array:
        """Solve Newton's tridiagonal system, in which each term has this second derivative."""
        hessian = self.equations @ self.matrix.multiply(curvature[:, None])
        size = hessian.diagonal()
        bands = np.zeros((3, size.size))
        bands[1] = 1
        if size.size > 1:
            bands[0, 1:] = hessian.diagonal(1) / size[:-1]
            bands[2, :-1] = hessian.diagonal(-1) / size[1:]
        return solve_banded((1, 1), bands, (right.T / size).T, check_finite=False)


def refine_unconstrained(program: Program, limits: Affine, raw_xi: Array) -> Refined | None:
    """Return the maximiser if no constraint binds there, and otherwise None."""
    n, battery = raw_xi.size, program.battery
    to_allocations = sparse.eye_array(n, k=-1, format="csr") - sparse.eye_array(n, format="csr")
    matrix = sparse.csr_array(battery * program.snrs.matrix) @ to_allocations
    if sparse.triu(matrix.T @ matrix, k=2).count_nonzero():
        return None
    try:
        with np.errstate(over="raise", divide="raise", invalid="raise"):
            weighted = matrix.T.multiply(program.weights)
            equations = weighted.multiply(1 / abs(weighted).sum(axis=1)[:, None]).tocsr()
            terms = LogSum(matrix, program.snrs.at_empty, equations)
            found = _newton(terms, interior_start(program, raw_xi, pull=1e-9))
            if found is None:
                return None
            error, remaining_error = _error_bounds(terms, found)
    except (FloatingPointError, np.linalg.LinAlgError):
        return None

    # A late allocation can be smaller than its error, so a slack may be negative by that much.
    slack_matrix = sparse.csr_array(battery * limits.matrix) @ to_allocations
    slacks = slack_matrix @ found + limits.at_empty
    if error.max() > LARGEST_ERROR or np.any(slacks < -abs(slack_matrix) @ remaining_error):
        return None
    remaining = np.minimum.accumulate(np.clip(found, 0, 1))
    xi = np.abs(np.diff(remaining, prepend=1.0))
    if np.abs(remaining - found).max() > LARGEST_ERROR:  # the model allows a level below 0
        return None
    return Refined(
        xi=battery * xi,
        remaining=battery * remaining,
        error=battery * (error + np.abs(xi + np.diff(found, prepend=1.0))),
        remaining_error=battery * (remaining_error + np.abs(remaining - found)),
        value=BITS * float(program.weights @ np.log1p(matrix @ found + terms.offset)),
        multipliers=np.zeros(slacks.size),
    )


def _newton(terms: LogSum, levels: Array) -> Array | None:
    """Return the levels at which the gradient is zero, or None if the steps stall.

    The steps are primal-dual: each slope 1/(1 + x) is an unknown of its own. That lets an SNR cross
    orders of magnitude in one step.
    """
    argument = 1 + terms.matrix @ levels + terms.offset
    slope, small_steps = 1 / argument, 0
    for _ in range(MAX_NEWTON_STEPS):
        step = terms.solve(slope / argument, terms.gradient(levels)[0])
        change = terms.matrix @ step / argument
        levels = levels + step * 0.9 / max(0.9, -change.min())
        slope = np.maximum(1 / argument - slope * change, 0.1 * slope)
        argument = 1 + terms.matrix @ levels + terms.offset
        if not argument.min() > 0:
            break
        is_small = np.abs(change).max() < 1e-6 and np.all(np.abs(step) <= 1e-6 * np.abs(levels))
        small_steps = small_steps + 1 if is_small else 0
        if small_steps == 3:
            return levels
    return None


def _error_bounds(terms: LogSum, levels: Array) -> tuple[Array, Array]:
    """Estimate the error of each allocation, and of each level.

    Each is twice the Newton step that the remaining gradient and its rounding error could cause:
    2·|H⁻¹|·(|gradient| + rounding), where H is the Hessian.
    """
    gradient, rounding = terms.gradient(levels)
    curvature = (1 + terms.matrix @ levels + terms.offset) ** -2
    response = terms.solve(curvature, np.diag(np.abs(gradient) + rounding))
    least = 2 * EPS * np.abs(np.append(1.0, levels[:-1]))
    return (
        2 * np.abs(np.diff(response, axis=0, prepend=0)).sum(axis=1) + least,
        2 * np.abs(response).sum(axis=1) + least,
    )
