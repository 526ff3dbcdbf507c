"""Bound the optimum of a `Continuous` distribution by those of two finite distributions.

One is larger than the true distribution in the convex order, which means that it is more spread
out, and gives the lower bound. The other is smaller, and gives the upper bound. A first, small
solve shows how the gap depends on the number of cells, and so how many a tolerance needs.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lookahead._support.progress import Progress
from lookahead.bellman import bounds as limits
from lookahead.bellman.bounds import Bounds, find_bounds, goal_for
from lookahead.bellman.gains import Gains, ceiling
from lookahead.bellman.observation import perfect_observation
from lookahead.bellman.problem import (
    MAX_CASES,
    MAX_VALUE_ROWS,
    MAX_WINDOWS,
    gain_cases,
    make_problem,
    require_few_states,
    require_few_windows,
)
from lookahead.system import System
from lookahead.system.continuous import Cells

QUICK_VISITS = 20_000_000  # a step of this size gives a solve of a few seconds
EASY_VISITS = 1_000_000  # up to this size of step, the solve does better than is asked
FIRST_WINDOWS, FIRST_VALUES = 1000, 24  # the size of the first solve
CELLS_BUDGET = 0.55  # the fraction of the gap for the difference between the two distributions
SOLVER_BUDGET = 0.3  # the fraction for each one's own bounds, of which only one side counts
FIRST_GAP = 2e-5  # the narrowest that the first solve aims at, as a fraction of the throughput
TYPICAL_ALLOCATION = 0.3  # where the rate's curvature is taken, as a fraction of the mean arrival
MAX_TRIES = 6
CAUTION = 0.8  # each try that misses lowers the aim by this factor


class Partition(NamedTuple):
    """A division of the arrivals into cells.

    `values` is the most values that its two finite distributions have, and `coarseness` measures
    how much those distributions differ.
    """

    cells: Cells
    values: int
    coarseness: float


def _partitions(fine: Cells, gamma: float) -> list[Partition]:
    """Return finer and finer partitions, each with narrow cells where they matter most.

    A cell adds to the gap about its probability × its width² × the curvature of the rate. The sum
    of these is least when the cube roots of all of them are equal.
    """
    typical_allocation = TYPICAL_ALLOCATION * fine.means @ fine.probabilities

    def costs(cells: Cells, variances: np.ndarray) -> np.ndarray:
        return cells.probabilities * variances / (1 / gamma + typical_allocation + cells.means) ** 2

    roots = np.cumsum(np.cbrt(costs(fine, np.diff(fine.edges) ** 2)))
    found = []
    for count in np.unique(np.geomspace(1, 10_000, 100).astype(int)):
        firsts = np.searchsorted(roots, roots[-1] * np.arange(1, count) / count)
        least_alone = [1] if count > 1 and fine.probabilities[0] > 0 else []
        cells = fine.joined(np.unique([0, *least_alone, *firsts]))
        variances = (cells.means - cells.edges[:-1]) * (cells.edges[1:] - cells.means)
        values = np.unique(cells.edges).size
        found.append(Partition(cells, values, float(costs(cells, variances).sum())))
    return found


def bracket(
    system: System,
    gains: Gains,
    fine: Cells,
    tolerance: float,
    progress: Progress,
    *,
    or_widen: bool = False,
) -> Bounds:
    """Return bounds that are `tolerance` apart,
    or with `or_widen` those that a few seconds give.
    """
    digits = max(system.window, 1)  # a distribution of so many values has values**digits windows
    require_few_windows(2, digits, system.window)
    of_gains, most_windows = gain_cases(gains, system.gain_window), float(MAX_WINDOWS)
    if system.gain_window:
        gain_rows = of_gains / gains.values.size
        require_few_states(2 ** (digits - 1) * gain_rows, 2**digits * of_gains, gains)
        most_windows = min(MAX_CASES / of_gains, 2 * MAX_VALUE_ROWS / gain_rows)
    choices = [
        p for p in _partitions(fine, system.gamma * gains.mean) if p.values**digits <= most_windows
    ]
    most = ceiling(gains, system.gamma * float(fine.means @ fine.probabilities))
    goal = wanted = goal_for(tolerance, most)
    first_windows = FIRST_WINDOWS * gains.values.size / of_gains
    initial_value_function = max(min(first_windows ** (1 / digits), FIRST_VALUES), 2)
    choice = [p for p in choices if p.values <= initial_value_function][-1]
    slack = max(SOLVER_BUDGET * goal, FIRST_GAP * most)

    best = None
    for attempt in range(MAX_TRIES):
        below, above = _solve_both(system, gains, choice.cells, slack, progress)
        best = narrowest(best, below, above)
        if best.gap <= goal:
            return replace(best, obstacle="")
        if obstacle := below.obstacle or above.obstacle:
            return best.stopped_by(obstacle, tolerance)

        estimate = _CostModel(choices, choice, below, above, digits)
        goal = min(estimate.reach(wanted, EASY_VISITS), tolerance)
        if or_widen:
            goal = estimate.reach(goal, QUICK_VISITS)
        elif (reach := estimate.reach(goal, limits.MAX_VISITS)) > tolerance:
            return replace(best, reach=reach, obstacle=limits.TOO_LARGE)
        # A goal that was widened is only an estimate, so within twice that is near enough.
        was_widened = or_widen and goal > tolerance
        near_enough = 2 * goal if was_widened else goal
        if best.gap <= near_enough:
            break
        aim = goal * CAUTION**attempt
        choice, slack = estimate.partition(aim) or choices[-1], SOLVER_BUDGET * aim
    assert best is not None
    return replace(best, reach=best.gap).stopped_by(limits.TOO_LARGE, tolerance)


def narrowest(best: Bounds | None, below: Bounds, above: Bounds) -> Bounds:
    """Return the lower bound from `below` and the upper from `above`,
    unless an earlier one is better.
    """
    if best is None:
        return replace(below, upper=above.upper)
    higher = best if best.lower > below.lower else below
    return replace(higher, upper=min(above.upper, best.upper))


def _solve_both(
    system: System, gains: Gains, cells: Cells, gap: float, progress: Progress
) -> tuple[Bounds, Bounds]:
    below, above = (
        find_bounds(
            make_problem(system, gains, perfect_observation(*distribution)),
            gap,
            gap,
            progress,
            or_widen=True,
        )
        for distribution in (cells.at_edges(), cells.at_means())
    )
    return below, above


class _CostModel:
    """Estimates, from one solve, of the partition and the work that a narrower gap would need."""

    def __init__(
        self, choices: list[Partition], used: Partition, below: Bounds, above: Bounds, digits: float
    ) -> None:
        self._choices, self._digits = choices, digits
        self._gains = below.problem.gains.size * below.problem.gain_rows
        difference = (above.lower + above.upper - below.lower - below.upper) / 2
        self._gap_per_coarseness = max(difference, 0.05 * below.gap) / max(used.coarseness, 1e-300)
        self._error_roots = max(below.error_roots, above.error_roots)

    def partition(self, gap: float) -> Partition | None:
        """Return the coarsest partition that is fine enough for this gap, or None."""
        most = math.inf
        if self._gap_per_coarseness:
            most = CELLS_BUDGET * gap / self._gap_per_coarseness
        return next((p for p in self._choices if p.coarseness <= most), None)

    def reach(self, gap: float, visits: float) -> float:
        """Return this gap, or the first wider one for which a step has at most so many visits."""
        while gap < 100:
            if partition := self.partition(gap):
                windows = partition.values**self._digits
                nodes = limits.nodes_for(self._error_roots, SOLVER_BUDGET * gap)
                most = min(visits / self._gains, limits.MAX_STATES * partition.values)
                if nodes * windows <= most:
                    break
            gap *= 1.1
        return gap
