import math

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lookahead import InputError, offline_schedule
from lookahead._support.validate import frozen
from lookahead.simulation.offline import taut_string

RNG = np.random.default_rng(0)
LONG = {
    "random": (RNG.exponential(1, 30_000), 5.0),
    "large battery": (RNG.exponential(1, 30_000), 300.0),
    "larger than the battery": (RNG.exponential(3, 30_000), 2.0),
    "constant": (np.full(300_000, 0.1), 1.0),
    "rising": (np.linspace(0, 1, 100_000), 2.0),
    "falling": (np.linspace(1, 0, 100_000), 2.0),
    "slow wave": (1 + np.sin(np.arange(100_000) / 5000), 3.0),
    "nothing": (np.zeros(1000), 7.0),
}


def by_funnel(harvest, battery):
    spent = np.empty(len(harvest))
    taut_string._funnel(frozen(np.array(harvest, float)), battery, battery, spent)
    return spent


def assert_optimal(harvest, battery, spent):
    """The KKT conditions: the allocation rises only on an empty battery and falls only on a full
    one.
    """
    stored = np.minimum(harvest, battery).astype(np.longdouble)
    stored[0] = battery
    level = np.cumsum(stored - np.append(0, spent[:-1]))
    slack = 1e-10 * battery
    assert spent.min() >= 0 and level.max() <= battery + slack
    assert (level - spent).min() >= -slack and abs(level[-1] - spent[-1]) <= slack
    assert np.all((level - spent)[:-1][np.diff(spent) > 1e-13 * battery] <= slack)
    assert np.all(level[1:][np.diff(spent) < -1e-13 * battery] >= battery - slack)


@pytest.mark.parametrize("seed", range(6))
def test_matches_cvxpy_with_overflow_allowed(seed):
    rng = np.random.default_rng(seed)
    harvest, battery = rng.exponential(3, 60) * (rng.random(60) < 0.6), rng.uniform(1, 15)
    spent, level = cp.Variable(60, nonneg=True), cp.Variable(60)
    physics = [spent <= level, level <= battery, level[1:] <= (level - spent)[:-1] + harvest[1:]]
    problem = cp.Problem(cp.Maximize(cp.sum(cp.log1p(spent))), physics)
    problem.solve(cp.CLARABEL)
    ours = offline_schedule(harvest, battery)
    assert np.log1p(ours).sum() == pytest.approx(problem.value, rel=1e-7)
    assert ours == pytest.approx(spent.value, abs=5e-3)


@pytest.mark.parametrize("name", LONG)
@pytest.mark.parametrize("solve", [offline_schedule, by_funnel])
def test_long_harvests_meet_the_optimality_conditions(name, solve):
    assert_optimal(*LONG[name], solve(*LONG[name]))


def test_the_optimality_conditions_refuse_a_feasible_but_worse_schedule():
    with pytest.raises(AssertionError):
        assert_optimal(np.zeros(2), 2.0, np.array([1.5, 0.5]))


@pytest.mark.parametrize("solve", [offline_schedule, by_funnel])
@given(
    st.lists(st.sampled_from([0, 0, 0.1, 1, 2, 3, 9]) | st.floats(0, 5), min_size=1, max_size=150),
    st.sampled_from([0.3, 1.0, 3.0, 40.0]),
)
def test_ties_and_short_harvests(solve, harvest, battery):
    assert_optimal(np.array(harvest, float), battery, solve(harvest, battery))


def test_the_scan_hands_a_ramp_over_before_it_turns_quadratic():
    harvest, battery = LONG["rising"]
    start, _ = taut_string._scan(frozen(harvest.view()), battery, np.empty(harvest.size))
    assert start < harvest.size / 20


def test_by_hand():
    assert offline_schedule([5, 0, 0, 100, 0], 6).tolist() == [2, 2, 2, 3, 3]


@pytest.mark.parametrize(
    ("harvest", "battery"),
    [([], 1), ([1, -1], 1), ([math.nan], 1), ([math.inf], 1), ([[1]], 1), ([1], 0), ("ab", 1)],
)
def test_bad_input(harvest, battery):
    with pytest.raises(InputError):
        offline_schedule(harvest, battery)
