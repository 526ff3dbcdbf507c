"""State a model in CVXPY: that of model.py or the user's own, with the user's constraints."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import cvxpy as cp

from lookahead._support import validate
from lookahead.errors import InputError, first_paragraph
from lookahead.paper.model import paper_model
from lookahead.paper.objective import checked_bound, parameters
from lookahead.paper.rates import check_parameters, checked_rate
from lookahead.system import Rate, System

Constraints = Callable[[cp.Variable], Iterable[cp.Constraint]]
ModelFunction = Callable[[System, int, Rate], tuple[cp.Problem, cp.Expression]]

MAX_CONVEX_N = 1000
SMALLEST_WEIGHT = 1e-250
CONSTRAINTS_EXAMPLE = "constraints=lambda xi: [xi <= 10]"
MODEL_FORM = (
    "model must be a function of (system, n, rate) that returns a cvxpy.Problem and the expression "
    "of the energy left after each slot"
)


class StatedModel(NamedTuple):
    """A problem with its allocations `xi`, and the energy that is `remaining` after each slot.

    `added` holds the constraints that came from `constraints=`. They are the problem's last.
    """

    problem: cp.Problem
    xi: cp.Variable
    remaining: cp.Expression
    added: list[cp.Constraint]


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
    return state_model(system, n, rate, constraints, bound).problem


def state_model(
    system: System,
    n: int,
    rate: Rate,
    constraints: Constraints | None,
    bound: str,
    model: ModelFunction | None = None,
) -> StatedModel:
    """Call the model with a checked N and rate, and add the user's constraints to it."""
    bound = checked_bound(bound)
    if model is None:
        problem, remaining = paper_model(system, n, rate, bound)
    elif bound == "upper":
        raise InputError(
            "bound=\"upper\" applies to the paper's model only: write the upper problem's last "
            "term into your model, and leave `bound` out"
        )
    else:
        problem, remaining = _call_model(model, system, n, rate)
    found = problem.objective.variables()
    if len(found) > 1:
        found = [variable for variable in found if variable.name() == "xi"]
    if len(found) != 1 or found[0].shape != (n,):
        raise InputError(
            f'the model must have its {n} allocations in one vector variable, with name="xi"'
        )
    added = _added_constraints(constraints, found[0])
    if added:
        problem = cp.Problem(problem.objective, problem.constraints + added)
    return StatedModel(problem, found[0], remaining, added)


def _call_model(
    model: ModelFunction, system: System, n: int, rate: Rate
) -> tuple[cp.Problem, cp.Expression]:
    try:
        result = model(system, n, rate)
    except Exception as error:  # the user's function can fail in any way
        raise InputError(f"{MODEL_FORM}. This one failed: {first_paragraph(error)}") from error
    match result:
        case (cp.Problem() as problem, cp.Expression() as remaining):
            if remaining.shape != (n,) or not set(remaining.variables()) <= set(
                problem.variables()
            ):
                raise InputError(
                    f"{MODEL_FORM}. That expression must have {n} entries, and no variable that "
                    "the problem does not have"
                )
            return problem, remaining
    raise InputError(f"{MODEL_FORM}. This one returned a {type(result).__name__}")


def check_solvable(stated: StatedModel) -> None:
    """Refuse a problem that neither SCS nor Clarabel can take, and name the cause."""
    problem = stated.problem
    check_parameters(problem)
    discrete = [
        f"the variable {variable.name()} is declared {attribute}"
        for variable in problem.variables()
        for attribute in ("boolean", "integer")
        if variable.attributes[attribute]
    ]
    if any(isinstance(constraint, cp.FiniteSet) for constraint in problem.constraints):
        discrete.append("a FiniteSet constraint allows only separate values")
    if discrete:
        raise InputError(
            f"SCS and Clarabel cannot take this model, because {discrete[0]}, which is not convex: "
            "allow a range of values, or give convex_problem to a mixed-integer solver"
        )
    if not problem.is_dcp():
        raise InputError(
            "the model is not convex by CVXPY's rules: maximise a concave objective, with "
            "constraints that are convex <= concave, or affine == affine"
        )


def largest_n(p: float) -> int:
    """Return the largest N of the convex method. Past it, the weight q^N is too small a float."""
    return min(MAX_CONVEX_N, int(math.log(SMALLEST_WEIGHT) / math.log1p(-p)))


def checked_size(system: System, n: int) -> int:
    """Return N, if it and the system are within the limits of the convex method."""
    n = validate.whole("n", n, 1, MAX_CONVEX_N)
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


def _added_constraints(constraints: Constraints | None, xi: cp.Variable) -> list[cp.Constraint]:
    """Call the user's function on `xi`, and check that it gives convex constraints."""
    if constraints is None:
        return []
    if not callable(constraints):
        raise InputError(f"constraints must be a function of xi, such as {CONSTRAINTS_EXAMPLE}")
    try:
        given = constraints(xi)
        found = [given] if isinstance(given, cp.Constraint) else list(given)
    except Exception as error:  # the user's function can fail in any way
        raise InputError(
            f"constraints must give a list of CVXPY constraints on the {xi.size} allocations, "
            f"such as {CONSTRAINTS_EXAMPLE}. This one failed: {first_paragraph(error)}"
        ) from None
    for place, constraint in enumerate(found, 1):
        if not isinstance(constraint, cp.Constraint):
            raise InputError(
                f"constraint {place} is not a CVXPY constraint: write it as {CONSTRAINTS_EXAMPLE}"
            )
        if not constraint.is_dcp():
            raise InputError(
                f"constraint {place} is not convex by CVXPY's rules: write it as "
                "convex <= concave, or affine == affine"
            )
    return found
