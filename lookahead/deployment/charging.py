"""How much of a slot's harvest a real node can use.

It is applied to the harvest beforehand, so the equations of a slot need not know of it.
"""

from typing import NamedTuple

import numpy as np

from lookahead._support.validate import Array
from lookahead.deployment.temperatures import Temperatures


class Charger(NamedTuple):
    """What stops a node from charging. Energies are per slot.

    direct: what it can use without charging: the required load with a bypass, and otherwise 0.
    coldest: the temperature in °C below which it does not charge, or None.
    """

    direct: float = 0.0
    coldest: float | None = None

    def cold_shares(self, air: Temperatures) -> Array:
        """The share of each slot that is too cold to charge."""
        return np.mean(air.celsius < (self.coldest or 0), axis=1)

    def usable(self, energy: Array, air: Temperatures | None) -> Array:
        if air is None or self.coldest is None:
            return energy
        return energy - self.cold_shares(air) * np.maximum(energy - self.direct, 0)
