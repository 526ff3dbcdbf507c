"""Replace a continuous distribution of the channel's gain by a finite one,
with a bound on the error.

Call n = 1/g the *noise*. A slot earns ln(1 + a/n) = ln(n + a) − ln n. Cut the range of n into
cells, and replace each cell by its conditional mean. Jensen's inequality then applies twice:

- The maximum of ln(1 + a/n) + h(b − a) over a is convex in n, so the finite distribution earns no
  more than the true one. A policy that acts on the true gain earns at least as much.
- The maximum of ln(n + a) + h(b − a) is concave in n, so in that term the finite distribution earns
  no less. The other term, −ln n, does not depend on the policy, and the difference in its mean is
  known. That difference is called the *slack*.

So the true optimum lies between that of the finite distribution and the same plus the slack. Both
steps also hold for gains in the look-ahead window, where the cell is then what is observed.

The weakest cell can have an infinite mean noise. It gets a gain of 0, and the most that its slots
could earn is added to the slack.

The slack does not shrink with the throughput, so at a low signal-to-noise ratio it says little.
There a second finite distribution gives the upper bound. It divides each cell's probability between
the cell's two ends, keeping the mean noise. By the convexity above, it earns no less than the true
distribution.
"""

import math
import warnings
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from lookahead._support.validate import Array
from lookahead.errors import InputError, LookaheadWarning
from lookahead.system import Discrete, System, scipy_distributions
from lookahead.system.continuous import Continuous, atoms, cell_moments, fine_edges, merged

GAIN_RANGE = (1e-30, 1e30)
MAX_GAINS = 2000  # the most values that a finite distribution of gains may have
TAIL = 1e-14  # the probability that is left outside the fine cells at either end
# What the strong tail and the integration can add to the slack, in nats, with room to spare.
ALLOWANCE = 1e-9
AMPLITUDE_FAMILIES = ("rayleigh(", "rice(", "nakagami(")
WEAK_BUDGET = 0.05  # the fraction of the slack that the weakest cell may take
WEAK_EARNINGS = 1e-4  # the most that the weakest cell may hold of what all gains could earn
FEWEST_CELLS = 8


class Gains(NamedTuple):
    """A finite distribution of gains, ascending, with its slack in nats.
    With no fading the gain is 1.

    If each gain stands for a cell of a continuous distribution, `edges` has the boundaries between
    the cells.
    """

    values: Array
    probabilities: Array
    slack: float = 0.0
    edges: Array | None = None

    @property
    def mean(self) -> float:
        return float(np.sum(self.values * self.probabilities))

    @property
    def inner_edges(self) -> Array:
        """The boundaries at which a gain stops counting as one of the values,
        and counts as the next.
        """
        return (self.values[1:] + self.values[:-1]) / 2 if self.edges is None else self.edges


class _FineCells(NamedTuple):
    """A continuous distribution of gains, cut into thousands of narrow cells.

    Attributes:
        below, above: The probabilities of a gain below the first edge, and above the last.
        noises, logs: Each cell's probability times its conditional mean of 1/g, and of ln g.
    """

    edges: Array
    below: float
    above: float
    probabilities: Array
    noises: Array
    logs: Array


class _GainCells(NamedTuple):
    """Wider cells, each made of the fine cells from one of `starts` to the next,
    with their sums.
    """

    starts: np.ndarray
    probabilities: Array
    noises: Array
    logs: Array

    @property
    def values(self) -> Array:
        """The gain at each cell's mean noise, or 1 for a cell whose probability is 0."""
        used = self.probabilities > 0
        return np.divide(self.probabilities, self.noises, out=np.ones(used.size), where=used)

    @property
    def slacks(self) -> Array:
        return self.logs - self.probabilities * np.log(self.values)


def is_continuous(fading: Discrete | Continuous | None) -> bool:
    return isinstance(fading, Continuous) and not scipy_distributions.is_discrete(
        fading.distribution
    )


def finite_gains(system: System, slack: float) -> Gains:
    """Return the system's gains as a finite distribution.

    A continuous distribution is cut into about the fewest cells that keep within this slack.
    """
    distribution = system.fading
    if distribution is None:
        return Gains(np.ones(1), np.ones(1))
    if isinstance(distribution, Continuous) and is_continuous(distribution):
        return _coarse(_fine_cells(distribution), system.gamma * system.battery, slack)
    if isinstance(distribution, Discrete):
        values, probabilities = merged(distribution.values, distribution.probabilities)
    else:
        values, probabilities = atoms(distribution.distribution, GAIN_RANGE[1])
    if values.size > MAX_GAINS:
        raise InputError(
            f"the gain has {values.size:,} values, past the limit of {MAX_GAINS:,}: merge some, or "
            "use a continuous distribution of the same shape"
        )
    if not GAIN_RANGE[0] <= values[-1] <= GAIN_RANGE[1]:
        raise _out_of_range()
    # A weaker gain earns less than rounding.
    return Gains(np.where(values < GAIN_RANGE[0] * values[-1], 0.0, values), probabilities)


