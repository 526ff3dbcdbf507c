"""The fitted controller: safe on its own record, and judged on years that it has not seen."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import lookahead as la
from lookahead.policies.controller import tables
from lookahead.policies.timeline import Timeline, clock_at
from lookahead.simulation.minimum_capacity import find_minimum_capacity

YEARS = Path(__file__).parents[3] / "shared" / "years"
SUN = "W/m^2"


def weather(seed, days, step="1h", start="2023-01-01"):
    """Sunlight with seasons, and with dull spells of a few days."""
    times = pd.date_range(start, pd.Timestamp(start) + pd.Timedelta(days=days), freq=step)[:-1]
    rng = np.random.default_rng(seed)
    clear = np.repeat(rng.uniform(0.15, 1, days), 3)[:days] * rng.uniform(0.7, 1, days)
    season = 0.25 * np.cos(2 * np.pi * times.day_of_year / 365.25)
    height = -np.cos(2 * np.pi * (times.hour + times.minute / 60) / 24) - season
    return pd.Series(900 * np.maximum(height, 0) * clear[(times - times[0]).days], times)


def test_the_clock_is_the_calendars():
    times = pd.date_range("1899-12-25", "2101-01-05", freq="1447min")
    start = (times[0] - pd.Timestamp(0)).total_seconds()
    days, minutes = clock_at(Timeline(start, 1447 * 60.0, True), np.arange(times.size))
    assert (days == times.day_of_year).all() and (minutes == 60 * times.hour + times.minute).all()


def test_a_multiplication_and_a_shift_are_the_division():
    minutes, days = np.arange(1440), np.arange(1, 367)
    assert (tables.hour_of(minutes) == minutes // 60).all()
    assert (tables.half_month_of(days) == (days - 1) * 24 // 366).all()


@pytest.mark.filterwarnings("ignore::lookahead.errors.LookaheadWarning")
@given(
    name=st.sampled_from(["radio", "sensor"]),
    record=st.tuples(
        st.integers(0, 99), st.integers(2, 90), st.sampled_from(["1h", "10min", "3h"])
    ),
    start=st.dates(pd.Timestamp("2019-01-01").date(), pd.Timestamp("2021-01-01").date()),
    bypass=st.booleans(),
    losses=st.tuples(st.integers(60, 100), st.integers(60, 100), st.sampled_from([0, 1, 20])),
    times_floor=st.just(1) | st.floats(1, 1.2) | st.floats(1, 3000),
    safety=st.sampled_from([1, 1, 30]),
)
def test_from_the_floor_up_it_has_no_outage_on_its_record(
    nodes, name, record, start, bypass, losses, times_floor, safety
):
    keys = {"charge_efficiency": "%", "discharge_efficiency": "%", "self_discharge": "%/day"}
    cell = {
        key: f"{amount} {unit}" for (key, unit), amount in zip(keys.items(), losses, strict=True)
    }
    node = nodes[name].replace(cell=cell, load={"bypass": bypass})
    deployment = la.Deployment(weather(*record, start), node, unit=SUN, safety=safety)
    setup = deployment._site
    floor = find_minimum_capacity(setup.hardware, deployment.harvest).battery
    assume(floor < np.inf)
    controller = deployment.fit(times_floor * floor / setup.units.energy_per_size)
    run = la.simulate(controller, deployment.harvest)
    assert run.outages == 0 and run.spent.max() <= setup.hardware.peak


def missed_by_firmware(controller, harvest, report, sleep):
    """The manual's loop, report by report, on hourly joules that start on 1 January."""
    second, level, missed = 0, controller.battery, 0
    while (hour := second // 3600) < harvest.size - 24:
        charge = int(1000 * level / controller.battery)
        end = second + controller.interval_seconds(charge, 1 + hour // 24, second // 60 % 1440)
        missed += level < report
        level -= report * (level >= report)
        while second < end:
            step = min(end - second, 3600 - second % 3600)
            level += (harvest[second // 3600] / 3600 - sleep) * step
            level, second = min(max(level, 0), controller.battery), second + step
    return missed


@pytest.mark.filterwarnings("ignore:the record is shorter")
@pytest.mark.parametrize("longest", ["1 h", "6 h"])
def test_with_room_for_one_report_a_real_loop_misses_none(nodes, longest):
    node = nodes["sensor"].replace(
        task={"longest_interval": longest}, cell={"self_discharge": None}
    )
    deployment = la.Deployment(weather(2, 60), node, unit=SUN, safety=1)
    found = deployment.size()
    real = deployment.harvest, 0.120 * 3.3 * 1.8, 5e-6 * 3.3
    assert missed_by_firmware(deployment.fit(found.value), *real) == 0
    assert missed_by_firmware(deployment.fit(0.7 * found.value), *real) > 0


@pytest.fixture(scope="module")
def three_years():
    return weather(0, 3 * 365, start="2021-01-01")


def test_on_years_left_out_it_is_safe_and_earns_nearly_all(three_years, nodes, tmp_path):
    deployment = la.Deployment(three_years, nodes["radio"], unit=SUN)
    years = deployment.export(tmp_path / "controller.h", 1000).years_left_out
    assert [(year, outcome.outages) for year, outcome, _ in years] == [
        (2021, 0),
        (2022, 0),
        (2023, 0),
    ]
    assert min(share for *_, share in years) > 0.96

    fitted = la.Deployment(three_years["2022":], nodes["radio"], unit=SUN).fit(1000)
    run = la.simulate(fitted.starting("2021-01-01"), deployment.harvest[:8760])
    assert 250 * run.throughput == pytest.approx(years[0].outcome.throughput)


def test_a_year_darker_than_the_others_is_reported_as_outages(three_years, nodes, tmp_path):
    sunlight = three_years.copy()
    sunlight["2022-06-10":"2022-06-20"] = 0
    done = la.Deployment(sunlight, nodes["sensor"], unit=SUN).export(tmp_path / "c.h", 25)
    assert done.on_record.outages == 0
    assert [year.outcome.missed_reports > 0 for year in done.years_left_out] == [False, True, False]
    assert "some in 1 of the 3 years" in " ".join(done.sentences)


@pytest.mark.skipif(not YEARS.exists(), reason="the measured years are absent")
@pytest.mark.parametrize(
    ("site", "battery", "least"),
    [
        ("bondville", 300, 0.85),
        ("bondville", 1000, 0.978),
        ("desert_rock", 300, 0.945),
        ("desert_rock", 1000, 0.993),
    ],
)
def test_measured_years_left_out(nodes, tmp_path, site, battery, least):
    trace = la.read_trace(YEARS / f"{site}.csv", "ghi_measured")
    exact_gauge = nodes["radio"].replace(cell={"gauge_error": "0 %"})
    done = la.Deployment(trace, exact_gauge, unit=SUN).export(tmp_path / "c.h", battery)
    assert [year.outcome.outages for year in done.years_left_out] == [0] * 4
    assert np.mean([year.share for year in done.years_left_out]) >= least


def test_safety_moves_the_guard(year, nodes):
    real_year = pd.Series(year.harvest, pd.date_range("2021", periods=8760, freq="h"))

    def lowest_spending_charge(safety):
        controller = la.Deployment(real_year, nodes["radio"], unit=SUN, safety=safety).fit()
        return next(charge for charge in range(1001) if controller.microwatts(charge, 180, 720))

    bold, usual, careful = map(lowest_spending_charge, (1, 30, 900))
    floor, recommended = 48.4 / 300, 100 / 300
    margin = 1000 * (recommended - floor + 0.15 * (1 - recommended))
    assert (usual - bold, careful - usual) == pytest.approx((margin, margin), abs=5)


def test_a_short_record_is_warned_of_and_serves_every_season(nodes):
    with pytest.warns(la.LookaheadWarning, match="shorter than a year"):
        controller = la.Deployment(weather(1, 20), nodes["sensor"], unit=SUN).fit()
    assert 180 <= controller.interval_seconds(900, 200, 720) < 3600
    assert (
        controller.interval_seconds(0, 200, 720) == controller.interval_seconds(900, 0, 0) == 3600
    )


@pytest.mark.filterwarnings("ignore::lookahead.LookaheadWarning")
def test_export_says_that_a_full_start_flatters_a_short_record(nodes, tmp_path):
    done = la.Deployment(weather(1, 20), nodes["sensor"], unit=SUN).export(tmp_path / "c.h")
    assert "The full start adds" in " ".join(done.sentences)


@pytest.fixture
def export(cli, greensboro, examples, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda node, flags: cli(
        f"export {flags} --column GHI --node", examples[node], greensboro
    )


def test_the_command_says_what_it_cannot_tell_and_when_the_battery_is_too_small(export, tmp_path):
    done = export("sensor", "--out c.h --plot c.svg --json").json
    assert (done["bytes"], done["files"], done["years_left_out"]) == (5184, ["c.h", "c.svg"], [])
    assert "year is unknown" in done["message"] and "below the least" not in done["message"]
    assert "guard" in (tmp_path / "c.svg").read_text("utf-8")
    assert "below the least battery, 1.28 mAh" in export("sensor", "--out c.h --battery 1").out
    assert "below the least" in (tmp_path / "c.h").read_text("ascii")


@pytest.mark.parametrize(
    ("node", "flags", "words"),
    [
        ("sensor", "", "--out controller.h"),
        ("sensor", "--out c.txt", "end its name in .h"),
        ("sensor", "--out c.h --forecast DNI", "--forecast"),
        ("sensor", "--out c.h --scale 1e-4", "whole microwatts"),
        ("repeater", "--out c.h --temperature Dry-bulb", "nothing to control"),
    ],
)
def test_a_refusal_leaves_no_file(export, tmp_path, node, flags, words):
    done = export(node, flags)
    assert (done.status, done.err.count("\n")) == (2, 1) and words in done.err
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("ignore:values that each cover 3 h")
def test_the_script_that_makes_the_manuals_tables(three_years, nodes, examples, tmp_path):
    """With an exact reading, its own loop gives what the library does."""
    sunlight = three_years[:"2022"].resample("3h").mean()
    sunlight.rename("sun").rename_axis("time").to_csv(tmp_path / "site.csv")
    script = Path(__file__).parents[2] / "scripts/maintenance/controller_tables.py"
    flags = ["site.csv:sun", "--node", examples["sensor"], "--battery", "10"]
    out = subprocess.check_output([sys.executable, script, *flags], cwd=tmp_path, text=True)
    done = la.Deployment(sunlight, nodes["sensor"], unit=SUN).export(tmp_path / "c.h")
    reports = np.mean([year.outcome.throughput for year in done.years_left_out])
    assert f"| site | 10 mAh | {reports:.1f}, 0 |" in out


def test_a_gauges_allowance_moves_the_guard_and_not_the_way_down_to_it(year, nodes):
    """At 5% and 12% the guard lies just short of a 15th of the battery, or of two."""

    def spends_above_the_guard(gauge_error):
        node = nodes["sensor"].replace(cell={"gauge_error": gauge_error})
        controller = la.Deployment(year, node).fit(3000)
        spends = np.array([controller.microwatts(charge, 340, 0) for charge in range(1001)])
        return spends[np.flatnonzero(spends)[[0, 20, 60]]]

    exact = spends_above_the_guard("0 %")
    assert exact[0] < exact[1] < exact[2]
    for gauge_error in ("5 %", "12 %"):
        assert spends_above_the_guard(gauge_error) == pytest.approx(exact, rel=0.1)
