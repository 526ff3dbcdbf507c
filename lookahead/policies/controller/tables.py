"""The controller in integer arithmetic.
`microwatts` and `interval` do just what the C templates do.

The *guard* is the charge that must stay in the battery for the required load. The *allocation* is
the power that is best to use beyond that load, and its table is named `spend`. The controller
returns the allocation, or less if that would take the charge below the guard.

Every product here fits in 32 bits, and a fraction is a multiplication and then a shift.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from lookahead._support.compiling import inlined
from lookahead._support.validate import Array
from lookahead.system.hardware import Task

HALF_MONTHS, SEASONS, HOURS, CHARGES = 24, 12, 24, 16
FULL, LAST_DAY, MINUTES = 1000, 366, 1440  # the charge is in thousandths of the usable range
GUARD_STEP = 4  # thousandths for each count of the guard's byte
# The table's first allocation is fitted so many thousandths above the guard. At the guard it is 0,
# and a line from there spends too little on dark days. Chosen from 0 to 8 at Marknesse and Chicago.
FIRST_SPARE = 2
TOP_CODE = 255
MOST_MICROWATTS = TOP_CODE**2 * 0xFFFF  # what 32 bits can carry: about 4 kW
IN_SECONDS, IN_MILLISECONDS = 1, 1000  # the ticks in a second, for each unit of an interval


class Fraction(NamedTuple):
    """The number factor / 2^shift."""

    factor: int
    shift: int


class TaskTiming(NamedTuple):
    """A periodic task in integers. Intervals are in *ticks*, which are seconds or milliseconds.

    Attributes:
        power: The µW of the required reports, times 2^shift.
        energy: The energy of a report in µW × ticks, times 2^(shift − spare_bits) to fit in 31
            bits.
        shortest, longest: The limits of the interval between reports.
    """

    energy: int
    power: int
    shift: int
    spare_bits: int
    shortest: int
    longest: int
    ticks_per_second: int


NO_TIMING = TaskTiming(0, 0, 0, 0, 0, 0, IN_SECONDS)


class Tables(NamedTuple):
    """The controller's tables and constants.

    Attributes:
        guard: A byte for each half-month and hour.
        spend: The allocation's byte for each season, hour and charge. Its square, times `per_code`,
            is the power.
        lowest, per_charge: The table's charges go evenly from `lowest` to full. A thousandth of
            charge is `per_charge` / 2^24 of a step between them.
        per_spare: The power that may be used for each thousandth of charge above the guard.
        seconds, milliseconds: The task in each unit of time, or `NO_TIMING` if it does not fit
            that.
    """

    guard: np.ndarray
    spend: np.ndarray
    lowest: int
    per_charge: int
    per_code: Fraction
    per_spare: Fraction
    peak: int
    seconds: TaskTiming
    milliseconds: TaskTiming
    needs_milliseconds: bool  # whether whole seconds are too coarse to time the reports


@inlined
def half_month_of(day: Any) -> Any:
    return ((day - 1) * 4298) >> 16  # × 24/366


@inlined
def hour_of(minute: Any) -> Any:
    return (minute * 1093) >> 16  # ÷ 60


@inlined
def _code(tables: Tables, season: int, hour: int, charge: int) -> int:
    """Return the allocation's byte times 256, interpolated between the two nearest charges."""
    place = ((charge - tables.lowest) * tables.per_charge) >> 16  # in 256ths of a step
    below, part = place >> 8, place & 255
    low = int(tables.spend[season, hour, below])
    high = int(tables.spend[season, hour, min(below + 1, CHARGES - 1)])
    return low * (256 - part) + high * part


@inlined
def microwatts(tables: Tables, charge: int, day: int, minute: int) -> int:
    """Return the power that the node may use beyond its required load."""
    if not (1 <= day <= LAST_DAY and minute < MINUTES):
        return 0
    charge, half_month, hour = min(charge, FULL), half_month_of(day), hour_of(minute)
    spare = charge - GUARD_STEP * int(tables.guard[half_month, hour])
    if spare <= 0:
        return 0
    allowed = (spare * tables.per_spare.factor) >> tables.per_spare.shift

    # The allocation lies between those of two seasons. This is × 12·256/366, from December's
    # middle.
    place = (((2 * day - 1) * 275036) >> 16) + 128
    later, part = place >> 8, place & 255
    before = _code(tables, later - 1 if later else SEASONS - 1, hour, charge)
    after = _code(tables, later if later < SEASONS else 0, hour, charge)
    code = (before * (256 - part) + after * part) >> 8
    wanted = (((code * code) >> 16) * tables.per_code.factor) >> tables.per_code.shift
    return min(wanted, allowed, tables.peak)


