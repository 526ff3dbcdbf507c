"""Arrivals that follow a Markov chain, and what its transitions imply for the long run."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lookahead._support import validate
from lookahead._support.validate import Array, frozen
from lookahead.errors import InputError

MAX_CHAIN_VALUES = 512


@dataclass(frozen=True)
class Markov:
    """Arrivals whose distribution depends on the arrival before.

    The last arrival is the chain's state, so it says something about those beyond the window, and
    `solve_bellman` uses that. The long-run fractions, `stationary`, come from the elimination of
    Grassmann, Taksar and Heyman.

    Args:
        values: The energies that can arrive, from 0, in the battery's unit. They are all different,
            and at most 512.
        transitions: `transitions[i][j]` is the probability of `values[j]` in the slot after
            `values[i]`. Each row sums to 1 within 1e-9.

    The chain may be periodic, but its long run must not depend on where it starts.

    Example:
        >>> from lookahead import Markov
        >>> weather = Markov([0, 6], [[0.9, 0.1], [0.2, 0.8]])
        >>> weather.stationary.round(3).tolist()
        [0.667, 0.333]
    """

    values: Sequence[float]
    transitions: Sequence[Sequence[float]]

    def __post_init__(self) -> None:
        values = validate.energies("values", self.values)
        if values.size > MAX_CHAIN_VALUES:
            raise InputError(
                f"{values.size:,} values are past the limit of {MAX_CHAIN_VALUES}: merge some"
            )
        if np.unique(values).size < values.size:
            raise InputError(
                "two values are equal, so an arrival would not show which state the chain is in: "
                "make them differ"
            )
        rows = validate.reals("transitions", self.transitions)
        if rows.shape != (values.size, values.size):
            raise InputError(
                f"there are {values.size} values: give {values.size} rows of transitions, with "
                f"{values.size} probabilities in each"
            )
        for value, row in zip(values, rows, strict=True):
            name = f"the probabilities after the value {value:g}"
            if abs((total := validate.energies(name, row).sum()) - 1) > 1e-9:
                raise InputError(f"{name} sum to {total:.12g}: make that row sum to 1")
        object.__setattr__(self, "values", tuple(values.tolist()))
        object.__setattr__(self, "transitions", tuple(map(tuple, rows.tolist())))
        closed_class(self)

    @property
    def matrix(self) -> Array:
        """The transitions, with rows that sum to 1 up to rounding."""
        rows = np.array(self.transitions)
        return rows / rows.sum(axis=1, keepdims=True)

    @cached_property
    def stationary(self) -> Array:
        """The fraction of slots in which each value arrives, in the long run."""
        states, probabilities = closed_class(self), np.zeros(len(self.values))
        probabilities[states] = _stationary(self.matrix[np.ix_(states, states)])
        return frozen(probabilities)


def closed_class(chain: Markov) -> np.ndarray:
    """Return the indices of the values that the chain keeps coming back to."""
    from scipy.sparse.csgraph import connected_components

    possible = chain.matrix > 0
    count, classes = connected_components(possible, connection="strong")
    leaves_its_class = (possible & (classes[:, None] != classes)).any(axis=1)
    closed = np.setdiff1d(np.arange(count), classes[leaves_its_class])
    if closed.size > 1:
        first, second = (chain.values[int(np.argmax(classes == label))] for label in closed[:2])
        raise InputError(
            f"the chain has {closed.size} closed classes: the values {first:g} and {second:g} "
            "never lead to each other, so the result depends on the start. Solve each class alone"
        )
    return np.flatnonzero(classes == closed[0])


def _stationary(matrix: Array) -> Array:
    """Return the stationary distribution, by the elimination of Grassmann, Taksar and Heyman.

    It removes the states one by one, and then puts them back. It never subtracts, so it stays
    accurate for a chain that almost never changes state, where solving π·(P − I) = 0 does not.
    """
    matrix, probabilities = matrix.copy(), np.ones(len(matrix))
    for k in range(len(matrix) - 1, 0, -1):
        matrix[:k, k] /= matrix[k, :k].sum()
        matrix[:k, :k] += np.outer(matrix[:k, k], matrix[k, :k])
    for k in range(1, len(matrix)):
        probabilities[k] = probabilities[:k] @ matrix[:k, k]
    return probabilities / probabilities.sum()


def memory(chain: Markov) -> float:
    """Return about how many slots the chain remembers: λ + λ² + …, for its slowest eigenvalue λ.

    It is 0 if all rows are equal, and for a chain that merely cycles, whose swings cancel.
    """
    states = closed_class(chain)
    moves = chain.matrix[np.ix_(states, states)] - chain.stationary[states]
    distances = 1 - np.linalg.eigvals(moves)  # of each eigenvalue from 1
    sums = 1 / np.where(np.abs(distances) < 1e-15, 1e-15, distances) - 1
    return max(float(sums.real.max()), 0.0)
