"""From the tables of a file to timed values: choose the table and its columns, and read them."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl

from lookahead._support.text import listed, quoted
from lookahead._support.validate import Array
from lookahead.errors import InputError, Note, notes_on
from lookahead.traces.columns.choice import air_column, find_column, harvest_column, matching_rows
from lookahead.traces.columns.labels import labels_of, missing_codes, read_label
from lookahead.traces.columns.numbers import Numbers, proven_marks, read_numbers
from lookahead.traces.columns.rows import Body, check_header, last_true
from lookahead.traces.columns.time_columns import Timing, find_timing, starts_with_names
from lookahead.traces.columns.time_option import given_timing, unused_clock_notes
from lookahead.traces.columns.time_parsing import Written, read_times
from lookahead.traces.common_unit import common_unit
from lookahead.traces.grid.clock import Clock, best_clock
from lookahead.traces.grid.devices import Labels, clock_of_devices
from lookahead.traces.request import Column, Request, blaming
from lookahead.traces.table import epw
from lookahead.traces.table.layout import NO_ROWS, Layout, find_layout
from lookahead.traces.table.table import NamedTables, Table
from lookahead.traces.text.cells import Kind, cell_at
from lookahead.traces.text.light import Light
from lookahead.traces.text.names import zone_in
from lookahead.traces.trace import Label, Rows, Stamps, find_missing

_DECIMAL_SAMPLE = 200  # rows in which the other columns may prove the decimal mark
_MOST_LABELS = 10  # columns that are tried as the names of devices
_LARGEST_TERM = 1e100  # in a sum, so that it cannot overflow


class TimeReading(NamedTuple):
    """One way to read a file's times, and the clock that it gives."""

    written: Written
    clock: Clock


class Extract(NamedTuple):
    """What was read from one file. Its values are yet to be cleaned.

    timelines: each way to read its dates, the best first.
    zone_name: such as "UTC", if the name of a column of times has one, and otherwise "".
    """

    label: Label
    rows: Rows
    clock: Clock
    notes: list[Note]
    time_readings: list[TimeReading]
    zone_name: str


@dataclass(frozen=True)
class _Choice:
    """A table, its time columns, and the `index` of the column of the harvest."""

    table: Table
    layout: Layout
    timing: Timing
    index: int


@dataclass(frozen=True)
class _Kept:
    """The rows that are read.

    Attributes:
        mask: Which of the rows under the header they are.
        cells: Their cells, in the columns that are needed.
        lines: The line of the file that each is on.
    """

    mask: np.ndarray
    cells: pl.DataFrame
    lines: np.ndarray

    def place(self, row: int) -> str:
        return f"line {self.lines[row]}"


class _Refusal(NamedTuple):
    """Why one of several tables cannot be read."""

    name: str
    height: int
    error: InputError


def extract(found: Table | NamedTables, request: Request) -> dict[str, Extract]:
    """Return the column that is asked for, in the unit that the file states.

    Sheets that follow each other in time each give an extract, under a name such as "sheet '2021'",
    and are to be joined. Otherwise there is just one.
    """
    if isinstance(found, Table):
        return {"": _read_columns(_choose(found, request.column, request), request)}
    choices = _choose_among(found, request)
    (longest, choice), *others = choices.items()
    read = {longest: _read_columns(choice, request)}
    for name, other in others:
        if other.layout.name(other.index) == choice.layout.name(choice.index):
            with suppress(InputError):  # the note names it as unread
                read[name] = _read_columns(other, request)
    if len(read) > 1 and not _follow_each_other(list(read.values())):
        read = {longest: read[longest]}
    notes = notes_on("table", _unread_notes(found.noun, choices, list(read)))
    read[longest] = read[longest]._replace(notes=[*notes, *read[longest].notes])
    return {f"{found.noun} {quoted(name)}": each for name, each in read.items()}


def _follow_each_other(extracts: list[Extract]) -> bool:
    """Return whether the tables are parts of one record.

    Tables that overlap may be of different sites.
    """
    step, spans = extracts[0].clock.step, []
    for each in extracts:
        clock = each.clock
        is_alike = clock.calendar == "dates" and clock.step == step and each.rows.devices is None
        if clock.seconds is None or not is_alike:
            return False
        spans.append((clock.seconds.min(), clock.seconds.max()))
    return all(end <= start for (_, end), (start, _) in pairwise(sorted(spans)))


