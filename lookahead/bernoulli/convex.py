"""The convex route: hand 𝒯_N to a conic solver, keep its answer, and refine it.

Nothing here knows the KKT recursion, so the two routes check each other.
"""

import warnings
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from lookahead import validate
from lookahead.bernoulli import model
from lookahead.bernoulli.arguments import MAX_N, Constraints
from lookahead.bernoulli.conic import RawAnswer, solve_conic, solver_name
from lookahead.bernoulli.objective import Solution, parameters
from lookahead.bernoulli.rates import NotSmooth, Rate, checked_rate, shannon
from lookahead.bernoulli.refine.interior import refine_constrained
from lookahead.bernoulli.refine.newton import refine_unconstrained
from lookahead.bernoulli.refine.reading import NotRefinable, RateRecorder, read
from lookahead.bernoulli.scaling import split_objective
from lookahead.errors import LookaheadWarning, SolverError
from lookahead.system import System
from lookahead.validate import Array, frozen

# The places of the paper's two constraints in the problem's list.
NONNEGATIVE, BUDGET = 0, 1


@dataclass(frozen=True, eq=False, repr=False)
class ConvexSolution(Solution):
    """The refined maximiser, and the conic solver's own answer beside it.

    Attributes:
        error, remaining_error: Bounds on the error of each entry of `xi` and of `remaining`.
        lam, mu: The multipliers λ of Σξ ≤ B and μ_j of ξ_j ≥ 0, in bits per slot per unit of
            energy.
        refined: If False, all of these are the solver's own, and the two errors are infinite.
        raw_xi, raw_throughput, raw_lam, raw_mu: The solver's own, untouched. A spend can be
            negative.
        solver, status, iterations: Which solver, what CVXPY says of its answer, and its effort.
    """

    error: Array
    remaining_error: Array
    lam: float
    mu: Array
    refined: bool
    raw_xi: Array
    raw_throughput: float
    raw_lam: float
    raw_mu: Array
    solver: str
    status: str
    iterations: int

    def _columns(self) -> dict[str, Any]:
        own = {f"{self.solver}'s own ξ": self.raw_xi}
        return super()._columns() | {"error of ξ": self.error} | own


def solve_convex(
    system: System,
    n: int,
    solver: str = "SCS",
    *,
    rate: Rate | None = None,
    constraints: Constraints | None = None,
) -> ConvexSolution:
    """Solve `convex_problem` with a conic solver, and refine its answer by Newton's method.

    Refinement needs affine constraints and a smooth, strictly concave rate. For any other model the
    result is the solver's own, with `refined` False and a warning.

    Args:
        system: A `System` within the limits of `solve_kkt`, with a finite window.
        n: The number N of spends, from 1 to 1,000, with (1 − p)^N at least 1e-250.
        solver: "SCS" or "Clarabel".
        rate: Another rate, as for `convex_problem`.
        constraints: More constraints, as for `convex_problem`.

    Returns:
        A `ConvexSolution`.
    """
    n = validate.whole("n", n, 1, MAX_N)
    scs_iterations = min(20_000, 1_000_000 // n)
    return solve_within(system, n, solver, scs_iterations, rate=rate, constraints=constraints)


def solve_within(
    system: System,
    n: int,
    solver: str,
    scs_iterations: int,
    *,
    rate: Rate | None = None,
    constraints: Constraints | None = None,
) -> ConvexSolution:
    """`solve_convex` with a given cap on SCS, which changes the raw answer and not the refined."""
    solver = solver_name(solver)
    recorder = RateRecorder(checked_rate(rate, parameters(system)[1]))
    problem = model.convex_problem(system, n, rate=recorder, constraints=constraints)
    raw = solve_conic(problem, system.battery, solver, scs_iterations)
    try:
        best = _refined(system, problem, recorder, raw)
    except (NotRefinable, NotSmooth) as error:
        cause = error.cause if isinstance(error, NotSmooth) else str(error)
        if rate is None and constraints is None:
            raise SolverError(f"{cause}; use the KKT route") from None
        message = (
            f"the answer is not refined, because {cause}. It is {solver}'s own ({raw.status}), "
            "and its late spends may be wrong"
        )
        warnings.warn(message, LookaheadWarning, stacklevel=3)
        best = _unrefined(system, raw)
    return ConvexSolution(
        **best,
        raw_xi=frozen(raw.xi),
        raw_throughput=raw.throughput,
        raw_lam=float(raw.multipliers[BUDGET][0]),
        raw_mu=frozen(raw.multipliers[NONNEGATIVE]),
        solver=solver,
        status=raw.status,
        iterations=raw.iterations,
    )


def _refined(system: System, problem: cp.Problem, recorder: RateRecorder, raw: RawAnswer) -> dict:
    program = read(problem, recorder, system.battery)
    found = None
    # With no window nothing is gained by keeping energy, so the budget always binds.
    if recorder.rate is shannon and system.window > 0:
        found = refine_unconstrained(program, raw.xi)
    found = found or refine_constrained(program, recorder.rate, parameters(system)[1], raw.xi)
    offset, factor, _ = split_objective(problem)
    return {
        "xi": frozen(found.xi),
        "remaining": frozen(found.remaining),
        "throughput": offset + factor * found.value,
        "error": frozen(found.error),
        "remaining_error": frozen(found.remaining_error),
        "lam": factor * float(found.multipliers[program.owners == BUDGET][0]),
        "mu": frozen(factor * found.multipliers[program.owners == NONNEGATIVE]),
        "refined": True,
    }


def _unrefined(system: System, raw: RawAnswer) -> dict:
    xi = frozen(np.maximum(raw.xi, 0))
    unknown = frozen(np.full(xi.size, np.inf))
    return {
        "xi": xi,
        "remaining": frozen(np.maximum(system.battery - np.cumsum(xi), 0)),
        "throughput": raw.throughput,
        "error": unknown,
        "remaining_error": unknown,
        "lam": float(raw.multipliers[BUDGET][0]),
        "mu": frozen(raw.multipliers[NONNEGATIVE]),
        "refined": False,
    }
