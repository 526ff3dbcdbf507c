"""What a battery is asked to do."""

from dataclasses import dataclass

from lookahead._support import validate
from lookahead.deployment.node_units import Score
from lookahead.deployment.site import Site
from lookahead.errors import InputError

SPANS = ("mean", "month", "day")
BITS_RANGE, REPORTS_RANGE = (1e-6, 100), (1e-6, 1e9)


@dataclass(frozen=True)
class Target:
    """What a battery must do, in the model's units.

    Attributes:
        service: What the span `over` must reach, or None.
        over: "mean", "month" or "day".
        outages: The most slots of outage, or None for no limit.
    """

    service: float | None
    over: str
    outages: int | None

    def service_of(self, score: Score) -> float:
        spans = {"mean": score.mean, "month": score.worst_month, "day": score.worst_day}
        return spans[self.over] or 0.0

    def allows_outages_of(self, score: Score) -> bool:
        return self.outages is None or score.outage_slots <= self.outages

    def is_met_by(self, score: Score) -> bool:
        reaches = self.service_of(score) >= (self.service or 0) * (1 - 1e-12)
        return reaches and self.allows_outages_of(score)


def make_target(site: Site, throughput: float | None, over: str, outages: int | None) -> Target:
    """Check a target and return it in the model's units. `throughput` is in the node's."""
    units = site.units
    if over not in SPANS or (over != "mean" and throughput is None):
        raise InputError(f"over (--over) goes with a throughput, and is one of {', '.join(SPANS)}")
    if outages is not None:
        outages = validate.whole("outages", outages, 0, 10**9)
        if not site.mean_load:
            raise InputError(
                "the node has no required load, so it can have no outages: set that load with "
                "--idle, or in a node file"
            )
    if throughput is None:
        return Target(None, over, outages)
    if site.purpose.is_fixed_load:
        raise InputError(
            "a fixed load has no throughput: drop throughput (--throughput), or add a [task] or a "
            "[radio] to the node"
        )
    if over != "mean" and not site.worst(over, site.harvest.energy):
        raise InputError(f"the record has no whole {over} to judge: use a longer trace, with times")
    low, high = REPORTS_RANGE if site.purpose.task else BITS_RANGE
    throughput = validate.between("throughput", throughput, *map(units.throughput, (low, high)))
    return Target(units.service_of(throughput), over, outages)
