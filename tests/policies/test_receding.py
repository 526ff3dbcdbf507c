"""What the trace policy makes of seasons, forecasts and hardware."""

import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import lookahead as la
from lookahead.simulation import simulator

YEARS = Path(__file__).parents[3] / "shared" / "years"
needs_years = pytest.mark.skipif(not YEARS.exists(), reason="the measured years are absent")


def share(harvest, days, window=0, period=24, scored=slice(None), forecast=None, **options):
    """Per cent of offline, with γ = 10/m and a battery of so many days of the mean harvest m."""
    battery, gamma = days * period * harvest.mean(), 10 / harvest.mean()
    policy = la.receding_policy(battery, gamma, window, period, **options)
    spends = la.simulate(policy, harvest, forecast=forecast).spent
    best = la.offline_schedule(harvest, battery)
    return 100 * np.log1p(gamma * spends[scored]).sum() / np.log1p(gamma * best[scored]).sum()


@pytest.fixture(scope="module")
def predicted(year):
    """A forecast that knows each day's sunlight to about a quarter."""
    return year.harvest * np.repeat(np.random.default_rng(0).lognormal(0, 0.25, 365), 24)


def test_seasons_are_learnt_from_earlier_years():
    days = np.arange(5 * 365)
    weather = np.random.default_rng(0).uniform(0.3, 1.7, days.size)
    harvest, later = (1.15 - np.cos(2 * np.pi * days / 365.25)) * weather, slice(365, 4 * 365)
    with_seasons = share(harvest, 30, period=1, scored=later, year=365.25)
    assert with_seasons > 98 > 96 > share(harvest, 30, period=1, scored=later)


@needs_years
def test_seasons_on_measured_years():
    hours = pd.read_csv(YEARS / "bondville.csv").ghi_measured.to_numpy()
    days = la.read_trace(YEARS / "berlin_daily.txt").harvest[: 6 * 365 + 1]
    for battery, target in ((1, 98.2), (5, 99.2), (30, 98.4)):
        assert share(hours, battery, scored=slice(8760, None), year=8766) >= target
    for battery, target in ((3, 99.0), (10, 99.2), (30, 99.0)):
        assert share(days, battery, 0, 1, slice(365, 5 * 365 + 1), year=365.25) >= target


@needs_years
@pytest.mark.parametrize(("days", "target"), [(0.2, 97.6), (1, 99.0)])
def test_a_real_forecast(days, target):
    table = pd.read_csv(YEARS / "bondville.csv")[:17520]
    harvest, forecast = table.ghi_measured.to_numpy(), table.ghi_forecast.clip(0).to_numpy()
    assert share(harvest, days, 24, forecast=forecast, year=8766) >= target
    late = share(harvest, days, 24, forecast=np.roll(forecast, 9 * 24), year=8766)
    assert late >= share(harvest, days, year=8766) - 0.3


