"""The answer of a search for a battery or a window, in words."""

import math
from collections.abc import Iterator

from lookahead._support.text import counted
from lookahead._support.time import DAY, duration
from lookahead.deployment.calendar import time_of
from lookahead.deployment.harvest import WHOLE_YEAR
from lookahead.deployment.site import Site
from lookahead.deployment.sizing.battery import Search, Trial
from lookahead.deployment.wording.phrases import (
    NOTABLE,
    battery,
    daily_cycle,
    does,
    downtime,
    full_start,
    outages,
    room_for_a_report,
    rounded,
    service,
    verb,
)
from lookahead.simulation.floor import autonomy

POLICIES = {
    "controller": "the controller that is fitted to this record",
    "lookahead": "the look-ahead policy",
}
OVER = {"mean": "", "month": " in its worst month", "day": " on its worst day"}


def window_sentences(site: Site) -> Iterator[str]:
    if site.units.task:
        yield "These are shares of log(all reports / required ones), which values even reporting."
    yield from daily_cycle(site.harvest)


def battery_sentences(search: Search) -> Iterator[str]:
    site, units = search.site, search.site.units
    if search.shortfall:
        yield (
            "The panel cannot sustain the required load: with any battery, a node that spends "
            f"nothing more has {outages(search.shortfall.outages, units)}."
        )
        if search.shortfall.panel:
            yield f"It takes {search.shortfall.panel:g} times this harvest, or a smaller load."
        return
    if site.hardware.idle and (step := site.harvest.coarse_step):
        yield f"Values of {step} hide the night, so a real node needs more than what follows."
    yield from _of_answer(search, search.answer) if search.answer else _of_no_answer(search)
    if miss := search.larger_miss:
        reached = service(search.target.service_of(miss.score), units, more_digits=1)
        down = f", with {downtime(miss.score, units)}" if site.hardware.idle else ""
        yield f"Larger is not always better: {battery(miss.battery, units)} gives {reached}{down}."
    if search.answer and search.answer.score.outage_slots and search.target.outages is None:
        yield "To keep the node up as well, limit its outages too (--outages 0)."
    if search.target.outages is not None:
        yield from _of_floor(search)
        yield from _of_holes(search)
        yield from _of_trust(search)
    elif search.answer and search.target.over == "mean":
        yield from full_start(search.answer.battery, site.harvest.energy)
    if trial := search.answer or search.best:
        yield from _of_other_commands(search, trial)
    yield from daily_cycle(site.harvest)


def _goal(search: Search) -> str:
    target, units, goals = search.target, search.site.units, []
    if target.service:
        goals.append(f"{verb(units)} {service(target.service, units)}{OVER[target.over]}")
    if target.outages is not None:
        goals.append(f"has {'at most ' if target.outages else ''}{outages(target.outages, units)}")
    return " and ".join(goals)


def _of_answer(search: Search, answer: Trial) -> Iterator[str]:
    site, goal = search.site, _goal(search)
    if answer.battery:
        # Only a limit on outages is proved for every policy.
        under = f", under {POLICIES[answer.policy]}" if search.target.service else ""
        yield f"{battery(answer.battery, site.units)} is the smallest battery that {goal}{under}."
    else:
        yield f"This target needs no battery: the node {goal} on its harvest alone."
    if answer.battery and search.target.service:
        yield f"Another policy may need less. With this one {does(answer.score, site)}."
    elif not site.units.is_fixed_load:
        yield f"Under {POLICIES[answer.policy]}, {does(answer.score, site)}."


def _of_no_answer(search: Search) -> Iterator[str]:
    units, asked = search.site.units, search.target.service or 0
    if asked > search.ceiling:
        yield (
            f"No battery sustains {service(asked, units)}: the mean harvest, spent evenly and "
            f"within the node's limit, gives {service(search.ceiling, units)}."
        )
    else:
        yield f"No battery was found that {_goal(search)}."
    if best := search.best:
        size = battery(best.battery, units) if best.battery else "no battery"
        gives = does(best.score, search.site)
        yield f"The best is {size}: under {POLICIES[best.policy]}, {gives}."


