"""Every column keeps its own clock: the same weather and load give the same battery at any step."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lookahead as la

pytestmark = pytest.mark.filterwarnings("ignore:the time between rows changes")

DAYS = 12
HOURS = pd.date_range("2021-06-01", periods=24 * DAYS, freq="h")
NODE = la.Node(
    panel={"rated_power": "2 W"},
    load={"sleep_power": "1 uW"},
    cell={"capacity": "400 mAh", "voltage": "3.7 V"},
)
# With no bypass, the battery must also hold the load of one slot, which depends on its length.
FROSTY = NODE.replace(cell={"charge_above": "0 degC"}, load={"bypass": True})
CLEAR = 800 * np.maximum(0, np.sin((HOURS.hour.values - 5.5) / 12 * np.pi))
SUN = pd.Series(CLEAR, HOURS, name="sun (W/m2)")


def every(step, value, name, days=DAYS):
    count = pd.Timedelta(days=days) // pd.Timedelta(step)
    return pd.Series(float(value), pd.date_range(HOURS[0], periods=count, freq=step), name=name)


def rewritten(hourly, random, name, is_energy=False):
    """The same level through each hour, in stretches of 8 to 60 hours that each have their step."""
    minutes, start = [], 0
    while start < 60 * hourly.size:
        end = min(start + 60 * random.integers(8, 60), 60 * hourly.size)
        end = 60 * hourly.size if 60 * hourly.size - end < 8 * 60 else end
        minutes += range(start, end, random.choice([1, 2, 5, 10, 12, 15, 20, 30, 60]))
        start = end
    hours = np.diff(minutes, append=start) / 60 if is_energy else 1
    times = HOURS[0] + pd.to_timedelta(minutes, "min")
    return pd.Series(hourly[np.array(minutes) // 60] * hours, times, name=name)


@pytest.mark.parametrize("seed", range(24))
def test_the_same_weather_and_load_at_random_steps_give_the_same_battery(seed, tmp_path):
    random = np.random.default_rng(seed)
    sun = CLEAR * np.repeat(random.uniform(0.1, 1, DAYS), 24)
    load = random.uniform(10, 80, HOURS.size)
    air = np.repeat(random.normal(7, 6, DAYS), 24) + CLEAR / 200
    expected = la.Deployment(
        pd.Series(sun, HOURS, name=SUN.name), FROSTY, load=load / 1000, temperature=air
    )
    columns = [
        rewritten(sun, random, "sun (Wh/m2)", True)
        if seed % 2
        else rewritten(sun, random, SUN.name),
        rewritten(load, random, "load (mWh)", True)
        if seed % 3
        else rewritten(load, random, "mW load"),
        rewritten(air, random, "air (degC)"),
    ]
    if seed % 4 < 2:
        for place, column in enumerate(columns):
            column.rename_axis("time").to_csv(tmp_path / "column.csv")
            columns[place] = la.read_trace(tmp_path / "column.csv")
    found = la.Deployment(columns[0], FROSTY, load=columns[1], temperature=columns[2])
    assert found.overview.filled_slots == 0
    assert found.size().value == pytest.approx(expected.size().value, rel=0.01)
    by_hour = la.Deployment(columns[0], FROSTY, load=columns[1], temperature=columns[2], slot="1h")
    assert_allclose(by_hour.harvest, expected.harvest, atol=1e-6)
    assert by_hour.size().value == expected.size().value


@pytest.mark.filterwarnings("ignore::lookahead.LookaheadWarning")
@pytest.mark.parametrize("seed", range(6))
def test_so_does_a_new_random_step_for_every_row(seed):
    random, node = np.random.default_rng(seed), NODE.replace(load={"bypass": True})
    splits = [
        60 * h + np.unique([0, *random.integers(60, size=random.integers(6))])
        for h in range(HOURS.size)
    ]
    minutes = np.concatenate(splits)
    times = HOURS[0] + pd.to_timedelta(minutes, "min")
    sun, load = (
        CLEAR * np.repeat(random.uniform(0.1, 1, DAYS), 24),
        random.uniform(0.01, 0.08, HOURS.size),
    )
    expected = la.Deployment(pd.Series(sun, HOURS, name=SUN.name), node, load=load).size().value
    uneven = pd.Series(sun[minutes // 60], times, name=SUN.name)
    loads = pd.Series(load[minutes // 60], times)
    assert la.Deployment(uneven, node, load=loads, slot="1h").size().value == expected
    # The default slot is the median wait. It does not divide an hour, and so blurs dusk a little.
    assert la.Deployment(uneven, node, load=loads).size().value == pytest.approx(expected, rel=0.02)


def test_one_burst_of_fast_rows_changes_nothing():
    burst = pd.date_range("2021-06-05 12:00", periods=3000, freq="s")
    found = la.Deployment(
        SUN.reindex(HOURS.union(burst), method="ffill"), NODE, load=np.full(3287, 0.1)
    )
    assert found.overview.slot_seconds == 3600 and found.overview.filled_slots == 0
    assert found.size().value == 352


@pytest.mark.filterwarnings("ignore::lookahead.LookaheadWarning")
@pytest.mark.parametrize("lost", [0.01, 0.1, 0.3, 0.4])
@pytest.mark.parametrize("seed", range(3))
def test_rows_that_are_lost_at_random_stay_holes(lost, seed):
    sun = every("5min", 0, "").index
    is_kept = np.random.default_rng(seed).random(sun.size) > lost
    is_kept[[0, -1]] = True
    found = la.Deployment(SUN.reindex(sun[is_kept], method="ffill"), NODE).overview
    assert (found.slot_seconds, found.filled_slots) == (300, np.sum(~is_kept))


@pytest.mark.filterwarnings("ignore::lookahead.LookaheadWarning")
def test_a_hole_is_long_beside_its_own_neighbours():
    slow, fast = every("30min", 0, "").index, every("5min", 0, "").index
    times = slow[slow.day <= 6].delete([100]).union(fast[fast.day > 6].delete([500, 501, 502]))
    assert la.Deployment(SUN.reindex(times, method="ffill"), NODE).overview.filled_slots == 6 + 3


@pytest.mark.parametrize(
    "load",
    [
        every("15min", 100, "load (mW)"),
        every("15min", 0.025, "load (Wh)"),
        every("1D", 2.4, "load (Wh)"),
        every("1h", 100, "load (mW)").shift(30, "min"),
        every("1h", 100, "LOAD (MW)"),
        every("1h", 0.1, "load (Wh)").reindex(every("15min", 0, "").index),
    ],
)
def test_a_steady_load_on_any_clock(load):
    assert la.Deployment(SUN, NODE, load=load).size().value == 352


def test_a_coarse_load_keeps_its_busy_days_and_a_fine_one_its_peak():
    daily = every("1D", 20, "load (mW)")
    daily.iloc[5:8] = 300
    assert la.Deployment(SUN, NODE, load=daily).size().value == 1110
    pulses = every("1min", 10, "load (mA)")
    pulses[pulses.index.minute == 20] = 600
    limited = NODE.replace(cell={"discharge_limit": "1 C"})
    assert la.Deployment(SUN, limited, load=pulses).size().value == 601
    in_energy = (pulses * 3.7 / 60).rename("load (mWh)")
    assert la.Deployment(SUN, limited, load=in_energy).size().value == 601


def test_a_temperature_stamped_at_half_past_is_not_missing():
    air = pd.Series(np.where(HOURS.day == 5, -5.0, 5), HOURS, name="air (degC)")
    load = np.full(HOURS.size, 0.05)
    sizes = [
        la.Deployment(SUN, FROSTY, load=load, temperature=each).size().value
        for each in (air, air.shift(30, "min"), 0 * air)
    ]
    assert sizes[0] == sizes[1] > 1.9 * sizes[2]


@pytest.mark.parametrize("name", ["sun (W/m2)", "sun (Wh/m2)"])
def test_a_forecast_is_matched_by_time_at_any_step(name):
    sun = SUN.rename(name)
    finer = sun.reindex(every("15min", 0, "").index, method="ffill") / (4 if "Wh" in name else 1)
    for forecast in (finer[96:], la.traces.as_trace(finer[96:]), sun[24:][::-1]):
        with warnings.catch_warnings(action="ignore"):
            harvest = la.Deployment(sun, NODE, forecast=forecast)._site.harvest
        assert np.isnan(harvest.forecast[:24]).all()
        assert_allclose(harvest.forecast[24:], harvest.energy[24:], atol=1e-9)


@pytest.mark.filterwarnings("ignore:slots of a day hide the night")
def test_an_hourly_load_keeps_its_hours_under_daily_sunlight():
    by_night = pd.Series(np.where(CLEAR > 0, 0, 0.1), HOURS)
    daily = la.Deployment(SUN.resample("D").mean(), NODE, load=by_night)
    assert daily.size().value == pytest.approx(12 * 100 / 3.7, rel=0.01)
