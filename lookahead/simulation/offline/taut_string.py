"""The offline optimum on the ideal node, by the taut string algorithm.

Cut each arrival down to B, count the full battery as arrival 0, and let C_t be their running sum.
The energy spent up to slot t can be at most C_t, and must be at least C_{t+1} − B to leave room
for the next arrival. The shortest path between these two curves, the taut string, is optimal
for every concave rate.

A scan from each corner finds the next, and is fastest while corners are near. On a slow ramp it
would go over the same slots again and again, so it has a budget in proportion to its progress.
Past that, the two convex hulls of a funnel finish the string in one pass. The time is linear.
"""

from typing import NamedTuple

import numpy as np

from lookahead._support.compiling import compiled, inlined
from lookahead._support.validate import Array

# The times that the scan may pass over each slot, on average.
RESCANS = 12
# A scan this short needs neither a division nor a compensated sum.
SHORT = 64
# A stretch of up to so many slots is written by a loop of fixed length, which needs no branch.
BLOCK = 16
_RECIPROCALS = 1 / np.arange(1.0, SHORT + 1)

EMPTY_SIDE = 0  # the side of the funnel on which the battery is empty. On side 1 it is full.
Corner = tuple[int, int]  # after so many slots, on this side


@inlined
def _lower(corner: int, bound: float, k: int, allocation: float) -> tuple[int, float]:
    """Return the lower of the old bound and the new allocation,
    with the slot count at which it binds.
    """
    return (k, allocation) if allocation <= bound else (corner, bound)


@inlined
def _higher(corner: int, bound: float, k: int, allocation: float) -> tuple[int, float]:
    return (k, allocation) if allocation >= bound else (corner, bound)


@inlined
def _write(spent: Array, start: int, length: int, allocation: float) -> None:
    if length <= BLOCK <= spent.size - start:
        for i in range(BLOCK):  # later corners overwrite the excess
            spent[np.uint64(start + i)] = allocation
    else:
        spent[start : start + length].fill(allocation)


@compiled
def _scan(harvest: Array, battery: float, spent: Array) -> tuple[int, float]:
    """Fill `spent` while the budget lasts. Returns the first slot left, and its level.

    Corners are hard to predict, so choices are selections and not branches where they can be.
    Unsigned indices spare Numba's test of the sign.
    """
    n = harvest.size
    start, level, budget = 0, battery, n
    while start < n and budget > 0:
        # Constant allocations from `least` to `most` neither overflow nor empty it in k slots.
        total, least, most = level, -1.0, np.inf
        k = full_at = empty_at = 0
        for k in range(1, min(SHORT, n - start)):
            arrival, per = min(harvest[np.uint64(start + k)], battery), _RECIPROCALS[k - 1]
            empty, full = total * per, (total - (battery - arrival)) * per
            total += arrival
            empty_at, most = _lower(empty_at, most, k, empty)
            full_at, least = _higher(full_at, least, k, full)
            if least >= most:
                break
        rounding = 0.0
        while least < most:
            k += 1
            # A full arrival just past the end leaves the battery empty.
            arrival = min(harvest[np.uint64(start + k)], battery) if start + k < n else battery
            stored, per = total + rounding, 1 / k
            empty, full = stored * per, (stored - (battery - arrival)) * per
            rounding += arrival - ((total + arrival) - total)
            total += arrival
            empty_at, most = _lower(empty_at, most, k, empty)
            full_at, least = _higher(full_at, least, k, full)

        empties, length = full_at == k, min(empty_at, full_at)
        allocation = empties * most + (1 - empties) * least
        arrival = harvest[np.uint64(min(start + length, n - 1))]
        level = min(max(arrival, (1 - empties) * battery), battery)
        _write(spent, start, length, allocation)
        start += length
        budget += RESCANS * length - k
    return start, level


@compiled
def _running_sums(harvest: Array, battery: float, level: float) -> Array:
    """Return C_{t−1} in row t, with its rounding error, so that differences keep their digits."""
    n = harvest.size
    sums = np.zeros((n + 2, 2))
    sums[1, 0] = level
    for t in range(1, n + 1):
        arrival = min(harvest[t], battery) if t < n else battery
        total = sums[t + 1, 0] = sums[t, 0] + arrival
        taken = total - sums[t, 0]
        sums[t + 1, 1] = sums[t, 1] + ((sums[t, 0] - (total - taken)) + (arrival - taken))
    return sums


@inlined
def _slope(sums: Array, battery: float, start: Corner, end: Corner) -> float:
    """Return the constant allocation that leads from one corner to another."""
    (start_slots, start_side), (end_slots, end_side) = start, end
    a, b = start_slots + start_side, end_slots + end_side
    rise = (sums[b, 0] - sums[a, 0]) + (sums[b, 1] - sums[a, 1])
    return (rise + (start_side - end_side) * battery) / (end_slots - start_slots)


class _Hulls(NamedTuple):
    """The hull of each side is `corners[side, first[side]:last[side]]`, with the slopes to them."""

    corners: np.ndarray
    slopes: Array
    first: np.ndarray
    last: np.ndarray


@inlined
def _drop_hidden(hulls: _Hulls, sums: Array, battery: float, new: Corner) -> float:
    """Drop the corners that a new one hides. Returns the slope to it from the last that is left."""
    side, slope = new[1], 0.0
    while hulls.last[side] > hulls.first[side]:
        newest = hulls.last[side] - 1
        slope = _slope(sums, battery, (hulls.corners[side, newest], side), new)
        if (1 - 2 * side) * (slope - hulls.slopes[side, newest]) > 0:
            break
        hulls.last[side] = newest
    return slope


@compiled
def _funnel(harvest: Array, battery: float, level: float, spent: Array) -> None:
    """Fill all of `spent`, from this level in the first slot."""
    n, sums = harvest.size, _running_sums(harvest, battery, level)
    corners, slopes = np.empty((2, n), np.int64), np.empty((2, n))
    first, last = np.zeros(2, np.int64), np.zeros(2, np.int64)
    hulls = _Hulls(corners, slopes, first, last)
    apex = (0, EMPTY_SIDE)  # the string is fixed up to here
    for t in range(1, n + 1):
        for side in range(2):
            other, sign = 1 - side, 1 - 2 * side
            slope = _drop_hidden(hulls, sums, battery, (t, side))
            if last[side] == first[side]:  # the new corner may pull the string round the other hull
                first[side] = last[side] = 0
                slope = _slope(sums, battery, apex, (t, side))
                while (
                    first[other] < last[other]
                    and corners[other, first[other]] < t
                    and sign * (slope - slopes[other, first[other]]) < 0
                ):
                    corner = corners[other, first[other]]
                    spent[apex[0] : corner].fill(max(slopes[other, first[other]], 0.0))
                    apex = (corner, other)
                    first[other] += 1
                    slope = _slope(sums, battery, apex, (t, side))
            corners[side, last[side]], slopes[side, last[side]] = t, slope
            last[side] += 1
    fixed = apex[0]
    for k in range(first[EMPTY_SIDE], last[EMPTY_SIDE]):
        spent[fixed : corners[EMPTY_SIDE, k]].fill(max(slopes[EMPTY_SIDE, k], 0.0))
        fixed = corners[EMPTY_SIDE, k]


def taut_string(harvest: Array, battery: float) -> Array:
    """Return the optimal allocation in each slot of this harvest."""
    spent = np.empty(harvest.size)
    start, level = _scan(harvest, battery, spent)
    if start < harvest.size:
        _funnel(harvest[start:], battery, level, spent[start:])
    return spent