def _unread_notes(noun: str, choices: dict[str, _Choice], read: list[str]) -> list[str]:
    unread = [name for name in choices if name not in read]
    if not unread:
        return []
    other = choices[unread[0]]
    example = f"{unread[0]}.{other.layout.name(other.index) or other.index + 1}"
    taken, left = (listed([quoted(name) for name in names], limit=5) for names in (read, unread))
    return [
        f"read {noun} {taken} and not {left}; to read another, set column (--column) as in "
        f"{quoted(example)}"
    ]


def _choose(table: Table, column: Column | None, request: Request) -> _Choice:
    layout, time = find_layout(table), request.time
    # A first row of whole numbers is a header if the rows under it tell the time and it does not.
    rest = replace(layout, start=layout.start + 1, sample=layout.sample[1:])
    if starts_with_names(layout, rest):
        note = f"line {table.line(layout.start)} has no time like those under it, and is left out"
        layout = replace(rest, notes=[*layout.notes, note])
    timing = find_timing(layout)
    if time is not None:
        timing = given_timing(layout, timing, time)
    if column is None and request.flag == "temperature":
        column = air_column(table, layout, timing.not_readings)
    index, notes = harvest_column(table, layout, column, timing.not_readings)
    layout = replace(layout, notes=[*layout.notes, *notes])
    if index in timing.roles.values():
        if time is not None:
            raise InputError("the column holds the times: set column (--column) to another")
        timing = timing._replace(roles={})
    return _Choice(table, layout, timing, index)


def _choose_among(several: NamedTables, request: Request) -> dict[str, _Choice]:
    """Return each sheet or table that has the column, by its name, the longest first."""
    found: list[tuple[str, _Choice]] = []
    refusals: list[_Refusal] = []
    for name, table in several.tables:
        column = _column_within(name, table, request.column)
        try:
            found.append((name, _choose(table, column, request)))
        except InputError as error:
            refusals.append(_Refusal(name, table.height, error))
    found.sort(key=lambda named: -named[1].table.height)

    if refusals:
        name, height, cause = max(refusals, key=lambda refusal: refusal.height)
        # With no name to go by, a short sheet of settings must not stand in for the data.
        may_be_meant = not request.has_column_name and NO_ROWS not in cause.message
        if not found or (may_be_meant and height > found[0][1].table.height):
            where = f"in {several.noun} {quoted(name)}, " if len(found) + len(refusals) > 1 else ""
            raise InputError(where + cause.message, cause.choices)
    if not found:
        raise InputError("the workbook is empty: give one with data")
    return dict(found)


def _column_within(name: str, table: Table, column: Column | None) -> Column | None:
    """Take the table's name off the column's, as in 'daily.sun',
    unless a cell has that very text.
    """
    if isinstance(column, str) and not any(column in row for row in table.head):
        return column.removeprefix(f"{name}.")
    return column


def _read_columns(choice: _Choice, request: Request) -> Extract:
    table, layout, timing = choice.table, choice.layout, choice.timing
    header_notes = check_header(table, layout, choice.index, request.decimal)
    terms, factor = _terms(choice, request.add), None
    if request.multiply is not None and not request.is_negated:
        factor = find_column(layout, request.multiply, "multiply", layout.numeric)
    used = terms if factor is None else [*terms, factor]
    conditions = {find_column(layout, c, "where"): value for c, value in request.where.items()}
    needed = [0, *used, *timing.roles.values(), *conditions]
    cells = table.columns(needed, layout.start, layout.width)

    # The rows: those that are slots and meet the conditions.
    readings = _time_readings(choice, cells)
    has_time = ~np.isnan(readings[0].times.seconds) if readings else np.zeros(cells.height, bool)
    body = Body(table, layout, choice.index, sorted(timing.roles.values()))
    keep = body.find_slots(cells, has_time)
    last_slot = last_true(keep)
    for index, value in conditions.items():
        keep = matching_rows(cells[str(index)], keep, layout.name(index), value)
    lines = table.line(layout.start + np.flatnonzero(keep))
    kept = _Kept(keep, cells if keep.all() else cells.filter(keep), lines)

    # Their values.
    values, label, value_notes = _harvest(choice, kept, terms, factor, request)
    if body.cut_short and keep[last_slot]:
        values[-1] = np.nan
    notes = notes_on("table", [*layout.notes, *header_notes, *body.notes])
    notes += value_notes
    notes += notes_on("table", _total_notes(values, lines))

    # Their times.
    take_turns = not conditions and any(_takes_turns(layout, i) for i in range(len(layout.kinds)))
    labels = partial(_device_labels, choice, kept, used)
    clock, devices, time_readings = _clocks(readings, kept, values, labels, take_turns)
    notes += notes_on("times", timing.notes)
    if clock.seconds is None and request.time is None:
        notes += notes_on("times", unused_clock_notes(layout, timing, used))
    zone_name = _zone_name(choice)
    rows = Rows(values, lines, "line", devices, _stamps(time_readings, zone_name))
    return Extract(label, rows, clock, notes, time_readings, zone_name)


