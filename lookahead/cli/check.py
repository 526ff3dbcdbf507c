"""`lookahead check`."""

from typing import Annotated

from typer import Exit, Option

from lookahead.cli import options as o
from lookahead.cli.output import print_json, progress, say


def check(
    p: o.Chance = None,
    gamma: o.Gamma = o.GAMMA,
    battery: o.Battery = o.BATTERY,
    window: o.Window = o.WINDOW,
    n_max: o.NMax = 60,
    solver: o.Solver = "SCS",
    precision: Annotated[
        int | None, Option(help="Fix the bits of interval arithmetic; else they rise as needed.")
    ] = None,
    parts: o.Parts = False,
    json: o.Json = False,
) -> None:
    """Check each of the paper's statements on both routes."""
    system = o.make_system(p, gamma, battery, window)
    from lookahead import check_claims

    report = check_claims(system, n_max, solver=solver, precision=precision, progress=progress)
    if json:
        print_json(**vars(report), ok=report.ok, scope=report.scope)
    else:
        say(*report.summary(parts).splitlines())
    raise Exit(0 if report.ok else 1)
