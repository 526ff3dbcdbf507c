"""A `Trace` from values that are already in memory."""

from typing import Any

import numpy as np

from lookahead._support.validate import Array
from lookahead.errors import InputError, notes_on
from lookahead.traces.grid.clock import Clock, Times
from lookahead.traces.grid.devices import clock_of_devices
from lookahead.traces.text.cells import Kind, kind_of
from lookahead.traces.text.names import zone_in
from lookahead.traces.trace import Label, Rows, Stamps, Trace, announce, as_harvest, build
from lookahead.traces.units import unit_in, with_unit


def as_trace(
    values: Any,
    *,
    unit: str | None = None,
    node_unit: str | None = None,
    is_meter: bool = False,
    gaps: str = "zero",
) -> Trace:
    """Return an array, a list or a pandas Series as a `Trace`,
    cleaned and checked as a file would be.

    None, NaN, masked entries and codes such as -999 are missing. A Series indexed by time gives the
    times, and is turned round if newest first. `gaps` is as for `on_grid`, and the other keywords
    are those of `with_unit`. A `Trace` raises only the warnings that they add to it.
    """
    is_new = not isinstance(values, Trace)
    trace = from_values(values) if is_new else values
    said = () if is_new else trace.warnings
    if is_new or unit is not None or node_unit is not None or is_meter:
        trace = with_unit(trace, unit, node_unit, is_meter)
    harvest = as_harvest(trace, gaps, is_meter)
    return trace if trace is values and harvest.warnings == said else announce(harvest, said)


def from_values(values: Any) -> Trace:
    """Return the values as a `Trace` whose unit is not yet checked, nor its warnings raised."""
    array, (times, zone) = as_floats(values, "harvest"), _index_times(values)
    name = getattr(values, "name", None)
    name = "values" if name is None else str(name)
    clock, devices, notes = Clock(), None, []
    if times is not None:
        clock, devices = clock_of_devices(times, array, "position {}".format, labels=lambda: ())
    elif _indexed_by_written_times(values):
        notes.append("the index is text, so no times are read: convert it with pandas.to_datetime")
    rows = Rows(array, np.arange(array.size), "position", devices, Stamps(zone))
    return build(Label(name, unit_in(name)), rows, clock, notes_on("times", notes))


def as_floats(values: Any, noun: str) -> Array:
    """Return the values as one column of floats, with NaN where absent.

    An error calls them by `noun`.
    """
    refusal = f"the {noun} must be a sequence of real numbers; for a file, use read_trace"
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
        raise InputError(f"the {noun} has the shape {array.shape}: give one column of it")
    if not array.size:
        raise InputError(f"the {noun} is empty: give at least one value")
    return array


def _indexed_by_written_times(values: Any) -> bool:
    first = values.index[0] if hasattr(values, "iloc") else None
    return isinstance(first, str) and kind_of(first) == Kind.TIME


def _index_times(values: Any) -> tuple[Times | None, float | None]:
    """Return the index of a pandas object if it holds times, and their zone as in `Stamps`."""
    index: Any = getattr(values, "index", None)
    if hasattr(index, "to_timestamp"):
        index = index.to_timestamp()
    in_utc = index if getattr(index, "tz", None) is None else index.tz_convert(None)
    times = getattr(in_utc, "values", None)
    if not isinstance(times, np.ndarray) or times.dtype.kind not in "mM":
        return None, None
    if times.dtype.kind == "m":
        return Times(times / np.timedelta64(1, "s"), "elapsed"), None
    seconds, zone = (times - np.datetime64(0, "s")) / np.timedelta64(1, "s"), _zone_of(index)
    return Times(seconds + (zone or 0), "dates", zone is not None), zone


def _zone_of(index: Any) -> float | None:
    """Return the seconds by which an index's standard time, which never jumps, is ahead of UTC."""
    if getattr(index, "tz", None) is None or index.isna().all():
        return 0.0 if zone_in(str(getattr(index, "name", ""))) == "UTC" else None
    offsets = index.tz_localize(None) - index.tz_convert(None)
    summer_time = index[offsets.argmin()].dst()  # which is 0 unless all the times are in summer
    return offsets.min().total_seconds() - (
        max(summer_time.total_seconds(), 0) if summer_time else 0
    )
