"""The sentences in which a deployment's numbers are told."""

from collections.abc import Iterator, Sequence

import numpy as np

from lookahead._support.text import counted
from lookahead._support.time import DAY, duration
from lookahead._support.validate import Array
from lookahead.deployment.calendar import time_of
from lookahead.deployment.harvest import WHOLE_YEAR, Harvest
from lookahead.deployment.node_units import Outcome, Units
from lookahead.deployment.replay import Replay
from lookahead.deployment.site import Setup
from lookahead.deployment.sizing.battery import DIGITS, Search, Trial
from lookahead.deployment.years_left_out import YearLeftOut
from lookahead.simulation.floor import autonomy
from lookahead.studies.searches import round_up

POLICIES = {
    "controller": "the controller that is fitted to this record",
    "lookahead": "the look-ahead policy",
}
FEW_DAYS = 7
NOTABLE = 0.01  # a share below which a difference is not worth a sentence


def battery(size: float, units: Units) -> str:
    return f"{size:,.10g} {units.size_unit}" if units.specs else f"B = {size:.10g}"


def service(amount: float, units: Units, more_digits: int = 0) -> str:
    told = amount * units.rate_per_service
    return f"{_rounded(told, (4 if units.specs else 7) + more_digits)} {units.rate_unit}"


def outages(slots: float, units: Units) -> str:
    if not slots:
        return "no outage"
    if not units.specs:
        return counted(int(slots), "outage slot")
    hours = _rounded(slots * units.time_per_slot, 4)
    return f"{hours} {'hour' if hours == '1' else 'hours'} of outage"


def _rounded(number: float, digits: int) -> str:
    return f"{float(f'{number:.{digits}g}'):,.10g}"


def of_full_start(battery: float, harvest: Array) -> Iterator[str]:
    total = float(harvest.sum())
    if battery and battery >= NOTABLE * total:
        share = f"{100 * battery / total:,.1f}%" if battery < 100 * total else "far more than 100%"
        yield f"The full start adds {share} to this trace's harvest, so use a longer one."


def of_daily_cycle(harvest: Harvest) -> Iterator[str]:
    if harvest.period == 1 and not harvest.grid.slot_seconds:
        yield "No daily cycle is assumed; period sets one."


def of_window_search(setup: Setup) -> Iterator[str]:
    if setup.units.task:
        yield "These are shares of log(all reports / required ones), which values even reporting."
    yield from of_daily_cycle(setup.harvest)


def of_replay(result: Replay) -> Iterator[str]:
    setup = result._setup
    if setup.has_choice:
        rate, time = setup.units.rate_unit, setup.units.time_unit
        yield f"The worst month and day are in {rate}, and the longest outage in {time}."
        yield from _of_policies(result)
    else:
        yield "The node has no use for spare energy, so every policy is the same."
    yield from of_full_start(result.battery, result.harvest)
    if result.hardware.idle:
        yield "The battery starts full here. In sizing it starts as the record leaves it."


def _of_policies(result: Replay) -> Iterator[str]:
    if not result.policies["offline"].throughput:
        yield "The offline optimum can spend nothing, so no share of it is given."
    elif "perfect-forecast" in result.policies:
        blind, ours, perfect = map(result.share, ("no-lookahead", "lookahead", "perfect-forecast"))
        gain, most = 100 * (ours - blind), 100 * (perfect - blind)
        yield f"This forecast adds {gain:.2f} points to no look-ahead; a perfect one {most:.2f}."
    if day := result.worst_day("lookahead"):
        month = result.worst_month("lookahead")
        also = f", and its worst month {month.when}" if month else ""
        yield f"The worst day of lookahead is {day.when}{also}."
    if result._setup.units.task:
        yield "offline knows the whole trace. It spreads reports out, so may not send the most."
    else:
        unless = " without more outages" if result.hardware.idle else ""
        yield f"lookahead is a heuristic; offline is the most that any policy can earn{unless}."
    if result.period > 1 and result.harvest.size < FEW_DAYS * result.period:
        yield f"lookahead learns from past days, and there are under {FEW_DAYS}: it may do poorly."
    if "controller" in result.policies:
        yield "controller is fitted to this very record; export tries it on years left out."


