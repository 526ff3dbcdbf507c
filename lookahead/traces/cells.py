"""Rows of text cells, whatever file they came from, and what kind of thing a cell holds."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

from lookahead.traces.numerals import number_form
from lookahead.traces.shapes import Index, shape_of
from lookahead.traces.stamps import stamp_plan
from lookahead.traces.words import is_missing

Row = list[str]

HEAD_ROWS = 2000
"""The layout of a table is worked out from this many rows at its top."""


class Kind(IntEnum):
    BLANK = 0
    MISSING = 1
    TEXT = 2
    NUMBER = 3
    TIME = 4


VALUES = (Kind.NUMBER, Kind.TIME)


@dataclass(frozen=True)
class Block:
    """Consecutive rows, and the line on which each starts. No cell holds a line break."""

    rows: list[Row]
    lines: Index


@dataclass(frozen=True)
class Table:
    """A table that can be read once, from top to bottom."""

    head: Block
    blocks: Iterator[Block]
    """Every row, those of `head` included."""
    separator: str | None
    """' ' for runs of spaces, '' for a single column, None for a workbook."""
    whole: bool
    """Whether `head` is all there is."""


@lru_cache(maxsize=4096)
def _kind_of_shape(shape: str) -> Kind:
    if not shape:
        return Kind.BLANK
    if number_form(shape):
        return Kind.NUMBER
    if is_missing(shape):
        return Kind.MISSING
    return Kind.TIME if stamp_plan(shape) else Kind.TEXT


def kind_of(cell: str) -> Kind:
    return _kind_of_shape(shape_of(cell.strip()))


def trimmed(row: Row) -> Row:
    """The row without padding in its cells or empty cells at its end."""
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def cell_at(row: Row, index: int) -> str:
    return row[index] if index < len(row) else ""


def column_of(rows: list[Row], index: int) -> list[str]:
    """One cell of each row, empty where the row is too short."""
    try:
        return [row[index] for row in rows]
    except IndexError:
        return [cell_at(row, index) for row in rows]
