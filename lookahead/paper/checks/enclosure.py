"""Rigorous enclosures of ξ^(N), B^(N), 𝒯*_N, ξ* and Γ*, by ball arithmetic.

A ball is a midpoint with a radius that is sure to hold the true value. The library Arb, in
python-flint, widens the radius at each operation by as much as rounding could have cost.

The method is to bracket the unknown R_N. Each step of the backward recursion increases with both of
its inputs. So every allocation increases with R_N, and so does the battery at which a run ends. If
one value of R_N provably leads below B and another above it, the true R_N lies between them, and
each true allocation lies between those of the two runs.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from flint import arb, ctx

from lookahead.paper.bounds import encloses_the_sequence
from lookahead.paper.kkt.any_rate import EndCondition, Recursion
from lookahead.paper.kkt.recursion import tail_growth
from lookahead.paper.kkt.solver import sequence
from lookahead.paper.objective import final_slots, parameters
from lookahead.paper.rates import smooth_curve
from lookahead.system import Rate, System

# The two bounds on ξ* get enough extra terms to come within exp(−CLOSENESS) of each other, but no
# more terms than these.
CLOSENESS = 45
MAX_EXTRA_TERMS = 400_000
MAX_EXTRA_TERMS_OWN_RATE = 3000


class Constants:
    """A system's parameters as exact balls, for 1 ≤ w < ∞. Build it at the working precision."""

    def __init__(self, system: System, rate: Rate | None = None) -> None:
        p, snr = parameters(system)
        self.p = arb(p)
        self.q = 1 - self.p
        self.gamma = arb(system.gamma)
        self.battery = arb(system.battery)
        self.snr = self.gamma * self.battery
        self.w = int(system.window)
        self.weight = self.p * self.q**self.w
        # The mean number of slots until the next arrival, from the start of a blind slot.
        self.slots_left = self.w + 1 / self.p
        # The mean distance m = w + q/p of the next arrival, at the end of such a slot.
        self.mean_distance = final_slots(self.p, self.w, "upper")
        self.has_papers_rate = rate is None
        self.upper_is_below_limit = encloses_the_sequence(system, rate)
        self.curve = smooth_curve(rate, snr)
        self.recursion = Recursion(self.curve, self.p, self.w)

    def rate(self, allocation: arb) -> arb:
        """Return r(a), the bits that the allocation a earns."""
        return self.curve.value(self.gamma * allocation)

    def marginal(self, allocation: arb) -> arb:
        """Return the slope r′(a) of the rate at the allocation a."""
        return self.gamma * self.curve.slope(self.gamma * allocation)

    def curvature(self, allocation: arb) -> arb:
        """Return −r″(a), which is positive where the rate is strictly concave."""
        return -self.gamma * self.gamma * self.curve.second_derivative(self.gamma * allocation)

    def short_cycles(self) -> arb:
        """Return the first sum of 𝒯_N, which does not depend on ξ."""
        terms = (self.q ** (k - 1) * k * self.rate(self.battery / k) for k in range(1, self.w + 1))
        return self.p**2 * sum(terms)

    def value(self, xi: Sequence[arb], remaining: Sequence[arb], bound: str = "lower") -> arb:
        """Return 𝒯_N, or 𝒰_N, less its first sum.

        With a long window the first sum would swamp every difference that the claims are about.
        """
        snrs, left = ([self.gamma * energy for energy in part] for part in (xi, remaining))
        return self.weight * self.recursion.value(snrs, left, bound)

    def gap_bound(self, n: int) -> arb:
        """Return ε_N of Lemma 2, the paper's bound on Γ* − 𝒯*_N."""
        spread = self.w * self.rate(self.battery / self.w)
        return self.q ** (self.w + n) * (self.rate(self.battery) + self.p * spread)


@dataclass(frozen=True)
class Enclosure:
    """Balls around a maximiser: its allocations, the battery after each, and `Constants.value`."""

    xi: Sequence[arb]
    remaining: Sequence[arb]
    value: arb


