"""Solve a long sequence in stages: keep the allocations that SCS sees well, and solve for the rest.

Neither the KKT recursion nor the refinement has any part in this.
"""

import math
from dataclasses import replace

import cvxpy as cp
import numpy as np

from lookahead._support.validate import Array
from lookahead.paper.convex.conic import Solver, SolverSolution, dual_of, outcome, run
from lookahead.paper.convex.program import Program, Unsupported
from lookahead.paper.convex.scaling import Guess, ScaledProblem, even_guess, first_guess, next_guess
from lookahead.paper.convex.subproblem import LOW_SNR, Cutter, Subproblem
from lookahead.system import System

# The accuracy that SCS is asked for in a scaled problem, which it can reach from version 3.4.
SCS_TOLERANCE = 1e-13
# SCS runs in rounds of this many iterations. Each round is scaled by the solution of the one
# before.
SCS_ITERATIONS, SCS_ROUNDS = 1000, 6
# Once its residual is below this, a round that does not halve it is the last.
SCS_STALLED = 1e-11
# Clarabel keeps its own tolerance, which is 1e-8. It gets these options in turn until it succeeds.
CLARABEL_OPTIONS: list[dict] = [
    {"max_iter": 200},
    {"max_iter": 200, "max_step_fraction": 0.7},
    {"max_iter": 200, "accept_unknown": True},
    {"max_iter": 10, "accept_unknown": True},
]
MOST_UNCONVERGED_STAGES = 3

# An allocation's *estimated accuracy* is its weight, times the curvature of its rate with respect
# to relative changes. Its relative error is about the tolerance over the square root of that.
ACCURACY_TO_KEEP = 3e-7  # a stage keeps the allocations that reach this
ACCURACY_TO_FINISH = 2e-13  # a stage is the last if every allocation that is left reaches this
# An allocation is held in place by a constraint on it alone, if that has a multiplier above this.
HOLDING_MULTIPLIER = 1e-8
# Energy below this fraction of a stage's battery is within the solver's error.
SOLVER_ERROR = 1e-11
# The least fraction of B for which a stage's numbers are still normal floats.
LEAST_ENERGY = 1e-200


def is_staged(program: Program, solver: Solver) -> bool:
    """Return whether stages apply. They need SCS's accuracy, and constraints that are linear."""
    return solver.name == "SCS" and not program.table.others


def solve_in_stages(program: Program, system: System, solver: Solver) -> SolverSolution:
    """Return the solver's solution of the whole program, in the units of the model as stated."""
    cutter, is_whole = Cutter(program, system), not is_staged(program, solver)
    matrix, battery = program.table.slacks.matrix, program.battery
    xi, multipliers = np.zeros(cutter.size), np.zeros(len(matrix))
    has_multiplier = np.zeros(
        len(matrix), dtype=bool
    )  # the rows whose multiplier a stage has found
    solved: list[tuple[Subproblem, SolverSolution]] = []
    start, left, is_complete = 0, battery, True
    # Each stage keeps at least one allocation, so there are at most N stages.
    while cutter.slot_weights[start:].any() and left > LEAST_ENERGY * battery:
        failures = sum(not solution.converged for _, solution in solved)
        stage = cutter.subproblem(xi[:start], left, is_whole)
        solution = _solve(stage, solver) if failures < MOST_UNCONVERGED_STAGES else None
        if solution is None:
            is_complete = False  # the stage before gives the rest of the sequence
            break
        solved.append((stage, solution))
        xi[stage.slots] = left * solution.xi

        stage_multipliers = _row_multipliers(cutter, stage, solution)
        is_open = ~has_multiplier & matrix[:, start:].any(axis=1)
        multipliers[is_open] = stage_multipliers[is_open] * (program.factor * stage.unit / left)
        has_multiplier |= np.abs(stage_multipliers) > HOLDING_MULTIPLIER

        count = (
            cutter.size if is_whole else _count_to_keep(cutter, stage, solution, stage_multipliers)
        )
        fraction = 1 - float(solution.xi[:count].sum())
        start, left = start + count, left * fraction if fraction > SOLVER_ERROR else 0
    if not solved:
        raise Unsupported(f"{solver.name} found no solution of the rescaled problem")

    # The first stage gives the throughput, as the slots that it leaves out add nothing to that.
    (stage, first), solutions = solved[0], [solution for _, solution in solved]
    is_optimal = is_complete and all(solution.status == cp.OPTIMAL for solution in solutions)
    unit = program.factor * stage.unit
    return replace(
        first,
        xi=xi / program.table.units.costs,
        throughput=program.offset + program.factor * stage.offset + unit * first.throughput,
        multipliers=multipliers,
        other_duals={index: unit * duals for index, duals in first.other_duals.items()},
        status=first.status if is_optimal or is_whole else cp.OPTIMAL_INACCURATE,
        iterations=sum(solution.iterations for solution in solutions),
        capped=any(solution.capped for solution in solutions),
        stages=len(solutions),
    )


