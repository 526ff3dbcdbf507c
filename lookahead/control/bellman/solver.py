"""Any i.i.d. arrivals: the average-reward Bellman equation

    Γ + h(b, e_1…e_w) = max over 0 ≤ a ≤ b of  r(a) + E h(min(b − a + e_1, B), e_2…e_w, E).

For any bounded h, Γ* lies between the least and the greatest value of Th − h over all states.
Here h is linear between the nodes of a grid and Th is concave, so the least value is at a node,
and the greatest is bounded by tangents. Both bounds hold for the continuous level and spend.
The solver improves h and splits cells until they are within the tolerance, or raises.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from lookahead import validate
from lookahead.control.bellman.operator import Problem, apply, make_concave
from lookahead.control.bellman.policy import make_rule
from lookahead.control.policy import Policy
from lookahead.errors import InputError, SolverError
from lookahead.system import BITS, System, full_snr, stored_law
from lookahead.validate import Array

MAX_WINDOWS = 4096
MAX_STATES = 30_000_000  # windows × grid nodes
MAX_WORK = 3e9  # states visited over all iterations
_NO_BENDS = np.empty(0)


@dataclass(frozen=True, eq=False)
class BellmanSolution:
    """`lower` ≤ Γ* ≤ `upper`, with `throughput` midway, all in bits per slot, and the policy."""

    throughput: float
    lower: float
    upper: float
    policy: Policy = field(repr=False)


def solve_bellman(system: System, tolerance: float = 1e-6) -> BellmanSolution:
    """The optimal throughput, within bounds at most `tolerance` bits per slot apart.

    Limits: 1e-9 ≤ tolerance ≤ 1, 1e-6 ≤ γB ≤ 1e9, and at most 4,096 windows, that is, the number
    of the law's values below B (and one for those above) to the power w.
    """
    values, probabilities = stored_law(system)
    tolerance = validate.between("tolerance", tolerance, 1e-9, 1)
    top = full_snr(system)
    # With one value there is nothing to foresee.
    w = system.window if values.size > 1 else 0
    if max(w, 1) * math.log2(values.size) > math.log2(MAX_WINDOWS) + 1e-9:
        raise InputError(
            f"{values.size} values and w = {w:g} make {_count(values.size, max(w, 1))} windows, "
            f"past the limit of {MAX_WINDOWS:,}: shorten the window, merge values, or run "
            "the heuristic of `replay` on a sample of the arrivals"
        )
    problem = Problem(values * system.gamma, probabilities, int(w))
    lower, upper, grid, slopes = _solve(problem, top, tolerance / BITS)
    if values.size == 1:  # spending the arrival in every slot meets Jensen's bound
        lower = upper = math.log1p(problem.values[0])
    rule = make_rule(problem.window, problem.values, grid, slopes, system.gamma)
    policy = Policy(rule, system.battery, system.gamma, system.window, "lookahead")
    return BellmanSolution(BITS * (lower + upper) / 2, BITS * lower, BITS * upper, policy)


def _count(values: int, w: float) -> str:
    if w == math.inf:
        return "infinitely many"
    return f"{values ** int(w):,}" if w * math.log10(values) < 15 else f"{values}^{w:g}"


def _solve(problem: Problem, top: float, tolerance: float) -> tuple[float, float, Array, Array]:
    values, probabilities, w = problem
    rows = values.size ** max(w - 1, 0)
    windows = rows * values.size
    mean = float(values @ probabilities)
    ceiling = math.log1p(mean)  # Jensen: no policy beats spending the mean in every slot
    # A throughput far below one bit still gets four digits.
    goal = min(tolerance, max(1e-4 * ceiling, 1e-12))
    grid = _first_grid(problem, top)
    h = np.tile(grid / (1 + mean), (rows, 1))
    bend, work = ceiling * 1e-3, 0.0
    while True:
        allowed = int((MAX_WORK - work) / (windows * grid.size + 2000))
        h, steps = _iterate(problem, grid, h, max(bend, goal) / 4, allowed)
        work += steps * (windows * grid.size + 2000)
        slopes, bends = make_concave(h, grid), np.zeros(grid.size - 1)
        change = apply(problem, grid, h, slopes, bends) - h
        peaks = change.max(axis=0)
        rounding = 1e-14 * float(ceiling + np.abs(h).max()) + 1e-15
        lower = max(float(change.min()) - rounding, 0.0)
        upper = min(float(np.max(np.maximum(peaks[1:], peaks[:-1]) + bends)), ceiling) + rounding
        if upper - lower <= (tolerance if steps >= allowed else goal):
            return lower, upper, grid, slopes
        if steps >= allowed or 8 * rounding > tolerance:
            raise SolverError(
                f"the bounds stopped at {BITS * lower:.9f} and {BITS * upper:.9f} bits per slot, "
                "as they do when the battery is far larger than the arrivals: raise the tolerance"
            )
        final = np.ceil(np.sqrt(bends / (0.7 * goal))).clip(1).sum() * windows
        if final > MAX_STATES:
            raise InputError(
                f"this needs about {final:,.0f} states ({windows:,} windows at each level), past "
                f"the limit of {MAX_STATES:,}: raise the tolerance or shorten the window"
            )
        bend = max(float(bends.max()) / 30, 0.7 * goal)
        grid, h = _split(grid, h, np.ceil(np.sqrt(bends / bend)).clip(1).astype(int))


def _first_grid(problem: Problem, top: float) -> Array:
    grid = np.expm1(np.linspace(0, math.log1p(top), 33))
    grid[-1] = top
    if problem.window > 0:
        return grid
    # With no look-ahead, h has a corner where an arrival just fills the battery.
    corners = top - problem.values
    apart = np.abs(grid[1:-1, None] - corners).min(axis=1) > 0.1 * np.diff(grid)[:-1]
    return np.unique(np.concatenate([[0, top], grid[1:-1][apart], corners]))


def _split(grid: Array, h: Array, pieces: NDArray[np.int64]) -> tuple[Array, Array]:
    """Cut each cell into equal pieces."""
    cell = np.repeat(np.arange(pieces.size), pieces)
    part = (np.arange(cell.size) - (np.cumsum(pieces) - pieces)[cell]) / pieces[cell]

    def finer(y: Array) -> Array:
        inner = y[..., cell] + part * np.diff(y)[..., cell]
        return np.ascontiguousarray(np.concatenate([inner, y[..., -1:]], axis=-1))

    return finer(grid), finer(h)


def _iterate(
    problem: Problem, grid: Array, h: Array, span: float, allowed: int
) -> tuple[Array, int]:
    """Relative value iteration until Th − h varies by at most `span` over the nodes."""
    for step in range(1, allowed + 1):
        image = apply(problem, grid, h, make_concave(h, grid), _NO_BENDS)
        change = image - h
        if change.max() - change.min() <= span:
            return h, step
        image -= image[0, 0]
        h = image
    return h, allowed
