"""The convex route: hand 𝒯_N to a conic solver, keep its answer, and refine it.

Nothing here knows the KKT recursion, so the two routes check each other.
"""

import contextlib
import io
import math
import warnings
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from lookahead import validate
from lookahead.bernoulli.model import state_problem
from lookahead.bernoulli.objective import Solution, objective, parameters, tail_weight
from lookahead.bernoulli.refine import refine
from lookahead.errors import InputError, SolverError
from lookahead.system import System
from lookahead.validate import Array, frozen

MAX_N = 1000
SMALLEST_WEIGHT = 1e-250


@dataclass(frozen=True, eq=False, repr=False)
class ConvexSolution(Solution):
    """The refined maximiser, and the conic solver's own answer.

    error, remaining_error: bounds on the error of each entry of `xi` and of `remaining`.
    raw_xi: the solver's point, untouched, so entries can be slightly negative.
    lam, mu: the solver's multipliers λ of Σξ ≤ B and μ_j of ξ_j ≥ 0, in bits per slot per
        unit of energy.
    solver, status, iterations: which solver, what CVXPY says of its answer, and its effort.
    """

    error: Array
    remaining_error: Array
    raw_xi: Array
    lam: float
    mu: Array
    solver: str
    status: str
    iterations: int


def largest_n(p: float) -> int:
    """The largest N the route takes: past it the last weight q^N leaves no room in a float."""
    return min(MAX_N, int(math.log(SMALLEST_WEIGHT) / math.log1p(-p)))


def solve_convex(system: System, n: int, solver: str = "SCS") -> ConvexSolution:
    """The maximiser of 𝒯_N for N = `n` through CVXPY, with `solver` "SCS" or "Clarabel".

    Limits: those of `solve_kkt`, a finite window, n ≤ 1,000 and q^n ≥ 1e-250.
    """
    n = validate.whole("n", n, 1, MAX_N)
    return solve_within(system, n, solver, scs_iterations=min(20_000, 1_000_000 // n))


def solve_within(system: System, n: int, solver: str, scs_iterations: int) -> ConvexSolution:
    """`solve_convex` with a given cap on SCS, which changes the raw answer and not the refined."""
    p, snr = parameters(system)
    if system.window == math.inf:
        raise InputError("with an infinite window 𝒯_N does not depend on ξ: use the KKT route")
    if n > largest_n(p):
        raise InputError(
            f"at p = {p:g} the convex route takes n up to {largest_n(p)}, not {n}, "
            "because the weights q^n underflow: lower n or use the KKT route"
        )
    name = str(solver).upper()
    problem = _solve_conic((p, snr, int(system.window), n), name, scs_iterations)
    raw = np.array(problem.variables()[0].value)
    mu, lam = (np.array(constraint.dual_value) for constraint in problem.constraints)
    try:
        with np.errstate(over="raise", divide="raise", invalid="raise"):
            refined = refine(problem.objective.expr, raw)
    except (FloatingPointError, np.linalg.LinAlgError):
        raise SolverError("the refinement left the range of floats; use the KKT route") from None

    battery = system.battery
    price = tail_weight(p, system.window) / battery
    xi, remaining, error, remaining_error = (frozen(shares * battery) for shares in refined)
    return ConvexSolution(
        xi=xi,
        remaining=remaining,
        throughput=objective(system, xi / max(1.0, xi.sum() / battery)),
        error=error,
        remaining_error=remaining_error,
        raw_xi=frozen(raw * battery),
        lam=float(lam) * price,
        mu=frozen(mu.reshape(n) * price),
        solver=name,
        status=problem.status,
        iterations=int(problem.solver_stats.num_iters),
    )


def _attempts(solver: str, scs_iterations: int) -> list[dict[str, Any]]:
    """Settings to try in turn until the solver returns a point. Each caps the iterations."""
    if solver == "SCS":
        return [
            {"eps": 1e-10, "max_iters": scs_iterations},
            {"eps": 1e-4, "max_iters": 1000, "acceleration_lookback": 0},
            {"eps": 1e-2, "max_iters": 3000, "normalize": False},
        ]
    if solver == "CLARABEL":
        return [{"max_iter": cap, "accept_unknown": True} for cap in (200, 10)]
    raise InputError(f"solver must be SCS or Clarabel, not {solver!r}")


def _solve_conic(model: tuple[float, float, int, int], solver: str, cap: int) -> cp.Problem:
    for options in _attempts(solver, cap):
        problem = state_problem(*model)
        printed = io.StringIO()
        with warnings.catch_warnings(), contextlib.redirect_stdout(printed):
            # This warning repeats `status`, which the result carries.
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            # CVXPY evaluates the logs at the solver's point, which may lie outside their domain.
            with np.errstate(all="ignore"), contextlib.suppress(cp.SolverError):
                problem.solve(solver=solver, **options)
        if "interrupted" in printed.getvalue():  # SCS catches Ctrl-C and only prints it
            raise KeyboardInterrupt
        values = [problem.variables()[0].value, *(c.dual_value for c in problem.constraints)]
        if all(value is not None and np.isfinite(value).all() for value in values):
            return problem
    raise SolverError(f"{solver} returned no point; try the other solver or the KKT route")
