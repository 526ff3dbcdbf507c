"""Optimal power control of an energy-harvesting transmitter that sees its next w arrivals."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lookahead.bernoulli.conditions import kkt_conditions
from lookahead.bernoulli.kkt import solve_kkt
from lookahead.bernoulli.objective import objective
from lookahead.errors import InputError, LookaheadError, LookaheadWarning, SolverError
from lookahead.system import Bernoulli, Discrete, System

if TYPE_CHECKING:
    from lookahead.bernoulli.convex import solve_convex
    from lookahead.studies.check import check_claims
    from lookahead.studies.sizing import smallest_window

# These load on first use, and with them CVXPY, Numba or Arb.
_LAZY = {
    "check_claims": "studies.check",
    "smallest_window": "studies.sizing",
    "solve_convex": "bernoulli.convex",
}

__all__ = [
    "Bernoulli",
    "Discrete",
    "InputError",
    "LookaheadError",
    "LookaheadWarning",
    "SolverError",
    "System",
    "check_claims",
    "kkt_conditions",
    "objective",
    "smallest_window",
    "solve_convex",
    "solve_kkt",
]


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'lookahead' has no attribute {name!r}")
    return getattr(import_module(f"lookahead.{_LAZY[name]}"), name)


def __dir__() -> list[str]:
    return __all__
