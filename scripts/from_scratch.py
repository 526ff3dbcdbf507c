# /// script
# requires-python = ">=3.11"
# dependencies = ["cvxpy>=1.8", "numpy>=2.0", "scs>=3.4"]
# ///
"""Zibaeenejad and Chen (arXiv:1904.12281) in one file, which needs only CVXPY.

In each slot, with probability p, an arrival of energy fills a battery of capacity B. The
transmitter sees the next w slots. While they show no arrival, it allocates ξ_1, ξ_2, …, ξ_N.
We find the best sequence in CVXPY and by the KKT recursion, and check the paper's statements.

Slot j has a weight of order (1 − p)^j, and a solver cannot see one that weighs too little.
So trust this plain solve while (1 − p)^(w + N) is above 1e-4, and γB is from 10 to 1,000. Beyond
that a check can fail through no fault of the paper. Then install this project, and use the command
`lookahead check` or the function `solve_convex`, which rescale the problem for the solver.
"""

import sys
from itertools import pairwise

import cvxpy as cp
import numpy as np

p, gamma, B, w = 0.3, 0.5, 100.0, 4  # the paper's system; gamma is the channel gain, and w ≥ 1
N_MAX = 20  # solve for N = 1, …, N_MAX
TOLERANCE = 1e-4  # each allocation from CVXPY must be within this fraction of the recursion's
q = 1 - p


def r(a: cp.Expression | np.ndarray) -> cp.Expression:
    """Return the bits that the allocation a earns in one slot: ½·log₂(1 + γa)."""
    return cp.log1p(gamma * a) / (2 * np.log(2))


def solve_in_cvxpy(N: int) -> tuple[float, np.ndarray]:
    """Maximise the throughput 𝒯_N of the paper's Definition 3. Return it and its maximiser."""
    xi = cp.Variable(N)
    R = B - cp.cumsum(xi)  # R_j is the energy left after slot j
    j, k = np.arange(1, N + 1), np.arange(1, w + 1)
    T = (
        p**2 * q ** (k - 1) * k @ r(B / k)  # the next arrival is only k ≤ w slots away
        + p * q ** (w + j - 1) @ r(xi)  # in slot j, the window shows no arrival
        + p**2 * q ** (w + j - 1) * w @ r(R / w)  # one enters the window after slot j
        + p * q ** (w + N) * w * r(R[-1] / w)  # one enters it later still
    )
    problem = cp.Problem(cp.Maximize(T), [xi >= 0, cp.sum(xi) <= B])
    problem.solve(solver=cp.SCS, eps=1e-11)
    if xi.value is None:
        sys.exit(f"FAILED: SCS found no solution for N = {N}, and says {problem.status}")
    return problem.value, xi.value


def run_backwards(last: float, N: int) -> np.ndarray:
    """Return the N allocations that end in ξ_N = `last` and obey the recursion of Lemma 6:

    1/(1 + γξ_j) = p/(1 + γR_j/w) + q/(1 + γξ_(j+1)),    with ξ_N = R_N/w.
    """
    xi, R = [last], w * last
    for _ in range(N - 1):
        R += xi[0]
        u, v = p / (1 + gamma * R / w), q / (1 + gamma * xi[0])
        xi.insert(0, (u * R / w + v * xi[0]) / (u + v))  # the recursion, solved for ξ_j
    return np.array(xi)


def solve_by_recursion(N: int) -> np.ndarray:
    """Find by bisection the last allocation whose sequence starts from a full battery."""
    low, high = B / w * (1 + 1 / w) ** -(N + 1), B / w
    for _ in range(100):
        last = np.sqrt(low) * np.sqrt(high)  # the geometric mean, since ξ_N can be tiny
        energy_needed = run_backwards(last, N).sum() + w * last
        low, high = (last, high) if energy_needed < B else (low, last)
    return run_backwards(last, N)


def main() -> None:
    if w < 1:
        sys.exit("The statements need w >= 1. For w = 0, use `lookahead solve --window 0`.")
    xi_star = solve_by_recursion(N_MAX + 500)  # so long that its first entries are the limit ξ*
    errors, distances, leftovers, is_near, is_below = [], [], [], [], []
    print(" N  throughput      xi_1     B^(N)  distance to xi*  CVXPY vs recursion")
    for N in range(1, N_MAX + 1):
        throughput, xi = solve_in_cvxpy(N)
        R = B - np.cumsum(xi)
        errors.append(np.max(np.abs(xi / solve_by_recursion(N) - 1)))
        distances.append(np.max(np.abs(xi - xi_star[:N])))
        is_near.append(np.abs(xi - xi_star[:N]).sum() < xi_star[N:].sum())  # which tends to 0
        leftovers.append(R[-1])
        is_below.append(np.all(xi[:-1] < R[:-1] / w))
        row = f"{N:2}  {throughput:10.7f}  {xi[0]:8.5f}  {R[-1]:8.5f}"
        print(f"{row}  {distances[-1]:15.5f}  {errors[-1]:18.1e}")

    def decreases(values: list[float]) -> bool:
        return all(a > b for a, b in pairwise(values))

    checks = {
        "CVXPY's solutions match the recursion": max(errors) < TOLERANCE,
        "xi^(N) converges to xi* (Lemma 9)": decreases(distances) and all(is_near),
        "B^(N), the energy left, is strictly decreasing (Lemma 8)": decreases(leftovers),
        "xi_j < R_j/w for j < N (Lemma 4)": all(is_below),
    }
    print("", *(f"{'holds' if ok else 'FAILS'}: {text}" for text, ok in checks.items()), sep="\n")
    if failed := [text for text, ok in checks.items() if not ok]:
        if q ** (w + N_MAX) < 1e-4 or not 10 <= gamma * B <= 1000:
            print("\nA plain solve is not accurate for these numbers, so this does not refute the")
            print("paper. Lower N_MAX, or use `lookahead check`, which rescales the problem.")
        sys.exit(f"FAILED: {'; '.join(failed)}")


if __name__ == "__main__":
    main()
