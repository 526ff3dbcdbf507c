"""Where the data start, and what each column holds, judged from the top of a table."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from lookahead._support.text import counted
from lookahead.errors import InputError
from lookahead.traces.table import epw
from lookahead.traces.table.header import Header, find_header, is_numbering
from lookahead.traces.table.table import Table, head_lines
from lookahead.traces.text.cells import (
    EMPTY,
    Kind,
    Row,
    cell_at,
    has_values,
    is_comment,
    is_summary,
    kind_of,
    trimmed,
)
from lookahead.traces.text.names import is_counter_name, is_time_name

Pattern = tuple[Kind, ...]  # the kind of each cell in a row

NO_ROWS = "no rows of numbers were found: give a table with a row for each slot"


@dataclass(frozen=True)
class Layout:
    """Where the data lie in a table.

    Attributes:
        start: The row at which the data start, and `above` the rows before it.
        sample: The data rows in the table's head.
        kinds: What each column mostly holds.
        width: The usual number of cells in a row, empty ones at the end included.
        double_spaced: Whether an empty line follows every row.
        notes: Warnings on rows that were left out above the data.
    """

    start: int
    header: Header
    above: list[Row]
    sample: list[Row]
    kinds: list[Kind]
    width: int
    double_spaced: bool
    is_epw: bool
    notes: list[str]

    @property
    def numeric(self) -> list[int]:
        """The columns that hold numbers."""
        return [index for index, kind in enumerate(self.kinds) if kind == Kind.NUMBER]

    def name(self, index: int) -> str:
        return cell_at(self.header.names, index)

    def cells(self, index: int) -> list[str]:
        return [cell_at(row, index) for row in self.sample]


def find_layout(table: Table) -> Layout:
    """Find the usual pattern of a data row, then the header above such rows, then the first row."""
    rows = [trimmed(row) if row[-1:] == [""] else row for row in table.head]
    patterns = [tuple(map(kind_of, row)) for row in rows]
    after_epw = epw.data_start(rows)
    if after_epw:
        usual, typical = _typical_rows(rows, patterns, top=after_epw)
        header, first = _epw_header(at=after_epw - 1), typical[0]
    else:
        usual, typical = _typical_rows(rows, patterns, top=1 if is_numbering(rows[0]) else 0)
        header, first = _header(table, rows, usual, typical)
    if header.names:
        start = _start_under_header(rows, usual, header, first)
    else:
        start = _start_with_no_header(rows, usual, first, spaced=table.dialect.separator == " ")

    data = [
        i
        for i in range(start, len(rows))
        if patterns[i] == usual or (has_values(rows[i]) and _is_data(rows[i], usual))
    ]
    sample = [rows[i] for i in data]
    width = Counter(len(table.head[i]) for i in data).most_common(1)[0][0]
    skipped = [i for i in typical if i < start and usual[0] != Kind.TEXT]
    if start and not header.names and set(patterns[start - 1]) == {Kind.NUMBER}:
        skipped = sorted({*skipped, start - 1})
    return Layout(
        start=start,
        header=header,
        above=[row for row in rows[:start] if row],
        sample=sample,
        kinds=_column_kinds(sample, header, width),
        width=width,
        double_spaced=len(data) > 2 and not any(rows[i + 1] for i in data[:-1]),
        is_epw=bool(after_epw),
        notes=_skipped_notes(table, skipped),
    )


def _skipped_notes(table: Table, skipped: list[int]) -> list[str]:
    if not skipped:
        return []
    return [
        f"left out {counted(len(skipped), 'row')} with numbers above the data, "
        f"the first on line {table.line(skipped[0])}"
    ]


def _typical_rows(rows: list[Row], patterns: list[Pattern], top: int) -> tuple[Pattern, list[int]]:
    """Return the pattern whose rows, from `top` on, hold the most values,
    and those rows' indices.
    """
    weights = Counter[Pattern]()
    places: dict[Pattern, list[int]] = {}
    for i in range(top, len(rows)):
        pattern = patterns[i]
        values = pattern.count(Kind.NUMBER) + 2 * pattern.count(Kind.TIME)
        if values and (trust := _trust(rows[i], pattern)):
            weights[pattern] += values * trust
            places.setdefault(pattern, []).append(i)
    if not weights:
        raise InputError(NO_ROWS)
    usual = max(reversed(weights), key=weights.__getitem__)
    return usual, places[usual]


def _trust(row: Row, pattern: Pattern) -> int:
    """Score how surely a row with values is data, from 0 to 100.

    Without this, rows such as 'Latitude, 45' could outnumber the data of a short file.
    """
    if pattern[0] != Kind.TEXT:
        return 100
    if _is_comment_or_key(row[0]):
        return 0
    if is_summary(row[0]):
        return 1
    return 10 if len(row) <= 3 else 100


def _is_comment_or_key(cell: str) -> bool:
    return is_comment(cell) or cell.endswith(":")


def _epw_header(at: int) -> Header:
    names = [field.name for field in epw.FIELDS]
    short_names = [field.short_name for field in epw.FIELDS]
    return Header(names, at, (short_names,))


def _header(
    table: Table, rows: list[Row], usual: Pattern, typical: list[int]
) -> tuple[Header, int]:
    """Return the header, and the first typical row under it."""
    first = _first_after_metadata(rows, usual, typical)
    while first and _is_null_row(rows[first - 1], usual):
        first -= 1
    above, separator = rows[:first], table.dialect.separator
    if above and _skips_row_names(table, above[-1], rows[first:], first):
        above[-1] = ["", *above[-1]]
    return find_header(above, usual, separator == " "), first


def _first_after_metadata(rows: list[Row], usual: Pattern, typical: list[int]) -> int:
    """Return the first of the `typical` rows that is not metadata with the same pattern
    as the data.

    Such metadata is followed by a new row of names, with most of the typical rows under that.
    """
    first = typical[0]
    nothing_above = not any(rows[:first])
    first_half = typical[: (len(typical) + 1) // 2]
    for before, after in pairwise(first_half):
        between = rows[before + 1 : after]
        has_new_names = any(_is_names(row, usual) and row not in rows[:before] for row in between)
        is_lone_row = before == typical[0] and len(typical) > 8
        if has_new_names and (usual[0] == Kind.TEXT or is_lone_row or nothing_above):
            first = after
    return first


def _is_names(row: Row, usual: Pattern) -> bool:
    is_wide_enough = len(row) >= len(usual) > 1
    return is_wide_enough and not has_values(row) and kind_of(row[-1]) == Kind.TEXT


def _is_null_row(row: Row, usual: Pattern) -> bool:
    """Return whether a row has a stamp of some form, and nothing in the columns of numbers."""
    if not 1 < len(row) <= len(usual):
        return False
    stamp = row[0]
    if kind_of(stamp) != usual[0] or is_comment(stamp) or sum(map(str.isdigit, stamp)) < 2:
        return False
    numbers = [cell_at(row, i) for i, kind in enumerate(usual) if kind == Kind.NUMBER]
    return all(kind_of(cell) in EMPTY for cell in numbers)


def _skips_row_names(table: Table, names: Row, rows: list[Row], first: int) -> bool:
    """Return whether the rows, from the `first`,
    start with a name that the header leaves out, as in R.
    """
    rows = [row for row in rows if row]
    labels = [row[0] for row in rows]
    if not names or {len(row) for row in rows} != {len(names) + 1} or len(set(labels)) < len(rows):
        return False
    starts_with_time, then_time = (kind_of(cell) == Kind.TIME for cell in rows[0][:2])
    if then_time:
        return not starts_with_time and not is_counter_name(names[0])
    if is_counter_name(names[0]) or is_time_name(names[0]):
        return False
    are_quoted = all(line[:1] == '"' for line in head_lines(table.text)[first - 1 : first + 1])
    are_numbered = labels == [str(number) for number in range(1, len(rows) + 1)]
    # After a comma, the extra cell may be the decimals of a number.
    return are_quoted or (are_numbered and table.dialect.separator != ",")


def _start_with_no_header(rows: list[Row], usual: Pattern, first: int, spaced: bool) -> int:
    """Return the first data row, found by going up
    from the `first` typical one past any spoilt rows.
    """
    for i in reversed(range(first)):
        if not rows[i]:
            continue
        # Spaces do not show which cells a short row lacks. At the top it describes the site.
        is_short = spaced and len(rows[i]) < len(usual) and Kind.TIME not in usual
        if is_short or not _is_data(rows[i], usual):
            break
        first = i
    return first


def _start_under_header(rows: list[Row], usual: Pattern, header: Header, first: int) -> int:
    """Return the first data row, which may be a spoilt one above the `first` typical row."""
    for i in range(header.at + 1, first):
        row = rows[i]
        is_rule = all(re.fullmatch(r"[-=_*+: ]{3,}|", cell) for cell in row)  # a line of dashes
        is_all_missing = Kind.TIME not in usual and all(kind_of(cell) in EMPTY for cell in row)
        is_lone_label = usual[0] == Kind.TEXT and len(row) == 1
        is_spoilt = (is_all_missing or is_lone_label) and not is_rule
        is_blank_slot = not row and len(usual) == 1
        if has_values(row) or is_spoilt or is_blank_slot:
            return i
    return first


def _is_data(row: Row, usual: Pattern) -> bool:
    """Return whether a row is no title, comment or setting,
    though some of its values may be spoilt.
    """
    kinds = [kind_of(cell) for cell in row]
    if Kind.TIME in usual:
        return kind_of(cell_at(row, usual.index(Kind.TIME))) == Kind.TIME and not is_comment(row[0])
    if kinds[0] == Kind.TEXT and (usual[0] != Kind.TEXT or _is_comment_or_key(row[0])):
        return False
    return Kind.TEXT not in kinds[1:] or (len(row) == len(usual) and Kind.NUMBER in kinds)


def _column_kinds(sample: list[Row], header: Header, width: int) -> list[Kind]:
    lengths = Counter(map(len, sample))
    filled = max(lengths, key=lambda length: (lengths[length], length))  # the longest of a tie
    # With no names to go by, only the last empty cell is put down to a separator at the line's end.
    count = max(filled, len(header.names) or width - 1)
    return [_column_kind([cell_at(row, i) for row in sample]) for i in range(count)]


def _column_kind(cells: list[str]) -> Kind:
    counts = Counter(map(kind_of, cells))
    if counts[Kind.TIME] > max(counts[Kind.NUMBER], counts[Kind.TEXT]):
        return Kind.TIME
    # A few words, such as 'offline', do not make a column text however often they come.
    words = {cell for cell in cells if kind_of(cell) == Kind.TEXT} if counts[Kind.TEXT] else set()
    if counts[Kind.NUMBER] and counts[Kind.NUMBER] >= len(words):
        return Kind.NUMBER
    if words:
        return Kind.TEXT
    return Kind.MISSING if counts[Kind.MISSING] else Kind.BLANK
