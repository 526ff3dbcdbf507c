"""Substitutions that let a conic solver see every term of 𝒯_N. They change units, not the problem.

A conic solver stops when its residuals are small, and judges them all on one scale. Term j has the
weight q^j, so its multiplier is that small and its variables are not: the solver is content long
before the late spends are right. So rescale each variable by the square root of its weight, which
is called the slot's *emphasis* s_j. The variable and its multiplier are then equally small.

1. ξ_j and R_j get variables of their own: s_j times their share of a guessed size. One equation for
   each slot, R_j = R_(j−1) − ξ_j, joins them.
2. log(a) becomes log(size) + t/s_j, with a new variable t ≤ s_j·log(a/size). The size is that of a
   at the guess. A power is treated likewise.
3. Each linear constraint is divided by its largest coefficient, or by its limit if that is larger.
4. Where every SNR x is low, log(1 + x) is nearly straight, and a solver cannot see it bend. If the
   straight parts add up to a constant, they are left out, and the bends are magnified.

The first guess comes from the weights alone, and a later one from the solver's own unfinished
answer. Neither knows the KKT recursion. A bad guess only slows the solver.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.sum import Sum

from lookahead._support.validate import Array
from lookahead.paper.convex.terms import Stated, is_function_of, value_at
from lookahead.paper.objective import parameters
from lookahead.system import Rate, System

# A weight below this is lost in float64 beside the first, and no emphasis brings it back.
LEAST_WEIGHT = 1e-16
# The solver's error in a variable is divided by its emphasis. So a plan that has such weights, and
# cannot be solved to the end, gets no emphasis below this.
SAFE_EMPHASIS = 1e-5
# x − log(1 + x) is the integral of s·x²/(1 + s·x) over s from 0 to 1. Gauss's rule with this many
# nodes gives it to 1e-13 of its size, for every x up to LOW_SNR.
NODES, LOW_SNR = 4, 0.05


class Outline(NamedTuple):
    """What the scaling knows of a problem, beside its expressions.

    weights: the rough weight of each slot, over that of the first.
    first_share: the rough share of the battery that the first slot spends.
    window: w, or 1 where there is no window.
    term_slots: for each entry of a vector of rates, the slot to which it belongs, from 0.
    bends_only: whether each log(1 + x) stands for (log(1 + x) − x)/(γB)².
    """

    battery: float
    gamma: float
    weights: Array
    first_share: float
    window: int
    term_slots: np.ndarray
    bends_only: bool = False

    def size(self, energy: Array) -> Array:
        """The unit for this energy. log(1 + γa) cannot tell one far below 1/γ from 0."""
        return np.minimum(energy + 1 / self.gamma, self.battery)


def outline_of(system: System, n: int) -> Outline:
    """That of 𝒯_N as a whole."""
    p, _ = parameters(system)
    w, slots = max(int(system.window), 1), np.arange(n)
    weights = (1 - p) ** np.arange(n, dtype=float)
    return Outline(system.battery, system.gamma, weights, min(p, 1 / w), w, slots)


class StraightPart(NamedTuple):
    """A rate is `slope` times the SNR, less bends that can be magnified for SNRs `up_to` this."""

    slope: float
    up_to: float


def straight_part(rate: Rate) -> StraightPart:
    """That of a weighted sum of log(1 + k·snr). The bends of any other rate cannot be magnified."""
    snr = cp.Variable(1, value=np.ones(1))
    bits = rate(snr)
    logs = list(_logs_in(bits))
    insides = [log.args[0] for log in logs]
    stand_ins = {id(log): cp.Variable(log.shape) for log in logs}
    outside = bits.tree_copy(dict(stand_ins))
    is_sum_of_logs = outside.is_affine() and all(v is not snr for v in outside.variables())
    if is_sum_of_logs and all(
        inside.is_affine() and not value_at(inside, snr, np.zeros(1)).any() for inside in insides
    ):
        straight = bits.tree_copy({id(log): log.args[0] for log in logs})
        steepest = max(np.abs(inside.value).max() for inside in insides)
        return StraightPart(float(straight.value[0]), LOW_SNR / steepest)
    return StraightPart(0.0, 0.0)


def _logs_in(node: cp.Expression) -> Iterator[cp.Expression]:
    """The outermost uses of log1p."""
    if isinstance(node, cp.log1p) and not node.is_constant():
        yield node
    else:
        for argument in node.args:
            yield from _logs_in(argument)


class Guess(NamedTuple):
    """For each slot j: the weight that it has in the problem, ξ_j and R_j."""

    weights: Array
    spends: Array
    levels: Array


def first_guess(outline: Outline) -> Guess:
    """The spends fall as the weights do, and each is a window's share of the battery left."""
    spends = outline.battery * outline.first_share * outline.weights
    return Guess(outline.weights, spends, outline.window * spends)


def next_guess(outline: Outline, stated: Stated, xi: Array, multipliers: Array) -> Guess:
    """From a solver's unfinished answer, with its multiplier for each linear constraint.

    A constraint that binds puts a price on the spends in it. That price can outweigh the slot's
    own term, as it does where the battery runs dry, and then takes the place of its weight.
    """
    first, battery = first_guess(outline), outline.battery
    spends = np.clip(xi, first.spends, battery)  # a size that is too small does more harm
    still_to_spend = np.cumsum(spends[::-1])[::-1]
    levels = np.minimum(np.maximum(battery - np.cumsum(xi), still_to_spend), battery)
    prices = np.abs(multipliers) @ np.abs(stated.slacks.matrix)
    weights = np.clip(prices * outline.size(spends), first.weights, 1)
    return Guess(weights, spends, levels)


