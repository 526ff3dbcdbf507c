"""The names of the columns, from the rows above the data."""

import re
from typing import NamedTuple

from lookahead.traces.text.cells import Kind, Row, cell_at, has_values, is_unit, kind_of
from lookahead.traces.text.names import is_time_name

_DEPTH = 6  # names lie at most this many filled rows above the data
_SETTING = r"(?i)model|channel|source|mode|capture|coupling|probe|.*units?|firmware|note|trigger"


class Header(NamedTuple):
    """names: empty if the table has none. at: their row. others: units, groups and the like."""

    names: Row
    at: int = -1
    others: tuple[Row, ...] = ()


def is_numbering(row: Row) -> bool:
    """Whether this is ',0,1,2', the header that pandas writes for columns with no names."""
    return len(row) > 1 and row == ["", *map(str, range(len(row) - 1))]


def find_header(above: list[Row], kinds: tuple[Kind, ...], spaced: bool) -> Header:
    """The header among the rows `above` data rows whose cells are of these `kinds`."""
    if len(above) == 1 and is_numbering(above[0]):
        return Header(above[0], 0)
    valued = [index for index, kind in enumerate(kinds) if kind >= Kind.NUMBER]
    block: dict[int, Row] = {}
    complete = False  # whether the block has a name for every column of values
    for at in reversed(range(len(above))):
        row = _as_names(above[at], len(kinds), spaced)
        if not any(kind_of(cell) >= Kind.TEXT for cell in row):
            if complete and not row:
                break
            continue
        if len(block) == _DEPTH or (block and (row[0].endswith(":") or has_values(row))):
            break
        covered = sum(bool(cell_at(row, index)) for index in valued)
        # With spaces between cells, names can be matched to columns only by counting.
        fits = len(row) == len(kinds) if spaced else 2 * covered >= len(valued)
        if fits and (len(row) > 1 or valued == [0]) and _is_wording(row):
            if _is_setting(above, at, row):
                break
            block[at] = row
            complete |= covered == len(valued) and not all(map(is_unit, row))
        elif complete:
            break
    if not block:
        return Header([])
    best = max(block, key=lambda at: _merit(block[at], len(kinds)))
    return Header(block[best], best, tuple(row for at, row in block.items() if at != best))


def _as_names(row: Row, width: int, spaced: bool) -> Row:
    """The row without a comment mark, and cut at spaces if only that names each column."""
    if spaced and row[:1] in (["#"], ["%"], ["//"], ["*"]):
        return row[1:]
    row = [re.sub(r"^(#|%|//|\*)[#%/* ]*(?=[^#%/* ])", "", cell) for cell in row[:1]] + row[1:]
    words = row[0].split() if len(row) == 1 else []
    return words if len(words) == width > 1 and not has_values(words) else row


def _is_wording(row: Row) -> bool:
    """Names may be numbers, such as those of sensors, only after a first name that is not."""
    kinds = [kind_of(cell) for cell in row]
    mostly_words = kinds[0] == Kind.TEXT and 2 * kinds.count(Kind.TEXT) > len(row)
    return not has_values(row) or is_time_name(row[0]) or (mostly_words and Kind.TIME not in kinds)


def _is_setting(above: list[Row], at: int, names: Row) -> bool:
    """Whether 'Capture,Fine' or 'Waveform Data' ends a list of settings, and gives no `names`."""
    earlier = [row for row in above[max(0, at - 4) : at] if len(row) == 2]
    in_list = len(names) == 2 and len(earlier) >= 2 and any(map(has_values, earlier))
    has_title = any(len(row) == 1 and kind_of(row[0]) == Kind.TEXT for row in above[at:])
    label = names[0]
    return in_list and not is_time_name(label) and bool(has_title or re.fullmatch(_SETTING, label))


def _merit(row: Row, width: int) -> int:
    """Names differ from each other, are not units, and do not run past the data."""
    distinct = {cell for cell in row[:width] if kind_of(cell) == Kind.TEXT and not is_unit(cell)}
    timed = any(is_time_name(cell) and not is_unit(cell) for cell in row)
    return len(distinct) + 2 * timed - 2 * (len(row) > width)
