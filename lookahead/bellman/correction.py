"""A coarse-grid correction, which speeds up relative value iteration for a large battery.

In a large battery the level takes about (B/σ)² slots to wander from end to end, where σ is the
standard deviation of an arrival. Plain iteration takes as many steps. The error that lingers is
smooth in the level, so it can be found on a coarse grid. With P the transition matrix of the
present policy, this module solves the policy evaluation equation

    δ − Pδ + Γ = Th − h

for a δ that is linear between the coarse nodes. Each equation is a weighted mean over the states
near one node. For a Markov chain, δ also depends on the chain's state. The bounds hold for any h,
so a poor δ can cost time, but cannot make them wrong.
"""

import math
import threading
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from lookahead._support.compiling import compiled, inlined
from lookahead._support.validate import Array
from lookahead.bellman.operator import ValueFunction, best_allocations, read_gains, read_window
from lookahead.bellman.problem import Problem

MAX_UNKNOWNS = 1200
SPACING = 0.5  # the least distance between coarse nodes, in standard deviations of an arrival

# The limit on BLAS is the whole process's. With this lock, each solve puts back what it found.
_blas_lock = threading.Lock()
_thread_pools = cache(ThreadpoolController)


def coarse_grid(problem: Problem, grid: Array) -> Array:
    """Return a subset of the nodes, which includes both ends, on which to solve for δ."""
    most = MAX_UNKNOWNS // len(problem.probabilities)
    spacing = max(SPACING * problem.deviation, 1e-9 * problem.top)
    _, firsts = np.unique(np.floor(grid[:-1] / spacing), return_index=True)
    stride = math.ceil(firsts.size / (most - 1))
    return np.append(grid[firsts[::stride]], problem.top)


def correction(problem: Problem, h: ValueFunction, residuals: Array, coarse: Array) -> Array:
    """Return δ at the nodes of h.

    It has a row for each state of a Markov chain, or else a single row.
    """
    size = len(problem.probabilities) * coarse.size
    matrix, means = np.zeros((size, size)), np.zeros(size)
    _fill_equations(problem, h, residuals, coarse, matrix, means)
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
    problem: Problem, h: ValueFunction, residuals: Array, coarse: Array, matrix: Array, means: Array
) -> None:
    """Write the weighted means of I − P into `matrix`, and of Th − h into `means`,
    for each coarse node.
    """
    grid, nodes, (count, outcomes) = h.grid, h.grid.size, problem.values.shape
    rows, weights = len(h.heights), np.zeros(means.size)
    rows_in_group = rows // problem.probabilities.shape[0]
    allocations, unused = np.empty(nodes), np.empty(nodes)
    cap = problem.top if problem.lands_first else math.inf  # on the energy before the allocation
    for row in range(rows):
        signal_row, gain_row = divmod(row, problem.gain_rows)
        row_probability = _signal_row_probability(problem, signal_row) * _gain_row_probability(
            problem, gain_row
        )
        for case in range(problem.gains.size * count * outcomes):
            newest_gain, of_arrivals = divmod(case, count * outcomes)
            newest, which = divmod(of_arrivals, outcomes)
            gain, next_gain_row = read_gains(problem, gain_row, newest_gain)
            probability, landing, next_signal_row = read_window(problem, signal_row, newest)
            probability *= (
                problem.gain_probabilities[newest_gain]
                * problem.value_probabilities[landing, which]
            )
            if probability * row_probability == 0:
                continue
            arrival = problem.values[landing, which]
            next_row = next_signal_row * problem.gain_rows + next_gain_row
            best_allocations(problem, h, (arrival, next_row, gain), allocations, unused, unused)
            cell = next_cell = 0
            for i in range(nodes):
                next_level = min(grid[i] + arrival, cap) - allocations[i]
                cell, part = _cell_of(coarse, grid[i], cell)
                next_cell, next_part = _cell_of(coarse, next_level, next_cell)
                here = row // rows_in_group * coarse.size + cell
                there = next_row // rows_in_group * coarse.size + next_cell
                reach = grid[min(i + 1, nodes - 1)] - grid[max(i - 1, 0)]
                for side in range(2):
                    equation = here + side
                    weight = row_probability * probability * reach * (part if side else 1 - part)
                    weights[equation] += weight
                    means[equation] += weight * residuals[row, i]
                    matrix[equation, here] += weight * (1 - part)
                    matrix[equation, here + 1] += weight * part
                    matrix[equation, there] -= weight * (1 - next_part)
                    matrix[equation, there + 1] -= weight * next_part
    _divide_rows(matrix, means, weights)


@inlined
def _signal_row_probability(problem: Problem, row: int) -> float:
    """Return the probability of a row's signals.

    For a chain, it is conditional on the first of them.
    """
    if problem.after_fill.size:
        return problem.after_fill[row]
    count, groups = problem.signals.size, problem.probabilities.shape[0]
    probability = 1.0
    for _ in range(problem.digits - 1 if groups > 1 else problem.digits):
        probability *= problem.probabilities[row // count % groups, row % count]
        row //= count
    return probability


@inlined
def _gain_row_probability(problem: Problem, gain_row: int) -> float:
    probability = 1.0
    for _ in range(problem.gain_window):
        probability *= problem.gain_probabilities[gain_row % problem.gains.size]
        gain_row //= problem.gains.size
    return probability


@inlined
def _cell_of(coarse: Array, level: float, cell: int) -> tuple[int, float]:
    """Return the coarse interval that holds `level`, searching up from `cell`,
    and the position within it.
    """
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
