"""The answer of a search for a battery, in words."""

from collections.abc import Iterator
from functools import partial

from lookahead._support.text import rounded
from lookahead._support.time import HOUR
from lookahead.deployment.calendar import dates_of
from lookahead.deployment.margin import HEADROOM, Allowance
from lookahead.deployment.sizing.battery import FURTHEST, Search, Trial
from lookahead.deployment.sizing.capacities import (
    Capacities,
    Cause,
    Need,
    Shortfall,
)
from lookahead.deployment.wording.advice import (
    REASONS,
    Advice,
    AdviceRow,
    allowed_for,
    dark_row,
    for_this_season,
    is_on_sunlight,
    of_holes,
    of_the_margin,
    of_the_record,
    record_row,
    what_is_left_out,
    why_nights_are_hidden,
)
from lookahead.deployment.wording.phrases import (
    battery,
    current,
    daily_cycle,
    does,
    downtime,
    full_start,
    outages,
    service,
    time_out_of,
    verb,
)
from lookahead.nodes.storage import Limit

POLICIES = {"controller": "the controller", "lookahead": "the look-ahead policy"}
OVER = {"mean": "", "month": " in its worst month", "day": " on its worst day"}
SETTERS = {Cause.FROST: "frost", Cause.HEAT: "heat", Cause.CHARGER: "the charger"}
HARDLY = 0.9  # twice the panel hardly helps if the battery stays above this fraction of itself
# A current is often given in C, as a multiple of the one that would empty the cell in an hour.
HIGH_C_RATE = 2  # above this, the cell's datasheet needs a look


def battery_advice(search: Search) -> Advice:
    site, record = search.site, record_row(search.site)
    if search.shortfall:
        return Advice(list(_of_shortfall(search, search.shortfall)), [record], [], [])
    if search.answer is None:
        remarks = [*_of_a_full_start(search, search.best), *daily_cycle(site.harvest)]
        return Advice(list(_of_no_answer(search)), [record], [], remarks)

    answer = search.answer
    cautions = [*_of_throughput(search, answer), *_of_the_pulse(search), *_of_restarts(search)]
    remarks = list(_of_a_full_start(search, answer))
    if capacities := search.capacities:
        in_words = partial(battery, units=site.units)
        # The other guesses are sized for the required load, and not for a throughput.
        lead = "the load would need" if search.target.service else "the least would be"
        cautions += of_holes(
            site, capacities.spell, capacities.least, capacities.what_if, in_words, lead
        )
        remarks += [*_of_the_panel(search, capacities), *_of_years(search, capacities)]
    cautions += of_the_record(site)
    if search.recommended and search.allowance:
        cautions += of_the_margin(site, is_for_throughput=bool(search.target.service))
    cautions += daily_cycle(site.harvest)
    return Advice(
        headline=[_what_to_order(search, answer), *_of_own_battery(search)],
        rows=[*_rows(search, answer), record],
        cautions=cautions,
        remarks=remarks,
    )


def _goal(search: Search) -> str:
    target, units, goals = search.target, search.site.units, []
    if target.service:
        goals.append(f"{verb(search.site)} {service(target.service, units)}{OVER[target.over]}")
    if target.outages is not None:
        goals.append(f"has {'at most ' if target.outages else ''}{outages(target.outages, units)}")
    return " and ".join(goals)


def _what_to_order(search: Search, answer: Trial) -> str:
    units = search.site.units
    if search.recommended is None and search.site.harvest.hides_nights:
        return f"No battery can be recommended, {why_nights_are_hidden(search.site)}."
    if search.recommended is None:
        return "No battery can be recommended: none would carry the node through a harsher year."
    if not search.to_order:
        return f"This target needs no battery: the node {_goal(search)} on its harvest alone."
    or_more = "" if search.larger_miss or search.allowance is None else " or more"
    order = f"{'Order' if units.is_physical else 'Use'} {battery(search.to_order, units)}{or_more}"
    years = " for years like those on record" if search.misses_dull_years else ""
    return f"{order}{for_this_season(search.site) or years}{what_is_left_out(search.site)}."


