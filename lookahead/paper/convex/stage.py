"""One stage of a plan: the model, with the earlier spends fixed and the far ones left out.

What is left of an optimal plan is optimal once its first spends are fixed. That is true of any
convex model, so a stage is cut from the terms and constraints that the model states, whatever they
are. It is put in units of its own: the battery that is left is 1, and so is its first weight.
"""

from dataclasses import dataclass
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from lookahead._support.validate import Array
from lookahead.paper.convex.reading import Program
from lookahead.paper.convex.scaling import Outline, straight_part
from lookahead.paper.convex.terms import Affine, Stated
from lookahead.system import Rate

# A stage sees the slots that weigh this share of its first, or more, and at least FEWEST_SEEN.
SEEN, FEWEST_SEEN = 3e-14, 3
# A sum that is below this share of its parts is 0 but for rounding.
ROUNDING = 1e-12


class Rows(NamedTuple):
    """The linear constraints of a stage. `places` are their rows in the whole model."""

    slacks: Affine
    is_equality: np.ndarray
    places: np.ndarray


@dataclass(frozen=True)
class Stage:
    """Maximise Σ weight·rate(snr) over some spends, as shares of the battery that is `left`.

    slots: those of its spends in the whole plan, from 0. The first `seen` of them are neighbours,
        and are in the objective. Any others are far spends that a constraint needs above 0.
    offset, unit: the stage's value v stands for offset + unit·v in the model's sum of terms.
    """

    left: float
    slots: np.ndarray
    seen: int
    weights: Array
    snrs: Affine
    rows: Rows
    outline: Outline
    offset: float
    unit: float

    def fingerprint(self) -> tuple[bytes, ...]:
        """Equal for two stages of one model that give the solver the very same problem."""
        numbers = (self.weights, *self.snrs, *self.rows.slacks, self.rows.is_equality)
        return tuple(np.asarray(part).tobytes() for part in (*numbers, *self.outline))

    def stated(self, rate: Rate) -> Stated:
        xi = cp.Variable(self.slots.size)
        slacks, is_equality, _ = self.rows
        constraints = []
        if not is_equality.all():
            constraints.append(_expression(slacks.rows(~is_equality), xi) >= 0)
        if is_equality.any():
            constraints.append(-_expression(slacks.rows(is_equality), xi) == 0)
        owners = (is_equality & (len(constraints) == 2)).astype(int)
        core = self.weights @ rate(_expression(self.snrs, xi))
        return Stated(1.0, xi, 0.0, 1.0, core, constraints, slacks, owners, is_equality)


def _expression(functions: Affine, xi: cp.Variable) -> cp.Expression:
    """Each function in terms of the spends or of the levels, whichever it has fewer of."""
    on_spends, on_levels = functions.matrix, functions.on_levels()
    by_levels = np.count_nonzero(on_levels, axis=1) < np.count_nonzero(on_spends, axis=1)
    return (
        sparse.csr_array(on_spends * ~by_levels[:, None]) @ xi
        + sparse.csr_array(on_levels * by_levels[:, None]) @ (1 - cp.cumsum(xi))
        + np.where(by_levels, functions.at_empty, functions.at_zero)
    )


