import math
from dataclasses import replace

import numpy as np
import pytest
from oracle import system_of
from scipy import sparse

import lookahead as la
from lookahead.bellman import bounds, iteration, operator
from lookahead.bellman.solver import solve_within_reach
from lookahead.paper.checks.lemma1 import weigh_cycles
from lookahead.system import PAPER

FOUR = la.Discrete([0, 2, 5, 10], [0.4, 0.3, 0.2, 0.1])


def as_discrete(system):
    p = system.arrivals.p
    return replace(system, arrivals=la.Discrete([system.battery, 0], [p, 1 - p]))


@pytest.mark.parametrize("tolerance", [1e-1, 1e-3, 1e-6])
@pytest.mark.parametrize(
    "system",
    [PAPER, system_of(0.3, 50, 0), system_of(0.8, 1e4, 1), system_of(0.1, 0.05, 3)],
)
def test_brackets_the_kkt_value_and_its_policy_is_as_good(system, tolerance):
    solution = la.solve_bellman(as_discrete(system), tolerance)
    best = la.solve_kkt(system).throughput
    assert solution.lower <= best <= solution.upper <= solution.lower + tolerance
    assert solution.lower <= weigh_cycles(system, solution.policy)[0] <= best + 1e-12


def test_recovers_the_optimal_sequence():
    spent = la.simulate(la.optimal_policy(as_discrete(PAPER)), np.zeros(40)).spent
    assert spent[:30] == pytest.approx(la.solve_kkt(PAPER).xi[:30], abs=2e-3)


@pytest.mark.parametrize(
    ("w", "value"), list(enumerate([0.8139461, 0.8690828, 0.8797124, 0.8842985]))
)
def test_four_values_against_an_independent_computation(w, value):
    solution = la.solve_bellman(la.System(FOUR, 10, 1, w))
    assert solution.lower - 2e-7 <= value <= solution.upper + 2e-7


@pytest.mark.parametrize("w", [0, 1, 3])
def test_the_policy_earns_the_throughput(w):
    best = la.compare_policies(la.System(FOUR, 10, 1, w), 400_000).policies["lookahead"]
    assert abs(best.throughput - best.exact) < best.high - best.low < 0.01


@pytest.mark.parametrize(("value", "spend"), [(0, 0), (3, 3), (30, 10)])
@pytest.mark.parametrize("w", [0, 2, math.inf])
def test_a_constant_law(value, spend, w):
    solution = la.solve_bellman(la.System(la.Discrete([value], [1]), 10, 1, w))
    assert solution.lower == solution.upper == pytest.approx(math.log2(1 + spend) / 2)
    run = la.simulate(solution.policy, np.full(2000, value))
    assert run.spent[1000] == pytest.approx(spend, abs=1e-3)


def test_repeated_impossible_and_oversized_values_are_merged():
    messy = la.Discrete([5, 0, 2, 2, 40, 10, 7], [0.2, 0.4, 0.1, 0.2, 0.05, 0.05, 0])
    solve = lambda law: la.solve_bellman(la.System(law, 10, 1, 1)).throughput  # noqa: E731
    assert solve(messy) == pytest.approx(solve(FOUR), abs=1e-12)


@pytest.mark.parametrize(("w", "size"), [(10, "1,048,576"), (500, "4\\^500")])
def test_too_many_states_are_refused_with_their_number(w, size):
    with pytest.raises(la.InputError, match=f"{size}.*shorten the window"):
        la.solve_bellman(la.System(FOUR, 10, 1, w))


def test_an_endless_window_is_refused_with_the_remedy():
    with pytest.raises(la.InputError, match=r"only for Bernoulli.*give a finite window"):
        la.solve_bellman(la.System(FOUR, 10, 1, math.inf))


def test_too_fine_a_grid_is_refused():
    with pytest.raises(la.InputError, match=r"finer grid.*raise the tolerance"):
        la.solve_bellman(la.System(FOUR, 10, 1, 7), 1e-9)


def test_no_convergence_raises(monkeypatch):
    monkeypatch.setattr(bounds, "MAX_TOTAL_VISITS", 1e4)
    with pytest.raises(la.SolverError, match="bounds stopped"):
        la.solve_bellman(la.System(FOUR, 10, 1, 2))


@pytest.mark.parametrize("tolerance", [0, -1, math.nan, 1e-15])
def test_bad_tolerance(tolerance):
    with pytest.raises(la.InputError, match="tolerance"):
        la.solve_bellman(PAPER, tolerance)


