"""`read_trace`: from a file to a `Trace`."""

import os
import reprlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from lookahead.errors import InputError
from lookahead.traces import epw, files, workbook
from lookahead.traces.body import BodyReader
from lookahead.traces.cells import Kind, Row, Table, cell_at, kind_of
from lookahead.traces.cleaning import ends_in_total
from lookahead.traces.clock import Clock, best_clock, check_times
from lookahead.traces.columns import as_position, choose_column
from lookahead.traces.instants import DAY, readings
from lookahead.traces.layout import Layout, find_layout
from lookahead.traces.messages import listed, printable, quoted
from lookahead.traces.sniffing import text_table
from lookahead.traces.stamps import NO_YEAR, Fields
from lookahead.traces.timing import Timing, find_timing
from lookahead.traces.trace import Trace, announce, build


@dataclass(frozen=True)
class _Choice:
    """A table, and the columns to read from it."""

    table: Table
    layout: Layout
    index: int
    timing: Timing


def read_trace(
    path: str | os.PathLike[str], column: str | int | None = None, *, decimal: str | None = None
) -> Trace:
    """Read one column of a CSV, TSV, space-separated, EPW or xlsx file, one row a slot.

    `column` is a name, whose case, spaces and unit do not matter, or a position counted from 1.
    Without it, the only column of numbers that are not times is read. `decimal` is "." or ",", and
    is needed only when a number such as 1,234 can be read two ways.

    Missing and negative values count as zero. Whatever bears on the result is raised as a
    `LookaheadWarning` and kept in `Trace.warnings`; a file that cannot be read raises `InputError`.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"path must be the name of a file, not {type(path).__name__}; for values, use as_trace"
        )
    if isinstance(column, bool) or not isinstance(column, str | int | np.integer | None):
        raise InputError(f"column must be a name or a position, not {reprlib.repr(column)}")
    if not (decimal is None or (isinstance(decimal, str) and decimal in (".", ","))):
        raise InputError(f"decimal (--decimal) must be '.' or ',', not {reprlib.repr(decimal)}")
    name = os.fsdecode(path)
    try:
        if "\0" in name:
            raise FileNotFoundError
        with files.open_file(Path(os.path.expanduser(name))) as file:
            trace = _read(file, int(column) if isinstance(column, np.integer) else column, decimal)
    except InputError as error:
        cause = str(error)
    except (FileNotFoundError, NotADirectoryError):
        cause = "there is no such file: check the path"
    except PermissionError:
        cause = "permission to read it is denied: change that, or close the program that holds it"
    except OSError as error:
        cause = f"it cannot be read ({error.strerror}): check the path and the disk"
    else:
        return announce(trace)
    raise InputError(f"{printable(name, 200)}: {cause}")


def _read(file: BinaryIO, column: str | int | None, decimal: str | None) -> Trace:
    notes: list[str] = []
    if files.is_workbook(file):
        choice, notes = _choose_sheet(file, column)
    else:
        lines = files.read_lines(file, column if isinstance(column, str) else "")
        choice = _choose(text_table(lines, decimal, as_position(column)), column)
    layout, index = choice.layout, choice.index
    notes += layout.notes + _check_header(choice, decimal)
    body = BodyReader(choice.table, layout, index, choice.timing).read(decimal)
    values, numbers = body.values, body.lines
    if layout.is_epw and index < len(epw.FIELDS) and (code := epw.FIELDS[index][2]):
        values[values >= code] = np.nan
    notes += body.notes
    if ends_in_total(values):
        notes.append(
            f"the last value, on line {numbers[-1]}, is the sum of the others; it is kept as a "
            "slot, so delete it if it is a total"
        )

    def place(row: int) -> str:
        return f"line {numbers[row]}"

    clock = Clock() if body.fields is None else _clock(body.fields, choice, place)
    return build(layout.name(index) or f"column {index + 1}", values, clock, place, notes)


def _choose(table: Table, column: str | int | None) -> _Choice:
    layout = find_layout(table)
    timing, timed = find_timing(layout)
    index = choose_column(layout, column, timed, table.whole)
    return _Choice(table, layout, index, Timing() if index in timing.parts.values() else timing)


def _choose_sheet(file: BinaryIO, column: str | int | None) -> tuple[_Choice, list[str]]:
    """The longest sheet that has the column."""
    found: list[tuple[int, str, _Choice]] = []
    refusals: list[tuple[int, str]] = []
    for name, height, table in workbook.sheets(file):
        try:
            found.append((height, quoted(name), _choose(table, column)))
        except InputError as error:
            refusals.append((height, f"in sheet {quoted(name)}, {error}"))
    longest, refusal = max(refusals, default=(0, "the workbook is empty: give one with data"))
    height, name, choice = max(found, key=lambda sheet: sheet[0]) if found else (0, "", None)
    # With no name to go by, a short sheet of settings must not stand in for the data.
    unnamed = column is None or as_position(column) is not None
    if choice is None or (unnamed and longest > height and "no rows of numbers" not in refusal):
        raise InputError(refusal)
    others = listed([other for _, other, _ in found if other != name], limit=5)
    note = f"read sheet {name} and not {others}; to read another, save it as its own file"
    return choice, [note] if others else []


def _check_header(choice: _Choice, decimal: str | None) -> list[str]:
    """Refuse or note a header that does not square with the rows under it."""
    layout = choice.layout
    names, width = layout.header.names, len(layout.kinds)
    if kind_of(layout.name(choice.index)) == Kind.NUMBER and names != ["", "0"]:
        return [f"the number {quoted(layout.name(choice.index))} is taken as the column's name"]
    if not names and _starts_with_names(layout.sample, choice.index):
        return [
            f"line {layout.first_line} has only whole numbers, unlike the rows under it; it is "
            "kept as a slot, so if it is a header, put a letter in each name"
        ]
    if not names or len(names) >= width:
        return []
    cause = f"the header has {len(names)} names but the rows have {width} cells"
    fractions = all(
        cell_at(row, width - 1).replace(".", "").isdecimal() or len(row) < width
        for row in layout.sample
    )
    if choice.table.separator == "," and fractions and decimal != ".":
        raise InputError(
            f"{cause}, so commas may also lie inside numbers: save the file with semicolons or "
            "quotes, or set decimal (--decimal) to '.' if every comma separates cells"
        )
    return [f"{cause}; the names are matched to the first {len(names)}"]


def _starts_with_names(rows: list[Row], index: int) -> bool:
    """Whether the first row may be names such as '0,1' or '2022,2023' above decimals."""
    first, *rest = rows
    decimals = all({".", ","} & set(cell_at(row, index) or ".") for row in rest)
    return len(rest) > 1 and decimals and all(map(str.isdecimal, first))


def _clock(fields: Fields, choice: _Choice, place: Callable[[int], str]) -> Clock:
    timing = choice.timing
    name = choice.layout.name(timing.parts["stamp"]) if "stamp" in timing.parts else ""
    cycle = DAY if timing.wraps_daily else 0
    every = readings(fields, name) if timing.dated else [fields.seconds]
    if (timing.dated or "yearday" in timing.parts) and np.all(fields.date[0] == NO_YEAR):
        cycle = 365 * DAY
    return best_clock(
        [
            check_times(times, place, in_seconds=timing.unit is not None, cycle=cycle)
            for times in every
        ]
    )
