"""`Purpose`: what a node does with its spare energy, and what that is worth.

*Service* is what a node is for: bits per slot, or for a task its reports a day.
"""

import math
from typing import NamedTuple

import numpy as np

from lookahead._support.time import DAY
from lookahead._support.validate import Array
from lookahead.nodes.specs import Specs
from lookahead.system import rate
from lookahead.system.hardware import Task


class Purpose(NamedTuple):
    """What a node does with spare energy. The defaults suit a radio,
    and a node in the model's numbers.

    Attributes:
        is_fixed_load: Whether it has neither a task nor a radio.
        has_choice: Whether spare energy can be used. If not, every policy is the same.
    """

    task: Task | None = None
    is_fixed_load: bool = False
    has_choice: bool = True
    slot_seconds: float = 0

    def service(self, spent: Array, is_outage: np.ndarray, gamma: float) -> Array:
        """Return the service in each slot. In an outage a task loses its required reports too."""
        if not self.task:
            return rate(spent, gamma)
        power = spent / self.slot_seconds + self.task.load * ~is_outage
        return power / self.task.energy * DAY

    def missed_reports(self, outage_slots: int) -> int | None:
        if not self.task:
            return None
        return math.ceil(round(outage_slots * self.slot_seconds / self.task.longest, 9))


def purpose_of(specs: Specs, slot_seconds: float) -> Purpose:
    return Purpose(specs.task, not (specs.task or specs.radio), specs.peak_power > 0, slot_seconds)