def bits_needed(p: float, w: float, n: int) -> int:
    """Estimate the bits that the proofs need, from the expected size of the smallest margin.

    The margin of Lemma 7 shrinks like (qρ²)^N, and the last ξ like ρ^(1.5N).
    """
    return 192 + math.ceil(n * (4 * math.log2(1 + tail_growth(p, w)) - math.log2(1 - p)))


def enclose_finite(constants: Constants, n: int, bound: str = "lower") -> Enclosure:
    """Enclose the maximiser of 𝒯_N, or of the upper problem 𝒰_N."""
    xi, remaining = _enclose(constants, n, partial(constants.recursion.spread, bound=bound))
    return Enclosure(xi, remaining, constants.value(xi, remaining, bound))


def between(lower: Enclosure, upper: Enclosure, n: int) -> Enclosure:
    """Enclose Γ* and the first `n` entries of ξ* between the solutions of 𝒯_N and of 𝒰_N."""
    return Enclosure(
        [a.union(b) for a, b in zip(lower.xi[:n], upper.xi, strict=False)],
        [a.union(b) for a, b in zip(lower.remaining[:n], upper.remaining, strict=False)],
        lower.value.union(upper.value),
    )


def enclose_limit(constants: Constants, n: int) -> Enclosure:
    """Enclose Γ* and the first `n` entries of ξ*, between the two problems for a much larger N.

    The maximiser of 𝒰_N is below ξ* if a·r′(a) is concave. That is proved for the paper's rate,
    and only sampled for a user's. So for a user's rate the end condition of 𝒰_N is replaced by one
    that suits every concave rate. The energy R_N earns at most m·r(R_N/m), so one more unit of it
    is worth at most the slope of that chord, m·r(R_N/m)/R_N.
    """

    def chord(left: arb) -> tuple[arb, arb]:
        even = left / constants.mean_distance
        slope = constants.curve.value(even) / even
        return slope, (constants.curve.slope(even) - slope) / left

    far = n + _extra_terms(constants)
    upper = enclose_finite(constants, far, "upper")
    if not constants.has_papers_rate:
        upper = Enclosure(*_enclose(constants, far, chord), upper.value)
    return between(enclose_finite(constants, far), upper, n)


def _extra_terms(constants: Constants) -> int:
    """Return how many terms to compute beyond those wanted.

    This affects only the enclosure's width.
    """
    p, snr = float(constants.p), float(constants.snr)
    decay = -math.log1p(-p)  # the two sides draw together by a factor q or better in each step
    if not constants.has_papers_rate:
        return min(math.ceil(CLOSENESS / decay), MAX_EXTRA_TERMS_OWN_RATE)
    # Once the logarithm is nearly straight, the square of the battery left helps too.
    left = np.minimum(sequence(p, snr, constants.w, None)[1] / min(1.0, snr), 1)
    apart = 2 * np.log(left) - decay * np.arange(left.size) > -CLOSENESS
    return min(int(apart.sum()) + 1, MAX_EXTRA_TERMS)


def _enclose(
    constants: Constants, n: int, end_condition: EndCondition
) -> tuple[list[arb], list[arb]]:
    """Enclose each ξ_j and R_j of the sequence that starts from B and has this end condition."""
    guess = arb(sequence(float(constants.p), float(constants.snr), constants.w, n)[1][-1])
    root, near = constants.recursion.shoot(n, constants.snr, end_condition, guess)
    width = arb(2) ** (12 - ctx.prec) * (1 + root)
    while width < root:
        low = constants.recursion.run_back(n, (root - width).mid(), end_condition, near)
        high = constants.recursion.run_back(n, (root + width).mid(), end_condition, near)
        if low.battery < constants.snr < high.battery:
            xi = _between(constants, low.allocations, high.allocations)
            return xi, _between(constants, low.remaining, high.remaining)
        # The next bracket must at least outgrow the rounding that this one showed.
        noise = low.battery.rad() / low.growth
        width = (256 * (noise if noise > width else width)).mid()
    # Too few bits to verify a bracket: all we know is that each entry is from 0 to B.
    unknown = [constants.battery.union(0)] * n
    return unknown, unknown


def _between(constants: Constants, low: list[arb], high: list[arb]) -> list[arb]:
    return [a.union(b) / constants.gamma for a, b in zip(low, high, strict=True)]
