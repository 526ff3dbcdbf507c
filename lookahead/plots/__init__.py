"""Functions that draw results as Matplotlib figures."""

from lookahead.plots.derivation import (
    plot_approach,
    plot_backward_runs,
    plot_enclosure,
    plot_gain_and_cost,
    plot_solver_errors,
    plot_water_filling,
)
from lookahead.plots.laws import plot_laws
from lookahead.plots.lesson import plot_conditions, plot_simplex
from lookahead.plots.paper import plot_convergence, plot_even_spread, plot_windows
from lookahead.plots.policy import plot_policy
from lookahead.plots.replays import plot_replay
from lookahead.plots.runs import plot_simulation
from lookahead.plots.sequences import plot_sequences
from lookahead.plots.sweeps import plot_sweep

__all__ = [
    "plot_approach",
    "plot_backward_runs",
    "plot_conditions",
    "plot_convergence",
    "plot_enclosure",
    "plot_even_spread",
    "plot_gain_and_cost",
    "plot_laws",
    "plot_policy",
    "plot_replay",
    "plot_sequences",
    "plot_simplex",
    "plot_simulation",
    "plot_solver_errors",
    "plot_sweep",
    "plot_water_filling",
    "plot_windows",
]
