"""Results in, Matplotlib figures out."""

from lookahead.plots.paper import plot_convergence, plot_sequences, plot_windows

__all__ = ["plot_convergence", "plot_sequences", "plot_windows"]
