"""Invented files whose unit or clock is easy to misread, as a command reads them."""

from pathlib import Path

import pytest

FOLDER = Path(__file__).parent / "faults"
REST = '[cell]\ncapacity = "300 mAh"\nvoltage = "3.7 V"\n[load]\nsleep_power = "8 mW"\n'
SOURCES = {"panel": '[panel]\nrated_power = "0.3 W"', "harvester": "[harvester]"}


@pytest.fixture
def replay(cli, tmp_path):
    def run(name, flags, source=None, more="", rest=REST):
        system = ["--battery", "100", "--gamma", "1", "--window", "0"]
        if source:
            system = ["--node", tmp_path / "node.toml"]
            system[1].write_text(f"version = 1\n{SOURCES[source]}\n{rest}{more}")
        done = cli(f"replay --json {flags}", FOLDER / name, *system)
        if done.json:
            printed = [line.removeprefix("warning: ") for line in done.err.splitlines()]
            assert printed == done.json["trace"]["warnings"]
        return done

    return run


@pytest.mark.parametrize(
    ("name", "flags", "source", "slots", "harvested", "words"),
    [
        ("unit_in_comment.csv", "--column GHI", "panel", 24, 3423.6, ""),
        ("unit_in_sibling.json", "", "panel", 24, 4860, ""),
        ("unit_capitals.csv", "", "panel", 24, 4860, ""),
        ("unit_m_times_m.csv", "", "panel", 288, 63660, "hide the night"),
        ("unit_per_day_exponent.csv", "", "panel", 288, 63660, "hide the night"),
        ("comment_legend.txt", "--column 4", "panel", 288, 63660, "on line 13"),
        ("year_doy.txt", "--column Srad --unit MJ/m2", "panel", 288, 63660, "hide the night"),
        ("second_json_table.json", "--column shortwave_radiation_sum", None, 12, 212.2, ""),
        ("compact_stamp.csv", "--column rad", "panel", 24, 4860, ""),
        ("phase_letter.csv", "", "harvester", 24, 450 * 3600, ""),
        ("offset_keys.json", "--column Produced", "harvester", 24, 4500 * 3600, ""),
        ("zone_name_and_offset.json", "", "harvester", 12, 4220 * 3600, "7 rows at the end"),
        ("zone_name_and_offset.json", "--gaps zero", "harvester", 24, 4220 * 3600, "12 missing"),
        ("impossible_sun.csv", "", "panel", 24, 3.6 * 4860, "2,340 W/m²"),
        ("impossible_sun.csv", "--unit kJ/m2", "panel", 24, 4860, "states 'W/m2'"),
        ("accumulated_reset_by_day.csv", "", None, 37, 358_686_000, "looks like a meter"),
        ("accumulated_reset_by_day.csv", "--quantity meter", "panel", 36, 8137.8, ""),
        ("today_reverts.csv", "", None, 36, 132.1, "looks like a meter"),
        ("today_reverts.csv", "--quantity meter", None, 35, 20.1, ""),
        ("sliver_slot.csv", "--slot 1d", "panel", 1, 4860, "30 min of the last slot"),
        ("elapsed_below_settings.csv", "--column 2", None, 30, 137.21, "column 1 rises evenly"),
        ("elapsed_below_settings.csv", "--time 1=s --unit W", "harvester", 30, 0.27442, ""),
    ],
)
def test_the_harvest(replay, name, flags, source, slots, harvested, words):
    done = replay(name, flags, source)
    assert (done.json["slots"], done.json["harvested"]) == (slots, pytest.approx(harvested))
    assert words in done.err if words else not done.err


@pytest.mark.parametrize(
    ("name", "flags", "source", "words"),
    [
        ("unit_m_times_m.csv", "", "harvester", ["[harvester] cannot take"]),
        ("monthly_means.csv", "", "panel", ["monthly"]),
        ("monthly_means.csv", "--slot 1h", "panel", ["monthly"]),
        ("year_doy.txt", "--column Srad", "panel", ["--unit", " W/m^2", " Wh/m^2"]),
        ("elapsed_below_settings.csv", "--column 2", "harvester", ["--time"]),
    ],
)
def test_the_question(replay, name, flags, source, words):
    done = replay(name, flags, source)
    assert done.status == 2 and all(part in done.err.splitlines()[-1] for part in words)


def test_the_flag_overrules_the_node_and_the_node_the_file(replay):
    in_node = '[trace]\nunit = "W/m^2"\n'
    done = replay("unit_in_comment.csv", "", "panel", in_node)
    assert done.json["harvested"] == pytest.approx(3423.6 / 4)
    assert done.err.count("\n") == 1 and "trace.unit is 'W/m^2', but the column states" in done.err
    done = replay("unit_in_comment.csv", "--unit Wh/m2", "panel", in_node)
    assert done.json["harvested"] == pytest.approx(3423.6)
    assert done.err.count("\n") == 1 and "but the node's trace.unit is 'W/m^2'" in done.err


def test_the_times_reach_the_forecast_and_the_temperature(replay, tmp_path):
    """The rows are newest first, which only the named column shows."""
    readings = [(4, 50), (1, 40), (8, 20), (2, 30)]
    rows = (f"{3 - i}h,{p},{'' if i == 1 else p},{t}\n" for i, (p, t) in enumerate(readings))
    (tmp_path / "log.csv").write_text("# air: outside (°F)\nat,P,next (kW),air\n" + "".join(rows))
    flags = "--column P --time at=%Hh --unit W --forecast next --temperature air"
    cell = REST.replace("[load]", 'charge_above = "0 degC"\n[load]')
    done = replay(tmp_path / "log.csv", flags, "harvester", rest=cell)
    assert done.json["harvested"] == pytest.approx(3600 * (4 + 1))
    assert "1 of 4 rows have no forecast" in done.err and "forecast states 'kW'" in done.err
