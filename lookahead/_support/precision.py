"""Arithmetic beyond float64, through Arb.

An Arb number is a *ball*: a midpoint with as many bits as we ask for, and a radius that bounds
every rounding error so far. A comparison of balls is true only if it holds for all their points.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from flint import arb, ctx

MAX_ROOT_STEPS = 400

_precision_lock = threading.RLock()


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """Compute with `bits` bits inside the block.

    Arb has one precision for the whole process, so threads take turns here.
    """
    with _precision_lock:
        before = ctx.prec
        ctx.prec = bits
        try:
            yield
        finally:
            ctx.prec = before


def find_root(miss: Callable[[arb], tuple[arb, arb]], guess: arb, high: arb) -> arb:
    """Return the x between 0 and `high` at which an increasing function is zero,
    as an exact number.

    `miss(x)` gives the function's value and its slope. The steps are Newton's in log x, so that
    the root may be of any size, with bisection where they make no progress. The result is an
    estimate: the caller must check it.
    """
    low, high = arb(0), high.upper()
    x = guess.mid() if 0 < guess < high else high
    converged = arb(2) ** (-ctx.prec // 2)  # Newton squares the error of its last step
    last_step, reach = arb(1e300), arb(2)
    for _ in range(MAX_ROOT_STEPS):
        value, slope = miss(x)
        if value.is_finite() and value.contains(0):
            return x
        if value < 0:
            low = x
        else:  # also where the function is not defined, which happens only above the root
            high = x
        step = (-value / (slope * x)).mid()
        following = (x * step.exp()).mid()
        if abs(step) < converged:
            return following
        if not (low < following < high and abs(step) < 0.7 * last_step):
            reach = (reach * reach).mid()
            following = ((low * high).sqrt() if low > 0 else high / reach).mid()
        if following == x:
            return x
        last_step, x = abs((following / x).log()), following
    return x
