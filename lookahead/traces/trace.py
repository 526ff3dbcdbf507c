"""The result of reading: values that are cleaned and in the order of their times."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lookahead._support.text import counted, listed, printable
from lookahead._support.validate import LARGEST, Array, frozen
from lookahead.errors import InputError, LookaheadWarning, Note, notes_on
from lookahead.traces.grid.clock import Clock, is_monthly
from lookahead.traces.grid.devices import rows_by_device
from lookahead.traces.grid.meter import meter_notes

# Who can say what a column's unit is. The first who does is believed.
GIVEN, IN_NODE, STATED = "unit (--unit) is", "the node's trace.unit is", "the column states"


_NINES = [10.0**n - 1 + part for n in range(2, 10) for part in (0, 0.9, 0.99, 0.999)]
_LOW_CODES = [-code for code in (*_NINES, 6999, 7999, 8888, 9900, 32767, 32768, 2**31)]
_HIGH_CODES = [code for code in _NINES if code >= 999] + [32767, 65535, 2**31 - 1, 2**32 - 1]
_FILL = 1e30
"""Instruments and netCDF files mark absent values with numbers beyond this."""


class Claim(NamedTuple):
    who: str
    unit: str


class Label(NamedTuple):
    """A column's name, its stated unit, and whatever else its file says of it."""

    name: str
    unit: str | None
    descriptions: tuple[str, ...] = ()


class Source(NamedTuple):
    """What the grid needs to know of each row. `numbers` holds its line, or its position."""

    seconds: Array | None
    calendar: str
    missing: np.ndarray
    devices: np.ndarray | None
    numbers: np.ndarray
    noun: str
    negative: tuple[np.ndarray, Array]  # the rows that were below 0, and their values
    descriptions: tuple[str, ...]
    claims: tuple[Claim, ...]

    def signed(self, harvest: Array) -> Array:
        """The values as they were read, with NaN where they are missing."""
        values = np.where(self.missing, np.nan, harvest)
        values[self.negative[0]] = self.negative[1]
        return values

    def place(self, row: int) -> str:
        return f"{self.noun} {self.numbers[row]}"


@dataclass(frozen=True, eq=False, repr=False)
class Trace:
    """A measured harvest, one value a row.

    Attributes:
        harvest: The values, read-only, in the unit of the source. Missing and negative ones are 0.
        missing, negatives: How many values were missing, and how many negative.
        column: The name of the column that was read.
        step_seconds: The usual time between rows, or None if it is unknown.
        period: The rows in a day, or None if that is unknown or less than 2.
        warnings: What the reader has to say of the file. Each is a string with a `kind`.
        unit: The unit of power, energy, voltage or current that was given or stated, or None.
    """

    harvest: Array
    missing: int
    negatives: int
    column: str
    step_seconds: float | None
    period: int | None
    warnings: tuple[Note, ...]
    unit: str | None
    source: Source

    @property
    def rows(self) -> int:
        """The number of values."""
        return len(self.harvest)

    @property
    def total(self) -> float:
        """The sum of the values."""
        return float(self.harvest.sum())

    @property
    def times(self) -> np.ndarray | None:
        """The time of each row: `datetime64` with dates, `timedelta64` without, or else None."""
        seconds = self.source.seconds
        return None if seconds is None else as_times(seconds, self.source.calendar)

    @property
    def is_monthly(self) -> bool:
        """Whether each row is a month. Months differ in length, so there is then no step."""
        seconds = self.source.seconds
        if self.step_seconds or seconds is None:
            return False
        waits = np.diff(np.unique(seconds))
        return bool(waits.size) and is_monthly(float(np.median(waits)))

    def __repr__(self) -> str:
        return (
            f"Trace(column={self.column!r}, rows={self.rows}, total={self.total:.10g}, "
            f"missing={self.missing}, negatives={self.negatives}, "
            f"step_seconds={self.step_seconds}, period={self.period}, "
            f"warnings=<{len(self.warnings)}>)"
        )


