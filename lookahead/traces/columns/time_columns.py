"""Find the columns that tell the time.

Times are found by their form and by their column's name. They can be a stamp, a date beside a clock
time, parts such as a year and an hour, or numbers that count time, such as Unix time.
"""

import re
from typing import NamedTuple

import numpy as np
import polars as pl

from lookahead._support.time import DAY, HOUR
from lookahead._support.validate import Array
from lookahead.traces.columns.numbers import rough_numbers
from lookahead.traces.columns.time_parsing import read_times
from lookahead.traces.table import epw
from lookahead.traces.table.layout import Layout
from lookahead.traces.text.cells import Kind, Row, cell_at
from lookahead.traces.text.date_formats import SPREADSHEET_DAYS, UNIX_SECONDS, Format, stamp_format
from lookahead.traces.text.names import (
    calendar_part,
    is_counter_name,
    is_time_name,
    seconds_per_unit,
)

Roles = dict[str, int]  # the index of the column for each role, such as "stamp" or "hour"

MOST = 0.9  # a sign of time must show in this fraction of the rows; the rest may be spoilt
_RANGES = {
    "year": (0, 2200),
    "month": (1, 12),
    "day": (1, 31),
    "yearday": (0, 367),
    "hour": (0, 24),
    "minute": (0, 60),
    "second": (0, 60),
    "hhmm": (0, 2400),
}
_WITHIN_DAY = ("hour", "minute", "second")
_H = r"(?i)h(?: ?[(\[](?:utc?|gmt|lst|local)[)\]])?"
_MONTH_OR_MINUTE = ("mm", "mn")
# How the first columns of a table with no header may give the time. "" is any other column.
_USUAL_ORDERS = (
    ("year", "yearday", "month", "day", "hour", "minute"),
    ("year", "month", "day"),
    ("year", "month", "day", "hour"),
    ("year", "month", "day", "hour", "minute"),
    ("year", "month", "day", "hour", "minute", "second"),
    ("year", "month", "day", "hhmm"),
    ("year", "yearday", "hour"),
    ("year", "yearday", "hour", "minute"),
    ("year", "yearday", "hhmm"),
    ("", "year", "yearday", "hhmm"),
    ("yearday", "hhmm"),
    ("year", "yearday"),
    ("", "year", "yearday"),
)
_WEEKS = 53  # a column after the year that stays within this may count months or weeks
_PACKED_DATE = (
    r"(19|20)\d\d([0-3]\d\d|(0[1-9]|1[0-2])([0-2]\d|3[01])(([01]\d|2[0-4])([0-5]\d){0,2})?)"
)
_UNMISTAKABLE = 12  # digits, from which such a date needs no name
_LEADING = 7  # columns at the left, in which numbers with no name may be times
_EARLIEST_YEAR = 1900  # in a column with no name
_SHORTEST_DATE = 8  # characters, as in 20240131


class Timing(NamedTuple):
    """The columns that tell the time.

    Attributes:
        roles: The column for each of "stamp", "clock", "hhmm", "elapsed" and the calendar's parts.
        unit: Seconds per unit of the "elapsed" column, or None if that is unknown.
        not_readings: Every column that holds times or row numbers.
        form: The format of the "stamp" column, if the user gave one.
    """

    roles: Roles
    unit: float | None
    not_readings: set[int]
    form: Format | None = None
    notes: tuple[str, ...] = ()


def find_timing(layout: Layout) -> Timing:
    """Find the columns of times.

    Written dates and their parts are preferred to a column that counts time.
    """
    if len(layout.kinds) == 1:
        return Timing({}, None, set())
    numbers = _numbers_that_may_be_times(layout)
    written = [
        index
        for index in range(len(layout.kinds))
        if is_written(layout, index, named=index in numbers and _name_allows_times(layout, index))
    ]
    numbers = {index: values for index, values in numbers.items() if index not in written}
    find_parts = _named_parts if layout.header.names else _unnamed_parts
    parts = find_parts(layout, numbers)
    roles = _calendar_roles(layout, written, parts, numbers)
    running = {i: values for i, values in numbers.items() if is_running(layout.name(i), values, i)}
    not_readings = {*written, *parts.values(), *roles.values(), *running}

    # A lone part, such as an hour, gives way to a running column whose unit is known.
    index, unit = _elapsed_column(layout, running)
    is_enough = _gives_date(roles) or len(roles) > 1 or "clock" in roles
    if roles and (is_enough or not unit):
        return Timing(roles, None, not_readings)
    if index is None:
        return Timing({}, None, not_readings)
    return Timing({"elapsed": index}, unit, not_readings)


