"""The outcome of checking the paper's statements on many systems."""

from dataclasses import dataclass, field
from decimal import Decimal
from enum import Enum
from typing import NamedTuple

from lookahead.paper.checks.draws import Draw
from lookahead.paper.checks.findings import MarginScale


class StatementRow(NamedTuple):
    """One statement, as judged by one method."""

    statement: str
    route: str


AGREEMENT = StatementRow("agreement", "both")


class CaseResult(Enum):
    PASSED = "passed"
    UNRESOLVED = "unresolved"
    FAILED = "failed"


class Tightness(NamedTuple):
    """A least margin or a largest error. It is a `Decimal`, as it can be too small for a float."""

    size: Decimal
    scale: MarginScale

    @property
    def room(self) -> Decimal:
        """A number that is smaller the nearer the case came to failing."""
        return -self.size if self.scale is MarginScale.ERROR else self.size


@dataclass(frozen=True)
class SurveyCase:
    """What the check of one system found.

    Attributes:
        tightness: How narrowly each statement passed by the recursion, which knows the true
            margins, and how closely the methods agreed.
        refusal: Why the check gave no verdicts, if it gave none.
        confirmed: Whether the solver's own solutions confirmed the recursion, as in a report.
    """

    draw: Draw
    outcomes: dict[StatementRow, CaseResult] = field(default_factory=dict)
    tightness: dict[StatementRow, Tightness] = field(default_factory=dict)
    refusal: str | None = None
    confirmed: bool = False

    def outcome(self, row: StatementRow) -> CaseResult:
        return self.outcomes.get(row, CaseResult.UNRESOLVED)


@dataclass(frozen=True)
class Survey:
    """The `cases` in the order in which they were drawn, and the `rows` that each is judged on."""

    seed: int
    n_max: int
    cases: tuple[SurveyCase, ...]
    rows: tuple[StatementRow, ...]

    @property
    def ok(self) -> bool:
        """Whether nothing failed. Cases may still be unresolved."""
        return all(CaseResult.FAILED not in case.outcomes.values() for case in self.cases)

    def having(self, row: StatementRow, outcome: CaseResult) -> list[SurveyCase]:
        return [case for case in self.cases if case.outcome(row) is outcome]

    def tightest(self, row: StatementRow) -> SurveyCase | None:
        """Return the case that passed this row most narrowly."""
        measured = (case for case in self.cases if row in case.tightness)
        return min(measured, key=lambda case: case.tightness[row].room, default=None)
