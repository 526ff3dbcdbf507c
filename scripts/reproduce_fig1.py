"""Fig. 1: the optimal throughput against the window, and the paper's claim of 0.5%."""

import math
from pathlib import Path
from typing import Annotated

from typer import Option

from lookahead import Bernoulli, System, smallest_window, solve_kkt
from lookahead.cli import options, run, say, waiting
from lookahead.plots import plot_windows


def main(
    p: options.Probability = 0.3,
    gamma: options.Gamma = 0.5,
    battery: options.Battery = 100,
    max_window: Annotated[int, Option(help="The longest window, from 0 to 10,000.")] = 10,
    out: options.Folder = Path("figures"),
) -> None:
    """Draw Γ* against the window, between the online and the offline level.

    Example: python scripts/reproduce_fig1.py --p 0.1 --max-window 20
    """

    def throughput(window: float) -> float:
        return solve_kkt(System(Bernoulli(p), battery, gamma, window)).throughput

    throughput(max_window)  # refuses a bad value before any work
    system = System(Bernoulli(p), battery, gamma, math.inf)
    offline = throughput(math.inf)
    with waiting("Solving and drawing"):
        throughputs = [throughput(w) for w in range(max_window + 1)]
        files = plot_windows(system, throughputs, offline).save(out / "fig1")

    print("  w  bits per slot  below offline")
    for w, value in enumerate(throughputs):
        print(f"{w:3}  {value:#13.10g}  {1 - value / offline:13.3%}")
    print(f"inf  {offline:#13.10g}")
    say(smallest_window(system, 0.005).message, *(f"Wrote {file}" for file in files))


if __name__ == "__main__":
    run(main)
