import itertools
import json
import math
from dataclasses import replace
from pathlib import Path

import mpmath as mp
import numpy as np
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracle import system_of

from lookahead import (
    Bernoulli,
    Discrete,
    InputError,
    SolverError,
    System,
    objective,
    solve_kkt,
)
from lookahead._support import compiling
from lookahead.paper.kkt import solver as kkt
from lookahead.system import PAPER

CASES = json.loads((Path(__file__).parent / "reference.json").read_text())["cases"]
CORNERS = list(itertools.product([1e-4, 0.999999], [1e-6, 1e9], [1, 10_000]))


@pytest.mark.parametrize("case", CASES)
def test_reference_values(case):
    system = System(Bernoulli(case["p"]), case["battery"], case["gamma"], case["window"])
    assert_allclose(solve_kkt(system).xi[:20], case["xi_star"], rtol=1e-13)
    for window, key in ((case["window"], ""), (0, "online_"), (math.inf, "offline_")):
        found = solve_kkt(replace(system, window=window)).throughput
        assert_allclose(found, case[key + "throughput"], rtol=1e-14)
    for finite in case["finite"]:
        solution = solve_kkt(system, finite["n"])
        assert_allclose(solution.xi, finite["xi"], rtol=1e-13)
        assert_allclose(solution.remaining[-1], finite["remaining"], rtol=1e-13)
        assert_allclose(solution.throughput, finite["throughput"], rtol=1e-14)
        assert_allclose(objective(system, finite["xi"]), finite["throughput"], rtol=1e-14)


@pytest.mark.parametrize(("p", "snr", "w"), CORNERS)
def test_corners_against_high_precision(p, snr, w):
    system = system_of(p, snr, w)
    solution = solve_kkt(system, 120)
    with mp.workdps(80):
        xi, remaining = oracle.maximiser(system, 120, solution.xi[-1])
        throughput = float(oracle.objective(system, xi))
    assert_allclose(solution.xi, np.array(xi, float), rtol=1e-11)
    assert_allclose(solution.remaining, np.array(remaining, float), rtol=1e-11)
    assert_allclose(solution.throughput, throughput, rtol=1e-13)


@pytest.mark.parametrize(("p", "snr", "w"), CORNERS)
def test_a_million_terms_meet_the_limit(p, snr, w):
    system = system_of(p, snr, w)
    finite, limit = solve_kkt(system, 1_000_000), solve_kkt(system)
    shared = min(limit.xi.size, 500_000)
    assert_allclose(finite.xi[:shared], limit.xi[:shared], rtol=1e-10)
    assert_allclose(limit.xi.sum(), 100, rtol=1e-12)
    assert_allclose([finite.throughput, kkt.optimal_throughput(system)], limit.throughput, 1e-12)


def test_the_tail_is_geometric_until_it_underflows_to_zero():
    xi = solve_kkt(PAPER, 10_000).xi
    with mp.workdps(40):
        p = mp.mpf(0.3)
        rho = min(mp.polyroots([1 - p, -(2 - p + p / 4), 1]))
        assert_allclose(xi[3800] / xi[300], float(rho**3500), rtol=1e-11)
    assert 1e-280 < xi[3800] < 1e-270
    assert not xi[4000:].any()


@pytest.mark.parametrize("unit", [1e-90, 1e90])
def test_the_unit_of_energy_does_not_matter(unit):
    scaled = solve_kkt(system_of(0.3, 50, 4, battery=100 * unit), 1000)
    assert_allclose(scaled.xi / unit, solve_kkt(PAPER, 1000).xi, rtol=1e-12)


@pytest.mark.parametrize(
    ("p", "snr"), [(1e-4, 1e-6), (1e-4, 2e-4), (0.3, 50), (0.01, 1e9), (0.5, 1)]
)
def test_online_closed_form(p, snr):
    system = system_of(p, snr, 0)
    with mp.workdps(60):
        p, gamma, battery, _ = oracle.exact(system)
        c, q = gamma * battery, 1 - p
        m = next(m for m in itertools.count(1) if q**m * (1 + p * (c + m)) < 1)
        xi = [float(((m + c) * p * q**j / (1 - q**m) - 1) / gamma) for j in range(m)]
    assert_allclose(solve_kkt(system).xi, xi, rtol=1e-12)
    padded = solve_kkt(system, m + 2)
    assert_allclose(padded.xi, [*xi, 0, 0], rtol=1e-12)
    assert not padded.remaining[m - 1 :].any()
    assert_allclose(solve_kkt(system, 1).xi, [100], rtol=1e-14)


def test_an_infinite_window_has_no_sequence():
    system = replace(PAPER, window=math.inf)
    assert solve_kkt(system).xi.size == 0
    assert solve_kkt(system, 2).remaining.tolist() == [100, 100]


@given(st.floats(-4, -0.01), st.floats(-6, 9), st.integers(0, 300), st.integers(1, 2000))
def test_no_feasible_move_gains(log_p, log_snr, w, n):
    system = system_of(10**log_p, 10**log_snr, w)
    solution = solve_kkt(system, n)
    assert_allclose(solution.xi.sum() + solution.remaining[-1], 100, rtol=1e-12)
    assert_allclose(objective(system, solution.xi), solution.throughput, rtol=1e-12)
    other = np.random.default_rng(n).dirichlet(np.ones(n + 1))[:n] * 100
    moved = 0.999 * solution.xi + 0.001 * other
    assert objective(system, moved) <= solution.throughput * (1 + 1e-13)


def test_interpreted_and_compiled_loops_agree(monkeypatch):
    monkeypatch.setattr(compiling, "steps_left", math.inf)
    interpreted = solve_kkt(PAPER, 5000)
    monkeypatch.setattr(compiling, "steps_left", 0)
    assert_allclose(solve_kkt(PAPER, 5000).xi, interpreted.xi, rtol=1e-14)


def test_a_search_that_fails_raises(monkeypatch):
    monkeypatch.setattr(kkt, "fastest", lambda loop, steps: lambda *arguments: math.nan)
    with pytest.raises(SolverError):
        solve_kkt(PAPER, 5)


@pytest.mark.parametrize(
    ("system", "n", "cause"),
    [
        (PAPER, 0, "n must"),
        (PAPER, 2.5, "n must"),
        (PAPER, 1_000_001, "n must"),
        (system_of(1e-5, 1, 1), 1, "p must"),
        (system_of(0.3, 2e9, 1), 1, "gamma × battery"),
        (system_of(0.3, 1, 10_001), 1, "window must"),
        (replace(PAPER, arrivals=Discrete([1], [1])), 1, "Bernoulli"),
        (0.3, 1, "System"),
    ],
)
def test_limits(system, n, cause):
    with pytest.raises(InputError, match=cause):
        solve_kkt(system, n)
