"""Where the data start, and what each column holds, judged from the top of a table."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from lookahead._support.text import counted
from lookahead.errors import InputError
from lookahead.traces.table import epw
from lookahead.traces.table.header import Header, find_header, is_numbering
from lookahead.traces.table.table import Table
from lookahead.traces.text.cells import (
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

Pattern = tuple[Kind, ...]

NO_ROWS = "no rows of numbers were found: give a table with a row for each slot"


@dataclass(frozen=True)
class Layout:
    """Where the data lie in a table.

    start: the row at which the data start, and `above` the rows before it.
    sample: the data rows in the table's head.
    kinds: what each column mostly holds.
    width: the usual number of cells in a row, empty ones at the end included.
    double_spaced: whether an empty line follows every row.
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

    def name(self, index: int) -> str:
        return cell_at(self.header.names, index)

    def cells(self, index: int) -> list[str]:
        return [cell_at(row, index) for row in self.sample]


def find_layout(table: Table) -> Layout:
    rows = [row if row[-1:] != [""] else trimmed(row) for row in table.head]
    patterns = [tuple(map(kind_of, row)) for row in rows]
    after_epw = epw.data_start(rows)
    usual, typical = _typical_rows(rows, patterns, after_epw or int(is_numbering(rows[0])))
    if after_epw:
        header = Header([f[0] for f in epw.FIELDS], after_epw - 1, ([f[1] for f in epw.FIELDS],))
        first = typical[0]
    else:
        header, first = _header(table, rows, usual, typical)
    start = _start(rows, usual, header, first, table.dialect.separator == " ")
    data = [
        i
        for i in range(start, len(rows))
        if patterns[i] == usual or (has_values(rows[i]) and _is_data(rows[i], usual))
    ]
    sample = [rows[i] for i in data]
    width = Counter(len(table.head[i]) for i in data).most_common(1)[0][0]
    filled = max(Counter(map(len, sample)).items(), key=lambda item: item[::-1])[0]
    columns = max(len(header.names), filled, 0 if header.names else width - 1)
    notes = []
    skipped = [i for i in typical if i < start and usual[0] != Kind.TEXT]
    if start and not header.names and set(patterns[start - 1]) == {Kind.NUMBER}:
        skipped = sorted({*skipped, start - 1})
    if skipped:
        notes.append(
            f"left out {counted(len(skipped), 'row')} with numbers above the data, "
            f"the first on line {table.line(skipped[0])}"
        )
    return Layout(
        start=start,
        header=header,
        above=[row for row in rows[:start] if row],
        sample=sample,
        kinds=[_column_kind([cell_at(row, i) for row in sample]) for i in range(columns)],
        width=width,
        double_spaced=len(data) > 2 and not any(rows[i + 1] for i in data[:-1]),
        is_epw=bool(after_epw),
        notes=notes,
    )


def _typical_rows(rows: list[Row], patterns: list[Pattern], top: int) -> tuple[Pattern, list[int]]:
    """The kinds of cell in a typical data row, which hold the most values, and all such rows."""
    weights = Counter[Pattern]()
    places: dict[Pattern, list[int]] = {}
    for i, (row, pattern) in enumerate(zip(rows[top:], patterns[top:], strict=True), top):
        values = pattern.count(Kind.NUMBER) + 2 * pattern.count(Kind.TIME)
        worded = values and pattern[0] == Kind.TEXT
        if values and not (worded and (is_comment(row[0]) or row[0].endswith(":"))):
            # Rows such as 'Latitude, 45' can outnumber the data of a short file.
            trust = 1 if worded and is_summary(row[0]) else 10 if worded and len(row) <= 3 else 100
            weights[pattern] += values * trust
            places.setdefault(pattern, []).append(i)
    if not weights:
        raise InputError(NO_ROWS)
    usual = max(reversed(weights), key=weights.__getitem__)
    return usual, places[usual]


