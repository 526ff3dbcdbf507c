"""The pictures of docs/derivation.md."""

import warnings
from pathlib import Path

from lookahead import Bernoulli, System, convex_problem, solve_convex, solve_kkt
from lookahead.cli import options, progress, run, say
from lookahead.plots import derivation, plot_simplex


def main(out: options.Folder = Path("figures")) -> None:
    """Draw the eight pictures of the lesson as PNG files.

    Example: python scripts/maintenance/draw_lesson.py --out docs/figures
    """
    system = System(Bernoulli(0.3), battery=100, gamma=0.5, window=4)
    backward_runs = {}
    for n in (2, 5, 10):
        remaining = solve_kkt(system, n).remaining
        label = f"N = {n}, which leaves {remaining[-1]:.1f}"
        backward_runs[label] = [*remaining[::-1], system.battery]
    often = System(Bernoulli(0.9), battery=100, gamma=0.5, window=4)
    as_stated = convex_problem(often, 60)
    warnings.filterwarnings("ignore", "Solution may be inaccurate")  # which the picture shows
    as_stated.solve("SCS", eps=1e-8, max_iters=5000)
    sequences = {
        "SCS on the problem as stated": as_stated.var_dict["xi"].value,
        "SCS in other units, and in stages": solve_convex(often, 60).raw_xi,
    }
    charts = {
        "cycle": derivation.plot_cycle(system),
        "gain_and_cost": derivation.plot_gain_and_cost(system, solve_kkt(system, 5)),
        "duality": derivation.plot_duality(system, 5, budget=30),
        "water_filling": derivation.plot_water_filling(system),
        "simplex": plot_simplex(system, solve_kkt(system, 2)),
        "backward_steps": derivation.plot_backward_runs(system, backward_runs),
        "limit": derivation.plot_limit(system, [5, 15, 30]),
        "scaling": derivation.plot_solver_errors(often, sequences),
    }
    for name in progress(list(charts), "Drawing"):
        charts[name].save_figure(out / f"{name}.png")
    say(f"Wrote {', '.join(charts)} (.png) in {out}")


if __name__ == "__main__":
    run(main)
