"""The receding-horizon policy, through `replay`."""

import math

import numpy as np
import pandas as pd
import pytest

import lookahead as la
from lookahead.deployment import site
from lookahead.system import PAPER


@pytest.mark.parametrize(("w", "share"), [(0, 0.975), (6, 0.989), (24, 0.994)])
def test_greensboro(year, w, share):
    result = la.replay(year, 4000, 0.05, w)
    assert result.period == 24
    assert result.policies["offline"].throughput == pytest.approx(1.611711, abs=1e-6)
    assert result.share("greedy") == pytest.approx(0.589, abs=1e-3)
    assert share <= result.share("lookahead") < 1


@pytest.mark.parametrize(("battery", "repeat"), [(400, 1), (1500, 1), (20_000, 1), (4000, 6)])
def test_another_site_with_other_batteries_and_slots(greensboro, battery, repeat):
    sand_point = la.read_trace(greensboro.with_name("703165TY.csv"), "GHI").harvest
    harvest = np.repeat(sand_point, repeat) / repeat
    result = la.replay(harvest, battery, 0.1 * repeat, 6 * repeat, period=24 * repeat)
    assert result.share("lookahead") > max(0.96, result.share("maximin") + 0.02)


@pytest.mark.parametrize("w", [0, 2])
@pytest.mark.parametrize("law", [PAPER.arrivals, la.Discrete([0, 20, 50], [0.5, 0.3, 0.2])])
def test_independent_arrivals_come_near_the_optimal_policy(law, w):
    system = la.System(law, 100, 0.5, w)
    harvest = la.sample_arrivals(system, 10_000)
    best = la.simulate(la.optimal_policy(system), harvest).throughput
    assert la.replay(harvest, 100, 0.5, w).policies["lookahead"].throughput > 0.99 * best


def test_a_window_over_the_whole_trace_is_exact():
    harvest = np.random.default_rng(0).exponential(2, 300)
    for window in (300, math.inf):
        run = la.simulate(la.receding_policy(9, 1, window), harvest)
        assert run.spent == pytest.approx(la.offline_schedule(harvest, 9), rel=1e-9)
    assert la.replay(harvest, 9, 1, math.inf).share("lookahead") == 1


def test_a_cycle_that_repeats_exactly_is_learnt():
    harvest = np.tile([0, 0, 0, 1, 6, 9, 2, 0], 300)
    assert la.replay(harvest, 14, 1, 0, period=8).share("lookahead") > 0.997


def test_the_unit_of_energy_does_not_matter(year):
    harvest = year.harvest[:1000]
    a = la.replay(harvest, 4000, 0.05, 3, period=24)
    b = la.replay(harvest, 4000 * 2.0**-40, 0.05 * 2.0**40, 3, period=24, scale=2.0**-40)
    for name, run in a.policies.items():
        assert b.policies[name].throughput == pytest.approx(run.throughput, rel=1e-9)


def test_a_series_gives_its_period_and_its_gaps(year):
    series = pd.Series(year.harvest[:480], pd.date_range("2024-01-01", periods=480, freq="30min"))
    series.iloc[5] = np.nan
    with pytest.warns(la.LookaheadWarning, match="1 missing"):
        result = la.replay(series, 4000, 0.05, 2)
    assert (result.period, result.trace.missing) == (48, 1)


@pytest.mark.parametrize("harvest", [[0], [5], [0] * 100, [3] * 100, [1e9] * 10])
@pytest.mark.parametrize("period", [1, 24])
def test_degenerate_harvests(harvest, period):
    result = la.replay(harvest, 10, 1, 0, period=period)
    assert 0 < result.share("lookahead") <= 1 + 1e-12


def test_too_much_work_is_refused(monkeypatch):
    monkeypatch.setattr(site, "MAX_SLOTS_TIMES_WINDOW", 1000)
    with pytest.raises(la.InputError, match="at most 10 or inf"):
        la.replay(np.arange(100) % 3, 10, 1, 11)


def test_slips_with_traces_name_the_remedy():
    result = la.replay([3, 0, 5, 1], 4, 1, 1)
    with pytest.raises(la.InputError, match="choose from lookahead, offline"):
        result.share("optimal")
    with pytest.raises(la.InputError, match=r"\.harvest"):
        la.offline_schedule(result.trace, 4)
    with pytest.warns(la.LookaheadWarning, match="to_datetime"):
        la.replay(pd.Series([1, 2], ["2024-01-01 10:00", "2024-01-01 11:00"]), 4, 1, 1)
    for period in (None, 2):
        message = la.smallest_window(result.trace, 0.1, battery=4, gamma=1, period=period).message
        assert ("No daily cycle" in message) == (period is None)
