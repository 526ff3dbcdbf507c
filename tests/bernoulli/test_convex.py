import itertools
import math
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle import system_of

from lookahead import InputError, SolverError, objective, solve_convex, solve_kkt
from lookahead.bernoulli import refine
from lookahead.bernoulli.convex import solve_within
from lookahead.bernoulli.model import state_problem
from lookahead.bernoulli.objective import tail_weight
from lookahead.system import PAPER


def assert_covered(solution, system, within):
    truth = solve_kkt(system, solution.xi.size)
    assert np.all(np.abs(solution.xi - truth.xi) <= solution.error)
    assert np.all(np.abs(solution.remaining - truth.remaining) <= solution.remaining_error)
    assert solution.error.max() <= within * system.battery
    assert_allclose(solution.throughput, truth.throughput, rtol=1e-12)


@pytest.mark.parametrize("n", range(1, 21))
def test_the_raw_answer_on_the_papers_system(n):
    solution = solve_convex(PAPER, n)
    assert solution.status == "optimal"
    assert_allclose(solution.raw_xi, solve_kkt(PAPER, n).xi, rtol=0, atol=1e-6 * 100)
    assert abs(solution.lam) < 1e-9 and np.abs(solution.mu).max() < 1e-9


def test_optimal_is_not_enough():
    solution = solve_convex(PAPER, 100, "Clarabel")
    assert solution.status == "optimal"
    assert np.abs(solution.raw_xi / solve_kkt(PAPER, 100).xi - 1).max() > 1
    assert_covered(solution, PAPER, 1e-13)


@pytest.mark.parametrize("solver", ["SCS", "Clarabel"])
@pytest.mark.parametrize(
    ("p", "snr", "w"), list(itertools.product([0.02, 0.9], [1e-2, 1e5], [0, 1, 30]))
)
def test_corners_of_the_promised_range(p, snr, w, solver):
    system = system_of(p, snr, w)
    for n in (1, 200):
        assert_covered(solve_within(system, n, solver, 300), system, 1e-9)


@pytest.mark.parametrize(
    ("p", "snr", "w"), list(itertools.product([1e-4, 0.999999], [1e-6, 1e9], [1, 10_000]))
)
def test_outside_it_is_right_within_its_error_and_silent(p, snr, w, capfd):
    system = system_of(p, snr, w)
    assert_covered(solve_within(system, 30, "SCS", 2), system, 1e-5)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("snr", [0.5, 50])
def test_the_model_is_the_objective_up_to_a_constant(snr):
    system, problem = system_of(0.3, snr, 4), state_problem(0.3, snr, 4, 6)
    offsets = []
    for shares in np.random.default_rng(0).dirichlet(np.ones(7), size=3)[:, :6]:
        problem.variables()[0].value = shares
        stated = problem.objective.value * tail_weight(0.3, 4)
        offsets.append(objective(system, 100 * shares) - stated)
    assert np.ptp(offsets) < 1e-14


def test_refinement_follows_the_expression_it_is_given():
    x = cp.Variable(2)
    expression = np.array([3.0, 2.0]) @ cp.log(x + 0.1) + cp.log(1.1 - cp.sum(x))
    found = refine.refine(expression, np.zeros(2))
    assert_allclose(found.xi, np.array([3, 2]) * 1.3 / 6 - 0.1, rtol=1e-14)


def test_refinement_refuses_an_infeasible_optimum():
    x = cp.Variable(1)
    with pytest.raises(SolverError, match="not feasible"):
        refine.refine(cp.sum(cp.log(x + 5)) + cp.log(2 - cp.sum(x)), np.zeros(1))


def test_a_stalled_refinement_raises(monkeypatch):
    monkeypatch.setattr(refine, "MAX_STEPS", 1)
    with pytest.raises(SolverError, match="stalled"):
        solve_convex(PAPER, 3)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((PAPER, 0), "n must"),
        ((PAPER, 1001), "n must"),
        ((PAPER, 5, "ECOS"), "SCS or Clarabel"),
        ((system_of(0.999, 1, 1), 200), "underflow"),
        ((replace(PAPER, window=math.inf), 5), "infinite window"),
    ],
)
def test_limits(arguments, cause):
    with pytest.raises(InputError, match=cause):
        solve_convex(*arguments)
