"""The findings of a check in words, for a terminal of 80 columns. The verdict comes first."""

import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence

from lookahead.paper.checks.claims import STATEMENTS, main_statements
from lookahead.paper.checks.findings import (
    ALLOCATION_ERROR,
    METHOD_NAMES,
    NOT_APPLICABLE,
    Claim,
    Findings,
    Part,
)
from lookahead.paper.convex.solution import display_name
from lookahead.paper.objective import parameters
from lookahead.system import describe

WIDTH = 80
GLUE = "\0"  # a space at which no line is broken
# The table has the first N, the last, and this many of these between them.
ROUND_SIZES, MAX_ROUND_SIZES = (2, 5, 10, 20, 40, 60, 100, 200, 300, 400), 4


def summary_lines(report: Findings, parts: bool = False, notes: Sequence[str] = ()) -> list[str]:
    """Return the verdict, and then the reasons for it. `notes` are sentences to go at the end.

    With `parts`, it adds the refined solutions, and every part of every statement.
    """
    methods = tuple(METHOD_NAMES) if parts else ("kkt", "solver")
    sections = [
        [
            *_each_wrapped(_overall_verdict(report)),
            *_wrapped(f"{describe(report.system)}; N = 1 to {report.n_max}"),
            *_wrapped(f"Γ* lies in {report.throughput_enclosure} bits per slot."),
            *_wrapped(
                "ξ^(N) is the best sequence of N allocations, and earns 𝒯*_N. R_j is the energy "
                "left after slot j, and B^(N) = R_N. ξ* and Γ* are the limits, and 𝒰*_N is an "
                f"upper bound on Γ*. {_solver(report)} is the conic solver that CVXPY calls."
            ),
        ],
        [*_statements(report, methods), *_each_wrapped(_key(report, methods))],
        [*_table(report, parts), *_each_wrapped([*_agreement(report), *_speed(report)])],
        *(_every_part(report, method) for method in methods if parts),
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


def _solver(report: Findings) -> str:
    return display_name(report.solver)


def _claims(report: Findings, methods: Iterable[str]) -> list[Claim]:
    claims = (*report.claims, *report.solver_claims, *report.other_claims)
    return [claim for claim in claims if claim.route in methods]


def _named(claims: Iterable[Claim], verdict: str) -> str:
    """Return the labels of the claims that have this verdict."""
    labels = (STATEMENTS[claim.id].label for claim in claims if claim.verdict == verdict)
    return ", ".join(dict.fromkeys(labels))


def _overall_verdict(report: Findings) -> Iterator[str]:
    faults = []
    if violated := _named(_claims(report, METHOD_NAMES), "violated"):
        faults.append(f"the numbers violate {violated}")
    if not all(row.agrees for row in report.comparison):
        faults.append("the methods disagree")
    if faults:
        yield f"The check FAILED: {', and '.join(faults)}."
        return

    scope = f"for this system up to N = {report.n_max}"
    unresolved = _named((claim for claim in report.claims if claim.route == "kkt"), "unresolved")
    if not report.confirmed:
        yield f"{_solver(report)} did NOT confirm the recursion: {'; '.join(_gaps(report))}."
    if unresolved:
        yield f"Nothing fails {scope}, but the recursion leaves these unresolved: {unresolved}."
    elif report.confirmed:
        yield f"Every statement passes {scope}, and both methods agree."
    else:
        yield f"By the recursion alone, every statement passes {scope}."
    if report.confirmed:
        yield (
            f"{_solver(report)}'s own solutions match the recursion, and show the three main "
            "statements."
        )


def _gaps(report: Findings) -> Iterator[str]:
    """Yield each thing that the solver's solutions did not confirm."""
    rows = report.comparison
    if off := [row.n for row in rows if not row.raw_verdict == row.upper_verdict == "right"]:
        yield f"its solutions miss the recursion's at {_sizes(off)}"
    if len(rows) < report.n_max:
        yield f"at this p, CVXPY takes sequences only up to N = {len(rows)}"
    for claim in report.solver_claims:
        if claim.verdict != "holds":
            reach = f" past N = {claim.resolved_to}" if claim.resolved_to else ""
            yield f"it does not show{reach} that {STATEMENTS[claim.id].main_title}"


def _verdict(part: Part | None) -> str:
    """Return the verdict, or for an unresolved part how far it is verified."""
    if part is None:
        return ""
    if part.verdict != "unresolved" or not part.resolved_to:
        return part.verdict.replace("violated", "VIOLATED")
    index = "j" if part.n is None and part.j is not None else "N"
    return f"verified up to {index} = {part.resolved_to}"


def statement_rows(report: Findings, methods: Sequence[str]) -> Iterator[list[str]]:
    """Yield the cells of each line: a heading alone, or a statement and each method's verdict."""
    names = {"kkt": "recursion", "solver": _solver(report), "convex": "refined"}
    whole = {(claim.id, claim.route): claim for claim in (*report.claims, *report.other_claims)}
    main_names = list(main_statements())
    main: dict[tuple[str, str], Part] = {
        (claim.id, claim.route): part
        for claim in report.claims
        for part in claim.parts
        if claim.id in main_names and part.text == STATEMENTS[claim.id].checks[0].text
    }
    main |= {(claim.id, claim.route): claim for claim in report.solver_claims}

    def row(name: str, text: str, parts: Mapping[tuple[str, str], Part]) -> list[str]:
        verdicts = (_verdict(parts.get((name, method))) for method in methods)
        return [f"{STATEMENTS[name].short_label:<7} {text}", *verdicts]

    yield ["The three main statements", *(names[method] for method in methods)]
    yield from (row(name, STATEMENTS[name].main_title, main) for name in main_names)
    # A statement that is no more than its main part has had its line.
    rest = [(name, s) for name, s in STATEMENTS.items() if not s.main or len(s.checks) > 1]
    rest.sort(key=lambda entry: not entry[1].is_theorem)
    yield ["The theorem, and the steps of its proof"]
    yield from (row(name, entry.gist, whole) for name, entry in rest if not entry.is_ours)
    yield ["A companion to the theorem, not in the paper"]
    yield from (row(name, entry.gist, whole) for name, entry in rest if entry.is_ours)


def _statements(report: Findings, methods: Sequence[str]) -> Iterator[str]:
    rows = list(statement_rows(report, methods))
    if len(methods) > 2:  # three columns leave no room for this word
        rows = [[cell.removeprefix("verified ") for cell in cells] for cells in rows]
    widths = [max(map(len, column)) for column in zip(*(r for r in rows if r[1:]), strict=True)]
    gap = " " * max(1, min(3, (WIDTH - sum(widths)) // len(methods)))
    for cells in rows:
        yield gap.join(map(str.ljust, cells, widths)).rstrip()


def _key(report: Findings, methods: Sequence[str]) -> Iterator[str]:
    claims = _claims(report, methods)
    key = "proved: by interval arithmetic. holds: to within the numerical error."
    if any(claim.resolved_to for claim in claims):
        key += " up to: later margins are smaller than the error."
    yield key
    if "convex" in methods:
        yield f"refined: {_solver(report)}'s solutions, after Newton's method has refined them."
    if any(part.verdict == NOT_APPLICABLE for claim in claims for part in claim.parts):
        yield "A part that needs more of the rate is not applicable, and was left out."


def _table(report: Findings, with_refined: bool) -> Iterator[str]:
    rows, solver = report.comparison, _solver(report)
    between = [n for n in ROUND_SIZES if n < len(rows)][-MAX_ROUND_SIZES:]
    layout = "{:>3}{:>16}{:>16}{:>11}{:>10}{:>11}" + ("{:>10}" if with_refined else "")
    yield layout.format(
        "", "lower bound", "upper bound", "left over", "distance", f"{solver}'s", "refined"
    )
    yield layout.format("N", "𝒯*_N", "𝒰*_N", "B^(N)", "to ξ*", "error", "error")
    for row in (rows[n - 1] for n in sorted({1, *between, len(rows)})):
        throughputs = (f"{value:#.10g}" for value in (row.throughput, row.upper_throughput))
        errors = (f"{error:.1e}" for error in (row.distance, row.raw_error, row.refined_error))
        yield layout.format(row.n, *throughputs, f"{row.leftover:#.4g}", *errors)
    yield from _wrapped(
        "The bounds are in bits per slot. The distance, and the error against the recursion, are "
        "the largest over the N allocations, divided by B."
    )


def _agreement(report: Findings) -> Iterator[str]:
    """Yield a sentence for each way in which the solver's solutions fall short."""
    rows, solver = report.comparison, _solver(report)
    meanings = {
        "imprecise": (
            f"has the throughput right, but not every allocation to {ALLOCATION_ERROR:.1%}"
        ),
        "unconverged": "has not converged",
        "wrong": "is called optimal and is WRONG",
    }
    for verdict, meaning in meanings.items():
        if sizes := [row.n for row in rows if verdict in (row.raw_verdict, row.upper_verdict)]:
            yield f"At {_sizes(sizes)}, a solution of {solver} {meaning}."
    if capped := [row.n for row in rows if row.capped and row.raw_verdict != "right"]:
        yield f"At {_sizes(capped)}, {solver} was stopped at its limit of iterations."
    if apart := [row.n for row in rows if not row.refined_agrees]:
        yield f"The refined solution and the recursion DISAGREE at {_sizes(apart)}."


def _speed(report: Findings) -> Iterator[str]:
    """Yield the true factors of convergence, beside the paper's bounds."""
    if (rho := report.tail_ratio) is not None:
        q = 1 - parameters(report.system)[0]
        yield (
            f"For large N, each step multiplies B^(N) by ρ = {_factor(rho)}; the paper's bound is "
            f"wB/N. It multiplies Γ* − 𝒯*_N and ξ_1^(N) − ξ*_1 by qρ² = {_factor(q * rho**2)}; "
            f"the paper's bound ε_N has the factor q = 1 − p = {q:g}."
        )


def _factor(factor: float) -> str:
    """Write a factor below 1 with enough digits to show how far below it is."""
    return f"{factor:.{3 - math.floor(math.log10(1 - factor))}g}"


def _sizes(sizes: Sequence[int]) -> str:
    """Describe some values of N, as "N = 3", "N = 1 to 20" or "12 of the N from 3 to 40"."""
    first, last = sizes[0], sizes[-1]
    if len(sizes) != last - first + 1:
        return f"{len(sizes)} of the N from {first} to {last}"
    return f"N = {first}" if first == last else f"N = {first} to {last}"


def _every_part(report: Findings, method: str) -> Iterator[str]:
    yield {
        "kkt": f"Every part by the recursion, in interval arithmetic of {report.precision} bits",
        "solver": f"Every part on {_solver(report)}'s own solutions; η^(N) maximises 𝒰_N",
        "convex": "Every part on the refined solutions, in float64 with their error bounds",
    }[method]
    for claim in _claims(report, [method]):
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
