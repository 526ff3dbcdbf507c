"""Which separator a text file uses: the one that leaves most digits in whole numbers and times."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, pairwise

from lookahead.errors import InputError
from lookahead.traces.cells import HEAD_ROWS, VALUES, Kind, Row, Table, kind_of, trimmed
from lookahead.traces.header import is_numbering
from lookahead.traces.messages import quoted
from lookahead.traces.shapes import shape_of
from lookahead.traces.splitting import ALIGNED, STAMPS_JOINED, WORDS, Dialect
from lookahead.traces.words import is_unit

_DECLARED = re.compile(r'"?sep=([^\w"])"?\W*', re.IGNORECASE)
_SAMPLE = 150


@dataclass(frozen=True)
class _Trial:
    """How well one dialect cuts the sample."""

    dialect: Dialect
    digits: int
    named: bool
    """Whether a line of names above the data has as many cells as the data."""


def text_table(chunks: Iterator[list[str]], decimal: str | None, position: int | None) -> Table:
    """The lines as a table. `position` is that of the column asked for, if it was by position."""
    taken: list[list[str]] = []
    for chunk in chunks:
        taken.append(chunk)
        if sum(map(len, taken)) > HEAD_ROWS or len(taken) > 8:
            break
    lines = list(chain.from_iterable(taken))
    whole, lines = len(lines) <= HEAD_ROWS and len(taken) <= 8, lines[:HEAD_ROWS]
    filled = [line for line in lines if line.strip()]
    if not filled:
        raise InputError("the file is empty: give one with a row for each slot")
    if declared := _DECLARED.fullmatch(filled[0]):
        dialect = Dialect(declared[1])
        taken[0][0] = lines[0] = ""
    else:
        dialect = _sniff(filled, decimal, position)
    head, _ = dialect.block(lines, 1, more=False)
    return Table(head, dialect.blocks(chain(taken, chunks)), dialect.separator, whole)


def _sniff(lines: list[str], decimal: str | None, position: int | None) -> Dialect:
    sample = lines[:_SAMPLE] + lines[_SAMPLE :: max(1, len(lines) // _SAMPLE)]
    marked = max((_try(Dialect(mark), sample) for mark in "\t;|,"), key=lambda t: t.digits)
    spaced = max(
        (_try(Dialect(" ", cell), sample) for cell in (WORDS, STAMPS_JOINED, ALIGNED)),
        key=lambda t: t.named,
    )
    # Spaces also occur inside cells, so they must win clearly.
    clearly = spaced.digits > 1.25 * marked.digits and (spaced.named or not marked.named)
    best = spaced if clearly else marked
    if not best.digits or _one_column(sample, best, decimal, position):
        return Dialect("")
    return best.dialect


def _digits(text: str) -> int:
    return shape_of(text).count("0")


def _try(dialect: Dialect, lines: list[str]) -> _Trial:
    rows = [dialect.split(line) for line in lines]
    scores = [_score(dialect, line, row) for line, row in zip(lines, rows, strict=True)]
    by_width = Counter[int]()
    for row, score in zip(rows, scores, strict=True):
        by_width[len(row)] += score
    width, digits = by_width.most_common(1)[0]
    if not digits:
        return _Trial(dialect, 0, False)
    scored = [i for i, row in enumerate(rows) if scores[i] and len(row) == width]
    first = next((i for i in scored if kind_of(rows[i][0]) != Kind.TEXT), scored[0])
    above = (dialect.split(line.lstrip("#% ")) for line in lines[max(0, first - 3) : first + 1])
    return _Trial(dialect, digits, any(_is_names(row, width) for row in above))


def _score(dialect: Dialect, line: str, row: Row) -> int:
    if len(row) < 2:
        return 0
    words = [cell for cell in row if kind_of(cell) == Kind.TEXT]
    if dialect.separator == " " and words:
        other_marks = "\t" in line or re.search("[;|,]", "".join(words))
        if other_marks or len(words) > 0.7 * len(row):
            return 0
    return sum(_digits(cell) for cell in row if kind_of(cell) in VALUES)


def _is_names(row: Row, width: int) -> bool:
    if is_numbering(row):
        return True
    cells = trimmed(row)
    return len(row) == width and bool(cells) and all(kind_of(c) not in VALUES for c in cells)


def _one_column(lines: list[str], best: _Trial, decimal: str | None, position: int | None) -> bool:
    """Whether the supposed separator really lies inside numbers, as in '1,5' or '1 200'."""
    split, mark = best.dialect.split, best.dialect.separator
    if mark not in (",", " "):
        return not best.named and 2 * best.digits < sum(
            _digits(line) for line in lines if kind_of(line) == Kind.NUMBER
        )
    numbers = [line.strip() for line in lines if kind_of(line) == Kind.NUMBER]
    if not numbers or sum(map(_digits, numbers)) < best.digits:
        return False
    above = [line for line in lines[: [s.strip() for s in lines].index(numbers[0])] if line]
    if best.named:  # but 'Power, kW' is one name
        names = split(above[-1]) if above else []
        return len(names) == 2 and f"{mark} " in above[-1] and is_unit(names[1])
    pieces = [split(line) for line in numbers]
    if len({len(row) for row in pieces[:-1] or pieces}) > 1 or len(pieces[0]) == 1:
        return True
    if position is not None and position > 1:
        return False
    if any(re.match(r"0\d", row[-1]) for row in pieces) or decimal == ",":
        return True
    firsts = [int(row[0]) for row in pieces[: _SAMPLE // 2] if row[0].isdecimal()]
    steps = {later - earlier for earlier, later in pairwise(firsts)}
    counts_up = len(firsts) > 2 and len(steps) == 1 and min(steps) > 0
    if (counts_up and len(firsts) >= 8) or min(firsts, default=0) > 8e8:  # row numbers, Unix times
        return False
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
