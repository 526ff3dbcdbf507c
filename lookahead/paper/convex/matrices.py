"""The matrix of an affine CVXPY expression.

CVXPY's `.grad` gives it for any expression, but compiles each atom to do so, which takes longer
than solving a short plan. So the atoms of model.py are read here, and `.grad` gets only the others.
"""

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.atoms.affine.binary_operators import DivExpression, MulExpression, multiply
from cvxpy.atoms.affine.index import index
from cvxpy.atoms.affine.promote import Promote
from cvxpy.atoms.affine.sum import Sum
from cvxpy.atoms.affine.unary_operators import NegExpression
from scipy import sparse

from lookahead._support.validate import Array


def coefficients(expression: cp.Expression, variable: cp.Variable) -> Array:
    """The matrix of an affine expression: a row for each entry, a column for each unknown."""
    if expression is variable:
        return np.eye(variable.size)
    if all(other is not variable for other in expression.variables()):
        return np.zeros((expression.size, variable.size))
    matrix = None
    if all(node.ndim <= 1 for node in (expression, *expression.args)):
        matrix = _of_vector_atom(expression, variable)
    if matrix is None:
        return from_gradient(expression, variable)
    return np.broadcast_to(matrix, (expression.size, variable.size))


def from_gradient(expression: cp.Expression, variable: cp.Variable) -> Array:
    """The same matrix, as CVXPY finds it."""
    stand_in = cp.Variable(variable.shape, value=np.zeros(variable.shape))
    others = {id(v): cp.Constant(np.zeros(v.shape)) for v in expression.variables()}
    gradient = expression.tree_copy({**others, id(variable): stand_in}).grad.get(stand_in)
    if gradient is None:
        return np.zeros((expression.size, variable.size))
    return (gradient.toarray() if sparse.issparse(gradient) else np.atleast_2d(gradient)).T


def _of_vector_atom(atom: cp.Expression, variable: cp.Variable) -> Array | None:
    """None for an atom that is not known here. One row may stand for several equal ones."""
    kind, first = type(atom), atom.args[0]
    if kind is AddExpression:
        return sum((coefficients(term, variable) for term in atom.args), np.zeros((1, 1)))
    if kind in (multiply, MulExpression, DivExpression):
        return _of_product(atom, variable)
    if kind is NegExpression:
        return -coefficients(first, variable)
    if kind in (Promote, cp.reshape):
        return coefficients(first, variable)
    if kind is Sum:
        return coefficients(first, variable).sum(axis=0)
    if kind is cp.cumsum:
        return coefficients(first, variable).cumsum(axis=0)
    if kind is index and first.ndim == 1:
        return coefficients(first, variable)[np.ravel(atom.numeric([np.arange(first.size)]))]
    return None


def _of_product(atom: cp.Expression, variable: cp.Variable) -> Array | None:
    """Of constant·x, constant @ x or x/constant, where each side is a vector or a number."""
    constant, varying = atom.args
    if constant.variables():
        constant, varying = varying, constant
    value = None if constant.variables() else constant.value
    if value is None or sparse.issparse(value):
        return None
    column, matrix = np.reshape(value, (-1, 1)), coefficients(varying, variable)
    if type(atom) is DivExpression:
        return matrix / column
    if type(atom) is multiply:
        return column * matrix
    return column.T @ matrix if constant.shape == varying.shape else None
