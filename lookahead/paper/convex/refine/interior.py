"""The general refinement: a primal-dual interior-point method, in as many bits as the weights need.

It takes any smooth rate and any linear constraints. With the battery levels R as unknowns, and a
multiplier y_k and a slack s_k for each constraint, it solves

    ∇objective + Σ_k y_k·∇constraint_k = 0,   constraint_k = s_k,   y_k·s_k = μ

by Newton steps while μ falls to 0, where these are the KKT conditions. Each step is Mehrotra's
predictor-corrector: a trial step aimed at μ = 0 shows how far μ can be lowered, and a second solve
aims at that value.
"""

import math
from itertools import compress
from typing import NamedTuple

import numpy as np
from flint import arb

from lookahead._support.precision import working_precision
from lookahead.paper.convex.feasibility import relaxed
from lookahead.paper.convex.program import EPS, Affine, Program, Unsupported
from lookahead.paper.convex.refine.linear import (
    NormalMatrix,
    Vector,
    midpoints,
    product,
    rows_in_levels,
    transposed_product,
    vector,
)
from lookahead.paper.convex.refine.shared import CANCELLED, Refined, interior_start
from lookahead.paper.rates import smooth_curve

MAX_INTERIOR_STEPS = 1000
# The method gives up if this many steps in a row go less than this fraction of a Newton step.
MOST_SHORT_STEPS, SHORT_STEP = 12, 1e-3
# The steps end when every SNR is this near its limit, relative to the range over which r′ changes.
TARGET_ERROR = 1e-18
# An SNR must also be this near relative to itself, unless a constraint holds it at 0.
RELATIVE_TARGET = 1e-9
# If the steps end before that, the solution is still used if its error is below this fraction of B.
ACCEPTABLE_ERROR = 1e-10
# A step goes this much of the way to the nearest slack, multiplier or SNR that would turn negative.
TO_BOUNDARY = 0.99
BASE_BITS, MOST_BITS = 192, 16_384
# For a rate such as √snr, which has no slope at 0, each SNR is raised by this fraction of γB. The
# maximiser moves by no more than that fraction.
LIFT = 1e-100


class Point(NamedTuple):
    """The levels, slacks and multipliers at one iterate, or a step in them."""

    levels: Vector
    slacks: Vector
    multipliers: Vector


class _Equations:
    """The terms and the relaxed constraints as functions of the levels.

    Make it, and use it, inside `working_precision`.
    """

    def __init__(
        self, program: Program, limits: Affine, relaxation: float, full_snr: float
    ) -> None:
        self.limits = relaxed(limits, relaxation, program.battery)
        # An SNR must stay positive where a relaxed constraint lets its level fall below 0.
        self.snrs = relaxed(program.snrs, 4 * relaxation, program.battery)
        self.curve = smooth_curve(program.rate, full_snr)
        self.size = program.snrs.matrix.shape[1]
        self.full_snr = full_snr
        self.weights = vector(program.weights)
        self.terms = rows_in_levels(self.snrs, program.battery)
        self.constraints = rows_in_levels(self.limits, program.battery)
        self.snr_offsets = np.array([row.offset for row in self.terms])
        self.slack_offsets = np.array([row.offset for row in self.constraints])
        self.steepest = self.curve.slope(arb(0)).mid()
        self.lift = 0 if self.curve.slope(arb(0)).is_finite() else LIFT
        self.linear_part = transposed_product(self.terms, self.weights, self.size)
        self.in_levels = np.abs(program.snrs.on_levels())
        sizes = np.abs(program.weights) @ self.in_levels
        self.has_no_linear_part = np.abs(_floats(self.linear_part)) < CANCELLED * sizes

    def ignored_slopes(self, slopes: Vector) -> Vector:
        """Return, for each level, the slope r′(0) if it must be taken off that of every term.

        At a low SNR, the rounding of the weights leaves a linear part that outweighs the rest of
        the gradient. It is removed from each level whose linear part is zero but for rounding.
        """
        is_high = np.array([bool(self.lift) or 2 * slope < self.steepest for slope in slopes])
        is_low = self.has_no_linear_part & (is_high @ self.in_levels == 0)
        return np.where(is_low, self.steepest, arb(0))