def long_run_rate(system, policy):
    """At w = 0, from the distribution of the level on a fine, even grid."""
    law, levels = system.arrivals, np.linspace(0, system.battery, 4001)
    allocations = np.array([policy.rule.decide(level, 0.0, levels[:0], 0) for level in levels])
    after = np.minimum((levels - allocations)[:, None] + law.values, system.battery) / levels[1]
    below = np.minimum(after.astype(int), levels.size - 2)
    probabilities = np.hstack(
        [(below + 1 - after) * law.probabilities, (after - below) * law.probabilities]
    )
    starts = np.repeat(np.arange(levels.size), probabilities.shape[1])
    moves = sparse.csr_matrix(
        (probabilities.ravel(), (np.hstack([below, below + 1]).ravel(), starts)), (levels.size,) * 2
    )
    long_run = np.full(levels.size, 1 / levels.size)
    for _ in range(1500):
        long_run = moves @ long_run
    return long_run @ np.log2(1 + system.gamma * allocations) / 2


def random_system(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 5)
    law = la.Discrete(rng.integers(0, 110, count), rng.dirichlet(np.full(count, 4)))
    return la.System(law, 100, 10 ** rng.uniform(-3.5, -1), 0)


@pytest.mark.parametrize(
    "system",
    [la.System(la.Discrete([10, 98], [0.5, 0.5]), 100, 0.001, 0), *map(random_system, range(25))],
)
def test_with_no_window_the_policy_earns_the_lower_bound(system):
    solution = la.solve_bellman(system)
    assert solution.lower - 2e-8 <= long_run_rate(system, solution.policy) <= solution.upper + 2e-8


def test_a_small_spend_is_not_lost_beside_a_huge_arrival():
    system = la.System(la.Bernoulli(0.94), 100, 6.66e6, 3)
    solution = la.solve_bellman(system, 1e-8)
    assert (
        solution.lower <= la.solve_kkt(system).throughput <= solution.upper <= solution.lower + 1e-8
    )


def test_a_finer_grid_that_runs_out_of_work_does_not_widen_the_bounds(monkeypatch):
    gaps = []
    for work in np.geomspace(2e5, 1.5e6, 12):
        monkeypatch.setattr(bounds, "MAX_TOTAL_VISITS", work)
        gaps.append(solve_within_reach(la.System(FOUR, 10, 1, 3), 1e-8))
    widths = np.array([found.upper - found.lower for found in gaps])
    assert np.all(np.diff(widths) <= 0) and widths[-1] < widths[0] / 10


def test_with_no_tolerance_wider_bounds_come_with_a_warning(monkeypatch):
    monkeypatch.setattr(bounds, "MAX_VISITS", 10_000)
    monkeypatch.setattr(bounds, "LONG_STEP", 0)
    with pytest.warns(la.LookaheadWarning, match="tolerance of 1e-06 .* a finer grid"):
        solution = la.solve_bellman(la.System(FOUR, 10, 1, 3))
    assert solution.lower < 0.8842985 < solution.upper


@pytest.mark.parametrize("w", [0, 2])
def test_a_large_battery_takes_few_steps_and_meets_the_diffusion_limit(w, monkeypatch):
    """As B grows, Γ* falls short of r(μ) by |r″(μ)|·(π·σ²/B)²/2."""
    monkeypatch.setattr(bounds, "MAX_SWEEPS", 400)
    solution = la.solve_bellman(la.System(FOUR, 1000, 1, w), 1e-7)
    shortfall = (math.pi * 9.44 / 1000 / 3.6) ** 2 / 2 * 0.5 / math.log(2)
    assert math.log2(3.6) / 2 - solution.throughput == pytest.approx(shortfall, rel=0.05)


def test_threads_change_nothing_and_a_long_solve_shows_progress(monkeypatch):
    system, stages = la.System(FOUR, 10, 1, 3), []
    alone = la.solve_bellman(system)
    monkeypatch.setattr(iteration, "THREADS_FROM", 0)
    monkeypatch.setattr(bounds, "LONG_STEP", 50_000)
    shared = la.solve_bellman(system, progress=lambda steps, stage: stages.append(stage) or steps)
    assert (shared.lower, shared.upper) == (alone.lower, alone.upper)
    assert stages and all("apart" in stage for stage in stages)


def test_the_reward_is_the_logarithm():
    allocations = np.concatenate([np.linspace(0, 2, 501), np.geomspace(1e-12, 2e9, 500)])
    found = [operator.reward(spend) for spend in allocations]
    assert found == pytest.approx(np.log1p(allocations), rel=5e-16, abs=5e-16)
