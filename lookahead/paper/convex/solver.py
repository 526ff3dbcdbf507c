"""`solve_convex`, which runs the steps that `__init__.py` lists.

Nothing here uses the KKT recursion, so the two methods check each other.
"""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from lookahead._support.validate import Array, frozen
from lookahead.errors import InputError, LookaheadWarning, first_paragraph
from lookahead.paper.convex.as_stated import is_as_good, solve_as_stated
from lookahead.paper.convex.conic import SolverSolution, checked_solver
from lookahead.paper.convex.feasibility import check_feasible
from lookahead.paper.convex.multipliers import added_duals, paper_multipliers
from lookahead.paper.convex.program import (
    ConstraintTable,
    Program,
    RateRecorder,
    Unsupported,
    read_constraints,
    read_program,
)
from lookahead.paper.convex.refine import refine
from lookahead.paper.convex.refine.shared import Refined
from lookahead.paper.convex.solution import ConvexSolution, display_name, resolved_slots
from lookahead.paper.convex.stages import solve_in_stages
from lookahead.paper.objective import parameters
from lookahead.paper.problem import (
    Constraints,
    ModelFunction,
    check_solvable,
    checked_size,
    state_model,
)
from lookahead.paper.rates import NotSmooth, checked_rate
from lookahead.system import Rate, System

# A solution of the rescaled problem that breaks a constraint by this fraction of B is not used.
LARGEST_RESCALED_VIOLATION = 1e-8
# An energy that a solver leaves below 0 by less than this fraction of B is reported as 0.
NEGLIGIBLE_DEBT = 1e-5


def solve_convex(
    system: System,
    n: int,
    solver: str = "SCS",
    *,
    rate: Rate | None = None,
    constraints: Constraints | None = None,
    bound: str = "lower",
    model: ModelFunction | None = None,
    solver_options: Mapping[str, Any] | None = None,
) -> ConvexSolution:
    """Solve `convex_problem` with a conic solver, and refine its solution by Newton's method.

    The problem is that of the paper's Definition 3. Slot j has a weight of order (1 − p)^j, and a
    solver cannot see a slot that weighs too little. So the variables are rescaled, and SCS gets a
    long sequence in stages: the allocations that it sees well are kept, and it solves again for the
    rest. Nothing here uses the KKT recursion, so this and `solve_kkt` check each other.

    Stages need affine constraints, and refinement a smooth, strictly concave rate too. For any
    other model the result is the solver's own solution, with `refined` False and a warning. If
    rescaling does not apply or fails, the problem is solved as stated, as `problem.solve` would.

    Args:
        system: A `System` within the limits of `solve_kkt`, with a finite window.
        n: The number N of allocations, from 1 to 1,000, with (1 − p)^N at least 1e-250.
        solver: "SCS" or "Clarabel".
        rate: Another rate, as for `convex_problem`.
        constraints: More constraints, as for `convex_problem`.
        bound: "lower" for 𝒯_N, or "upper" for the upper problem 𝒰_N, as for `convex_problem`.
        model: A function `model(system, n, rate)` to use in place of the paper's model. It is given
            the rate as a function of the SNR. It returns a `cvxpy.Problem` whose allocations are
            a variable named "xi", and the expression of the energy left after each slot.
        solver_options: Options for SCS or Clarabel, such as `{"max_iters": 5000}`. They override
            ours, and apply to each stage.

    Returns:
        A `ConvexSolution`, with energies in the battery's unit and throughputs in bits per slot.

    Example:
        >>> from lookahead import Bernoulli, System, solve_convex
        >>> system = System(Bernoulli(0.3), battery=100, gamma=0.5, window=4)
        >>> solve_convex(system, 3).xi.round(2).tolist()
        [16.2, 14.72, 13.82]
        >>> capped = solve_convex(system, 3, constraints=lambda xi: [xi <= 15])
        >>> capped.xi.round(2).tolist()
        [15.0, 14.93, 14.01]
        >>> capped.duals[0].round(6).tolist()  # what one more unit of each cap would earn
        [0.000237, 0.0, 0.0]
    """
    solution, warning = solve_quietly(
        system, n, solver, rate, constraints, bound, model, solver_options
    )
    if warning:
        warnings.warn(warning, LookaheadWarning, stacklevel=2)
    return solution


