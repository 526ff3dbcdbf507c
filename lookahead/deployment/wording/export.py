"""What is said of an exported controller, in its header and to the user."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from lookahead._support.text import counted
from lookahead._support.time import duration
from lookahead.deployment.calendar import time_of
from lookahead.deployment.harvest import WHOLE_YEAR
from lookahead.deployment.node_units import Score
from lookahead.deployment.site import Setup
from lookahead.deployment.wording.advice import days
from lookahead.deployment.wording.phrases import (
    battery,
    current,
    does,
    frost,
    full_start,
    uncounted_sentences,
)
from lookahead.policies.controller.tables import Tables


def header_sentences(setup: Setup, source: str, hold_seconds: float) -> Iterator[str]:
    """Yield the opening comment of a header: what it was fitted to, for which node,
    on which clock.
    """
    harvest, units, grid = setup.harvest, setup.units, setup.harvest.grid
    slots, seconds = harvest.energy.size, harvest.timeline.step
    mean = _milliwatts(harvest.mean_offered, seconds)
    yield (
        f"Fitted to: the column '{harvest.trace.column}'{f' of {source}' if source else ''}. That "
        f"is {slots:,} slots of {duration(seconds)} from {time_of(grid, 0)}, with a mean harvest "
        f"of {mean}."
    )
    purpose = "a radio"
    if task := setup.purpose.task:
        purpose = (
            f"reports of {task.energy:.4g} J, one every {duration(task.shortest)} to "
            f"{duration(task.longest)}"
        )
    yield (
        f"For: a battery of {battery(setup.battery, units)} ({setup.battery:.4g} J "
        f"usable), a mean required load of {_milliwatts(setup.mean_load, seconds)}, and {purpose}. "
        f"It was exported with --safety {setup.safety:g}."
    )
    if setup.specs:
        error = 100 * setup.specs.storage.gauge_error
        yield f"The guard allows for a charge that is read up to {error:g}% of full too high."
    yield from frost(setup)
    yield from uncounted_sentences(setup)
    hours = setup.record().hours[:slots]
    by_hour = np.bincount(hours, harvest.energy) / np.maximum(np.bincount(hours), 1)
    dates = (
        ""
        if harvest.timeline.has_dates
        else " The trace has no dates, so pass any day of the year, from 1."
    )
    stamps = "Each stamp was taken as the start of its row."
    if harvest.trace.source.stamps.delay:
        stamps = "The file stamps each row with its end. That is allowed for, so add nothing."
    yield (
        f"Clock: the record's own, with no change for summer time. {stamps} On that clock the "
        f"harvest peaks in the hour from {by_hour.argmax():02}:00.{dates}"
    )
    if not task:
        yield f"Ask again at least every {duration(hold_seconds)}."


def _milliwatts(energy: float, seconds: float) -> str:
    return f"{1000 * energy / seconds:.4g} mW"


def battery_warnings(setup: Setup, least: float, recommended: float) -> Iterator[str]:
    """Yield what the battery falls short of.

    `least` and `recommended` are infinite if none will do.
    """
    units, own = setup.units, setup.battery * (1 + 1e-12)
    subject = f"The battery of {battery(setup.battery, units)}"
    if least == math.inf:
        yield "The panel cannot sustain the required load: no battery avoids outages."
    elif setup.lacks_current(setup.battery):
        yield f"{subject} cannot give the node's {current(setup)} within its discharge_limit."
    elif own < least:
        yield (
            f"{subject} is below the least battery, {battery(least, units)}: no controller can "
            "avoid outages with it."
        )
    if least < recommended == math.inf:
        yield "No battery can be recommended: none would carry the node through a harsher year."
    elif own < recommended < math.inf:
        yield (
            f"{subject} is below the recommended {battery(recommended, units)}, so the controller "
            "cannot keep enough for a harsher year."
        )
    if own < setup.for_autonomy:
        yield (
            f"{subject} cannot last for the autonomy (load.autonomy) in the dark, so the node "
            "never spends more than its required load."
        )


def interval_warnings(tables: Tables) -> Iterator[str]:
    if tables.needs_milliseconds:
        yield "Whole seconds cannot time these reports, so call lookahead_interval_milliseconds."


def guard_sentences(seconds: float | None) -> Iterator[str]:
    if seconds is not None:
        yield (
            "The guard, which is the charge kept for the required load, lasts at least "
            f"{days(seconds)} in the dark."
        )


def expectations(setup: Setup, on_record: Score, years: Mapping[int, Score]) -> Iterator[str]:
    """Yield what to expect of the controller.

    `years` has the score of each year left out of the fit.
    """
    yield f"On the record that it was fitted to, {does(on_record, setup)}."
    if setup.harvest.years < WHOLE_YEAR:
        yield from full_start(setup.battery, setup.harvest.energy)
    yield from frost(setup)
    if not years:
        yield (
            "With under two years of record, no year can be left out of the fit as a test, so how "
            "the controller will do in another year is unknown."
        )
    elif failed := sum(year.outage_slots > 0 for year in years.values()):
        # On its own record the controller has an outage only if the battery is below the least.
        safety = "" if on_record.outage_slots else " or a higher safety (--safety)"
        yield (
            f"Expect outages: it had some in {failed} of the {len(years)} years, when each was "
            f"left out of the fit in turn. A larger battery{safety} helps."
        )
    else:
        yield f"It had no outage in {counted(len(years), 'year')}, each tested by leaving it out."
    if parts := [str(year) for year in setup.harvest.part_years if year in years]:
        yield f"The record covers only part of {' and '.join(parts)}."
    yield from uncounted_sentences(setup)
