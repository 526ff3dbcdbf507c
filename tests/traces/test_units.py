"""What a spelling measures, where a file states it, and what happens when a user gives another."""

import json
import pickle
import subprocess
import sys

import pandas as pd
import pytest

from lookahead import InputError, LookaheadWarning
from lookahead._support import units
from lookahead._support.units import SUNLIGHT, measure
from lookahead.traces import as_trace, unit_in

ROWS = "2024-05-01 10:00,5,1\n2024-05-01 11:00,7,9\n2024-05-01 12:00,6,2\n"
TIMES = ["2024-05-01T10:00", "2024-05-01T11:00", "2024-05-01T12:00"]


@pytest.mark.parametrize(
    ("spellings", "quantity", "base", "size"),
    [
        ("W/M2|w/m²|Wm-2|W.m-2|W m⁻²|W/sqm|W per m2|J/s/m^2", "power", SUNLIGHT, 1),
        ("MJ/m*m|MJ/M2|MJ m**-2|MJm-2", "energy", SUNLIGHT, 1e6),
        ("MJ m-2 d-1|MJ M-2 D-1|MJ/m2 day|MJ/(m²·d)|MJ/m2/day", "power", SUNLIGHT, 1e6 / 86400),
        ("Wh/m2|WH/M2|W-hr/m^2|W/m^2 * h", "energy", SUNLIGHT, 3600),
        ("ly|Langleys|cal/cm2", "energy", SUNLIGHT, 41840),
        ("kWh|KWH|kilowatt-hours|kW h", "energy", "W", 3.6e6),
        ("Ws|Joules|Watt*s", "energy", "W", 1),
        ("mW|mw|V·mA|milliwatts", "power", "W", 1e-3),
        ("mA|ma|milliamps", "electric", "A", 1e-3),
    ],
)
def test_spellings(spellings, quantity, base, size):
    for spelling in spellings.split("|"):
        assert measure(spelling) == (quantity, base, pytest.approx(size)), spelling
        assert measure(unit_in(f"x ({spelling})")) == measure(spelling), spelling


def test_the_usual_units_are_as_pint_has_them():
    for spelling, (quantity, base, size) in units.USUAL.items():
        target = f"{base}*s" if quantity == "energy" else base
        assert units.convert(1, spelling, target) == pytest.approx(size, rel=1e-12), spelling


def test_a_usual_unit_is_read_without_pint(greensboro):
    program = "import sys, lookahead; print(lookahead.read_trace(sys.argv[1], 'GHI').unit, "
    command = [sys.executable, "-c", program + "'pint' in sys.modules)", greensboro]
    assert subprocess.check_output(command, text=True).split() == ["W/m^2", "False"]


@pytest.mark.parametrize(
    ("unit", "quantity"), [("kWh/kWp", "energy"), ("kW AC", "power"), ("Wh/10 min", "energy")]
)
def test_a_unit_known_in_part_tells_only_the_quantity(unit, quantity):
    assert measure(unit)[:2] == (quantity, None)


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("Energy Wh (A)", "Wh"),
        ("Power (W) (B)", "W"),
        ("Voltage V (L1)", "V"),
        ("Current (A)", "A"),
        ("Energy per day kWh", "kWh"),
        ("phase A", None),
        ("channel (V2)", None),
        ("light (a.u.)", None),
    ],
)
def test_names(name, unit):
    assert unit_in(name) == unit


