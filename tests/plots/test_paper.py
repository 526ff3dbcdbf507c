"""Fig. 2 draws only what the solver resolved, and the figures suit an author's own page."""

import numpy as np
import pytest
from matplotlib import cycler, rc_context
from matplotlib.figure import Figure
from matplotlib.text import Text
from numpy.testing import assert_allclose
from oracle import system_of

from lookahead import InputError, solve_convex, solve_kkt, sweep
from lookahead.plots import plot_sequences, plot_sweep, plot_windows
from lookahead.plots.sequences import plot_sequences_for_a_column
from lookahead.system import PAPER

OFTEN = system_of(0.9, 50, 4)


def panels(solver):
    """For each panel: its label, and the heights of the line and of the markers."""
    convex, kkt = [solve_convex(OFTEN, 30, solver)], [solve_kkt(OFTEN, 30)]
    chart = plot_sequences(OFTEN, convex, kkt, solve_kkt(OFTEN), 30)
    for axes in chart.figure.axes:
        yield axes.get_xlabel(), *(line.get_ydata() for line in axes.lines[:2])


def test_the_markers_of_scs_lie_on_the_lines():
    (label, line, markers), (_, excess, its_markers) = panels("SCS")
    assert_allclose(markers, line, rtol=1e-6)
    assert "left out" not in label
    drawn = np.isfinite(its_markers)
    assert drawn[-5:].all()
    assert_allclose(its_markers[drawn], excess[drawn], rtol=0.11)


def test_an_unresolved_spend_has_no_marker_and_the_panel_says_so():
    for label, line, markers in panels("Clarabel"):
        drawn = np.isfinite(markers)
        assert not drawn[15:].any() and "left out" in label
        assert_allclose(markers[drawn], line[drawn], rtol=0.11)


DRAW = {
    "fig1": lambda ax: plot_windows(PAPER, [1.5, 1.7, 1.8], 1.801, ax=ax),
    "fig2": lambda ax: plot_sequences(PAPER, [PLAN], [PLAN], solve_kkt(PAPER), ax=ax),
    "sweep": lambda ax: plot_sweep(sweep([0.1, 0.3], window=range(3)), ax=ax),
}
PLAN = solve_kkt(PAPER, 3)


@pytest.mark.parametrize("name", DRAW)
def test_a_figure_goes_into_the_callers_axes_in_the_callers_style(name):
    theirs = {
        "axes.prop_cycle": cycler(color=["teal", "red"]),
        "lines.linewidth": 3,
        "font.size": 5,
    }
    with rc_context(theirs):
        figure = Figure((3, 2))
        other, ax = figure.subplots(1, 2)
        assert DRAW[name](ax).figure is figure
    first = next(line for line in ax.lines if line.get_color() != "black")
    assert (first.get_color(), first.get_linewidth()) == ("teal", 3)
    assert {text.get_fontsize() for text in ax.get_legend().get_texts()} == {5}
    assert figure.axes == [other, ax] and not (other.lines or figure.get_suptitle())
    assert figure.get_size_inches().tolist() == [3, 2] and ax.spines["top"].get_visible()


def test_what_does_not_fit_one_axes_is_refused():
    with pytest.raises(InputError, match="one Matplotlib axes"):
        DRAW["fig1"](Figure().subplots(1, 2))
    with pytest.raises(InputError, match="needs 2 panels"):
        plot_sweep(sweep([0.1, 0.3], [1, 2], window=range(3)), ax=Figure().subplots())


def test_the_figure_for_a_column_is_grey_and_its_series_differ_in_shape():
    plans = [solve_kkt(PAPER, n) for n in (2, 5, 10, 15, 20)]
    figure = plot_sequences_for_a_column(PAPER, plans, plans, solve_kkt(PAPER)).figure
    (axes,) = figure.axes
    assert figure.get_figwidth() == 3.5 and {line.get_color() for line in axes.lines} == {"black"}
    assert len({line.get_marker() for line in axes.lines[1::2]}) == len(plans)
    assert min(text.get_fontsize() for text in figure.findobj(Text) if text.get_text()) >= 7
