"""The greedy policy of a value function h,
which takes the allocation that attains the maximum in Th.
"""

import math
from typing import NamedTuple

import numpy as np

from lookahead._support.compiling import inlined
from lookahead._support.validate import Array
from lookahead.bellman.operator import ValueFunction
from lookahead.bellman.problem import Problem
from lookahead.simulation.rule import BernoulliRule, GainUse
from lookahead.system import Continuous, System, has_errors

MAX_TILT = 0.1  # the most that `make_rule` moves an allocation, as a fraction of noise + allocation
ROWS_AT_ONCE = 256  # the rows that are worked on at once, to bound the memory


class _BellmanState(NamedTuple):
    window: int
    battery: float
    signals: Array
    digits: int
    counts_next: bool
    blends: bool
    is_by_distance: bool
    is_for_forecasts: bool
    fades: bool
    gain_edges: Array
    gain_window: int
    gain_rows: int
    mean_gain: float
    gamma: float
    kept: Array
    totals: Array


class BellmanRule(_BellmanState, BernoulliRule):
    """The greedy policy as a table: if `totals[row, k]` is to be divided, it keeps `kept[k]`.

    A total is the energy for this slot and the next, plus the noise. The noise is the energy that
    gives an SNR of 1 in this slot.

    Attributes:
        signals: The value that each digit of a row's number stands for.
        digits: The number of those digits. They stand for the newest signals that are known.
        counts_next: Whether the total includes the next arrival, as it does if that is known.
        blends: Whether an arrival between two signals counts in part as each, or as the nearer.
        is_by_distance: Whether rows are numbered by the distance to the first arrival instead.
        fades: Whether the rule is for a fading channel, and needs each slot's gain.
        gain_edges: The gains at which a digit of the gain row rises by one.
    """

    @property
    def needs_arrived(self) -> bool:
        return self.digits > self.window

    @property
    def gain_use(self) -> GainUse:
        return GainUse.REQUIRES if self.fades else GainUse.IGNORES

    @property
    def expects_forecasts(self) -> bool:
        return self.is_for_forecasts

    def decide(self, level: float, arrived: float, ahead: Array, wait: int) -> float:
        return _allocation(self, level, arrived, ahead, wait, 1.0, 0)

    def decide_at_gain(
        self, level: float, arrived: float, ahead: Array, wait: int, gains: Array
    ) -> float:
        return _allocation(self, level, arrived, ahead, wait, gains[0], _gain_row(self, gains))


@inlined
def _gain_row(rule: BellmanRule, gains: Array) -> int:
    """Return the gain row of the next slot. Past the end of a run, a gain counts as the mean."""
    row = 0
    for slot in range(1, rule.gain_window + 1):
        gain = gains[slot] if slot < gains.size else rule.mean_gain
        row = row * (rule.gain_edges.size + 1) + int(np.searchsorted(rule.gain_edges, gain))
    return row


@inlined
def _next_arrival(rule: BellmanRule, ahead: Array) -> float:
    """Return what the next arrival will add to the battery, or 0 if the rule does not count it."""
    if not (rule.counts_next and ahead.size):
        return 0.0
    below, part = _locate(rule.signals, ahead[0])
    return min(ahead[0] if rule.blends else rule.signals[below + int(part > 0.5)], rule.battery)


@inlined
def _allocation(
    rule: BellmanRule,
    level: float,
    arrived: float,
    ahead: Array,
    wait: int,
    gain: float,
    gain_row: int,
) -> float:
    noise = 1 / (rule.gamma * gain) if rule.gamma * gain > 0 else math.inf
    total = level + _next_arrival(rule, ahead)
    # An arrival counts as the value above it if it is more than `cut` of the way there.
    # Blending is the mean over all cuts from 0 to 1; the row changes at only a few of them.
    cut = 0.0 if rule.blends else 0.5
    allocation = 0.0
    while cut < 1:
        row, next_cut = _row_at_cut(rule, arrived, ahead, wait, cut)
        cell, part = _locate(rule.totals[row * rule.gain_rows + gain_row], total + noise)
        keep = rule.kept[cell] + part * (rule.kept[cell + 1] - rule.kept[cell])
        choice = max(min(total - keep, level), 0.0)
        if not rule.blends:
            return choice
        allocation += (next_cut - cut) * choice
        cut = next_cut
    return min(allocation, level)


