"""`rate=` and `constraints=`, against closed forms and against the other method."""

import math
from dataclasses import replace

import cvxpy as cp
import mpmath as mp
import numpy as np
import oracle
import pytest
from flint import arb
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
from lookahead._support.precision import working_precision
from lookahead.paper.rates import smooth_curve
from lookahead.system import PAPER

# Each rate in CVXPY's atoms, and again in mpmath.
RATES = {
    "power": (lambda s: cp.power(s, 0.75), lambda s: s**0.75),
    "fading": (
        lambda s: np.array([0.25, 0.75]) @ cp.log1p(cp.vstack([s / 3, 2 * s])),
        lambda s: mp.log1p(s / 3) / 4 + 3 * mp.log1p(2 * s) / 4,
    ),
    "saturating": (lambda s: 1 - cp.exp(-s / 10), lambda s: 1 - mp.exp(-s / 10)),
    "ratio": (lambda s: 1 - cp.inv_pos(1 + s), lambda s: s / (1 + s)),
    "shifted": (lambda s: cp.log(2 + s) - np.log(2), lambda s: mp.log1p(s / 2)),
    "nested": (lambda s: cp.log1p(s + cp.sqrt(s)), lambda s: mp.log1p(s + mp.sqrt(s))),
    "parabola": (lambda s: s - cp.square(s) / 128, lambda s: s - s * s / 128),
    "rel_entr": (lambda s: -cp.rel_entr(s, 1 + s), lambda s: s * mp.log1p(1 / s)),
    "entr": (lambda s: cp.entr(s / 256), lambda s: -s / 256 * mp.log(s / 256)),
    "logistic": (
        lambda s: np.log(2) - cp.logistic(-s / 8),
        lambda s: mp.log(2) - mp.log1p(mp.exp(-s / 8)),
    ),
}


def assert_within_error(solution, truth, battery=100):
    assert solution.refined and solution.error.max() <= 1e-9 * battery
    assert np.all(np.abs(solution.xi - truth) <= solution.error)
    left = battery - np.cumsum(truth)
    assert np.all(np.abs(solution.remaining - left) <= solution.remaining_error + 1e-14 * battery)


@pytest.mark.parametrize("name", RATES)
def test_a_rate_on_balls_has_the_value_and_derivatives_of_its_formula(name):
    rate, formula = RATES[name]
    with working_precision(200), mp.workdps(60):
        curve, x = smooth_curve(rate, 50), arb(3)
        for order, ball in enumerate([curve.value(x), curve.slope(x), curve.second_derivative(x)]):
            assert abs(ball - arb(str(mp.diff(formula, 3, order)))) < 1e-40


@pytest.mark.parametrize("w", [0, 4])
@pytest.mark.parametrize("name", RATES)
def test_the_two_routes_agree_on_each_rate(name, w):
    system, rate = replace(PAPER, window=w), RATES[name][0]
    kkt, convex = solve_kkt(system, 8, rate=rate), solve_convex(system, 8, "Clarabel", rate=rate)
    assert_within_error(convex, kkt.xi)
    values = [convex.throughput, objective(system, kkt.xi, rate=rate)]
    assert_allclose(values, kkt.throughput, rtol=1e-7 if w == 0 else 1e-13)
    assert_allclose(convex.raw_throughput, kkt.throughput, rtol=1e-6)
    found = kkt_conditions(system, convex.xi, convex.lam, convex.mu, rate=rate)
    assert found.relative_stationarity.max() < 1e-12


@pytest.mark.parametrize("system", [PAPER, system_of(0.9, 1e5, 1), system_of(0.3, 50, 0)])
def test_the_square_root_rate_has_its_closed_form(system):
    best = solve_kkt(system, rate=cp.sqrt)
    with mp.workdps(40):
        xi, throughput = oracle.square_root_optimum(system, best.xi.size)
    assert_allclose(best.xi, np.array(xi, dtype=float), rtol=1e-12)
    assert best.throughput == pytest.approx(float(throughput), rel=1e-13)
    assert best.remaining[-1] < 1e-16 / system.gamma <= best.remaining[-2]


@pytest.mark.parametrize(("w", "n"), [(4, None), (4, 300), (0, None), (0, 20), (math.inf, 3)])
def test_the_papers_rate_written_out_gives_the_papers_answer(w, n):
    system = replace(PAPER, window=w)
    ours = solve_kkt(system, n, rate=lambda snr: cp.log1p(snr) / (2 * math.log(2)))
    theirs = solve_kkt(system, n)
    assert_allclose([ours.xi, ours.remaining], [theirs.xi, theirs.remaining], rtol=1e-11)
    assert ours.throughput == pytest.approx(theirs.throughput, rel=1e-13)


def test_a_long_sequence_with_another_rate_is_refined_in_every_entry():
    solution = solve_convex(PAPER, 100, "Clarabel", rate=cp.sqrt)
    assert_within_error(solution, solve_kkt(PAPER, 100, rate=cp.sqrt).xi)


@pytest.mark.parametrize(
    ("system", "rate"), [(PAPER, None), (system_of(0.5, 200, 2), None), (PAPER, cp.sqrt)]
)
def test_a_peak_limit_clips_the_first_spends_and_leaves_a_smaller_problem(system, rate):
    """Once the limit stops binding, what is left is the paper's problem for the battery left."""
    for clipped in range(10):
        rest = replace(system, battery=100 - 10 * clipped)
        tail = solve_kkt(rest, 100 - clipped, rate=rate).xi
        if tail[0] <= 10:
            break
    solution = solve_convex(system, 100, "Clarabel", rate=rate, constraints=lambda xi: [xi <= 10])
    assert clipped > 0
    assert_within_error(solution, np.append([10.0] * clipped, tail))