def _solve(stage: Subproblem, solver: Solver) -> SolverSolution | None:
    """Return the solution of one stage, or None if the solver finds none.

    Clarabel gets every slot scaled alike. SCS gets up to six rounds, each with a better scaling,
    and the result is the first round that converges or else the one with the least residual.
    """
    if solver.name == "CLARABEL":
        solvers = [solver.with_defaults(**options) for options in CLARABEL_OPTIONS]
        attempts = (_attempt(stage, even_guess(stage), each)[0] for each in solvers)
        return next(filter(None, attempts), None)
    scs = solver.with_defaults(
        eps_abs=SCS_TOLERANCE, eps_rel=SCS_TOLERANCE, max_iters=SCS_ITERATIONS
    )
    guess, rounds, least = first_guess(stage), [], math.inf
    for _ in range(SCS_ROUNDS):
        solution, residual = _attempt(stage, guess, scs)
        if solution is None:
            guess = even_guess(stage)
            continue
        rounds.append((solution.status != cp.OPTIMAL, residual, solution))
        has_stalled = least < min(SCS_STALLED, 2 * residual)
        if solution.status == cp.OPTIMAL or has_stalled or "max_iters" in solver.options:
            break
        guess, least = next_guess(stage, solution.xi, solution.multipliers), min(least, residual)
    if not rounds:
        return None
    *_, best = min(rounds, key=lambda each: each[:2])
    return replace(best, iterations=sum(solution.iterations for *_, solution in rounds))


def _attempt(
    stage: Subproblem, guess: Guess, solver: Solver
) -> tuple[SolverSolution | None, float]:
    """Run the solver once. Return its solution, if it gave one, and its residual."""
    scaled = ScaledProblem(stage, guess)
    problem = run(scaled.objective, scaled.constraints, solver)
    if problem.status not in cp.settings.SOLUTION_PRESENT:
        return None, math.inf
    xi, value = scaled.allocations.value, float(problem.solution.opt_val)
    others = {index: dual_of(constraint) for index, constraint in scaled.others.items()}
    solution = SolverSolution(xi, value, scaled.multipliers(), others, **outcome(problem, solver))
    is_finite = np.isfinite([*xi, *solution.multipliers, value]).all()
    return solution if is_finite else None, problem.residual


def _row_multipliers(cutter: Cutter, stage: Subproblem, solution: SolverSolution) -> Array:
    """Return a multiplier for each row of the whole model, in the stage's units.

    A far allocation that was left at 0 earns nothing, so the multiplier of its ξ_j ≥ 0 must balance
    those of the other constraints on it.
    """
    matrix = cutter.program.table.slacks.matrix
    stage_multipliers = np.zeros(len(matrix))
    stage_multipliers[stage.rows] = solution.multipliers
    charges = -solution.multipliers @ matrix[stage.rows]
    for slot in np.setdiff1d(np.arange(stage.slots[0], cutter.size), stage.slots):
        row = np.argmax(cutter.is_sign & (matrix[:, slot] > 0))
        stage_multipliers[row] = charges[slot] / matrix[row, slot]
    return stage_multipliers


def _count_to_keep(
    cutter: Cutter, stage: Subproblem, solution: SolverSolution, stage_multipliers: Array
) -> int:
    """Return how many allocations, from the stage's first, are settled. That is at least one."""
    start, near = stage.slots[0], solution.xi[: stage.near]
    weights = cutter.slot_weights[start:] / cutter.slot_weights[start]
    levels = np.maximum(1 - np.cumsum(near) + near, 0)  # before each allocation
    # Below an SNR of 1 the rate has little curvature, unless its nonlinear part is rescaled.
    units = 1 if stage.nonlinear_only else np.minimum(levels + 1 / stage.gamma, 1 / LOW_SNR)
    accuracy = np.zeros(weights.size)
    accuracy[: stage.near] = weights[: stage.near] * (levels / units) ** 2

    singles = cutter.program.table.slacks.matrix[cutter.is_single, start:]
    is_held = np.abs(stage_multipliers[cutter.is_single] @ singles) > HOLDING_MULTIPLIER
    if np.all(is_held | (accuracy >= ACCURACY_TO_FINISH)):
        return weights.size
    return max(int(np.argmin(accuracy >= ACCURACY_TO_KEEP)), 1)
