"""`bound_optimum` finds the least N, encloses the optimum, and claims only what holds."""

import math
import random
from dataclasses import replace

import cvxpy as cp
import mpmath as mp
import numpy as np
import oracle
import pytest
from oracle import system_of

from lookahead import InputError, LookaheadWarning, bound_optimum, solve_kkt
from lookahead.paper.convex import solver
from lookahead.paper.kkt import solver as kkt
from lookahead.paper.rates import has_concave_marginal_value
from lookahead.system import PAPER


def ratio(snr):
    return 1 - cp.inv_pos(1 + snr)


def assert_encloses(bounds, best):
    xi = np.pad(best.xi, (0, bounds.n))[: bounds.n]
    assert bounds.lower - 1e-14 <= best.throughput <= bounds.upper + 1e-14
    assert np.all(bounds.xi_lower <= xi) and np.all(xi <= bounds.xi_upper)


@pytest.mark.parametrize("method", ["convex", "kkt"])
@pytest.mark.parametrize(("tolerance", "n"), [(1, 1), (1e-3, 12), (1e-6, 24), (1e-9, 34)])
def test_the_papers_system(tolerance, n, method):
    bounds = bound_optimum(PAPER, tolerance, method=method)
    assert bounds.n == bounds.xi_lower.size == n
    assert bounds.lower < 1.81651372207349 < bounds.upper <= bounds.lower + tolerance
    assert_encloses(bounds, solve_kkt(PAPER))


def test_the_convex_method_needs_few_solves_and_no_recursion(monkeypatch):
    solve, sizes = solver.solve_quietly, []
    monkeypatch.setattr(kkt, "solve_kkt", None)
    monkeypatch.setattr(
        solver, "solve_quietly", lambda s, n, **how: sizes.append(n) or solve(s, n, **how)
    )
    assert bound_optimum(PAPER).n == 34 and len(sizes) <= 10


def test_n_is_the_least_across_the_range():
    draw = random.Random(0)
    for _ in range(60):
        p, snr = 10 ** draw.uniform(-2.5, -0.001), 10 ** draw.uniform(-6, 9)
        system, tolerance = (
            system_of(p, snr, draw.choice([0, 1, 3, 50])),
            10 ** draw.uniform(-11, 0),
        )
        bounds = bound_optimum(system, tolerance, method="kkt")
        assert bounds.upper - bounds.lower <= tolerance
        assert_encloses(bounds, solve_kkt(system))
        if n := bounds.n - 1:
            upper = solve_kkt(system, n, bound="upper")
            assert upper.throughput - solve_kkt(system, n).throughput > tolerance


@pytest.mark.parametrize("system", [replace(PAPER, window=0), system_of(0.01, 50, 4)])
def test_the_methods_agree_with_no_window_and_on_a_long_sequence(system):
    convex, recursion = bound_optimum(system), bound_optimum(system, method="kkt")
    assert convex.n == recursion.n
    assert_encloses(convex, solve_kkt(system))


def test_an_infinite_window_needs_no_sequence():
    bounds = bound_optimum(replace(PAPER, window=math.inf), method="kkt")
    assert bounds.n == 1 and bounds.lower == bounds.upper == pytest.approx(1.823553932)


@pytest.mark.parametrize("method", ["convex", "kkt"])
def test_the_square_root_rate_is_enclosed_around_its_closed_form(method):
    bounds = bound_optimum(PAPER, 1e-4, method=method, rate=cp.sqrt)
    with mp.workdps(30):
        xi, throughput = oracle.square_root_optimum(PAPER, bounds.n)
    assert bounds.lower < throughput < bounds.upper
    assert np.all(bounds.xi_lower < xi) and np.all(xi < bounds.xi_upper)


@pytest.mark.parametrize("method", ["convex", "kkt"])
def test_a_rate_whose_upper_problem_is_above_the_sequence_gets_no_bounds_on_it(method):
    system = system_of(0.3, 50, 4, battery=50)
    best = solve_kkt(system, rate=ratio)
    assert solve_kkt(system, 3, rate=ratio, bound="upper").xi[0] > best.xi[0] + 0.1
    bounds = bound_optimum(system, 1e-3, method=method, rate=ratio)
    assert bounds.lower < best.throughput < bounds.upper
    assert bounds.xi_lower is None and bounds.xi_upper is None


def test_the_condition_on_the_rate_has_its_closed_form():
    """For x/(1 + x), the product x·r′(x) rises up to x = 1, and is concave up to x = 2."""
    assert has_concave_marginal_value(ratio, 1.9) and not has_concave_marginal_value(ratio, 2.2)
    assert has_concave_marginal_value(ratio, 0.9, must_rise=True)
    assert not has_concave_marginal_value(ratio, 1.1, must_rise=True)
    assert has_concave_marginal_value(cp.log1p, 1e9)
    assert not has_concave_marginal_value(lambda x: cp.minimum(x, 5), 50)


@pytest.mark.parametrize(
    ("system", "arguments", "cause"),
    [
        (PAPER, {"tolerance": 0}, "must be positive"),
        (PAPER, {"tolerance": "tight"}, "must be a number"),
        (PAPER, {"tolerance": 1e-15}, "raise it to 1e-12"),
        (PAPER, {"method": "bellman"}, '"convex" or "kkt"'),
        (replace(PAPER, window=math.inf), {}, "infinite window"),
        (system_of(1e-4, 1e5, 100), {}, "up to 1,000 .* still 1.3 apart.* method kkt"),
    ],
)
def test_what_is_out_of_reach_is_refused(system, arguments, cause):
    with pytest.raises(InputError, match=cause):
        bound_optimum(system, **arguments)


def test_the_command(cli):
    assert "N = 34 is the least" in cli("solve --method convex --tolerance 1e-9").out
    found = cli("solve --method kkt --tolerance 1e-3 --json").json
    assert found["n"] == len(found["xi_upper"]) == 12 and found["lower"] < found["upper"]
    assert cli("solve --tolerance 1e-3 --json").json["method"] == "bellman"
    assert "𝒰*_2 = 1.83271467163" in cli("solve --n 2 --bound upper").out
    assert cli("solve --n 2 --bound upper --solver scs --json").json["bound"] == "upper"
    for flags in (
        "--method kkt --tolerance 1e-3 --n 3",
        "--bound middle",
        "--bound upper --miss 0.1",
    ):
        assert cli(f"solve {flags}").status == 2


def test_a_rate_with_a_kink_gets_bounds_on_the_throughput_alone():
    def peak(snr):
        return cp.log1p(cp.minimum(snr, 5)) / (2 * math.log(2))

    with pytest.warns(LookaheadWarning, match="cannot be refined"):
        bounds = bound_optimum(PAPER, 1e-4, rate=peak)
    assert bounds.lower < 1.26926706 < bounds.upper < bounds.lower + 1e-4  # 𝒯*_20
    assert bounds.xi_lower is None and bounds.xi_upper is None
