import json
import math

import numpy as np
import pytest

import lookahead as la
from lookahead.system.markov import memory

BURSTY = la.Markov([0, 2, 6], [[0.8, 0.15, 0.05], [0.2, 0.6, 0.2], [0.1, 0.2, 0.7]])


def on_and_off(leave_off, leave_on):
    return la.Markov([0, 6], [[1 - leave_off, leave_off], [leave_on, 1 - leave_on]])


@pytest.mark.parametrize(("w", "value"), [(0, 0.6876955), (1, 0.7297459)])
def test_against_an_independent_computation(w, value):
    solution = la.solve_bellman(la.System(BURSTY, 10, 1, w))
    assert solution.lower - 1e-7 <= value <= solution.upper + 1e-7 <= solution.lower + 1.1e-6


@pytest.mark.parametrize("w", [0, 1, 2, 3])
def test_equal_rows_are_the_discrete_law(w):
    values, chances = [5, 0, 12, 2, 30], [0.2, 0.4, 0.05, 0.3, 0.05]
    chain = la.System(la.Markov(values, [chances] * 5), 10, 1, w)
    plain = la.System(la.Discrete(values, chances), 10, 1, w)
    ours, theirs = la.solve_bellman(chain), la.solve_bellman(plain)
    assert ours.lower <= theirs.upper and theirs.lower <= ours.upper
    np.testing.assert_array_equal(la.sample_arrivals(chain, 500), la.sample_arrivals(plain, 500))


@pytest.mark.parametrize("w", [0, 1, 3])
def test_the_policy_earns_the_throughput(w):
    """The battery is filled by the largest value, so one window can stand for several."""
    best = la.compare_policies(la.System(BURSTY, 6, 1, w), 1_000_000).policies["lookahead"]
    assert abs(best.throughput - best.exact) < best.high - best.low < 0.008


def test_with_no_window_the_policy_uses_the_last_arrival():
    policy = la.optimal_policy(la.System(BURSTY, 10, 1, 0))
    assert policy(7, arrived=0) < policy(7, arrived=2) < policy(7, arrived=6)
    with pytest.raises(la.InputError, match="pass arrived="):
        policy(7)


@pytest.mark.parametrize("w", [0, 1, 3])
def test_a_periodic_chain_spreads_each_arrival(w):
    chain = la.Markov([0, 1, 20], [[0, 1, 0], [0, 0, 1], [1, 0, 0]])
    solution = la.solve_bellman(la.System(chain, 10, 1, w))
    assert solution.lower <= math.log2(1 + 11 / 3) / 2 <= solution.upper + 1e-15


def test_a_value_that_never_returns_does_not_count():
    chain = la.Markov([0, 1, 6], [[0.9, 0.1, 0], [0, 0.5, 0.5], [0, 0.5, 0.5]])
    plain = la.Discrete([1, 6], [0.5, 0.5])
    ours, theirs = (la.solve_bellman(la.System(law, 10, 1, 1)).throughput for law in (chain, plain))
    assert ours == pytest.approx(theirs, abs=1e-6)


def test_a_slow_chain_is_solved_and_earns_little_more_than_its_states():
    chain = on_and_off(1e-5, 2e-5)
    assert chain.stationary == pytest.approx([2 / 3, 1 / 3], rel=1e-12)
    assert memory(chain) == pytest.approx(1 / 3e-5 - 1)
    solution = la.solve_bellman(la.System(chain, 10, 1, 1), 1e-6)
    # A battery carried into each dry spell earns at most 10·r′(0), once in 150,000 slots.
    greedy = math.log2(7) / 6
    assert greedy < solution.lower < solution.upper < greedy + 10 * 0.7214 / 150_000


def test_samples_follow_the_rows():
    states = np.searchsorted(BURSTY.values, la.sample_arrivals(la.System(BURSTY, 9, 1, 0), 100_000))
    counts = np.bincount(3 * states[:-1] + states[1:]).reshape(3, 3)
    assert counts / counts.sum(axis=1, keepdims=True) == pytest.approx(BURSTY.matrix, abs=0.01)


@pytest.mark.filterwarnings("ignore:.*slots are too few")
@pytest.mark.parametrize("leave", [2e-2, 1e-3, 1e-4, 1e-6])
def test_intervals_cover_the_truth_however_slow_the_chain(leave):
    """With a window of ∞ nothing is solved, and the greedy policy's value is known."""
    system = la.System(on_and_off(leave, leave), 10, 1, math.inf)
    runs = (la.compare_policies(system, 20_000, seed).policies["greedy"] for seed in range(60))
    assert sum(run.low <= math.log2(7) / 4 <= run.high for run in runs) >= 53


def test_a_run_too_short_for_the_chain_says_so():
    with pytest.warns(la.LookaheadWarning, match="is widened"):
        la.compare_policies(la.System(on_and_off(1e-4, 1e-4), 10, 1, math.inf), 20_000)


@pytest.mark.parametrize(
    ("values", "transitions", "words"),
    [
        ([0, 6], [[1, 0], [0, 1]], "2 closed classes: the values 0 and 6"),
        ([0, 6], [[0.5, 0.5], [0.5, 0.4]], "after the value 6 sum to 0.9"),
        ([0, 6], [[1.5, -0.5], [0.5, 0.5]], "after the value 0"),
        ([0, 6], [[0.5, 0.5]], "give 2 rows"),
        ([0, 6], [[0.5, 0.5], [1]], "transitions"),
        ([3, 3], [[0.5, 0.5], [0.5, 0.5]], "two values are equal"),
    ],
)
def test_bad_chains(values, transitions, words):
    with pytest.raises(la.InputError, match=words):
        la.Markov(values, transitions)


def test_the_commands_take_a_chain(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # the sweep writes its CSV here
    flags = "--arrivals markov:0,2,6:.8,.15,.05:1/5,3/5,1/5:.1,.2,.7 --gamma 1 --json"
    solved = json.loads(cli(f"solve {flags} --battery 10 --window 1").out)
    assert la.Markov(**solved["system"]["arrivals"]) == BURSTY
    (row,) = json.loads(cli(f"sweep {flags} --battery 10 --window 1").out)["rows"]
    assert row["lower"] == solved["lower"]
    assert json.loads(cli(f"size {flags} --window 1 --throughput 0.7297").out)["value"] == 10
