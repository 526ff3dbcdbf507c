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
        *("%Y-%j %H:%M", "%Y-%jT%H:%M:%S", "%Y-%m-%d %H:%M CET+0100", "%Y-%m-%d %H:%M EST -05:00"),
        *("%Y-%m-%dT%H:%M+01:00[Europe/Berlin]", "%a %b %d %Y %H:%M:%S GMT+0100 (CET)"),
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


def test_a_named_zone_is_put_on_one_clock_by_its_offset(read):
    stamps = ["00:00 CET+0100", "01:00 CET+0100", "03:00 CEST+0200", "04:00 CEST+0200"]
    trace = read(table(f"2024-03-31 {stamp}" for stamp in stamps))
    assert (trace.warnings, str(trace.times[-1])[:16]) == ((), "2024-03-31T03:00")


@pytest.mark.parametrize(
    ("text", "column"),
    [
        (table(["2024059", "2024060", "2024061", "2024062"], "date"), "P"),
        (table(["2024-059", "2024-060", "2024-061", "2024-062"], "when"), "P"),
        (table([f"2024{day}000000" for day in ("0228", "0229", "0301", "0302")], "termin"), "P"),
        ("".join(f"2024 {day} {day % 3}.5\n" for day in range(59, 63)), 3),
    ],
)
def test_days_of_the_year_and_long_stamps(read, text, column):
    trace = read(text, column)
    assert (trace.step_seconds, str(trace.times[1])[:10]) == (86400, "2024-02-29")


@pytest.mark.parametrize(
    ("stamps", "time", "step"),
    [
        (hours(range(30), "%Y%m%d%H"), "x", 3600),
        (hours(range(0, 240, 24), "%y%j"), "1=%y%j", 86400),
        (hours(range(30), "day %j, %Hh"), "x=day %j, %Hh", 3600),
        (range(1_700_000_000, 1_700_000_600, 60), 1, 60),
        (range(103_700, 103_730), "x=ms", 0.001),
        (range(0, 100, 5), "x = min", 300),
    ],
)
def test_a_clock_that_is_not_read_is_named_and_time_reads_it(read, stamps, time, step):
    (note,) = read(table(stamps, "x"), "P").warnings
    assert note.kind == "times" and "column 1 'x' rises evenly" in note
    trace = read(table(stamps, "x"), time=time)
    assert (trace.column, trace.step_seconds, trace.warnings) == ("P", step, ())


@pytest.mark.parametrize(("name", "first"), [("", 0), ("n", 1), ("RECORD", 700), ("draw", 1)])
def test_row_numbers_are_no_clock(read, name, first):
    assert read(table(range(first, first + 9), name), "P").warnings == ()


def test_times_with_no_unit_are_seconds_with_a_warning(read):
    trace = read(table(range(0, 50, 5), "x"), time="x")
    assert trace.step_seconds == 5 and "taken as seconds" in trace.warnings[0]


@pytest.mark.parametrize("time", ["day", "clock"])
def test_time_picks_one_of_two_clocks(read, time):
    rows = (f"2024-05-01,{h + 5}:00,2024-05-02,{h}:00,{h % 3}\n" for h in range(10, 16))
    trace = read("utc day,utc clock,day,clock,P\n" + "".join(rows), time=time)
    assert (str(trace.times[0])[:16], trace.step_seconds) == ("2024-05-02T10:00", 3600)


def test_stamps_that_are_misread_ask_for_their_format(read):
    text = table(hours(range(30), "%d%m%Y_%H%M"))
    assert "give their format, as in time (--time)" in read(text).warnings[0]
    assert read(text, time="time=%d%m%Y_%H%M").period == 24


def test_a_format_settles_day_or_month_first(read):
    days = table(f"0{day}/03/2024" for day in range(1, 6))
    assert read(days, time="time=%d/%m/%Y").step_seconds == 86400
    assert read(days, time="time=%m/%d/%Y").is_monthly


@pytest.mark.parametrize(
    ("time", "words"),
    [
        ("when", "(--time) to a name or a position"),
        ("x", "starts 'at00', cannot be read as times"),
        ("x=%Y", "cannot be read as times"),
        ("x=%Q", "cannot take the format"),
        ("x=%d%b%I", "cannot take the format"),
        ("n=weeks", "takes us, ms"),
        ("P", "cannot be read as times"),
        (2.5, "a name or a position"),
    ],
)
def test_bad_times(refusal, time, words):
    rows = (f"at{i:02};{i};{i % 3}\n" for i in range(0, 40, 4))
    assert words in refusal("x;n;P\n" + "".join(rows), "P", time=time)


@pytest.mark.parametrize("null", ["null", ""])
def test_leading_nulls_are_rows_though_their_times_are_unknown(read, null):
    rows = (f"h{hour:02}x,{hour % 3 if hour > 8 else null}\n" for hour in range(14))
    trace = read("at,P\n" + "".join(rows), "P")
    assert (trace.rows, trace.missing, trace.total) == (14, 9, 4)
