"""The sensitivities, against differences of the throughput in high precision."""

import itertools
import math
from dataclasses import replace
from types import SimpleNamespace

import mpmath as mp
import oracle
import pytest
from numpy.testing import assert_allclose
from oracle import system_of

from lookahead import Discrete, Forecast, InputError, sensitivities, solve_kkt
from lookahead.system import PAPER


@pytest.mark.parametrize(
    ("w", "expected", "decibels"),
    [
        (0, [5.866428357e-3, 1.173285671, 2.321380392, 0.21475326], 1.5510),
        (4, [6.481850375e-3, 1.296370075, 2.508761750, 0.00335880284], 0.02250),
    ],
)
def test_the_reference_values(w, expected, decibels, cli):
    *found, db = cli(f"solve --window {w} --sensitivities --json").json["sensitivities"].values()
    assert_allclose(found, expected, rtol=2e-8)
    assert db == pytest.approx(decibels, rel=3e-4)


def optimum(p, snr, w):
    """Γ* for γ = 1, at mpmath's precision."""
    q = 1 - p
    if w == 0:
        m = next(m for m in itertools.count(1) if q**m * (1 + p * (snr + m)) < 1)
        level = (m + snr) * p / (1 - q**m)
        return mp.fsum(p * q**j * mp.log(level * q**j) for j in range(m)) / (2 * mp.log(2))
    near = system_of(float(p), min(float(snr), 1e9), w)
    n = solve_kkt(near).xi.size + 10
    n = min(n, int(-110 / math.log1p(-p)) + 10)
    system = SimpleNamespace(arrivals=SimpleNamespace(p=p), gamma=1, battery=snr, window=w)
    xi, _ = oracle.maximiser(system, n, solve_kkt(near, n).xi[-1] * near.gamma)
    return oracle.objective(system, xi)


CORNERS = itertools.product([0.05, 0.6, 0.999999], [1e-6, 3, 1e9], [0, 1, 3])
RARE = [(1e-4, 1e-6, 0), (1e-4, 1e9, 0), (1e-4, 1e-6, 1), (1e-4, 50, 30), (0.01, 1e4, 300)]


@pytest.mark.parametrize(
    ("p", "snr", "w"), [*CORNERS, *(pytest.param(*case, marks=pytest.mark.slow) for case in RARE)]
)
def test_across_the_range(p, snr, w):
    found = sensitivities(system_of(p, snr, w, battery=1.0))
    with mp.workdps(70):
        p, snr, step = mp.mpf(p), mp.mpf(snr), mp.mpf(10) ** -18
        here, longer = optimum(p, snr, w), optimum(p, snr, w + 1)
        by_snr = (optimum(p, snr * (1 + step), w) - here) / step
        by_p = (optimum(p * (1 + step), snr, w) - here) / (p * step)
        raised = optimum(p, snr * 10 ** (mp.mpf(found.window_db) / 10), w)
        expected = [by_snr, by_snr / snr, by_p, longer - here, 1]
        ratio = (raised - here) / (longer - here)
    numbers = [found.battery, found.gamma, found.p, found.window, float(ratio)]
    assert_allclose(numbers, [float(value) for value in expected], rtol=1e-8)


def test_the_longest_windows():
    offline = sensitivities(replace(PAPER, window=math.inf))
    long = sensitivities(replace(PAPER, window=10_000))
    assert (offline.window, offline.window_db) == (0, 0) and long == offline
    assert sensitivities(system_of(1e-4, 1e9, 10_000)).window_db > 0


@pytest.mark.parametrize(
    "change",
    [
        {"arrivals": Discrete([0, 3], [0.5, 0.5])},
        {"fading": Discrete([1, 2], [0.5, 0.5])},
        {"forecast": Forecast(miss=0.1)},
    ],
)
def test_other_models_are_refused(change):
    with pytest.raises(InputError, match="only for the paper's model"):
        sensitivities(replace(PAPER, **change))


@pytest.mark.parametrize(("p", "w"), [(0.3, 4), (0.05, 1), (0.8, 20)])
def test_the_two_limits_of_the_snr(p, w):
    high, low = (solve_kkt(system_of(p, snr, w)) for snr in (1e9, 1e-6))
    rho = min(mp.polyroots([1 - p, -(2 - p + p / w), 1]))
    assert_allclose((high.xi / (high.xi + high.remaining))[:5], p / (1 + p * w), rtol=1e-6)
    assert_allclose((low.xi / (low.xi + low.remaining))[:5], float(1 - rho), rtol=1e-6)
    assert low.throughput == pytest.approx(p * 1e-6 / (2 * math.log(2)), rel=1e-6)


def test_the_high_snr_offset_of_the_papers_system():
    offset = solve_kkt(system_of(0.3, 1e9, 4)).throughput - math.log2(1e9) / 2
    assert offset == pytest.approx(-1.08533538, abs=2e-8)