def _numbers_that_may_be_times(layout: Layout) -> dict[int, Array]:
    """Return the sample's numbers in each column that is named as times or row numbers,
    or not at all.
    """
    numbers = {}
    for index in layout.numeric:
        name = layout.name(index)
        if is_time_name(name) or (is_counter_name(name) and index < _LEADING):
            values = rough_numbers(layout.cells(index))
            if np.isfinite(values).any():
                numbers[index] = values[np.isfinite(values)]
    return numbers


def _name_allows_times(layout: Layout, index: int) -> bool:
    name = layout.name(index)
    return not name or is_time_name(name)


def _gives_date(roles: Roles) -> bool:
    return bool(roles.keys() & {"stamp", "year", "month", "yearday"})


def _calendar_roles(
    layout: Layout, written: list[int], parts: Roles, numbers: dict[int, Array]
) -> Roles:
    """Return the columns of the date and the time of day.

    The time may be written as hhmm, or named H.
    """
    roles = _with_written(layout, written, parts)
    if layout.is_epw and len(set(layout.cells(epw.MINUTE_COLUMN))) == 1:  # all 0, or all 60
        roles.pop("minute", None)
    stamp_is_complete = "stamp" in roles and is_complete(layout, roles["stamp"])
    has_time_of_day = stamp_is_complete or roles.keys() & {"clock", "hour", "hhmm"}
    if _gives_date(roles) and not has_time_of_day:
        roles |= _hhmm(layout, numbers, roles) or _hour_named_h(layout, numbers, roles)
    return roles


def _elapsed_column(layout: Layout, running: dict[int, Array]) -> tuple[int | None, float | None]:
    """Return the running column that is likeliest to count time,
    and its unit in seconds if known.
    """
    for index, values in running.items():
        if _name_allows_times(layout, index) and (unit := time_unit(layout, index, values)):
            return index, unit
    for index, values in running.items():
        # A falling column with no name is too weak a sign to turn the rows round by.
        if is_time_name(layout.name(index)) or values[0] < values[-1]:
            return index, None
    return None, None


def is_written(layout: Layout, index: int, named: bool) -> bool:
    """Return whether a column holds dates or clock times.

    One `named` as times may hold 20240131.
    """
    if layout.kinds[index] != Kind.NUMBER:
        return layout.kinds[index] == Kind.TIME
    if not named and len(cell_at(layout.sample[-1], index)) < _UNMISTAKABLE:
        return False
    dates = [bool(re.fullmatch(_PACKED_DATE, cell)) for cell in layout.cells(index)]
    return sum(dates) > MOST * len(dates)


def has_dates(layout: Layout, index: int) -> bool:
    return any((form := stamp_format(cell)) and form.has_date for cell in layout.cells(index)[:20])


def _within(part: str, values: Array) -> bool:
    """Return whether the values could be this part of a date or a time."""
    low, high = _RANGES[part]
    fits = (values >= low) & (values <= high)
    if part == "hhmm":
        fits &= values % 100 < 60
    may_have_fractions = part in ("hour", "second", "yearday")
    if not (may_have_fractions or np.all(values % 1 == 0)):
        return False
    return bool(np.mean(fits) > MOST)


def _named_parts(layout: Layout, numbers: dict[int, Array]) -> Roles:
    """Return the columns whose name and values both fit a part of the time, such as the month."""
    parts: Roles = {}
    for index, values in numbers.items():
        name = layout.name(index)
        part = calendar_part(name)
        if name.lower() in _MONTH_OR_MINUTE and "hour" in parts:
            part = "minute"
        if part and part not in parts and _within(part, values):
            parts[part] = index
    # 'min' alone may be a minimum, and 'mm' rainfall.
    if "hour" not in parts:
        parts.pop("minute", None)
    if "minute" not in parts:
        parts.pop("second", None)
    if list(parts) == ["month"] and layout.name(parts["month"]).lower() in _MONTH_OR_MINUTE:
        return {}
    return parts


