"""Daylight saving against lost rows, and stamps that end their row."""

import warnings

import numpy as np
import pandas as pd
import pytest

from lookahead.traces import as_trace, on_grid

HOUR = pd.Timedelta("1h")


def read_index(index):
    with warnings.catch_warnings(action="ignore"):
        return as_trace(pd.Series(np.arange(index.size) % 3, index))


def standard(index, hours_ahead):
    return (index.tz_convert(None) + hours_ahead * HOUR).to_numpy()


def without_weekend_rows(index, count):
    """Lose the row of 02:00 on some Saturdays of the months in which clocks change."""
    is_like = (index.day_of_week == 5) & (index.hour == 2) & index.month.isin([3, 4, 9, 10, 11])
    return index.delete(np.flatnonzero(is_like)[::2][:count])


@pytest.mark.parametrize("lost", [1, 9])
def test_lost_rows_move_no_clock(lost):
    index = without_weekend_rows(pd.date_range("2023-01-01", "2024-01-01", freq="h"), lost)
    trace = read_index(index)
    assert (trace.times == index).all() and "daylight" not in str(trace.warnings)


@pytest.mark.parametrize(
    ("zone", "hours_ahead"),
    [("Europe/Berlin", 1), ("America/Denver", -7), ("Australia/Sydney", 10), ("Asia/Jerusalem", 2)],
)
@pytest.mark.parametrize("start", ["2021-01-10", "2021-07-10"])
def test_real_changes_are_found_among_lost_rows_and_end_on_standard_time(zone, hours_ahead, start):
    index = pd.date_range(start, periods=800 * 24, freq="h", tz=zone)
    if zone != "Asia/Jerusalem":  # whose Fridays in spring are told from lost rows only if alone
        index = without_weekend_rows(index, 20)
    else:
        index = index[index < "2023-02-01"]
    assert (read_index(index.tz_localize(None)).times == standard(index, hours_ahead)).all()


def test_a_change_may_hide_in_a_long_hole():
    index = pd.date_range("2023-01-01", "2024-01-01", freq="h", tz="Europe/Berlin")
    index = index[(index < "2023-03-20") | (index > "2023-04-03")]
    assert (read_index(index.tz_localize(None)).times == standard(index, 1)).all()


def test_a_series_that_lies_wholly_in_summer_is_put_on_standard_time():
    index = pd.date_range("2023-07-01", periods=48, freq="h", tz="Europe/Berlin")
    assert (read_index(index).times == standard(index, 1)).all()


def test_a_clock_that_goes_forward_and_never_back_is_left_and_doubted():
    local = pd.date_range("2022-01-01", "2024-01-01", freq="h", tz="Europe/Berlin")
    index = local.tz_localize(None).drop_duplicates()
    trace = read_index(index)
    assert (trace.times == index).all() and "an hour late" in trace.warnings[0]


@pytest.mark.parametrize(
    ("header", "moved"), [("time", 1), ("time_utc", 0), ("TimeUTC", 0), ("time (GMT+1)", 0)]
)
def test_utc_has_no_summer(read, header, moved):
    index = pd.date_range("2023-03-25", periods=48, freq="h").delete(26)
    trace = read(f"{header},P\n" + "".join(f"{t},{t.hour % 3}\n" for t in index))
    assert trace.times[-1] == index[-1] - moved * HOUR
    assert read_index(index.rename(header.replace("GMT+1", "UTC"))).times[-1] == trace.times[-1]


ENDS = [(day, hour) for day in (28, 29) for hour in range(1, 25)]


@pytest.mark.parametrize(
    ("header", "stamps"),
    [
        ("date,time", [f"01/{day}/2023,{hour:02}:00" for day, hour in ENDS]),
        ("time", [f"2023-01-{day} {hour:02}:00" for day, hour in ENDS]),
        ("year,month,day,hour", [f"2023,1,{day},{hour}" for day, hour in ENDS]),
        ("year,month,day,hour,minute", [f"2023,1,{d},{h},{m}" for d, h in ENDS for m in (30, 60)]),
        ("period_end", pd.date_range("2023-01-28 00:30", periods=96, freq="30min")),
        ("time", pd.date_range("2023-01-28", periods=48, freq="h")),
    ],
)
def test_rows_start_at_midnight_whichever_end_is_stamped(read, header, stamps):
    trace = read(f"{header},P\n" + "".join(f"{s},{i % 3}\n" for i, s in enumerate(stamps)))
    assert (str(trace.times[0])[:16], trace.warnings) == ("2023-01-28T00:00", ())
    assert trace.rows * trace.step_seconds == 48 * 3600


def test_a_meter_is_read_at_its_stamp(read):
    rows = (f"2023-01-{day} {hour:02}:00,{5 + ((day, hour) >= (28, 13))}\n" for day, hour in ENDS)
    grid = on_grid(read("time,E\n" + "".join(rows)), quantity="meter")
    assert str(grid.times[grid.harvest.argmax()])[:16] == "2023-01-28T12:00"
