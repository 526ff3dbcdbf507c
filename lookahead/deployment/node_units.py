"""The model's units and the node's own, and the only conversions between them.

|          | in the model | for the user of a `Node`     |
| battery  | energy       | mAh or F                     |
| time     | slots        | hours                        |
| service  | purpose.py   | kbit/s, or reports a day     |
"""

from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from lookahead._support import validate
from lookahead._support.time import HOUR
from lookahead._support.validate import Array
from lookahead.nodes.specs import Specs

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
    """The units of the user's amounts, with their factors. The defaults are the model's own.

    Attributes:
        rate_unit: The unit of a throughput, or "" for a node that has none.
        panel_watts: The rated power of the node's panel, if it has one.
        joules_per_mah: The joules in a real mAh at a cell's voltage, or None for other storage.
    """

    is_physical: bool = False
    size_unit: str = ""
    energy_per_size: float = 1.0
    time_unit: str = "slots"
    time_per_slot: float = 1.0
    rate_unit: str = "bits per slot"
    rate_per_service: float = 1.0
    panel_watts: float | None = None
    joules_per_mah: float | None = None

    # On the way in

    def energy_of(self, size: float) -> float:
        """Return the usable energy of a battery that is given as it is sold."""
        return validate.positive("battery", size) * self.energy_per_size

    def service_of(self, throughput: float) -> float:
        return throughput / self.rate_per_service

    # On the way out

    def size(self, energy: float) -> float:
        """Return a battery as it is sold, without the rounding that the conversion leaves."""
        return float(f"{energy / self.energy_per_size:.14g}") if self.is_physical else energy

    def watts(self, panels: float | None) -> float | None:
        """Return the rated power of so many times the node's panel, if it has one."""
        rating = self.panel_watts
        return float(f"{panels * rating:.14g}") if panels and rating else None

    def throughput(self, service: Amount) -> Amount:
        return service * self.rate_per_service

    def time(self, slots: float) -> float:
        return slots * self.time_per_slot if self.is_physical else slots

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


def units_of(specs: Specs, slot_seconds: float) -> Units:
    """Return the node's units. A radio of bandwidth W has 2W channel uses a second."""
    radio, storage = specs.radio, specs.storage
    rate_unit = "kbit/s" if radio else ""
    if specs.task:
        rate_unit = "reports a day"
    return Units(
        is_physical=True,
        size_unit=storage.size_unit,
        energy_per_size=storage.joules_per_size,
        time_unit="hours",
        time_per_slot=slot_seconds / HOUR,
        rate_unit=rate_unit,
        rate_per_service=2 * radio.bandwidth / 1000 if radio else 1.0,
        panel_watts=specs.panel_rating,
        joules_per_mah=storage.joules_per_size / storage.usable_fraction
        if storage.is_cell
        else None,
    )
