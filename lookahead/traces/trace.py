"""`Trace`, the result of reading, and how values are cleaned and put in order to make one."""

import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lookahead._support.text import counted, listed, printable
from lookahead._support.validate import LARGEST, Array, frozen
from lookahead.errors import InputError, LookaheadWarning, Note, notes_on
from lookahead.traces.grid.clock import DATED, Clock, is_monthly
from lookahead.traces.grid.devices import rows_by_device
from lookahead.traces.grid.meter import meter_notes
from lookahead.traces.text.light import Light, light_in

# Who can say what a column's unit is. The first who does is believed.
GIVEN, IN_NODE, STATED = "unit (--unit) is", "the node's trace.unit is", "the column states"


# Loggers write numbers such as -999, 9999.9 or 65535 for a reading that they do not have.
_NINES = [10.0**n - 1 + part for n in range(2, 10) for part in (0, 0.9, 0.99, 0.999)]
_LOW_CODES = [-code for code in (*_NINES, 6999, 7999, 8888, 9900, 32767, 32768, 2**31)]
_HIGH_CODES = [code for code in _NINES if code >= 999] + [32767, 65535, 2**31 - 1, 2**32 - 1]
_FILL = 1e30  # instruments and netCDF files mark absent values with numbers beyond this
_FULL_SCALES = (32767, 65535)
_OVERLOAD = (
    "reached only from high readings, so it is taken as an overload of the sensor and kept; the "
    "true harvest was higher then, so a battery can come out too large"
)
_ZEROED = " counted as zero harvest"
_TEMPERATURE = (
    r"(?i)temp|dry.?bulb|celsius|fahrenheit|°|℃|℉|deg ?[cf]|\([cf]\)|^(air|t|ta|t2m|tair)(\b|_)"
)


class UnitClaim(NamedTuple):
    """A unit for the column, and `who` gave it: `GIVEN`, `IN_NODE` or `STATED`."""

    who: str
    unit: str


class Label(NamedTuple):
    """A column's name, its stated unit, and whatever else its file says of it.

    Attributes:
        terms: The labels of the columns that were added to make it, if there are several.
        others: The labels of the table's other columns, if one may be a better choice of sunlight.
    """

    name: str
    unit: str | None
    descriptions: tuple[str, ...] = ()
    terms: tuple["Label", ...] = ()
    others: tuple["Label", ...] = ()

    @property
    def light(self) -> Light | None:
        """The light that the label's words suggest.

        That says little unless its unit is one of light.
        """
        return light_in([self.name, *self.descriptions])


class Stamps(NamedTuple):
    """How the times of a trace relate to UTC, and to the stamps in its file.

    Attributes:
        zone: The seconds by which the times are ahead of UTC, or None if that is unknown.
        delay: The seconds from the start of a row to its stamp. It is 0 unless rows are stamped
            with their end.
    """

    zone: float | None = None
    delay: float = 0.0


class Source(NamedTuple):
    """What is known of a trace's rows and unit, beyond the values.

    Attributes:
        seconds, calendar: The time of each row, as in `Clock`.
        missing: Which rows have no value.
        devices: The number of each row's device, or None if there is only one.
        numbers, noun: Where each row came from, as in "line" 12 or "position" 11.
        negative: The rows that were below 0, and their values.
        label: What the file says of the column.
        claims: The units that were given or stated, the one in use first.
        files: The name of each row's file, or None unless there are several.
        decibels: The unit, such as dBm, from which the values were turned into powers, or None.
    """

    seconds: Array | None
    calendar: str
    missing: np.ndarray
    devices: np.ndarray | None
    numbers: np.ndarray
    noun: str
    negative: tuple[np.ndarray, Array]
    label: Label
    claims: tuple[UnitClaim, ...]
    stamps: Stamps
    files: np.ndarray | None = None
    decibels: str | None = None

    def signed(self, harvest: Array) -> Array:
        """Return the values as they were read, with NaN where they are missing."""
        values = np.where(self.missing, np.nan, harvest)
        values[self.negative[0]] = self.negative[1]
        return values

    @property
    def measured_stretch(self) -> slice:
        """The rows from the first that is not missing to the last."""
        measured = np.flatnonzero(~self.missing)
        return slice(int(measured[0]), int(measured[-1]) + 1)

    def place(self, row: int) -> str:
        return _place(self, row)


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
        """When each row starts: `datetime64` with dates, `timedelta64` without, or else None.

        The times are on one clock that never jumps. Those with a zone are moved to the file's
        standard time, and those with none have daylight saving undone. Stamps that end their
        row, as hours from 1 to 24 do, are moved to its start. A typical year, and dates with no
        year, are put in 2001. A time that cannot be read lies between its neighbours.
        """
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
    """Return the seconds as dates, or as lengths of time,
    within the range that NumPy's types can hold.
    """
    if calendar in DATED:
        return np.rint(np.clip(seconds, -1e12, 1e12) * 1e6).astype("datetime64[us]")
    return np.rint(np.clip(seconds, -9e9, 9e9) * 1e9).astype("timedelta64[ns]")


class Rows(NamedTuple):
    """The readings in the order of their source, NaN where absent. The rest is as in `Source`."""

    values: Array
    numbers: np.ndarray
    noun: str
    devices: np.ndarray | None
    stamps: Stamps
    files: np.ndarray | None = None

    def place(self, row: int) -> str:
        return _place(self, row)


def _place(rows: Rows | Source, row: int) -> str:
    place = f"{rows.noun} {rows.numbers[row]}"
    return place if rows.files is None else f"{place} of {rows.files[row]}"


