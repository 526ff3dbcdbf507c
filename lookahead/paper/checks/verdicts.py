"""Turn margins, each with an error radius, into a verdict."""

import sys
from collections.abc import Iterable
from enum import Enum
from typing import NamedTuple

from flint import arb

from lookahead.paper.checks.findings import NOT_APPLICABLE, Part

# An identity holds when its residual's ball contains 0 and lies within this of it.
IDENTITY_TOLERANCE = 1e-8

# N, j, and a ball. N is None for a statement about ξ*, and j for one about a whole sequence.
Margin = tuple[int | None, int | None, arb]


class Standing(Enum):
    """Whether a margin is surely negative, surely positive, or too uncertain to tell."""

    FALSE = "violated"
    OPEN = "unresolved"
    TRUE = "holds"


class _Tested(NamedTuple):
    """A `Margin` with its standing. An identity's ball is here its tolerance less its residual."""

    n: int | None
    j: int | None
    ball: arb
    standing: Standing


def judge(
    text: str, kind: str, margins: Iterable[Margin], *, rigorous: bool, stops_at: int | None = None
) -> Part | None:
    """Return the verdict on some margins.

    Those of the kind "enclosure" must be 0, and others positive.

    `stops_at` is the last N covered, where that is fewer than were asked for. No margins, as for
    "j < N" at N = 1, give no verdict.
    """
    tested = [_test(kind, *margin) for margin in margins]
    if not tested:
        return None
    false = [margin for margin in tested if margin.standing is Standing.FALSE]
    still_open = [margin for margin in tested if margin.standing is Standing.OPEN]
    n, j, ball, standing = min(false or still_open or tested, key=lambda margin: margin.ball.mid())

    # Each N, or for ξ* each j, that is not settled.
    open_at = [margin.n or margin.j or 1 for margin in still_open]
    if stops_at is not None:
        open_at.append(stops_at + 1)
        if standing is Standing.TRUE:
            standing = Standing.OPEN

    is_proved = standing is Standing.TRUE and rigorous and kind == "inequality"
    is_known = ball.is_finite()
    fits_a_float = is_known and (ball.mid() == 0 or abs(ball.mid()) > sys.float_info.min)
    return Part(
        text=text,
        kind=kind,
        verdict="proved" if is_proved else standing.value,
        margin=float(ball.mid()) if fits_a_float else None,
        error=float(ball.rad()) if fits_a_float else None,
        margin_text=ball.mid().str(3, radius=False) if is_known else "unknown",
        n=n,
        j=j,
        resolved_to=min(open_at) - 1 if standing is Standing.OPEN else None,
    )


def _test(kind: str, n: int | None, j: int | None, ball: arb) -> _Tested:
    if kind == "enclosure":
        is_false = not ball.contains(0)
        ball = IDENTITY_TOLERANCE - abs(ball)
    else:
        is_false = ball <= 0
    if is_false:
        return _Tested(n, j, ball, Standing.FALSE)
    if ball > 0:
        return _Tested(n, j, ball, Standing.TRUE)
    return _Tested(n, j, ball, Standing.OPEN)


def not_applicable(text: str, kind: str) -> Part:
    return Part(text, kind, NOT_APPLICABLE, None, None, "unknown", None, None, None)
