"""Solve a long plan in stages: keep the spends that SCS can see well, and give it the rest again.

Each stage is a part of the model, as stage.py cuts it, given to the conic solver. Neither the KKT
recursion nor the refinement has any part in it.
"""

from typing import NamedTuple

import cvxpy as cp
import numpy as np

from lookahead._support.validate import Array
from lookahead.errors import InputError, SolverError
from lookahead.paper.convex.conic import RawAnswer, solve_conic
from lookahead.paper.convex.stage import Model, Stage

# A spend's *visibility* is its weight, times the square of its level over the unit in which the
# solver has it. Its error, as a share of that level, is about the tolerance over √visibility.
KEPT = 3e-7  # a stage keeps the spends that are this visible
LAST = 1e-14  # a stage that sees the whole plan is the last if every spend is this visible
# A spend is held in place by a constraint on it alone, if that has this price in a stage's units.
HELD = 1e-8
# Energy below this share of a stage's battery is within the solver's error.
NOISE = 1e-11
# The least share of B for which a stage's numbers are still normal floats.
SMALLEST = 1e-200

# The solver's answers to the stages of one model, by their fingerprints.
Solved = dict[tuple[bytes, ...], RawAnswer]


class Staged(NamedTuple):
    """The raw answer to the whole model, and the number of problems that it took."""

    answer: RawAnswer
    stages: int


def solve_in_stages(model: Model, solved: Solved) -> Staged:
    """A stage that is in `solved` is not solved again, and a new one is added to it."""
    matrix, battery = model.stated.slacks.matrix, model.stated.battery
    xi, multipliers = np.zeros(model.size), np.zeros(len(matrix))
    is_priced = np.zeros(len(matrix), dtype=bool)  # the rows whose multiplier a stage has seen
    answers: list[RawAnswer] = []
    start, left, is_cut_short = 0, battery, False
    while model.slot_weights[start:].any() and left > SMALLEST * battery:
        stage = model.stage(xi[:start], left)
        try:
            answer = _solve(model, stage, solved)
        except (InputError, SolverError):
            if not answers:
                raise
            # The error of the kept spends has left no room. The stage before gives the rest.
            is_cut_short = True
            break
        if not answers:
            throughput = _throughput(model, stage, answer)
        answers.append(answer)
        xi[stage.slots] = left * answer.xi

        prices = _prices(model, stage, answer)
        is_open = ~is_priced & matrix[:, start:].any(axis=1)
        multipliers[is_open] = prices[is_open] * (stage.unit / left)
        is_priced |= np.abs(prices) > HELD

        count = _count_to_keep(model, stage, answer, prices)
        share = 1 - float(answer.xi[:count].sum())
        start, left = start + count, left * share if share > NOISE else 0

    has_converged = not is_cut_short and all(answer.status == cp.OPTIMAL for answer in answers)
    whole = RawAnswer(
        xi=xi,
        throughput=throughput,
        multipliers=multipliers,
        other_duals={},
        status=cp.OPTIMAL if has_converged else cp.OPTIMAL_INACCURATE,
        iterations=sum(answer.iterations for answer in answers),
        capped=any(answer.capped for answer in answers),
        residual=max(answer.residual for answer in answers),
    )
    return Staged(whole, len(answers))


def _solve(model: Model, stage: Stage, solved: Solved) -> RawAnswer:
    key = stage.fingerprint()
    if key not in solved:
        solved[key] = solve_conic(stage.stated(model.program.rate), stage.outline, "SCS")
    return solved[key]


def _throughput(model: Model, first: Stage, answer: RawAnswer) -> float:
    """The solver's own value for the first stage. The slots that it does not see add nothing."""
    terms = first.offset + first.unit * answer.throughput
    return float(model.stated.offset + model.stated.factor * (model.program.constant + terms))


def _prices(model: Model, stage: Stage, answer: RawAnswer) -> Array:
    """A multiplier for each row of the whole model, in the stage's units.

    A far spend that was left at 0 earns nothing, so ξ_j ≥ 0 bears all that the others charge it.
    """
    matrix = model.stated.slacks.matrix
    prices = np.zeros(len(matrix))
    prices[stage.rows.places] = answer.multipliers
    charges = -answer.multipliers @ matrix[stage.rows.places]
    for slot in np.setdiff1d(np.arange(stage.slots[0], model.size), stage.slots):
        row = np.argmax(model.is_sign & (matrix[:, slot] > 0))
        prices[row] = charges[slot] / matrix[row, slot]
    return prices


def _count_to_keep(model: Model, stage: Stage, answer: RawAnswer, prices: Array) -> int:
    """How many spends, from the stage's first, are settled. It is at least one."""
    start, outline = stage.slots[0], stage.outline
    weights = model.slot_weights[start:] / model.slot_weights[start]
    seen = answer.xi[: stage.seen]
    levels = np.maximum(1 - np.cumsum(seen) + seen, 0)  # before each spend
    visibility = np.zeros(weights.size)
    visibility[: stage.seen] = weights[: stage.seen] * (levels / outline.size(levels)) ** 2

    alone = model.stated.slacks.matrix[model.on_one_spend, start:]
    is_held = np.abs(prices[model.on_one_spend] @ alone) > HELD
    if np.all(is_held | (visibility >= LAST)):
        return weights.size
    return max(int(np.argmin(visibility >= KEPT)), 1)