def find_missing(values: Array, place: Callable[[int], str]) -> tuple[np.ndarray, list[str]]:
    """Return which values are missing, and notes on codes that might have been readings.

    NaN and the negative codes are always missing. A positive code such as 9999 could be a reading,
    so it is missing only if it is more than twice every other value, and is no overload.
    """
    missing = ~((values > -_FILL) & (values <= LARGEST))
    low, high = values <= max(_LOW_CODES), values >= min(_HIGH_CODES)
    missing[low] |= np.isin(values[low], _LOW_CODES)
    coded = high & ~missing
    coded[coded] = np.isin(values[coded], _HIGH_CODES) | (values[coded] >= _FILL)
    if not coded.any():
        return missing, []
    top = values.max(where=~(missing | coded), initial=0)
    overloaded = coded & _is_overload(values)
    far = coded & ~overloaded & (values > 2 * top) & (top > 0)
    near = coded & ~far & ~overloaded & (values > top) & (values >= 9999) & (values < _FILL)
    notes = []
    for chosen, verdict in (
        (overloaded, _OVERLOAD),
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


def _is_overload(values: Array) -> np.ndarray:
    """Return which values are a sensor's highest count, where the readings beside are high too."""
    found = np.zeros(values.size, bool)
    for code in _FULL_SCALES:
        is_code = values == code
        beside = np.append(values[:-1][is_code[1:]], values[1:][is_code[:-1]])
        beside = beside[beside < code]
        if beside.size >= 4 and np.mean(beside > code / 8) > 0.8:
            found |= is_code
    return found


def build(label: Label, rows: Rows, clock: Clock, notes: Sequence[Note]) -> Trace:
    """Return a trace with its values cleaned and oldest first.

    `with_unit` has yet to check its unit.
    """
    values = rows.values
    missing, code_notes = find_missing(values, rows.place)
    if missing.all():
        raise InputError("every value is missing: give a column that holds readings")
    is_negative = (values < 0) & ~missing
    absent, negatives = int(missing.sum()), int(is_negative.sum())

    order = _oldest_first(clock)
    harvest = np.ascontiguousarray(np.where(missing | (values <= 0), 0.0, values)[order])
    source = Source(
        seconds=None if clock.seconds is None else clock.seconds[order],
        calendar=clock.calendar,
        missing=missing[order],
        devices=None if rows.devices is None else rows.devices[order],
        numbers=rows.numbers[order],
        noun=rows.noun,
        negative=(np.flatnonzero(is_negative[order]), values[order][is_negative[order]]),
        label=label,
        stamps=rows.stamps,
        claims=(UnitClaim(STATED, label.unit),) if label.unit else (),
        files=None if rows.files is None else rows.files[order],
    )
    one_device = slice(None) if source.devices is None else rows_by_device(source.devices)[0]
    below_zero = [] if _is_temperature(label) else negative_notes(negatives, len(values))
    all_notes = (
        *notes_on("values", [*_missing_notes(absent, len(values)), *below_zero, *code_notes]),
        *notes,
        *notes_on("times", clock.notes),
        *notes_on("meter", meter_notes(harvest[one_device][~source.missing[one_device]])),
    )
    return Trace(
        harvest=frozen(harvest),
        missing=absent,
        negatives=negatives,
        column=printable(label.name, 200),
        step_seconds=clock.step,
        period=clock.period,
        warnings=all_notes,
        unit=label.unit,
        source=source,
    )


def _oldest_first(clock: Clock) -> slice | np.ndarray:
    """Return the index that turns the rows round if they run from newest to oldest."""
    if not clock.newest_first:
        return slice(None)
    if clock.seconds is None:
        return slice(None, None, -1)
    # Reversing is not enough, as the file may be several blocks that are each newest first.
    return clock.seconds.size - 1 - np.argsort(clock.seconds[::-1], kind="stable")


def _is_temperature(label: Label) -> bool:
    texts = (label.name, *label.descriptions)
    return label.unit is None and any(re.search(_TEMPERATURE, text) for text in texts)


def _missing_notes(missing: int, rows: int, fate: str = "") -> list[str]:
    return [f"{counted(missing, 'missing value')} of {rows:,}{fate}"] if missing else []


def negative_notes(negatives: int, rows: int) -> list[str]:
    return [f"{counted(negatives, 'negative value')} of {rows:,}{_ZEROED}"] if negatives else []


def as_harvest(trace: Trace, gaps: str, is_meter: bool) -> Trace:
    """Return the trace with notes on what becomes of its missing and negative values in a harvest.

    The reader cannot say that: the column may be of temperatures, or its holes may yet be filled.
    A grid that fills them has a note of its own, and a meter's count goes on across them.
    """
    missing, rows = trace.missing, trace.rows
    found, zeroed = _missing_notes(missing, rows), _missing_notes(missing, rows, _ZEROED)
    negative = negative_notes(trace.negatives, rows)
    if is_meter:
        fate = found
    elif gaps == "typical":
        fate = []
    else:
        fate = zeroed
    others = [note for note in trace.warnings if note not in (*found, *zeroed, *negative)]
    return replace(trace, warnings=(*notes_on("values", [*fate, *negative]), *others))


def announce(trace: Trace, said: Sequence[str] = ()) -> Trace:
    """Raise a trace's warnings, except those already `said`, and return it.

    Each warning points at the line that called the function that calls this one.
    """
    for note in trace.warnings:
        if note not in said:
            warnings.warn(note, LookaheadWarning, stacklevel=3)
    return trace
