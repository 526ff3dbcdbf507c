"""What is in the window of a slot's arrival: its *signal*.

Given its signal, a slot's arrival has a known distribution. With a window that is never wrong the
signal is the arrival itself. With a forecast it is the value that was forecast, and Bayes' rule
gives that distribution.
"""

from typing import NamedTuple

import numpy as np

from lookahead._support.validate import Array
from lookahead.system import System, stored_law
from lookahead.system.forecast import has_errors, table_of
from lookahead.system.markov import Markov


class Sight(NamedTuple):
    """The distribution of the signals, and of the arrival after each. Energies are in the user's
    unit.

    signals: the value that each shows, ascending.
    shares: of the slots with each, in the long run.
    transitions: for a chain, the distribution of the next signal after each. Otherwise None.
    arrivals, arrival_chances: a row for each signal, with what can then arrive and its probability.
    """

    signals: Array
    shares: Array
    transitions: Array | None
    arrivals: Array
    arrival_chances: Array

    @property
    def is_perfect(self) -> bool:
        return self.arrivals.shape[1] == 1


def perfect_sight(values: Array, shares: Array, transitions: Array | None = None) -> Sight:
    return Sight(values, shares, transitions, values[:, None], np.ones((values.size, 1)))


def sight_of(system: System) -> Sight:
    """For a distribution with finitely many values."""
    values, shares = stored_law(system)
    law = system.arrivals
    if values.size == 1:  # there is nothing to foresee
        return perfect_sight(values, shares)
    if isinstance(law, Markov):
        order = np.argsort(law.values)
        chain = law.matrix[np.ix_(order, order)]
        return perfect_sight(np.array(law.values)[order], law.stationary[order], chain)
    if not (system.forecast and has_errors(system.forecast) and system.window):
        return perfect_sight(values, shares)

    table = table_of(system.forecast, law, system.battery)
    is_stored_as = np.minimum(table.values, system.battery)[:, None] == values
    together = (table.chances[:, None] * table.forecasts).T @ is_stored_as  # by signal and arrival
    can_show = together.any(axis=1)
    together = together[can_show] / together.sum()
    shown = together.sum(axis=1)
    arrivals = np.tile(values, (shown.size, 1))
    return Sight(table.values[can_show], shown, None, arrivals, together / shown[:, None])
