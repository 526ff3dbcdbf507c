"""The result of reading, and the same result from values already in memory."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lookahead.errors import InputError, LookaheadWarning
from lookahead.traces.cells import Kind, kind_of
from lookahead.traces.cleaning import find_missing, meter_notes
from lookahead.traces.clock import Clock, check_times
from lookahead.traces.messages import counted, printable
from lookahead.validate import Array, frozen


@dataclass(frozen=True, eq=False, repr=False)
class Trace:
    """A measured harvest, one value a slot, oldest first."""

    harvest: Array
    """Read-only, in the unit of the source. Missing and negative values are 0."""
    missing: int
    negatives: int
    column: str
    step_seconds: float | None
    """The usual time between rows, or None if it is unknown."""
    period: int | None
    """Slots per day, or None if that is unknown or less than 2."""
    warnings: tuple[str, ...]

    @property
    def rows(self) -> int:
        return len(self.harvest)

    @property
    def total(self) -> float:
        return float(self.harvest.sum())

    def __repr__(self) -> str:
        return (
            f"Trace(column={self.column!r}, rows={self.rows}, total={self.total:.10g}, "
            f"missing={self.missing}, negatives={self.negatives}, "
            f"step_seconds={self.step_seconds}, period={self.period}, "
            f"warnings=<{len(self.warnings)}>)"
        )


def as_trace(values: Any) -> Trace:
    """An array, list or pandas Series, cleaned and checked as a file's column would be.

    None, NaN, masked entries and codes such as -999 are missing. A Series indexed by time gives the
    step and the period, and is turned round if newest first. A `Trace` is returned as it is.
    """
    if isinstance(values, Trace):
        return values
    array = _floats(values)
    place = "position {}".format
    times = _index_seconds(values)
    clock = Clock() if times is None else check_times(times, place)
    name = getattr(values, "name", None)
    notes = []
    if times is None and _indexed_by_written_times(values):
        notes.append("the index is text, so no times are read: convert it with pandas.to_datetime")
    return announce(build("values" if name is None else str(name), array, clock, place, notes))


def build(
    column: str, values: Array, clock: Clock, place: Callable[[int], str], notes: Sequence[str]
) -> Trace:
    """The trace of `values`, which are in the order of their source and NaN where absent."""
    missing, codes = find_missing(values, place)
    if missing.all():
        raise InputError("every value is missing: give a column that holds readings")
    negative = (values < 0) & ~missing
    order = slice(None, None, -1 if clock.newest_first else 1)
    harvest = np.ascontiguousarray(np.where(missing | (values <= 0), 0.0, values)[order])
    absent, below = int(missing.sum()), int(negative.sum())
    zeroed = [
        counted(count, f"{kind} value")
        for count, kind in ((absent, "missing"), (below, "negative"))
        if count
    ]
    counts = [f"{' and '.join(zeroed)} of {len(values):,} counted as zero harvest"] * bool(zeroed)
    meter = meter_notes(harvest[~missing[order]])
    said = (*counts, *codes, *notes, *clock.notes, *meter)
    name = printable(column, 200)
    return Trace(frozen(harvest), absent, below, name, clock.step, clock.period, said)


def announce(trace: Trace) -> Trace:
    """Raise the warnings of a trace, as from the caller of the function that calls this."""
    for note in trace.warnings:
        warnings.warn(note, LookaheadWarning, stacklevel=3)
    return trace


def _floats(values: Any) -> Array:
    refusal = "the harvest must be a sequence of real numbers; for a file, use read_trace"
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "biufO":
            raise TypeError
        if array.dtype.kind == "O" and array.ndim:
            if any(isinstance(value, str | bytes) for value in array.flat):
                raise TypeError
            if hasattr(values, "isna"):
                array = np.where(np.asarray(values.isna()), np.nan, array)
        array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(refusal) from None
    if np.ma.isMaskedArray(values):
        array[np.ma.getmaskarray(values)] = np.nan
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim == 0:
        raise InputError(refusal)
    if array.ndim > 1:
        raise InputError(f"the harvest has the shape {array.shape}: give one column of it")
    if not array.size:
        raise InputError("the harvest is empty: give at least one value")
    return array


def _indexed_by_written_times(values: Any) -> bool:
    first = values.index[0] if hasattr(values, "iloc") else None
    return isinstance(first, str) and kind_of(first) == Kind.TIME


def _index_seconds(values: Any) -> Array | None:
    """The index of a pandas object in seconds, if it holds times."""
    index: Any = getattr(values, "index", None)
    if hasattr(index, "to_timestamp"):
        index = index.to_timestamp()
    if getattr(index, "tz", None) is not None:
        index = index.tz_convert(None)
    times = getattr(index, "values", None)
    if not isinstance(times, np.ndarray) or times.dtype.kind not in "mM":
        return None
    if times.dtype.kind == "M":
        times = times - np.datetime64(0, "s")
    return np.asarray(times / np.timedelta64(1, "s"), np.float64)
