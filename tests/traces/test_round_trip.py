"""Write a table in a form chosen at random, and read the same values back."""

import datetime as dt

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

CENTS = st.integers(-5000, 90_000).filter(lambda cents: str(abs(cents))[:2] != "99")
STAMPS = ["%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%MZ", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p"]


@settings(max_examples=200, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    cents=st.lists(st.none() | CENTS, min_size=3, max_size=40).filter(any),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|.", " .", " ,"]),
    stamp=st.sampled_from(STAMPS),
    minutes=st.sampled_from([1, 15, 60]),
    absent=st.sampled_from(["", "NaN", "-999", "n/a"]),
    title=st.sampled_from([[], ["Roof array 2"], ["# exported 2024-03-01", "Latitude: 45.5", ""]]),
    footer=st.sampled_from([[], ["", "P: power at the meter"]]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    options=st.sets(
        st.sampled_from(["names", "units", "reversed", "quoted", "padded", "trailing"])
    ),
)
def test_round_trip(
    read, cents, marks, stamp, minutes, absent, title, footer, encoding, end, options
):
    separator, decimal = marks
    start = dt.datetime(2024, 2, 28, 22)
    rows = [
        [
            f"{value / 100:.2f}".replace(".", decimal)
            if value is not None
            else absent or "NaN" * (separator == " "),
            str(i % 5),
        ]
        for i, value in enumerate(cents)
    ]
    for i, row in enumerate(rows):
        row.insert(0, (start + dt.timedelta(minutes=minutes * i)).strftime(stamp))
    if "reversed" in options:
        rows.reverse()
    column = 3 if separator == " " and " " in stamp and "quoted" not in options else 2
    if "names" in options:
        rows = [["Time", "Power", "Air"], *[["UTC", "W", "°C"]] * ("units" in options), *rows]
        column = "power"
    form = '"{}"' if "quoted" in options else " {} " if "padded" in options else "{}"
    tail = separator * ("trailing" in options)
    lines = [separator.join(map(form.format, row)) + tail for row in rows]

    trace = read(end.join([*title, *lines, *footer]).encode(encoding), column)

    assert trace.harvest.tolist() == [max(value or 0, 0) / 100 for value in cents]
    assert trace.missing == cents.count(None)
    assert trace.negatives == sum((value or 0) < 0 for value in cents)
    assert trace.period == 1440 // minutes
