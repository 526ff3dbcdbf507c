"""The outcome of checking the paper's statements on many systems."""

from dataclasses import dataclass, field
from decimal import Decimal
from enum import Enum
from typing import NamedTuple

from lookahead.paper.checks.draws import Draw
from lookahead.paper.checks.findings import Scale


class Row(NamedTuple):
    """One statement on one method."""

    statement: str
    route: str


AGREEMENT = Row("agreement", "both")


class Outcome(Enum):
    PASSED = "passed"
    UNRESOLVED = "unresolved"
    FAILED = "failed"


class Tightness(NamedTuple):
    """A least margin or a largest error. A float could not hold every one."""

    size: Decimal
    scale: Scale

    @property
    def room(self) -> Decimal:
        """The less of it, the tighter the case."""
        return -self.size if self.scale is Scale.ERROR else self.size


@dataclass(frozen=True)
class Case:
    """What the check of one system found.

    tightness: for each row that passed on the KKT recursion, which knows the true margins, and for
        the agreement of the methods.
    refusal: why the check gave no verdicts, if it gave none.
    confirmed: whether the solver's own solutions confirmed the recursion, as in a report.
    """

    draw: Draw
    outcomes: dict[Row, Outcome] = field(default_factory=dict)
    tightness: dict[Row, Tightness] = field(default_factory=dict)
    refusal: str | None = None
    confirmed: bool = False

    def outcome(self, row: Row) -> Outcome:
        return self.outcomes.get(row, Outcome.UNRESOLVED)


@dataclass(frozen=True)
class Survey:
    """The `cases` in the order in which they were drawn, and the `rows` that each is judged on."""

    seed: int
    n_max: int
    cases: tuple[Case, ...]
    rows: tuple[Row, ...]

    @property
    def ok(self) -> bool:
        """Nothing failed. Cases may still be unresolved."""
        return all(Outcome.FAILED not in case.outcomes.values() for case in self.cases)

    def having(self, row: Row, outcome: Outcome) -> list[Case]:
        return [case for case in self.cases if case.outcome(row) is outcome]

    def tightest(self, row: Row) -> Case | None:
        """Of the cases that passed, the one with the least room."""
        measured = (case for case in self.cases if row in case.tightness)
        return min(measured, key=lambda case: case.tightness[row].room, default=None)
