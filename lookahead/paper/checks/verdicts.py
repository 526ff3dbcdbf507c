"""From margins with an error radius to verdicts."""

import sys
from collections.abc import Iterable

from flint import arb

from lookahead.paper.checks.findings import NOT_APPLICABLE, VERDICTS, Part

# An identity holds when its residual's ball contains 0 and lies within this of it.
IDENTITY_TOLERANCE = 1e-8

# N, j, and a ball. N is None for a statement about ξ*, and j for one about a whole sequence.
Margin = tuple[int | None, int | None, arb]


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
