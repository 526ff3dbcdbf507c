"""Warnings about a harvest that arise only when it is put to use for a node.

`HARVEST_CHECKS`, at the end, lists them all. Each is a function that makes one test, and returns
its sentence or None. A sentence names the cause, what it does to the battery, and the remedy.
Warnings about a column alone, such as sunlight that is brighter than the sun, come from `traces/`.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lookahead._support.text import counted, quoted
from lookahead._support.time import DAY, HOUR, duration
from lookahead._support.units import SUNLIGHT, disagree, linear_unit, measure
from lookahead.deployment.calendar import time_of
from lookahead.deployment.harvest import FINE_SLOT, LONG_SLOT, Harvest
from lookahead.errors import Note, NoteKind
from lookahead.nodes.specs import DAYLIGHT_LUX, Specs
from lookahead.traces import Label, Light, only_global_light

# The edge of a cloud lifts a panel above its rating for minutes, but not this far for this long.
FAR_ABOVE_RATING, BRIGHTEST_FRACTION = 1.6, 0.002
BRIGHTEST_DAY = 0.7  # the fraction of its rating that no panel gives as the mean of a day
# Outdoors, even a month of winter lifts a panel above this fraction of its rating, short of the
# poles.
FAR_BELOW_RATING, THIRTY_DAYS = 0.03, 30 * DAY
HELD = 7 * HOUR  # sunlight never keeps one value for this long, with two exceptions:
FAINT = 0.005  # below this fraction of the peak, rounding may hide its changes
CLIPPED, LONGEST_CLIPPED = 0.5, 16 * HOUR  # above this fraction, an inverter may be at its limit
# The sun does not shine for so many hours and then lose this fraction of its peak in one row.
LONG_DAY_HOURS, ABRUPT = 14, 0.3
NEVER_ON_A_PANEL = (Light.CLEAR_SKY, Light.ABOVE_AIR, Light.NORMAL)
OTHER_PART = {Light.DIRECT: Light.DIFFUSE, Light.DIFFUSE: Light.DIRECT}


class HarvestContext(NamedTuple):
    """The harvest to be checked, with what is known of the node that will use it.

    Attributes:
        specs: The node, or None if it is given in the model's numbers.
        has_required_load: Whether its battery is set by the nights.
        forecast_unit: The unit that the forecast states, if there is one.
    """

    harvest: Harvest
    specs: Specs | None
    has_required_load: bool
    forecast_unit: str | None

    @property
    def base(self) -> str | None:
        """What the column's unit measures, as in `Measure`."""
        measured = measure(self.harvest.trace.unit)
        return measured.base if measured else None

    @property
    def has_panel(self) -> bool:
        return bool(self.specs and self.specs.has_panel)

    @property
    def shows_nights(self) -> bool:
        """Whether it is the sun's harvest, read as such in rows much shorter than a night."""
        harvest = self.harvest
        is_solar = self.has_panel or self.base == SUNLIGHT
        return (
            is_solar and 0 < harvest.longest_step <= LONG_SLOT and harvest.grid.quantity != "meter"
        )

    @property
    def lights(self) -> dict[Light | None, Label]:
        """Each kind of light among the columns that were added, with one column of that kind."""
        label = self.harvest.trace.source.label
        lights = {term.light: term for term in label.terms or [label]}
        if self.base in (SUNLIGHT, "lx"):
            return lights
        return {light: term for light, term in lights.items() if light == Light.CLEAR_SKY}


def warnings_about(context: HarvestContext) -> list[Note]:
    return [Note(sentence, kind) for kind, check in HARVEST_CHECKS if (sentence := check(context))]


# What the column is


def _not_the_light_on_a_panel(context: HarvestContext) -> str | None:
    lights = context.lights
    wrong = [light for light in NEVER_ON_A_PANEL if light in lights]
    if list(lights) == [Light.OTHER_RADIATION]:
        wrong = [Light.OTHER_RADIATION]
    if not wrong:
        return None
    return (
        f"{quoted(lights[wrong[0]].name)} seems to be {wrong[0].value}, which is not what a fixed "
        f"panel gets, so the battery can be several times wrong: {_choose_global_light(context)}"
    )


def _one_part_of_the_light(context: HarvestContext) -> str | None:
    lights = context.lights
    parts = [light for light in OTHER_PART if light in lights]
    if len(parts) != 1 or set(lights) - {*parts, Light.OTHER_RADIATION}:
        return None
    remedy, others = _choose_global_light(context), context.harvest.trace.source.label.others
    rest = [other.name for other in others if other.light == OTHER_PART[parts[0]] and other.unit]
    if len(rest) == 1 and only_global_light(others) is None:
        remedy = f"add the rest with add (--add {quoted(rest[0])})"
    return (
        f"{quoted(lights[parts[0]].name)} seems to be only the {parts[0].value}, and a panel gets "
        f"both the direct and the diffuse, so the battery comes out too large: {remedy}"
    )


