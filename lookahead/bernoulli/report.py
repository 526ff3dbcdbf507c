"""Gather each route's evidence for N = 1…n_max, judge the claims, and compare the routes."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from flint import arb, ctx

from lookahead import validate
from lookahead.bernoulli.balls import Constants, Enclosure, Evidence
from lookahead.bernoulli.claims import judge_claims
from lookahead.bernoulli.convex import ConvexSolution, largest_n, solve_within
from lookahead.bernoulli.enclosure import bits_needed, enclose_finite, enclose_limit
from lookahead.bernoulli.kkt import solve_kkt
from lookahead.bernoulli.objective import parameters
from lookahead.bernoulli.verdicts import Claim
from lookahead.errors import InputError
from lookahead.system import System, describe

MAX_N = 500
DOUBLINGS = 2

# Wraps the N of one stage, with the stage's name; `rich.progress.track` is one.
Progress = Callable[[Sequence[int], str], Iterable[int]]


@dataclass(frozen=True)
class Comparison:
    """The two routes at one N. Errors are the largest over the entries, as shares of B.

    throughput, leftover: 𝒯*_N and B^(N); each `…_enclosure` is its rigorous ball, as text.
    raw_error, refined_error: the convex route's distance from the KKT route.
    error_bound: the largest entry of the convex route's own `.error`.
    agrees: whether both routes, within the errors they state, meet the enclosure.
    """

    n: int
    throughput: float
    leftover: float
    throughput_enclosure: str
    leftover_enclosure: str
    status: str
    iterations: int
    raw_error: float
    refined_error: float
    error_bound: float
    agrees: bool


@dataclass(frozen=True, repr=False)
class Report:
    """The verdicts on the paper's statements for one system.

    precision: the bits that the enclosures were computed with.
    throughput_enclosure, xi_enclosures: rigorous balls around Γ* and ξ*_1…ξ*_n_max, as text.
    """

    system: System
    n_max: int
    solver: str
    precision: int
    throughput_enclosure: str
    xi_enclosures: tuple[str, ...]
    claims: tuple[Claim, ...]
    comparison: tuple[Comparison, ...]

    @property
    def ok(self) -> bool:
        """No claim is violated and the routes agree. Claims may still be unresolved."""
        agree = all(row.agrees for row in self.comparison)
        return agree and all(claim.verdict != "violated" for claim in self.claims)

    @property
    def scope(self) -> str:
        """Exactly what a verdict covers."""
        return (
            f"Verdicts cover {describe(self.system)} (as float64 values), N = 1…{self.n_max} and "
            f"the first {self.n_max} terms of ξ*. They do not prove a statement in general."
        )

    def __repr__(self) -> str:
        lines = [f"{claim.id:<11} {claim.route:<7} {claim.verdict}" for claim in self.claims]
        return "\n".join([f"Report(ok={self.ok})", *lines, self.scope])


def check_routes(
    system: System, n_max: int, solver: str, precision: int | None, progress: Progress
) -> Report:
    """The statements from Lemma 2 on, on both routes."""
    p, _ = parameters(system)
    if not 1 <= system.window < math.inf:
        raise InputError(
            f"the paper's statements need a finite window of 1 or more, not {system.window}"
        )
    n_max = validate.whole("n_max", n_max, 1, MAX_N)
    if precision is None:
        ladder = [bits_needed(p, system.window, n_max + 1) << i for i in range(DOUBLINGS + 1)]
    else:
        ladder = [validate.whole("precision", precision, 16, 100_000)]

    sizes = range(1, min(n_max + 1, largest_n(p)) + 1)
    solutions = [_solve(system, n, solver) for n in progress(sizes, "CVXPY")]
    for bits in ladder:
        with ctx.workprec(bits):
            rigorous = kkt_evidence(system, n_max, progress)
            claims = judge_claims(rigorous, "kkt", n_max)
        if all(claim.verdict != "unresolved" for claim in claims):
            break
    with ctx.workprec(128):
        floats = convex_evidence(system, solutions, rigorous.target)
        claims += judge_claims(floats, "convex", n_max)
        constant = floats.constants.short_cycles()
        return Report(
            system=system,
            n_max=n_max,
            solver=solutions[0].solver,
            precision=bits,
            throughput_enclosure=(constant + rigorous.limit.value).str(25),
            xi_enclosures=tuple(ball.str(25) for ball in rigorous.limit.xi[:n_max]),
            claims=tuple(claims),
            comparison=tuple(
                _compare(system, solution, balls, constant)
                for solution, balls in zip(solutions, rigorous.finite[:n_max], strict=False)
            ),
        )


def _solve(system: System, n: int, solver: str) -> ConvexSolution:
    # Past N ≈ 25 no number of iterations lets SCS see the tail, and a report makes many solves.
    return solve_within(system, n, solver, 20_000 if n <= 20 else max(25, 40_000_000 // n**3))


def kkt_evidence(system: System, n_max: int, progress: Progress) -> Evidence:
    k = Constants(system)
    finite = [enclose_finite(k, n) for n in progress(range(1, n_max + 2), f"Arb, {ctx.prec} bits")]
    limit = enclose_limit(k, n_max + 1)
    return Evidence(k, finite, limit, limit)


def convex_evidence(
    system: System, solutions: Sequence[ConvexSolution], target: Enclosure
) -> Evidence:
    k = Constants(system)
    limit = _convex_limit(system, k, len(solutions), solutions[0].solver)
    return Evidence(k, [_as_balls(k, solution) for solution in solutions], limit, target)


def _balls(values: Iterable[float], radii: Iterable[float]) -> list[arb]:
    return [arb(value, radius) for value, radius in zip(values, radii, strict=True)]


def _as_balls(k: Constants, solution: ConvexSolution) -> Enclosure:
    xi = _balls(solution.xi, solution.error)
    remaining = _balls(solution.remaining, solution.remaining_error)
    return Enclosure(xi, remaining, k.values(xi, remaining)[-1])


def _convex_limit(system: System, k: Constants, n: int, solver: str) -> Enclosure:
    """ξ* from CVXPY alone: a much longer ξ^(M), widened by how far it can be from the limit.

    ξ^(M) is within ε_M of the best throughput, and each term of 𝒯_∞ curves at least as much as
    it does at a full battery, so a term of weight a can be off by √(2ε_M/(a·|r″(B)|)) at most.
    """
    p, snr = parameters(system)
    m = min(largest_n(p), n + math.ceil(-2 * math.log(1e14 * (1 + snr)) / math.log1p(-p)))
    far = _as_balls(k, _solve(system, m, solver))
    gap = k.gap_bound(m)
    curvature = k.bits * (k.gamma * k.marginal(k.battery)) ** 2
    xi, remaining = [], []
    for j in range(n):
        off = arb(0, 1) * (2 * gap / (k.weight * k.q**j * curvature)).sqrt()
        xi.append(far.xi[j] + off)
        remaining.append(far.remaining[j] + off * (k.w / k.p).sqrt())
    return Enclosure(xi, remaining, far.value.union(far.value + gap))


def _compare(system: System, convex: ConvexSolution, balls: Enclosure, constant: arb) -> Comparison:
    kkt = solve_kkt(system, convex.xi.size)
    throughput = constant + balls.value
    both = np.array([kkt.throughput, convex.throughput])
    stated = [
        (_balls(convex.xi, convex.error), balls.xi),
        (_balls(convex.remaining, convex.remaining_error), balls.remaining),
        (_balls(kkt.xi, 1e-10 * kkt.xi + 1e-280), balls.xi),
        (_balls(both, 1e-12 * both), [throughput] * 2),
    ]
    return Comparison(
        n=kkt.xi.size,
        throughput=kkt.throughput,
        leftover=float(kkt.remaining[-1]),
        throughput_enclosure=throughput.str(25),
        leftover_enclosure=balls.remaining[-1].str(25),
        status=convex.status,
        iterations=convex.iterations,
        raw_error=float(np.abs(convex.raw_xi - kkt.xi).max()) / system.battery,
        refined_error=float(np.abs(convex.xi - kkt.xi).max()) / system.battery,
        error_bound=float(convex.error.max()) / system.battery,
        agrees=all(a.overlaps(b) for ours, true in stated for a, b in zip(ours, true, strict=True)),
    )
