"""Rigorous enclosures of ξ^(N), B^(N), 𝒯*_N, ξ* and Γ*, at Arb's current precision.

Each step of the backward recursion increases with both of its inputs, so every entry, and the
battery that the run ends at, increase with the unknown R_N. If the run ends below B from one value
of R_N and above it from another, both as balls, the root lies between them, and so does each entry.
"""

import math

import numpy as np
from flint import arb, ctx

from lookahead.paper.checks.balls import Constants, Enclosure
from lookahead.paper.kkt.any_rate import Worth
from lookahead.paper.kkt.recursion import tail_growth
from lookahead.paper.kkt.solver import sequence

# The two sides of ξ* are run for long enough to close to exp(−CLOSENESS), up to these lengths.
CLOSENESS = 45
MAX_EXTRA_TERMS = 400_000
MAX_EXTRA_TERMS_OWN_RATE = 3000


def bits_needed(p: float, w: float, n: int) -> int:
    """A first guess. The margin of Lemma 7 shrinks like (qρ²)^N, and the last ξ like ρ^(1.5N)."""
    return 192 + math.ceil(n * (4 * math.log2(1 + tail_growth(p, w)) - math.log2(1 - p)))


def enclose_finite(constants: Constants, n: int) -> Enclosure:
    """The maximiser of 𝒯_N."""
    xi, remaining = _enclose(constants, n, constants.recursion.spread)
    return Enclosure(xi, remaining, constants.value(xi, remaining))


def enclose_limit(constants: Constants, n: int) -> Enclosure:
    """The first `n` terms of ξ*, and Γ*, from both sides.

    Far out, after slot M, a battery R is left for m = w + 1/p more slots on average. One more unit
    of it is worth at least r′(R/w), which is the end condition of 𝒯_M. R earns at most m·r(R/m),
    spread evenly, so by concavity one more unit is worth at most m·r(R/m)/R. Every spend falls as
    that worth rises, so ξ* lies between the two solutions.
    """

    def most_worth(left: arb) -> tuple[arb, arb]:
        even = left / constants.slots_left
        chord = constants.curve.value(even) / even
        return chord, (constants.curve.slope(even) - chord) / left

    far = n + _extra_terms(constants)
    eager = enclose_finite(constants, far)
    thrifty_xi, thrifty_remaining = _enclose(constants, far, most_worth)
    # 𝒯_∞(ξ*) exceeds 𝒯_M at the same spends by no more than the best use of R*_M adds.
    left = thrifty_remaining[-1].upper()
    at_best = constants.slots_left * constants.rate(left / constants.slots_left)
    best_use = at_best - constants.w * constants.rate(left / constants.w)
    return Enclosure(
        [a.union(b) for a, b in zip(eager.xi[:n], thrifty_xi, strict=False)],
        [a.union(b) for a, b in zip(eager.remaining[:n], thrifty_remaining, strict=False)],
        eager.value.union(eager.value + constants.weight * constants.q**far * best_use),
    )


def _extra_terms(constants: Constants) -> int:
    """How far to look past the terms that are wanted. Nothing rests on it but the width."""
    p, snr = float(constants.p), float(constants.snr)
    decay = -math.log1p(-p)  # the two sides draw together by a factor q or better in each step
    if not constants.has_papers_rate:
        return min(math.ceil(CLOSENESS / decay), MAX_EXTRA_TERMS_OWN_RATE)
    # Once the logarithm is nearly straight, the square of the battery left helps too.
    left = np.minimum(sequence(p, snr, constants.w, None)[1] / min(1.0, snr), 1)
    apart = 2 * np.log(left) - decay * np.arange(left.size) > -CLOSENESS
    return min(int(apart.sum()) + 1, MAX_EXTRA_TERMS)


def _enclose(constants: Constants, n: int, worth: Worth) -> tuple[list[arb], list[arb]]:
    """Balls around each ξ_j and R_j of the run that ends with this `worth` and starts from B."""
    guess = arb(sequence(float(constants.p), float(constants.snr), constants.w, n)[1][-1])
    root, near = constants.recursion.shoot(n, constants.snr, worth, guess)
    width = arb(2) ** (12 - ctx.prec) * (1 + root)
    while width < root:
        low = constants.recursion.run_back(n, (root - width).mid(), worth, near)
        high = constants.recursion.run_back(n, (root + width).mid(), worth, near)
        if low.battery < constants.snr < high.battery:
            xi = _between(constants, low.spends, high.spends)
            return xi, _between(constants, low.remaining, high.remaining)
        # The next bracket must at least outgrow the rounding that this one showed.
        noise = low.battery.rad() / low.growth
        width = (256 * (noise if noise > width else width)).mid()
    # Too few bits to verify a bracket: all we know is that each entry is from 0 to B.
    unknown = [constants.battery.union(0)] * n
    return unknown, unknown


def _between(constants: Constants, low: list[arb], high: list[arb]) -> list[arb]:
    return [a.union(b) / constants.gamma for a, b in zip(low, high, strict=True)]
