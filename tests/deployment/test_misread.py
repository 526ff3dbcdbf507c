"""Files that are easy to misread: each gives the right battery, or the warning that says why not.

Most of those in faults/misread/ hold the same 12 days of sunlight, four of them dull.
"""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lookahead as la
from lookahead.deployment.temperatures import in_celsius

FOLDER = Path(__file__).parent / "faults" / "misread"
RIGHT = 4349  # mAh
SUN = pd.read_csv(FOLDER / "unit_first.csv", index_col=0, parse_dates=True).iloc[:, 0]


@pytest.fixture
def size(cli, monkeypatch):
    monkeypatch.chdir(FOLDER)

    def run(node, flags):
        done = cli(f"size {flags} --node {node}.toml --json")
        if done.json and done.json["value"]:
            done.least = round(
                done.json["value"] / done.json["units"]["joules_per_battery_unit"], 6
            )
        return done

    return run


def deploy(values, node="mild", **options):
    """The deployment, and all that was said of it."""
    with warnings.catch_warnings(record=True, action="always") as said:
        deployment = la.Deployment(values, FOLDER / f"{node}.toml", **options)
    return deployment, [str(warning.message) for warning in said]


@pytest.mark.parametrize(
    ("node", "flags", "least", "warned"),
    [
        ("mild", "hour_24.xlsx", RIGHT, ""),
        ("mild", "two_sheets.xlsx", RIGHT, ""),
        ("mild", "unit_first.csv", RIGHT, ""),
        ("mild", "kinds_of_sun.csv", RIGHT, "'GHI (W/m^2)' is read"),
        ("mild", "direct_and_diffuse.txt --column B --add D", RIGHT, ""),
        ("mild", "bright_daily.csv", 1000, "slots of a day hide the night"),
        ("harvester", "decibels.csv --column level --outages 0", 40, ""),
        ("harvester", "decibels.csv --column level --outages 0 --unit dBm", 40, ""),
        ("repeater", "fahrenheit_unstated.csv --column sun --temperature air=degF", 7570, ""),
        ("array", "meter_dips_once.csv --quantity meter", RIGHT, ""),
        ("array", "meter_dips_each_dawn.csv --quantity meter", RIGHT, ""),
        ("array", "negative_production.csv --multiply -1", RIGHT, "168 negative values"),
        ("indoor", "row_names.csv --column light", 0.344, ""),
    ],
)
def test_the_right_battery(size, node, flags, least, warned):
    done = size(node, flags)
    assert done.least == pytest.approx(least, rel=0.01)
    assert warned in done.err and done.err.count("warning:") == bool(warned)


@pytest.mark.parametrize(
    ("node", "flags", "cause", "remedy"),
    [
        ("mild", "kinds_of_sun.csv --column 2", "clear sky", "(--column) to 'GHI (W/m^2)'"),
        ("mild", "kinds_of_sun.csv --column DHI", "only the diffuse", "to 'GHI (W/m^2)'"),
        ("mild", "kinds_of_sun.csv --column GHI --add DHI", "counted twice", "no add (--add)"),
        ("mild", "direct_and_diffuse.txt --column B", "only the direct", "--add 'D'"),
        ("mild", "daily_inside_hourly.csv", "rows seem to be daily", "as daily values"),
        ("mild", "fixed_width.txt --column 3 --unit kJ/m^2", "touch are not read", "as CSV"),
        ("array", "stale_at_night.csv", "held for 15 h", "to 0 at night"),
        ("array", "negative_production.csv", "logged as negative", "(--multiply) to -1"),
        ("repeater", "fahrenheit_unstated.csv --column 2 --temperature air", "too warm", "=degF"),
    ],
)
def test_the_cause_and_the_remedy(size, node, flags, cause, remedy):
    said = " ".join(size(node, flags).err.split())
    assert cause in said and remedy in said


def test_tenths_are_read_from_a_legend_in_another_language(size):
    stated, given = (
        size("repeater", f"tenths.csv --column Q --temperature {flag}")
        for flag in ("T", "T=0.1degC")
    )
    assert (stated.least, stated.err, given.err) == (given.least, "", "")


