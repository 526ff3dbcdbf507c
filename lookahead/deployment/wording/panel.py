"""The answer of a search for a panel, in words."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from lookahead._support.text import rounded
from lookahead._support.units import measure
from lookahead.deployment.site import Site
from lookahead.deployment.sizing.capacities import Cause
from lookahead.deployment.sizing.ladder import ORDER_DIGITS
from lookahead.deployment.sizing.panel import LARGEST_PANEL, SMALLEST_PANEL, PanelSearch
from lookahead.deployment.wording.advice import (
    REASONS,
    Advice,
    AdviceRow,
    allowed_for,
    dark_row,
    for_this_season,
    of_holes,
    of_the_margin,
    of_the_record,
    record_row,
    what_is_left_out,
    why_nights_are_hidden,
)
from lookahead.deployment.wording.phrases import battery, current, time_out_of
from lookahead.studies.searches import round_up

FAR_ABOVE_LEAST = 3  # a recommendation of so many times the least panel is explained
MUCH_LARGER = 10  # times the site's panel, from which an answer rests on the light of dusk


def panel_advice(search: PanelSearch) -> Advice:
    site, units, least = search.site, search.site.units, search.least
    rows = [*dark_row(site, search.battery, "your"), record_row(site, "your mean harvest")]
    if least and site.harvest.hides_nights:
        return Advice(
            [f"No panel can be recommended, {why_nights_are_hidden(site)}."], rows, [], []
        )
    if least is None:
        return Advice(list(_of_no_panel(search, search.least_battery)), rows, [], [])

    amounts = [AdviceRow("least for this record", _panel(least, site), _times(least, site))]
    headline = list(_of_no_panel(search, search.recommended_battery))
    if recommended := search.recommended:
        order = f"{_order(recommended, site)}{for_this_season(site)}"
        headline = [f"{order}, with your {battery(search.battery, units)}{what_is_left_out(site)}."]
        counted_on = 1 / search.allowance.headroom
        reason = f"{allowed_for(search.allowance, site)}, on {counted_on:.0%} of the battery"
        amounts.append(AdviceRow("recommended", _panel(recommended, site), reason))
    cautions = [*of_holes(site, range(0), least, search.what_if, lambda need: _panel(need, site))]
    if recommended and recommended > FAR_ABOVE_LEAST * least:
        needed = battery(search.battery_with_twice_the_least, units)
        cautions.append(
            f"The recommended panel is {recommended / least:.2g} times the least, because a panel "
            f"helps little when {REASONS[search.cause]}. Twice the least would do with {needed}."
        )
    if least > site.harvest.panels and search.own_cause is Cause.CHARGER:
        cautions.append("A smaller panel would do with a higher charge_limit.")
    if least <= 1.01 * SMALLEST_PANEL * site.harvest.panels:
        cautions.append("No smaller panel was tried, so the load may need even less.")
    if (recommended or least) > MUCH_LARGER * site.harvest.panels:
        cautions.append("So large a panel counts on the faintest light; a larger battery is surer.")
    cautions += of_the_record(site)
    if recommended:
        cautions += of_the_margin(site)
    return Advice([*headline, _of_own_panel(search)], amounts + rows, cautions, [])


class _Rating(NamedTuple):
    """What a source is ordered by, and how much of that the node's own has."""

    noun: str
    amount: float
    unit: str


def _rating(site: Site, panels: float) -> _Rating | None:
    """Return the source's rating as the node file gives it,
    or None if its own output was measured.
    """
    specs, column = site.specs, measure(site.harvest.trace.unit)
    if specs and specs.panel_area:
        area = panels * specs.panel_area
        return _Rating("panel", area, "m²") if area >= 1 else _Rating("panel", 1e4 * area, "cm²")
    if watts := site.units.watts(panels):
        return _Rating("panel", watts, "W") if watts >= 1 else _Rating("panel", 1e3 * watts, "mW")
    if specs and specs.sensitivity and column and column.base == "lx":
        return _Rating("harvester", 1e6 * panels * specs.sensitivity, "uW/lx")
    return None


def _panel(panels: float, site: Site) -> str:
    if rating := _rating(site, panels):
        return f"{rounded(rating.amount, 4)} {rating.unit}"
    return f"{panels:,g} times"


def _order(panels: float, site: Site) -> str:
    if rating := _rating(site, panels):
        amount = round_up(rating.amount, ORDER_DIGITS)
        return f"Order a {rating.noun} of {amount:,.10g} {rating.unit} or more"
    times = f"{round_up(panels, ORDER_DIGITS):,.10g} times"
    if site.specs:
        return f"Order a harvester {times} as large as the one measured, or more"
    return f"Use {times} the trace's harvest or more"


def _times(panels: float, site: Site) -> str:
    if rating := _rating(site, panels):
        return f"{panels:,g} times the node's {rating.noun}"
    return "the factor on the harvest, as in --scale"


def _of_no_panel(search: PanelSearch, needed: float) -> Iterator[str]:
    """Yield why no panel will do. `needed` is the battery that even the largest panel needs."""
    units = search.site.units
    verdict = "would do" if search.least is None else "can be recommended"
    reason = REASONS[search.cause]
    if search.least and search.site.for_autonomy > 0.5 * search.battery:
        reason = "the autonomy takes so much of it"
    if search.site.lacks_current(search.battery):
        reason = f"it cannot give {current(search.site)}"
    yield f"No panel {verdict} with {battery(search.battery, units)}, as {reason}."
    if needed < math.inf:
        which = "least" if search.least is None else "recommended"
        yield (
            f"Even with {LARGEST_PANEL:,g} times your panel, the {which} battery is "
            f"{battery(needed, units)}."
        )


def _of_own_panel(search: PanelSearch) -> str:
    units, panels = search.site.units, search.site.harvest.panels
    yours = f"Your {_panel(panels, search.site)}" if _rating(search.site, panels) else "Your panel"
    if search.recommended and panels >= search.recommended:
        return f"{yours} will do."
    if search.least and panels >= search.least:
        return f"{yours} carries this record, but has too little to spare."
    if not search.own_outages.repeating:
        return f"{yours} is just too small."
    return f"{yours} is too small: {time_out_of(search.own_outages, units)}."
