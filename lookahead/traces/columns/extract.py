"""From the content of a file to a `Trace`."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
import polars as pl

from lookahead._support.text import listed, quoted
from lookahead.errors import InputError, Note, notes_on
from lookahead.traces.columns.choice import choose_column, matching_rows
from lookahead.traces.columns.labels import descriptions
from lookahead.traces.columns.numbers import Numbers, proven_marks, read_numbers
from lookahead.traces.columns.rows import Body, check_header
from lookahead.traces.columns.time_columns import Timing, find_timing, starts_with_names
from lookahead.traces.columns.time_option import given_timing, unused_clock_notes
from lookahead.traces.columns.time_parsing import read_times
from lookahead.traces.grid.clock import Clock, best_clock
from lookahead.traces.grid.devices import clock_of_devices
from lookahead.traces.request import Column, Request, as_position
from lookahead.traces.table import epw, files, json_tables, workbook
from lookahead.traces.table import parquet as records
from lookahead.traces.table.delimited import text_table
from lookahead.traces.table.layout import NO_ROWS, Layout, find_layout
from lookahead.traces.table.table import Table
from lookahead.traces.text.cells import Kind, cell_at
from lookahead.traces.trace import Label, Rows, Trace, build, find_missing
from lookahead.traces.units import stated_unit, unit_in


@dataclass(frozen=True)
class _Choice:
    """A table, its time columns, and the column of the harvest."""

    table: Table
    layout: Layout
    timing: Timing
    index: int


def extract(data: bytes, request: Request) -> Trace:
    column = request.column
    if data.startswith(workbook.MARKS):
        return _read_columns(*_choose_among(workbook.sheets(data), "sheet", request), request)
    if data.startswith(records.PARQUET_MARK):
        table = records.parquet_table(data)
    else:
        text = files.as_text(data, column if isinstance(column, str) else "")
        if re.match(json_tables.JSON_START, text):
            tables = islice(json_tables.json_tables(text), None if _is_name(column) else 1)
            return _read_columns(*_choose_among(tables, "table", request), request)
        table = text_table(text, request.decimal, as_position(column))
    return _read_columns(_choose(table, column, request.time), [], request)


def _is_name(column: Column | None) -> bool:
    return column is not None and as_position(column) is None


def _choose(table: Table, column: Column | None, time: Column | None) -> _Choice:
    layout = find_layout(table)
    # A first row of whole numbers is a header if the rows under it tell the time and it does not.
    rest = replace(layout, start=layout.start + 1, sample=layout.sample[1:])
    if starts_with_names(layout, rest):
        note = f"line {table.line(layout.start)} has no time like those under it, and is left out"
        layout = replace(rest, notes=[*layout.notes, note])
    timing = find_timing(layout)
    if time is not None:
        timing = given_timing(layout, timing, time)
    index = choose_column(layout, column, timing.not_readings, table.height == len(table.head))
    if index in timing.roles.values():
        if time is not None:
            raise InputError("the column holds the times: set column (--column) to another")
        timing = timing._replace(roles={})
    return _Choice(table, layout, timing, index)


def _choose_among(
    tables: Iterable[tuple[str, Table]], noun: str, request: Request
) -> tuple[_Choice, list[str]]:
    """The longest sheet or table that has the column, which may be named as in 'daily.sun'."""
    found: list[tuple[str, _Choice]] = []
    refusals: list[tuple[int, str, InputError]] = []
    for name, table in tables:
        column = request.column
        if isinstance(column, str) and not any(column in row for row in table.head):
            column = column.removeprefix(f"{name}.")
        try:
            found.append((name, _choose(table, column, request.time)))
        except InputError as error:
            refusals.append((table.height, name, error))
    found.sort(key=lambda named: -named[1].table.height)
    if refusals:
        height, name, refusal = max(refusals, key=lambda refused: refused[0])
        # With no name to go by, a short sheet of settings must not stand in for the data.
        is_data = not _is_name(request.column) and NO_ROWS not in refusal.message
        if not found or (is_data and height > found[0][1].table.height):
            where = f"in {noun} {quoted(name)}, " if len(found) + len(refusals) > 1 else ""
            raise InputError(where + refusal.message, refusal.choices)
    if not found:
        raise InputError("the workbook is empty: give one with data")
    (name, choice), *others = found
    if not others:
        return choice, []
    other_name, other = others[0]
    note = (
        f"read {noun} {quoted(name)} and not {listed([quoted(n) for n, _ in others], limit=5)}; to "
        "read another, set column (--column) as in "
        + quoted(f"{other_name}.{other.layout.name(other.index) or other.index + 1}")
    )
    return choice, [note]


def _read_columns(choice: _Choice, on_table: list[str], request: Request) -> Trace:
    table, layout, timing = choice.table, choice.layout, choice.timing
    roles = timing.roles
    on_header = check_header(table, layout, choice.index, request.decimal)
    factors = [choice.index]
    if request.multiply is not None:
        factors.append(choose_column(layout, request.multiply, set(), True, "multiply"))
    wanted = {choose_column(layout, c, set(), True, "where"): v for c, v in request.where.items()}
    frame = table.columns([0, *factors, *roles.values(), *wanted], layout.start, layout.width)

    time_cells = {role: frame[str(index)] for role, index in roles.items()}
    stamp_name = layout.name(roles.get("stamp", 0))
    readings = read_times(time_cells, timing.unit, stamp_name, timing.form) if roles else []
    timed = ~np.isnan(readings[0].seconds) if roles else np.zeros(frame.height, bool)
    body = Body(table, layout, choice.index, sorted(roles.values()))
    keep = body.find_slots(frame, timed)
    last_row = keep.size - 1 - int(keep[::-1].argmax())
    for index, value in wanted.items():
        keep = matching_rows(frame[str(index)], keep, layout.name(index), value)
    frame = frame if keep.all() else frame.filter(keep)
    lines = table.line(layout.start + np.flatnonzero(keep))

    def place(row: int) -> str:
        return f"line {lines[row]}"

    def labels() -> Iterator[tuple[str, pl.Series]]:
        others = set(range(len(layout.kinds))) - {*factors, *roles.values()}
        indices = sorted(
            (i for i in others if layout.kinds[i] != Kind.TIME), key=layout.kinds.__getitem__
        )
        for index in indices[:10]:
            cells = table.columns([index], layout.start, layout.width)[str(index)]
            yield layout.name(index) or str(index + 1), cells.filter(keep)

    columns = [_numbers(choice, frame, index, place, request.decimal) for index in factors]
    values = columns[0].values
    label, *others = (_label(choice, i, one.unit) for i, one in zip(factors, columns, strict=True))
    if others:
        absent = find_missing(values, place)[0] | find_missing(columns[1].values, place)[0]
        values = np.where(absent, np.nan, values) * np.where(absent, 0, columns[1].values)
        unit = f"{label.unit}·{others[0].unit}" if label.unit and others[0].unit else None
        label = Label(f"{label.name} × {others[0].name}", unit)
    if body.cut_short and keep[last_row]:
        values[-1] = np.nan
    notes = notes_on("table", [*on_table, *layout.notes, *on_header, *body.notes])
    notes += notes_on("values", dict.fromkeys(note for one in columns for note in one.notes))
    if _ends_in_total(values):
        note = (
            f"the last value, on line {lines[-1]}, is the sum of the others; it is kept as a "
            "slot, so delete it if it is a total"
        )
        notes.append(Note(note, "table"))

    take_turns = not wanted and any(_takes_turns(layout, i) for i in range(len(layout.kinds)))
    kept = slice(None) if keep.all() else keep
    clocks = [
        clock_of_devices(
            times._replace(seconds=times.seconds[kept]), values, place, labels, take_turns
        )
        for times in readings
    ] or [(Clock(), None)]
    clock = best_clock([clock for clock, _ in clocks])
    notes += notes_on("times", timing.notes)
    if clock.seconds is None and request.time is None:
        notes += notes_on("times", unused_clock_notes(layout, timing, factors))
    return build(label, Rows(values, lines, "line", clocks[0][1]), clock, notes)


def _numbers(
    choice: _Choice,
    frame: pl.DataFrame,
    index: int,
    place: Callable[[int], str],
    decimal: str | None,
) -> Numbers:
    table, layout = choice.table, choice.layout
    numeric = [i for i, kind in enumerate(layout.kinds) if kind == Kind.NUMBER]
    marks = proven_marks(cell_at(row, i) for row in layout.sample[:200] for i in numeric)
    separator = "," if table.typed else table.dialect.separator
    numbers = read_numbers(frame[str(index)], place, decimal, marks, separator)
    if layout.is_epw and index < len(epw.FIELDS):
        numbers.values[numbers.values >= (epw.FIELDS[index][2] or np.inf)] = np.nan
    return numbers


def _label(choice: _Choice, index: int, unit_in_cells: str | None) -> Label:
    layout, name = choice.layout, choice.layout.name(index)
    if layout.is_epw:
        unit = "Wh/m2" if "Radiation" in name else "lx" if "Illuminance" in name else None
        return Label(name or f"column {index + 1}", unit)
    numeric = {i for i, kind in enumerate(layout.kinds) if kind == Kind.NUMBER}
    is_alone = numeric - choice.timing.not_readings <= {index}
    described = descriptions(choice.table, layout, index, is_alone)
    unit = stated_unit(name, described)
    if unit_in_cells:
        described = (f"({unit_in_cells})", *described)
        unit = unit_in(described[0]) or unit
    return Label(name or f"column {index + 1}", unit, described)


def _takes_turns(layout: Layout, index: int) -> bool:
    """Whether a column holds a few names that come round in turn, as those of devices do."""
    cells = layout.cells(index) if layout.kinds[index] == Kind.TEXT else []
    count = len(set(cells))
    in_turn = sum(a == b != c for a, b, c in zip(cells, cells[count:], cells[1:], strict=False))
    return 2 <= count <= len(cells) / 2 and in_turn > 0.8 * (len(cells) - count)


def _ends_in_total(values: np.ndarray) -> bool:
    """Whether the last value is the sum of the others, as an unlabelled total would be."""
    others = values[:-1]
    total = others.sum(where=(others > -1e100) & (others < 1e100))
    return bool(np.isclose(total, values[-1], rtol=1e-5, atol=0) and np.sum(others > 0) >= 4)
