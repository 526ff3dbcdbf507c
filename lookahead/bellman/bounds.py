"""Bounds on the optimum of a distribution with finitely many values, in nats.

For any bounded h, Γ* lies between the least and the greatest value of Th − h over all states.
Here h is linear between the nodes of a grid and Th is concave, so the least value is at a node,
and the greatest is bounded by tangents. Both bounds hold for the continuous level and allocation.
The search improves h and splits cells in turn, and keeps the best bound on each side.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from lookahead._support.progress import Progress, silent
from lookahead._support.validate import Array
from lookahead.bellman.iteration import Change, settle
from lookahead.bellman.operator import Values
from lookahead.bellman.problem import Problem
from lookahead.system import BITS

MAX_STATES = 30_000_000  # rows × nodes, which take 40 bytes each
MAX_VISITS = 200_000_000  # windows × gains × nodes, which one step visits
OVERSHOOT = 2  # a grid planned within those limits may come out this many times as large
MAX_WORK = 1e10  # visits over all steps
MAX_STEPS = 20_000  # on one grid
LONG_STEP = 2_000_000  # the visits in a step from which progress is shown

# How the gap between the bounds is shared out. The rest is for rounding.
BEND_SHARE = 0.7  # to the bend of Th between the nodes
SPAN_SHARE = 0.2  # to the iteration's not having converged
POLICY_SHARE = 0.08  # to the policy's not being the exact maximiser
MARGIN = 0.65  # cells are cut to this fraction of the bend allowed, as some come out worse
FIRST_BEND = 1e-3  # that the first grid is taken to have, as a fraction of the throughput
REFINEMENT = 100  # each grid has about this many times less bend than the last

TOO_LARGE = "the solver would need a finer grid of battery levels than its limits allow"
ROUNDING = "rounding errors are that large in a system which is so slow to forget its start"

FIRST_CELLS = 32  # of the first grid
MAX_CORNERS = 64  # of h, that get a node of their own in the first grid


@dataclass(frozen=True)
class Bounds:
    """Γ* lies from `lower` to `upper`.

    h: the function that gave `lower`. Its policy earns that if it loses no more than `loss`.
    bending: the sum of the square roots of the cells' bends, which cutting them does not change.
    reach: about the least gap that is within the limits of size.
    obstacle: why the gap is wider than was asked, or "".
    """

    lower: float
    upper: float
    problem: Problem
    h: Values
    loss: float = 0.0
    bending: float = 0.0
    reach: float = 0.0
    obstacle: str = ""

    @property
    def gap(self) -> float:
        return self.upper - self.lower

    def stopped_by(self, obstacle: str, tolerance: float) -> "Bounds":
        """These bounds, with the obstacle noted only if it kept them wider than the tolerance."""
        return replace(self, obstacle=obstacle if self.gap > tolerance else "")


def goal_for(tolerance: float, ceiling: float) -> float:
    """The gap to aim at. A throughput far below one bit still gets four digits."""
    return min(tolerance, max(1e-4 * ceiling, 1e-12))


def nodes_for(bending: float, gap: float) -> float:
    return bending / math.sqrt(MARGIN * BEND_SHARE * gap)


def find_bounds(
    problem: Problem, goal: float, tolerance: float, progress: Progress, *, or_widen: bool = False
) -> Bounds:
    """Bounds `goal` apart, or the best so far: with their `obstacle`, if past the `tolerance`.

    If that needs too large a grid this returns soon, or with `or_widen` uses the largest grid.
    """
    h = first_values(problem)
    if problem.values.size == problem.gains.size == 1:  # spending each arrival meets the ceiling
        return Bounds(problem.ceiling, problem.ceiling, problem, h)
    best = Bounds(0.0, math.inf, problem, h)
    # Each pass settles h on one grid, and then splits the cells that bend more than `bend`.
    aim, work, obstacle = goal, 0.0, TOO_LARGE
    bend = FIRST_BEND * problem.ceiling
    widest = math.inf if or_widen else tolerance  # that the goal may become
    while True:
        is_long = problem.cases * h.grid.size > LONG_STEP
        steps = _steps(best, progress if is_long else silent)
        span = max(SPAN_SHARE * max(bend / BEND_SHARE, aim), _rounding(problem, h))
        gap = (BEND_SHARE + SPAN_SHARE) * aim
        change, done = settle(problem, h, span, gap, steps, MAX_WORK - work)
        work += done
        best = _improved(best, h, change, POLICY_SHARE * aim)
        if best.gap <= goal:
            break
        has_stalled = change.span > span and change.high - change.low > aim
        if dead_end := _dead_end(best, h, has_stalled):
            obstacle = dead_end
            break
        if is_long and best.reach > goal:  # a smaller grid is too rough to judge by
            if best.reach > widest:
                break
            goal = aim = best.reach
        if max(bend, change.bends.max()) <= BEND_SHARE * aim:
            aim /= 2  # rounding took more than its fraction
        bend = max(float(change.bends.max()) / REFINEMENT, MARGIN * BEND_SHARE * aim)
        pieces = pieces_for(change.bends, bend)
        if pieces.sum() > OVERSHOOT * _most_nodes(problem):
            best = replace(best, reach=best.gap)
            break
        h = split(h, pieces)
    return best.stopped_by(obstacle, tolerance)


def _steps(best: Bounds, progress: Progress) -> Iterable[int]:
    gap = BITS * min(best.gap, best.problem.ceiling)
    return progress(range(MAX_STEPS), f"Narrowing bounds that are {gap:.1g} apart")


def _dead_end(best: Bounds, h: Values, has_stalled: bool) -> str:
    """Why a finer grid would not narrow the bounds, or "" if it would."""
    if best.gap < 10 * _rounding(best.problem, h):
        return ROUNDING
    return _why_slow(best.problem) if has_stalled else ""


def _rounding(problem: Problem, h: Values) -> float:
    """A generous allowance for the rounding in Th − h. Each row of h rises."""
    largest = max(h.heights[:, -1].max(), -h.heights[:, 0].min())
    return 1e-14 * float(problem.ceiling + largest) + 1e-15


def _improved(best: Bounds, h: Values, change: Change, loss: float) -> Bounds:
    problem = best.problem
    rounding = _rounding(problem, h)
    lower = max(change.low - rounding - loss, 0.0)
    if lower >= best.lower:
        best = replace(best, lower=lower, h=h, loss=loss)
    upper = min(best.upper, min(change.high, problem.ceiling) + rounding)
    bending = float(np.sqrt(change.bends).sum())
    reach = (nodes_for(bending, 1.0) / _most_nodes(problem)) ** 2
    return replace(best, upper=upper, bending=bending, reach=reach)


def _most_nodes(problem: Problem) -> int:
    return min(MAX_STATES // problem.rows, MAX_VISITS // problem.cases)


def _why_slow(problem: Problem) -> str:
    if problem.top > 30 * problem.deviation:
        ratio = problem.top / max(problem.deviation, 1e-300)
        return (
            f"the battery is {ratio:.2g} times the standard deviation of an arrival, so its level "
            "drifts too slowly for the solver to settle"
        )
    if len(problem.chances) > 1:
        return "the chain takes too long to forget its start"
    return "the iteration reached its limit of work"


def first_values(problem: Problem) -> Values:
    """On a coarse grid, the h of a battery so large that every slot can spend the mean."""
    grid = _first_grid(problem)
    slopes = np.full((problem.rows, grid.size - 1), 1 / (1 + problem.mean))
    return Values(grid, np.tile(grid / (1 + problem.mean), (problem.rows, 1)), slopes)


def _first_grid(problem: Problem) -> Array:
    grid = np.expm1(np.linspace(0, math.log1p(problem.top), FIRST_CELLS + 1))
    grid[-1] = problem.top
    if not problem.lands_first:
        return grid
    # h has a corner where an arrival just fills the battery.
    chances = problem.chances.max(axis=0)[:, None] * problem.value_chances
    likeliest = np.argsort(-chances.ravel())[:MAX_CORNERS]
    corners = problem.top - problem.values.ravel()[likeliest]
    apart = np.abs(grid[1:-1, None] - corners).min(axis=1) > 0.1 * np.diff(grid)[:-1]
    return np.unique(np.concatenate([[0, problem.top], grid[1:-1][apart], corners]))


def pieces_for(bends: Array, bend: float) -> np.ndarray:
    """Into how many pieces to cut each cell to bring it to this bend, which goes as width²."""
    return np.ceil(np.sqrt(bends / bend)).clip(1).astype(np.int64)


def split(h: Values, pieces: np.ndarray) -> Values:
    """The same function, with each cell cut into equal pieces."""
    cell = np.repeat(np.arange(pieces.size), pieces)
    part = (np.arange(cell.size) - (np.cumsum(pieces) - pieces)[cell]) / pieces[cell]
    cell, part = np.append(cell, cell[-1]), np.append(part, 1)
    offsets = part * np.diff(h.grid)[cell]
    grid = np.append((h.grid[cell] + offsets)[:-1], h.grid[-1])
    heights = h.slopes.take(cell, axis=1)
    heights *= offsets
    heights += h.heights.take(cell, axis=1)
    return Values(grid, heights, h.slopes.take(cell[:-1], axis=1))
