"""Find h on one grid, in one of two ways.

`Iteration` suits any distribution. It is relative value iteration: replace h by Th until Th − h is
nearly constant.

`settle_by_distance` is for Bernoulli arrivals with no gains in the window, at a cost that is linear
in the window. Each arrival fills the battery, and what came before it no longer matters. So a row
of h is the most that can be earned until the next arrival, less Γ for each slot that this takes.
With the arrival in the window, that follows from the row for one slot less, in one step of T. Only
the last row, with no arrival in the window, depends on itself, and Newton's method solves that.

Either way the bounds come from Th − h, so a fault here could widen them but not make them wrong.
"""

import itertools
import math
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lookahead._support.compiling import compiled
from lookahead._support.validate import Array
from lookahead.bellman.correction import coarse_grid, correction
from lookahead.bellman.operator import Values, apply_rows, best_spends, move_rows
from lookahead.bellman.problem import Problem

# Work is counted in visits. A visit finds the best allocation for one window and gain at one node.
STEP_OVERHEAD = 10_000  # the visits that take as long as starting a step
THREADS_FROM = 100_000  # the visits in a step from which it is shared among the cores
ROUND = 6  # the steps between two looks at the progress, beyond those that flush the window
SLOW = 0.25  # a round that leaves more than this fraction of the span calls for corrections
DAMPED = 0.75  # the fraction of a step that is then taken, so that a periodic chain settles too
GAIN = 0.9  # a round has gained if it leaves less than this fraction of the best span
WEAKEST = 0.01  # corrections end once they have been halved to this fraction
NEARLY = 3  # a step may be the last once the span is within this factor of the aim
PATIENCE = 4  # the rounds with no gain after which the corrections are halved

MAX_NEWTON_STEPS = 60  # for the last row, where rows go by distance


class Change(NamedTuple):
    """Th − h: its least value, its greatest at each node, and the bends that `apply_rows` gives."""

    low: float
    peaks: Array
    bends: Array

    @property
    def span(self) -> float:
        return float(self.peaks.max()) - self.low

    @property
    def high(self) -> float:
        """The most that it can be between the nodes too."""
        return float(np.max(np.maximum(self.peaks[1:], self.peaks[:-1]) + self.bends))


def settle(
    problem: Problem, h: Values, span: float, gap: float, steps: Iterable[int], allowed: float
) -> tuple[Change, float]:
    """Improve `h` in place, in the way that suits the problem. The rest is as for `Iteration`."""
    if problem.is_by_distance and not problem.gain_window:
        return settle_by_distance(problem, h, span), 0.0
    return Iteration(problem, h, span, gap).settle(steps, allowed)


@dataclass
class _Pace:
    """How boldly to move h, judging by the span of Th − h at the end of each round.

    share, strength: how much is taken of a plain step, and of a correction.
    """

    share: float = 1.0
    strength: float = 1.0
    best_span: float = math.inf
    idle_rounds: int = 0

    @property
    def calls_for_correction(self) -> bool:
        return self.share == DAMPED and self.strength > WEAKEST

    def review(self, span: float) -> None:
        if span > SLOW * self.best_span:
            self.share = DAMPED
        has_gained = span < GAIN * self.best_span
        self.idle_rounds = 0 if has_gained else self.idle_rounds + 1
        self.best_span = min(self.best_span, span)
        if self.idle_rounds == PATIENCE:
            self.strength /= 2
            self.idle_rounds, self.best_span = 0, span


