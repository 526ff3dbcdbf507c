"""An edit of model.py is solved as it stands, refined or with a warning that it is not."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from lookahead import InputError, LookaheadWarning, convex_problem, solve_convex, solve_kkt
from lookahead.system import PAPER

ONLINE = replace(PAPER, window=0)
VARIABLE = 'cp.Variable(n, name="xi")'
FEASIBLE = "[xi >= 0, cp.sum(xi) <= battery]"
RATE = "return rate(gamma * energy)"


def assert_solves_the_stated_problem(solution, system):
    problem = convex_problem(system, solution.xi.size)
    value = problem.solve("CLARABEL")
    assert solution.throughput == pytest.approx(abs(value), abs=1e-6)
    xi = next(v for v in problem.variables() if v.shape == solution.xi.shape)
    assert_allclose(solution.xi, xi.value, atol=0.02)
    assert_allclose(solution.raw_xi, solution.xi, atol=1e-6)
    assert_allclose(solution.remaining, system.battery - np.cumsum(solution.xi), atol=1e-9)


def test_bounds_on_the_variable_are_constraints(edit_model):
    edit_model(VARIABLE, "cp.Variable(n, bounds=[0, 10])")
    solution = solve_convex(PAPER, 8)
    assert solution.refined and solution.xi.max() == pytest.approx(10, abs=1e-12)
    assert solution.throughput == pytest.approx(1.8083216, abs=1e-7)


@pytest.mark.parametrize(
    ("variable", "feasible"),
    [
        (VARIABLE, "[cp.sum(xi) <= battery, xi >= 0]"),
        (VARIABLE, "[xi <= 1000, 3 * xi >= 0, cp.sum(xi) / battery <= 1]"),
        (VARIABLE, "[remaining[-1] >= 0, *(spend >= 0 for spend in xi)]"),
        (VARIABLE, "[xi >= 0, cp.sum(xi) == battery]"),
        ("cp.Variable(n, nonneg=True)", "[cp.sum(xi) <= battery]"),
        ("cp.Variable(n, nonneg=True)", FEASIBLE),
    ],
)
def test_the_multipliers_follow_their_constraints(edit_model, variable, feasible):
    plain = solve_convex(ONLINE, 12)
    edit_model(VARIABLE, variable)
    edit_model(FEASIBLE, feasible)
    edited = solve_convex(ONLINE, 12)
    price = 0.3 * 0.5 / (2 * np.log(2) * (1 + 0.5 * solve_kkt(ONLINE).xi[0]))  # p·r′(ξ_1)
    assert edited.refined and plain.mu[-1] > 0
    assert_allclose([edited.lam, edited.raw_lam], price, rtol=1e-7)
    assert_allclose([edited.mu, edited.raw_mu], [plain.mu] * 2, atol=1e-9)


@pytest.mark.parametrize(
    ("system", "old", "new"),
    [
        (PAPER, RATE, f"{RATE} + 1"),
        (PAPER, RATE, "return 2 * rate(gamma * energy / 3)"),
        (PAPER, "blind + observed + late", "blind + late"),
        (PAPER, "cp.Maximize(throughput)", "cp.Minimize(-throughput)"),
        (PAPER, FEASIBLE, "[]"),
        (ONLINE, "cp.sum(xi) <= battery", "cp.sum(xi) <= 2 * battery"),
    ],
)
def test_an_edit_that_can_be_refined(edit_model, system, old, new):
    edit_model(old, new)
    solution = solve_convex(system, 8)
    assert solution.refined
    assert_solves_the_stated_problem(solution, system)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (RATE, f"{RATE} - 0.01 * energy"),
        (RATE, "return cp.log(1 + gamma * energy)"),
        ("Maximize(throughput)", "Maximize(throughput - 1e-4 * cp.sum_squares(xi))"),
        ("Maximize(throughput)", "Maximize(throughput - cp.abs(cp.Variable(name='t') - xi[0]))"),
    ],
)
def test_an_edit_that_cannot_be_refined_says_so(edit_model, old, new):
    edit_model(old, new)
    with pytest.warns(LookaheadWarning, match="not a weighted sum of rates"):
        solution = solve_convex(PAPER, 8)
    assert not solution.refined
    assert_solves_the_stated_problem(solution, PAPER)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (VARIABLE, "cp.Variable(n, integer=True)", "declared integer"),
        (RATE, "return -rate(gamma * energy)", "not convex"),
    ],
)
def test_an_edit_that_no_conic_solver_takes(edit_model, old, new, cause):
    edit_model(old, new)
    with pytest.raises(InputError, match=cause):
        solve_convex(PAPER, 3)


def test_the_spends_must_be_one_vector(edit_model):
    edit_model(VARIABLE, 'cp.hstack([cp.Variable(name=f"spend{j}") for j in range(n)])')
    with pytest.raises(InputError, match="one vector variable"):
        solve_convex(PAPER, 3)
