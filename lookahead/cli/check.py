"""`lookahead check`."""

from typing import Annotated

from typer import Exit

from lookahead.cli import options as o
from lookahead.cli.output import print_json, say
from lookahead.cli.waits import progress, waiting


def check(
    p: o.Chance = None,
    gamma: o.Gamma = o.GAMMA,
    battery: o.Battery = o.BATTERY,
    window: o.LookaheadWindow = o.WINDOW,
    n_max: o.NMax = 60,
    solver: o.Solver = "SCS",
    precision: Annotated[
        int | None,
        o.flag(
            o.METHOD,
            "The bits of each number in the proofs, from 16 to 100,000. "
            "[default: as many as are needed]",
            "BITS",
        ),
    ] = None,
    parts: o.Parts = False,
    json: o.Json = False,
) -> None:
    """Check each of the paper's statements, by the recursion and through CVXPY.

    N is the number of allocations in a sequence. The first line says whether the conic solver's
    own solutions confirm the recursion. The exit status is 1 if a statement fails.

    Most used: --p --gamma --battery --window --n-max --parts --json

    Example: lookahead check --n-max 10 --parts

    Example: lookahead check --p 0.1 --window 2
    """
    system = o.make_system(p, gamma, battery, window)
    with waiting("Checking the paper's statements"):
        from lookahead import check_claims

        report = check_claims(system, n_max, solver=solver, precision=precision, progress=progress)
    if json:
        print_json(**vars(report), ok=report.ok, confirmed=report.confirmed, scope=report.scope)
    else:
        say(*report.summary(parts).splitlines())
    raise Exit(0 if report.ok else 1)
