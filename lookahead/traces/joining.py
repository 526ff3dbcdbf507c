"""Join several files into one trace, in which each time counts once.

The rows are merged by their times as written, and only then is their clock read. So a change for
daylight saving, a gap or a meter is treated just as it would be in one long file.

- Every file needs dates with a year, and the same step. A typical year is refused, and so are rows
  from several devices.
- A time that several files have gets its value from the earliest file that has one. If the values
  differ, a warning says so, as the files may be of different sites.
- Times in different zones are put on the clock that is furthest behind. Files that state no zone
  are taken to be on one clock, and cannot be joined to files that do state one.
- Files that hold successive months of different years are joined as a typical year.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lookahead._support.text import counted, listed, quoted
from lookahead._support.time import HOUR, duration
from lookahead._support.validate import Array
from lookahead.errors import InputError, Note, notes_on
from lookahead.traces.columns.extract import Extract, TimeReading, without_codes
from lookahead.traces.common_unit import Conversion, common_unit, require_one_unit
from lookahead.traces.grid.clock import Times, read_clock
from lookahead.traces.request import Request
from lookahead.traces.trace import Rows, Trace, build

_SAME_STEP = 0.02  # steps within this fraction of each other are the same
_SAME_TIME = 0.1  # rows of two files within this fraction of a step are the same row
_CROWDED = 0.75  # and rows within this fraction of a step cover some of the same time
_SAME_VALUE = 0.01  # values within this fraction of each other differ only by rounding
_NEGLIGIBLE_DIFFERENCE = 0.001  # and so do those within this fraction of the largest value
_ALONE = "read it alone"


class _File(NamedTuple):
    """A file's `name` for messages, what was read from it, and its times."""

    name: str
    extract: Extract
    reading_of_times: TimeReading


class _JoinedRows(NamedTuple):
    """Rows from several files.

    Attributes:
        seconds: The time of each, as written but in one zone.
        sequence: The same, but standing still while the clock repeats an hour, to sort the rows by.
        repeat: How many earlier rows of its own file have the same time.
        file, line: Where it came from.
    """

    seconds: Array
    sequence: Array
    repeat: np.ndarray
    values: Array
    file: np.ndarray
    line: np.ndarray

    def take(self, chosen: np.ndarray) -> "_JoinedRows":
        return _JoinedRows(*(field[chosen] for field in self))


def join(extracts: Sequence[tuple[str, Extract]], request: Request) -> Trace:
    """Return one trace from the name and the extract of each file. Their order does not matter.

    Which rows it has depends only on their times, so that two columns of the same files match.
    """
    files, date_notes = _dated_files(extracts)
    zone, step = _common_zone(files), _common_step(files)
    conversion = _conversion(files, request)
    names = np.array([file.name for file in files], dtype=object)

    parts, notes = [], []
    for index, (file, factor) in enumerate(zip(files, conversion.factors, strict=True)):
        read = file.extract.rows
        values, code_notes = without_codes(read.values, read.numbers)
        parts.append(_rows_of(file, index, factor * values, zone))
        for note in (*file.extract.notes, *code_notes):
            notes.append(Note(f"{file.name}: {note}", note.kind))
        notes += notes_on("times", _unread_notes(file))
    every_row = _JoinedRows(*map(np.concatenate, zip(*parts, strict=True)))
    merged, overlap_notes = _each_time_once(every_row, step, names)
    _refuse_interleaving(merged, step, names)
    merged = merged.take(np.lexsort((merged.repeat, merged.sequence)))

    notes += notes_on("table", [*conversion.notes, *_name_notes(files)])
    notes += notes_on("times", date_notes)
    notes += notes_on("values", overlap_notes)
    stamps = files[0].extract.rows.stamps
    stamps = stamps if zone is None else stamps._replace(zone=zone)
    rows = Rows(merged.values, merged.line, "line", None, stamps, names[merged.file])
    is_zoned = any(file.reading_of_times.written.times.zoned for file in files)
    clock = read_clock(Times(merged.seconds, "dates", is_zoned), rows.place)
    if clock.calendar == "no year":
        finding = "the files hold successive months of different years, so they make a typical year"
        notes.append(Note(finding, "times"))
    label = files[0].extract.label._replace(unit=conversion.unit)
    return build(label, rows, clock, list(dict.fromkeys(notes)))


def _dated_files(extracts: Sequence[tuple[str, Extract]]) -> tuple[list[_File], list[str]]:
    """Return the files, oldest first, and a note if their dates can be read in two ways."""
    for name, extract in extracts:
        _refuse_unless_dated(name, extract)
    order, notes = _order_of_dates([extract for _, extract in extracts])
    files = []
    for name, extract in extracts:
        in_order = (line for line in extract.time_readings if line.written.order == order)
        files.append(_File(name, extract, next(in_order, extract.time_readings[0])))
    files.sort(key=lambda file: (np.nanmin(file.reading_of_times.written.times.seconds), file.name))
    return files, notes


