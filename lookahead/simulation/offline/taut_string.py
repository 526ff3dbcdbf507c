"""The offline optimum on the ideal node.

Cut each arrival down to B, count the full battery as arrival 0, and let C_t be their running sum.
The energy spent up to slot t can be at most C_t, and must be at least C_{t+1} − B to leave room
for the next arrival. The shortest path between these two curves, the taut string, is optimal
for every concave rate.

A scan from each corner finds the next, and is fastest while corners are near. On a slow ramp it
would go over the same slots again and again, so it has a budget in proportion to its progress.
Past that, the two convex hulls of a funnel finish the string in one pass. The time is linear.
"""

import numpy as np

from lookahead._support.compiling import compiled
from lookahead._support.validate import Array

# The times that the scan may pass over each slot, on average.
RESCANS = 12
# A scan this short needs neither a division nor a compensated sum.
SHORT = 64
# A stretch of up to so many slots is written by a loop of fixed length, which needs no branch.
BLOCK = 16
_RECIPROCALS = 1 / np.arange(1.0, SHORT + 1)


@compiled
def _scan(harvest: Array, battery: float, spent: Array) -> tuple[int, float]:
    """Fill `spent` while the budget lasts. Returns the first slot left, and its level.

    Corners are hard to predict, so choices are selections and not branches where they can be.
    Unsigned indices spare Numba's test of the sign.
    """
    n = harvest.size
    start, level, budget = 0, battery, n
    while start < n and budget > 0:
        # Constant spends from `least` to `most` neither overflow nor run dry for k slots.
        total, least, most = level, -1.0, np.inf
        k = full_at = dry_at = 0
        for k in range(1, min(SHORT, n - start)):
            arrival, per = min(harvest[np.uint64(start + k)], battery), _RECIPROCALS[k - 1]
            dry, full = total * per, (total - (battery - arrival)) * per
            total += arrival
            dry_at, most = (k, dry) if dry <= most else (dry_at, most)
            full_at, least = (k, full) if full >= least else (full_at, least)
            if least >= most:
                break
        rounding = 0.0
        while least < most:
            k += 1
            # A full arrival just past the end leaves the battery empty.
            arrival = min(harvest[np.uint64(start + k)], battery) if start + k < n else battery
            stored, per = total + rounding, 1 / k
            dry, full = stored * per, (stored - (battery - arrival)) * per
            rounding += arrival - ((total + arrival) - total)
            total += arrival
            dry_at, most = (k, dry) if dry <= most else (dry_at, most)
            full_at, least = (k, full) if full >= least else (full_at, least)

        runs_dry, length = full_at == k, min(dry_at, full_at)
        spend = runs_dry * most + (1 - runs_dry) * least
        arrival = harvest[np.uint64(min(start + length, n - 1))]
        level = min(max(arrival, (1 - runs_dry) * battery), battery)
        if length <= BLOCK <= n - start:
            for i in range(BLOCK):  # later corners overwrite the excess
                spent[np.uint64(start + i)] = spend
        else:
            spent[start : start + length].fill(spend)
        start += length
        budget += RESCANS * length - k
    return start, level


@compiled
def _funnel(harvest: Array, battery: float, level: float, spent: Array) -> None:
    """Fill all of `spent`, from this level in the first slot."""
    n = harvest.size
    # Row t is C_{t−1} as a sum and its rounding error, so that differences keep their digits.
    sums = np.zeros((n + 2, 2))
    for t in range(n + 1):
        arrival = level if t == 0 else battery if t == n else min(harvest[t], battery)
        total = sums[t + 1, 0] = sums[t, 0] + arrival
        taken = total - sums[t, 0]
        sums[t + 1, 1] = sums[t, 1] + ((sums[t, 0] - (total - taken)) + (arrival - taken))

    def slope(start: int, start_side: int, end: int, end_side: int) -> float:
        """Between two corners, each after so many slots on side 0 (dry) or side 1 (full)."""
        a, b = start + start_side, end + end_side
        rise = (sums[b, 0] - sums[a, 0]) + (sums[b, 1] - sums[a, 1])
        return (rise + (start_side - end_side) * battery) / (end - start)

    # The string is fixed up to the apex. Each side's hull is hulls[side, first:last].
    hulls, slopes = np.empty((2, n), np.int64), np.empty((2, n))
    first, last = np.zeros(2, np.int64), np.zeros(2, np.int64)
    apex = apex_side = 0
    for t in range(1, n + 1):
        for side in range(2):
            other, sign = 1 - side, 1 - 2 * side
            new = 0.0
            while last[side] > first[side]:
                new = slope(hulls[side, last[side] - 1], side, t, side)
                if sign * (new - slopes[side, last[side] - 1]) > 0:
                    break
                last[side] -= 1
            if last[side] == first[side]:
                first[side] = last[side] = 0
                new = slope(apex, apex_side, t, side)
                while first[other] < last[other] and hulls[other, first[other]] < t:
                    if sign * (new - slopes[other, first[other]]) >= 0:
                        break
                    corner = hulls[other, first[other]]
                    spent[apex:corner].fill(max(slopes[other, first[other]], 0.0))
                    apex, apex_side = corner, other
                    first[other] += 1
                    new = slope(apex, apex_side, t, side)
            hulls[side, last[side]], slopes[side, last[side]] = t, new
            last[side] += 1
    for k in range(first[0], last[0]):
        spent[apex : hulls[0, k]].fill(max(slopes[0, k], 0.0))
        apex = hulls[0, k]


def taut_string(harvest: Array, battery: float) -> Array:
    """The optimal spends."""
    spent = np.empty(harvest.size)
    start, level = _scan(harvest, battery, spent)
    if start < harvest.size:
        _funnel(harvest[start:], battery, level, spent[start:])
    return spent
