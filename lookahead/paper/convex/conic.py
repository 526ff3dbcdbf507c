"""Hand a problem to SCS or Clarabel, and keep what it returns: the raw answer."""

import math
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import cvxpy as cp
import numpy as np

from lookahead._support.validate import Array
from lookahead.errors import InputError, SolverError, first_paragraph
from lookahead.paper.convex.scaling import (
    Guess,
    Outline,
    even_guess,
    first_guess,
    next_guess,
    scale,
)
from lookahead.paper.convex.terms import Stated

SOLVERS = ("SCS", "CLARABEL")
# The accuracy that SCS is asked for in the scaled problem, which it can reach from version 3.4.
# Clarabel keeps its own, which is 1e-8.
SCS_TOLERANCE = 1e-13
# SCS runs in rounds of this many iterations. Each round is scaled by the answer of the one before.
SCS_ITERATIONS, SCS_ROUNDS = 1000, 6
# Once its residual is below this, a round that does not halve it is the last.
SCS_STALLED = 1e-11
CLARABEL_ITERATIONS = 200
SCS_INTERRUPTED = -5

# CVXPY keeps global state while it compiles, and SCS swaps the handler of Ctrl-C while it runs.
_solver_lock = threading.Lock()


@dataclass(frozen=True)
class RawAnswer:
    """What the solver returned, in the units of the problem as stated.

    multipliers: one for each row of the linear constraints, for the core of the objective.
    other_duals: the same for each constraint that is not linear, by its place in the problem.
    capped: whether it was stopped at its limit of iterations.
    residual: the largest of SCS's own measures of how far it is from converged.
    """

    xi: Array
    throughput: float
    multipliers: Array
    other_duals: dict[int, Array]
    status: str
    iterations: int
    capped: bool
    residual: float


class _Muted:
    """Standard output, less what one thread prints."""

    def __init__(self, stream: Any) -> None:
        self.stream = stream
        self.muted_thread: int | None = threading.get_ident()

    def write(self, text: str) -> int:
        if self.stream is None or threading.get_ident() == self.muted_thread:
            return len(text)
        return self.stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)


@contextmanager
def _without_chatter() -> Iterator[None]:
    """SCS prints warnings even when told to be quiet. Drop them, but not other threads' output."""
    muted = _Muted(sys.stdout)
    sys.stdout = muted
    try:
        yield
    finally:
        muted.muted_thread = None
        if sys.stdout is muted:  # otherwise another thread has put its own stream there
            sys.stdout = muted.stream


def solver_name(solver: str) -> str:
    name = str(solver).upper()
    if name not in SOLVERS:
        raise InputError(f"solver must be SCS or Clarabel, not {solver!r}")
    return name


def _run(problem: cp.Problem, solver: str, options: dict[str, Any]) -> Any:
    """The three steps of `problem.solve`, without its warning that repeats the status.

    Silencing that warning would mean changing the filters of the whole process.
    """
    try:
        data, chain, inverse = problem.get_problem_data(solver, solver_opts=options)
        with _without_chatter():
            result = chain.solve_via_data(problem, data, solver_opts=options)
    except (cp.SolverError, cp.error.ParameterError, ValueError) as error:
        raise InputError(
            f"{solver} cannot take this model; check its constraints: {first_paragraph(error)}"
        ) from None
    if solver == "SCS" and result["info"]["status_val"] == SCS_INTERRUPTED:
        raise KeyboardInterrupt
    return chain.invert(result, inverse)


def solve_conic(stated: Stated, outline: Outline, solver: str) -> RawAnswer:
    """The solver's answer to one problem."""
    with _solver_lock:
        answer = (_with_scs if solver == "SCS" else _with_clarabel)(stated, outline)
    if answer is None:
        raise SolverError(f"{solver} returned no point; try the other solver")
    return answer


def _with_scs(stated: Stated, outline: Outline) -> RawAnswer | None:
    """The first round that converges, or else the one with the smallest residual."""
    options = {"eps": SCS_TOLERANCE, "max_iters": SCS_ITERATIONS}
    guess, rounds, least = first_guess(outline), [], math.inf
    for _ in range(SCS_ROUNDS):
        answer = _attempt(stated, outline, guess, "SCS", options)
        if answer is None:
            guess = even_guess(outline)
            continue
        rounds.append(answer)
        has_stalled = least < min(SCS_STALLED, 2 * answer.residual)
        if answer.status == cp.OPTIMAL or has_stalled:
            break
        least = min(least, answer.residual)
        guess = next_guess(outline, stated, answer.xi, answer.multipliers)
    if not rounds:
        return None
    best = min(rounds, key=lambda answer: (answer.status != cp.OPTIMAL, answer.residual))
    return replace(best, iterations=sum(answer.iterations for answer in rounds))


def _with_clarabel(stated: Stated, outline: Outline) -> RawAnswer | None:
    """Clarabel gets every slot scaled alike.

    The late spends then weigh less than its tolerance. It can get them wrong, and still call its
    answer optimal.
    """
    guess = even_guess(outline)
    ways_to_get_a_point: list[dict[str, Any]] = [
        {},
        {"max_step_fraction": 0.7},
        {"accept_unknown": True},
        {"accept_unknown": True, "max_iter": 10},
    ]
    for settings in ways_to_get_a_point:
        options = {"max_iter": CLARABEL_ITERATIONS} | settings
        if answer := _attempt(stated, outline, guess, "CLARABEL", options):
            return answer
    return None


def _attempt(
    stated: Stated, outline: Outline, guess: Guess, solver: str, options: dict[str, Any]
) -> RawAnswer | None:
    """One run of the solver, with its answer in the stated units, or None if it gave no point."""
    cap = options["max_iters" if solver == "SCS" else "max_iter"]
    scaled = scale(stated, outline, guess)
    solution = _run(scaled.problem, solver, options)
    if solution.status == cp.INFEASIBLE:
        raise InputError("no spends meet all of the constraints: relax them")
    if solution.status not in cp.settings.SOLUTION_PRESENT:
        return None
    duals = [np.ravel(solution.dual_vars[constraint.id], "F") for constraint in scaled.linear]
    iterations = int(solution.attr[cp.settings.NUM_ITERS])
    answer = RawAnswer(
        xi=scaled.units * np.ravel(solution.primal_vars[scaled.spends.id]),
        throughput=stated.offset + stated.factor * float(solution.opt_val),
        multipliers=np.concatenate([[], *duals]) / scaled.divisors,
        other_duals={
            place: np.asarray(solution.dual_vars[constraint.id], dtype=float)
            for place, constraint in scaled.others.items()
        },
        status=solution.status,
        iterations=iterations,
        residual=_scs_residual(solution) if solver == "SCS" else math.nan,
        capped=solution.status != cp.OPTIMAL and iterations >= cap,
    )
    is_finite = np.isfinite([*answer.xi, *answer.multipliers, answer.throughput]).all()
    return answer if is_finite else None


def _scs_residual(solution: Any) -> float:
    report = solution.attr[cp.settings.EXTRA_STATS]["info"]
    return max(abs(report[name]) for name in ("res_pri", "res_dual", "gap"))
