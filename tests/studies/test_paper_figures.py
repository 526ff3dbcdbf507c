"""Sweeps over the SNR and N, the simulated offline optimum, and the figures of those."""

import math
from dataclasses import replace

import matplotlib as mpl
import matplotlib.style
import numpy as np
import pytest
from matplotlib.image import imread
from numpy.testing import assert_allclose
from scipy import stats

import lookahead as la
from lookahead.plots import plot_policy, plot_sequences, plot_sweep, plot_windows
from lookahead.plots.sequences import plot_sequences_for_a_column
from lookahead.studies import offline
from lookahead.system import PAPER

TWO_VALUES = la.Discrete([0, 100], [0.7, 0.3])  # the paper's arrivals, under another name
OFFLINE = la.solve_kkt(replace(PAPER, window=math.inf)).throughput


def test_an_snr_is_gamma_times_the_mean_of_the_capped_arrival():
    arrivals = [la.Bernoulli(0.2), la.Discrete([2, 50], [0.5, 0.5]), la.Continuous(stats.expon())]
    found = la.sweep(arrivals=arrivals, battery=10, window=0, snr_db=[0, 10])
    means = np.repeat([2, 6, 1 - math.exp(-10)], 2)
    assert_allclose(found.gamma * means, [1, 10] * 3, rtol=1e-9)
    assert found.snr_db.tolist() == [0, 10] * 3 and not any(found.error)
    assert found.throughput[1] == la.sweep(p=0.2, gamma=5, battery=10, window=0).throughput[0]


def test_a_sweep_over_n():
    found = la.sweep(window=[0, 4, 40], n=[1, 7, 0.5])
    for row in found.rows():
        if row["n"] == 0.5:
            assert "n must be a whole number" in row["error"]
            continue
        system = replace(PAPER, window=row["window"])
        assert row["throughput"] == la.solve_kkt(system, row["n"]).throughput
        assert row["gap"] == pytest.approx(OFFLINE - row["throughput"], rel=1e-6)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--snr-db 0 --gamma 1", "only one of them"),
        ("--n 3 --fading rayleigh", "paper's model"),
        ("--y gap", "add --plot"),
        ("--y loss --plot a.png", "throughput, gap or ratio"),
        ("--snr-db 900", "every point failed"),
        ("a.csv --snr-db 0", "--snr-db"),
    ],
)
def test_refusals(cli, flags, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = cli(f"sweep {flags}")
    assert done.status == 2 and cause in done.err and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("law", "value"), [(stats.expon(scale=3), 0.9620), (stats.uniform(0, 6), 0.9958)]
)
def test_the_reference_values_of_offline(law, value):
    found = la.sweep(arrivals=la.Continuous(law), gamma=1, battery=10, window=[0, math.inf])
    assert_allclose([*found.offline, found.throughput[1]], value, atol=5e-4)
    assert 0 < found.offline_error[0] == found.offline_error[1] < 5e-4
    assert np.isnan([found.lower[1], found.upper[1]]).all() and found.gap[1] == 0
    assert found.gap[0] == found.offline[0] - found.throughput[0] > 0.01


@pytest.mark.parametrize(
    "change",
    [
        {"arrivals": TWO_VALUES},
        {"arrivals": la.Markov([0, 100], [[0.7, 0.3], [0.7, 0.3]])},
        {"fading": la.Discrete([1 - 1e-7, 1 + 1e-7], [0.5, 0.5])},
    ],
)
def test_the_interval_covers_the_exact_value_in_most_runs(change, monkeypatch):
    monkeypatch.setattr(offline, "SHORTEST_RUN", 2e4)
    runs = np.array([offline.offline_optimum(replace(PAPER, **change), s) for s in range(100)])
    assert np.sum(np.abs(runs[:, 0] - OFFLINE) <= runs[:, 1]) >= 88
    assert runs[:, 1].mean() < 3.5 * runs[:, 0].std()


def test_an_exact_offline_has_no_error():
    steady = la.sweep(arrivals=la.Discrete([6], [1]), window=math.inf)
    assert (steady.offline[0], steady.offline_error[0]) == (pytest.approx(1), 0)
    assert la.sweep(window=[1, math.inf]).offline_error.tolist() == [0, 0]


