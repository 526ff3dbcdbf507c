"""Results in, Matplotlib figures out."""

from lookahead.plots.lesson import plot_conditions, plot_simplex
from lookahead.plots.paper import plot_convergence, plot_even_spread, plot_sequences, plot_windows
from lookahead.plots.replays import plot_replay
from lookahead.plots.runs import plot_simulation
from lookahead.plots.sweeps import plot_sweep

__all__ = [
    "plot_conditions",
    "plot_convergence",
    "plot_even_spread",
    "plot_replay",
    "plot_sequences",
    "plot_simplex",
    "plot_simulation",
    "plot_sweep",
    "plot_windows",
]
