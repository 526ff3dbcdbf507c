"""Amounts in words, and the sentences that several answers share."""

import math
from collections.abc import Iterator

from lookahead._support.text import counted, rounded
from lookahead._support.validate import Array
from lookahead.deployment.harvest import Harvest
from lookahead.deployment.node_units import Score, Units
from lookahead.deployment.site import Site
from lookahead.deployment.sizing.capacities import Outages, ladder_of

NOTABLE_DIFFERENCE = 0.01  # a fraction below which a difference is not worth a sentence


def battery(energy: float, units: Units) -> str:
    size = units.size(energy)
    return f"{size:,.10g} {units.size_unit}" if units.is_physical else f"B = {size:.10g}"


def service(amount: float, units: Units, more_digits: int = 0) -> str:
    digits = (4 if units.is_physical else 7) + more_digits
    return f"{rounded(units.throughput(amount), digits)} {units.rate_unit}"


def time_out(slots: float, units: Units) -> str:
    if not units.is_physical:
        return counted(int(slots), "slot")
    hours = rounded(units.time(slots), 4)
    return f"{hours} {'hour' if hours == '1' else 'hours'}"


def outages(slots: float, units: Units) -> str:
    if not slots:
        return "no outage"
    return (
        f"{time_out(slots, units)} of outage"
        if units.is_physical
        else counted(int(slots), "outage slot")
    )


def time_out_of(outages: Outages, units: Units) -> str:
    """Describe the hours of outage in a replay, and those that sizing counts if they differ."""
    once, repeating = (time_out(slots, units) for slots in outages)
    if once == repeating:
        return f"it is out for {once} in this record"
    if not outages.from_full:
        return f"it needs its full start, and is out for {repeating} when this record repeats"
    return f"it is out for {once} in this record, and {repeating} when that repeats"


def current(site: Site) -> str:
    """Return the most that the node draws from its cell."""
    volts = site.specs.storage.volts.mean if site.specs else math.nan
    return f"{rounded(1000 * site.highest_draw / volts, 3)} mA"


def current_warning(site: Site) -> str:
    least = battery(ladder_of(site).round_up(site.for_current), site.units)
    return (
        f"a cell of under {least} cannot give the node's {current(site)} within its "
        "discharge_limit, and the outages here count only energy: choose a larger cell"
    )


def frost(site: Site) -> Iterator[str]:
    storage = site.specs.storage if site.specs else None
    if storage and storage.is_cell and storage.charge_above == -math.inf:
        yield "Frost was not counted, as the cell has no charge_above."


def uncounted(site: Site) -> str:
    """Return "frost" or "heat" if that stops the cell charging but there are no temperatures."""
    charger = site.harvest.charger
    if site.harvest.air or not charger.minds_temperature:
        return ""
    return "frost" if charger.coldest > -math.inf else "heat"


def uncounted_sentences(site: Site) -> Iterator[str]:
    if weather := uncounted(site):
        yield f"With no --temperature, {weather} was not counted, and it can cause outages."


def full_start(battery: float, harvest: Array) -> Iterator[str]:
    total = float(harvest.sum())
    if battery and battery >= NOTABLE_DIFFERENCE * total:
        fraction = (
            f"{100 * battery / total:,.1f}%" if battery < 100 * total else "far more than 100%"
        )
        yield f"The full start adds {fraction} to the harvest, so use a longer record."


def daily_cycle(harvest: Harvest) -> Iterator[str]:
    if harvest.period == 1 and not harvest.grid.slot_seconds:
        yield "No daily cycle is assumed; period (--period) sets the slots in a day."


def verb(site: Site) -> str:
    return "sends" if site.purpose.task else "earns"


def does(score: Score, site: Site) -> str:
    """Describe a score, as in "it earns 2 kbit/s on average, 1 kbit/s on its worst day,
    with no outage".
    """
    units = site.units
    spans = {
        "on average": score.mean,
        "in its worst month": score.worst_month,
        "on its worst day": score.worst_day,
    }
    parts = [
        f"{service(amount, units)} {when}" for when, amount in spans.items() if amount is not None
    ]
    if site.purpose.task:  # whose unit is long, and said once
        parts[1:] = [part.replace(f" {units.rate_unit}", "") for part in parts[1:]]
    if site.mean_load:
        parts.append(f"with {downtime(score, units)}")
    return f"it {verb(site)} {', '.join(parts)}"


def downtime(score: Score, units: Units) -> str:
    if score.missed_reports is None:
        return outages(score.outage_slots, units)
    return f"{counted(score.missed_reports, 'required report')} missed"


def window_sentences(site: Site) -> Iterator[str]:
    if site.purpose.task:
        yield (
            "The percentages compare log(all reports / required reports), which is highest when "
            "reports are evenly spread."
        )
    yield from daily_cycle(site.harvest)
