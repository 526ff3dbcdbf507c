"""Decide which rows under the header are slots. No row with a reading is left out without a note.

A total, a repeated header or text among the rows is left out, with a warning that gives its line. A
second table, or a row with too many cells, is refused. An empty line between values is a missing
value in a table of one column, and is no slot in a wider one.
"""

import re
from enum import IntEnum

import numpy as np
import polars as pl

from lookahead._support.text import counted, quoted
from lookahead.errors import InputError
from lookahead.traces.columns.numbers import is_text, rough_numbers
from lookahead.traces.table.layout import NO_ROWS, Layout
from lookahead.traces.table.table import HEAD_ROWS, Table
from lookahead.traces.text.cells import (
    COMMENT,
    SUMMARY,
    VALUES,
    Kind,
    Row,
    cell_at,
    has_values,
    is_comment,
    is_summary,
    kind_of,
    trimmed,
)

# More doubtful rows than this at the end are data whose times have failed, and not a footer.
_FOOTER_ROWS = 20
_MOST_LETTERS_IN_STAMP = 4  # in a cell that is still taken for a spoilt time


class Role(IntEnum):
    """The part that a row under the header plays, such as a slot or a comment."""

    SLOT = 0
    EMPTY = 1
    REPEAT = 2  # a copy of a row from above the data
    REMARK = 3  # words with no reading
    SUMMARY = 4  # a total or a setting, with a number
    DOUBTFUL = 5  # a slot if data follow it, and otherwise part of the footer
    HEADER = 6  # names other than those at the top