class Model:
    """A whole model as numbers, from which stages are cut.

    last_slots: for each term, the last slot whose spend is in it.
    slot_weights: for each slot, the weight of the heaviest term that it or a later slot ends.
    on_one_spend, is_sign: for each row of the constraints, whether it has one spend alone, and
        whether it says just ξ_j ≥ 0.
    may_be_zero: for each slot, whether a stage that cannot see its spend can leave it at 0.
    is_straight_part_constant: whether the weighted sum of the SNRs is the same for every plan. It
        is in the paper's model with a window, where all of the battery is spent before an arrival.
    """

    def __init__(self, stated: Stated, program: Program, outline: Outline) -> None:
        self.stated, self.program, self.outline = stated, program, outline
        self.size = stated.xi.size
        involved = program.snrs.matrix != 0
        self.last_slots = np.where(involved, np.arange(self.size), -1).max(axis=1)
        heaviest = np.zeros(self.size)
        np.maximum.at(heaviest, self.last_slots, np.abs(program.weights))
        self.slot_weights = np.maximum.accumulate(heaviest[::-1])[::-1]

        matrix, at_zero, _ = stated.slacks
        self.on_one_spend = np.count_nonzero(matrix, axis=1) == 1
        self.is_sign = (
            self.on_one_spend & (matrix.sum(axis=1) > 0) & (at_zero == 0) & ~stated.is_equality
        )
        # A spend may be left at 0 if it cannot be less, and every other constraint on it is a
        # limit from above that zeros would meet.
        is_met_by_zeros = (at_zero >= 0) & ~stated.is_equality
        needs_it = (matrix > 0) | ((matrix < 0) & ~is_met_by_zeros[:, None])
        has_sign = needs_it[self.is_sign].any(axis=0)
        self.may_be_zero = has_sign & ~needs_it[~self.is_sign].any(axis=0)

        on_levels = program.snrs.on_levels()
        slope, parts = program.weights @ on_levels, program.weights @ np.abs(on_levels)
        self.is_straight_part_constant = bool(np.all(np.abs(slope) <= ROUNDING * parts))
        self.straight = straight_part(program.rate)

    def stage(self, kept: Array, left: float) -> Stage:
        """The stage after the spends `kept`, which leave the energy `left`."""
        start = kept.size
        later_weights = self.slot_weights[start:]
        seen = np.count_nonzero(later_weights >= SEEN * later_weights[0])
        end = min(start + max(int(seen), FEWEST_SEEN), self.size)
        slots = np.append(np.arange(start, end), end + np.flatnonzero(~self.may_be_zero[end:]))

        weights, snrs, term_slots = self._terms(kept, left, slots, end)
        first_weight = weights[np.argmin(term_slots)]
        largest_snr = (np.abs(snrs.at_zero) + np.abs(snrs.matrix).max(axis=1)).max()
        outline = self.outline._replace(
            battery=1.0,
            gamma=self.outline.gamma * left,
            weights=self.outline.weights[np.minimum(slots, end - 1) - start],
            term_slots=term_slots,
            bends_only=self.is_straight_part_constant and bool(largest_snr <= self.straight.up_to),
        )
        weights = weights / first_weight
        offset, unit = 0.0, 1.0
        if outline.bends_only:  # the straight parts are a constant, which is their sum at ξ = 0
            offset, unit = self.straight.slope * float(weights @ snrs.at_zero), outline.gamma**2
        rows = self._rows(kept, left, slots)
        offset, unit = first_weight * offset, first_weight * unit
        return Stage(left, slots, end - start, weights, snrs, rows, outline, offset, unit)

    def _terms(
        self, kept: Array, left: float, slots: np.ndarray, end: int
    ) -> tuple[Array, Affine, np.ndarray]:
        """The weight, the SNR and the last slot of each term that the stage's spends can change.

        The far spends count as 0 here. Many far terms are then the same, and are joined.
        """
        start = kept.size
        involved = self.program.snrs.matrix[:, start:end].any(axis=1)
        snrs = _given(self.program.snrs.rows(involved), kept, left, slots)
        snrs.matrix[:, end - start :] = 0
        weights, last_slots = self.program.weights[involved], self.last_slots[involved]
        is_near = last_slots < end
        far = np.flatnonzero(~is_near)
        same: dict[bytes, list[int]] = {}
        for place, numbers in zip(far, np.column_stack(snrs.rows(far)), strict=True):
            same.setdefault(numbers.tobytes(), []).append(int(place))
        # These weigh next to nothing. With fewer digits they are equal for plans of any length,
        # and such plans can then share this stage.
        joined = [float(f"{weights[places].sum():.6g}") for places in same.values()]
        order = [*np.flatnonzero(is_near), *(places[0] for places in same.values())]
        term_slots = np.minimum(last_slots[order], end - 1) - start
        return np.append(weights[is_near], joined), snrs.rows(order), term_slots

    def _rows(self, kept: Array, left: float, slots: np.ndarray) -> Rows:
        """The constraints on the stage's spends, or on none at all, with the inequalities first."""
        slacks, is_equality = self.stated.slacks, self.stated.is_equality
        applies = slacks.matrix[:, slots].any(axis=1) | ~slacks.matrix.any(axis=1)
        places = np.flatnonzero(applies & (slacks.at_zero < np.inf))
        places = places[np.argsort(is_equality[places], kind="stable")]
        in_energy = _given(slacks.rows(places), kept, left, slots)
        return Rows(Affine(*(part / left for part in in_energy)), is_equality[places], places)


def _given(functions: Affine, kept: Array, left: float, slots: np.ndarray) -> Affine:
    """The functions after the spends `kept`, of the spends in `slots` as shares of `left`.

    A level may be far below the rounding of B. So the constants come from `at_empty`, which is
    exactly 0 for a level, and not from B less the spends.
    """
    matrix, start = functions.matrix, kept.size
    if start == 0:
        return functions._replace(matrix=left * matrix[:, slots])
    first, own = matrix[:, 0], matrix[:, start]
    at_empty = functions.at_empty + (matrix[:, :start] - first[:, None]) @ kept
    at_empty += (own - first) * left
    return Affine(left * matrix[:, slots], at_empty - own * left, at_empty)
