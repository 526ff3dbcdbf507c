"""The example nodes on the year at Greensboro, from Python and from the command line."""

import math

import numpy as np
import pandas as pd
import pytest

import lookahead as la

SUN = "W/m^2"


@pytest.fixture(scope="module")
def hours(year):
    return pd.Series(year.harvest, pd.date_range("2021-01-01", periods=8760, freq="h"))


@pytest.fixture(scope="module")
def air(greensboro):
    return la.read_trace(greensboro, "Dry-bulb")


@pytest.fixture
def on(cli, greensboro, examples, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda node, line: cli(f"{line} --column GHI --node", examples[node], greensboro)


def rounded_up_from(floor):
    return pytest.approx(1.005 * floor, rel=0.0055)


@pytest.mark.parametrize(("name", "floor"), [("radio", 48.4), ("sensor", 1.195 + 0.0773)])
def test_the_battery_is_the_floor_whatever_the_month_and_no_more_with_more_panel(
    hours, nodes, name, floor
):
    """The sensor's second term is its room for one report."""
    deployment = la.Deployment(hours, nodes[name], unit=SUN)
    found = deployment.size()
    assert (found.value, found.outages) == (rounded_up_from(floor), 0)
    assert found.years == ((2021, found.value),) and found.spell[0].startswith("2021-11-2")
    assert found.recommended > 1.25 * found.value and "a rare one" in found.message
    assert deployment.replay(found.value).outcome("controller").outages == 0
    assert deployment.sweep(found.value).controller_outages == [0]
    assert deployment.with_panel(2).size().value <= found.value
    from_december = np.roll(hours, 34 * 24), pd.date_range("2020-11-28", periods=8760, freq="h")
    assert (
        la.Deployment(pd.Series(*from_december), nodes[name], unit=SUN).size().value == found.value
    )


def test_frost_stops_the_charging(year, air, hours, nodes):
    with pytest.warns(la.LookaheadWarning, match="no temperature"):
        assert la.Deployment(year, nodes["repeater"]).size().value == rounded_up_from(1644)
    found = la.Deployment(year, nodes["repeater"], temperature=air).size()
    assert found.value == rounded_up_from(6345)
    # It draws 50 mA from the usable 80% of that.
    assert found.autonomy_days == pytest.approx(0.8 * found.value / 50 / 24, rel=0.01)

    celsius = pd.Series(air.source.signed(air.harvest), hours.index)
    fahrenheit = (1.8 * celsius + 32).rename("air (F)")[::-1]
    deployment = la.Deployment(hours, nodes["repeater"], unit=SUN, temperature=fahrenheit)
    assert deployment.size().value == found.value
    with pytest.raises(la.InputError, match="cannot be °C"):
        la.Deployment(hours, nodes["repeater"], unit=SUN, temperature=celsius + 273.15)
    with pytest.raises(la.InputError, match="charge_above"):
        la.Deployment(year, nodes["sensor"], temperature=air)


def test_with_no_bypass_frost_loses_the_whole_harvest(hours, nodes):
    node = nodes["repeater"].replace(load={"bypass": False})
    cold = np.where(np.arange(8760) < 24, -5.0, 5.0)
    harvest = la.Deployment(hours, node, unit=SUN, temperature=cold).harvest
    assert not harvest[:24].any() and harvest[24:] == pytest.approx(16.2 * hours.values[24:])


def test_a_task_is_told_in_reports_and_keeps_its_duty_cycle(on):
    policies = on("sensor", "replay --json").json["policies"]
    report = 0.120 * 3.3 * 1.8
    for row in policies.values():
        sent = 8760 - row["missed_reports"] + row["energy"]["spent"] / report
        assert row["reports_per_day"] == pytest.approx(sent / 365)
        assert row["missed_reports"] == row["outages"] and row["worst_day"] <= sent / 365
    assert policies["greedy"]["missed_reports"] > 1000 > policies["controller"]["missed_reports"]
    flooded = on("sensor", "replay --json --scale 1000 --battery 1000").json["policies"]
    assert max(row["reports_per_day"] for row in flooded.values()) == pytest.approx(86400 / 180)
    assert "kbit" not in on("sensor", "replay").out


def test_size_needs_no_target_for_a_node_with_no_radio(on):
    found = on("sensor", "size --json").json
    assert found["value"] == found["least"] == pytest.approx(1.28 * 3.6 * 3.2 * 0.8)
    assert found["years"] == [{"year": None, "least": found["least"]}]
    assert found["missed_reports"] == 0 and found["reports_per_day"] > 24
    out = on("repeater", "size --temperature Dry-bulb").out
    assert "6,350 mAh   set by frost, 4 to 11 January" in out and "out for 99 hours" in out
    assert "no throughput" in on("repeater", "size --throughput 3").err


def test_a_fixed_load_has_no_share_and_a_figure_of_its_battery(on):
    done = on("repeater", "replay --temperature Dry-bulb --plot year.svg --json")
    assert {(row["share"], row["outages"]) for row in done.json["policies"].values()} == {
        (None, 99)
    }
    with open("year.svg", encoding="utf-8") as figure:
        assert "throughput" not in figure.read()


def test_a_share_of_nothing_is_no_share():
    result = la.replay([0, 0, 0], 1, 1, 0, hardware=la.Hardware(idle=2))
    assert result.policies["offline"].throughput == 0 and math.isnan(result.share("greedy"))


def test_a_store_that_cannot_avoid_outages_still_earns(year, nodes):
    store = {"capacitance": "15000 F", "max_voltage": "2.7 V", "min_voltage": "1.8 V"}
    load = {"sleep_power": "20 mW", "peak_power": None, "bypass": None}
    leaky = {**store, "self_discharge": "20 %/day"}
    node = nodes["radio"].replace(cell=None, supercapacitor=leaky, load=load)
    result = la.Deployment(year, node, window=24).replay()
    assert result.outcome("controller").outages == result.outcome("offline").outages > 0
    assert all(0.2 < result.share(name) <= 1 for name in result.policies)


def test_a_target_that_only_some_batteries_meet_is_found(year, nodes):
    deployment = la.Deployment(year, nodes["radio"], window=6)
    found = deployment.size(252, over="month", outages=0)
    assert 300 < found.value < 400 and found.worst_month >= 252 and found.outages == 0
    assert deployment.replay(found.value).outcome(found.policy).worst_month >= 252


def test_a_bound_of_the_search_is_no_answer(year, nodes):
    found = la.Deployment(year, nodes["radio"], window=6).size(45, over="day")
    assert found.value == 0 and found.outages > 4000
    # A duller year misses this on its harvest alone, so a battery is recommended all the same.
    assert found.recommended > 0 and "Least for this record: 0 mAh" in found.message


def test_daily_sunlight_gets_its_nights(hours, nodes):
    daily = hours.resample("D").sum()
    with pytest.warns(la.LookaheadWarning, match="spread over the 8 hours"):
        by_day = la.Deployment(daily, nodes["radio"], unit="Wh/m^2")
        as_power = la.Deployment(daily / 24, nodes["radio"], unit=SUN, slot="30min")
    assert by_day.harvest.reshape(-1, 24).sum(axis=1) == pytest.approx(1.08 * daily.values)
    assert as_power.harvest.reshape(-1, 2).sum(axis=1) == pytest.approx(by_day.harvest)
    assert 0.98 * 48.4 < by_day.size().value < 1.15 * 48.4
    with pytest.warns(la.LookaheadWarning, match="cover 6 h hide the night"):
        la.Deployment(hours, nodes["radio"], unit=SUN, slot="6h")


def test_each_year_has_its_own_need(hours, nodes):
    dull = np.concatenate([hours, 0.5 * hours, hours[:5]])  # the last hours make no year
    times = pd.date_range("2021-01-01", periods=dull.size, freq="h")
    found = la.Deployment(pd.Series(dull, times), nodes["radio"], unit=SUN).size()
    (_, first), (second_year, second) = found.years
    assert (first, second_year, second) == (48.4, 2022, found.value) and second > 2 * first
    assert "from 48.4 mAh in 2021 to" in found.message


def test_every_given_unit_is_held_against_the_stated_one(year, nodes):
    in_node = nodes["radio"].replace(trace={"unit": "Wh/m^2"})
    for node, unit in ((nodes["radio"], "Wh/m^2"), (in_node, None)):
        with pytest.warns(la.LookaheadWarning, match="'Wh/m.2', but the column states") as raised:
            la.Deployment(year, node, unit=unit)
        assert [one.message.kind for one in raised] == ["unit"]


def test_coarse_values_are_doubted_in_the_answer_itself(hours, nodes):
    daily = hours.resample("D").sum()
    with pytest.warns(la.LookaheadWarning, match="hide the night"):
        found = la.Deployment(hours, nodes["sensor"], unit=SUN, slot="1d").size()
    assert "Values of 1 d hide the night, so a real node needs more." in found.lines
    with pytest.warns(la.LookaheadWarning) as said:
        la.Deployment(daily, nodes["repeater"], unit="Wh/m^2", temperature=np.zeros(365))
    assert any("each temperature stands for 1 d" in str(note.message) for note in said)


@pytest.mark.slow
def test_an_answer_names_the_policy_and_the_measure_that_it_holds_for(year, nodes):
    deployment = la.Deployment(year, nodes["sensor"])
    message = deployment.size(115).message
    assert ", under the controller" in message and "another policy may need less" in message
    assert "percentages compare log(" in deployment.smallest_window(0.05).message


def test_a_fixed_loads_sweep_has_outages_and_no_throughput(on):
    done = on("repeater", "sweep --temperature Dry-bulb --battery 3000,6350")
    assert "kbit" not in done.out and "throughput" not in done.out and "99" in done.out
    assert "no throughput to draw" in on("repeater", "sweep --plot a.png").err