def _of_floor(search: Search) -> Iterator[str]:
    site, units, grid = search.site, search.site.units, search.site.harvest.grid
    if search.least:
        purpose = ", for the outages alone" if search.target.service else ""
        yield f"No policy could do with less than {battery(search.least, units)}{purpose}."
    if search.floor and search.floor.battery and not search.target.outages:
        spell = search.floor.spell
        dates = f"from {time_of(grid, spell.start)} to {time_of(grid, spell.stop)}"
        if spell.stop > site.harvest.energy.size:
            dates += ", where the record's end runs on into its start"
        yield f"That floor is set by the spell {dates}."
    if search.answer and search.answer.battery and grid.slot_seconds:
        slots = autonomy(search.answer.battery, site.hardware)
        seconds = slots * grid.slot_seconds
        lasts = f"{rounded(seconds / DAY, 2)} days" if seconds > DAY / 10 else duration(seconds)
        yield f"When full, {battery(search.answer.battery, units)} lasts {lasts} in the dark."
    if search.answer and search.least:
        yield from room_for_a_report(site, search.answer.battery, search.least)


def _of_holes(search: Search) -> Iterator[str]:
    """What rests on readings that the record lacks."""
    filled, least = search.site.harvest.grid.filled, search.least or 0

    def need(energy: float) -> str:
        if energy == math.inf:
            return "no battery would do"
        return f"the least would be {battery(energy, search.site.units)}"

    if filled and filled.harvest.any():
        sentence = f"Of this record {counted(int(filled.slots.sum()), 'slot')} had to be filled"
        if search.floor and search.floor.battery:
            held = int(filled.slots.take(search.floor.spell, mode="wrap").sum())
            sentence += f", {held or 'none'} of them in the spell that sets the battery"
        if search.if_dark and search.if_dark > (1 + NOTABLE) * least:
            sentence += f"; if they were dark, {need(search.if_dark)}"
        yield f"{sentence}."
    if search.if_frozen and search.if_frozen > (1 + NOTABLE) * least:
        yield f"If it froze where temperatures are missing, {need(search.if_frozen)}."


def _of_trust(search: Search) -> Iterator[str]:
    harvest, units = search.site.harvest, search.site.units
    if not harvest.year:
        return
    years = harvest.years
    if len(search.years) > 1 and harvest.grid.calendar == "dates":
        needs = ", ".join(f"{battery(least, units)} in {year}" for year, least in search.years)
        yield f"For no outage, each year alone needs {needs}."
    if harvest.is_one_daytime:
        yield "The record is under a day long, and the rest of that day is taken as night."
    if years < WHOLE_YEAR:
        yield (
            f"The record covers only {duration(harvest.energy.size * harvest.timeline.step)}, so "
            "a darker season can need many times as much: use a year or more."
        )
    elif years < 1 + WHOLE_YEAR:
        kind = "a typical year" if harvest.grid.calendar == "no year" else "one year"
        yield f"This is {kind}, and real years differ by up to a factor of two: allow for that."


def _of_other_commands(search: Search, trial: Trial) -> Iterator[str]:
    """Why `replay` and `sweep` can show other numbers for the same battery."""
    units, target, from_full = search.site.units, search.target, search.from_full or {}
    if not (trial.battery and search.site.units.has_choice):
        return
    if trial.policy == "controller":
        learning = from_full["lookahead"]
        where = "In replay and sweep that policy is called controller"
        if target.allows_outages_of(learning):
            yield f"{where}."
        else:
            yield (
                f"{where}. The one called lookahead learns as it runs, and has "
                f"{outages(learning.outage_slots, units)} with this battery."
            )
    shown = from_full[trial.policy]
    steady, started_full = (service(target.service_of(o), units) for o in (trial.score, shown))
    if (
        target.service and steady != started_full
    ) or shown.outage_slots != trial.score.outage_slots:
        yield (
            "Here the battery starts as the record leaves it. In replay and sweep it starts full, "
            f"and {does(shown, search.site)}."
        )
