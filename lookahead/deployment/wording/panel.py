"""The answer of a search for a panel, in words."""

import math
from collections.abc import Iterator

from lookahead.deployment.margin import HEADROOM
from lookahead.deployment.node_units import Units
from lookahead.deployment.sizing.floors import Cause
from lookahead.deployment.sizing.panel import LARGEST_PANEL, SMALLEST_PANEL, PanelSearch
from lookahead.deployment.wording.advice import (
    REASONS,
    Advice,
    Row,
    allowed_for,
    dark_row,
    for_this_season,
    of_holes,
    of_the_margin,
    of_the_record,
    record_row,
    why_nights_are_hidden,
)
from lookahead.deployment.wording.phrases import battery, time_out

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

    amounts = [Row("least for this record", _panel(least, units), _times(least, units))]
    headline = list(_of_no_panel(search, search.recommended_battery))
    if recommended := search.recommended:
        order = f"Order a panel of {_panel(recommended, units)} or more{for_this_season(site)}"
        headline = [f"{order}, with your {battery(search.battery, units)}."]
        reason = f"{allowed_for(search.allowance, site)}, {1 - 1 / HEADROOM:.0%} less battery"
        amounts.append(Row("recommended", _panel(recommended, units), reason))
    cautions = [*of_holes(site, range(0), least, search.what_if, lambda need: _panel(need, units))]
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


def _panel(panels: float, units: Units) -> str:
    watts = units.watts(panels)
    if watts is None:
        return f"scale {panels:,g}"
    return f"{watts:,.4g} W" if watts >= 1 else f"{1000 * watts:.4g} mW"


def _times(panels: float, units: Units) -> str:
    if units.watts(panels):
        return f"{panels:,g} times the node's panel"
    return "the factor on the harvest, as in --scale"


def _of_no_panel(search: PanelSearch, needed: float) -> Iterator[str]:
    """`needed` is the battery that even the largest panel needs."""
    units = search.site.units
    verdict = "would do" if search.least is None else "can be recommended"
    reason = REASONS[search.cause]
    if search.least and search.site.for_autonomy > 0.5 * search.battery:
        reason = "the autonomy takes so much of it"
    yield f"No panel {verdict} with {battery(search.battery, units)}, as {reason}."
    if needed < math.inf:
        which = "least" if search.least is None else "recommended"
        yield (
            f"Even with {LARGEST_PANEL:,g} times your panel, the {which} battery is "
            f"{battery(needed, units)}."
        )


def _of_own_panel(search: PanelSearch) -> str:
    units, panels = search.site.units, search.site.harvest.panels
    yours = f"Your {_panel(panels, units)}" if units.watts(panels) else "Your panel"
    if search.recommended and panels >= search.recommended:
        return f"{yours} will do."
    if search.least and panels >= search.least:
        return f"{yours} carries this record, but has too little to spare."
    if not search.own_outage_slots:
        return f"{yours} is just too small."
    out = time_out(search.own_outage_slots, units)
    return f"{yours} is too small: it is out for {out} in this record."
