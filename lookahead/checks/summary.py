"""A report in words, for a terminal of 80 columns."""

import textwrap
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from lookahead.checks.claims import EVEN_SPREAD_FINITE, EVEN_SPREAD_LIMIT
from lookahead.checks.comparison import Comparison
from lookahead.checks.verdicts import NOT_APPLICABLE, Claim, Part, combine
from lookahead.system import describe

if TYPE_CHECKING:
    from lookahead.checks.report import Report

WIDTH = 80
ROUTES = ("kkt", "convex")
# The table has the first N, the last, and this many of these between them.
ROUND_SIZES, MAX_ROUND_SIZES = (2, 5, 10, 20, 40, 60, 100, 200, 300, 400), 6

OTHER_STATEMENTS = {
    "lemma1": ("Lemma 1", "the policy earns 𝒯_∞"),
    "lemma2": ("Lemma 2", "𝒯*_N rises to 𝒯*_∞"),
    "lemma3": ("Lemma 3", "all N spends are used"),
    "corollary1": ("Cor. 1", "ξ_N > 0 and μ_N = 0"),
    "corollary2": ("Cor. 2", "𝒯*_N rises strictly"),
    "lemma4": ("Lemma 4", "check 3, and λ = 0"),
    "lemma5": ("Lemma 5", "ξ_j > 0 falls with j"),
    "lemma6": ("Lemma 6", "the KKT recursion"),
    "lemma7": ("Lemma 7", "ξ_j falls with N"),
    "corollary3": ("Cor. 3", "B^(N) tends to 0"),
    "theorem1": ("Thm. 1", "the properties of ξ*"),
}
_LABELS = {name: label for name, (label, _) in OTHER_STATEMENTS.items()}
_LABELS |= {"lemma8": "Lemma 8", "lemma9": "Lemma 9"}


def summary_lines(report: "Report", parts: bool = False, notes: Sequence[str] = ()) -> list[str]:
    """`notes` are sentences to go before the closing one."""
    sections = [
        [
            *_wrapped(f"{describe(report.system)}; N = 1 to {report.n_max}"),
            *_wrapped(f"Γ* lies in {report.throughput_enclosure} bits per slot."),
        ],
        _three_checks(report),
        _table(report),
        _other_statements(report),
        *(_every_part(report, route) for route in ROUTES if parts),
        [line for sentence in (*notes, _closing(report)) for line in _wrapped(sentence)],
    ]
    return [line for section in sections for line in (*section, "")][:-1]