def _part_counted_twice(context: HarvestContext) -> str | None:
    lights = context.lights
    parts = [light for light in OTHER_PART if light in lights]
    if not parts or Light.GLOBAL not in lights:
        return None
    return (
        f"{quoted(lights[Light.GLOBAL].name)} seems to include {quoted(lights[parts[0]].name)} "
        f"already, so {parts[0].value} is counted twice and the battery comes out too small: read "
        "the global light alone, with no add (--add)"
    )


def _choose_global_light(context: HarvestContext) -> str:
    others = context.harvest.trace.source.label.others
    if (place := only_global_light(others)) is not None:
        return f"set column (--column) to {quoted(others[place].name)}"
    return (
        "choose a column of global or plane-of-array irradiance, or sum the parts on the panel's "
        "plane with add (--add)"
    )


# Its unit


def _forecast_in_another_unit(context: HarvestContext) -> str | None:
    own, unit = context.forecast_unit, context.harvest.trace.unit
    if not (own and unit and disagree(linear_unit(own) or own, unit)):
        return None
    return (
        f"the forecast states {quoted(own)}, but is read in the harvest's unit, {quoted(unit)}: if "
        f"it really is in {quoted(own)}, convert it first"
    )


def _lux_on_a_panel(context: HarvestContext) -> str | None:
    if not (context.has_panel and context.base == "lx"):
        return None
    return (
        f"the column is in lux, and is read as daylight, at {DAYLIGHT_LUX} lx for each W/m²; lamps "
        "give a panel far less, so indoors use [harvester], as `lookahead node indoor` shows"
    )


def _unused_rating(context: HarvestContext) -> str | None:
    if not (
        context.specs and context.has_panel and context.specs.array_rating and context.base != "W"
    ):
        return None
    return (
        "trace.rated_power is not used, as it is only for a column that holds a solar array's "
        "output: drop it from the node file"
    )


def _far_from_the_rating(context: HarvestContext) -> str | None:
    harvest, grid = context.harvest, context.harvest.grid
    is_said = any(note.kind == "sun" for note in (*harvest.trace.warnings, *grid.notes))
    if not (context.specs and context.has_panel and grid.slot_seconds) or (
        is_said and context.base == SUNLIGHT
    ):
        return None
    in_full_sun = harvest.panels * context.specs.full_sun_power * grid.slot_seconds
    fractions = grid.harvest * (harvest.scale / in_full_sun)
    remedy = f"check {'trace.rated_power and ' if context.base == 'W' else ''}the column's unit"
    brightest = np.quantile(fractions, 1 - BRIGHTEST_FRACTION)
    if brightest < FAR_BELOW_RATING and fractions.size * grid.slot_seconds >= THIRTY_DAYS:
        return (
            f"the harvest stays below {FAR_BELOW_RATING:.0%} of the panel's rating, which is very "
            f"little for daylight: {remedy}"
        )
    most, when = FAR_ABOVE_RATING, ""
    if harvest.has_made_nights:  # its noons are made too, and only its days were measured
        days = fractions.reshape(-1, round(DAY / grid.slot_seconds)).mean(axis=1)
        brightest = np.quantile(days, 1 - BRIGHTEST_FRACTION)
        most, when = BRIGHTEST_DAY, " as the mean of a day and its night"
    if brightest <= most:
        return None
    return (
        f"the harvest reaches {brightest:,.3g} times the panel's rating{when}, so a battery comes "
        f"out too small: {remedy}"
    )


# Its readings


def _logged_as_negative(context: HarvestContext) -> str | None:
    trace = context.harvest.trace
    below = -trace.source.negative[1]
    if below.sum() <= trace.total or below.max(initial=0) <= trace.harvest.max():
        return None
    return (
        f"the negative values reach {-below.max():.4g} and outweigh the rest, but count as zero: "
        "if the harvest is logged as negative, set multiply (--multiply) to -1"
    )


