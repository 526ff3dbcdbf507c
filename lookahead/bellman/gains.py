"""The channel's gain as a finite distribution, and how far its optimum can lie below the true
distribution's.

Call n = 1/g the *noise*. A slot earns ln(1 + a/n) = ln(n + a) − ln n. Cut the range of n into
cells, and put each cell's probability at its mean.

- The best of ln(1 + a/n) + h(b − a) is convex in n, so this finite distribution earns no more than
  the true one. A policy that acts on the true gain earns at least as much.
- The best of ln(n + a) + h(b − a) is concave in n, so in that term the finite distribution earns no
  less. The other term, −ln n, does not depend on the policy, and the difference in its mean is
  known.

So the true optimum lies between that of the finite distribution and that plus this difference, the
*slack*. Both steps hold for gains that are seen ahead too, as the cell is then what is seen.
The weakest cell can have an infinite mean noise. It gets a gain of 0, and adds to the slack the
most that its slots could earn.

The slack does not shrink with the throughput, so at a low signal-to-noise ratio it says little.
There a second finite distribution gives the upper bound. It shares each cell's probability between
the cell's two ends, with the same mean noise. By the convexity above, it earns no less than the
true distribution.
"""

import math
import warnings
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from lookahead._support.validate import Array
from lookahead.errors import InputError, LookaheadWarning
from lookahead.system import Discrete, System, distributions
from lookahead.system.continuous import Continuous, atoms, cell_moments, fine_edges, merged

GAIN_RANGE = (1e-30, 1e30)
MAX_GAINS = 2000  # of a finite distribution, given or made
TAIL = 1e-14  # the probability that is left outside the fine cells at either end
# What the strong tail and the integration can add to the slack, in nats, with room to spare.
ALLOWANCE = 1e-9
AMPLITUDE_LAWS = ("rayleigh(", "rice(", "nakagami(")
WEAK_SHARE = 0.05  # of the slack, to the weakest cell
WEAK_EARNINGS = 1e-4  # the most that the weakest cell may hold of what all gains could earn
FEWEST_CELLS = 8


class Gains(NamedTuple):
    """The gains, ascending, their probabilities, and the slack in nats. With no fading the gain is
    1.

    edges: if each gain stands for a cell of a continuous distribution, where each but the first
        begins.
    """

    values: Array
    chances: Array
    slack: float = 0.0
    edges: Array | None = None

    @property
    def mean(self) -> float:
        return float(np.sum(self.values * self.chances))

    @property
    def inner_edges(self) -> Array:
        """Where a gain stops counting as one of the values, and counts as the next."""
        return (self.values[1:] + self.values[:-1]) / 2 if self.edges is None else self.edges


class _FineCells(NamedTuple):
    """The gains at the edges, and the probabilities below the first and above the last.

    noises, logs: each cell's probability times its mean of 1/g, and of ln g.
    """

    edges: Array
    below: float
    above: float
    chances: Array
    noises: Array
    logs: Array


class _Cells(NamedTuple):
    """Runs of fine cells, each from one of `starts` to the next. The sums are as for those."""

    starts: np.ndarray
    chances: Array
    noises: Array
    logs: Array

    @property
    def values(self) -> Array:
        """The gain at each cell's mean noise, or 1 for a cell with no chance."""
        used = self.chances > 0
        return np.divide(self.chances, self.noises, out=np.ones(used.size), where=used)

    @property
    def slacks(self) -> Array:
        return self.logs - self.chances * np.log(self.values)


def is_continuous(fading: Discrete | Continuous | None) -> bool:
    return isinstance(fading, Continuous) and not distributions.is_discrete(fading.distribution)


def finite_gains(system: System, slack: float) -> Gains:
    """A finite distribution is itself.

    Another gets about the fewest cells that keep within this slack.
    """
    law = system.fading
    if law is None:
        return Gains(np.ones(1), np.ones(1))
    if isinstance(law, Continuous) and is_continuous(law):
        return _coarse(_fine_cells(law), system.gamma * system.battery, slack)
    if isinstance(law, Discrete):
        values, chances = merged(law.values, law.probabilities)
    else:
        values, chances = atoms(law.distribution, GAIN_RANGE[1])
    if values.size > MAX_GAINS:
        raise InputError(
            f"the gain has {values.size:,} values, past the limit of {MAX_GAINS:,}: merge some, or "
            "use a continuous distribution of the same shape"
        )
    if not GAIN_RANGE[0] <= values[-1] <= GAIN_RANGE[1]:
        raise _out_of_range()
    # A weaker gain earns less than rounding.
    return Gains(np.where(values < GAIN_RANGE[0] * values[-1], 0.0, values), chances)


