"""A gain that fades and is known at the start of each slot."""

import math
import runpy
from dataclasses import replace
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from scipy import integrate, optimize, special, stats
from threadpoolctl import threadpool_info, threadpool_limits

import lookahead as la
from lookahead.bellman import correction
from lookahead.bellman.gains import finite_gains
from lookahead.system import PAPER

TWO, ON_OFF = la.Discrete([0.2, 1.8], [0.5, 0.5]), la.Discrete([0, 2], [0.5, 0.5])
RAYLEIGH = la.Continuous(stats.expon())
FOUR = la.System(la.Discrete([0, 2, 5, 10], [0.4, 0.3, 0.2, 0.1]), 10, 1, 1)
CHAIN = la.System(la.Markov([0, 6], [[0.9, 0.1], [0.2, 0.8]]), 10, 1, 1)
UNIFORM = la.System(la.Continuous(stats.uniform(0, 6)), 10, 1, 1)


@pytest.mark.parametrize(
    ("system", "fading", "window", "truth"),
    [
        (PAPER, TWO, 0, 1.3175423),
        (PAPER, TWO, 1, 1.5073467),
        (PAPER, TWO, 4, 1.5580698),
        (PAPER, RAYLEIGH, 0, 1.323219),
        (PAPER, RAYLEIGH, 1, 1.510082),
        (PAPER, RAYLEIGH, 4, 1.561309),
        (FOUR, TWO, 0, 0.7320127),
        (FOUR, TWO, 1, 0.7858360),
    ],
)
def test_the_bounds_hold_an_independent_computation(system, fading, window, truth):
    found = la.solve_bellman(replace(system, window=window, fading=fading))
    good_to, gap = (1e-6, 1e-4) if fading is RAYLEIGH else (1e-7, 1e-6)
    assert found.lower - good_to <= truth <= found.upper + good_to
    assert found.upper - found.lower <= gap


@pytest.mark.parametrize("system", [PAPER, FOUR, CHAIN, UNIFORM])
def test_a_steady_gain_is_no_fading(system):
    plain = la.solve_bellman(system, 1e-5)
    for gain in (1, 4):
        steady = replace(system, gamma=system.gamma / gain, fading=la.Discrete([gain], [1]))
        found = la.solve_bellman(steady, 1e-5)
        assert (found.lower, found.upper) == (plain.lower, plain.upper)


@pytest.mark.parametrize(("p", "window"), [(0.3, 2), (0.3, 1000), (0.002, 300), (0.95, 7)])
def test_rows_by_distance_agree_with_the_kkt_route(p, window):
    system = la.System(la.Bernoulli(p), 100, 0.5, window)
    found = la.solve_bellman(system)
    assert found.lower <= la.solve_kkt(system).throughput <= found.upper <= found.lower + 1e-6


def test_rows_by_distance_agree_with_a_row_for_each_window():
    """A third value that is next to the first makes the solver list every window."""
    nearly = la.Discrete([0, 1e-12, 100], [0.35, 0.35, 0.3])
    system = replace(PAPER, window=3, fading=ON_OFF)
    by_distance, listed = map(la.solve_bellman, (system, replace(system, arrivals=nearly)))
    assert by_distance.policy.rule.is_by_distance and not listed.policy.rule.is_by_distance
    assert max(by_distance.lower, listed.lower) <= min(by_distance.upper, listed.upper)


@pytest.mark.parametrize(
    "distribution", [stats.expon(), stats.gamma(0.3), stats.uniform(0.5, 1), stats.pareto(1.5)]
)
def test_a_battery_that_every_slot_fills_earns_the_mean_rate(distribution):
    system = la.System(la.Discrete([10], [1]), 10, 1, 0, la.Continuous(distribution))
    truth, _ = integrate.quad(lambda u: math.log2(1 + 10 * distribution.ppf(u)) / 2, 0, 1)
    for tolerance in (1e-2, 1e-4, 2e-6):
        found = la.solve_bellman(system, tolerance)
        assert found.lower <= truth <= found.upper <= found.lower + tolerance


def test_a_large_battery_comes_near_water_filling_and_sizing_knows_that_ceiling():
    cutoff = optimize.brentq(lambda g: math.exp(-g) / g - special.exp1(g) - 1, 0.01, 5)
    ceiling = special.exp1(cutoff) / (2 * math.log(2))
    system = la.System(la.Discrete([1], [1]), 300, 1, 0, RAYLEIGH)
    assert ceiling - 2e-4 < la.solve_bellman(system).lower < ceiling
    # A steady channel would earn at most 0.5.
    found = la.smallest_battery(system, 0.505)
    earned = (la.solve_bellman(replace(system, battery=b * found.value)) for b in (0.98, 1))
    assert next(earned).upper < 0.505 < next(earned).upper
    told = la.smallest_battery(system, 0.52).message.rpartition("earns ")[2]
    assert float(told.rstrip(".")) == pytest.approx(ceiling, abs=1e-6)


