"""`lookahead reproduce`."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from lookahead.cli import options as o
from lookahead.cli.check import show_report
from lookahead.cli.output import print_json, progress, say
from lookahead.files import writable

FIG2_SIZES = (2, 5, 10, 15, 20)
CONVERGENCE_SIZES = (1, 2, 4, 6, 8, 10, 13, 16, 20, 24, 28, 32, 36, 40, 45, 50, 55, 60)


def reproduce(
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the figures.")] = Path(
        "figures"
    ),
    p: o.Chance = None,
    gamma: o.Gamma = o.GAMMA,
    battery: o.Battery = o.BATTERY,
    window: o.Window = o.WINDOW,
    n_max: o.NMax = 60,
    solver: o.Solver = "SCS",
    json: o.Json = False,
) -> None:
    """Check the paper's statements and draw its figures."""
    system = o.make_system(p, gamma, battery, window)
    writable(out / "fig1.png")
    from lookahead import check_claims, smallest_window, solve_convex, solve_kkt
    from lookahead.bernoulli.convex import largest_n
    from lookahead.bernoulli.objective import parameters
    from lookahead.plots import plot_convergence, plot_sequences, plot_windows

    report = check_claims(system, n_max, solver=solver, progress=progress)
    enough = smallest_window(system, 0.005)
    throughputs = [solve_kkt(replace(system, window=w)).throughput for w in range(11)]
    offline = solve_kkt(replace(system, window=math.inf)).throughput
    limit = solve_kkt(system)
    charts = {"fig1": plot_windows(system, throughputs, offline)}
    for name, plot, wanted in (
        ("fig2", plot_sequences, FIG2_SIZES),
        ("convergence", plot_convergence, CONVERGENCE_SIZES),
    ):
        sizes = [n for n in wanted if n <= largest_n(parameters(system)[0])]
        convex = [solve_convex(system, n, solver) for n in progress(sizes, name)]
        charts[name] = plot(system, convex, [solve_kkt(system, n) for n in sizes], limit)
    files = [str(path) for name, chart in charts.items() for path in chart.save(out / name)]

    if json:
        print_json(
            **vars(report), ok=report.ok, scope=report.scope, half_percent=enough, files=files
        )
    else:
        show_report(report)
        gap = 1 - throughputs[5] / offline
        verdict = "holds" if gap < 0.005 else "does not hold"
        say("", f"Fig. 1: w = 5 is {gap:.3%} below offline, so the claim of 0.5% {verdict} here.")
        say(enough.message, "", *(f"Wrote {file}" for file in files))
    raise Exit(0 if report.ok else 1)