def enclosing_gains(system: System, count: int) -> tuple[Gains, ...]:
    """Finite distributions, of which the first earns no more than the true one, and the last no
    less.

    A finite distribution is both. Another gets about `count` cells, narrow where a slot can earn
    much.
    """
    law = system.fading
    if not (isinstance(law, Continuous) and is_continuous(law)):
        return (finite_gains(system, slack=0),)
    fine, full_snr = _fine_cells(law), system.gamma * system.battery
    first, _ = _weakest_cell(fine, full_snr, math.inf)
    earnings = fine.chances * np.log1p(fine.edges[1:] * full_snr)
    cells = _joined(fine, _starts(_roots(fine, earnings, first), first, count))

    edges = np.append(fine.edges[cells.starts], fine.edges[-1])
    weak_ends, strong_ends = 1 / edges[:-1], 1 / edges[1:]  # as noises
    at_weak_end = (cells.noises - cells.chances * strong_ends) / (weak_ends - strong_ends)
    at_weak_end = np.clip(at_weak_end, 0, cells.chances)
    # The weakest cell goes up to the first edge. The strong tail goes into the slack.
    chances = np.append(at_weak_end, 0) + np.append(
        _chance_below(fine, first), cells.chances - at_weak_end
    )
    tail = fine.above * math.log1p(GAIN_RANGE[1] * full_snr)
    spread = Gains(*merged(edges, chances), tail)
    return _at_means(fine, cells), spread._replace(edges=spread.inner_edges)


def mean_gain(system: System) -> float:
    """To three digits, for a continuous distribution."""
    mean = finite_gains(system, slack=1e-4).mean
    return float(f"{mean:.3g}") if is_continuous(system.fading) else mean


def water_filling(gains: Gains, mean_spend: float) -> Array:
    """The best allocation at each gain, if only their mean is limited.

    Energy is in units of 1/γ.
    """
    usable = np.flatnonzero(gains.values)[::-1]
    noises, chances = 1 / gains.values[usable], gains.chances[usable]
    # Counted from the least noise, so that a small allocation is not lost beside it.
    floors = noises - noises[0]
    level = np.min((mean_spend + np.cumsum(chances * floors)) / np.cumsum(chances))
    spends = np.zeros(gains.values.size)
    spends[usable] = np.maximum(level - floors, 0)
    return spends


def ceiling(gains: Gains, mean_spend: float) -> float:
    """The nats that those allocations earn.

    No policy with that mean allocation earns more on this distribution.
    """
    return float(np.sum(gains.chances * np.log1p(gains.values * water_filling(gains, mean_spend))))


def _out_of_range() -> InputError:
    return InputError(
        f"the fading gain must be above {GAIN_RANGE[0]:g} at times, and below {GAIN_RANGE[1]:g}: "
        "scale it to a mean near 1, and scale gamma the other way"
    )


@lru_cache(maxsize=8)
def _fine_cells(law: Continuous) -> _FineCells:
    """Cells that are narrow in ln g and in probability."""
    if str(law).startswith(AMPLITUDE_LAWS):
        message = (
            f"{law} is the distribution of an amplitude, but fading needs the distribution of the "
            f"power gain, which is the amplitude squared: for Rayleigh fading use "
            f"scipy.stats.expon()"
        )
        warnings.warn(message, LookaheadWarning, stacklevel=2)
    above_gain = partial(distributions.chance_above, law.distribution)
    probes = np.geomspace(*GAIN_RANGE, 601)
    with np.errstate(all="ignore"):
        above = above_gain(probes)
        if not above[-1] <= TAIL < above[0]:
            raise _out_of_range()
        least, most = law.distribution.support()
        weakest = max(probes[max(int(np.argmax(above < 1 - TAIL)) - 1, 0)], least)
        strongest = min(probes[np.argmax(above <= TAIL)], most)

        def above_log(logs: Array) -> Array:
            """Here a gain is weakest·e^log."""
            return above_gain(weakest * np.exp(logs))

        logs, above = fine_edges(above_log, 0, math.log(strongest / weakest))
        mean_rises = cell_moments(above_log, logs, above)
        mean_falls = cell_moments(above_log, logs, above, slope=lambda log: np.exp(-log))
    edges, chances = weakest * np.exp(logs), np.maximum(-np.diff(above), 0)
    noises = np.clip(
        chances / edges[:-1] - mean_falls / weakest, *(chances / [edges[1:], edges[:-1]])
    )
    mean_logs = chances * np.log(edges[:-1]) + mean_rises
    return _FineCells(edges, 1 - above[0], above[-1], chances, noises, mean_logs)


