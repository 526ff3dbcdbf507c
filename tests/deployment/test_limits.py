"""Records and nodes at the edge of what a deployment can serve are refused or warned of."""

import numpy as np
import pandas as pd
import pytest

import lookahead as la
from lookahead.deployment.daylight import daylight_fractions
from lookahead.deployment.temperatures import in_celsius

SUN = "W/m^2"
HOURS = pd.date_range("2023-01-01", periods=365 * 24, freq="h")
SUNLIGHT = pd.Series(800 * np.maximum(-np.cos(2 * np.pi * HOURS.hour / 24), 0), HOURS)


def test_daily_sunlight_needs_slots_that_divide_a_day():
    assert daylight_fractions(6 * 3600).sum() == pytest.approx(1)
    with pytest.raises(la.InputError, match="slots that divide a day"):
        daylight_fractions(7 * 3600)


def test_a_column_of_blanks_gives_no_temperature():
    with pytest.raises(la.InputError, match="every temperature is missing"):
        in_celsius(np.full(2, np.nan), ["air"])


@pytest.mark.parametrize(
    ("name", "edits", "words"),
    [
        ("sensor", {'"1 h"': '"300.0005 s"'}, "longest_interval in whole milliseconds"),
        (
            "radio",
            {"25 cm^2": "1000 m^2", "300 mAh": "1e8 mAh", "8 mW": "1 kW", "peak_power": "#"},
            "up to 4 kW",
        ),
    ],
)
def test_a_node_beyond_the_headers_integers_is_refused(examples, tmp_path, name, edits, words):
    text = examples[name].read_text("utf-8")
    for old, new in edits.items():
        text = text.replace(old, new)
    (tmp_path / "node.toml").write_text(text, "utf-8")
    deployment = la.Deployment(SUNLIGHT, tmp_path / "node.toml", unit=SUN)
    with pytest.raises(la.InputError, match=words):
        deployment.export(tmp_path / "c.h")
    assert not (tmp_path / "c.h").exists()


def test_a_controller_from_a_record_without_dates_says_that_it_knows_no_seasons(nodes):
    since_the_start = SUNLIGHT.set_axis(HOURS - HOURS[0])
    deployment = la.Deployment(since_the_start, nodes["sensor"], unit=SUN)
    with pytest.warns(la.LookaheadWarning, match="knows no seasons"):
        deployment.fit()
