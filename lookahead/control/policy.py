"""A policy: a rule for the spend, with the battery, gain and window that it is meant for.

A built-in rule is a named tuple of numbers and arrays with a method

    decide(level, arrived, ahead, wait)

that runs as Python for one slot and is compiled into the simulator's loop. `arrived` is this
slot's harvest and `ahead` the harvest in sight. `wait` is the distance to the first arrival in
`ahead` that fills the battery, or 0. A rule that learns keeps its state in arrays, and has a
method `fresh()` that gives the same rule with nothing learnt.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lookahead import validate
from lookahead.errors import InputError
from lookahead.validate import Array

MAX_WINDOW = 10_000_000


class _UsersRule(NamedTuple):
    function: Callable[[float, Array], float]
    window: float

    def decide(self, level: float, arrived: float, ahead: Array, wait: int) -> float:
        # A copy: through a view the function could reach, or change, the rest of the harvest.
        seen = np.zeros(ahead.size if self.window == math.inf else int(self.window))
        seen[: ahead.size] = ahead
        return validate.number("the spend that a policy returns", self.function(level, seen))


@dataclass(frozen=True, eq=False)
class Policy:
    """`rule(level, ahead)` gives the spend in a slot.

    `level` is the energy in the battery, with this slot's arrival in it. `ahead` is an array of
    the next `window` arrivals, with zeros past the end of the harvest.
    """

    rule: Any = field(repr=False)
    battery: float
    gamma: float
    window: int | float
    name: str = "custom"

    def __post_init__(self) -> None:
        object.__setattr__(self, "battery", validate.positive("battery", self.battery))
        object.__setattr__(self, "gamma", validate.positive("gamma", self.gamma))
        object.__setattr__(self, "window", validate.window(self.window))
        if self.window != math.inf:
            validate.whole("window", self.window, 0, MAX_WINDOW)
        if not (callable(self.rule) or hasattr(self.rule, "decide")):
            raise InputError("rule must be a function of the level and the arrivals in sight")

    def __call__(self, level: float, ahead: ArrayLike = (), arrived: float | None = None) -> float:
        """The spend in one slot, from 0 to `level`.

        `ahead` holds the next `window` arrivals, or fewer where the harvest ends. A policy that
        learns also needs `arrived`, this slot's harvest, and one call for each slot, in order.
        """
        level = validate.between("level", level, 0, self.battery * (1 + 1e-12))
        seen = validate.energies("ahead", ahead, allow_empty=True)
        if seen.size > self.window:
            raise InputError(f"this policy sees {self.window} arrivals ahead, not {seen.size}")
        if arrived is None and hasattr(self.rule, "fresh"):
            raise InputError("this policy learns from the past: pass arrived=, this slot's harvest")
        now = validate.between("arrived", arrived or 0, 0, validate.LARGEST)
        fills = np.flatnonzero(seen >= self.battery)
        wait = int(fills[0]) + 1 if fills.size else 0
        rule = _UsersRule(self.rule, self.window) if callable(self.rule) else self.rule
        return min(max(float(rule.decide(level, now, seen, wait)), 0.0), level)


def fresh_rule(policy: Policy) -> Any:
    """The policy's rule with nothing learnt, so that every run starts alike."""
    if callable(policy.rule):
        return _UsersRule(policy.rule, policy.window)
    return policy.rule.fresh() if hasattr(policy.rule, "fresh") else policy.rule