class Body:
    """The rows from the layout's start on, for reading the column `index`.

    `time_columns` are the columns that tell the time. After `find_slots`, `notes` says what was
    left out, and `cut_short` whether the file ends in the middle of the last value.
    """

    def __init__(self, table: Table, layout: Layout, index: int, time_columns: list[int]) -> None:
        self.table, self.layout, self.index, self.time_columns = table, layout, index, time_columns
        self.notes: list[str] = []
        self.cut_short = False
        self.blank_is_slot = len(layout.kinds) == 1 and not layout.double_spaced
        # A first column of names, such as those of sites, is no sign of a footer.
        self.labels = set(layout.cells(0)) if layout.kinds[0] == Kind.TEXT else set()
        self.sums_are_labels = 2 * sum(map(is_summary, self.labels)) > len(self.labels)
        self.settings = {row[0] for row in layout.above if kind_of(row[0]) == Kind.TEXT}

    def find_slots(self, frame: pl.DataFrame, timed: np.ndarray) -> np.ndarray:
        """Return which rows are slots. `timed` says which have a time that can be read.

        Ordinary rows are told a column at a time, for speed. The odd ones are judged one by one.
        """
        odd = (frame["width"] != self.layout.width).to_numpy()
        if self.time_columns:
            odd = odd | ~timed
        else:
            value, first = frame[str(self.index)], frame["0"]
            suspect = first.str.contains(f"{COMMENT}|{SUMMARY}") if self.labels else is_text(first)
            odd = odd | (suspect | is_text(value) | (value == "")).to_numpy()
        places = np.flatnonzero(odd)
        rows = dict(zip(places.tolist(), self.table.rows(places + self.layout.start), strict=True))
        roles = np.zeros(frame.height, np.int8)
        roles[places] = [self._role(place, row, timed[place]) for place, row in rows.items()]
        keep = self._keep(roles)
        slots = {place: row for place, row in rows.items() if roles[place] == Role.SLOT}
        self._check_widths(slots, last=last_true(keep))
        return keep

    def _role(self, place: int, raw: Row, timed: bool) -> Role:
        row = trimmed(raw)
        if not row:
            return self._role_of_blank(place)
        if row in self.layout.above:
            return Role.REPEAT
        if timed:
            return Role.SLOT
        label = next(cell for cell in row if cell)
        kinds = [kind_of(cell) for cell in row]
        if is_comment(label):
            return Role.REMARK
        is_names = len(set(row)) >= max(len(self.layout.kinds), 2) and set(kinds) == {Kind.TEXT}
        if is_names and label not in self.labels:
            return Role.HEADER
        is_total = is_summary(label) and not self.sums_are_labels
        if is_total or label in self.settings:
            return Role.SUMMARY if Kind.NUMBER in kinds else Role.REMARK
        if self.time_columns:
            return _with_spoilt_time(cell_at(row, self.time_columns[0]), cell_at(row, self.index))
        if label in self.labels or kinds[0] != Kind.TEXT:
            return Role.SLOT
        return self._role_of_worded(row, kinds, width=len(raw))

    def _role_of_blank(self, place: int) -> Role:
        """Return the role of a blank line.

        In a table of one column, it may be a slot with no value.
        """
        if not self.blank_is_slot:
            return Role.EMPTY
        is_quoted = '"' in self.table.lines[self.layout.start + int(place)]
        return Role.SLOT if is_quoted else Role.DOUBTFUL

    def _role_of_worded(self, row: Row, kinds: list[Kind], width: int) -> Role:
        """Return the role of a row that starts with unknown words, in a table that has no times."""
        if has_values(row):
            words_are_expected = self.index == 0 or bool(self.labels)
            return Role.SLOT if words_are_expected else Role.DOUBTFUL
        is_only_column = len(self.layout.kinds) == 1
        may_be_new_label = bool(self.labels) and width == self.layout.width
        if is_only_column or may_be_new_label or Kind.MISSING in kinds:
            return Role.DOUBTFUL
        return Role.REMARK

    def _keep(self, roles: np.ndarray) -> np.ndarray:
        """Return the slots, and the doubtful rows that lie among them."""
        slot, doubtful = roles == Role.SLOT, roles == Role.DOUBTFUL
        if slot.all():
            return slot
        if not slot.any():
            raise InputError(NO_ROWS)
        end = last_true(slot) + 1
        if not self.blank_is_slot and doubtful[end:].sum() > _FOOTER_ROWS:
            end = last_true(doubtful) + 1
        inside = np.arange(len(roles)) < end
        if (headers := inside & (roles == Role.HEADER)).any():
            raise InputError(
                f"a second table with other names starts on {self._first(headers)}: "
                "put each table in its own file"
            )
        footer, words = ~inside & doubtful, ~inside & (roles == Role.REMARK)
        if self.blank_is_slot:
            footer &= (self.table.lines[self.layout.start :].str.strip_chars() != "").to_numpy()
        if words.sum() > max(_FOOTER_ROWS, 10 * slot.sum()):
            raise InputError(
                f"most lines, from {self._first(words)} on, have no number in a cell of its own: "
                "save the data as CSV, with a row for each slot"
            )
        footer |= words & (words.sum() > _FOOTER_ROWS)  # too long to pass for a legend
        self._note_left_out(roles, inside, footer)
        return slot | (doubtful & inside)

    def _note_left_out(self, roles: np.ndarray, inside: np.ndarray, footer: np.ndarray) -> None:
        left_out = [
            (roles == Role.SUMMARY, "row", "of totals or settings"),
            (inside & (roles == Role.REPEAT), "repeated header line", "among the data"),
            (inside & (roles == Role.REMARK), "line", "of text among the data"),
            (footer, "line", "after the data, as a footer or a row cut short"),
        ]
        if not self.time_columns and not self.layout.double_spaced:
            left_out.append((inside & (roles == Role.EMPTY), "empty row", "among the data"))
        for rows, noun, what in left_out:
            if count := int(rows.sum()):
                where = f"{'the first on' if count > 1 else 'on'} {self._first(rows)}"
                self.notes.append(f"left out {counted(count, noun)} {what}, {where}")

    def _line(self, place: int) -> int:
        return self.table.line(self.layout.start + place)

    def _first(self, chosen: np.ndarray) -> str:
        """Return the line and the text of the first chosen row."""
        place = int(chosen.argmax())
        text = " ".join(trimmed(self.table.rows([self.layout.start + place])[0]))
        return f"line {self._line(place)}" + (f" ({quoted(text)})" if text else "")

    def _check_widths(self, slots: dict[int, Row], last: int) -> None:
        """Refuse or note the slots whose number of cells puts the harvest's position in doubt."""
        kinds, short = self.layout.kinds, []
        last_valued = max(i for i, kind in enumerate(kinds) if kind in VALUES)
        needed = min(self.layout.width, last_valued + 1)
        # A row that ends before the harvest, with nothing after its times, just has no reading.
        harmless = min(self.index, max(self.time_columns, default=-1) + 1)
        for place, raw in slots.items():
            row = trimmed(raw)
            if len(row) > len(kinds):
                self._check_long_row(place, row)
            elif harmless < len(raw) < needed:
                short.append(place)
        self._check_short_rows(short, slots, last)

    def _check_long_row(self, place: int, row: Row) -> None:
        """Refuse extra cells, unless they are a remark at the end,
        which cannot move the harvest.
        """
        kinds = self.layout.kinds
        is_remark = kinds[-1] in VALUES and kind_of(row[len(kinds)]) == Kind.TEXT
        if not is_remark or Kind.TEXT in kinds[: self.index]:
            self._refuse_layout(place, "more")
            raise InputError(
                f"line {self._line(place)} has {len(row)} cells where the table has "
                f"{len(kinds)}, so a number or a name may hold the separator: put such "
                "cells in quotes, or mend the line"
            )

    def _refuse_layout(self, place: int, more_or_fewer: str) -> None:
        """Refuse a table whose rows have too many or too few cells by design, and not by a slip."""
        lengths = self.table.lines[self.layout.start :].head(HEAD_ROWS).str.len_chars()
        widths = np.array([len(row) for row in self.table.head[self.layout.start :]])
        if (
            widths.size > 8
            and np.mean((widths[2:] == widths[:-2]) & (widths[2:] != widths[1:-1])) > 0.9
        ):
            raise InputError(
                "the lines have two lengths in turn, and records of two lines are not read: join "
                "each pair into one line"
            )
        if lengths.filter(lengths > 0).n_unique() == 1 and self.table.dialect.separator == " ":
            raise InputError(
                f"line {self._line(place)} has {more_or_fewer} cells than the others, as the "
                "columns have fixed widths and some touch or are blank. Columns that touch are not "
                "read: save the data as CSV"
            )

    def _check_short_rows(self, short: list[int], slots: dict[int, Row], last: int) -> None:
        if short and short[-1] == last:
            self.cut_short = len(slots[short.pop()]) == self.index + 1
            fate = ", so its value counts as missing" if self.cut_short else ""
            self.notes.append(f"the last row, on line {self._line(last)}, is cut short{fate}")
        if short and self.table.dialect.separator == " ":
            self._refuse_layout(short[0], "fewer")
            raise InputError(
                f"line {self._line(short[0])} has fewer cells than the others, and spaces do not "
                "show which is absent: write NaN in its place"
            )
        if short:
            self.notes.append(
                f"too few cells in {counted(len(short), 'row')}, the first on line "
                f"{self._line(short[0])}; the last cells are taken to be the absent ones"
            )


