"""`solve_kkt`: the maximiser of 𝒯_N, or its limit ξ*, from the KKT recursion of Lemma 6:

    q/(1 + γξ_{j+1}) = 1/(1 + γξ_j) − p/(1 + γR_j/w),    ξ_N = R_N/w.

Newton's method stops when its next error would be below rounding. If the allocations and the energy
left do not then add up to B, an error is raised.
"""

import math

import numpy as np

from lookahead._support import validate
from lookahead._support.compiling import fastest
from lookahead._support.validate import Array, frozen
from lookahead.errors import SolverError
from lookahead.paper.kkt.no_window import solve_online
from lookahead.paper.kkt.recursion import climb, shoot, tail_growth
from lookahead.paper.objective import (
    Solution,
    checked_bound,
    final_slots,
    parameters,
    short_cycles,
    tail_weight,
)
from lookahead.system import Rate, System

MAX_N = 1_000_000
LEFT_FOR_THROUGHPUT = 1e-7  # the fraction of the battery at which Γ* alone can stop following ξ*
_NOWHERE = np.empty(0)


def solve_kkt(
    system: System, n: int | None = None, *, rate: Rate | None = None, bound: str = "lower"
) -> Solution:
    """Find the best sequence of N allocations, or its limit ξ*, from the KKT recursion.

    The sequence says what to allocate in each slot after the battery was filled, while the
    look-ahead window shows no arrival. Lemma 6 of the paper ties each allocation to the next, and
    Theorem 1 does so for ξ*. The recursion is run backwards, where it is stable, and Newton's
    method finds the final battery level from which it leads back to a full battery.

    A window of 0 gives the online optimum of Shaviv and Özgür (arXiv:1511.00353), whose sequence
    ends where the battery is empty. An infinite window gives the offline optimum. The next arrival
    is then always observed, so the sequence is empty, or `n` zeros.

    Args:
        system: A `System` with `Bernoulli` arrivals, 1e-4 ≤ p ≤ 0.999999, 1e-6 ≤ γB ≤ 1e9, and a
            window that is at most 10,000 or infinite.
        n: The number N of allocations, from 1 to a million. With None, ξ* is followed until the
            battery level is below 1e-16·min(B, 1/γ).
        rate: Another rate in place of ½·log₂(1 + γa), as for `convex_problem`. It must also be
            smooth and strictly concave. At most 10,000 allocations are then followed.
        bound: "lower" for 𝒯_N, or "upper" for the upper problem 𝒰_N, as for `convex_problem`. The
            two have the same limit, so with no `n` it makes no difference.

    Returns:
        A `Solution`, with energies in the battery's unit and the throughput in bits per slot.

    Example:
        >>> from lookahead import Bernoulli, System, solve_kkt
        >>> system = System(Bernoulli(0.3), battery=100, gamma=0.5, window=4)
        >>> best = solve_kkt(system)
        >>> round(best.throughput, 4)
        1.8165
        >>> best.xi[:3].round(2).tolist()
        [14.01, 12.08, 10.42]
    """
    p, snr = parameters(system)
    w, bound = system.window, checked_bound(bound)
    if n is None:
        bound = "lower"
    else:
        n = validate.whole("n", n, 1, MAX_N)
    if rate is not None:
        from lookahead.paper.kkt.any_rate import solve_any_rate

        return solve_any_rate(system, n, rate, bound)
    if w == 0:
        return solve_online(system, p, n, bound)
    if w == math.inf:
        xi, remaining, value = np.zeros(n or 0), np.full(n or 0, system.battery), 0.0
    else:
        xi, remaining, value = sequence(p, snr, w, n, bound, unit=1 / system.gamma)
    throughput = short_cycles(p, snr, w) + tail_weight(p, w) * value
    return Solution(frozen(xi), frozen(remaining), throughput)


def optimal_throughput(system: System) -> float:
    """Return Γ* alone.

    A shorter sequence is enough, as the error is the square of the energy left out.
    """
    p, snr = parameters(system)
    w = float(system.window)
    if w in (0, math.inf):
        return solve_kkt(system).throughput
    value = _shoot(
        p, snr, w, *_infinite_start(p, snr, w, LEFT_FOR_THROUGHPUT), 1.0, _NOWHERE, _NOWHERE
    )
    return short_cycles(p, snr, w) + tail_weight(p, w) * value


def sequence(
    p: float, snr: float, w: float, n: int | None, bound: str = "lower", *, unit: float = 1.0
) -> tuple[Array, Array, float]:
    """Return γξ and γR times `unit`, and the value that `shoot` gives.

    The arguments are not checked.
    """
    w, end = float(w), w / final_slots(p, w, bound)
    if n is None:
        n, end, guess = _infinite_start(p, snr, w, 1e-16)
    else:
        guess = math.log2(snr / w) - n * math.log2(1 + tail_growth(p, w))
    xi, remaining = np.empty(n), np.empty(n)
    return xi, remaining, _shoot(p, snr, w, n, end, guess, unit, xi, remaining)


def _infinite_start(p: float, snr: float, w: float, left: float) -> tuple[int, float, float]:
    """Return the length, the end condition and a first guess
    for following ξ* until γR < left·min(1, γB).
    """
    growth = tail_growth(p, w)
    end = w * growth
    n, guess = fastest(climb, 20 / growth)(p, snr, w, end, left * min(1.0, snr) / w)
    return n, end, guess


def _shoot(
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
    value = fastest(shoot, 4 * n)(p, snr, w, n, end, guess, unit, xi, remaining)
    if math.isnan(value):
        raise SolverError(
            f"the KKT recursion did not converge for p = {p}, γB = {snr}, w = {w:g}, N = {n}; "
            "this is a defect, please report these values"
        )
    return value
