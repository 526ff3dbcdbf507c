"""Substitutions that give a conic solver numbers near 1. They change units, not the problem.

1. ξ = B·share, so that the variable runs from 0 to 1 whatever the unit of energy.
2. The objective is offset + factor·core. The solver gets the core, because the factor p·q^w can
   be too small for a float.
3. log(a) = log(size) + log(a/size), and likewise for a power, with the size that a can reach.
4. Each linear constraint is divided by its largest coefficient.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.atoms.affine.binary_operators import multiply
from cvxpy.constraints import Equality, Inequality
from scipy import sparse

from lookahead.validate import Array


class Split(NamedTuple):
    """An objective as offset + factor·core."""

    offset: float
    factor: float
    core: cp.Expression


@dataclass(frozen=True)
class Scaled:
    """The problem for the solver. Its constraint i is the original's over `divisors[i]`."""

    problem: cp.Problem
    share: cp.Variable
    divisors: list[Any]


def spends(problem: cp.Problem) -> cp.Variable:
    """The variable ξ. The user's constraints may bring others, but the objective has no other."""
    (xi,) = problem.objective.variables()
    return xi


def is_function_of(expression: cp.Expression, xi: cp.Variable) -> bool:
    """Whether it depends on ξ, and on no other variable."""
    return [variable.id for variable in expression.variables()] == [xi.id]


def split_objective(problem: cp.Problem) -> Split:
    """Peel the constant terms, and then a constant factor, off the objective."""
    offset, factor, core = 0.0, 1.0, problem.objective.expr
    if isinstance(core, AddExpression):
        offset = sum(float(term.value) for term in core.args if term.is_constant())
        first, *others = (term for term in core.args if not term.is_constant())
        core = sum(others, first)
    if isinstance(core, multiply) and core.args[0].is_constant() and core.args[0].is_nonneg():
        factor, core = float(core.args[0].value), core.args[1]
    return Split(offset, factor, core)


def value_at(expression: cp.Expression, xi: cp.Variable, point: Array) -> Array:
    """The entries of an expression of ξ alone, in CVXPY's order, which is by columns."""
    with np.errstate(all="ignore"):
        value = expression.tree_copy({id(xi): cp.Constant(point)}).value
    return np.ravel(value, order="F").astype(float)


def coefficients(expression: cp.Expression, variable: cp.Variable) -> Array:
    """The matrix of an affine expression: a row for each entry, a column for each unknown."""
    stand_in = cp.Variable(variable.shape, value=np.zeros(variable.shape))
    others = {id(v): cp.Constant(np.zeros(v.shape)) for v in expression.variables()}
    gradient = expression.tree_copy({**others, id(variable): stand_in}).grad.get(stand_in)
    if gradient is None:
        return np.zeros((expression.size, variable.size))
    return (gradient.toarray() if sparse.issparse(gradient) else np.atleast_2d(gradient)).T


def is_linear(constraint: cp.Constraint, xi: cp.Variable) -> bool:
    """Whether it is written with <=, >= or ==, between affine expressions of ξ alone."""
    return (
        isinstance(constraint, Inequality | Equality)
        and constraint.expr.is_affine()
        and all(variable is xi for variable in constraint.variables())
    )


def scale(problem: cp.Problem, battery: float) -> Scaled:
    xi = spends(problem)
    share = cp.Variable(xi.size, name="share")
    # Spending nothing, or all in the first slot, takes R_j and ξ_1 to the ends of their range.
    corners = np.zeros(xi.size), battery * np.eye(1, xi.size).ravel()

    def substituted(node: cp.Expression) -> cp.Expression:
        if node is xi:
            return battery * share
        if node.is_constant() or not node.args:
            return node
        arguments = [substituted(argument) for argument in node.args]
        if isinstance(node, cp.cumsum):  # CVXPY makes variables of its entries
            return battery * node.copy([arguments[0] / battery])
        is_power = type(node).__name__.lower().startswith("power")
        if not ((isinstance(node, cp.log) or is_power) and is_function_of(node.args[0], xi)):
            return node.copy(arguments)
        shift = 1 if isinstance(node, cp.log1p) else 0
        size = max(np.abs(shift + value_at(node.args[0], xi, corner)).max() for corner in corners)
        if not 0 < size < math.inf:
            return node.copy(arguments)
        if is_power:
            return size ** float(node.p.value) * node.copy([arguments[0] / size])
        return math.log(size) + cp.log((shift + arguments[0]) / size)

    constraints, divisors = [], []
    for constraint in problem.constraints:
        divisor: Any = 1.0
        sides = [substituted(side) for side in constraint.args]
        if is_linear(constraint, xi):
            largest = battery * np.abs(coefficients(constraint.expr, xi)).max(axis=1)
            divisor = np.where(largest > 0, largest, 1).reshape(constraint.shape, order="F")
            sides = [(sides[0] - sides[1]) / divisor, cp.Constant(0)]
        constraints.append(constraint.copy(sides))
        divisors.append(divisor)
    core = substituted(split_objective(problem).core)
    return Scaled(cp.Problem(cp.Maximize(core), constraints), share, divisors)
