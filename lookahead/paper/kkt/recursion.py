"""The KKT recursion, run backwards, where it is stable.

With x_j = γξ_j and s_j = γR_j/w, one step from j + 1 to j is

    s_j = s_{j+1} + x_{j+1}/w
    x_j = the mean of x_{j+1} and s_j with weights q/(1 + x_{j+1}) and p/(1 + s_j)

and the run must end at w·s_1 + x_1 = γB. The one unknown is s_N. The end condition x_N = end·s_N
has end = 1 for 𝒯_N (Lemma 6) and the ratio of the geometric tail for ξ*.
"""

import math

from lookahead._support.validate import Array
from lookahead.paper.objective import NEGLIGIBLE

UNDERFLOW = 1e-290  # a smaller entry is given as 0
MAX_PASSES = 200
# Newton squares the error, so after a step this small one more pass is exact.
LAST_STEP = 3e-8
LARGEST_MISS = 1e-11  # of the battery at which the last pass ends, in log₂
# Once s has grown past about 2**RESCALE_BITS, that factor moves from x and s to their exponent.
RESCALE_BITS, RESCALE_ABOVE = 32, 4e9


def tail_growth(p: float, w: float) -> float:
    """1/ρ − 1, for the smaller root ρ of q·ρ² − (2 − p + p/w)·ρ + 1, without cancellation."""
    linear = p - p / w  # the growth g solves g² + linear·g = p/w
    return 2 * p / w / (linear + math.sqrt(linear * linear + 4 * p / w))


def climb(p: float, snr: float, w: float, end: float, s: float) -> tuple[int, float]:
    """The steps it takes from a tiny `s` to pass γB, and a guess of the log₂ s_N that meets it."""
    x, start, n = end * s, s, 1
    while w * s + x < snr:
        s += x / w
        pull = p * (1 + x)
        x += pull / (pull + (1 - p) * (1 + s)) * (s - x)
        n += 1
    overshoot = math.log((w * s + x) / snr) / math.log1p(x / (w * s))
    return n, math.log2(start) - overshoot * math.log2(1 + end / w)


def shoot(
    p: float,
    snr: float,
    w: float,
    n: int,
    end: float,
    guess: float,
    unit: float,
    xi: Array,
    remaining: Array,
) -> float:
    """Find log₂ s_N by bracketed Newton steps from `guess`; NaN if that fails.

    Fills `xi` and `remaining`, unless they are empty, with x and w·s times `unit`. Returns the
    part of 𝒯_N that depends on ξ, over `tail_weight`.

    s_N can lie far below the smallest float. So the unknown is `base + z` with an integer
    `base`, and x and s are carried as multiples of 2**exponent. Each pass runs from j = N to 1.
    Only the `final` one writes the arrays and adds up the value.
    """
    q = 1 - p
    per_w = 1 / w
    last_that_counts = 2 - NEGLIGIBLE / math.log1p(-p)  # of the terms of 𝒯_N
    rescale = 2.0**RESCALE_BITS
    # Each step multiplies s by 1 to 1 + 1/w, which brackets the root.
    high = math.log2(snr / w) + 1
    low = high - 2 - n * math.log2(1 + per_w)
    z, base, final = min(max(guess, low), high), 0, False
    for _ in range(MAX_PASSES):
        shift = int(z)  # the whole part of z moves to `base`, so that z keeps its digits
        base, z, low, high = base + shift, z - shift, low - shift, high - shift
        exponent = base
        s = ds = 2.0**z  # ds, dx: derivatives by ln s_N
        x = dx = end * s
        value, j = 0.0, n
        while j > 0:
            # The number 1, in multiples of 2**exponent.
            one = math.ldexp(1.0, min(max(-exponent, -300), 300))
            if final:
                scale, out = math.ldexp(1.0, exponent), math.ldexp(unit, exponent)
            while j > 0 and s < RESCALE_ABOVE:
                if j < n:
                    s += x * per_w
                    ds += dx * per_w
                    # The new x is the mean of x and s, with the weights q·keep and p·move.
                    move, keep = one + x, one + s
                    per_total = 1 / (q * keep + p * move)
                    move *= per_total
                    keep *= per_total
                    x += p * move * (s - x)
                    dx = q * keep * keep * dx + p * move * move * ds
                j -= 1
                if final:
                    if xi.size:
                        xi[j] = x * out if x * out > UNDERFLOW else 0.0
                        remaining[j] = w * s * out if w * s * out > UNDERFLOW else 0.0
                    if j < last_that_counts:
                        kept = w * math.log1p(s * scale)
                        if j == n - 1:
                            value = kept
                        value += math.log1p(x * scale) + p * (kept - value)
            if j > 0:
                x, s, dx, ds = x / rescale, s / rescale, dx / rescale, ds / rescale
                exponent += RESCALE_BITS
        mantissa, power = math.frexp((w * s + x) / snr)
        miss = math.log2(mantissa) + (power + exponent)  # log₂ of the run's battery over γB
        if final:
            return value if abs(miss) < LARGEST_MISS else math.nan
        if miss > 0:
            high = z
        else:
            low = z
        step = miss * (w * s + x) / (w * ds + dx)
        final = abs(step) < LAST_STEP
        z = z - step if final or low < z - step < high else (low + high) / 2
    return math.nan
