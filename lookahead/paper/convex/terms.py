"""Take a CVXPY problem apart as it was stated, assuming nothing of how model.py wrote it.

A reader may edit model.py. So the spends are found by name, bounds on their variable count as
constraints, and the paper's two constraints are known by what they say and not by their order.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.atoms.affine.binary_operators import multiply
from cvxpy.constraints import Equality, Inequality

from lookahead._support.validate import Array, frozen
from lookahead.errors import InputError
from lookahead.paper.convex.matrices import coefficients

# The attributes of a variable that only bound it. CVXPY's `domain` gives them as constraints.
BOUNDS = ("bounds", "nonneg", "pos", "nonpos", "neg")


class Affine(NamedTuple):
    """Functions matrix·ξ + at_zero, one a row.

    at_empty: their values when the first slot spends all, so that every R_j is 0. This follows from
        the other two, but is read apart so that a value that should be 0 is exactly 0.
    """

    matrix: Array
    at_zero: Array
    at_empty: Array

    def rows(self, which: Any) -> "Affine":
        """The functions that this mask, or this list of places, picks."""
        return Affine(*(part[which] for part in self))

    def on_levels(self) -> Array:
        """The matrix with which the same functions are matrix·R + at_empty."""
        return np.diff(self.matrix, axis=1, append=0)


@dataclass(frozen=True)
class Stated:
    """Maximise offset + factor·core over the spends `xi`, subject to `constraints`.

    The factor is kept apart because p·q^w can be too small for a float.

    slacks: a row for each entry of each linear constraint, which is 0 or more where it is met.
    owners: for each of those rows, the place of its constraint in `constraints`.
    is_equality: for each of those rows, whether it must be exactly 0.
    users: those of the constraints that came from `constraints=`.
    """

    battery: float
    xi: cp.Variable
    offset: float
    factor: float
    core: cp.Expression
    constraints: list[cp.Constraint]
    slacks: Affine
    owners: np.ndarray
    is_equality: np.ndarray
    users: Sequence[cp.Constraint] = ()


def take_apart(problem: cp.Problem, battery: float, users: Sequence[cp.Constraint]) -> Stated:
    if not problem.is_dcp():
        raise InputError(
            "the model is not convex by CVXPY's rules: maximise a concave objective, with "
            "constraints that are convex <= concave, or affine == affine"
        )
    xi = _spends(problem)
    constraints = [*problem.constraints, *xi.domain]
    linear = [place for place, c in enumerate(constraints) if is_linear(c, xi)]
    # `expr` is the left side less the right.
    slacks = read_affine([-constraints[place].expr for place in linear], xi, battery)
    owners = np.repeat(linear, [constraints[place].size for place in linear]).astype(int)
    is_equality = np.array([isinstance(constraints[place], Equality) for place in owners], bool)
    is_no_limit = (slacks.at_zero == np.inf) & ~is_equality
    if not (np.isfinite(slacks.matrix).all() and np.isfinite(slacks.at_zero[~is_no_limit]).all()):
        raise InputError(
            "a constraint has a number that is not finite: give finite ones, or for no limit inf"
        )
    split = _split(problem.objective)
    return Stated(battery, xi, *split, constraints, slacks, owners, is_equality, users)


def _spends(problem: cp.Problem) -> cp.Variable:
    """The variable ξ: the objective's only one, or else the one that is named "xi"."""
    found = problem.objective.variables()
    if len(found) > 1:
        found = [variable for variable in found if variable.name() == "xi"]
    if len(found) != 1 or found[0].ndim != 1:
        raise InputError('the model must have its spends in one vector variable, with name="xi"')
    for attribute, value in found[0].attributes.items():
        if attribute not in BOUNDS and value:
            raise InputError(
                f"SCS and Clarabel cannot take spends that are declared {attribute}: solve "
                "convex_problem with a solver that can"
            )
    return found[0]


