"""Rows from several devices in one table: each device has a clock of its own."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
import polars as pl

from lookahead._support.text import quoted
from lookahead._support.time import DAY
from lookahead._support.validate import Array
from lookahead.traces.forks import refuse_a_fork
from lookahead.traces.grid.clock import Clock, Times, read_clock

MAX_DEVICES = 1000
# Gives the name and the cells of each column that may tell devices apart, the likeliest first.
Labels = Callable[[], Iterable[tuple[str, pl.Series]]]


def clock_of_devices(
    times: Times,
    values: Array,
    place: Callable[[int], str],
    labels: Labels,
    take_turns: bool = False,
) -> tuple[Clock, np.ndarray | None]:
    """The clock of the rows, and the number of each row's device if there are several.

    `take_turns` says that some label changes from each row to the next.
    """
    clock = read_clock(times, place)
    if clock.seconds is None or not (clock.breaks or take_turns):
        return clock, None
    steps = np.diff(clock.seconds)
    if not take_turns and (np.all(steps > 0) or np.all(steps < 0)):
        return clock, None
    seconds = times.seconds if times.calendar == "dates" else clock.seconds
    refuse_a_fork()
    rows = pl.DataFrame({"time": seconds, "value": values}).fill_nan(None)
    shared = rows["time"].is_duplicated() & rows["time"].is_not_null()
    mostly_shared = shared.sum() > rows.height / 2
    per_time = rows.height / rows["time"].n_unique()

    for name, cells in labels():
        if _tells_apart(rows.with_columns(label=cells), per_time if mostly_shared else None):
            devices = cells.rank("dense").to_numpy() - 1
            count = int(devices.max()) + 1
            most = f"each time has {per_time:.3g} rows, one" if mostly_shared else "there are rows"
            note = (
                f"{most} for each value of {quoted(name)}; on a grid these {count} devices are "
                f"summed, or where (--where {quoted(f'{name}={cells[0]}')}) picks one"
            )
            break
    else:
        # A copy of a row is no second device.
        if not mostly_shared or rows.n_unique() == rows["time"].n_unique():
            return clock, None
        counts = rows["time"].unique_counts()[1:-1]
        if counts.n_unique() == 1 and set(np.abs(steps)) == {0, DAY}:
            note = f"only the dates can be read; each has {counts[0]} rows, taken as a day's slots"
            return Clock(newest_first=clock.newest_first, period=counts[0], notes=(note,)), None
        devices = rows.select(pl.int_range(pl.len()).over("time").clip(0, MAX_DEVICES))
        devices = devices.to_series().to_numpy()
        note = (
            f"each time has {per_time:.3g} rows, and no column tells them apart; on a grid they "
            "are summed as several devices, unless slot (--slot) is row"
        )

    seconds, clocks = times.seconds.copy(), []
    for own in sorted(rows_by_device(devices), key=len, reverse=True):
        own_times = times._replace(seconds=times.seconds[own])
        clocks.append(read_clock(own_times, lambda row, own=own: place(own[row])))  # type: ignore[misc]
        if clocks[-1].seconds is not None:
            seconds[own] = clocks[-1].seconds
    if clocks[0].seconds is None or np.isnan(seconds).any():
        return clock, None
    return replace(clocks[0], seconds=seconds, notes=(note, *clocks[0].notes)), devices


def rows_by_device(devices: np.ndarray) -> list[np.ndarray]:
    return np.split(np.argsort(devices, kind="stable"), np.cumsum(np.bincount(devices))[:-1])


def _tells_apart(rows: pl.DataFrame, per_time: float | None) -> bool:
    """Whether a label has one row a time, or if times are not shared, a run of times of its own."""
    count = rows["label"].n_unique()
    if not 2 <= count <= min(MAX_DEVICES, rows.height / 2):
        return False
    if per_time is not None:
        return count <= 3 * per_time and rows.n_unique(["label", "time"]) >= 0.9 * rows.height
    time = pl.col("time")
    runs = rows.group_by("label").agg(
        first=time.min(),
        last=time.max(),
        in_order=(time.diff() > 0).all() | (time.diff() < 0).all(),
    )
    overlap = runs.select(pl.col("first").max() < pl.col("last").min()).item()
    return bool(overlap and runs["in_order"].all())
