"""Checks of the model's arguments, kept apart so that model.py holds the model alone."""

import math
from collections.abc import Callable, Iterable

import cvxpy as cp

from lookahead._support import validate
from lookahead.errors import InputError, first_paragraph
from lookahead.paper.objective import parameters
from lookahead.paper.rates import checked_rate
from lookahead.system import Rate, System

Constraints = Callable[[cp.Variable], Iterable[cp.Constraint]]

MAX_N = 1000
SMALLEST_WEIGHT = 1e-250
EXAMPLE = "constraints=lambda xi: [xi <= 10]"


def largest_n(p: float) -> int:
    """The largest N the route takes: past it the last weight q^N leaves no room in a float."""
    return min(MAX_N, int(math.log(SMALLEST_WEIGHT) / math.log1p(-p)))


def model_arguments(system: System, n: int, rate: Rate | None) -> tuple[float, int, int, Rate]:
    """p, w, N and the rate, if they are within the limits of the convex route."""
    n = validate.whole("n", n, 1, MAX_N)
    p, snr = parameters(system)
    if system.window == math.inf:
        raise InputError(
            "with an infinite window 𝒯_N does not depend on ξ, so there is nothing to maximise: "
            "use the KKT route (solve_kkt)"
        )
    if n > largest_n(p):
        raise InputError(
            f"at p = {p:g} the convex route takes n up to {largest_n(p)}, not {n}, "
            "because the weights q^n underflow: lower n or use the KKT route"
        )
    return p, int(system.window), n, checked_rate(rate, snr)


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
