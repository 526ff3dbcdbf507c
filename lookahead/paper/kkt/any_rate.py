"""The KKT recursion for any smooth, strictly concave rate r:

    r′(ξ_j) = q·r′(ξ_{j+1}) + p·r′(R_j/w),    ξ_N = R_N/w.

The upper problem has the end condition ξ_N = R_N/(w + q/p) instead.

The method is shooting, as in recursion.py: the recursion runs backwards from the one unknown, R_N,
which Newton's method adjusts until the run ends at B. It runs in Arb's balls, because r′ must be
inverted in each step, and near r′(0) a float64 cannot tell two slopes apart. All energies here are
multiplied by γ, so an allocation is an SNR.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from flint import arb

from lookahead._support.precision import find_root, working_precision
from lookahead._support.validate import frozen
from lookahead.errors import InputError, SolverError
from lookahead.paper.kkt.recursion import tail_growth
from lookahead.paper.objective import (
    MAX_TERMS_OWN_RATE,
    Solution,
    final_slots,
    parameters,
    short_cycles,
)
from lookahead.paper.rates import Curve, smooth_curve
from lookahead.system import Rate, System

SPARE_BITS = 128
# ξ* is given until the battery left is below this fraction of min(B, 1/γ).
NEGLIGIBLE_FRACTION = 1e-16

# An end condition. From the final level R_N it gives r′(ξ_N), and the derivative of that by R_N.
EndCondition = Callable[[arb], tuple[arb, arb]]


class BackwardRun(NamedTuple):
    """The allocations and levels of a run, the battery that it needs,
    and that battery's derivative by R_N.
    """

    allocations: list[arb]
    remaining: list[arb]
    battery: arb
    growth: arb


@dataclass(frozen=True)
class Recursion:
    """The recursion of one system with a window of 1 or more."""

    curve: Curve
    p: arb
    window: int

    def spread(self, left: arb, bound: str = "lower") -> tuple[arb, arb]:
        """Return r′(ξ_N) and its derivative, if the energy `left` is spread evenly as at the end of
        𝒯_N or 𝒰_N.
        """
        slots = final_slots(self.p, self.window, bound)
        slope, second = self.curve.derivatives(left / slots)
        return slope, second / slots

    def run_back(
        self, n: int, last: arb, end_condition: EndCondition, near: Sequence[arb] = ()
    ) -> BackwardRun:
        """Take `n` steps back from R_N = `last`.

        The allocations `near`, of a similar run, speed this up.
        """
        p, q, w = self.p, 1 - self.p, self.window
        level, allocation, allocations, remaining = last, last / w, [], []
        gain, gain_growth = end_condition(level)
        growth = arb(1)  # each `…growth` is a derivative by R_N
        for j in reversed(range(n)):
            if j < n - 1:
                if_observed, second = self.spread(level)
                gain = q * gain + p * if_observed
                gain_growth = q * gain_growth + p * second * growth
            allocation, second = self.curve.snr_at_slope(
                gain, near[j] if near else allocation, level / w
            )
            allocations.append(allocation)
            remaining.append(level)
            level, growth = level + allocation, (growth + gain_growth / second).mid()
        return BackwardRun(allocations[::-1], remaining[::-1], level, growth)

    def shoot(
        self, n: int, battery: arb, end_condition: EndCondition, guess: arb
    ) -> tuple[arb, list[arb]]:
        """Find the R_N that leads back to `battery`.

        Return it, and the allocations of the last trial.
        """
        near: list[arb] = []

        def miss(last: arb) -> tuple[arb, arb]:
            run = self.run_back(n, last, end_condition, near)
            near[:] = run.allocations if run.battery.is_finite() else []
            return (run.battery / battery).log(), run.growth / run.battery

        return find_root(miss, guess, battery), near

    def value(
        self, allocations: Sequence[arb], remaining: Sequence[arb], bound: str = "lower"
    ) -> arb:
        """Return the sums of 𝒯_N, or of 𝒰_N, that depend on ξ, over their common factor p·q^w."""
        p, w, rate = self.p, self.window, self.curve.value
        total, weight = arb(0), arb(1)
        for allocation, left in zip(allocations[:-1], remaining[:-1], strict=True):
            total += weight * (rate(allocation) + p * w * rate(left / w))
            weight *= 1 - p
        slots = final_slots(p, w, bound)
        return total + weight * (rate(allocations[-1]) + slots * rate(remaining[-1] / slots))

    def steps_between(self, last: arb, battery: arb) -> int:
        """Return the N at which a run back from R_N = `last` first passes `battery`."""
        level, gain, steps = last, self.spread(last)[0], 0
        while level < battery:
            gain = (1 - self.p) * gain + self.p * self.spread(level)[0]
            allocation, _ = self.curve.snr_at_slope(gain.mid(), level / 2, level / self.window)
            level, steps = (level + allocation).mid(), _within_limit(steps + 1)
        return steps


def _within_limit(terms: float) -> int:
    if terms > MAX_TERMS_OWN_RATE:
        raise InputError(
            f"with a rate of your own the recursion follows at most {MAX_TERMS_OWN_RATE:,} "
            "allocations, and this sequence is longer: take a larger p or a shorter window, or a "
            "smaller finite n"
        )
    return int(terms)


def _terms_above(least_level: float, remaining: Sequence[arb]) -> int:
    """Count the terms of ξ* up to the first that leaves less than `least_level` in the battery."""
    return 1 + sum(left >= least_level for left in remaining)


def solve_any_rate(system: System, n: int | None, rate: Rate, bound: str) -> Solution:
    """Return the result of `solve_kkt` for a rate of the user's own."""
    p, snr = parameters(system)
    w = system.window
    _within_limit(n or 0)
    with working_precision(SPARE_BITS):
        curve = smooth_curve(rate, snr)
        least_level = NEGLIGIBLE_FRACTION * min(1.0, snr)
        if w == math.inf:
            allocations, remaining, value = [0.0] * (n or 0), [snr] * (n or 0), 0.0
        elif w == 0:
            allocations, remaining, value = _without_window(
                curve, arb(p), arb(snr), n, least_level, bound
            )
        else:
            recursion = Recursion(curve, arb(p), int(w))
            allocations, remaining, value = _with_window(recursion, snr, n, least_level, bound)
        if w < math.inf and not abs((allocations[0] + remaining[0]) / snr - 1) < 1e-15:
            raise SolverError("the KKT recursion did not converge for this rate: use solve_convex")
    xi, left = (
        np.array([float(x) for x in part]) / system.gamma for part in (allocations, remaining)
    )
    throughput = short_cycles(p, snr, w, rate) + p * math.exp(w * math.log1p(-p)) * float(value)
    return Solution(frozen(xi), frozen(left), throughput)


