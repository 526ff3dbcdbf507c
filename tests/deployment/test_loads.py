"""A load that varies, against arithmetic by hand, a run in plain Python, and CVXPY."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lookahead as la
from lookahead.simulation.offline.model import offline_problem

FAULTS = Path(__file__).parent / "faults" / "misread"
SUN = "W/m^2"
HOURS = pd.date_range("2023-06-01", periods=10 * 24, freq="h")
IS_DAY = (HOURS.hour >= 6) & (HOURS.hour < 18)
DAYS = pd.Series(1000.0 * IS_DAY, HOURS)
CLOUDY = DAYS * np.repeat(np.random.default_rng(0).uniform(0.02, 0.4, 10), 24)
NODE = la.Node(
    panel={"rated_power": "1 W"},
    cell={"capacity": "500 mAh", "voltage": "4 V"},
    load={"bypass": True},
)
BY_NIGHT = {"06:00": "2 mA", "18:00": "10 mA"}
MILLIAMPERES = pd.Series(np.where(IS_DAY, 2.0, 10.0), HOURS, name="load (mA)")


@pytest.mark.parametrize(("day", "night", "right"), [(70, 30, 4080), (30, 70, 4632)])
def test_the_same_mean_load_needs_more_by_night(day, night, right):
    daily = {"06:00": f"{day} mA", "18:00": f"{night} mA"}
    node = la.read_node(FAULTS / "mild.toml").replace(load={"sleep_power": None, "daily": daily})
    found = la.Deployment(la.read_trace(FAULTS / "clean.csv"), node).size()
    assert found.value == pytest.approx(right, rel=0.003) and "load 185 mW" in found.message


def test_a_daily_load_is_added_to_sleep_and_may_change_within_a_slot():
    node = NODE.replace(load={"sleep_power": "1 mA", "daily": {"22:30": "20 mA", "1:15": "0 W"}})
    assert la.Deployment(DAYS, node, unit=SUN).size().value == 12 + 20 * 2.75


@pytest.mark.parametrize("hours", [slice(7, 18), slice(3, 100)])
def test_the_slots_that_end_the_last_day_get_the_load_of_their_own_time(hours):
    node = NODE.replace(load={"daily": BY_NIGHT})
    found = la.Deployment(DAYS.iloc[hours], node, unit=SUN).size()
    assert found.value == pytest.approx(120, abs=2)


@pytest.mark.parametrize(
    "load",
    [
        MILLIAMPERES,
        MILLIAMPERES[::-1],
        (4 * MILLIAMPERES).rename("load (mWh)"),
        0.004 * MILLIAMPERES.to_numpy(),
    ],
)
def test_a_column_is_matched_by_time_and_added_to_the_nodes_own(load):
    node = NODE.replace(load={"sleep_power": "5 mA"})
    assert la.Deployment(DAYS, node, unit=SUN, load=load).size().value == 12 * 15


def test_short_pulses_in_a_column_all_count_in_longer_slots():
    minutes = pd.date_range("2023-06-01", periods=3 * 1440, freq="min")
    sun = pd.Series(1000.0 * ((minutes.hour >= 6) & (minutes.hour < 18)), minutes)
    load = pd.Series(600.0 * (minutes.minute == 7), minutes, name="modem_mA")
    assert la.Deployment(sun, NODE, unit=SUN, load=load, slot="1h").size().value == 120


def test_a_hole_in_the_column_gets_the_usual_load_of_its_hour():
    with pytest.warns(la.LookaheadWarning, match="no load for 2 d"):
        load = MILLIAMPERES.mask(HOURS.day.isin([4, 5]))
        result = la.Deployment(DAYS, NODE, unit=SUN, load=load).replay()
    assert result.policies["offline"].energy.idle == pytest.approx(14.4 * MILLIAMPERES.sum())


def test_the_panel_must_refill_the_night_that_the_load_really_has():
    node = NODE.replace(load={"daily": BY_NIGHT})
    assert la.Deployment(DAYS, node, unit=SUN).size_panel().watts == pytest.approx(0.048, rel=0.01)


def test_a_frozen_cell_leaves_the_panel_to_feed_the_load_of_the_day():
    node = NODE.replace(
        load={"daily": {"06:00": "50 mA", "18:00": "1 mA"}}, cell={"charge_above": "0 degC"}
    )
    air = np.where(HOURS.day == 5, -5, 5)
    assert la.Deployment(DAYS, node, unit=SUN, temperature=air).size().value == 24


@pytest.fixture(scope="module")
def busy_radio(nodes):
    node = nodes["radio"].replace(load={"daily": {"19:00": "40 mW", "23:00": "0 mW"}})
    return la.Deployment(CLOUDY, node, unit=SUN, window=12)


def test_every_policy_pays_the_load_of_each_slot(busy_radio):
    result = busy_radio.replay(100)
    node, loads = result.hardware, 3.6 * (8 + 40 * ((HOURS.hour >= 19) & (HOURS.hour < 23)))
    for run in result.policies.values():
        kept, outages = result.battery, 0
        for harvest, load, spend in zip(result.harvest, loads, run.spent, strict=True):
            direct = min(harvest, load + spend)
            kept = min((1 - node.leakage) * kept + 0.9 * (harvest - direct), result.battery)
            kept -= (load + spend - direct) / 0.9
            kept, outages = max(kept, 0), outages + (kept < -1e-5)
        assert (run.outages, run.clipped) == (outages, 0)
        assert run.energy.stored == pytest.approx(kept - result.battery)
    assert result.policies["greedy"].outages > result.policies["offline"].outages > 0


def test_the_offline_optimum_agrees_with_cvxpy(busy_radio):
    result = busy_radio.replay(100)
    stated = offline_problem(result.harvest, result.battery, result.gamma, result.hardware)
    assert result.policies["offline"].throughput == pytest.approx(
        stated.solve("CLARABEL"), rel=1e-5
    )


def test_with_the_whole_record_in_sight_the_look_ahead_policy_is_optimal(busy_radio):
    result = busy_radio.replay(2000)
    policy = la.receding_policy(result.battery, result.gamma, 240, hardware=result.hardware)
    run, best = la.simulate(policy, result.harvest), result.policies["offline"]
    assert run.outages == best.outages == 0
    assert run.throughput == pytest.approx(best.throughput, rel=1e-3)


@pytest.mark.filterwarnings("ignore:the record is shorter")
def test_the_guard_carries_the_busy_hours_from_the_least_battery_up(busy_radio):
    least = busy_radio.size().value
    for battery in (least, 2 * least):
        run = la.simulate(controller := busy_radio.fit(battery), busy_radio.harvest)
        assert run.outages == 0 < run.throughput
    from_evening = la.simulate(controller.starting("2023-06-01T19:00"), [0.0])
    assert from_evening.energy.idle == pytest.approx(3.6 * 48)


def test_a_record_in_utc_gets_a_warning_about_the_times_of_day():
    with pytest.warns(la.LookaheadWarning, match="highest at about 18:00"):
        la.Deployment(DAYS.shift(6, "h"), NODE.replace(load={"daily": BY_NIGHT}), unit=SUN)


@pytest.mark.parametrize(
    ("daily", "message"),
    [
        ("70 mA", "a table of times of day"),
        ({}, "a table of times of day"),
        ({"6pm": "1 mA"}, "no time of day"),
        ({"6:00": "1 mA", "06:00": "2 mA"}, "two loads from 06:00"),
        ({"06:00": 70}, "daily at 06:00 has no unit"),
        ({"06:00": "-1 mA"}, "from 0"),
    ],
)
def test_a_faulty_daily_load_is_refused(daily, message):
    with pytest.raises(la.InputError, match=message):
        NODE.replace(load={"daily": daily})


@pytest.mark.parametrize(
    ("load", "message"),
    [
        (None, "has no load"),
        (-MILLIAMPERES, "mostly negative"),
        (np.nan * MILLIAMPERES, "every load is missing"),
        (MILLIAMPERES.rename("load (mAh)"), "no power or current"),
        (np.ones(7), "240 rows and the load 7"),
    ],
)
def test_a_faulty_column_is_refused(load, message):
    with pytest.raises(la.InputError, match=message):
        la.Deployment(DAYS, NODE, unit=SUN, load=load)


def test_the_flag_takes_a_column_and_its_unit(cli, tmp_path):
    columns = {"sun (W/m2)": DAYS, "bare": MILLIAMPERES, "stated (mA)": MILLIAMPERES}
    pd.DataFrame(columns).rename_axis("time").to_csv(tmp_path / "log.csv")
    file = f"{tmp_path / 'log.csv'} --column sun"
    line = f"size {file} --node {FAULTS / 'mild.toml'} --load"
    given, stated = cli(line, "bare=mA"), cli(line, "stated")
    assert given.out == stated.out and "load 207 mW" in given.out and not given.err
    assert "--load COLUMN=mA" in cli(line, "bare").err
    assert "its file states mA" in cli(line, "stated=uA").err
    assert (
        "needs a node file"
        in cli(f"replay {file} --battery 1 --gamma 1 --window 0 --load bare").err
    )
