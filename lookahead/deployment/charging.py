"""How much of a slot's harvest a real node can use, given its pulses and its charger.

A report is a pulse, which a small panel cannot feed directly even if it could feed the mean power.
With a bypass, the panel's power P and the share δ of the time that goes on required reports,

    direct = δ·min(P, report + sleep) + (1 − δ)·min(P, sleep)

goes straight to the load. The rest of the load comes from storage, and the rest of the harvest goes
to storage as far as frost, heat and the charger allow. The *usable* harvest is the one that would
change the battery by as much under a steady load, so the equations of a slot need not change.
"""

import math
from typing import NamedTuple

import numpy as np

from lookahead._support.validate import Array
from lookahead.deployment.temperatures import Temperatures
from lookahead.nodes.specs import Specs


class Charger(NamedTuple):
    """What stands between a node's harvest and its storage. Energies are per slot.

    sleep, reports: the steady load and the required reports that a bypass could feed, or 0.
    reporting: the share of the time that those reports take. It is 0 if they are instants.
    round_trip: the share of the energy that survives both charging and discharging.
    limit: the most that the charger passes.
    coldest, hottest: the temperatures in °C between which it charges.
    """

    sleep: float = 0.0
    reports: float = 0.0
    reporting: float = 0.0
    round_trip: float = 1.0
    limit: float = math.inf
    coldest: float = -math.inf
    hottest: float = math.inf

    @property
    def minds_temperature(self) -> bool:
        return self.coldest > -math.inf or self.hottest < math.inf

    def cold_shares(self, air: Temperatures) -> Array:
        """The share of each slot that is too cold to charge."""
        return np.mean(air.celsius < self.coldest, axis=1)

    def hot_shares(self, air: Temperatures) -> Array:
        return np.mean(air.celsius > self.hottest, axis=1)

    def usable(self, energy: Array, air: Temperatures | None) -> Array:
        pulses_cost_more = self.reports and self.round_trip < 1
        if air is None and self.limit == math.inf and not pulses_cost_more:
            return energy
        direct, charged = self._parts(energy, self.sleep)
        if self.reporting:
            in_pulse = self._parts(energy, self.sleep + self.reports / self.reporting)
            direct = direct + self.reporting * (in_pulse[0] - direct)
            charged = charged + self.reporting * (in_pulse[1] - charged)
        if air is not None:
            charged = charged * np.maximum(1 - self.cold_shares(air) - self.hot_shares(air), 0)

        # Under a steady load, what is charged and drawn again in one slot would have gone directly.
        drawn = self.sleep + self.reports - direct
        passed_through = np.clip(drawn / self.round_trip, 0, charged)
        return direct + self.round_trip * passed_through + (charged - passed_through)

    def _parts(self, energy: Array, load: float) -> tuple[Array, Array]:
        """What goes straight to a steady load, and what the charger passes of the rest."""
        direct = np.minimum(energy, load)
        return direct, np.minimum(energy - direct, self.limit)


def charger_of(specs: Specs, slot_seconds: float) -> Charger:
    charger = Charger(
        round_trip=specs.charge_efficiency * specs.discharge_efficiency,
        limit=specs.charge_limit * slot_seconds,
        coldest=-math.inf if specs.charge_above is None else specs.charge_above,
        hottest=math.inf if specs.charge_below is None else specs.charge_below,
    )
    if not specs.bypass:
        return charger
    required, task = specs.required_power * slot_seconds, specs.task
    if task is None:
        return charger._replace(sleep=required)
    reports = task.required_power * slot_seconds
    sleep, reporting = max(required - reports, 0.0), task.duration / task.longest
    return charger._replace(sleep=sleep, reports=reports, reporting=reporting)
