"""The paper's N-dimensional problem in CVXPY, to be read beside its Definition 3."""

from collections.abc import Callable

import cvxpy as cp
import numpy as np

from lookahead.system import Bernoulli, System


def paper_model(
    system: System, n: int, rate: Callable, bound: str = "lower"
) -> tuple[cp.Problem, cp.Expression]:
    """Return the problem of maximising 𝒯_N, and the energy R_j left after each slot.

    `rate` gives the bits that a slot earns, as a function of its signal-to-noise ratio γa.
    With bound="upper", the objective is 𝒰_N, whose maximum is above the optimal throughput.
    """
    assert isinstance(system.arrivals, Bernoulli)
    p, gamma, battery, w = system.arrivals.p, system.gamma, system.battery, system.window
    q = 1 - p

    def r(energy: cp.Expression) -> cp.Expression:
        return rate(gamma * energy)

    xi = cp.Variable(n, name="xi")
    remaining = battery - cp.cumsum(xi)
    j, k = np.arange(1, n + 1), np.arange(1, w + 1)

    # In slot j the look-ahead window shows no arrival, and ξ_j is allocated.
    blind = q ** (j - 1) @ r(xi)
    short = observed = late = 0
    if w > 0:
        # The next arrival is k ≤ w slots from the start, and B is spread over those slots.
        short = p**2 * q ** (k - 1) * k @ r(cp.Constant(battery / k))
        # An arrival enters the window after slot j < N, and R_j is spread over w slots.
        observed = p * q ** (j - 1) * (j < n) * w @ r(remaining / w)
    # It enters after slot N or later, and R_N is spread over m slots. The arrival is then at
    # least w slots away, which 𝒯_N assumes, and on average w + q/p, which 𝒰_N assumes.
    m = w + q / p if bound == "upper" else w
    if m > 0:
        late = q ** (n - 1) * m * r(remaining[-1] / m)
    throughput = short + p * q**w * (blind + observed + late)

    feasible = [xi >= 0, cp.sum(xi) <= battery]
    return cp.Problem(cp.Maximize(throughput), feasible), remaining