def _split(objective: cp.Maximize | cp.Minimize) -> tuple[float, float, cp.Expression]:
    """Peel the constant terms, and then a constant factor, off what is maximised."""
    offset, factor = 0.0, 1.0
    core = objective.expr if isinstance(objective, cp.Maximize) else -objective.expr
    if isinstance(core, AddExpression):
        offset = sum(float(term.value) for term in core.args if term.is_constant())
        first, *others = (term for term in core.args if not term.is_constant())
        core = sum(others, first)
    if isinstance(core, multiply) and core.args[0].is_constant() and core.args[0].is_nonneg():
        factor, core = float(core.args[0].value), core.args[1]
    return offset, factor, core


def is_function_of(expression: cp.Expression, xi: cp.Variable) -> bool:
    """Whether it depends on ξ, and on no other variable."""
    return [variable.id for variable in expression.variables()] == [xi.id]


def is_linear(constraint: cp.Constraint, xi: cp.Variable) -> bool:
    """Whether it is written with <=, >= or ==, between affine expressions of ξ alone."""
    return (
        isinstance(constraint, Inequality | Equality)
        and constraint.expr.is_affine()
        and all(variable is xi for variable in constraint.variables())
    )


def value_at(expression: cp.Expression, xi: cp.Variable, point: Array) -> Array:
    """The entries of an expression of ξ alone, in CVXPY's order, which is by columns."""
    with np.errstate(all="ignore"):
        value = expression.tree_copy({id(xi): cp.Constant(point)}).value
    return np.ravel(value, order="F").astype(float)


def read_affine(expressions: list[cp.Expression], xi: cp.Variable, battery: float) -> Affine:
    """The entries of these affine expressions of ξ, one after another."""
    nothing, everything = np.zeros(xi.size), battery * np.eye(1, xi.size).ravel()
    return Affine(
        np.vstack([np.empty((0, xi.size)), *(coefficients(e, xi) for e in expressions)]),
        np.concatenate([[], *(value_at(e, xi, nothing) for e in expressions)]),
        np.concatenate([[], *(value_at(e, xi, everything) for e in expressions)]),
    )


def paper_multipliers(stated: Stated, multipliers: Array) -> tuple[float, Array]:
    """λ of Σξ ≤ B and each μ_j of ξ_j ≥ 0, in the model's units.

    `multipliers` has one for each row of `stated.slacks`, for the core of the objective.
    """
    matrix, at_zero, at_empty = stated.slacks
    first = matrix[:, 0]
    is_the_models = ~np.isin(stated.owners, list(_places_of_users(stated).values()))
    on_the_sum = is_the_models & np.all(matrix == first[:, None], axis=1)
    on_one_spend = is_the_models & (np.count_nonzero(matrix, axis=1) == 1)

    def multiplier(has_its_form: np.ndarray, slope: Array, has_its_limit: np.ndarray) -> float:
        """That of the constraint as the paper has it, or else of those that took its place."""
        inequalities = has_its_form & (slope > 0) & ~stated.is_equality
        rows = inequalities & has_its_limit
        if not rows.any():
            rows = inequalities | (has_its_form & stated.is_equality)
        return stated.factor * float(multipliers[rows] @ slope[rows])

    lam = multiplier(on_the_sum, -first, np.abs(at_empty) <= 1e-12 * np.abs(at_zero))
    mu = [multiplier(on_one_spend & (column != 0), column, at_zero == 0) for column in matrix.T]
    return lam, np.array(mu)


def _places_of_users(stated: Stated) -> dict[int, int]:
    """By its id, the place of each of the user's constraints that the model has."""
    ids = {constraint.id for constraint in stated.users}
    return {c.id: place for place, c in enumerate(stated.constraints) if c.id in ids}


def duals_of(stated: Stated, multipliers: Array, others: dict[int, Array]) -> Iterator[Array]:
    """The multipliers of each of the user's constraints, as its `dual_value` would have them.

    `multipliers` are those of `paper_multipliers`, and `others` the conic solver's own for the
    constraints that are not linear. A constraint that an edited model left out gets zeros.
    """
    places = _places_of_users(stated)
    for constraint in stated.users:
        place = places.get(constraint.id)
        if place is None:
            values = np.zeros(constraint.size)
        else:
            values = others.get(place, multipliers[stated.owners == place])
        # A cone has several multipliers for each entry. They stay in one row.
        shape = constraint.shape if values.size == math.prod(constraint.shape) else values.size
        yield frozen(stated.factor * np.ravel(values)).reshape(shape, order="F")
