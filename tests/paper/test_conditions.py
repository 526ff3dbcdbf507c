import dataclasses
import math

import mpmath as mp
import numpy as np
import oracle
import pytest

from lookahead import Bernoulli, Discrete, InputError, System, solve_convex, solve_kkt
from lookahead.paper.conditions import kkt_conditions
from lookahead.system import PAPER

ONLINE = dataclasses.replace(PAPER, window=0)


def online_multipliers(system, n):
    """λ and μ at w = 0 in closed form."""
    p, gamma, snr = system.arrivals.p, system.gamma, system.gamma * system.battery
    q = 1 - p
    m = next((m for m in range(1, n) if q**m * (1 + p * (snr + m)) < 1), n)
    first_slope = gamma / (2 * math.log(2))
    lam = first_slope * (1 - q**m) / (m + snr)
    return lam, np.maximum(lam - p * q ** np.arange(n) * first_slope, 0)


def failing(found):
    residuals = {
        "stationarity": found.relative_stationarity.max(),
        "primal": found.primal,
        "dual": found.dual,
        "complementarity": found.complementarity,
    }
    return {name for name, value in residuals.items() if value > 1e-12}


@pytest.mark.parametrize("window", [1, 4, 30])
@pytest.mark.parametrize("plan", [[40], [5, 30, 0, 12]])
def test_the_terms_make_up_the_gradient_of_the_objective(window, plan):
    system = System(Bernoulli(0.2), 80, 1.5, window)
    found = kkt_conditions(system, plan)
    with mp.workdps(40):
        gradient = [
            float(mp.diff(lambda *xi: oracle.objective(system, xi), plan, order.tolist()))
            for order in np.eye(len(plan), dtype=int)
        ]
    np.testing.assert_allclose(found.stationarity, gradient, rtol=1e-12)
    np.testing.assert_allclose(found.weight * (found.gain - found.cost), gradient, rtol=1e-12)
    np.testing.assert_allclose(found.gain, 1.5 / (2 * math.log(2) * (1 + 1.5 * np.array(plan))))


@pytest.mark.parametrize(
    ("p", "snr", "w", "n"),
    [
        (0.3, 50, 4, 1),
        (0.3, 50, 4, 200),
        (0.02, 1e-2, 30, 50),
        (0.9, 1e5, 1, 2000),
        (0.5, 9, 9999, 9),
    ],
)
def test_the_optimum_meets_every_condition_even_where_the_weights_underflow(p, snr, w, n):
    system = oracle.system_of(p, snr, w)
    found = kkt_conditions(system, solve_kkt(system, n).xi)
    assert found.relative_stationarity.max() < 1e-14 * (1 + snr)
    assert found.primal < 1e-14 * system.battery
    assert found.dual == found.complementarity == 0


@pytest.mark.parametrize(
    ("system", "n"), [(ONLINE, 12), (ONLINE, 3), (System(Bernoulli(0.6), 0.02, 700, 0), 8)]
)
@pytest.mark.parametrize("solver", ["SCS", "Clarabel"])
def test_cvxpy_gives_the_online_multipliers_in_bits_per_slot_per_unit_of_energy(system, n, solver):
    lam, mu = online_multipliers(system, n)
    assert not failing(kkt_conditions(system, solve_kkt(system, n).xi, lam, mu))
    answer = solve_convex(system, n, solver)
    assert answer.raw_lam == pytest.approx(lam, rel=1e-3)
    np.testing.assert_allclose(answer.raw_mu, mu, atol=1e-3 * lam)
    raw = kkt_conditions(system, answer.raw_xi, answer.raw_lam, answer.raw_mu)
    assert raw.relative_stationarity.max() < 1e-3


def test_a_shifted_spend_fails_stationarity_alone():
    xi = solve_kkt(PAPER, 5).xi + np.array([0, 0, 1e-6, 0, 0])
    found = kkt_conditions(PAPER, xi)
    assert failing(found) == {"stationarity"}
    assert found.stationarity[2] < 0


def test_the_online_optimum_fails_stationarity_without_its_multipliers():
    found = kkt_conditions(ONLINE, solve_kkt(ONLINE, 12).xi)
    assert failing(found) == {"stationarity"}
    assert (found.cost == 0).all()
    assert (found.relative_stationarity == 1).all()


def test_an_overspent_battery_or_a_negative_spend_fails_primal_feasibility():
    assert kkt_conditions(PAPER, [60, 41]).primal == 1
    assert kkt_conditions(PAPER, [60, -0.25]).primal == 0.25


def test_a_skipped_slot_is_stationary_only_with_a_negative_multiplier():
    xi = [*solve_kkt(PAPER, 2).xi, 0]
    mu = -kkt_conditions(PAPER, xi).stationarity
    found = kkt_conditions(PAPER, xi, mu=mu)
    assert failing(found) == {"dual"}
    assert found.dual == -mu[2]


def test_an_emptied_battery_is_stationary_only_with_a_negative_price():
    lam = kkt_conditions(PAPER, [100]).stationarity[0]
    found = kkt_conditions(PAPER, [100], lam)
    assert failing(found) == {"dual"}
    assert found.dual == -lam


@pytest.mark.parametrize("spend", [10, 30])
def test_a_price_on_a_slack_constraint_fails_complementarity_alone(spend):
    slope = kkt_conditions(PAPER, [spend]).stationarity[0]
    found = kkt_conditions(PAPER, [spend], max(slope, 0), [max(-slope, 0)])
    assert failing(found) == {"complementarity"}
    assert found.complementarity == pytest.approx(slope * 90 if spend == 10 else -slope * 30)


def test_only_the_relative_residual_sees_a_row_of_tiny_weight():
    system = oracle.system_of(0.9, 1e5, 400)
    xi = solve_kkt(system, 400).xi.copy()
    xi[-1] *= 2
    found = kkt_conditions(system, xi)
    assert not found.stationarity.any()
    assert found.relative_stationarity[-1] > 0.3
    assert kkt_conditions(system, xi, lam=1e-9).relative_stationarity.min() == 1


def test_rows_outside_the_domain_of_the_logarithm_have_no_gradient():
    found = kkt_conditions(PAPER, [10, -2, 10])
    assert np.isinf(found.stationarity).tolist() == [False, True, False]
    assert found.relative_stationarity[1] == 1
    assert np.isinf(kkt_conditions(PAPER, [10, 200]).stationarity).all()


def test_the_result_is_frozen_and_readable_and_leaves_its_arguments_alone():
    xi = np.array([60.0, 41.0])
    found = kkt_conditions(PAPER, xi)
    assert "n=2" in repr(found) and "primal=1.0e+00" in repr(found)
    assert xi.flags.writeable and not found.gain.flags.writeable
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.primal = 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"system": "paper"}, "expected System"),
        ({"system": dataclasses.replace(PAPER, window=math.inf)}, "finite"),
        ({"system": dataclasses.replace(PAPER, arrivals=Discrete([1], [1]))}, "Bernoulli"),
        ({"xi": []}, "one or more"),
        ({"xi": 3}, "one or more"),
        ({"xi": [[1, 2]]}, "one or more"),
        ({"xi": ["a"]}, "real numbers"),
        ({"xi": [1j]}, "real numbers"),
        ({"xi": [math.nan]}, "entry of xi"),
        ({"lam": math.inf}, "lam"),
        ({"lam": None}, "lam"),
        ({"mu": [0]}, "one for each"),
        ({"mu": [0, -math.inf]}, "entry of mu"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(InputError, match=message):
        kkt_conditions(**{"system": PAPER, "xi": [1, 2], **change})
