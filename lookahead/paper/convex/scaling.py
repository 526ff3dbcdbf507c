"""Change the units of a subproblem, so that a conic solver can see every one of its terms.

A conic solver stops when its residuals are small, and judges them all on one scale. Term j has the
weight q^j, so its multiplier is that small and its variables are not. The solver therefore stops
long before the late allocations are right. The remedy is to multiply each variable by the square
root of its weight, its *scaling weight* s_j. A variable and its multiplier are then equally small.

1. ξ_j and R_j get variables of their own, which are s_j times their fraction of a guessed size.
   One equation for each slot, R_j = R_(j−1) − ξ_j, joins them.
2. log(a) becomes log(size) + t/s_j, with a new variable t ≤ s_j·log(a/size). The size is that of a
   at the guess. A power is treated likewise.
3. Each linear constraint is divided by its largest coefficient, or by its limit if that is larger.
4. Where every SNR x is low, log(1 + x) is nearly linear, and a solver cannot see its curvature. If
   the linear parts add up to a constant, they are left out, and the nonlinear parts are magnified.

The first guess comes from the weights alone, and a later one from the solver's own unfinished
solution. Neither uses the KKT recursion. A bad guess only slows the solver.
"""

from typing import NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from lookahead._support.validate import Array
from lookahead.paper.convex.program import Affine
from lookahead.paper.convex.subproblem import Subproblem
from lookahead.paper.cvxpy_internals import arguments_of, atom_name, exponent_of, rebuilt
from lookahead.paper.objective import parameters

# A weight below this is lost in float64 beside the first, and no scaling brings it back.
LOST_WEIGHT = 1e-16
# The solver's error in a variable is divided by its scaling weight. So a problem that has lost
# weights, and cannot be solved to the end, gets no scaling weight below this.
SAFE_SCALING_WEIGHT = 1e-5
# x − log(1 + x) is the integral of s·x²/(1 + s·x) over s from 0 to 1. Gauss's rule with this many
# nodes gives it to 1e-13 of its size, for every x up to LOW_SNR.
GAUSS_NODES = 4


class Guess(NamedTuple):
    """For each slot j, a guess of the weight that it has in the problem, of ξ_j and of R_j."""

    weights: Array
    allocations: Array
    levels: Array


def first_guess(stage: Subproblem) -> Guess:
    """Guess that the allocations fall as the weights do, and that each is R_j/w."""
    weights, w = stage.slot_weights(), max(stage.system.window, 1)
    allocations = min(parameters(stage.system)[0], 1 / w) * weights
    return Guess(weights, allocations, w * allocations)


def next_guess(stage: Subproblem, xi: Array, multipliers: Array) -> Guess:
    """Guess from a solver's unfinished solution, and its multiplier for each linear constraint.

    A constraint that binds puts a price on its allocations. That price can outweigh the slot's own
    term, as it does where the battery is empty, and it then takes the place of the slot's weight.
    """
    first = first_guess(stage)
    allocations = np.clip(xi, first.allocations, 1)  # a size that is too small does more harm
    still_to_spend = np.cumsum(allocations[::-1])[::-1]
    levels = np.minimum(np.maximum(1 - np.cumsum(xi), still_to_spend), 1)
    prices = np.abs(multipliers) @ np.abs(stage.slacks.matrix)
    weights = np.clip(prices * stage.energy_unit(allocations), first.weights, 1)
    return Guess(weights, allocations, levels)


def even_guess(stage: Subproblem) -> Guess:
    """Scale every slot alike. This is safe, but the solver then cannot see the late slots."""
    return Guess(*np.ones((3, stage.slots.size)))


