"""The rate: the bits that a slot earns, as a function of its signal-to-noise ratio (SNR) γa.

The user writes it once, with CVXPY atoms, such as `cp.sqrt` or `lambda snr: cp.log1p(snr / 2)`.
`checked_rate` refuses what is no rate, and `smooth_curve` gives the same function on balls.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise
from typing import Any

import cvxpy as cp
import numpy as np
from flint import arb, ctx

from lookahead._support.precision import find_root, working_precision
from lookahead._support.validate import Array
from lookahead.errors import InputError, first_paragraph
from lookahead.paper.derivatives import Jet, UnknownAtom, trace
from lookahead.system import BITS, Rate

RATE_EXAMPLE = "rate=lambda snr: cp.log1p(snr) / (2 * np.log(2))"
# Fractions of γB at which a rate is tried.
PROBES = np.array([0, 1e-6, 1e-3, 0.1, 0.25, 0.5, 0.75, 0.9, 0.999, 1])
# A rate such as log(2 + snr) − log(2) may miss zero by this much, relative to its largest value.
ZERO_TOLERANCE = 1e-9


def shannon(snr: cp.Expression) -> cp.Expression:
    """Return the paper's rate, ½·log₂(1 + snr)."""
    return BITS * cp.log1p(snr)


def evaluate(rate: Rate, snr: Any) -> Array:
    """Return the rate at each of these SNRs, in float64."""
    with np.errstate(all="ignore"):
        return np.asarray(rate(cp.Constant(np.asarray(snr, dtype=float))).value, dtype=float)


def check_parameters(stated: cp.Expression | cp.Problem) -> None:
    """Refuse an expression or a problem that has a `cvxpy.Parameter` with no value."""
    for parameter in stated.parameters():
        if parameter.value is None:
            raise InputError(f"the Parameter {parameter.name()} has no value: set its .value")


def checked_rate(rate: Rate | None, full_snr: float) -> Rate:
    """Return `rate` if it is 0 at 0, concave, and increasing up to γB.

    None gives the paper's rate.
    """
    if rate is None:
        return shannon
    snr = cp.Variable(PROBES.size)
    try:
        expression = rate(snr)
        if isinstance(expression, cp.Expression):
            check_parameters(expression)
        values = evaluate(rate, full_snr * PROBES)
        one_by_one = np.hstack([evaluate(rate, [full_snr * fraction]) for fraction in PROBES])
    except InputError:
        raise
    except Exception as error:  # the user's function can fail in any way
        raise InputError(
            f"rate must be a function of a vector of SNRs, written with CVXPY atoms, such as "
            f"{RATE_EXAMPLE}. This one failed: {first_paragraph(error)}"
        ) from None
    if not isinstance(expression, cp.Expression) or set(expression.variables()) != {snr}:
        raise InputError(
            f"rate must depend on the SNR and on no other variable, as in {RATE_EXAMPLE}"
        )
    if values.shape != PROBES.shape or not np.allclose(values, one_by_one, 1e-9, 0, equal_nan=True):
        raise InputError(f"rate must work entry by entry on a vector of SNRs, as in {RATE_EXAMPLE}")
    if not expression.is_concave():
        raise InputError(
            "rate must be concave in a way that CVXPY's rules can tell: build it from concave "
            "atoms, such as 1 - cp.inv_pos(1 + snr) for snr / (1 + snr)"
        )
    if not np.isfinite(values).all():
        at = full_snr * PROBES[np.argmin(np.isfinite(values))]
        raise InputError(f"rate is not finite at an SNR of {at:g}: define it from 0 to γB")
    slack = ZERO_TOLERANCE * np.abs(values).max()
    if abs(values[0]) > slack:
        raise InputError(f"rate must be 0 at an SNR of 0, not {values[0]:g}: subtract that much")
    if values[-1] <= 0 or np.diff(values).min() < -slack:
        raise InputError(
            f"rate must increase with the SNR from 0 to γB = {full_snr:g}, and this one does not"
        )
    return rate


