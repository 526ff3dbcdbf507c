"""Read a CVXPY problem back as numbers:

    maximise Σ_i weight_i·rate(snr_i)    subject to    slack_k ≥ 0,

where each SNR and each slack is an affine function of ξ.
"""

from typing import NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality

from lookahead.bernoulli.rates import Rate
from lookahead.bernoulli.scaling import (
    coefficients,
    is_function_of,
    is_linear,
    spends,
    split_objective,
    value_at,
)
from lookahead.validate import Array


class NotRefinable(Exception):
    """The answer cannot be refined. The message says why."""


class Affine(NamedTuple):
    """Functions matrix·ξ + at_zero, one a row.

    at_empty: their values when the first slot spends all, so that every R_j is 0. This follows from
        the other two, but is read apart so that a value that should be 0 is exactly 0.
    """

    matrix: Array
    at_zero: Array
    at_empty: Array


class Program(NamedTuple):
    """The core of the objective, and the constraints.

    owners: for each slack, the place of its constraint in the problem's list.
    """

    battery: float
    weights: Array
    snrs: Affine
    slacks: Affine
    owners: Array


class Refined(NamedTuple):
    """The maximiser, bounds on its errors, the core's value, and a multiplier for each slack."""

    xi: Array
    remaining: Array
    error: Array
    remaining_error: Array
    value: float
    multipliers: Array


class RateRecorder:
    """A rate that notes each use of itself, as the SNRs that went in and the bits that came out."""

    def __init__(self, rate: Rate) -> None:
        self.rate = rate
        self.uses: list[tuple[cp.Expression, cp.Expression]] = []

    def __call__(self, snr: cp.Expression) -> cp.Expression:
        bits = cp.reshape(self.rate(snr), snr.shape, order="F")  # a node that is this use's alone
        self.uses.append((snr, bits))
        return bits


def read(problem: cp.Problem, recorder: RateRecorder, battery: float) -> Program:
    """`problem` must have been stated with `recorder` as its rate."""
    xi = spends(problem)
    uses = [(snr, bits) for snr, bits in recorder.uses if is_function_of(snr, xi)]
    # With a variable in place of each use of the rate, the core is linear, and gives the weights.
    stand_ins = {id(bits): cp.Variable(bits.shape) for _, bits in uses}
    linear = split_objective(problem).core.tree_copy(dict(stand_ins))
    is_sum_of_rates = linear.is_affine() and all(v is not xi for v in linear.variables())
    if not (is_sum_of_rates and all(snr.is_affine() for snr, _ in uses)):
        raise NotRefinable("the objective is not a weighted sum of rates")
    weights = np.concatenate([coefficients(linear, bits).ravel() for bits in stand_ins.values()])

    slacks, owners = [], []
    for place, constraint in enumerate(problem.constraints):
        if not is_linear(constraint, xi):
            raise NotRefinable("a constraint is not an affine <=, >= or == in xi alone")
        # `expr` is the left side less the right. An equality is two inequalities.
        for sign in (-1, 1) if isinstance(constraint, Equality) else (-1,):
            slacks.append(sign * constraint.expr)
            owners += [place] * constraint.size
    snrs, rows = _affine([snr for snr, _ in uses], xi, battery), _affine(slacks, xi, battery)
    bounded = rows.at_zero < np.inf  # a limit of infinity is no limit
    rows = Affine(*(part[bounded] for part in rows))
    return Program(battery, weights, snrs, rows, np.array(owners)[bounded])


def _affine(expressions: list[cp.Expression], xi: cp.Variable, battery: float) -> Affine:
    nothing, everything = np.zeros(xi.size), battery * np.eye(1, xi.size).ravel()
    return Affine(
        np.vstack([coefficients(expression, xi) for expression in expressions]),
        np.concatenate([value_at(expression, xi, nothing) for expression in expressions]),
        np.concatenate([value_at(expression, xi, everything) for expression in expressions]),
    )


def interior_start(raw_xi: Array, battery: float, pull: float) -> Array:
    """The solver's point, made feasible and moved the share `pull` of the way to equal spends."""
    shares = np.maximum(raw_xi / battery, 0)
    shares /= max(1.0, shares.sum())
    return (1 - pull) * shares + pull / (shares.size + 1)
