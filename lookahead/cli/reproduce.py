"""`lookahead reproduce`."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from typer import Exit

from lookahead._support.files import writable
from lookahead.cli import options as o
from lookahead.cli.output import print_json, say
from lookahead.cli.waits import progress, waiting
from lookahead.paper.kkt.solver import solve_kkt
from lookahead.system import System

if TYPE_CHECKING:
    from lookahead._support.chart import Chart
    from lookahead.paper.convex.solution import ConvexSolution

FIG1_WINDOWS = range(11)
FIG2_SIZES = (2, 5, 10, 15, 20)
# The paper says that this window comes within this fraction of offline.
CLAIMED_WINDOW, CLAIMED_GAP = 5, 0.005


def reproduce(
    p: o.Chance = None,
    gamma: o.Gamma = o.GAMMA,
    battery: o.Battery = o.BATTERY,
    window: o.LookaheadWindow = o.WINDOW,
    n_max: o.NMax = 60,
    solver: o.Solver = "SCS",
    out: o.Folder = Path("figures"),
    parts: o.Parts = False,
    json: o.Json = False,
) -> None:
    """Check the paper's statements and draw its figures.

    Flags that you leave out take the paper's values.

    Most used: --p --gamma --battery --window --n-max --out --json

    Example: lookahead reproduce

    Example: lookahead reproduce --p 0.1 --n-max 30 --out rare
    """
    system = o.make_system(p, gamma, battery, window)
    writable(out / "fig1.png")
    with waiting("Checking the paper's statements"):
        from lookahead.paper.checks.runner import check_with_solutions
        from lookahead.paper.checks.summary import summary_lines
        from lookahead.studies.sizing import window_for_system

        report, convex = check_with_solutions(system, n_max, solver, None, progress)
    with waiting("Drawing the figures"):
        charts = _charts(system, convex, solver)
        files = [str(path) for name, chart in charts.items() for path in chart.save(out / name)]

    enough = window_for_system(system, CLAIMED_GAP)
    if json:
        print_json(
            **vars(report),
            ok=report.ok,
            confirmed=report.confirmed,
            scope=report.scope,
            half_percent=enough,
            files=files,
        )
    else:
        gap = 1 - _throughput(system, CLAIMED_WINDOW) / _throughput(system, math.inf)
        notes = [
            f"Fig. 1: the paper finds w = {CLAIMED_WINDOW} within 0.5% of offline. On this system "
            f"it is {100 * gap:.3g}% below, and the least window within 0.5% is "
            f"w = {enough.value}.",
            f"Wrote {', '.join(charts)} (.png, .pdf, .csv) in {out}",
        ]
        say(*summary_lines(report, parts, notes))
    raise Exit(0 if report.ok else 1)


def _throughput(system: System, window: float) -> float:
    return solve_kkt(replace(system, window=window)).throughput


def _charts(system: System, convex: Sequence["ConvexSolution"], solver: str) -> dict[str, "Chart"]:
    """Return the figures by name.

    They draw the very solutions that the report judged, from N = 1.
    """
    from lookahead import solve_convex
    from lookahead.plots import plot_convergence, plot_even_spread, plot_sequences, plot_windows
    from lookahead.plots.sequences import plot_sequences_for_a_column

    kkt, limit = [solve_kkt(system, n) for n in range(1, len(convex) + 1)], solve_kkt(system)
    fig2_convex = [
        convex[n - 1] if n <= len(convex) else solve_convex(system, n, solver) for n in FIG2_SIZES
    ]
    fig2_kkt = [solve_kkt(system, n) for n in FIG2_SIZES]
    throughputs = [_throughput(system, window) for window in FIG1_WINDOWS]
    return {
        "fig1": plot_windows(system, throughputs, _throughput(system, math.inf)),
        "fig2": plot_sequences(system, fig2_convex, fig2_kkt, limit),
        "fig2_column": plot_sequences_for_a_column(system, fig2_convex, fig2_kkt, limit),
        "convergence": plot_convergence(system, convex, kkt, limit),
        "even_spread": plot_even_spread(system, fig2_kkt, limit),
    }
