"""𝒯_N stated in CVXPY, to be read beside Definition 3 of the paper."""

import cvxpy as cp
import numpy as np


def weights(p: float, w: int, n: int) -> tuple[np.ndarray, np.ndarray, float]:
    """The weights of the three parts of 𝒯_N that depend on ξ, over their common factor p·q^w."""
    q = 1 - p
    j = np.arange(1, n + 1)
    return q ** (j - 1), p * q ** (j - 1) * w, q**n * w


def state_problem(p: float, snr: float, w: int, n: int) -> cp.Problem:
    """Maximise 𝒯_N over ξ ≥ 0 and Σξ ≤ B, with B as the unit of energy, so that γ = `snr`.

    The first sum of 𝒯_N is a constant and is left out.
    """
    xi = cp.Variable(n, name="xi")
    remaining = 1 - cp.cumsum(xi)

    def log_1_plus_gamma(energy: cp.Expression) -> cp.Expression:
        # The two differ by a constant; each keeps the cone's data at or below 1.
        return cp.log(1 / snr + energy) if snr > 1 else cp.log(1 + snr * energy)

    blind, sighted, last = weights(p, w, n)
    # No arrival is in sight in slot j, and ξ_j is spent.
    throughput = blind @ log_1_plus_gamma(xi)
    if w > 0:
        # One comes in sight after slot k, and R_k is spread over the w slots before it lands.
        throughput += sighted @ log_1_plus_gamma(remaining / w)
        # One comes in sight later still, and finds R_N in the battery.
        throughput += last * log_1_plus_gamma(remaining[-1] / w)

    return cp.Problem(cp.Maximize(throughput), [xi >= 0, cp.sum(xi) <= 1])
