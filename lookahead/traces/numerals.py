"""Numbers as people write them, and which mark is the decimal one.

'1,234' and '1.234' can each be read two ways. They are first read as decimals and tagged; once the
whole column has been seen, `NumberReader.settle` rescales them or refuses to guess.
"""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from lookahead.errors import InputError
from lookahead.traces.messages import DECIMAL_REMEDY, quoted
from lookahead.traces.shapes import LONGEST, Index, by_shape, shape_of
from lookahead.traces.words import UNIT, is_missing
from lookahead.validate import Array

Tags = NDArray[np.int8]

# What a cell turned out to hold. The first three are numbers.
SURE, POINT_OR_GROUP, COMMA_OR_GROUP, ABSENT, WORD, GARBLED = range(6)
_DOUBTFUL = {".": POINT_OR_GROUP, ",": COMMA_OR_GROUP}

_FRAME = re.compile(
    r"""\s*(?:=?"|')?(?P<open>\()?(?P<sign>[-+]?) ?"""
    r"(?P<body>[.,]?0(?:[0.,'’ ]*0)?[.,]?)(?P<power>[ed][-+]?0+)?"
    rf"""(?P<after>-)?(?(open)\)) ?(?P<unit>{UNIT})?["']?\s*""",
    re.IGNORECASE,
)
_BODY = {
    ".": re.compile(r"(0*|0{1,3}([,'’ ])(?:0{2,3}\2)*000)(\.0*)?"),
    ",": re.compile(r"(0*|0{1,3}([.'’ ])(?:000\2)*000)(,0*)?"),
}


@dataclass(frozen=True)
class Form:
    """How to read the numbers of one shape."""

    span: slice
    negative: bool
    mark: str
    """The decimal mark it is read with, or '' if either gives the same."""
    doubtful: bool
    """Whether `mark` may separate thousands instead."""
    unit: str


@lru_cache(maxsize=4096)
def number_form(shape: str) -> Form | None:
    """How to read cells of this shape, or None if they are not numbers."""
    match = _FRAME.fullmatch(shape) if len(shape) <= LONGEST else None
    if not match:
        return None
    body = match["body"]
    marks = [mark for mark, pattern in _BODY.items() if pattern.fullmatch(body)]
    if not marks:
        return None
    mark = marks[0] if len(marks) == 1 else body.strip("0'’ ")
    return Form(
        span=slice(match.start("body"), max(match.end("body"), match.end("power"))),
        negative=bool(match["sign"] == "-" or match["open"] or match["after"]),
        mark=mark,
        doubtful=len(marks) == 2 and bool(mark) and not match["power"],
        unit=match["unit"] or "",
    )


def proven_mark(cell: str) -> str:
    """The decimal mark that this cell alone proves, or ''."""
    form = number_form(shape_of(cell))
    if form is None or (form.doubtful and not cell[form.span].startswith("0")):
        return ""
    return form.mark


def _convert(cells: list[str], form: Form) -> Array:
    if form.span != slice(0, len(cells[0])):
        cells = [cell[form.span] for cell in cells]
    text = "\n".join(cells)
    for group in ("'", "’", " ", "." if form.mark == "," else ","):
        text = text.replace(group, "")
    text = text.replace(",", ".").lower().replace("d", "e")
    values = np.fromiter(map(float, text.split("\n")), np.float64, len(cells))
    return -values if form.negative else values


def rough_numbers(cells: list[str]) -> Array:
    """The cells as numbers, NaN where they are none, with any lone mark taken as decimal."""
    values = np.full(len(cells), np.nan)
    for shape, at, group in by_shape(cells):
        if form := number_form(shape):
            values[at] = _convert(group, form)
    return values


@dataclass(frozen=True)
class _Sighting:
    line: int
    text: str

    def __str__(self) -> str:
        return f"{quoted(self.text)} on line {self.line}"


class NumberReader:
    """Reads one column a block at a time, and remembers what bears on the whole of it."""

    def __init__(self) -> None:
        self._marks: dict[str, _Sighting] = {}
        self._doubts: dict[str, _Sighting] = {}
        self._units: dict[str, _Sighting] = {}
        self._bare = False
        self.unread: _Sighting | None = None

    def read(self, cells: list[str], lines: Index) -> tuple[Array, Tags]:
        """The values, NaN where there is none, and a tag for each cell."""
        values, tags = np.full(len(cells), np.nan), np.zeros(len(cells), np.int8)
        for shape, at, group in by_shape(cells):
            seen = _Sighting(int(lines[at[0]]), group[0])
            form = number_form(shape)
            if form is None:
                if not shape.strip() or is_missing(shape.strip()):
                    tags[at] = ABSENT
                else:
                    tags[at] = GARBLED if "0" in shape else WORD
                    self.unread = self.unread or seen
                continue
            values[at] = part = _convert(group, form)
            if form.unit:
                self._units.setdefault(form.unit, seen)
            if form.doubtful:
                # No group of thousands starts with 0, so 0.123 settles the matter.
                small = np.abs(part) < 1
                tags[at[~small]] = _DOUBTFUL[form.mark]
                for chosen, store in ((small, self._marks), (~small, self._doubts)):
                    if chosen.any():
                        i = int(chosen.argmax())
                        store.setdefault(form.mark, _Sighting(int(lines[at[i]]), group[i]))
            elif form.mark:
                self._marks.setdefault(form.mark, seen)
            else:
                self._bare |= bool((part >= 10).any())
        return values, tags

    def settle(
        self, values: Array, tags: Tags, decimal: str | None, elsewhere: set[str], separator: str
    ) -> None:
        """Rescale, in place, the numbers whose mark proves to separate thousands.

        `elsewhere` holds the decimal marks that the other columns prove.
        """
        if len(self._units) > 1:
            first, second, *_ = self._units.values()
            raise InputError(f"the column mixes units, {first} and {second}: convert it to one")
        mark = self._decimal_mark(decimal, elsewhere, separator)
        grouped = tags == _DOUBTFUL["," if mark == "." else "."]
        values[grouped] = np.rint(values[grouped] * 1000)

    def _decimal_mark(self, decimal: str | None, elsewhere: set[str], separator: str) -> str:
        if len(self._marks) == 2:
            raise InputError(
                f"the column mixes decimal points, {self._marks['.']}, with decimal commas, "
                f"{self._marks[',']}: write it one way"
            )
        for mark, seen in self._marks.items():
            if decimal not in (None, mark):
                raise InputError(
                    f"{seen} cannot have the decimal mark '{decimal}': "
                    f"set decimal (--decimal) to '{mark}', or leave it out"
                )
            return mark
        if decimal or not self._doubts:
            return decimal or "."
        if len(elsewhere) == 1:
            return min(elsewhere)
        # Points are decimal unless something suggests a continental export: semicolons, or
        # whole numbers such as 987 beside 1.234.
        if "," not in self._doubts and (separator == "," or not (separator == ";" or self._bare)):
            return "."
        mark, seen = min(self._doubts.items())
        raise InputError(
            f"{seen} can be read two ways, as its {'comma' if mark == ',' else 'point'} may mark "
            f"decimals or thousands: {DECIMAL_REMEDY}"
        )
