"""What a battery is asked to do."""

from dataclasses import dataclass

from lookahead._support import validate
from lookahead.deployment.node_units import Outcome
from lookahead.deployment.site import Setup
from lookahead.errors import InputError

SPANS = ("mean", "month", "day")
BITS_RANGE, REPORTS_RANGE = (1e-6, 100), (1e-6, 1e9)


@dataclass(frozen=True)
class Target:
    """The `service` that the mean, the worst month or the worst day (`over`) must reach, and the
    most slots of `outages`. Either can be None."""

    service: float | None
    over: str
    outages: int | None

    def service_of(self, outcome: Outcome) -> float:
        spans = {"mean": outcome.throughput, "month": outcome.worst_month, "day": outcome.worst_day}
        return spans[self.over] or 0.0

    def allows_outages_of(self, outcome: Outcome) -> bool:
        return self.outages is None or outcome.outages <= self.outages

    def is_met_by(self, outcome: Outcome) -> bool:
        reaches = self.service_of(outcome) >= (self.service or 0) * (1 - 1e-12)
        return reaches and self.allows_outages_of(outcome)


def make_target(setup: Setup, throughput: float | None, over: str, outages: int | None) -> Target:
    """`throughput` is in the node's units."""
    units = setup.units
    if over not in SPANS or (over != "mean" and throughput is None):
        raise InputError(f"over (--over) goes with a throughput, and is one of {', '.join(SPANS)}")
    if outages is not None:
        outages = validate.whole("outages", outages, 0, 10**9)
        if not setup.hardware.idle:
            raise InputError(
                "with no idle load there are no outages: give one with --idle or a node file"
            )
    if throughput is None:
        return Target(None, over, outages)
    if units.is_fixed_load:
        raise InputError("a fixed load has no throughput: drop it, or add a [task] or a [radio]")
    if over != "mean" and not setup.worst(over, setup.harvest.energy):
        raise InputError(f"the trace has no whole {over} to judge: use a longer one, with times")
    low, high = REPORTS_RANGE if units.task else BITS_RANGE
    factor = units.rate_per_service
    throughput = validate.between("throughput", throughput, low * factor, high * factor)
    return Target(throughput / factor, over, outages)
