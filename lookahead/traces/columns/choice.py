"""Choosing a column by name, by position or as the only candidate, and rows by a value."""

import re
import unicodedata
from collections.abc import Callable

import numpy as np
import polars as pl

from lookahead._support.text import listed, quoted
from lookahead.errors import InputError
from lookahead.traces.request import as_position
from lookahead.traces.table import epw
from lookahead.traces.table.layout import Layout
from lookahead.traces.text.cells import UNIT, Kind, cell_at

MOST_LISTED = 40  # columns in a message
_UNIT_AT_END = re.compile(
    rf"\s*(\([^()]*\)|\[[^\[\]]*\]|(,| in| /)\s+{UNIT}|_{UNIT})\s*$", re.IGNORECASE
)


def choose_column(
    layout: Layout, column: str | int | None, timed: set[int], whole: bool, flag: str = "column"
) -> int:
    """The index of the column that the argument `flag` asks for.

    The columns in `timed` tell the time or number the rows. `whole` says that the layout has seen
    every row.
    """

    def refusal(cause: str, indices: list[int]) -> InputError:
        labels = [_label(layout, index) for index in indices or range(len(layout.kinds))]
        if len(labels) > MOST_LISTED:
            labels[MOST_LISTED:] = [f"and {len(labels) - MOST_LISTED:,} more"]
        return InputError(f"{cause}; set {flag} (--{flag}) to a name or a position:", labels)

    # A column that is empty at the top of a long file may have numbers further down.
    candidates = [
        index
        for index, kind in enumerate(layout.kinds)
        if index not in timed
        and (
            flag in ("where", "time")
            or kind == Kind.NUMBER
            or (kind < Kind.TEXT and not whole and layout.name(index))
        )
    ]
    if column is None and layout.is_epw:
        column = epw.DEFAULT
    if column is None:
        if len(candidates) == 1:
            return candidates[0]
        if candidates:
            raise refusal("several columns hold numbers", candidates)
        raise refusal("no column holds numbers other than times", [])
    position = as_position(column)
    if position is not None and not (isinstance(column, str) and column in layout.header.names):
        if not 1 <= position <= len(layout.kinds):
            positions = f"positions run from 1 to {len(layout.kinds)}"
            raise refusal(f"there is no column {position}, as {positions}", candidates)
        return position - 1
    name = str(column)
    found = _named(layout, name)
    if len(found) == 1:
        return found[0]
    if found:
        raise refusal(f"{quoted(name)} names several columns", found)
    candidates.sort(key=lambda index: _letters(name) not in _letters(layout.name(index)))
    cause = "no column is named" if layout.header.names else "the table has no header to find"
    raise refusal(f"{cause} {quoted(name)}", candidates)


def _folded(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", _folded(name))


def _unitless(name: str) -> str:
    return _UNIT_AT_END.sub("", unicodedata.normalize("NFKC", name[:300]))


def _named(layout: Layout, wanted: str) -> list[int]:
    """The columns that match by the strictest rule that any column meets."""
    header = layout.header
    indices = range(len(layout.kinds))
    own = [[layout.name(index)] for index in indices]
    other = [[cell_at(row, index) for row in header.others] for index in indices]
    joined = [
        [text for extra in other[index] for text in (own[index][0] + extra, extra + own[index][0])]
        for index in indices
    ]
    bare = [[_unitless(names[0])] for names in own]
    stems = [[re.split(r"[,(\[|]", names[0])[0]] for names in own]
    bracketed = [re.findall(r"[(\[]([^()\[\]]*)", names[0]) for names in own]
    rules: list[tuple[list[list[str]], Callable[[str], str]]] = [
        (own, str.strip),
        (own, _folded),
        (bare, _folded),
        (own, _letters),
        (bare, _letters),
        (joined, _letters),
        (other, _letters),
        (stems, _letters),
        (bracketed, _letters),
    ]
    for spellings, fold in rules:
        if key := fold(wanted):
            found = [index for index in indices if key in map(fold, spellings[index])]
            if found:
                return found
    return []


def _label(layout: Layout, index: int) -> str:
    if name := layout.name(index):
        return f"{index + 1} {quoted(name)}"
    return f"{index + 1} (starts {quoted(cell_at(layout.sample[0], index))})"


def matching_rows(cells: pl.Series, rows: np.ndarray, name: str, value: str) -> np.ndarray:
    """Those of the `rows` whose cell is `value`, as text or as a number."""
    number = pl.Series([value]).cast(pl.Float64, strict=False)
    equal = (cells == value) | (cells.cast(pl.Float64, strict=False) == number).fill_null(False)
    if not (found := rows & equal.to_numpy()).any():
        values = cells.filter(rows).unique(maintain_order=True)
        raise InputError(
            f"no row has {quoted(value)} in the column {quoted(name)}: set where (--where) to one "
            f"of {listed([quoted(value) for value in values[:10]], values.len())}"
        )
    return found
