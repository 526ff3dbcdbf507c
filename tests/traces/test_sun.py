"""Sunlight in a wrong unit is noticed, and real sunlight is left in peace."""

import warnings

import numpy as np
import pandas as pd
import pytest

from lookahead import LookaheadWarning
from lookahead.traces import as_trace, on_grid


@pytest.fixture(scope="module")
def hours(year):
    return pd.Series(year.harvest, pd.date_range("2021-01-01", periods=8760, freq="h"))


def finding(values, unit):
    with pytest.warns(LookaheadWarning) as raised:
        as_trace(values, unit=unit)
    (note,) = [one.message for one in raised]
    assert note.kind == "sun"
    return str(note)


@pytest.mark.parametrize(
    ("days", "step", "per_wh", "wrong", "right"),
    [
        ("2021", "h", 3.6, "W/m2", "kJ/m^2"),
        ("2021", "h", 1e-3, "W/m2", "kW/m^2"),
        ("2021-06-01", "h", 3600, "Wh/m2", "J/m^2"),
        ("2021-06-01", "min", 1, "W/m2", "Wh/m^2"),
        ("2021", "D", 1, "W/m2", "Wh/m^2"),
        ("2021", "D", 3.6e-3, "W/m2", "MJ/m^2"),
        ("2021-07", "D", 3.6e-3, "kWh/m2", "MJ/m^2"),
        ("2021-03", "D", 1e-3, "Wh/m2", "kWh/m^2"),
    ],
)
def test_a_wrong_unit_is_noticed_and_the_right_one_named(hours, days, step, per_wh, wrong, right):
    power = hours[days]
    if step == "min":
        minutes = pd.date_range(power.index[0], periods=60 * power.size, freq="min")
        flicker = np.random.default_rng(0).uniform(0.8, 1, minutes.size)
        energy = pd.Series(np.repeat(power.values, 60) * flicker / 60, minutes)
    else:
        energy = power.resample(step).sum()
    assert right in finding(energy * per_wh, wrong).partition(";")[2].split()
    assert as_trace(energy * per_wh, unit=right).warnings == ()


def test_no_day_or_week_of_a_real_year_is_doubted(hours):
    for length in (24, 168):
        for start in range(0, 8760 - length, 3 * 24):
            part = hours[start : start + length]
            for values in (part, part.resample("D").mean(), 1.3 * part):  # the last is tilted
                assert "sun" not in [note.kind for note in quietly(values).warnings]


def quietly(values):
    with warnings.catch_warnings(action="ignore"):
        return as_trace(values, unit="W/m2")


def test_the_edge_of_a_cloud_may_beat_the_solar_constant():
    minutes = pd.date_range("2021-06-01 12:00", periods=5, freq="min")
    assert as_trace(pd.Series([900, 1850, 400, 1600, 950], minutes), unit="W/m2").warnings == ()
    assert "1 value over" in finding(pd.Series([900, 5000, 400, 1600, 950], minutes), "W/m2")


@pytest.mark.parametrize("start", ["2021-11-25", "2021-05-25"])
def test_a_polar_winter_is_real(start):
    times = pd.date_range(start, periods=60 * 24, freq="h")
    twilight = pd.Series(np.maximum(3 - np.abs(times.hour - 12.0), 0), times)
    assert as_trace(twilight, unit="W/m2").warnings == ()
    assert as_trace(twilight.resample("D").sum(), unit="Wh/m2").warnings == ()


def test_a_meter_is_judged_by_its_rises(hours):
    total = hours["2021-06"].cumsum()
    for unit, kinds in (("Wh/m2", []), ("kWh/m2", ["sun"])):
        trace = as_trace(total, unit=unit, is_meter=True)
        assert trace.warnings == ()
        assert [note.kind for note in on_grid(trace, quantity="meter").notes] == kinds