@pytest.mark.parametrize(
    "system",
    [
        replace(PAPER, fading=RAYLEIGH),
        replace(FOUR, fading=ON_OFF),
        replace(CHAIN, window=0, fading=TWO),
        replace(UNIFORM, fading=TWO),
    ],
)
def test_the_policy_earns_its_bounds_between_the_baselines_and_offline(system):
    found = la.compare_policies(system, 400_000)
    ours, offline, *blind = found.policies.values()
    assert abs(ours.throughput - ours.exact) < 1.5 * (ours.high - ours.throughput)
    assert max(other.throughput for other in blind) + 0.01 < ours.throughput < offline.throughput


@pytest.mark.parametrize("fading", [ON_OFF, la.Discrete([0.01, 0.7, 3], [0.3, 0.5, 0.2])])
def test_the_policy_earns_the_lower_bound_over_every_cycle(fading):
    """Its exact throughput at w = 2, from all sequences of gains until the next arrival."""
    p, pairs = 0.9, list(zip(fading.values, fading.probabilities, strict=True))
    found = la.solve_bellman(la.System(la.Bernoulli(p), 10, 1, 2, fading))

    def bits_in_cycle(level, slots):
        ahead = [10 * (slots == 1), 10 * (slots == 2)]
        total = 0.0
        for gain, probability in pairs:
            spend = found.policy(level, ahead, gain=gain)
            later = bits_in_cycle(level - spend, slots - 1) if slots > 1 else 0
            total += probability * (math.log2(1 + gain * spend) / 2 + later)
        return total

    longest = 12 if len(pairs) == 2 else 8
    cycles = [bits_in_cycle(10, slots) for slots in range(1, longest + 1)]
    # A longer cycle earns about as much as the longest that is listed.
    probabilities = np.append(p * (1 - p) ** np.arange(longest - 1), (1 - p) ** (longest - 1))
    assert found.lower - 1e-8 <= p * probabilities @ cycles <= found.upper


def test_the_policy_acts_on_the_true_gain_and_needs_it():
    policy = la.optimal_policy(replace(PAPER, fading=RAYLEIGH))
    allocations = [policy(50, [0] * 4, gain=gain) for gain in (0, 0.01, 0.9, 0.9001, 30)]
    assert allocations[:2] == [0, 0] and 0 < allocations[2] < allocations[3] < allocations[4]
    for call in (lambda: policy(50, [0] * 4), lambda: la.simulate(policy, [0, 100])):
        with pytest.raises(la.InputError, match="fading channel"):
            call()
    own = la.Policy(lambda level, ahead, gain: level * (gain > 1), 3, 1, 0)
    assert la.simulate(own, [0, 0], gains=[0.5, 5]).throughput == pytest.approx(2 / 2)


def test_the_window_is_sought_against_offline_and_else_against_a_long_window():
    system = replace(PAPER, fading=TWO)
    near, far = (la.smallest_window(system, within) for within in (0.05, 0.001))
    assert near.value == 1 and far.value is None
    assert (
        "every future gain" in far.message
        and "is the smallest window within 0.1% of what" in far.message
    )


def test_the_commands(cli, tmp_path):
    solved = cli("solve --fading 0.2:0.5,1.8:0.5 --json").json
    assert solved["throughput"] == pytest.approx(1.5580698, abs=1e-6)
    assert solved["system"]["fading"]["values"] == [0.2, 1.8]
    rows = cli("sweep --fading rayleigh --window 0,1,inf --json --out", tmp_path / "s.csv").json
    assert [row["throughput"] for row in rows["rows"][:2]] == pytest.approx([1.3232, 1.5101], 1e-4)
    offline = rows["rows"][2]  # it is simulated, and knows the gains as well as the arrivals
    assert offline["throughput"] > rows["rows"][1]["throughput"] + offline["offline_error"] > 1.5102
    assert cli("size --fading rayleigh --throughput 1.561 --json").json["value"] == 100
    assert "sees each slot's gain" in cli("simulate --fading poisson:2 --slots 2000").out
    for line in ("solve --fading rice", "solve --fading rayleigh --method kkt"):
        assert "--fading" in cli(line).err
    assert "not a chain" in cli("solve --fading markov:1,2:0.5,0.5:0.5,0.5").err


@pytest.mark.parametrize(
    "function", [la.solve_kkt, la.solve_convex, la.convex_problem, la.check_claims]
)
def test_the_papers_solvers_refuse_fading(function):
    with pytest.raises(la.InputError, match=r"solve_bellman.*rate="):
        function(replace(PAPER, fading=TWO), 3)


@pytest.mark.parametrize(
    ("fading", "words"),
    [
        (la.Bernoulli(0.5), "fading must be"),
        (la.Discrete([0], [1]), "above 1e-30 at times"),
        (la.Discrete([1e12], [1]), "the mean gain must be"),
        (la.Continuous(stats.pareto(0.01)), "below 1e\\+30"),
        (la.Continuous(stats.randint(1, 5000)), "past the limit of 2,000"),
    ],
)
def test_bad_gains(fading, words):
    with pytest.raises(la.InputError, match=words):
        la.solve_bellman(replace(PAPER, fading=fading))


