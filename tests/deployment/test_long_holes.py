"""Months or years that were not measured must not set the battery, or pass for evidence."""

import numpy as np
import pandas as pd
import pytest

import lookahead as la

pytestmark = pytest.mark.filterwarnings("ignore::lookahead.errors.LookaheadWarning")
# A heavy load: weeks of the dullest quarter of the days would not carry it.
NODE = la.Node(
    panel={"rated_power": "1 W"},
    cell={"capacity": "2000 mAh", "voltage": "4 V"},
    load={"sleep_power": "20 mA", "bypass": True},
)
FROSTY = NODE.replace(cell={"charge_above": "0 degC"})


def weather(years):
    """Twelve hours of light a day, in a cycle of two dull days and three bright ones."""
    hours = pd.date_range("2021-01-01", f"{2021 + years}-01-01", freq="h", inclusive="left")
    level = np.where(hours.day_of_year % 5 < 2, 40.0, 800.0)
    return pd.Series(level * ((hours.hour >= 6) & (hours.hour < 18)), hours, name="sun (W/m2)")


def without(series, first, last):
    return series.drop(series[first:last].index)


@pytest.mark.parametrize(("first", "last"), [("2022", "2023"), ("2022-11", "2023-02")])
def test_a_long_hole_is_filled_from_another_year(first, last):
    whole = la.Deployment(weather(4), NODE).size()
    assert la.Deployment(without(weather(4), first, last), NODE).size().value == whole.value


def test_with_no_other_year_it_is_filled_from_the_days_beside_it():
    whole = la.Deployment(weather(1), NODE).size().value
    holed = la.Deployment(without(weather(1), "2021-05", "2021-06"), NODE).size().value
    assert whole <= holed <= 2 * whole


def test_only_measured_years_are_named_and_scored(nodes, tmp_path):
    sun = without(weather(4), "2022", "2023")
    found = la.Deployment(sun, NODE).size()
    assert [year for year, _ in found.years] == [2021, 2024] and "2 of 4 years" in found.message
    left_out = la.Deployment(sun, nodes["radio"]).export(tmp_path / "c.h").years_left_out
    assert [row.year for row in left_out] == [2021, 2024]


def test_a_fit_does_not_see_the_year_left_out_in_its_copy(nodes, tmp_path):
    """A dark week of 2021 is copied into 2022. A fit that saw either would survive it."""
    sun = weather(4)
    sun["2021-06-10":"2021-06-16"] = 0
    deployment = la.Deployment(without(sun, "2022", "2023"), nodes["radio"])
    battery = 1.01 * deployment.size(outages=0).value
    radio = nodes["radio"].replace(cell={"capacity": f"{battery} mAh"})
    done = la.Deployment(without(sun, "2022", "2023"), radio).export(tmp_path / "c.h")
    assert done.on_record.outages == 0 and done.years_left_out[0].outcome.outages > 0


def test_a_year_without_weekends_has_every_season():
    sun = weather(1)
    assert "season" not in la.Deployment(sun[sun.index.day_of_week < 5], NODE).size().message
    assert "this season" in la.Deployment(without(sun, "2021-03", "2021-07"), NODE).size().message


def test_a_hole_between_two_cold_nights_is_no_frost():
    sun = weather(1)
    air = pd.Series(np.where(sun > 0, 8.0, -3.0), sun.index)
    whole = la.Deployment(sun, FROSTY, temperature=air).size()
    air["2021-03-03":"2021-03-09"] = np.nan
    assert la.Deployment(sun, FROSTY, temperature=air).size().value == whole.value


def test_a_frost_that_is_only_guessed_is_said_to_be():
    sun = weather(1)
    air = pd.Series(8.0, sun.index)
    air["2021-03-08 04:00":"2021-03-08 20:00"] = -3
    air["2021-03-08 05:00":"2021-03-08 19:00"] = np.nan
    found = la.Deployment(sun, FROSTY, temperature=air).size()
    assert "If it was mild where temperatures are missing" in found.message


def test_temperatures_with_no_zone_beside_a_harvest_with_one():
    sun = weather(1)
    with pytest.raises(la.InputError, match="time zone"):
        la.Deployment(sun.tz_localize("UTC"), FROSTY, temperature=sun * 0)
