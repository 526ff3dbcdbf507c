"""A Newton step for the slow part of h.

In a large battery the level takes about (B/σ)² slots to wander from end to end, and plain iteration
takes as many steps. The error that lingers is smooth in the level, so it can be found on a coarse
grid: with P the moves of the present policy, solve the linear equation

    δ − Pδ + Γ = Th − h

for a δ that is linear between the coarse nodes, each equation being a weighted mean over the states
near one node. For a chain δ also depends on the row's first digit. The bounds hold for any h, so a
poor δ can cost time, but not correctness.
"""

import math
import threading
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from lookahead._support.compiling import compiled, inlined
from lookahead._support.validate import Array
from lookahead.bellman.operator import Values, best_spends, read_gains, read_window
from lookahead.bellman.problem import Problem

MAX_UNKNOWNS = 1200
SPACING = 0.5  # the least distance between coarse nodes, in standard deviations of an arrival

# The limit on BLAS is the whole process's. With this lock, each solve puts back what it found.
_blas_lock = threading.Lock()
_thread_pools = cache(ThreadpoolController)


def coarse_grid(problem: Problem, grid: Array) -> Array:
    """Some of the nodes, the two ends among them."""
    most = MAX_UNKNOWNS // len(problem.chances)
    spacing = max(SPACING * problem.deviation, 1e-9 * problem.top)
    _, firsts = np.unique(np.floor(grid[:-1] / spacing), return_index=True)
    stride = math.ceil(firsts.size / (most - 1))
    return np.append(grid[firsts[::stride]], problem.top)


def correction(problem: Problem, h: Values, changes: Array, coarse: Array) -> Array:
    """δ at the nodes of h, in one row for each first digit of a chain, or else in a single row."""
    size = len(problem.chances) * coarse.size
    matrix, means = np.zeros((size, size)), np.zeros(size)
    _fill_equations(problem, h, changes, coarse, matrix, means)
    # δ is free up to a constant, so its first entry is 0, and Γ takes that place as an unknown.
    matrix[:, 0] = 1.0
    matrix[np.diag_indices_from(matrix)] += 1e-13  # keeps it solvable if the level cannot move
    # BLAS's threads wait for one another, which takes very long where other work has the cores.
    with _blas_lock, _thread_pools().limit(limits=1, user_api="blas"):
        delta = np.linalg.solve(matrix, means)
    delta[0] = 0.0
    return np.array([np.interp(h.grid, coarse, row) for row in delta.reshape(-1, coarse.size)])


@compiled
def _fill_equations(
    problem: Problem, h: Values, changes: Array, coarse: Array, matrix: Array, means: Array
) -> None:
    """The weighted means of 1 − P, and of Th − h, around each coarse node."""
    grid, nodes, (count, outcomes) = h.grid, h.grid.size, problem.values.shape
    rows, weights = len(h.heights), np.zeros(means.size)
    rows_in_group = rows // problem.chances.shape[0]
    spends, unused = np.empty(nodes), np.empty(nodes)
    for row in range(rows):
        signal_row, gain_row = divmod(row, problem.gain_rows)
        row_chance = _signals_chance(problem, signal_row) * _gains_chance(problem, gain_row)
        for case in range(problem.gains.size * count * outcomes):
            newest_gain, of_arrivals = divmod(case, count * outcomes)
            newest, which = divmod(of_arrivals, outcomes)
            gain, next_gain_row = read_gains(problem, gain_row, newest_gain)
            chance, landing, next_signal_row = read_window(problem, signal_row, newest)
            chance *= problem.gain_chances[newest_gain] * problem.value_chances[landing, which]
            if chance * row_chance == 0:
                continue
            arrival = problem.values[landing, which]
            next_row = next_signal_row * problem.gain_rows + next_gain_row
            best_spends(problem, h, (arrival, next_row, gain), spends, unused, unused)
            cell = next_cell = 0
            for i in range(nodes):
                total = grid[i] + arrival
                next_level = (min(total, problem.top) if problem.lands_first else total) - spends[i]
                cell, part = _cell_of(coarse, grid[i], cell)
                next_cell, next_part = _cell_of(coarse, next_level, next_cell)
                here = row // rows_in_group * coarse.size + cell
                there = next_row // rows_in_group * coarse.size + next_cell
                reach = grid[min(i + 1, nodes - 1)] - grid[max(i - 1, 0)]
                for side in range(2):
                    equation = here + side
                    weight = row_chance * chance * reach * (part if side else 1 - part)
                    weights[equation] += weight
                    means[equation] += weight * changes[row, i]
                    matrix[equation, here] += weight * (1 - part)
                    matrix[equation, here + 1] += weight * part
                    matrix[equation, there] -= weight * (1 - next_part)
                    matrix[equation, there + 1] -= weight * next_part
    _divide_rows(matrix, means, weights)


@inlined
def _signals_chance(problem: Problem, row: int) -> float:
    """The probability of a row of signals. In a chain it is that of the others, given the first."""
    if problem.after_fill.size:
        return problem.after_fill[row]
    count, groups = problem.signals.size, problem.chances.shape[0]
    chance = 1.0
    for _ in range(problem.digits - 1 if groups > 1 else problem.digits):
        chance *= problem.chances[row // count % groups, row % count]
        row //= count
    return chance


@inlined
def _gains_chance(problem: Problem, gain_row: int) -> float:
    chance = 1.0
    for _ in range(problem.gain_window):
        chance *= problem.gain_chances[gain_row % problem.gains.size]
        gain_row //= problem.gains.size
    return chance


@inlined
def _cell_of(coarse: Array, level: float, cell: int) -> tuple[int, float]:
    """The coarse cell that holds `level`, which is `cell` or a later one, and how far along it."""
    while cell < coarse.size - 2 and level > coarse[cell + 1]:
        cell += 1
    return cell, (level - coarse[cell]) / (coarse[cell + 1] - coarse[cell])


@inlined
def _divide_rows(matrix: Array, means: Array, weights: Array) -> None:
    """Turn each equation from a weighted sum into a weighted mean."""
    for equation in range(weights.size):
        means[equation] /= weights[equation]
        for unknown in range(weights.size):
            matrix[equation, unknown] /= weights[equation]
