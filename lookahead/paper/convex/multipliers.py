"""Sort the multipliers into the paper's λ and μ, and those of the user's constraints.

A model may reorder or rescale the paper's two constraints, so they are recognised by their form.
"""

from collections.abc import Iterator

import numpy as np

from lookahead._support.validate import Array, frozen
from lookahead.paper.convex.program import ConstraintTable
from lookahead.paper.problem import StatedModel


def _added_indices(stated: StatedModel) -> range:
    count = len(stated.problem.constraints)
    return range(count - len(stated.added), count)


def paper_multipliers(
    stated: StatedModel, table: ConstraintTable, multipliers: Array
) -> tuple[float, Array]:
    """Return λ of Σξ ≤ B and each μ_j of ξ_j ≥ 0, from a multiplier for each row of the table."""
    matrix, at_zero, at_empty = table.slacks
    if table.others and not table.owners.size:  # no constraint could be read
        return np.nan, frozen(np.full(stated.xi.size, np.nan))
    first, unconverted = matrix[:, :1], matrix * table.units.costs
    is_the_models = ~np.isin(table.owners, _added_indices(stated))
    is_total = np.all(matrix == first, axis=1) | np.isclose(unconverted, first, 1e-12, 0).all(
        axis=1
    )
    is_single = np.count_nonzero(matrix, axis=1) == 1

    def multiplier(has_its_form: np.ndarray, slope: Array, has_its_limit: np.ndarray) -> float:
        """Return that of the paper's constraint, or else of the constraints that replace it."""
        candidates = is_the_models & has_its_form
        rows = candidates & (slope > 0) & ~table.is_equality
        if (rows & has_its_limit).any():
            rows &= has_its_limit
        else:
            rows |= candidates & table.is_equality
        return float(multipliers[rows] @ slope[rows])

    lam = multiplier(is_total, -first.ravel(), at_empty == 0)
    mu = [multiplier(is_single & (column != 0), column, at_zero == 0) for column in unconverted.T]
    return lam, frozen(np.array(mu))


def added_duals(
    stated: StatedModel, table: ConstraintTable, multipliers: Array, others: dict[int, Array]
) -> Iterator[Array]:
    """Yield the multipliers of each of the user's constraints, as its `dual_value` has them."""
    for index, constraint in zip(_added_indices(stated), stated.added, strict=True):
        values, rows = np.zeros(constraint.size), table.owners == index
        values[table.entries[rows]] = multipliers[rows]
        yield frozen(
            np.array(others[index])
            if index in others
            else values.reshape(constraint.shape, order="F")
        )
