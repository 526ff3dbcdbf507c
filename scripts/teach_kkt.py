"""The KKT derivation of docs/derivation.md, step by step, for your own parameters."""

import textwrap

import numpy as np

from lookahead import Bernoulli, InputError, System, kkt_conditions, solve_convex, solve_kkt
from lookahead.cli import run


def main(
    p: float = 0.3,
    gamma: float = 0.5,
    battery: float = 100,
    window: float = 4,
    n: int = 12,
    solver: str = "SCS",
) -> None:
    """Walk through the KKT conditions for N = n spends. Try --window 0, and --n 60."""
    system = System(Bernoulli(p), battery, gamma, window)
    if np.isinf(window):
        raise InputError("with an infinite window no spend is blind: give a finite --window")
    answer = solve_convex(system, n, solver)
    xi = answer.xi
    terms = kkt_conditions(system, xi)
    gradient = terms.weight * (terms.gain - terms.cost)
    used = n if window > 0 else int(np.count_nonzero(xi))
    # Of a long table, show both ends and the place where the battery runs dry.
    rows = [j for j in range(1, n + 1) if n <= 14 or j <= 4 or j > n - 3 or abs(j - used) <= 2]

    step(
        "1. The problem",
        f"p = {p:g}, q = 1 − p, γ = {gamma:g}, B = {battery:g}, w = {window:g}, N = {n}. "
        "In slot j after a refill, with no arrival in sight, spend ξ_j, earn "
        "r(ξ_j) = ½·log₂(1 + γξ_j) and leave R_j. Maximise the throughput T_N subject to ξ_j ≥ 0 "
        f"and R_N ≥ 0. The best plan earns {answer.throughput:.9g} bits per slot.",
    )
    table(rows, {"ξ_j": xi, "R_j": answer.remaining})

    step(
        "2. The gradient",
        "∂T_N/∂ξ_j = weight·(gain − cost). The weight p·q^(w+j−1) is how often ξ_j is spent. The "
        "gain r′(ξ_j) is what one more unit earns now. The cost is what it would earn once an "
        "arrival is in sight" + ("." if window > 0 else ": nothing, as none ever is at w = 0."),
    )
    table(
        rows, {"weight": terms.weight, "gain": terms.gain, "cost": terms.cost, "gradient": gradient}
    )

    lam, mu = answer.lam, answer.mu
    if window > 0:
        reason = (
            "Emptying the battery would need λ < 0 and skipping a slot would need μ_j < 0. So no "
            "constraint binds, every multiplier is 0, and gain equals cost."
        )
    else:
        reason = (
            f"The gradient is positive, so λ > 0 and the battery runs dry, in slot {used}. Up to "
            "there μ_j = 0 and the gradient equals λ. "
        ) + (
            "Later slots are not worth that price: ξ_j = 0, and μ_j is the shortfall."
            if used < n
            else "Raise --n to see slots that are not worth that price, where μ_j > 0."
        )
    step(
        "3. The multipliers",
        "Stationarity is gradient − λ + μ_j = 0, with the price λ ≥ 0 on the budget and μ_j ≥ 0 on "
        f"ξ_j ≥ 0. {reason}",
    )
    print(f"\n  λ = {lam:.6g}; CVXPY's λ = {answer.raw_lam:.6g}")
    table(rows, {"μ_j": mu, "CVXPY's μ_j": answer.raw_mu})

    now, following = terms.gain[:-1], terms.gain[1:]
    if window > 0:
        sighted = gamma / (2 * np.log(2) * (1 + gamma * answer.remaining[:-1] / window))
        step(
            "4. Subtract neighbours",
            "Rows j and j + 1 give r′(ξ_j) = p·r′(R_j/w) + q·r′(ξ_{j+1}): marginal value now "
            "equals expected marginal value later. Row N gives ξ_N = R_N/w, here "
            f"{xi[-1]:.6g} and {answer.remaining[-1] / window:.6g}.",
        )
        columns = {"now": now, "if sighted": sighted, "if not": following}
        columns["later"] = p * sighted + (1 - p) * following
    else:
        step(
            "4. Subtract neighbours",
            "While both slots are in use, λ cancels and r′(ξ_j) = q·r′(ξ_{j+1}): a unit kept for "
            "later is wasted if an arrival comes. Where ξ_{j+1} = 0, now is worth more than later.",
        )
        columns = {"now": now, "later": (1 - p) * following}
    if n > 1:
        table([j for j in rows if j < n], columns)
    else:
        print("\n  One spend has no neighbour: raise --n to see the table.")

    raw = kkt_conditions(system, answer.raw_xi, answer.raw_lam, answer.raw_mu)
    refined = kkt_conditions(system, xi, lam, mu)
    step(
        "5. The four conditions",
        f'{answer.solver} reports "{answer.status}". Raw is its own point and multipliers. '
        "Refined is the plan above with the multipliers of step 3. Each residual should be 0.",
    )
    print(f"\n  {'largest residual':34}{'raw':>10}{'refined':>10}")
    for name, (before, after) in {
        "stationarity": (abs(raw.stationarity).max(), abs(refined.stationarity).max()),
        "stationarity over the row's size": (
            raw.relative_stationarity.max(),
            refined.relative_stationarity.max(),
        ),
        "primal feasibility": (raw.primal, refined.primal),
        "dual feasibility": (raw.dual, refined.dual),
        "complementarity": (raw.complementarity, refined.complementarity),
    }.items():
        print(f"  {name:34}{before:10.1e}{after:10.1e}")

    exact = solve_kkt(system, n).xi
    step(
        "6. Is the solver right?",
        f"Row N weighs q^(N−1) = {(1 - p) ** (n - 1):.2g} of row 1, and a solver cannot see a row "
        f"that weighs less than its tolerance. The KKT route needs no solver. The largest error "
        f"against that is {abs(answer.raw_xi - exact).max():.1e} units of energy raw and "
        f"{abs(xi - exact).max():.1e} refined.",
    )
    table(rows, {"raw": answer.raw_xi, "refined": xi, "KKT route": exact})


def step(title: str, text: str) -> None:
    print(f"\n{title}\n\n{textwrap.fill(text, 80, initial_indent='  ', subsequent_indent='  ')}")


def table(rows: list[int], columns: dict[str, np.ndarray]) -> None:
    """The given rows, counted from 1, with dots where some are left out."""
    print(f"\n{'j':>6}" + "".join(f"{name:>15}" for name in columns))
    for previous, j in zip([0, *rows], rows, strict=False):
        if j > previous + 1:
            print(f"{'...':>6}")
        print(f"{j:6}" + "".join(f"{column[j - 1]:15.6g}" for column in columns.values()))


if __name__ == "__main__":
    run(main)
