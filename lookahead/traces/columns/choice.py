"""Choosing a column by name, by position or as the only candidate, and rows by a value.

Case, spaces and the unit do not matter in a name, so "ghi" finds "GHI (W/m^2)". The closest kind of
match wins. Where the choice is open, the refusal lists the candidates with their positions.
"""

import re
import unicodedata
from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np
import polars as pl

from lookahead._support.text import listed, quoted
from lookahead.errors import InputError
from lookahead.traces.columns.labels import labels_of
from lookahead.traces.request import Column, as_position
from lookahead.traces.sun import only_global_light
from lookahead.traces.table import epw
from lookahead.traces.table.layout import Layout
from lookahead.traces.table.table import Table
from lookahead.traces.text.cells import EMPTY, UNIT, Kind, cell_at
from lookahead.traces.trace import Label

MOST_LISTED = 40  # columns in a message
_TEMPERATURE_WORDS = {"temperature", "temp", "temperatur", "tair", "tamb", "bulb", "drybulb"}
_AIR_WORDS = {"air", "ambient", "outdoor", "outside", "dry", "t", "ta"}
_UNIT_WORDS = {"deg", "degc", "degf", "c", "f", "k", "celsius", "m"}
_SCALE = r"(?i)[°º] ?[cf]|℃|℉|deg ?[cf]|celsius|fahrenheit|kelvin|[(\[][cfk][)\]]"
_UNIT_AT_END = re.compile(
    rf"\s*(\([^()]*\)|\[[^\[\]]*\]|(,| in| /)\s+{UNIT}|_{UNIT})\s*$", re.IGNORECASE
)


def harvest_column(
    table: Table, layout: Layout, column: Column | None, not_readings: Collection[int]
) -> tuple[int, list[str]]:
    """Return the index of the column that is asked for, and a note if it had to be chosen.

    By default it is the only one with readings, or else the only one of global light. The columns
    in `not_readings` tell the time or number the rows.
    """
    seen_every_row = table.height == len(table.head)

    def may_hold_numbers(index: int) -> bool:
        kind = layout.kinds[index]
        # A column that is empty at the top of a long file may have numbers further down.
        may_start_later = kind in EMPTY and not seen_every_row and bool(layout.name(index))
        return kind == Kind.NUMBER or may_start_later

    others = [index for index in range(len(layout.kinds)) if index not in not_readings]
    candidates = list(filter(may_hold_numbers, others))
    if column is None and layout.is_epw:
        column = epw.DEFAULT
    if column is not None:
        return find_column(layout, column, "column", candidates), []
    if len(candidates) == 1:
        return candidates[0], []
    place = only_global_light(labels_of(table, layout, candidates))
    if place is not None:
        note = (
            f"of {len(candidates)} columns of numbers, {quoted(layout.name(candidates[place]))} is "
            "read, as the only one of global light; to read another, set column (--column)"
        )
        return candidates[place], [note]
    if candidates:
        raise _refusal("several columns hold numbers", "column", layout, candidates)
    raise _refusal("no column holds numbers other than times", "column", layout, [])


def air_column(table: Table, layout: Layout, not_readings: Collection[int]) -> int:
    """Return the position, from 1, of the only column that is plainly the air's temperature."""
    candidates = [index for index in layout.numeric if index not in not_readings]
    labels = zip(candidates, labels_of(table, layout, candidates), strict=False)
    found = [index for index, label in labels if _is_air_temperature(label)]
    if len(found) != 1:
        raise _refusal("no one column is the air's temperature", "temperature", layout, candidates)
    return found[0] + 1


