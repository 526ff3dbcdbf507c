"""The argument `time`, by which the user names the column of times.

If the user names none and none is found, a note suggests any column that rises like a clock.
"""

import re

import numpy as np

from lookahead._support.text import quoted
from lookahead.errors import InputError
from lookahead.traces.columns.choice import find_column
from lookahead.traces.columns.numbers import rough_numbers
from lookahead.traces.columns.time_columns import (
    Roles,
    Timing,
    has_dates,
    is_complete,
    is_even,
    is_running,
    is_written,
    sample_seconds,
    time_unit,
)
from lookahead.traces.table.layout import Layout
from lookahead.traces.text.cells import Kind
from lookahead.traces.text.date_formats import Format
from lookahead.traces.text.names import is_counter_name, is_time_name, seconds_per_unit

_CODES = "YymbBdjHIMSpz"
_CLOCK_ROLES = ("clock", "hhmm", "hour", "minute", "second")
_FEWEST_ROWS = 4  # with fewer, a column cannot be said to rise evenly


def given_timing(layout: Layout, found: Timing, time: str | int) -> Timing:
    """Return the timing that the argument `time` asks for: COLUMN, COLUMN=UNIT or COLUMN=FORMAT.

    `found` is what the table itself suggests.
    """
    how = ""
    if isinstance(time, str) and "=" in time and time not in layout.header.names:
        time, how = (part.strip() for part in time.split("=", 1))
    index = find_column(layout, time, "time")
    lacks_unit = "elapsed" in found.roles and not found.unit
    if not how and index in found.roles.values() and not lacks_unit:
        return found
    if "%" in how or (not how and is_written(layout, index, named=True)):
        timing = _as_written(layout, found, index, how)
    else:
        timing = _as_elapsed(layout, found, index, how)
    if timing is None:
        raise InputError(
            f"{_called(layout, index)}, which starts {quoted(layout.cells(index)[0])}, cannot be "
            f"read as times: give its format, as in time (--time) '{index + 1}=%d.%m.%Y %H:%M', or "
            "name another column"
        )
    return timing


def _as_written(layout: Layout, found: Timing, index: int, codes: str) -> Timing | None:
    """Return the column as dates or clock times, or None if less than half of it can be read so."""
    form = _format(codes) if codes else None
    roles = _roles(layout, index, form, found.roles)
    if np.isfinite(sample_seconds(layout.sample, roles, form)).mean() >= 0.5:
        return Timing(roles, None, found.not_readings | {index}, form)
    return None


def _as_elapsed(layout: Layout, found: Timing, index: int, unit_name: str) -> Timing | None:
    """Read the column as a count of time. Return None unless it holds numbers that run one way."""
    if layout.kinds[index] != Kind.NUMBER:
        return None
    values = rough_numbers(layout.cells(index))
    values = values[np.isfinite(values)]
    if not (values.size and is_running("time", values, index)):
        return None
    unit = _unit(unit_name) if unit_name else time_unit(layout, index, values)
    timing = Timing({"elapsed": index}, unit, found.not_readings | {index})
    if unit:
        return timing
    note = (
        f"the times in {_called(layout, index)} have no unit, and are taken as seconds: "
        f"give it, as in time (--time) '{index + 1}=s' or '{index + 1}=ms'"
    )
    return timing._replace(unit=1.0, notes=(note,))


def _unit(how: str) -> float:
    if not (how.isalpha() and (unit := seconds_per_unit(how))):
        raise InputError(
            f"time (--time) takes us, ms, s, min, h, d or a format after '=', not {quoted(how)}"
        )
    return unit


def _format(codes: str) -> Format:
    used = re.findall("%(.?)", codes.replace(".%f", ""))
    half_day_is_paired = ("I" in used) == ("p" in used)
    if not (set(used) <= set(_CODES) and half_day_is_paired and codes.isprintable()):
        raise InputError(
            f"time (--time) cannot take the format {quoted(codes)}: use "
            f"{' '.join('%' + code for code in _CODES)} and .%f, with %I and %p together"
        )
    return Format(codes.replace(".%f", "%.f"), zone_seconds=0 if "z" in used else None)


def _roles(layout: Layout, index: int, form: Format | None, found: Roles) -> Roles:
    """Return the roles of the columns.

    A date takes its time of day from the others, and a clock its date.
    """
    others = {role: i for role, i in found.items() if i != index and role != "elapsed"}
    clock = {role: i for role, i in others.items() if role in _CLOCK_ROLES}
    written = {i for i, kind in enumerate(layout.kinds) if kind == Kind.TIME}
    if form is None and not has_dates(layout, index):
        date = {role: i for role, i in others.items() if clock and role not in clock}
        if "stamp" in date and index - 1 in written and has_dates(layout, index - 1):
            date = {"stamp": index - 1}
        return date | {"clock": index}
    needs_no_clock = re.search("%[HI]", form.codes) if form else is_complete(layout, index)
    if needs_no_clock:
        return {"stamp": index}
    if index + 1 in written and not has_dates(layout, index + 1):
        clock = {"clock": index + 1}
    return {"stamp": index} | clock


def _called(layout: Layout, index: int) -> str:
    name = layout.name(index)
    return f"column {index + 1} {quoted(name)}" if name else f"column {index + 1}"


def unused_clock_notes(layout: Layout, timing: Timing, read: list[int]) -> list[str]:
    """Return a note on the first column that rises evenly,
    and is neither `read` nor in use as times.
    """
    in_use = [i for role, i in timing.roles.items() if role != "elapsed" or timing.unit]
    for index in range(len(layout.kinds)):
        if index not in (*read, *in_use) and _rises_like_a_clock(layout, index):
            return [
                f"{_called(layout, index)} rises evenly like a clock, but was not read as one: if "
                f"it is, set time (--time) to {index + 1}"
            ]
    return []


def _rises_like_a_clock(layout: Layout, index: int) -> bool:
    cells, name = layout.cells(index), layout.name(index)
    if layout.kinds[index] != Kind.NUMBER:  # perhaps a stamp in a form that is unknown here
        cells = [re.sub("[^0-9]", "", cell) for cell in cells]
    values = rough_numbers(cells)
    values = values[np.isfinite(values)]
    if values.size < _FEWEST_ROWS or not is_even(values):
        return False
    step = np.median(np.diff(values))
    counts_rows = step == 1 and (values[0] in (0, 1) or bool(name and is_counter_name(name)))
    return bool(step > 0) and (is_time_name(name) or not counts_rows)
