"""Several files, and several columns, as one trace."""

import warnings

import numpy as np
import pandas as pd
import pytest

from lookahead.errors import InputError
from lookahead.traces import Request, on_grid, read_quietly, read_trace

HOURS = pd.date_range("2023-06-01", periods=12, freq="h")


def table(times=HOURS, values=None, name="sun (Wh)", form="%Y-%m-%d %H:%M", head="time"):
    values = [time.hour % 5 for time in times] if values is None else values
    rows = (f"{time.strftime(form)},{value}\n" for time, value in zip(times, values, strict=True))
    return f"{head},{name}\n{''.join(rows)}"


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(*texts):
        names = [f"{letter}.csv" for letter in "abcdefgh"[: len(texts)]]
        for name, text in zip(names, texts, strict=True):
            (tmp_path / name).write_text(text)
        return names

    return write


@pytest.fixture
def join(write):
    def join(*texts, **options):
        with warnings.catch_warnings(action="ignore"):
            return read_trace(write(*texts), **options)

    return join


@pytest.mark.parametrize(
    "parts",
    [
        (HOURS[:6], HOURS[6:]),
        (HOURS[6:], HOURS[:6]),
        (HOURS[4:][::-1], HOURS[:8]),
        (HOURS, HOURS),
        (HOURS[3:6], HOURS, HOURS[-1:]),
        (HOURS.delete([4, 5]), HOURS[3:7]),
        (HOURS[:7], (HOURS[6:7] + pd.Timedelta("1min")).append(HOURS[7:])),
    ],
)
def test_parts_give_the_whole(join, parts):
    whole, joined = join(table()), join(*map(table, parts))
    assert joined.harvest.tolist() == whole.harvest.tolist()
    assert (joined.times == whole.times).all()
    assert (joined.unit, joined.step_seconds, joined.warnings) == ("Wh", 3600, ())


def test_a_meter_counts_once(join):
    trace = join(table(HOURS[:8], range(10, 18)), table(HOURS[4:], range(14, 22)))
    assert on_grid(trace, quantity="meter").harvest.sum() == 11


def test_a_value_beats_a_blank_and_a_difference_is_reported(join):
    trace = join(table(HOURS[:4], [1, "", -999, 4]), table(HOURS[1:5], [2, 3, 9, 5]))
    assert trace.harvest.tolist() == [1, 2, 3, 4, 5]
    (note,) = trace.warnings
    assert "4 at line 5 of a.csv and 9 at line 4 of b.csv" in note


def test_a_gap_names_the_file(join):
    assert "line 2 of b.csv" in join(table(HOURS[:4]), table(HOURS[8:])).warnings[0]


def test_months_of_different_years_are_not_joined_in_silence(join):
    january = pd.date_range("2019-01-01", "2019-01-31")
    trace = join(table(january), table(pd.date_range("2021-02-01", "2021-02-28")))
    assert "typical year" in trace.warnings[0]


def test_units_are_converted_but_codes_are_not(join):
    first = table(HOURS[:2], [1, 2], "sun (kWh)")
    trace = join(first, table(HOURS[2:5], [3000, -999, 5000]))
    assert (trace.harvest.tolist(), trace.missing, trace.unit) == ([1, 2, 3, 0, 5], 1, "kWh")
    assert join(first, table(HOURS[2:4], [3, 4], "sun"), unit="Wh").total == 3007


@pytest.mark.parametrize(
    ("other", "said"),
    [
        (table(name="sun (W)"), "cannot be converted"),
        (table(name="sun"), "b.csv states no unit"),
        (table(HOURS[::2]), "a row every 2 h"),
        (table(HOURS + pd.Timedelta("30min")), "count twice"),
        (table(form="%H:%M"), "no dates"),
        (table(form="%Y-%m-%dT%H:%MZ"), "different clocks"),
        (table(head="time (UTC)"), "different clocks"),
        ("sun (Wh)\n1\n2\n", "no dates"),
    ],
)
def test_files_that_cannot_be_joined(join, other, said):
    with pytest.raises(InputError, match=said) as caught:
        join(table(head="time (local)"), other)
    assert "b.csv" in str(caught.value)


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M%z"])
@pytest.mark.parametrize("day", ["2023-03-25", "2023-10-28"])
def test_daylight_saving_is_undone_across_files(join, form, day):
    times = pd.date_range(day, periods=200, freq="30min", tz="Europe/Berlin")
    parts = (times[:30], times[20:100], times[40:150], times[150:])
    whole, joined = join(table(times, form=form)), join(*(table(p, form=form) for p in parts))
    assert (joined.times == whole.times).all() and (joined.harvest == whole.harvest).all()


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"])
def test_one_file_settles_the_order_of_dates_for_all(join, form):
    times = pd.date_range("2023-06-11", periods=72, freq="h")
    trace = join(*(table(times[start : start + 24], form=form) for start in (0, 24, 48)))
    assert (trace.times == times.to_numpy()).all()


def test_temperatures_keep_their_sign_and_need_one_unit(write):
    request = Request.of(None, None, None, None, None).beside("temperature", "air")
    first = table(HOURS[:2], [-3, 1], "air (degC)")
    trace = read_quietly(write(table(HOURS[2:4], [-1, ""], "air (°C)"), first), request)
    np.testing.assert_equal(trace.source.signed(trace.harvest), [-3, 1, -1, np.nan])
    with pytest.raises(InputError, match=r"--temperature.*'°C' but b.csv states 'K'"):
        read_quietly(write(first, table(HOURS[2:4], [270, 271], "air (K)")), request)


PARTS = (
    "a (W),b (kW),c (Wh),d,i (A),j (mA),u (V)\n1,2,1,1,1,500,2\n3,-999,2,2,2,0,2\n5,1,1,1,3,0,2\n"
)


def test_columns_are_added_and_then_multiplied(read):
    trace = read(PARTS, "a", add="b")
    assert (trace.harvest.tolist(), trace.missing, trace.unit) == ([2001, 0, 1005], 1, "W")
    assert read(PARTS, "i", add=["j"], multiply="u").harvest.tolist() == [3, 4, 6]


@pytest.mark.parametrize(
    ("add", "said"),
    [
        ("c", "cannot be converted"),
        ("d", "no unit"),
        (1, "twice"),
        (["b", 2], "twice"),
        ("x", "--add"),
    ],
)
def test_columns_that_cannot_be_added(refusal, add, said):
    assert said in refusal(PARTS, "a", add=add)
