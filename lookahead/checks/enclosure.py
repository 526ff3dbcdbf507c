"""Rigorous enclosures of ξ^(N), B^(N), 𝒯*_N, ξ* and Γ*, at Arb's current precision.

Each step of the backward recursion increases with both of its inputs, so every entry, and the
battery that the run ends at, increase with the unknown R_N. If the run ends below B from one value
of R_N and above it from another, both as balls, the root lies between them, and so does each entry.
"""

import math

import numpy as np
from flint import arb, ctx

from lookahead.bernoulli.any_rate import Worth
from lookahead.bernoulli.kkt import sequence
from lookahead.bernoulli.recursion import tail_growth
from lookahead.checks.balls import Constants, Enclosure

# The two sides of ξ* are run for long enough to close to exp(−CLOSENESS), up to these lengths.
CLOSENESS = 45
MAX_EXTRA_TERMS = 400_000
MAX_EXTRA_TERMS_OWN_RATE = 3000


def bits_needed(p: float, w: float, n: int) -> int:
    """A first guess. The margin of Lemma 7 shrinks like (qρ²)^N, and the last ξ like ρ^(1.5N)."""
    return 192 + math.ceil(n * (4 * math.log2(1 + tail_growth(p, w)) - math.log2(1 - p)))


def enclose_finite(k: Constants, n: int) -> Enclosure:
    """The maximiser of 𝒯_N."""
    xi, remaining = _enclose(k, n, k.recursion.spread)
    return Enclosure(xi, remaining, k.value(xi, remaining))


def enclose_limit(k: Constants, n: int) -> Enclosure:
    """The first `n` terms of ξ*, and Γ*, from both sides.

    Far out, after slot M, a battery R is left for m = w + 1/p more slots on average. One more unit
    of it is worth at least r′(R/w), which is the end condition of 𝒯_M. R earns at most m·r(R/m),
    spread evenly, so by concavity one more unit is worth at most m·r(R/m)/R. Every spend falls as
    that worth rises, so ξ* lies between the two solutions.
    """

    def most_worth(left: arb) -> tuple[arb, arb]:
        even = left / k.slots_left
        chord = k.curve.value(even) / even
        return chord, (k.curve.slope(even) - chord) / left

    far = n + _extra_terms(k)
    eager = enclose_finite(k, far)
    thrifty_xi, thrifty_remaining = _enclose(k, far, most_worth)
    # 𝒯_∞(ξ*) exceeds 𝒯_M at the same spends by no more than the best use of R*_M adds.
    left = thrifty_remaining[-1].upper()
    best_use = k.slots_left * k.rate(left / k.slots_left) - k.w * k.rate(left / k.w)
    return Enclosure(
        [a.union(b) for a, b in zip(eager.xi[:n], thrifty_xi, strict=False)],
        [a.union(b) for a, b in zip(eager.remaining[:n], thrifty_remaining, strict=False)],
        eager.value.union(eager.value + k.weight * k.q**far * best_use),
    )


def _extra_terms(k: Constants) -> int:
    """How far to look past the terms that are wanted. Nothing rests on it but the width."""
    p, snr = float(k.p), float(k.snr)
    decay = -math.log1p(-p)  # the two sides draw together by a factor q or better in each step
    if not k.has_papers_rate:
        return min(math.ceil(CLOSENESS / decay), MAX_EXTRA_TERMS_OWN_RATE)
    # Once the logarithm is nearly straight, the square of the battery left helps too.
    left = np.minimum(sequence(p, snr, k.w, None)[1] / min(1.0, snr), 1)
    apart = 2 * np.log(left) - decay * np.arange(left.size) > -CLOSENESS
    return min(int(apart.sum()) + 1, MAX_EXTRA_TERMS)


def _enclose(k: Constants, n: int, worth: Worth) -> tuple[list[arb], list[arb]]:
    """Balls around each ξ_j and R_j of the run that ends with this `worth` and starts from B."""
    guess = arb(sequence(float(k.p), float(k.snr), k.w, n)[1][-1])
    root, near = k.recursion.shoot(n, k.snr, worth, guess)
    width = arb(2) ** (12 - ctx.prec) * (1 + root)
    while width < root:
        low = k.recursion.run_back(n, (root - width).mid(), worth, near)
        high = k.recursion.run_back(n, (root + width).mid(), worth, near)
        if low.battery < k.snr < high.battery:
            return _between(k, low.spends, high.spends), _between(k, low.remaining, high.remaining)
        # The next bracket must at least outgrow the rounding that this one showed.
        noise = low.battery.rad() / low.growth
        width = (256 * (noise if noise > width else width)).mid()
    # Too few bits to verify a bracket: all we know is that each entry is from 0 to B.
    unknown = [k.battery.union(0)] * n
    return unknown, unknown


def _between(k: Constants, low: list[arb], high: list[arb]) -> list[arb]:
    return [a.union(b) / k.gamma for a, b in zip(low, high, strict=True)]
