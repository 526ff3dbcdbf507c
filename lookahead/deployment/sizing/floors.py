"""The batteries that keep a node's outages within a limit, if it spends nothing extra.

No policy can do with less. Each site here is one that repeats, and each battery is an energy, which
is infinite if none will do.
"""

import math
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple

from lookahead.deployment.harvest import WhatIf
from lookahead.deployment.margin import allowance_for
from lookahead.deployment.site import Site
from lookahead.deployment.sizing.ladder import Ladder
from lookahead.simulation.floor import find_floor, need_within
from lookahead.simulation.silent import steady_silent_run
from lookahead.studies.searches import least_enough
from lookahead.system.physics import make_circuit

NEGLIGIBLE = 1e-4  # of a slot's energy: a battery this small stands for none
LARGEST_PANEL = 1e6  # times the one given
# A limit on charging is blamed if, without it, less than this share of the battery would do.
TO_BLAME = 0.7


class Year(NamedTuple):
    """A calendar year, or None for a typical one, and the least battery that carries it."""

    year: int | None
    least: float


class Cause(Enum):
    """Why the node cannot charge in the spell that sets its battery."""

    FROST = auto()
    HEAT = auto()
    CHARGER = auto()
    DARK = auto()


class Shortfall(NamedTuple):
    """The outage slots with any battery, and how many times the harvest would meet the limit."""

    outages: int
    panel: float | None
    cause: Cause


@dataclass(frozen=True)
class Floors:
    """What a limit on outages needs.

    least, recommended: the battery for this record, and for years that are not on it.
    spell, cause: the slots that set the battery for no outage, and why.
    years: the battery for no outage in each year.
    what_if: `least` under each other guess at what was not measured.
    with_twice_the_panel: `recommended` for that.
    """

    least: float
    recommended: float
    spell: range
    cause: Cause
    years: tuple[Year, ...]
    what_if: dict[WhatIf, float]
    with_twice_the_panel: float


def ladder_of(site: Site) -> Ladder:
    return Ladder(site.units.energy_per_size)


def find_floors(site: Site, allowed: int) -> Floors | Shortfall:
    least = least_battery(site, allowed)
    if least == math.inf:
        return _shortfall(site, allowed)

    floor = find_floor(site.hardware, site.harvest.energy)
    return Floors(
        least=least,
        recommended=recommended_battery(site, allowed),
        spell=floor.spell if floor.battery else range(0),
        cause=cause_of_floor(site),
        years=_years(site) if floor.battery < math.inf else (),
        what_if={
            guess: least_battery(site.with_harvest(harvest), allowed)
            for guess, harvest in site.harvest.what_ifs().items()
        },
        with_twice_the_panel=recommended_battery(site.with_panel(2), allowed),
    )


def least_battery(site: Site, allowed: int = 0) -> float:
    """For at most so many outage slots on this record, with room for a report."""
    return ladder_of(site).round_up(_floor(site, allowed) + site.room_for_a_report)


def recommended_battery(site: Site, allowed: int = 0) -> float:
    """For a harsher record, and for the node's autonomy, with headroom. See margin.py."""
    allowance = allowance_for(site.harvest.measured_years)
    needed = max(_floor(site.harsher(allowance), allowed), site.for_autonomy)
    return ladder_of(site).round_up(allowance.battery_for(needed + site.room_for_a_report))


def silent_outages(site: Site, battery: float) -> int:
    """The outage slots of a node that spends nothing extra."""
    run = steady_silent_run(make_circuit(battery, site.hardware), site.harvest.energy)
    return int(run.is_outage.sum())


def cause_of_floor(site: Site) -> Cause:
    """What sets the least battery: frost, heat, the charger's limit, or else the dark.

    Each of the first three is lifted in turn, and the one that saves most is blamed, if it saves
    enough (`TO_BLAME`).
    """
    charger = site.harvest.charger
    without = {
        Cause.FROST: (charger.coldest, charger._replace(coldest=-math.inf)),
        Cause.HEAT: (charger.hottest, charger._replace(hottest=math.inf)),
        Cause.CHARGER: (charger.limit, charger._replace(limit=math.inf)),
    }
    floors = {
        cause: _floor(site.with_harvest(replace(site.harvest, charger=freer)), 0)
        for cause, (limit, freer) in without.items()
        if math.isfinite(limit)
    }
    floors = {Cause.DARK: TO_BLAME * _floor(site, 0), **floors}
    return min(floors, key=lambda cause: floors[cause])


def _floor(site: Site, allowed: int) -> float:
    if not allowed:
        return find_floor(site.hardware, site.harvest.energy).battery

    def is_enough(battery: float) -> bool:
        return silent_outages(site, battery) <= allowed

    negligible = NEGLIGIBLE * site.mean_load
    if is_enough(negligible):
        return 0.0
    if not is_enough(_whole_harvest(site)):
        return math.inf
    return ladder_of(site).least_enough(is_enough, negligible, _whole_harvest(site)) or math.inf


def _whole_harvest(site: Site) -> float:
    return max(float(site.harvest.energy.sum()), site.mean_load)


def _years(site: Site) -> tuple[Year, ...]:
    def least_in(slots: range) -> float:
        need = need_within(site.hardware, site.harvest.energy, slots)
        return ladder_of(site).round_up(need + site.room_for_a_report)

    return tuple(Year(year, least_in(slots)) for year, slots in site.harvest.calendar_years)


def _shortfall(site: Site, allowed: int) -> Shortfall:
    def is_enough(panel: float) -> bool:
        return _floor(site.with_panel(panel), allowed) < math.inf

    panel = least_enough(is_enough, 1, LARGEST_PANEL, 2) if site.harvest.energy.any() else None
    cause = cause_of_floor(site if panel else site.with_panel(LARGEST_PANEL))
    return Shortfall(silent_outages(site, _whole_harvest(site)), panel, cause)