def _reading_held(context: HarvestContext) -> str | None:
    grid = context.harvest.grid
    if not (context.shows_nights and grid.slot_seconds):
        return None
    values = grid.harvest - grid.filled.harvest if grid.filled else grid.harvest
    starts = np.flatnonzero(np.append(True, ~np.isclose(values[1:], values[:-1], 1e-6, 0)))
    levels, lasts = values[starts], np.diff(starts, append=values.size) * grid.slot_seconds
    peak = values.max()
    # A level between two darks is a made-up day, and a held reading follows the light of dusk.
    follows_light = np.append(False, levels[:-1] > FAINT * peak)
    is_long = lasts >= np.where(levels < CLIPPED * peak, HELD, LONGEST_CLIPPED)
    held = np.flatnonzero(follows_light & is_long & (levels > FAINT * peak))
    if not held.size:
        return None
    return (
        f"a reading is held for {duration(lasts[held[0]])} from {time_of(grid, starts[held[0]])}, "
        f"and for {duration(lasts[held].sum())} in all, as when a logger repeats its last reading "
        "all night; that counts as harvest, so the battery can come out too small: set such "
        "readings to 0 at night, and leave them blank by day"
    )


def _light_at_night(context: HarvestContext) -> str | None:
    grid, period = context.harvest.grid, context.harvest.grid.period or 0
    if not context.shows_nights or period < 12 or grid.harvest.size < 2 * period:
        return None
    day = grid.harvest[: grid.harvest.size // period * period].reshape(-1, period).mean(axis=0)
    changes = day - np.roll(day, 1)
    is_abrupt = -changes.min() > max(ABRUPT * day.max(), 2 * changes.max())
    if not is_abrupt or (hours := 24 * np.mean(day > FAINT * day.max())) < LONG_DAY_HOURS:
        return None
    return (
        f"there is light for {hours:.0f} hours a day, which ends at once, as in a running mean "
        "since midnight; light at night counts as harvest, so the battery can come out too small: "
        "give the reading of each row"
    )


def _daily_among_shorter_rows(context: HarvestContext) -> str | None:
    trace, source = context.harvest.trace, context.harvest.trace.source
    if not context.shows_nights or source.seconds is None or not trace.step_seconds:
        return None
    rows = np.flatnonzero(~source.missing)
    times = source.seconds[rows]
    lasts_a_day = np.abs(np.diff(times) - DAY) < trace.step_seconds / 2
    # One hole of just a day may be a coincidence, but not after another or after a light midnight.
    is_no_coincidence = np.append(False, lasts_a_day[:-1]) | (times[:-1] % DAY == 0)
    daily = rows[:-1][lasts_a_day & is_no_coincidence & (trace.harvest[rows[:-1]] > 0)]
    if not daily.size:
        return None
    return (
        f"some rows seem to be daily: in {counted(daily.size, 'day')} there is just one reading, "
        f"the first at {source.place(int(daily[0]))}. Each is taken to last only "
        f"{duration(trace.step_seconds)}, and the rest of its day as a hole, so the battery can be "
        "far too small: give the whole record as daily values, or those days in shorter rows"
    )


def _long_rows(context: HarvestContext) -> str | None:
    harvest = context.harvest
    if not context.has_required_load:
        return None
    if harvest.coarse_step:
        return (
            f"values that each cover {harvest.coarse_step} hide the night and any shorter lull, so "
            "outages are missed and a battery comes out too small; use hourly data if you can"
        )
    if harvest.longest_step > FINE_SLOT:
        return (
            f"values that each cover {duration(harvest.longest_step)} spread dusk and dawn into "
            "the night and shorten it, so a battery comes out too small; use hourly data if you can"
        )
    return None


# Its temperatures


def _no_temperatures(context: HarvestContext) -> str | None:
    charger = context.harvest.charger
    if not charger.minds_temperature or context.harvest.air is not None:
        return None
    limits = {"below": charger.coldest, "above": charger.hottest}
    when = " or ".join(f"{side} {at:g} °C" for side, at in limits.items() if math.isfinite(at))
    return (
        f"the cell must not charge {when}, but no temperature (--temperature) is given, so it is "
        "taken to charge in any weather; the real node can need a battery several times as large"
    )


def _long_temperatures(context: HarvestContext) -> str | None:
    step = context.harvest.air.step if context.harvest.air else 0
    if step <= LONG_SLOT or not context.harvest.grid.slot_seconds:
        return None
    return (
        f"each temperature stands for {duration(step)}, which hides any thaw at noon, so the "
        "battery can come out several times too large; use hourly temperatures, or each day's "
        "highest"
    )


HARVEST_CHECKS: tuple[tuple[NoteKind, Callable[[HarvestContext], str | None]], ...] = (
    ("unit", _not_the_light_on_a_panel),
    ("unit", _one_part_of_the_light),
    ("unit", _part_counted_twice),
    ("unit", _forecast_in_another_unit),
    ("unit", _lux_on_a_panel),
    ("unit", _unused_rating),
    ("unit", _far_from_the_rating),
    ("values", _logged_as_negative),
    ("values", _reading_held),
    ("values", _light_at_night),
    ("values", _daily_among_shorter_rows),
    ("grid", _long_rows),
    ("other", _no_temperatures),
    ("grid", _long_temperatures),
)
