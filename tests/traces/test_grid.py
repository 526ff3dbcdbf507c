"""From timed rows to slots: no energy is lost or invented."""

import csv
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from lookahead import InputError, LookaheadWarning, read_trace, replay, smallest_battery
from lookahead.traces import as_trace, on_grid

START = pd.Timestamp("2024-01-08")


def series(values, seconds, name=None):
    return pd.Series(values, START + pd.to_timedelta(np.array(seconds), "s"), float, name)


def grid(values, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LookaheadWarning)
        return on_grid(as_trace(values), **options)


@given(
    rows=st.lists(st.tuples(st.integers(1, 900), st.integers(0, 900)), min_size=3, max_size=60),
    slot=st.sampled_from([7, 60, 450, 3600]),
    seed=st.integers(0, 3),
)
def test_energy_is_conserved(rows, slot, seed):
    waits, values = np.array(rows).T
    shuffled = series(values, waits.cumsum()).sample(frac=1, random_state=seed)
    assert_all_there(grid(shuffled, slot=slot, quantity="energy"), values.sum())
    meter = series(1000 + values.cumsum(), waits.cumsum())
    assert_all_there(grid(meter, slot=slot, quantity="meter"), values[1:].sum())
    # Held, a power lasts until the next row. The last one, whose end is unknown, is made 0.
    held = grid(series([*values[:-1], 0], waits.cumsum()), slot=slot, quantity="power", gaps="hold")
    assert_all_there(held, values[:-1] @ waits[1:] / held.slot_seconds)


def assert_all_there(found, total):
    """Only a slot at an end may be left out, and the user is then told."""
    if found.harvest.sum() != pytest.approx(total):
        assert found.harvest.sum() < total and any("so it is left out" in n for n in found.notes)


@pytest.mark.parametrize(
    ("hours", "days", "first_day", "said"),
    [
        (range(48), [24, 24], 8, []),
        (range(2, 47), [22, 23], 8, []),
        (range(50), [24, 24], 8, ["2 h of the last slot, so it is left out"]),
        (range(22, 72), [24, 24], 9, ["2 h of the first slot, so it is left out"]),
        (range(38), [24, 14], 8, ["14 h of the last slot, and the rest of it counts as zero"]),
        (range(3, 9), [6], 8, ["6 h of the first slot, and the rest"]),
    ],
)
def test_a_slot_that_the_rows_barely_touch_is_no_dark_day(hours, days, first_day, said):
    found = grid(series(1, 3600 * np.array(hours), "E (Wh)"), slot="1d")
    assert found.harvest.tolist() == days and found.times[0].item().day == first_day
    assert all(words in note for words, note in zip(said, found.notes, strict=True))


@pytest.mark.parametrize(
    ("name", "how"),
    [
        ("P (kW)", "mean"),
        ("yield_Wh", "sum"),
        ("E (kW-hr)", "sum"),
        ("E [mW·s]", "sum"),
        ("sun (kWh/m2/day)", "mean"),
    ],
)
def test_resampling_follows_the_unit_and_agrees_with_pandas(name, how):
    values = series(np.random.default_rng(0).random(192), 900 * np.arange(192), name)
    found, expected = grid(values, slot="2h"), values.resample("2h").agg(how)
    assert_allclose(found.harvest, expected, rtol=1e-12)
    assert (found.times == expected.index).all() and found.period == 12
    finer = grid(values, slot="5min").harvest
    assert_allclose(finer, np.repeat(values, 3) / (3 if how == "sum" else 1), atol=1e-12)


def test_the_quantity_is_asked_for_only_where_it_matters():
    values = series([1, 3, 2, 5], [0, 60, 120, 240])
    assert grid(values).harvest.tolist() == grid(values, slot="1min").harvest.tolist()
    for trace, slot in ((values, "2min"), (series([1, 3, 2, 5, 1], [0, 60, 61, 120, 180]), None)):
        with pytest.raises(InputError, match="--quantity"):
            grid(trace, slot=slot)