class _Linearised:
    """The equations at one point, with Newton's matrix."""

    def __init__(self, equations: _Equations, point: Point) -> None:
        self.equations, self.point = equations, point
        self.snrs = midpoints(product(equations.terms, point.levels) + equations.snr_offsets)
        lifted = midpoints(self.snrs + equations.lift * equations.full_snr)
        slopes, second_derivatives = midpoints(
            np.array([equations.curve.derivatives(snr) for snr in lifted]).T
        )
        self.gains, self.curvatures = (
            equations.weights * slopes,
            -equations.weights * second_derivatives,
        )
        self.gradient = transposed_product(equations.terms, self.gains, equations.size)
        self.ignored = equations.ignored_slopes(slopes)
        self.gradient -= self.ignored * equations.linear_part
        self.shortfall = (
            point.slacks - product(equations.constraints, point.levels) - equations.slack_offsets
        )
        self.barrier_curvature = midpoints(point.multipliers / point.slacks)
        self.matrix = NormalMatrix(
            [*equations.terms, *equations.constraints],
            [*self.curvatures, *self.barrier_curvature],
            equations.size,
        )

    def step(self, aims: Vector) -> Point:
        """Return Newton's step towards multiplier·slack = aim, for each constraint."""
        equations, (_, slacks, multipliers) = self.equations, self.point
        pull = aims / slacks + self.barrier_curvature * self.shortfall
        levels = self.matrix.solve(
            self.gradient + transposed_product(equations.constraints, pull, equations.size)
        )
        slack_step = midpoints(product(equations.constraints, levels) - self.shortfall)
        multiplier_step = midpoints(
            aims / slacks - multipliers - self.barrier_curvature * slack_step
        )
        return Point(levels, slack_step, multiplier_step)

    def reach(self, step: Point) -> arb:
        """Return the multiple of `step`, up to 2, at which a slack,
        a multiplier or an SNR would be 0.
        """
        now = [*self.point.slacks, *self.point.multipliers, *self.snrs]
        change = [*step.slacks, *step.multipliers, *product(self.equations.terms, step.levels)]
        return min([arb(2), *((-a / b).mid() for a, b in zip(now, change, strict=True) if b < 0)])

    def snr_errors(self, battery: float) -> Vector:
        """Return how far each SNR can be from the maximiser's.

        By concavity the sum of curvature·error² over the terms is at most the duality gap, to which
        the residuals of the first two equations are added.
        """
        equations, (_, slacks, multipliers) = self.equations, self.point
        miss = self.gradient + transposed_product(
            equations.constraints, multipliers, equations.size
        )
        gap = multipliers @ (slacks + np.abs(self.shortfall)) + battery * np.abs(miss).sum()
        return midpoints(2 * np.sqrt(gap.upper() / self.curvatures))

    def has_converged(self, battery: float) -> bool:
        ranges = self.gains / self.curvatures
        full_snr = self.equations.full_snr
        negligible = (
            TARGET_ERROR * full_snr * arb(2) ** -self.equations.size
        )  # a level at most halves
        return all(
            error < TARGET_ERROR * min(span, arb(full_snr))
            and (min(error / snr, snr / error) < RELATIVE_TARGET or error < negligible)
            for error, span, snr in zip(self.snr_errors(battery), ranges, self.snrs, strict=True)
        )


def _moved(point: Point, step: Point, length: arb) -> Point:
    return Point(*(midpoints(a + b * length) for a, b in zip(point, step, strict=True)))


