"""Read a CVXPY problem back as numbers, in the form

    maximise Σ_i weight_i·rate(snr_i)    subject to    slack_k ≥ 0 or slack_k = 0,

where each SNR and each slack is an affine function of ξ. A *term* is one weight with its SNR.

The other modules take the battery levels to be R_j = B − ξ_1 − … − ξ_j. A model with losses is
brought to that form by a change of units: each allocation is measured by what it costs at the
start. If a battery keeps 97% of its energy in each slot, one unit in slot j costs 0.97^(1 − j).
"""

from contextlib import suppress
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality, Inequality

from lookahead._support.validate import Array
from lookahead.errors import InputError
from lookahead.paper.cvxpy_internals import AffineReader, NotAffine, split_objective
from lookahead.paper.problem import StatedModel
from lookahead.paper.rates import evaluate
from lookahead.system import Rate

EPS = float(np.finfo(float).eps)
LARGEST_COST = 1e100


class Unsupported(Exception):
    """A step of the method does not apply to this model, or has failed. The message says why."""


class Affine(NamedTuple):
    """The functions matrix·ξ + at_zero, with one function in each row.

    Attributes:
        at_empty: Their values when the first slot spends the whole battery, so that every R_j is 0.
            This follows from the other two, but is kept so that a value that should be 0 is exactly
            0.
    """

    matrix: Array
    at_zero: Array
    at_empty: Array

    def rows(self, which: Any) -> "Affine":
        """Return the functions that this mask, or this list of indices, selects."""
        return Affine(*(part[which] for part in self))

    def on_levels(self) -> Array:
        """Return the matrix with which the same functions are matrix·R + at_empty."""
        return np.diff(self.matrix, axis=1, append=0)


class SlotUnits(NamedTuple):
    """The cost of one unit of each allocation, and the battery, in units of the first slot."""

    costs: Array
    battery: float

    @property
    def rounding(self) -> float:
        """The relative error of a coefficient, which grows with each slot that has a loss."""
        return EPS * (4 + 2 * np.count_nonzero(self.costs != 1))

    def convert(self, forms: list[tuple[Array, Array]]) -> Affine:
        """Stack these pairs of a matrix and an offset, and write them in these units.

        Neighbouring coefficients that differ by rounding alone are made equal, so that a function
        of one level does not seem to depend on the others.
        """
        matrix = np.vstack([np.empty((0, self.costs.size)), *(form[0] for form in forms)])
        matrix, at_zero = matrix / self.costs, np.concatenate([[], *(form[1] for form in forms)])
        if not (np.isfinite(matrix).all() and np.all(at_zero > -np.inf)):
            raise InputError(NOT_FINITE)
        changes = np.abs(np.diff(matrix, axis=1, prepend=0)) > self.rounding * np.abs(matrix)
        run_starts = np.maximum.accumulate(changes * np.arange(self.costs.size), axis=1)
        matrix = np.take_along_axis(matrix, run_starts, axis=1)
        at_empty = at_zero + matrix[:, 0] * self.battery
        at_empty[np.abs(at_empty) < self.rounding * np.abs(at_zero)] = 0
        return Affine(matrix, at_zero, at_empty)


NOT_FINITE = "the model has a number that is not finite: give finite ones, or for no limit inf"


class ConstraintTable(NamedTuple):
    """The constraints of a model, with those that are linear in ξ read as numbers.

    Attributes:
        stated: Every constraint, including the bounds that were declared on a variable.
        slacks: A row for each finite entry of each linear constraint. It is 0 or more if that is
            met.
        owners, entries: For each row, the index of its constraint in `stated`, and of its entry
            there.
        is_equality: For each row, whether it must be exactly 0.
        others: The constraints that are not in the table, by their indices in `stated`.
    """

    stated: list[cp.Constraint]
    units: SlotUnits
    slacks: Affine
    owners: np.ndarray
    entries: np.ndarray
    is_equality: np.ndarray
    others: dict[int, cp.Constraint]

    def violation(self, xi: Array) -> float:
        """Return the most by which a sequence breaks a linear constraint, as a fraction of B."""
        matrix, at_zero, _ = self.slacks
        slacks = matrix @ (xi * self.units.costs) + at_zero
        excess = np.where(self.is_equality, np.abs(slacks), -slacks)
        sizes = np.abs(matrix).max(axis=1) * self.units.battery + np.abs(at_zero)
        return float(np.max(excess[sizes > 0] / sizes[sizes > 0], initial=0))


class Program(NamedTuple):
    """A model as numbers. Its objective is offset + factor·Σ weight·rate(snr)."""

    xi: cp.Variable
    rate: Rate
    offset: float
    factor: float
    weights: Array
    snrs: Affine
    remaining: Affine
    table: ConstraintTable

    @property
    def battery(self) -> float:
        return self.table.units.battery