def _refuse_unless_dated(name: str, extract: Extract) -> None:
    no_dates = InputError(
        f"{name} has no dates with a year, so its place among the files is unknown: set time "
        f"(--time) to its column of dates, or {_ALONE}"
    )
    if not extract.time_readings:
        raise no_dates
    written, clock = extract.time_readings[0]
    if written.times.calendar != "dates" or np.isnan(written.times.seconds).mean() > 0.5:
        raise no_dates
    if clock.calendar == "no year":
        raise InputError(
            f"{name} is a typical year, whose months come from different years, so it has no "
            f"place among other files: {_ALONE}"
        )
    if extract.rows.devices is not None:
        raise InputError(
            f"{name} has rows from several devices, which cannot be matched across files: pick "
            f"one with where (--where), or {_ALONE}"
        )
    if clock.seconds is None and written.times.seconds.size > 1:
        raise InputError(
            f"{name} has dates that do not tell its rows apart: set time (--time) to a column "
            f"that does, or {_ALONE}"
        )


def _order_of_dates(extracts: list[Extract]) -> tuple[str | None, list[str]]:
    """Return whether dates such as 01/02/2024 are day first or month first,
    as all the files allow.
    """
    choices = [
        {str(line.written.order): line for line in extract.time_readings}
        for extract in extracts
        if extract.time_readings[0].written.order
    ]
    orders = sorted(set.intersection(*map(set, choices))) if choices else []
    if not orders:
        return None, []

    def breaks_and_length(order: str) -> tuple[int, float]:
        lines = [choice[order] for choice in choices]
        seconds = np.concatenate([line.written.times.seconds for line in lines])
        return sum(line.clock.breaks for line in lines), np.nanmax(seconds) - np.nanmin(seconds)

    (best, order), *others = sorted((breaks_and_length(order), order) for order in orders)
    if not any(score[0] == best[0] for score, _ in others):
        return order, []
    return order, [
        "the dates can be read day first or month first, so the order that puts them closer "
        "together is taken: give their format, as in time (--time) 'COLUMN=%d/%m/%Y'"
    ]


def _common_zone(files: list[_File]) -> float | None:
    """Return the offset from UTC of the clock that is furthest behind,
    or None if no file gives one.
    """
    zoned = [file for file in files if file.reading_of_times.written.zone is not None]
    plain = [file for file in files if file.reading_of_times.written.zone is None]
    remedy = "so they may be on different clocks: write the times of all the files in one way"
    if zoned and plain:
        raise InputError(
            f"the times in {zoned[0].name} have a zone and those in {plain[0].name} have none, "
            f"{remedy}"
        )
    headed = {file.extract.zone_name: file.name for file in plain if file.extract.zone_name}
    if len(headed) > 1:
        (zone, name), (other_zone, other), *_ = headed.items()
        raise InputError(
            f"the times in {name} are headed {quoted(zone)} and those in {other} "
            f"{quoted(other_zone)}, {remedy}"
        )
    return min((file.reading_of_times.written.zone or 0 for file in zoned), default=None)


def _common_step(files: list[_File]) -> float | None:
    """Return the step of all files that are long enough to show one,
    or None if their rows are uneven.
    """
    long_enough = [file for file in files if file.extract.rows.values.size > 1]
    if not long_enough:
        return None
    first, *others = long_enough
    step = first.reading_of_times.clock.step
    for other in others:
        own = other.reading_of_times.clock.step
        if not math.isclose(own or 0, step or 0, rel_tol=_SAME_STEP):
            raise InputError(
                f"{first.name} has {_pace(step)} but {other.name} has {_pace(own)}, and a trace "
                "has one step: resample the files to the same step, or read each alone"
            )
    return step


def _pace(step: float | None) -> str:
    return f"a row every {duration(step)}" if step else "no regular step"


def _conversion(files: list[_File], request: Request) -> Conversion:
    """Return how to put the files in one unit.

    Only a harvest is converted, and only if it has no forecast, which is read in its unit. Any
    other column must have the same unit in every file.
    """
    labels, names = [file.extract.label for file in files], [file.name for file in files]
    if request.flag != "column":
        require_one_unit(labels, names, "only the harvest's column can be converted")
    elif request.has_forecast:
        require_one_unit(labels, names, "a forecast (--forecast) cannot be converted with them")
    elif not (request.unit or any(label.unit for label in labels)):
        require_one_unit(labels, names, "no conversion between those is known")
    return common_unit(labels, names, request.unit)


def _name_notes(files: list[_File]) -> list[str]:
    """Return a note if the column goes by different names,
    as it may when it is chosen by position.
    """
    by_stem: dict[str, str] = {}
    for file in files:
        name = file.extract.label.name
        stem = name.replace("[", "(").partition("(")[0].strip().casefold()
        by_stem.setdefault(stem, f"{quoted(name)} in {file.name}")
    if len(by_stem) == 1:
        return []
    return [
        f"the column is {listed(list(by_stem.values()), limit=3)}: check that these measure the "
        "same thing"
    ]