def _next_point(here: _Linearised) -> tuple[Point, arb]:
    """Take one step of Mehrotra's method. Return the new point, and the length of the step."""
    point = here.point
    trial = here.step(point.slacks * 0)
    reached = _moved(point, trial, min(arb(1), here.reach(trial)))
    gap = point.multipliers @ point.slacks
    lowering = ((reached.multipliers @ reached.slacks) / gap).mid() ** 3
    aim = max(lowering.mid(), arb(1e-3)) * gap / point.slacks.size
    step = here.step(
        midpoints(aim - trial.slacks * trial.multipliers * min(arb(1), here.reach(trial)) ** 2)
    )
    length = min(arb(1), (TO_BOUNDARY * here.reach(step)).mid())
    return _moved(point, step, length), length


def _start(program: Program, limits: Affine, equations: _Equations, raw_xi: np.ndarray) -> Point:
    """Return a strictly interior starting point,
    halfway from the solver's solution to equal allocations.
    """
    battery = program.battery
    levels = vector(battery * interior_start(program, raw_xi, pull=0.5))
    actual = product(equations.constraints, levels) + equations.slack_offsets
    # A constraint that the start breaks, or only just meets, still gets a positive slack.
    least = battery * np.abs(limits.matrix).max(axis=1) / (4 * levels.size + 4)
    pairs = zip(midpoints(actual), vector(np.where(least > 0, least, 1)), strict=True)
    slacks = np.array([max(pair) for pair in pairs])
    scale = equations.curve.value(arb(equations.full_snr)) * program.weights.max()
    return Point(levels, slacks, midpoints(scale / slacks))


def _bits_needed(here: _Linearised) -> int:
    """Return enough bits for Newton's matrix,
    in which huge barrier terms are added to tiny weights.
    """
    products = midpoints(here.point.multipliers * here.point.slacks)
    spread = (max(midpoints(here.gains * here.snrs)) / min(products)).log() / math.log(2)
    return min(BASE_BITS + 3 * max(0, int(float(spread))), MOST_BITS)


def refine_constrained(
    program: Program, limits: Affine, relaxation: float, snr: float, raw_xi: np.ndarray
) -> Refined:
    """Return the maximiser subject to `limits` ≥ 0, for γB = `snr`, or raise `Unsupported`."""
    bits, short_steps = BASE_BITS, 0
    with working_precision(bits):
        equations = _Equations(program, limits, relaxation, snr)
        point = _start(program, limits, equations, raw_xi)
    for steps_left in reversed(range(MAX_INTERIOR_STEPS)):
        with working_precision(bits):
            here = _Linearised(equations, point)
            if not all(pivot.is_finite() and pivot != 0 for pivot in here.matrix.pivots):
                break
            is_last = not steps_left or short_steps == MOST_SHORT_STEPS
            if here.has_converged(program.battery) or is_last:
                refined = _rounded(program, limits, here)
                if not is_last or refined.error.max() < ACCEPTABLE_ERROR * program.battery:
                    return refined
                break
            (point, length), bits = _next_point(here), _bits_needed(here)
            short_steps = short_steps + 1 if length < SHORT_STEP else 0
    raise Unsupported("the refinement did not converge")


def _floats(values: Vector) -> np.ndarray:
    return np.array([float(value) for value in values])