def solve_quietly(
    system: System,
    n: int,
    solver: str = "SCS",
    rate: Rate | None = None,
    constraints: Constraints | None = None,
    bound: str = "lower",
    model: ModelFunction | None = None,
    solver_options: Mapping[str, Any] | None = None,
) -> tuple[ConvexSolution, str]:
    """Return the result of `solve_convex`, and the text of its warning if it has one."""
    chosen, n = checked_solver(solver, solver_options), checked_size(system, n)
    recorder = RateRecorder(checked_rate(rate, parameters(system)[1]))
    stated = state_model(system, n, recorder, constraints, bound, model)
    check_solvable(stated)
    table, reader = read_constraints(stated, system.battery)
    relaxation = check_feasible(table)

    program = raw = refined = None
    with _cause_of_failure() as not_rescaled:
        program = read_program(stated, table, reader, recorder)
        raw = solve_in_stages(program, system, chosen)
    with _cause_of_failure() as not_refined:
        if program:
            refined = refine(program, system, relaxation, raw.xi if raw else np.zeros(n))
    if program and raw and (refined or _is_usable(raw, table)):
        remaining = _remaining(program, raw)
    else:
        plain, remaining = solve_as_stated(stated, table, chosen)
        if program and raw and is_as_good(stated, raw, plain):
            remaining = _remaining(program, raw)
        else:
            cause = f"{display_name(chosen.name)} did not converge on the rescaled problem"
            raw, not_rescaled = plain, not_rescaled or [cause]

    best = refined or _unrefined(raw, remaining, system.battery)
    lam, mu = paper_multipliers(stated, table, best.multipliers)
    raw_lam, raw_mu = paper_multipliers(stated, table, raw.multipliers)
    solution = ConvexSolution(
        xi=frozen(best.xi),
        remaining=frozen(best.remaining),
        throughput=best.value,
        error=frozen(best.error),
        remaining_error=frozen(best.remaining_error),
        lam=lam,
        mu=mu,
        refined=refined is not None,
        raw_xi=frozen(raw.xi),
        raw_throughput=float(raw.throughput),
        raw_lam=raw_lam,
        raw_mu=raw_mu,
        solver=raw.solver,
        status=raw.status,
        iterations=raw.iterations,
        capped=raw.capped,
        stages=raw.stages,
        duals=tuple(added_duals(stated, table, best.multipliers, raw.other_duals)),
    )
    # One run of SCS on the whole rescaled problem resolves only the slots of enough weight.
    resolved = resolved_slots(system) if table.others and raw.solver == "SCS" else n
    return solution, _warning(solution, not_rescaled, not_refined, resolved)


@contextmanager
def _cause_of_failure() -> Iterator[list[str]]:
    """Run a step that the solve can do without. If it fails, put the cause in the list."""
    causes: list[str] = []
    try:
        yield causes
    except NotSmooth as error:
        causes.append(error.cause)
    except InputError:
        raise
    except Unsupported as error:
        causes.append(str(error))
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        RuntimeError,
        TypeError,
        ValueError,
    ) as error:
        causes.append(f"rewriting it failed ({type(error).__name__}: {first_paragraph(error)})")


def _is_usable(raw: SolverSolution, table: ConstraintTable) -> bool:
    return raw.converged and table.violation(raw.xi) <= LARGEST_RESCALED_VIOLATION


def _remaining(program: Program, raw: SolverSolution) -> Array:
    return (
        program.remaining.matrix @ (raw.xi * program.table.units.costs) + program.remaining.at_zero
    )


def _unrefined(raw: SolverSolution, remaining: Array, battery: float) -> Refined:
    """Return the solver's solution in place of a refined one, with infinite error bounds."""
    xi, remaining = (
        np.where((energy < 0) & (energy > -NEGLIGIBLE_DEBT * battery), 0.0, energy)
        for energy in (raw.xi, remaining)
    )
    unknown = np.full(xi.size, np.inf)
    return Refined(xi, remaining, unknown, unknown, float(raw.throughput), raw.multipliers)


def _warning(
    solution: ConvexSolution, not_rescaled: list[str], not_refined: list[str], resolved: int
) -> str:
    """Say which steps were left out and why, and what is lost by that."""
    source = f"{display_name(solution.solver)} ({solution.status})"
    if solution.refined:
        return "".join(
            f"raw_xi is from {source} on the problem as stated, because {cause}. Its late "
            "allocations may be wrong, but the refined solution is not affected"
            for cause in not_rescaled
        )
    loss = "its late allocations may be wrong"
    if not_rescaled:
        source += " for the problem as stated"
        source += f", since {not_rescaled[0]}" if not_refined else ""
    elif resolved < solution.xi.size:
        loss = f"it was not solved in stages, so its tail past slot {resolved} is not resolved"
    return (
        f"the solution is not refined, because {(not_refined or not_rescaled)[0]}. It is that of "
        f"{source}. It has no error bound, and {loss}"
    )