def _is_air_temperature(label: Label) -> bool:
    """Return whether the name has only words for that. "air" or "T" must have a unit of it too."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"[(\[].*", "", label.name[:200]))
    words = set(re.findall(r"[^\W\d_]+", name.casefold()))
    has_scale = any(re.search(_SCALE, text[:300]) for text in (label.name, *label.descriptions))
    is_named = words & _TEMPERATURE_WORDS or name.casefold().strip() == "t2m"
    is_plain = words <= _TEMPERATURE_WORDS | _AIR_WORDS | _UNIT_WORDS and label.unit is None
    return is_plain and bool(is_named or (has_scale and words & _AIR_WORDS))


def find_column(
    layout: Layout, column: Column, flag: str, candidates: Collection[int] | None = None
) -> int:
    """Return the index of the column with this name or position, which the argument `flag` gave.

    A refusal lists the `candidates`, which are by default all the columns.
    """
    if candidates is None:
        candidates = range(len(layout.kinds))
    position = as_position(column)
    is_a_name = isinstance(column, str) and column in layout.header.names
    if position is not None and not is_a_name:
        if not 1 <= position <= len(layout.kinds):
            cause = f"there is no column {position}, as positions run from 1 to {len(layout.kinds)}"
            raise _refusal(cause, flag, layout, candidates)
        return position - 1
    name = str(column)
    found = _named(layout, name)
    if len(found) == 1:
        return found[0]
    if found:
        raise _refusal(f"{quoted(name)} names several columns", flag, layout, found)
    similar_first = sorted(candidates, key=lambda i: _letters(name) not in _letters(layout.name(i)))
    cause = (
        "no column is named"
        if layout.header.names
        else "the table has no header, so no column is named"
    )
    raise _refusal(f"{cause} {quoted(name)}", flag, layout, similar_first)


def _refusal(cause: str, flag: str, layout: Layout, indices: Collection[int]) -> InputError:
    """Return the error for a column that cannot be chosen, which lists the columns `indices`."""
    labels = [_label(layout, index) for index in indices or range(len(layout.kinds))]
    if len(labels) > MOST_LISTED:
        labels[MOST_LISTED:] = [f"and {len(labels) - MOST_LISTED:,} more"]
    return InputError(f"{cause}; set {flag} (--{flag}) to a name or a position:", labels)


def _folded(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", _folded(name))


def _unitless(name: str) -> str:
    return _UNIT_AT_END.sub("", unicodedata.normalize("NFKC", name[:300]))


class _Spellings(NamedTuple):
    """What a user may call a column named 'Sun, flat (W)', with 'Avg' in the row under that."""

    own: list[str]  # 'Sun, flat (W)'
    unitless: list[str]  # 'Sun, flat'
    joined: list[str]  # 'Sun, flat (W)Avg' and 'AvgSun, flat (W)'
    other_rows: list[str]  # 'Avg'
    stem: list[str]  # 'Sun'
    bracketed: list[str]  # 'W'


def _spellings(layout: Layout, index: int) -> _Spellings:
    name = layout.name(index)
    others = [cell_at(row, index) for row in layout.header.others]
    return _Spellings(
        own=[name],
        unitless=[_unitless(name)],
        joined=[text for other in others for text in (name + other, other + name)],
        other_rows=others,
        stem=[re.split(r"[,(\[|]", name)[0]],
        bracketed=re.findall(r"[(\[]([^()\[\]]*)", name),
    )


# The strictest first: which spellings are compared, and how each text is simplified for that.
_RULES: tuple[tuple[Callable[[_Spellings], list[str]], Callable[[str], str]], ...] = (
    (lambda column: column.own, str.strip),
    (lambda column: column.own, _folded),
    (lambda column: column.unitless, _folded),
    (lambda column: column.own, _letters),
    (lambda column: column.unitless, _letters),
    (lambda column: column.joined, _letters),
    (lambda column: column.other_rows, _letters),
    (lambda column: column.stem, _letters),
    (lambda column: column.bracketed, _letters),
)


def _named(layout: Layout, wanted: str) -> list[int]:
    """Return the columns that match by the strictest rule that any column meets."""
    columns = [_spellings(layout, index) for index in range(len(layout.kinds))]
    for compared, simplify in _RULES:
        if key := simplify(wanted):
            found = [
                i for i, column in enumerate(columns) if key in map(simplify, compared(column))
            ]
            if found:
                return found
    return []


def _label(layout: Layout, index: int) -> str:
    if name := layout.name(index):
        return f"{index + 1} {quoted(name)}"
    return f"{index + 1} (starts {quoted(cell_at(layout.sample[0], index))})"


def matching_rows(cells: pl.Series, rows: np.ndarray, name: str, value: str) -> np.ndarray:
    """Return those of the `rows` whose cell equals `value`, as text or as a number."""
    number = pl.Series([value]).cast(pl.Float64, strict=False)
    equal = (cells == value) | (cells.cast(pl.Float64, strict=False) == number).fill_null(False)
    if not (found := rows & equal.to_numpy()).any():
        values = cells.filter(rows).unique(maintain_order=True)
        raise InputError(
            f"no row has {quoted(value)} in the column {quoted(name)}: set where (--where) to one "
            f"of {listed([quoted(value) for value in values[:10]], values.len())}"
        )
    return found