class ScaledProblem:
    """The objective and the constraints that the solver is given for one subproblem.

    Each new variable holds its value at the guess, so `.value` tells the size of an expression.

    allocations: The expression of the subproblem's allocations in the new variables.
    others: The model's constraints that are not linear, by their indices in the model.
    """

    def __init__(self, stage: Subproblem, guess: Guess) -> None:
        self._stage, size, w = stage, stage.slots.size, max(stage.system.window, 1)
        scaling = np.sqrt(guess.weights)
        if guess.weights.min() < LOST_WEIGHT:
            scaling = np.maximum(scaling, SAFE_SCALING_WEIGHT)
        self._term_scaling = scaling[stage.term_slots]
        xi_units = stage.energy_unit(guess.allocations) / scaling
        level_units = np.minimum(w * stage.energy_unit(guess.levels / w), 1) / scaling
        self._units = np.append(xi_units, level_units)
        at_guess = np.append(guess.allocations, guess.levels)
        self._variable = cp.Variable(2 * size, value=at_guess / self._units)
        self.allocations = cp.multiply(xi_units, self._variable[:size])

        # R_(j−1) − ξ_j − R_j = 0, with R_0 = 1
        identity = np.eye(size)
        dynamics = np.hstack([-identity, np.eye(size, k=-1) - identity]) / level_units[:, None]
        self.constraints = [self._product(dynamics) + identity[0] / level_units == 0]

        matrix, limits, _ = stage.slacks
        self._divisors = np.maximum(np.abs(matrix * xi_units).max(axis=1), np.abs(limits))
        self._linear = []
        is_equality = stage.program.table.is_equality[stage.rows]
        for rows, relation in ((~is_equality, lambda s: s >= 0), (is_equality, lambda s: -s == 0)):
            if rows.any():
                slacks = self._expression(stage.slacks.rows(rows), self._divisors[rows])
                self._linear.append((rows, relation(slacks)))

        bits = stage.program.rate(self._expression(stage.snrs, np.ones(stage.weights.size)))
        self.objective = cp.Maximize(stage.weights @ rebuilt(bits, self._scaled_atom))
        self.others = {i: self._in_new_variables(c) for i, c in stage.program.table.others.items()}
        self.constraints += [*(constraint for _, constraint in self._linear), *self.others.values()]

    def multipliers(self) -> Array:
        """Return the multiplier of each of the subproblem's linear constraints, after a solve."""
        multipliers = np.zeros(self._divisors.size)
        for rows, constraint in self._linear:
            multipliers[rows] = constraint.dual_value
        return multipliers / self._divisors

    def _product(self, matrix: Array) -> cp.Expression:
        return sparse.csr_array(matrix * self._units) @ self._variable

    def _expression(self, functions: Affine, divisors: Array) -> cp.Expression:
        """Write each function in the allocations or in the levels, whichever it has fewer of."""
        on_xi, on_levels = functions.matrix, functions.on_levels()
        by_levels = np.count_nonzero(on_levels, axis=1) < np.count_nonzero(on_xi, axis=1)
        matrix = np.hstack([on_xi * ~by_levels[:, None], on_levels * by_levels[:, None]])
        constants = np.where(by_levels, functions.at_empty, functions.at_zero)
        return self._product(matrix / divisors[:, None]) + constants / divisors

    def _in_new_variables(self, constraint: cp.Constraint) -> cp.Constraint:
        program = self._stage.program
        xi = cp.multiply(self._stage.left / program.table.units.costs, self.allocations)
        return rebuilt(constraint, lambda node: xi if node is program.xi else node)

    def _scaled_atom(self, node: cp.Expression) -> cp.Expression:
        """Return a logarithm or a power in its scaled form, and any other node as it is."""
        name = atom_name(node)
        exponent = exponent_of(node) if name == "power" else None
        if name not in ("log", "log1p") and not (exponent and 0 < exponent < 1):
            return node
        has_an_entry_per_term = node.shape[-1:] == self._term_scaling.shape
        s = np.ones(node.shape) * (self._term_scaling if has_an_entry_per_term else 1)
        (inside,) = arguments_of(node)
        if self._stage.nonlinear_only:
            return self._nonlinear_part(inside, s)
        inside = 1 + inside if name == "log1p" else inside
        with np.errstate(all="ignore"):
            size = np.abs(inside.value)
        if not np.all((size > 0) & (size < np.inf)):
            return node
        scaled = cp.multiply(s / size, inside)
        if not scaled.is_affine():  # a cone takes only affine arguments
            concave, scaled = scaled, cp.Variable(node.shape)
            self.constraints.append(scaled <= concave)
        t = cp.Variable(node.shape, value=s if exponent else 0 * s)
        if exponent:
            self.constraints.append(cp.PowCone3D(scaled, s, t, exponent))
            return cp.multiply(size**exponent / s, t)  # t ≤ s·(inside/size)^exponent
        self.constraints.append(cp.ExpCone(t, s, scaled))
        return np.log(size) + t / s  # t ≤ s·log(inside/size)

    def _nonlinear_part(self, snr: cp.Expression, s: Array) -> cp.Expression:
        """Return (log(1 + snr) − snr)/γ², with a cone for each node of Gauss's rule."""
        scaled = cp.multiply(s / self._stage.gamma, snr)
        points, weights = np.polynomial.legendre.leggauss(GAUSS_NODES)
        total = 0
        for point, weight in zip((points + 1) / 2, weights / 2, strict=True):
            t, below = cp.Variable(s.shape), s + cp.multiply(point * s, snr)
            # t ≥ scaled²/below
            sides = [cp.vec(side, order="F") for side in (t + below, t - below, 2 * scaled)]
            self.constraints.append(cp.SOC(sides[0], cp.vstack(sides[1:])))
            total -= cp.multiply(weight * point / s, t)
        return total
