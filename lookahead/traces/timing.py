"""Which columns tell the time, and the time of each row as they give it."""

from dataclasses import dataclass, field

import numpy as np

from lookahead.traces.cells import Kind, Row, column_of
from lookahead.traces.instants import DAY, to_seconds
from lookahead.traces.layout import Layout
from lookahead.traces.numerals import rough_numbers
from lookahead.traces.shapes import shape_of
from lookahead.traces.stamps import NO_YEAR, Fields, read_stamps, stamp_plan
from lookahead.traces.timenames import (
    calendar_part,
    is_counter_name,
    is_time_name,
    seconds_per_unit,
)
from lookahead.validate import Array

_RANGES = {
    "year": (0, 2200),
    "month": (1, 12),
    "day": (1, 31),
    "yearday": (0, 367),
    "hour": (0, 24),
    "minute": (0, 60),
    "second": (0, 60),
}
_SECONDS = {"yearday": DAY, "hour": 3600, "minute": 60, "second": 1}
_UNNAMED_PARTS = (
    ("year", "month", "day", "hour", "minute", "second"),
    ("year", "yearday", "month", "day", "hour", "minute"),
    ("year", "yearday", "hour", "minute"),
)


@dataclass(frozen=True)
class Timing:
    """The columns from which the time of a row is put together."""

    parts: dict[str, int] = field(default_factory=dict)
    """By role: 'stamp', 'clock', 'hhmm', 'elapsed', or a part of the calendar."""
    unit: float | None = 1.0
    """Seconds per unit of the 'elapsed' column, or None if that is unknown."""

    @property
    def dated(self) -> bool:
        return bool(self.parts.keys() & {"stamp", "year", "month"})

    @property
    def wraps_daily(self) -> bool:
        return not self.dated and not self.parts.keys() & {"elapsed", "yearday"}

    def read(self, rows: list[Row]) -> Fields:
        cells = {role: column_of(rows, index) for role, index in self.parts.items()}
        if "stamp" in cells:
            fields = read_stamps(cells.pop("stamp"))
        else:
            fields = Fields(
                np.ones((3, len(rows)), np.int16), np.zeros(len(rows), bool), np.zeros(len(rows))
            )
            fields.date[0] = NO_YEAR
        seconds = fields.seconds
        for role, texts in cells.items():
            if role == "clock":
                seconds += read_stamps(texts).seconds
                continue
            values = rough_numbers(texts)
            values[~(np.abs(values) < 1e20)] = np.nan
            if role == "elapsed":
                seconds += values * (self.unit or 1)
            elif role == "hhmm":
                seconds += values // 100 * 3600 + values % 100 * 60
            elif role in _SECONDS:
                seconds += (values - (role == "yearday")) * _SECONDS[role]
            else:
                good = (values >= 0) & (values < 10_000)
                fields.date[("year", "month", "day").index(role), good] = values[good]
                seconds[~good] = np.nan
        return fields


def find_timing(layout: Layout) -> tuple[Timing, set[int]]:
    """How to tell the time, and every column that holds times or row numbers."""
    rows = layout.sample
    numbers = {
        index: rough_numbers(column_of(rows, index))
        for index, kind in enumerate(layout.kinds)
        if kind == Kind.NUMBER and _may_be_time(layout.name(index), index)
    }
    numbers = {index: values[np.isfinite(values)] for index, values in numbers.items()}
    numbers = {index: values for index, values in numbers.items() if values.size}
    alone = sum(kind >= Kind.NUMBER for kind in layout.kinds) == 1 and len(layout.kinds) == 1
    if alone:
        return Timing(), set()
    written = [index for index, kind in enumerate(layout.kinds) if kind == Kind.TIME]
    written += [index for index in numbers if _is_packed_date(layout, index)]
    parts = _named_parts(layout, numbers) if layout.header.names else _unnamed_parts(rows, numbers)
    running = {
        index: _unit(layout.name(index), values)
        for index, values in numbers.items()
        if index not in written and _is_running(layout.name(index), values, index)
    }
    timed = {*written, *parts.values(), *running}
    parts = _with_written(rows, sorted(written), parts)
    if layout.is_epw and len(set(column_of(rows, 4))) == 1:
        parts.pop("minute", None)
    if Timing(parts).dated and not parts.keys() & {"clock", "hour"}:
        for index, values in numbers.items():
            if index not in written and _is_hhmm(layout.name(index), values):
                return Timing(parts | {"hhmm": index}), timed | {index}
    told: list[tuple[int, float | None]] = [
        (index, unit) for index, unit in running.items() if unit
    ]
    if parts and (Timing(parts).dated or len(parts) > 1 or "clock" in parts or not told):
        return Timing(parts), timed
    # A falling column with no name is too weak a sign to turn the rows round by.
    told += [
        (index, None)
        for index in running
        if is_time_name(layout.name(index)) or numbers[index][0] < numbers[index][-1]
    ]
    return (Timing({"elapsed": told[0][0]}, told[0][1]) if told else Timing()), timed