@pytest.mark.parametrize(
    ("above", "below", "unit"),
    [
        ("# 2. sun. On a level plane (Wh/m2)\n# 3. P. Output (W)\n", "", "Wh/m2"),
        ("* sun = radiation (in J/cm2) / straling (in J/cm2)\n", "", "J/cm2"),
        ("# Columns: time, sun [kW/m2], P [W]\n", "", "kW/m2"),
        ("sun     All-sky irradiance (kW-hr/m^2/day)\n\n", "", "kW-hr/m^2/day"),
        ("# sun: W/m2\n", "", "W/m2"),
        ("Site,P Units,sun Units\nRoof,W,w/m2\n", "", "w/m2"),
        ("", "\nP: power (W)\nsun: irradiance (of the plane) (W/m2)\n", "W/m2"),
        ("# sun: index, P: power (W)\n", "", None),
        ("# Clear-sky sun (W/m2)\n", "", None),
        ("# sun sensor rating (W)\n", "", None),
        ("# sun (kW): 5\n", "", None),
        ("# sun: 5 kW\n", "", None),
        ("# sun: irradiance (W/m2)\n# sun: irradiation (Wh/m2)\n", "", None),
        ("# Unit: W\n", "", None),  # of which of the two columns?
    ],
)
def test_a_unit_stated_round_the_table(read, above, below, unit):
    trace = read(f"{above}time,sun,P\n{ROWS}{below}", "sun")
    assert (trace.unit, trace.total) == (unit, 18)


def test_a_lone_unit_is_that_of_a_lone_column(read):
    assert read("# Unit: mW\ntime,P\n10:00,1\n11:00,4\n").unit == "mW"


RECORDS = [{"time": time, "sun": 5 + i % 2, "P": 9} for i, time in enumerate(TIMES)]
VALUES = [{"time": time, "sun": 5 + i % 2} for i, time in enumerate(TIMES)]


@pytest.mark.parametrize(
    ("document", "unit"),
    [
        ({"daily_units": {"sun": "J"}, "hourly_units": {"sun": "W"}, "hourly": RECORDS}, "W"),
        ({"out": {"rows": RECORDS}, "meta": {"variables": {"sun": {"units": "W/m2"}}}}, "W/m2"),
        ({"unit": "Wh", "meters": [{"values": VALUES}]}, "Wh"),
        ({"unit": "Wh", "values": RECORDS}, None),
        ({"a": {"unit": "Wh", "v": VALUES}, "b": {"unit": "kWh", "v": VALUES}}, None),
    ],
)
def test_a_unit_beside_the_values_in_json(read, document, unit):
    assert read(json.dumps(document), "sun").unit == unit


@pytest.mark.parametrize(
    ("given", "warns"), [("w m-2", False), ("kW/m2", True), ("Wh/m2", True), ("W", True)]
)
def test_a_given_unit_wins_with_a_warning_if_it_differs(read, given, warns):
    trace = read(f"time,sun (W/m2),P\n{ROWS}", "sun", unit=given)
    said = [note for note in trace.warnings if note.kind == "unit"]
    assert trace.unit == given and len(said) == warns
    assert all(f"'{given}', but the column states 'W/m2'" in note for note in said)


def test_a_given_unit_takes_back_what_was_said_of_the_stated_one(read):
    assert read(f"time,sun (A),P\n{ROWS}", "sun").warnings[0].startswith("the column is in A")
    (note,) = read(f"time,sun (A),P\n{ROWS}", "sun", unit="W").warnings
    assert "states 'A'" in note


@pytest.mark.parametrize("unit", ["m/s", "widgets", "", "kWh/kWp", 5, "W" * 999])
def test_a_given_unit_must_be_a_harvests(refusal, unit):
    assert "give a power such as mW" in refusal("1\n2\n", unit=unit)


def test_warnings_have_kinds_that_survive_a_pickle():
    values = pd.Series([*range(9), None], name="U (V)")
    with pytest.warns(LookaheadWarning) as raised:
        trace = pickle.loads(pickle.dumps(as_trace(values)))
    kinds = [note.kind for note in trace.warnings]
    assert kinds == [one.message.kind for one in raised] == ["values", "meter", "unit"]
    assert LookaheadWarning("plain").kind == "other"
    with pytest.raises(InputError, match=r"trace\.unit is 'zz'"):
        as_trace(trace, node_unit="zz")
