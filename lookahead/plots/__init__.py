"""Results in, Matplotlib figures out."""

from lookahead.plots.lesson import plot_conditions, plot_simplex
from lookahead.plots.paper import plot_convergence, plot_sequences, plot_windows

__all__ = ["plot_conditions", "plot_convergence", "plot_sequences", "plot_simplex", "plot_windows"]