def even_guess(outline: Outline) -> Guess:
    """Every slot alike, with the battery as the unit of energy. It is safe, and hides the tail."""
    ones = np.ones(outline.weights.size)
    return Guess(ones, outline.battery * ones, outline.battery * ones)


@dataclass(frozen=True)
class Scaled:
    """The problem for the solver, in which ξ = units·spends.

    linear: the stated linear constraints in their order. Row i is the stated one over divisors[i].
    others: the other stated constraints, by their places in the problem as stated.
    """

    problem: cp.Problem
    spends: cp.Variable
    units: Array
    linear: list[cp.Constraint]
    divisors: Array
    others: dict[int, cp.Constraint]


class _Substitution:
    """Rewrites expressions of ξ in the new variables, and collects the constraints that this needs.

    Each new variable holds its value at the guess, so `.value` tells the size of an expression.
    """

    def __init__(self, stated: Stated, outline: Outline, guess: Guess) -> None:
        self.xi, self.outline = stated.xi, outline
        self.battery, w = outline.battery, outline.window
        self.emphasis = np.sqrt(guess.weights)
        if guess.weights.min() < LEAST_WEIGHT:
            self.emphasis = np.maximum(self.emphasis, SAFE_EMPHASIS)
        level_sizes = np.minimum(w * outline.size(guess.levels / w), self.battery)
        self.spend_units = outline.size(guess.spends) / self.emphasis
        self.level_units = level_sizes / self.emphasis
        self.variable = cp.Variable(self.xi.size, value=guess.spends / self.spend_units)
        levels = cp.Variable(self.xi.size, value=guess.levels / self.level_units)
        self.spends = cp.multiply(self.spend_units, self.variable)
        self.levels = cp.multiply(self.level_units, levels)
        before = cp.hstack([self.battery, self.levels])[:-1]
        self.constraints = [(before - self.spends - self.levels) / self.level_units == 0]
        # The model may use one expression twice, and it should not get two sets of variables.
        self._done: dict[int, cp.Expression] = {}

    def __call__(self, node: cp.Expression) -> cp.Expression:
        if id(node) not in self._done:
            self._done[id(node)] = self._rewritten(node)
        return self._done[id(node)]

    def _rewritten(self, node: cp.Expression) -> cp.Expression:
        if node is self.xi:
            return self.spends
        if node.is_constant() or not node.args:
            return node
        if isinstance(node, cp.cumsum) and node.args[0] is self.xi:
            return self.battery - self.levels
        if isinstance(node, Sum) and node.args[0] is self.xi and node.shape == ():
            return self.battery - self.levels[-1]
        arguments = [self(argument) for argument in node.args]
        is_power = type(node).__name__.lower().startswith("power")
        if not ((isinstance(node, cp.log) or is_power) and is_function_of(node, self.xi)):
            return node.copy(arguments)

        slots = self.outline.term_slots
        has_an_entry_per_term = node.shape[-1:] == slots.shape
        c = np.ones(node.shape) * (self.emphasis[slots] if has_an_entry_per_term else 1)
        if self.outline.bends_only:
            return self._bend(arguments[0], c)
        inside = 1 + arguments[0] if isinstance(node, cp.log1p) else arguments[0]
        with np.errstate(all="ignore"):
            size = np.abs(inside.value)
        if not np.all((size > 0) & (size < np.inf)):
            return node.copy(arguments)
        share = inside / size
        if not is_power:
            t = cp.Variable(node.shape, value=0 * c)
            self.constraints.append(cp.ExpCone(t, c, cp.multiply(c, share)))  # t ≤ c·log(share)
            return np.log(size) + t / c
        exponent = float(node.p.value)
        if not 0 < exponent < 1:
            return cp.multiply(size**exponent, node.copy([share]))
        t = cp.Variable(node.shape, value=c)
        cone = cp.PowCone3D(cp.multiply(c, share), c, t, exponent)  # t ≤ c·share^exponent
        self.constraints.append(cone)
        return cp.multiply(size**exponent / c, t)

    def _bend(self, snr: cp.Expression, c: Array) -> cp.Expression:
        """(log(1 + x) − x)/(γB)² at x = `snr`, from a second-order cone for each node s."""
        share = cp.multiply(c / (self.outline.gamma * self.battery), snr)
        points, weights = np.polynomial.legendre.leggauss(NODES)
        total = 0
        for s, weight in zip((points + 1) / 2, weights / 2, strict=True):
            t, below = cp.Variable(c.shape), c + cp.multiply(s * c, snr)
            # t ≥ share²/below
            sides = [cp.vec(side, order="F") for side in (t + below, t - below, 2 * share)]
            self.constraints.append(cp.SOC(sides[0], cp.vstack(sides[1:])))
            total -= cp.multiply(weight * s / c, t)
        return total


def scale(stated: Stated, outline: Outline, guess: Guess) -> Scaled:
    substituted = _Substitution(stated, outline, guess)
    matrix, limits = np.abs(stated.slacks.matrix), np.abs(stated.slacks.at_zero)
    largest = (matrix * substituted.spend_units).max(axis=1, initial=0)
    largest = np.maximum(largest, np.where(limits < np.inf, limits, 0))
    divisors = np.where(largest > 0, largest, 1)
    linear, others = [], {}
    for place, constraint in enumerate(stated.constraints):
        sides = [substituted(side) for side in constraint.args]
        if place in stated.owners:
            divisor = divisors[stated.owners == place].reshape(constraint.shape, order="F")
            linear.append(constraint.copy([(sides[0] - sides[1]) / divisor, cp.Constant(0)]))
        else:
            others[place] = constraint.copy(sides)
    objective = cp.Maximize(substituted(stated.core))
    problem = cp.Problem(objective, [*linear, *others.values(), *substituted.constraints])
    return Scaled(problem, substituted.variable, substituted.spend_units, linear, divisors, others)
