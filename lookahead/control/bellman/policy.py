"""The policy that a solution of the Bellman equation prescribes."""

from typing import NamedTuple

import numpy as np

from lookahead.validate import Array


class BellmanRule(NamedTuple):
    """With `totals[row, k]` to divide between now and the next slot, keep `kept[k]`."""

    window: int
    battery: float
    borders: Array  # midway between the law's values; an arrival counts as the nearest one
    kept: Array
    totals: Array

    def decide(self, level: float, arrived: float, ahead: Array, wait: int) -> float:
        row = 0
        for i in range(1, self.window):
            digit = 0
            while i < ahead.size and digit < self.borders.size and ahead[i] > self.borders[digit]:
                digit += 1
            row = row * (self.borders.size + 1) + digit
        arrival = min(ahead[0], self.battery) if ahead.size else 0.0
        total = level + arrival
        low, high = 0, self.kept.size - 1
        while high - low > 1:
            middle = (low + high) // 2
            if self.totals[row, middle] <= total:
                low = middle
            else:
                high = middle
        start, end = self.totals[row, low], self.totals[row, high]
        part = 1.0 if total >= end else 0.0 if total <= start else (total - start) / (end - start)
        keep = self.kept[low] + part * (self.kept[high] - self.kept[low])
        return max(min(total - keep, level), 0.0)


def make_rule(window: int, values: Array, grid: Array, slopes: Array, gamma: float) -> BellmanRule:
    """The rule for a value function with these slopes, all in units of 1/γ.

    Each cell's best spend is exact for its middle. Tilting it by the gentler of the trends to
    its two neighbours makes the rule accurate to second order and keeps a true jump sharp.
    """
    spends = 1 / np.maximum(slopes, 1 / (1 + 2 * grid[-1])) - 1
    width = np.diff(grid)
    trend = np.pad(np.diff(spends) / (width[1:] + width[:-1]), ((0, 0), (1, 1)), mode="edge")
    tilt = np.minimum(trend[:, 1:], trend[:, :-1]) * width
    totals = np.empty((spends.shape[0], 2 * width.size))
    totals[:, 0::2] = grid[:-1] + np.maximum(spends - tilt, 0)
    totals[:, 1::2] = grid[1:] + spends + tilt
    borders = (values[1:] + values[:-1]) / 2
    kept = np.repeat(grid, 2)[1:-1]
    return BellmanRule(window, grid[-1] / gamma, borders / gamma, kept / gamma, totals / gamma)
