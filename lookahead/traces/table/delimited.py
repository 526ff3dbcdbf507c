"""Which separator a text uses: the one that leaves most digits in whole numbers and times."""

import re
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from lookahead._support.text import quoted
from lookahead.errors import InputError
from lookahead.traces.table.header import is_numbering
from lookahead.traces.table.table import ALIGNED, STAMPS_JOINED, WORDS, Dialect, Table, head_lines
from lookahead.traces.text.cells import VALUES, Kind, Row, has_values, is_unit, kind_of
from lookahead.traces.text.date_formats import UNIX_SECONDS

_SAMPLE = 60  # lines from the top, and as many again spread over the head


class _Trial(NamedTuple):
    """How well a dialect cuts the sample. `named`: a line of names is as wide as the data."""

    dialect: Dialect
    digits: int
    named: bool


def text_table(text: bytes, decimal: str | None, position: int | None) -> Table:
    """`position` is that of the column asked for, if it was asked for by position."""
    lines = [line for line in head_lines(text) if line.strip()]
    if not lines:
        raise InputError("the file is empty: give one with a row for each slot")
    if declared := re.fullmatch(r'(?i)"?sep=([^\w"])"?\W*', lines[0]):
        return Table(text.replace(lines[0].encode(), b"", 1), Dialect(declared[1]))
    sample = lines[:_SAMPLE] + lines[_SAMPLE :: max(1, len(lines) // _SAMPLE)]
    marked = max((_try(Dialect(mark), sample) for mark in "\t;|,"), key=lambda t: t.digits)
    spacings = (WORDS, STAMPS_JOINED, ALIGNED)
    spaced = max((_try(Dialect(" ", cell), sample) for cell in spacings), key=lambda t: t.named)
    # Spaces also occur inside cells, so they must win clearly.
    clearly = spaced.digits > 1.25 * marked.digits and (spaced.named or not marked.named)
    best = spaced if clearly else marked
    one_column = not best.digits or _lies_inside_numbers(sample, best, decimal, position)
    return Table(text, Dialect("") if one_column else best.dialect)


def _digits(cells: Row) -> int:
    return len(re.findall("[0-9]", "".join(cells)))


def _try(dialect: Dialect, lines: list[str]) -> _Trial:
    rows = dialect.rows(lines)
    scores = [_score(dialect, line, row) for line, row in zip(lines, rows, strict=True)]
    by_width = Counter[int]()
    for row, score in zip(rows, scores, strict=True):
        by_width[len(row)] += score
    width, digits = by_width.most_common(1)[0]
    if not digits:
        return _Trial(dialect, 0, False)
    scored = [i for i, row in enumerate(rows) if scores[i] and len(row) == width]
    first = next((i for i in scored if kind_of(rows[i][0]) != Kind.TEXT), scored[0])
    above = dialect.rows(line.lstrip("#% ") for line in lines[max(0, first - 3) : first + 1])
    return _Trial(dialect, digits, any(_is_names(row, width) for row in above))


def _is_names(row: Row, width: int) -> bool:
    worded = any(row) and not has_values(row) and not re.match(r"\d+[-./:]\d", row[0])
    return is_numbering(row) or (len(row) == width and worded)


def _score(dialect: Dialect, line: str, row: Row) -> int:
    """The digits that end up in values when the line is cut into this row."""
    if len(row) < 2:
        return 0
    words = [cell for cell in row if kind_of(cell) == Kind.TEXT]
    if dialect.separator == " " and words:
        other_marks = "\t" in line or re.search("[;|,]", "".join(words))
        if other_marks or len(words) > 0.7 * len(row):
            return 0
    return _digits([cell for cell in row if kind_of(cell) in VALUES])


def _lies_inside_numbers(
    lines: list[str], best: _Trial, decimal: str | None, position: int | None
) -> bool:
    """Whether the supposed separator is really a mark in one column, as in '1,5' or '1 200'."""
    mark, lines = best.dialect.separator, [line.strip() for line in lines]
    numbers = [line for line in lines if kind_of(line) == Kind.NUMBER]
    if mark not in (",", " "):
        return not best.named and 2 * best.digits < _digits(numbers)
    if _digits(numbers) < best.digits:
        return False
    above = lines[: lines.index(numbers[0])]
    if best.named:  # but 'Power, kW' is one name
        names = above[-1].split(f"{mark} ") if above else []
        return len(names) == 2 and is_unit(names[1])
    # Every line reads as one number. Two columns would cut each line alike, into plain numbers.
    pieces = best.dialect.rows(numbers)
    if len({len(row) for row in pieces[:-1] or pieces}) > 1 or len(pieces[0]) == 1:
        return True
    if position is not None and position > 1:
        return False
    if any(re.match(r"0\d", row[-1]) for row in pieces) or decimal == ",":
        return True
    firsts = [int(row[0]) for row in pieces[: _SAMPLE // 2] if row[0].isdecimal()]
    steps = {later - earlier for earlier, later in pairwise(firsts)}
    counts_up = len(firsts) > 2 and len(steps) == 1 and min(steps) > 0
    if (counts_up and len(firsts) >= 8) or min(firsts, default=0) > UNIX_SECONDS[0]:
        return False  # row numbers, or times
    if above and not counts_up:
        return True
    if mark == " ":
        return False
    if decimal == ".":
        return all(re.fullmatch(r"\d{3}(\.\d*)?", row[-1]) for row in pieces)
    raise InputError(
        f"{quoted(numbers[0])} can be read two ways, as one number or as two columns: set decimal "
        "(--decimal) to ',' for a decimal comma, or to '.' if the commas separate columns"
    )
