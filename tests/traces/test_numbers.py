import pytest


def table(*cells, separator=";"):
    rows = (f'{hour:02}:00{separator}"{cell}"' for hour, cell in enumerate(cells))
    return "\n".join([f"time{separator}P", *rows])


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *[(cell, 1234.5) for cell in ("1,234.5", "1.234,5", "1 234,5", "1\u202f234,5", "1'234.5")],
        *[(cell, 0.125) for cell in ("0,125", "0.125", ".125", "1.25e-1", "1,25E-01", "1.25D-1")],
        *[(cell, 1234567) for cell in ("1,234,567", "1.234.567", "12,34,567", "+1234567")],
        ("１２", 12),
        ("12 %", 12),
    ],
)
def test_spellings(read, cell, value):
    assert read(table(cell, "7")).harvest.tolist() == [value, 7]


@pytest.mark.parametrize("cell", ["-2.5", "−2.5", "(2.5)", "2.5-"])
def test_negatives(read, cell):
    trace = read(table(cell, "7", "-0.0"))
    assert (trace.total, trace.negatives, trace.missing) == (7, 1, 0)


@pytest.mark.parametrize(
    "cell", ["", "NaN", "N/A", "#N/A", "#DIV/0!", "null", "--", "inf", "1e999", "-999", "-9999.9"]
)
def test_missing(read, cell):
    trace = read(table("3", cell, "7"))
    assert (trace.harvest.tolist(), trace.missing, trace.negatives) == ([3, 0, 7], 1, 0)
    assert trace.warnings == ("1 missing value of 3",)


def test_a_high_code_is_missing_only_far_above_the_rest(read):
    assert read(table("800", "9999", "700")).missing == 1
    assert read(table("1010", "999", "700")).warnings == ()
    doubtful = read(table("8000", "9999", "700"))
    assert doubtful.missing == 0
    assert "kept as a reading" in doubtful.warnings[0]


@pytest.mark.parametrize(
    ("cell", "separator", "point", "comma"),
    [
        ("1,234", ";", 1234, 1.234),
        ("1,234", ",", 1234, 1.234),
        ("1.234", ";", 1.234, 1234),
        ("1.234", "\t", 1.234, 1234),
    ],
)
def test_a_number_with_two_readings_needs_decimal(read, refusal, cell, separator, point, comma):
    text = table("987", cell, separator=separator)
    message = refusal(text)
    assert f"'{cell}' on line 3 can be read two ways" in message
    assert "--decimal" in message
    assert read(text, decimal=".").harvest[1] == point
    assert read(text, decimal=",").harvest[1] == comma


def test_other_numbers_settle_the_mark(read):
    assert read(table("1.234", "0,5")).harvest[0] == 1234
    assert read(table("1.234", "0.500")).harvest[0] == 1.234
    assert read("t;P;T\n01:00;1,234;20,5\n", "P").total == 1.234
    assert read("1.234\n2.500\n").total == 3.734


def test_conflicts_are_refused(refusal):
    assert "mixes decimal points" in refusal(table("1.5", "2,5"))
    assert "cannot have the decimal mark ','" in refusal(table("1.5", "2"), decimal=",")
    assert "mixes units" in refusal(table("900 W", "1.2 kWh"))
    assert "'1.2.3' on line 3" in refusal(table("1", "1.2.3", "<4", "5", "6"))


def test_a_comma_may_be_a_separator_or_a_decimal_mark(read, refusal):
    text = "0,12\n1,15\n2,11\n"
    assert "two ways" in refusal(text)
    assert read(text, decimal=",").harvest.tolist() == [0.12, 1.15, 2.11]
    assert read(text, decimal=".").harvest.tolist() == [12, 15, 11]
    assert read(text, 2).harvest.tolist() == [12, 15, 11]
