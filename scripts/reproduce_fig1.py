"""Fig. 1: the optimal throughput against the window, and the paper's claim of 0.5%."""

import math
from pathlib import Path

from lookahead import Bernoulli, System, smallest_window, solve_kkt
from lookahead.cli import run
from lookahead.plots import plot_windows


def main(
    p: float = 0.3,
    gamma: float = 0.5,
    battery: float = 100,
    max_window: int = 10,
    out: Path = Path("figures"),
) -> None:
    """Draw Γ* against w = 0…max-window, between the online and the offline level."""

    def throughput(window: float) -> float:
        return solve_kkt(System(Bernoulli(p), battery, gamma, window)).throughput

    throughput(max_window)  # refuses a bad value before any work
    system = System(Bernoulli(p), battery, gamma, math.inf)
    offline = throughput(math.inf)
    throughputs = [throughput(w) for w in range(max_window + 1)]
    files = plot_windows(system, throughputs, offline).save(out / "fig1")

    print("  w  bits per slot  below offline")
    for w, value in enumerate(throughputs):
        print(f"{w:3}  {value:#13.10g}  {1 - value / offline:13.3%}")
    print(f"inf  {offline:#13.10g}")
    print(smallest_window(system, 0.005).message)
    print("Wrote", *files)


if __name__ == "__main__":
    run(main)
