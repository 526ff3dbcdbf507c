"""The KKT recursion for the paper's rate, solved by shooting backwards, where it is stable.

With x_j = γξ_j and s_j = γR_j/w, one step from j + 1 to j is

    s_j = s_{j+1} + x_{j+1}/w
    x_j = the mean of x_{j+1} and s_j with weights q/(1 + x_{j+1}) and p/(1 + s_j)

and the run must end at w·s_1 + x_1 = γB. The one unknown is s_N. The end condition x_N = end·s_N
spreads the energy left over w/end slots. So end = 1 for 𝒯_N (Lemma 6), and end = w/(w + q/p) for
the upper problem 𝒰_N. For ξ* it is the ratio that the geometric tail has.
"""

import math

from lookahead._support.compiling import inlined
from lookahead._support.validate import Array
from lookahead.paper.objective import NEGLIGIBLE

UNDERFLOW = 1e-290  # a smaller entry is given as 0
MAX_PASSES = 200
# Newton squares the error, so after a step this small one more pass is exact.
LAST_STEP = 3e-8
LARGEST_MISS = 1e-11  # the largest error, in log₂, of the battery at which the last pass ends
# Once s has grown past about 2**RESCALE_BITS, that factor moves from x and s to their exponent.
RESCALE_BITS, RESCALE_ABOVE = 32, 4e9
RESCALE = 2.0**RESCALE_BITS

# x and s as multiples of 2**exponent, and that exponent.
Scaled = tuple[float, float, int]


def tail_growth(p: float, w: float) -> float:
    """Return 1/ρ − 1 without cancellation. ρ is the smaller root of q·ρ² − (2 − p + p/w)·ρ + 1."""
    linear = p - p / w  # the growth g solves g² + linear·g = p/w
    return 2 * p / w / (linear + math.sqrt(linear * linear + 4 * p / w))


def tail_ratio(p: float, w: float) -> float:
    """Return ρ, the ratio of neighbouring entries far along ξ*, for a finite window from 1."""
    return 1 / (1 + tail_growth(p, w))


def climb(p: float, snr: float, w: float, end: float, s: float) -> tuple[int, float]:
    """Step back from a tiny `s` until the battery passes γB.

    Return the count, and an estimate of log₂ s_N.
    """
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
    """Find log₂ s_N by Newton's method with bisection as a safeguard, starting from `guess`.

    It fills `xi` and `remaining`, unless they are empty, with x and w·s times `unit`. It returns
    the part of 𝒯_N that depends on ξ, divided by `tail_weight`, or NaN if it does not converge.

    s_N can lie far below the smallest float. So the unknown is `base + z` with an integer `base`,
    and a run carries x and s as multiples of 2**exponent.
    """
    # Each step multiplies s by 1 to 1 + 1/w, which brackets the root.
    high = math.log2(snr / w) + 1
    low = high - 2 - n * math.log2(1 + 1 / w)
    z, base, has_converged = min(max(guess, low), high), 0, False
    for _ in range(MAX_PASSES):
        shift = int(z)  # the whole part of z moves to `base`, so that z keeps its digits
        base, z, low, high = base + shift, z - shift, low - shift, high - shift
        s = 2.0**z
        last = (end * s, s, base)
        if has_converged:
            value, miss = _final_run(p, snr, w, n, last, unit, xi, remaining)
            return value if abs(miss) < LARGEST_MISS else math.nan
        miss, step = _trial_run(p, snr, w, n, last)
        if miss > 0:
            high = z
        else:
            low = z
        has_converged = abs(step) < LAST_STEP
        is_in_bracket = low < z - step < high
        z = z - step if has_converged or is_in_bracket else (low + high) / 2
    return math.nan


@inlined
def _trial_run(p: float, snr: float, w: float, n: int, last: Scaled) -> tuple[float, float]:
    """Run from j = N to 1.

    Return the `_miss`, and Newton's step in log₂ s_N that would remove it.
    """
    q, per_w = 1 - p, 1 / w
    x, s, exponent = last
    dx, ds = x, s  # derivatives by ln s_N
    one = _one(exponent)
    for _ in range(n - 1):
        if s >= RESCALE_ABOVE:
            x, s, dx, ds = x / RESCALE, s / RESCALE, dx / RESCALE, ds / RESCALE
            exponent += RESCALE_BITS
            one = _one(exponent)
        s += x * per_w
        ds += dx * per_w
        # The new x is the mean of x and s, with the weights q·keep and p·move.
        move, keep = one + x, one + s
        per_total = 1 / (q * keep + p * move)
        move *= per_total
        keep *= per_total
        x += p * move * (s - x)
        dx = q * keep * keep * dx + p * move * move * ds
    miss = _miss(w * s + x, exponent, snr)
    return miss, miss * (w * s + x) / (w * ds + dx)


@inlined
def _final_run(
    p: float, snr: float, w: float, n: int, last: Scaled, unit: float, xi: Array, remaining: Array
) -> tuple[float, float]:
    """Run as `_trial_run` does, and fill the arrays.

    Return the value that `shoot` gives, and the `_miss`.

    The step is written out again, as a call in each step would slow the interpreted form.
    """
    q, per_w = 1 - p, 1 / w
    last_that_counts = 2 - NEGLIGIBLE / math.log1p(-p)  # of the terms of 𝒯_N
    x, s, exponent = last
    one, scale, out = _one(exponent), math.ldexp(1.0, exponent), math.ldexp(unit, exponent)
    # The energy left after slot N is spread over slots that each get the last allocation.
    value = w * s / x * math.log1p(x * scale) if n - 1 < last_that_counts else 0.0
    fills_arrays = xi.size > 0
    for j in range(n - 1, -1, -1):
        if fills_arrays:
            allocation, left = x * out, w * s * out
            xi[j] = allocation if allocation > UNDERFLOW else 0.0
            remaining[j] = left if left > UNDERFLOW else 0.0
        if j < last_that_counts:
            kept = value if j == n - 1 else w * math.log1p(s * scale)
            value += math.log1p(x * scale) + p * (kept - value)
        if j == 0:
            break
        if s >= RESCALE_ABOVE:
            x, s, exponent = x / RESCALE, s / RESCALE, exponent + RESCALE_BITS
            one, scale, out = _one(exponent), math.ldexp(1.0, exponent), math.ldexp(unit, exponent)
        s += x * per_w
        move, keep = one + x, one + s
        move *= 1 / (q * keep + p * move)
        x += p * move * (s - x)
    return value, _miss(w * s + x, exponent, snr)


@inlined
def _one(exponent: int) -> float:
    """Return the number 1 in multiples of 2**exponent, kept within the range of a float."""
    return math.ldexp(1.0, min(max(-exponent, -300), 300))


@inlined
def _miss(battery: float, exponent: int, snr: float) -> float:
    """Return log₂ of the ratio of battery·2**exponent, at which a run ends, to γB."""
    mantissa, power = math.frexp(battery / snr)
    return math.log2(mantissa) + (power + exponent)
