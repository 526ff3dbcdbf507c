"""The public results of a check and of a survey, which can print themselves."""

from dataclasses import dataclass

from lookahead._support.notebook import html_table
from lookahead.paper.checks.findings import Findings
from lookahead.paper.checks.survey import Survey


@dataclass(frozen=True, repr=False)
class Report(Findings):
    """The verdicts on the paper's statements for one system: `Findings` that can be printed."""

    def summary(self, parts: bool = False) -> str:
        """Return the report in words, 80 columns wide.

        With `parts`, every part of every statement too.
        """
        from lookahead.paper.checks.summary import summary_lines  # it loads CVXPY and Arb

        return "\n".join(summary_lines(self, parts))

    def __repr__(self) -> str:
        lines = [f"{claim.id:<11} {claim.route:<7} {claim.verdict}" for claim in self.claims]
        return "\n".join([f"Report(ok={self.ok}, confirmed={self.confirmed})", *lines, self.scope])

    def _repr_html_(self) -> str:
        from lookahead.paper.checks.summary import statement_rows

        header, *rows = (row for row in statement_rows(self, ("kkt", "solver")) if row[1:])
        columns = zip(["statement", *header[1:]], zip(*rows, strict=True), strict=True)
        return html_table(self.scope, dict(columns))


class SurveyReport(Survey):
    """The verdicts on many systems. `ok` says that none failed, though some may be unresolved."""

    def summary(self) -> str:
        """Return the verdict, the counts for each statement, and its tightest case as flags."""
        from lookahead.paper.checks.survey_summary import survey_summary  # it loads CVXPY and Arb

        return survey_summary(self)

    def __repr__(self) -> str:
        return f"SurveyReport(systems={len(self.cases)}, n_max={self.n_max}, ok={self.ok})"
