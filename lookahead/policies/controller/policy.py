"""`Controller`: the fitted tables as a policy that the simulator runs."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from lookahead._support import validate
from lookahead._support.time import HOUR
from lookahead._support.validate import Array
from lookahead.errors import InputError
from lookahead.policies.controller import tables
from lookahead.policies.controller.fit import (
    Record,
    fit_allocations,
    fit_guard,
    largest_nearby,
    margin,
)
from lookahead.policies.controller.tables import (
    FULL,
    GUARD_STEP,
    MOST_MICROWATTS,
    Tables,
    TaskTiming,
    interval,
    microwatts,
    timing_of,
)
from lookahead.policies.situation import Situation
from lookahead.policies.timeline import Timeline, clock_at
from lookahead.simulation.autonomy import autonomy
from lookahead.simulation.minimum_capacity import find_minimum_capacity
from lookahead.simulation.policy import Policy
from lookahead.simulation.rule import LearningRule
from lookahead.simulation.simulator import run_policy
from lookahead.system.hardware import Hardware, loads_of, require_hardware, with_loads
from lookahead.system.physics import delivered_by, draw_for, make_circuit

# Firmware may follow one answer for a slot, or for an hour if slots are shorter. A battery that
# lasts only a few hours could then spend little, so that time is at most this fraction of its
# autonomy.
HOLD_FRACTION = 1 / 8
# Firmware pays for a report at once, and must then make the next one. So the guard holds two.
GUARD_REPORTS = 2
MICROWATT = 1e-6
# Where microwatts do not suit, the largest allocation is this many of the tables' units of power.
POWER_COUNTS = 2**16


class _LookupState(NamedTuple):
    tables: Tables
    battery: float
    quantum: float
    counts_microwatts: bool
    report: float
    hold: float
    gauge_error: float
    timeline: Timeline
    slot: np.ndarray


class Lookup(_LookupState, LearningRule):
    """The rule of a `Controller`, which looks up the allocation in the integer tables.

    Attributes:
        quantum: The energy in a slot for each of the tables' units of power.
        counts_microwatts: Whether that unit is 1 µW, as firmware needs.
        report: The energy in a slot of a task that reports once a second.
        hold: The seconds for which one answer is safe to follow.
        gauge_error: The fraction of the battery that the guard keeps in case the reading is too
            high.
        slot: The number of the next slot.
    """

    def fresh(self) -> Self:
        return self._replace(slot=np.zeros(1, np.int64))

    @property
    def next_slot(self) -> int:
        return int(self.slot[0])

    def require_microwatts(self) -> None:
        if not self.counts_microwatts:
            raise InputError(
                "firmware counts microwatts in 32 bits, up to 4 kW: set a lower load.peak_power"
            )

    @property
    def least_guard(self) -> float:
        """The energy that the guard is sure to keep, at the date and hour when it keeps least."""
        as_read = GUARD_STEP * int(self.tables.guard.min()) / FULL
        return self.battery * (1.0 if as_read >= 1 else max(as_read - self.gauge_error, 0.0))

    def decide(self, level: float, arrived: float, ahead: Array, wait: int) -> float:
        day, minute = clock_at(self.timeline, self.slot[0])
        self.slot[0] += 1
        extra = microwatts(self.tables, int(level / self.battery * FULL), int(day), int(minute))
        timing = timing_of(self.tables)
        if not timing.longest:
            return self.quantum * extra
        return (
            self.report
            * timing.ticks_per_second
            * (1 / interval(timing, extra) - 1 / timing.longest)
        )


@dataclass(frozen=True, eq=False)
class Controller(Policy):
    """A `Policy` that reads only the charge and the clock, as `Deployment.fit` gives it.

    In `simulate` its clock starts where its record did, and moves on by a slot with each call.
    """

    rule: Lookup = field(repr=False)

    def microwatts(self, charge_permille: int, day_of_year: int, minute_of_day: int) -> int:
        """Return what `lookahead_microwatts` returns in the exported header."""
        self.rule.require_microwatts()
        return microwatts(
            self.rule.tables, *_arguments(charge_permille, day_of_year, minute_of_day)
        )

    def interval_seconds(self, charge_permille: int, day_of_year: int, minute_of_day: int) -> int:
        """Return what `lookahead_interval_seconds` returns in the exported header."""
        arguments = charge_permille, day_of_year, minute_of_day
        return interval(_required(self.rule.tables.seconds, "seconds"), self.microwatts(*arguments))

    def interval_milliseconds(
        self, charge_permille: int, day_of_year: int, minute_of_day: int
    ) -> int:
        """Return what `lookahead_interval_milliseconds` returns in the exported header."""
        timing = _required(self.rule.tables.milliseconds, "milliseconds, and under 24 days")
        return interval(timing, self.microwatts(charge_permille, day_of_year, minute_of_day))

    def starting(self, time: Any) -> "Controller":
        """Return the same controller for a harvest whose first slot is at `time`,
        such as "2024-03-01".
        """
        try:
            start = (np.datetime64(time, "us") - np.datetime64(0, "s")) / np.timedelta64(1, "s")
        except (TypeError, ValueError):
            start = np.nan
        if np.isnan(start):
            raise InputError(f'time must be a date such as "2024-03-01T06:00", not {time!r}')
        timeline = self.rule.timeline._replace(start=float(start))
        hardware = require_hardware(self.hardware)
        if (loads := loads_of(hardware)).size > 1:  # a varying load stays with its times of day
            slots_later = round((timeline.start - self.rule.timeline.start) / timeline.step)
            hardware = with_loads(hardware, np.roll(loads, -slots_later))
        return replace(self, rule=self.rule.fresh()._replace(timeline=timeline), hardware=hardware)


def _required(timing: TaskTiming, unit: str) -> TaskTiming:
    if not timing.longest:
        raise InputError(
            "this controller gives no interval between reports in that unit: it needs a node with "
            f"a [task], whose longest_interval is in whole {unit}"
        )
    return timing


def _arguments(*given: int) -> list[int]:
    names = ("charge_permille", "day_of_year", "minute_of_day")
    return [
        validate.whole(name, value, 0, 0xFFFF) for name, value in zip(names, given, strict=True)
    ]


def record_of(energy: Array, timeline: Timeline, hardware: Hardware) -> Record:
    days, minutes = clock_at(timeline, np.arange(energy.size))
    hours, loads = tables.hour_of(minutes.astype(np.int64)), loads_of(hardware)
    varying = np.resize(loads, energy.size) if loads.size > 1 else None
    return Record(energy, days.astype(np.int64), hours, varying)


def _counts_microwatts(largest: float, is_in_joules: bool) -> bool:
    """Return whether the tables can count in µW, given the `largest` allocation in them.

    A node whose energies are in joules always counts in µW, however few, as its firmware does.
    """
    return largest < MOST_MICROWATTS and (is_in_joules or largest >= POWER_COUNTS)


def fit_controller(node: Situation, record: Record | None = None) -> Controller:
    """Return the controller, fitted to the node's whole record or to the part of it
    that is given.
    """
    record = record or record_of(node.harvest, node.timeline, node.hardware)
    battery, gamma, timeline = node.battery, node.gamma, node.timeline
    hardware = with_loads(node.hardware, record.loads)
    circuit = make_circuit(battery, hardware, unit=battery)
    minimum = find_minimum_capacity(hardware, record.harvest).battery / battery
    in_fractions = record._replace(harvest=record.harvest / battery)
    guard = fit_guard(circuit, in_fractions)
    guard += margin(minimum, node.for_harsher_years / battery, node.safety)
    guard = np.maximum(guard, min(node.for_autonomy / battery, 1)) + node.gauge_error
    if node.task:
        guard += draw_for(circuit, GUARD_REPORTS * node.task.energy / battery)

    hold_slots = HOUR / timeline.step
    if hardware.idle:
        hold_slots = min(hold_slots, HOLD_FRACTION * autonomy(battery, hardware))
    hold_slots = max(hold_slots, 1)
    per_full = delivered_by(circuit, battery) / hold_slots
    # The charge is read before the slot, whose required load may all come from the battery.
    load = circuit.mean_load if record.loads is None else largest_nearby(record, circuit.loads)
    guard_as_read = guard + draw_for(circuit, load)
    lowest = tables.lowest_charge(guard)
    tabled = tables.charges_from(lowest)
    # Firmware counts what the node uses, and not what its regulator takes for that.
    overhead = node.overhead or 1.0
    microwatt = MICROWATT * timeline.step * overhead
    task = node.task and node.task._replace(energy=node.task.energy / overhead)

    def fitted(charges: Array | None) -> Controller:
        allocation = battery * fit_allocations(
            circuit, gamma * battery, in_fractions, np.minimum(guard, 1), tabled, charges
        )
        largest = float(allocation.max()) or battery
        counts_microwatts = _counts_microwatts(largest / microwatt, node.overhead is not None)
        quantum = microwatt if counts_microwatts else largest / POWER_COUNTS
        powers = allocation / quantum, per_full / quantum, hardware.peak / quantum
        rule = Lookup(
            tables=tables.pack(guard_as_read, lowest, *powers, task if counts_microwatts else None),
            battery=battery,
            quantum=float(quantum),
            counts_microwatts=counts_microwatts,
            report=node.task.energy * timeline.step if node.task else 0.0,
            hold=float(hold_slots * timeline.step),
            gauge_error=float(node.gauge_error),
            timeline=timeline,
            slot=np.zeros(1, np.int64),
        )
        return Controller(rule, battery, gamma, 0, "controller", hardware)

    first_run = run_policy(fitted(None), record.harvest)
    return replace(fitted(first_run.level / battery), hardware=node.hardware)