class Curve:
    """A smooth, increasing, strictly concave rate on balls."""

    def __init__(self, traced: Callable[[arb], Jet]) -> None:
        self._traced = traced

    def value(self, snr: arb) -> arb:
        # Rounding in the user's constants can leave a value at 0, which is taken off.
        return self._traced(snr).value - self._traced(arb(0)).value

    def derivatives(self, snr: arb) -> tuple[arb, arb]:
        """Return the slope, which is positive, and an estimate of the second derivative."""
        if snr.is_exact():
            return self._traced(snr)[1:]
        # The slope falls, so the ball's ends bound it more tightly than arithmetic on the ball.
        low, high = self._traced(snr.lower()), self._traced(snr.upper())
        return low.slope.union(high.slope), low.second

    def second_derivative(self, snr: arb) -> arb:
        """Return the second derivative, which is negative, over the whole ball."""
        return self._traced(snr).second

    def slope(self, snr: arb) -> arb:
        return self.derivatives(snr)[0]

    def snr_at_slope(self, slope: arb, guess: arb, high: arb) -> tuple[arb, arb]:
        """Return a ball that holds the SNR with this slope, and the second derivative there.

        That SNR must be above 0 and at most `high`.
        """

        def miss(snr: arb) -> tuple[arb, arb]:
            own, second = self.derivatives(snr)
            return slope.mid() - own, -second

        snr = find_root(miss, guess, high)
        own, second = self.derivatives(snr)
        radius = (1.001 * abs((own - slope) / second) + snr * arb(2) ** (4 - ctx.prec)).upper()
        while radius < snr:
            if self.slope((snr + radius).mid()) < slope < self.slope((snr - radius).mid()):
                return (snr + radius).mid().union((snr - radius).mid()), second
            radius *= 4
        return high.union(0), second


@lru_cache(maxsize=16)
def _bits_per_nat(precision: int) -> arb:
    """Return 1/(2 ln 2) at the working precision, which is an argument for the cache's sake."""
    return 1 / (2 * arb(2).log())


class ShannonCurve(Curve):
    """The paper's rate, with its constant exact and its slope inverted in closed form."""

    def __init__(self) -> None:
        pass

    def value(self, snr: arb) -> arb:
        return _bits_per_nat(ctx.prec) * snr.log1p()

    def derivatives(self, snr: arb) -> tuple[arb, arb]:
        inside = 1 + snr
        slope = _bits_per_nat(ctx.prec) / inside
        return slope, -slope / inside

    def second_derivative(self, snr: arb) -> arb:
        return self.derivatives(snr)[1]

    def snr_at_slope(self, slope: arb, guess: arb, high: arb) -> tuple[arb, arb]:
        inside = _bits_per_nat(ctx.prec) / slope
        return inside - 1, -slope / inside


class NotSmooth(InputError):
    """A rate that only the conic solver can take. `cause` says why."""

    def __init__(self, cause: str) -> None:
        super().__init__(
            f"{cause}, so the KKT recursion and the paper's statements do not apply to it: write "
            "it with logs, powers and exp, or use solve_convex"
        )
        self.cause = cause


def smooth_curve(rate: Rate | None, full_snr: float) -> Curve:
    """Return the rate as a function of balls. Raise `NotSmooth` if it has a kink, or is linear."""
    if rate is None or rate is shannon:
        return ShannonCurve()
    checked_rate(rate, full_snr)
    try:
        with working_precision(256):
            curve = Curve(trace(rate(cp.Variable(1))))
            slope, second = curve.derivatives(arb(full_snr))
    except UnknownAtom as atom:
        raise NotSmooth(f"the rate has the atom {atom}, which is not known to be smooth") from None
    # The atoms are analytic, so if r″ < 0 at one point, the rate is linear on no interval.
    if not second < 0:
        raise NotSmooth("the rate is not strictly concave")
    if not slope > 0:
        raise NotSmooth(f"the rate has stopped rising at γB = {full_snr:g}")
    return curve


def has_concave_marginal_value(rate: Rate, full_snr: float, must_rise: bool = False) -> bool:
    """Return whether a·r′(a) is concave up to γB, and with `must_rise` also increasing.

    A concave function lies below its tangents. That is tested between each two neighbours among 20
    SNRs in each decade, from 1e-20·min(1, γB). A rate that is not smooth does not pass.
    """
    try:
        curve = smooth_curve(rate, full_snr)
    except NotSmooth:
        return False
    decades = 20 + max(0, math.ceil(math.log10(full_snr)))
    with working_precision(256):
        points = []
        for snr in map(arb, full_snr * np.logspace(-decades, 0, 20 * decades + 1)):
            slope, second = curve.derivatives(snr)
            points.append((snr, snr * slope, slope + snr * second))
        is_concave = all(
            slope_a > (value_b - value_a) / (b - a) > slope_b
            for (a, value_a, slope_a), (b, value_b, slope_b) in pairwise(points)
        )
        return is_concave and (not must_rise or points[-1][2] > 0)


def float_slopes(rate: Rate, snrs: Array, full_snr: float) -> Array:
    """Return the slope of a smooth rate at each SNR, and infinity where it has none."""
    with working_precision(128):
        curve = smooth_curve(rate, full_snr)
        balls = [(curve.value(arb(snr)), curve.slope(arb(snr))) for snr in snrs]
    return np.array(
        [float(slope) if (bits + slope).is_finite() else np.inf for bits, slope in balls]
    )
