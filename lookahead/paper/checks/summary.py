"""The findings of a check in words, for a terminal of 80 columns. The verdict comes first."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence

from lookahead.paper.checks.claims import STATEMENTS, main_statements
from lookahead.paper.checks.findings import (
    NOT_APPLICABLE,
    ROUTE_NAMES,
    SPEND_ERROR,
    Claim,
    Comparison,
    Findings,
    Part,
)
from lookahead.paper.convex.solution import display_name
from lookahead.system import describe

WIDTH = 80
GLUE = "\0"  # a space at which no line is broken
# The table has the first N, the last, and this many of these between them.
ROUND_SIZES, MAX_ROUND_SIZES = (2, 5, 10, 20, 40, 60, 100, 200, 300, 400), 4


def summary_lines(report: Findings, parts: bool = False, notes: Sequence[str] = ()) -> list[str]:
    """The verdict, and then the reasons for it. `notes` are sentences to go at the end."""
    sections = [
        [
            *_each_wrapped(_overall_verdict(report)),
            *_wrapped(f"{describe(report.system)}; N = 1 to {report.n_max}"),
            *_wrapped(f"Γ* lies in {report.throughput_enclosure} bits per slot."),
            *_wrapped(
                "ξ^(N) is the best plan of N spends, 𝒯*_N what it earns, R_j the energy left after "
                "spend j, and B^(N) = R_N; ξ* and Γ* are the limits. The KKT route uses the "
                f"recursion. In CVXPY, {display_name(report.solver)} gives the raw answer, and "
                "Newton steps make it the refined answer."
            ),
        ],
        [*_statements(report), *_each_wrapped(_key(report))],
        _table(report),
        *(_every_part(report, route) for route in ("kkt", "convex") if parts),
        _each_wrapped(notes),
    ]
    return [line for section in sections if section for line in (*section, "")][:-1]


def _wrapped(text: str, indent: str = "") -> list[str]:
    lines = textwrap.wrap(
        text.replace(" = ", f"{GLUE}={GLUE}"),
        WIDTH,
        initial_indent=indent,
        subsequent_indent=indent,
        break_on_hyphens=False,
    )
    return [line.replace(GLUE, " ") for line in lines]


def _each_wrapped(sentences: Iterable[str]) -> list[str]:
    return [line for sentence in sentences for line in _wrapped(sentence)]


def _claims(report: Findings, route: str) -> dict[str, Claim]:
    return {c.id: c for c in (*report.claims, *report.solver_claims) if c.route == route}


def _with_verdict(report: Findings, verdict: str, routes: Iterable[str]) -> list[Claim]:
    found = (claim for route in routes for claim in _claims(report, route).values())
    return [claim for claim in found if claim.verdict == verdict]


def _overall_verdict(report: Findings) -> Iterator[str]:
    def named(claims: list[Claim]) -> str:
        return ", ".join(dict.fromkeys(STATEMENTS[claim.id].label for claim in claims))

    faults = []
    if violated := _with_verdict(report, "violated", ROUTE_NAMES):
        faults.append(f"the numbers violate {named(violated)}")
    if not all(row.agrees for row in report.comparison):
        faults.append("the routes disagree")
    scope = f"for this system up to N = {report.n_max}"
    if faults:
        yield f"The check FAILED: {', and '.join(faults)}."
    elif unresolved := _with_verdict(report, "unresolved", ["kkt"]):
        yield f"Nothing fails {scope}, but these are unresolved: {named(unresolved)}."
    else:
        yield f"Every statement passes {scope}, and both routes agree."
        yield " ".join(_what_floats_leave_open(report))


def _what_floats_leave_open(report: Findings) -> Iterator[str]:
    """Why CVXPY shows less than the KKT route, which has passed everything."""
    longest = len(report.comparison)
    if longest < report.n_max:
        yield f"At this p, CVXPY takes plans up to N = {longest}."
    last = longest - 1 if longest < report.n_max else longest  # that can be set against N + 1
    in_floats, on_raw = (
        min(
            (c.resolved_to or 0 for c in _with_verdict(report, "unresolved", [route])), default=last
        )
        for route in ("convex", "solver")
    )
    if in_floats < last:
        start = f"Past N = {in_floats} some" if in_floats else "Some"
        yield f"{start} margins are too small for floats; the KKT route settles them."
    if on_raw < last:
        reach = f"up to N = {on_raw}" if on_raw else "only in part"
        yield f"The raw answer has digits enough to show the three main statements {reach}."


def _verdict(part: Part | None) -> str:
    """The verdict, or for an unresolved part how far it is seen to hold."""
    if part is None:
        return ""
    if part.verdict != "unresolved" or not part.resolved_to:
        return part.verdict.replace("violated", "VIOLATED")
    index = "j" if part.n is None and part.j is not None else "N"
    return f"seen to {index} = {part.resolved_to}"


def _statement_rows(report: Findings) -> Iterator[list[str]]:
    """The cells of each line: what is stated, and then a verdict for each route."""
    routes = [_claims(report, route) for route in ROUTE_NAMES]

    def row(name: str, text: str, parts: Iterable[Part | None]) -> list[str]:
        return [f"{STATEMENTS[name].short_label:<7} {text}", *map(_verdict, parts)]

    def whole(name: str) -> list[str]:
        *claims, _ = (claims.get(name) for claims in routes)  # the raw answer has only main parts
        return row(name, STATEMENTS[name].gist, [*claims, None])

    main = main_statements()
    yield ["The three main statements", *ROUTE_NAMES.values()]
    for name, check in main.items():
        parts = [claims[name].parts if name in claims else () for claims in routes]
        found = [next((part for part in each if part.text == check.text), None) for each in parts]
        yield row(name, STATEMENTS[name].main_title, found)

    # A statement that is no more than its main part has had its line.
    rest = [n for n in routes[0] if n not in main or len(STATEMENTS[n].checks) > 1]
    theorems = [name for name in rest if STATEMENTS[name].is_theorem]
    yield ["The theorem"]
    yield from map(whole, theorems)
    yield ["The steps of its proof"]
    yield from (whole(name) for name in rest if name not in theorems)


def _statements(report: Findings) -> Iterator[str]:
    rows = list(_statement_rows(report))
    widths = [max(map(len, column)) for column in zip(*(r for r in rows if r[1:]), strict=True)]
    gap = " " * max(1, min(3, (WIDTH - sum(widths)) // len(ROUTE_NAMES)))
    for cells in rows:
        yield gap.join(map(str.ljust, cells, widths)).rstrip()


def _key(report: Findings) -> Iterator[str]:
    yield (
        "proved: by interval arithmetic. holds: to within the numerical error, which is the most "
        "that can be said of floats, of an identity or of a limit."
    )
    claims = (*report.claims, *report.solver_claims)
    if any(claim.resolved_to for claim in claims):
        yield "seen to: it holds that far, and later margins are too small to see either way."
    if any(part.verdict == NOT_APPLICABLE for claim in claims for part in claim.parts):
        yield "A part that needs the paper's rate is not applicable, and was left out."


def _table(report: Findings) -> Iterator[str]:
    rows = report.comparison
    between = [n for n in ROUND_SIZES if n < len(rows)][-MAX_ROUND_SIZES:]
    layout = "{:>3}{:>14}{:>12}{:>10}{:>9}{:>9}{:>9}  {}"
    yield layout.format(
        "", "𝒯*_N in bits", "energy left", "distance", "refined", "raw", "solver's", "the raw"
    )
    yield layout.format("N", "per slot", "B^(N)", "to ξ*", "error", "error", "stages", "answer is")
    for row in (rows[n - 1] for n in sorted({1, *between, len(rows)})):
        errors = (row.distance, row.refined_error, row.raw_error)
        numbers = f"{row.throughput:#.10g}", f"{row.leftover:#.4g}", *(f"{e:.1e}" for e in errors)
        yield layout.format(row.n, *numbers, row.stages, row.raw_verdict.replace("wrong", "WRONG"))
    yield from _wrapped(
        "The distance and the errors are the largest over the N spends, divided by B. The errors "
        "are against the KKT route."
    )
    yield from _each_wrapped(_agreement(rows))


def _agreement(rows: Sequence[Comparison]) -> Iterator[str]:
    meanings = {
        "right": f"has every spend right to {SPEND_ERROR:.1%}",
        "imprecise": "has the throughput right, but not every spend",
        "unconverged": "has not converged",
        "wrong": "is called optimal and is WRONG",
    }
    for verdict, meaning in meanings.items():
        if sizes := [row.n for row in rows if row.raw_verdict == verdict]:
            yield f"At {_sizes(sizes)}, the raw answer {meaning}."
    if capped := [row.n for row in rows if row.capped]:
        yield f"At {_sizes(capped)}, the solver was stopped at its limit of iterations."
    if apart := [row.n for row in rows if not row.refined_agrees]:
        yield f"The refined answer and the KKT route DISAGREE at {_sizes(apart)}."


def _sizes(sizes: Sequence[int]) -> str:
    """As "N = 3", "N = 1 to 20" or "12 of the N from 3 to 40"."""
    first, last = sizes[0], sizes[-1]
    if len(sizes) != last - first + 1:
        return f"{len(sizes)} of the N from {first} to {last}"
    return f"N = {first}" if first == last else f"N = {first} to {last}"


def _every_part(report: Findings, route: str) -> Iterator[str]:
    yield {
        "kkt": f"Every part on the KKT route, in interval arithmetic of {report.precision} bits",
        "convex": "Every part on the refined answer, in float64 with its error bounds",
    }[route]
    for claim in (claim for claim in report.claims if claim.route == route):
        for part in claim.parts:
            yield f"{claim.id:<11} {part.text}"
            yield from _wrapped(_finding(part), indent=" " * 14)


def _finding(part: Part) -> str:
    if part.verdict == NOT_APPLICABLE:
        return "not applicable to this rate"
    kind = "" if part.kind == "inequality" else f" ({part.kind})"
    if part.kind == "enclosure" and part.verdict == "holds":
        return f"holds{kind}: the residual's ball contains 0"
    error = f" ± {part.error:.0e}" if part.verdict == "unresolved" and part.error else ""
    where = ", ".join(f"{name} = {at}" for name, at in (("N", part.n), ("j", part.j)) if at)
    finding = f"{_verdict(part)}{kind}: least margin {part.margin_text}{error}"
    return f"{finding} at {where}" if where else finding