def _wrapped(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(
        text, WIDTH, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
    )


def _claim(report: "Report", name: str, route: str) -> Claim | None:
    return next((c for c in report.claims if (c.id, c.route) == (name, route)), None)


def _verdict(part: Part) -> str:
    """The verdict, or for an unresolved part how far it holds."""
    if part.verdict != "unresolved" or not part.resolved_to:
        return part.verdict.replace("violated", "VIOLATED")
    index = "j" if part.n is None and part.j is not None else "N"
    return f"holds to {index} = {part.resolved_to}"


def _on_both_routes(kkt: Part, convex: Part | None) -> str:
    if convex is None:
        return f"{_verdict(kkt)} on the KKT route"
    if convex.resolved_to and kkt.verdict in ("proved", "holds"):
        return f"{_verdict(convex)}; {kkt.verdict} beyond on the KKT route"
    if _verdict(kkt) == _verdict(convex):
        return f"{_verdict(kkt)} on both routes"
    return f"KKT: {_verdict(kkt)}; convex: {_verdict(convex)}"


def _three_checks(report: "Report") -> Iterator[str]:
    checks = {
        "ξ^(N) converges to ξ* (Lemma 9)": lambda claim, _: claim.id == "lemma9",
        "B^(N) is strictly decreasing (Lemma 8)": lambda claim, _: claim.id == "lemma8",
        "ξ_j < (B − Σξ)/w (Lemma 4 and Theorem 1)": (
            lambda _, part: part.text in (EVEN_SPREAD_FINITE, EVEN_SPREAD_LIMIT)
        ),
    }
    yield "The three checks"
    for number, (title, belongs) in enumerate(checks.items(), 1):
        kkt_parts, convex_parts = (
            [p for c in report.claims if c.route == route for p in c.parts if belongs(c, p)]
            for route in ROUTES
        )
        kkt, convex = combine(title, "kkt", kkt_parts), combine(title, "convex", convex_parts)
        on_convex = _verdict(convex)
        if convex.resolved_to and kkt.verdict in ("proved", "holds"):
            on_convex = _on_both_routes(kkt, convex)
        elif [part.verdict for part in convex_parts] == ["holds", "unresolved"]:
            on_convex = "holds for each N; unresolved for ξ*"
        yield f"  {number}. {title}"
        verdicts = [f"KKT route: {_verdict(kkt)}.", f"Convex route, refined: {on_convex}."]
        one_line = "     " + "  ".join(verdicts)
        yield from [one_line] if len(one_line) <= WIDTH else (f"     {v}" for v in verdicts)


def _table(report: "Report") -> Iterator[str]:
    rows, solver = report.comparison, report.solver.replace("CLARABEL", "Clarabel")
    between = [n for n in ROUND_SIZES if n < len(rows)][-MAX_ROUND_SIZES:]
    yield f"{'distance':>40}{'refined':>9}  {f' {solver} on its own ':-^29}"
    layout = "{:>3}{:>16}{:>11}{:>10}{:>9}{:>9}{:>9}  {}"
    yield layout.format("N", "𝒯*_N", "B^(N)", "to ξ*", "point", "point", "value", "verdict")
    for row in (rows[n - 1] for n in sorted({1, *between, len(rows)})):
        errors = (row.distance, row.refined_error, row.raw_error, row.raw_value_error)
        numbers = f"{row.throughput:#.10g}", f"{row.leftover:#.4g}", *(f"{e:.1e}" for e in errors)
        yield layout.format(row.n, *numbers, row.raw_verdict.replace("wrong", "WRONG"))
    yield from _wrapped(
        "A distance is the largest over j ≤ N, as a share of B. Point and value are the convex "
        f"route's errors against the KKT route. {_agreement(rows, solver)}"
    )


def _agreement(rows: Sequence[Comparison], solver: str) -> str:
    apart = [row.n for row in rows if not row.refined_agrees]
    refined = f"DISAGREE at {_sizes(apart)}" if apart else f"agree at {_sizes([r.n for r in rows])}"
    names = {"right": "right", "unconverged": "unconverged", "wrong": "WRONG"}
    own = [
        f"{name} at {_sizes(sizes)}"
        for verdict, name in names.items()
        if (sizes := [row.n for row in rows if row.raw_verdict == verdict])
    ]
    return f"Refined, the routes {refined}. {solver} on its own is {', and '.join(own)}."


def _sizes(sizes: Sequence[int]) -> str:
    """As "N = 3", "N = 1 to 20" or "12 N from 3 to 40"."""
    first, last = sizes[0], sizes[-1]
    if len(sizes) != last - first + 1:
        return f"{len(sizes)} N from {first} to {last}"
    return f"N = {first}" if first == last else f"N = {first} to {last}"


def _other_statements(report: "Report") -> Iterator[str]:
    yield "The other statements"
    for name, (label, text) in OTHER_STATEMENTS.items():
        kkt, convex = (_claim(report, name, route) for route in ROUTES)
        if kkt:
            yield f"{label:<9}{text:<23}{_on_both_routes(kkt, convex)}"
    skipped = {p.text for c in report.claims for p in c.parts if p.verdict == NOT_APPLICABLE}
    for text in sorted(skipped):
        yield from _wrapped(f"Not applicable to this rate: {text}.")
    yield "proved: by interval arithmetic. holds: to within the numerical error, which is"
    yield "the most that a computation can say of an identity or a limit."


def _every_part(report: "Report", route: str) -> Iterator[str]:
    yield {
        "kkt": f"Every part on the KKT route, in interval arithmetic of {report.precision} bits",
        "convex": "Every part on the convex route, refined, in float64 with its error bounds",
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
    return f"{_verdict(part)}{kind}: least margin {part.margin_text}{error}" + (
        f" at {where}" if where else ""
    )


def _closing(report: "Report") -> str:
    def named(verdict: str, routes: Sequence[str]) -> str:
        found = (c.id for c in report.claims if c.verdict == verdict and c.route in routes)
        return ", ".join(_LABELS[name] for name in dict.fromkeys(found))

    faults = []
    if violated := named("violated", ROUTES):
        faults.append(f"the numbers violate {violated}")
    if not all(row.agrees for row in report.comparison):
        faults.append("the routes disagree")
    if faults:
        return f"The check FAILED: {', and '.join(faults)}."
    unresolved = named("unresolved", ["kkt"])
    scope = f"for this system up to N = {report.n_max}"
    if unresolved:
        return f"Nothing fails {scope}, but these are unresolved: {unresolved}."
    return f"Every statement passes {scope}, and both routes agree."
