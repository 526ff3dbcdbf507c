"""Batteries for outages and for the worst month, sweeps of a trace, and forecasts on a grid."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest

import lookahead as la
from lookahead.studies.searches import first_to_reach

LOAD = la.Hardware(idle=1)


def days(harvest, start="2023-01-01", step="1h"):
    return pd.Series(harvest, pd.date_range(start, periods=len(harvest), freq=step), float)


def test_the_least_battery_carries_the_night_and_the_full_start_does_not_help():
    """The trace ends with four dark slots and starts with four: one night of eight."""
    harvest = [0] * 4 + [9, 9, 0, 0] * 20 + [9, 9] + [0] * 4
    found = la.smallest_battery(harvest, gamma=1, window=9, hardware=LOAD, outages=0)
    assert found.least == 9 <= found.value and found.outages == 0
    assert la.replay(harvest, 5, 1, 9, hardware=LOAD).policies["offline"].outages == 0
    assert la.smallest_battery(harvest, gamma=1, window=9, hardware=LOAD, outages=2).least == 7


@pytest.mark.parametrize("allowed", [0, 20])
def test_the_answer_is_the_floor_and_the_controller_achieves_it(year, allowed):
    node = {"gamma": 0.05, "window": 0, "hardware": la.Hardware(0.9, 0.8, 0.001, 40, 400, True)}
    found = la.smallest_battery(year, **node, outages=allowed)
    assert (found.value, found.policy) == (found.least, "controller")
    assert la.replay(year, found.value, **node).policies["controller"].outages <= allowed
    assert la.replay(year, 0.99 * found.value, **node).policies["offline"].outages > allowed


def test_a_steady_run_does_not_start_full():
    """The trace starts in the dark, which only a full start would pay for."""
    harvest = days([0] * 48 + [3] * 96 + [0] * 48)
    target = {"gamma": 1, "window": 0, "over": "day"}
    found = la.smallest_battery(harvest, 0.05, **target)
    from_full = la.replay(harvest, found.value or found.best_battery, 1, 0)
    assert from_full.outcome("lookahead").throughput > 1.05 * found.throughput
    assert "In replay and sweep it starts full" in found.message


def test_the_search_finds_a_narrow_range_that_doubling_steps_over():
    def score(size):
        return 1 - 0.03 * abs(np.log(size / 345))

    def least(target):
        tried = first_to_reach(target, lambda s: score(s) >= target, score, score, (1, 1e6), 3)
        return next((size for size in tried if score(size) >= target), None), max(map(score, tried))

    assert least(0.999)[0] == 334  # the first size of three digits above 345·e^(−1/30)
    assert least(1.01) == (None, pytest.approx(1, abs=1e-3))


def test_a_panel_that_cannot_sustain_the_load():
    found = la.smallest_battery([1.6, 0] * 50, gamma=1, window=1, hardware=LOAD, outages=0)
    assert found.value is found.least is None
    assert "cannot sustain" in found.message and "1.3 times this harvest" in found.message


def test_the_worst_day_and_month_are_those_of_the_calendar(year):
    result = la.replay(year, 1780, 0.0527, 6, scale=1.08)
    bits = pd.Series(np.log2(1 + 0.0527 * result.policies["lookahead"].spent) / 2, result.times)
    assert result.worst_month("lookahead") == (
        pytest.approx(bits.resample("MS").mean().min()),
        "December",
    )
    assert result.worst_day("lookahead").throughput == pytest.approx(
        bits.resample("D").mean().min()
    )
    assert la.replay([1, 2, 3], 2, 1, 0).worst_day("greedy") is None
    assert la.replay([4, 4, 1, 1, 0], 4, 1, 0, period=2).worst_day("greedy") == (0.5, "day 2")


def test_a_target_for_the_worst_month_needs_more_than_one_for_the_mean(year):
    mean = la.smallest_battery(year, 1.3, gamma=0.05, window=6)
    month = la.smallest_battery(year, 1.2, gamma=0.05, window=6, over="month")
    assert mean.worst_day < mean.worst_month < 1.2 <= month.worst_month and month.value > mean.value
    none = la.smallest_battery(year, 1.6, gamma=0.05, window=6, over="month")
    assert none.value is None and month.worst_month < none.best_throughput < 1.6


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "give a target"),
        ({"outages": 0}, "no required load"),
        ({"outages": -1, "hardware": LOAD}, "outages"),
        ({"throughput": 0.1, "over": "week"}, "one of mean"),
        ({"throughput": 0.1, "over": "month"}, "no whole month"),
    ],
)
def test_bad_targets(options, words):
    with pytest.raises(la.InputError, match=words):
        la.smallest_battery(days([3, 0] * 40), gamma=1, window=1, **options)


def test_a_sweep_of_a_trace_agrees_with_replay_here_and_in_another_process():
    series = days(np.random.default_rng(0).exponential(2, 96))
    grid = {"battery": [3, 9, -1], "gamma": 1, "window": [0, 2], "scale": [1, 2], "hardware": LOAD}
    rows = list(la.sweep_trace(series, **grid).rows())
    result = la.replay(series, 9, 1, 2, scale=2, hardware=LOAD)
    run, row = result.policies["lookahead"], rows[9]
    assert (row["throughput"], row["outages"]) == (run.throughput, run.outages)
    assert row["worst_day"] == result.worst_day("lookahead").throughput
    assert "battery must be positive" in rows[-1]["error"]
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        assert list(la.sweep_trace(series, **grid, executor=executor).rows()) == rows


@pytest.mark.filterwarnings("ignore::lookahead.errors.LookaheadWarning")
def test_a_forecast_goes_on_the_same_grid_and_a_blank_is_no_darkness():
    measured = (
        days([1, 2, 3, 4, 5, 6, 7, 8], step="30min")
        .drop("2023-01-01 02:00")
        .drop("2023-01-01 02:30")
    )
    forecast = 10 * measured
    forecast.iloc[2] = np.nan
    for order in (slice(None), slice(None, None, -1)):
        options = {"slot": "1h", "quantity": "power", "scale": 2}
        result = la.replay(measured[order], 5, 1, 1, forecast=forecast[order].tolist(), **options)
        np.testing.assert_array_equal(result._setup.harvest.forecast, [30, np.nan, np.nan, 150])
    assert list(result.policies)[:4] == ["no-lookahead", "lookahead", "perfect-forecast", "offline"]
    with pytest.raises(la.InputError, match="each row"):
        la.replay(measured, 5, 1, 1, forecast=[1, 2])
