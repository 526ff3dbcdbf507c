import cvxpy as cp
import mpmath as mp
import oracle
import pytest
from flint import arb, ctx
from oracle import system_of

from lookahead import check_claims, solve_kkt
from lookahead.paper.checks.enclosure import Constants, enclose_finite, enclose_limit
from lookahead.paper.kkt.any_rate import Recursion
from lookahead.system import PAPER

SYSTEMS = [PAPER, system_of(0.9, 1e5, 1), system_of(0.6, 1e-2, 30)]


def assert_inside(balls, values, width):
    with ctx.workprec(1000):
        for ball, value in zip(balls, values, strict=True):
            assert ball.contains(arb(mp.nstr(value, 110)))
            assert ball.rad() < width * ball.mid()


@pytest.mark.parametrize("system", SYSTEMS)
@pytest.mark.parametrize(("bits", "width"), [(80, 1e-2), (250, 1e-50)])
@pytest.mark.parametrize("n", [1, 30])
def test_finite_enclosures_contain_an_independent_solution(system, bits, width, n):
    with ctx.workprec(bits), mp.workdps(130):
        k = Constants(system)
        balls = enclose_finite(k, n)
        xi, remaining = oracle.maximiser(system, n, solve_kkt(system, n).xi[-1])
        assert_inside([*balls.xi, *balls.remaining], xi + remaining, width)
        assert_inside([k.short_cycles() + balls.value], [oracle.objective(system, xi)], width)


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_limit_is_enclosed_from_both_sides(system):
    with ctx.workprec(300), mp.workdps(130):
        k = Constants(system)
        balls = enclose_limit(k, 10)
        xi, remaining = oracle.maximiser(system, 400, solve_kkt(system, 400).xi[-1])
        assert_inside([*balls.xi, *balls.remaining], xi[:10] + remaining[:10], 1e-17)
        assert_inside([k.short_cycles() + balls.value], [oracle.objective(system, xi)], 1e-17)


def test_the_printed_enclosures_still_contain_the_solution():
    report = check_claims(PAPER, 3)
    with ctx.workprec(300), mp.workdps(130):
        for n, printed in ((400, None), (3, report.comparison[-1])):
            xi, remaining = oracle.maximiser(PAPER, n, solve_kkt(PAPER, n).xi[-1])
            texts = [printed.leftover_enclosure] if printed else list(report.xi_enclosures)
            texts.append((printed or report).throughput_enclosure)
            values = [*(remaining[-1:] if printed else xi[:3]), oracle.objective(PAPER, xi)]
            assert_inside(map(arb, texts), values, 1e-17)


@pytest.mark.parametrize("off", [1 - 1e-6, 1 + 1e-6])
def test_a_poor_estimate_of_the_root_widens_the_enclosure_and_does_not_move_it(monkeypatch, off):
    shoot = Recursion.shoot
    monkeypatch.setattr(Recursion, "shoot", lambda *how: ((shoot(*how)[0] * off).mid(), []))
    with ctx.workprec(200), mp.workdps(130):
        balls = enclose_finite(Constants(PAPER), 10)
        xi, remaining = oracle.maximiser(PAPER, 10, solve_kkt(PAPER, 10).xi[-1])
        assert_inside([*balls.xi, *balls.remaining], xi + remaining, 1e-3)


def test_rare_arrivals_on_a_strong_channel_are_enclosed_tightly():
    system = system_of(0.0003, 1e9, 1)
    with ctx.workprec(128):
        k = Constants(system)
        ball = k.short_cycles() + enclose_limit(k, 2).value
    assert ball.rad() < 1e-15
    assert float(ball) == pytest.approx(solve_kkt(system).throughput, rel=1e-12)


def test_the_limit_of_the_square_root_rate_contains_its_closed_form():
    with ctx.workprec(250), mp.workdps(130):
        k = Constants(PAPER, cp.sqrt)
        balls = enclose_limit(k, 5)
        xi, throughput = oracle.square_root_optimum(PAPER, 5)
        assert_inside([*balls.xi, k.short_cycles() + balls.value], [*xi, throughput], 1e-17)
