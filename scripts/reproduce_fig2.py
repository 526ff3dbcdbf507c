"""Fig. 2: the maximiser of 𝒯_N for several N, from CVXPY and from the KKT recursion."""

from pathlib import Path
from typing import Annotated

from typer import Option

from lookahead import Bernoulli, System, solve_convex, solve_kkt
from lookahead.cli import options, run, say, waiting
from lookahead.plots import plot_sequences

COLUMNS = 5  # as many sequences as fit side by side in a terminal


def main(
    p: options.Probability = 0.3,
    gamma: options.Gamma = 0.5,
    battery: options.Battery = 100,
    window: options.FiniteWindow = 4,
    n: Annotated[
        list[int] | None,
        Option("--n", help="An N to draw, up to 1,000. Repeat it. [default: 2, 5, 10, 15, 20]"),
    ] = None,
    length: Annotated[int, Option(help="How many slots to show, from 1 to 10,000.")] = 20,
    solver: options.Solver = "SCS",
    out: options.Folder = Path("figures"),
) -> None:
    """Draw the first allocations of the best sequence for each N, and print them.

    Example: python scripts/reproduce_fig2.py --n 3 --n 8
    """
    system = System(Bernoulli(p), battery, gamma, window)
    sizes = n or [2, 5, 10, 15, 20]
    with waiting("Solving and drawing"):
        convex = [solve_convex(system, size, solver) for size in sizes]
        kkt = [solve_kkt(system, size) for size in sizes]
        chart = plot_sequences(system, convex, kkt, solve_kkt(system), length)
        files = chart.save(out / "fig2")

    sequences = {f"N = {size}": chart.columns[f"convex_n{size}"] for size in sizes}
    sequences["ξ*"] = chart.columns["xi_star"]
    say(
        f"The solver's solution: the allocations ξ_j as {solver} returns them in CVXPY.",
        "Their limit ξ* is from the KKT recursion.",
    )
    names = list(sequences)
    for start in range(0, len(names), COLUMNS):
        shown = names[start : start + COLUMNS]
        print("\n   j" + "".join(f"{name:>13}" for name in shown))
        for j in range(length):
            print(f"{j + 1:4}" + "".join(f"{sequences[name][j]:13.6g}" for name in shown))

    print("\nNewton steps make the solver's solution into the refined solution.")
    print("The largest error of each over j, against the KKT recursion:\n")
    print("   N  bits per slot  raw error / B  refined error / B")
    for size, ours, truth in zip(sizes, convex, kkt, strict=True):
        raw = abs(ours.raw_xi - truth.xi).max() / battery
        refined = abs(ours.xi - truth.xi).max() / battery
        print(f"{size:4}  {ours.throughput:#13.10g}  {raw:13.1e}  {refined:17.1e}")
    say(*(f"Wrote {file}" for file in files))


if __name__ == "__main__":
    run(main)