def _unnamed_parts(layout: Layout, numbers: dict[int, Array]) -> Roles:
    """Return the first of the usual orders in which the leading columns advance evenly."""
    for order in _USUAL_ORDERS:
        parts = {part: index for index, part in enumerate(order) if part}
        if _are_in_range(parts, numbers) and _advance_evenly(layout, parts, numbers):
            return parts
    return {}


def _are_in_range(parts: Roles, numbers: dict[int, Array]) -> bool:
    if not all(i in numbers and _within(part, numbers[i]) for part, i in parts.items()):
        return False
    if "year" in parts and np.median(numbers[parts["year"]]) < _EARLIEST_YEAR:
        return False
    ends_with_yearday = list(parts)[-1] == "yearday"
    return not ends_with_yearday or numbers[parts["yearday"]].max() > _WEEKS


def _advance_evenly(layout: Layout, parts: Roles, numbers: dict[int, Array]) -> bool:
    seconds = sample_seconds(layout.sample, _with_written(layout, [], parts))
    if "yearday" in parts and "month" in parts:  # both must give the same day
        by_yearday = {part: i for part, i in parts.items() if part not in ("month", "day")}
        if np.mean(sample_seconds(layout.sample, by_yearday) == seconds) < MOST:
            return False
    if not is_even(seconds):
        return False
    # With no year to vouch for them, the numbers must at least pass from one hour to the next.
    return "year" in parts or _passes_an_hour(numbers[parts["hhmm"]], seconds)


