"""Numbers, units and times as people write them, and what a verdict must say that it left out."""

import datetime as dt
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import lookahead as la
from lookahead.nodes.node import specs_of

FAULTS = Path(__file__).parent / "faults"
FILES, MILD = FAULTS / "as_written", FAULTS / "misread" / "mild.toml"
ARRAY, LORA = FILES / "array_3kw.toml", FILES / "lora.toml"
REPEATER = FAULTS / "misread" / "repeater.toml"


@pytest.fixture
def size(cli):
    def size(file, node, flags=""):
        done = cli(f"size {FILES / file} --node {node} {flags} --json")
        if done.json:
            done.mah = done.json["value"] / done.json["units"]["joules_per_battery_unit"]
        return done

    return size


@pytest.mark.parametrize(
    ("file", "node", "flags", "least", "warned"),
    [
        ("rate_change_control.csv", MILD, "", 2220, ""),
        ("rate_change.csv", MILD, "", 2220, "the time between rows changes"),
        ("suffix_k.csv", ARRAY, "", 2750, ""),
        ("suffix_spaced.csv", ARRAY, "--unit W", 2750, ""),
        ("mixed_prefixes.csv", ARRAY, "", 2750, ""),
        ("unit_row_above.csv", MILD, "--column Sunlight", 2750, ""),
        ("saturated_lux.csv", MILD, "", 2750, "overload of the sensor"),
        ("running_mean.csv", MILD, "", 3610, "light at night"),
    ],
)
def test_each_file_gives_its_battery(size, file, node, flags, least, warned):
    done = size(file, node, flags)
    assert done.mah == pytest.approx(least, rel=0.01) and done.json["recommended"]
    assert done.json["filled_slots"] == 0 and (warned in done.err if warned else not done.err)


def test_the_outage_after_a_change_of_rate_is_seen(cli):
    done = cli(f"replay {FILES / 'rate_change.csv'} --node {MILD} --battery 1000 --json")
    slots = next(iter(done.json["policies"].values()))["outages"]
    assert slots * done.json["units"]["hours_per_slot"] == pytest.approx(22, abs=0.6)


def test_a_heading_in_capitals_has_milliamperes(size, tmp_path):
    plain = tmp_path / "plain.csv"
    plain.write_text((FILES / "upper_case_unit.csv").read_text().replace("(MA)", "(mA)"))
    assert size("upper_case_unit.csv", MILD, "--load 3").mah == size(plain, MILD, "--load 3").mah


def test_a_unit_that_is_run_together():
    trace = la.read_trace(FILES / "unit_run_together.csv")
    with pytest.warns(la.LookaheadWarning, match="hide the night"):
        energies = [la.Deployment(trace, MILD, unit=u).harvest for u in (None, "MJ/m^2/day")]
    assert trace.total == pytest.approx(215.3, abs=0.01) and np.array_equal(*energies)


def test_records_of_two_lines_are_named(size):
    assert (
        "records of two lines" in size("two_line_records.dat", MILD, "--column 3 --unit W/m^2").err
    )


def read(tmp_path, name, cells, **options):
    rows = [f"time,{name}", *(f"2024-05-01 {hour:02}:00,{c}" for hour, c in enumerate(cells))]
    (tmp_path / "file.csv").write_text("\n".join(rows), "utf-8")
    return la.read_trace(tmp_path / "file.csv", **options)


@pytest.mark.parametrize(
    ("name", "cells", "values", "unit"),
    [
        ("P (W)", ["2.5k", "1.5k"], [2500, 1500], "W"),
        ("P (W)", ["2.5 K", "1.5M", "250m"], [2500, 1.5e6, 0.25], "W"),
        ("P (W)", ["699", "1.5 kW"], [699, 1500], "W"),
        ("P", ["500 mW", "1.5 W", "0"], [500, 1500, 0], "mW"),
        ("air", ["280.5 K", "275.5 K"], [280.5, 275.5], None),
    ],
)
def test_a_cell_is_read_whole(tmp_path, name, cells, values, unit):
    trace = read(tmp_path, name, cells)
    assert (trace.harvest.tolist(), trace.unit) == (values, unit)


@pytest.mark.parametrize(
    ("name", "cells", "named"),
    [
        ("P (W)", ["699", "12 %"], "'12 %' on line 3"),
        ("P", ["5 W", "2 Wh"], "'2 Wh' on line 3"),
        ("P", ["5 W", "2 kW", "7"], "'7' on line 4"),
    ],
)
def test_or_else_it_is_named(tmp_path, name, cells, named):
    with pytest.raises(la.InputError, match=named):
        read(tmp_path, name, cells)


@pytest.mark.parametrize(
    "written",
    [
        lambda hour: f"{hour:02}:00:00",
        lambda hour: f"{hour}:00",
        lambda hour: str(pd.Timedelta(hours=hour)),
        lambda hour: dt.timedelta(hours=hour),
        lambda hour: hour / 24,
    ],
)
def test_elapsed_hours_run_past_24(tmp_path, written):
    rows = [["time", "P (mW)"], *([written(hour), (7 * hour) % 5 + 0.5] for hour in range(130))]
    if isinstance(rows[1][0], str):
        (path := tmp_path / "log.csv").write_text("\n".join(f"{a},{b}" for a, b in rows))
    else:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
            if isinstance(row[0], float):
                book.active.cell(book.active.max_row, 1).number_format = "h:mm:ss"
        book.save(path := tmp_path / "log.xlsx")
    trace = la.read_trace(path)
    assert trace.step_seconds == 3600 and trace.times[-1] == np.timedelta64(129, "h")


