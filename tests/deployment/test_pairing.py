"""Temperatures are matched to the harvest by time, wherever both have dates."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lookahead as la
from lookahead.traces import as_trace, from_values

WEATHER = pd.read_csv(Path(__file__).parent / "faults" / "clean.csv", index_col=0, parse_dates=True)
SUN, AIR = WEATHER.iloc[:, 0], WEATHER.iloc[:, 1]


@pytest.fixture
def harvest(nodes):
    def harvest(sun, air):
        return la.Deployment(sun, nodes["repeater"], temperature=air).harvest.tolist()

    return harvest


@pytest.mark.parametrize(
    ("sun_as", "air_as"), [(as_trace, from_values), (as_trace, pd.Series), (pd.Series, from_values)]
)
def test_a_longer_record_is_aligned_and_another_year_refused(harvest, sun_as, air_as):
    sun = SUN[48:]
    assert harvest(sun_as(sun), air_as(AIR)) == harvest(sun, AIR[48:].to_numpy())
    assert harvest(sun_as(sun), air_as(AIR)) != harvest(sun, AIR[:-48].to_numpy())
    with pytest.raises(la.InputError, match="give both for the same dates"):
        harvest(sun_as(SUN), air_as(AIR.shift(4 * 365, "D")))


def test_zones_are_allowed_for(harvest):
    sun, air = SUN.tz_localize("Asia/Tokyo"), AIR.tz_localize("Asia/Tokyo").tz_convert("UTC")
    assert harvest(as_trace(sun), air) == harvest(SUN, AIR)
    with pytest.raises(la.InputError, match="only one of the harvest and the temperature has a"):
        harvest(as_trace(SUN), air)


def test_a_daily_temperature_holds_for_its_day(harvest):
    daily = AIR.resample("D").mean()
    with pytest.warns(la.LookaheadWarning, match="each temperature stands for 1 d"):
        found = harvest(as_trace(SUN), daily)
    assert (
        found == harvest(SUN, daily.reindex(SUN.index, method="ffill")) != harvest(SUN, 0 * AIR + 9)
    )


def test_a_typical_year_goes_with_its_own_dates_in_any_year(harvest, year):
    air = pd.Series(
        np.arange(8760) % 50 - 25.0,
        pd.date_range("1990-01-01 01:00", periods=8760, freq="h"),
        name="air (C)",
    )
    assert harvest(year, air) == harvest(year, air.reset_index(drop=True))
    with pytest.raises(la.InputError, match="same dates"):
        harvest(year, air.shift(180, "D"))
