"""Algorithm 1 and the baselines."""

import math
from dataclasses import replace

import numpy as np
import pytest
from oracle import system_of

import lookahead as la
from lookahead.paper.checks import lemma1
from lookahead.paper.checks.lemma1 import weigh_cycles
from lookahead.system import PAPER

SYSTEMS = [
    PAPER,
    system_of(0.02, 1e5, 1),
    system_of(0.9, 1e-2, 30),
    system_of(0.999999, 1e9, 1),
    system_of(0.05, 1e-6, 200),
]


@pytest.mark.parametrize("system", [*SYSTEMS, system_of(1e-4, 1e3, 10_000)])
def test_any_level_gets_the_first_spend_of_a_battery_that_size(system):
    policy = la.optimal_policy(system)
    for level in system.battery * np.array([1, 0.731, 0.5, 0.0123, 3e-5]):
        if system.gamma * level >= 1e-6:
            first = la.solve_kkt(replace(system, battery=level)).xi[0]
            assert policy(level, np.zeros(system.window)) == pytest.approx(first, rel=1e-8)
    assert policy(0, np.zeros(system.window)) == 0


def test_an_arrival_in_sight_spreads_the_level_evenly():
    assert la.optimal_policy(PAPER)(60, [0, 0, 100, 100]) == 20


def test_back_to_back_arrivals_are_spent_whole():
    run = la.simulate(la.optimal_policy(PAPER), [0, 0, 100, 100, 100, 0, 100])
    assert run.spent[:6].tolist() == [50, 50, 100, 100, 50, 50]
    assert run.overflow == 0


@pytest.mark.parametrize(
    "system", [*SYSTEMS, replace(PAPER, window=0), replace(PAPER, window=math.inf)]
)
def test_weighted_cycles_earn_the_optimum(system):
    earned, rest = weigh_cycles(system, la.optimal_policy(system))
    assert earned == pytest.approx(la.solve_kkt(system).throughput, rel=1e-12)
    assert rest < 1e-13 * earned


def check_lemma1(system, policy):
    return lemma1.check_lemma1(system, policy, la.solve_kkt(system).throughput)


def test_lemma1_holds():
    claim = check_lemma1(PAPER, la.optimal_policy(PAPER))
    assert [part.verdict for part in claim.parts] == ["holds", "holds"]


def test_lemma1_fails_for_the_wrong_policy():
    blind = check_lemma1(PAPER, la.optimal_policy(replace(PAPER, window=1)))
    assert [part.verdict for part in blind.parts] == ["violated", "violated"]
    nearly = la.optimal_policy(replace(PAPER, arrivals=la.Bernoulli(0.301)))
    assert check_lemma1(PAPER, nearly).verdict == "violated"


def test_lemma1_is_unresolved_where_cycles_are_too_long_to_list():
    system = system_of(1e-3, 50, 4)
    assert check_lemma1(system, la.optimal_policy(system)).verdict == "unresolved"


@pytest.mark.parametrize("share", [1e-4, 0.02, 0.3, 0.95])
@pytest.mark.parametrize("level", [1e-3, 0.4, 7, 100])
def test_maximin_is_the_first_online_spend(share, level):
    m = next(m for m in range(1, 10**5) if (1 - share) ** m * (1 + share * (2 * level + m)) < 1)
    first = ((m + 2 * level) * share / (1 - (1 - share) ** m) - 1) / 2
    assert la.maximin_policy(100, 2, 100 * share)(level) == pytest.approx(first, rel=1e-6)


def test_a_learning_baseline_uses_the_mean_of_what_it_could_store_so_far():
    run = la.simulate(la.fixed_fraction_policy(10, 1), [2, 50, 0, 4])
    assert run.spent / run.level == pytest.approx([0.2, 0.6, 0.4, 0.4])
