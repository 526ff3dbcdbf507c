"""Refine a conic solver's solution, knowing only the CVXPY problem that it was given.

newton.py solves the problem quickly where no constraint binds, and interior.py in any case. Both
treat every term alike, however little it weighs. linear.py is the linear algebra of interior.py,
and shared.py holds what the two have in common.

The maximiser is unique, so the result does not depend on where they start. It is therefore no
evidence that the conic solver was right, and the checks judge the solver's solution separately.
"""

import numpy as np

from lookahead._support.validate import Array
from lookahead.paper.convex.feasibility import inequalities
from lookahead.paper.convex.program import EPS, Program, Unsupported
from lookahead.paper.convex.refine.interior import refine_constrained
from lookahead.paper.convex.refine.newton import refine_unconstrained
from lookahead.paper.convex.refine.shared import Refined
from lookahead.paper.objective import parameters
from lookahead.paper.rates import shannon
from lookahead.system import System


def refine(program: Program, system: System, relaxation: float, start: Array) -> Refined:
    """Return the maximiser in the units of the model as stated, or raise `Unsupported`."""
    table, found = program.table, None
    if table.others:
        raise Unsupported("a constraint is not an affine <=, >= or == in xi alone")
    costs, slacks = table.units.costs, inequalities(table)
    # With no window nothing is gained by keeping energy, so the budget always binds.
    if program.rate is shannon and system.window > 0:
        found = refine_unconstrained(program, slacks, start * costs)
    if not found:
        found = refine_constrained(
            program, slacks, relaxation, parameters(system)[1], start * costs
        )

    multipliers, second_halves = np.split(found.multipliers, [table.owners.size])
    multipliers[table.is_equality] -= second_halves
    on_levels, offsets = program.remaining.on_levels(), program.remaining.at_empty
    # The change of units rounds the coefficients. In the paper's model it changes nothing.
    rounding = (table.units.rounding - 4 * EPS) * np.abs(found.remaining + found.xi)
    return Refined(
        xi=found.xi / costs,
        remaining=on_levels @ found.remaining + offsets,
        error=(found.error + rounding) / costs,
        remaining_error=np.abs(on_levels) @ (found.remaining_error + rounding)
        + table.units.rounding * np.abs(offsets),
        value=program.offset + program.factor * found.value,
        multipliers=program.factor * multipliers,
    )