def test_the_gap_is_logarithmic_against_the_snr_and_leaves_out_zero():
    found = la.sweep(window=[0, 1, 2, math.inf], snr_db=[0, 20])
    (axes,) = plot_sweep(found, y="gap").figure.axes
    assert (axes.get_xlabel(), axes.get_yscale()) == ("SNR (dB)", "log")
    assert_allclose([line.get_ydata() for line in axes.lines], found.gap.reshape(2, 4).T[:3])
    ratios = plot_sweep(found, y="ratio").columns["ratio"]
    assert_allclose(ratios, found.throughput / found.offline)
    assert plot_sweep(found, "heatmap", y="gap").figure.axes[0].images[0].norm.vmin > 0


def test_the_error_of_a_simulated_offline_is_drawn():
    found = la.sweep(arrivals=TWO_VALUES, window=[0, 1])
    (bars,) = plot_sweep(found, y="gap").figure.axes[0].collections
    ends = np.array([segment[:, 1] for segment in bars.get_segments()]).T
    assert_allclose(ends, [found.gap - found.offline_error, found.gap + found.offline_error])


@pytest.mark.parametrize("change", [{}, {"window": 0}, {"forecast": la.Forecast(false_alarm=0.05)}])
def test_a_policy_takes_an_array_of_levels(change):
    policy = la.optimal_policy(replace(PAPER, **change))
    levels, ahead = np.array([[0, 7.5], [60, 100]]), [0, 100, 0, 0][: policy.window]
    assert policy(levels, ahead).tolist() == [[policy(b, ahead) for b in row] for row in levels]
    chart = plot_policy(policy, [ahead])
    assert chart.columns["allocation_1"][120] == policy(chart.columns["level"][120], ahead)
    with pytest.raises(la.InputError, match="level must"):
        policy([1, 101], ahead)


def test_an_array_teaches_a_learning_policy_nothing():
    policy, untouched = la.maximin_policy(10, 1), la.maximin_policy(10, 1)
    assert len(set(policy([5, 5, 5], arrived=9))) == 1
    assert policy(5, arrived=1) == untouched(5, arrived=1)


@pytest.mark.parametrize("aheads", [[], [0, 0], "abc", [{"level": 1}], [[0] * 5], [[0]] * 10])
def test_bad_windows_are_refused(aheads):
    with pytest.raises(la.InputError):
        plot_policy(la.optimal_policy(PAPER), aheads)


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--window 0",
        "--window inf",
        "--window 500 --method convex --n 2",
        "--fading 0.2:0.5,1.8:0.5 --gain-window 1",
        "--arrivals markov:0,6:0.9,0.1:0.2,0.8 --window 0 --battery 10",
        "--arrivals poisson:2 --window 1 --battery 5",
    ],
)
def test_solve_draws_the_policy_of_any_system(cli, flags, tmp_path):
    done = cli(f"solve {flags} --json --plot", tmp_path / "policy.svg")
    assert done.json["files"] == [str(tmp_path / "policy.svg")]
    assert "battery level" in (tmp_path / "policy.svg").read_text("utf-8")


@pytest.mark.slow
def test_a_loose_tolerance_is_honoured(cli):
    system = "--arrivals exponential:3 --battery 10 --gamma 1 --window 1 --fading rayleigh"
    seeing = cli(f"solve {system} --gain-window 1 --tolerance 0.05 --json").json
    blind = cli(f"solve {system} --tolerance 0.001 --json").json
    assert seeing["upper"] - 0.05 < seeing["lower"] and blind["lower"] < seeing["upper"]


def sequences(*sizes):
    solutions = [la.solve_kkt(PAPER, n) for n in sizes]
    return PAPER, solutions, solutions, la.solve_kkt(PAPER)


def test_our_figures_ignore_a_users_colours_and_the_column_all_of_their_style(tmp_path):
    def images(name):
        plot_sequences_for_a_column(*sequences(2, 5)).save_figure(tmp_path / f"column{name}.png")
        with mpl.rc_context({"savefig.bbox": None, "font.size": 10}):
            plot_windows(PAPER, [1.5, 1.7], 1.8).save_figure(tmp_path / f"windows{name}.png")
        return [imread(tmp_path / f"{kind}{name}.png") for kind in ("column", "windows")]

    with mpl.style.context(["dark_background", {"savefig.bbox": "tight", "font.size": 20}]):
        styled = images("styled")
    assert all(map(np.array_equal, styled, images("plain"))) and styled[0].shape[1] == 700


def test_one_excess_gets_ticks_that_differ():
    figure = plot_sequences(*sequences(1)).figure
    low, high = figure.axes[1].get_ylim()
    assert high / low == pytest.approx(10)
