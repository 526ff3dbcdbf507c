"""The general refinement: an interior-point method with as many bits as the weights need.

It takes any smooth rate and any linear constraints. With the levels R as unknowns, it solves

    ∇objective + Σ_k price_k·∇constraint_k = 0,    constraint_k = slack_k,    price_k·slack_k = μ

by Newton steps while μ falls to 0, where these are the KKT conditions. Each step is Mehrotra's: a
trial aimed at μ = 0 shows how far μ can be lowered, and a second solve aims there.
"""

import math
from itertools import compress
from typing import NamedTuple

import numpy as np
from flint import arb

from lookahead._support.precision import working_precision
from lookahead.paper.convex.reading import Program
from lookahead.paper.convex.refine.linear import (
    NormalMatrix,
    Vector,
    midpoints,
    product,
    rows_in_levels,
    transposed_product,
    vector,
)
from lookahead.paper.convex.refine.shared import CANCELLED, NotRefinable, Refined, interior_start
from lookahead.paper.rates import smooth_curve

EPS = float(np.finfo(float).eps)
MAX_STEPS = 1000
# The steps end when every SNR is this near its limit, relative to the range over which r′ changes.
TARGET = 1e-18
# An SNR must also be this near relative to itself, unless a constraint holds it at 0.
RELATIVE_TARGET = 1e-9
# Without that, the answer still counts if its error is below this share of B.
LARGEST_ERROR = 1e-10
# A step goes this much of the way to the nearest slack, price or SNR that would turn negative.
TO_BOUNDARY = 0.99
SPARE_BITS = 192
# For a rate such as √snr, which has no slope at 0, each SNR is raised by this fraction of γB. The
# maximiser moves by no more than that fraction.
LIFT = 1e-100


class Point(NamedTuple):
    """The unknowns, or a step in them."""

    levels: Vector
    slacks: Vector
    prices: Vector


class _Equations:
    """The program's rows in the levels. Make it, and use it, inside `working_precision`."""

    def __init__(self, program: Program, full_snr: float) -> None:
        self.curve = smooth_curve(program.rate, full_snr)
        self.size = program.snrs.matrix.shape[1]
        self.full_snr = full_snr
        self.weights = vector(program.weights)
        self.terms = rows_in_levels(program.snrs, program.battery)
        self.constraints = rows_in_levels(program.slacks, program.battery)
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
        slopes, bends = midpoints(np.array([equations.curve.derivatives(snr) for snr in lifted]).T)
        self.gains, self.curvatures = equations.weights * slopes, -equations.weights * bends
        self.gradient = transposed_product(equations.terms, self.gains, equations.size)
        self.ignored = equations.ignored_slopes(slopes)
        self.gradient -= self.ignored * equations.linear_part
        self.shortfall = (
            point.slacks - product(equations.constraints, point.levels) - equations.slack_offsets
        )
        self.stiffness = midpoints(point.prices / point.slacks)
        self.matrix = NormalMatrix(
            [*equations.terms, *equations.constraints],
            [*self.curvatures, *self.stiffness],
            equations.size,
        )

    def step(self, aims: Vector) -> Point:
        """Newton's step towards price·slack = aim, for each constraint."""
        equations, (_, slacks, prices) = self.equations, self.point
        pull = aims / slacks + self.stiffness * self.shortfall
        levels = self.matrix.solve(
            self.gradient + transposed_product(equations.constraints, pull, equations.size)
        )
        slack_step = midpoints(product(equations.constraints, levels) - self.shortfall)
        price_step = midpoints(aims / slacks - prices - self.stiffness * slack_step)
        return Point(levels, slack_step, price_step)

    def reach(self, step: Point) -> arb:
        """The multiple of `step`, up to 2, at which a slack, a price or an SNR would be 0."""
        now = [*self.point.slacks, *self.point.prices, *self.snrs]
        change = [*step.slacks, *step.prices, *product(self.equations.terms, step.levels)]
        return min([arb(2), *((-a / b).mid() for a, b in zip(now, change, strict=True) if b < 0)])

    def snr_errors(self, battery: float) -> Vector:
        """How far each SNR can be from the maximiser's.

        By concavity the sum of curvature·error² over the terms is at most the duality gap, which
        here also counts what the first two equations still miss.
        """
        equations, (_, slacks, prices) = self.equations, self.point
        miss = self.gradient + transposed_product(equations.constraints, prices, equations.size)
        gap = prices @ (slacks + np.abs(self.shortfall)) + battery * np.abs(miss).sum()
        return midpoints(2 * np.sqrt(gap.upper() / self.curvatures))

    def has_converged(self, battery: float) -> bool:
        ranges = self.gains / self.curvatures
        full_snr = self.equations.full_snr
        negligible = TARGET * full_snr * arb(2) ** -self.equations.size  # a level at most halves
        return all(
            error < TARGET * min(span, arb(full_snr))
            and (min(error / snr, snr / error) < RELATIVE_TARGET or error < negligible)
            for error, span, snr in zip(self.snr_errors(battery), ranges, self.snrs, strict=True)
        )


