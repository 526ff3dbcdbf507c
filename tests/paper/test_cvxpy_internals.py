"""The matrix of an affine expression, against CVXPY's own value and gradient."""

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from lookahead.paper.cvxpy_internals import AffineReader, NotAffine

X = cp.Variable(4, name="x", value=np.zeros(4))
WEIGHTS = np.array([2.0, -1, 0.5, 3])
TABLE = cp.reshape(X, (2, 2), order="C")


@pytest.mark.parametrize(
    "expression",
    [
        X,
        1e90 - cp.cumsum(X),
        (X + 1)[::-1] / 3,
        cp.diff(X),
        X[2] + X,
        X[[3, 0]],
        cp.sum(X) + WEIGHTS,
        X @ WEIGHTS,
        cp.multiply(WEIGHTS, X - 2) / WEIGHTS[::-1],
        X[0] * WEIGHTS,
        np.arange(12.0).reshape(3, 4) @ X,
        sparse.eye_array(4, k=1, format="csr") @ X,
        cp.hstack([X, 7, 2 * X[:1]]),
        cp.vstack([X, WEIGHTS]).T,
        cp.sum(TABLE, axis=0),
        cp.trace(TABLE @ WEIGHTS.reshape(2, 2)),
        cp.diag(X) + 1,
        cp.kron(WEIGHTS.reshape(2, 2), TABLE),
        cp.convolve(WEIGHTS, X),
    ],
    ids=lambda expression: " ".join(str(expression).split())[:40],
)
def test_it_is_cvxpys(expression):
    matrix, offset = AffineReader([X])(expression)
    gradient = expression.grad[X]
    assert_allclose(matrix, gradient.toarray().T if sparse.issparse(gradient) else gradient.T)
    assert_allclose(offset, np.ravel(expression.value, order="F"))


@pytest.mark.parametrize("expression", [cp.abs(X), X + cp.Variable(), cp.multiply(X, X)])
def test_anything_else_is_refused(expression):
    with pytest.raises(NotAffine):
        AffineReader([X])(expression)
