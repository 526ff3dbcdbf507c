"""The matrix of an affine expression, against the one that CVXPY finds."""

import cvxpy as cp
import numpy as np
import pytest

from lookahead.paper.convex.matrices import coefficients, from_gradient

X, OTHER = cp.Variable(4), cp.Variable(4)
WEIGHTS = np.array([2.0, -1, 0.5, 3])


@pytest.mark.parametrize(
    "expression",
    [
        X,
        OTHER + 1,
        5 - cp.cumsum(X),
        (X + OTHER)[::-1] / 3,
        X[1:] - X[:-1],
        X[2] + X,
        cp.sum(X) + WEIGHTS,
        WEIGHTS @ X,
        X @ WEIGHTS,
        cp.multiply(WEIGHTS, X) / WEIGHTS[::-1],
        X[0] * WEIGHTS,
        np.arange(12.0).reshape(3, 4) @ X,
        cp.hstack([X, 2 * X[:1]]),
        cp.sum(cp.reshape(X, (2, 2), order="C"), axis=0),
    ],
    ids=str,
)
def test_it_is_cvxpys(expression):
    np.testing.assert_allclose(coefficients(expression, X), from_gradient(expression, X))
