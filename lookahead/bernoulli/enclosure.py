"""Rigorous enclosures of ξ^(N), B^(N), 𝒯*_N, ξ* and Γ*, at Arb's current precision.

Each step of the backward recursion increases with both x and s, so every entry, and the battery
that the run ends at, increase with the unknown s_N. If the run ends below γB from one value of
s_N and above it from another, both as balls, the root lies between them, and so does each entry.
"""

import math

from flint import arb, ctx

from lookahead.bernoulli.balls import Constants, Enclosure
from lookahead.bernoulli.kkt import sequence
from lookahead.bernoulli.recursion import tail_growth

MAX_EXTRA_TERMS = 20_000


def bits_needed(p: float, w: float, n: int) -> int:
    """A first guess. The margin of Lemma 7 shrinks like (qρ²)^N, and the last ξ like ρ^(1.5N)."""
    return 192 + math.ceil(n * (4 * math.log2(1 + tail_growth(p, w)) - math.log2(1 - p)))


def enclose_finite(k: Constants, n: int) -> Enclosure:
    """The maximiser of 𝒯_N."""
    return _enclose(k, n, end=1)


def enclose_limit(k: Constants, n: int) -> Enclosure:
    """The first `n` terms of ξ*, and Γ*, from both sides.

    Energy left after slot M − 1 is worth at least what spreading it over a window earns, and at
    most r′(0) a unit. The first assumption is the end condition ξ_M = R_M/w and the second is
    ξ_M = 0. Every spend falls as that worth rises, so ξ* lies between the two solutions.
    """
    p = float(k.p)
    # The two ends draw together by a factor q or better in each step.
    extra = min(
        math.ceil(-45 / math.log1p(-p)),
        sequence(p, float(k.snr), k.w, None)[0].size,
        MAX_EXTRA_TERMS,
    )
    # Lemma 2's margins are of second order in the tail ρ^n, and the ends then close by qρ² a step.
    m = n + n // 2 + extra + 1
    eager, thrifty = _enclose(k, m, end=1), _enclose(k, m, end=0)
    left = thrifty.remaining[-1]
    best_case = k.bits * k.gamma * left - k.w * k.rate(left / k.w)
    return Enclosure(
        [a.union(b) for a, b in zip(eager.xi[:n], thrifty.xi[:n], strict=True)],
        [a.union(b) for a, b in zip(eager.remaining[:n], thrifty.remaining[:n], strict=True)],
        eager.value.union(thrifty.value + k.weight * k.q ** (m - 1) * best_case),
    )


def _run(k: Constants, n: int, end: int, s: arb) -> tuple[list[arb], list[arb], arb]:
    """x_N…x_1, s_N…s_1, and by how much the run overshoots γB."""
    p, q, w, one = k.p, k.q, arb(k.w), arb(1)
    x = end * s
    xs, ss = [x], [s]
    for _ in range(n - 1):
        s = s + x / w
        # Each variable appears once, so the radius grows no faster than the true error.
        x = one / (q / (one + x) + p / (one + s)) - one
        xs.append(x)
        ss.append(s)
    return xs, ss, w * s + x - k.snr


def _root(k: Constants, n: int, end: int) -> arb:
    """An estimate of s_N by secant steps from the float route's. Nothing rests on its accuracy."""
    old = arb(sequence(float(k.p), float(k.snr), k.w, n, end=float(end))[1][-1] / k.w)
    new = (old * (1 + arb(2) ** -45)).mid()
    old_miss = _run(k, n, end, old)[2]
    for _ in range(40):
        miss = _run(k, n, end, new)[2]
        if miss.contains(0) or miss.overlaps(old_miss):
            break
        old, new, old_miss = new, (new - miss * (new - old) / (miss - old_miss)).mid(), miss
    return new


def _enclose(k: Constants, n: int, end: int) -> Enclosure:
    root = _root(k, n, end)
    width = arb(2) ** (12 - ctx.prec) * (1 + root)
    while width < root:
        low_x, low_s, under = _run(k, n, end, (root - width).mid())
        high_x, high_s, over = _run(k, n, end, (root + width).mid())
        if under < 0 < over:
            xi = [a.union(b) / k.gamma for a, b in zip(low_x, high_x, strict=True)][::-1]
            left = [a.union(b) * k.w / k.gamma for a, b in zip(low_s, high_s, strict=True)][::-1]
            break
        width *= 256
    else:  # Too few bits to verify a bracket: all we know is that each entry is from 0 to B.
        xi = left = [k.battery.union(0)] * n
    return Enclosure(xi, left, k.values(xi, left)[-1])
