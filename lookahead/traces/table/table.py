"""`Table`, which every format becomes: lines of text, and a way to cut them into cells."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from lookahead.errors import InputError
from lookahead.traces.table import files
from lookahead.traces.text.cells import Row

HEAD_ROWS = 2000  # the layout of a table is worked out from this many rows at its top
MAX_LINE = 1_000_000
MAX_QUOTED_LINES = 20  # that one cell may run over
_LONGEST_CELL = 100
# Parts the cells of a table that was never text, such as a sheet. No text file keeps it.
INTERNAL = "\x1f"
# A frame needs a name for each column. One that has this in it is left out of the header.
NO_NAME = "\0"

# Three ways to see cells in a line with spaces between them. WORDS cuts at any space but those in
# quotes, before AM or PM, or before a unit in brackets. STAMPS_JOINED also keeps a date with its
# time. ALIGNED cuts only at two spaces or more.
_CLOCK_TIME = r"\d\d?:\d\d[\d:.]*"
WORDS = rf'"[^"]*"|{_CLOCK_TIME} [AaPp][Mm]\b|\S+(?: [\[(][^\s\])]*[\])]\S*)?'
STAMPS_JOINED = rf"\d+[-/.]\w+[-/.]\d+ +{_CLOCK_TIME}(?: [AaPp][Mm]\b|\S*)|{WORDS}"
ALIGNED = r"\S+(?: \S+)*"


@dataclass(frozen=True)
class Dialect:
    """How a line is cut into cells.

    Attributes:
        separator: A mark such as ",", or " " for runs of spaces, or "" if there is only one column.
        cell: The pattern of one cell, which is used only if the separator is " ".
    """

    separator: str
    cell: str = WORDS

    def cut(self, lines: pl.Series) -> pl.Series:
        """Return a list of cells for each line."""
        if self.separator == " ":
            return lines.str.extract_all(self.cell)
        if self.separator in ("", INTERNAL) or not lines.str.contains('"', literal=True).any():
            return lines.str.split(self.separator or INTERNAL)
        mark = re.escape(self.separator)
        cell = rf'( *"(?:[^"]|"")*" *|[^{mark}]*){mark}'
        marked = (lines + self.separator).str.replace_all(cell, "${1}" + INTERNAL)
        return marked.str.strip_suffix(INTERNAL).str.split(INTERNAL)

    def rows(self, lines: Iterable[str]) -> list[Row]:
        cut = self.cut(pl.Series(list(lines), dtype=pl.String))
        return cut.list.eval(_bare(pl.element())).to_list()


def _bare(cells: pl.Expr) -> pl.Expr:
    return cells.str.strip_chars(' \t"').fill_null("")


def head_lines(text: bytes) -> list[str]:
    """Return the first lines of the text. They are taken from its first few megabytes."""
    *lines, last = text[: 4 * MAX_LINE].split(b"\n", HEAD_ROWS)
    if len(lines) < HEAD_ROWS and (len(text) <= 4 * MAX_LINE or not lines):
        lines.append(last)
    if max(map(len, lines)) > MAX_LINE:
        raise InputError(
            f"a line is longer than {MAX_LINE:,} characters: put each slot on its own line"
        )
    return [line.decode(errors="replace") for line in lines]


def _count(text: bytes, mark: str) -> int:
    """Count a mark as `text.count` does, but several times as fast."""
    pieces = np.array_split(np.frombuffer(text, np.uint8), 1 + len(text) // 2**18)
    return sum(int(np.count_nonzero(piece == ord(mark))) for piece in pieces)


class Table:
    """The rows of a text, counted from 0.

    typed: whether the file stored numbers as numbers, so that their decimal mark is a point.
    units: those that the file gives apart from the table, by column name. The key "" holds one
        that is given for no column in particular.
    height: the number of rows.
    head: the cells of the first `HEAD_ROWS` rows.
    """

    def __init__(self, text: bytes, dialect: Dialect, *, typed: bool = False) -> None:
        self.text, self.dialect, self.typed = text, dialect, typed
        self.units: dict[str, str] = {}
        self.height = _count(text, "\n") + (not text.endswith(b"\n"))
        files.check_rows(self.height)
        self._joined: list[int] = []  # for each line that went on from the one before, its row
        if b'"' in text and dialect.separator not in ("", " ", INTERNAL):
            self._join_quoted_lines()
        self.head = dialect.rows(head_lines(self.text)[: self.height])

    def line(self, row: Any) -> Any:
        """Return the line of the file on which a row starts, or the lines for an array of rows."""
        return row + 1 + (np.searchsorted(self._joined, row) if self._joined else 0)

    @cached_property
    def lines(self) -> pl.Series:
        return pl.Series([self.text]).cast(pl.String).str.split("\n").explode()[: self.height]

    def rows(self, places: list[int] | np.ndarray) -> list[Row]:
        return self.dialect.rows(self.lines.gather(places)) if len(places) else []

    def columns(self, indices: Iterable[int], start: int, width: int) -> pl.DataFrame:
        """Return the rows from `start` on, with a column named by each index,
        and "width" for the cell count.
        """
        indices = sorted(set(indices))
        if (tidy := self._tidy_columns(indices, start, width)) is not None:
            return tidy
        cells = pl.col("cells")
        picked = [_bare(cells.list.get(i, null_on_oob=True)).alias(str(i)) for i in indices]
        return pl.concat(
            self.dialect.cut(lines.to_series())
            .to_frame("cells")
            .select(*picked, width=cells.list.len())
            for lines in self.lines[start:].to_frame().iter_slices(100_000)
        )

    def _tidy_columns(self, indices: list[int], start: int, width: int) -> pl.DataFrame | None:
        """Return what `columns` does, from Polars' faster CSV reader,
        if every row has `width` cells.
        """
        mark = self.dialect.separator
        if mark in ("", " ") or len(mark.encode()) > 1 or indices[-1] >= width:
            return None
        offset = 0
        for _ in range(start):
            offset = self.text.index(b"\n", offset) + 1
        # One more column than there should be shows a row that is too long.
        names = mark.join(map(str, range(width + 1))).encode()
        body = b"\n".join([names, memoryview(self.text)[offset:]])
        if _count(body, mark) != width + (self.height - start) * (width - 1):
            return None
        try:
            frame = pl.read_csv(body, separator=mark, columns=[*indices, width], infer_schema=False)
        except pl.exceptions.PolarsError:
            return None
        if frame.height != self.height - start or frame[str(width)].count():
            return None
        padded = any(pad in body for pad in (b'"', b"\t", b" ") if pad != mark.encode())
        cells = pl.exclude(str(width))
        return frame.select(_bare(cells) if padded else cells.fill_null(""), width=pl.lit(width))

    def _join_quoted_lines(self) -> None:
        """Put a row with a line break inside quotes on one line. A stray quote joins nothing."""
        odd = (self.lines.str.count_matches('"', literal=True) % 2 == 1).arg_true().to_list()
        if len(odd) < 2:
            return
        lines, mark = self.lines.to_list(), self.dialect.separator
        for first, last in pairwise(odd):
            if lines[first] is None or last - first >= MAX_QUOTED_LINES:
                continue
            # Two whole rows with a stray quote each would have as many separators as each other.
            has_fewer_cells = lines[last].count(mark) < max(lines[first].count(mark), 1)
            starts_by_closing = lines[last].partition(mark)[0].endswith('"')
            if has_fewer_cells or (starts_by_closing and not lines[first].endswith('"')):
                self._joined += [first - len(self._joined)] * (last - first)
                joined = " ".join(lines[first : last + 1])
                lines[first : last + 1] = [joined] + [None] * (last - first)
        self.text = "\n".join(line for line in lines if line is not None).encode()
        self.height -= len(self._joined)
        del self.lines


class NamedTables(NamedTuple):
    """The tables of a format that can hold several. `noun` is what a message calls one of them."""

    noun: str
    tables: Iterable[tuple[str, Table]]


def frame_table(frame: pl.LazyFrame) -> Table:
    """Return a frame written out as text, so that the same rules serve every format."""
    names = ("" if NO_NAME in name else " ".join(name.split()) for name in frame.collect_schema())
    cells = pl.all().cast(pl.String).str.head(_LONGEST_CELL).str.replace_all(r"[\x00-\x1f]", " ")
    line = pl.concat_str(cells.fill_null("null"), separator=INTERNAL)
    size = frame.select(line.str.len_bytes().cast(pl.Int64).sum()).collect().item()
    files.check_size(size, "holds")
    body = frame.select(line.str.join("\n")).collect().item()
    return Table(f"{INTERNAL.join(names)}\n{body}".encode(), Dialect(INTERNAL), typed=True)
