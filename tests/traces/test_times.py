import datetime as dt

import numpy as np
import pytest


def table(stamps, name="time"):
    return f"{name};P\n" + "".join(f"{stamp};{i % 3 + 1}\n" for i, stamp in enumerate(stamps))


def hours(offsets, form="%Y-%m-%d %H:%M:%S", start=dt.datetime(2024, 1, 31)):
    return [(start + dt.timedelta(hours=float(offset))).strftime(form) for offset in offsets]


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%dT%H:%M:%S.%fZ", "%Y-%m-%d %H:%M:%S+05:30", "%Y/%m/%d %H:%M", "%Y-%m-%d %H"),
        *("%d.%m.%Y %H:%M", "%d.%m.%y, %H:%M", "%m/%d/%Y %I:%M:%S %p", "%d/%m/%Y %H.%M"),
        *("%d-%b-%Y %H:%M", "%B %d, %Y %I %p", "%a %b %d %H:%M:%S UTC %Y", "%y-%m-%d %H:%M"),
        *("%Y%m%d%H", "%Y%m%dT%H%M%S", "%m/%d %H:%M", "%H:%M", "%Y年%m月%d日 %H:%M"),
        "%d.%m.%Y %H:%M - %d.%m.%Y %H:59",
    ],
)
def test_spellings(read, form):
    trace = read(table(hours(range(60), form)))
    assert (trace.rows, trace.step_seconds, trace.period, trace.warnings) == (60, 3600, 24, ())


def test_newest_first_is_turned_round(read):
    trace = read(table(hours([5, 4, 1, 0])))
    assert trace.harvest.tolist() == [1, 3, 2, 1]
    assert "turned round" in trace.warnings[0]
    assert "line 3 (3 h)" in trace.warnings[1]


@pytest.mark.parametrize(
    ("offsets", "words"),
    [
        ([0, 1, 2, 5, 6], "1 gap in times that are otherwise 1 h apart, at line 5 (3 h)"),
        ([0, 1, 2, 0, 1], "1 jump back in time, at line 5 (2 h)"),
        ([0, 1, 2, 2, 3], "1 repeated time, at line 5"),
    ],
)
def test_breaks_are_reported_and_rows_kept(read, offsets, words):
    trace = read(table(hours(offsets)))
    assert (trace.harvest.tolist(), trace.period) == ([1, 2, 3, 1, 2], 24)
    assert words in trace.warnings[0]


def test_many_gaps_make_one_warning(read):
    (note,) = read(table(hours(i for i in range(5000) if i % 5))).warnings
    assert note.startswith("999 gaps")
    assert len(note) < 200


def test_jitter(read):
    offsets = np.arange(600) / 12 + np.random.default_rng(1).uniform(-4, 4, 600) / 3600
    trace = read(table(hours(offsets)))
    assert (trace.period, trace.warnings) == (288, ())


def test_zone_offsets_bridge_a_clock_change(read):
    stamps = ["00:00+01:00", "01:00+01:00", "03:00+02:00", "04:00+02:00"]
    assert read(table(f"2024-03-31T{stamp}" for stamp in stamps)).warnings == ()


def test_a_typical_year_has_no_gaps_but_a_lost_year_does(read):
    typical = ["1996-02-28 22:00", "1996-02-28 23:00", "1981-03-01 00:00", "1981-03-01 01:00"]
    lost = ["2018-12-31 22:00", "2018-12-31 23:00", "2020-01-01 00:00", "2020-01-01 01:00"]
    assert read(table(typical)).warnings == ()
    assert read(table(typical[:3])).warnings == ()  # cut short, one row into a month
    assert "1 gap" in read(table(lost)).warnings[0]


def test_the_period_counts_rows_when_nights_are_left_out(read):
    assert read(table(hours(i for i in range(96) if 6 <= i % 24 < 18))).period == 12
    assert read(table(hours(i for i in range(96) if 6 <= i % 24 < 15 + i // 24))).period is None


@pytest.mark.parametrize(("step", "period"), [(12, 2), (7, None), (24, None), (168, None)])
def test_long_slots(read, step, period):
    trace = read(table(hours(step * np.arange(9))))
    assert (trace.step_seconds, trace.period) == (3600 * step, period)


def test_uneven_times_give_no_step(read):
    trace = read(table(hours(np.cumsum([1, 2, 9, 30, 0.1, 5, 100, 0.3]))))
    assert (trace.step_seconds, trace.period) == (None, None)
    assert "too uneven" in trace.warnings[-1]


def test_day_or_month_first(read):
    days = [f"0{day}/03/2024" for day in range(1, 6)]
    doubtful = read(table(days))
    assert doubtful.step_seconds is None
    assert "day first or month first" in doubtful.warnings[0]
    assert read(table(days, "Date (DD/MM/YYYY)")).step_seconds == 86400
    assert read(table(["11/03/2024", "12/03/2024", "13/03/2024"])).step_seconds == 86400


def test_a_date_that_is_not_in_the_calendar_keeps_its_row(read):
    trace = read(table(["2023-02-27", "2023-02-28", "2023-02-31", "2023-03-02"]))
    assert trace.rows == 4
    assert "line 4" in trace.warnings[0]


def test_dates_alone_give_the_slots_of_a_day_only_if_all_have_as_many(read):
    rows = [f"2024-01-{day},{slot}\n" for day in range(13, 18) for slot in (0, 5, 2)]
    trace = read("date,P\n" + "".join(rows))
    assert (trace.period, trace.step_seconds) == (3, None)
    assert "each has 3 rows" in trace.warnings[0]
    assert read("date,P\n" + "".join(rows[:7] + rows[8:])).period is None
