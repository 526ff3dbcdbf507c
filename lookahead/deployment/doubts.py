"""The warnings about a trace that arise only when it meets a node."""

import math
import re
from typing import Any

import numpy as np

from lookahead._support.text import quoted
from lookahead._support.time import DAY, duration
from lookahead._support.units import SUNLIGHT, disagree, measure
from lookahead.deployment.harvest import FINE_SLOT, LONG_SLOT, Harvest
from lookahead.errors import Note
from lookahead.nodes.specs import DAYLIGHT_LUX, Specs
from lookahead.traces import Trace, unit_in

# The edge of a cloud lifts a panel above its rating for minutes, but not this far for this long.
FAR_ABOVE_RATING, BRIGHTEST_SHARE = 1.6, 0.002
# Outdoors, even a month of winter lifts a panel above this share of its rating, short of the poles.
FAR_BELOW_RATING, MONTH = 0.03, 30 * DAY
# The usual names of the direct and the diffuse part of sunlight. Gb(i) and Gd(i) are PVGIS's.
PART_OF_SUNLIGHT = re.compile(r"(?<![a-z])(beam|direct|diffuse|dni|dhi|g[bd]\([in]\))(?![a-z])")


def of_forecast(forecast: Any, unit: str | None) -> list[Note]:
    is_trace = isinstance(forecast, Trace)
    own = forecast.unit if is_trace else unit_in(str(getattr(forecast, "name", "")))
    if not (own and unit and disagree(own, unit)):
        return []
    message = (
        f"the forecast states {quoted(own)}, but is read in the harvest's unit, {quoted(unit)}: if "
        f"it really is in {quoted(own)}, convert it first"
    )
    return [Note(message, "unit")]


def of_source(harvest: Harvest, specs: Specs) -> list[Note]:
    """Of a column on a panel. The harvest is in joules."""
    measured = measure(harvest.trace.unit)
    if not specs.has_panel or measured is None:
        return []
    messages = []
    if measured.base == "lx":
        messages.append(
            f"the column is in lux, and is read as daylight, at {DAYLIGHT_LUX} lx for each W/m²; "
            "lamps give a panel far less, so indoors use [harvester], as `lookahead node indoor` "
            "shows"
        )
    if measured.base == SUNLIGHT and _names_one_part_of_sunlight(harvest.trace.column):
        messages.append(
            f"{quoted(harvest.trace.column)} seems to be only the direct or the diffuse part of "
            "the sunlight, and a panel gets both: choose a column of global or plane-of-array "
            "irradiance, or sum the parts on the panel's plane with add (--add)"
        )
    if specs.array_rating and measured.base != "W":
        messages.append(
            "trace.rated_power is not used, as it is only for a column that holds a solar array's "
            "output: drop it from the node file"
        )

    brightest = np.quantile(harvest.grid.harvest, 1 - BRIGHTEST_SHARE) * harvest.scale
    in_full_sun = harvest.panels * specs.full_sun_power * (harvest.grid.slot_seconds or 1)
    times_rating = brightest / in_full_sun
    is_said = any(note.kind == "sun" for note in (*harvest.trace.warnings, *harvest.grid.notes))
    is_said = is_said and measured.base == SUNLIGHT
    suspect = "trace.rated_power and " if measured.base == "W" else ""
    is_a_month = harvest.grid.harvest.size * (harvest.grid.slot_seconds or 0) >= MONTH
    if times_rating < FAR_BELOW_RATING and is_a_month and not is_said:
        messages.append(
            f"the harvest stays below {FAR_BELOW_RATING:.0%} of the panel's rating, which is very "
            f"little for daylight: check {suspect}the column's unit"
        )
    if times_rating > FAR_ABOVE_RATING and not is_said:
        messages.append(
            f"the harvest reaches {times_rating:,.3g} times the panel's rating, so a battery comes "
            f"out too small: check {suspect}the column's unit"
        )
    return [Note(message, "unit") for message in messages]


def _names_one_part_of_sunlight(column: str) -> bool:
    return len(set(PART_OF_SUNLIGHT.findall(column.lower()))) == 1 and "+" not in column


def of_temperatures(harvest: Harvest) -> list[Note]:
    charger, step = harvest.charger, harvest.trace.step_seconds or 0
    if not charger.minds_temperature:
        return []
    if harvest.air is None:
        limits = {"below": charger.coldest, "above": charger.hottest}
        when = " or ".join(f"{side} {at:g} °C" for side, at in limits.items() if math.isfinite(at))
        message = (
            f"the cell must not charge {when}, but no temperature (--temperature) is given, so it "
            "is taken to charge in any weather; the real node can need a battery several times as "
            "large"
        )
        return [Note(message)]
    if step <= LONG_SLOT:
        return []
    message = (
        f"each temperature stands for {duration(step)}, which hides any thaw at noon, so the "
        "battery can come out several times too large; use hourly temperatures, or each day's "
        "highest"
    )
    return [Note(message, "grid")]


def of_nights(harvest: Harvest) -> list[Note]:
    """For a node with a required load, whose battery is set by the nights."""
    if harvest.coarse_step:
        message = (
            f"values that each cover {harvest.coarse_step} hide the night and any shorter lull, so "
            "outages are missed and a battery comes out too small; use hourly data if you can"
        )
    elif harvest.longest_step > FINE_SLOT:
        message = (
            f"values that each cover {duration(harvest.longest_step)} spread dusk and dawn into "
            "the night and shorten it, so a battery comes out too small; use hourly data if you can"
        )
    else:
        return []
    return [Note(message, "grid")]
