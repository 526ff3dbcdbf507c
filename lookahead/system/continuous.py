"""Arrivals from a SciPy distribution, and two finite distributions that enclose it.

Cut the range of min(E, B) into cells. Replacing each cell by its conditional mean gives a
distribution that is smaller in the convex order, which means less spread out. Dividing the cell's
probability between its two ends, with the same mean, gives one that is larger. A larger
distribution in that order can only have a lower optimal throughput.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from lookahead._support.validate import Array
from lookahead.errors import InputError, SolverError
from lookahead.system import scipy_distributions

FINE_CELLS = 4096  # no fine cell holds more than 1/4096 of the range, or of the probability
MAX_ATOMS = 1_000_000  # the most values that a discrete distribution may have below B
NEGLIGIBLE_TAIL = 1e-18

Curve = Callable[[Any], Array]


@dataclass(frozen=True)
class Continuous:
    """In each slot, an independent draw of `distribution` arrives.

    The draw is in the battery's unit. As a system's `fading` it is a power gain, which has no unit.
    `solve_bellman` cuts the range of an arrival into cells, and bounds the optimum by those of two
    finite distributions, one more spread than this and one less.

    Args:
        distribution: A frozen `scipy.stats` distribution with no values below 0, such as
            `scipy.stats.expon(scale=3)`. It may be a discrete one, such as
            `scipy.stats.poisson(2)`, or one of SciPy's newer objects, such as
            `scipy.stats.Uniform(a=0, b=6)`.
    """

    distribution: Any

    def __post_init__(self) -> None:
        if not scipy_distributions.is_distribution(self.distribution):
            raise InputError(
                "give a frozen scipy.stats distribution, with its parameters, such as "
                f"scipy.stats.expon(scale=3), not {type(self.distribution).__name__}"
            )
        with np.errstate(all="ignore"):
            least = np.asarray(self.distribution.support()[0], dtype=float)
        if least.ndim or np.isnan(least):
            raise InputError(f"{self} is no distribution: give one valid number for each parameter")
        if least < 0 and self.distribution.cdf(-math.ulp(0.0)) > 0:
            raise InputError(
                f"{self} can be negative, and an arrival or a gain cannot: shift it, or truncate "
                "it at 0"
            )

    def __str__(self) -> str:
        return scipy_distributions.name_of(self.distribution)


class Cells(NamedTuple):
    """A distribution cut into cells. Cell k holds the arrivals from `edges[k]` to `edges[k + 1]`.

    A cell's *moment* is its probability times the distance of its conditional mean from its lower
    edge.
    """

    edges: Array
    probabilities: Array
    moments: Array

    @property
    def means(self) -> Array:
        distances = self.moments / np.where(self.probabilities > 0, self.probabilities, 1)
        return np.minimum(self.edges[:-1] + distances, self.edges[1:])

    def at_means(self) -> tuple[Array, Array]:
        """Return the values and probabilities of the distribution that is less spread."""
        return merged(self.means, self.probabilities)

    def at_edges(self) -> tuple[Array, Array]:
        """Return the values and probabilities of the distribution that is more spread."""
        widths = np.diff(self.edges)
        at_top = np.minimum(self.moments / np.where(widths > 0, widths, 1), self.probabilities)
        return merged(self.edges, np.append(self.probabilities - at_top, 0) + np.append(0, at_top))

    def joined(self, firsts: np.ndarray) -> "Cells":
        """Merge the cells into larger ones, which start at the indices `firsts`.

        The first index is 0.
        """
        edges = np.append(self.edges[firsts], self.edges[-1])
        lower_edges = np.repeat(edges[:-1], np.diff(firsts, append=self.probabilities.size))
        moments = self.moments + self.probabilities * (self.edges[:-1] - lower_edges)
        return Cells(
            edges, np.add.reduceat(self.probabilities, firsts), np.add.reduceat(moments, firsts)
        )


def merged(values: Any, probabilities: Any) -> tuple[Array, Array]:
    """Return the distinct values that can occur, ascending, and their probabilities."""
    distinct, which = np.unique(values, return_inverse=True)
    mass = np.bincount(which, weights=probabilities)
    return distinct[mass > 0], mass[mass > 0] / mass.sum()


@lru_cache(maxsize=8)
def fine_cells(arrivals: Continuous, battery: float) -> Cells:
    """Return the distribution of min(E, B) in small cells.

    The first and the last hold one value each.
    """
    distribution = arrivals.distribution
    least, most = np.clip(distribution.support(), 0, battery)
    with np.errstate(all="ignore"):
        if scipy_distributions.is_discrete(distribution):
            edges, probabilities = atoms(distribution, battery)
            moments = probabilities[1:] * np.diff(edges)  # each cell's probability lies at its top
            first, probabilities, last = probabilities[0], probabilities[1:], 0.0
        else:
            probability_above = partial(scipy_distributions.probability_above, distribution)
            edges, above = fine_edges(probability_above, least, most)
            moments = cell_moments(probability_above, edges, above)
            first, probabilities, last = 1 - above[0], -np.diff(above), above[-1]
    cells = Cells(np.pad(edges, 1, "edge"), np.r_[first, probabilities, last], np.pad(moments, 1))
    if not (np.isfinite(cells.moments).all() and cells.probabilities.min() > -1e-12):
        raise InputError(f"SciPy gives no valid probabilities for {arrivals}: check its parameters")
    return cells._replace(probabilities=cells.probabilities.clip(0), moments=cells.moments.clip(0))


def atoms(distribution: Any, battery: float) -> tuple[Array, Array]:
    """Return the values of min(E, B) for a discrete distribution, and their probabilities."""
    if listed := scipy_distributions.listed_values(distribution):
        return merged(np.clip(listed[0], 0, battery), listed[1])
    least = float(distribution.support()[0])
    probability_above = partial(scipy_distributions.probability_above, distribution)
    count = 64  # of the values least, least + 1, … that are listed
    while least + count < battery and probability_above(least + count - 0.5) > NEGLIGIBLE_TAIL:
        if count == MAX_ATOMS:
            raise InputError(
                f"the distribution has over {MAX_ATOMS:,} values below the battery: "
                "use a continuous one of the same shape"
            )
        count = min(2 * count, MAX_ATOMS)
    # Halfway between two values, rounding cannot put one of them on the wrong side.
    at_least = np.append(1, probability_above(least + np.arange(count) + 0.5))
    values = np.clip(least + np.arange(count + 1), 0, battery)
    return merged(values, (-np.diff(at_least, append=0)).clip(0))


def fine_edges(probability_above: Curve, least: float, most: float) -> tuple[Array, Array]:
    """Return edges that are close in energy, in ratio and in probability,
    and P(E > edge) for each.
    """
    positions = np.union1d(
        np.linspace(0, 1, FINE_CELLS + 1), np.geomspace(1e-12, 1, FINE_CELLS // 2)
    )
    edges = np.unique(np.append(np.minimum(least + positions * (most - least), most), most))
    above = probability_above(edges)
    for _ in range(50):  # after so many halvings a cell is as narrow as rounding
        heavy = np.flatnonzero(above[:-1] - above[1:] > 1 / FINE_CELLS)
        if not heavy.size:
            break
        middles = (edges[heavy] + edges[heavy + 1]) / 2
        edges = np.insert(edges, heavy + 1, middles)
        above = np.insert(above, heavy + 1, probability_above(middles))
    return edges, above


def cell_moments(
    probability_above: Curve, edges: Array, above: Array, slope: Curve = np.ones_like
) -> Array:
    """Return each cell's moment, which is the integral over the cell of P(x < E ≤ its top).

    Given the `slope` of a function f, it returns the cell's probability times the mean of f(E) −
    f(its lower edge). The method is adaptive Gauss–Kronrod quadrature.
    """
    from scipy.integrate import quad_vec

    widths = np.diff(edges)
    if not widths.size:
        return widths

    def between(part: float) -> Array:
        points = edges[:-1] + part * widths
        return widths * slope(points) * (probability_above(points) - above[1:])

    mean = edges[0] + widths @ above[:-1]  # nearly
    moments, error = quad_vec(between, 0, 1, epsabs=1e-11 * mean, quadrature="gk15", limit=30)
    if error > 1e-9 * mean:
        raise SolverError(
            "the distribution is too rough to integrate to nine digits: if it has only certain "
            "values, give them as Discrete(values, probabilities)"
        )
    return np.asarray(moments)
