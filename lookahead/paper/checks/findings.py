"""The numbers and verdicts of a check, apart from their wording. They load without CVXPY or Arb."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum

from lookahead.system import System, describe

# The verdicts, from the weakest to the strongest.
VERDICTS = ("violated", "unresolved", "holds", "proved")
# The verdict on a part that is particular to the paper's rate, when another rate is checked.
NOT_APPLICABLE = "not applicable"
# A solver's allocation is right if it is within this fraction of the true one.
ALLOCATION_ERROR = 1e-3
METHOD_NAMES = {"kkt": "recursion", "solver": "solver's solution", "convex": "refined solution"}


class MarginScale(Enum):
    """What a margin is divided by, so that it can be compared between systems."""

    ENERGY = "B"
    THROUGHPUT = "T"  # p·q^w·r(B), the scale of the part of 𝒯_N that depends on the sequence
    ERROR = "error"  # an identity's error is free of units, and is tighter the larger it is
    OTHER = "other"  # a margin in any other unit, which is not compared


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
    """One of the paper's statements, by one method.

    It also has the fields of its weakest `Part`: the one with the weakest verdict, resolved least
    far, by the smallest margin.

    Attributes:
        id: The statement, such as "lemma8".
        route: The method. It is "kkt" for the recursion, "solver" for the conic solver's own
            solutions, or "convex" for those solutions once Newton's method has refined them.
        parts: The verdict on each of its inequalities and identities.
    """

    id: str
    route: str
    parts: tuple[Part, ...]


def combine(name: str, method: str, parts: Sequence[Part]) -> Claim:
    """Return the verdict on a statement, which is that of the weakest of its parts that apply."""

    def strength(part: Part) -> tuple[int, int, Decimal]:
        margin = Decimal(0 if part.margin_text == "unknown" else part.margin_text)
        return VERDICTS.index(part.verdict), part.resolved_to or 0, margin

    applicable = (part for part in parts if part.verdict != NOT_APPLICABLE)
    weakest = min(applicable, key=strength, default=parts[0])
    return Claim(**vars(weakest), id=name, route=method, parts=tuple(parts))


@dataclass(frozen=True)
class Comparison:
    """The two methods at one N. A distance or an error is the largest over j ≤ N, divided by B.

    Attributes:
        throughput, leftover: 𝒯*_N and B^(N). Each `…_enclosure` is its proved ball, as text.
        distance: The distance of ξ^(N) from ξ*.
        raw_error, refined_error: The distance from the recursion of the conic solver's own
            solution, and of that solution once Newton's method has refined it.
        raw_value_error: How far the solver's value is from 𝒯*_N, in bits per slot.
        raw_spend_error: The largest error of one of the solver's allocations, relative to itself.
        raw_verdict: "right" if the solver's value is as good as its tolerance promises, and each
            of its allocations is within 0.1%. If not, "unconverged" where its status admits that.
            Where it claims "optimal", "imprecise" if only allocations are off, and else "wrong".
        capped: Whether the solver was stopped at its limit of iterations.
        stages: The number of problems that the solver was given.
        error_bound: The largest entry of the refined solution's `.error`.
        refined_agrees: Whether the refined solution and the recursion, within the errors that they
            state, meet the proved enclosure.
        agrees: Whether that is so, and the solver's solution is not "wrong".
        upper_throughput, upper_verdict: 𝒰*_N, and the `raw_verdict` on the upper problem.
    """

    n: int
    throughput: float
    leftover: float
    throughput_enclosure: str
    leftover_enclosure: str
    distance: float
    status: str
    iterations: int
    raw_error: float
    raw_value_error: float
    raw_verdict: str
    refined_error: float
    error_bound: float
    refined_agrees: bool
    agrees: bool
    raw_spend_error: float
    capped: bool
    stages: int = 1
    upper_throughput: float = math.nan
    upper_verdict: str = "right"


@dataclass(frozen=True, repr=False)
class Findings:
    """What a check of one system found.

    Attributes:
        system, n_max, solver: What was checked, as given to `check_claims`.
        precision: The bits of each number in the proofs.
        throughput_enclosure: An interval that is proved to hold Γ*, as the text "[middle +/-
            radius]".
        xi_enclosures: The same for each of the first `n_max` entries of ξ*.
        claims: A `Claim` for each of the paper's statements, by the recursion and on the refined
            solutions.
        comparison: A `Comparison` of the methods for each N.
        solver_claims: A `Claim` for each of the three main statements, on the conic solver's own
            solutions.
        other_claims: The paper's other statements on the solver's solutions, and by each method
            the inequality R*_j/(w + q/p) < ξ*_j. Its id is "companion", and it is not the paper's.
        tail_ratio: The factor ρ by which B^(N) falls in each step, once γB^(N) is small. The gap
            Γ* − 𝒯*_N then falls by (1 − p)·ρ². It is None for a rate of your own.
    """

    system: System
    n_max: int
    solver: str
    precision: int
    throughput_enclosure: str
    xi_enclosures: tuple[str, ...]
    claims: tuple[Claim, ...]
    comparison: tuple[Comparison, ...]
    solver_claims: tuple[Claim, ...] = ()
    other_claims: tuple[Claim, ...] = ()
    tail_ratio: float | None = None

    @property
    def ok(self) -> bool:
        """Whether no claim is violated and the methods do not contradict each other.

        Claims may still be unresolved.
        """
        agree = all(row.agrees for row in self.comparison)
        claims = (*self.claims, *self.solver_claims, *self.other_claims)
        return agree and all(claim.verdict != "violated" for claim in claims)

    @property
    def confirmed(self) -> bool:
        """Whether the check is `ok`, and the conic solver's own solutions bear it out.

        They match the recursion at every N, for both problems, and show the three main statements.
        """
        matches = [row.raw_verdict == row.upper_verdict == "right" for row in self.comparison]
        shown = all(claim.verdict == "holds" for claim in self.solver_claims)
        return self.ok and sum(matches) == self.n_max and shown

    @property
    def scope(self) -> str:
        """A sentence that says exactly what the verdicts cover."""
        return (
            f"Verdicts cover {describe(self.system)} (as float64 values), N = 1…{self.n_max} and "
            f"the first {self.n_max} terms of ξ*. They do not prove a statement in general."
        )
