"""The convex route: hand 𝒯_N to a conic solver, keep its answer, and refine it.

Nothing here knows the KKT recursion, so the two routes check each other.
"""

import warnings

import cvxpy as cp
import numpy as np

from lookahead._support.validate import Array, frozen
from lookahead.errors import LookaheadWarning
from lookahead.paper.convex.conic import RawAnswer, solve_conic, solver_name
from lookahead.paper.convex.reading import Program, RateRecorder, Unreadable, read
from lookahead.paper.convex.refine.interior import refine_constrained
from lookahead.paper.convex.refine.newton import refine_unconstrained
from lookahead.paper.convex.refine.shared import NotRefinable
from lookahead.paper.convex.scaling import outline_of
from lookahead.paper.convex.solution import ConvexSolution, Maximiser, spends_in_sight
from lookahead.paper.convex.stage import Model
from lookahead.paper.convex.stages import Solved, solve_in_stages
from lookahead.paper.convex.terms import Stated, duals_of, paper_multipliers, take_apart
from lookahead.paper.objective import parameters
from lookahead.paper.problem import Constraints, as_list, convex_problem
from lookahead.paper.rates import NotSmooth, checked_rate, shannon
from lookahead.system import Rate, System

# A solver that has not converged can be out by this share of B.
NOISE = 1e-2


def solve_convex(
    system: System,
    n: int,
    solver: str = "SCS",
    *,
    rate: Rate | None = None,
    constraints: Constraints | None = None,
    bound: str = "lower",
) -> ConvexSolution:
    """Solve `convex_problem` with a conic solver, and refine its answer by Newton's method.

    The problem is that of the paper's Definition 3. Slot j has a weight of order (1 − p)^j, and a
    solver cannot see a slot that weighs too little. So the variables are rescaled, and SCS gets a
    long plan in stages: the spends that it sees well are kept, and it solves again for the rest.
    Nothing here uses the KKT recursion, so this and `solve_kkt` check each other.

    Stages need affine constraints, and refinement a smooth, strictly concave rate too. For any
    other model the result is the raw answer, with `refined` False and a warning.

    Args:
        system: A `System` within the limits of `solve_kkt`, with a finite window.
        n: The number N of spends, from 1 to 1,000, with (1 − p)^N at least 1e-250.
        solver: "SCS" or "Clarabel".
        rate: Another rate, as for `convex_problem`.
        constraints: More constraints, as for `convex_problem`.
        bound: "lower" for 𝒯_N, or "upper" for the upper problem 𝒰_N, as for `convex_problem`.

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
        system, n, solver, rate=rate, constraints=constraints, bound=bound
    )
    if warning:
        warnings.warn(warning, LookaheadWarning, stacklevel=2)
    return solution


def solve_quietly(
    system: System,
    n: int,
    solver: str = "SCS",
    *,
    rate: Rate | None = None,
    constraints: Constraints | None = None,
    bound: str = "lower",
    solved: Solved | None = None,
) -> tuple[ConvexSolution, str]:
    """Return the result of `solve_convex`, and the text of its warning if it has one."""
    solver, solved = solver_name(solver), {} if solved is None else solved
    stated, recorder = _state(system, n, rate, constraints, bound)
    outline, program, obstacle = outline_of(system, stated.xi.size), None, ""
    try:
        program = read(stated, recorder)
    except Unreadable as error:
        obstacle = str(error)

    if program is not None and solver == "SCS":
        raw, stages = solve_in_stages(Model(stated, program, outline), solved)
        in_sight = n
    else:
        raw, stages, in_sight = solve_conic(stated, outline, solver), 1, spends_in_sight(system)
    raw_lam, raw_mu = paper_multipliers(stated, raw.multipliers)

    best, multipliers = _unrefined(stated, raw, raw_lam, raw_mu), raw.multipliers
    if program is not None:
        try:
            best, multipliers = _refined(system, stated, program, raw.xi)
        except (NotRefinable, NotSmooth) as error:
            obstacle = error.cause if isinstance(error, NotSmooth) else str(error)
    solution = ConvexSolution(
        **vars(best),
        raw_xi=frozen(raw.xi),
        raw_throughput=raw.throughput,
        raw_lam=raw_lam,
        raw_mu=frozen(raw_mu),
        solver=solver,
        status=raw.status,
        iterations=raw.iterations,
        capped=raw.capped,
        stages=stages,
        duals=tuple(duals_of(stated, multipliers, raw.other_duals)),
    )
    return solution, obstacle and _warning(obstacle, solver, raw, in_sight)


def _warning(obstacle: str, solver: str, raw: RawAnswer, in_sight: int) -> str:
    tail = "its late spends may be wrong"
    if in_sight < raw.xi.size:
        tail = f"it was not solved in stages, so its tail past spend {in_sight} is not resolved"
    return (
        f"the answer is not refined, because {obstacle}. It is the raw answer of {solver} "
        f"({raw.status}), and {tail}"
    )


def _state(
    system: System, n: int, rate: Rate | None, constraints: Constraints | None, bound: str = "lower"
) -> tuple[Stated, RateRecorder]:
    """The model, with a note of its uses of the rate and of the constraints that it was given."""
    recorder = RateRecorder(checked_rate(rate, parameters(system)[1]))
    users: list[cp.Constraint] = []

    def noted(xi: cp.Variable) -> list[cp.Constraint]:
        users[:] = as_list(constraints(xi)) if constraints else []
        return users

    given = noted if callable(constraints) else constraints
    problem = convex_problem(system, n, rate=recorder, constraints=given, bound=bound)
    return take_apart(problem, system.battery, users), recorder


def _refined(
    system: System, stated: Stated, program: Program, start: Array
) -> tuple[Maximiser, Array]:
    """The refined answer, and its multiplier for each row of the stated constraints."""
    found = None
    # With no window nothing is gained by keeping energy, so the budget always binds.
    if program.rate is shannon and system.window > 0:
        found = refine_unconstrained(program, start)
    found = found or refine_constrained(program, parameters(system)[1], start)
    multipliers = program.to_stated @ found.multipliers
    lam, mu = paper_multipliers(stated, multipliers)
    best = Maximiser(
        xi=frozen(found.xi),
        remaining=frozen(found.remaining),
        throughput=stated.offset + stated.factor * (program.constant + found.value),
        error=frozen(found.error),
        remaining_error=frozen(found.remaining_error),
        lam=lam,
        mu=frozen(mu),
        refined=True,
    )
    return best, multipliers


def _unrefined(stated: Stated, raw: RawAnswer, lam: float, mu: Array) -> Maximiser:
    def tidied(energies: Array) -> Array:
        """With 0 in place of what the solver's tolerance left just below it."""
        is_noise = (energies < 0) & (energies > -NOISE * stated.battery)
        return frozen(np.where(is_noise, 0.0, energies))

    xi = tidied(raw.xi)
    unknown = frozen(np.full(xi.size, np.inf))
    return Maximiser(
        xi=xi,
        remaining=tidied(stated.battery - np.cumsum(xi)),
        throughput=raw.throughput,
        error=unknown,
        remaining_error=unknown,
        lam=lam,
        mu=frozen(mu),
        refined=False,
    )
