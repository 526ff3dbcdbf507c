"""The search for the smallest panel with which a given battery has no outage."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from lookahead.deployment.harvest import WhatIf
from lookahead.deployment.margin import Allowance
from lookahead.deployment.site import Site
from lookahead.deployment.sizing.capacities import (
    Cause,
    Outages,
    cause_of_capacity,
    hardest_allowance,
    least_battery,
    recommended_battery,
    unavoidable_outages,
)
from lookahead.deployment.sizing.ladder import BATTERY_DIGITS
from lookahead.errors import InputError
from lookahead.studies.searches import least_enough

SMALLEST_PANEL, LARGEST_PANEL = 1e-6, 1e3  # times the site's


@dataclass(frozen=True)
class PanelSearch:
    """What a search found. Panels are multiples of the node's, or None if none would do.

    Attributes:
        least, recommended: The panel for this record, and for years that are not on it.
        what_if: `least` under each other guess at what was not measured, or infinity for none.
        own_outages: The outages that the site's own panel cannot avoid.
        least_battery, recommended_battery: What even the largest panel needs, in energy.
        battery_with_twice_the_least: The recommended battery for twice the least panel.
        cause, own_cause: Why the largest panel needs its battery, and what sets the battery with
            the site's own panel.
    """

    site: Site
    battery: float
    least: float | None
    recommended: float | None
    allowance: Allowance
    what_if: dict[WhatIf, float]
    own_outages: Outages
    least_battery: float
    recommended_battery: float
    battery_with_twice_the_least: float
    cause: Cause
    own_cause: Cause


def search_panel(site: Site, battery: float) -> PanelSearch:
    if not site.mean_load:
        raise InputError(
            "the node has no required load, so there are no outages to size a panel for: set that "
            "load with --idle, or in a node file"
        )
    own_outages, site = unavoidable_outages(site, battery), site.repeating()

    def smallest(site: Site, battery_for: Callable[[Site], float]) -> float | None:
        """Return the least panel that suffices.

        A larger one never needs a larger battery, so bisection works.
        """

        def is_enough(panels: float) -> bool:
            needed = battery_for(site.with_panel(panels / site.harvest.panels))
            return needed <= battery * (1 + 1e-12)

        low, high = (factor * site.harvest.panels for factor in (SMALLEST_PANEL, LARGEST_PANEL))
        return least_enough(is_enough, low, high, BATTERY_DIGITS) if is_enough(high) else None

    least = smallest(site, least_battery)
    what_if = {
        guess: smallest(site.with_harvest(harvest), least_battery) or math.inf
        for guess, harvest in site.harvest.what_ifs().items()
    }
    recommended = None if site.harvest.hides_nights else smallest(site, recommended_battery)
    largest = site.with_panel(LARGEST_PANEL)
    doubled = site.with_panel(2 * least / site.harvest.panels) if least else largest
    allowance = hardest_allowance(
        site.with_panel(recommended / site.harvest.panels) if recommended else largest
    )
    return PanelSearch(
        site=site,
        battery=battery,
        least=least,
        recommended=recommended,
        allowance=allowance,
        what_if=what_if,
        own_outages=own_outages,
        least_battery=least_battery(largest),
        recommended_battery=recommended_battery(largest),
        battery_with_twice_the_least=recommended_battery(doubled),
        cause=cause_of_capacity(largest if least is None else largest.harsher(allowance)),
        own_cause=cause_of_capacity(site),
    )
