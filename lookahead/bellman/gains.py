"""The channel's gain as a finite law, and how far its optimum can lie below the true law's.

Call n = 1/g the *noise*. A slot earns ln(1 + a/n) = ln(n + a) − ln n. Cut the range of n into
cells, and put each cell's chance at its mean.

- The best of ln(1 + a/n) + h(b − a) is convex in n, so this finite law earns no more than the true
  one. A policy that acts on the true gain earns at least as much.
- The best of ln(n + a) + h(b − a) is concave in n, so in that term the finite law earns no less.
  The other term, −ln n, does not depend on the policy, and the difference in its mean is known.

So the true optimum lies between that of the finite law and that plus this difference, the *slack*.
The weakest cell can have an infinite mean noise. It gets a gain of 0, and adds to the slack the
most that its slots could earn.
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
MAX_GAINS = 2000  # of a finite law, given or made
TAIL = 1e-14  # the chance that is left outside the fine cells at either end
# What the strong tail and the integration can add to the slack, in nats, with room to spare.
ALLOWANCE = 1e-9
AMPLITUDE_LAWS = ("rayleigh(", "rice(", "nakagami(")
WEAK_SHARE = 0.05  # of the slack, to the weakest cell


class Gains(NamedTuple):
    """The gains, ascending, their chances, and the slack in nats. With no fading the gain is 1."""

    values: Array
    chances: Array
    slack: float = 0.0

    @property
    def mean(self) -> float:
        return float(np.sum(self.values * self.chances))


class _FineCells(NamedTuple):
    """The gains at the edges, and the chance below the first.

    noises, logs: each cell's chance times its mean of 1/g, and of ln g.
    """

    edges: Array
    below: float
    chances: Array
    noises: Array
    logs: Array


def is_continuous(fading: Discrete | Continuous | None) -> bool:
    return isinstance(fading, Continuous) and not distributions.is_discrete(fading.distribution)


def finite_gains(system: System, slack: float) -> Gains:
    """A finite law is itself. Another gets about the fewest cells that keep within this slack."""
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


def mean_gain(system: System) -> float:
    """Nearly, for a continuous law. It sets the unit in which the solver counts energy."""
    return finite_gains(system, slack=1e-4).mean


def water_filling(gains: Gains, mean_spend: float) -> Array:
    """The best spend at each gain, if only their mean is limited. Energy is in units of 1/γ."""
    usable = np.flatnonzero(gains.values)[::-1]
    noises, chances = 1 / gains.values[usable], gains.chances[usable]
    # Counted from the least noise, so that a small spend is not lost beside it.
    floors = noises - noises[0]
    level = np.min((mean_spend + np.cumsum(chances * floors)) / np.cumsum(chances))
    spends = np.zeros(gains.values.size)
    spends[usable] = np.maximum(level - floors, 0)
    return spends


def ceiling(gains: Gains, mean_spend: float) -> float:
    """The nats that those spends earn. No policy with that mean spend earns more on this law."""
    return float(np.sum(gains.chances * np.log1p(gains.values * water_filling(gains, mean_spend))))


def _out_of_range() -> InputError:
    return InputError(
        f"the gain must be above {GAIN_RANGE[0]:g} at times, and below {GAIN_RANGE[1]:g}: give it "
        "a mean near 1, and put the rest into gamma"
    )


@lru_cache(maxsize=8)
def _fine_cells(law: Continuous) -> _FineCells:
    """Cells that are narrow in ln g and in chance."""
    if str(law).startswith(AMPLITUDE_LAWS):
        message = (
            f"{law} is the law of an amplitude, and fading takes that of the power gain, its "
            "square: for Rayleigh fading use scipy.stats.expon()"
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
    return _FineCells(
        edges, 1 - above[0], chances, noises, chances * np.log(edges[:-1]) + mean_rises
    )


def _coarse(fine: _FineCells, full_snr: float, slack: float) -> Gains:
    # The most that the gains below each edge could earn, with a whole battery in every slot.
    below = fine.below + np.append(0, np.cumsum(fine.chances))
    earnings = below * np.log1p(fine.edges * full_snr)
    first = max(int(np.searchsorted(earnings[:-1], WEAK_SHARE * slack)) - 1, 0)

    # A cell's slack is about its chance × its width² / 24. The sum of these is least when the cube
    # roots of all are equal.
    widths = np.diff(np.log(fine.edges[first:]))
    roots = np.cumsum(np.cbrt(fine.chances[first:] * widths**2 / 24))
    count = math.ceil(math.sqrt(roots[-1] ** 3 / ((1 - 2 * WEAK_SHARE) * slack)))
    count = min(max(count, 8), MAX_GAINS - 1)
    starts = first + np.unique(
        [0, *np.searchsorted(roots, roots[-1] * np.arange(1, count) / count)]
    )
    chances, noises, logs = (np.add.reduceat(sums, starts) for sums in fine[2:])
    used = chances > 0
    values = chances[used] / noises[used]
    difference = np.sum(logs[used] - chances[used] * np.log(values))
    values, chances = merged(np.append(0, values), np.append(below[first], chances[used]))
    return Gains(values, chances, float(max(difference, 0) + earnings[first] + ALLOWANCE))
