"""Fit the controller, try it on years that it has not seen, and write its header."""

import math
import os
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lookahead._support.files import replacing, writable
from lookahead._support.time import DAY
from lookahead.deployment.harvest import WHOLE_YEAR, Harvest
from lookahead.deployment.node_units import Outcome, Score
from lookahead.deployment.site import Setup
from lookahead.deployment.sizing.capacities import least_battery, recommended_battery
from lookahead.deployment.wording.export import (
    battery_warnings,
    expectations,
    guard_sentences,
    header_sentences,
    interval_warnings,
)
from lookahead.errors import InputError, LookaheadWarning
from lookahead.policies.controller.header import header_text
from lookahead.policies.controller.policy import Controller
from lookahead.policies.controller.tables import timing_of
from lookahead.simulation.autonomy import autonomy
from lookahead.system import rate

# With less than this, whole microwatts would lose a tenth of the allocation.
LEAST_MICROWATTS = 5
LEAST_DAYS = 330  # of the calendar, that the other years must cover for one to be left out
# The most fits that leave years out. One for each year would take the square of the record's time.
FOLDS = 4


class YearLeftOut(NamedTuple):
    """How the controller did in a year that it was not fitted to.

    Attributes:
        year: The calendar year.
        outcome: An `Outcome`, in the node's units.
        share: Its bits per slot over those of the offline optimum in that year.
    """

    year: int
    outcome: Outcome
    share: float


@dataclass(frozen=True, eq=False)
class Export:
    """A controller that was written as C, and what to expect of it, in the node's units.

    Attributes:
        controller: The same controller as a `Policy`.
        bytes: The size of its tables in flash.
        battery: The battery that it is fitted for.
        floor: The least battery for no outage on the record, or None if no battery will do.
        on_record: Its `Outcome` on the record that it was fitted to, which flatters it.
        years_left_out: A `YearLeftOut` for each year that it could be tried on. With one year of
            record there is none.
        sentences: What those numbers mean.
        recommended: The battery that `size` recommends, or None if it recommends none.
        guard_days: The least time in the dark for which the guard carries the required load, over
            all dates and hours. It is None if the node has no required load.
    """

    controller: Controller = field(repr=False)
    bytes: int
    battery: float
    floor: float | None
    on_record: Outcome
    years_left_out: tuple[YearLeftOut, ...]
    sentences: tuple[str, ...] = field(repr=False)
    recommended: float | None = None
    guard_days: float | None = None


def header_path(path: str | os.PathLike[str]) -> Path:
    """Return the path, if a header can be written there."""
    if Path(path).suffix.lower() not in (".h", ".hpp"):
        raise InputError(f"{os.fspath(path)} is to hold a C header: end its name in .h")
    return writable(Path(path))


def export_controller(setup: Setup, path: str | os.PathLike[str], source: str) -> Export:
    target, units = header_path(path), setup.units
    if not setup.purpose.has_choice:
        raise InputError(
            "this node's load is fixed, so there is nothing to control: add a [radio], or a [task] "
            "that may report more often than it must"
        )
    controller = setup.controller()
    tables = controller.rule.tables
    _check_range(setup, controller)
    warn_of_a_short_record(setup.harvest)

    least, recommended = least_battery(setup.repeating()), recommended_battery(setup.repeating())
    warning = (*battery_warnings(setup, least, recommended), *interval_warnings(tables))
    guard_seconds = None
    if setup.mean_load:
        guard_slots = autonomy(controller.rule.least_guard, setup.hardware)
        guard_seconds = guard_slots * setup.harvest.timeline.step
    on_record, unseen = setup.score(setup.run(controller)), list(_unseen_years(setup))
    about = header_sentences(setup, str(source), controller.rule.hold)
    with replacing(target) as partial:
        partial.write_text(header_text(tables, [*about, *warning]), "ascii", newline="\n")
    return Export(
        controller=controller,
        bytes=tables.guard.nbytes + tables.spend.nbytes,
        battery=units.size(setup.battery),
        floor=units.size(least) if least < math.inf else None,
        recommended=units.size(recommended) if recommended < math.inf else None,
        guard_days=None if guard_seconds is None else guard_seconds / DAY,
        on_record=units.outcome(on_record),
        years_left_out=tuple(
            YearLeftOut(year, units.outcome(score), fraction) for year, score, fraction in unseen
        ),
        sentences=(
            *warning,
            *guard_sentences(guard_seconds),
            *expectations(setup, on_record, {year: score for year, score, _ in unseen}),
        ),
    )


def fits_without_each_year(setup: Setup) -> Iterator[tuple[int, range, Controller]]:
    """Cross-validate: yield each year that can be left out, its slots,
    and a controller fitted without it.

    The years are dealt into `FOLDS` groups, and the years of a group are left out together.
    """
    days, last = setup.record().days, setup.harvest.energy.size
    years = [(year, slots) for year, slots in setup.harvest.calendar_years if year is not None]
    fits: list[Controller | None] = []
    for fold in range(min(FOLDS, len(years))):
        # A long hole is filled with copies of other years, so no fit may see it.
        is_left_out = setup.harvest.repeating.is_in_long_hole.copy()
        for _, slots in years[fold::FOLDS]:
            # The slots that end the record's last day go with its last year.
            is_left_out[slots.start : None if slots.stop == last else slots.stop] = True
        can_be_spared = np.unique(days[~is_left_out]).size >= LEAST_DAYS
        left_out = np.flatnonzero(is_left_out).tolist()
        fits.append(setup.controller_without(left_out) if can_be_spared else None)
    for place, (year, slots) in enumerate(years):
        if controller := fits[place % FOLDS]:
            yield year, slots, controller


def _unseen_years(setup: Setup) -> Iterator[tuple[int, Score, float]]:
    """Yield each year left out, its score, and its fraction of offline.

    Each fit runs through the whole record, so a year starts as the one before it ended.
    """
    offline, run_of = setup.offline(), cache(setup.run)
    for year, slots, controller in fits_without_each_year(setup):
        run = run_of(controller)
        earned, best = (float(rate(r.spent[slots], setup.gamma).sum()) for r in (run, offline))
        yield year, setup.score_within(run, slots), earned / best if best else math.nan


def warn_of_a_short_record(harvest: Harvest) -> None:
    if not harvest.timeline.has_dates:
        cause = "the trace has no dates, so the controller knows no seasons"
    elif harvest.years < WHOLE_YEAR:
        cause = (
            "the record is shorter than a year, so the controller takes all seasons to be like it"
        )
    else:
        return
    message = f"{cause}, and can fail in a darker season; fit it to a year or more, with dates"
    warnings.warn(message, LookaheadWarning, stacklevel=3)


def _check_range(setup: Setup, controller: Controller) -> None:
    tables = controller.rule.tables
    controller.rule.require_microwatts()
    if setup.purpose.task and not timing_of(tables).longest:
        raise InputError(
            "the header needs task.longest_interval in whole milliseconds, and a report of under "
            "2 kJ and 2 kW: round the interval, or split the task"
        )
    mean_microwatts = setup.harvest.energy.mean() / controller.rule.quantum
    if mean_microwatts < LEAST_MICROWATTS:
        raise InputError(
            f"the header counts whole microwatts, and the mean harvest is only "
            f"{mean_microwatts:.2g} uW: check the column's unit, or use a larger panel"
        )