class RateRecorder:
    """A rate that records each of its uses: the SNRs that went in, and the bits that came out."""

    def __init__(self, rate: Rate) -> None:
        self.rate = rate
        self.uses: list[tuple[cp.Expression, cp.Expression]] = []

    def __call__(self, snr: Any) -> cp.Expression:
        snr = snr if isinstance(snr, cp.Expression) else cp.Constant(snr)
        bits = cp.reshape(self.rate(snr), snr.shape, order="F")  # a node that is this use's alone
        if not snr.is_constant():
            self.uses.append((snr, bits))
        return bits


def read_constraints(stated: StatedModel, battery: float) -> tuple[ConstraintTable, AffineReader]:
    """Return the table of the constraints, and a reader for the model's other expressions."""
    bounds = [bound for variable in stated.problem.variables() for bound in variable.domain]
    constraints = [*stated.problem.constraints, *bounds]
    reader, definitions = _reader_of(stated)
    forms = {
        index: form
        for index, constraint in enumerate(constraints)
        if index not in definitions and (form := _slack(reader, constraint))
    }
    others = {index: c for index, c in enumerate(constraints) if index not in forms}
    if len(others) == len(definitions):  # then no constraint needs the variables that they define
        others = {}
    units = _units(reader, stated.remaining, battery)
    slacks = units.convert(list(forms.values()))
    pairs = [(index, entry) for index in forms for entry in range(constraints[index].size)]
    owners, entries = np.array(pairs, dtype=int).reshape(-1, 2).T
    is_equality = np.array([isinstance(constraints[index], Equality) for index in owners], bool)
    is_limit = slacks.at_zero < np.inf
    if is_equality[~is_limit].any():
        raise InputError(NOT_FINITE)
    columns = owners[is_limit], entries[is_limit], is_equality[is_limit]
    return ConstraintTable(constraints, units, slacks.rows(is_limit), *columns, others), reader


def _slack(reader: AffineReader, constraint: cp.Constraint) -> tuple[Array, Array] | None:
    """Return the matrix and offset of a constraint's slack, or None if it cannot be read so."""
    if isinstance(constraint, Inequality | Equality):
        with suppress(Exception):  # CVXPY is then given the constraint as it is
            matrix, offset = reader(constraint.expr)  # the left side less the right
            return 0.0 - matrix, 0.0 - offset
    return None


def _reader_of(stated: StatedModel) -> tuple[AffineReader, list[int]]:
    """Return a reader of functions of ξ, and the indices of the equations that define the levels.

    A model may give the levels a variable of their own, with an equation for each. Those equations
    are solved here, so that the levels are functions of ξ like any other.
    """
    n, reader = stated.xi.size, AffineReader([stated.xi])
    levels = [variable for variable in stated.remaining.variables() if variable is not stated.xi]
    count = sum(variable.size for variable in levels)
    joint, equations = AffineReader([stated.xi, *levels]), {}
    for index, constraint in enumerate(stated.problem.constraints):
        if count <= 0 or not isinstance(constraint, Equality):
            continue
        if (form := _slack(joint, constraint)) and form[0][:, n:].any():
            equations[index] = np.column_stack(form)
            count -= constraint.size
    if levels and count == 0:
        rows = np.vstack(list(equations.values()))
        with suppress(np.linalg.LinAlgError):
            solved: Any = -np.linalg.solve(rows[:, n:-1], rows[:, [*range(n), -1]])
            reader.define(levels, solved[:, :-1], solved[:, -1])
            return reader, list(equations)
    return reader, []


def _units(reader: AffineReader, remaining: cp.Expression, battery: float) -> SlotUnits:
    """Return the units in which the model's levels fall by each allocation, if there are any."""
    with suppress(Exception), np.errstate(all="ignore"):
        matrix, offset = reader(remaining)
        costs, start = matrix[-1] / matrix[-1, 0], -offset[0] / matrix[0, 0]
        if np.all((costs > 1 / LARGEST_COST) & (costs < LARGEST_COST)) and 0 < start < np.inf:
            return SlotUnits(costs, float(start))
    return SlotUnits(np.ones(remaining.size), battery)


def read_program(
    stated: StatedModel, table: ConstraintTable, reader: AffineReader, recorder: RateRecorder
) -> Program:
    """Read the objective of a model that was stated with `recorder` as its rate."""
    offset, factor, core = split_objective(stated.problem.objective)
    try:
        # The objective is affine in the bits that the rate returned, and its slopes are the
        # weights.
        (weights,), (constant,) = AffineReader([bits for _, bits in recorder.uses])(core)
        snrs = table.units.convert([reader(snr) for snr, _ in recorder.uses])
    except NotAffine:
        raise Unsupported("the objective is not a weighted sum of rates of affine SNRs") from None
    try:
        remaining = table.units.convert([reader(stated.remaining)])
    except NotAffine:
        raise Unsupported("the energy left is not an affine function of xi") from None
    varies = snrs.matrix.any(axis=1)
    if not varies.all():
        constant += weights[~varies] @ evaluate(recorder.rate, snrs.at_zero[~varies])
    counts, offset = varies & (weights != 0), offset + factor * float(constant)
    terms = weights[counts], snrs.rows(counts)
    return Program(stated.xi, recorder.rate, offset, factor, *terms, remaining, table)
