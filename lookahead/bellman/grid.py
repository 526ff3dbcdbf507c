"""The levels at which h is kept: a first few, and more where it bends."""

import math

import numpy as np

from lookahead._support.validate import Array
from lookahead.bellman.operator import Values
from lookahead.bellman.problem import Problem

FIRST_CELLS = 32
MAX_CORNERS = 64


def first_values(problem: Problem) -> Values:
    """On a coarse grid, the h of a battery so large that every slot can spend the mean."""
    grid = _first_grid(problem)
    slopes = np.full((problem.rows, grid.size - 1), 1 / (1 + problem.mean))
    return Values(grid, np.tile(grid / (1 + problem.mean), (problem.rows, 1)), slopes)


def _first_grid(problem: Problem) -> Array:
    grid = np.expm1(np.linspace(0, math.log1p(problem.top), FIRST_CELLS + 1))
    grid[-1] = problem.top
    if problem.window > 0:
        return grid
    # With no look-ahead, h has a corner where an arrival just fills the battery.
    likeliest = np.argsort(-problem.chances.max(axis=0))[:MAX_CORNERS]
    corners = problem.top - problem.values[likeliest]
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
