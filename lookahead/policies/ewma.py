"""The usual energy-neutral manager, which uses an exponentially weighted moving average (EWMA).

    allocation = mean − load + (level − TARGET_CHARGE·B) / recovery time

The mean is that of the past days' harvest. The last term steers the battery towards its target. The
constants are the best of a grid search over eight sites and batteries of 0.2 to 30 days, so that
the comparison with this policy is fair.
"""

from typing import NamedTuple, Self

import numpy as np

from lookahead._support import validate
from lookahead._support.validate import Array
from lookahead.policies.situation import MAX_PERIOD, Situation
from lookahead.simulation.policy import Policy
from lookahead.simulation.rule import LearningRule
from lookahead.system.hardware import Hardware, require_hardware
from lookahead.system.physics import (
    Circuit,
    leak_from,
    load_in,
    make_circuit,
    spendable,
    through_battery,
    usable_harvest,
)

SMOOTHING = 0.1  # the weight of the newest day in the mean
TARGET_CHARGE = 0.5
# The level is steered back within this fraction of the time that a full battery lasts at the mean.
RECOVERY = 0.5


def _nothing_learnt() -> dict:
    return {"slots": np.zeros(1, np.int64), "today": np.zeros(1), "mean": np.zeros(1)}


class _EwmaState(NamedTuple):
    circuit: Circuit
    period: int
    slots: Array  # the number of slots observed so far
    today: Array  # the harvest of the day that is under way
    mean: Array  # the moving average of the harvest in a slot


class Ewma(_EwmaState, LearningRule):
    def fresh(self) -> Self:
        return self._replace(**_nothing_learnt())

    def decide(self, level: float, arrived: float, ahead: Array, wait: int) -> float:
        circuit = self.circuit
        most = spendable(circuit, level, arrived, load_in(circuit, self.slots[0]))
        self.slots[0] += 1
        self.today[0] += usable_harvest(circuit, arrived)
        days, into_day = divmod(self.slots[0], self.period)
        if not into_day:
            self.mean[0] += max(SMOOTHING, 1 / days) * (self.today[0] / self.period - self.mean[0])
            self.today[0] = 0.0
        # This is the mean after losses. On the first day, it is what makes the battery last two
        # days.
        mean = through_battery(circuit, self.mean[0]) if days else circuit.battery / 2 / self.period
        correction = (level / circuit.battery - TARGET_CHARGE) * mean / RECOVERY
        allocation = mean + correction - circuit.mean_load - leak_from(circuit, level)
        return min(max(allocation, 0.0), most)


def ewma_policy(
    battery: float, gamma: float, period: int | None = None, *, hardware: Hardware | None = None
) -> Policy:
    """Spend a smoothed mean of the past days' harvest, corrected towards a half-full battery.

    This is the usual energy-neutral manager. It keeps an exponentially weighted mean of the daily
    harvest, in which the newest day counts for a tenth. Each slot spends that mean less the
    required load and the leakage. It spends more above half full and less below, by up to the mean
    itself. It has no window.

    Args:
        battery: The capacity B, above 0, in units of energy.
        gamma: The channel gain γ, above 0: the signal-to-noise ratio that a unit of energy buys for
            one slot.
        period: The slots in a day, from 1 to 86,400. With None or 1, each slot counts as a day.
        hardware: The node's `Hardware`. By default it is the paper's ideal one.
    """
    battery, hardware = validate.positive("battery", battery), require_hardware(hardware)
    period = 1 if period is None else validate.whole("period", period, 1, MAX_PERIOD)
    rule = Ewma(make_circuit(battery, hardware), period, **_nothing_learnt())
    return Policy(rule, battery, gamma, 0, "ewma", hardware)


def ewma_for(node: Situation) -> Policy:
    return ewma_policy(node.battery, node.gamma, node.period, hardware=node.hardware)