@inlined
def _row_at_cut(
    rule: BellmanRule, arrived: float, ahead: Array, wait: int, cut: float
) -> tuple[int, float]:
    """Return the row that stands for the arrivals in the window,
    and the next cut at which it changes.
    """
    row, next_cut = 0, 1.0
    if rule.is_by_distance:  # the distance that the next slot will see
        row = max(wait - 2, 0) if wait else rule.window - 1
    for slot in range(rule.window - rule.digits, rule.window):
        below, part = _locate(rule.signals, _arrival_in(slot, arrived, ahead))
        rounds_up = part > cut
        row = row * rule.signals.size + below + int(rounds_up)
        next_cut = min(next_cut, part) if rounds_up else next_cut
    return row, next_cut


@inlined
def _arrival_in(slot: int, arrived: float, ahead: Array) -> float:
    """Return the arrival in a slot of the window, where −1 is the present slot.

    Past the end it is 0.
    """
    if slot < 0:
        return arrived
    return ahead[slot] if slot < ahead.size else 0.0


@inlined
def _locate(points: Array, x: float) -> tuple[int, float]:
    """Return the interval of the ascending `points` that holds x,
    and the position in it from 0 to 1.
    """
    low, high = 0, points.size - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if points[middle] <= x else (low, middle)
    start, end = points[low], points[high]
    if x >= end:
        return low, 1.0
    if x <= start:
        return low, 0.0
    return low, (x - start) / (end - start)


def make_rule(system: System, problem: Problem, h: ValueFunction, loss: float) -> BellmanRule:
    """Tabulate the greedy policy of h.

    In no state is it more than `loss` nats short of the maximum in Th.

    As h is piecewise linear, the exact maximiser makes the same allocation throughout an interval,
    which is right only in the interval's middle. So the allocation is given a slope, the smaller of
    those towards the two neighbours. That makes it accurate to second order. Moving it by the
    fraction u of noise + allocation loses at most u − ln(1 + u), so u is limited.
    """
    grid, width = h.grid, np.diff(h.grid)
    # For |u| ≤ MAX_TILT the loss is at most u²/(2·(1 − MAX_TILT)).
    most = min(math.sqrt(2 * (1 - MAX_TILT) * loss), MAX_TILT)
    noises, unit = 1 / problem.gains[problem.gains > 0], problem.per_energy
    # At this slope the allocation is more than there can be, at any gain and even when tilted.
    flattest = 1 / (2 * noises[0] + 3 * problem.top)
    totals = np.empty((problem.rows, 2 * width.size))
    for first in range(0, problem.rows, ROWS_AT_ONCE):
        block = slice(first, first + ROWS_AT_ONCE)
        waters = 1 / np.maximum(h.slopes[block], flattest)  # noise + allocation
        trend = np.pad(np.diff(waters) / (width[1:] + width[:-1]), ((0, 0), (1, 1)), mode="edge")
        tilt = np.minimum(np.minimum(trend[:, 1:], trend[:, :-1]) * width, most * waters)
        totals[block, 0::2] = (grid[:-1] + np.maximum(waters - tilt, noises[-1])) / unit
        totals[block, 1::2] = (grid[1:] + waters + tilt) / unit
    return BellmanRule(
        window=problem.window,
        battery=system.battery,
        signals=problem.signals,
        digits=problem.digits,
        counts_next=not problem.lands_first,
        blends=isinstance(system.arrivals, Continuous),
        is_by_distance=problem.is_by_distance,
        is_for_forecasts=has_errors(system.forecast) and problem.window > 0,
        fades=system.fading is not None,
        gain_edges=problem.gain_edges,
        gain_window=problem.gain_window,
        gain_rows=problem.gain_rows,
        mean_gain=unit / system.gamma,
        gamma=system.gamma,
        kept=np.repeat(grid, 2)[1:-1] / unit,
        totals=totals,
    )