def test_absent_slots_are_zero_and_the_warning_says_how_long():
    values = series([4, 1, 3, 2], 3600 * np.array([5, 0, 1, 2]))
    with pytest.warns(LookaheadWarning) as raised:
        result = replay(values, 5, 1, 0)
    assert result.harvest.tolist() == [1, 3, 2, 0, 0, 4] and result.slot_seconds == 3600
    assert "2 h with no rows, 33.3% of the record" in str(raised[-1].message)


@pytest.mark.filterwarnings("ignore::lookahead.errors.LookaheadWarning")
def test_a_log_without_nights_sizes_the_same_battery_as_one_with_them():
    hours = np.arange(6, 24 * 20 - 5)
    full = series(np.maximum(0, 30 - (hours % 24 - 12) ** 2) + (hours % 24 == 6), 3600 * hours)
    full.iloc[-1] = 1
    sizes = [smallest_battery(v, 0.4, gamma=0.1, window=2).value for v in (full, full[full > 0])]
    assert sizes[0] == sizes[1]
    by_row = smallest_battery(full[full > 0], 0.4, gamma=0.1, window=2, slot="row")
    assert by_row.value < sizes[0] / 3


@pytest.mark.parametrize("drifts", [False, True])
def test_jitter_moves_no_value(drifts):
    rng = np.random.default_rng(1)
    noise = rng.uniform(-40, 40, 2000).cumsum() if drifts else rng.uniform(-100, 100, 2000)
    values = series(rng.random(2000), 300 * np.arange(2000) + noise.round())
    found = grid(values)
    assert found.harvest.tolist() == values.tolist() and found.notes == ()


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Denver", "Australia/Sydney"])
@pytest.mark.parametrize("step", ["15min", "1h"])
@pytest.mark.parametrize("written", ["naive", "zoned"])
def test_clock_changes_invent_no_gap_and_lose_no_energy(zone, step, written):
    index = pd.date_range("2023-02-01", "2023-12-01", freq=step, tz=zone)
    values = np.arange(index.size) % 7 + 1.0
    found = grid(pd.Series(values, index.tz_localize(None) if written == "naive" else index))
    assert found.harvest.tolist() == values.tolist() and found.notes == ()


def test_a_missing_hour_on_another_night_is_a_gap():
    index = pd.date_range("2023-03-20", "2023-03-24", freq="1h").delete(26)
    assert grid(pd.Series(1.0, index)).harvest.tolist() == [1] * 26 + [0] + [1] * 70


def test_a_typical_year_is_one_year(greensboro):
    trace = read_trace(greensboro, "GHI")
    found = on_grid(trace)
    assert found.harvest.tolist() == trace.harvest.tolist() and found.notes == ()
    assert (
        str(trace.times[0])[:13] == "2001-01-01T00" and str(trace.times[-1])[:13] == "2001-12-31T23"
    )


def test_overlapping_exports_count_once():
    values = series(np.arange(10) % 4 + 1, 60 * np.arange(10))
    found = grid(pd.concat([values[:7], values[5:]]))
    assert (
        found.harvest.tolist() == values.tolist() and "2 rows had the same time" in found.notes[0]
    )


@pytest.mark.parametrize("stray", ["1970-01-01 00:00", "2042-05-01 03:00", "2024-08-01 00:00"])
def test_a_stray_date_is_refused_with_its_line(read, stray):
    stamps = [f"2024-05-01 {minute // 60:02}:{minute % 60:02}" for minute in range(300)]
    stamps[40] = stray
    trace = read("time,P\n" + "".join(f"{stamp},{i % 3}\n" for i, stamp in enumerate(stamps)))
    with pytest.raises(InputError, match="the time at line 42 "):
        on_grid(trace)
    assert on_grid(trace, "row").harvest.size == 300


@pytest.mark.parametrize("row", [0, 40, 299])
def test_a_mistyped_year_on_the_first_of_a_month_is_no_typical_year(read, row):
    stamps = [f"2024-05-01 {1 + minute // 60:02}:{minute % 60:02}" for minute in range(300)]
    stamps[row] = stamps[row].replace("2024", "2042")
    trace = read("time,P\n" + "".join(f"{stamp},{i % 3}\n" for i, stamp in enumerate(stamps)))
    with pytest.raises(InputError, match=f"the time at line {row + 2} "):
        on_grid(trace)


