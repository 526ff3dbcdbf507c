"""Gather each method's evidence for N = 1…n_max, judge the claims, and compare the methods."""

import math
from collections.abc import Sequence

from lookahead._support import validate
from lookahead._support.precision import working_precision
from lookahead._support.progress import Progress, silent
from lookahead.errors import InputError
from lookahead.paper.algorithm1 import algorithm1_policy, sequence_policy
from lookahead.paper.checks.claims import STATEMENTS, judge_claims, main_statements
from lookahead.paper.checks.comparison import compare
from lookahead.paper.checks.enclosure import Constants, Enclosure, bits_needed
from lookahead.paper.checks.evidence import (
    convex_evidence,
    kkt_evidence,
    solve_both,
    solver_evidence,
)
from lookahead.paper.checks.findings import Claim
from lookahead.paper.checks.lemma1 import check_lemma1
from lookahead.paper.checks.report import Report
from lookahead.paper.convex.conic import solver_name
from lookahead.paper.convex.solution import ConvexSolution
from lookahead.paper.kkt.recursion import tail_ratio
from lookahead.paper.kkt.solver import solve_kkt
from lookahead.paper.objective import parameters
from lookahead.system import Rate, System

LARGEST_N_MAX = 500
DOUBLINGS = 2  # the most times that the precision is doubled while a verdict is unresolved
FLOAT_BITS = 128  # ample for arithmetic on the convex method's floats


def check_claims(
    system: System,
    n_max: int,
    *,
    solver: str = "SCS",
    precision: int | None = None,
    progress: Progress | None = None,
    rate: Rate | None = None,
) -> Report:
    """Give a verdict on each of the paper's statements, by the KKT recursion and through CVXPY.

    The statements are Lemmas 1 to 9, Corollaries 1 to 3 and Theorem 1. The recursion encloses each
    maximiser by interval arithmetic, so there an inequality can be "proved". On CVXPY's solutions
    it "holds" if its margin exceeds their error. Lemma 1 is checked by running the policy in the
    simulator.

    The report is `ok` if nothing fails. It is `confirmed` only if the conic solver's own solutions
    also match the recursion at every N, and show the three main statements.

    A verdict covers this system and these N, and does not prove a statement in general. Margins of
    energy are in the battery's unit, and those of throughput in bits per slot.

    Args:
        system: A `System` within the limits of `solve_kkt`, with a finite window of 1 or more.
        n_max: Each N from 1 up to this is checked. It is at most 500.
        solver: "SCS" or "Clarabel", the conic solver that CVXPY calls.
        precision: The bits of each number in the proofs, from 16 to 100,000. By default they rise
            as needed.
        progress: A function `progress(items, stage)` that wraps each long loop, as
            `rich.progress.track` does.
        rate: Another rate in place of ½·log₂(1 + γa), as for `solve_kkt`.

    Returns:
        A `Report`.
    """
    return check_with_solutions(system, n_max, solver, precision, progress or silent, rate)[0]


def check_with_solutions(
    system: System,
    n_max: int,
    solver: str,
    precision: int | None,
    progress: Progress,
    rate: Rate | None = None,
) -> tuple[Report, Sequence[ConvexSolution]]:
    """Return the report, and also CVXPY's solutions so that a figure can show them."""
    p, _ = parameters(system)
    if not 1 <= system.window < math.inf:
        raise InputError(
            f"the paper's statements need a finite window of 1 or more, not {system.window}"
        )
    n_max, solver = validate.whole("n_max", n_max, 1, LARGEST_N_MAX), solver_name(solver)
    if precision is None:
        precisions = [bits_needed(p, system.window, n_max + 1) << i for i in range(DOUBLINGS + 1)]
    else:
        precisions = [validate.whole("precision", precision, 16, 100_000)]

    best = solve_kkt(system, rate=rate)
    policy = algorithm1_policy(system) if rate is None else sequence_policy(system, best)
    lemma1 = check_lemma1(system, policy, best.throughput, rate)

    solutions = solve_both(system, n_max, solver, rate, progress)
    finite, limit, claims, bits = _prove(system, n_max, precisions, progress, rate)
    with working_precision(FLOAT_BITS):
        constants = Constants(system, rate)
        claims += judge_claims(convex_evidence(constants, solutions, limit), "convex", n_max)
        solvers_own = solver_evidence(constants, solutions, limit)
        ours = [claim for claim in claims if STATEMENTS[claim.id].is_ours]
        short_cycles, comparison = constants.short_cycles(), []
        for n, (both, truth) in enumerate(zip(solutions[:-1], finite[:n_max], strict=False), 1):
            lower, upper = (solve_kkt(system, n, rate=rate, bound=b) for b in ("lower", "upper"))
            comparison.append(compare(constants, short_cycles, both, lower, upper, truth, limit))
        report = Report(
            system=system,
            n_max=n_max,
            solver=solver,
            precision=bits,
            throughput_enclosure=(short_cycles + limit.value).str(25),
            xi_enclosures=tuple(ball.str(25) for ball in limit.xi[:n_max]),
            claims=(lemma1, *(claim for claim in claims if claim not in ours)),
            comparison=tuple(comparison),
            solver_claims=tuple(judge_claims(solvers_own, "solver", n_max, main_statements())),
            other_claims=(*judge_claims(solvers_own, "solver", n_max), *ours),
            tail_ratio=tail_ratio(p, system.window) if rate is None else None,
        )
    return report, [both.lower for both in solutions[: len(comparison)]]


def _prove(
    system: System, n_max: int, precisions: list[int], progress: Progress, rate: Rate | None
) -> tuple[Sequence[Enclosure], Enclosure, list[Claim], int]:
    """Return the recursion's enclosures and verdicts,
    at the first precision that resolves them all.
    """
    for bits in precisions:
        with working_precision(bits):
            evidence = kkt_evidence(Constants(system, rate), n_max, progress)
            claims = judge_claims(evidence, "kkt", n_max)
        if all(claim.verdict != "unresolved" for claim in claims):
            break
    return evidence.finite, evidence.limit, claims, bits
