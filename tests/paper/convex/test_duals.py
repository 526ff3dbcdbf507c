"""The multipliers of a user's constraints."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from lookahead import LookaheadWarning, convex_problem, kkt_conditions, solve_convex
from lookahead.system import PAPER


def test_a_peak_has_its_reference_values():
    (duals,) = solve_convex(PAPER, 8, constraints=lambda xi: [xi <= 10]).duals
    expected = [1.38359e-3, 7.20853e-4, 3.07546e-4, 6.27407e-5, 0, 0, 0, 0]
    assert_allclose(duals, expected, rtol=1e-5)
    assert not duals.flags.writeable and solve_convex(PAPER, 2).duals == ()


@pytest.mark.parametrize("solver", ["SCS", "Clarabel"])
@pytest.mark.parametrize(
    ("constraint", "sign"), [(lambda xi: xi[-1] >= 0.05, 1), (lambda xi: xi[-1] == 0.05, -1)]
)
def test_a_constraint_on_a_slot_of_little_weight(constraint, sign, solver):
    solution = solve_convex(PAPER, 60, solver, constraints=constraint)
    assert_allclose([sign * solution.duals[0], solution.lam], [6.77575e-12, 6.31589e-12], rtol=1e-5)


@pytest.mark.parametrize("window", [0, 4])
def test_a_constraint_that_repeats_the_papers_is_priced_once(window):
    def constraints(xi):
        return [cp.sum(xi) == 100, cp.sum(xi) <= 100, xi >= 0, xi[2] == 0]

    system = replace(PAPER, window=window)
    solution = solve_convex(system, 14, constraints=constraints)
    equal, at_most, signs, silence = solution.duals
    lam, mu = solution.lam + equal + at_most, solution.mu + signs - silence * np.eye(14)[2]
    assert kkt_conditions(system, solution.xi, lam, mu).relative_stationarity.max() < 1e-9
    assert (solution.lam > 0) == (window == 0) and silence > 0


def test_a_cone_has_its_multipliers_in_one_row():
    with pytest.warns(LookaheadWarning):
        cone, norm = (
            solve_convex(PAPER, 5, constraints=limit).duals[0]
            for limit in (lambda xi: cp.SOC(cp.Constant(20), xi), lambda xi: cp.norm(xi) <= 20)
        )
    assert cone.shape == (6,) and cone[0] == pytest.approx(norm, rel=1e-6)


def stated_duals(constraints, n=6):
    problem = convex_problem(PAPER, n, constraints=constraints)
    problem.solve("SCS", eps=1e-11)
    return [constraint.dual_value for constraint in problem.constraints[2:]]


def test_shapes_and_signs_are_those_of_cvxpy():
    def constraints(xi):
        table = cp.reshape(xi, (2, 3), order="C") <= np.array([[12, 20, 9], [20, 8.5, 20]])
        return [table, 2 * xi[1] == 20, xi[3] - xi[5] == -1, xi[5] >= 0.1]

    found = solve_convex(PAPER, 6, constraints=constraints).duals
    for ours, theirs in zip(found, stated_duals(constraints), strict=True):
        assert ours.shape == np.shape(theirs)
        assert_allclose(ours, theirs, atol=1e-8)


def test_a_model_that_is_not_refined_has_the_solvers_own():
    def constraints(xi):
        return [cp.norm(xi) <= 15, xi[0] <= 6]

    with pytest.warns(LookaheadWarning):
        found = solve_convex(PAPER, 6, constraints=constraints).duals
    assert min(found) > 1e-4
    assert_allclose(found, stated_duals(constraints), rtol=1e-5)


def test_a_matrix_constraint_that_is_not_affine_keeps_its_layout():
    def constraints(xi):
        return [cp.abs(cp.reshape(xi, (2, 3), order="F")) <= np.array([[12, 20, 7], [9, 8, 20]])]

    with pytest.warns(LookaheadWarning):
        found = solve_convex(PAPER, 6, constraints=constraints).duals
    assert np.count_nonzero(found[0] > 1e-5) == 4
    assert_allclose(found, stated_duals(constraints), atol=1e-8)
