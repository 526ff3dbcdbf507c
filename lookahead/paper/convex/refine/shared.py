"""What both refinements share: where they start, and what they return."""

from typing import NamedTuple

import numpy as np

from lookahead._support.validate import Array
from lookahead.paper.convex.program import Program, Unsupported

# A sum that is below this fraction of its terms is zero but for rounding.
CANCELLED = 1e-13
MOST_HALVINGS = 20


class Refined(NamedTuple):
    """The maximiser, its error bounds, the objective's value, and a multiplier for each slack."""

    xi: Array
    remaining: Array
    error: Array
    remaining_error: Array
    value: float
    multipliers: Array


def interior_start(program: Program, raw_xi: Array, pull: float) -> Array:
    """Return levels, as fractions of B, at which every SNR is positive.

    They are those of the solver's solution, moved the fraction `pull` of the way to equal
    allocations. If a model has further losses, the allocations are halved until they are
    affordable.
    """
    fractions = np.maximum(raw_xi / program.battery, 0)
    fractions /= max(1.0, fractions.sum())
    fractions = (1 - pull) * fractions + pull / (fractions.size + 1)
    for _ in range(MOST_HALVINGS):
        if np.all(program.snrs.matrix @ fractions * program.battery + program.snrs.at_zero > 0):
            return 1 - np.cumsum(fractions)
        fractions /= 2
    raise Unsupported("no small allocations give every term a positive SNR")