def enclosing_gains(system: System, count: int) -> tuple[Gains, ...]:
    """Return finite distributions whose optima enclose that of the true one, the lower first.

    A finite distribution is returned alone. A continuous one is cut into about `count` cells, which
    are narrow where a slot can earn much.
    """
    distribution = system.fading
    if not (isinstance(distribution, Continuous) and is_continuous(distribution)):
        return (finite_gains(system, slack=0),)
    fine, full_snr = _fine_cells(distribution), system.gamma * system.battery
    first, _ = _weakest_cell(fine, full_snr, math.inf)
    earnings = fine.probabilities * np.log1p(fine.edges[1:] * full_snr)
    cells = _joined(fine, _starts(_roots(fine, earnings, first), first, count))

    edges = np.append(fine.edges[cells.starts], fine.edges[-1])
    weak_ends, strong_ends = 1 / edges[:-1], 1 / edges[1:]  # as noises
    at_weak_end = (cells.noises - cells.probabilities * strong_ends) / (weak_ends - strong_ends)
    at_weak_end = np.clip(at_weak_end, 0, cells.probabilities)
    # The weakest cell goes up to the first edge. The strong tail goes into the slack.
    probabilities = np.append(at_weak_end, 0) + np.append(
        _probability_below(fine, first), cells.probabilities - at_weak_end
    )
    tail = fine.above * math.log1p(GAIN_RANGE[1] * full_snr)
    spread = Gains(*merged(edges, probabilities), tail)
    return _at_means(fine, cells), spread._replace(edges=spread.inner_edges)


def mean_gain(system: System) -> float:
    """Return the mean power gain. For a continuous distribution it is rounded to three digits."""
    mean = finite_gains(system, slack=1e-4).mean
    return float(f"{mean:.3g}") if is_continuous(system.fading) else mean


def water_filling(gains: Gains, mean_allocation: float) -> Array:
    """Return the best allocation at each gain if only the mean allocation is limited,
    by water-filling.

    Energy is in units of 1/γ.
    """
    usable = np.flatnonzero(gains.values)[::-1]
    noises, probabilities = 1 / gains.values[usable], gains.probabilities[usable]
    # Counted from the least noise, so that a small allocation is not lost beside it.
    depths = noises - noises[0]
    level = np.min((mean_allocation + np.cumsum(probabilities * depths)) / np.cumsum(probabilities))
    allocations = np.zeros(gains.values.size)
    allocations[usable] = np.maximum(level - depths, 0)
    return allocations


def ceiling(gains: Gains, mean_allocation: float) -> float:
    """Return the nats that `water_filling` earns.

    No policy with that mean allocation earns more.
    """
    return float(
        np.sum(gains.probabilities * np.log1p(gains.values * water_filling(gains, mean_allocation)))
    )


def _out_of_range() -> InputError:
    return InputError(
        f"the fading gain must be above {GAIN_RANGE[0]:g} at times, and below {GAIN_RANGE[1]:g}: "
        "scale it to a mean near 1, and scale gamma the other way"
    )


@lru_cache(maxsize=8)
def _fine_cells(distribution: Continuous) -> _FineCells:
    """Cut a distribution into cells that are narrow both in ln g and in probability."""
    if str(distribution).startswith(AMPLITUDE_FAMILIES):
        message = (
            f"{distribution} is the distribution of an amplitude, but fading needs the "
            f"distribution of the power gain, which is the amplitude squared: for Rayleigh fading "
            f"use scipy.stats.expon()"
        )
        warnings.warn(message, LookaheadWarning, stacklevel=2)
    above_gain = partial(scipy_distributions.probability_above, distribution.distribution)
    probes = np.geomspace(*GAIN_RANGE, 601)
    with np.errstate(all="ignore"):
        above = above_gain(probes)
        if not above[-1] <= TAIL < above[0]:
            raise _out_of_range()
        least, most = distribution.distribution.support()
        weakest = max(probes[max(int(np.argmax(above < 1 - TAIL)) - 1, 0)], least)
        strongest = min(probes[np.argmax(above <= TAIL)], most)

        def above_log(logs: Array) -> Array:
            """Return the probability that the gain is above weakest·e^log."""
            return above_gain(weakest * np.exp(logs))

        logs, above = fine_edges(above_log, 0, math.log(strongest / weakest))
        mean_rises = cell_moments(above_log, logs, above)
        mean_falls = cell_moments(above_log, logs, above, slope=lambda log: np.exp(-log))
    edges, probabilities = weakest * np.exp(logs), np.maximum(-np.diff(above), 0)
    noises = np.clip(
        probabilities / edges[:-1] - mean_falls / weakest,
        *(probabilities / [edges[1:], edges[:-1]]),
    )
    mean_logs = probabilities * np.log(edges[:-1]) + mean_rises
    return _FineCells(edges, 1 - above[0], above[-1], probabilities, noises, mean_logs)