@pytest.mark.parametrize("hours_later", [-5, 0, 8])
def test_a_typical_year_in_another_time_zone_is_still_one_year(read, hours_later):
    hours = pd.date_range("2001-01-01", periods=8760, freq="h")
    mixed = pd.DatetimeIndex([hour.replace(year=1981 + 4 * (hour.month % 5)) for hour in hours])
    stamps = mixed + pd.Timedelta(hours=hours_later)
    trace = read("time,P\n" + "".join(f"{stamp},{i % 3}\n" for i, stamp in enumerate(stamps)))
    assert on_grid(trace).harvest.tolist() == [i % 3 for i in range(8760)]


@pytest.mark.parametrize(
    ("readings", "rises"),
    [
        ([5, 6, 8, 0.5, 2, 3], [1, 2, 0.5, 1.5, 1]),  # a reset
        ([500, 501, 500.9, 502, 503], [1, 0, 1, 1]),  # a dip
        ([500, 501, 0, 0, 503, 504, 505], [1, 0, 0, 2, 1, 1]),  # zeros for "absent"
        ([500, 501, 300, 301, 504, 505, 506], [1, 0, 0, 3, 1, 1]),  # a deep dip
        ([500, 501, 0.1, 503, 504, 505], [1, 0, 2, 1, 1]),
        ([3, 4, 5, 4, 6, 7], [1, 1, 0, 1, 1]),
        ([500, 501, 7e5, 503, 504, 505], [1, 0, 2, 1, 1]),  # a spike
        ([500, 501, np.nan, 503, 504], [1, 1, 1, 1]),
        ([0, 5000, 5001, 5002], [0, 1, 1]),
        ([10, 11, 12, 0, 14, 15], [1, 1, 0, 2, 1]),
        ([100, 101, 102, 9000, 9001, 9002], [1, 1, 0, 1, 1]),  # a new meter that reads more
        ([1, 2, 9, 0, 1, 2, 9], [1, 7, 0, 1, 1, 7]),  # two like days
        ([900, 901, 300, 301, 302], [1, 0, 1, 1]),  # a new meter
    ],
)
def test_meters(readings, rises):
    found = grid(series(readings, 60 * np.arange(len(readings))), quantity="meter")
    assert_allclose(found.harvest, rises, atol=1e-9)


@pytest.mark.parametrize("slot", [None, "row"])
@pytest.mark.parametrize(
    ("readings", "total", "said"),
    [
        ([1000, 1000, 1001, 1202], 202, "from 1001 to 1202, kept"),  # a burst
        ([*range(1, 900), *[899] * 300, 1200, 1201], 1200, "from 899 to 1200, kept"),  # stuck
        ([*range(1, 51)] * 9 + [1, 302], 9 * 50 + 302 - 1, "from 1 to 302, kept"),  # resets
        ([100, 101, 102, 9000, 9001, 9002], 4, "from 102 to 9000, taken for a new meter"),
    ],
)
def test_a_meters_leap_is_named_and_only_a_new_meter_is_left_out(readings, total, said, slot):
    found = grid(series(readings, 60 * np.arange(len(readings))), quantity="meter", slot=slot)
    assert found.harvest.sum() == pytest.approx(total)
    assert len(found.notes) == 1 and said in found.notes[0]


@pytest.mark.parametrize("order", ["by time", "by device"])
def test_each_device_is_a_meter_of_its_own(read, order):
    rows = [
        (t, d, base + rate * t) for t in range(9) for d, base, rate in (("a", 50, 1), ("b", 9, 2))
    ]
    rows.sort(key=lambda row: row[order == "by device"])
    trace = read("time,unit,E\n" + "".join(f"2024-05-01 0{t}:00,{d},{e}\n" for t, d, e in rows))
    assert "'unit'" in trace.warnings[0] and "meter" in trace.warnings[1]
    assert on_grid(trace, quantity="meter").harvest.tolist() == [3] * 8


def test_where_names_the_values_that_there_are(read, refusal):
    text = "time,id,P\n01:00,1.0,4\n01:00,2.0,5\n02:00,1.0,6\n02:00,2.0,1\n"
    assert read(text, "P", where={"id": 2}).harvest.tolist() == [5, 1]
    assert "one of '1.0', '2.0'" in refusal(text, "P", where="id=3")
    assert "(--where) to a name" in refusal(text, "P", where="site=3")
    assert "COLUMN=VALUE" in refusal(text, "P", where="id")


