"""Hand a problem to SCS or Clarabel, and keep the solver's own answer."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from lookahead.bernoulli.scaling import Scaled, scale, split_objective
from lookahead.errors import InputError, SolverError, first_line
from lookahead.validate import Array

# The accuracy that each solver is asked for, in the scaled problem.
TOLERANCES = {"SCS": 1e-10, "CLARABEL": 1e-8}
SCS_INTERRUPTED = -5

# CVXPY keeps global state while it compiles, and SCS swaps the handler of Ctrl-C while it runs.
_solver_lock = threading.Lock()


@dataclass(frozen=True)
class RawAnswer:
    """What the solver returned, in the units of the problem as stated.

    multipliers: an array for each of the problem's constraints.
    """

    xi: Array
    throughput: float
    multipliers: list[Array]
    status: str
    iterations: int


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
    if name not in TOLERANCES:
        raise InputError(f"solver must be SCS or Clarabel, not {solver!r}")
    return name


def _attempts(solver: str, scs_iterations: int) -> list[dict[str, Any]]:
    """Settings to try in turn until the solver returns a point. Each caps the iterations."""
    if solver == "SCS":
        return [
            {"eps": TOLERANCES[solver], "max_iters": scs_iterations},
            {"eps": 1e-4, "max_iters": 1000, "acceleration_lookback": 0},
            {"eps": 1e-2, "max_iters": 3000, "normalize": False},
        ]
    return [
        {"max_iter": 200},
        {"max_iter": 200, "max_step_fraction": 0.7},
        {"max_iter": 200, "accept_unknown": True},
        {"max_iter": 10, "accept_unknown": True},
    ]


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
            f"{solver} cannot take this model; check its constraints: {first_line(error)}"
        ) from None
    if solver == "SCS" and result["info"]["status_val"] == SCS_INTERRUPTED:
        raise KeyboardInterrupt
    return chain.invert(result, inverse)


def solve_conic(problem: cp.Problem, battery: float, solver: str, scs_iterations: int) -> RawAnswer:
    with _solver_lock:
        for attempt, options in enumerate(_attempts(solver, scs_iterations)):
            scaled = scale(problem, battery)
            solution = _run(scaled.problem, solver, options)
            if solution.status == cp.INFEASIBLE:
                raise InputError("no spends meet all of the constraints: relax them")
            if solution.status in cp.settings.SOLUTION_PRESENT:
                # A later attempt asks SCS for less, so its "optimal" would say too much.
                status = cp.OPTIMAL_INACCURATE if attempt and solver == "SCS" else solution.status
                answer = _unscale(problem, battery, scaled, solution, status)
                if np.isfinite([*answer.xi, answer.throughput]).all():
                    return answer
    raise SolverError(f"{solver} returned no point; try the other solver or the KKT route")


def _unscale(
    problem: cp.Problem, battery: float, scaled: Scaled, solution: Any, status: str
) -> RawAnswer:
    offset, factor, _ = split_objective(problem)
    multipliers = [
        factor * np.ravel(solution.dual_vars.get(constraint.id, np.nan)) / np.ravel(divisor, "F")
        for constraint, divisor in zip(scaled.problem.constraints, scaled.divisors, strict=True)
    ]
    return RawAnswer(
        xi=battery * np.ravel(solution.primal_vars[scaled.share.id]),
        throughput=offset + factor * float(solution.opt_val),
        multipliers=multipliers,
        status=status,
        iterations=int(solution.attr[cp.settings.NUM_ITERS]),
    )
