"""The Bellman equation of a system, as plain numbers.

Reward is in nats. Energy is in units of 1/γ over the mean gain, and gains are multiples of that
mean. So a spend a earns ln(1 + g·a), and with no fading g = 1.

The function h is the value of a slot before its newest signal is seen (see sight.py). It has one
row for each combination of the signals that it depends on, which are the digits of the row's
number. A row with the newest signal as one more digit is a *window*. h takes one of two forms:

- In general it is a function of the energy kept from the last slot, and the arrival *lands first*,
  before the allocation. The digits are the signals of this slot and of the w − 1 after it.
- With a window that is never wrong and w ≥ 1, the next arrival is known. So h is a function of the
  level, and that arrival lands after the allocation. This saves a digit, and leaves the w − 1
  arrivals already in the window. A chain keeps at least one digit, for the distribution of the
  next.

Gains that are seen ahead are digits too, in a number of their own: the *gain row*. They are this
slot's gain and those after it, but for the newest. The row of h is then

    (the signals' row) × (the number of gain rows) + (the gain row).

Bernoulli arrivals need far fewer rows, as nothing behind the first arrival in the window can change
an allocation. Their rows go *by distance*: row d − 1 has that arrival d slots away, and the last
has none.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lookahead._support.validate import Array
from lookahead.bellman.gains import Gains, ceiling, water_filling
from lookahead.bellman.sight import Sight, sight_of
from lookahead.errors import InputError
from lookahead.system import System

MAX_WINDOWS = 262_144
# With a forecast or with gains in the window: the most rows of h, and the most `Problem.cases`.
MAX_ROWS, MAX_CASES = 4096, 300_000
MAX_BERNOULLI_WINDOW, MAX_BERNOULLI_WINDOW_WITH_GAINS = 1000, 100


class Problem(NamedTuple):
    """A system with finitely many values.

    signals: the value that each digit shows, ascending, in the user's unit.
    chances: of each signal, in one row, or for a chain in one row for each signal before it.
    values, value_chances: for each signal, what its arrival can add to the battery, and the
        probability.
    lands_first: whether h is a function of the energy kept, and not of the level.
    top: the battery's capacity.
    digits, signal_rows: the signals in a row, and the number of their rows.
    landing_place: the place value, in a window's number, of the signal whose arrival lands next.
    mean: of an arrival, in the long run.
    deviation: of the level's move in a slot, from what the arrival before led one to expect.
    gains, gain_chances: the channel's distribution.
    gain_edges: the gains at which one of those ends and the next begins, in the user's unit.
    gain_window, gain_rows: the gains in a gain row, and the number of such rows.
    per_energy: the units of energy here in one of the user's.
    ceiling: what the mean earns if any slot may spend any amount. No policy beats that.
    after_fill: where rows go by distance, the probability of each just after an arrival. Else
        empty.
    """

    signals: Array
    chances: Array
    values: Array
    value_chances: Array
    window: int
    lands_first: bool
    top: float
    digits: int
    signal_rows: int
    landing_place: int
    mean: float
    deviation: float
    gains: Array
    gain_chances: Array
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
        """Of h."""
        return self.signal_rows * self.gain_rows

    @property
    def cases(self) -> int:
        """The maxima that one step takes at each node."""
        windows = self.signal_rows * self.signals.size
        if self.is_by_distance:
            windows = self.signal_rows + 1
        elif self.lands_first:  # an arrival that fills the battery needs one maximum for all nodes
            windows = self.signal_rows * max(int(np.count_nonzero(self.values < self.top)), 1)
        return windows * self.gain_rows * self.gains.size


class TooLarge(InputError):
    """A system with more windows than the solver takes."""


def finite_problem(system: System, gains: Gains) -> Problem:
    """The problem of a distribution with finitely many values."""
    sight = sight_of(system)
    is_bernoulli = sight.transitions is None and sight.signals.tolist() == [0, system.battery]
    if is_bernoulli and sight.is_perfect and system.window > 1:
        problem = _by_distance(make_problem(replace(system, window=1), gains, sight), system)
    else:
        problem = make_problem(system, gains, sight)
    if problem.gain_window or not sight.is_perfect:
        require_little_in_sight(problem.rows, problem.cases, gains)
    return problem


def _by_distance(problem: Problem, system: System) -> Problem:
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
    window, (q, p) = int(system.window), problem.chances[0]
    after_fill = np.append(p * q ** np.arange(window - 1), q ** (window - 1))
    return problem._replace(window=window, signal_rows=window, after_fill=after_fill)


def make_problem(system: System, gains: Gains, sight: Sight) -> Problem:
    per_energy, count = system.gamma * gains.mean, sight.signals.size
    top = per_energy * system.battery
    values = np.minimum(sight.arrivals, system.battery) * per_energy
    # With one signal, or one gain, there is nothing to foresee.
    window = system.window if count > 1 else 0
    gain_window = system.gain_window if gains.values.size > 1 else 0
    lands_first = not (window and sight.is_perfect)
    digits = max(window if lands_first else window - 1, sight.transitions is not None)
    if gain_window or not sight.is_perfect:  # before any power is taken in whole numbers
        rows = _power(count, digits) * _power(gains.values.size, gain_window)
        require_little_in_sight(rows, rows, gains)
    require_few_windows(count, digits + 1, window)

    chances = sight.shares[None] if sight.transitions is None else sight.transitions
    means = np.sum(values * sight.arrival_chances, axis=1)  # of the arrival, given its signal
    surprises = values - (chances @ means)[:, None, None]
    variances = np.sum(chances * np.sum(sight.arrival_chances * surprises**2, axis=2), axis=1)
    mean, relative = float(means @ sight.shares), gains._replace(values=gains.values / gains.mean)
    spends = np.minimum(water_filling(relative, mean), top)
    variance = np.sum(variances * sight.shares) + np.sum(gains.chances * (spends - mean) ** 2)
    return Problem(
        signals=sight.signals,
        chances=np.ascontiguousarray(chances),
        values=values,
        value_chances=np.ascontiguousarray(sight.arrival_chances),
        window=int(window),
        lands_first=lands_first,
        top=top,
        digits=int(digits),
        signal_rows=count ** int(digits),
        landing_place=count ** int(window if lands_first else window - 1),
        mean=mean,
        deviation=math.sqrt(variance),
        gains=relative.values,
        gain_chances=gains.chances,
        gain_edges=gains.inner_edges,
        gain_window=gain_window,
        gain_rows=gains.values.size**gain_window,
        per_energy=per_energy,
        ceiling=ceiling(relative, mean),
        after_fill=np.empty(0),
    )


def _power(base: int, exponent: float) -> float:
    """Infinite where a float would overflow."""
    return float(base) ** exponent if base == 1 or exponent * math.log10(base) < 300 else math.inf


def gain_cases(gains: Gains, gain_window: int) -> float:
    """The combinations of this slot's gain and those in the window."""
    return _power(gains.values.size, gain_window + 1)


def require_little_in_sight(rows: float, cases: float, gains: Gains) -> None:
    if rows > MAX_ROWS:
        count, what, limit = rows, "combinations in the window", MAX_ROWS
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
