"""The physics, for every policy."""

import math
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lookahead as la

B, GAMMA, W = 10.0, 0.7, 2
MAKERS = {
    "algorithm 1": lambda: la.optimal_policy(la.System(la.Bernoulli(0.3), B, GAMMA, W)),
    "bellman": lambda: la.optimal_policy(
        la.System(la.Discrete([0, 2, 7], [0.5, 0.3, 0.2]), B, GAMMA, W)
    ),
    "receding": lambda: la.receding_policy(B, GAMMA, W, period=4),
    "receding, no window": lambda: la.receding_policy(B, GAMMA, 0),
    "greedy": lambda: la.greedy_policy(B, GAMMA),
    "fixed fraction": lambda: la.fixed_fraction_policy(B, GAMMA, 3),
    "learning maximin": lambda: la.maximin_policy(B, GAMMA),
    "custom": lambda: la.Policy(lambda b, ahead: b * ahead.max() / (1 + ahead.sum()), B, GAMMA, W),
}
made = cache(lambda name: MAKERS[name]())
harvests = st.lists(st.sampled_from([0, 0, B]) | st.floats(0, 25), min_size=1, max_size=50)
every_policy = pytest.mark.parametrize("name", MAKERS)


@every_policy
@given(harvests)
def test_energy_balances_and_offline_is_not_beaten(name, harvest):
    run = la.simulate(made(name), harvest)
    left = run.level - run.spent
    assert run.spent.min() >= 0 and left.min() >= 0
    assert run.level == pytest.approx(np.minimum(np.append(B, left[:-1]) + harvest, B))
    assert run.spent.sum() + run.overflow + left[-1] == pytest.approx(B + sum(harvest), rel=1e-9)
    assert run.throughput == pytest.approx(np.log2(1 + GAMMA * run.spent).mean() / 2)
    assert run.silent == np.mean(run.spent <= 1e-12 * B)
    best = np.log2(1 + GAMMA * la.offline_schedule(harvest, B)).mean() / 2
    assert run.throughput <= best + 1e-12


@every_policy
@given(harvests, harvests, harvests)
def test_nothing_is_seen_past_the_window(name, shared, one, other):
    policy = made(name)
    decided = max(len(shared) - policy.window, 0)
    a, b = (la.simulate(policy, shared + rest).spent[:decided] for rest in (one, other))
    assert np.array_equal(a, b)


@every_policy
def test_one_slot_at_a_time_equals_the_simulator(name):
    policy = MAKERS[name]()
    harvest = np.random.default_rng(1).choice([0, 0, 2, 7, B], 80)
    run = la.simulate(policy, harvest)
    spends = [
        policy(run.level[t], harvest[t + 1 : t + 1 + policy.window], arrived=harvest[t])
        for t in range(80)
    ]
    assert spends == pytest.approx(run.spent, rel=1e-12)
    assert np.array_equal(la.simulate(policy, harvest).spent, run.spent)


def test_a_users_policy_gets_a_copy_of_the_window_alone():
    seen = []

    def nosy(level, ahead):
        assert ahead.base is None
        seen.append(ahead.tolist())
        ahead[:] = 99
        return 0

    la.simulate(la.Policy(nosy, B, GAMMA, 2), [1, 2, 3, 4])
    assert seen == [[2, 3], [3, 4], [4, 0], [0, 0]]


@pytest.mark.parametrize(("asked", "spent"), [(-1, [0, 0]), (99, [B, 1]), (math.inf, [B, 1])])
def test_impossible_spends_are_clipped_and_reported(asked, spent):
    with pytest.warns(la.LookaheadWarning, match="2 slots"):
        run = la.simulate(la.Policy(lambda *_: asked, B, GAMMA, 0), [0, 1])
    assert run.spent.tolist() == spent and run.clipped == 2


@pytest.mark.parametrize(
    "call",
    [
        lambda: la.simulate(la.Policy(lambda *_: math.nan, B, GAMMA, 0), [1]),
        lambda: la.simulate(la.Policy(lambda *_: None, B, GAMMA, 0), [1]),
        lambda: la.simulate(lambda *_: 0, [1]),
        lambda: la.simulate(made("greedy"), [1, -1]),
        lambda: la.Policy(3, B, GAMMA, 0),
        lambda: made("algorithm 1")(B + 1, [0, 0]),
        lambda: made("algorithm 1")(B, [0, 0, 0]),
        lambda: made("learning maximin")(B),
        lambda: la.receding_policy(B, GAMMA, 1, period=0),
        lambda: la.maximin_policy(B, GAMMA, mean=2 * B),
    ],
)
def test_bad_input(call):
    with pytest.raises(la.InputError):
        call()
