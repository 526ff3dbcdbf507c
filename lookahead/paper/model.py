"""𝒯_N stated in CVXPY, to be read beside Definition 3 of the paper."""

import cvxpy as cp
import numpy as np

from lookahead.paper.arguments import Constraints, model_arguments, own_constraints
from lookahead.system import Rate, System


def convex_problem(
    system: System, n: int, *, rate: Rate | None = None, constraints: Constraints | None = None
) -> cp.Problem:
    """Maximise 𝒯_N, in bits per slot, over the spends `xi` in the system's unit of energy.

    This is the problem of the paper's Definition 3, as an unsolved `cvxpy.Problem`. `solve_convex`
    scales and solves it, which keeps the late spends accurate.

    Args:
        system: A `System` with `Bernoulli` arrivals and a finite window.
        n: The number N of spends, from 1 to 1,000.
        rate: The bits that a slot earns, as a function of its SNR γa, written with CVXPY atoms. It
            must be increasing, concave and 0 at 0. The default is ½·log₂(1 + γa).
        constraints: A function from `xi` to a list of further CVXPY constraints.

    Example:
        >>> from lookahead import Bernoulli, System, convex_problem
        >>> system = System(Bernoulli(0.3), battery=100, gamma=0.5, window=4)
        >>> round(float(convex_problem(system, 3).solve("CLARABEL")), 4)
        1.7635
    """
    p, w, n, rate = model_arguments(system, n, rate)
    q, gamma, battery = 1 - p, system.gamma, system.battery

    def r(energy: cp.Expression) -> cp.Expression:
        return rate(gamma * energy)

    xi = cp.Variable(n, name="xi")
    remaining = battery - cp.cumsum(xi)
    j, k = np.arange(1, n + 1), np.arange(1, w + 1)

    # No arrival is in sight in slot j, and ξ_j is spent.
    blind = q ** (j - 1) @ r(xi)
    if w == 0:
        throughput = p * blind
    else:
        # The next arrival is k ≤ w slots away from the start, and B is spread over those slots.
        short = p**2 * q ** (k - 1) * k @ r(cp.Constant(battery / k))
        # One comes in sight after slot j, and R_j is spread over the w slots before it lands.
        spread = w * r(remaining / w)
        sighted = p * q ** (j - 1) @ spread
        # One comes in sight later still, and finds R_N in the battery.
        late = q**n * spread[-1]
        throughput = short + p * q**w * (blind + sighted + late)

    feasible = [xi >= 0, cp.sum(xi) <= battery]
    return cp.Problem(cp.Maximize(throughput), feasible + own_constraints(constraints, xi))
