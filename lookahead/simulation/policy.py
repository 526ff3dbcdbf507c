"""`Policy`: a rule, with the battery, gain, window and hardware that it is meant for."""

import inspect
import math
from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, Self, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from lookahead._support import validate
from lookahead._support.validate import Array
from lookahead.errors import InputError
from lookahead.simulation.rule import GainUse, Rule
from lookahead.system.hardware import Hardware, require_hardware
from lookahead.system.physics import level_omits_harvest, load_in, make_circuit, spendable
from lookahead.system.system import MAX_GAIN_WINDOW

MAX_POLICY_WINDOW = 10_000_000


@dataclass(frozen=True)
class UsersFunction(Rule):
    """A function of the user's own, as a `Rule`. It is never compiled.

    `keywords` has those of `arrived`, `gain` and `gains_ahead` that the function takes.
    """

    function: Callable[..., float]
    window: float
    gain_window: int
    keywords: frozenset[str]
    sees_forecasts: bool = False

    @property
    def gain_use(self) -> GainUse:
        return GainUse.ACCEPTS

    @property
    def takes_blanks(self) -> bool:
        return self.sees_forecasts

    def for_forecasts(self) -> Self:
        return replace(self, sees_forecasts=True)

    def decide(self, level: float, arrived: float, ahead: Array, wait: int) -> float:
        return self._ask(level, ahead, arrived=arrived)

    def decide_at_gain(
        self, level: float, arrived: float, ahead: Array, wait: int, gains: Array
    ) -> float:
        later = np.zeros(self.gain_window)
        later[: gains.size - 1] = gains[1:]
        return self._ask(level, ahead, arrived=arrived, gain=gains[0], gains_ahead=later)

    def _ask(self, level: float, ahead: Array, **known: float | Array) -> float:
        # A copy: through a view the function could reach, or change, the rest of the harvest.
        seen = np.zeros(ahead.size if self.window == math.inf else int(self.window))
        seen[: ahead.size] = ahead
        wanted = {name: value for name, value in known.items() if name in self.keywords}
        allocation = self.function(level, seen, **wanted)
        return validate.number("the allocation that a policy returns", allocation)


@runtime_checkable
class Decides(Protocol):
    def decide(self, level: float, arrived: float, ahead: Array, wait: int) -> float: ...


@runtime_checkable
class Forgets(Protocol):
    def fresh(self) -> Decides: ...


@dataclass(frozen=True)
class UsersObject(Rule):
    """An object of the user's own that has `decide`, and perhaps `fresh`, as a `Rule`."""

    decider: Decides

    @property
    def needs_arrived(self) -> bool:
        return isinstance(self.decider, Forgets)

    @property
    def takes_blanks(self) -> bool:
        return True

    def fresh(self) -> Self:
        if isinstance(self.decider, Forgets):
            return replace(self, decider=self.decider.fresh())
        return self

    def decide(self, level: float, arrived: float, ahead: Array, wait: int) -> float:
        return self.decider.decide(level, arrived, ahead, wait)