def as_times(seconds: Array, calendar: str) -> np.ndarray:
    if calendar in ("dates", "no year"):
        return np.rint(np.clip(seconds, -1e12, 1e12) * 1e6).astype("datetime64[us]")
    return np.rint(np.clip(seconds, -9e9, 9e9) * 1e9).astype("timedelta64[ns]")


class Rows(NamedTuple):
    """The readings in the order of their source, NaN where absent. The rest is as in `Source`."""

    values: Array
    numbers: np.ndarray
    noun: str
    devices: np.ndarray | None


def find_missing(values: Array, place: Callable[[int], str]) -> tuple[np.ndarray, list[str]]:
    """Which values are missing, and notes on codes that might have been readings."""
    missing = ~((values > -_FILL) & (values <= LARGEST))
    low, high = values <= max(_LOW_CODES), values >= min(_HIGH_CODES)
    missing[low] |= np.isin(values[low], _LOW_CODES)
    coded = high & ~missing
    coded[coded] = np.isin(values[coded], _HIGH_CODES) | (values[coded] >= _FILL)
    if not coded.any():
        return missing, []
    # 9999 can be a reading, so it is a code only if it stands far above all the rest.
    top = values.max(where=~(missing | coded), initial=0)
    far = coded & (values > 2 * top) & (top > 0)
    near = coded & ~far & (values > top) & (values >= 9999) & (values < _FILL)
    notes = []
    for chosen, verdict in (
        (far, "far above all other values, so it is taken as a code for a missing value"),
        (near, "kept as a reading; if it is a code for a missing value, replace it with NaN"),
    ):
        if chosen.any():
            codes = listed([f"{code:.10g}" for code in np.unique(values[chosen])[:3]])
            notes.append(
                f"{codes} in {counted(int(chosen.sum()), 'row')}, the first at "
                f"{place(int(chosen.argmax()))}, is {verdict}"
            )
    return missing | far, notes


def build(label: Label, rows: Rows, clock: Clock, notes: Sequence[Note]) -> Trace:
    """A trace in the unit that it states, which `with_unit` has yet to check."""
    values = rows.values
    missing, codes = find_missing(values, lambda row: f"{rows.noun} {rows.numbers[row]}")
    if missing.all():
        raise InputError("every value is missing: give a column that holds readings")
    is_negative = (values < 0) & ~missing
    absent, below = int(missing.sum()), int(is_negative.sum())
    zeroed = [
        counted(n, f"{kind} value") for n, kind in ((absent, "missing"), (below, "negative")) if n
    ]
    if zeroed:
        codes.insert(0, f"{' and '.join(zeroed)} of {len(values):,} counted as zero harvest")
    said = [*notes_on("values", codes), *notes, *notes_on("times", clock.notes)]

    order: slice | np.ndarray = slice(None, None, -1 if clock.newest_first else 1)
    if clock.newest_first and clock.seconds is not None:  # blocks may each be newest first
        order = values.size - 1 - np.argsort(clock.seconds[::-1], kind="stable")
    harvest = np.ascontiguousarray(np.where(missing | (values <= 0), 0.0, values)[order])
    seconds, devices = (
        None if part is None else part[order] for part in (clock.seconds, rows.devices)
    )
    negative = np.flatnonzero(is_negative[order]), values[order][is_negative[order]]
    source = Source(
        seconds=seconds,
        calendar=clock.calendar,
        missing=missing[order],
        devices=devices,
        numbers=rows.numbers[order],
        noun=rows.noun,
        negative=negative,
        descriptions=label.descriptions,
        claims=(Claim(STATED, label.unit),) if label.unit else (),
    )

    one_device = slice(None) if devices is None else rows_by_device(devices)[0]
    said += notes_on("meter", meter_notes(harvest[one_device][~source.missing[one_device]]))
    name, counts = printable(label.name, 200), (absent, below)
    return Trace(
        frozen(harvest), *counts, name, clock.step, clock.period, tuple(said), label.unit, source
    )


def announce(trace: Trace, said: Sequence[str] = ()) -> Trace:
    """Raise a trace's warnings but for those `said`, as from the caller of this one's caller."""
    for note in trace.warnings:
        if note not in said:
            warnings.warn(note, LookaheadWarning, stacklevel=3)
    return trace
