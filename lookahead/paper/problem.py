"""`convex_problem`: the model of model.py, with checked arguments and the user's constraints."""

import math
from collections.abc import Callable, Iterable

import cvxpy as cp

from lookahead._support import validate
from lookahead.errors import InputError, first_paragraph
from lookahead.paper.model import paper_model
from lookahead.paper.objective import checked_bound, parameters
from lookahead.paper.rates import checked_rate
from lookahead.system import Rate, System

Constraints = Callable[[cp.Variable], Iterable[cp.Constraint]]

MAX_N = 1000
SMALLEST_WEIGHT = 1e-250
EXAMPLE = "constraints=lambda xi: [xi <= 10]"


def convex_problem(
    system: System,
    n: int,
    *,
    rate: Rate | None = None,
    constraints: Constraints | None = None,
    bound: str = "lower",
) -> cp.Problem:
    """Return the problem of maximising 𝒯_N, as an unsolved `cvxpy.Problem`.

    This is the problem of the paper's Definition 3. Its objective is in bits per slot, and its one
    variable, `xi`, holds the allocations in the system's unit of energy. A plain `problem.solve()`
    gets the throughput right, but not the late allocations of a long sequence. `solve_convex`
    rescales the problem first, which keeps those accurate too.

    Args:
        system: A `System` with `Bernoulli` arrivals and a finite window.
        n: The number N of allocations, from 1 to 1,000.
        rate: The bits that a slot earns, as a function of its SNR γa, written with CVXPY atoms. It
            must be increasing, concave and 0 at 0. The default is ½·log₂(1 + γa).
        constraints: A function from `xi` to a list of further CVXPY constraints.
        bound: "lower" for 𝒯_N, whose maximum is below the optimal throughput Γ*. "upper" for the
            upper problem 𝒰_N, whose maximum is above it. 𝒰_N spreads the energy left after slot N
            over w + (1 − p)/p slots, where 𝒯_N spreads it over w.

    Example:
        >>> from lookahead import Bernoulli, System, convex_problem
        >>> system = System(Bernoulli(0.3), battery=100, gamma=0.5, window=4)
        >>> round(float(convex_problem(system, 3).solve("CLARABEL")), 4)
        1.7635
        >>> round(float(convex_problem(system, 3, bound="upper").solve("CLARABEL")), 4)
        1.8272
    """
    n, rate = checked_size(system, n), checked_rate(rate, parameters(system)[1])
    problem, _ = paper_model(system, n, rate, checked_bound(bound))
    own = own_constraints(constraints, problem.variables()[0])
    return cp.Problem(problem.objective, problem.constraints + own)


def largest_n(p: float) -> int:
    """Return the largest N of the convex method. Past it, the weight q^N is too small a float."""
    return min(MAX_N, int(math.log(SMALLEST_WEIGHT) / math.log1p(-p)))


def checked_size(system: System, n: int) -> int:
    """Return N, if it and the system are within the limits of the convex method."""
    n = validate.whole("n", n, 1, MAX_N)
    p, _ = parameters(system)
    if system.window == math.inf:
        raise InputError(
            "with an infinite window 𝒯_N does not depend on ξ, so there is nothing to maximise: "
            "use the recursion (solve_kkt)"
        )
    if n > largest_n(p):
        raise InputError(
            f"at p = {p:g} the convex method takes n up to {largest_n(p)}, not {n}, "
            "because the weights q^n underflow: lower n, or use the recursion (solve_kkt)"
        )
    return n


def as_list(stated: cp.Constraint | Iterable[cp.Constraint]) -> list[cp.Constraint]:
    return [stated] if isinstance(stated, cp.Constraint) else list(stated)


def own_constraints(constraints: Constraints | None, xi: cp.Variable) -> list[cp.Constraint]:
    """What the user's function says of `xi`, if it is a list of convex constraints."""
    if constraints is None:
        return []
    if not callable(constraints):
        raise InputError(f"constraints must be a function of xi, such as {EXAMPLE}")
    try:
        found = as_list(constraints(xi))
    except Exception as error:  # the user's function can fail in any way
        raise InputError(
            f"constraints must give a list of CVXPY constraints on the {xi.size} spends, such as "
            f"{EXAMPLE}. This one failed: {first_paragraph(error)}"
        ) from None
    for place, constraint in enumerate(found, 1):
        if not isinstance(constraint, cp.Constraint):
            raise InputError(f"constraint {place} is not a CVXPY constraint: write it as {EXAMPLE}")
        if not constraint.is_dcp():
            raise InputError(
                f"constraint {place} is not convex by CVXPY's rules: write it as "
                "convex <= concave, or affine == affine"
            )
    return found
