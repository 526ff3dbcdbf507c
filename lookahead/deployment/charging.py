"""How much of a slot's harvest a real node can use, given its pulses and its charger.

A report is a pulse, which a small panel cannot feed directly even if it could feed the mean power.
With a bypass, the panel's power P and the fraction δ of the time that goes on required reports,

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
from lookahead.system.hardware import IDEAL
from lookahead.system.physics import (
    Circuit,
    direct_harvest,
    equivalent_harvest,
    make_circuit,
    through_battery,
)


class Charger(NamedTuple):
    """What stands between a node's harvest and its storage. Energies are per slot.

    Attributes:
        circuit: The node's losses, its steady load and its bypass.
        reports: The part of the load that is required reports.
        reporting: The fraction of the time that those reports take. It is 0 if they are instants.
        limit: The most that the charger passes.
        limit_per_battery: For a C-rate, that limit over the battery's usable energy.
        coldest, hottest: The temperatures in °C between which it charges.
    """

    circuit: Circuit = make_circuit(math.inf, IDEAL)
    reports: float = 0.0
    reporting: float = 0.0
    limit: float = math.inf
    limit_per_battery: float = math.inf
    coldest: float = -math.inf
    hottest: float = math.inf

    @property
    def minds_temperature(self) -> bool:
        return self.coldest > -math.inf or self.hottest < math.inf

    def cold_fractions(self, air: Temperatures) -> Array:
        """Return the fraction of each slot that is too cold to charge."""
        return np.mean(air.celsius < self.coldest, axis=1)

    def hot_fractions(self, air: Temperatures) -> Array:
        return np.mean(air.celsius > self.hottest, axis=1)

    def usable(self, energy: Array, air: Temperatures | None, loads: Array | None) -> Array:
        """Return the usable harvest of each slot. `loads` has each slot's load, if that varies."""
        circuit, load = self.circuit, self.circuit.loads if loads is None else loads
        pulses_cost_more = direct_harvest(circuit, self.reports) and through_battery(circuit, 1) < 1
        if air is None and self.limit == math.inf and not pulses_cost_more:
            return energy
        sleep = np.maximum(load - self.reports, 0.0)
        direct, sent = self._parts(energy, sleep)
        if self.reporting:
            pulse = sleep + self.reports / self.reporting
            direct_in_pulse, sent_in_pulse = self._parts(energy, pulse)
            direct = direct + self.reporting * (direct_in_pulse - direct)
            sent = sent + self.reporting * (sent_in_pulse - sent)
        if air is not None:
            sent = sent * np.maximum(1 - self.cold_fractions(air) - self.hot_fractions(air), 0)
        return equivalent_harvest(circuit, load, direct, sent)

    def _parts(self, energy: Array, load: Array) -> tuple[Array, Array]:
        """Return what goes straight to a load that has no pulses,
        and what the charger passes on.
        """
        direct = np.minimum(direct_harvest(self.circuit, energy), load)
        return direct, np.minimum(energy - direct, self.limit)


def charger_of(specs: Specs, slot_seconds: float) -> Charger:
    task, storage = specs.task, specs.storage
    return Charger(
        circuit=make_circuit(math.inf, specs.hardware(slot_seconds)),
        reports=task.load * slot_seconds if task else 0.0,
        reporting=task.duration / task.longest if task else 0.0,
        limit=storage.charge_limit.at(storage.joules) * slot_seconds,
        limit_per_battery=storage.charge_limit.per_joule * slot_seconds,
        coldest=storage.charge_above,
        hottest=storage.charge_below,
    )
