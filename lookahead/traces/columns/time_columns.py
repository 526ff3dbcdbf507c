"""Which columns tell the time."""

import re
from typing import NamedTuple

import numpy as np
import polars as pl

from lookahead._support.time import DAY
from lookahead._support.validate import Array
from lookahead.traces.columns.numbers import rough_numbers
from lookahead.traces.columns.time_parsing import read_times
from lookahead.traces.table.layout import Layout
from lookahead.traces.text.cells import Kind, Row, cell_at
from lookahead.traces.text.date_formats import SPREADSHEET_DAYS, UNIX_SECONDS, Format, stamp_format
from lookahead.traces.text.names import (
    calendar_part,
    is_counter_name,
    is_time_name,
    seconds_per_unit,
)

Roles = dict[str, int]

MOST = 0.9  # a sign of time must show in this share of the rows; the rest may be spoilt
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
# How the first columns of a table with no header may give the time. "" is any other column.
_UNNAMED = (
    ("year", "yearday", "month", "day", "hour", "minute"),
    *(("year", "month", "day", *_WITHIN_DAY[:count]) for count in range(4)),
    ("year", "month", "day", "hhmm"),
    *(("year", "yearday", *_WITHIN_DAY[:count]) for count in (1, 2)),
    *((*before, "yearday", "hhmm") for before in (["year"], ["", "year"], [])),
    ("year", "yearday"),
    ("", "year", "yearday"),
)
_WEEKS = 53  # a column after the year that stays within this may count months or weeks
_PACKED_DATE = (
    r"(19|20)\d\d([0-3]\d\d|(0[1-9]|1[0-2])([0-2]\d|3[01])(([01]\d|2[0-4])([0-5]\d){0,2})?)"
)
_UNMISTAKABLE = 12  # digits, from which such a date needs no name


class Timing(NamedTuple):
    """The columns that tell the time.

    roles: the column for each of "stamp", "clock", "hhmm", "elapsed" and the calendar's parts.
    unit: seconds per unit of the "elapsed" column, or None if that is unknown.
    not_readings: every column that holds times or row numbers.
    form: the format of the "stamp" column, if the user gave one.
    """

    roles: Roles
    unit: float | None
    not_readings: set[int]
    form: Format | None = None
    notes: tuple[str, ...] = ()


def find_timing(layout: Layout) -> Timing:
    """Written dates and the calendar's parts come first, and then a column that counts time."""
    if len(layout.kinds) == 1:
        return Timing({}, None, set())
    numbers = {}
    for index, kind in enumerate(layout.kinds):
        name = layout.name(index)
        if kind == Kind.NUMBER and (is_time_name(name) or (is_counter_name(name) and index < 7)):
            values = rough_numbers(layout.cells(index))
            if np.isfinite(values).any():
                numbers[index] = values[np.isfinite(values)]
    named = {i for i in numbers if is_time_name(layout.name(i)) or not layout.name(i)}
    written = [i for i in range(len(layout.kinds)) if is_written(layout, i, i in named)]
    numbers = {index: values for index, values in numbers.items() if index not in written}
    parts = (
        _named_parts(layout, numbers) if layout.header.names else _unnamed_parts(layout, numbers)
    )
    running = {i: v for i, v in numbers.items() if is_running(layout.name(i), v, i)}
    roles = _with_written(layout, written, parts)
    if layout.is_epw and len(set(layout.cells(4))) == 1:  # every minute is 0, or 60
        roles.pop("minute", None)
    has_date = bool(roles.keys() & {"stamp", "year", "month", "yearday"})
    is_whole = "stamp" in roles and is_complete(layout, roles["stamp"])
    if has_date and not (is_whole or roles.keys() & {"clock", "hour", "hhmm"}):
        roles |= _hhmm(layout, numbers, roles)
    not_readings = {*written, *parts.values(), *roles.values(), *running}

    units = {
        i: time_unit(layout, i, values) if i in named else None for i, values in running.items()
    }
    elapsed = [index for index in running if units[index]]
    if roles and (has_date or len(roles) > 1 or "clock" in roles or not elapsed):
        return Timing(roles, None, not_readings)
    # A falling column with no name is too weak a sign to turn the rows round by.
    elapsed += [i for i, v in running.items() if is_time_name(layout.name(i)) or v[0] < v[-1]]
    if not elapsed:
        return Timing({}, None, not_readings)
    return Timing({"elapsed": elapsed[0]}, units[elapsed[0]], not_readings)