def test_temperatures_with_no_unit_are_doubted_if_too_warm_for_the_days_or_for_any_air():
    readings = np.array([14.0, 25, 33])
    assert "too warm" in in_celsius(readings, ["air"], lit_hours=9)[1][0]
    assert "too warm" in in_celsius(np.array([20.0, 30, 75]), ["air"])[1][0]
    assert not in_celsius(readings, ["air"], lit_hours=13)[1]
    assert not in_celsius(readings, ["air"], "degC", lit_hours=9)[1]


def test_lost_rows_are_holes_and_old_unix_times_are_dates():
    with pytest.warns(la.LookaheadWarning, match="^3 gaps"):
        assert str(la.read_trace(FOLDER / "lost_rows.csv").times[-1])[:16] == "2023-03-26T23:00"
    assert str(la.read_trace(FOLDER / "unix_1985.csv", time="time=s").times[0])[:7] == "1985-02"


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("ETR", "above the atmosphere"),
        ("TOA_SW_DWN", "above the atmosphere"),
        ("CLRSKY_SFC_SW_DWN", "clear sky"),
        ("ghi_clearsky", "clear sky"),
        ("DNI", "follows the sun"),
        ("poa_direct", "only the direct"),
        ("Gd(i)", "only the diffuse"),
        ("Net radiation", "long-wave"),
        ("terrestrial_radiation", "above the atmosphere"),
        ("G(i)", ""),
        ("sun in direction south", ""),
        ("direct + diffuse", ""),
        ("Global PSP", ""),
    ],
)
def test_the_kind_of_light_is_told_from_a_name(name, words):
    _, said = deploy(SUN.rename(name), unit="W/m^2")
    assert len(said) == bool(words) and words in "".join(said)


def test_nasa_powers_unit_is_refused_with_the_one_that_it_means(size, tmp_path):
    path = tmp_path / "power.csv"
    legend = "ALLSKY_SFC_SW_DWN     All Sky Surface Shortwave Downward Irradiance (MJ/hr)\n"
    path.write_text(legend + (SUN * 0.0036).rename("ALLSKY_SFC_SW_DWN").to_csv(), "utf-8")
    assert "--unit MJ/m2" in size("mild", path).err and "--unit MJ/m2" in size("array", path).err
    done = size("mild", f"{path} --unit MJ/m2")
    assert (done.least, done.err) == (pytest.approx(RIGHT, rel=0.01), "")


def test_decibels_are_converted_once_and_so_is_their_forecast():
    path = FOLDER / "decibels.csv"
    table = pd.read_csv(path, index_col=0, parse_dates=True)
    level, power = table.iloc[:, 0], table.iloc[:, 1]
    right = deploy(power, "harvester")[0].harvest
    for values, options in [
        (la.read_trace(path, "level"), {"unit": "dBm", "forecast": level.to_numpy()}),
        ((level - 30).rename(None), {"unit": "dBW", "forecast": (level - 30).to_numpy()}),
        (level, {"forecast": power}),
    ]:
        deployment, said = deploy(values, "harvester", **options)
        assert deployment.harvest == pytest.approx(right, rel=1e-4) and not said
        assert deployment._site.harvest.forecast == pytest.approx(right, rel=1e-4)
    with pytest.raises(la.InputError, match="cannot be converted"):
        la.read_trace(path, "power", add="level")


def test_an_inverter_at_its_limit_holds_no_reading():
    assert not deploy(SUN.clip(upper=200), unit="W/m^2")[1]


def test_a_daily_output_is_judged_against_the_rating_by_its_days():
    days = pd.Series([370.0, 120] * 5, pd.date_range("2023-06-01", periods=10), name="pv (W)")
    assert "rating" not in str(deploy(days, "array")[1])
    assert "1.11 times the panel's rating" in str(deploy(3 * days, "array")[1])


def test_only_what_counts_as_zero_harvest_is_said_to(tmp_path):
    path = tmp_path / "weather.csv"
    air = pd.Series(np.resize([-3.0, 5, np.nan, 6], SUN.size), SUN.index)
    pd.DataFrame({"sun (W/m2)": SUN.mask(SUN == 514), "air": air}).to_csv(path)
    with pytest.warns(la.LookaheadWarning) as read:
        sun, air = la.read_trace(path, "sun"), la.read_trace(path, "air")
    assert [str(w.message) for w in read] == ["2 missing values of 288", "72 missing values of 288"]
    assert "counted as zero" not in str(deploy(sun, "repeater", temperature=air)[1])
    assert deploy(sun, gaps="zero")[1] == ["2 missing values of 288 counted as zero harvest"]
