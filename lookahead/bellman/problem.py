"""The Markov decision process of a system, as arrays that compiled loops can read.

Reward is in nats. Energy is in units of 1/γ over the mean gain, and gains are multiples of that
mean. So an allocation a earns ln(1 + g·a), and with no fading g = 1.

The relative value function h is the value of a slot before its newest signal is observed (see
observation.py). It is a table with one row for each combination of the signals that it depends on.
Those signals are the digits of the row's number. A row with the newest signal as one more digit is
a *window*. The function takes one of two forms:

- In general h depends on the energy kept from the last slot, and the arrival *lands first*, which
  means before the allocation. The digits are the signals of this slot and of the w − 1 after it.
- If w ≥ 1 and the window shows the true arrivals, the next arrival is known. Then h depends on the
  battery level, and that arrival lands after the allocation. This saves a digit, and leaves the w −
  1 arrivals that are already in the window. A Markov chain keeps at least one digit, as its state.

Gains in the window are the digits of a second number, the *gain row*. They are this slot's gain and
those after it, except for the newest. The row of h is then

    (the signals' row) × (the number of gain rows) + (the gain row).

Bernoulli arrivals need far fewer rows, as nothing behind the first arrival in the window can change
an allocation. Their rows are numbered *by distance*: row d − 1 has that arrival d slots away, and
the last row has no arrival.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lookahead._support.validate import Array
from lookahead.bellman.gains import Gains, ceiling, water_filling
from lookahead.bellman.observation import Observation, observation_of
from lookahead.errors import InputError
from lookahead.system import System

MAX_WINDOWS = 262_144
# With a forecast or with gains in the window: the most rows of h, and the most `Problem.cases`.
MAX_VALUE_ROWS, MAX_CASES = 4096, 300_000
MAX_BERNOULLI_WINDOW, MAX_BERNOULLI_WINDOW_WITH_GAINS = 1000, 100


class Problem(NamedTuple):
    """A system whose arrivals and gains have finitely many values.

    Attributes:
        signals: The value that each digit stands for, ascending, in the user's unit.
        probabilities: The probability of each signal. For a Markov chain there is a row for each
            signal before it, and otherwise one row.
        values, value_probabilities: For each signal, the energies that can then arrive, and their
            probabilities.
        lands_first: Whether h is a function of the energy kept, and not of the level.
        top: The battery's capacity.
        digits, signal_rows: The number of signals in a row, and the number of such rows.
        landing_place: The place value, in a window's number, of the signal whose arrival lands
            next.
        mean: The long-run mean of an arrival.
        deviation: The standard deviation of the level's change in a slot, given the arrival before.
        gains, gain_probabilities: The distribution of the channel's gain.
        gain_edges: The boundaries between the cells that those gains stand for, in the user's unit.
        gain_window, gain_rows: The number of gains in a gain row, and the number of such rows.
        per_energy: The number of these units of energy in one of the user's.
        ceiling: The throughput with an unlimited battery, which no policy exceeds.
        after_fill: If rows are numbered by distance, the probability of each just after an arrival.
            Otherwise it is empty.
    """

    signals: Array
    probabilities: Array
    values: Array
    value_probabilities: Array
    window: int
    lands_first: bool
    top: float
    digits: int
    signal_rows: int
    landing_place: int
    mean: float
    deviation: float
    gains: Array
    gain_probabilities: Array
    gain_edges: Array
    gain_window: int
    gain_rows: int
    per_energy: float
    ceiling: float
    after_fill: Array

    @property
    def is_by_distance(self) -> bool:
        return self.after_fill.size > 0

    @property
    def rows(self) -> int:
        """The number of rows in the table of the value function."""
        return self.signal_rows * self.gain_rows

    @property
    def cases(self) -> int:
        """The number of maximisations that the Bellman operator makes at each node."""
        windows = self.signal_rows * self.signals.size
        if self.is_by_distance:
            windows = self.signal_rows + 1
        elif self.lands_first:  # an arrival that fills the battery needs one maximum for all nodes
            windows = self.signal_rows * max(int(np.count_nonzero(self.values < self.top)), 1)
        return windows * self.gain_rows * self.gains.size


class TooLarge(InputError):
    """A system with more windows than the solver takes."""


def finite_problem(system: System, gains: Gains) -> Problem:
    """Return the problem of a distribution with finitely many values."""
    observation = observation_of(system)
    is_bernoulli = observation.transitions is None and observation.signals.tolist() == [
        0,
        system.battery,
    ]
    if is_bernoulli and observation.is_perfect and system.window > 1:
        problem = _by_distance(make_problem(replace(system, window=1), gains, observation), system)
    else:
        problem = make_problem(system, gains, observation)
    if problem.gain_window or not observation.is_perfect:
        require_few_states(problem.rows, problem.cases, gains)
    return problem


def _by_distance(problem: Problem, system: System) -> Problem:
    """Turn the problem for w = 1 into one for the system's window,
    with rows numbered by distance.
    """
    longest, which = MAX_BERNOULLI_WINDOW, "Bernoulli arrivals"
    if problem.gain_window:
        longest, which = (
            MAX_BERNOULLI_WINDOW_WITH_GAINS,
            "Bernoulli arrivals with gains in the window",
        )
    if system.window > longest:
        raise TooLarge(
            f"the Bellman solver takes {which} up to w = {longest:,}, not {system.window:g}: "
            "shorten the window"
        )
    window, (q, p) = int(system.window), problem.probabilities[0]
    after_fill = np.append(p * q ** np.arange(window - 1), q ** (window - 1))
    return problem._replace(window=window, signal_rows=window, after_fill=after_fill)


def make_problem(system: System, gains: Gains, observation: Observation) -> Problem:
    """Return the decision process for these gains and this observation of the arrivals."""
    per_energy, count = system.gamma * gains.mean, observation.signals.size
    top = per_energy * system.battery
    values = np.minimum(observation.arrivals, system.battery) * per_energy
    # With one signal, or one gain, there is nothing to foresee.
    window = system.window if count > 1 else 0
    gain_window = system.gain_window if gains.values.size > 1 else 0
    lands_first = not (window and observation.is_perfect)
    digits = max(window if lands_first else window - 1, observation.transitions is not None)
    if gain_window or not observation.is_perfect:  # before any power is taken in whole numbers
        rows = _power(count, digits) * _power(gains.values.size, gain_window)
        require_few_states(rows, rows, gains)
    require_few_windows(count, digits + 1, window)

    probabilities = (
        observation.long_run[None] if observation.transitions is None else observation.transitions
    )
    means = np.sum(
        values * observation.arrival_probabilities, axis=1
    )  # of the arrival, given its signal
    surprises = values - (probabilities @ means)[:, None, None]
    variances = np.sum(
        probabilities * np.sum(observation.arrival_probabilities * surprises**2, axis=2), axis=1
    )
    mean, relative = (
        float(means @ observation.long_run),
        gains._replace(values=gains.values / gains.mean),
    )
    allocations = np.minimum(water_filling(relative, mean), top)
    variance = np.sum(variances * observation.long_run) + np.sum(
        gains.probabilities * (allocations - mean) ** 2
    )
    return Problem(
        signals=observation.signals,
        probabilities=np.ascontiguousarray(probabilities),
        values=values,
        value_probabilities=np.ascontiguousarray(observation.arrival_probabilities),
        window=int(window),
        lands_first=lands_first,
        top=top,
        digits=int(digits),
        signal_rows=count ** int(digits),
        landing_place=count ** int(window if lands_first else window - 1),
        mean=mean,
        deviation=math.sqrt(variance),
        gains=relative.values,
        gain_probabilities=gains.probabilities,
        gain_edges=gains.inner_edges,
        gain_window=gain_window,
        gain_rows=gains.values.size**gain_window,
        per_energy=per_energy,
        ceiling=ceiling(relative, mean),
        after_fill=np.empty(0),
    )


def _power(base: int, exponent: float) -> float:
    """Return base**exponent, or infinity where a float would overflow."""
    return float(base) ** exponent if base == 1 or exponent * math.log10(base) < 300 else math.inf


def gain_cases(gains: Gains, gain_window: int) -> float:
    """Return the number of combinations of this slot's gain and those in the window."""
    return _power(gains.values.size, gain_window + 1)


