"""The names of the columns, from the rows above the data."""

import re
from typing import NamedTuple

from lookahead.traces.text.cells import (
    EMPTY,
    VALUES,
    Kind,
    Row,
    cell_at,
    has_values,
    is_unit,
    kind_of,
)
from lookahead.traces.text.names import is_time_name

_DEPTH = 6  # names lie at most this many filled rows above the data
_COMMENT_MARK = r"^(#|%|//|\*)[#%/* ]*(?=[^#%/* ])"
_SETTING = r"(?i)model|channel|source|mode|capture|coupling|probe|.*units?|firmware|note|trigger"


class Header(NamedTuple):
    """The rows above the data that describe the columns.

    Attributes:
        names: One for each column, or empty if the table has none.
        at: The row of the names.
        others: The rows next to it, which hold units, groups and the like.
    """

    names: Row
    at: int = -1
    others: tuple[Row, ...] = ()


def is_numbering(row: Row) -> bool:
    """Return whether this is ',0,1,2', the header that pandas writes for columns with no names."""
    return len(row) > 1 and row == ["", *map(str, range(len(row) - 1))]


def find_header(above: list[Row], kinds: tuple[Kind, ...], spaced: bool) -> Header:
    """Return the header among the rows `above` data rows whose cells are of these `kinds`.

    `spaced` says that spaces separate the cells.
    """
    if len(above) == 1 and is_numbering(above[0]):
        return Header(above[0], 0)
    block = _header_rows(above, kinds, spaced)
    if not block:
        return Header([])
    best = max(block, key=lambda at: _merit(block[at], len(kinds)))
    return Header(block[best], best, tuple(row for at, row in block.items() if at != best))


def _header_rows(above: list[Row], kinds: tuple[Kind, ...], spaced: bool) -> dict[int, Row]:
    """Return the rows that could name the columns, by their index, from the data upwards."""
    valued = [index for index, kind in enumerate(kinds) if kind in VALUES]
    block: dict[int, Row] = {}
    complete = False  # whether the block has a name for every column of values
    for at in reversed(range(len(above))):
        row = _as_names(above[at], len(kinds), spaced)
        if complete and not row:
            break
        if _is_empty(row):
            continue
        if len(block) == _DEPTH or (block and _is_metadata(row)):
            break
        if not (_lines_up(row, len(kinds), valued, spaced) and _is_wording(row)):
            if complete:
                break
            continue
        if _is_setting(above, at, row):
            break
        block[at] = row
        complete |= _names_every_column(row, valued)
    return block


def _is_empty(row: Row) -> bool:
    return all(kind_of(cell) in EMPTY for cell in row)


def _is_metadata(row: Row) -> bool:
    return row[0].endswith(":") or has_values(row)


def _names_every_column(row: Row, valued: list[int]) -> bool:
    """Return whether a row has a cell above each of the `valued` columns, and is not just units."""
    return all(cell_at(row, index) for index in valued) and not all(map(is_unit, row))


def _lines_up(row: Row, width: int, valued: list[int], spaced: bool) -> bool:
    """Return whether a row has cells above enough of the `valued` columns to be their names."""
    if len(row) == 1 and valued != [0]:  # a title
        return False
    if spaced:  # names can then be matched to columns only by counting
        return len(row) == width
    covered = sum(bool(cell_at(row, index)) for index in valued)
    return 2 * covered >= len(valued)


def _as_names(row: Row, width: int, spaced: bool) -> Row:
    """Return the row without a comment mark, and cut at spaces if only that names each column."""
    if spaced and row[:1] in (["#"], ["%"], ["//"], ["*"]):
        return row[1:]
    row = [re.sub(_COMMENT_MARK, "", cell) for cell in row[:1]] + row[1:]
    words = row[0].split() if len(row) == 1 else []
    return words if len(words) == width > 1 and not has_values(words) else row


def _is_wording(row: Row) -> bool:
    """Return whether a row is words. Names may be numbers only after a first name that is not."""
    kinds = [kind_of(cell) for cell in row]
    mostly_words = kinds[0] == Kind.TEXT and 2 * kinds.count(Kind.TEXT) > len(row)
    return not has_values(row) or is_time_name(row[0]) or (mostly_words and Kind.TIME not in kinds)


def _is_setting(above: list[Row], at: int, names: Row) -> bool:
    """Return whether the supposed `names` in row `at` are the last of a list of settings.

    They are if they name a usual setting, as 'Capture,Fine' does, or if a title such as
    'Waveform Data' follows them.
    """
    earlier = [row for row in above[max(0, at - 4) : at] if len(row) == 2]
    in_list = len(names) == 2 and len(earlier) >= 2 and any(map(has_values, earlier))
    has_title = any(len(row) == 1 and kind_of(row[0]) == Kind.TEXT for row in above[at:])
    label = names[0]
    return in_list and not is_time_name(label) and bool(has_title or re.fullmatch(_SETTING, label))


def _merit(row: Row, width: int) -> int:
    """Score a row as the columns' names.

    Good names differ, are not units, and do not run past the data.
    """
    distinct = {cell for cell in row[:width] if kind_of(cell) == Kind.TEXT and not is_unit(cell)}
    timed = any(is_time_name(cell) and not is_unit(cell) for cell in row)
    return len(distinct) + 2 * timed - 2 * (len(row) > width)
