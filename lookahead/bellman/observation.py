"""What the look-ahead window shows of each slot's arrival, which is called its *signal*.

Given its signal, a slot's arrival has a known distribution. If the window shows the true arrivals,
the signal is the arrival itself. With a forecast it is the value that was forecast, and Bayes' rule
gives that distribution.
"""

from typing import NamedTuple

import numpy as np

from lookahead._support.validate import Array
from lookahead.system import System, stored_distribution
from lookahead.system.forecast import has_errors, table_of
from lookahead.system.markov import Markov


class Observation(NamedTuple):
    """The distribution of the signals, and of the arrival given each, in the user's unit of energy.

    Attributes:
        signals: The value that each signal shows, ascending.
        long_run: The long-run probability of each signal.
        transitions: For a Markov chain, the distribution of the next signal after each. Else None.
        arrivals, arrival_probabilities: For each signal, a row of the energies that can then
            arrive, and a row of their probabilities.
    """

    signals: Array
    long_run: Array
    transitions: Array | None
    arrivals: Array
    arrival_probabilities: Array

    @property
    def is_perfect(self) -> bool:
        return self.arrivals.shape[1] == 1


def perfect_observation(
    values: Array, long_run: Array, transitions: Array | None = None
) -> Observation:
    return Observation(values, long_run, transitions, values[:, None], np.ones((values.size, 1)))


def observation_of(system: System) -> Observation:
    """Return the observation of a system whose arrivals have finitely many values."""
    values, long_run = stored_distribution(system)
    distribution = system.arrivals
    if values.size == 1:  # there is nothing to foresee
        return perfect_observation(values, long_run)
    if isinstance(distribution, Markov):
        order = np.argsort(distribution.values)
        chain = distribution.matrix[np.ix_(order, order)]
        return perfect_observation(
            np.array(distribution.values)[order], distribution.stationary[order], chain
        )
    if not (system.forecast and has_errors(system.forecast) and system.window):
        return perfect_observation(values, long_run)

    table = table_of(system.forecast, distribution, system.battery)
    is_stored_as = np.minimum(table.values, system.battery)[:, None] == values
    together = (
        table.probabilities[:, None] * table.forecasts
    ).T @ is_stored_as  # by signal and arrival
    can_show = together.any(axis=1)
    together = together[can_show] / together.sum()
    shown = together.sum(axis=1)
    arrivals = np.tile(values, (shown.size, 1))
    return Observation(table.values[can_show], shown, None, arrivals, together / shown[:, None])
