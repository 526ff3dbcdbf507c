"""`Report`: the findings in words, for a terminal of 80 columns, and as a notebook's table."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from lookahead._support.notebook import html_table
from lookahead.paper.checks.findings import (
    EVEN_SPREAD_FINITE,
    EVEN_SPREAD_LIMIT,
    NOT_APPLICABLE,
    SPEND_ERROR,
    Claim,
    Comparison,
    Findings,
    Part,
    combine,
)
from lookahead.paper.convex.solution import display_name
from lookahead.system import describe

WIDTH = 80
ROUTES = ("kkt", "convex")
# The table has the first N, the last, and this many of these between them.
ROUND_SIZES, MAX_ROUND_SIZES = (2, 5, 10, 20, 40, 60, 100, 200, 300, 400), 6

THREE_TITLES = {
    "lemma9": ["ξ^(N) converges to ξ* (Lemma 9)"],
    "lemma8": ["B^(N) is strictly decreasing (Lemma 8)"],
    "lemma4": [
        "ξ_j < R_j/w for j < N, with equality at j = N (Lemma 4 and Theorem 1),",
        "where R_j = B − (ξ_1 + … + ξ_j)",
    ],
}
OTHER_STATEMENTS = {
    "lemma1": ("Lemma 1", "the policy earns 𝒯_∞"),
    "lemma2": ("Lemma 2", "𝒯*_N rises to 𝒯*_∞"),
    "lemma3": ("Lemma 3", "all N spends are used"),
    "corollary1": ("Cor. 1", "ξ_N > 0 and μ_N = 0"),
    "corollary2": ("Cor. 2", "𝒯*_N rises strictly"),
    "lemma4": ("Lemma 4", "statement 3, and λ = 0"),
    "lemma5": ("Lemma 5", "ξ_j > 0 falls with j"),
    "lemma6": ("Lemma 6", "the recursion, and ξ_N = R_N/w"),
    "lemma7": ("Lemma 7", "ξ_j falls with N"),
    "corollary3": ("Cor. 3", "B^(N) tends to 0"),
    "theorem1": ("Thm. 1", "the properties of ξ*"),
}
_LABELS = {name: label for name, (label, _) in OTHER_STATEMENTS.items()}
_LABELS |= {"lemma8": "Lemma 8", "lemma9": "Lemma 9"}


@dataclass(frozen=True, repr=False)
class Report(Findings):
    """The verdicts on the paper's statements for one system: `Findings` that can be printed."""

    def summary(self, parts: bool = False) -> str:
        """The report in words, 80 columns wide. With `parts`, every part of every statement too."""
        return "\n".join(summary_lines(self, parts))

    def __repr__(self) -> str:
        lines = [f"{claim.id:<11} {claim.route:<7} {claim.verdict}" for claim in self.claims]
        return "\n".join([f"Report(ok={self.ok})", *lines, self.scope])

    def _repr_html_(self) -> str:
        verdicts = {(claim.id, claim.route): claim.verdict for claim in self.claims}
        names = list(dict.fromkeys(claim.id for claim in self.claims))
        columns = {
            f"{route} route": [verdicts.get((name, route.lower())) for name in names]
            for route in ("KKT", "convex")
        }
        return html_table(self.scope, {"statement": names, **columns})


def summary_lines(report: Findings, parts: bool = False, notes: Sequence[str] = ()) -> list[str]:
    """The verdict, and then the reasons for it. `notes` are sentences to go at the end."""
    sections = [
        [
            *_wrapped(_overall_verdict(report)),
            *_wrapped(f"{describe(report.system)}; N = 1 to {report.n_max}"),
            *_wrapped(f"Γ* lies in {report.throughput_enclosure} bits per slot."),
            *_wrapped(
                "ξ^(N) is the best plan of N spends, 𝒯*_N what it earns, and B^(N) the energy that "
                "it leaves; ξ* and Γ* are the limits. The KKT route uses the recursion. In "
                f"CVXPY, {display_name(report.solver)} gives the raw answer, and Newton steps make "
                "it the refined answer."
            ),
        ],
        _main_statements(report),
        _table(report),
        _other_statements(report),
        *(_every_part(report, route) for route in ROUTES if parts),
        [line for sentence in notes for line in _wrapped(sentence)],
    ]
    return [line for section in sections if section for line in (*section, "")][:-1]