def _stamps(time_readings: list[TimeReading], zone_name: str) -> Stamps:
    if not time_readings:
        return Stamps()
    written = time_readings[0].written
    is_named_utc = written.zone is None and zone_name == "UTC"
    return Stamps(0 if is_named_utc else written.zone, written.delay)


def _clocks(
    readings: list[Written], kept: _Kept, values: Array, labels: Labels, take_turns: bool
) -> tuple[Clock, np.ndarray | None, list[TimeReading]]:
    """Return the best clock of the kept rows, their devices, and each way to read their times."""
    if not readings:
        return Clock(), None, []
    rows = slice(None) if kept.mask.all() else kept.mask  # a slice copies nothing
    times = [read.times._replace(seconds=read.times.seconds[rows]) for read in readings]
    found = [clock_of_devices(t, values, kept.place, labels, take_turns) for t in times]
    best = best_clock([clock for clock, _ in found])
    time_readings = [
        TimeReading(read._replace(times=own), clock)
        for read, own, (clock, _) in zip(readings, times, found, strict=True)
    ]
    time_readings.sort(
        key=lambda reading_of_times: reading_of_times.clock.seconds is not best.seconds
    )
    return best, found[0][1], time_readings


def _terms(choice: _Choice, added: tuple[Column, ...]) -> list[int]:
    """Return the columns whose sum is the harvest."""
    layout, terms = choice.layout, [choice.index]
    candidates = [index for index in layout.numeric if index not in choice.timing.not_readings]
    for column in added:
        index = find_column(layout, column, "add", candidates)
        name = quoted(layout.name(index) or str(index + 1))
        if index in terms:
            raise InputError(
                f"the column {name} is named twice, and would count twice: drop it from add (--add)"
            )
        if index in choice.timing.roles.values():
            raise InputError(f"the column {name} holds the times: drop it from add (--add)")
        terms.append(index)
    return terms


def _zone_name(choice: _Choice) -> str:
    """Return the zone that the header gives for the columns of times."""
    header, columns = choice.layout.header, choice.timing.roles.values()
    rows = (header.names, *header.others)
    return zone_in(" ".join(cell_at(row, index) for row in rows for index in columns))


def _time_readings(choice: _Choice, cells: pl.DataFrame) -> list[Written]:
    """Return the times under each way to read the dates.

    The list is empty if no column has times.
    """
    timing = choice.timing
    if not timing.roles:
        return []
    by_role = {role: cells[str(index)] for role, index in timing.roles.items()}
    stamp_name = choice.layout.name(timing.roles.get("stamp", 0))
    readings = read_times(by_role, timing.unit, stamp_name, timing.form)
    if _zone_name(choice).startswith("UTC"):  # which has no daylight saving
        return [read._replace(times=read.times._replace(zoned=True)) for read in readings]
    return readings


class _Values(NamedTuple):
    """A column, or what is made of several."""

    values: Array
    label: Label
    notes: list[Note]


def _harvest(
    choice: _Choice, kept: _Kept, terms: list[int], factor: int | None, request: Request
) -> _Values:
    """Return the sum of the columns `terms`, times the column `factor` if there is one.

    The terms are added with their signs before the product is taken, as for two currents and one
    voltage. A row is missing if any of its parts is.
    """

    def read(index: int, flag: str) -> _Values:
        with blaming(flag):
            # With a factor, the user's unit is that of the product.
            stated = _label(choice, index, None).unit or (request.unit if factor is None else None)
            numbers = _numbers(choice, kept, index, request.decimal, stated)
        label = _label(choice, index, numbers.unit)
        return _Values(numbers.values, label, notes_on("values", numbers.notes))

    harvest = read(terms[0], "column")
    if added := [read(index, "add") for index in terms[1:]]:
        harvest = _sum([harvest, *added], kept, request.unit if factor is None else None)
    if factor is not None:
        harvest = _product(harvest, read(factor, "multiply"), kept, is_sum=bool(added))
    elif request.is_negated:
        values, code_notes = without_codes(harvest.values, kept.lines)
        harvest = _Values(-values, harvest.label, [*harvest.notes, *code_notes])
    label = _with_others(harvest.label, choice, terms)
    return _Values(harvest.values, label, list(dict.fromkeys(harvest.notes)))


