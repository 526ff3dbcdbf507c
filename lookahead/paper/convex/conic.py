"""Call `problem.solve` with SCS or Clarabel, quietly and safely from any thread."""

import inspect
import signal
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from lookahead._support.validate import Array
from lookahead.errors import InputError, first_paragraph
from lookahead.paper.cvxpy_internals import Interrupted, QuietProblem

# Each solver's name for its limit on iterations.
ITERATION_LIMITS = {"SCS": "max_iters", "CLARABEL": "max_iter"}
# A solution with a residual below this is more accurate than a plain solve, whatever its status.
CONVERGED_RESIDUAL = 1e-9
MOST_INTERRUPTS = 1000

# CVXPY keeps global state while it compiles, and SCS swaps the handler of Ctrl-C while it runs.
_solver_lock = threading.RLock()


class Solver(NamedTuple):
    """A solver's name in CVXPY, and the options for it."""

    name: str
    options: dict[str, Any]

    def with_defaults(self, **defaults: Any) -> "Solver":
        """Return the same solver with these options too, where it has none of that name."""
        return Solver(self.name, defaults | self.options)


@dataclass(frozen=True)
class SolverSolution:
    """What the conic solver returned.

    Attributes:
        multipliers: One for each row of the linear constraints.
        other_duals: The multipliers of each other constraint, by its index in the model.
        capped: Whether the solver was stopped at its limit of iterations.
        converged: Whether the solver met its tolerance, or came close to it.
    """

    xi: Array
    throughput: float
    multipliers: Array
    other_duals: dict[int, Array]
    solver: str
    status: str
    iterations: int
    capped: bool
    converged: bool
    stages: int = 1


def solver_name(solver: str) -> str:
    name = str(solver).upper()
    if name not in ITERATION_LIMITS:
        raise InputError(f"solver must be SCS or Clarabel, not {solver!r}")
    return name


def checked_solver(solver: str, options: Mapping[str, Any] | None) -> Solver:
    """Return the solver with the user's options, after trying them on a problem in one variable."""
    name = solver_name(solver)
    if not isinstance(options, Mapping | None):
        raise InputError('solver_options must be a dictionary, such as {"max_iters": 5000}')
    if options:
        x = cp.Variable()
        try:
            run(cp.Minimize(x), [x >= 1], Solver(name, {**options, "verbose": False}))
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(
                f"{name} refuses these solver_options: {first_paragraph(error)}. See its manual "
                "for their names and ranges"
            ) from None
    return Solver(name, dict(options or {}))


def run(objective: Any, constraints: list[cp.Constraint], solver: Solver) -> QuietProblem:
    """Solve a problem, and return it. Its status is None if the solver failed."""
    problem = QuietProblem(objective, constraints)
    with _solver_lock, np.errstate(all="ignore"):
        for _ in range(MOST_INTERRUPTS):
            try:
                with nullcontext() if solver.options.get("verbose") else _without_scs_output():
                    problem.solve(solver.name, **{"ignore_dpp": True} | solver.options)
                break
            except cp.SolverError:
                break
            except Interrupted:
                pass
            _forward_interrupt()  # if the program survives it, the solve starts again
    return problem


def outcome(problem: QuietProblem, solver: Solver) -> dict[str, Any]:
    """Return the fields of a `SolverSolution` that say how this solve ended."""
    is_optimal = problem.status == cp.OPTIMAL
    limit = solver.options[ITERATION_LIMITS[solver.name]]
    return {
        "solver": solver.name,
        "status": problem.status,
        "iterations": problem.iterations,
        "capped": not is_optimal and problem.iterations >= limit,
        "converged": is_optimal or problem.residual < CONVERGED_RESIDUAL,
    }


def dual_of(constraint: cp.Constraint) -> Array:
    """Return a constraint's `dual_value`. A cone has several parts, which are put in one row."""
    dual = constraint.dual_value
    if isinstance(dual, list):
        return np.concatenate([np.ravel(part, order="F") for part in dual])
    return np.full(constraint.shape, np.nan) if dual is None else np.asarray(dual)


def _forward_interrupt() -> None:
    """Send the Ctrl-C that SCS caught to the main thread, where the program's handler runs."""
    main = threading.main_thread().ident
    if main is not None and hasattr(signal, "pthread_kill"):
        signal.pthread_kill(main, signal.SIGINT)
    else:
        signal.raise_signal(signal.SIGINT)


class _FilteredOutput:
    """Standard output, without what SCS prints in one thread."""

    def __init__(self, stream: Any) -> None:
        self.stream = stream
        self.thread: int | None = threading.get_ident()

    def write(self, text: str) -> int:
        caller = getattr(getattr(inspect.currentframe(), "f_back", None), "f_globals", {})
        is_scs = caller.get("__package__") == "scs" and threading.get_ident() == self.thread
        return len(text) if is_scs or self.stream is None else self.stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)


@contextmanager
def _without_scs_output() -> Iterator[None]:
    """Drop the warnings that SCS prints even when it is told to be quiet."""
    sys.stdout = filtered = _FilteredOutput(sys.stdout)
    try:
        yield
    finally:
        filtered.thread = None
        if sys.stdout is filtered:  # otherwise another thread has put its own stream there
            sys.stdout = filtered.stream
