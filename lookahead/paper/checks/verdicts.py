"""From margins with an error radius to verdicts."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal

from flint import arb

# Weakest first.
VERDICTS = ("violated", "unresolved", "holds", "proved")
# The verdict on a part that is particular to the paper's rate, when another rate is checked.
NOT_APPLICABLE = "not applicable"
# An identity holds when its residual's ball contains 0 and lies within this of it.
IDENTITY_TOLERANCE = 1e-8

# N, j, and a ball. N is None for a statement about ξ*, and j for one about a whole sequence.
Margin = tuple[int | None, int | None, arb]


@dataclass(frozen=True)
class Part:
    """The verdict on one inequality or identity.

    Attributes:
        text: What was checked.
        verdict: "proved", "holds", "unresolved", "violated" or "not applicable".
        kind: "inequality"; "enclosure", for an identity; "bound", for a limit checked through the
            bound in `text`; or "simulation".
        margin, error: The smallest margin and its error radius. An identity's margin is 1e-8 less
            its residual. Both are None where there was too little precision to give a number, and
            where the margin is too small for a float.
        margin_text: The margin in decimal, which unlike `margin` cannot underflow.
        n, j: Where that margin occurs.
        resolved_to: If unresolved, the N (for ξ*, the j) up to which every margin is resolved.
    """

    text: str
    kind: str
    verdict: str
    margin: float | None
    error: float | None
    margin_text: str
    n: int | None
    j: int | None
    resolved_to: int | None


@dataclass(frozen=True)
class Claim(Part):
    """One of the paper's statements on one route.

    It also has the fields of its weakest `Part`: the one with the weakest verdict, resolved least
    far, by the smallest margin.

    Attributes:
        id: The statement, such as "lemma8".
        route: "kkt", "convex", or "solver" for the conic solver's own points.
        parts: The verdict on each of its inequalities and identities.
    """

    id: str
    route: str
    parts: tuple[Part, ...]


def judge(
    text: str, kind: str, margins: Iterable[Margin], *, rigorous: bool, stops_at: int | None = None
) -> Part | None:
    """The verdict on margins that must be positive, or for an "enclosure" residuals that must be 0.

    `stops_at` is the last N covered, where that is fewer than were asked for. No margins, as for
    "j < N" at N = 1, give no verdict.
    """
    worst: Margin | None = None
    worst_rank, open_from = 0, None if stops_at is None else stops_at + 1
    for n, j, ball in margins:
        if kind == "enclosure":
            false, ball = not ball.contains(0), IDENTITY_TOLERANCE - abs(ball)
        else:
            false = ball <= 0
        rank = 0 if false else 2 if ball > 0 else 1
        if rank == 1:
            at = n or j or 1
            open_from = at if open_from is None else min(open_from, at)
        if worst is None or rank < worst_rank or (rank == worst_rank and _below(ball, worst[2])):
            worst, worst_rank = (n, j, ball), rank
    if worst is None:
        return None
    if worst_rank == 2 and stops_at is not None:
        worst_rank = 1
    if worst_rank == 2 and rigorous and kind == "inequality":
        worst_rank = 3
    n, j, ball = worst
    known = ball.is_finite()
    fits = known and (ball.mid() == 0 or abs(ball.mid()) > sys.float_info.min)
    return Part(
        text=text,
        kind=kind,
        verdict=VERDICTS[worst_rank],
        margin=float(ball.mid()) if fits else None,
        error=float(ball.rad()) if fits else None,
        margin_text=ball.mid().str(3, radius=False) if known else "unknown",
        n=n,
        j=j,
        resolved_to=open_from - 1 if worst_rank == 1 and open_from else None,
    )


def _below(a: arb, b: arb) -> bool:
    return bool(a.mid() < b.mid())


def not_applicable(text: str, kind: str) -> Part:
    return Part(text, kind, NOT_APPLICABLE, None, None, "unknown", None, None, None)


def combine(name: str, route: str, parts: Sequence[Part]) -> Claim:
    """A statement is as strong as the weakest of its parts that apply."""

    def strength(part: Part) -> tuple[int, int, Decimal]:
        margin = Decimal(0 if part.margin_text == "unknown" else part.margin_text)
        return VERDICTS.index(part.verdict), part.resolved_to or 0, margin

    weakest = min((part for part in parts if part.verdict != NOT_APPLICABLE), key=strength)
    return Claim(**vars(weakest), id=name, route=route, parts=tuple(parts))