def _with_others(label: Label, choice: _Choice, terms: list[int]) -> Label:
    """Return the label, with those of the other columns added
    if it may be the wrong kind of light.
    """
    if all(term.light in (None, Light.GLOBAL) for term in label.terms or [label]):
        return label
    others = sorted(set(choice.layout.numeric) - choice.timing.not_readings - set(terms))
    return label._replace(others=labels_of(choice.table, choice.layout, others))


def without_codes(values: Array, lines: np.ndarray) -> tuple[Array, list[Note]]:
    """Return the values with NaN for codes such as -999, which arithmetic would disguise,
    and notes.
    """
    missing, notes = find_missing(values, lambda row: f"line {lines[row]}")
    return np.where(missing, np.nan, values), notes_on("values", notes)


def _sum(terms: list[_Values], kept: _Kept, unit: str | None) -> _Values:
    labels = [term.label for term in terms]
    conversion = common_unit(labels, [f"the column {quoted(label.name)}" for label in labels], unit)
    total, notes = np.zeros(kept.lines.size), notes_on("table", conversion.notes)
    for term, factor in zip(terms, conversion.factors, strict=True):
        values, code_notes = without_codes(term.values, kept.lines)
        total += factor * values
        notes += [*term.notes, *code_notes]
    name = " + ".join(label.name for label in labels)
    return _Values(total, Label(name, conversion.unit, terms=tuple(labels)), notes)


def _product(left: _Values, right: _Values, kept: _Kept, is_sum: bool) -> _Values:
    """Multiply two columns.

    `is_sum` says that the `left` one is a sum, whose name needs brackets.
    """
    product = without_codes(left.values, kept.lines)[0] * without_codes(right.values, kept.lines)[0]
    first, second = left.label, right.label
    unit = f"{first.unit}·{second.unit}" if first.unit and second.unit else None
    name = f"({first.name})" if is_sum else first.name
    return _Values(product, Label(f"{name} × {second.name}", unit), [*left.notes, *right.notes])


def _numbers(
    choice: _Choice, kept: _Kept, index: int, decimal: str | None, stated: str | None
) -> Numbers:
    table, layout, numeric = choice.table, choice.layout, choice.layout.numeric
    marks = proven_marks(
        cell_at(row, i) for row in layout.sample[:_DECIMAL_SAMPLE] for i in numeric
    )
    separator = "," if table.typed else table.dialect.separator
    numbers = read_numbers(kept.cells[str(index)], kept.place, decimal, marks, separator, stated)
    if layout.is_epw and index < len(epw.FIELDS):
        numbers.values[numbers.values >= epw.FIELDS[index].missing_from] = np.nan
    for code in missing_codes(table, layout, index):
        numbers.values[numbers.values == code] = np.nan
    return numbers


def _label(choice: _Choice, index: int, unit_in_cells: str | None) -> Label:
    with_readings = set(choice.layout.numeric) - choice.timing.not_readings
    is_alone = with_readings <= {index}
    return read_label(choice.table, choice.layout, index, unit_in_cells, is_alone)


def _total_notes(values: Array, lines: np.ndarray) -> list[str]:
    """Return a note if the last value is the sum of the others, as an unlabelled total would be."""
    others = values[:-1]
    total = others.sum(where=(others > -_LARGEST_TERM) & (others < _LARGEST_TERM))
    # Among fewer than four values, a sum can well be a coincidence.
    if not np.isclose(total, values[-1], rtol=1e-5, atol=0) or np.sum(others > 0) < 4:
        return []
    return [
        f"the last value, on line {lines[-1]}, is the sum of the others; it is kept as a "
        "slot, so delete it if it is a total"
    ]


def _device_labels(
    choice: _Choice, kept: _Kept, used: list[int]
) -> Iterator[tuple[str, pl.Series]]:
    """Yield the name and the cells of each spare column, those of text before those of numbers."""
    layout = choice.layout
    spare = set(range(len(layout.kinds))) - {*used, *choice.timing.roles.values()}
    indices = [index for index in spare if layout.kinds[index] != Kind.TIME]
    indices.sort(key=lambda index: layout.kinds[index])
    for index in indices[:_MOST_LABELS]:
        cells = choice.table.columns([index], layout.start, layout.width)[str(index)]
        yield layout.name(index) or str(index + 1), cells.filter(kept.mask)


def _takes_turns(layout: Layout, index: int) -> bool:
    """Return whether a column holds a few names that come round in turn, as those of devices do."""
    if layout.kinds[index] != Kind.TEXT:
        return False
    cells = layout.cells(index)
    count = len(set(cells))
    triples = zip(cells, cells[1:], cells[count:], strict=False)
    in_turn = sum(cell != after and cell == next_round for cell, after, next_round in triples)
    return 2 <= count <= len(cells) / 2 and in_turn > 0.8 * (len(cells) - count)
