"""The units in which a deployment answers."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lookahead._support.time import DAY, HOUR
from lookahead._support.validate import Array
from lookahead.nodes.specs import Specs, Task
from lookahead.system import rate


class Outcome(NamedTuple):
    """What a policy gave its user.

    Attributes:
        throughput: The mean: kbit/s for a radio, reports a day for a task, and 0 for a fixed load.
            With no `Node` it is in bits per slot.
        worst_month, worst_day: The same in those, or None if the trace has no whole one.
        outages: The hours in which the required load was not met. With no `Node`, the slots.
        missed_reports: The required reports in those hours, or None if the node has no task.
    """

    throughput: float
    worst_month: float | None
    worst_day: float | None
    outages: float
    missed_reports: int | None


@dataclass(frozen=True)
class Units:
    """A node's own units, or with no `specs` the model's.

    The model counts energy, slots and *service*. That is bits per slot, or a task's reports a day.
    """

    specs: Specs | None = None
    slot_seconds: float = 0

    @property
    def task(self) -> Task | None:
        return self.specs.task if self.specs else None

    @property
    def is_fixed_load(self) -> bool:
        return self.specs is not None and not (self.specs.task or self.specs.radio)

    @property
    def size_unit(self) -> str:
        return self.specs.size_unit if self.specs else ""

    @property
    def energy_per_size(self) -> float:
        return self.specs.joules_per_size if self.specs else 1.0

    @property
    def time_unit(self) -> str:
        return "hours" if self.specs else "slots"

    @property
    def time_per_slot(self) -> float:
        return self.slot_seconds / HOUR if self.specs else 1.0

    @property
    def rate_unit(self) -> str:
        if self.task:
            return "reports a day"
        return "kbit/s" if self.specs else "bits per slot"

    @property
    def rate_per_service(self) -> float:
        """For a radio, kbit/s for each bit per slot: a bandwidth W has 2W channel uses a second."""
        return 2 * self.specs.radio.bandwidth / 1000 if self.specs and self.specs.radio else 1.0

    def service(self, spent: Array, is_down: np.ndarray, gamma: float) -> Array:
        """The service in each slot. In an outage a task loses its required reports too."""
        if not self.task:
            return rate(spent, gamma)
        power = spent / self.slot_seconds + self.task.required_power * ~is_down
        return power / self.task.energy * DAY

    def missed_reports(self, outage_slots: int) -> int | None:
        if not self.task:
            return None
        return math.ceil(round(outage_slots * self.slot_seconds / self.task.longest, 9))

    def size(self, energy: float) -> float:
        """A battery as it is sold, without the rounding that the conversion leaves."""
        return float(f"{energy / self.energy_per_size:.14g}") if self.specs else energy

    def told(self, outcome: Outcome) -> Outcome:
        """An outcome in service and slots, turned into these units."""
        if not self.specs:
            return outcome
        mean, month, day = outcome[:3]
        factor = self.rate_per_service
        return outcome._replace(
            throughput=mean * factor,
            worst_month=None if month is None else month * factor,
            worst_day=None if day is None else day * factor,
            outages=outcome.outages * self.time_per_slot,
        )
