"""Relative value iteration on one grid: replace h by Th until Th − h is nearly constant."""

import itertools
import math
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import Any, NamedTuple

import numpy as np

from lookahead._support.validate import Array
from lookahead.bellman.correction import coarse_grid, correction
from lookahead.bellman.operator import Values, apply_rows, move_rows
from lookahead.bellman.problem import Problem

# Work is counted in visits. A visit finds the best spend for one window and gain at one node.
STEP_OVERHEAD = 10_000  # the visits that take as long as starting a step
THREADS_FROM = 100_000  # the visits in a step from which it is shared among the cores
ROUND = 6  # the steps between two looks at the progress, beyond those that flush the window
SLOW = 0.25  # a round that leaves more than this share of the span calls for corrections
DAMPED = 0.75  # the share of a step that is then taken, so that a periodic chain settles too
GAIN = 0.9  # a round has gained if it leaves less than this share of the best span
WEAKEST = 0.01  # corrections end once they have been halved to this share
NEARLY = 3  # a step may be the last once the span is within this factor of the aim
PATIENCE = 4  # the rounds with no gain after which the corrections are halved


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
        best, share, strength, idle_rounds = math.inf, 1.0, 1.0, 0
        with_bends = True
        for step in steps:
            change = self._apply(with_bends)
            is_enough = with_bends and change.high - change.low <= self.gap
            if is_enough or change.span <= self.span or self.work >= allowed:
                return change if with_bends else self._apply(with_bends=True)
            # The bends cost time, so they are found only for a step that may be the last.
            with_bends = change.span < NEARLY * max(self.span, self.gap)
            if step % (ROUND + self.problem.window) == 0:
                share = DAMPED if change.span > SLOW * best else share
                idle_rounds = 0 if change.span < GAIN * best else idle_rounds + 1
                best = min(best, change.span)
                if idle_rounds == PATIENCE:
                    strength, idle_rounds, best = strength / 2, 0, change.span
                if share == DAMPED and strength > WEAKEST:
                    self._correct(strength)
                    continue
            self._move(share)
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
