"""Γ* of many Bernoulli systems in one compiled loop, by the steps of `optimal_throughput`."""

import math
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from lookahead._support import validate
from lookahead._support.compiling import callable_from_loops, compiled
from lookahead._support.validate import Array
from lookahead.paper.kkt.gap import PLAIN_GAP, lost_to_offline
from lookahead.paper.kkt.recursion import climb, shoot, tail_growth
from lookahead.paper.kkt.solver import LEFT_FOR_THROUGHPUT
from lookahead.paper.objective import (
    MAX_WINDOW,
    NEGLIGIBLE,
    P_RANGE,
    sum_short_cycles,
    tail_weight,
)
from lookahead.system import SNR_RANGE

for _step in (climb, lost_to_offline, shoot, sum_short_cycles, tail_growth, tail_weight):
    callable_from_loops(_step)


def throughputs(points: Array) -> Array:
    """Return Γ*, the offline optimum and the gap between them, for each row of p, γ, B and w.

    A row is NaN where w is 0 or infinite, or anything is past a limit: solve those one by one.
    """

    def within(values: Array, low: float, high: float) -> np.ndarray:
        return (low <= values) & (values <= high)

    p, gamma, battery, w = points.T
    with np.errstate(all="ignore"):
        snr = gamma * battery
    usual = within(p, *P_RANGE) & within(snr, *SNR_RANGE) & within(w, 1, MAX_WINDOW)
    usual &= within(points[:, 1:3], validate.SMALLEST, validate.LARGEST).all(axis=1)
    usual &= w == np.floor(w)
    found = np.full((len(points), 3), np.nan)
    cores = os.cpu_count() or 1
    chunks = (np.array_split(column[usual], cores) for column in (p, snr, w))
    with ThreadPoolExecutor(cores) as threads:  # the compiled loop releases the interpreter
        found[usual] = np.concatenate(list(threads.map(_solve_chunk, *chunks)))
    return found


def _solve_chunk(probabilities: Array, snrs: Array, windows: Array) -> Array:
    found = np.empty((probabilities.size, 3))
    _solve_each(probabilities, snrs, windows, found)
    return found


@compiled
def _solve_each(probabilities: Array, snrs: Array, windows: Array, found: Array) -> None:
    for i in range(probabilities.size):
        p, snr, w = probabilities[i], snrs[i], windows[i]
        end = w * tail_growth(p, w)
        n, guess = climb(p, snr, w, end, LEFT_FOR_THROUGHPUT * min(1.0, snr) / w)
        xi, remaining = np.empty(n), np.empty(n)
        value = shoot(p, snr, w, n, end, guess, 1.0, xi, remaining)
        longest = int(2 - NEGLIGIBLE / math.log1p(-p))  # of the cycles that count
        found[i, 0] = sum_short_cycles(p, snr, min(int(w), longest)) + tail_weight(p, w) * value
        is_repeat = i > 0 and p == probabilities[i - 1] and snr == snrs[i - 1]
        found[i, 1] = found[i - 1, 1] if is_repeat else sum_short_cycles(p, snr, longest)
        found[i, 2] = found[i, 1] - found[i, 0]
        if found[i, 2] <= PLAIN_GAP * found[i, 1]:
            found[i, 2] = tail_weight(p, w) * lost_to_offline(p, snr, w, xi, remaining)
