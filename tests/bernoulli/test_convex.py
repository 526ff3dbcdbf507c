import itertools
import math
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from flint import ctx
from numpy.testing import assert_allclose
from oracle import system_of

from lookahead import (
    InputError,
    SolverError,
    check_claims,
    convex_problem,
    kkt_conditions,
    objective,
    solve_convex,
    solve_kkt,
)
from lookahead.bernoulli.convex import solve_within
from lookahead.bernoulli.refine import interior, newton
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
    assert abs(solution.raw_lam) < 1e-9 and np.abs(solution.raw_mu).max() < 1e-9
    assert_allclose(solution.raw_throughput, solution.throughput, rtol=1e-9)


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


@pytest.mark.parametrize(("snr", "w"), [(0.5, 4), (50, 4), (50, 0)])
def test_the_model_is_the_papers_objective_in_the_users_units(snr, w):
    system = system_of(0.3, snr, w)
    problem = convex_problem(system, 6)
    (xi,) = problem.variables()
    for shares in np.random.default_rng(0).dirichlet(np.ones(7), size=3)[:, :6]:
        xi.value = 100 * shares
        assert_allclose(problem.objective.value, objective(system, xi.value), rtol=1e-14)
    best = solve_kkt(system, 6)
    assert_allclose(problem.solve(), best.throughput, rtol=1e-7)
    assert xi.name() == "xi"
    assert_allclose(xi.value, best.xi, atol=0.05)


@pytest.mark.parametrize("battery", [1e-90, 1e90])
@pytest.mark.parametrize("w", [0, 4])
def test_the_unit_of_energy_does_not_matter(battery, w):
    system = system_of(0.3, 50, w, battery)
    solution = solve_convex(system, 5)
    assert_covered(solution, system, 1e-12)
    assert_allclose(solution.raw_xi, solution.xi, rtol=1e-6)


@pytest.mark.parametrize(
    ("snr", "w", "n"), [(50, 4, 100), (1e9, 0, 100), (50, 0, 30), (1e-6, 0, 5)]
)
def test_the_multipliers_meet_the_kkt_conditions_in_every_row(snr, w, n):
    system = system_of(0.3, snr, w)
    solution = solve_within(system, n, "SCS", 200)
    found = kkt_conditions(system, solution.xi, solution.lam, solution.mu)
    assert found.relative_stationarity.max() < 1e-12
    assert found.dual == 0 and not (solution.mu * solution.xi).any()
    assert (solution.lam > 0) == (w == 0)


def test_threads_leave_no_global_state_changed(capsys):
    before = sys.stdout, ctx.prec, list(warnings.filters), np.geterr()

    def job(number):
        print(f"job {number}")
        if number % 2:
            return check_claims(PAPER, 2 + number).ok
        return solve_within(PAPER, 30, "SCS", 2000).refined

    with ThreadPoolExecutor(3) as pool:
        assert all(pool.map(job, range(6)))
    assert (sys.stdout, ctx.prec, warnings.filters, np.geterr()) == before
    assert capsys.readouterr().out.count("job") == 6


def test_a_stalled_refinement_raises(monkeypatch):
    monkeypatch.setattr(newton, "MAX_STEPS", 1)
    monkeypatch.setattr(interior, "MAX_STEPS", 2)
    with pytest.raises(SolverError, match="did not converge"):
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
