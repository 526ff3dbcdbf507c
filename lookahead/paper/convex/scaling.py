"""Substitutions that let a conic solver see every term of 𝒯_N. They change units, not the problem.

A conic solver stops when its residuals are small, and judges them all on one scale. Term j has the
weight q^j, so its multiplier is that small and its variables are not: the solver is content long
before the late spends are right. So rescale each variable by the square root of its weight, which
is called the slot's *emphasis* s_j. The variable and its multiplier are then equally small.

1. ξ_j and R_j get variables of their own: s_j times their share of a guessed size. One equation for
   each slot, R_j = R_(j−1) − ξ_j, joins them.
2. log(a) becomes log(size) + t/s_j, with a new variable t ≤ s_j·log(a/size). The size is that of a
   at the guess. A power is treated likewise.
3. Each linear constraint is divided by its largest coefficient.

The first guess comes from the weights alone, and a later one from the solver's own unfinished
answer. Neither knows the KKT recursion. A bad guess only slows the solver.
"""

from dataclasses import dataclass
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.sum import Sum

from lookahead._support.validate import Array
from lookahead.paper.convex.terms import Stated, is_function_of
from lookahead.paper.objective import parameters
from lookahead.system import System

# A weight below this is lost in float64 beside the first, and no emphasis brings it back.
LEAST_WEIGHT = 1e-16
# The solver's error in a variable is divided by its emphasis. So a plan that has such weights, and
# cannot be solved to the end, gets no emphasis below this.
SAFE_EMPHASIS = 1e-5


class Guess(NamedTuple):
    """For each slot j: the weight that it has in the problem, ξ_j and R_j."""

    weights: Array
    spends: Array
    levels: Array


def first_guess(system: System, n: int) -> Guess:
    """The spends fall as the weights do, and each is a window's share of the battery left."""
    p, _ = parameters(system)
    w = max(system.window, 1)
    weights = (1 - p) ** np.arange(n, dtype=float)
    spends = system.battery * min(p, 1 / w) * weights
    return Guess(weights, spends, w * spends)


def next_guess(system: System, stated: Stated, xi: Array, multipliers: Array) -> Guess:
    """From a solver's unfinished answer, with its multiplier for each linear constraint.

    A constraint that binds puts a price on the spends in it. That price can outweigh the slot's
    own term, as it does where the battery runs dry, and then takes the place of its weight.
    """
    first, battery = first_guess(system, xi.size), system.battery
    spends = np.clip(xi, first.spends, battery)  # a size that is too small does more harm
    still_to_spend = np.cumsum(spends[::-1])[::-1]
    levels = np.minimum(np.maximum(battery - np.cumsum(xi), still_to_spend), battery)
    prices = np.abs(multipliers) @ np.abs(stated.slacks.matrix)
    weights = np.clip(prices * _size(system, spends), first.weights, 1)
    return Guess(weights, spends, levels)


def even_guess(system: System, n: int) -> Guess:
    """Every slot alike, with the battery as the unit of energy. It is safe, and hides the tail."""
    battery = np.full(n, system.battery)
    return Guess(np.ones(n), battery, battery)


def _size(system: System, energy: Array) -> Array:
    """log(1 + γa) cannot tell an energy far below 1/γ from 0, so no size is smaller than that."""
    return np.minimum(energy + 1 / system.gamma, system.battery)


@dataclass(frozen=True)
class Scaled:
    """The problem for the solver, in which ξ = units·spends.

    linear: the stated linear constraints in their order. Row i is the stated one over divisors[i].
    """

    problem: cp.Problem
    spends: cp.Variable
    units: Array
    linear: list[cp.Constraint]
    divisors: Array


class _Substitution:
    """Rewrites expressions of ξ in the new variables, and collects the constraints that this needs.

    Each new variable holds its value at the guess, so `.value` tells the size of an expression.
    """

    def __init__(self, stated: Stated, system: System, guess: Guess) -> None:
        self.xi, self.battery, w = stated.xi, system.battery, max(system.window, 1)
        self.emphasis = np.sqrt(guess.weights)
        if guess.weights.min() < LEAST_WEIGHT:
            self.emphasis = np.maximum(self.emphasis, SAFE_EMPHASIS)
        level_sizes = np.minimum(w * _size(system, guess.levels / w), self.battery)
        self.spend_units = _size(system, guess.spends) / self.emphasis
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

        inside = 1 + arguments[0] if isinstance(node, cp.log1p) else arguments[0]
        with np.errstate(all="ignore"):
            size = np.abs(inside.value)
        if not np.all((size > 0) & (size < np.inf)):
            return node.copy(arguments)
        share = inside / size
        has_an_entry_per_slot = node.shape[-1:] == self.xi.shape
        c = np.ones(node.shape) * (self.emphasis if has_an_entry_per_slot else 1)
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


def scale(stated: Stated, system: System, guess: Guess) -> Scaled:
    substituted = _Substitution(stated, system, guess)
    matrix = np.abs(stated.slacks.matrix)
    largest = (matrix * substituted.spend_units).max(axis=1, initial=0)
    divisors = np.where(largest > 0, largest, 1)
    linear, others = [], []
    for place, constraint in enumerate(stated.constraints):
        sides = [substituted(side) for side in constraint.args]
        if place in stated.owners:
            divisor = divisors[stated.owners == place].reshape(constraint.shape, order="F")
            linear.append(constraint.copy([(sides[0] - sides[1]) / divisor, cp.Constant(0)]))
        else:
            others.append(constraint.copy(sides))
    objective = cp.Maximize(substituted(stated.core))
    problem = cp.Problem(objective, linear + others + substituted.constraints)
    return Scaled(problem, substituted.variable, substituted.spend_units, linear, divisors)
