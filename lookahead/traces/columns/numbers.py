"""Read numbers as people write them, and work out which mark is the decimal one."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import polars as pl

from lookahead._support.text import counted, quoted
from lookahead._support.units import ratio
from lookahead._support.validate import Array
from lookahead.errors import InputError
from lookahead.traces.text.cells import MISSING, NUMBER, WITH_COMMA, WITH_POINT

_WITH = {".": f"^{WITH_POINT}$", ",": f"^{WITH_COMMA}$"}
_OTHER = {".": ",", ",": "."}
_NAME = {".": "point", ",": "comma"}
PREFIXES = {"k": 1e3, "K": 1e3, "M": 1e6, "m": 1e-3}
_SAMPLED_CELLS = 200  # cells at the top of a column, which may prove that its mark is a point


class Numbers(NamedTuple):
    """A column as numbers.

    Attributes:
        values: NaN where a cell holds none.
        unit: The one that the cells carry, as in '5 W', or None.
    """

    values: Array
    unit: str | None
    notes: list[str]


def is_text(cells: pl.Series) -> pl.Series:
    """Return which cells hold words that are neither a number nor the mark of a missing one."""
    found = cells.cast(pl.Float64, strict=False).is_null() & (cells != "")
    others = cells.filter(found)
    return found.scatter(found.arg_true(), ~others.str.contains(f"{MISSING}|{NUMBER}"))


def rough_numbers(cells: pl.Series | list[str]) -> Array:
    """Return the cells as numbers, or NaN where they are none.

    Any lone mark is taken as decimal.
    """
    cells = pl.Series(cells, dtype=pl.String)
    values = cells.cast(pl.Float64, strict=False)
    if values.null_count():
        values = cells.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    return values.to_numpy(writable=True)


def _proves(digits: pl.Series, mark: str) -> pl.Series:
    """Return which numbers show that `mark` is the decimal one.

    No group of thousands starts with 0.
    """
    only_so = ~digits.str.contains(_WITH[_OTHER[mark]]) | digits.str.starts_with(f"0{mark}")
    return digits.str.contains(_WITH[mark]) & only_so & ~digits.str.starts_with(f"0{_OTHER[mark]}")


def proven_marks(cells: Iterable[str]) -> set[str]:
    """Return the decimal marks that these cells prove."""
    digits = pl.Series(list(cells), dtype=pl.String).str.extract(NUMBER, 2)
    return {mark for mark in _WITH if _proves(digits, mark).any()}


def read_numbers(
    cells: pl.Series,
    place: Callable[[int], str],
    decimal: str | None,
    elsewhere: set[str],
    separator: str,
    stated: str | None = None,
) -> Numbers:
    """Return the numbers in a column, whatever their marks, signs and units.

    `place` says where a row is. `decimal` is the mark that the user gave. If the column proves
    neither mark, those that the table proves `elsewhere` decide, and then its `separator`. `stated`
    is the unit of power or energy that the column is said to be in.
    """

    def shown(row: int) -> str:
        return f"{quoted(cells[int(row)])} on {place(int(row))}"

    # As a frame's column the cells are cast on every core, and as a series on one.
    values = cells.to_frame().select(pl.first().cast(pl.Float64, strict=False)).to_series()
    # Polars has read the plain numbers. If one at the top proves that the point is decimal, only
    # the top and the cells that it could not read need a closer look. If not, all with a point do.
    plain = values.is_not_null()
    settled = "." in proven_marks(cells.head(_SAMPLED_CELLS).filter(plain.head(_SAMPLED_CELLS)))
    if settled:
        plain = plain.scatter(range(min(_SAMPLED_CELLS, cells.len())), False)
    else:
        plain &= ~cells.str.contains(".", literal=True)
    rows = (~plain & (cells != "")).arg_true()
    parts = cells.gather(rows).str.extract_groups(NUMBER).struct.unnest().with_columns(row=rows)
    fits = pl.col("digits").str.contains(f"{_WITH['.']}|{_WITH[',']}").fill_null(False)
    numbers, words = parts.filter(fits), parts.filter(~fits)["row"]

    has_whole_numbers = not settled and bool((values.filter(plain).abs() >= 10).any())
    mark = _decimal_mark(numbers, shown, decimal, elsewhere, separator, has_whole_numbers)
    read = _evaluate(numbers, mark)
    found = values.count() + values.gather(numbers["row"]).null_count() - read.null_count()
    array = values.to_numpy(writable=True)
    array[numbers["row"].to_numpy()] = read.to_numpy()

    unit = _in_one_unit(array, numbers, stated, shown)
    notes = _check_words(cells, words, found, shown)
    if (flagged := numbers.drop_nulls("flag")["row"]).len():
        notes.append(
            f"{counted(flagged.len(), 'value')} with a flag, such as {shown(flagged[0])}, read as "
            "plain numbers"
        )
    return Numbers(array, unit, notes)


def _in_one_unit(
    values: Array, numbers: pl.DataFrame, stated: str | None, shown: Callable[[int], str]
) -> str | None:
    """Convert cells such as '1.35k' and '1.35 kW' to one unit, in place, and return that unit.

    A number with no unit is in the `stated` one. The result is None if the cells name no unit.
    """
    marked = numbers.drop_nulls("unit").group_by("unit", maintain_order=True).agg("row")
    rows_of = {unit: np.array(rows) for unit, rows in marked.iter_rows()}
    is_bare = np.isfinite(values)
    for rows in rows_of.values():
        is_bare[rows] = False
    # Alone, K could be kelvins and m metres. Beside plain numbers they are prefixes.
    for prefix in PREFIXES.keys() & rows_of.keys():
        if prefix == "k" or stated or np.any(values[is_bare] >= 0):
            values[rows_of[prefix]] *= PREFIXES[prefix]
            is_bare[rows_of.pop(prefix)] = True
    if not rows_of:
        return None
    first = next(iter(rows_of))
    common, source = first, shown(rows_of[first][0])
    if stated and values[is_bare].any():
        common, source = stated, f"plain numbers in {quoted(stated)}"
    for unit, rows in rows_of.items():
        factor = 1 if unit == common else ratio(unit, common)
        if factor is None:
            raise InputError(
                f"the column mixes units, {source} and {shown(rows[0])}: convert it to one"
            )
        values[rows] *= factor
    if len(rows_of) > 1 and not stated and values[is_bare].any():
        raise InputError(
            f"{shown(int(np.flatnonzero(is_bare & (values != 0))[0]))} has no unit, and the other "
            "cells have several: set unit (--unit) to that of the plain numbers"
        )
    return common


def _evaluate(numbers: pl.DataFrame, mark: str) -> pl.Series:
    """Return the value of each number, from the groups of `NUMBER` and the decimal mark."""
    digits = pl.col("digits").str.replace_all(f"['’ {_OTHER[mark]}]", "").str.replace(",", ".")
    # With an exponent, as in 1.234e3, a mark is always the decimal one.
    exponent = pl.col("digits").str.replace(",", ".") + "e" + pl.col("power").str.slice(1)
    size = pl.coalesce(exponent, digits).cast(pl.Float64, strict=False)
    negative = pl.col("sign").is_in(["-", "("]) | (pl.col("after") == "-")
    return numbers.select(pl.when(negative).then(-size).otherwise(size)).to_series()


def _decimal_mark(
    numbers: pl.DataFrame,
    shown: Callable[[int], str],
    decimal: str | None,
    elsewhere: set[str],
    separator: str,
    has_whole_numbers: bool,
) -> str:
    """Return the column's decimal mark.

    '1,234' can be read two ways, but a '1,5' elsewhere settles it.
    """
    proofs: dict[str, str] = {}  # for each mark, a number that proves it
    ambiguous: dict[str, str] = {}  # and one that merely has it
    for mark in _WITH:
        marked = numbers["digits"].str.contains(mark, literal=True)
        proof = _proves(numbers["digits"], mark) | (marked & numbers["power"].is_not_null())
        for found, chosen in ((proofs, proof), (ambiguous, marked)):
            if chosen.any():
                found[mark] = shown(numbers["row"].filter(chosen)[0])
    if len(proofs) == 2:
        raise InputError(
            f"the column mixes decimal points, {proofs['.']}, with decimal commas, "
            f"{proofs[',']}: write it one way"
        )
    for mark, example in proofs.items():
        if decimal not in (None, mark):
            raise InputError(
                f"{example} cannot have the decimal mark '{decimal}': "
                f"set decimal (--decimal) to '{mark}', or leave it out"
            )
        return mark
    if decimal:
        return decimal
    if not ambiguous or len(elsewhere) == 1:
        return min(elsewhere, default=".")
    # Points are decimal unless something suggests a continental export: semicolons, or
    # whole numbers such as 987 beside 1.234.
    continental = separator == ";" or (separator != "," and has_whole_numbers)
    if "," not in ambiguous and not continental:
        return "."
    mark, example = min(ambiguous.items())
    raise InputError(
        f"{example} can be read two ways, as its {_NAME[mark]} may mark decimals or thousands: "
        "set decimal (--decimal) to '.' or ','"
    )


def _check_words(
    cells: pl.Series, rows: pl.Series, numbers: int, shown: Callable[[int], str]
) -> list[str]:
    """Refuse or note the cells in `rows`, which hold no number."""
    unread = rows.filter(~cells.gather(rows).str.contains(MISSING))
    if not numbers:
        example = f", only text such as {shown(unread[0])}" if unread.len() else ""
        raise InputError(f"the column holds no numbers{example}: set column (--column) to another")
    if not unread.len():
        return []
    count = counted(unread.len(), "cell")
    if cells.gather(unread).str.contains("[0-9]").sum() > max(1, cells.len() / 10):
        raise InputError(
            f"{count} of the column cannot be read as numbers, such as {shown(unread[0])}: "
            "mend them, or set column (--column) to another"
        )
    return [f"no number can be read in {count}, such as {shown(unread[0])}; these count as missing"]
