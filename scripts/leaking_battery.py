"""The paper's model with a battery that leaks: an example of `solve_convex(..., model=...)`.

Copy this file and change it. Run it as `python scripts/leaking_battery.py`.
"""

from collections.abc import Callable

import cvxpy as cp
import numpy as np

from lookahead import Bernoulli, System, solve_convex

KEEP = 0.97  # the fraction of its energy that the battery keeps after a blind slot


def leaking_model(system: System, n: int, rate: Callable) -> tuple[cp.Problem, cp.Expression]:
    """Return the problem of maximising 𝒯_N with R_j = KEEP·(R_(j−1) − ξ_j), and those R_j."""
    p, gamma, battery, w = system.arrivals.p, system.gamma, system.battery, system.window
    q = 1 - p

    def r(energy: cp.Expression) -> cp.Expression:
        return rate(gamma * energy)

    xi = cp.Variable(n, name="xi")
    remaining = cp.Variable(n)
    before = cp.hstack([battery, remaining])[:-1]
    j, k = np.arange(1, n + 1), np.arange(1, w + 1)

    # These four sums are the paper's, for a look-ahead window of w ≥ 1 slots.
    short = p**2 * q ** (k - 1) * k @ r(cp.Constant(battery / k))
    blind = q ** (j - 1) @ r(xi)
    observed = p * q ** (j - 1) * (j < n) * w @ r(remaining / w)
    late = q ** (n - 1) * w * r(remaining[-1] / w)
    throughput = short + p * q**w * (blind + observed + late)

    feasible = [xi >= 0, remaining == KEEP * (before - xi), remaining[-1] >= 0]
    return cp.Problem(cp.Maximize(throughput), feasible), remaining


if __name__ == "__main__":
    system = System(Bernoulli(0.3), battery=100, gamma=0.5, window=4)
    print(f"{'N':>3}{'throughput':>14}{'ξ_1':>14}{'R_N':>14}  slots that get energy")
    for n in (10, 20, 60):
        best = solve_convex(system, n, model=leaking_model)
        numbers = f"{best.throughput:14.9f}{best.xi[0]:14.8f}{best.remaining[-1]:14.8f}"
        print(f"{n:3}{numbers}  {np.count_nonzero(best.xi)}")
