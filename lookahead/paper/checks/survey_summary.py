"""A survey in words, for a terminal of 80 columns. The verdict comes first."""

import textwrap
from collections.abc import Iterator

from lookahead.paper.checks.claims import STATEMENTS
from lookahead.paper.checks.findings import METHOD_NAMES, MarginScale
from lookahead.paper.checks.survey import AGREEMENT, CaseResult, StatementRow, Survey, SurveyCase

WIDTH = 80
MAX_LISTED = 10  # failed systems, and refused ones
UNRESOLVED = (
    "A case is unresolved (?) if a margin is smaller than its numerical error, or if the check "
    "was refused. It does not count as a pass. The companion, R*_j/(w + q/p) < ξ*_j, is our "
    "statement and not the paper's."
)
TIGHTEST = (
    "The tightest case of each statement follows, by the recursion. Its margin is the amount by "
    "which it holds. A margin in energy is a multiple of B. One in throughput is a multiple of "
    "T = p·q^w·r(B), which is the scale of what the sequence can change. An identity has an "
    "error in place of a margin. To repeat a case, give this script its flags and --parts."
)


def survey_summary(survey: Survey) -> str:
    sections = [
        _wrapped(_verdict(survey)),
        list(_failures(survey)),
        list(_refusals(survey)),
        [*_counts(survey), *_wrapped(UNRESOLVED)],
        [*_wrapped(TIGHTEST), *_tightest_cases(survey)],
        list(_first_unresolved(survey)),
    ]
    return "\n\n".join("\n".join(section) for section in sections if section)


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(text, WIDTH, break_on_hyphens=False)


def _label(statement: str) -> str:
    return STATEMENTS[statement].label


def _row_label(row: StatementRow) -> str:
    if row == AGREEMENT:
        return "Agreement of the methods"
    return f"{_label(row.statement)} ({METHOD_NAMES[row.route]})"


def _rows_with(survey: Survey, case: SurveyCase, outcome: CaseResult) -> list[StatementRow]:
    return [row for row in survey.rows if case.outcome(row) is outcome]


def _with_flags(survey: Survey, case: SurveyCase, text: str) -> Iterator[str]:
    yield from _wrapped(text)
    yield f"  {case.draw.flags(survey.n_max)}"


def _verdict(survey: Survey) -> str:
    count = len(survey.cases)
    systems = "1 system" if count == 1 else f"{count:,} systems"
    scope = f"{systems} (seed {survey.seed}, N = 1 to {survey.n_max})"
    if failed := sum(bool(_rows_with(survey, case, CaseResult.FAILED)) for case in survey.cases):
        return f"The check FAILED on {failed:,} of {scope}."
    unresolved = [_rows_with(survey, case, CaseResult.UNRESOLVED) for case in survey.cases]
    confirmed = sum(case.confirmed for case in survey.cases)
    if confirmed == count and not any(unresolved):
        return f"Every statement passes on {scope}, and both methods agree."
    on_kkt = sum(any(row.route == "kkt" for row in open_rows) for open_rows in unresolved)
    return (
        f"Nothing fails on {scope}. The recursion passes every statement on {count - on_kkt:,} of "
        f"{count:,}, and SCS's own solutions confirm it on {confirmed:,}. The table shows what is "
        "unresolved."
    )


def _failures(survey: Survey) -> Iterator[str]:
    failed = [(case, _rows_with(survey, case, CaseResult.FAILED)) for case in survey.cases]
    reasons = [(case, ", ".join(map(_row_label, found))) for case, found in failed if found]
    return _listed(survey, "FAILED", reasons)


def _refusals(survey: Survey) -> Iterator[str]:
    reasons = [(case, case.refusal) for case in survey.cases if case.refusal]
    return _listed(survey, "Not checked, and so unresolved", reasons)


def _listed(survey: Survey, title: str, reasons: list[tuple[SurveyCase, str]]) -> Iterator[str]:
    for case, reason in reasons[:MAX_LISTED]:
        yield from _with_flags(survey, case, f"{title}: {reason}")
    if len(reasons) > MAX_LISTED:
        yield f"And {len(reasons) - MAX_LISTED:,} more."


def _counts(survey: Survey) -> Iterator[str]:
    """Yield a line for each statement, with three counts for each method that judges it."""

    def cells(row: StatementRow) -> str:
        counts = (len(survey.having(row, outcome)) for outcome in CaseResult)
        return "{:>9,}{:>7,}{:>6,}".format(*counts) if row in survey.rows else ""

    yield " " * 12 + "".join(f"{name:>22}" for name in METHOD_NAMES.values())
    yield "statement   " + "     pass      ?  fail" * len(METHOD_NAMES)
    for statement in (row.statement for row in survey.rows if row.route == "kkt"):
        by_each_method = (cells(StatementRow(statement, method)) for method in METHOD_NAMES)
        yield f"{_label(statement):<12}" + "".join(by_each_method)
    agree, neither, differ = (len(survey.having(AGREEMENT, outcome)) for outcome in CaseResult)
    confirmed = sum(case.confirmed for case in survey.cases)
    yield f"SCS matches the recursion and shows the three main statements on {confirmed:,}."
    yield f"The methods agree on {agree:,} and disagree on {differ:,}; {neither:,} are unresolved."


def _tightest_cases(survey: Survey) -> Iterator[str]:
    for row in survey.rows:
        if case := survey.tightest(row):
            size, scale = case.tightness[row]
            number = f"{size:.1e}" if size else "0"
            found = (
                f"error {number}"
                if scale is MarginScale.ERROR
                else f"margin {number}·{scale.value}"
            )
            label = _row_label(row) if row == AGREEMENT else _label(row.statement)
            yield from _with_flags(survey, case, f"{label}: {found}")


def _first_unresolved(survey: Survey) -> Iterator[str]:
    """Yield the first unresolved case of each method, with the flags that repeat it."""
    for method in METHOD_NAMES:
        unresolved = (
            (case, row)
            for case in survey.cases
            for row in _rows_with(survey, case, CaseResult.UNRESOLVED)
            if row.route == method
        )
        if first := next(unresolved, None):
            case, row = first
            yield from _with_flags(survey, case, f"The first unresolved case: {_row_label(row)}")
