"""The allowance for years that are not on record.

A record of k years is made harsher, and a quarter is added to the battery that it then needs:

    recommended = 1.25 × least battery for (harvest × (1 − 0.3/√k), temperatures ± 4 °C/√k)

The constants were chosen on 348 years of sunlight at 28 sites. docs/node.md gives the scores.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from lookahead.deployment.harvest import Harvest

HEADROOM = 1.25
DIMMING, DEGREES = 0.3, 4.0  # for a record of one year


class Allowance(NamedTuple):
    """How much harsher than the record a year is taken to be.

    dimming: the share of the harvest that is taken away.
    degrees: the °C by which frost and heat are worse.
    headroom: the factor on the battery that such a year needs.
    """

    dimming: float
    degrees: float
    headroom: float = HEADROOM

    def battery_for(self, need: float) -> float:
        """The battery to have, given what the harsher record needs."""
        return self.headroom * need

    def applied_to(self, harvest: Harvest) -> Harvest:
        coldest, hottest = harvest.charger.coldest, harvest.charger.hottest
        charger = harvest.charger._replace(
            coldest=coldest + self.degrees, hottest=hottest - self.degrees
        )
        return replace(harvest, scale=harvest.scale * (1 - self.dimming), charger=charger)


def allowance_for(years: float, dimming: float = DIMMING) -> Allowance:
    """A longer record has met more bad weather itself. One of under a year counts as a year."""
    narrowing = math.sqrt(max(round(years, 1), 1))
    return Allowance(dimming / narrowing, DEGREES / narrowing)
