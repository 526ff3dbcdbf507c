"""A looser target never needs a larger battery, and the sentences of an answer agree."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lookahead as la
from lookahead.deployment import export, site
from lookahead.deployment.sizing import trials
from lookahead.studies.searches import first_to_reach


def sunlight(days, seed, step_hours=1):
    hours = np.arange(0, 24 * days, step_hours)
    clouds = np.random.default_rng(seed).uniform(0.1, 1, days)[hours // 24]
    watts = 600 * clouds * np.maximum(-np.cos(hours * np.pi / 12), 0)
    return pd.Series(watts, pd.Timestamp("2001-01-01") + pd.to_timedelta(hours, "h"))


def assert_the_sentences_agree(found, own):
    text = found.message
    assert ("No battery was found" in text or "No battery sustains" in text) == (
        found.value is None
    )
    if found.value is not None:
        is_rejected = "is too small" in text or "does not meet" in text
        assert is_rejected == (own < found.value), text
        assert ("needs no battery" in text) == (found.recommended == 0)
        assert found.recommended is None or found.recommended >= found.value


@settings(max_examples=3)
@given(st.integers(0, 99), st.integers(60, 260), st.floats(0.2, 0.95))
def test_a_looser_target_never_needs_more(nodes, seed, kbit_per_s, share):
    radio = la.Deployment(sunlight(8, seed), nodes["radio"], unit="W/m^2")
    from_strict_to_loose = [
        radio.size(kbit_per_s, over="day", outages=0),
        radio.size(kbit_per_s, over="day"),
        radio.size(share * kbit_per_s, over="day"),
        radio.size(share * kbit_per_s),
    ]
    needs = [np.inf if found.value is None else found.value for found in from_strict_to_loose]
    assert needs == sorted(needs, reverse=True)
    for found in from_strict_to_loose:
        assert_the_sentences_agree(found, own=300)


@given(st.integers(0, 10_000), st.floats(1, 1000))
def test_the_steps_keep_that_order_however_the_score_jumps(seed, smallest):
    def least(target, smallest):
        def score(size):
            return np.log(size) + np.random.default_rng([seed, int(1e6 * size)]).uniform(0, 2)

        def passes(size):
            return score(size) >= target

        tried = first_to_reach(target, passes, score, lambda _: 0, (1, 1e6), 3, smallest)
        assert min(tried) >= smallest * (1 - 1e-12)
        return next(filter(passes, tried))

    assert least(8.9, 0) <= least(9, 0) <= least(9.1, smallest)


def test_dropping_the_limit_on_outages_keeps_the_controller(year, nodes):
    radio = la.Deployment(year, nodes["radio"])
    loose = radio.size(100, over="day")
    assert (loose.policy, loose.outages) == ("controller", 0)
    strict = radio.size(100, over="day", outages=0)
    assert loose.value <= strict.value and loose.recommended <= strict.recommended
    assert radio.replay(loose.value).outcome("controller").worst_day >= 100
    easy = radio.size(20, over="day")
    assert easy.value == 0 and "only if the node spends its harvest as it comes" in easy.message
    assert "needs no battery" in easy.message
    assert_the_sentences_agree(easy, own=300)


@pytest.mark.slow
def test_the_recommendation_for_a_worst_day_keeps_its_value(year, nodes):
    real_year = pd.Series(year.harvest, pd.date_range("2021", periods=8760, freq="h"))
    exact_gauge = nodes["radio"].replace(cell={"gauge_error": "0 %"})
    radio = la.Deployment(real_year, exact_gauge, unit="W/m^2")
    assert radio.size(100, over="day").recommended == pytest.approx(730, rel=0.02)
    assert radio.size(25, over="day").value == 0


def test_ruling_a_battery_out_by_its_first_years_changes_no_answer(nodes, monkeypatch):
    radio = la.Deployment(sunlight(40, 0), nodes["radio"], unit="W/m^2")
    whole = radio.size(150, over="day")
    opening, scores = trials._opening, []
    monkeypatch.setattr(trials, "OPENING_YEARS", 10 / 365)
    monkeypatch.setattr(trials, "_opening", lambda *a: scores.append(opening(*a)) or scores[-1])
    screened = radio.size(150, over="day")
    assert scores and whole.value and screened.message == whole.message


@pytest.mark.filterwarnings("ignore:values that each cover 3 h")
def test_export_fits_as_often_for_any_long_record_and_tries_each_year_unseen(
    nodes, monkeypatch, tmp_path
):
    years = 6
    without, unseen = site.Setup.controller_without, []

    def noting(setup, slots):
        unseen.append(set(slots))
        return without(setup, slots)

    monkeypatch.setattr(site.Setup, "controller_without", noting)
    record = sunlight(366 * years, 0, step_hours=3)[: str(2000 + years)]
    found = la.Deployment(record, nodes["sensor"], unit="W/m^2").export(tmp_path / "c.h")
    assert [left.year for left in found.years_left_out] == list(range(2001, 2001 + years))
    assert len(unseen) == export.FOLDS
    for place in range(years):
        own = np.flatnonzero(record.index.year == 2001 + place)
        assert unseen[place % export.FOLDS] >= set(own)


# It reports with 120 mA, and must last for three days in the dark.
CAMERA = la.Node(
    panel={"rated_power": "1 W"},
    cell={"capacity": "330 mAh", "voltage": "4 V"},
    load={"sleep_power": "5 mA", "autonomy": "3 days"},
    task={"power": "120 mA", "duration": "4 s", "longest_interval": "1 h"},
)


def test_the_battery_to_order_meets_the_throughput_under_the_exported_controller():
    camera = la.Deployment(sunlight(20, 0), CAMERA, unit="W/m^2")
    found = camera.size(3000, outages=0)
    assert found.policy == "lookahead"  # which spends the autonomy
    assert camera.replay(found.value).outcome("controller").throughput < 3000
    assert camera.replay(found.recommended).outcome("controller").throughput >= 3000
    assert "under the controller, for 10% less sun" in found.message
    assert "Your 330 mAh meets the target in this record, but does not last" in found.message


def test_an_order_for_a_window_says_what_the_controller_gives():
    camera = la.Deployment(sunlight(20, 0), CAMERA, unit="W/m^2", window=2)
    assert "the exported controller gives only" in camera.size(3000, outages=0).message


def test_a_throughput_puts_no_margin_on_a_battery_that_the_current_sets():
    node = CAMERA.replace(cell={"discharge_limit": "0.125 C"}, load={"autonomy": None})
    camera = la.Deployment(sunlight(8, 0), node, unit="W/m^2")
    assert camera.size(25, outages=0).recommended == (120 + 5) / 0.125


@pytest.mark.parametrize("restart_above", ["0 %", "20 %"])
def test_allowing_an_outage_never_needs_more(restart_above):
    node = CAMERA.replace(cell={"restart_above": restart_above}, load={"sleep_power": "15 mA"})
    for seed in range(4):
        camera = la.Deployment(sunlight(8, seed), node, unit="W/m^2", slot="10min")
        assert camera.size(outages=1).value <= camera.size(outages=0).value


def test_a_replay_says_how_much_the_charger_turns_away():
    steady = pd.Series(500.0, pd.date_range("2021", periods=48, freq="h"))
    node = CAMERA.replace(cell={"charge_limit": "200 mW"})
    said = la.Deployment(steady * (steady.index.hour > 11), node, unit="W/m^2").replay()
    assert any("cannot take in 60% of the harvest" in line for line in said.sentences)
