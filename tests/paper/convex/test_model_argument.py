"""`model=`, with batteries that lose energy, written in the ways that a user might write them."""

import runpy
import shutil
from pathlib import Path

import cvxpy as cp
import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from lookahead import InputError, LookaheadWarning, solve_convex, solve_kkt
from lookahead.paper.model import paper_model
from lookahead.system import PAPER


def by_cumsum(xi, keep, drain=0):
    j = np.arange(1, xi.size + 1)
    return cp.multiply(keep**j, 100 - cp.cumsum(cp.multiply(keep ** (1.0 - j), xi))) - drain * j, []


def by_matrix(xi, keep):
    j = np.arange(1, xi.size + 1)
    return 100 * keep**j - np.tril(keep ** (j[:, None] - j + 1.0)) @ xi, []


def by_loop(xi, keep):
    levels = [100]
    for allocation in xi:
        levels.append(keep * (levels[-1] - allocation))
    return cp.hstack(levels[1:]), []


def by_variable(xi, keep):
    levels = cp.Variable(xi.size + 1)
    return levels[1:], [levels[0] == 100, levels[1:] == keep * (levels[:-1] - xi)]


def model_with(dynamics, *arguments):
    def model(system, n, rate):
        p, q, w, j, k = 0.3, 0.7, 4, np.arange(1, n + 1), np.arange(1, 5)
        xi = cp.Variable(n, name="xi")
        remaining, equations = dynamics(xi, *arguments)
        spread = np.where(j < n, p, 1) * q ** (j - 1) * w @ rate(0.5 * remaining / w)
        short = p**2 * q ** (k - 1) * k @ rate(50 / k)
        throughput = short + p * q**w * (q ** (j - 1) @ rate(0.5 * xi) + spread)
        return cp.Problem(cp.Maximize(throughput), [xi >= 0, remaining >= 0, *equations]), remaining

    return model


@pytest.mark.parametrize("dynamics", [by_cumsum, by_matrix, by_loop, by_variable])
@pytest.mark.parametrize(
    ("n", "throughput", "first", "last"),
    [
        (10, 1.789885343, 14.33338565, 12.92342048),
        (20, 1.790618280, 14.27268493, 1.434287868),
        (40, 1.790617750, 14.2726783, 0),
    ],
)
def test_a_leaking_battery_has_its_reference_values(dynamics, n, throughput, first, last):
    solution = solve_convex(PAPER, n, model=model_with(dynamics, 0.97))
    found = [solution.throughput, solution.xi[0], solution.remaining[-1]]
    assert_allclose(found, [throughput, first, last], rtol=5e-9)
    assert solution.refined and np.count_nonzero(solution.xi) == min(n, 27)
    assert_allclose(solution.raw_xi, solution.xi, atol=1e-7)


def leaking_recursion(keep, guess):
    """Solve r′(ξ_j) = keep·(q·r′(ξ_(j+1)) + p·r′(R_j/w)), with r′(ξ_N) = keep·r′(R_N/w)."""

    def backwards(level):
        xi, levels = [], []
        for _ in guess.xi:
            slope = 1 / (2 + level / 4)
            if xi:
                slope = mp.mpf(0.7) / (2 + xi[0]) + mp.mpf(0.3) * slope
            xi, levels = [1 / (keep * slope) - 2, *xi], [level, *levels]
            level = level / keep + xi[0]
        return level, xi, levels

    with mp.workdps(40):
        last = mp.findroot(lambda level: backwards(level)[0] - 100, guess.remaining[-1])
        return np.array(backwards(last)[1:], dtype=float)


@pytest.mark.parametrize(("keep", "n"), [(0.97, 20), (0.9999, 55), (1.01, 80)])
def test_the_error_bounds_cover_that_models_own_recursion(keep, n):
    solution = solve_convex(PAPER, n, model=model_with(by_cumsum, keep))
    xi, levels = leaking_recursion(keep, solution)
    assert np.all(np.abs(solution.xi - xi) <= solution.error) and solution.error.max() < 1e-10
    assert np.all(np.abs(solution.remaining - levels) <= solution.remaining_error)
    assert solution.stages > 1 or n < 80


