"""Each example that `lookahead node` prints can be used as it is."""

import pandas as pd
import pytest

import lookahead as la


def test_the_indoor_example_sizes_a_log_of_lux(cli, tmp_path):
    (tmp_path / "indoor.toml").write_text(cli("node indoor").out, "utf-8")
    hours = pd.date_range("2024-01-01", periods=14 * 24, freq="h")
    is_lit = (hours.hour >= 8) & (hours.hour < 18) & (hours.day_of_week < 5)
    found = la.Deployment(pd.Series(400.0 * is_lit, hours), tmp_path / "indoor.toml").size()

    watts, joules_per_farad = (
        3 * 1.5e-6 + 3.6 * 0.5e-6 + 3 * 6e-3 * 0.01 / 300,
        0.8 * (3.6**2 - 4) / 2,
    )
    weekend = 62 * 3600 * watts / joules_per_farad
    assert weekend < found.value < 1.01 * weekend and "measured on sunlight" in found.message


def test_a_radio_with_no_target_is_told_how_to_size_its_battery(cli, tmp_path):
    (tmp_path / "radio.toml").write_text(cli("node radio").out, "utf-8")
    hours = pd.date_range("2024-01-01", periods=72, freq="h", name="time")
    pd.Series(500.0 * (hours.hour >= 12), hours, name="sun (W/m2)").to_csv(tmp_path / "sun.csv")
    command = f"size {tmp_path / 'sun.csv'} --node {tmp_path / 'radio.toml'}"
    assert "add --outages 0" in cli(command).out
    assert "add --outages 0" not in cli(f"{command} --find window").out


@pytest.mark.parametrize("command", ["size", "size --outages 0", "export --out c.h"])
def test_a_command_that_lacks_a_node_says_how_to_get_one(cli, command):
    done = cli(f"{command} sun.csv")
    assert done.status == 2 and "lookahead node sensor > sensor.toml" in done.err


@pytest.mark.parametrize("kind", ["sensor", "repeater", "radio"])
def test_each_outdoor_example_is_a_design_that_will_do(cli, greensboro, tmp_path, kind):
    (node := tmp_path / "node.toml").write_text(cli(f"node {kind}").out, "utf-8")
    tables = la.read_node(node)
    assert {"charge_above", "discharge_limit"} <= tables.cell.keys() and "autonomy" in tables.load
    done = cli("size --column GHI --temperature Dry-bulb --outages 0 --node", node, greensboro)
    assert "will do" in done.out and not done.err
