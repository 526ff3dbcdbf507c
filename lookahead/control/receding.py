"""A receding-horizon policy for any harvest: exact inside the window, a forecast beyond it.

It is a heuristic. In each slot it takes the first step of the taut string over the window. The
string's free end is where the marginal rate of spending equals the forecast marginal value of the
energy kept.

The forecast is an ensemble of the past. For a past slot, hindsight tells the reserve Y(a) at
which it was optimal to go on spending a, by a recursion backwards in time:

    Y_t(a) = max(min(Y_{t+1}(a) + a, B) − e_{t+1}, 0)

So a reserve y was worth r′(a) there, with Y_t(a) = y, and nothing if it overflowed. The forecast
is the mean of that worth over the slots at the same time on past days, or over all recent slots
where there is no daily cycle. Slots count for more the newer they are, and the more their
harvest just before resembles the present one.
"""

import math
from typing import NamedTuple

import numpy as np

from lookahead import validate
from lookahead.control.policy import Policy
from lookahead.loops import compiled
from lookahead.validate import Array

MAX_PERIOD = 86_400
DAYS = 40  # of history, or as many as fit in HISTORY slots, but two at least
HISTORY = 300_000
APERIODIC_HISTORY = 256
SPENDS = 48  # the values of a at which Y is known


class Memory(NamedTuple):
    counts: Array  # the slots seen, those seen at the last fit, and the rows of that fit
    harvest: Array  # a ring of the latest arrivals, cut down to B
    recent: Array  # a ring of their moving average over two hours, or one slot
    spends: Array
    reserves: Array  # Y, by row and spend
    fitted_recent: Array
    weights: Array
    guess: Array


@compiled
def _observe(m: Memory, arrival: float, period: int) -> None:
    seen, size = m.counts[0], m.harvest.size
    before = m.recent[(seen - 1) % size] if seen else arrival
    m.harvest[seen % size] = arrival
    m.recent[seen % size] = before + (arrival - before) / max(period / 12, 1)
    m.counts[0] += 1


@compiled
def _fit(m: Memory, battery: float, period: int) -> None:
    """Y over the whole days in memory, taken as a loop so that the newest have a future too."""
    seen, size = m.counts[0], m.harvest.size
    rows = min(seen, size)
    rows -= rows % period if rows >= period else 0
    m.counts[1], m.counts[2] = seen, rows
    harvest, spends, reserve, total = np.empty(rows), m.spends, np.empty(SPENDS), 0.0
    for row in range(rows):
        slot = (seen - rows + row) % size
        harvest[row], m.fitted_recent[row] = m.harvest[slot], m.recent[slot]
        total += harvest[row]

    # The spends crowd round the mean, which is all that a large battery needs.
    mean = min(max(total / rows, 0.1 * battery / max(rows, period, 10)), battery / 2)
    for k in range(1, SPENDS - 1):
        u = (k - 26) / (25 if k < 26 else 20)
        span = math.log(50 if k < 26 else min(0.9 * battery / mean, 50))
        spends[k] = mean * math.exp(span * u * (0.3 + 0.7 * u * u))
    spends[-1] = battery

    for k in range(SPENDS):  # after two turns of the loop comes a day with no harvest
        reserve[k] = min(spends[k] * max(period, 8), battery)
    for _ in range(2):
        arrival = harvest[0]
        for row in range(rows - 1, -1, -1):
            stored = m.reserves[row]
            for k in range(SPENDS):
                stored[k] = reserve[k] = max(min(reserve[k] + spends[k], battery) - arrival, 0.0)
            arrival = harvest[row]


@compiled
def _weigh(m: Memory, period: int) -> tuple[int, int, int]:
    """Weigh the rows that stand for the newest slot seen. Returns the first, stride and count."""
    seen, fitted, rows = m.counts[0], m.counts[1], m.counts[2]
    stride = period if rows >= period else 1
    first = (seen - 1 - fitted + rows) % stride
    count = rows // stride
    now = m.recent[(seen - 1) % m.recent.size]
    weights, mean, square = m.weights, 0.0, 0.0
    for k in range(count):
        weights[k] = distance = m.fitted_recent[first + k * stride] - now
        mean += distance
        square += distance * distance
    spread = 0.2 * max(square / count - (mean / count) ** 2, 1e-6 * square / count) + 1e-300
    age, decay = 1.0, 1 - 2 * stride / max(m.harvest.size, 8 * stride)
    for k in range(count - 1, -1, -1):
        weights[k] = age * spread / (spread + weights[k] ** 2)
        age *= decay
    return first, stride, count