def _unread_notes(file: _File) -> list[str]:
    unread = np.isnan(file.reading_of_times.written.times.seconds)
    if not unread.any():
        return []
    return [
        f"{file.name}: the time cannot be read in {counted(int(unread.sum()), 'row')}, the first "
        f"at {file.extract.rows.place(int(unread.argmax()))}; they are kept as slots"
    ]


def _rows_of(file: _File, index: int, values: Array, zone: float | None) -> _JoinedRows:
    """Return a file's rows, oldest first, with their times in the common `zone`."""
    written, clock = file.reading_of_times
    seconds, lines = written.times.seconds, file.extract.rows.numbers
    unread = np.isnan(seconds)
    if unread.any() and clock.seconds is not None:  # the clock has put those between the others
        shifts = (seconds - clock.seconds)[~unread]
        shifts = np.interp(np.arange(seconds.size), np.flatnonzero(~unread), shifts)
        seconds = np.where(unread, clock.seconds + shifts, seconds)
    seconds = seconds + ((zone or 0) - (written.zone or 0))
    if clock.newest_first:
        seconds, values, lines = seconds[::-1], values[::-1], lines[::-1]

    latest = np.maximum.accumulate(seconds)
    sequence = np.where(latest - seconds < HOUR, latest, seconds)
    by_time = np.argsort(seconds, kind="stable")
    repeat = np.empty(seconds.size, np.int64)
    repeat[by_time] = np.arange(seconds.size) - _run_starts(np.diff(seconds[by_time]) == 0)
    return _JoinedRows(seconds, sequence, repeat, values, np.full(seconds.size, index), lines)


def _run_starts(goes_on: np.ndarray) -> np.ndarray:
    """Return the first row of each row's run. `goes_on` says which rows the next one continues."""
    rows = np.arange(goes_on.size + 1)
    return np.maximum.accumulate(np.where(np.append(False, goes_on), 0, rows))


def _each_time_once(
    rows: _JoinedRows, step: float | None, names: np.ndarray
) -> tuple[_JoinedRows, list[str]]:
    """Return the rows by time, without those that another file has too,
    and a note if they disagree.

    The value is that of the earliest file which has one.
    """
    rows = rows.take(np.argsort(rows.seconds, kind="stable"))
    waits = np.diff(rows.seconds)
    is_near = (waits <= _SAME_TIME * (step or 0)) & (np.diff(rows.file) != 0)
    moment = _run_starts((waits == 0) | is_near)
    order = np.lexsort((rows.file, rows.repeat, moment))
    rows, moment = rows.take(order), moment[order]

    is_copy = (np.diff(moment) == 0) & (np.diff(rows.repeat) == 0) & (np.diff(rows.file) != 0)
    group = _run_starts(is_copy)
    firsts = np.flatnonzero(np.append(True, ~is_copy))
    measured_first = np.lexsort((np.isnan(rows.values), group))
    chosen = measured_first[firsts]
    merged = rows.take(firsts)._replace(values=rows.values[chosen])
    return merged, _disagreement_notes(rows, measured_first[group], names)


def _disagreement_notes(rows: _JoinedRows, used: np.ndarray, names: np.ndarray) -> list[str]:
    """Return a note on the rows whose value is not that of the row which is `used`
    in their place.
    """
    sizes = np.abs(rows.values)
    allowed = np.maximum(_SAME_VALUE * sizes, _NEGLIGIBLE_DIFFERENCE * np.nanmax(sizes, initial=0))
    differing = np.flatnonzero(np.abs(rows.values - rows.values[used]) > allowed)
    if not differing.size:
        return []
    kept, dropped = (
        f"{rows.values[row]:.6g} at line {rows.line[row]} of {names[rows.file[row]]}"
        for row in (used[differing[0]], differing[0])
    )
    return [
        f"the files overlap and differ in {counted(differing.size, 'row')}, such as {kept} and "
        f"{dropped}; the file that starts first is used, so check that they are of one site and "
        "one device"
    ]


def _refuse_interleaving(rows: _JoinedRows, step: float | None, names: np.ndarray) -> None:
    """Refuse files that cover the same time with rows at different moments."""
    switches = np.diff(rows.file) != 0
    if step:
        switches &= np.diff(rows.seconds) < _CROWDED * step
    at = np.flatnonzero(switches)
    pairs = np.sort(np.column_stack([rows.file[at], rows.file[at + 1]]))
    pairs, counts = np.unique(pairs, axis=0, return_counts=True)
    if counts.max(initial=0) > 1:  # once is a logger that started again off its beat
        first, second = names[pairs[counts.argmax()]]
        raise InputError(
            f"{first} and {second} overlap, but their rows are at different times, so some "
            "harvest would count twice: cut the overlap from one, or read each alone"
        )
