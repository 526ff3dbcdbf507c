"""Where the data start, and what each column holds, judged from the top of a table."""

from collections import Counter
from dataclasses import dataclass

from lookahead.errors import InputError
from lookahead.traces import epw
from lookahead.traces.cells import VALUES, Kind, Row, Table, cell_at, column_of, kind_of, trimmed
from lookahead.traces.header import Header, find_header, is_numbering
from lookahead.traces.messages import counted
from lookahead.traces.numerals import proven_mark
from lookahead.traces.timenames import is_counter_name, is_time_name
from lookahead.traces.words import is_comment, is_summary

Pattern = tuple[Kind, ...]


@dataclass(frozen=True)
class Layout:
    first_line: int
    """The line on which the data start."""
    header: Header
    kinds: list[Kind]
    """What each column mostly holds."""
    sample: list[Row]
    """The data rows of the table's head."""
    above: set[tuple[str, ...]]
    """The rows above the data, which a joined file repeats."""
    cells: int
    """The usual number of cells in a row, empty ones at the end included."""
    blank_is_slot: bool
    double_spaced: bool
    is_epw: bool
    notes: list[str]

    def name(self, index: int) -> str:
        return cell_at(self.header.names, index)

    def decimal_marks(self) -> set[str]:
        """The decimal marks that the numbers of the sample prove."""
        numeric = [index for index, kind in enumerate(self.kinds) if kind == Kind.NUMBER]
        cells = {cell_at(row, index) for row in self.sample[:200] for index in numeric}
        return {proven_mark(cell) for cell in cells} - {""}


def find_layout(table: Table) -> Layout:
    rows = [trimmed(row) for row in table.head.rows]
    patterns = [tuple(map(kind_of, row)) for row in rows]
    after_epw = epw.data_start(rows)
    usual = _usual_pattern(rows[after_epw:], patterns[after_epw:])
    valued = [index for index, kind in enumerate(usual) if kind in VALUES]
    fitting = [
        i for i in range(after_epw or 0, len(rows)) if _fits(rows[i], patterns[i], usual, valued)
    ]
    if is_numbering(rows[0]) and fitting[:1] == [0]:
        del fitting[0]
    start = after_epw or _start(rows, patterns, fitting, usual, valued)
    data = [i for i in fitting if i >= start]
    sample = [rows[i] for i in data]
    width = _commonest([len(row) for row in sample])
    if after_epw:
        header = Header([f[0] for f in epw.FIELDS], [[f[1] for f in epw.FIELDS]])
    else:
        spaced = table.separator == " "
        above = [_without_mark(row) for row in rows[:start]] if spaced else rows[:start]
        if table.separator in (" ", "\t") and above and _skips_row_numbers(above[-1], sample):
            above[-1] = ["", *above[-1]]
        header = find_header(above, valued, width, spaced)
    cells = _commonest([len(table.head.rows[i]) for i in data])
    columns = max(len(header.names), width, 0 if header.names else cells - 1)
    kinds = [_column_kind(column_of(sample, index)) for index in range(columns)]
    single = sum(kind != Kind.BLANK for kind in kinds) == 1 and len(valued) == len(usual) == 1
    single &= len(header.names) <= 1
    # A file with an empty line after every row is double-spaced, not half missing.
    double_spaced = len(data) > 2 and not any(rows[i + 1] for i in data[:-1])
    blank_is_slot = single and not double_spaced
    if blank_is_slot and header.names:
        start = max(i for i in range(start) if rows[i]) + 1
    elif header.at >= 0 and Kind.TIME not in usual:
        under = range(header.at + 1, start)
        start = next((i for i in under if _is_spoilt(rows[i], usual, valued)), start)
    lines = table.head.lines
    notes = []
    if alike := [] if after_epw else _alike(patterns[:start], usual, valued, header.at):
        notes.append(
            f"left out {counted(len(alike), 'row')} with numbers above the data, "
            f"the first on line {lines[alike[0]]}"
        )
    return Layout(
        first_line=int(lines[start]),
        header=header,
        kinds=kinds,
        sample=sample,
        above={tuple(row) for row in rows[:start] if row},
        cells=cells,
        blank_is_slot=blank_is_slot,
        double_spaced=double_spaced,
        is_epw=bool(after_epw),
        notes=notes,
    )


def _commonest(sizes: list[int]) -> int:
    counts = Counter(sizes)
    return max(counts, key=lambda size: (counts[size], size))


def _without_mark(row: Row) -> Row:
    return row[1:] if row[:1] in (["#"], ["%"], ["//"]) else row


def _skips_row_numbers(names: Row, sample: list[Row]) -> bool:
    """Whether the rows are numbered 1, 2, 3 in a column that the names leave out."""
    numbered = all(
        row[0] == str(n) and len(row) == len(names) + 1 for n, row in enumerate(sample, 1)
    )
    return numbered and bool(names) and not (is_counter_name(names[0]) or is_time_name(names[0]))


def _is_spoilt(row: Row, usual: Pattern, valued: list[int]) -> bool:
    """Whether a row under the names is a slot, though words stand where its numbers should."""
    if not row or is_comment(row[0]) or is_summary(row[0]):
        return False
    only_label = usual[0] == Kind.TEXT and len(row) == 1
    return only_label or any(kind_of(cell_at(row, i)) == Kind.NUMBER for i in valued)


