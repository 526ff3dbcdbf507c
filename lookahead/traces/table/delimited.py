"""Delimited text, such as CSV.

Each separator is tried on a sample of the lines. The one that leaves the most digits in cells that
read as numbers or times is taken.

Fields of a fixed width that touch, as in the old TMY2 format, have no separator and are not read.
"""

import re
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from lookahead._support.text import quoted
from lookahead.errors import InputError
from lookahead.traces.request import Request, as_position
from lookahead.traces.table.header import is_numbering
from lookahead.traces.table.table import ALIGNED, STAMPS_JOINED, WORDS, Dialect, Table, head_lines
from lookahead.traces.text.cells import VALUES, Kind, Row, has_values, is_unit, kind_of
from lookahead.traces.text.date_formats import UNIX_SECONDS

_SAMPLED_LINES = 60  # lines from the top, and as many again spread over the head
_CLEAR_LEAD = 1.25  # spaces also occur inside cells, so they must beat a mark by this factor
_FEWEST_ROW_NUMBERS = 8  # that must count up evenly to prove a column of their own


class _DialectScore(NamedTuple):
    """How well a dialect cuts the sample.

    Attributes:
        digits: How many end up in values, in the rows of the usual width.
        named: Whether a line of names is as wide as the data.
    """

    dialect: Dialect
    digits: int
    named: bool


def read(text: bytes, request: Request) -> Table:
    """Return the text as a table, cut at the separator that it declares or that suits it best."""
    lines = [line for line in head_lines(text) if line.strip()]
    if not lines:
        raise InputError("the file is empty: give one with a row for each slot")
    if declared := re.fullmatch(r'(?i)"?sep=([^\w"])"?\W*', lines[0]):
        return Table(text.replace(lines[0].encode(), b"", 1), Dialect(declared[1]))
    sample = lines[:_SAMPLED_LINES] + lines[_SAMPLED_LINES :: max(1, len(lines) // _SAMPLED_LINES)]
    marked = max((_try(Dialect(mark), sample) for mark in "\t;|,"), key=lambda t: t.digits)
    spacings = (WORDS, STAMPS_JOINED, ALIGNED)
    spaced = max((_try(Dialect(" ", cell), sample) for cell in spacings), key=lambda t: t.named)
    keeps_names = spaced.named or not marked.named
    best = spaced if spaced.digits > _CLEAR_LEAD * marked.digits and keeps_names else marked
    if not best.digits or _lies_inside_numbers(sample, best, request):
        return Table(text, Dialect(""))
    return Table(text, best.dialect)


def _digits(cells: Row) -> int:
    return len(re.findall("[0-9]", "".join(cells)))


def _try(dialect: Dialect, lines: list[str]) -> _DialectScore:
    rows = dialect.rows(lines)
    scores = [_score(dialect, line, row) for line, row in zip(lines, rows, strict=True)]
    by_width = Counter[int]()
    for row, score in zip(rows, scores, strict=True):
        by_width[len(row)] += score
    width, digits = by_width.most_common(1)[0]
    if not digits:
        return _DialectScore(dialect, 0, False)
    scored = [i for i, row in enumerate(rows) if scores[i] and len(row) == width]
    first = next((i for i in scored if kind_of(rows[i][0]) != Kind.TEXT), scored[0])
    above = dialect.rows(line.lstrip("#% ") for line in lines[max(0, first - 3) : first + 1])
    return _DialectScore(dialect, digits, any(_is_names(row, width) for row in above))


def _is_names(row: Row, width: int) -> bool:
    worded = any(row) and not has_values(row) and not re.match(r"\d+[-./:]\d", row[0])
    return is_numbering(row) or (len(row) == width and worded)


def _score(dialect: Dialect, line: str, row: Row) -> int:
    """Return the digits that end up in values when the line is cut into this row."""
    if len(row) < 2:
        return 0
    words = [cell for cell in row if kind_of(cell) == Kind.TEXT]
    if dialect.separator == " " and words:
        other_marks = "\t" in line or re.search("[;|,]", "".join(words))
        if other_marks or len(words) > 0.7 * len(row):
            return 0
    return _digits([cell for cell in row if kind_of(cell) in VALUES])


def _lies_inside_numbers(lines: list[str], best: _DialectScore, request: Request) -> bool:
    """Return whether the supposed separator is really a mark in one column,
    as in '1,5' or '1 200'.
    """
    mark, lines = best.dialect.separator, [line.strip() for line in lines]
    numbers = [line for line in lines if kind_of(line) == Kind.NUMBER]
    if mark not in (",", " "):
        return not best.named and 2 * best.digits < _digits(numbers)
    if _digits(numbers) < best.digits:
        return False
    above = lines[: lines.index(numbers[0])]
    if best.named:  # several names mean several columns, but 'Power, kW' is one name
        names = above[-1].split(f"{mark} ") if above else []
        return len(names) == 2 and is_unit(names[1])
    return _are_single_numbers(numbers, best.dialect, request, has_title=bool(above))


def _are_single_numbers(
    lines: list[str], dialect: Dialect, request: Request, has_title: bool
) -> bool:
    """Decide whether lines that could be cut into columns are really one number each."""
    pieces = dialect.rows(lines)
    # Columns would cut each line alike, but for a last line that is cut short.
    widths = {len(row) for row in pieces[:-1] or pieces}
    if len(widths) > 1 or len(pieces[0]) == 1:
        return True
    position = as_position(request.column)
    if position is not None and position > 1:
        return False
    has_leading_zero = any(re.match(r"0\d", row[-1]) for row in pieces)  # as in 1,05
    if has_leading_zero or request.decimal == ",":
        return True

    firsts = [int(row[0]) for row in pieces[: _SAMPLED_LINES // 2] if row[0].isdecimal()]
    counts_up = _rise_evenly(firsts)
    are_row_numbers = counts_up and len(firsts) >= _FEWEST_ROW_NUMBERS
    are_unix_times = min(firsts, default=0) > UNIX_SECONDS[0]
    if are_row_numbers or are_unix_times:
        return False
    if has_title and not counts_up:
        return True
    if dialect.separator == " ":
        return False
    if request.decimal == ".":  # then a comma in a number can only mark thousands
        return all(re.fullmatch(r"\d{3}(\.\d*)?", row[-1]) for row in pieces)
    raise InputError(
        f"{quoted(lines[0])} can be read two ways, as one number or as two columns: set decimal "
        "(--decimal) to ',' for a decimal comma, or to '.' if the commas separate columns"
    )


def _rise_evenly(numbers: list[int]) -> bool:
    steps = {later - earlier for earlier, later in pairwise(numbers)}
    return len(numbers) > 2 and len(steps) == 1 and min(steps) > 0
