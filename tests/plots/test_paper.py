"""Fig. 2 draws what the solver resolved, and nothing else."""

import numpy as np
from numpy.testing import assert_allclose
from oracle import system_of

from lookahead import solve_convex, solve_kkt
from lookahead.plots import plot_sequences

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
