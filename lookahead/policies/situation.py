"""`Situation`: all that a policy may be told of its node and its record before a replay."""

from dataclasses import dataclass, field

from lookahead._support.validate import Array
from lookahead.policies.timeline import Timeline
from lookahead.system.hardware import Hardware, Task

MAX_PERIOD = 86_400  # slots in a day
SAFETY, MAX_SAFETY = 30.0, 1e6  # the usual one, and the highest


@dataclass(frozen=True, eq=False)
class Situation:
    """A node on a record, in the model's own numbers.

    Attributes:
        battery, gamma, hardware: The node, as `Policy` takes it.
        safety: How much the user values avoiding an outage, as for `receding_policy`.
        period: The slots in a day, or 1 for no daily cycle.
        timeline: The date and the time of each slot.
        harvest: The energy of each slot. Only a policy that is fitted beforehand may look at it.
        for_harsher_years: The battery that the required load needs in years that are not on record.
        for_autonomy: The energy that the user wants kept whenever the node spends extra.
        gauge_error: The fraction of the battery by which firmware's reading may be too high.
        task: The node's reports, if it has a task.
        overhead: For a `Node`, whose energies are joules, the watts that its regulator takes for
            each watt that it gives. It is None for a node in the model's own numbers.
    """

    battery: float
    gamma: float
    hardware: Hardware
    safety: float
    period: int
    timeline: Timeline
    harvest: Array = field(repr=False)
    for_harsher_years: float
    for_autonomy: float
    gauge_error: float
    task: Task | None
    overhead: float | None
