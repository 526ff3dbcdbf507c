"""One pass down a table: the harvest column and the times, with every row accounted for.

Ordinary rows are converted a block at a time. Only the others are looked at one by one.
"""

from dataclasses import dataclass

import numpy as np

from lookahead.errors import InputError
from lookahead.traces.cells import VALUES, Block, Kind, Row, Table, column_of, kind_of, trimmed
from lookahead.traces.layout import Layout
from lookahead.traces.messages import counted, quoted
from lookahead.traces.numerals import ABSENT, GARBLED, WORD, NumberReader, Tags, number_form
from lookahead.traces.roles import Judge, Role
from lookahead.traces.shapes import Index, Mask, by_shape
from lookahead.traces.stamps import Fields
from lookahead.traces.timing import Timing
from lookahead.validate import Array

MAX_ROWS = 50_000_000

_FOOTER_ROWS = 20
"""More doubtful rows than this at the end are data whose times have failed, not a footer."""


@dataclass(frozen=True)
class Body:
    """The slots of a table, in the order of the file."""

    values: Array
    lines: Index
    fields: Fields | None
    notes: list[str]


class BodyReader:
    """Reads the column `index` of one table."""

    def __init__(self, table: Table, layout: Layout, index: int, timing: Timing) -> None:
        self._table, self._layout, self._index, self._timing = table, layout, index, timing
        key = min(timing.parts.values(), default=None)
        self._judge = Judge(layout, index, key, table.separator == "")
        self._numbers = NumberReader()
        self._reach = 1 + max(i for i, kind in enumerate(layout.kinds) if kind in VALUES)
        self._parts: dict[str, list[np.ndarray]] = {}
        self._texts: dict[int, str] = {}
        self._short: list[int] = []
        self._misfit: tuple[int, int] | None = None
        self._cut = 0

    def read(self, decimal: str | None) -> Body:
        count = 0
        for block in self._table.blocks:
            skip = int(np.searchsorted(block.lines, self._layout.first_line))
            count += len(block.rows) - skip
            if count > MAX_ROWS:
                raise InputError(f"the file is past the limit of {MAX_ROWS:,} rows: split it")
            if skip < len(block.rows):
                self._add(Block(block.rows[skip:], block.lines[skip:]))
        roles, lines = self._joined("roles"), self._joined("lines")
        values, tags = self._joined("values"), self._joined("tags")
        keep, notes = self._slots(roles, lines)
        values, tags, lines = values[keep], tags[keep], lines[keep]
        notes += self._check_widths(values, lines)
        marks = self._layout.decimal_marks()
        self._numbers.settle(values, tags, decimal, marks, self._table.separator or "")
        notes += self._check_unread(tags)
        fields = None
        if self._timing.parts:
            date, loose, seconds = (self._joined(name) for name in ("date", "loose", "seconds"))
            fields = Fields(date[:, keep], loose[keep], seconds[keep])
        return Body(values, lines, fields, notes)

    def _store(self, **arrays: np.ndarray) -> None:
        for name, array in arrays.items():
            self._parts.setdefault(name, []).append(array)

    def _joined(self, name: str) -> np.ndarray:
        return np.concatenate(self._parts.pop(name), axis=-1)

    def _add(self, block: Block) -> None:
        rows, lines = block.rows, block.lines
        cells = column_of(rows, self._index)
        odd = np.fromiter(map(len, rows), np.intp, len(rows)) != self._layout.cells
        timed = np.zeros(len(rows), bool)
        if self._timing.parts:
            fields = self._timing.read(rows)
            self._store(date=fields.date, loose=fields.loose, seconds=fields.seconds)
            timed = ~np.isnan(fields.seconds)
            odd |= ~timed
        else:
            for shape, at, _ in by_shape(cells):
                odd[at] |= number_form(shape) is None
            for shape, at, _ in by_shape(column_of(rows, 0) if self._index else []):
                odd[at] |= self._judge.is_suspect(shape)
        roles = np.zeros(len(rows), np.int8)
        for i in np.flatnonzero(odd).tolist():
            roles[i] = role = self._judge.role(rows[i], timed[i])
            if role == Role.SLOT:
                self._measure(rows[i], int(lines[i]))
                continue
            if text := "" if len(self._texts) > 10_000 else " ".join(trimmed(rows[i])):
                self._texts[int(lines[i])] = text[:100]
            if role != Role.DOUBTFUL:
                cells[i] = ""
        values, tags = self._numbers.read(cells, lines)
        self._store(values=values, tags=tags, roles=roles, lines=lines)

    def _measure(self, raw: Row, line: int) -> None:
        """Remember a slot whose number of cells puts the harvest's position in doubt."""
        layout = self._layout
        row, width = trimmed(raw), len(layout.kinds)
        if len(row) > width:
            remark = layout.kinds[-1] in VALUES and kind_of(row[width]) == Kind.TEXT
            if not remark or Kind.TEXT in layout.kinds[: self._index]:
                self._misfit = self._misfit or (line, len(row))
        elif len(raw) < min(self._reach, layout.cells):
            only_times = len(raw) <= 1 + max(self._timing.parts.values(), default=-1)
            if len(raw) == self._index + 1:
                self._cut = line
            if not only_times or len(raw) > self._index:
                self._short.append(line)

    def _slots(self, roles: Tags, lines: Index) -> tuple[Mask, list[str]]:
        """Which rows are slots, and notes on those that are not."""
        keep, doubtful = roles == Role.SLOT, roles == Role.DOUBTFUL
        if not keep.any():
            raise InputError("no rows of numbers were found: give a table with a row for each slot")
        end = len(keep) - int(keep[::-1].argmax())
        if not self._layout.blank_is_slot and doubtful[end:].sum() > _FOOTER_ROWS:
            end = len(keep) - int(doubtful[::-1].argmax())
        inside = np.arange(len(keep)) < end
        if (headers := inside & (roles == Role.HEADER)).any():
            raise InputError(
                f"a second table with other names starts on {self._show(lines[headers.argmax()])}: "
                "put each table in its own file"
            )
        footer = doubtful & ~inside
        if self._layout.blank_is_slot:
            footer &= np.isin(lines, list(self._texts))
        words = ~inside & (roles == Role.REMARK)
        if words.sum() > _FOOTER_ROWS:  # too long to pass for a legend without a word
            footer |= words
            if words.sum() > 10 * keep.sum():
                raise InputError(
                    f"most lines, from {self._show(lines[words.argmax()])} on, hold no numbers "
                    "that stand apart: save the data as CSV, one row a slot"
                )
        kinds = [
            (roles == Role.SUMMARY, "row", "of totals or settings"),
            (inside & (roles == Role.REPEAT), "repeated header line", "among the data"),
            (inside & (roles == Role.REMARK), "line", "of text among the data"),
            (footer, "line", "after the data, as a footer or a row cut short"),
        ]
        if not self._timing.parts and not self._layout.double_spaced:
            kinds.append((inside & (roles == Role.EMPTY), "empty row", "among the data"))
        notes = [
            f"left out {counted(int(rows.sum()), noun)} {what}, "
            f"{'the first ' * int(rows.sum() > 1)}on {self._show(lines[rows.argmax()])}"
            for rows, noun, what in kinds
            if rows.any()
        ]
        return keep | (doubtful & inside), notes

    def _show(self, line: int) -> str:
        text = self._texts.get(int(line))
        return f"line {line}" + (f" ({quoted(text)})" if text else "")

    def _check_widths(self, values: Array, lines: Index) -> list[str]:
        if self._misfit:
            raise InputError(
                f"line {self._misfit[0]} has {self._misfit[1]} cells where the table has "
                f"{len(self._layout.kinds)}, so a number or a name may hold the separator: "
                "put such cells in quotes, or mend the line"
            )
        notes, short = [], self._short
        if short and short[-1] == lines[-1]:
            note = f"the last row, on line {short.pop()}, is cut short"
            if self._cut == lines[-1]:
                values[-1] = np.nan
                note += ", so its value counts as missing"
            notes.append(note)
        if short and self._table.separator == " ":
            raise InputError(
                f"line {short[0]} has fewer cells than the others, and spaces do not show which "
                "is absent: write NaN in its place"
            )
        if short:
            notes.append(
                f"too few cells in {counted(len(short), 'row')}, the first on line {short[0]}; "
                "the last cells are taken to be the absent ones"
            )
        return notes

    def _check_unread(self, tags: Tags) -> list[str]:
        unread, example = tags >= WORD, self._numbers.unread
        if not np.any(tags < ABSENT):
            raise InputError(
                f"column {self._index + 1} holds no numbers"
                + (f", only text such as {example}" if example else "")
                + ": set column (--column) to another"
            )
        if not unread.any():
            return []
        count = counted(int(unread.sum()), "cell")
        if np.sum(tags == GARBLED) > max(1, len(tags) / 10):
            raise InputError(
                f"{count} of column {self._index + 1} cannot be read as numbers, such as "
                f"{example}: mend them, or set column (--column) to another"
            )
        return [f"no number can be read in {count}, such as {example}; these count as missing"]
