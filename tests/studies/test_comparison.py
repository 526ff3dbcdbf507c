import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import lookahead as la
from lookahead.simulation.sampling import BATCHES
from lookahead.studies import comparison as simulation
from lookahead.system import PAPER, rate


@pytest.mark.parametrize("w", [0, 4, math.inf])
def test_every_policy_meets_its_exact_value(w):
    policies = la.compare_policies(replace(PAPER, window=w), 300_000, seed=1).policies
    baselines = ["even-spread"] * (w == 4) + ["maximin", "fixed-fraction", "greedy"]
    assert list(policies) == ["lookahead", "offline", *baselines]
    for estimate in policies.values():
        assert abs(estimate.throughput - estimate.exact) < estimate.high - estimate.low < 0.02


@pytest.mark.parametrize(
    "system",
    [
        la.System(la.Bernoulli(0.02), 100, 5, 3),
        la.System(la.Discrete([0, 2], [0.5, 0.5]), 20, 1, 1),
    ],
)
def test_intervals_cover_at_the_shortest_run_that_gets_no_warning(system):
    """Intervals that took the slots as independent would cover far less often."""
    policy, exact = la.optimal_policy(system), la.solve_bellman(system, 1e-5).throughput
    slots, covered, naive = math.ceil(simulation.slots_needed(system)), [], []
    for seed in range(300):
        run = la.simulate(policy, la.sample_arrivals(system, slots, seed))
        error = simulation.standard_error(simulation.batch_means(run.spent, system.gamma))
        miss = abs(run.throughput - exact)
        covered.append(miss <= simulation.T_95 * error)
        naive.append(miss <= 1.96 * rate(run.spent, system.gamma).std() / math.sqrt(slots))
    assert 0.91 <= np.mean(covered) <= 0.985
    assert np.mean(naive) < 0.6


def test_the_quantile():
    assert stats.t.ppf(0.975, BATCHES - 1) == pytest.approx(simulation.T_95)


def test_a_short_run_and_a_constant_law_are_warned_of():
    with pytest.warns(la.LookaheadWarning, match="too few"):
        la.compare_policies(PAPER, 200)
    with pytest.warns(la.LookaheadWarning, match="constant"):
        la.compare_policies(la.System(la.Discrete([1], [1]), 10, 1, 1), 1000)


def test_samples_follow_the_law_and_the_seed():
    system = la.System(la.Discrete([5, 9, 0], [0.2, 0, 0.8]), 1, 1, 0)
    sample = la.sample_arrivals(system, 100_000, 3)
    assert set(sample) == {0, 5} and sample.mean() == pytest.approx(1, abs=0.03)
    assert np.array_equal(sample, la.sample_arrivals(system, 100_000, 3))
    assert not np.array_equal(sample, la.sample_arrivals(system, 100_000, 4))


@pytest.mark.parametrize("law", [la.Bernoulli(0.3), la.Discrete([0, 3], [0.5, 0.5])])
def test_a_system_is_refused_before_any_sampling(law, monkeypatch):
    monkeypatch.delattr("lookahead.studies.comparison.sample_arrivals")
    with pytest.raises(la.InputError, match="window"):
        la.compare_policies(la.System(law, 100, 0.5, 10_001), 100_000_000)
