"""What both refinements share: where they start, what they return, and how they fail."""

from typing import NamedTuple

import numpy as np

from lookahead._support.validate import Array

# A sum that is below this fraction of its terms is zero but for rounding.
CANCELLED = 1e-13


class NotRefinable(Exception):
    """The answer cannot be refined. The message says why."""


class Refined(NamedTuple):
    """The maximiser, its error bounds, the sum of the rates, and a multiplier for each slack."""

    xi: Array
    remaining: Array
    error: Array
    remaining_error: Array
    value: float
    multipliers: Array


def interior_start(raw_xi: Array, battery: float, pull: float) -> Array:
    """The solver's point, made feasible and moved the share `pull` of the way to equal spends."""
    shares = np.maximum(raw_xi / battery, 0)
    shares /= max(1.0, shares.sum())
    return (1 - pull) * shares + pull / (shares.size + 1)