def test_the_name_of_global_light_in_flux_towers(tmp_path):
    with pytest.warns(la.LookaheadWarning, match="'SW_IN' is read"):
        assert read(tmp_path, "TA,SW_IN,SW_OUT", ["5,300,60", "6,400,80"]).total == 700


@pytest.mark.parametrize(
    ("table", "key", "written", "plain"),
    [
        ("task", "energy", "44 mAs", "0.044 C"),
        ("cell", "capacity", "2600 mAhr", "2.6 Ah"),
        ("cell", "capacity", "2600 MAH", "2.6 Ah"),
        ("cell", "charge_above", "−5 °C", "-5 degC"),
        ("load", "sleep_power", "12 UA", "12 uA"),
    ],
)
def test_amounts_in_a_node(table, key, written, plain):
    tables = vars(la.read_node(LORA)) | {
        "task": {"energy": "1 J", "duration": "9 s", "longest_interval": "1 h"}
    }
    found, expected = (
        specs_of(la.Node(**tables).replace(**{table: {key: v}})) for v in (written, plain)
    )
    assert found.storage.joules == pytest.approx(expected.storage.joules)
    assert found.storage.charge_above == expected.storage.charge_above
    assert (found.load, found.task.energy) == pytest.approx((expected.load, expected.task.energy))


def test_dbm_is_no_load(size, tmp_path):
    node = tmp_path / "node.toml"
    node.write_text(LORA.read_text("utf-8").replace('"118 mA"', '"14 dBm"'), "utf-8")
    assert la.read_node(node).task["power"] == "14 dBm"  # a stored file still opens
    assert "task.power is in decibels, but dBm measures the power that a radio radiates" in (
        size("rate_change_control.csv", node).err
    )
    sun = pd.read_csv(FILES / "rate_change_control.csv", index_col=0, parse_dates=True).iloc[:, 0]
    radio = (0 * sun + 14).rename("radio (dBm)")
    for load in (radio, la.traces.as_trace(radio)):
        with pytest.raises(la.InputError, match="radiates"):
            la.Deployment(sun, MILD, load=load)


@pytest.fixture
def weather(tmp_path):
    """Writes the file of a frosty spell, with its temperatures under these names."""
    table = pd.read_csv(FAULTS / "clean.csv", index_col=0)

    def write(*names):
        table.iloc[:, :1].assign(**dict.fromkeys(names, table.iloc[:, 1])).to_csv(
            tmp_path / "w.csv"
        )
        return tmp_path / "w.csv"

    return write


@pytest.mark.parametrize(
    "names",
    [["air (degC)"], ["temp_air", "temp_dew"], ["Dry-bulb (C)", "Dry-bulb source"], ["T2M"]],
)
def test_the_only_air_temperature_is_used_and_named(size, weather, names):
    found = size(weather(*names), REPEATER, "--column 2")
    assert found.mah == size(weather("x"), REPEATER, "--column 2 --temperature x").mah
    assert found.mah > 1.2 * size(weather(), REPEATER).mah
    assert f"'{names[0]}' is read as that of the air" in found.err


@pytest.mark.parametrize("names", [[], ["module temp"], ["air"], ["temp 1", "temp 2"]])
def test_otherwise_the_verdict_says_that_frost_was_not_counted(cli, weather, names, tmp_path):
    flags = f"{weather(*names)} --column 2 --node {LORA}"
    for line in (f"size {flags}", f"size {flags} --find panel"):
        first = " ".join(cli(line).out.split()).partition(". ")[0]
        assert first.startswith("Order") and first.endswith("but frost was not counted")
    assert "frost was not counted" in cli(f"size {flags}").out.splitlines()[0]
    last = cli(f"export {flags} --out {tmp_path / 'c.h'}").out.splitlines()[-1]
    assert (
        "frost was not counted" in last
        and "frost was not counted" in (tmp_path / "c.h").read_text()
    )


def test_a_charger_that_passes_nothing_is_not_said_to_have_no_outage(weather):
    node = la.read_node(MILD).replace(cell={"charge_limit": "1e-9 C"})
    message = la.Deployment(la.read_trace(weather()), node).size().message
    assert "cannot sustain" in message and "no outage" not in message


def test_a_panel_far_above_the_least_is_explained(weather, monkeypatch):
    monkeypatch.setattr("lookahead.deployment.wording.panel.FAR_ABOVE_LEAST", 1.6)
    sun, air = (la.read_trace(weather("air (degC)"), column) for column in (2, 3))
    deployment = la.Deployment(sun, REPEATER, temperature=air)
    tight = deployment.with_panel(30).size().recommended
    assert "helps little when the cell is too cold" in deployment.size_panel(tight).message
    assert "helps little" not in deployment.size_panel(20 * tight).message


@pytest.mark.parametrize("name", ["x.tsv", "x.out", "x"])
def test_a_table_can_have_any_name(cli, tmp_path, name):
    shutil.copy(FILES / "rate_change_control.csv", tmp_path / "in.csv")
    for line in (f"replay {tmp_path / 'in.csv'} --node {MILD}", "sweep --window 0:2"):
        done = cli(f"{line} --out {tmp_path / name}")
        assert (done.status, done.err) == (0, "") and "," in (tmp_path / name).read_text()
        (tmp_path / name).unlink()