def _of_own_battery(search: Search) -> Iterator[str]:
    if search.own is None or search.site.harvest.hides_nights:
        return
    own, units = search.own, search.site.units
    yours = f"Your {battery(own.battery, units)}"
    suffices = "meets the target in this record" if search.target.service else "carries this record"
    has_margin = search.recommended is not None and own.battery >= search.recommended * 0.999999
    if own.meets_target and has_margin:
        yield f"{yours} will do."
    elif own.meets_target and own.battery < search.site.for_autonomy:
        yield f"{yours} {suffices}, but does not last for the autonomy."
    elif own.meets_target:
        yield f"{yours} {suffices}, but has too little to spare."
    elif own.is_large_enough and search.answer:
        how = "spends its harvest as it comes"
        if search.answer.battery:
            how = f"uses only {battery(search.answer.battery, units)} of it"
        yield f"{yours} {suffices}, but only if the node {how}."
    elif search.site.lacks_current(own.battery):
        yield f"{yours} is too small: it cannot give {current(search.site)}."
    elif search.target.outages is not None and own.outages.repeating > search.target.outages:
        yield f"{yours} is too small: {time_out_of(own.outages, units)}."
    else:
        yield f"{yours} does not meet the target in this record."


def _rows(search: Search, answer: Trial) -> Iterator[AdviceRow]:
    site, units = search.site, search.site.units
    yield AdviceRow(
        "least for this record", battery(answer.battery, units), _what_sets(search, answer)
    )
    named, which = answer.battery, "the least"
    if search.recommended and search.allowance:
        named, which = search.recommended, "the recommended"
        reason = _what_it_allows_for(search, search.allowance)
        yield AdviceRow("recommended", battery(named, units), reason)
    yield from dark_row(site, named, which, search.duty)
    if search.duty:
        cycles = rounded(search.duty.cycles_per_year, 2)
        yield AdviceRow("full cycles", cycles, f"a year, with {which} battery", is_optional=True)


def _what_it_allows_for(search: Search, allowance: Allowance) -> str:
    site = search.site
    if search.recommended_for is Need.CURRENT:
        return f"set by current, not energy: {current(site)}"
    if search.recommended_for is Need.AUTONOMY:
        return "for the autonomy, plus a quarter"
    is_for_outages = search.recommended_for is Need.OUTAGES
    policy = "under the controller, " * (_turns_to_controller(search) and not is_for_outages)
    if search.misses_dull_years and not is_for_outages:
        return f"the least, {policy}plus a quarter"
    headroom = (
        "plus a quarter" if allowance.headroom == HEADROOM else f"times {allowance.headroom:g}"
    )
    return f"{policy}{allowed_for(allowance, site)}, {headroom}"


def _turns_to_controller(search: Search) -> bool:
    """Return whether the recommended battery is for the controller, though the least is not."""
    least, score = search.answer, search.under_controller
    if search.window or not (least and least.battery and score):
        return False
    return least.policy != "controller" and search.target.is_met_by(score)


def _what_sets(search: Search, answer: Trial) -> str:
    site, capacities = search.site, search.capacities
    if search.least_for is Need.CURRENT:
        if capacities is None or search.target.service:
            return f"set by current, not energy: {current(site)}"
        return f"set by current; energy alone needs {battery(capacities.for_energy, site.units)}"
    if search.target.service or capacities is None:
        return f"for the target, under {POLICIES[answer.policy]}"
    if search.target.outages or not capacities.spell:
        return f"so that it {_goal(search)}"
    darkness = "the dark" if is_on_sunlight(site) else "low harvest"
    return (
        f"set by {SETTERS.get(capacities.cause, darkness)}, "
        f"{dates_of(site.harvest.grid, capacities.spell)}"
    )


