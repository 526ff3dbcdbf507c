"""The paper's optimal policy, Algorithm 1, as a function of the battery level and the window.

If the window shows an arrival at distance d, the policy allocates level/d. Otherwise it allocates
ξ*_1 of the system whose battery is as large as the level. Along a cycle that equals ξ*_j. The whole
window is read in every slot. This mends the printed algorithm, which misses the second of two
adjacent arrivals.
"""

import math
from typing import NamedTuple

import numpy as np

from lookahead._support.validate import Array
from lookahead.paper.kkt.solver import sequence
from lookahead.paper.objective import Solution, parameters
from lookahead.simulation.policy import Policy
from lookahead.simulation.rule import BernoulliRule
from lookahead.system import System

# The fraction of the level to allocate is a piecewise cubic. Each halving of the level, or octave,
# has this many pieces.
CELLS = 128
SAMPLE_SPACING = 0.004  # the most by which neighbouring exact levels differ, in their logarithm


class _Cubics(NamedTuple):
    per_battery: float
    cubics: Array  # coefficients by octave, piece and power; empty for an infinite window


class Algorithm1(_Cubics, BernoulliRule):
    """The paper's Algorithm 1 at any battery level, by interpolation in a table."""

    def decide(self, level: float, arrived: float, ahead: Array, wait: int) -> float:
        if wait > 0:
            return level / wait
        octaves = self.cubics.shape[0]
        if octaves == 0:  # no arrival will ever come
            return level / (ahead.size + 1)
        # The float's exponent is the octave, and its mantissa the place within that.
        mantissa, exponent = math.frexp(level * self.per_battery + 1e-300)
        octave, place = min(1 - exponent, octaves - 1), (2 * mantissa - 1) * CELLS
        cell = int(place)
        x, cubic = place - cell, self.cubics[octave, cell]
        return level * ((cubic[0] + x * cubic[1]) + x * x * (cubic[2] + x * cubic[3]))


class _Fractions(NamedTuple):
    edges: Array  # the midpoints between the levels that a cycle passes through, ascending
    fractions: Array  # the fraction of each level to allocate if the window shows no arrival


class AlongSequence(_Fractions, BernoulliRule):
    """Algorithm 1 for one given ξ*: exact at the levels that a cycle passes through."""

    def decide(self, level: float, arrived: float, ahead: Array, wait: int) -> float:
        if wait > 0:
            return level / wait
        return level * self.fractions[np.searchsorted(self.edges, level)]


def sequence_policy(system: System, solution: Solution) -> Policy:
    """Return the policy that follows `solution.xi` along a cycle, such as ξ* for another rate."""
    levels = (solution.xi + solution.remaining)[::-1]
    rule = AlongSequence((levels[:-1] + levels[1:]) / 2, solution.xi[::-1] / levels)
    return Policy(rule, system.battery, system.gamma, system.window, "lookahead")


def _cubics(p: float, snr: float, w: float) -> Array:
    """Tabulate the optimal allocation, as a fraction of the battery level, in cubic pieces.

    The sequence ξ* of any battery gives exact pairs of level and allocation. Sequences for several
    batteries are interleaved, and a cubic spline is put through their pairs.
    """
    from scipy.interpolate import CubicSpline

    top = 2 * snr
    xi, remaining, _ = sequence(p, top, w, None)
    count = math.ceil(np.log1p(xi / remaining).max() / SAMPLE_SPACING)
    batteries = np.geomspace(top, remaining[0], count + 1)[:-1]
    sequences = [sequence(p, battery, w, None) for battery in batteries]
    allocations = np.concatenate([xi for xi, _, _ in sequences])
    levels = allocations + np.concatenate([remaining for _, remaining, _ in sequences])
    logs, order = np.unique(np.log2(levels / snr), return_index=True)
    fraction = CubicSpline(logs, (allocations / levels)[order])

    # Fit a cubic to four points of each cell. Below the table the fraction is at its limit, 1 − ρ.
    x = np.array([0, 0.25, 0.75, 1])
    within = np.log2(1 + (np.arange(CELLS)[:, None] + x) / CELLS)
    samples = fraction(within - np.arange(int(-logs[0]))[:, None, None])
    return np.ascontiguousarray(samples @ np.linalg.inv(np.vander(x, increasing=True)).T)


def algorithm1_policy(system: System) -> Policy:
    """Return Algorithm 1, for a system with Bernoulli arrivals and a window of 1 or more."""
    p, snr = parameters(system)
    battery, gamma, w = system.battery, system.gamma, system.window
    cubics = np.empty((0, CELLS, 4)) if w == math.inf else _cubics(p, snr, w)
    return Policy(Algorithm1(1 / battery, cubics), battery, gamma, w, "lookahead")
