import math
from dataclasses import replace

import numpy as np
import pytest
from oracle import system_of

import lookahead as la
from lookahead.checks.lemma1 import weigh_cycles
from lookahead.control.bellman import solver as bellman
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
    assert best - tolerance <= weigh_cycles(system, solution.policy)[0] <= best + 1e-12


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


@pytest.mark.parametrize(("w", "size"), [(7, "16,384"), (500, "4\\^500"), (math.inf, "infinitely")])
def test_too_many_states_are_refused_with_their_number(w, size):
    with pytest.raises(la.InputError, match=f"{size}.*shorten the window"):
        la.solve_bellman(la.System(FOUR, 10, 1, w))


def test_too_fine_a_grid_is_refused():
    with pytest.raises(la.InputError, match=r"states.*raise the tolerance"):
        la.solve_bellman(la.System(FOUR, 10, 1, 5), 1e-9)


def test_no_convergence_raises(monkeypatch):
    monkeypatch.setattr(bellman, "MAX_WORK", 1e4)
    with pytest.raises(la.SolverError, match="bounds stopped"):
        la.solve_bellman(la.System(FOUR, 10, 1, 2))


@pytest.mark.parametrize("tolerance", [0, -1, math.nan, 1e-15])
def test_bad_tolerance(tolerance):
    with pytest.raises(la.InputError, match="tolerance"):
        la.solve_bellman(PAPER, tolerance)
