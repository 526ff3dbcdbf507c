"""The names of the columns, from the rows above the data."""

from dataclasses import dataclass

from lookahead.traces.cells import VALUES, Kind, Row, cell_at, kind_of
from lookahead.traces.timenames import is_time_name
from lookahead.traces.words import is_unit

_DEPTH = 6
"""Names lie at most this many filled rows above the data."""


@dataclass(frozen=True)
class Header:
    names: Row
    """Empty if the table has no header."""
    others: list[Row]
    """The rows of units, groups and the like that come with the names."""
    at: int = -1
    """The index of the row of names."""


def is_numbering(row: Row) -> bool:
    """Whether this is ',0,1,2', the header that pandas writes for columns with no names."""
    return len(row) > 1 and row == ["", *map(str, range(len(row) - 1))]


def find_header(above: list[Row], valued: list[int], width: int, spaced: bool) -> Header:
    """The header among the rows `above` data that have values in the columns `valued`."""
    if len(above) == 1 and is_numbering(above[0]):
        return Header(above[0], [], 0)
    block: dict[int, Row] = {}
    complete = False
    for at in reversed(range(len(above))):
        row = _uncommented(above[at])
        if not any(kind_of(cell) >= Kind.TEXT for cell in row):
            if complete and not row:
                break
            continue
        if block and (row[0].endswith(":") or any(kind_of(cell) in VALUES for cell in row)):
            break
        # With spaces between cells, names can be matched to columns only by counting.
        fits = len(row) == width if spaced else 2 * _covered(row, valued) >= len(valued)
        if fits and (len(row) > 1 or max(valued) == 0) and _is_wording(row):
            block[at] = row
            complete |= _covered(row, valued) == len(valued) and not all(map(is_unit, row))
        elif complete:
            break
        if len(block) == _DEPTH:
            break
    if not block:
        return Header([], [])
    best = max(block, key=lambda at: _merit(block[at], width))
    return Header(block[best], [row for at, row in block.items() if at != best], best)


def _uncommented(row: Row) -> Row:
    if not row or not row[0].startswith(("#", "%", "//")):
        return row
    first = row[0].lstrip("#%/ ")
    return [first or row[0], *row[1:]]


def _covered(row: Row, valued: list[int]) -> int:
    return sum(bool(cell_at(row, index)) for index in valued)


def _is_wording(row: Row) -> bool:
    """Names may be numbers, such as those of sensors, only after a first name that is not."""
    return not any(kind_of(cell) in VALUES for cell in row) or (
        is_time_name(row[0]) or (kind_of(row[0]) == Kind.TEXT and _mostly_words(row))
    )


def _mostly_words(row: Row) -> bool:
    return 2 * sum(kind_of(cell) == Kind.TEXT for cell in row) > len(row)


def _merit(row: Row, width: int) -> int:
    """Names differ from each other, are not units, and do not run past the data."""
    distinct = {cell for cell in row[:width] if kind_of(cell) == Kind.TEXT and not is_unit(cell)}
    timed = any(is_time_name(cell) and not is_unit(cell) for cell in row)
    return len(distinct) + 2 * timed - 2 * (len(row) > width)