def _alike(above: list[Pattern], usual: Pattern, valued: list[int], names: int) -> list[int]:
    """The rows above the data that are taken for metadata but could be readings."""
    return [
        i
        for i, pattern in enumerate(above)
        if i != names
        and any(pattern[j] == Kind.NUMBER for j in valued if j < len(pattern))
        and (
            (pattern == usual and usual[0] != Kind.TEXT)
            or 0 <= names < i
            or (i == len(above) - 1 and len(pattern) == len(usual))
        )
    ]


def _usual_pattern(rows: list[Row], patterns: list[Pattern]) -> Pattern:
    """The kinds of cell in a typical data row: the pattern that holds the most values."""
    weights: dict[Pattern, float] = {}
    for row, pattern in zip(rows, patterns, strict=True):
        values = pattern.count(Kind.NUMBER) + 2 * pattern.count(Kind.TIME)
        if values and not is_comment(row[0]):
            # Rows such as 'Latitude, 45' can outnumber the data of a short file.
            labelled = pattern[0] == Kind.TEXT and len(pattern) <= 3
            discount = 0.01 if is_summary(row[0]) else 0.1 if labelled else 1
            weights[pattern] = weights.get(pattern, 0) + values * discount
    if not weights:
        raise InputError("no rows of numbers were found: give a table with a row for each slot")
    return max(reversed(weights), key=weights.__getitem__)


def _fits(row: Row, pattern: Pattern, usual: Pattern, valued: list[int]) -> bool:
    """Whether a row could be data, perhaps with some values missing or spoilt."""
    if not row or is_comment(row[0]):
        return False
    if pattern == usual:
        return Kind.TIME in usual or not row[0].endswith(":")
    kinds = [pattern[i] if i < len(pattern) else Kind.BLANK for i in valued]
    if Kind.TIME in usual:
        key = kinds[valued.index(usual.index(Kind.TIME))]
        if key == Kind.TIME:
            return len(pattern) > 1 or len(usual) == 1 or usual[0] == Kind.TIME
        spoilt = key == Kind.MISSING or cell_at(row, usual.index(Kind.TIME))[:1].isdigit()
        full = len(pattern) >= len(usual)
        return spoilt and full and Kind.NUMBER in kinds and Kind.TEXT not in pattern[1:2]
    if Kind.TEXT in kinds:
        few_words = 2 * kinds.count(Kind.TEXT) <= len(kinds) and kinds[0] != Kind.TEXT
        return len(pattern) == len(usual) and few_words and Kind.NUMBER in kinds
    if Kind.NUMBER in kinds:
        return not row[0].endswith(":")
    # All values missing; but a row of dashes only rules off the header.
    return Kind.MISSING in kinds and not all(len(c) > 2 and not c.strip("-_*") for c in row)


def _start(
    rows: list[Row], patterns: list[Pattern], fitting: list[int], usual: Pattern, valued: list[int]
) -> int:
    """The first data row: the top of the run of fitting rows that holds the bulk."""
    if not fitting:
        raise InputError("no rows of numbers were found: give a table with a row for each slot")

    def is_names(pattern: Pattern) -> bool:
        words = [i < len(pattern) and pattern[i] == Kind.TEXT for i in valued]
        return len(usual) > 1 and all(words[len(valued) > 1 :]) and pattern.count(Kind.TEXT) > 1

    fits = set(fitting)
    headers = [i for i, p in enumerate(patterns) if i not in fits and is_names(p)]
    headers = [i for i in headers if rows.index(rows[i]) == i]
    # Metadata can be a table of its own, with one row under its names.
    typical = [i for i in fitting if patterns[i] == usual]
    bulk = typical[len(typical) > 8] if typical else 0
    names = max((i for i in headers if i < bulk), default=min(headers, default=None))
    below = [i for i in fitting if names is not None and i > names]
    if 2 * len(below) > len(fitting) or (below and usual[0] == Kind.TEXT):
        fitting = below
    # Metadata can fit loosely, so the data start in the run that has the first typical row.
    start = next((i for i in fitting if patterns[i] == usual), fitting[0])
    for i in range(start - 1, fitting[0] - 1, -1):
        if i in fits and (names is not None or _same_reach(patterns[i], usual)):
            start = i
    return start


def _same_reach(pattern: Pattern, usual: Pattern) -> bool:
    """With no header to go by, a short row with words in it is a title."""
    return len(pattern) >= len(usual) or Kind.TEXT not in pattern


def _column_kind(cells: list[str]) -> Kind:
    counts = Counter(map(kind_of, cells))
    if counts[Kind.TIME] > max(counts[Kind.NUMBER], counts[Kind.TEXT]):
        return Kind.TIME
    # A few words, such as 'offline', do not make a column text however often they come.
    words = {cell for cell in cells if kind_of(cell) == Kind.TEXT}
    if counts[Kind.NUMBER] and counts[Kind.NUMBER] >= len(words):
        return Kind.NUMBER
    return Kind.TEXT if words else Kind.MISSING if counts[Kind.MISSING] else Kind.BLANK
