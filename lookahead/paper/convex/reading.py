"""Read a CVXPY problem back as numbers:

    maximise Σ_i weight_i·rate(snr_i)    subject to    slack_k ≥ 0,

where each SNR and each slack is an affine function of ξ. A *term* is one weight with its SNR.
"""

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from lookahead._support.validate import Array
from lookahead.paper.convex.matrices import coefficients
from lookahead.paper.convex.terms import (
    Affine,
    Stated,
    is_function_of,
    is_linear,
    read_affine,
)
from lookahead.paper.rates import evaluate
from lookahead.system import Rate


class Unreadable(Exception):
    """The problem is not of this form. The message says why."""


class Program(NamedTuple):
    """The core of the objective, which is constant + Σ weight·rate(snr), and the constraints.

    to_stated: the matrix that turns a multiplier for each of `slacks` into one for each of the
        stated rows. They differ as an equality is two slacks here, and a limit of infinity none.
    """

    battery: float
    rate: Rate
    constant: float
    weights: Array
    snrs: Affine
    slacks: Affine
    to_stated: Any


class RateRecorder:
    """A rate that notes each use of itself, as the SNRs that went in and the bits that came out."""

    def __init__(self, rate: Rate) -> None:
        self.rate = rate
        self.uses: list[tuple[cp.Expression, cp.Expression]] = []

    def __call__(self, snr: cp.Expression) -> cp.Expression:
        bits = cp.reshape(self.rate(snr), snr.shape, order="F")  # a node that is this use's alone
        self.uses.append((snr, bits))
        return bits


def read(stated: Stated, recorder: RateRecorder) -> Program:
    """The problem must have been stated with `recorder` as its rate."""
    xi = stated.xi
    uses = [(snr, bits) for snr, bits in recorder.uses if is_function_of(snr, xi)]
    # With a variable in place of each use of the rate, the core is linear, and gives the weights.
    stand_ins = {id(bits): cp.Variable(bits.shape, value=np.zeros(bits.shape)) for _, bits in uses}
    linear = stated.core.tree_copy(dict(stand_ins))
    rates_only = {v.id for v in linear.variables()} <= {v.id for v in stand_ins.values()}
    if not (rates_only and linear.is_affine() and all(snr.is_affine() for snr, _ in uses)):
        raise Unreadable("the objective is not a weighted sum of rates")
    if not all(is_linear(constraint, xi) for constraint in stated.constraints):
        raise Unreadable("a constraint is not an affine <=, >= or == in xi alone")
    weights = np.concatenate([coefficients(linear, bits).ravel() for bits in stand_ins.values()])
    snrs = read_affine([snr for snr, _ in uses], xi, stated.battery)
    varies = snrs.matrix.any(axis=1)
    counts = varies & (weights != 0)
    constant = float(linear.value)
    if not varies.all():
        constant += float(weights[~varies] @ evaluate(recorder.rate, snrs.at_zero[~varies]))

    identity = sparse.eye_array(stated.owners.size, format="csr")
    limits = np.flatnonzero(stated.slacks.at_zero < np.inf)
    pick = sparse.vstack([identity[limits], -identity[np.flatnonzero(stated.is_equality)]])
    return Program(
        battery=stated.battery,
        rate=recorder.rate,
        constant=constant,
        weights=weights[counts],
        snrs=snrs.rows(counts),
        slacks=Affine(*(pick @ part for part in stated.slacks)),
        to_stated=pick.T,
    )
