"""Records with holes, odd ends and other units. All the files in faults/ hold the same weather."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lookahead as la
from lookahead.deployment.temperatures import in_celsius

FAULTS = Path(__file__).parent / "faults"
JOULES_PER_MAH = 3.6 * 3.7 * 0.8
# The least batteries in mAh: for one night, for the dull day, for the frost, and for a dark hole.
NIGHT, DULL_DAY, FROST, DARK_HOLE = 875, 1987, 3506, 4665


def about(size):
    return pytest.approx(size, rel=0.01)


@pytest.fixture
def size(cli, examples, tmp_path, monkeypatch):
    """Runs `size` for the repeater. Its cell minds frost only if a temperature is named."""
    monkeypatch.chdir(FAULTS)

    def run(flags, more_keys=""):
        text = examples["repeater"].read_text("utf-8") + more_keys
        if "--temperature" not in flags:
            text = text.replace("charge_above", "#")
        (tmp_path / "node.toml").write_text(text, "utf-8")
        done = cli(f"size {flags} --json --node", tmp_path / "node.toml")
        done.mah = done.json and done.json["value"] and done.json["value"] / JOULES_PER_MAH
        return done

    return run


@pytest.mark.parametrize(
    ("flags", "least", "warned"),
    [
        ("clean.csv --column sun", DULL_DAY, ""),
        ("no_leap_day.csv", DULL_DAY, ""),
        ("missing_tail.csv", DULL_DAY, "96 rows at the end"),
        ("part_days.csv", NIGHT, ""),
        ("part_days.csv --gaps zero", NIGHT, ""),
        ("daytime_only.csv", NIGHT, ""),
        ("three_hourly.csv", 751, "comes out too small"),
        ("blank_days.csv --gaps zero", DARK_HOLE, "counted as zero"),
        ("lux.csv", DULL_DAY, "daylight, at 120 lx"),
        ("second_half.csv first_half.csv", DULL_DAY, ""),
        ("three_parts.csv --column beam --add diffuse --add ground", DULL_DAY, ""),
        ("legend.csv", DULL_DAY, ""),
        ("temperatures.csv --column sun --temperature TA_F", FROST, ""),
        ("temperatures.csv --column sun --temperature t2m=K", FROST, ""),
        ("temperatures.csv --column sun --temperature patchy", DULL_DAY, "no temperature for 7 d"),
        ("hour_named_h.csv --column Q --temperature T=0.1degC", FROST, ""),
    ],
)
def test_each_file_gives_its_battery_and_only_its_own_warning(size, flags, least, warned):
    done = size(flags)
    assert done.mah == about(least)
    assert warned in done.err and done.err.count("warning:") == bool(warned)


@pytest.mark.parametrize("name", ["blank_days", "absent_days", "blank_nights"])
def test_a_hole_is_filled_and_the_answer_says_what_it_would_cost_if_dark(size, name):
    done = size(f"{name}.csv")
    assert done.mah == about(DULL_DAY) and "counted as zero" not in done.err
    assert done.json["filled_slots"] == 54 or name == "blank_nights"
    assert "if they were dark, the least would be 4,670 mAh" in done.json["message"]
    assert "26 got an estimated harvest, none of them in the spell" in done.json["message"]


def test_a_night_that_was_not_logged_is_said_to_be_assumed(size):
    assert "rest of that day is taken as night" in size("daytime_only.csv").json["message"]


def test_a_frost_that_may_hide_in_a_blank_is_priced(size):
    message = size("temperatures.csv --column sun --temperature patchy").json["message"]
    assert "If it froze where temperatures are missing, the least would be" in message


def test_another_arrays_output_is_scaled_by_its_rating(size):
    assert "rated_power" in size("array_power.csv").err
    for rating in ("4 kW", "4kWp"):
        done = size("array_power.csv", f'[trace]\nrated_power = "{rating}"')
        assert (done.mah, done.err) == (about(DULL_DAY), "")
    assert "395 times the panel's" in size("array_power.csv", '[trace]\nrated_power = "4 W"').err
    assert "not used" in size("clean.csv --column sun", '[trace]\nrated_power = "4 kW"').err


def test_an_error_about_the_temperatures_names_their_flag(size):
    for column in ("nothing", "t2m", "t2m=furlongs"):
        done = size(f"temperatures.csv --column sun --temperature {column}")
        assert done.status == 2 and "--temperature" in done.err and "--column" not in done.err


@pytest.fixture(scope="module")
def weather():
    return pd.read_csv(FAULTS / "clean.csv", index_col=0, parse_dates=True)


@pytest.fixture(scope="module")
def mild(nodes):
    return nodes["repeater"].replace(cell={"charge_above": None})


@pytest.mark.parametrize(("first", "last"), [(17, 6), (0, 12), (12, 11), (9, 20), (20, 0)])
def test_the_battery_is_the_same_at_whatever_hours_the_record_is_cut(weather, mild, first, last):
    sun = weather.iloc[4 * 24 + first : 15 * 24 + last + 1, 0]
    assert la.Deployment(sun, mild).size().value == about(NIGHT)
    node = {"gamma": 1, "window": 0, "hardware": la.Hardware(idle=1, bypass=True)}
    assert la.smallest_battery(sun, outages=0, **node).value == 14


def test_a_series_is_filled_as_a_file_is_but_only_on_a_node(weather, mild):
    holed = weather.iloc[:, 0].mask(weather.index.day == 3)
    with pytest.warns(la.LookaheadWarning, match="24 slots.*filled"):
        deployment = la.Deployment(holed, mild)
    assert (deployment.size().value, deployment.overview.filled_slots) == (about(DULL_DAY), 24)
    with pytest.warns(la.LookaheadWarning, match="counted as zero"):
        assert la.replay(holed, 1, 1, 0).harvest.sum() == holed.sum()


def test_frost_is_seen_where_only_the_sunlight_is_blank_or_both_are_absent(weather, nodes):
    sun, air = weather.iloc[:, 0], weather.iloc[:, 1]
    middle_of_frost = (air < 0) & (air.shift(24) < 0) & (air.shift(-24) < 0)
    for holed in (sun.mask(middle_of_frost), sun[~middle_of_frost]):
        with warnings.catch_warnings(record=True, action="always") as said:
            found = la.Deployment(holed, nodes["repeater"], temperature=air).size()
        assert found.value == about(FROST)
        assert not any("no temperature" in str(w.message) for w in said)


@pytest.mark.parametrize(
    ("labels", "reading"),
    [
        (["TA_F"], 10),
        (["TA_F_MDS"], 10),
        (["temp_F", "(degC)"], 10),
        (["tempF"], 68),
        (["Temperature (F)"], 50),
        (["air_degF"], 50),
        (["t2m [K]"], 283.15),
        (["T_K"], 283.15),
        (["T", " Temperature (in 0.1 degrees Celsius) at 1.50 m"], 100),
        (["air ℉"], 50),
    ],
)
def test_what_a_file_states_of_a_temperature_comes_before_its_name(labels, reading):
    celsius, notes = in_celsius(np.array([float(reading)]), labels)
    assert celsius == pytest.approx(20 if reading == 68 else 10) and not notes


def test_a_guessed_or_overruled_unit_of_temperature_is_said():
    assert "because of its name" in in_celsius(np.array([10.0]), ["temp_F"])[1][0]
    assert "its file states °C" in in_celsius(np.array([50.0]), ["air (C)"], "degF")[1][0]
