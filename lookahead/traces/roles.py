"""What a row is, when it is not plainly a slot."""

from enum import IntEnum

from lookahead.traces.cells import VALUES, Kind, Row, cell_at, kind_of, trimmed
from lookahead.traces.layout import Layout
from lookahead.traces.words import is_comment, is_summary


class Role(IntEnum):
    SLOT = 0
    EMPTY = 1
    REPEAT = 2
    """A copy of a row from above the data."""
    REMARK = 3
    """Words with no reading."""
    SUMMARY = 4
    """A total or a setting, with a number."""
    DOUBTFUL = 5
    """A slot if data follow it, and otherwise part of the footer."""
    HEADER = 6
    """Names other than those at the top."""


class Judge:
    """Gives roles to the rows of one table. `key` is its first time column, if it has any."""

    def __init__(self, layout: Layout, index: int, key: int | None, in_text: bool) -> None:
        # In a text file, only a pair of quotes gives a lone empty cell.
        self._quotes_blanks = in_text
        self._layout, self._index, self._key = layout, index, key
        self._numeric = [i for i, kind in enumerate(layout.kinds) if kind == Kind.NUMBER]
        self._labels_above = {row[0] for row in layout.above if kind_of(row[0]) == Kind.TEXT}
        # A first column of names, such as those of sites, is no sign of a footer.
        firsts = [row[0] for row in layout.sample]
        self._named_rows = layout.kinds[0] == Kind.TEXT
        self._labels = set(firsts) if self._named_rows else set()
        self._summary_names = 2 * sum(map(is_summary, firsts)) > len(firsts)

    def is_suspect(self, first: str) -> bool:
        """Whether a row with no time to vouch for it needs a look because of its first cell."""
        first = first.strip()
        if not self._named_rows:
            return kind_of(first) == Kind.TEXT
        return is_comment(first) or (is_summary(first) and not self._summary_names)

    def role(self, raw: Row, timed: bool) -> Role:
        """`timed` says that the time of the row could be read."""
        row = trimmed(raw)
        if not row:
            if not self._layout.blank_is_slot:
                return Role.EMPTY
            return Role.SLOT if raw and self._quotes_blanks else Role.DOUBTFUL
        if tuple(row) in self._layout.above:
            return Role.REPEAT
        if timed:
            return Role.SLOT
        label = next(cell for cell in row if cell)
        value = kind_of(cell_at(row, self._index))
        if is_comment(label):
            return Role.REMARK
        if (is_summary(label) and not self._summary_names) or label in self._labels_above:
            if any(kind_of(cell) == Kind.NUMBER for cell in row):
                return Role.SUMMARY
            return Role.HEADER if self._is_names(row) else Role.REMARK
        if self._is_names(row) and label not in self._labels:
            return Role.HEADER
        if self._key is not None:
            return self._with_spoilt_time(cell_at(row, self._key), value)
        if len(self._layout.kinds) == 1:
            return Role.DOUBTFUL if kind_of(label) == Kind.TEXT else Role.SLOT
        kinds = {kind_of(cell_at(row, i)) for i in self._numeric}
        if label in self._labels:
            return Role.SLOT
        if not kinds & {Kind.NUMBER, Kind.MISSING}:
            only_name = self._named_rows and len(row) == 1 < len(raw) == self._layout.cells
            return Role.DOUBTFUL if only_name else Role.REMARK
        worded = self._index > 0 and not self._named_rows and kind_of(row[0]) == Kind.TEXT
        return Role.DOUBTFUL if worded else Role.SLOT

    def _with_spoilt_time(self, time: str, value: Kind) -> Role:
        if value == Kind.NUMBER:
            worded = kind_of(time) == Kind.TEXT and not time[0].isdigit()
            return Role.DOUBTFUL if worded or not time else Role.SLOT
        spoilt = time[:1].isdigit() and sum(map(str.isalpha, time)) <= 4
        return Role.DOUBTFUL if spoilt or value == Kind.MISSING else Role.REMARK

    def _is_names(self, row: Row) -> bool:
        return (
            len(row) >= max(len(self._layout.kinds), 2)
            and all(kind_of(cell) not in VALUES for cell in row)
            and len({cell for cell in row if kind_of(cell) == Kind.TEXT}) == len(row)
        )
