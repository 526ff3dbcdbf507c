"""`lookahead check`, and how a report is printed."""

from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from lookahead.cli import options as o
from lookahead.cli.output import print_json, progress, say, table
from lookahead.system import describe

if TYPE_CHECKING:
    from lookahead.bernoulli.report import Report
    from lookahead.bernoulli.verdicts import Part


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
    json: o.Json = False,
) -> None:
    """Check each of the paper's statements on both routes."""
    system = o.make_system(p, gamma, battery, window)
    from lookahead import check_claims

    report = check_claims(system, n_max, solver=solver, precision=precision, progress=progress)
    if json:
        print_json(**vars(report), ok=report.ok, scope=report.scope)
    else:
        show_report(report)
    raise Exit(0 if report.ok else 1)


def _verdict(part: "Part") -> str:
    if part.resolved_to is not None:
        index = "j" if part.n is None and part.j is not None else "N"
        return f"unresolved ({index} > {part.resolved_to})" if part.resolved_to else "unresolved"
    return part.verdict if part.kind == "inequality" else f"{part.verdict} ({part.kind})"


def _margin(part: "Part") -> str:
    if part.kind == "enclosure" and part.verdict == "holds":
        return "contains 0"
    if part.verdict == "unresolved" and part.error:
        return f"{part.margin_text} ± {part.error:.0e}"
    return part.margin_text


def _where(part: "Part") -> str:
    return " ".join(f"{name}={at}" for name, at in (("N", part.n), ("j", part.j)) if at)


def show_report(report: "Report") -> None:
    say(describe(report.system), f"Γ* lies in {report.throughput_enclosure} bits per slot.", "")
    say(f"The convex route ({report.solver}) against the KKT route. Errors are shares of B.")
    shown = {1, 2, 5, 10, 15, 20, 30, 40, 60, 100, 150, 200, 300, 400, len(report.comparison)}
    table(
        ["N", "𝒯*_N", "B^(N)", "raw error", "refined error", "its bound", "solver status"],
        (
            [
                str(row.n),
                f"{row.throughput:#.13g}",
                f"{row.leftover:#.4g}",
                *(f"{e:.1e}" for e in (row.raw_error, row.refined_error, row.error_bound)),
                f"{row.status} ({row.iterations} iterations)",
            ]
            for row in report.comparison
            if row.n in shown or not row.agrees
        ),
        left=[6],
    )
    apart = [str(row.n) for row in report.comparison if not row.agrees]
    agreement = f"DISAGREE at N = {', '.join(apart)}" if apart else "agree"
    say(f"The routes {agreement} (N = 1…{len(report.comparison)} compared).")
    titles = {
        "kkt": f"The KKT route, in interval arithmetic of {report.precision} bits.",
        "convex": "The convex route, in float64 with its error bounds.",
    }
    for route, title in titles.items():
        say("", title)
        table(
            ["id", "verdict", "least margin", "at", "what is checked"],
            (
                [claim.id, _verdict(part), _margin(part), _where(part), part.text]
                for claim in report.claims
                if claim.route == route
                for part in claim.parts
            ),
            left=[0, 1, 3, 4],
        )
    say(
        "proved: by interval arithmetic. holds: by more than the numerical error.",
        "unresolved: the margin is below that error, so this route cannot decide.",
        report.scope,
    )
