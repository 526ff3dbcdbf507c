"""Everything that depends on how CVXPY stores an expression or runs a solver.

An expression is a tree whose nodes are *atoms*, such as a sum or a logarithm. CVXPY does not
promise to keep that tree as it is, so only this module looks inside it. If a function here fails
with a later CVXPY, `solve_convex` solves the problem as stated, and warns.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from lookahead._support.validate import Array

SCS_INTERRUPTED = -5


class NotAffine(Exception):
    """The expression is not an affine function of the given unknowns."""


class Interrupted(Exception):
    """SCS caught a Ctrl-C, which the program has therefore not seen."""


def atom_name(node: cp.Expression) -> str:
    """Return the name of the node's atom in lower case, such as "log1p" or "addexpression"."""
    name = type(node).__name__.lower()
    return "power" if name.startswith("power") else name


def is_affine_atom(node: cp.Expression) -> bool:
    """Return whether the node is an affine function of its arguments."""
    return bool(node.args) and node.is_atom_affine()


def arguments_of(node: cp.Expression) -> list[cp.Expression]:
    return node.args


def exponent_of(power: cp.Expression) -> float:
    return float(power.p.value)


def dense(value: Any) -> Array:
    return np.asarray(value.toarray() if sparse.issparse(value) else value).astype(
        float, casting="same_kind"
    )


def apply_atom(node: cp.Expression, values: list[Array]) -> Array:
    """Return the value of the node's atom when its arguments have these values."""
    with np.errstate(all="ignore"):
        return dense(node.numeric(values)).reshape(node.shape)


def outermost(node: cp.Expression, name: str) -> Iterator[cp.Expression]:
    """Yield each use of the named atom that is not constant, and not inside another such use."""
    if atom_name(node) == name and not node.is_constant():
        yield node
    else:
        for argument in node.args:
            yield from outermost(argument, name)


def rebuilt(root: Any, change: Callable[[Any], Any]) -> Any:
    """Return a copy of an expression or a constraint, with `change` applied to each of its nodes.

    A node is changed after its arguments, and only once if it appears in several places.
    """
    done: dict[int, Any] = {}

    def visit(node: Any) -> Any:
        if id(node) not in done:
            copy = node.copy([visit(argument) for argument in node.args]) if node.args else node
            done[id(node)] = change(copy) if node.variables() else node
        return done[id(node)]

    return visit(root)


def split_objective(objective: cp.Maximize | cp.Minimize) -> tuple[float, float, cp.Expression]:
    """Write what is maximised as offset + factor·core, and return those three.

    The factor is kept apart because the paper's factor p·q^w can be too small for a float.
    """
    offset, factor = 0.0, 1.0
    core = objective.expr if isinstance(objective, cp.Maximize) else -objective.expr
    if atom_name(core) == "addexpression":
        offset = sum(float(term.value) for term in core.args if term.is_constant())
        first, *others = (term for term in core.args if not term.is_constant())
        core = sum(others, first)
    if atom_name(core) == "multiply" and core.args[0].is_constant() and core.args[0].is_nonneg():
        factor, core = float(core.args[0].value), core.args[1]
    return offset, factor, core


class AffineReader:
    """Finds the matrix of an expression that is affine in some unknowns.

    The unknowns are variables, or any nodes that are to be treated as variables. The method is
    forward differentiation: each atom is applied to the derivatives of its arguments.
    """

    def __init__(self, unknowns: Sequence[cp.Expression]) -> None:
        self.size = sum(unknown.size for unknown in unknowns)
        # Each entry holds its node too, so that Python cannot reuse the node's id.
        self._known: dict[int, tuple[Array, Array, cp.Expression]] = {}
        self.define(unknowns, np.eye(self.size), np.zeros(self.size))

    def define(self, nodes: Sequence[cp.Expression], matrix: Array, offset: Array) -> None:
        """Declare that the entries of these nodes, one after another, are matrix·x + offset."""
        end = 0
        for node in nodes:
            start, end = end, end + node.size
            slopes = matrix[start:end].T.reshape((self.size, *node.shape), order="F")
            self._known[id(node)] = slopes, offset[start:end].reshape(node.shape, order="F"), node

    def __call__(self, expression: cp.Expression) -> tuple[Array, Array]:
        """Return the matrix and the offset, with entries in CVXPY's order, which is by columns."""
        if expression.is_constant():
            return np.zeros((expression.size, self.size)), dense(expression.value).ravel("F")
        slopes, offset, _ = self._read(expression)
        return slopes.reshape((self.size, -1), order="F").T, offset.ravel("F")

    def _read(self, node: cp.Expression) -> tuple[Array, Array, cp.Expression]:
        if id(node) in self._known:
            return self._known[id(node)]
        if not is_affine_atom(node):
            raise NotAffine
        varying = {i: self._read(arg) for i, arg in enumerate(node.args) if not arg.is_constant()}
        values = [
            np.zeros(arg.shape) if i in varying else dense(arg.value)
            for i, arg in enumerate(node.args)
        ]
        offset = apply_atom(
            node, [varying[i][1] if i in varying else v for i, v in enumerate(values)]
        )
        if apply_atom(node, values).any():  # the constants are added, and are not factors
            values = [np.zeros_like(value) for value in values]
        slopes = np.zeros((self.size, *node.shape))
        moves = sum(part.reshape(self.size, -1).any(axis=1) for part, _, _ in varying.values())
        for k in np.flatnonzero(moves):
            slopes[k] = apply_atom(
                node, [varying[i][0][k] if i in varying else v for i, v in enumerate(values)]
            )
        return self._known.setdefault(id(node), (slopes, offset, node))


class QuietProblem(cp.Problem):
    """A problem whose `solve` reports a Ctrl-C inside SCS, and does not warn of its status.

    Silencing that warning from outside would change the warning filters of the whole process.

    Attributes:
        iterations: The number of iterations that the solver took.
        residual: The largest of SCS's three measures of convergence, or infinity for Clarabel.
    """

    iterations, residual = 0, math.inf

    def unpack_results(self, solution: Any, chain: Any, inverse_data: Any) -> None:
        try:
            report = solution["info"] if isinstance(solution, dict) else None
            if report and report["status_val"] == SCS_INTERRUPTED:
                raise Interrupted
            if report:
                self.residual = max(abs(report[name]) for name in ("res_pri", "res_dual", "gap"))
            result = chain.invert(solution, inverse_data)
            if result.status in cp.settings.ERROR:
                raise cp.SolverError("the solver returned no point")
            self.iterations = int(result.attr[cp.settings.NUM_ITERS])
            self.unpack(result)
        except (AttributeError, KeyError, TypeError):
            super().unpack_results(solution, chain, inverse_data)
