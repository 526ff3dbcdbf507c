"""The numbers and verdicts of a check, apart from their wording."""

from dataclasses import dataclass

from lookahead.paper.checks.comparison import Comparison
from lookahead.paper.checks.verdicts import Claim
from lookahead.system import System, describe


@dataclass(frozen=True, repr=False)
class Findings:
    """What a check of one system found.

    Attributes:
        system, n_max, solver: What was checked, as given to `check_claims`.
        precision: The bits of each number in the proofs.
        throughput_enclosure: An interval that is proved to hold Γ*, as the text "[middle +/-
            radius]".
        xi_enclosures: The same for each of the first `n_max` spends of ξ*.
        claims: A `Claim` for each statement and route.
        comparison: A `Comparison` of the routes for each N.
        solver_claims: A `Claim` for each of the three checks, on the conic solver's own points.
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

    @property
    def ok(self) -> bool:
        """No claim is violated and the routes agree. Claims may still be unresolved."""
        agree = all(row.agrees for row in self.comparison)
        claims = (*self.claims, *self.solver_claims)
        return agree and all(claim.verdict != "violated" for claim in claims)

    @property
    def scope(self) -> str:
        """Exactly what a verdict covers."""
        return (
            f"Verdicts cover {describe(self.system)} (as float64 values), N = 1…{self.n_max} and "
            f"the first {self.n_max} terms of ξ*. They do not prove a statement in general."
        )
