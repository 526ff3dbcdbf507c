"""Rows from several devices in one table: each device has a clock of its own.

A table is taken to hold several devices if most of its times have several rows, or if a column has
a few names that take turns. Their harvests are summed on the grid, and a note names the column with
which `where` can pick one.

Polars is imported only where it is used, as most traces in memory never need it.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from lookahead._support.text import quoted
from lookahead._support.time import DAY
from lookahead._support.validate import Array
from lookahead.traces.forks import refuse_a_fork
from lookahead.traces.grid.clock import Clock, Times, read_clock

if TYPE_CHECKING:
    import polars as pl

MAX_DEVICES = 1000
# Gives the name and the cells of each column that may tell devices apart, the likeliest first.
Labels = Callable[[], Iterable[tuple[str, "pl.Series"]]]


def clock_of_devices(
    times: Times,
    values: Array,
    place: Callable[[int], str],
    labels: Labels,
    take_turns: bool = False,
) -> tuple[Clock, np.ndarray | None]:
    """Return the clock of the rows, and the number of each row's device if there are several.

    `take_turns` says that some label changes from each row to the next.
    """
    clock = read_clock(times, place)
    if clock.seconds is None or not (clock.breaks or take_turns):
        return clock, None
    steps = np.diff(clock.seconds)
    if not take_turns and (np.all(steps > 0) or np.all(steps < 0)):
        return clock, None

    rows = _as_frame(times.seconds if times.calendar == "dates" else clock.seconds, values)
    found = _by_label(rows, labels)
    if found is None:
        are_only_copies = rows.n_unique() == rows["time"].n_unique()
        if are_only_copies or not _mostly_share_times(rows):
            return clock, None
        counts = rows["time"].unique_counts()[1:-1]  # the first and last day may be cut short
        if counts.n_unique() == 1 and set(np.abs(steps)) == {0, DAY}:
            note = (
                f"only the dates can be read, and each has {counts[0]} rows, so those rows are "
                "taken as the slots of that day"
            )
            return Clock(newest_first=clock.newest_first, period=counts[0], notes=(note,)), None
        found = _by_order(rows)
    devices, note = found
    joint = _joint_clock(times, devices, place)
    if joint is None:
        return clock, None
    return replace(joint, notes=(note, *joint.notes)), devices


def rows_by_device(devices: np.ndarray) -> list[np.ndarray]:
    """Return the indices of each device's rows, from the number of each row's device."""
    return np.split(np.argsort(devices, kind="stable"), np.cumsum(np.bincount(devices))[:-1])


def _as_frame(seconds: Array, values: Array) -> "pl.DataFrame":
    refuse_a_fork()
    import polars as pl

    return pl.DataFrame({"time": seconds, "value": values}).fill_nan(None)


def _mostly_share_times(rows: "pl.DataFrame") -> bool:
    shared = rows["time"].is_duplicated() & rows["time"].is_not_null()
    return shared.sum() > rows.height / 2


def _rows_per_time(rows: "pl.DataFrame") -> float:
    return rows.height / rows["time"].n_unique()


def _by_label(rows: "pl.DataFrame", labels: Labels) -> tuple[np.ndarray, str] | None:
    """Return each row's device by the first column that tells them apart,
    and a note that says so.
    """
    share_times, per_time = _mostly_share_times(rows), _rows_per_time(rows)
    for name, cells in labels():
        count = cells.n_unique()
        if not 2 <= count <= min(MAX_DEVICES, rows.height / 2):
            continue
        labelled = rows.with_columns(label=cells)
        if share_times:
            tells_apart = count <= 3 * per_time and _have_one_row_a_time(labelled)
            finding = f"each time has {per_time:.3g} rows, one"
        else:
            tells_apart = _run_side_by_side(labelled)
            finding = "there are rows"
        if tells_apart:
            note = (
                f"{finding} for each value of {quoted(name)}, so these {count} devices are summed; "
                f"to read only one, set where (--where {quoted(f'{name}={cells[0]}')})"
            )
            return cells.rank("dense").to_numpy() - 1, note
    return None


def _have_one_row_a_time(labelled: "pl.DataFrame") -> bool:
    """Return whether nearly every label has at most one row at each time."""
    return labelled.n_unique(["label", "time"]) >= 0.9 * labelled.height


def _run_side_by_side(labelled: "pl.DataFrame") -> bool:
    """Return whether the times of each label are in order, and those of all labels overlap."""
    import polars as pl

    time = pl.col("time")
    runs = labelled.group_by("label").agg(
        first=time.min(),
        last=time.max(),
        in_order=(time.diff() > 0).all() | (time.diff() < 0).all(),
    )
    overlap = runs.select(pl.col("first").max() < pl.col("last").min()).item()
    return bool(overlap and runs["in_order"].all())


def _by_order(rows: "pl.DataFrame") -> tuple[np.ndarray, str]:
    """Return each row's device by its place among the rows with its time,
    and a note that says so.
    """
    import polars as pl

    devices = rows.select(pl.int_range(pl.len()).over("time").clip(0, MAX_DEVICES))
    note = (
        f"each time has {_rows_per_time(rows):.3g} rows, and no column tells them apart, so they "
        "are summed as several devices; to take each row as a slot, set slot (--slot) to row"
    )
    return devices.to_series().to_numpy(), note


def _joint_clock(times: Times, devices: np.ndarray, place: Callable[[int], str]) -> Clock | None:
    """Return the clock of the device with the most rows,
    with each row's time as its own device has it.
    """

    def clock_of(own: np.ndarray) -> Clock:
        return read_clock(times._replace(seconds=times.seconds[own]), lambda row: place(own[row]))

    groups = sorted(rows_by_device(devices), key=len, reverse=True)
    clocks = [clock_of(own) for own in groups]
    seconds = times.seconds.copy()
    for own, clock in zip(groups, clocks, strict=True):
        if clock.seconds is not None:
            seconds[own] = clock.seconds
    if clocks[0].seconds is None or np.isnan(seconds).any():
        return None
    return replace(clocks[0], seconds=seconds)
