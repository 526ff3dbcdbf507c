"""`lookahead reproduce`."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from lookahead.cli import options as o
from lookahead.cli.output import print_json, progress, say
from lookahead.files import writable

FIG2_SIZES = (2, 5, 10, 15, 20)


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
    parts: o.Parts = False,
    json: o.Json = False,
) -> None:
    """Check the paper's statements and draw its figures."""
    system = o.make_system(p, gamma, battery, window)
    writable(out / "fig1.png")
    from lookahead import smallest_window, solve_kkt
    from lookahead.checks.evidence import solve_for_report
    from lookahead.checks.report import check_with_solutions
    from lookahead.checks.summary import summary_lines
    from lookahead.plots import plot_convergence, plot_even_spread, plot_sequences, plot_windows

    # The figures draw the very solutions that the report judged.
    report, convex = check_with_solutions(system, n_max, solver, None, progress)
    kkt = [solve_kkt(system, n) for n in range(1, len(convex) + 1)]
    fig2_convex = [
        convex[n - 1] if n <= len(convex) else solve_for_report(system, n, solver, None)
        for n in FIG2_SIZES
    ]
    fig2_kkt = [solve_kkt(system, n) for n in FIG2_SIZES]
    limit = solve_kkt(system)
    throughputs = [solve_kkt(replace(system, window=w)).throughput for w in range(11)]
    offline = solve_kkt(replace(system, window=math.inf)).throughput
    charts = {
        "fig1": plot_windows(system, throughputs, offline),
        "fig2": plot_sequences(system, fig2_convex, fig2_kkt, limit),
        "convergence": plot_convergence(system, convex, kkt, limit),
        "even_spread": plot_even_spread(system, fig2_kkt, limit),
    }
    files = [
        str(path)
        for name in progress(list(charts), "figures")
        for path in charts[name].save(out / name)
    ]

    enough = smallest_window(system, 0.005)
    if json:
        print_json(
            **vars(report), ok=report.ok, scope=report.scope, half_percent=enough, files=files
        )
    else:
        gap = 1 - throughputs[5] / offline
        claim = "the claim of 0.5% holds from" if gap < 0.005 else "here 0.5% takes"
        notes = [
            f"Fig. 1: w = 5 is {gap:.3%} below offline, and {claim} w = {enough.value}.",
            f"Wrote {', '.join(charts)} (.png, .pdf, .csv) in {out}",
        ]
        say(*summary_lines(report, parts, notes))
    raise Exit(0 if report.ok else 1)