def test_the_cells_of_a_gain_keep_its_mean_noise():
    gains = finite_gains(replace(PAPER, fading=la.Continuous(stats.uniform(1, 2))), 1e-4)
    used = gains.values > 0
    noise = np.sum(gains.probabilities[used] / gains.values[used])
    assert noise == pytest.approx(math.log(3) / 2, abs=1e-5) and 0 < gains.slack <= 1e-4


def test_the_scripts_unknown_gain_has_its_closed_form():
    script = runpy.run_path(Path(__file__).parents[2] / "scripts" / "compare_fading.py")
    snr = np.array([0.05, 1, 50])
    exact = np.exp(1 / snr) * special.exp1(1 / snr) / (2 * math.log(2))
    assert script["mean_rate"](cp.Constant(snr)).value == pytest.approx(exact, abs=5e-6)


def test_blas_has_one_thread_in_a_solve_and_its_own_number_after(monkeypatch):
    def threads():
        pools = correction._thread_pools().select(user_api="blas").info()
        return {pool["num_threads"] for pool in pools}

    seen, solve = [], np.linalg.solve
    monkeypatch.setattr(np.linalg, "solve", lambda *given: seen.append(threads()) or solve(*given))
    with threadpool_limits(2, "blas"):
        before = threadpool_info()
        la.solve_bellman(replace(FOUR, battery=300))
        assert seen and all(during == {1} for during in seen) and threadpool_info() == before


def test_the_law_of_an_amplitude_is_warned_of():
    with pytest.warns(la.LookaheadWarning, match="amplitude"):
        la.solve_bellman(replace(PAPER, fading=la.Continuous(stats.rayleigh())))


def test_a_sweep_names_its_fading(cli, tmp_path):
    figure = tmp_path / "s.svg"
    done = cli("sweep --fading rayleigh --window 0,1 --out", tmp_path / "s.csv", "--plot", figure)
    assert "fading rayleigh" in done.out and "fading rayleigh" in figure.read_text("utf-8")


def test_a_run_needs_one_gain_for_each_slot():
    policy = la.optimal_policy(PAPER)
    with pytest.raises(la.InputError, match="3 slots and gains 2"):
        la.simulate(policy, [100, 0, 0], gains=[1, 1])


HOLED = stats.rv_histogram(([2, 0, 0, 1], [0, 0.5, 1, 2, 4]), density=False)


@pytest.mark.parametrize(
    ("p", "gamma", "gain"),
    [
        (0.3, 1e-6, stats.expon()),
        (0.3, 1e-7, stats.expon()),
        (0.002, 1e-7, stats.expon()),
        (0.05, 1e-7, stats.lognorm(1)),
        (0.3, 1e-6, HOLED),
    ],
)
def test_at_a_low_snr_the_value_is_right_to_one_per_cent(p, gamma, gain):
    """There the rate is linear. A unit of energy is worth V = E max(g, q·V), as it can wait."""
    worth = optimize.brentq(
        lambda v: integrate.quad(gain.sf, (1 - p) * v, gain.isf(1e-13), limit=200)[0] - p * v, 0, 50
    )
    truth = p * gamma * 10 * worth / (2 * math.log(2))
    found = la.solve_bellman(la.System(la.Bernoulli(p), 10, gamma, 0, la.Continuous(gain)))
    assert found.lower <= truth <= found.upper * (1 + 1e-4)
    assert found.upper - found.lower <= 0.01 * found.lower


def test_a_low_snr_on_the_command_line(cli):
    done = cli("solve --p 0.3 --battery 10 --gamma 1e-6 --window 0 --fading rayleigh --json")
    assert done.json["throughput"] == pytest.approx(2.860e-6, rel=0.005) and not done.err


def test_a_rare_strong_gain_does_not_widen_the_gap_of_a_finite_law():
    rare = la.Discrete([1, 1e5], [1 - 1e-7, 1e-7])
    found = la.solve_bellman(la.System(la.Bernoulli(0.3), 10, 1e-7, 0, rare))
    assert found.upper - found.lower <= 0.01 * found.lower


def test_bounds_that_stay_far_apart_are_warned_of():
    with pytest.warns(la.LookaheadWarning, match="% apart"):
        la.solve_bellman(replace(UNIFORM, window=12))


def test_a_density_with_a_hole_reaches_the_usual_gap():
    system = la.System(la.Bernoulli(0.2), 50, 1, 2, la.Continuous(HOLED))
    found = la.solve_bellman(system, 1e-4)
    # Gauss's rule on each of the two bars of the histogram. The first is in √g, for its weak end.
    nodes, weights = np.polynomial.legendre.leggauss(60)
    long_run, weights = (nodes + 1) / 2, weights / 2
    values = [*0.5 * long_run**2, *2 + 2 * long_run]
    probabilities = [*2 / 3 * 2 * long_run * weights, *weights / 3]
    truth = la.solve_bellman(replace(system, fading=la.Discrete(values, probabilities)), 1e-5)
    assert found.lower <= truth.lower <= truth.upper <= found.upper <= found.lower + 1e-4