@pytest.mark.parametrize(("keep", "drain", "n"), [(1, 1, 30), (0.5, 0, 25), (0.9, 0.5, 12)])
def test_other_losses_are_refined_and_agree_with_a_plain_solve(keep, drain, n):
    model = model_with(by_cumsum, float(keep), drain)
    solution = solve_convex(PAPER, n, model=model, rate=cp.log1p)
    problem, remaining = model(PAPER, n, cp.log1p)
    assert solution.refined and solution.error.max() < 1e-9
    assert solution.throughput == pytest.approx(problem.solve(), rel=1e-6)
    problem.var_dict["xi"].value = solution.xi
    assert_allclose(solution.remaining, remaining.value, atol=1e-10)


@pytest.mark.parametrize("dynamics", [by_cumsum, by_variable])
@pytest.mark.filterwarnings("ignore::lookahead.LookaheadWarning")
@pytest.mark.parametrize("limit", [lambda xi: xi <= 10, lambda xi: cp.norm(xi) <= 20])
def test_constraints_and_multipliers_are_in_the_models_own_units(dynamics, limit):
    model = model_with(dynamics, 0.8)
    solution = solve_convex(PAPER, 12, model=model, rate=cp.log1p, constraints=limit)
    problem, remaining = model(PAPER, 12, cp.log1p)
    added = limit(problem.var_dict["xi"])
    cp.Problem(problem.objective, [*problem.constraints, added]).solve("SCS", eps=1e-11)
    assert_allclose(solution.remaining, remaining.value, atol=1e-4)
    assert_allclose(solution.duals[0], added.dual_value, atol=1e-8)
    assert solution.duals[0].max() > 1e-4


def test_levels_that_are_not_affine_are_solved_as_stated():
    def lossy(xi):
        return 100 - cp.cumsum(xi + cp.square(xi) / 100), []

    with pytest.warns(LookaheadWarning, match="as stated"):
        solution = solve_convex(PAPER, 6, model=model_with(lossy))
    assert_allclose(solution.remaining, 100 - np.cumsum(solution.xi + solution.xi**2 / 100))


def test_the_papers_model_passed_in_is_the_default():
    assert_allclose(solve_convex(PAPER, 9, model=paper_model).xi, solve_kkt(PAPER, 9).xi, 1e-13)


def unbounded(system, n, rate):
    xi = cp.Variable(n)
    return cp.Problem(cp.Maximize(cp.sum(xi))), 100 - cp.cumsum(xi)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ("leak", "function of .system, n, rate.*not callable"),
        (lambda system, n: None, "This one failed"),
        (lambda *how: paper_model(*how)[0], "returned a Problem"),
        (lambda *how: (paper_model(*how)[0], cp.Variable(3)), "no variable that the problem"),
        (lambda system, n, rate: paper_model(system, n + 1, rate), "must have 3 entries"),
        (unbounded, "unbounded"),
    ],
)
def test_a_bad_model_is_refused(model, cause):
    with pytest.raises(InputError, match=cause):
        solve_convex(PAPER, 3, model=model)


def test_the_upper_problem_of_an_unknown_model_is_refused():
    with pytest.raises(InputError, match="paper's model only"):
        solve_convex(PAPER, 3, model=paper_model, bound="upper")


def test_the_leaking_battery_runs_from_a_file_outside_the_package(tmp_path, capsys):
    script = shutil.copy(Path(__file__).parents[3] / "scripts" / "leaking_battery.py", tmp_path)
    runpy.run_path(script, run_name="__main__")
    *_, ten, _, sixty = (line.split() for line in capsys.readouterr().out.splitlines())
    assert ten == ["10", "1.789885343", "14.33338565", "12.92342048", "10"]
    assert sixty == ["60", "1.790617750", "14.27267826", "0.00000000", "27"]
