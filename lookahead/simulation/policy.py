"""A policy: a rule for the spend, with the battery, gain, window and hardware that it is meant for.

A built-in rule is a named tuple of numbers and arrays with a method

    decide(level, arrived, ahead, wait)

that runs as Python for one slot and is compiled into the simulator's loop. `arrived` is this
slot's harvest and `ahead` the harvest in sight. `wait` is the distance to the first arrival in
`ahead` that fills the battery, or 0; the simulator keeps it up for Algorithm 1, which would
otherwise search a long window in every slot. A rule that learns keeps its state in arrays, and has
a method `fresh()` that gives the same rule with nothing learnt. A rule that can act on a fading
channel also has `decide_at_gain`, which takes this slot's gain as well.
"""

import inspect
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lookahead._support import validate
from lookahead._support.validate import Array
from lookahead.errors import InputError
from lookahead.system.hardware import Hardware, require_hardware
from lookahead.system.physics import make_circuit, spendable

MAX_WINDOW = 10_000_000


class _UsersRule(NamedTuple):
    function: Callable[..., float]
    window: float
    keywords: frozenset[str]  # those of `arrived` and `gain` that the function takes

    def decide(self, level: float, arrived: float, ahead: Array, wait: int) -> float:
        return self.decide_at_gain(level, arrived, ahead, wait, None)

    def decide_at_gain(
        self, level: float, arrived: float, ahead: Array, wait: int, gain: float | None
    ) -> float:
        # A copy: through a view the function could reach, or change, the rest of the harvest.
        seen = np.zeros(ahead.size if self.window == math.inf else int(self.window))
        seen[: ahead.size] = ahead
        known = {"arrived": arrived, "gain": gain}
        extras = {name: known[name] for name in self.keywords if known[name] is not None}
        spend = self.function(level, seen, **extras)
        return validate.number("the spend that a policy returns", spend)


@dataclass(frozen=True, eq=False)
class Policy:
    """A policy from a function of your own.

    Args:
        rule: `rule(level, ahead)` gives the spend in a slot. `level` is the energy in the battery,
            with this slot's arrival in it unless the hardware has a bypass. `ahead` is an array of
            the next `window` arrivals, with zeros past the end of the harvest. If the function has
            an argument named `arrived`, that gets this slot's harvest. One named `gain` gets the
            slot's gain, in a run with `gains`.
        battery: The capacity B > 0, in units of energy.
        gamma: The channel gain γ > 0, as signal-to-noise ratio per unit of energy.
        window: The number of future arrivals in sight, from 0 to ten million, or `math.inf`.
        name: A label for the policy.
        hardware: The node's `Hardware`; by default the paper's ideal one.
    """

    rule: Any = field(repr=False)
    battery: float
    gamma: float
    window: int | float
    name: str = "custom"
    hardware: Hardware | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "battery", validate.positive("battery", self.battery))
        object.__setattr__(self, "gamma", validate.positive("gamma", self.gamma))
        object.__setattr__(self, "window", validate.window(self.window))
        object.__setattr__(self, "hardware", require_hardware(self.hardware))
        if self.window != math.inf:
            validate.whole("window", self.window, 0, MAX_WINDOW)
        if not (callable(self.rule) or hasattr(self.rule, "decide")):
            raise InputError("rule must be a function of the level and the arrivals in sight")

    def __call__(
        self,
        level: float,
        ahead: ArrayLike = (),
        arrived: float | None = None,
        gain: float | None = None,
    ) -> float:
        """The spend in one slot, from 0 to what the battery and the hardware allow.

        Args:
            level: The energy in the battery, from 0 to B.
            ahead: The next `window` arrivals, or fewer where the harvest ends.
            arrived: This slot's harvest. A node with a bypass needs it, and so does the policy of a
                `Markov` law at w = 0. A policy that learns needs it, and one call for each slot, in
                order.
            gain: This slot's power gain. The policy of a fading system needs it.
        """
        level = validate.between("level", level, 0, self.battery * (1 + 1e-12))
        blanks = getattr(self.rule, "hedged", False)
        seen = validate.energies("ahead", ahead, allow_empty=True, allow_nan=blanks)
        if seen.size > self.window:
            raise InputError(f"this policy sees {self.window} arrivals ahead, not {seen.size}")
        circuit = make_circuit(self.battery, require_hardware(self.hardware))
        uses_past = hasattr(self.rule, "fresh") or getattr(self.rule, "needs_arrived", False)
        if arrived is None and (uses_past or circuit.bypass):
            why = "has a bypass" if circuit.bypass else "learns from the past"
            raise InputError(f"this policy {why}: pass arrived=, this slot's harvest")
        now = validate.between("arrived", arrived or 0, 0, validate.LARGEST)
        fills = np.flatnonzero(seen >= self.battery)
        wait = int(fills[0]) + 1 if fills.size else 0
        rule = _users_rule(self) if callable(self.rule) else self.rule
        if gain is not None and sees_gain(rule):
            gain = validate.between("gain", gain, 0, validate.LARGEST)
            asked = float(rule.decide_at_gain(level, now, seen, wait, gain))
        elif getattr(rule, "fades", False):
            raise InputError("this policy is for a fading channel: pass gain=, this slot's gain")
        else:
            asked = float(rule.decide(level, now, seen, wait))
        return min(max(asked, 0.0), spendable(circuit, level, now), circuit.peak)

    def reset(self) -> None:
        """Forget all that the calls so far have taught. `simulate` always starts afresh."""
        if hasattr(self.rule, "fresh"):
            object.__setattr__(self, "rule", self.rule.fresh())


def _users_rule(policy: Policy) -> _UsersRule:
    keywords: frozenset[str] = frozenset()
    with suppress(TypeError, ValueError):  # some callables have no signature
        keywords = frozenset(list(inspect.signature(policy.rule).parameters)[2:])
    return _UsersRule(policy.rule, policy.window, keywords & {"arrived", "gain"})


def sees_gain(rule: Any) -> bool:
    """A policy that was made for a steady channel stays blind to the gain."""
    return isinstance(rule, _UsersRule) or getattr(rule, "fades", False)


def fresh_rule(policy: Policy) -> Any:
    """The policy's rule with nothing learnt, so that every run starts alike."""
    if callable(policy.rule):
        return _users_rule(policy)
    return policy.rule.fresh() if hasattr(policy.rule, "fresh") else policy.rule


def is_built_in(rule: Any) -> bool:
    """Whether the rule may be compiled and cached: only ours are sure to be there, unchanged."""
    return type(rule).__module__.startswith("lookahead.") and not isinstance(rule, _UsersRule)
