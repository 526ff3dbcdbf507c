"""The allowance for years that are not on record.

A record of k years is made harsher, and a quarter is added to the battery that it then needs:

    recommended = 1.25 × least battery for (harvest × (1 − 0.3/√k), temperatures ± 4 °C/√k)

A typical year is put together from ordinary months, and may have no really dark day, though it has
its frosts. So it gets the larger of that and

    2.25 × least battery for (harvest × 0.7, with no frost or heat)

The first constants were chosen on 348 years of sunlight at 28 sites, and the last on the typical
years of Chicago and Richland. docs/node.md gives the scores.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from lookahead.deployment.harvest import Harvest

HEADROOM, TYPICAL_HEADROOM = 1.25, 2.25
DIMMING, HARSHER_DEGREES = 0.3, 4.0  # for a record of one year
# By how much a year's sunlight over each span falls short of another's, one time in twenty.
DIMMING_OVER = {"mean": 0.1, "month": 0.25, "day": 0.45}


class Allowance(NamedTuple):
    """How much harsher than the record a year is taken to be.

    Attributes:
        dimming: The fraction of the harvest that is taken away.
        degrees: The °C by which frost and heat are worse, or −∞ for none of either.
        headroom: The factor on the battery that such a year needs.
    """

    dimming: float
    degrees: float
    headroom: float

    def battery_for(self, need: float) -> float:
        """Return the battery to have, given what the harsher record needs."""
        return self.headroom * need

    def applied_to(self, harvest: Harvest) -> Harvest:
        coldest, hottest = harvest.charger.coldest, harvest.charger.hottest
        charger = harvest.charger._replace(
            coldest=coldest + self.degrees, hottest=hottest - self.degrees
        )
        return replace(harvest, scale=harvest.scale * (1 - self.dimming), charger=charger)


def allowances_for(harvest: Harvest, years: float | None = None) -> list[Allowance]:
    """Return the allowances that a battery for outages must meet,
    for the whole record or so many `years`.
    """
    narrowing = _narrowing(harvest.measured_years if years is None else years)
    usual = Allowance(DIMMING / narrowing, HARSHER_DEGREES / narrowing, HEADROOM)
    for_dark_days = Allowance(usual.dimming, -math.inf, TYPICAL_HEADROOM)
    return [usual, for_dark_days] if harvest.is_typical_year else [usual]


def allowance_for_throughput(harvest: Harvest, over: str) -> Allowance:
    """Return the allowance for a throughput `over` the "mean", or the worst "month" or "day"."""
    narrowing = _narrowing(harvest.measured_years)
    return Allowance(DIMMING_OVER[over] / narrowing, HARSHER_DEGREES / narrowing, HEADROOM)


def _narrowing(years: float) -> float:
    """Return √years, by which the allowance is divided,
    as a longer record has more bad weather of its own.

    A record of under a year counts as a year.
    """
    return math.sqrt(max(round(years, 1), 1))
