"""The optimum with no look-ahead, w = 0 (Shaviv and Özgür, arXiv:1511.00353).

The battery runs dry after M slots, the least M with q^M·(1 + p(γB + M)) < 1, and

    γξ_j = (M + γB)·p·q^(j−1) / (1 − q^M) − 1    for j ≤ M.
"""

import math
from decimal import Context, Decimal, localcontext

import numpy as np

from lookahead._support.validate import frozen
from lookahead.paper.objective import Solution
from lookahead.system import System, rate


def dry_length(p: float, snr: float) -> int:
    """M, up to rounding where ξ_M is nearly zero. Numba can compile this."""
    decay = -math.log1p(-p)
    # Newton from above on the convex function M·decay − ln(1 + p(γB + M)).
    m = (math.sqrt(2 * p * snr) if p * snr < 4 else 1 + math.log(2 * p * snr)) / decay
    step = 1.0
    while step > 1e-4:
        inside = p * (snr + m)
        step = (m * decay - math.log1p(inside)) / (decay - p / (1 + inside))
        m -= step
    return int(m) + 1


def _last_spend(system: System, p: float, m: int) -> float:
    """γξ_M in 60 digits, because the formula's subtraction can cancel all of a float's."""
    with localcontext(Context(prec=60)):
        q = 1 - Decimal(p)
        snr = Decimal(system.gamma) * Decimal(system.battery)
        return float((m + snr) * Decimal(p) * q ** (m - 1) / (1 - q**m) - 1)


def solve_online(system: System, p: float, n: int | None) -> Solution:
    """The M spends, or the best `n` of them with trailing zeros."""
    m = dry_length(p, system.gamma * system.battery) + 1
    m = m if n is None else min(m, n)
    while (last := _last_spend(system, p, m)) <= 0:
        m -= 1
    log_weights = np.arange(m) * math.log1p(-p)
    growth = np.expm1(log_weights - log_weights[-1])
    xi = np.zeros(n or m)
    xi[:m] = (last + (1 + last) * growth) / system.gamma
    remaining = np.append(np.cumsum(xi[:0:-1])[::-1], 0.0)
    throughput = p * float(np.sum(np.exp(log_weights) * rate(xi[:m], system.gamma)))
    return Solution(frozen(xi), frozen(remaining), throughput)