def _moved(point: Point, step: Point, length: arb) -> Point:
    return Point(*(midpoints(a + b * length) for a, b in zip(point, step, strict=True)))


def _next_point(here: _Linearised) -> Point:
    point = here.point
    trial = here.step(point.slacks * 0)
    reached = _moved(point, trial, min(arb(1), here.reach(trial)))
    gap = point.prices @ point.slacks
    lowering = ((reached.prices @ reached.slacks) / gap).mid() ** 3
    aim = max(lowering.mid(), arb(1e-3)) * gap / point.slacks.size
    step = here.step(
        midpoints(aim - trial.slacks * trial.prices * min(arb(1), here.reach(trial)) ** 2)
    )
    return _moved(point, step, min(arb(1), (TO_BOUNDARY * here.reach(step)).mid()))


def _start(program: Program, equations: _Equations, raw_xi: np.ndarray) -> Point:
    battery = program.battery
    levels = vector(battery * (1 - np.cumsum(interior_start(raw_xi, battery, pull=0.5))))
    actual = product(equations.constraints, levels) + equations.slack_offsets
    # A constraint that the start breaks, or only just meets, gets a slack that it has yet to earn.
    least = battery * np.abs(program.slacks.matrix).max(axis=1) / (4 * levels.size + 4)
    pairs = zip(midpoints(actual), vector(np.where(least > 0, least, 1)), strict=True)
    slacks = np.array([max(pair) for pair in pairs])
    scale = equations.curve.value(arb(equations.full_snr)) * program.weights.max()
    return Point(levels, slacks, midpoints(scale / slacks))


def _bits_needed(here: _Linearised) -> int:
    """Newton's matrix adds stiff constraints to light terms, and must keep the digits of both."""
    products = midpoints(here.point.prices * here.point.slacks)
    spread = (max(midpoints(here.gains * here.snrs)) / min(products)).log() / math.log(2)
    return SPARE_BITS + 3 * max(0, int(float(spread)))


def refine_constrained(program: Program, snr: float, raw_xi: np.ndarray) -> Refined:
    """The maximiser and its multipliers, for a system with γB = `snr`. Raises `NotRefinable`."""
    bits = SPARE_BITS
    with working_precision(bits):
        equations = _Equations(program, snr)
        point = _start(program, equations, raw_xi)
    for steps_left in reversed(range(MAX_STEPS)):
        with working_precision(bits):
            here = _Linearised(equations, point)
            if not all(pivot.is_finite() and pivot != 0 for pivot in here.matrix.pivots):
                break
            if here.has_converged(program.battery) or not steps_left:
                refined = _rounded(program, here)
                if steps_left or refined.error.max() < LARGEST_ERROR * program.battery:
                    return refined
            point, bits = _next_point(here), _bits_needed(here)
    raise NotRefinable("the refinement did not converge")


