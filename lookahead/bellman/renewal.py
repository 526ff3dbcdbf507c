"""For Bernoulli arrivals, find h on one grid at a cost that is linear in the window.

Each arrival fills the battery, and what came before it no longer matters. So a row of h is the most
that can be earned until the next arrival, less Γ for each slot that this takes. With the arrival in
sight, that follows from the row for one slot less, in one step of T. Only the last row, with no
arrival in sight, depends on itself, and Newton's method solves that.

The bounds still come from Th − h, so a fault here could widen them but not make them wrong.
"""

import numpy as np

from lookahead._support.compiling import compiled
from lookahead._support.validate import Array
from lookahead.bellman.iteration import Change
from lookahead.bellman.operator import Values, apply_rows, best_spends, move_rows
from lookahead.bellman.problem import Problem

MAX_NEWTON_STEPS = 60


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
            problem, h, (0.0, problem.rows - 1, gains[which]), spends[which], unused, unused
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