def of_battery_search(search: Search) -> Iterator[str]:
    setup, units = search.setup, search.setup.units
    if search.shortfall:
        yield (
            "The panel cannot sustain the required load: with any battery, a node that spends "
            f"nothing more has {outages(search.shortfall.outages, units)}."
        )
        if search.shortfall.panel:
            yield f"It takes {search.shortfall.panel:g} times this harvest, or a smaller load."
        return
    if setup.hardware.idle and (blur := setup.harvest.blur):
        yield f"Values of {blur} hide the night, so a real node needs more than what follows."
    yield from _of_answer(search, search.answer) if search.answer else _of_no_answer(search)
    if miss := search.larger_miss:
        reached = service(search.target.service_of(miss.outcome), units, more_digits=1)
        down = f", with {_downtime(miss.outcome, units)}" if setup.hardware.idle else ""
        yield f"Larger is not always better: {battery(miss.size, units)} gives {reached}{down}."
    if search.answer and search.answer.outcome.outages and search.target.outages is None:
        yield "To keep the node up as well, limit its outages too (--outages 0)."
    if search.target.outages is not None:
        yield from _of_floor(search)
        yield from _of_trust(search)
    elif search.answer and search.target.over == "mean":
        yield from of_full_start(search.answer.size * units.energy_per_size, setup.harvest.energy)
    if trial := search.answer or search.best:
        yield from _of_other_commands(search, trial)
    yield from of_daily_cycle(setup.harvest)


def _goal(search: Search) -> str:
    target, units, goals = search.target, search.setup.units, []
    if target.service:
        when = (
            ""
            if target.over == "mean"
            else f" {'on' if target.over == 'day' else 'in'} its worst {target.over}"
        )
        goals.append(f"{_verb(units)} {service(target.service, units)}{when}")
    if target.outages is not None:
        goals.append(f"has {'at most ' if target.outages else ''}{outages(target.outages, units)}")
    return " and ".join(goals)


def _verb(units: Units) -> str:
    return "sends" if units.task else "earns"


def _does(outcome: Outcome, setup: Setup) -> str:
    """Such as "it earns 2 kbit/s on average, 1 kbit/s on its worst day, with no outage"."""
    units = setup.units
    spans = {
        "on average": outcome.throughput,
        "in its worst month": outcome.worst_month,
        "on its worst day": outcome.worst_day,
    }
    parts = [
        f"{service(amount, units)} {when}" for when, amount in spans.items() if amount is not None
    ]
    if units.task:  # whose unit is long, and said once
        parts[1:] = [part.replace(f" {units.rate_unit}", "") for part in parts[1:]]
    if setup.hardware.idle:
        parts.append(f"with {_downtime(outcome, units)}")
    return f"it {_verb(units)} {', '.join(parts)}"


def _downtime(outcome: Outcome, units: Units) -> str:
    if outcome.missed_reports is None:
        return outages(outcome.outages, units)
    return f"{counted(outcome.missed_reports, 'required report')} missed"


def _of_answer(search: Search, answer: Trial) -> Iterator[str]:
    setup, goal = search.setup, _goal(search)
    if answer.size:
        # Only a limit on outages is proved for every policy.
        under = f", under {POLICIES[answer.policy]}" if search.target.service else ""
        yield f"{battery(answer.size, setup.units)} is the smallest battery that {goal}{under}."
    else:
        yield f"This target needs no battery: the node {goal} on its harvest alone."
    if answer.size and search.target.service:
        yield f"Another policy may need less. With this one {_does(answer.outcome, setup)}."
    elif not setup.units.is_fixed_load:
        yield f"Under {POLICIES[answer.policy]}, {_does(answer.outcome, setup)}."


def _of_no_answer(search: Search) -> Iterator[str]:
    units, asked = search.setup.units, search.target.service or 0
    if asked > search.ceiling:
        yield (
            f"No battery sustains {service(asked, units)}: the mean harvest, spent evenly and "
            f"within the node's limit, gives {service(search.ceiling, units)}."
        )
    else:
        yield f"No battery was found that {_goal(search)}."
    if best := search.best:
        size = battery(best.size, units) if best.size else "no battery"
        does = _does(best.outcome, search.setup)
        yield f"The best is {size}: under {POLICIES[best.policy]}, {does}."


def _of_floor(search: Search) -> Iterator[str]:
    setup, units, grid = search.setup, search.setup.units, search.setup.harvest.grid
    if search.least:
        purpose = ", for the outages alone" if search.target.service else ""
        yield f"No policy could do with less than {battery(search.least, units)}{purpose}."
    if search.floor and search.floor.battery and not search.target.outages:
        spell = search.floor.spell
        dates = f"from {time_of(grid, spell.start)} to {time_of(grid, spell.stop)}"
        if spell.stop > setup.harvest.energy.size:
            dates += ", where the record's end runs on into its start"
        yield f"That floor is set by the spell {dates}."
    if search.answer and search.answer.size and grid.slot_seconds:
        slots = autonomy(search.answer.size * units.energy_per_size, setup.hardware)
        seconds = slots * grid.slot_seconds
        lasts = f"{_rounded(seconds / DAY, 2)} days" if seconds > DAY / 10 else duration(seconds)
        yield f"When full, {battery(search.answer.size, units)} lasts {lasts} in the dark."
    if search.answer and search.least:
        yield from of_room_for_a_report(setup, search.answer.size, search.least)