@dataclass(frozen=True, eq=False)
class Policy:
    """A policy from a function of your own.

    The function runs as plain Python, once in each slot. Its allocation is clipped to what the
    battery and the hardware allow. Energies are in any one unit.

    Args:
        rule: `rule(level, ahead)` gives the allocation in a slot. `level` is the energy in the
            battery, with this slot's arrival in it unless the hardware has a bypass. `ahead` is an
            array of the next `window` arrivals, with zeros past the end of the harvest. If the
            function has an argument named `arrived`, that gets this slot's harvest. One named
            `gain` gets the slot's gain, in a run with `gains`, and one named `gains_ahead` the next
            `gain_window`.
        battery: The capacity B > 0, in units of energy.
        gamma: The channel gain γ > 0, as signal-to-noise ratio per unit of energy.
        window: The number of future arrivals that are observed, from 0 to ten million, or
            `math.inf`.
        name: A label for the policy.
        hardware: The node's `Hardware`; by default the paper's ideal one.
        gain_window: The number of future gains that are observed, from 0 to 100.

    Example:
        >>> from lookahead import Policy, simulate
        >>> half = Policy(lambda level, ahead: level / 2, battery=8, gamma=1, window=0)
        >>> simulate(half, [0, 0, 0]).spent.tolist()
        [4.0, 2.0, 1.0]
    """

    rule: Callable[..., float] | Decides = field(repr=False)
    battery: float
    gamma: float
    window: int | float
    name: str = "custom"
    hardware: Hardware | None = None
    gain_window: int = field(default=0, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "battery", validate.positive("battery", self.battery))
        object.__setattr__(self, "gamma", validate.positive("gamma", self.gamma))
        object.__setattr__(self, "window", validate.window(self.window))
        object.__setattr__(self, "hardware", require_hardware(self.hardware))
        gain_window = validate.whole("gain_window", self.gain_window, 0, MAX_GAIN_WINDOW)
        object.__setattr__(self, "gain_window", gain_window)
        if self.window != math.inf:
            validate.whole("window", self.window, 0, MAX_POLICY_WINDOW)
        if not (callable(self.rule) or isinstance(self.rule, Decides)):
            raise InputError("rule must be a function of the level and the arrivals in the window")

    def __call__(
        self,
        level: float | ArrayLike,
        ahead: ArrayLike = (),
        arrived: float | None = None,
        gain: float | None = None,
        gains_ahead: ArrayLike = (),
    ) -> Any:
        """Return the allocation in one slot, from 0 to what the battery and the hardware allow.

        Args:
            level: The energy in the battery, from 0 to B. For an array of levels the result is an
                array of the same shape. A policy that learns then learns nothing.
            ahead: The next `window` arrivals, or fewer where the harvest ends.
            arrived: This slot's harvest. A node with a bypass needs it, and so does the policy of a
                `Markov` distribution at w = 0. A policy that learns needs it, and one call for each
                slot, in order.
            gain: This slot's power gain. The policy of a fading system needs it.
            gains_ahead: The next `gain_window` gains, which the policy then needs too.
        """
        if np.iterable(level) and not isinstance(level, str):
            return self._at_each_level(level, ahead, arrived, gain, gains_ahead)
        rule, circuit = rule_of(self), make_circuit(self.battery, require_hardware(self.hardware))
        level = validate.between("level", level, 0, self.battery * (1 + 1e-12))
        seen = validate.energies("ahead", ahead, allow_empty=True, allow_nan=rule.takes_blanks)
        if seen.size > self.window:
            raise InputError(f"this policy sees {self.window} arrivals ahead, not {seen.size}")
        if arrived is None and (rule.needs_arrived or level_omits_harvest(circuit)):
            why = "has a bypass" if level_omits_harvest(circuit) else "learns from the past"
            raise InputError(f"this policy {why}: pass arrived=, this slot's harvest")
        if gain is None and rule.gain_use is GainUse.REQUIRES:
            raise InputError("this policy is for a fading channel: pass gain=, this slot's gain")
        now = validate.between("arrived", arrived or 0, 0, validate.LARGEST)
        load = load_in(circuit, rule.next_slot)

        fills = np.flatnonzero(seen >= rule.fill_fraction * self.battery)
        wait = int(fills[0]) + 1 if fills.size else 0
        if gain is None or rule.gain_use is GainUse.IGNORES:
            asked = rule.decide(level, now, seen, wait)
        else:
            gain = validate.between("gain", gain, 0, validate.LARGEST)
            later = validate.energies("gains_ahead", gains_ahead, allow_empty=True)
            if later.size != self.gain_window:
                raise InputError(
                    f"this policy sees {self.gain_window} gains ahead, not {later.size}: pass that "
                    "many as gains_ahead="
                )
            asked = rule.decide_at_gain(level, now, seen, wait, np.append(gain, later))
        return min(max(float(asked), 0.0), spendable(circuit, level, now, load), circuit.peak)

    def _at_each_level(self, levels: Any, *others: Any) -> Array:
        """Return the allocation at each level, and leave a policy that has a state as it was."""
        levels, rule = np.asarray(levels, dtype=object), rule_of(self)
        has_state = rule.fresh() is not rule
        found = [(deepcopy(self) if has_state else self)(level, *others) for level in levels.flat]
        return np.array(found, dtype=float).reshape(levels.shape)

    def reset(self) -> None:
        """Forget all that the calls so far have taught. `simulate` always starts afresh."""
        if isinstance(self.rule, Forgets):
            object.__setattr__(self, "rule", self.rule.fresh())


def rule_of(policy: Policy) -> Rule:
    """Return the policy's own rule, or the user's function or object as one."""
    if isinstance(policy.rule, Rule):
        return policy.rule
    if not callable(policy.rule):
        return UsersObject(policy.rule)
    keywords: frozenset[str] = frozenset()
    with suppress(TypeError, ValueError):  # some callables have no signature
        keywords = frozenset(list(inspect.signature(policy.rule).parameters)[2:])
    return UsersFunction(policy.rule, policy.window, policy.gain_window, keywords)


def is_built_in(rule: Rule) -> bool:
    """Return whether the rule may be compiled and cached.

    Only the package's own are sure not to change.
    """
    return isinstance(rule, tuple) and type(rule).__module__.startswith("lookahead.")
