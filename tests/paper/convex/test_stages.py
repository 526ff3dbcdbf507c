"""The solution of SCS to a long sequence, against the KKT recursion and against the refined
solution.
"""

import itertools
import random
from dataclasses import replace

import cvxpy as cp
import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle import system_of

from lookahead import InputError, LookaheadWarning, solve_convex, solve_kkt
from lookahead.paper.convex import scaling, solver, subproblem
from lookahead.paper.convex.program import Unsupported
from lookahead.paper.problem import largest_n
from lookahead.system import PAPER

OFTEN = system_of(0.9, 50, 4)


def error(system, n, **model):
    """The largest error of a raw allocation, over B."""
    raw, truth = solve_convex(system, n, **model).raw_xi, solve_kkt(system, n, **model).xi
    return np.abs(raw - truth).max() / system.battery


@pytest.mark.parametrize(("p", "n"), [(0.5, 60), (0.9, 60), (0.99, 60), (0.3, 1000)])
def test_every_spend_of_a_long_plan_is_right_to_six_digits(p, n):
    system = system_of(p, 50, 4)
    solution = solve_convex(system, n)
    assert solution.stages > 1 and solution.status == "optimal"
    assert_allclose(solution.raw_xi, solve_kkt(system, n).xi, rtol=1e-6)
    assert_allclose(solution.raw_throughput, solution.throughput, rtol=1e-12)


@pytest.mark.parametrize("n", [1, 20, 50])
def test_a_short_plan_is_one_solve(n):
    assert solve_convex(PAPER, n).stages == 1


@pytest.mark.parametrize("n", [100, pytest.param(200, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("p", "snr", "w"), list(itertools.product([0.02, 0.99], [0.1, 1e5], [0, 1, 20]))
)
def test_the_corners_of_the_stated_range(p, snr, w, n):
    assert error(system_of(p, snr, w), min(n, largest_n(p))) < 1e-7


def test_random_systems_in_the_stated_range():
    chance, errors = random.Random(31), []
    for _ in range(9):
        p, snr, w = chance.uniform(0.02, 0.99), 10 ** chance.uniform(-1, 5), chance.randint(0, 20)
        errors.append(error(system_of(p, snr, w), min(chance.randint(1, 120), largest_n(p))))
    assert np.median(errors) < 1e-9 and max(errors) < 1e-7


def fading(snr):
    return np.array([0.25, 0.75]) @ cp.log1p(cp.vstack([snr / 3, 2 * snr]))


@pytest.mark.parametrize("rate", [None, fading])
def test_a_low_snr_costs_no_digits(rate):
    system = system_of(0.6, 1e-6, 1)
    solution, truth = solve_convex(system, 40, rate=rate), solve_kkt(system, 40, rate=rate)
    assert_allclose(solution.raw_xi, truth.xi, rtol=1e-6)
    assert_allclose(solution.raw_throughput, truth.throughput, rtol=1e-12)


def test_gauss_rule_gives_the_bend_of_the_logarithm():
    points, weights = np.polynomial.legendre.leggauss(scaling.GAUSS_NODES)
    s, x = (points + 1) / 2, subproblem.LOW_SNR
    with mp.workdps(30):
        assert weights / 2 @ (s * x * x / (1 + s * x)) == pytest.approx(
            float(x - mp.log1p(x)), rel=1e-13, abs=0
        )


@pytest.mark.parametrize(
    "rate", [cp.sqrt, lambda s: cp.log1p(s) + s, lambda s: cp.log1p(cp.sqrt(s))]
)
def test_only_a_sum_of_logarithms_has_its_bends_magnified(rate):
    assert subproblem.linear_part(rate).up_to == 0
    assert subproblem.linear_part(fading) == pytest.approx((0.25 / 3 + 1.5, subproblem.LOW_SNR / 2))


def test_another_rate_is_staged():
    assert error(OFTEN, 30, rate=cp.sqrt) < 1e-8


def test_no_stage_uses_the_refinement(monkeypatch):
    def fail(*_):
        raise Unsupported("it is switched off")

    monkeypatch.setattr(solver, "refine", fail)
    with pytest.warns(LookaheadWarning, match="switched off"):
        assert error(OFTEN, 40) < 1e-9


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("blind = q ** (j - 1) @", "blind = q ** (j - 1) * (1 + 0.05 * (j % 3)) @"),
        ("cp.sum(xi) <= battery", "cp.sum(xi) <= 0.99 * battery"),
        (
            "blind + observed + late",
            "blind + np.append(p * q ** (j[:-1] - 1), q ** (n - 1)) * w / 2"
            " @ r((remaining + xi) / w)",
        ),
    ],
)
def test_stages_follow_an_edit_that_is_not_the_same_problem_from_each_slot(edit_model, old, new):
    edit_model(old, new)
    solution = solve_convex(OFTEN, 40)
    assert np.abs(solution.xi - solve_kkt(OFTEN, 40).xi).max() > 0.01
    assert_allclose(solution.raw_xi, solution.xi, atol=1e-6)
    assert_allclose(solution.raw_throughput, solution.throughput, rtol=1e-11)


@pytest.mark.parametrize(
    "constraints",
    [
        lambda xi: [xi <= 2],
        lambda xi: [xi >= 0.1],
        lambda xi: [xi[-1] >= 0.05],
        lambda xi: [xi[2] == 0, xi[30] == 0],
        lambda xi: [cp.sum(xi) == 100],
    ],
)
def test_constraints_are_staged(constraints):
    solution = solve_convex(OFTEN, 40, constraints=constraints)
    assert solution.stages > 1
    assert_allclose(solution.raw_xi, solution.xi, atol=1e-5)


@pytest.mark.parametrize("constraint", [lambda xi: xi[-1] <= -1, lambda xi: 0 * xi[0] >= 1])
def test_a_constraint_that_cannot_be_met_is_found_beyond_the_first_stage(constraint):
    with pytest.raises(InputError, match="no allocations meet"):
        solve_convex(OFTEN, 40, constraints=constraint)


def test_a_model_that_cannot_be_staged_says_where_its_tail_starts():
    with pytest.warns(LookaheadWarning, match="tail past slot 9 is not resolved"):
        assert solve_convex(OFTEN, 20, constraints=lambda xi: [cp.norm(xi) <= 20]).stages == 1


def test_slots_that_an_edit_gives_no_weight_need_no_stage(edit_model):
    edit_model("blind = q ** (j - 1) @", "blind = q ** (j - 1) * (j <= 2) @")
    edit_model("[xi >= 0, cp.sum(xi) <= battery]", "[xi >= 0, xi[:2] <= 30, cp.sum(xi) <= battery]")
    assert_allclose(solve_convex(system_of(0.5, 1e5, 0), 12).raw_xi[:2], 30, rtol=1e-8)


def test_the_raw_multipliers_cover_the_spends_that_no_stage_saw():
    solution = solve_convex(replace(OFTEN, window=0), 40)
    assert_allclose(solution.raw_lam, solution.lam, rtol=1e-6)
    assert_allclose(solution.raw_mu, solution.mu, rtol=1e-6, atol=1e-9)
