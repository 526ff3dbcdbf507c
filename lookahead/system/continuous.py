"""Arrivals from a SciPy distribution, and the two finite distributions between which they lie.

Cut the range of min(E, B) into cells. Putting each cell's probability at its conditional mean gives
a distribution that is less spread than the true one. Sharing it between the cell's two ends, with
the same mean, gives one that is more spread. Spreading a distribution can only lower the optimal
throughput.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from lookahead._support.validate import Array
from lookahead.errors import InputError, SolverError
from lookahead.system import distributions

FINE_CELLS = (
    4096  # no fine cell has more than one in so many parts of the range, or of the probability
)
MAX_ATOMS = 1_000_000  # of a discrete distribution, below B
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
        if not distributions.is_distribution(self.distribution):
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
        return distributions.name_of(self.distribution)


class Cells(NamedTuple):
    """Cell k holds the arrivals from `edges[k]` to `edges[k + 1]`.

    chances: of each cell. moments: its probability times its mean's distance from its lower edge.
    """

    edges: Array
    chances: Array
    moments: Array

    @property
    def means(self) -> Array:
        distances = self.moments / np.where(self.chances > 0, self.chances, 1)
        return np.minimum(self.edges[:-1] + distances, self.edges[1:])

    def at_means(self) -> tuple[Array, Array]:
        """The values and probabilities of the distribution that is less spread."""
        return merged(self.means, self.chances)

    def at_edges(self) -> tuple[Array, Array]:
        """The values and probabilities of the distribution that is more spread."""
        widths = np.diff(self.edges)
        at_top = np.minimum(self.moments / np.where(widths > 0, widths, 1), self.chances)
        return merged(self.edges, np.append(self.chances - at_top, 0) + np.append(0, at_top))

    def joined(self, firsts: np.ndarray) -> "Cells":
        """Larger cells, of which each starts with one of the cells `firsts`, the first being 0."""
        edges = np.append(self.edges[firsts], self.edges[-1])
        lower_edges = np.repeat(edges[:-1], np.diff(firsts, append=self.chances.size))
        moments = self.moments + self.chances * (self.edges[:-1] - lower_edges)
        return Cells(edges, np.add.reduceat(self.chances, firsts), np.add.reduceat(moments, firsts))


def merged(values: Any, chances: Any) -> tuple[Array, Array]:
    """The distinct values that can occur, ascending, and their probabilities."""
    distinct, which = np.unique(values, return_inverse=True)
    mass = np.bincount(which, weights=chances)
    return distinct[mass > 0], mass[mass > 0] / mass.sum()


@lru_cache(maxsize=8)
def fine_cells(law: Continuous, battery: float) -> Cells:
    """The distribution of min(E, B) in small cells. The first and the last hold one value each."""
    distribution = law.distribution
    least, most = np.clip(distribution.support(), 0, battery)
    with np.errstate(all="ignore"):
        if distributions.is_discrete(distribution):
            edges, chances = atoms(distribution, battery)
            moments = chances[1:] * np.diff(edges)  # each cell's probability lies at its top
            first, chances, last = chances[0], chances[1:], 0.0
        else:
            chance_above = partial(distributions.chance_above, distribution)
            edges, above = fine_edges(chance_above, least, most)
            moments = cell_moments(chance_above, edges, above)
            first, chances, last = 1 - above[0], -np.diff(above), above[-1]
    cells = Cells(np.pad(edges, 1, "edge"), np.r_[first, chances, last], np.pad(moments, 1))
    if not (np.isfinite(cells.moments).all() and cells.chances.min() > -1e-12):
        raise InputError(f"SciPy gives no valid probabilities for {law}: check its parameters")
    return cells._replace(chances=cells.chances.clip(0), moments=cells.moments.clip(0))


def atoms(distribution: Any, battery: float) -> tuple[Array, Array]:
    """The values of min(E, B) for a discrete distribution, and their probabilities."""
    if listed := distributions.listed_values(distribution):
        return merged(np.clip(listed[0], 0, battery), listed[1])
    least = float(distribution.support()[0])
    chance_above = partial(distributions.chance_above, distribution)
    count = 64  # of the values least, least + 1, … that are listed
    while least + count < battery and chance_above(least + count - 0.5) > NEGLIGIBLE_TAIL:
        if count == MAX_ATOMS:
            raise InputError(
                f"the distribution has over {MAX_ATOMS:,} values below the battery: "
                "use a continuous one of the same shape"
            )
        count = min(2 * count, MAX_ATOMS)
    # Halfway between two values, rounding cannot put one of them on the wrong side.
    at_least = np.append(1, chance_above(least + np.arange(count) + 0.5))
    values = np.clip(least + np.arange(count + 1), 0, battery)
    return merged(values, (-np.diff(at_least, append=0)).clip(0))


def fine_edges(chance_above: Curve, least: float, most: float) -> tuple[Array, Array]:
    """Edges that are close in energy, in ratio and in probability, and the probability above
    each.
    """
    shares = np.union1d(np.linspace(0, 1, FINE_CELLS + 1), np.geomspace(1e-12, 1, FINE_CELLS // 2))
    edges = np.unique(np.append(np.minimum(least + shares * (most - least), most), most))
    above = chance_above(edges)
    for _ in range(50):  # after so many halvings a cell is as narrow as rounding
        heavy = np.flatnonzero(above[:-1] - above[1:] > 1 / FINE_CELLS)
        if not heavy.size:
            break
        middles = (edges[heavy] + edges[heavy + 1]) / 2
        edges = np.insert(edges, heavy + 1, middles)
        above = np.insert(above, heavy + 1, chance_above(middles))
    return edges, above


def cell_moments(
    chance_above: Curve, edges: Array, above: Array, slope: Curve = np.ones_like
) -> Array:
    """A cell's moment is the integral over it of the probability of lying between x and its top.

    With the `slope` of a function, it is the cell's probability times that function's mean rise in
    it.
    """
    from scipy.integrate import quad_vec

    widths = np.diff(edges)
    if not widths.size:
        return widths

    def between(part: float) -> Array:
        points = edges[:-1] + part * widths
        return widths * slope(points) * (chance_above(points) - above[1:])

    mean = edges[0] + widths @ above[:-1]  # nearly
    moments, error = quad_vec(between, 0, 1, epsabs=1e-11 * mean, quadrature="gk15", limit=30)
    if error > 1e-9 * mean:
        raise SolverError(
            "the distribution is too rough to integrate to nine digits: if it has only certain "
            "values, give them as Discrete(values, probabilities)"
        )
    return np.asarray(moments)