@pytest.mark.parametrize(
    "options", [{"slot": "fast"}, {"slot": "0s"}, {"slot": "1h"}, {"gaps": "fill"}, {"quantity": 3}]
)
def test_bad_options(options):
    with pytest.raises(InputError, match=next(iter(options))):
        replay([1, 0, 2], 5, 1, 0, **options)


def test_the_schedule_carries_dates(cli, greensboro, tmp_path):
    flags = "--column GHI --battery 4000 --gamma 0.05 --window 1 --slot 6h --out"
    assert cli(f"replay {flags}", tmp_path / "out.csv", greensboro).status == 0
    with (tmp_path / "out.csv").open() as file:
        assert list(csv.DictReader(file))[1]["time"] == "2001-01-01 06:00:00"


@pytest.mark.parametrize("minutes_of_b", [range(5, 120, 15), [0, 60]])
def test_devices_with_other_stamps_or_another_rate_are_summed(read, minutes_of_b):
    rows = sorted([(m, "a", 100) for m in range(0, 120, 15)] + [(m, "b", 10) for m in minutes_of_b])
    lines = (f"2024-05-01 1{m // 60}:{m % 60:02},{name},{power}\n" for m, name, power in rows)
    if len(minutes_of_b) == 2:
        lines = sorted(lines, key=lambda line: line.split(",")[1])
    trace = read("time,dev,P (W)\n" + "".join(lines))
    assert on_grid(trace, "1h").harvest.tolist() == [110, 110]


def test_days_that_have_only_a_clock_follow_each_other(read):
    trace = read("t,P\n08:00,1\n12:00,5\n16:00,2\n08:00,3\n12:00,7\n16:00,4\n")
    assert on_grid(trace).harvest.tolist() == [1, 5, 2, 0, 0, 0, 3, 7, 4]


def test_of_two_orders_of_day_and_month_the_closer_dates_are_taken(read):
    rows = (f"3/{day}/2024 {hour}:00,{hour % 2}\n" for day in (4, 5) for hour in (10, 11, 12))
    trace = read("time,P\n" + "".join(rows))
    assert on_grid(trace).harvest.size == 27 and "day first or month first" in trace.warnings[-1]


def test_the_repeated_hour_of_a_sorted_file_loses_no_energy():
    index = pd.date_range("2023-10-29", periods=20, freq="15min", tz="Europe/Berlin")
    assert grid(pd.Series(10.0, index.tz_localize(None)).sort_index()).harvest.sum() == 200


def test_a_length_of_time_beside_the_stamp_is_no_time_of_day(read):
    rows = (f"2024-05-1{day},{day % 3},{900 + day}\n" for day in range(3, 8))
    trace = read("date,P,Run time (min)\n" + "".join(rows), "P")
    assert (trace.step_seconds, str(trace.times[0])[:16]) == (86400, "2024-05-13T00:00")


@pytest.mark.parametrize("step", [1, 3])
@pytest.mark.parametrize("reset_hour", [0, 9, 12, 15])
def test_a_daily_total_is_a_meter_whenever_it_resets(year, reset_hour, step):
    hourly = year.harvest[reset_hour : reset_hour + 360 * 24]
    sums = hourly.reshape(-1, step).sum(axis=1)
    totals = sums.reshape(360, -1).cumsum(axis=1).ravel()
    values = series(totals, 3600 * step * np.arange(totals.size))
    with pytest.warns(LookaheadWarning, match="looks like a meter"):
        trace = as_trace(values)
    assert_allclose(on_grid(trace, quantity="meter").harvest, sums[1:], atol=1e-6)


@pytest.mark.parametrize("dawn", [[0, 9, 1], [0, 9, 0], [1, 9.1, 2], [0, 0, 9]])
def test_yesterdays_total_that_returns_is_no_harvest(dawn):
    readings = [0, 4, 8, 9, 9, 0, *dawn, 3, 5, 6]
    found = grid(series(readings, 3600 * np.arange(len(readings))), quantity="meter")
    assert found.harvest.sum() == pytest.approx(9 + 6)
