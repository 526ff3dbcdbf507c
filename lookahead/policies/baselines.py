"""Three online policies, which use no look-ahead.

With b the energy that can be spent, and p the mean of min(E, B)/B:

- The greedy policy allocates b.
- The fixed-fraction policy allocates p·b.
- The maximin policy allocates what is optimal for Bernoulli arrivals of probability p, which is the
  first allocation of the water-filling solution in paper/kkt/no_window.py.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from lookahead._support import validate
from lookahead._support.compiling import callable_from_loops
from lookahead._support.validate import Array
from lookahead.paper.kkt.no_window import slots_to_empty
from lookahead.policies.situation import Situation
from lookahead.simulation.policy import Policy
from lookahead.simulation.rule import LearningRule, Rule
from lookahead.system.hardware import Hardware, require_hardware
from lookahead.system.physics import Circuit, load_in, make_circuit, spendable

GREEDY, FIXED_FRACTION, MAXIMIN = range(3)
BASELINE_NAMES = ("greedy", "fixed-fraction", "maximin")

callable_from_loops(slots_to_empty)


@callable_from_loops
def _allocation(kind: int, level: float, gamma: float, fraction: float) -> float:
    """Return the allocation of a policy of this kind.

    `fraction` is the mean of min(E, B), divided by B.
    """
    if kind == GREEDY or fraction >= 1:
        return level
    if kind == FIXED_FRACTION or fraction < 1e-100:
        return level * fraction
    snr = gamma * level
    if snr * (1 - fraction) <= fraction:
        return level
    m = slots_to_empty(fraction, snr)
    arrives_within_m = -math.expm1(m * math.log1p(-fraction))
    return min(
        max(((m + snr) * fraction - arrives_within_m) / (arrives_within_m * gamma), 0.0), level
    )


class _KnownMeanState(NamedTuple):
    kind: int
    circuit: Circuit
    gamma: float
    fraction: float
    slots: np.ndarray  # the number of slots decided so far


class KnownMean(_KnownMeanState, Rule):
    """A baseline policy that is told the mean arrival."""

    def fresh(self) -> Self:
        return self._replace(slots=np.zeros(1, np.int64))

    def decide(self, level: float, arrived: float, ahead: Array, wait: int) -> float:
        most = spendable(self.circuit, level, arrived, load_in(self.circuit, self.slots[0]))
        self.slots[0] += 1
        return _allocation(self.kind, most, self.gamma, self.fraction)


class _RunningMeanState(NamedTuple):
    kind: int
    circuit: Circuit
    gamma: float
    slots: np.ndarray  # the number of slots observed so far
    total: Array  # the sum of min(E, B)/B over those slots


class RunningMean(_RunningMeanState, LearningRule):
    """A baseline policy that estimates the mean arrival from the slots so far."""

    def fresh(self) -> Self:
        return self._replace(slots=np.zeros(1, np.int64), total=np.zeros(1))

    def decide(self, level: float, arrived: float, ahead: Array, wait: int) -> float:
        most = spendable(self.circuit, level, arrived, load_in(self.circuit, self.slots[0]))
        self.slots[0] += 1
        self.total[0] += min(arrived / self.circuit.battery, 1.0)
        fraction = self.total[0] / self.slots[0]
        return _allocation(self.kind, most, self.gamma, fraction)


def _baseline(
    kind: int, battery: float, gamma: float, mean: float | None, hardware: Hardware | None
) -> Policy:
    battery, gamma = validate.positive("battery", battery), validate.positive("gamma", gamma)
    circuit = make_circuit(battery, require_hardware(hardware))
    slots = np.zeros(1, np.int64)
    rule: RunningMean | KnownMean = RunningMean(kind, circuit, gamma, slots, np.zeros(1))
    if mean is not None:
        fraction = validate.between("mean", mean, 0, battery * (1 + 1e-12)) / battery
        rule = KnownMean(kind, circuit, gamma, fraction, slots)
    return Policy(rule, battery, gamma, 0, BASELINE_NAMES[kind], hardware)


def greedy_policy(battery: float, gamma: float, *, hardware: Hardware | None = None) -> Policy:
    """Spend all that can be spent, in every slot.

    It keeps nothing for later, so it shows what a battery is worth: on the ideal node it earns the
    mean of r(min(arrival, B)) bits per slot.

    Args:
        battery: The capacity B, above 0, in units of energy.
        gamma: The channel gain γ, above 0: the signal-to-noise ratio that a unit of energy buys for
            one slot.
        hardware: The node's `Hardware`. By default it is the paper's ideal one.
    """
    return _baseline(GREEDY, battery, gamma, 0.0, hardware)


def fixed_fraction_policy(
    battery: float, gamma: float, mean: float | None = None, *, hardware: Hardware | None = None
) -> Policy:
    """Spend the fraction mean/B of what can be spent, in every slot.

    After each arrival the allocations fall geometrically. This is the policy of Shaviv and Özgür
    (arXiv:1511.00353).

    Args:
        battery: The capacity B, above 0, in units of energy.
        gamma: The channel gain γ, above 0: the signal-to-noise ratio that a unit of energy buys for
            one slot.
        mean: The mean of min(arrival, B), in units of energy, from 0 to B. With None it is the mean
            of the slots so far.
        hardware: The node's `Hardware`. By default it is the paper's ideal one.

    Example:
        >>> from lookahead import fixed_fraction_policy
        >>> fixed_fraction_policy(battery=100, gamma=0.5, mean=25)(level=40)
        10.0
    """
    return _baseline(FIXED_FRACTION, battery, gamma, mean, hardware)


def maximin_policy(
    battery: float, gamma: float, mean: float | None = None, *, hardware: Hardware | None = None
) -> Policy:
    """Spend what is best with no look-ahead if the arrivals are Bernoulli, with this mean.

    Bernoulli arrivals are the worst of all with that mean, so no policy without a window can
    guarantee more (Yang and Chen, arXiv:1912.02028).

    Args:
        battery: The capacity B, above 0, in units of energy.
        gamma: The channel gain γ, above 0: the signal-to-noise ratio that a unit of energy buys for
            one slot.
        mean: The mean of min(arrival, B), in units of energy, from 0 to B. With None it is the mean
            of the slots so far.
        hardware: The node's `Hardware`. By default it is the paper's ideal one.
    """
    return _baseline(MAXIMIN, battery, gamma, mean, hardware)


def greedy_for(node: Situation) -> Policy:
    return greedy_policy(node.battery, node.gamma, hardware=node.hardware)


def fixed_fraction_for(node: Situation) -> Policy:
    return fixed_fraction_policy(node.battery, node.gamma, hardware=node.hardware)


def maximin_for(node: Situation) -> Policy:
    return maximin_policy(node.battery, node.gamma, hardware=node.hardware)
