"""The optimum with no look-ahead, w = 0 (Shaviv and Özgür, arXiv:1511.00353).

The battery empties after M slots, the least M with q^M·(1 + p(γB + M)) < 1, and

    γξ_j = (M + γB)·p·q^(j−1) / (1 − q^M) − 1    for j ≤ M.

The upper problem 𝒰_N spreads the energy left after slot N over q/p more slots. For N ≤ M it has

    γξ_j = (1 + p(γB + N − 1))·q^(j−1) − 1,

and for a larger N it leaves no energy, and has the solution above.
"""

import math
from decimal import Context, Decimal, localcontext

import numpy as np

from lookahead._support.validate import frozen
from lookahead.paper.objective import Solution, final_slots
from lookahead.system import System, rate


def slots_to_empty(p: float, snr: float) -> int:
    """Return M, by Newton's method. Where ξ_M is nearly zero, rounding can put it off by one."""
    decay = -math.log1p(-p)
    # Newton from above on the convex function M·decay − ln(1 + p(γB + M)).
    m = (math.sqrt(2 * p * snr) if p * snr < 4 else 1 + math.log(2 * p * snr)) / decay
    step = 1.0
    while step > 1e-4:
        inside = p * (snr + m)
        step = (m * decay - math.log1p(inside)) / (decay - p / (1 + inside))
        m -= step
    return int(m) + 1


def _last_snr(system: System, p: float, m: int, is_upper: bool) -> float:
    """Return γξ_m for a sequence of length m. It takes 60 digits, as the 1 can cancel the rest."""
    with localcontext(Context(prec=60)):
        q = 1 - Decimal(p)
        snr = Decimal(system.gamma) * Decimal(system.battery)
        if is_upper:
            return float((1 + Decimal(p) * (snr + m - 1)) * q ** (m - 1) - 1)
        return float((m + snr) * Decimal(p) * q ** (m - 1) / (1 - q**m) - 1)


def solve_online(system: System, p: float, n: int | None, bound: str = "lower") -> Solution:
    """Return the M allocations, or the best `n` of them with trailing zeros."""
    m = slots_to_empty(p, system.gamma * system.battery) + 1
    m = m if n is None else min(m, n)
    while _last_snr(system, p, m, is_upper=False) <= 0:
        m -= 1
    leaves_energy = bound == "upper" and m == n
    last = _last_snr(system, p, m, leaves_energy)
    more_slots = final_slots(p, 0, bound) if leaves_energy else 0.0  # each gets the last allocation
    log_weights = np.arange(m) * math.log1p(-p)
    growth = np.expm1(log_weights - log_weights[-1])
    xi = np.zeros(n or m)
    xi[:m] = (last + (1 + last) * growth) / system.gamma
    remaining = np.cumsum(np.append(more_slots * xi[-1], xi[:0:-1]))[::-1].copy()
    earned = np.exp(log_weights) * rate(xi[:m], system.gamma)
    throughput = p * float(earned.sum() + more_slots * earned[-1])
    return Solution(frozen(xi), frozen(remaining), throughput)