def _coarse(fine: _FineCells, full_snr: float, slack: float) -> Gains:
    first, weak_earnings = _weakest_cell(fine, full_snr, WEAK_BUDGET * slack)
    # A cell's slack is about its probability × its width² / 24.
    roots = _roots(fine, fine.probabilities / 24, first)
    count = math.ceil(math.sqrt(roots[-1] ** 3 / ((1 - 2 * WEAK_BUDGET) * slack)))
    cells = _joined(fine, _starts(roots, first, count))
    # That is far off for a cell with a hole or a spike in its density, so such cells are split.
    while cells.slacks.sum() > slack and (finer := _split_worst(fine, cells)) is not None:
        cells = finer
    difference = max(float(cells.slacks.sum()), 0)
    return _at_means(fine, cells)._replace(slack=difference + weak_earnings + ALLOWANCE)


def _weakest_cell(fine: _FineCells, full_snr: float, allowed: float) -> tuple[int, float]:
    """Return the edge at which the weakest cell ends, and a bound on the nats that its slots earn.

    The edge is chosen to bring that bound near `allowed`. A slot earns most if it spends a whole
    battery.
    """
    with_full_battery = np.log1p(fine.edges * full_snr)
    earnings = (fine.below + np.append(0, np.cumsum(fine.probabilities))) * with_full_battery
    allowed = min(allowed, WEAK_EARNINGS * float(fine.probabilities @ with_full_battery[:-1]))
    edge = max(int(np.searchsorted(earnings[:-1], allowed)) - 1, 0)
    return edge, float(earnings[edge])


def _probability_below(fine: _FineCells, edge: int) -> float:
    return fine.below + float(fine.probabilities[:edge].sum())


def _roots(fine: _FineCells, weights: Array, first: int) -> Array:
    """Return the running sum of the cube roots of weight × width²,
    from the fine cell `first` on.
    """
    widths = np.diff(np.log(fine.edges[first:]))
    return np.cumsum(np.cbrt(weights[first:] * widths**2))


def _starts(roots: Array, first: int, count: int) -> np.ndarray:
    """Return where cells must start to take equal parts of `roots`.

    That minimises Σ weight × width².
    """
    count = min(max(count, FEWEST_CELLS), MAX_GAINS - 1)
    return first + np.unique([0, *np.searchsorted(roots, roots[-1] * np.arange(1, count) / count)])


def _joined(fine: _FineCells, starts: np.ndarray) -> _GainCells:
    sums = (np.add.reduceat(each, starts) for each in (fine.probabilities, fine.noises, fine.logs))
    return _GainCells(starts, *sums)


def _split_worst(fine: _FineCells, cells: _GainCells) -> _GainCells | None:
    """Halve the cell with the most slack, in ln g.

    Return None if it cannot be halved, or there are too many.
    """
    worst = int(np.argmax(cells.slacks))
    start, end = np.append(cells.starts, fine.probabilities.size)[worst : worst + 2]
    if cells.starts.size >= MAX_GAINS - 1 or end - start < 2:
        return None
    middle = np.searchsorted(fine.edges, math.sqrt(fine.edges[start] * fine.edges[end]))
    return _joined(fine, np.insert(cells.starts, worst + 1, np.clip(middle, start + 1, end - 1)))


def _at_means(fine: _FineCells, cells: _GainCells) -> Gains:
    """Return the distribution that puts each cell at its mean noise,
    and the weakest at a gain of 0.
    """
    probabilities = np.append(_probability_below(fine, cells.starts[0]), cells.probabilities)
    used, starts = probabilities > 0, np.append(0, fine.edges[cells.starts])
    values = np.append(0, cells.values)
    return Gains(values[used], probabilities[used] / probabilities.sum(), edges=starts[used][1:])
