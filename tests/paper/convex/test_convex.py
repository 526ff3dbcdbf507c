import itertools
import math
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from flint import ctx
from numpy.testing import assert_allclose
from oracle import system_of

from lookahead import (
    InputError,
    LookaheadWarning,
    check_claims,
    convex_problem,
    kkt_conditions,
    objective,
    solve_convex,
    solve_kkt,
)
from lookahead.paper.convex import stages
from lookahead.paper.convex.refine import interior, newton
from lookahead.system import PAPER


def assert_covered(solution, system, within):
    truth = solve_kkt(system, solution.xi.size)
    assert np.all(np.abs(solution.xi - truth.xi) <= solution.error)
    assert np.all(np.abs(solution.remaining - truth.remaining) <= solution.remaining_error)
    assert solution.error.max() <= within * system.battery
    assert_allclose(solution.throughput, truth.throughput, rtol=1e-12)


@pytest.fixture
def brief_scs(monkeypatch):
    """Stops SCS almost at once, so that refinement gets a poor start."""
    monkeypatch.setattr(stages, "SCS_ITERATIONS", 25)
    monkeypatch.setattr(stages, "SCS_ROUNDS", 2)


def own_error(solution):
    return np.abs(solution.raw_xi - solution.xi).max() / 100


@pytest.mark.parametrize("n", [1, 2, 5, 13, 26, 37, 48, 60, 75, 90, 100])
def test_scs_alone_is_right_on_the_papers_system(n):
    solution = solve_convex(PAPER, n)
    assert solution.status == "optimal" and not solution.capped
    within = 1e-9 if n <= 60 else 1e-8
    assert_allclose(solution.raw_xi, solve_kkt(PAPER, n).xi, rtol=0, atol=within * 100)
    assert abs(solution.raw_lam) < 1e-9 and np.abs(solution.raw_mu).max() < 1e-9
    assert_allclose(solution.raw_throughput, solution.throughput, rtol=1e-11)


@pytest.mark.parametrize(
    ("p", "snr", "w"), list(itertools.product([0.08, 0.8], [0.1, 1e5], [1, 20]))
)
def test_scs_alone_is_right_at_the_corners_of_its_range(p, snr, w):
    system, n = system_of(p, snr, w), int(math.log(1e-8) / math.log1p(-p))
    assert_allclose(
        solve_convex(system, n).raw_xi, solve_kkt(system, n).xi, rtol=0, atol=1e-5 * 100
    )


@pytest.mark.parametrize(
    ("w", "model"),
    [
        (4, {"rate": cp.sqrt}),
        (4, {"constraints": lambda xi: [xi <= 10]}),
        (4, {"constraints": lambda xi: [cp.sum(xi) <= 50]}),
        (0, {}),
    ],
)
def test_scs_alone_sees_the_tail_of_other_models(w, model):
    assert own_error(solve_convex(replace(PAPER, window=w), 60, **model)) < 1e-6


def test_scs_says_where_it_was_stopped(brief_scs):
    solution = solve_convex(PAPER, 150)
    assert solution.capped and solution.status == "optimal_inaccurate"


def test_optimal_is_not_enough():
    """Rounding decides at which few N Clarabel admits to being inaccurate, so try several."""
    solutions = [solve_convex(PAPER, n, "Clarabel") for n in range(98, 103)]
    assert sum(solution.status == "optimal" for solution in solutions) >= 3
    for solution in solutions:
        assert np.abs(solution.raw_xi / solve_kkt(PAPER, solution.xi.size).xi - 1).max() > 1
        assert_covered(solution, PAPER, 1e-13)


@pytest.mark.parametrize(
    ("p", "snr", "w"), list(itertools.product([0.02, 0.9], [1e-2, 1e5], [0, 1, 30]))
)
@pytest.mark.parametrize("solver", [pytest.param("SCS", marks=pytest.mark.slow), "Clarabel"])
def test_corners_of_the_promised_range(p, snr, w, solver, brief_scs):
    system = system_of(p, snr, w)
    for n in (1, 200):
        assert_covered(solve_convex(system, n, solver), system, 1e-9)


@pytest.mark.parametrize(
    ("p", "snr", "w"), list(itertools.product([1e-4, 0.999999], [1e-6, 1e9], [1, 10_000]))
)
def test_outside_it_is_right_within_its_error_and_silent(p, snr, w, capfd, brief_scs):
    system = system_of(p, snr, w)
    assert_covered(solve_convex(system, 30), system, 1e-5)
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
    solution = solve_convex(system, n)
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
        return solve_convex(PAPER, 30).refined

    with ThreadPoolExecutor(3) as pool:
        assert all(pool.map(job, range(6)))
    assert (sys.stdout, ctx.prec, warnings.filters, np.geterr()) == before
    assert capsys.readouterr().out.count("job") == 6


def test_a_stalled_refinement_is_not_called_refined(monkeypatch):
    monkeypatch.setattr(newton, "MAX_NEWTON_STEPS", 1)
    monkeypatch.setattr(interior, "MAX_INTERIOR_STEPS", 2)
    with pytest.warns(LookaheadWarning, match="did not converge"):
        assert not solve_convex(PAPER, 3).refined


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


@pytest.mark.parametrize(
    ("system", "n", "solver"),
    [
        (PAPER, 150, "SCS"),
        (PAPER, 300, "SCS"),
        (PAPER, 1000, "Clarabel"),
        pytest.param(PAPER, 1000, "SCS", marks=pytest.mark.slow),
        (system_of(0.5, 50, 1), 800, "Clarabel"),
        (system_of(0.99, 1e-6, 1), 120, "Clarabel"),
    ],
)
def test_every_entry_of_a_long_sequence_is_refined_relative_to_itself(system, n, solver):
    solution, truth = solve_convex(system, n, solver), solve_kkt(system, n)
    assert_allclose([solution.xi, solution.remaining], [truth.xi, truth.remaining], rtol=1e-12)
    assert_covered(solution, system, 1e-12)
    assert np.all(solution.error < 1e-9 * solution.xi)


def test_so_is_the_tail_of_a_model_with_a_binding_constraint_or_another_rate():
    def fading(snr):
        return cp.log1p(snr / 3) + cp.log1p(2 * snr)

    system = system_of(0.6, 50, 1)
    assert_allclose(
        solve_convex(system, 120, "Clarabel", rate=fading).xi,
        solve_kkt(system, 120, rate=fading).xi,
        rtol=1e-9,
    )
    capped = solve_convex(system, 120, "Clarabel", constraints=lambda xi: [xi[0] <= 10])
    assert_allclose(capped.xi[1:], solve_kkt(replace(system, battery=90), 119).xi, rtol=1e-9)


def test_what_the_readme_says_of_a_plain_solve():
    problem = convex_problem(PAPER, 40)
    problem.solve()
    worst = np.abs(problem.var_dict["xi"].value / solve_kkt(PAPER, 40).xi - 1).max()
    assert (problem.solver_stats.solver_name, problem.status) == ("CLARABEL", "optimal")
    assert worst > 0.05
