import pytest


@pytest.mark.parametrize(
    ("legend", "unit", "missing"),
    [
        ("sun - Sunlight on the level [Wh/m2], missing is -9", "Wh/m2", 1),
        ("sun: irradiance in W/m2, -9 = missing", "W/m2", 1),
        ("sun: irradiance (W/m2) at a height of 2 m", "W/m2", 0),
        ("sun: irradiance (W/m2), scaled by 10", None, 0),
        ("sun: 5 kW, facing south", None, 0),
    ],
)
def test_words_after_the_unit(read, legend, unit, missing):
    trace = read(f"# {legend}\ntime,sun\n10:00,1\n11:00,-9\n12:00,3\n")
    assert (trace.unit, trace.missing) == (unit, missing)


def test_an_hour_named_h(read):
    rows = (f"900,2020020{day},{hour},{hour % 5}\n" for day in (1, 2) for hour in range(1, 25))
    trace = read("STN,YYYYMMDD,H,Q\n" + "".join(rows), "Q")
    assert (trace.step_seconds, trace.period, trace.warnings) == (3600, 24, ())


def test_an_irradiation_named_h(read):
    trace = read("year,month,day,H\n" + "".join(f"2020,2,{d},{d}\n" for d in range(1, 20)))
    assert (trace.column, trace.step_seconds) == ("H", 86400)


def test_a_humidity_named_h(read):
    rows = (f"2020-02-0{day},{10 + hour * 7 % 11},1\n" for day in (1, 2, 3) for hour in range(24))
    assert read("date,H,Q\n" + "".join(rows), "Q").step_seconds is None
