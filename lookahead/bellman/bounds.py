"""Bound the optimal throughput of a distribution with finitely many values, in nats.

For any bounded value function h and the Bellman operator T,

    min (Th − h) ≤ Γ* ≤ max (Th − h),

over all states. Here h is linear between the nodes of a grid of battery levels, and Th is concave.
So the minimum is at a node, and tangents bound the maximum. Both bounds therefore hold for a
continuous level and allocation.

The search alternates between relative value iteration on one grid and subdividing that grid. It
keeps the best bound on each side.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from lookahead._support.progress import Progress, silent
from lookahead._support.validate import Array
from lookahead.bellman.iteration import Residual, converge
from lookahead.bellman.operator import ValueFunction
from lookahead.bellman.problem import Problem
from lookahead.system import BITS

MAX_STATES = 30_000_000  # rows × nodes, which take 40 bytes each
MAX_VISITS = 200_000_000  # windows × gains × nodes, which one step visits
OVERSHOOT = 2  # a grid planned within those limits may come out this many times as large
MAX_TOTAL_VISITS = 1e10  # visits over all steps
MAX_SWEEPS = 20_000  # on one grid
LONG_STEP = 2_000_000  # the visits in a step from which progress is shown

# The fraction of the gap between the bounds that each error may take. The rest is for rounding.
INTERPOLATION_BUDGET = 0.7  # for the interpolation error of Th between the nodes
ITERATION_BUDGET = 0.2  # for stopping the iteration before it has converged
POLICY_BUDGET = 0.08  # for a policy that is not the exact maximiser
MARGIN = 0.65  # cells are cut to this fraction of the error allowed, as some come out worse
FIRST_ERROR = 1e-3  # the first grid's assumed interpolation error, relative to the throughput
REFINEMENT = 100  # each grid has about this many times less interpolation error than the last

TOO_LARGE = "the solver would need a finer grid of battery levels than its limits allow"
ROUNDING_DOMINATES = (
    "rounding errors are that large in a system which is so slow to forget its start"
)

FIRST_CELLS = 32  # the number of intervals in the first grid
MAX_CORNERS = 64  # the most corners of h that get a node of their own in the first grid


@dataclass(frozen=True)
class Bounds:
    """A lower and an upper bound on Γ*, with what the search knows about narrowing them.

    Attributes:
        h: The value function that gave `lower`. Its greedy policy earns `lower`, as long as it
            falls short of the maximum in Th by no more than `loss`.
        error_roots: The sum of the square roots of the intervals' interpolation errors. Subdividing
            does not change it, so it predicts the size of a finer grid.
        reach: An estimate of the smallest gap that the limits on size allow.
        obstacle: Why the gap is wider than was asked for, or "".
    """

    lower: float
    upper: float
    problem: Problem
    h: ValueFunction
    loss: float = 0.0
    error_roots: float = 0.0
    reach: float = 0.0
    obstacle: str = ""

    @property
    def gap(self) -> float:
        return self.upper - self.lower

    def stopped_by(self, obstacle: str, tolerance: float) -> "Bounds":
        """Return these bounds, with the obstacle noted if it kept them wider than the tolerance."""
        return replace(self, obstacle=obstacle if self.gap > tolerance else "")


def goal_for(tolerance: float, ceiling: float) -> float:
    """Return the gap to aim at. A throughput far below one bit still gets four digits."""
    return min(tolerance, max(1e-4 * ceiling, 1e-12))


def nodes_for(error_roots: float, gap: float) -> float:
    """Estimate the number of nodes that a grid needs for the bounds to be `gap` apart."""
    return error_roots / math.sqrt(MARGIN * INTERPOLATION_BUDGET * gap)


def find_bounds(
    problem: Problem, goal: float, tolerance: float, progress: Progress, *, or_widen: bool = False
) -> Bounds:
    """Refine the grid until the bounds are `goal` apart, and return the best bounds found.

    If they are wider than `tolerance`, their `obstacle` says why. A goal that needs too large a
    grid is given up early, unless `or_widen` asks for the best that the largest grid gives.
    """
    h = initial_value_function(problem)
    if problem.values.size == problem.gains.size == 1:  # spending each arrival meets the ceiling
        return Bounds(problem.ceiling, problem.ceiling, problem, h)
    best = Bounds(0.0, math.inf, problem, h)
    # Each pass iterates on one grid, and then subdivides the intervals whose error is too large.
    aim, work, obstacle = goal, 0.0, TOO_LARGE
    target_error = FIRST_ERROR * problem.ceiling
    widest = math.inf if or_widen else tolerance  # the most that the goal may be widened to
    while True:
        is_long = problem.cases * h.grid.size > LONG_STEP
        steps = _steps(best, progress if is_long else silent)
        span = max(
            ITERATION_BUDGET * max(target_error / INTERPOLATION_BUDGET, aim), _rounding(problem, h)
        )
        gap = (INTERPOLATION_BUDGET + ITERATION_BUDGET) * aim
        residual, done = converge(problem, h, span, gap, steps, MAX_TOTAL_VISITS - work)
        work += done
        best = _improved(best, h, residual, POLICY_BUDGET * aim)
        if best.gap <= goal:
            break
        has_stalled = residual.span > span and residual.high - residual.low > aim
        if dead_end := _dead_end(best, h, has_stalled):
            obstacle = dead_end
            break
        if is_long and best.reach > goal:  # a smaller grid is too rough to judge by
            if best.reach > widest:
                break
            goal = aim = best.reach
        if max(target_error, residual.interpolation_errors.max()) <= INTERPOLATION_BUDGET * aim:
            aim /= 2  # rounding took more than its budget
        target_error = max(
            float(residual.interpolation_errors.max()) / REFINEMENT,
            MARGIN * INTERPOLATION_BUDGET * aim,
        )
        pieces = pieces_for(residual.interpolation_errors, target_error)
        if pieces.sum() > OVERSHOOT * _most_nodes(problem):
            best = replace(best, reach=best.gap)
            break
        h = split(h, pieces)
    return best.stopped_by(obstacle, tolerance)


def _steps(best: Bounds, progress: Progress) -> Iterable[int]:
    gap = BITS * min(best.gap, best.problem.ceiling)
    return progress(range(MAX_SWEEPS), f"Narrowing bounds that are {gap:.1g} apart")


def _dead_end(best: Bounds, h: ValueFunction, has_stalled: bool) -> str:
    """Return why a finer grid would not narrow the bounds, or "" if it would."""
    if best.gap < 10 * _rounding(best.problem, h):
        return ROUNDING_DOMINATES
    return _why_slow(best.problem) if has_stalled else ""


def _rounding(problem: Problem, h: ValueFunction) -> float:
    """Return a generous bound on the rounding error of Th − h.

    It uses that h rises with the level.
    """
    largest = max(h.heights[:, -1].max(), -h.heights[:, 0].min())
    return 1e-14 * float(problem.ceiling + largest) + 1e-15


def _improved(best: Bounds, h: ValueFunction, residual: Residual, loss: float) -> Bounds:
    problem = best.problem
    rounding = _rounding(problem, h)
    lower = max(residual.low - rounding - loss, 0.0)
    if lower >= best.lower:
        best = replace(best, lower=lower, h=h, loss=loss)
    upper = min(best.upper, min(residual.high, problem.ceiling) + rounding)
    error_roots = float(np.sqrt(residual.interpolation_errors).sum())
    reach = (nodes_for(error_roots, 1.0) / _most_nodes(problem)) ** 2
    return replace(best, upper=upper, error_roots=error_roots, reach=reach)


def _most_nodes(problem: Problem) -> int:
    return min(MAX_STATES // problem.rows, MAX_VISITS // problem.cases)


def _why_slow(problem: Problem) -> str:
    if problem.top > 30 * problem.deviation:
        ratio = problem.top / max(problem.deviation, 1e-300)
        return (
            f"the battery is {ratio:.2g} times the standard deviation of an arrival, so its level "
            "drifts too slowly for the solver to settle"
        )
    if len(problem.probabilities) > 1:
        return "the chain takes too long to forget its start"
    return "the iteration reached its limit of work"


def initial_value_function(problem: Problem) -> ValueFunction:
    """Return a first h on a coarse grid:
    that of a battery so large that every slot can spend the mean.
    """
    grid = _first_grid(problem)
    slopes = np.full((problem.rows, grid.size - 1), 1 / (1 + problem.mean))
    return ValueFunction(grid, np.tile(grid / (1 + problem.mean), (problem.rows, 1)), slopes)


def _first_grid(problem: Problem) -> Array:
    grid = np.expm1(np.linspace(0, math.log1p(problem.top), FIRST_CELLS + 1))
    grid[-1] = problem.top
    if not problem.lands_first:
        return grid
    # h has a corner where an arrival just fills the battery.
    probabilities = problem.probabilities.max(axis=0)[:, None] * problem.value_probabilities
    likeliest = np.argsort(-probabilities.ravel())[:MAX_CORNERS]
    corners = problem.top - problem.values.ravel()[likeliest]
    apart = np.abs(grid[1:-1, None] - corners).min(axis=1) > 0.1 * np.diff(grid)[:-1]
    return np.unique(np.concatenate([[0, problem.top], grid[1:-1][apart], corners]))


def pieces_for(interpolation_errors: Array, target_error: float) -> np.ndarray:
    """Return into how many pieces to subdivide each interval, so that its error meets the target.

    The interpolation error of an interval is proportional to the square of its width.
    """
    return np.ceil(np.sqrt(interpolation_errors / target_error)).clip(1).astype(np.int64)


def split(h: ValueFunction, pieces: np.ndarray) -> ValueFunction:
    """Return the same function on a finer grid,
    with each interval cut into so many equal pieces.
    """
    cell = np.repeat(np.arange(pieces.size), pieces)
    part = (np.arange(cell.size) - (np.cumsum(pieces) - pieces)[cell]) / pieces[cell]
    cell, part = np.append(cell, cell[-1]), np.append(part, 1)
    offsets = part * np.diff(h.grid)[cell]
    grid = np.append((h.grid[cell] + offsets)[:-1], h.grid[-1])
    heights = h.slopes.take(cell, axis=1)
    heights *= offsets
    heights += h.heights.take(cell, axis=1)
    return ValueFunction(grid, heights, h.slopes.take(cell[:-1], axis=1))
