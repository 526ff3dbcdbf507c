"""The problem of one stage: the model with its earlier allocations fixed and its far ones left out.

The rest of an optimal sequence is optimal once its first allocations are fixed. That is true of any
convex model, so a subproblem is cut from whatever terms and constraints the model has. It has units
of its own, in which the energy that is left is 1, and so is its first weight.
"""

from dataclasses import dataclass
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from lookahead._support.validate import Array
from lookahead.paper.convex.program import Affine, Program
from lookahead.paper.cvxpy_internals import AffineReader, NotAffine, arguments_of, outermost
from lookahead.paper.objective import parameters
from lookahead.system import Rate, System

# A stage has the slots whose weight is at least this fraction of its first, and at least three.
LEAST_WEIGHT_IN_STAGE, FEWEST_SLOTS_IN_STAGE = 3e-14, 3
# A sum that is below this fraction of its parts is 0 but for rounding.
CANCELLED_SUM = 1e-12
# Up to this SNR, the solver is given only the nonlinear part of log(1 + snr).
LOW_SNR = 0.05


@dataclass(frozen=True)
class Subproblem:
    """Maximise Σ weight·rate(snr) over some allocations, as fractions of the energy `left`.

    Attributes:
        slots: The indices of its allocations in the whole sequence. The first `near` of them are
            consecutive, and are in the objective. The rest are far ones that a constraint needs.
        term_slots: For each term, the position in `slots` of the last allocation that it depends
            on.
        rows: The indices of its `slacks` in the table of constraints.
        nonlinear_only: Whether each log(1 + x) is replaced by (log(1 + x) − x)/(γ·left)².
        offset, unit: A value v of its objective is offset + unit·v in the program's sum of terms.
        system: The system whose parameters guide the scaling.
    """

    program: Program
    system: System
    left: float
    slots: np.ndarray
    near: int
    weights: Array
    snrs: Affine
    term_slots: np.ndarray
    slacks: Affine
    rows: np.ndarray
    nonlinear_only: bool
    offset: float
    unit: float

    @property
    def gamma(self) -> float:
        return self.system.gamma * self.left

    def slot_weights(self) -> Array:
        """Return the weight that the paper's model would give each slot, relative to the first."""
        distances = np.minimum(np.arange(self.slots.size), self.near - 1)
        return (1 - parameters(self.system)[0]) ** distances.astype(float)

    def energy_unit(self, energy: Array) -> Array:
        """Return the unit for this energy. log(1 + γa) cannot tell one far below 1/γ from 0."""
        return np.minimum(energy + 1 / self.gamma, 1)


class LinearPart(NamedTuple):
    """The slope of a rate at 0, and the SNR up to which its nonlinear part can be rescaled."""

    slope: float
    up_to: float


def linear_part(rate: Rate) -> LinearPart:
    """Return the linear part of a weighted sum of log(1 + k·snr), and zeros for any other rate."""
    snr = cp.Variable(1)
    bits = rate(snr)
    logs = list(outermost(bits, "log1p"))
    try:
        (weights,), _ = AffineReader(logs)(bits)
        insides = [AffineReader([snr])(arguments_of(log)[0]) for log in logs]
    except NotAffine:
        return LinearPart(0.0, 0.0)
    if any(offset.any() for _, offset in insides):
        return LinearPart(0.0, 0.0)
    slopes = np.concatenate([matrix.ravel() for matrix, _ in insides])
    return LinearPart(float(weights @ slopes), LOW_SNR / np.abs(slopes).max())


