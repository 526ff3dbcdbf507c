"""Forecasts with errors and gains in the window, against reference values and two other methods."""

import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import lookahead as la
from lookahead import Discrete, Forecast, InputError, System, solve_bellman
from lookahead.simulation.sampling import sample_gains
from lookahead.system import PAPER

SCRIPTS = Path(__file__).parents[2] / "scripts"
TWO_GAINS = Discrete([0.2, 1.8], [0.5, 0.5])
RAYLEIGH = la.Continuous(stats.expon())
MATRIX = np.array([(0.8, 0.15, 0.05), (0.2, 0.6, 0.2), (0.05, 0.25, 0.7)])
THREE = System(Discrete([0, 2, 6], [0.5, 0.3, 0.2]), 8, 1, 1, forecast=Forecast(matrix=MATRIX))
WEAK = System(la.Bernoulli(0.3), 10, 0.05, 1, TWO_GAINS)


def assert_within_bounds(system, value, slack=5e-8):
    found = solve_bellman(system)
    assert found.lower - slack <= value <= found.upper + slack
    assert found.upper - found.lower <= 1e-6


@pytest.mark.parametrize(
    ("miss", "false_alarm", "at_one", "at_four"),
    [
        (0, 0, 1.7497914, 1.8165137),
        (0.2, 0, 1.6991060, 1.7480728),
        (0, 0.05, 1.6704541, 1.7243643),
        (0, 0.2, 1.5962971, 1.6291326),
        (0.2, 0.05, 1.6294228, 1.6682494),
        (0.3, 0.3, 1.5490461, 1.5574607),
        (0.3, 0.7, 1.5350381, 1.5350381),  # a forecast that says nothing
        (1, 0, 1.5350381, 1.5350381),
        (1, 1, 1.7497914, 1.8165137),  # one that is always wrong says everything
    ],
)
def test_the_papers_system_with_errors(miss, false_alarm, at_one, at_four):
    system = replace(PAPER, forecast=Forecast(miss, false_alarm))
    assert_within_bounds(replace(system, window=1), at_one)
    assert_within_bounds(system, at_four)


def test_ten_slots_with_both_errors_earn_a_little_more_than_four():
    found = solve_bellman(replace(PAPER, window=10, forecast=Forecast(0.2, 0.05)))
    assert 1.6682494 < found.lower <= found.upper <= found.lower + 1e-6 < 1.68


@pytest.mark.parametrize(("window", "value"), [(1, 0.674712), (2, 0.679197)])
def test_a_matrix_follows_the_order_of_the_laws_values(window, value):
    assert_within_bounds(replace(THREE, window=window), value, slack=5e-7)
    order = [2, 0, 1]
    shuffled = Forecast(matrix=MATRIX[np.ix_(order, order)])
    law = Discrete([6, 0, 2], [0.2, 0.5, 0.3])
    assert_within_bounds(System(law, 8, 1, window, forecast=shuffled), value, slack=5e-7)


@pytest.mark.parametrize(
    ("system", "gain_window", "value"),
    [
        (replace(PAPER, window=0, fading=TWO_GAINS), 1, 1.3215266),
        (replace(PAPER, fading=TWO_GAINS), 1, 1.5597023),
        (replace(PAPER, fading=TWO_GAINS), 2, 1.5603434),
        (WEAK, 1, 0.1185470),
        (WEAK, 2, 0.1192854),
    ],
)
def test_gains_in_sight(system, gain_window, value):
    assert_within_bounds(replace(system, gain_window=gain_window), value)


def test_an_always_wrong_forecast_with_gains_in_sight_is_as_good_as_a_true_one():
    system = replace(PAPER, fading=TWO_GAINS, gain_window=2, forecast=Forecast(1, 1))
    assert_within_bounds(system, 1.5603434)


@pytest.mark.parametrize(("window", "miss"), [(1, 0.05), (4, 0), (4, 0.2), (3, 0.9), (4, 1)])
def test_misses_alone_are_a_concave_program(window, miss):
    state = runpy.run_path(str(SCRIPTS / "missed_arrivals.py"))["missed_arrivals_problem"]
    system = replace(PAPER, window=window)
    problem = state(system, miss, 60)
    assert_within_bounds(replace(system, forecast=Forecast(miss)), problem.solve("CLARABEL"), 2e-7)
    if (
        miss == 0.2
    ):  # the battery is emptied blind, which Theorem 1 rules out with a window that is never wrong
        xi = problem.var_dict["xi"].value
        assert xi[:3] == pytest.approx([17.929, 14.882, 12.346], abs=2e-3)
        assert xi[:20].min() > 0.01 and xi[:20].sum() == pytest.approx(100, abs=0.01)


def earned(policy, system, slots=300_000):
    harvest = la.sample_arrivals(system, slots)
    forecast = la.sample_forecast(system, harvest)
    return la.simulate(policy, harvest, forecast=forecast, gains=sample_gains(system, slots))