def is_written(layout: Layout, index: int, named: bool) -> bool:
    """Whether a column holds dates or clock times. One `named` as times may hold 20240131."""
    if layout.kinds[index] != Kind.NUMBER:
        return layout.kinds[index] == Kind.TIME
    if not named and len(cell_at(layout.sample[-1], index)) < _UNMISTAKABLE:
        return False
    dates = [bool(re.fullmatch(_PACKED_DATE, cell)) for cell in layout.cells(index)]
    return sum(dates) > MOST * len(dates)


def has_dates(layout: Layout, index: int) -> bool:
    return any((form := stamp_format(cell)) and form.has_date for cell in layout.cells(index)[:20])


def _within(part: str, values: Array) -> bool:
    low, high = _RANGES[part]
    fits = (values >= low) & (values <= high) & ((values % 100 < 60) | (part != "hhmm"))
    whole = part in ("hour", "second", "yearday") or bool(np.all(values % 1 == 0))
    return whole and bool(np.mean(fits) > MOST)


def _named_parts(layout: Layout, numbers: dict[int, Array]) -> Roles:
    parts: Roles = {}
    for index, values in numbers.items():
        name = layout.name(index)
        part = "minute" if name.lower() in ("mm", "mn") and "hour" in parts else calendar_part(name)
        if part and part not in parts and _within(part, values):
            parts[part] = index
    # 'min' alone may be a minimum, and 'mm' rainfall.
    if "hour" not in parts:
        parts.pop("minute", None)
    if "minute" not in parts:
        parts.pop("second", None)
    if list(parts) == ["month"] and layout.name(parts["month"]).lower() in ("mm", "mn"):
        return {}
    return parts


def _unnamed_parts(layout: Layout, numbers: dict[int, Array]) -> Roles:
    """The first of the usual orders in which the leading columns advance evenly."""
    for order in _UNNAMED:
        parts = {part: index for index, part in enumerate(order) if part}
        if not all(i in numbers and _within(part, numbers[i]) for part, i in parts.items()):
            continue
        if "year" in parts and not np.median(numbers[parts["year"]]) >= 1900:
            continue
        if order[-1] == "yearday" and numbers[parts["yearday"]].max() <= _WEEKS:
            continue
        seconds = sample_seconds(layout.sample, _with_written(layout, [], parts))
        if "yearday" in parts and "month" in parts:  # both must give the same day
            by_yearday = {part: i for part, i in parts.items() if part not in ("month", "day")}
            if np.mean(sample_seconds(layout.sample, by_yearday) == seconds) < MOST:
                continue
        # With no year to vouch for them, the numbers must at least pass from one hour to the next.
        if is_even(seconds) and ("year" in parts or _passes_an_hour(numbers[1], seconds)):
            return parts
    return {}