def test_a_forecast_is_trusted_as_far_as_it_has_earned(year, predicted):
    def with_(forecast):
        return share(year.harvest, 0.5, 24, forecast=forecast)

    blind, good = share(year.harvest, 0.5), with_(predicted)
    assert blind + 0.3 < good < with_(year.harvest) < share(year.harvest, 0.5, 24)
    assert with_(0.7 * predicted) == pytest.approx(good, abs=0.01)
    for useless in (np.roll(predicted, 9 * 24), np.full(8760, np.nan), np.zeros(8760)):
        assert with_(useless) == pytest.approx(blind, abs=0.15)
    every_other_week = np.where(np.arange(8760) // 168 % 2, predicted, np.nan)
    assert blind < with_(every_other_week) < good


def test_with_a_forecast_the_true_future_is_never_seen(year, predicted):
    policy = la.receding_policy(4000, 0.05, 24, 24, year=8766)
    other = np.append(year.harvest[:3000], np.zeros(5760))
    other_forecast = np.append(predicted[:3024], np.ones(5736))
    a = la.simulate(policy, year.harvest, forecast=predicted).spent
    b = la.simulate(policy, other, forecast=other_forecast).spent
    assert np.array_equal(a[:3000], b[:3000]) and not np.array_equal(a[:3024], b[:3024])


def test_a_hedged_policy_slot_by_slot_and_in_strides_equals_one_run(year, predicted, monkeypatch):
    harvest, forecast = year.harvest[:400], predicted[:400].copy()
    forecast[200:210] = np.nan
    policy = la.receding_policy(900, 0.05, 12, 24, hardware=la.Hardware(idle=9), hedged=True)
    run = la.simulate(policy, harvest, forecast=forecast)
    spends = [policy(run.level[t], forecast[t + 1 : t + 13], harvest[t]) for t in range(400)]
    assert spends == pytest.approx(run.spent, rel=1e-12)
    monkeypatch.setattr(simulator, "STRIDE", 32)
    assert la.simulate(policy, harvest, forecast=forecast).energy == run.energy


LARGE, SMALL = (
    la.Hardware(0.9, 0.8, 0.001, 20, 400, True),
    la.Hardware(0.95, 0.85, 0.01, 40, 400, True),
)


@pytest.mark.parametrize(
    ("battery", "node", "window", "least", "most_outages"),
    [
        (4000, LARGE, 0, 0.98, 0),
        (4000, LARGE, 24, 0.994, 0),
        (1500, SMALL, 0, 0.93, 50),
        (1500, SMALL, 24, 0.99, 20),
        (300, la.Hardware(bypass=True), 24, 0.999, 0),
    ],
)
def test_planning_through_the_hardware(year, battery, node, window, least, most_outages):
    result = la.replay(year, battery, 0.05, window, hardware=node)
    assert result.share("lookahead") >= least
    assert result.policies["lookahead"].outages <= most_outages


@pytest.mark.parametrize(
    ("scale", "gamma", "node"),
    [
        (0.072, 1.4, la.Hardware(leakage=4e-5, idle=0.77, peak=13.5, bypass=True)),
        (16.2, 1 / 666, la.Hardware(0.95, leakage=4e-5, idle=666, bypass=True)),
    ],
    ids=["a sensor", "a repeater that may spend"],
)
def test_at_five_times_the_floor_the_cushion_leaves_no_outage(year, scale, gamma, node):
    floor = la.smallest_battery(year, gamma=gamma, window=0, scale=scale, hardware=node, outages=0)
    result = la.replay(year, 5 * floor.value, gamma, 0, scale=scale, hardware=node)
    assert result.policies["lookahead"].outages == 0 and result.share("lookahead") > 0.97


def test_the_whole_harvest_in_sight_gives_the_offline_optimum_on_any_node(year):
    harvest = year.harvest[2000:2200]
    run = la.simulate(la.receding_policy(1500, 0.05, 200, hardware=SMALL), harvest)
    best = la.offline_schedule(harvest, 1500, gamma=0.05, hardware=SMALL)
    assert run.spent == pytest.approx(best, abs=1e-6)


def test_safety_trades_throughput_for_outages(year):
    policies = (
        la.receding_policy(1500, 0.05, 0, 24, hardware=SMALL, safety=s) for s in (2, 30, 1e6)
    )
    bold, usual, careful = (la.simulate(policy, year.harvest) for policy in policies)
    assert bold.outages > usual.outages > careful.outages
    assert bold.throughput > usual.throughput > careful.throughput


def test_ewma_settles_at_the_mean_and_half_a_battery_and_is_a_fair_rival(year):
    run = la.simulate(la.ewma_policy(100, 1), np.full(2000, 3.0))
    assert (run.spent[-1], run.level[-1]) == pytest.approx((3, 50))
    result = la.replay(year, 4000, 0.05, 0)
    assert result.share("lookahead") > result.share("ewma") > result.share("maximin") + 0.02


def test_a_users_named_tuple_runs_as_python_and_leaves_the_cache_alone():
    class Mine(NamedTuple):
        part: float

        def decide(self, level, arrived, ahead, wait):
            return level * self.part

    compiled_before = len(simulator._run_slots.dispatcher.signatures)
    policy = la.Policy(Mine(0.5), 8, 1, 0)
    assert la.simulate(policy, [0, 0]).spent.tolist() == [4, 2]
    Mine.decide = lambda self, level, *_: 1
    assert la.simulate(policy, [0, 0]).spent.tolist() == [1, 1]
    assert len(simulator._run_slots.dispatcher.signatures) == compiled_before


def test_the_script_that_makes_the_table_of_shares(greensboro):
    script = Path(__file__).parents[2] / "scripts" / "share_table.py"
    out = subprocess.check_output(
        [sys.executable, script, f"{greensboro}:GHI", "--days", "1"], text=True
    )
    assert "| 723170TYA.CSV | 1 | 98.9 | 99.4 | 99.8 |" in out
