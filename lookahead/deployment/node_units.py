"""The model's units and the node's own, and the only conversions between them.

|          | in the model | for the user of a `Node`     |
| battery  | energy       | mAh or F                     |
| time     | slots        | hours                        |
| service  | see below    | kbit/s, or reports a day     |

*Service* is what a node is for: bits per slot, or for a task its reports a day.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from lookahead._support import validate
from lookahead._support.time import DAY, HOUR
from lookahead._support.validate import Array
from lookahead.nodes.specs import Specs
from lookahead.system import rate
from lookahead.system.hardware import Task

Amount = TypeVar("Amount", float, Array)


class Score(NamedTuple):
    """What a policy gave, in the model's units. `Units.outcome` turns it into the user's.

    Attributes:
        mean, worst_month, worst_day: The service over each span, or None if there is no whole one.
        outage_slots: The slots in which the required load was not met.
        missed_reports: The required reports in those slots, or None if the node has no task.
    """

    mean: float
    worst_month: float | None
    worst_day: float | None
    outage_slots: int
    missed_reports: int | None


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
    """A node's own units, or with no `specs` the model's."""

    specs: Specs | None = None
    slot_seconds: float = 0

    @property
    def task(self) -> Task | None:
        return self.specs.task if self.specs else None

    @property
    def is_fixed_load(self) -> bool:
        return self.specs is not None and not (self.specs.task or self.specs.radio)

    @property
    def has_choice(self) -> bool:
        """Whether spare energy can be used. If not, every policy is the same."""
        return not self.specs or self.specs.peak_power > 0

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
        power = spent / self.slot_seconds + self.task.load * ~is_down
        return power / self.task.energy * DAY

    def missed_reports(self, outage_slots: int) -> int | None:
        if not self.task:
            return None
        return math.ceil(round(outage_slots * self.slot_seconds / self.task.longest, 9))

    # On the way in

    def energy_of(self, size: float) -> float:
        """The usable energy of a battery that is given as it is sold."""
        return validate.positive("battery", size) * self.energy_per_size

    def service_of(self, throughput: float) -> float:
        return throughput / self.rate_per_service

    # On the way out

    def size(self, energy: float) -> float:
        """A battery as it is sold, without the rounding that the conversion leaves."""
        return float(f"{energy / self.energy_per_size:.14g}") if self.specs else energy

    def watts(self, panels: float | None) -> float | None:
        """The rated power of so many times the node's panel, if it has one."""
        rating = self.specs.panel_rating if self.specs else None
        return float(f"{panels * rating:.14g}") if panels and rating else None

    def throughput(self, service: Amount) -> Amount:
        return service * self.rate_per_service

    def time(self, slots: float) -> float:
        return slots * self.time_per_slot if self.specs else slots

    def outcome(self, score: Score) -> Outcome:
        month, day = score.worst_month, score.worst_day
        return Outcome(
            throughput=self.throughput(score.mean),
            worst_month=None if month is None else self.throughput(month),
            worst_day=None if day is None else self.throughput(day),
            outages=self.time(score.outage_slots),
            missed_reports=score.missed_reports,
        )


MODEL_UNITS = Units()