def of_room_for_a_report(setup: Setup, size: float, floor: float) -> Iterator[str]:
    """The model spreads a task's reports over their slots, which firmware cannot do."""
    if task := setup.units.task:
        report = setup.units.size(task.energy / setup.hardware.discharge_efficiency)
        if size < floor + report:
            enough = battery(round_up(floor + report, DIGITS), setup.units)
            yield f"A real node pays for each report at once, so give it {enough} or more."


def _of_trust(search: Search) -> Iterator[str]:
    harvest, units = search.setup.harvest, search.setup.units
    if not harvest.year:
        return
    years = harvest.years
    if len(search.years) > 1 and harvest.grid.calendar == "dates":
        needs = ", ".join(f"{battery(least, units)} in {year}" for year, least in search.years)
        yield f"For no outage, each year alone needs {needs}."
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
    units, target, from_full = search.setup.units, search.target, search.from_full or {}
    if not (trial.size and search.setup.has_choice):
        return
    if trial.policy == "controller":
        learning = from_full["lookahead"]
        where = "In replay and sweep that policy is called controller"
        if target.allows_outages_of(learning):
            yield f"{where}."
        else:
            yield (
                f"{where}. The one called lookahead learns as it runs, and has "
                f"{outages(learning.outages, units)} with this battery."
            )
    shown = from_full[trial.policy]
    told, told_from_full = (service(target.service_of(o), units) for o in (trial.outcome, shown))
    if (target.service and told != told_from_full) or shown.outages != trial.outcome.outages:
        yield (
            "Here the battery starts as the record leaves it. In replay and sweep it starts full, "
            f"and {_does(shown, search.setup)}."
        )


def of_controller(setup: Setup, source: str, hold_seconds: float) -> Iterator[str]:
    """The opening comment of a header: what it was fitted to, for which node, on which clock."""
    harvest, units, grid = setup.harvest, setup.units, setup.harvest.grid
    slots, seconds = harvest.energy.size, harvest.timeline.step
    mean = _milliwatts(harvest.energy.mean(), seconds)
    yield (
        f"Fitted to: the column '{harvest.trace.column}'{f' of {source}' if source else ''}. That "
        f"is {slots:,} slots of {duration(seconds)} from {time_of(grid, 0)}, with a mean harvest "
        f"of {mean}."
    )
    purpose = "a radio"
    if task := units.task:
        purpose = (
            f"reports of {task.energy:.4g} J, one every {duration(task.shortest)} to "
            f"{duration(task.longest)}"
        )
    yield (
        f"For: a battery of {battery(units.size(setup.battery), units)} ({setup.battery:.4g} J "
        f"usable), a required load of {_milliwatts(setup.hardware.idle, seconds)}, and {purpose}. "
        f"The safety is {setup.safety:g}."
    )
    hours = setup.record().hours
    by_hour = np.bincount(hours, harvest.energy) / np.maximum(np.bincount(hours), 1)
    dates = "" if harvest.timeline.has_dates else " It has no dates, so any day from 1 will do."
    yield (
        "Clock: the record's own, with each stamp taken as the start of its slot, and no change "
        "for summer time. On that clock the harvest peaks in the hour "
        f"from {by_hour.argmax():02}:00.{dates}"
    )
    if not task:
        yield f"Ask again at least every {duration(hold_seconds)}."


def _milliwatts(energy: float, seconds: float) -> str:
    return f"{1000 * energy / seconds:.4g} mW"


def of_floor_missed(setup: Setup, floor: float | None) -> tuple[str, ...]:
    units = setup.units
    if floor is None:
        return ("The panel cannot sustain the required load: no battery avoids outages.",)
    return (
        f"The battery of {battery(units.size(setup.battery), units)} is below the floor of "
        f"{battery(floor, units)}: no controller can avoid outages with it.",
    )


def of_expectations(
    setup: Setup, on_record: Outcome, years: Sequence[YearLeftOut]
) -> Iterator[str]:
    yield f"On the record that it was fitted to, {_does(on_record, setup)}."
    if not years:
        yield (
            "With under two years of record there is none to leave out, so this cannot tell how it "
            "will do in another year. Real years differ by up to a factor of two in their need."
        )
    elif failed := sum(year.outcome.outages > 0 for year in years):
        yield (
            f"Expect outages: it had some in {failed} of the {len(years)} years, each tried on a "
            "fit to the others. A larger battery or a higher safety (--safety) helps."
        )
    else:
        yield f"It had no outage in {counted(len(years), 'year')}, each on a fit to the others."
