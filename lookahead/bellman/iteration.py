"""Find the relative value function h on one grid, by one of two methods.

`Iteration` suits any distribution. It is relative value iteration: replace h by Th, less a
constant, until the residual Th − h is nearly the same in every state. The *span* of the residual is
its maximum less its minimum.

`converge_by_distance` is backward induction for Bernoulli arrivals, at a cost that is linear in the
window. Each arrival fills the battery, and what came before it no longer matters. So a row of h is
the most that can be earned until the next arrival, less Γ for each slot that this takes. If the
window shows the arrival, the row follows from that for one slot less, by one application of T. Only
the last row, in which the window shows no arrival, depends on itself. Policy iteration solves that
row.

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
from lookahead.bellman.operator import ValueFunction, apply_rows, best_allocations, move_rows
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
IDLE_ROUNDS = 4  # the rounds with no gain after which the corrections are halved

MAX_POLICY_ITERATIONS = 60  # for the last row of `converge_by_distance`


class Residual(NamedTuple):
    """The Bellman residual Th − h.

    `low` is its minimum, and `peaks` its maximum at each node. `interpolation_errors` has the most
    by which it can rise above its chord in each interval.
    """

    low: float
    peaks: Array
    interpolation_errors: Array

    @property
    def span(self) -> float:
        return float(self.peaks.max()) - self.low

    @property
    def high(self) -> float:
        """An upper bound on the residual, which also holds between the nodes."""
        return float(
            np.max(np.maximum(self.peaks[1:], self.peaks[:-1]) + self.interpolation_errors)
        )


def converge(
    problem: Problem,
    h: ValueFunction,
    span: float,
    gap: float,
    steps: Iterable[int],
    allowed: float,
) -> tuple[Residual, float]:
    """Improve `h` in place, by the method that suits the problem.

    Return the residual and the work done.
    """
    if problem.is_by_distance and not problem.gain_window:
        return converge_by_distance(problem, h, span), 0.0
    return Iteration(problem, h, span, gap).converge(steps, allowed)


@dataclass
class _StepSizes:
    """The step sizes of the iteration, which shrink if a round of steps makes too little progress.

    Attributes:
        damping: The fraction of the residual that a plain step adds to h.
        strength: The fraction of a coarse-grid correction that is added.
    """

    damping: float = 1.0
    strength: float = 1.0
    best_span: float = math.inf
    idle_rounds: int = 0

    @property
    def calls_for_correction(self) -> bool:
        return self.damping == DAMPED and self.strength > WEAKEST

    def review(self, span: float) -> None:
        if span > SLOW * self.best_span:
            self.damping = DAMPED
        has_gained = span < GAIN * self.best_span
        self.idle_rounds = 0 if has_gained else self.idle_rounds + 1
        self.best_span = min(self.best_span, span)
        if self.idle_rounds == IDLE_ROUNDS:
            self.strength /= 2
            self.idle_rounds, self.best_span = 0, span


class Iteration:
    """Relative value iteration, which improves `h` in place.

    It stops when the residual varies by at most `span` over the nodes, or by at most `gap`
    everywhere.
    """

    def __init__(self, problem: Problem, h: ValueFunction, span: float, gap: float) -> None:
        self.problem, self.h, self.span, self.gap, self.work = problem, h, span, gap, 0.0
        self._visits = problem.cases * h.grid.size
        self._residuals = np.empty_like(h.heights)
        self._map: Callable[..., Iterable[Any]] = map
        self._blocks = [(0, problem.rows)]

    def converge(self, steps: Iterable[int], allowed: float) -> tuple[Residual, float]:
        """Iterate until the aim is met, or the `steps` or the work `allowed` run out.

        Return the last residual, and the work done.
        """
        cores = min(os.cpu_count() or 1, self.problem.rows)
        with ExitStack() as threads:
            if cores > 1 and self._visits > THREADS_FROM:
                self._map = threads.enter_context(ThreadPoolExecutor(cores)).map
                count = min(2 * cores, self.problem.rows)  # a core that is held up does fewer
                starts = [self.problem.rows * block // count for block in range(count + 1)]
                self._blocks = list(itertools.pairwise(starts))
            return self._converge(steps, allowed), self.work

    def _converge(self, steps: Iterable[int], allowed: float) -> Residual:
        sizes, with_errors = _StepSizes(), True
        for step in steps:
            residual = self._apply(with_errors)
            is_enough = with_errors and residual.high - residual.low <= self.gap
            if is_enough or residual.span <= self.span or self.work >= allowed:
                return residual if with_errors else self._apply(with_errors=True)
            # The interpolation errors cost time, so they are found only for a step that may be the
            # last.
            with_errors = residual.span < NEARLY * max(self.span, self.gap)
            ends_a_round = step % (ROUND + max(self.problem.window, self.problem.gain_window)) == 0
            if ends_a_round:
                sizes.review(residual.span)
            if ends_a_round and sizes.calls_for_correction:
                self._correct(sizes.strength)
            else:
                self._move(sizes.damping)
        return self._apply(with_errors=True)

    def _apply(self, with_errors: bool) -> Residual:
        def block(rows: tuple[int, int]) -> tuple[float, Array, Array]:
            return apply_rows(self.problem, self.h, rows, self._residuals, with_errors)

        self.work += self._visits + STEP_OVERHEAD
        parts = list(self._map(block, self._blocks))
        if len(parts) == 1:
            return Residual(*parts[0])
        lows, peaks, interpolation_errors = zip(*parts, strict=True)
        return Residual(min(lows), np.max(peaks, axis=0), np.max(interpolation_errors, axis=0))

    def _move(self, damping: float) -> None:
        drop = (
            self.h.heights[0, 0] + damping * self._residuals[0, 0]
        )  # keeps h at 0 in its first state

        def block(rows: tuple[int, int]) -> None:
            move_rows(self.problem, self.h, rows, self._residuals, damping, drop)

        list(self._map(block, self._blocks))

    def _correct(self, strength: float) -> None:
        coarse = coarse_grid(self.problem, self.h.grid)
        delta = correction(self.problem, self.h, self._residuals, coarse)
        # Setting up the equations takes about four steps, solving them the cube of their number.
        self.work += 4 * self._visits + (len(delta) * coarse.size) ** 3 / 100
        self._residuals.reshape(len(delta), -1, self.h.grid.size)[:] = delta[:, None]
        self._move(strength)


def converge_by_distance(problem: Problem, h: ValueFunction, span: float) -> Residual:
    """Improve `h` in place, until Th − h varies by about `span` at the nodes."""
    residuals, blind = np.empty_like(h.heights), problem.rows - 1
    for row in range(blind):
        apply_rows(problem, h, (row, row + 1), residuals, False)
        _move(problem, h, row, residuals)
    h.heights[blind] -= h.heights[blind, 0]
    for _ in range(MAX_POLICY_ITERATIONS):
        apply_rows(problem, h, (blind, blind + 1), residuals, False)
        if np.abs(residuals[blind]).max() <= span / 4:
            break
        _newton_step(problem, h, residuals[blind])
        _move(problem, h, blind, residuals)

    slots_left = np.append(np.arange(1, problem.rows), blind + 1 / problem.probabilities[0, 1])
    starts = problem.after_fill
    throughput = np.sum(starts * h.heights[:, -1]) / np.sum(starts * slots_left)
    h.heights[:] -= throughput * slots_left[:, None]
    return Residual(*apply_rows(problem, h, (0, problem.rows), residuals, True))


def _move(problem: Problem, h: ValueFunction, row: int, residuals: Array) -> None:
    """Add the residual to one row of h, and keep the row at 0 for an empty battery."""
    drop = h.heights[row, 0] + residuals[row, 0]
    move_rows(problem, h, (row, row + 1), residuals, 1.0, drop)


@compiled
def _newton_step(problem: Problem, h: ValueFunction, residual: Array) -> None:
    """Evaluate the greedy policy in the last row:
    solve δ = (Th − h) + q·Pδ in place of the residual.

    P is the policy's transition matrix. With no arrival the level only falls, so P is triangular,
    and δ is found from the empty battery upwards.
    """
    grid, gains = h.grid, problem.gains
    allocations, unused = np.empty((gains.size, grid.size)), np.empty(grid.size)
    for which in range(gains.size):
        best_allocations(
            problem,
            h,
            (0.0, problem.signal_rows - 1, gains[which]),
            allocations[which],
            unused,
            unused,
        )
    cells = np.zeros(gains.size, np.int64)
    for node in range(1, grid.size):
        to_itself = 0.0
        for which in range(gains.size):
            kept, cell = grid[node] - allocations[which, node], cells[which]
            while cell < node - 1 and grid[cell + 1] < kept:
                cell += 1
            cells[which] = cell
            part = (kept - grid[cell]) / (grid[cell + 1] - grid[cell])
            probability = problem.probabilities[0, 0] * problem.gain_probabilities[which]
            residual[node] += probability * (1 - part) * residual[cell]
            if cell + 1 == node:
                to_itself += probability * part
            else:
                residual[node] += probability * part * residual[cell + 1]
        residual[node] /= 1 - to_itself