def _of_throughput(search: Search, answer: Trial) -> Iterator[str]:
    site, units = search.site, search.site.units
    if not search.target.service:
        return
    if answer.battery:
        # Only a limit on outages is proved for every policy.
        yield (
            f"{battery(answer.battery, units)} is the smallest battery that {_goal(search)}; "
            "another policy may need less."
        )
    if answer.score.outage_slots and search.target.outages is None:
        yield f"It then has {outages(answer.score.outage_slots, units)}; --outages 0 prevents that."
    if miss := search.larger_miss:
        reached = service(search.target.service_of(miss.score), units, more_digits=1)
        down = f", with {downtime(miss.score, units)}" if site.mean_load else ""
        yield (
            f"Larger is not always better: set up for all of {battery(miss.battery, units)}, "
            f"{POLICIES[miss.policy]} gives {reached}{down}."
        )
    if search.under_controller and not search.target.is_met_by(search.under_controller):
        reached = service(search.target.service_of(search.under_controller), units)
        yield f"With the battery to order, the exported controller gives only {reached}."
    if search.allowance is None:
        yield "There is no margin, as a larger battery misses the target."
    elif search.misses_dull_years:
        limit = f" even with {FURTHEST} times the least battery" if answer.battery else ""
        yield f"A duller year misses the target{limit}."
    if search.target.outages is None and search.target.over == "mean":
        yield from full_start(answer.battery, site.harvest.energy)


def _of_the_pulse(search: Search) -> Iterator[str]:
    """Yield a caution if a cell that holds enough energy may be too small
    to give the node's current.
    """
    site, storage = search.site, search.site.specs.storage if search.site.specs else None
    if not (search.recommended and storage and storage.is_cell):
        return
    c_rate = site.highest_draw * HOUR / (search.recommended / storage.usable_fraction)
    if storage.discharge_limit == Limit() and c_rate > HIGH_C_RATE:
        yield f"So small a cell may not give {current(site)}: set discharge_limit."


def _of_restarts(search: Search) -> Iterator[str]:
    if search.site.waits_to_restart and search.target.outages != 0:
        yield "The outages include the wait for restart_above."
    elif search.site.waits_to_restart:
        yield "restart_above lengthens an outage, but does not change a battery that has none."


def _of_the_panel(search: Search, capacities: Capacities) -> Iterator[str]:
    if search.target.service or not capacities.recommended:
        return
    if search.recommended_for is Need.CURRENT:
        return
    if capacities.with_twice_the_panel < HARDLY * capacities.recommended:
        smaller = battery(capacities.with_twice_the_panel, search.site.units)
        yield f"With twice the panel, the recommended battery is {smaller}."
    else:
        is_for_autonomy = search.recommended_for is Need.AUTONOMY
        reason = REASONS[Cause.DARK if is_for_autonomy else capacities.cause]
        yield f"A larger panel would hardly help, as {reason}."


def _of_years(search: Search, capacities: Capacities) -> Iterator[str]:
    if len(capacities.years) > 1 and search.site.harvest.grid.calendar == "dates":
        by_need = sorted(capacities.years, key=lambda year: year.least)
        parts = search.site.harvest.part_years
        easiest, hardest = (
            f"{battery(least, search.site.units)} in {'part of ' if year in parts else ''}{year}"
            for year, least in (by_need[0], by_need[-1])
        )
        yield f"Its years needed from {easiest} to {hardest}."


def _of_a_full_start(search: Search, trial: Trial | None) -> Iterator[str]:
    """Yield why `replay` and `sweep` can show other numbers for the same battery."""
    shown, units = search.from_full, search.site.units
    if not (trial and trial.battery and shown):
        return
    steady, from_full = (service(search.target.service_of(s), units) for s in (trial.score, shown))
    if steady != from_full or shown.outage_slots != trial.score.outage_slots:
        yield (
            "Here the battery starts as the record leaves it. In replay and sweep it starts full, "
            f"and {does(shown, search.site)}."
        )


def _of_shortfall(search: Search, shortfall: Shortfall) -> Iterator[str]:
    source = "charger" if shortfall.cause is Cause.CHARGER else "panel"
    verdict = f"The {source} cannot sustain the required load"
    if shortfall.outages:
        time_lost = outages(shortfall.outages, search.site.units)
        yield f"{verdict}: with any battery, and no extra work, the node has {time_lost}."
    else:  # a battery can give more than it gets for as long as the record lasts
        yield f"{verdict}: any battery runs down as this record repeats."
    if shortfall.panel and shortfall.cause is not Cause.DARK:
        yield f"Too much of its harvest is lost, as {REASONS[shortfall.cause]}."
    if shortfall.panel:
        yield f"It takes {shortfall.panel:g} times this harvest, or a smaller load."
    elif shortfall.cause is not Cause.DARK:
        yield f"No panel would do, as {REASONS[shortfall.cause]}."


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
