"""The upper problem 𝒰_N, by both methods, against reference values and its own formula."""

import itertools
import math
import random
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle import system_of

from lookahead import InputError, convex_problem, solve_convex, solve_kkt
from lookahead.paper.problem import largest_n
from lookahead.system import PAPER

# N, 𝒰*_N and η_1 on the paper's system, from a computation with 60 digits.
REFERENCE = [
    (1, 1.840840565228, 13.63636364),
    (2, 1.832714671634, 13.72709973),
    (5, 1.821108129243, 13.89297043),
    (10, 1.816985328270, 13.98589958),
    (20, 1.816515777365, 14.00502566),
]


def papers_rate(snr):
    return cp.log1p(snr) / (2 * math.log(2))


@pytest.mark.parametrize(("n", "throughput", "first"), REFERENCE)
def test_reference_values(n, throughput, first):
    convex = solve_convex(PAPER, n, bound="upper")
    recursions = [solve_kkt(PAPER, n, rate=rate, bound="upper") for rate in (None, papers_rate)]
    for solution in (convex, *recursions):
        assert solution.throughput == pytest.approx(throughput, abs=1e-12)
        assert solution.xi[0] == pytest.approx(first, abs=1e-8)
        assert solution.xi[-1] == pytest.approx(solution.remaining[-1] / (4 + 0.7 / 0.3))
    assert convex.raw_xi[0] == pytest.approx(first, abs=1e-8)
    assert convex_problem(PAPER, n, bound="upper").solve() == pytest.approx(throughput, abs=1e-6)


@pytest.mark.parametrize("rate", [None, papers_rate, cp.sqrt])
@pytest.mark.parametrize("n", [1, 4, 9, 10, 15])
def test_with_no_window_the_methods_agree_before_and_after_the_battery_is_emptied(n, rate):
    system = replace(PAPER, window=0)
    convex, kkt = (f(system, n, rate=rate, bound="upper") for f in (solve_convex, solve_kkt))
    assert_allclose([kkt.xi, kkt.remaining], [convex.xi, convex.remaining], atol=1e-11)
    assert kkt.throughput == pytest.approx(convex.throughput, rel=1e-13)
    assert kkt.throughput >= solve_kkt(system, rate=rate).throughput - 1e-15


@pytest.mark.parametrize(
    ("p", "snr", "w"), list(itertools.product([1e-4, 0.3, 0.999999], [1e-6, 1e9], [1, 10_000]))
)
def test_the_two_problems_enclose_the_optimum_across_the_range(p, snr, w):
    system, slack = system_of(p, snr, w), 1 + 1e-11
    best = solve_kkt(system)
    for n in (1, 7, 40):
        lower, upper = solve_kkt(system, n), solve_kkt(system, n, bound="upper")
        assert lower.throughput / slack <= best.throughput <= upper.throughput * slack
        assert np.all(upper.xi / slack <= best.xi[:n]) and np.all(best.xi[:n] <= lower.xi * slack)
        assert upper.xi.sum() + upper.remaining[-1] == pytest.approx(100, rel=1e-12)


@pytest.mark.slow
def test_scs_solves_it_as_accurately_as_the_lower_problem():
    draw, errors = random.Random(38), []
    for _ in range(100):
        p, snr, w = draw.uniform(0.02, 0.99), 10 ** draw.uniform(-1, 5), draw.randint(0, 20)
        system, n = system_of(p, snr, w), min(draw.randint(1, 120), largest_n(p))
        found, truth = (f(system, n, bound="upper") for f in (solve_convex, solve_kkt))
        errors.append(np.abs(found.raw_xi - truth.xi).max() / 100)
    assert np.median(errors) < 1e-11 and max(errors) < 1e-7


def test_the_limit_is_the_same_for_both():
    assert_allclose(solve_kkt(PAPER, bound="upper").xi, solve_kkt(PAPER).xi, rtol=0)


@pytest.mark.parametrize("function", [convex_problem, solve_convex, solve_kkt])
@pytest.mark.parametrize("bound", ["Upper", None, np.ones(2)])
def test_any_other_bound_is_refused(function, bound):
    with pytest.raises(InputError, match='"lower" or "upper"'):
        function(PAPER, 3, bound=bound)
