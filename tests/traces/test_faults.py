"""Small invented files, each of a kind that is easy to misread. expected.json has the readings."""

import json
from pathlib import Path

import pytest

from lookahead import InputError, read_trace

FOLDER = Path(__file__).parent / "faults"
EXPECTED = json.loads((FOLDER / "expected.json").read_text("utf-8"))
NODE = "--battery 50 --gamma 0.1 --window 1 --json"

pytestmark = pytest.mark.filterwarnings("ignore::lookahead.errors.LookaheadWarning")


def read(name):
    entry = EXPECTED[name]
    return read_trace(FOLDER / name, entry["column"], multiply=entry.get("multiply"))


@pytest.mark.parametrize("name", [name for name in EXPECTED if "rows" in EXPECTED[name]])
def test_the_reading(name):
    trace, entry = read(name), EXPECTED[name]
    for key in {"rows", "step_seconds", "missing", "negatives", "total", "period"} & set(entry):
        assert getattr(trace, key) == pytest.approx(entry[key]), key
    assert trace.harvest.tolist() == entry.get("harvest_in_time_order", trace.harvest.tolist())


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("meter_with_one_dip.csv", "(--quantity) to meter"),
        ("three_devices_interleaved.csv", "each time has 3 rows, one for each value of 'device'"),
        ("numeric_header_row.txt", "line 1 has no time"),
        ("flagged_numbers.txt", "'160.3#' on line 7"),
    ],
)
def test_the_one_warning(name, words):
    (warning,) = read(name).warnings
    assert words in warning


def test_volts_are_no_harvest_until_multiplied():
    (warning,) = read_trace(FOLDER / "volts_and_amps.csv", "panel (V)").warnings
    assert "is in V" in warning and "--multiply" in warning
    assert read("volts_and_amps.csv").warnings == read("date_and_hhmm_no_header.txt").warnings == ()
    squared = read_trace(FOLDER / "scope_settings_as_header.csv", multiply=2)
    assert (squared.total, squared.negatives) == (pytest.approx(72.25), 0)


def test_decimal_commas_in_a_comma_file_are_refused_with_their_line():
    with pytest.raises(InputError, match="line 3,"):
        read("decimal_commas_in_comma_file.csv")


@pytest.mark.parametrize(
    ("name", "flags", "slots", "period", "harvested"),
    [
        ("meter_with_one_dip.csv", "--quantity meter", 19, 96, 6.134),
        ("nights_left_out.csv", "", 32, 12, 211),
        ("nights_left_out.csv", "--slot row", 23, 7, 211),
        ("nights_left_out.csv", "--slot 1d --scale 2", 3, 1, 2 * 211 / 12),
        ("logged_on_change.csv", "--gaps hold", 1441, 1440, 9806),
        ("three_devices_interleaved.csv", "", 8, 96, 6450),
        ("three_devices_interleaved.csv", "--where device=north", 8, 96, 2062),
    ],
)
def test_the_harvest_in_time(cli, name, flags, slots, period, harvested):
    result = cli(f"replay {NODE} {flags}", FOLDER / name)
    assert (result.json["slots"], result.json["period"]) == (slots, period)
    assert result.json["harvested"] == pytest.approx(harvested, rel=1e-12)
    assert "meter" not in result.err