def _with_window(
    recursion: Recursion, snr: float, n: int | None, least_level: float, bound: str
) -> tuple[list[arb], list[arb], arb]:
    """Return γξ, γR and the value of `Recursion.value`, for a finite window of 1 or more."""
    w = recursion.window
    shrinking = math.log2(1 + tail_growth(float(recursion.p), w))  # bits a step, for a log rate
    if n is None:
        # Go as far again past the last term that is given, so that the end does not show in it.
        guess = arb(least_level * NEGLIGIBLE_FRACTION)
        _within_limit(math.log2(1 / NEGLIGIBLE_FRACTION**2) / shrinking)
        with working_precision(SPARE_BITS - int(math.log2(guess))):
            terms = recursion.steps_between(guess, arb(snr))
        smallest = math.log2(guess) - 1
    else:
        terms, guess = n, snr * arb(2) ** (-n * shrinking)
        smallest = math.log2(snr) - n * math.log2(1 + 1 / w)  # no allocation is above R_j/w
    with working_precision(SPARE_BITS + 2 * math.ceil(max(0, -smallest))):
        end_condition = partial(recursion.spread, bound=bound)
        last, near = recursion.shoot(terms, arb(snr), end_condition, guess)
        allocations, remaining, _, _ = recursion.run_back(terms, last, end_condition, near)
        value = recursion.value(allocations, remaining, bound)
    given = n or _terms_above(least_level, remaining)
    return allocations[:given], remaining[:given], value


def _without_window(
    curve: Curve, p: arb, snr: arb, n: int | None, least_level: float, bound: str
) -> tuple[list[arb], list[arb], arb]:
    """Solve the case w = 0 by water-filling:
    q^(j−1)·r′(ξ_j) is the same in every slot that spends.
    """
    q, negligible = 1 - p, arb(least_level * NEGLIGIBLE_FRACTION)
    # With r′(0) infinite every slot spends, and the sequence ends only where it is negligible.
    every_slot_spends = not curve.slope(arb(0)).is_finite()
    smallest = arb(2) ** -1100 if n and every_slot_spends else negligible
    steepest = curve.slope(smallest)

    def fill(first: arb) -> tuple[list[arb], arb, arb]:
        """Return the allocations that follow from the first, and how they end.

        The second result is the number of slots over which the energy left is spread, each with the
        last allocation. The third is the derivative of all the energy by the first allocation.
        """
        gain, gain_growth = curve.derivatives(first)
        allocations, growths = [first], [arb(1)]
        while len(allocations) != n and gain / q < steepest:
            gain, gain_growth = gain / q, gain_growth / q
            allocation, second = curve.snr_at_slope(gain.mid(), allocations[-1], allocations[-1])
            allocations.append(allocation.mid())
            growths.append(gain_growth / second)
            _within_limit(len(allocations))
        more_slots = final_slots(p, 0, bound) if len(allocations) == n else 0
        return allocations, more_slots, sum(growths) + more_slots * growths[-1]

    def miss(first: arb) -> tuple[arb, arb]:
        allocations, more_slots, growth = fill(first)
        energy = sum(allocations) + more_slots * allocations[-1]
        return (energy / snr).log(), growth / energy

    with working_precision(2 * SPARE_BITS):
        allocations, more_slots, _ = fill(find_root(miss, snr * p, snr))
        earned = [q**j * curve.value(allocation) for j, allocation in enumerate(allocations)]
        value = sum(earned) + more_slots * earned[-1]
        remaining = list(np.cumsum([more_slots * allocations[-1], *allocations[:0:-1]])[::-1])
    given = n or _terms_above(least_level, remaining)
    zeros = [arb(0)] * (given - len(allocations))
    return (allocations + zeros)[:given], (remaining + zeros)[:given], value