def _passes_an_hour(hhmm: Array, seconds: Array) -> bool:
    return np.unique(hhmm[1:] // 100).size > 2 and bool(np.nanmedian(np.diff(seconds)) <= 3600)


def sample_seconds(rows: list[Row], roles: Roles, form: Format | None = None) -> Array:
    cells = {role: pl.Series([cell_at(row, i) for row in rows]) for role, i in roles.items()}
    return read_times(cells, None, form=form)[0].seconds


def _with_written(layout: Layout, written: list[int], parts: Roles) -> Roles:
    """The columns to use, from those of dates and times and those of calendar parts."""
    roles = dict(parts)
    if "day" in roles and "month" in roles:
        roles.pop("yearday", None)
    elif "day" in roles:
        roles.setdefault("yearday", roles.pop("day"))
    if "yearday" in roles:
        roles.pop("month", None)
    dates = [index for index in written if has_dates(layout, index)]
    if dates:
        most = MOST * len(layout.sample)
        stamp = max(dates, key=lambda index: min(len(set(layout.cells(index))), most))
        if is_complete(layout, stamp):
            return {"stamp": stamp}
        roles = {"stamp": stamp} | {part: roles[part] for part in _WITHIN_DAY if part in roles}
    if clocks := [index for index in written if index not in dates]:
        roles = {r: i for r, i in roles.items() if r not in _WITHIN_DAY} | {"clock": clocks[0]}
    return roles


def is_complete(layout: Layout, stamp: int) -> bool:
    """Whether a column of dates needs no help. A clock beside it may then be that of sunrise."""
    if len(set(layout.cells(stamp))) > MOST * len(layout.sample) > 1:
        return True
    seconds = sample_seconds(layout.sample, {"stamp": stamp})
    return np.unique(seconds[np.isfinite(seconds)] % DAY).size > 2


def _hhmm(layout: Layout, numbers: dict[int, Array], roles: Roles) -> Roles:
    """A time of day such as 930 or 1625, named as a time or else next to its date."""
    for index, values in numbers.items():
        name = layout.name(index)
        named = is_time_name(name) and calendar_part(name) in (None, "hour")
        padded = all(len(cell) == 4 for cell in layout.cells(index))
        if index not in roles.values() and _within("hhmm", values) and (padded or max(values) > 99):
            found = {"hhmm": index}
            beside = not name and index - 1 in roles.values()
            if named or (beside and is_even(sample_seconds(layout.sample, roles | found))):
                return found
    return {}


def is_even(values: Array) -> bool:
    """Whether four steps in five are within a tenth of the usual one."""
    steps = np.diff(values[np.isfinite(values)])
    usual = np.median(steps) if steps.size > 1 else 0
    return bool(usual and np.mean(np.abs(steps - usual) <= 0.1 * abs(usual)) >= 0.8)


def _epoch_unit(values: Array) -> float | None:
    """The unit in which the values are Unix times, in seconds, if there is one."""
    (earliest, latest), typical = UNIX_SECONDS, np.median(values)
    units = (1.0, 1e-3, 1e-6, 1e-9)
    return next((unit for unit in units if earliest < typical * unit < latest), None)


def is_running(name: str, values: Array, index: int) -> bool:
    """Whether a column of numbers counts time or rows."""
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
    """Seconds per unit of a running column, from its name, its size or a setting above it."""
    name = layout.name(index)
    for label in (name, *(cell_at(row, index) for row in layout.header.others)):
        if unit := seconds_per_unit(label):
            return unit
    is_serial = "dat" in name.lower() or bool(np.any(values % 1))  # a spreadsheet's count of days
    earliest, latest = SPREADSHEET_DAYS
    if name and is_serial and np.all((earliest < values) & (values < latest)):
        return DAY
    intervals = [row[1] for row in layout.above if row[1:] and re.search("(?i)interval", row[0])]
    step = np.median(np.diff(values)) if values.size > 1 else np.nan
    is_stated = np.isclose(rough_numbers(intervals), step, rtol=1e-3, atol=0).any()
    return 1.0 if is_stated and step < 1 else _epoch_unit(values)


def starts_with_names(layout: Layout, rest: Layout) -> bool:
    """Whether a first row of numbers has no time, though the rows under it, `rest`, do."""
    first = layout.sample[0]
    if layout.header.names or len(rest.sample) < 3 or not first[0].isdecimal():
        return False
    roles = find_timing(rest).roles
    out_of_range = (
        not _within(role, rough_numbers([cell_at(first, index)]))
        for role, index in roles.items()
        if role in _RANGES
    )
    return any(out_of_range) or ("stamp" in roles and len(first[roles["stamp"]]) < 8)
