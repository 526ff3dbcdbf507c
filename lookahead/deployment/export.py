"""Fit the controller, try it, and write its header."""

import math
import os
from dataclasses import dataclass, field
from pathlib import Path

from lookahead._support.files import replacing, writable
from lookahead.deployment import wording
from lookahead.deployment.node_units import Outcome
from lookahead.deployment.site import Setup
from lookahead.deployment.sizing.battery import DIGITS
from lookahead.deployment.years_left_out import (
    YearLeftOut,
    leave_out_each_year,
    warn_of_a_short_record,
)
from lookahead.errors import InputError
from lookahead.policies.controller.header import header_text
from lookahead.policies.controller.policy import Controller
from lookahead.simulation.floor import find_floor
from lookahead.studies.searches import round_up

# With less than this, whole microwatts would lose a tenth of the spend.
LEAST_MICROWATTS = 5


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
    """

    controller: Controller = field(repr=False)
    bytes: int
    battery: float
    floor: float | None
    on_record: Outcome
    years_left_out: tuple[YearLeftOut, ...]
    sentences: tuple[str, ...] = field(repr=False)


def header_path(path: str | os.PathLike[str]) -> Path:
    """The path, if a header can be written there."""
    if Path(path).suffix.lower() not in (".h", ".hpp"):
        raise InputError(f"{os.fspath(path)} is to hold a C header: end its name in .h")
    return writable(Path(path))


def export_controller(setup: Setup, path: str | os.PathLike[str], source: str) -> Export:
    target, units = header_path(path), setup.units
    if not setup.has_choice:
        raise InputError(
            "this node's load is fixed, so there is nothing to control: add a [radio], or a [task] "
            "that may report more often than it must"
        )
    controller = setup.controller()
    tables = controller.rule.tables
    _check_range(setup, controller)
    warn_of_a_short_record(setup.harvest)

    least = find_floor(setup.hardware, setup.harvest.energy).battery
    floor = round_up(units.size(least), DIGITS) if least < math.inf else None
    years = leave_out_each_year(setup)
    on_record = setup.outcome(setup.run(controller))
    about = wording.of_controller(setup, str(source), controller.rule.hold)
    if floor is None or setup.battery < least:
        warning = wording.of_floor_missed(setup, floor)
    else:
        warning = tuple(wording.of_room_for_a_report(setup, units.size(setup.battery), floor))
    sentences = (*warning, *wording.of_expectations(setup, on_record, years))
    with replacing(target) as partial:
        partial.write_text(header_text(tables, [*about, *warning]), "ascii", newline="\n")
    return Export(
        controller=controller,
        bytes=tables.guard.nbytes + tables.spend.nbytes,
        battery=units.size(setup.battery),
        floor=floor,
        on_record=units.told(on_record),
        years_left_out=years,
        sentences=sentences,
    )


def _check_range(setup: Setup, controller: Controller) -> None:
    tables = controller.rule.tables
    controller.rule.require_microwatts()
    if setup.units.task and not tables.pace.longest:
        raise InputError(
            "the header needs task.longest_interval in whole seconds, and a report of under 2 kJ "
            "and 2 kW: round the interval, or split the task"
        )
    mean_microwatts = setup.harvest.energy.mean() / controller.rule.quantum
    if mean_microwatts < LEAST_MICROWATTS:
        raise InputError(
            f"the header counts whole microwatts, and the mean harvest is only "
            f"{mean_microwatts:.2g} uW: check the column's unit, or use a larger panel"
        )
