"""The convex route: hand 𝒯_N to a conic solver, keep its answer, and refine it.

Nothing here knows the KKT recursion, so the two routes check each other.
"""

import warnings

import numpy as np

from lookahead._support.validate import Array, frozen
from lookahead.errors import LookaheadWarning
from lookahead.paper import model
from lookahead.paper.arguments import Constraints
from lookahead.paper.convex.conic import RawAnswer, solve_conic, solver_name
from lookahead.paper.convex.reading import RateRecorder, Unreadable, read
from lookahead.paper.convex.refine.interior import refine_constrained
from lookahead.paper.convex.refine.newton import refine_unconstrained
from lookahead.paper.convex.refine.shared import NotRefinable
from lookahead.paper.convex.solution import ConvexSolution, Maximiser
from lookahead.paper.convex.terms import Stated, paper_multipliers, take_apart
from lookahead.paper.objective import parameters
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
) -> ConvexSolution:
    """Solve `convex_problem` with a conic solver, and refine its answer by Newton's method.

    The problem is that of the paper's Definition 3. Slot j has a weight of order (1 − p)^j, so the
    variables are first rescaled, for the solver to see the late slots. Nothing here uses the KKT
    recursion, so this and `solve_kkt` check each other.

    Refinement needs affine constraints and a smooth, strictly concave rate. For any other model the
    result is the raw answer, with `refined` False and a warning.

    Args:
        system: A `System` within the limits of `solve_kkt`, with a finite window.
        n: The number N of spends, from 1 to 1,000, with (1 − p)^N at least 1e-250.
        solver: "SCS" or "Clarabel".
        rate: Another rate, as for `convex_problem`.
        constraints: More constraints, as for `convex_problem`.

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
    """
    return _solve(system, n, solver_name(solver), rate, constraints, brief=False)


def solve_briefly(system: System, n: int, solver: str, rate: Rate | None) -> ConvexSolution:
    """`solve_convex` with one short round of SCS. The refined answer is as accurate."""
    return _solve(system, n, solver_name(solver), rate, None, brief=True)


def _solve(
    system: System,
    n: int,
    solver: str,
    rate: Rate | None,
    constraints: Constraints | None,
    *,
    brief: bool,
) -> ConvexSolution:
    stated, recorder = _state(system, n, rate, constraints)
    raw = solve_conic(stated, system, solver, brief)
    raw_lam, raw_mu = paper_multipliers(stated, stated.factor * raw.multipliers)
    try:
        best = _refined(system, stated, recorder, raw.xi)
    except (Unreadable, NotRefinable, NotSmooth) as error:
        cause = error.cause if isinstance(error, NotSmooth) else str(error)
        message = (
            f"the answer is not refined, because {cause}. It is the raw answer of {solver} "
            f"({raw.status}), and its late spends may be wrong"
        )
        warnings.warn(message, LookaheadWarning, stacklevel=3)
        best = _unrefined(stated, raw, raw_lam, raw_mu)
    return ConvexSolution(
        **vars(best),
        raw_xi=frozen(raw.xi),
        raw_throughput=raw.throughput,
        raw_lam=raw_lam,
        raw_mu=frozen(raw_mu),
        solver=solver,
        status=raw.status,
        iterations=raw.iterations,
        capped=raw.capped,
    )


def refine_from(system: System, start: Array, rate: Rate | None = None) -> Maximiser:
    """The model's maximiser by refinement alone, from any spends. Raises `NotRefinable`."""
    return _refined(system, *_state(system, start.size, rate, None), start)


def _state(
    system: System, n: int, rate: Rate | None, constraints: Constraints | None
) -> tuple[Stated, RateRecorder]:
    recorder = RateRecorder(checked_rate(rate, parameters(system)[1]))
    problem = model.convex_problem(system, n, rate=recorder, constraints=constraints)
    return take_apart(problem, system.battery), recorder


def _refined(system: System, stated: Stated, recorder: RateRecorder, start: Array) -> Maximiser:
    program = read(stated, recorder)
    found = None
    # With no window nothing is gained by keeping energy, so the budget always binds.
    if recorder.rate is shannon and system.window > 0:
        found = refine_unconstrained(program, start)
    found = found or refine_constrained(program, recorder.rate, parameters(system)[1], start)
    lam, mu = paper_multipliers(stated, stated.factor * (program.to_stated @ found.multipliers))
    return Maximiser(
        xi=frozen(found.xi),
        remaining=frozen(found.remaining),
        throughput=stated.offset + stated.factor * (program.constant + found.value),
        error=frozen(found.error),
        remaining_error=frozen(found.remaining_error),
        lam=lam,
        mu=frozen(mu),
        refined=True,
    )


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