def _coarse(fine: _FineCells, full_snr: float, slack: float) -> Gains:
    first, weak_earnings = _weakest_cell(fine, full_snr, WEAK_SHARE * slack)
    # A cell's slack is about its probability × its width² / 24.
    roots = _roots(fine, fine.chances / 24, first)
    count = math.ceil(math.sqrt(roots[-1] ** 3 / ((1 - 2 * WEAK_SHARE) * slack)))
    cells = _joined(fine, _starts(roots, first, count))
    # That is far off for a cell with a hole or a spike in its density, so such cells are split.
    while cells.slacks.sum() > slack and (finer := _split_worst(fine, cells)) is not None:
        cells = finer
    difference = max(float(cells.slacks.sum()), 0)
    return _at_means(fine, cells)._replace(slack=difference + weak_earnings + ALLOWANCE)


def _weakest_cell(fine: _FineCells, full_snr: float, allowed: float) -> tuple[int, float]:
    """The edge at which it ends, and the most nats that its slots earn, which are about `allowed`.

    A slot earns most if it spends a whole battery.
    """
    with_full_battery = np.log1p(fine.edges * full_snr)
    earnings = (fine.below + np.append(0, np.cumsum(fine.chances))) * with_full_battery
    allowed = min(allowed, WEAK_EARNINGS * float(fine.chances @ with_full_battery[:-1]))
    edge = max(int(np.searchsorted(earnings[:-1], allowed)) - 1, 0)
    return edge, float(earnings[edge])


def _chance_below(fine: _FineCells, edge: int) -> float:
    return fine.below + float(fine.chances[:edge].sum())


def _roots(fine: _FineCells, weights: Array, first: int) -> Array:
    """From the `first` fine cell on, the running sum of the cube roots of weight × width²."""
    widths = np.diff(np.log(fine.edges[first:]))
    return np.cumsum(np.cbrt(weights[first:] * widths**2))


def _starts(roots: Array, first: int, count: int) -> np.ndarray:
    """Cells with equal allocations of the `roots`. Their sum of weight × width² is then least."""
    count = min(max(count, FEWEST_CELLS), MAX_GAINS - 1)
    return first + np.unique([0, *np.searchsorted(roots, roots[-1] * np.arange(1, count) / count)])


def _joined(fine: _FineCells, starts: np.ndarray) -> _Cells:
    sums = (np.add.reduceat(each, starts) for each in (fine.chances, fine.noises, fine.logs))
    return _Cells(starts, *sums)


def _split_worst(fine: _FineCells, cells: _Cells) -> _Cells | None:
    """Halve, in ln g, the cell with most slack. None if there is no room, or it is a fine one."""
    worst = int(np.argmax(cells.slacks))
    start, end = np.append(cells.starts, fine.chances.size)[worst : worst + 2]
    if cells.starts.size >= MAX_GAINS - 1 or end - start < 2:
        return None
    middle = np.searchsorted(fine.edges, math.sqrt(fine.edges[start] * fine.edges[end]))
    return _joined(fine, np.insert(cells.starts, worst + 1, np.clip(middle, start + 1, end - 1)))


def _at_means(fine: _FineCells, cells: _Cells) -> Gains:
    """Each cell at its mean noise, and the weakest at a gain of 0."""
    chances = np.append(_chance_below(fine, cells.starts[0]), cells.chances)
    used, starts = chances > 0, np.append(0, fine.edges[cells.starts])
    values = np.append(0, cells.values)
    return Gains(values[used], chances[used] / chances.sum(), edges=starts[used][1:])