def last_true(chosen: np.ndarray) -> int:
    """Return the index of the last row that is chosen."""
    return chosen.size - 1 - int(chosen[::-1].argmax())


def _with_spoilt_time(time: str, value: str) -> Role:
    """Return the role of a row whose time cannot be read, from its cells of time and of harvest."""
    if kind_of(value) == Kind.NUMBER:
        worded = kind_of(time) == Kind.TEXT and not time[0].isdigit()
        return Role.DOUBTFUL if worded or not time else Role.SLOT
    spoilt = time[:1].isdigit() and sum(map(str.isalpha, time)) <= _MOST_LETTERS_IN_STAMP
    return Role.DOUBTFUL if spoilt or kind_of(value) == Kind.MISSING else Role.REMARK


def check_header(table: Table, layout: Layout, index: int, decimal: str | None) -> list[str]:
    """Refuse, or return a note on, a header that does not agree with the rows under it."""
    names, width = layout.header.names, len(layout.kinds)
    is_from_pandas = names == ["", "0"]  # what it writes above a Series with no name
    if kind_of(layout.name(index)) == Kind.NUMBER and not is_from_pandas:
        return [f"the number {quoted(layout.name(index))} is taken as the column's name"]
    if not names and _may_be_names(layout.sample):
        return [
            f"line {table.line(layout.start)} has only whole numbers, unlike the rows under it; it "
            "is kept as a slot, so if it is a header, put a letter in each name"
        ]
    if not names or len(names) >= width:
        return []
    cause = f"the header has {len(names)} names but the rows have {width} cells"
    fractions = all(re.fullmatch(r"[\d.]*", cell) for cell in layout.cells(width - 1))
    if table.dialect.separator == "," and fractions and decimal != ".":
        wide = (i for i, row in enumerate(table.head) if len(trimmed(row)) > len(names))
        line = table.line(next(i for i in wide if i >= layout.start))
        raise InputError(
            f"{cause}, first on line {line}, so commas may also lie inside numbers: save the file "
            "with semicolons or quotes, or set decimal (--decimal) to '.' if every comma separates "
            "cells"
        )
    return [
        f"{cause}; the names are matched to the first {len(names)}, so if it is the first column "
        "that has none, set column (--column) to a position"
    ]


def _may_be_names(rows: list[Row]) -> bool:
    """Return whether the first row is whole numbers, such as years or sensors, unlike the rest.

    Such a row may be a header. It is kept as a slot, with a warning.
    """
    first, *rest = rows
    if len(rest) < 2 or not all(map(str.isdecimal, first)):
        return False
    columns = [[cell_at(row, index) for row in rest] for index in range(len(first))]
    above_decimals = any(all({".", ","} & set(cell or ".") for cell in cells) for cells in columns)
    names = rough_numbers(first)
    numbered = len(first) > 2 and set(np.diff(names)) == {1}
    largest = np.array([np.nanmax([0, *rough_numbers(cells)]) for cells in columns])
    far_larger = len(rest) > 5 and bool(np.mean(names > 5 * largest) > 0.5)
    return above_decimals or numbered or far_larger