def _passes_an_hour(hhmm: Array, seconds: Array) -> bool:
    return np.unique(hhmm[1:] // 100).size > 2 and bool(np.nanmedian(np.diff(seconds)) <= HOUR)


def sample_seconds(rows: list[Row], roles: Roles, form: Format | None = None) -> Array:
    """Return the time of each of these rows, if the columns had these roles."""
    cells = {role: pl.Series([cell_at(row, i) for row in rows]) for role, i in roles.items()}
    return read_times(cells, None, form=form)[0].times.seconds


def _with_written(layout: Layout, written: list[int], parts: Roles) -> Roles:
    """Return the columns to use, from those of dates and times and those of calendar parts."""
    roles = dict(parts)
    if "day" in roles and "month" in roles:
        roles.pop("yearday", None)
    elif "day" in roles:
        roles.setdefault("yearday", roles.pop("day"))
    if "yearday" in roles:
        roles.pop("month", None)
    dates = [index for index in written if has_dates(layout, index)]
    if dates:
        # The column with the most distinct dates, or the first of those that have nearly all so.
        most = MOST * len(layout.sample)
        stamp = max(dates, key=lambda index: min(len(set(layout.cells(index))), most))
        if is_complete(layout, stamp):
            return {"stamp": stamp}
        roles = {"stamp": stamp} | {part: roles[part] for part in _WITHIN_DAY if part in roles}
    if clocks := [index for index in written if index not in dates]:
        roles = {r: i for r, i in roles.items() if r not in _WITHIN_DAY} | {"clock": clocks[0]}
    return roles


def is_complete(layout: Layout, stamp: int) -> bool:
    """Return whether a column of dates tells the rows apart by itself, or has times of day in it.

    A column of clock times beside it is then not used, as it may be that of sunrise.
    """
    if len(set(layout.cells(stamp))) > MOST * len(layout.sample) > 1:
        return True
    seconds = sample_seconds(layout.sample, {"stamp": stamp})
    return np.unique(seconds[np.isfinite(seconds)] % DAY).size > 2


def _hhmm(layout: Layout, numbers: dict[int, Array], roles: Roles) -> Roles:
    """Return the column with a time of day such as 930,
    if it is named as a time or is beside its date.
    """
    for index, values in numbers.items():
        name = layout.name(index)
        named = is_time_name(name) and calendar_part(name) in (None, "hour")
        padded = all(len(cell) == 4 for cell in layout.cells(index))
        has_hours = padded or max(values) > 99
        if index not in roles.values() and _within("hhmm", values) and has_hours:
            found = {"hhmm": index}
            beside = not name and index - 1 in roles.values()
            if named or (beside and is_even(sample_seconds(layout.sample, roles | found))):
                return found
    return {}


def _hour_named_h(layout: Layout, numbers: dict[int, Array], roles: Roles) -> Roles:
    """Return the hour in a column named H, with its minute if there is one.

    H may as well be a humidity or an irradiation, so it must make the times advance evenly.
    """
    minutes = [i for i in numbers if calendar_part(layout.name(i)) == "minute"]
    for index in layout.numeric:
        if not re.fullmatch(_H, layout.name(index)):
            continue
        values = rough_numbers(layout.cells(index))
        values = values[np.isfinite(values)]
        if np.unique(values).size < 2 or np.any(values % 1) or not _within("hour", values):
            continue
        for found in (*({"hour": index, "minute": i} for i in minutes), {"hour": index}):
            seconds = sample_seconds(layout.sample, roles | found)
            moments = seconds[np.diff(seconds, prepend=np.inf) != 0]  # devices may share a time
            if is_even(moments) and abs(np.nanmedian(np.diff(moments))) <= DAY / 2:
                return found
    return {}


def is_even(values: Array) -> bool:
    """Return whether four steps in five are within a tenth of the usual one."""
    steps = np.diff(values[np.isfinite(values)])
    usual = np.median(steps) if steps.size > 1 else 0
    return bool(usual and np.mean(np.abs(steps - usual) <= 0.1 * abs(usual)) >= 0.8)


def _epoch_unit(values: Array) -> float | None:
    """Return the unit in which the values are Unix times, in seconds, if there is one."""
    (earliest, latest), typical = UNIX_SECONDS, np.median(values)
    units = (1.0, 1e-3, 1e-6, 1e-9)
    return next((unit for unit in units if earliest < typical * unit < latest), None)


def is_running(name: str, values: Array, index: int) -> bool:
    """Return whether a column of numbers counts time or rows."""
    steps = np.diff(values)
    one_way = max(np.sum(steps > 0), np.sum(steps < 0)) >= MOST * np.sum(steps != 0)
    one_way &= steps.any() or not steps.size
    if name.lower() == "t" and index > 0:  # more likely a temperature
        return is_even(values)
    if is_time_name(name):
        return bool(one_way)
    if name:
        return is_even(values) or bool(np.all(steps == 1))
    return index == 0 and (is_even(values) or bool(one_way and _epoch_unit(values)))


def time_unit(layout: Layout, index: int, values: Array) -> float | None:
    """Return the seconds in one unit of a running column, from its name,
    its size or a setting above it.
    """
    name = layout.name(index)
    for label in (name, *(cell_at(row, index) for row in layout.header.others)):
        if unit := seconds_per_unit(label):
            return unit
    is_serial = "dat" in name.lower() or bool(np.any(values % 1))  # a spreadsheet's count of days
    earliest, latest = SPREADSHEET_DAYS
    if name and is_serial and np.all((earliest < values) & (values < latest)):
        return DAY
    # An oscilloscope states its sampling interval above the table, in seconds.
    intervals = [row[1] for row in layout.above if row[1:] and re.search("(?i)interval", row[0])]
    step = np.median(np.diff(values)) if values.size > 1 else np.nan
    is_stated = np.isclose(rough_numbers(intervals), step, rtol=1e-3, atol=0).any()
    return 1.0 if is_stated and step < 1 else _epoch_unit(values)


def starts_with_names(layout: Layout, rest: Layout) -> bool:
    """Return whether a first row of numbers has no time, though the rows under it, `rest`, do."""
    first = layout.sample[0]
    if layout.header.names or len(rest.sample) < 3 or not first[0].isdecimal():
        return False
    roles = find_timing(rest).roles
    out_of_range = (
        not _within(role, rough_numbers([cell_at(first, index)]))
        for role, index in roles.items()
        if role in _RANGES
    )
    if any(out_of_range):
        return True
    return "stamp" in roles and len(first[roles["stamp"]]) < _SHORTEST_DATE
