"""The distributions of arrivals. `Continuous` and `Markov` have files of their own."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lookahead._support import validate
from lookahead._support.validate import Array
from lookahead.errors import InputError
from lookahead.system.continuous import Continuous
from lookahead.system.markov import Markov


@dataclass(frozen=True)
class Bernoulli:
    """In each slot, either an arrival fills the battery, or nothing arrives.

    Slots are independent. This is the distribution of the paper's Section II, and the one that
    `solve_kkt` and `solve_convex` take. An arrival is as large as the battery, so the distribution
    needs no unit.

    Args:
        p: The probability of an arrival, between 0 and 1. The solvers take 1e-4 to 0.999999.
    """

    p: float

    def __post_init__(self) -> None:
        p = validate.number("p", self.p)
        if not 0 < p < 1:
            raise InputError(f"p must lie strictly between 0 and 1, not {p:g}")
        object.__setattr__(self, "p", p)


@dataclass(frozen=True)
class Discrete:
    """In each slot, one of a list of energies arrives, independently of other slots.

    `solve_bellman` finds its optimum. What does not fit into the battery is lost. As a system's
    `fading`, the values are power gains, which have no unit.

    Args:
        values: The energies that can arrive, from 0, in the battery's unit.
        probabilities: The probability of each value. They are from 0, and sum to 1 within 1e-9.

    Example:
        >>> from lookahead import Discrete, System
        >>> arrivals = Discrete([0, 2], [0.4, 0.6])  # 2 units of energy, in 60% of the slots
        >>> System(arrivals, battery=10, gamma=1, window=2).arrivals
        Discrete(values=(0.0, 2.0), probabilities=(0.4, 0.6))
    """

    values: Sequence[float]
    probabilities: Sequence[float]

    def __post_init__(self) -> None:
        values = validate.energies("values", self.values)
        probabilities = validate.energies("probabilities", self.probabilities)
        if values.size != probabilities.size:
            raise InputError(
                f"there are {values.size} values and {probabilities.size} probabilities: "
                "give one probability for each value"
            )
        total = math.fsum(probabilities)
        if abs(total - 1) > 1e-9:
            raise InputError(f"the probabilities sum to {total:.12g}: make them sum to 1")
        object.__setattr__(self, "values", tuple(values.tolist()))
        object.__setattr__(self, "probabilities", tuple(probabilities.tolist()))


Arrivals = Bernoulli | Discrete | Continuous | Markov


def long_run_probabilities(distribution: Discrete | Markov) -> Array:
    return (
        distribution.stationary
        if isinstance(distribution, Markov)
        else np.array(distribution.probabilities)
    )


def mean_arrival(distribution: Discrete | Continuous | Markov) -> float:
    """Return the mean of E, before the battery cuts it off. It can be infinite."""
    if isinstance(distribution, Continuous):
        mean = float(distribution.distribution.mean())
        return math.inf if math.isnan(mean) else mean
    return math.fsum(np.array(distribution.values) * long_run_probabilities(distribution))


def written(distribution: Arrivals) -> str:
    """Return the distribution as `--arrivals` or SciPy would take it, such as 0:0.4,2:0.6."""
    if isinstance(distribution, Continuous):
        return str(distribution)
    if isinstance(distribution, Bernoulli):
        return f"bernoulli:{distribution.p:.12g}"
    if isinstance(distribution, Markov):
        rows = (
            ",".join(f"{number:g}" for number in row)
            for row in (distribution.values, *distribution.transitions)
        )
        return ":".join(["markov", *rows])
    pairs = zip(distribution.values, distribution.probabilities, strict=True)
    return ",".join(f"{value:g}:{probability:g}" for value, probability in pairs)
