"""Forecasts in comparisons, searches and sweeps, and the gap to offline."""

import math
from dataclasses import replace

import mpmath as mp
import numpy as np
import oracle
import pytest

import lookahead as la
from lookahead.system import PAPER

TWO_GAINS = la.Discrete([0.2, 1.8], [0.5, 0.5])


def test_the_even_spread_comes_very_near_the_optimum():
    found = la.compare_policies(PAPER, 200_000).policies
    assert found["even-spread"].exact == pytest.approx(1.816509, abs=1e-6)
    assert found["even-spread"].gap == pytest.approx(found["lookahead"].gap, abs=2e-5)


def test_the_papers_policy_is_worse_than_no_window_with_many_false_alarms():
    found = la.compare_policies(replace(PAPER, forecast=la.Forecast(0, 0.15)), 400_000).policies
    trusting = found["trusting"]
    assert trusting.gap_low < found["offline"].exact - 1.517 < trusting.gap_high
    assert found["lookahead"].gap_high < found["maximin"].gap_low < trusting.gap_low
    assert found["even-spread"].exact is None


def test_paired_intervals_are_narrow_and_hold_the_true_gap():
    system, covered = replace(PAPER, window=8), 0
    truth = la.sweep(window=8).gap[0]
    for seed in range(20):
        best = la.compare_policies(system, 30_000, seed).policies["lookahead"]
        assert best.gap_high - best.gap_low < (best.high - best.low) / 20
        covered += best.gap_low <= truth <= best.gap_high
    assert covered >= 17


def test_your_own_policies_see_what_the_system_shows():
    system = replace(PAPER, fading=TWO_GAINS, gain_window=1, forecast=la.Forecast(miss=1))
    seen = []

    def all_at_once(level, ahead, gain, gains_ahead):
        seen.append((gain, *gains_ahead, ahead.any()))
        return level

    own = {"mine": all_at_once, "ours": la.greedy_policy(100, 0.5)}
    found = la.compare_policies(system, 2000, policies=own).policies
    assert found["mine"].gap == found["ours"].gap == found["greedy"].gap
    gains, next_gains, announced = zip(*seen, strict=True)
    assert gains[1:] == next_gains[:-1] and not any(announced)


@pytest.mark.parametrize(
    ("policies", "cause"),
    [
        ([la.greedy_policy(100, 0.5)], "a dictionary"),
        ({"greedy": la.greedy_policy(100, 0.5)}, "cannot name"),
        ({"mine": la.greedy_policy(50, 0.5)}, "system's battery"),
        ({"mine": la.Policy(lambda level, ahead: 0, 100, 0.5, 5)}, "sees further"),
        ({"mine": 3}, "must be a function"),
    ],
)
def test_bad_policies(policies, cause):
    with pytest.raises(la.InputError, match=cause):
        la.compare_policies(PAPER, 2000, policies=policies)


def test_the_gap_has_its_reference_values_one_by_one_and_compiled(monkeypatch):
    for compiled_from in (2000, 1):
        monkeypatch.setattr("lookahead.studies.sweep.COMPILED_FROM", compiled_from)
        gaps = la.sweep(window=[4, 20, 80, math.inf]).gap
        np.testing.assert_allclose(gaps, [7.0402098e-3, 1.5193296e-6, 2.0522815e-17, 0], rtol=1e-7)


def exact_gap(system):
    """The plain subtraction, in enough digits."""
    p, gamma, battery, w = oracle.exact(system)
    n = int(100 / -math.log10(1 - p))
    lengths = range(1, w + 2 * n)
    offline = mp.fsum(
        p**2 * (1 - p) ** (k - 1) * k * mp.log1p(gamma * battery / k) for k in lengths
    )
    offline /= 2 * mp.log(2)
    if w == 0:  # at so low an SNR, all is spent at once
        return offline - p * mp.log1p(gamma * battery) / (2 * mp.log(2))
    xi, _ = oracle.maximiser(system, n // 2, la.solve_kkt(system, n // 2).xi[-1])
    return offline - oracle.objective(system, xi)


@pytest.mark.parametrize(
    ("p", "snr", "w"),
    [(0.6, 1e-6, 1), (0.6, 1e-6, 100), (0.6, 1e9, 100), (0.999999, 1e-6, 0), (0.999999, 1e-6, 10)],
)
def test_the_gap_has_six_digits_where_floats_cancel(p, snr, w):
    system = oracle.system_of(p, snr, w)
    with mp.workdps(150):
        expected = float(exact_gap(system))
    assert la.sweep(p, system.gamma, 100, w).gap[0] == pytest.approx(expected, rel=1e-7, abs=0)


def test_a_gap_that_another_rate_cannot_give_is_blank():
    import cvxpy as cp

    found = la.sweep(0.6, window=[1, 60], rate=cp.sqrt)
    assert found.gap[0] == found.offline[0] - found.throughput[0] and math.isnan(found.gap[1])


def test_each_error_that_is_swept_is_a_column(cli, tmp_path):
    out = tmp_path / "errors.csv"
    result = cli("sweep --miss 0:0.2:2 --false-alarm 0,0.05 --json --out", out)
    rows = result.json["rows"]
    assert [(row["miss"], row["false_alarm"]) for row in rows[2:]] == [(0.2, 0), (0.2, 0.05)]
    expected = [1.8165137, 1.7243643, 1.7480728, 1.6682494]
    assert [row["throughput"] for row in rows] == pytest.approx(expected, abs=1e-6)
    assert [row["offline"] - row["gap"] for row in rows] == pytest.approx(expected, abs=1e-6)
    assert out.read_text().splitlines()[0].endswith(",gap,miss,false_alarm,offline_error")
    assert "miss" not in la.sweep().COLUMNS


def test_no_forecast_earns_more_than_offline():
    found = la.sweep(0.9, window=8, miss=1e-7)
    assert found.throughput[0] <= found.offline[0]


def test_a_steady_channel_can_stand_beside_gains_in_sight():
    found = la.sweep(fading=[None, TWO_GAINS], gain_window=[0, 1])
    expected = [1.8165137, 1.8165137, 1.5580698, 1.5597023]
    assert found.throughput == pytest.approx(expected, abs=1e-6)
    assert "add fading" in la.sweep(gain_window=1).error[0]


def test_the_window_for_a_forecast_is_the_first_that_is_near_enough():
    system = replace(PAPER, forecast=la.Forecast(0.05))
    shares = la.sweep(window=range(5), miss=0.05).gap / 1.823553932
    assert la.smallest_window(system, 0.02).value == np.argmax(shares <= 0.02) > 0
    out_of_reach = la.smallest_window(replace(PAPER, forecast=la.Forecast(0.3, 0.3)), 0.005)
    assert out_of_reach.value is None and "Offline knows the true arrivals" in out_of_reach.message


def test_the_flags(cli):
    solved = cli("solve --miss 0.2 --false-alarm 0.05 --json").json
    assert solved["throughput"] == pytest.approx(1.6682494, abs=1e-6)
    assert solved["system"]["forecast"]["miss"] == 0.2
    assert "trusting" in cli("simulate --slots 5000 --miss 0.1").out
    battery = cli("size --miss 0.2 --throughput 1.748 --json").json["value"]
    assert battery == pytest.approx(100, rel=2e-3)
    for line in ("solve --miss 0.1 --method kkt", "size none.csv --miss 0.1", "solve --miss x"):
        result = cli(line)
        assert result.status == 2 and "--miss" in result.err
