"""The Bellman equation of a system, as plain numbers.

Reward is in nats. Energy is in units of 1/γ over the mean gain, and gains are multiples of that
mean. So a spend a earns ln(1 + g·a), and with no fading g = 1.

The function h is the value of a slot before its newest arrival is seen. It has one row for each
combination of the arrivals that it depends on, which are the digits of the row's number: the w − 1
arrivals already in sight, or for a chain at w ≤ 1 the last arrival. A row with the newest arrival
as one more digit is a *window*.

Bernoulli arrivals need far fewer rows, as nothing behind the first arrival in sight can change a
spend. Their rows go *by distance*: row d − 1 has that arrival d slots away, and the last has none.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lookahead._support.validate import Array
from lookahead.bellman.gains import Gains, ceiling, water_filling
from lookahead.errors import InputError
from lookahead.system import System, stored_law
from lookahead.system.markov import Markov

MAX_WINDOWS = 262_144
MAX_BERNOULLI_WINDOW = 1000


class Problem(NamedTuple):
    """A system with finitely many values.

    arrivals: the law's values, ascending, in the user's unit.
    values: what each of them can add to the battery.
    chances: of each value, in one row, or for a chain in one row for each value before it.
    top: the battery's capacity.
    rows: of h.
    landing_place: the place value, in a window's number, of the arrival that lands next.
    mean: of an arrival, in the long run.
    deviation: of the level's move in a slot, from what the arrival before led one to expect.
    gains, gain_chances: the channel's law.
    per_energy: the units of energy here in one of the user's.
    ceiling: what the mean earns if any slot may spend any amount. No policy beats that.
    after_fill: where rows go by distance, the chance of each just after an arrival. Else empty.
    """

    arrivals: Array
    values: Array
    chances: Array
    window: int
    top: float
    rows: int
    landing_place: int
    mean: float
    deviation: float
    gains: Array
    gain_chances: Array
    per_energy: float
    ceiling: float
    after_fill: Array

    @property
    def is_by_distance(self) -> bool:
        return self.after_fill.size > 0

    @property
    def cases(self) -> int:
        """The maxima that one step takes at each node."""
        windows = self.rows + 1 if self.is_by_distance else self.rows * self.values.size
        return windows * self.gains.size


def finite_problem(system: System, gains: Gains) -> Problem:
    """The problem of a law with finitely many values."""
    values, shares = stored_law(system)
    law = system.arrivals
    if isinstance(law, Markov) and values.size > 1:
        order = np.argsort(law.values)
        arrivals, chances = np.array(law.values)[order], law.matrix[np.ix_(order, order)]
        return make_problem(system, gains, arrivals, law.stationary[order], chances)
    if values.tolist() == [0, system.battery] and system.window > 1:
        return _by_distance(make_problem(replace(system, window=1), gains, values, shares), system)
    return make_problem(system, gains, values, shares)


def _by_distance(problem: Problem, system: System) -> Problem:
    if system.window > MAX_BERNOULLI_WINDOW:
        raise InputError(
            f"the Bellman solver takes Bernoulli arrivals up to w = {MAX_BERNOULLI_WINDOW:,}, not "
            f"{system.window:g}: shorten the window"
        )
    window, (q, p) = int(system.window), problem.chances[0]
    after_fill = np.append(p * q ** np.arange(window - 1), q ** (window - 1))
    return problem._replace(window=window, rows=window, after_fill=after_fill)


def make_problem(
    system: System, gains: Gains, arrivals: Array, shares: Array, transitions: Array | None = None
) -> Problem:
    """`arrivals` come in these `shares` of the slots: independently, or by `transitions`."""
    per_energy = system.gamma * gains.mean
    top = per_energy * system.battery
    values = np.minimum(arrivals, system.battery) * per_energy
    # With one value there is nothing to foresee.
    window = system.window if values.size > 1 else 0
    digits = max(window, 1 if transitions is None else 2)
    require_few_windows(values.size, digits, window)
    chances = np.ascontiguousarray(shares[None] if transitions is None else transitions)
    variances = np.sum(chances * (values - (chances @ values)[:, None]) ** 2, axis=1)

    mean, relative = float(values @ shares), gains._replace(values=gains.values / gains.mean)
    spends = np.minimum(water_filling(relative, mean), top)
    variance = np.sum(variances * shares) + np.sum(gains.chances * (spends - mean) ** 2)
    return Problem(
        arrivals=arrivals,
        values=values,
        chances=chances,
        window=int(window),
        top=top,
        rows=values.size ** (int(digits) - 1),
        landing_place=values.size ** max(int(window) - 1, 0),
        mean=mean,
        deviation=math.sqrt(variance),
        gains=relative.values,
        gain_chances=gains.chances,
        per_energy=per_energy,
        ceiling=ceiling(relative, mean),
        after_fill=np.empty(0),
    )


def require_few_windows(values: int, digits: float, window: float) -> None:
    if digits * math.log2(values) <= math.log2(MAX_WINDOWS) + 1e-9:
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
    raise InputError(
        f"{values} values and w = {window:g} make {count} windows, past the limit of "
        f"{MAX_WINDOWS:,}: shorten the window, merge values, or use `replay` to run the look-ahead "
        "policy on a sample of the arrivals"
    )