@inlined
def timing_of(tables: Tables) -> TaskTiming:
    """Return the timing that firmware should follow, in seconds or in milliseconds."""
    return tables.milliseconds if tables.needs_milliseconds else tables.seconds


@inlined
def interval(timing: TaskTiming, extra: int) -> int:
    """Return the ticks until a task's next report,
    rounded up so that it uses at most `extra` µW more.
    """
    if not extra:
        return timing.longest
    energy, power = timing.energy << timing.spare_bits, timing.power + (extra << timing.shift)
    return min(max((energy + power - 1) // power, timing.shortest), timing.longest)


def lowest_charge(guard: Array) -> int:
    """Return the lowest charge in the table of allocations: the least guard, in whole thousandths.

    If that guard lay between two of the table's charges, the allocation would not fade as the
    charge nears it. The node would run into the guard, and then have nothing to spend.
    """
    return min(math.floor(FULL * guard.min()), FULL - GUARD_STEP)


def charges_from(lowest: int) -> Array:
    """Return the charges at which the table's allocations are fitted,
    in fractions of the battery.
    """
    charges = np.linspace(lowest, FULL, CHARGES)
    charges[0] = min(lowest + FIRST_SPARE, charges[1])
    return charges / FULL


def pack(
    guard: Array, lowest: int, allocation: Array, per_full: float, peak: float, task: Task | None
) -> Tables:
    """Round the fitted values to tables, so that the controller never uses more than they allow.

    `guard` is in fractions of the battery. `allocation`, `peak` and `per_full` are in µW. The last
    is the power that is allowed when a whole battery's charge is above the guard.
    """
    top = min(float(allocation.max()), MOST_MICROWATTS)
    codes = np.rint(TOP_CODE * np.sqrt(np.minimum(allocation / (top or 1), 1)))
    counts = np.minimum(np.ceil(guard * FULL / GUARD_STEP), 255)
    per_code = _fraction(top / TOP_CODE**2, bits=16)
    # One count more, so that the top code reaches the peak.
    per_code = per_code._replace(factor=min(per_code.factor + 1, 0xFFFF))
    most = math.floor(round(min(peak, top), 6))
    seconds, milliseconds = (_timing(task, most, ticks) for ticks in (IN_SECONDS, IN_MILLISECONDS))
    return Tables(
        guard=counts.astype(np.uint8),
        spend=codes.astype(np.uint8),
        lowest=lowest,
        per_charge=math.ceil((CHARGES - 1) * 256 * 2**16 / (FULL - lowest)),
        per_code=per_code,
        per_spare=_fraction(per_full / FULL, bits=22),
        peak=most,
        seconds=seconds,
        milliseconds=milliseconds,
        needs_milliseconds=bool(milliseconds.longest)
        and (milliseconds.shortest < IN_MILLISECONDS or not seconds.longest),
    )


def _fraction(number: float, bits: int) -> Fraction:
    """Return the nearest `Fraction` below the number whose factor has at most so many bits."""
    largest = 2**bits - 1
    shift = max((shift for shift in range(32) if number * 2**shift <= largest), default=0)
    return Fraction(min(math.floor(number * 2**shift), largest), shift)


def _timing(task: Task | None, peak: int, ticks_per_second: int) -> TaskTiming:
    """Return the task's timing, or `NO_TIMING` if there is no task or it does not fit whole ticks
    in 31 bits.
    """
    if task is None:
        return NO_TIMING
    energy, power = 1e6 * task.energy, 1e6 * task.load
    longest = round(task.longest * ticks_per_second, 6)
    shifts = [shift for shift in range(31) if max(energy, power + peak) * 2**shift < 2**31 - 1]
    if not (shifts and longest.is_integer() and 1 <= longest < 2**31):
        return NO_TIMING
    shift, spare_bits = shifts[-1], math.ceil(math.log2(ticks_per_second))
    return TaskTiming(
        energy=math.ceil(round(energy * ticks_per_second * 2 ** (shift - spare_bits), 3)),
        power=math.floor(round(power * 2**shift, 3)),
        shift=shift,
        spare_bits=spare_bits,
        shortest=max(math.ceil(round(task.shortest * ticks_per_second, 6)), 1),
        longest=int(longest),
        ticks_per_second=ticks_per_second,
    )