def _rounded(program: Program, limits: Affine, here: _Linearised) -> Refined:
    """Round the point to float64.

    An active bound is met exactly, and an inactive one gets the multiplier 0.
    """
    battery, equations, (levels, slacks, multipliers) = program.battery, here.equations, here.point
    xi, leftover = _floats(-np.diff(levels, prepend=arb(battery))), float(levels[-1])
    moved_limits, moved_snrs = (
        (new.matrix - old.matrix) @ xi + (new.at_zero - old.at_zero)
        for new, old in ((equations.limits, limits), (equations.snrs, program.snrs))
    )
    # Each allocation has a term of its own, so the largest error of a term covers it.
    costs = program.table.units.costs
    slopes = np.abs(program.snrs.matrix * costs).max(axis=1)
    unconverged = np.max((_floats(here.snr_errors(battery)) + np.abs(moved_snrs)) / slopes)
    unconverged = xi.size * costs * (unconverged + battery * equations.lift)

    # Towards μ = 0 the slack of a constraint that binds goes to 0, and so does the multiplier of
    # any other.
    final = here.step(slacks * 0)
    pairs = zip(final.slacks / slacks, final.multipliers / multipliers, strict=True)
    binds = np.array(
        [slack_change < multiplier_change for slack_change, multiplier_change in pairs]
    )
    error, remaining_error = _effect_of_rounding(here, moved_limits * binds)
    for row in compress(equations.constraints, binds):
        places = [j for j, _ in row.entries]
        if places == [equations.size - 1] and row.offset == 0:  # R_N ≥ 0
            leftover = 0.0
    for coefficients, limit in zip(limits.matrix[binds], limits.at_zero[binds], strict=True):
        if np.count_nonzero(coefficients) == 1:  # a limit on one allocation, such as ξ_j ≥ 0
            xi[coefficients != 0] = 0.0 - limit / coefficients.sum()
    # Summed from the end, so that a small level keeps its digits.
    before = np.cumsum([leftover, *xi[::-1]])[::-1]
    least = unconverged + 2 * EPS * np.abs(before[:-1])
    return Refined(
        xi=xi,
        remaining=before[1:],
        error=error + least,
        remaining_error=remaining_error + least + np.abs(before[1:] - _floats(levels)),
        value=float(
            equations.weights @ np.array([equations.curve.value(snr) for snr in here.snrs])
        ),
        multipliers=_net_multipliers(limits.matrix, multipliers, binds),
    )


def _net_multipliers(matrix: np.ndarray, multipliers: Vector, binds: np.ndarray) -> np.ndarray:
    """Return the multipliers, with only one for each set of parallel constraints that are active.

    An equality is held as two opposite inequalities, whose multipliers grow without limit. Only
    their difference has a meaning, so it is taken before rounding. If constraints are redundant,
    the whole multiplier is assigned to the first of them that has the right sign. That is the
    paper's own constraint, where one of the user's repeats it.
    """
    parallel: dict[bytes, list[tuple[int, float]]] = {}
    for row in np.flatnonzero(binds & matrix.any(axis=1)).tolist():
        scale = matrix[row][matrix[row] != 0][0]
        direction = matrix[row] / scale + 0.0  # adding 0 turns −0 into 0
        parallel.setdefault(direction.tobytes(), []).append((row, scale))
    nets = np.zeros(len(matrix))
    for rows in parallel.values():
        net = float(sum(multipliers[row] * scale for row, scale in rows))
        row, scale = max(rows, key=lambda entry: (net * entry[1] > 0, -entry[0]))
        nets[row] = net / scale
    return nets


def _effect_of_rounding(
    here: _Linearised, moved_limits: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the most that the allocations and the levels can have moved through rounding.

    Each term's weight is off by rounding, and each constraint was relaxed by `moved_limits`.
    """
    equations, forces = here.equations, []
    for row, gain, weight in zip(equations.terms, here.gains, equations.weights, strict=True):
        # The weight q^j carries the rounding of q a number of j times, and a few more of its own.
        rounding = EPS * (8 + row.entries[-1][0] / 2)
        forces.append({j: c * rounding * (gain - weight * here.ignored[j]) for j, c in row.entries})
    for k in np.flatnonzero(moved_limits):
        pull = here.barrier_curvature[k] * moved_limits[k]
        forces.append({j: c * pull for j, c in equations.constraints[k].entries})
    allocations, levels = np.zeros(equations.size), np.zeros(equations.size)
    for force in forces:
        moved = here.matrix.solve([force.get(j, arb(0)) for j in range(equations.size)])
        allocations += np.abs(_floats(np.diff(moved, prepend=arb(0))))
        levels += np.abs(_floats(moved))
    return allocations, levels