class Iteration:
    """Improves `h` in place, until Th − h varies by `span` at the nodes, or by `gap` everywhere."""

    def __init__(self, problem: Problem, h: Values, span: float, gap: float) -> None:
        self.problem, self.h, self.span, self.gap, self.work = problem, h, span, gap, 0.0
        self._visits = problem.cases * h.grid.size
        self._changes = np.empty_like(h.heights)
        self._map: Callable[..., Iterable[Any]] = map
        self._blocks = [(0, problem.rows)]

    def settle(self, steps: Iterable[int], allowed: float) -> tuple[Change, float]:
        """Iterate until the aim is met, or the `steps` or the work `allowed` end.

        Gives the last Th − h, and the work done.
        """
        cores = min(os.cpu_count() or 1, self.problem.rows)
        with ExitStack() as threads:
            if cores > 1 and self._visits > THREADS_FROM:
                self._map = threads.enter_context(ThreadPoolExecutor(cores)).map
                count = min(2 * cores, self.problem.rows)  # a core that is held up does fewer
                starts = [self.problem.rows * block // count for block in range(count + 1)]
                self._blocks = list(itertools.pairwise(starts))
            return self._settle(steps, allowed), self.work

    def _settle(self, steps: Iterable[int], allowed: float) -> Change:
        pace, with_bends = _Pace(), True
        for step in steps:
            change = self._apply(with_bends)
            is_enough = with_bends and change.high - change.low <= self.gap
            if is_enough or change.span <= self.span or self.work >= allowed:
                return change if with_bends else self._apply(with_bends=True)
            # The bends cost time, so they are found only for a step that may be the last.
            with_bends = change.span < NEARLY * max(self.span, self.gap)
            ends_a_round = step % (ROUND + max(self.problem.window, self.problem.gain_window)) == 0
            if ends_a_round:
                pace.review(change.span)
            if ends_a_round and pace.calls_for_correction:
                self._correct(pace.strength)
            else:
                self._move(pace.share)
        return self._apply(with_bends=True)

    def _apply(self, with_bends: bool) -> Change:
        def block(rows: tuple[int, int]) -> tuple[float, Array, Array]:
            return apply_rows(self.problem, self.h, rows, self._changes, with_bends)

        self.work += self._visits + STEP_OVERHEAD
        parts = list(self._map(block, self._blocks))
        if len(parts) == 1:
            return Change(*parts[0])
        lows, peaks, bends = zip(*parts, strict=True)
        return Change(min(lows), np.max(peaks, axis=0), np.max(bends, axis=0))

    def _move(self, share: float) -> None:
        drop = self.h.heights[0, 0] + share * self._changes[0, 0]  # keeps h at 0 in its first state

        def block(rows: tuple[int, int]) -> None:
            move_rows(self.problem, self.h, rows, self._changes, share, drop)

        list(self._map(block, self._blocks))

    def _correct(self, strength: float) -> None:
        coarse = coarse_grid(self.problem, self.h.grid)
        delta = correction(self.problem, self.h, self._changes, coarse)
        # Setting up the equations takes about four steps, solving them the cube of their number.
        self.work += 4 * self._visits + (len(delta) * coarse.size) ** 3 / 100
        self._changes.reshape(len(delta), -1, self.h.grid.size)[:] = delta[:, None]
        self._move(strength)


def settle_by_distance(problem: Problem, h: Values, span: float) -> Change:
    """Improve `h` in place, until Th − h varies by about `span` at the nodes."""
    changes, blind = np.empty_like(h.heights), problem.rows - 1
    for row in range(blind):
        apply_rows(problem, h, (row, row + 1), changes, False)
        _move(problem, h, row, changes)
    h.heights[blind] -= h.heights[blind, 0]
    for _ in range(MAX_NEWTON_STEPS):
        apply_rows(problem, h, (blind, blind + 1), changes, False)
        if np.abs(changes[blind]).max() <= span / 4:
            break
        _newton_step(problem, h, changes[blind])
        _move(problem, h, blind, changes)

    slots_left = np.append(np.arange(1, problem.rows), blind + 1 / problem.chances[0, 1])
    starts = problem.after_fill
    throughput = np.sum(starts * h.heights[:, -1]) / np.sum(starts * slots_left)
    h.heights[:] -= throughput * slots_left[:, None]
    return Change(*apply_rows(problem, h, (0, problem.rows), changes, True))


def _move(problem: Problem, h: Values, row: int, changes: Array) -> None:
    """Add the changes to a row, and hold it at 0 for an empty battery, which can earn nothing."""
    drop = h.heights[row, 0] + changes[row, 0]
    move_rows(problem, h, (row, row + 1), changes, 1.0, drop)


@compiled
def _newton_step(problem: Problem, h: Values, change: Array) -> None:
    """Turn the last row's Th − h into δ = Th − h + q·Pδ, where P is the move of the present spends.

    With no arrival the level only falls, so δ is found from the empty battery upwards.
    """
    grid, gains = h.grid, problem.gains
    spends, unused = np.empty((gains.size, grid.size)), np.empty(grid.size)
    for which in range(gains.size):
        best_spends(
            problem, h, (0.0, problem.signal_rows - 1, gains[which]), spends[which], unused, unused
        )
    cells = np.zeros(gains.size, np.int64)
    for node in range(1, grid.size):
        to_itself = 0.0
        for which in range(gains.size):
            kept, cell = grid[node] - spends[which, node], cells[which]
            while cell < node - 1 and grid[cell + 1] < kept:
                cell += 1
            cells[which] = cell
            part = (kept - grid[cell]) / (grid[cell + 1] - grid[cell])
            chance = problem.chances[0, 0] * problem.gain_chances[which]
            change[node] += chance * (1 - part) * change[cell]
            if cell + 1 == node:
                to_itself += chance * part
            else:
                change[node] += chance * part * change[cell + 1]
        change[node] /= 1 - to_itself