def _floats(values: Vector) -> np.ndarray:
    return np.array([float(value) for value in values])


def _rounded(program: Program, here: _Linearised) -> Refined:
    """The point in float64, with exact zeros where a bound binds or a constraint does not."""
    battery, equations, (levels, slacks, prices) = program.battery, here.equations, here.point
    xi = np.maximum(_floats(-np.diff(levels, prepend=arb(battery))), 0)
    leftover = float(levels[-1])
    if leftover > -LARGEST_ERROR * battery:  # below that, an edited model allows a debt
        leftover = max(leftover, 0.0)
    # Each spend has a term of its own, γξ_j, so the largest error of an SNR covers it.
    unconverged = float(max(here.snr_errors(battery))) / equations.full_snr + equations.lift
    error, remaining_error = _effect_of_rounding(here)

    # Towards μ = 0 the slack of a constraint that binds goes to 0, and the price of any other.
    final = here.step(slacks * 0)
    pairs = zip(final.slacks / slacks, final.prices / prices, strict=True)
    binds = np.array([slack_change < price_change for slack_change, price_change in pairs])
    for row in compress(equations.constraints, binds):
        places = [j for j, _ in row.entries]
        if places == [equations.size - 1] and row.offset == 0:  # R_N ≥ 0
            leftover = 0.0
    for coefficients in program.slacks.matrix[binds & (program.slacks.at_zero == 0)]:
        if np.count_nonzero(coefficients) == 1:  # ξ_j ≥ 0
            xi[coefficients != 0] = 0
    # Summed from the end, so that a small level keeps its digits.
    before = np.cumsum([leftover, *xi[::-1]])[::-1]
    floor = xi.size * battery * unconverged + 2 * EPS * np.abs(before[:-1])
    return Refined(
        xi=xi,
        remaining=before[1:],
        error=error + floor,
        remaining_error=remaining_error + floor + np.abs(before[1:] - _floats(levels)),
        value=float(
            equations.weights @ np.array([equations.curve.value(snr) for snr in here.snrs])
        ),
        multipliers=_net_prices(program.slacks.matrix, prices, binds),
    )


def _net_prices(matrix: np.ndarray, prices: Vector, binds: np.ndarray) -> np.ndarray:
    """The multipliers, with one for each set of binding constraints that are parallel.

    The two halves of an equality push against each other, and their prices grow without limit. Only
    the difference means anything, so it is taken before rounding. It goes to the first constraint
    that can bear it, which is the paper's where a user's repeats that.
    """
    parallel: dict[bytes, list[tuple[int, float]]] = {}
    for row in np.flatnonzero(binds & matrix.any(axis=1)).tolist():
        scale = matrix[row][matrix[row] != 0][0]
        direction = matrix[row] / scale + 0.0  # adding 0 turns −0 into 0
        parallel.setdefault(direction.tobytes(), []).append((row, scale))
    multipliers = np.zeros(len(matrix))
    for rows in parallel.values():
        net = float(sum(prices[row] * scale for row, scale in rows))
        row, scale = max(rows, key=lambda entry: (net * entry[1] > 0, -entry[0]))
        multipliers[row] = net / scale
    return multipliers


def _effect_of_rounding(here: _Linearised) -> tuple[np.ndarray, np.ndarray]:
    """The most that the spends and the levels move if each term's gain is off by rounding."""
    equations = here.equations
    spends, levels = np.zeros(equations.size), np.zeros(equations.size)
    for row, gain, weight in zip(equations.terms, here.gains, equations.weights, strict=True):
        # The weight q^j carries the rounding of q a number of j times, and a few more of its own.
        rounding = EPS * (8 + row.entries[-1][0] / 2)
        force = [arb(0)] * equations.size
        for j, coefficient in row.entries:
            force[j] = coefficient * rounding * (gain - weight * here.ignored[j])
        moved = here.matrix.solve(force)
        spends += np.abs(_floats(np.diff(moved, prepend=arb(0))))
        levels += np.abs(_floats(moved))
    return spends, levels
