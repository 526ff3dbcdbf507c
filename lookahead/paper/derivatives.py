"""The first two derivatives of a CVXPY expression of one number, by automatic differentiation.

CVXPY evaluates in float64 and differentiates once. The KKT recursion and the proofs need more bits
and a second derivative. So `trace` reads the expression's tree, and evaluates it in forward mode on
Arb's balls.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from flint import arb

from lookahead.paper.cvxpy_internals import (
    apply_atom,
    arguments_of,
    atom_name,
    dense,
    exponent_of,
    is_affine_atom,
)


class Jet(NamedTuple):
    """A function's value, first derivative and second derivative at one point."""

    value: arb
    slope: arb
    second: arb


Traced = Callable[[Jet], Jet]


class UnknownAtom(Exception):
    """The expression has an atom that is not smooth, or not known here. Its name is the message."""


def _chain(inner: Jet, value: arb, slope: arb, second: arb) -> Jet:
    """Return the jet of f(inner), given f, f′ and f″ at the value of `inner`."""
    return Jet(
        value, slope * inner.slope, slope * inner.second + second * inner.slope * inner.slope
    )


def _log(x: Jet) -> Jet:
    inverse = 1 / x.value
    return _chain(x, x.value.log(), inverse, -inverse * inverse)


def _log1p(x: Jet) -> Jet:
    inverse = 1 / (1 + x.value)
    return _chain(x, x.value.log1p(), inverse, -inverse * inverse)


def _exp(x: Jet) -> Jet:
    value = x.value.exp()
    return _chain(x, value, value, value)


def _power(x: Jet, exponent: float) -> Jet:
    if exponent == 2:  # the one power that CVXPY allows a base of either sign
        return _times(x, x)
    a = arb(exponent)
    value = x.value**a
    slope = a * value / x.value
    return _chain(x, value, slope, (a - 1) * slope / x.value)


def _times(x: Jet, y: Jet) -> Jet:
    return Jet(
        x.value * y.value,
        x.slope * y.value + x.value * y.slope,
        x.second * y.value + 2 * x.slope * y.slope + x.value * y.second,
    )


def _minus(x: Jet, y: Jet) -> Jet:
    return Jet(x.value - y.value, x.slope - y.slope, x.second - y.second)


def _constant(value: float) -> Jet:
    return Jet(arb(value), arb(0), arb(0))


def _relative_entropy(x: Jet, y: Jet) -> Jet:
    """Return the jet of x·log(x/y), whose value is 0 at x = 0."""
    jet = _times(x, _minus(_log(x), _log(y)))
    return jet._replace(value=arb(0)) if x.value.is_zero() else jet


# The smooth atoms that work entry by entry, by the name of their class. Powers are handled apart.
_ATOMS: dict[str, Callable[..., Jet]] = {
    "log": _log,
    "log1p": _log1p,
    "exp": _exp,
    "logistic": lambda x: _log1p(_exp(x)),
    "xexp": lambda x: _times(x, _exp(x)),
    "entr": lambda x: _minus(_constant(0), _relative_entropy(x, _constant(1))),
    "rel_entr": _relative_entropy,
    "kl_div": lambda x, y: _minus(_relative_entropy(x, y), _minus(x, y)),
}


def trace(expression: cp.Expression) -> Callable[[arb], Jet]:
    """Return a scalar expression of one scalar variable as a function from a ball to a `Jet`.

    Constants count as the float64 numbers that CVXPY holds. Raises `UnknownAtom`.
    """
    (function,) = _entries(expression).ravel()
    return lambda x: function(Jet(x, arb(1), arb(0)))


def _entries(node: cp.Expression) -> Any:
    """Return an array of the node's shape, with a `Traced` function for each of its entries."""
    if isinstance(node, cp.Variable):
        return np.full(node.shape, lambda x: x)
    if node.is_constant():
        return np.vectorize(lambda c: lambda _: _constant(c), otypes=[object])(dense(node.value))
    if is_affine_atom(node):
        return _affine_entries(node)
    name = atom_name(node)
    atom: Callable[..., Jet]
    if name == "power":
        exponent = exponent_of(node)
        atom = lambda x: _power(x, exponent)  # noqa: E731
    elif name in _ATOMS:
        atom = _ATOMS[name]
    else:
        raise UnknownAtom(name)

    def applied(*arguments: Traced) -> Traced:
        return lambda x: atom(*(argument(x) for argument in arguments))

    return np.vectorize(applied, otypes=[object])(*map(_entries, arguments_of(node)))


def _affine_entries(node: cp.Expression) -> Any:
    """Return `_entries` of an affine atom, such as a sum.

    Its coefficients are found by probing CVXPY.
    """
    # A sum is taken term by term, so that its constants are added as balls and not as floats.
    is_sum, arguments = atom_name(node) == "addexpression", arguments_of(node)
    varies = [is_sum or not argument.is_constant() for argument in arguments]
    blank = [
        np.zeros(argument.shape) if varying else dense(argument.value)
        for argument, varying in zip(arguments, varies, strict=True)
    ]
    offsets = apply_atom(node, blank).ravel()
    terms: list[list[tuple[Fraction, Traced]]] = [[] for _ in offsets]
    for place in np.flatnonzero(varies):
        for index, function in np.ndenumerate(_entries(arguments[place])):
            probe = [array.copy() for array in blank]
            probe[place][index] = 1
            factors = apply_atom(node, probe).ravel() - offsets
            for entry in np.flatnonzero(factors):
                factor = Fraction(factors[entry])
                if atom_name(node) == "divexpression":  # 1/3 is no float
                    factor = 1 / Fraction(np.broadcast_to(blank[1], node.shape).ravel()[entry])
                terms[entry].append((factor, function))
    functions = [_weighted_sum(*entry) for entry in zip(offsets, terms, strict=True)]
    return np.array(functions, dtype=object).reshape(node.shape)


def _weighted_sum(offset: float, terms: list[tuple[Fraction, Traced]]) -> Traced:
    exact = [(arb(factor.numerator), arb(factor.denominator), term) for factor, term in terms]
    start = _constant(offset)

    def total(x: Jet) -> Jet:
        value, slope, second = start
        for numerator, denominator, term in exact:
            factor, jet = numerator / denominator, term(x)
            value += factor * jet.value
            slope += factor * jet.slope
            second += factor * jet.second
        return Jet(value, slope, second)

    return total
