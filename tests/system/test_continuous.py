import json
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import lookahead as la
from lookahead.system import rate
from lookahead.system.continuous import fine_cells

EXPONENTIAL = la.Continuous(stats.expon(scale=3))
UNIFORM = la.Continuous(stats.uniform(0, 6))


@pytest.mark.parametrize(
    ("law", "w", "tolerance", "low", "high"),
    [  # from an independent computation with equal cells
        (EXPONENTIAL, 0, 1e-6, 0.915746, 0.915751),
        (UNIFORM, 1, 1e-6, 0.990544, 0.990546),
        (EXPONENTIAL, 2, 1e-4, 0.95545, 0.95551),
        (UNIFORM, 3, 1e-3, 0.9933, 0.9938),
    ],
)
def test_the_bounds_meet_the_tolerance_and_the_reference(law, w, tolerance, low, high):
    solution = la.solve_bellman(la.System(law, 10, 1, w), tolerance)
    assert solution.upper - solution.lower <= tolerance
    assert solution.lower <= high and low <= solution.upper


@pytest.mark.parametrize("w", [0, 2])
def test_wide_bounds_hold_narrow_ones(w):
    system = la.System(la.Continuous(stats.gamma(0.3, scale=9)), 10, 5, w)
    wide, narrow = la.solve_bellman(system, 0.1), la.solve_bellman(system, 3e-4 if w else 1e-5)
    assert wide.lower <= narrow.throughput <= wide.upper


