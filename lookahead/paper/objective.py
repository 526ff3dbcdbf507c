"""The objective 𝒯_N, and what both methods share: the range they accept and the type they return.

𝒯_N(ξ) = Σ_{k≤w} p²q^(k−1)·k·r(B/k) + Σ_{j≤N} p·q^(j+w−1)·r(ξ_j)
       + Σ_{k≤N} p²q^(k+w−1)·w·r(R_k/w) + p·q^(w+N)·w·r(R_N/w)
"""

import math
import reprlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lookahead._support import validate
from lookahead._support.compiling import fastest
from lookahead._support.notebook import html_table
from lookahead._support.validate import Array
from lookahead.errors import InputError
from lookahead.system import BITS, Bernoulli, Rate, System, full_snr, has_errors, require_system

P_RANGE = (1e-4, 0.999999)
MAX_WINDOW = 10_000
MAX_TERMS_OWN_RATE = 10_000  # the longest sequence that the recursion follows for a user's rate
# A term whose weight is below exp(-NEGLIGIBLE) of the first cannot change a float64 sum.
NEGLIGIBLE = 48.0


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """The sequence of allocations to follow while the look-ahead window shows no arrival.

    Attributes:
        xi: ξ_j, the allocation in the j-th slot after the battery was filled.
        remaining: R_j = B − Σ_{i≤j} ξ_i, the battery after that slot.
        throughput: 𝒯*_N, or Γ* for the infinite sequence, in bits per slot.
    """

    xi: Array
    remaining: Array
    throughput: float

    def __repr__(self) -> str:
        shown = [f"{allocation:.6g}" for allocation in self.xi[:4]]
        if self.xi.size > 4:
            shown.append("…")
        return (
            f"{type(self).__name__}(throughput={self.throughput:.12g}, "
            f"n={self.xi.size}, xi=[{', '.join(shown)}])"
        )

    def _columns(self) -> dict[str, Any]:
        return {
            "slot j": range(1, self.xi.size + 1),
            "allocation ξ": self.xi,
            "energy left R": self.remaining,
        }

    def _repr_html_(self) -> str:
        return html_table(f"{self.throughput:.12g} bits per slot", self._columns())


def parameters(system: System) -> tuple[float, float]:
    """Return p and γB, or raise unless this is the paper's model within the stated limits."""
    arrivals = require_system(system).arrivals
    if system.fading is not None:
        raise InputError(
            "𝒯_N is for a channel that does not fade: use solve_bellman. If the transmitter never "
            "knows the gain, you can instead drop fading, and pass the rate averaged over the gain "
            "as rate="
        )
    if has_errors(system.forecast):
        raise InputError(
            "𝒯_N is for a window that is never wrong: use solve_bellman, or drop the forecast"
        )
    if not isinstance(arrivals, Bernoulli):
        raise InputError(
            "this needs Bernoulli arrivals: for any other distribution, use the Bellman solver "
            "(solve_bellman)"
        )
    if not P_RANGE[0] <= arrivals.p <= P_RANGE[1]:
        raise InputError(f"p must be from {P_RANGE[0]:g} to {P_RANGE[1]:g}, not {arrivals.p:.12g}")
    snr = full_snr(system)
    if MAX_WINDOW < system.window < math.inf:
        raise InputError(
            f"window must be at most {MAX_WINDOW:,}, not {system.window:g}; "
            "inf gives the offline optimum"
        )
    return arrivals.p, snr


def checked_bound(bound: str) -> str:
    """Return the name of one of the two problems: "lower" for 𝒯_N, or "upper" for 𝒰_N."""
    if not (isinstance(bound, str) and bound in ("lower", "upper")):
        raise InputError(f'bound must be "lower" or "upper", not {reprlib.repr(bound)}')
    return bound


def final_slots(p: Any, w: float, bound: str) -> Any:
    """Return the number of slots over which a problem spreads the energy left after slot N.

    The next arrival is then at least w slots away, and on average w + q/p. `p` may be a ball.
    """
    return w + (1 - p) / p if bound == "upper" else w


def sum_short_cycles(p: float, snr: float, count: int) -> float:
    log_q = math.log1p(-p)
    total = 0.0
    for k in range(count, 0, -1):
        total += math.exp((k - 1) * log_q) * k * math.log1p(snr / k)
    return BITS * p * p * total


def bits(rate: Rate | None, snr: Any, full_snr: float) -> Array:
    """Return the user's rate, or the paper's for None, at each of these SNRs."""
    if rate is None:
        return BITS * np.log1p(snr)
    from lookahead.paper.rates import checked_rate, evaluate

    return evaluate(checked_rate(rate, full_snr), np.ravel(snr)).reshape(np.shape(snr))


def short_cycles(p: float, snr: float, window: float, rate: Rate | None = None) -> float:
    """Return the first sum of 𝒯_N: cycles of k ≤ w slots, over which B is spread evenly."""
    count = int(min(window, 2 - NEGLIGIBLE / math.log1p(-p)))
    if rate is None or count == 0:
        return fastest(sum_short_cycles, count / 2)(p, snr, count)
    k = np.arange(1, count + 1)
    return p * p * float(np.exp((k - 1) * math.log1p(-p)) * k @ bits(rate, snr / k, snr))


def tail_weight(p: float, window: float) -> float:
    """Return p·q^w/(2 ln 2), the factor common to all terms of 𝒯_N that depend on ξ."""
    return BITS * p * math.exp(window * math.log1p(-p))


def objective(system: System, xi: ArrayLike, *, rate: Rate | None = None) -> float:
    """Return the throughput 𝒯_N of any sequence, in bits per slot.

    It adds up the four terms of the paper's Definition 3. The sequence is followed while no arrival
    is in the window, and nothing is spent once it has run out. With an arrival in the window, the
    battery is spread evenly over the slots before it.

    Args:
        system: A `System` within the limits of `solve_kkt`.
        xi: The N allocations, in units of energy. They are from 0, and sum to at most B.
        rate: Another rate in place of ½·log₂(1 + γa), as for `solve_kkt`.

    Example:
        >>> from lookahead import Bernoulli, System, objective, solve_kkt
        >>> system = System(Bernoulli(0.3), battery=100, gamma=0.5, window=4)
        >>> round(objective(system, [25, 25, 25]), 4)
        1.7301
        >>> round(objective(system, solve_kkt(system, 3).xi), 4)
        1.7635
    """
    p, snr = parameters(system)
    w = system.window
    x = validate.energies("xi", xi) * system.gamma
    left = snr - np.cumsum(x)
    if left[-1] < -1e-9 * snr:
        raise InputError(f"xi sums to {x.sum() / system.gamma:.12g}: keep it within the battery")
    weights = np.exp(np.arange(x.size) * math.log1p(-p))
    value = weights @ bits(rate, x, snr)
    if 0 < w < math.inf:
        kept = w * bits(rate, np.maximum(left, 0) / w, snr)
        value += p * weights @ kept + (1 - p) * weights[-1] * kept[-1]
    return short_cycles(p, snr, w, rate) + tail_weight(p, w) / BITS * float(value)


def gap_bound(system: System, n: int) -> float:
    """Return ε_N of Lemma 2, the most by which 𝒯*_N can fall short of Γ*, for 1 ≤ w < ∞."""
    p, snr = parameters(system)
    w = system.window
    return BITS * (1 - p) ** (w + n) * (math.log1p(snr) + p * w * math.log1p(snr / w))