@pytest.mark.parametrize(
    "system",
    [
        replace(THREE, window=2),
        replace(THREE, fading=TWO_GAINS, gain_window=2),
        replace(WEAK, window=3, gain_window=2),
        replace(WEAK, window=0, fading=RAYLEIGH, gain_window=1),
        System(la.Markov([0, 6], [[0.6, 0.4], [0.3, 0.7]]), 10, 0.1, 0, TWO_GAINS, gain_window=1),
    ],
)
def test_the_policy_earns_its_bounds_and_more_than_one_that_sees_less(system):
    """Both run on one sample, so the difference of their throughputs is nearly free of
    probability.
    """
    less = replace(system, gain_window=0) if system.gain_window else replace(system, window=0)
    ours, theirs = solve_bellman(system), solve_bellman(less)
    assert ours.upper - ours.lower <= (1e-4 if system.fading is RAYLEIGH else 1e-6)
    gained = earned(ours.policy, system).throughput - earned(theirs.policy, system).throughput
    assert gained == pytest.approx(ours.throughput - theirs.throughput, rel=0.1)


def test_a_sample_has_the_errors_of_its_matrix_whatever_the_seed_of_the_arrivals():
    harvest = la.sample_arrivals(THREE, 100_000)
    shown = la.sample_forecast(THREE, harvest)
    counts = [[np.mean(shown[harvest == a] == b) for b in (0, 2, 6)] for a in (0, 2, 6)]
    np.testing.assert_allclose(counts, MATRIX, atol=0.01)
    np.testing.assert_array_equal(la.sample_forecast(PAPER, harvest), harvest)


@pytest.mark.parametrize(
    "system",
    [PAPER, replace(PAPER, fading=TWO_GAINS), replace(THREE, window=2, forecast=None), THREE],
)
def test_a_value_outside_the_law_counts_as_the_nearest(system):
    policy, harvest = la.optimal_policy(system), la.sample_arrivals(system, 2000)
    gains = sample_gains(system, 2000)
    true, *near = (
        la.simulate(policy, harvest, forecast=shown, gains=gains).spent.tolist()
        for shown in (harvest, harvest * (1 - 1e-9), 0.9 * harvest + 0.5)
    )
    assert near == [true, true]


def test_a_policy_for_forecasts_warns_if_it_is_shown_the_truth():
    with pytest.warns(la.LookaheadWarning, match="sample_forecast"):
        la.simulate(solve_bellman(THREE).policy, [0, 2, 6])


def test_a_policy_spends_less_before_a_strong_gain_and_must_be_shown_it():
    policy = solve_bellman(replace(WEAK, gain_window=1)).policy
    before_weak, before_strong = (policy(10, [0], gain=1.8, gains_ahead=[g]) for g in (0.2, 1.8))
    assert before_strong < before_weak
    with pytest.raises(InputError, match="gains_ahead="):
        policy(10, [0], gain=1.8)


def test_the_papers_routes_never_ignore_a_forecast():
    system = replace(PAPER, forecast=Forecast(0.1))
    for function in (la.solve_kkt, la.solve_convex, la.check_claims, la.convex_problem):
        with pytest.raises(InputError, match="never wrong: use solve_bellman"):
            function(system, 3)
    assert la.solve_kkt(replace(PAPER, forecast=Forecast())).throughput > 1.8165


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Forecast(1.5), "miss must be from 0 to 1"),
        (lambda: Forecast(0.1, matrix=np.eye(2)), "drop miss"),
        (lambda: Forecast(matrix=[[0.5, 0.4], [0, 1]]), r"matrix\[0\] sums to 0.9"),
        (lambda: Forecast(matrix=[0.5, 0.5]), "a row and a column"),
        (lambda: replace(PAPER, forecast=0.1), "must be Forecast"),
        (lambda: replace(PAPER, forecast=THREE.forecast), "3 rows and the distribution 2"),
        (lambda: replace(THREE, forecast=Forecast(0.1)), "distribution of two values"),
        (lambda: replace(THREE, arrivals=Discrete([0, 2, 2], [0.5, 0.3, 0.2])), "each value once"),
        (lambda: replace(THREE, arrivals=RAYLEIGH), "finitely many values"),
        (lambda: replace(THREE, arrivals=la.Markov([0, 2, 6], MATRIX)), "independent arrivals"),
        (lambda: replace(PAPER, gain_window=1), "add fading"),
        (lambda: replace(WEAK, gain_window=0.5), "whole number"),
        (lambda: replace(PAPER, window=13, forecast=Forecast(0.1)), "8,192 .* limit of 4,096"),
        (lambda: replace(PAPER, window=np.inf, forecast=Forecast(0.1)), "shorten the window"),
        (lambda: replace(WEAK, gain_window=100), "shorten the window or the gain window"),
        (lambda: replace(WEAK, window=101, gain_window=1), "up to w = 100"),
        (lambda: replace(PAPER, window=20, fading=RAYLEIGH, gain_window=1), "raise the tolerance"),
    ],
)
def test_what_is_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        solve_bellman(make())