def _wrapped(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(
        text, WIDTH, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
    )


def _claim(report: Findings, name: str, route: str) -> Claim | None:
    return next((c for c in report.claims if (c.id, c.route) == (name, route)), None)


def _verdict(part: Part) -> str:
    """The verdict, or for an unresolved part how far it holds."""
    if part.verdict != "unresolved" or not part.resolved_to:
        return part.verdict.replace("violated", "VIOLATED")
    index = "j" if part.n is None and part.j is not None else "N"
    return f"holds for {index} ≤ {part.resolved_to}"


def _main_statements(report: Findings) -> Iterator[str]:
    raw = {claim.id: claim for claim in report.solver_claims}
    yield "The three main statements"
    for number, (name, (title, *more)) in enumerate(THREE_TITLES.items(), 1):
        on_raw = _verdict(raw[name]) if name in raw else "no j < N to check"
        verdicts = f"Raw answer: {on_raw}.  KKT route: {_verdict(_check_on_kkt(report, name))}."
        yield f"  {number}. {title}"
        yield from (f"     {line}" for line in (*more, verdicts))


def _check_on_kkt(report: Findings, name: str) -> Claim:
    """One of the three main statements. The third is part of Lemma 4 and part of Theorem 1."""
    on_kkt = [claim for claim in report.claims if claim.route == "kkt"]
    if name == "lemma4":
        texts = (EVEN_SPREAD_FINITE, EVEN_SPREAD_LIMIT)
        parts = [part for claim in on_kkt for part in claim.parts if part.text in texts]
    else:
        parts = [part for claim in on_kkt if claim.id == name for part in claim.parts]
    return combine(name, "kkt", parts)


def _table(report: Findings) -> Iterator[str]:
    rows = report.comparison
    between = [n for n in ROUND_SIZES if n < len(rows)][-MAX_ROUND_SIZES:]
    layout = "{:>3}{:>15}{:>14}{:>10}{:>10}{:>12}  {}"
    yield layout.format("", "𝒯*_N in bits", "energy left,", "distance", "refined", "raw", "the raw")
    yield layout.format("N", "per slot", "B^(N)", "to ξ*", "error", "error", "answer is")
    for row in (rows[n - 1] for n in sorted({1, *between, len(rows)})):
        errors = (row.distance, row.refined_error, row.raw_error)
        numbers = f"{row.throughput:#.10g}", f"{row.leftover:#.4g}", *(f"{e:.1e}" for e in errors)
        yield layout.format(row.n, *numbers, row.raw_verdict.replace("wrong", "WRONG"))
    yield from _wrapped(
        "The distance and the errors are the largest over the N spends, divided by B. The errors "
        "are against the KKT route."
    )
    for sentence in _agreement(rows):
        yield from _wrapped(sentence)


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


def _other_statements(report: Findings) -> Iterator[str]:
    layout = "{:<9}{:<32}{:<19}{}"
    yield layout.format("The other", " statements", "KKT route", "refined answer")
    for name, (label, text) in OTHER_STATEMENTS.items():
        kkt, convex = (_claim(report, name, route) for route in ROUTES)
        if kkt:
            on_convex = _verdict(convex) if convex else "not needed"
            yield layout.format(label, text, _verdict(kkt), on_convex).rstrip()
    skipped = any(p.verdict == NOT_APPLICABLE for c in report.claims for p in c.parts)
    if skipped:
        yield from _wrapped(
            "One way to show that Σξ* = B needs the paper's rate, and is not applicable. The other "
            "way was checked."
        )
    key = (
        "proved: by interval arithmetic. holds: to within the numerical error, which is the most "
        "that a computation can say of an identity or a limit."
    )
    if any(claim.resolved_to for claim in (*report.claims, *report.solver_claims)):
        key += " Past a stated N or j, that error is too large to tell."
    yield from _wrapped(key)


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


def _overall_verdict(report: Findings) -> str:
    def named(verdict: str, routes: Sequence[str]) -> str:
        claims = (*report.claims, *report.solver_claims)
        found = (c.id for c in claims if c.verdict == verdict and c.route in routes)
        return ", ".join(_LABELS[name] for name in dict.fromkeys(found))

    faults = []
    if violated := named("violated", [*ROUTES, "solver"]):
        faults.append(f"the numbers violate {violated}")
    if not all(row.agrees for row in report.comparison):
        faults.append("the routes disagree")
    if faults:
        return f"The check FAILED: {', and '.join(faults)}."
    unresolved = named("unresolved", ["kkt"])
    scope = f"for this system up to N = {report.n_max}"
    if unresolved:
        return f"Nothing fails {scope}, but these are unresolved: {unresolved}."
    if in_floats := named("unresolved", ["convex", "solver"]):
        return (
            f"Every statement passes by the KKT route {scope}. CVXPY agrees, but its floats "
            f"cannot settle all of {in_floats}."
        )
    return f"Every statement passes {scope}, and both routes agree."