def _may_be_time(name: str, index: int) -> bool:
    return is_time_name(name) or (is_counter_name(name) and (bool(name) or index < 7))


def _is_packed_date(layout: Layout, index: int) -> bool:
    """Whether a column of whole numbers holds dates such as 20240131 or 2024013112."""
    if layout.name(index) and not is_time_name(layout.name(index)):
        return False
    fields = read_stamps(column_of(layout.sample, index))
    year, month, day = fields.date
    good = (year >= 1900) & (year <= 2100) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    return bool(np.mean(good & (fields.seconds <= DAY)) > 0.9)


def _within(part: str, values: Array) -> bool:
    low, high = _RANGES[part]
    whole = part in ("hour", "second", "yearday") or bool(np.all(values % 1 == 0))
    return whole and bool(np.mean((values >= low) & (values <= high)) > 0.9)


def _named_parts(layout: Layout, numbers: dict[int, Array]) -> dict[str, int]:
    parts: dict[str, int] = {}
    for index, values in numbers.items():
        name = layout.name(index)
        part = calendar_part(name)
        if name.lower() in ("mm", "mn") and "hour" in parts:
            part = "minute"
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


def _unnamed_parts(rows: list[Row], numbers: dict[int, Array]) -> dict[str, int]:
    """The fewest leading columns that, read as year, month and so on, advance evenly."""
    if len(rows) < 3 or 0 not in numbers or not np.all(np.abs(numbers[0] - 2000) <= 100):
        return {}
    for size in range(3, 7):
        for order in _UNNAMED_PARTS:
            parts = dict(zip(order[:size], range(size), strict=False))
            if all(i in numbers and _within(part, numbers[i]) for part, i in parts.items()):
                timing = Timing(_with_written(rows, [], parts))
                if _is_even(to_seconds(timing.read(rows))):
                    return parts
    return {}


def _with_written(rows: list[Row], written: list[int], parts: dict[str, int]) -> dict[str, int]:
    """The columns to use, from those of dates and times and those of calendar parts."""
    parts = dict(parts)
    if "day" in parts and "month" in parts:
        parts.pop("yearday", None)
    elif "day" in parts:
        parts.setdefault("yearday", parts.pop("day"))
    if "yearday" in parts:
        parts.pop("month", None)
    dates, clocks = [], []
    for index in written:
        cells = column_of(rows, index)
        plans = [plan for shape in set(map(shape_of, cells)) if (plan := stamp_plan(shape))]
        if any(plan.has_date for plan in plans):
            dates.append((len(set(cells)), index))
        else:
            clocks.append(index)
    if dates:
        distinct, stamp = max(dates, key=lambda date: (min(date[0], 0.9 * len(rows)), -date[1]))
        # A date that differs in every row needs no help; a clock beside it may be that of sunrise.
        if distinct > 0.9 * len(rows) or len(set(read_stamps(column_of(rows, stamp)).seconds)) > 2:
            return {"stamp": stamp}
        parts = {"stamp": stamp} | {p: parts[p] for p in ("hour", "minute", "second") if p in parts}
    if clocks:
        parts = {p: i for p, i in parts.items() if p not in ("hour", "minute", "second")}
        parts["clock"] = clocks[0]
    return parts


def _is_even(values: Array) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    usual = np.median(steps) if steps.size > 1 else 0
    return bool(usual and np.mean(np.abs(steps - usual) <= 0.1 * abs(usual)) >= 0.8)


def _epoch_unit(values: Array) -> float | None:
    """The unit in which all the values are Unix times from 1995 to 2065, if there is one."""
    units = (1.0, 1e-3, 1e-6, 1e-9)
    return next((u for u in units if values.min() * u > 8e8 and values.max() * u < 3e9), None)


def _is_running(name: str, values: Array, index: int) -> bool:
    """Whether a column of numbers counts time or rows."""
    steps = np.diff(values)
    one_way = max(np.sum(steps > 0), np.sum(steps < 0)) >= 0.9 * np.sum(steps != 0)
    one_way &= steps.any() or not steps.size
    if name.lower() == "t" and index > 0:  # more likely a temperature
        return _is_even(values)
    if is_time_name(name):
        return bool(one_way)
    if name:
        return _is_even(values) or bool(np.all(steps == 1))
    return index == 0 and (_is_even(values) or bool(one_way and _epoch_unit(values)))


def _unit(name: str, values: Array) -> float | None:
    if name and not is_time_name(name):
        return None
    # Spreadsheets count days from 1900.
    serial = "dat" in name.lower() or bool(np.any(values % 1))
    if name and serial and not seconds_per_unit(name) and np.all(np.abs(values - 45e3) < 15e3):
        return DAY
    return seconds_per_unit(name) or _epoch_unit(values)


def _is_hhmm(name: str, values: Array) -> bool:
    plausible = np.all((values % 1 == 0) & (values % 100 < 60) & (values >= 0) & (values <= 2400))
    named = is_time_name(name) and calendar_part(name) in (None, "hour")
    return named and bool(plausible and values.max() >= 100)