@pytest.mark.parametrize(
    ("distribution", "stored_mean"),
    [
        (stats.expon(scale=3), 3 * (1 - math.exp(-10 / 3))),
        (stats.pareto(1), 1 + math.log(10)),  # E itself has no mean
        (stats.beta(0.5, 0.5, scale=8), 4),  # the density is infinite at both ends
        (stats.triang(0.3, scale=7), 1.3 * 7 / 3),
        (stats.expon(scale=1e-7), 1e-7),
        (stats.norm(5, 1e-6), 5),
        (stats.geom(0.5, loc=-0.5), 1.5 - 0.5**10 * 1.5),
        (stats.rv_discrete(values=([0, 2.5, 40], [0.5, 0.25, 0.25])), 3.125),
    ],
)
def test_both_laws_keep_the_mean_and_enclose_the_spread(distribution, stored_mean):
    fine = fine_cells(la.Continuous(distribution), 10.0)
    cells = fine.joined(np.arange(0, fine.probabilities.size, 1 + fine.probabilities.size // 5))
    laws = cells.at_means(), fine.at_means(), cells.at_edges()
    assert [v @ c for v, c in laws] == pytest.approx([stored_mean] * 3, rel=1e-9)
    less, true, more = (np.sqrt(v) @ c for v, c in laws)
    assert less + 1e-12 >= true >= more - 1e-12


def test_a_discrete_distribution_is_its_list_of_values():
    poisson = stats.poisson(2)
    listed = la.Discrete(range(11), [*poisson.pmf(range(10)), poisson.sf(9)])
    exact = la.solve_bellman(la.System(listed, 9.5, 1, 1), 1e-8).throughput
    solution = la.solve_bellman(la.System(la.Continuous(poisson), 9.5, 1, 1))
    assert solution.lower - 1e-8 <= exact <= solution.upper + 1e-8 <= solution.lower + 1.01e-6


def test_arrivals_that_always_fill_the_battery_are_constant():
    solution = la.solve_bellman(la.System(la.Continuous(stats.uniform(20, 5)), 10, 1, 3))
    assert solution.lower == solution.upper == pytest.approx(math.log2(11) / 2)


def test_the_policy_acts_on_true_arrivals_and_earns_the_lower_bound():
    """Both policies get the same arrivals, so their difference is known far better than either."""
    system = la.System(EXPONENTIAL, 10, 1, 2)
    rough, fine = la.solve_bellman(system, 0.05), la.solve_bellman(system, 1e-4)
    spends = [rough.policy(6, [1, second]) for second in np.linspace(0.2, 0.3, 5)]
    assert np.all(np.diff(spends) > 0)
    harvest = la.sample_arrivals(system, 300_000)
    earned = [la.simulate(solution.policy, harvest) for solution in (rough, fine)]
    assert earned[0].clipped == earned[1].clipped == 0
    assert fine.lower + earned[0].throughput - earned[1].throughput >= rough.lower
    assert earned[1].throughput == pytest.approx(fine.throughput, abs=3e-3)


def test_a_tolerance_out_of_reach_is_refused_with_one_that_is_not(monkeypatch):
    monkeypatch.setattr("lookahead.bellman.bounds.MAX_VISITS", 300_000)
    system = la.System(EXPONENTIAL, 10, 1, 2)
    with pytest.raises(la.InputError, match="1e-06 is out of reach") as refusal:
        la.solve_bellman(system, 1e-6)
    offered = float(str(refusal.value).split("tolerance to ")[1].split(",")[0])
    solution = la.solve_bellman(system, offered)
    assert solution.upper - solution.lower <= offered < 1e-3


def test_with_no_tolerance_the_command_gives_what_it_can_reach(cli, monkeypatch):
    monkeypatch.setattr("lookahead.bellman.continuous.QUICK_VISITS", 300_000)
    line = "solve --arrivals exponential:3 --battery 10 --gamma 1 --window 3 --json"
    found = json.loads(cli(line).out)
    assert found["lower"] < 0.9583 < found["upper"] < found["lower"] + 5e-3
    assert found["system"]["arrivals"] == {"distribution": "expon(scale=3.0)"}


def test_simulation_sweep_and_sizing():
    system = la.System(UNIFORM, 10, 1, 0)
    simulation = la.compare_policies(system, 100_000)
    greedy, best = simulation.policies["greedy"], simulation.policies["lookahead"]
    assert greedy.exact == pytest.approx((7 * math.log(7) - 6) / (12 * math.log(2)), abs=1e-7)
    assert abs(best.throughput - best.exact) < best.high - best.low
    (row,) = la.sweep(gamma=1, battery=10, window=0, arrivals=UNIFORM).rows()
    assert (row["lower"], row["upper"]) == simulation.bounds

    battery = la.smallest_battery(system, 0.95).value
    enough, short = (
        la.solve_bellman(replace(system, battery=b), 1e-5) for b in (battery, battery - 0.01)
    )
    assert short.lower < 0.95 <= enough.upper
    assert la.smallest_battery(system, float(rate(3, 1)) + 0.01).value is None
    assert la.smallest_window(system, 0.01).value == 1  # 0.982 and 0.9905 against about 0.995


@pytest.mark.parametrize(
    ("distribution", "words"),
    [
        (stats.norm(3, 1), "can be negative"),
        (stats.poisson(2, loc=-1), "can be negative"),
        (stats.expon(scale=-1), "no distribution"),
        (stats.expon(scale=[1, 2]), "no distribution"),
        (stats.gamma, "frozen"),
        ([1, 2], "frozen"),
    ],
)
def test_bad_distributions(distribution, words):
    with pytest.raises(la.InputError, match=words):
        la.Continuous(distribution)


@pytest.mark.parametrize(
    "law", ["uniform:6:0", "uniform:3", "exponential:0", "poisson:x", "norm:1"]
)
def test_bad_laws_on_the_command_line(cli, law):
    result = cli(f"solve --arrivals {law}")
    assert result.status == 2 and "--arrivals takes" in result.err


@pytest.mark.parametrize(
    "distribution",
    [stats.poisson(2, loc=0.5), stats.rv_discrete(values=([0.5, 2.25], [0.5, 0.5]))(loc=0.1)],
)
def test_a_discrete_distribution_with_fractions_is_drawn_with_them(distribution):
    system = la.System(la.Continuous(distribution), 10, 1, 1)
    assert la.sample_arrivals(system, 100_000).mean() == pytest.approx(distribution.mean(), 0.01)
    ours = la.compare_policies(system, 100_000).policies["lookahead"]
    assert ours.throughput == pytest.approx(ours.exact, abs=0.005)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="this SciPy has no newer distributions")
@pytest.mark.parametrize(
    ("newer", "older"),
    [
        (lambda: stats.Uniform(a=0, b=6), stats.uniform(0, 6)),
        (lambda: stats.Binomial(n=8, p=0.3), stats.binom(8, 0.3)),
        (lambda: stats.exp(stats.Normal()), stats.lognorm(1)),
        (
            lambda: stats.Mixture([stats.Uniform(a=0, b=2), stats.Uniform(a=2, b=4)]),
            stats.uniform(0, 4),
        ),
    ],
)
def test_scipys_newer_distributions_are_their_older_twins(newer, older):
    ours, theirs = (la.System(la.Continuous(law), 10, 1, 0) for law in (newer(), older))
    solved = [la.solve_bellman(system, 1e-5).throughput for system in (ours, theirs)]
    assert solved[0] == pytest.approx(solved[1], abs=1e-5)
    assert la.sample_arrivals(ours, 50_000).mean() == pytest.approx(older.mean(), 0.03)
    with pytest.raises(la.InputError, match="can be negative"):
        la.Continuous(stats.Normal())
    with pytest.raises(la.InputError, match="with its parameters"):
        la.Continuous(stats.Uniform)
