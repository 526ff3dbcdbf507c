"""The paper's statements from Lemma 2 on, each written once, as margins over balls.

An inequality yields balls that must be positive. An identity yields residuals, free of units,
that must be zero. Energies are in the system's unit and throughputs in bits per slot.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise

from flint import arb

from lookahead.checks.balls import Enclosure, Evidence
from lookahead.checks.verdicts import Claim, Margin, Part, combine, judge, not_applicable

Margins = Iterator[Margin]
Check = Callable[[Evidence], Margins]
# A check of one sequence: it yields j and a ball.
Rule = Callable[[Evidence, Enclosure], Iterator[tuple[int | None, arb]]]


def _each_n(e: Evidence) -> Iterator[tuple[int, Enclosure]]:
    return enumerate(e.finite[:-1], 1)


def _on_finite(rule: Rule) -> Check:
    return lambda e: ((n, j, ball) for n, s in _each_n(e) for j, ball in rule(e, s))


def _on_limit(rule: Rule) -> Check:
    return lambda e: ((None, j, ball) for j, ball in rule(e, e.limit))


def positive(e: Evidence, s: Enclosure) -> Iterator[tuple[int, arb]]:
    return enumerate(s.xi, 1)


def decreasing(e: Evidence, s: Enclosure) -> Iterator[tuple[int, arb]]:
    return enumerate((a - b for a, b in pairwise(s.xi)), 1)


def below_even_spread(e: Evidence, s: Enclosure) -> Iterator[tuple[int, arb]]:
    for j in range(1, len(s.xi)):
        yield j, s.remaining[j - 1] / e.constants.w - s.xi[j - 1]


def balance(e: Evidence, s: Enclosure) -> Iterator[tuple[int, arb]]:
    battery, spent = e.constants.battery, arb(0)
    for j, (spend, left) in enumerate(zip(s.xi, s.remaining, strict=True), 1):
        spent += spend
        yield j, (battery - spent - left) / battery


def recursion(e: Evidence, s: Enclosure) -> Iterator[tuple[int, arb]]:
    k = e.constants
    for j in range(1, len(s.xi)):
        later = k.q * k.marginal(s.xi[j]) + k.p * k.marginal(s.remaining[j - 1] / k.w)
        yield j, later / k.marginal(s.xi[j - 1]) - 1


def stationary(e: Evidence, s: Enclosure) -> Iterator[tuple[int, arb]]:
    """The paper's full condition ∂𝒯_N/∂ξ_j = λ − μ_j = 0, over its first term.

    It sets ξ_j against the battery at every later step, and never against ξ_{j+1}.
    """
    k, n = e.constants, len(s.xi)
    cost = k.q ** (n - 1) * k.marginal(s.remaining[-1] / k.w)
    for j in range(n, 0, -1):
        weight = k.q ** (j - 1)
        if j < n:
            cost += k.p * weight * k.marginal(s.remaining[j - 1] / k.w)
        yield j, 1 - cost / (weight * k.marginal(s.xi[j - 1]))


def geometric_remainder(e: Evidence, s: Enclosure) -> Iterator[tuple[int, arb]]:
    battery = e.constants.battery
    for j in range(2, len(s.xi) + 1):
        yield j, battery * (1 - s.xi[0] / battery) ** j - s.remaining[j - 1]


def never_stalls(e: Evidence, s: Enclosure) -> Iterator[tuple[int, arb]]:
    """The margin of r′(ξ_j) < r(x)/x, where x is the level over the w + 1/p slots left on average.

    This keeps each spend above a positive function of the level, so the level must tend to 0.
    """
    k = e.constants
    for j, (spend, left) in enumerate(zip(s.xi, s.remaining, strict=True), 1):
        even = (spend + left) / k.slots_left
        # r(x)/x falls with x, so its values at the ball's ends bound it.
        low, high = (k.rate(x) / x for x in (even.upper(), even.lower()))
        yield j, low.union(high) - k.marginal(spend)


def last_positive(e: Evidence) -> Margins:
    return ((n, n, s.xi[-1]) for n, s in _each_n(e))


def leftover_positive(e: Evidence) -> Margins:
    return ((n, None, s.remaining[-1]) for n, s in _each_n(e))


def end_condition(e: Evidence) -> Margins:
    k = e.constants
    return ((n, n, (s.xi[-1] - s.remaining[-1] / k.w) / k.battery) for n, s in _each_n(e))


def strictly_concave(e: Evidence) -> Margins:
    """Each spend has a term r(ξ_j) of its own in 𝒯_N, and the other terms are concave.

    The rate is concave and analytic, so if it bends at B, it is straight nowhere.
    """
    yield None, None, e.constants.curvature(e.constants.battery)


def value_increases(e: Evidence) -> Margins:
    return ((n, None, e.finite[n].value - s.value) for n, s in _each_n(e))


def gap_within_bound(e: Evidence) -> Margins:
    for n, s in _each_n(e):
        yield n, None, e.constants.gap_bound(n) - abs(e.target.value - s.value)


def spends_fall_with_n(e: Evidence) -> Margins:
    for n, s in _each_n(e):
        for j in range(1, n + 1):
            yield n, j, s.xi[j - 1] - e.finite[n].xi[j - 1]


def leftover_falls(e: Evidence) -> Margins:
    return ((n, None, s.remaining[-1] - e.finite[n].remaining[-1]) for n, s in _each_n(e))


def leftover_bounded(e: Evidence) -> Margins:
    k = e.constants
    return ((n, None, k.w * k.battery / n - s.remaining[-1]) for n, s in _each_n(e))


def spends_near_limit(e: Evidence) -> Margins:
    for n, s in _each_n(e):
        distance = sum(abs(a - b) for a, b in zip(s.xi, e.target.xi, strict=False))
        yield n, None, e.target.remaining[n - 1] - distance


EVEN_SPREAD_FINITE, EVEN_SPREAD_LIMIT = "ξ_j < R_j/w for j < N", "ξ*_j < R*_j/w"
# Two ways to see that ξ* spends all. The first is simpler, but only the second suits every rate.
GEOMETRIC = "Σξ* = B, by the paper's rate's bound R*_j < B(1 − ξ*_1/B)^j"
NEVER_STALLS = "Σξ* = B, as r′(ξ*_j) < r(x)/x with x = R*_(j−1)/(w + 1/p)"
_INCREASES = ("𝒯*_N < 𝒯*_(N+1)", "inequality", value_increases)

STATEMENTS: dict[str, list[tuple[str, str, Check]]] = {
    "lemma2": [
        ("one maximiser, as r″ < 0 makes 𝒯_N strictly concave", "inequality", strictly_concave),
        _INCREASES,
        ("𝒯*_N → 𝒯*_∞, by |𝒯*_∞ − 𝒯*_N| ≤ ε_N", "bound", gap_within_bound),
    ],
    "lemma3": [("the effective length is N: ξ_N > 0", "inequality", last_positive)],
    "corollary1": [("ξ_N > 0, so μ_N = 0 by slackness", "inequality", last_positive)],
    "corollary2": [_INCREASES],
    "lemma4": [
        (EVEN_SPREAD_FINITE, "inequality", _on_finite(below_even_spread)),
        ("B^(N) > 0, so λ = 0 by slackness", "inequality", leftover_positive),
    ],
    "lemma5": [
        ("ξ_j > 0, so μ_j = 0 by slackness", "inequality", _on_finite(positive)),
        ("ξ_j > ξ_(j+1)", "inequality", _on_finite(decreasing)),
    ],
    "lemma6": [
        ("∂𝒯_N/∂ξ_j = 0, the full KKT condition", "enclosure", _on_finite(stationary)),
        ("R_j = B − Σξ", "enclosure", _on_finite(balance)),
        ("ξ_N = B^(N)/w", "enclosure", end_condition),
        ("the recursion", "enclosure", _on_finite(recursion)),
    ],
    "lemma7": [("ξ_j^(N) > ξ_j^(N+1)", "inequality", spends_fall_with_n)],
    "lemma8": [("B^(N) > B^(N+1)", "inequality", leftover_falls)],
    "corollary3": [("B^(N) → 0, by B^(N) ≤ wB/N", "bound", leftover_bounded)],
    "lemma9": [("ξ^(N) → ξ*, by Σ_j |ξ_j^(N) − ξ*_j| < R*_N", "bound", spends_near_limit)],
    "theorem1": [
        ("ξ* obeys the recursion", "enclosure", _on_limit(recursion)),
        ("R*_j = B − Σξ*", "enclosure", _on_limit(balance)),
        (GEOMETRIC, "bound", _on_limit(geometric_remainder)),
        (NEVER_STALLS, "bound", _on_limit(never_stalls)),
        ("ξ*_j > 0", "inequality", _on_limit(positive)),
        ("ξ*_j > ξ*_(j+1)", "inequality", _on_limit(decreasing)),
        (EVEN_SPREAD_LIMIT, "inequality", _on_limit(below_even_spread)),
    ],
}


def judge_claims(e: Evidence, route: str, n_max: int) -> list[Claim]:
    """Every statement's verdict. Only the balls of the "kkt" route are rigorous."""
    covered = len(e.finite) - 1
    stops_at = covered if covered < n_max else None
    claims = []
    for name, checks in STATEMENTS.items():
        parts: list[Part | None] = []
        for text, kind, check in checks:
            if text == GEOMETRIC and not e.constants.has_papers_rate:
                parts.append(not_applicable(text, kind))
            else:
                parts.append(
                    judge(text, kind, check(e), rigorous=route == "kkt", stops_at=stops_at)
                )
        claims.append(combine(name, route, [part for part in parts if part]))
    return claims