def test_a_smaller_budget_without_a_window_is_a_smaller_battery():
    system = replace(PAPER, window=0)
    solution = solve_convex(system, 30, constraints=lambda xi: [cp.sum(xi) <= 50])
    assert_within_error(solution, solve_kkt(replace(system, battery=50), 30).xi)
    assert solution.lam == 0


def test_a_smaller_budget_prices_every_spend_alike():
    solution = solve_convex(PAPER, 100, "Clarabel", constraints=lambda xi: [cp.sum(xi) <= 50])
    gradient, used = kkt_conditions(PAPER, solution.xi).stationarity, solution.xi > 0
    assert solution.xi.sum() == pytest.approx(50, abs=1e-12) and 3 < used.sum() < 20
    assert_allclose(gradient + solution.mu, gradient[0], rtol=1e-12)
    assert not solution.mu[used].any() and solution.mu[~used].min() > 0


AFFINE = {
    "twice": lambda xi: [xi <= 5, xi <= 5, cp.sum(xi) <= 40],
    "floor": lambda xi: xi >= 8,
    "all spent": lambda xi: [cp.sum(xi) == 100],
    "silent slot": lambda xi: [xi[2] == 0],
    "rising": lambda xi: [cp.diff(xi) >= 0],
    "dense": lambda xi: [np.linspace(2, 0.5, 10) @ xi <= 40],
    "matrix": lambda xi: [cp.reshape(xi, (2, 5), order="C") <= np.arange(1, 11).reshape(2, 5)],
    "no limit": lambda xi: [xi <= np.append(9, [np.inf] * 9)],
}


@pytest.mark.parametrize("rate", [None, cp.sqrt])
@pytest.mark.parametrize("name", AFFINE)
def test_refinement_honours_affine_constraints(name, rate):
    solution = solve_convex(PAPER, 10, "Clarabel", rate=rate, constraints=AFFINE[name])
    problem = convex_problem(PAPER, 10, rate=rate, constraints=AFFINE[name])
    assert solution.refined and solution.error.max() < 1e-10
    assert solution.throughput == pytest.approx(problem.solve("CLARABEL"), rel=1e-5)
    assert_allclose(solution.xi, problem.variables()[0].value, atol=0.02)
    problem.variables()[0].value = solution.xi
    assert max(np.max(constraint.violation()) for constraint in problem.constraints) < 1e-12


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ({"constraints": lambda xi: [cp.norm(xi) <= 15]}, "not an affine"),
        ({"constraints": lambda xi: [xi <= cp.Variable(), xi <= 9]}, "in xi alone"),
        ({"rate": lambda snr: cp.minimum(cp.log1p(snr), 2)}, "minimum"),
        ({"rate": lambda snr: 2 * snr}, "not strictly concave"),
    ],
)
def test_any_other_model_gets_the_solvers_own_answer_and_says_so(model, cause):
    with pytest.warns(LookaheadWarning, match=f"not refined, because .*{cause}"):
        solution = solve_convex(PAPER, 6, **model)
    assert not solution.refined and np.isinf(solution.error).all()
    assert_allclose(solution.xi, solution.raw_xi, atol=1e-6)
    assert solution.throughput == pytest.approx(convex_problem(PAPER, 6, **model).solve(), rel=1e-6)


@pytest.mark.parametrize(
    ("rate", "cause"),
    [
        (cp.square, "concave"),
        (lambda snr: snr / (1 + snr), "inv_pos"),
        (lambda snr: -snr, "increase"),
        (lambda snr: cp.log1p(snr) - snr / 20, "increase"),
        (lambda snr: 1 + cp.sqrt(snr), "0 at an SNR of 0"),
        (cp.log, "not finite"),
        (np.log1p, "CVXPY atoms"),
        (math.sqrt, "CVXPY atoms"),
        ("sqrt", "CVXPY atoms"),
        (lambda snr: cp.sum(cp.sqrt(snr)), "entry by entry"),
        (lambda snr: cp.sqrt(cp.cumsum(snr)), "entry by entry"),
    ],
)
def test_what_is_no_rate_is_refused_everywhere(rate, cause):
    for function in (convex_problem, solve_convex, solve_kkt, check_claims):
        with pytest.raises(InputError, match=cause):
            function(PAPER, 3, rate=rate)
    for function in (objective, kkt_conditions):
        with pytest.raises(InputError, match=cause):
            function(PAPER, [1, 2], rate=rate)


@pytest.mark.parametrize("function", [solve_kkt, check_claims])
def test_the_recursion_says_that_it_does_not_apply_to_a_kink(function):
    with pytest.raises(InputError, match=r"do not apply.*solve_convex"):
        function(PAPER, 3, rate=lambda snr: cp.minimum(snr, cp.sqrt(snr)))


@pytest.mark.parametrize(
    ("constraints", "cause"),
    [
        ([1], "function of xi"),
        (lambda xi: [xi[9] <= 1], "on the 3 allocations"),
        (lambda xi: [True], "not a CVXPY constraint"),
        (lambda xi: [cp.square(xi) >= 1], "not convex"),
        (lambda xi: [xi <= np.nan], "not finite"),
        (lambda xi: [xi[0] == np.inf], "not finite"),
        (lambda xi: [xi >= np.inf], "not finite"),
        (lambda xi: [xi >= 40], "no allocations meet"),
        (lambda xi: [xi == cp.Variable(3, integer=True)], "cannot take"),
    ],
)
def test_bad_constraints(constraints, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        solve_convex(PAPER, 3, constraints=constraints)
    assert str(refusal.value).count("constraints must") <= 1


def test_a_sequence_too_long_for_another_rate_is_refused():
    with pytest.raises(InputError, match="10,000 allocations"):
        solve_kkt(system_of(1e-4, 50, 100), rate=cp.sqrt)
