import dataclasses
import io
import math

import numpy as np
import pytest

from lookahead import Bernoulli, InputError, System, objective, solve_kkt
from lookahead.paper.conditions import kkt_conditions
from lookahead.plots import derivation
from lookahead.plots.lesson import LEAST_RESIDUAL, plot_conditions, plot_simplex
from lookahead.system import PAPER


def test_the_residuals_are_drawn_as_given_and_zeros_on_the_floor():
    raw = kkt_conditions(PAPER, [70, -1, 20], -1e-3, [0, 2e-3, 0])
    refined = kkt_conditions(PAPER, solve_kkt(PAPER, 3).xi)
    absolute, relative, others = plot_conditions(PAPER, raw, refined).figure.axes
    np.testing.assert_array_equal(absolute.lines[0].get_ydata(), abs(raw.stationarity))
    np.testing.assert_array_equal(relative.lines[0].get_ydata(), raw.relative_stationarity)
    np.testing.assert_allclose(others.lines[0].get_ydata(), [1, 1e-3, 11e-3])
    np.testing.assert_array_equal(others.lines[1].get_ydata(), [LEAST_RESIDUAL] * 3)
    assert max(relative.lines[1].get_ydata()) < 1e-14
    assert absolute.lines[0].get_marker() != absolute.lines[1].get_marker()


def test_a_point_with_no_gradient_is_drawn_within_the_axes():
    outside = kkt_conditions(PAPER, [500])
    figure = plot_conditions(PAPER, outside, outside).figure
    figure.savefig(io.BytesIO(), dpi=30)
    assert outside.primal < figure.axes[2].get_ylim()[1] < math.inf


@pytest.mark.parametrize("window", [0, 1, 4])
def test_each_contour_is_a_level_of_the_objective_and_the_optimum_is_marked(window):
    system = dataclasses.replace(PAPER, window=window)
    best = solve_kkt(system, 2)
    axes = plot_simplex(system, best).figure.axes[0]
    np.testing.assert_array_equal(axes.lines[0].get_xydata(), [best.xi])
    contours = axes.collections[1]
    assert len(contours.levels) >= 5
    for level, path in zip(contours.levels, contours.get_paths(), strict=True):
        losses = [best.throughput - objective(system, point) for point in path.vertices[::10]]
        np.testing.assert_allclose(losses, level, rtol=0.03)


def test_contours_survive_a_window_that_makes_the_objective_flat_in_floats():
    system = System(Bernoulli(0.9), 100, 0.5, 30)
    best = solve_kkt(system, 2)
    assert objective(system, [50, 50]) == objective(system, best.xi)
    innermost = plot_simplex(system, best).figure.axes[0].collections[1].get_paths()[0]
    assert innermost.contains_point(best.xi)
    assert not innermost.contains_point((30, 30))


def test_bad_input():
    with pytest.raises(InputError, match="N = 2"):
        plot_simplex(PAPER, solve_kkt(PAPER, 3))
    offline = dataclasses.replace(PAPER, window=math.inf)
    with pytest.raises(InputError, match="shorten the window"):
        plot_simplex(offline, solve_kkt(offline, 2))
    with pytest.raises(InputError, match="kkt_conditions"):
        plot_conditions(PAPER, solve_kkt(PAPER, 2), solve_kkt(PAPER, 2))


def test_a_cycle_spends_the_whole_battery():
    spends = derivation.plot_cycle(PAPER, blind=3).columns["spend"]
    assert len(spends) == 3 + PAPER.window and sum(spends) == pytest.approx(PAPER.battery)


def test_each_vessel_holds_its_spend():
    drawn = derivation.plot_water_filling(PAPER).columns
    water = np.maximum(drawn["level"][0] - np.array(drawn["floor"]), 0) * drawn["width"]
    online = solve_kkt(dataclasses.replace(PAPER, window=0), water.size)
    np.testing.assert_allclose(water, online.xi, atol=1e-12)


def test_the_approach_starts_from_the_plan_of_one_spend_and_marks_the_chosen_one():
    limit, plans = solve_kkt(PAPER), [solve_kkt(PAPER, n) for n in range(1, 9)]
    chart = derivation.plot_approach(PAPER, plans, limit, 5)
    drawn = np.array([chart.columns[name] for name in ("leftover", "excess", "gap")])
    spend = PAPER.battery / (PAPER.window + 1)
    left, excess = PAPER.battery - spend, spend - limit.xi[0]
    gap = 1 - objective(PAPER, [spend]) / limit.throughput
    np.testing.assert_allclose(drawn[:, 0], [left / PAPER.battery, excess / PAPER.battery, gap])
    assert (np.diff(drawn) < 0).all()
    for line in chart.figure.axes[0].lines[1:]:
        assert line.get_xdata()[line.get_markevery()].tolist() == [5]


def test_gain_and_cost_cross_at_the_optimum():
    best = solve_kkt(PAPER, 5)
    drawn = derivation.plot_gain_and_cost(PAPER, best).columns
    excess = np.array(drawn["cost"]) - drawn["gain"]
    assert np.interp(0, excess, drawn["xi_1"]) == pytest.approx(best.xi[0], rel=1e-2)