def _header(
    table: Table, rows: list[Row], usual: Pattern, typical: list[int]
) -> tuple[Header, int]:
    """The header, and the first typical row under it."""
    first = typical[0]
    # Metadata can look like the data. Then new names follow it, and most of the rows follow those.
    for before, after in pairwise(typical[: (len(typical) + 1) // 2]):
        names = [
            r for r in rows[before + 1 : after] if len(r) >= len(usual) > 1 and not has_values(r)
        ]
        fresh = [r for r in names if r not in rows[:before] and kind_of(r[-1]) == Kind.TEXT]
        is_metadata = usual[0] == Kind.TEXT or (before == typical[0] and len(typical) > 8)
        if fresh and (is_metadata or not any(rows[: typical[0]])):
            first = after
    while first and _is_null_row(rows[first - 1], usual):
        first -= 1
    above, separator = rows[:first], table.dialect.separator
    if separator in (" ", "\t") and above and _skips_row_numbers(above[-1], rows[first:]):
        above[-1] = ["", *above[-1]]
    return find_header(above, usual, separator == " "), first


def _is_null_row(row: Row, usual: Pattern) -> bool:
    """Whether a row has a stamp of some form, and nothing in the columns of numbers."""
    numbers = [cell_at(row, i) for i, kind in enumerate(usual) if kind == Kind.NUMBER]
    if (
        not row
        or kind_of(row[0]) != usual[0]
        or is_comment(row[0])
        or not 1 < len(row) <= len(usual)
    ):
        return False
    return sum(map(str.isdigit, row[0])) > 1 and all(kind_of(c) <= Kind.MISSING for c in numbers)


def _skips_row_numbers(names: Row, rows: list[Row]) -> bool:
    """Whether the rows are numbered 1, 2, 3 in a column that the names leave out."""
    numbered = all(
        row[0] == str(n) and len(row) == len(names) + 1 for n, row in enumerate(rows, 1) if row
    )
    return numbered and bool(names) and not (is_counter_name(names[0]) or is_time_name(names[0]))


def _start(rows: list[Row], usual: Pattern, header: Header, first: int, spaced: bool) -> int:
    """The first data row, which may be a spoilt one above the `first` typical row."""
    if not header.names:
        for i in reversed(range(first)):
            # Spaces do not show which cells a short row lacks. At the top it describes the site.
            is_short = spaced and len(rows[i]) < len(usual) and Kind.TIME not in usual
            if rows[i] and (is_short or not _is_data(rows[i], usual)):
                break
            first = i if rows[i] else first
        return first
    for i in range(header.at + 1, first):
        row = rows[i]
        is_rule = all(re.fullmatch(r"[-=_*+: ]{3,}|", cell) for cell in row)
        is_spoilt = all(kind_of(cell) <= Kind.MISSING for cell in row) and not is_rule
        is_spoilt &= Kind.TIME not in usual
        is_label = usual[0] == Kind.TEXT and len(row) == 1 and not is_rule
        if has_values(row) or is_spoilt or is_label or (not row and len(usual) == 1):
            return i
    return first


def _is_data(row: Row, usual: Pattern) -> bool:
    """Whether a row is no title, comment or setting, though some of its values may be spoilt."""
    kinds = [kind_of(cell) for cell in row]
    if Kind.TIME in usual:
        return kind_of(cell_at(row, usual.index(Kind.TIME))) == Kind.TIME and not is_comment(row[0])
    if kinds[0] == Kind.TEXT and (usual[0] != Kind.TEXT or is_comment(row[0]) or row[0][-1] == ":"):
        return False
    return Kind.TEXT not in kinds[1:] or (len(row) == len(usual) and Kind.NUMBER in kinds)


def _column_kind(cells: list[str]) -> Kind:
    counts = Counter(map(kind_of, cells))
    if counts[Kind.TIME] > max(counts[Kind.NUMBER], counts[Kind.TEXT]):
        return Kind.TIME
    # A few words, such as 'offline', do not make a column text however often they come.
    words = {cell for cell in cells if kind_of(cell) == Kind.TEXT} if counts[Kind.TEXT] else set()
    if counts[Kind.NUMBER] and counts[Kind.NUMBER] >= len(words):
        return Kind.NUMBER
    return Kind.TEXT if words else Kind.MISSING if counts[Kind.MISSING] else Kind.BLANK
