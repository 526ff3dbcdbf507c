"""What was not measured is not darkness."""

import warnings

import numpy as np
import pandas as pd
import pytest

from lookahead import LookaheadWarning
from lookahead.traces import as_trace, on_grid


def grid(values, **options):
    with warnings.catch_warnings(action="ignore", category=LookaheadWarning):
        return on_grid(as_trace(values), **options)


@pytest.mark.parametrize("step", ["30min", "1h", "1D"])
@pytest.mark.parametrize("order", [1, -1])
def test_years_with_no_29_february_have_no_gap_and_keep_their_dates(step, order):
    times = pd.date_range("2016-02-01", "2020-03-10", freq=step)
    times = times[(times.month != 2) | (times.day != 29)]
    values = pd.Series(1.0 + np.arange(times.size) % 5, times, name="E (Wh)")
    with warnings.catch_warnings(action="ignore"):
        trace = as_trace(values[::order])
    found = on_grid(trace)
    assert not any("gap" in note for note in trace.warnings) and found.notes == ()
    assert found.harvest.tolist() == values.tolist() and (found.times == times).all()


def test_another_lost_day_is_a_gap():
    times = pd.date_range("2020-02-20", "2020-03-10", freq="h", inclusive="left")
    found = grid(pd.Series(1.0, times[times.day != 28]))
    assert (found.harvest.size, found.harvest.sum()) == (times.size, times.size - 24)


def sunlight(days, step="1h", start="2023-01-01"):
    """Every day is the same: light from 06:00 to 18:00."""
    times = pd.date_range(
        start, periods=days * (pd.Timedelta("1D") // pd.Timedelta(step)), freq=step
    )
    height = -np.cos(2 * np.pi * (times.hour + times.minute / 60) / 24)
    return pd.Series(np.round(500 * np.maximum(height, 0)), times, name="sun (W/m2)")


@pytest.mark.parametrize("slot", [None, "3h", "1d", "5min", "row"])
def test_a_hole_in_days_that_are_all_alike_is_filled_exactly(slot):
    whole = sunlight(20, "15min")
    blank = whole.mask((whole.index >= "2023-01-08 09:30") & (whole.index < "2023-01-11 14:00"))
    expected = grid(whole, slot=slot).harvest
    for holed in [blank] if slot == "row" else [blank, blank.dropna(), blank.fillna(-999)]:
        found = grid(holed, slot=slot, gaps="typical")
        assert found.harvest == pytest.approx(expected)
        dark = grid(holed, slot=slot, gaps="zero").harvest
        assert found.harvest - found.filled.harvest == pytest.approx(dark, abs=1e-9)


def test_a_hole_gets_the_lower_quartile_of_the_week_on_either_side():
    daily = pd.Series(np.arange(41.0), pd.date_range("2023-01-01", periods=41), name="E (Wh)")
    found = grid(daily.mask(daily == 20), gaps="typical")
    peers = [*range(13, 20), *range(21, 28)]
    assert found.harvest[20] == np.quantile(peers, 0.25, method="lower")
    assert np.flatnonzero(found.filled.slots).tolist() == [20]


def test_blanks_at_the_ends_are_left_out_unless_they_are_asked_to_be_zero():
    values = sunlight(5)
    values.iloc[:30], values.iloc[-24:] = np.nan, -999
    found = grid(values, gaps="typical")
    assert (found.times == values.index[30:-24]).all() and found.filled is None
    assert "30 rows at the start and 24 rows at the end" in found.notes[0]
    assert grid(values, gaps="zero").harvest.size == grid(values, gaps="hold").harvest.size == 120


def test_hours_that_are_never_logged_are_night():
    whole = sunlight(10)
    found = grid(whole[whole > 0], gaps="typical")
    assert found.harvest.tolist() == whole["2023-01-01 07:00":"2023-01-10 17:00"].tolist()
    assert "count as night" in found.notes[0]


def test_days_with_only_their_nights_logged_are_not_dark():
    whole = sunlight(60)
    holed = whole.mask((whole > 0) & (whole.index >= "2023-01-15") & (whole.index < "2023-02-15"))
    assert grid(holed, gaps="typical").harvest.tolist() == whole.tolist()


def test_a_lost_winter_is_filled_from_another_year_or_else_is_doubted():
    whole = sunlight(2 * 365, start="2021-07-01")
    whole[whole.index.month.isin([11, 12, 1, 2])] *= 0.25
    holed = whole.drop(whole["2021-11":"2022-02"].index)
    found = grid(holed, gaps="typical")
    december = whole.index.month == 12
    assert found.harvest[december].tolist() == whole[december].tolist() and len(found.notes) == 1
    assert "comes out too small" in grid(holed[:"2022-06"], gaps="typical").notes[-1]


def test_in_a_record_of_one_day_a_short_hole_takes_its_lower_end():
    values = sunlight(1, "10min")
    found = grid(values.drop(values["2023-01-01 09:10":"2023-01-01 09:30"].index), gaps="typical")
    assert found.harvest[55:58].tolist() == [values["2023-01-01 09:00"]] * 3


def test_each_device_has_its_own_holes():
    one = sunlight(12)
    both = pd.concat([one, 2 * one[one.index.day != 12].mask(one.index[:-24].day == 5)])
    found = grid(both.sort_index(kind="stable"), gaps="typical")
    assert found.harvest[:-24].tolist() == (3 * one[:-24]).tolist()
