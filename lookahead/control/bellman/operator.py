"""The Bellman operator T on functions that are concave and piecewise linear in the level.

Energy is in units of 1/γ and reward in nats, so a spend a earns ln(1 + a).

The function h is the value of a slot before its newest arrival is seen. For w ≥ 1 its state is
the level and the w − 1 arrivals already in sight, which are the digits of a row number:

    Th(b, e_1…e_{w−1}) = E max_a ln(1 + a) + h(min(b − a + e_1, B), e_2…e_{w−1}, E)

For w = 0 its state is the energy y kept from the last slot, and b = min(y + E, B):

    Th(y) = E max_a ln(1 + a) + h(b − a)

Each maximum is over the continuous spend and is exact, with no search: on a piece of h with
slope m the best spend is 1/m − 1, and these rise from piece to piece.
"""

import math
from typing import NamedTuple

import numpy as np

from lookahead.loops import compiled
from lookahead.validate import Array


class Problem(NamedTuple):
    values: Array
    probabilities: Array
    window: int


@compiled
def make_concave(h: Array, grid: Array) -> Array:
    """Force each row's slopes to fall and to lie from 0 to 1, in place, and return them."""
    slopes = np.empty((h.shape[0], grid.size - 1))
    for row in range(h.shape[0]):
        slope, previous = 1.0, h[row, 0]
        for k in range(grid.size - 1):
            width, rise = grid[k + 1] - grid[k], h[row, k + 1] - previous
            previous = h[row, k + 1]
            slope = slopes[row, k] = max(min(slope, rise / width), 0.0)
            h[row, k + 1] = h[row, k] + slope * width
    return slopes


@compiled
def apply(problem: Problem, grid: Array, h: Array, slopes: Array, bends: Array) -> Array:
    """Th at the nodes.

    Unless `bends` is empty, it gets for each cell the most by which Th can rise above its chord
    in any row. Th is concave, so it stays below its tangents at the two ends of the cell.
    """
    values, probabilities, window = problem
    rows, n = h.shape
    top = grid[-1]
    result = np.zeros((rows, n))
    leaving, entering = np.zeros(n), np.zeros(n)  # the slopes to the right and left of each node
    for row in range(rows):
        leaving[:] = entering[:] = 0.0
        for newest in range(values.size):
            digits, chance = row * values.size + newest, probabilities[newest]
            arrival, after = values[digits // rows], digits % rows
            # The next level is z, from `floor` to B, and the spend is `total` − z.
            floor, cap = (arrival, math.inf) if window else (0.0, top)
            k = 0
            while k < n - 2 and grid[k + 1] <= floor:
                k += 1
            best = 1 / slopes[after, k] - 1
            for i in range(n):
                total = min(grid[i] + arrival, cap)
                while k < n - 2 and total - best > grid[k + 1]:
                    k += 1
                    best = 1 / slopes[after, k] - 1
                z = min(max(total - best, grid[k], floor), top)
                spend = total - z
                kept = h[after, k] + slopes[after, k] * (z - grid[k])
                result[row, i] += chance * (math.log(1 + spend) + kept)
                if bends.size:
                    leaving[i] += chance / (1 + spend) * (grid[i] < cap - arrival)
                    entering[i] += chance / (1 + spend) * (grid[i] <= cap - arrival)
        for k in range(bends.size):
            width = grid[k + 1] - grid[k]
            chord = (result[row, k + 1] - result[row, k]) / width
            above, below = leaving[k] - chord, chord - entering[k + 1]
            if above > 0 and below > 0:
                bends[k] = max(bends[k], width * above * below / (above + below))
    return result
