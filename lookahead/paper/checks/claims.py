"""The table of the paper's statements. One entry holds all that the reports need of a statement.

To add a statement, write its margins in margins.py and give it an entry in `STATEMENTS`.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from lookahead.paper.checks import margins as m
from lookahead.paper.checks.enclosure import Constants
from lookahead.paper.checks.evidence import Evidence
from lookahead.paper.checks.findings import Claim, MarginScale, Part, combine
from lookahead.paper.checks.forwards import NUDGE
from lookahead.paper.checks.margins import Margins, on_finite, on_limit
from lookahead.paper.checks.verdicts import judge, not_applicable


class Check(NamedTuple):
    """One part of a statement.

    `kind` is that of `Part`, and `scale` is the unit of its margins. `applies` says whether the
    part applies to the rate that is checked.
    """

    text: str
    kind: str
    margins: Callable[[Evidence], Margins]
    scale: MarginScale
    applies: Callable[[Constants], bool] = lambda _: True


def inequality(text: str, margins: Callable[[Evidence], Margins], scale: MarginScale) -> Check:
    return Check(text, "inequality", margins, scale)


def bound(text: str, margins: Callable[[Evidence], Margins], scale: MarginScale) -> Check:
    """Return the check of a limit, which is made through a bound that tends to 0."""
    return Check(text, "bound", margins, scale)


def identity(text: str, residuals: Callable[[Evidence], Margins]) -> Check:
    return Check(text, "enclosure", residuals, MarginScale.ERROR)


class Statement(NamedTuple):
    """A lemma, corollary or theorem, with the `gist` that its line in a report shows.

    Attributes:
        main: If its first check is one of the three main statements, the number of that one. A
            report leads with those, under their `main_title`.
        solver_checks: Further parts of a main statement, for the solver's solutions alone.
        is_ours: Whether it is a statement of this project, and not of the paper.
    """

    label: str
    gist: str
    checks: list[Check]
    main: int | None = None
    main_title: str = ""
    solver_checks: Sequence[Check] = ()
    is_ours: bool = False

    @property
    def short_label(self) -> str:
        if self.is_ours:
            return "Ours"
        return self.label.replace("Corollary", "Cor.").replace("Theorem", "Thm.")

    @property
    def is_theorem(self) -> bool:
        return self.label.startswith("Theorem")


def _from_upper_problem(text: str, margins: Callable[[Evidence], Margins]) -> Check:
    """Return a check that applies only to rates for which the maximiser η of 𝒰_N is below ξ*."""
    return Check(text, "inequality", margins, MarginScale.ENERGY, lambda c: c.upper_is_below_limit)


IN_ENERGY, IN_THROUGHPUT, IN_OTHER_UNIT = (
    MarginScale.ENERGY,
    MarginScale.THROUGHPUT,
    MarginScale.OTHER,
)
_INCREASES = inequality("𝒯*_N < 𝒯*_(N+1)", m.value_increases, IN_THROUGHPUT)

STATEMENTS = {
    "lemma1": Statement("Lemma 1", "the policy earns 𝒯_∞", []),  # lemma1.py checks it
    "lemma2": Statement(
        "Lemma 2",
        "𝒯*_N rises to 𝒯*_∞",
        [
            inequality(
                "one maximiser, as r″ < 0 makes 𝒯_N strictly concave",
                m.strictly_concave,
                IN_OTHER_UNIT,
            ),
            _INCREASES,
            bound("𝒯*_N → 𝒯*_∞, by |𝒯*_∞ − 𝒯*_N| ≤ ε_N", m.gap_within_bound, IN_THROUGHPUT),
        ],
    ),
    "lemma3": Statement(
        "Lemma 3",
        "the effective length is N",
        [inequality("the effective length is N: ξ_N > 0", m.last_positive, IN_ENERGY)],
    ),
    "corollary1": Statement(
        "Corollary 1",
        "ξ_N > 0 and μ_N = 0",
        [inequality("ξ_N > 0, so μ_N = 0 by slackness", m.last_positive, IN_ENERGY)],
    ),
    "corollary2": Statement("Corollary 2", "𝒯*_N rises strictly", [_INCREASES]),
    "lemma4": Statement(
        "Lemma 4",
        "B^(N) > 0, so λ = 0",
        [
            inequality("ξ_j < R_j/w for j < N", on_finite(m.below_even_spread), IN_ENERGY),
            inequality("B^(N) > 0, so λ = 0 by slackness", m.leftover_positive, IN_ENERGY),
        ],
        main=3,
        main_title="ξ_j < R_j/w for j < N",
    ),
    "lemma5": Statement(
        "Lemma 5",
        "ξ_j > 0 falls with j",
        [
            inequality("ξ_j > 0, so μ_j = 0 by slackness", on_finite(m.positive), IN_ENERGY),
            inequality("ξ_j > ξ_(j+1)", on_finite(m.decreasing), IN_ENERGY),
        ],
    ),
    "lemma6": Statement(
        "Lemma 6",
        "the recursion; ξ_N = R_N/w",
        [
            identity("∂𝒯_N/∂ξ_j = 0, the full KKT condition", on_finite(m.stationary)),
            identity("R_j = B − Σξ", on_finite(m.balance)),
            identity("ξ_N = B^(N)/w", m.end_condition),
            identity("the recursion", on_finite(m.recursion)),
        ],
    ),
    "lemma7": Statement(
        "Lemma 7",
        "ξ_j falls with N",
        [inequality("ξ_j^(N) > ξ_j^(N+1)", m.allocations_fall_with_n, IN_ENERGY)],
    ),
    "lemma8": Statement(
        "Lemma 8",
        "B^(N) falls with N",
        [inequality("B^(N) > B^(N+1)", m.leftover_falls, IN_ENERGY)],
        main=2,
        main_title="B^(N) is strictly decreasing",
    ),
    "corollary3": Statement(
        "Corollary 3",
        "B^(N) tends to 0",
        [bound("B^(N) → 0, by B^(N) ≤ wB/N", m.leftover_bounded, IN_ENERGY)],
    ),
    "lemma9": Statement(
        "Lemma 9",
        "ξ^(N) tends to ξ*",
        [
            bound(
                "ξ^(N) → ξ*, by Σ_(j≤N) |ξ_j^(N) − ξ*_j| < R*_N",
                m.allocations_near_limit,
                IN_ENERGY,
            )
        ],
        main=1,
        main_title="ξ^(N) converges to ξ*",
        solver_checks=[
            _from_upper_problem("η_j^(N) ≤ ξ*_j ≤ ξ_j^(N), to six digits", m.enclosures_hold_limit),
            _from_upper_problem(
                "these enclosures are nested, to six digits", m.enclosures_are_nested
            ),
            _from_upper_problem(
                "the enclosure of ξ*_N shrinks from N to N + 1", m.enclosures_shrink
            ),
        ],
    ),
    "theorem1": Statement(
        "Theorem 1",
        "the recursion gives ξ*",
        [
            identity("ξ* obeys the recursion", on_limit(m.recursion)),
            identity("R*_j = B − Σξ*", on_limit(m.balance)),
            # Two ways to see that ξ* spends all. Only the second suits every rate.
            bound(
                "Σξ* = B, by the paper's rate's bound R*_j < B(1 − ξ*_1/B)^j",
                on_limit(m.geometric_remainder),
                IN_ENERGY,
            )._replace(applies=lambda constants: constants.has_papers_rate),
            bound(
                "Σξ* = B, as r′(ξ*_j) < r(x)/x with x = R*_(j−1)/(w + 1/p)",
                on_limit(m.never_stalls),
                IN_OTHER_UNIT,
            ),
            inequality("ξ*_j > 0", on_limit(m.positive), IN_ENERGY),
            inequality("ξ*_j > ξ*_(j+1)", on_limit(m.decreasing), IN_ENERGY),
            inequality("ξ*_j < R*_j/w", on_limit(m.below_even_spread), IN_ENERGY),
            # That no other sequence will do is tried with one first allocation on each side.
            inequality(
                f"from ξ*_1 + {NUDGE:.4%}, the recursion overdraws the battery",
                on_limit(m.overdraws_from_above),
                IN_OTHER_UNIT,
            ),
            inequality(
                f"from ξ*_1 − {NUDGE:.4%}, the recursion dies out with energy left",
                on_limit(m.dies_out_from_below),
                IN_OTHER_UNIT,
            ),
        ],
    ),
    "companion": Statement(
        "Companion",
        "R*_j/(w + q/p) < ξ*_j",
        [_from_upper_problem("R*_j/(w + q/p) < ξ*_j", on_limit(m.above_mean_spread))],
        is_ours=True,
    ),
}


def main_statements() -> dict[str, list[Check]]:
    """Return what the solver's solutions must show: the three main statements, in their order."""
    numbered = sorted((entry.main, name) for name, entry in STATEMENTS.items() if entry.main)
    return {
        name: [STATEMENTS[name].checks[0], *STATEMENTS[name].solver_checks] for _, name in numbered
    }


def checks_on(method: str) -> dict[str, list[Check]]:
    """Return the checks of each statement for a method. For "solver", they omit the main ones."""
    checks = {
        name: entry.checks[1:] if method == "solver" and entry.main else entry.checks
        for name, entry in STATEMENTS.items()
    }
    return {name: parts for name, parts in checks.items() if parts}


def judge_claims(
    evidence: Evidence, method: str, n_max: int, checks: Mapping[str, list[Check]] | None = None
) -> list[Claim]:
    """Return the verdicts on one method's evidence, for these checks or else for `checks_on` it.

    `method` is "kkt", whose balls alone are rigorous, "convex" or "solver".
    """
    covered = len(evidence.finite) - 1
    stops_at = covered if covered < n_max else None

    def judged(check: Check) -> Part | None:
        if not check.applies(evidence.constants):
            return not_applicable(check.text, check.kind)
        margins = check.margins(evidence)
        return judge(check.text, check.kind, margins, rigorous=method == "kkt", stops_at=stops_at)

    claims = []
    for name, its_checks in (checks or checks_on(method)).items():
        if parts := [part for part in map(judged, its_checks) if part]:
            claims.append(combine(name, method, parts))
    return claims