def require_few_states(rows: float, cases: float, gains: Gains) -> None:
    """Refuse a system with a forecast or a gain window whose value function would be too large."""
    if rows > MAX_VALUE_ROWS:
        count, what, limit = rows, "combinations in the window", MAX_VALUE_ROWS
    elif cases > MAX_CASES:
        count, what, limit = cases, "cases of what is in the window and what comes next", MAX_CASES
    else:
        return
    remedy = "merge values"
    if gains.edges is not None:
        remedy = f"raise the tolerance, for which the gain is cut into {gains.values.size} values"
    raise TooLarge(
        f"this system has {f'{int(count):,}' if count < 1e15 else 'too many'} {what}, past the "
        f"limit of {limit:,}: shorten the window or the gain window, or {remedy}"
    )


def require_few_windows(values: int, digits: float, window: float) -> None:
    """Refuse a system whose window can have more contents than the solver takes."""
    if _power(values, digits) <= MAX_WINDOWS:
        return
    if digits == math.inf:
        raise InputError(
            "w = inf is solved only for Bernoulli arrivals with no fading: give a finite window, "
            "or use `simulate` to estimate the offline optimum"
        )
    if digits * math.log10(values) < 15:
        count = f"{values ** int(digits):,}"
    else:
        count = f"{values}^{digits:g}"
    raise TooLarge(
        f"{values} values and w = {window:g} make {count} windows, past the limit of "
        f"{MAX_WINDOWS:,}: shorten the window, merge values, or use `replay` to run the look-ahead "
        "policy on a sample of the arrivals"
    )