@compiled
def _equivalent(m: Memory, kept: float, gamma: float, first: int, stride: int, count: int) -> float:
    """The spend whose marginal rate equals the forecast marginal value of `kept`."""
    spends, reserves, weights = m.spends, m.reserves, m.weights
    worth = spent = 0.0
    for i in range(count):
        row = first + i * stride
        if kept >= reserves[row, SPENDS - 1]:
            spent += weights[i] / gamma
            continue
        k = 0
        for step in (24, 12, 6, 3, 1, 1):
            k += step * (reserves[row, k + step] <= kept)
        part = (kept - reserves[row, k]) / (reserves[row, k + 1] - reserves[row, k])
        spend = spends[k] + part * (spends[k + 1] - spends[k])
        marginal = weights[i] / (1 + gamma * spend)
        worth += marginal
        spent += marginal * spend
    return spent / worth if worth > 0 else math.inf


@compiled
def _decide(rule: "Receding", level: float, arrived: float, ahead: Array) -> float:
    battery, gamma, window, period, m = rule
    ends = ahead.size < window
    if m.counts[0] == 0:
        _observe(m, min(arrived, battery), period)
        for arrival in ahead:
            _observe(m, min(arrival, battery), period)
    elif not ends:
        _observe(m, min(ahead[-1] if ahead.size else arrived, battery), period)

    # Constant spends from `least` to `most` neither overflow nor run dry inside the window.
    total, least, most = level, 0.0, level
    for k in range(ahead.size):
        total += min(ahead[k], battery)
        full, dry = (total - battery) / (k + 1), total / (k + 2)
        if full >= most:
            return most
        least = max(least, full)
        if dry <= least:
            return least
        most = min(most, dry)
    if ends:
        return most

    seen, fitted = m.counts[0], m.counts[1]
    if seen - fitted > min(fitted // 8, max(period, 32) - 1):
        _fit(m, battery, period)
    first, stride, count = _weigh(m, period)
    # The spend less its equivalent rises with a slope of 1 or more, so each trial bounds the root
    # from both sides. Secant steps do the rest, with bisection where they stray.
    spend, before, missed = min(max(m.guess[0], least), most), 0.0, 0.0
    for trial in range(40):
        kept = max(total - (ahead.size + 1) * spend, 0.0)
        other = min(_equivalent(m, kept, gamma, first, stride, count), 2 * battery)
        if other >= spend:
            least, most = spend, min(most, other)
        else:
            least, most = max(least, other), spend
        if most - least <= 2e-3 * most:
            break
        miss = other - spend
        secant = spend - miss * (spend - before) / (miss - missed) if trial else other
        before, missed = spend, miss
        spend = min(max(secant, least), most) if trial < 2 else secant
        if not least <= spend <= most or spend == before or trial > 4:
            spend = (least + most) / 2
    m.guess[0] = most
    return most


class Receding(NamedTuple):
    battery: float
    gamma: float
    window: float
    period: int
    memory: Memory

    def fresh(self) -> "Receding":
        return self._replace(memory=_empty_memory(self.period))

    def decide(self, level: float, arrived: float, ahead: Array, wait: int) -> float:
        return _decide(self, level, arrived, ahead)


def _empty_memory(period: int) -> Memory:
    size = APERIODIC_HISTORY if period == 1 else period * max(min(DAYS, HISTORY // period), 2)
    return Memory(
        counts=np.zeros(3, np.int64),
        harvest=np.zeros(size),
        recent=np.zeros(size),
        spends=np.zeros(SPENDS),
        reserves=np.zeros((size, SPENDS)),
        fitted_recent=np.zeros(size),
        weights=np.zeros(size),
        guess=np.zeros(1),
    )


def receding_policy(
    battery: float, gamma: float, window: int | float, period: int | None = None
) -> Policy:
    """The policy for a harvest of unknown law, with `period` slots a day (at most 86,400).

    With no `period`, or 1, it expects no daily cycle. It learns as it runs.
    """
    battery, gamma = validate.positive("battery", battery), validate.positive("gamma", gamma)
    window = validate.window(window)
    period = 1 if period is None else validate.whole("period", period, 1, MAX_PERIOD)
    rule = Receding(battery, gamma, float(window), period, _empty_memory(period))
    return Policy(rule, battery, gamma, window, "lookahead")
