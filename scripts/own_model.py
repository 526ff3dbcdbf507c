"""Three changes to the paper's model, and what each does to the optimal allocations.

Edit and rerun.
"""

import math
from typing import Annotated

import cvxpy as cp
from typer import Option

from lookahead import Bernoulli, System, check_claims, solve_convex, solve_kkt
from lookahead.cli import options, run, waiting

SHOWN = 10  # allocations in each table


def fading(snr: cp.Expression) -> cp.Expression:
    """The gain is 0.2γ or 1.8γ with equal probability, and the transmitter does not know which."""
    return (cp.log1p(0.2 * snr) + cp.log1p(1.8 * snr)) / 2 / (2 * math.log(2))


def square_root_fraction(p: float, w: float) -> float:
    """√snr has no scale, so ξ* allocates one fraction a of the level: √(1 − a) = q + p·√(w·a)."""
    q = 1 - p
    return ((math.sqrt(1 + p * p * w - q * q) - p * q * math.sqrt(w)) / (1 + p * p * w)) ** 2


def main(
    p: options.Probability = 0.3,
    gamma: options.Gamma = 0.5,
    battery: options.Battery = 100,
    window: options.FiniteWindow = 4,
    n: Annotated[int, Option("--n", help="The number N of allocations, from 1 to 100.")] = 20,
    peak: Annotated[float, Option(help="The most energy that a blind slot may spend.")] = 10,
) -> None:
    """Solve for N allocations with a cap on each, with the rate √snr, and with fading.

    Example: python scripts/own_model.py --peak 12
    """
    system = System(Bernoulli(p), battery, gamma, window)
    with waiting("Solving four models"):
        paper = solve_convex(system, n)
        limited = solve_convex(system, n, constraints=lambda xi: [xi <= peak])
        root = solve_kkt(system, rate=cp.sqrt)
        faded, recursion = solve_convex(system, n, rate=fading), solve_kkt(system, n, rate=fading)

    print(
        f"Cases 1 and 3 are sequences of {n} allocations. Each table shows up to {SHOWN} slots.\n"
    )
    print(f"1. No blind slot may spend more than {peak:g}")
    print("   This caps only the slots whose look-ahead window shows no arrival. The others may")
    print("   spend more. For a peak power in every slot, see docs/own-model.md.")
    print(f"   Throughput {limited.throughput:.6f}, against {paper.throughput:.6f} with no limit.")
    table({"no limit": paper.xi, "limited": limited.xi})

    fraction = square_root_fraction(p, window)
    print(f"2. The rate √snr: every slot spends {fraction:.4%} of what is left")
    closed_form = [battery * fraction * (1 - fraction) ** j for j in range(SHOWN)]
    table({"KKT recursion": root.xi, "closed form": closed_form})

    print("3. Two fading states that the transmitter cannot see")
    print(f"   Throughput {faded.throughput:.6f}, against {paper.throughput:.6f} without.")
    table({"no fading": paper.xi, "CVXPY": faded.xi, "KKT recursion": recursion.xi})
    if window > 0:
        print("Do the paper's statements survive fading?\n")
        with waiting("Checking"):
            report = check_claims(system, min(n, 10), rate=fading)
        print(report.summary())


def table(columns: dict) -> None:
    print("\n   j" + "".join(f"{name:>16}" for name in columns))
    for j, allocations in zip(
        range(1, SHOWN + 1), zip(*columns.values(), strict=False), strict=False
    ):
        print(f"{j:4}" + "".join(f"{allocation:16.9f}" for allocation in allocations))
    print()


if __name__ == "__main__":
    run(main)