class Cutter:
    """Cuts subproblems from a program.

    last_slots: For each term, the last slot whose allocation it depends on.
    slot_weights: For each slot, the largest weight of a term whose last slot is this or a later
        one.
    is_single, is_sign: For each linear constraint, whether it has just one allocation, and whether
        it says just ξ_j ≥ 0.
    may_be_zero: For each slot, whether a stage that is far from it can leave its allocation at 0.
    is_linear_part_constant: Whether the weighted sum of the SNRs is the same for every sequence.
        That is so in the paper's model with w ≥ 1, which spends the whole battery before an
        arrival.
    """

    def __init__(self, program: Program, system: System) -> None:
        self.program, self.system, self.size = program, system, program.xi.size
        self.last_slots = np.where(program.snrs.matrix != 0, np.arange(self.size), -1).max(axis=1)
        heaviest = np.zeros(self.size)
        np.maximum.at(heaviest, self.last_slots, np.abs(program.weights))
        self.slot_weights = np.maximum.accumulate(heaviest[::-1])[::-1]

        (matrix, at_zero, _), is_equality = program.table.slacks, program.table.is_equality
        self.is_single = np.count_nonzero(matrix, axis=1) == 1
        self.is_sign = self.is_single & (matrix.sum(axis=1) > 0) & (at_zero == 0) & ~is_equality
        # An allocation may be left at 0 if it cannot be less, and every other constraint on it is
        # a limit from above that zeros would meet.
        is_met_by_zeros = (at_zero >= 0) & ~is_equality
        needs_it = (matrix > 0) | ((matrix < 0) & ~is_met_by_zeros[:, None])
        has_sign = needs_it[self.is_sign].any(axis=0)
        self.may_be_zero = has_sign & ~needs_it[~self.is_sign].any(axis=0)

        on_levels = program.snrs.on_levels()
        slope, parts = program.weights @ on_levels, program.weights @ np.abs(on_levels)
        self.is_linear_part_constant = bool(np.all(np.abs(slope) <= CANCELLED_SUM * parts))
        self.linear_part = linear_part(program.rate)

    def subproblem(self, kept: Array, left: float, is_whole: bool) -> Subproblem:
        """Return the problem after the allocations `kept`, which leave the energy `left`.

        With `is_whole`, it has every later slot, however little that weighs.
        """
        start, later = kept.size, self.slot_weights[kept.size :]
        near = np.count_nonzero(later >= (0 if is_whole else LEAST_WEIGHT_IN_STAGE * later[0]))
        end = min(start + max(int(near), FEWEST_SLOTS_IN_STAGE), self.size)
        slots = np.append(np.arange(start, end), end + np.flatnonzero(~self.may_be_zero[end:]))

        weights, snrs, term_slots = self._terms(kept, left, slots, end)
        unit = weights[np.argmin(term_slots)]
        largest_snr = (np.abs(snrs.at_zero) + np.abs(snrs.matrix).max(axis=1)).max()
        is_low = self.is_linear_part_constant and bool(largest_snr <= self.linear_part.up_to)
        # The linear parts add up to a constant, which is their sum at ξ = 0.
        offset = self.linear_part.slope * float(weights @ snrs.at_zero) if is_low else 0.0
        slacks = self.program.table.slacks
        rows = np.flatnonzero(slacks.matrix[:, slots].any(axis=1))
        return Subproblem(
            program=self.program,
            system=self.system,
            left=left,
            slots=slots,
            near=end - start,
            weights=weights / unit,
            snrs=snrs,
            term_slots=term_slots,
            slacks=Affine(*(part / left for part in _given(slacks.rows(rows), kept, left, slots))),
            rows=rows,
            nonlinear_only=is_low,
            offset=offset,
            unit=unit * (self.system.gamma * left) ** 2 if is_low else unit,
        )

    def _terms(
        self, kept: Array, left: float, slots: np.ndarray, end: int
    ) -> tuple[Array, Affine, np.ndarray]:
        """Return the weight, the SNR and the last slot of each term that this stage can change.

        The far allocations count as 0 here. Many far terms are then the same, and are merged.
        """
        start = kept.size
        involved = self.program.snrs.matrix[:, start:end].any(axis=1)
        snrs = _given(self.program.snrs.rows(involved), kept, left, slots)
        snrs.matrix[:, end - start :] = 0
        weights, last_slots = self.program.weights[involved], self.last_slots[involved]
        groups: dict[int | bytes, list[int]] = {}
        for term, numbers in enumerate(np.column_stack(snrs)):
            groups.setdefault(term if last_slots[term] < end else numbers.tobytes(), []).append(
                term
            )
        firsts = [terms[0] for terms in groups.values()]
        merged = np.array([weights[terms].sum() for terms in groups.values()])
        return merged, snrs.rows(firsts), np.minimum(last_slots[firsts], end - 1) - start


def _given(functions: Affine, kept: Array, left: float, slots: np.ndarray) -> Affine:
    """Fix the allocations `kept`, and write the functions in those of `slots`, divided by `left`.

    A level may be far below the rounding of B. So the constants come from `at_empty`, which is
    exactly 0 for a level, and not from B less the allocations.
    """
    matrix, start = functions.matrix, kept.size
    if start == 0:
        return functions._replace(matrix=left * matrix[:, slots])
    first, own = matrix[:, 0], matrix[:, start]
    at_empty = functions.at_empty + (matrix[:, :start] - first[:, None]) @ kept
    at_empty += (own - first) * left
    return Affine(left * matrix[:, slots], at_empty - own * left, at_empty)
