"""The derivatives of the optimal throughput Γ*, and what one more slot of look-ahead is worth.

By the envelope theorem, the derivative of a maximum with respect to a parameter is that of the
objective at the fixed maximiser. So one run of the recursion gives all three derivatives:

    dΓ*/dB = Σ_{k≤w} p²·q^(k−1)·r′(B/k) + p·q^w·r′(ξ*_1),    γ·dΓ*/dγ = B·dΓ*/dB,

and for dΓ*/dp each term with the weight p^a·q^b is multiplied by a/p − b/q.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lookahead._support.validate import Array
from lookahead.errors import InputError
from lookahead.paper.kkt.gap import gap_of_sequence
from lookahead.paper.kkt.no_window import solve_online
from lookahead.paper.kkt.solver import sequence
from lookahead.paper.objective import NEGLIGIBLE, parameters
from lookahead.system import BITS, Bernoulli, System, is_the_papers_kind, require_system

# Below this rise in ln γ, a difference of two throughputs would lose too many digits.
SMALL_RISE = 1e-3
NEWTON_STEPS = 6


@dataclass(frozen=True)
class Sensitivities:
    """How the optimal throughput Γ* responds to each parameter. Γ* is in bits per slot.

    Attributes:
        battery: dΓ*/dB. An arrival fills the battery, so the harvest grows with B too.
        gamma: dΓ*/dγ.
        p: dΓ*/dp.
        window: What one more slot of look-ahead adds to Γ*.
        window_db: The rise in the SNR, in dB, that would add as much with the present window.
    """

    battery: float
    gamma: float
    p: float
    window: float
    window_db: float


def sensitivities(system: System) -> Sensitivities:
    """Return the derivatives of the optimal throughput, and the worth of one more slot of window.

    The derivatives come from the envelope theorem, and not from differences. Each number is right
    to 1e-8 of itself, unless it is too small for a float.

    Args:
        system: A `System` of the paper's model, within the limits of `solve_kkt`.

    Returns:
        A `Sensitivities`.

    Example:
        >>> from lookahead import Bernoulli, System, sensitivities
        >>> found = sensitivities(System(Bernoulli(0.3), battery=100, gamma=0.5, window=0))
        >>> print(f"{found.p:.4f} {found.window:.4f} {found.window_db:.2f}")
        2.3214 0.2148 1.55
    """
    if not is_the_papers_kind(require_system(system)):
        raise InputError(
            "sensitivities are only for the paper's model, which has Bernoulli arrivals, no fading "
            "and no forecast: for another model, sweep the parameter and compare the throughputs"
        )
    (p, snr), w = parameters(system), float(system.window)
    here, added = _optimum(p, snr, w), 0.0
    if w < math.inf:
        added = _gap_to_offline(p, snr, w) - _gap_to_offline(p, snr, w + 1)
    return Sensitivities(
        battery=here.by_log_snr / system.battery,
        gamma=here.by_log_snr / system.gamma,
        p=here.by_p,
        window=added,
        window_db=10 / math.log(10) * _rise_that_adds(added, here, p, snr, w),
    )


class _Optimum(NamedTuple):
    """Γ*, with its derivatives with respect to ln γ and to p."""

    throughput: float
    by_log_snr: float
    by_p: float


def _optimal_snrs(p: float, snr: float, w: float) -> tuple[Array, Array]:
    """Return γξ*_j and γR*_j. The arguments may be a little past the limits of `solve_kkt`."""
    if w == 0:
        online = solve_online(System(Bernoulli(p), snr, 1, 0), p, None)
        return online.xi, online.remaining
    return sequence(p, snr, w, None)[:2]


def _optimum(p: float, snr: float, w: float) -> _Optimum:
    q, log_q = 1 - p, math.log1p(-p)
    k = np.arange(1, int(min(w, 2 - 1.5 * NEGLIGIBLE / log_q)) + 1)
    # Each sum of the objective is given by its power of p, its powers of q, and its nats.
    sums: list[tuple] = [(2, k - 1, k * np.log1p(snr / k))]
    by_log_snr = p * p * float(np.exp((k - 1) * log_q) @ (snr / (1 + snr / k)))
    if w < math.inf:
        xi, remaining = _optimal_snrs(p, snr, w)
        powers = w + np.arange(xi.size)
        sums += [(1, powers, np.log1p(xi)), (2, powers, w * np.log1p(remaining / max(w, 1)))]
        by_log_snr += p * math.exp(w * log_q) * snr / (1 + float(xi[0]))
    throughput = by_p = 0.0
    for a, b, nats in sums:
        terms = p**a * np.exp(b * log_q) * nats
        throughput += float(terms.sum())
        by_p += float(np.sum(terms * (a / p - b / q)))
    return _Optimum(BITS * throughput, BITS * by_log_snr, BITS * by_p)


def _gap_to_offline(p: float, snr: float, w: float) -> float:
    """Return the offline optimum less Γ*, as a sum of positive terms that keeps all its digits."""
    return gap_of_sequence(p, snr, w, *_optimal_snrs(p, snr, w))


def _rise_that_adds(added: float, here: _Optimum, p: float, snr: float, w: float) -> float:
    """Return the rise in ln γ by which Γ* grows by `added`, from Newton's method."""
    rise = added / here.by_log_snr
    is_small = rise < SMALL_RISE
    for _ in range(2 if is_small else NEWTON_STEPS):
        there = _optimum(p, snr * math.exp(rise), w)
        gained = there.throughput - here.throughput
        if is_small:  # integrate the derivative by Simpson's rule
            middle = _optimum(p, snr * math.exp(rise / 2), w)
            gained = rise * (here.by_log_snr + 4 * middle.by_log_snr + there.by_log_snr) / 6
        rise -= (gained - added) / there.by_log_snr
    return rise
