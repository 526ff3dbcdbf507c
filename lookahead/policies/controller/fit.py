"""Fit the guard and the spend to a record, from what stored energy was worth in hindsight.

Energies here are shares of the battery, and `noise` is 1/γ.
"""

import math
from typing import NamedTuple

import numpy as np

from lookahead._support.compiling import compiled_in_place, inlined
from lookahead._support.validate import Array
from lookahead.policies import hindsight
from lookahead.policies.controller import tables
from lookahead.policies.controller.tables import CHARGES, HALF_MONTHS, HOURS, LAST_DAY, SEASONS
from lookahead.policies.hindsight import LEVELS
from lookahead.policies.situation import SAFETY
from lookahead.simulation.floor import reserves_of
from lookahead.system.physics import Circuit, flows
from lookahead.system.water_level import best_spend, level_after_leak, lowest_level

NEAR_DAYS = 30  # weather this near to a date could have come on that date
# The guard also keeps this share of any battery beyond the recommended one, but at most the floor.
SPARE_SHARE = 0.15
MOST_MEMBERS = 400  # of the slots that stand for one season and hour
LIKE_CHARGE = 0.1  # a slot whose charge was this far from the one in question counts half
BISECTIONS = 10  # to a quarter of a step of the spend's byte


class Record(NamedTuple):
    """For each slot: the harvest, the day of the year from 1, and the hour of the day."""

    harvest: Array
    days: np.ndarray
    hours: np.ndarray


def margin(floor: float, recommended: float, safety: float) -> float:
    """What the guard keeps at every date and hour, beyond what the record needed then.

    A darker spell than any on record will come, and in any season, as one year shows each season
    only once. At the usual safety the margin is all that the recommended battery has beyond the
    floor, as far as there is room. At a safety of 1 it is nothing.
    """
    if floor >= 1:
        return 0.0
    for_harsher_years = min(recommended, 1) - floor
    of_the_rest = min(SPARE_SHARE * max(1 - recommended, 0), floor)
    return math.log(safety, SAFETY) * (for_harsher_years + of_the_rest)


def fit_guard(circuit: Circuit, record: Record) -> Array:
    """For each half-month and hour, the largest reserve after any slot of that hour nearby."""
    by_day = np.full((LAST_DAY, HOURS), -np.inf)
    reserves = reserves_of(circuit, record.harvest)[1:]
    np.maximum.at(by_day, (record.days - 1, record.hours), reserves)
    by_day = by_day[:, _hours_on_record(record)]

    days = np.arange(1, LAST_DAY + 1)
    guard = np.empty((HALF_MONTHS, HOURS))
    for half_month in range(HALF_MONTHS):
        own = days[tables.half_month_of(days) == half_month]
        guard[half_month] = by_day[_days_apart(days[:, None], own).min(axis=1) <= NEAR_DAYS].max(0)
    # Where the record has nothing nearby, any of its days may come.
    return np.where(np.isfinite(guard), guard, by_day.max(axis=0))


def fit_spend(
    circuit: Circuit, gamma: float, record: Record, guard: Array, charges: Array | None
) -> Array:
    """For each season, hour and charge, the spend that earns as much as the energy kept would.

    A full battery is a sign of a bright day, and a low one of a dull day. So given the `charges`
    that each slot began with under an earlier fit, a slot counts most for the charges near its own.
    """
    members = _members(record)
    used = np.unique(np.concatenate(members))
    row_of_slot = np.full(record.harvest.size, -1)
    row_of_slot[used] = np.arange(used.size)

    harvest = record.harvest
    arrivals = harvest if circuit.bypass else np.minimum(harvest, 1 / circuit.charging)
    highest = max(1.0, arrivals.max() * circuit.bypass)
    mean = min(max(arrivals.mean() - circuit.idle, 0.1 / harvest.size), highest / 2)
    levels = np.empty((1, LEVELS))
    hindsight.place_levels(levels[0], lowest_level(circuit, 1 / gamma), mean, highest)
    guard_of_slot = guard[tables.half_month_of(record.days), record.hours]
    reserves = np.empty((1, used.size, LEVELS))
    slots = harvest, guard_of_slot, row_of_slot
    after_leak = _levels_after_leak(circuit, 1 / gamma, levels[0])
    dark_spends = np.array([best_spend(circuit, level, 1 / gamma, 0.0) for level in levels[0]])
    draws = (circuit.idle + dark_spends) * (1 / circuit.discharging)
    by_level = levels[0], draws, np.zeros(LEVELS)
    _fill_reserves(circuit, 1 / gamma, by_level, after_leak, slots, reserves[0])

    own_charges = np.zeros(used.size) if charges is None else charges[used]
    past = _Past(harvest[used], reserves, levels)
    most = min(circuit.peak, highest)
    spends = np.empty((len(members), CHARGES))
    for group, best in zip(members, spends, strict=True):
        rows = row_of_slot[group]
        _best_spends(circuit, gamma, most, past, (rows, _weights(own_charges[rows])), best)
    return np.reshape(spends, (SEASONS, HOURS, CHARGES))


def _days_apart(first: np.ndarray, second: np.ndarray | float) -> np.ndarray:
    """Round the year, whichever way is shorter."""
    apart = np.abs(first - second)
    return np.minimum(apart, LAST_DAY - apart)


def _hours_on_record(record: Record) -> np.ndarray:
    """For each hour, itself if a slot starts in it, or else the last such hour before it."""
    present = np.unique(record.hours)
    return present[np.searchsorted(present, np.arange(HOURS), side="right") - 1]


def _members(record: Record) -> list[np.ndarray]:
    """For each season and then each hour, the slots of the record that stand for it."""
    at_hour = [np.flatnonzero(record.hours == hour) for hour in _hours_on_record(record)]
    members = []
    for season in range(SEASONS):
        middle = (season + 0.5) * LAST_DAY / SEASONS
        for slots in at_hour:
            near = slots[_days_apart(record.days[slots], middle) <= NEAR_DAYS]
            near = near if near.size else slots
            members.append(near[:: math.ceil(near.size / MOST_MEMBERS)])
    return members


def _levels_after_leak(circuit: Circuit, noise: float, levels: Array) -> tuple[np.ndarray, Array]:
    """Where each level lies a slot later: the level below it, and the part of the way on."""
    later = np.maximum(level_after_leak(circuit, levels, noise), levels[0])
    below = np.searchsorted(levels, later, side="right") - 1
    return below, (later - levels[below]) / np.diff(levels, append=np.inf)[below]


@compiled_in_place
def _fill_reserves(
    circuit: Circuit,
    noise: float,
    by_level: tuple[Array, Array, Array],
    after_leak: tuple[np.ndarray, Array],
    slots: tuple[Array, Array, np.ndarray],
    reserves: Array,
) -> None:
    """The reserves after each slot that has a row, held above the guard.

    `by_level` has the water levels, what each draws in the dark, and zeros to work in.
    The record repeats, so a first round only gives the reserves with which the second one ends.
    """
    (levels, draws, reserve), (harvest, guard, row_of_slot) = by_level, slots
    for _ in range(2):
        for t in range(harvest.size - 1, -1, -1):
            if row_of_slot[t] >= 0:
                for k in range(levels.size):
                    reserves[row_of_slot[t], k] = reserve[k]
            _raise_to(reserve, guard[t])
            hindsight.step_back(circuit, noise, levels, draws, reserve, harvest[t])
            if circuit.bypass:
                _keep_spends_in_store(reserve, guard[t], draws)
            reserve[0] = guard[t]  # which already looks after the required load
            _shift_for_leak(reserve, after_leak)


@inlined
def _raise_to(reserve: Array, guard: float) -> None:
    for k in range(reserve.size):
        reserve[k] = max(reserve[k], guard)


@inlined
def _keep_spends_in_store(reserve: Array, guard: float, draws: Array) -> None:
    """The controller cannot count on a slot's harvest, so each level's spend must be in store."""
    for k in range(reserve.size):
        reserve[k] = max(reserve[k], min(guard + draws[k], 1.0))


@inlined
def _shift_for_leak(reserve: Array, after_leak: tuple[np.ndarray, Array]) -> None:
    """Give each level the reserve of the lower level that it will be a slot later."""
    below, part = after_leak
    for k in range(reserve.size - 1, 0, -1):
        low, high = reserve[below[k]], reserve[min(below[k] + 1, k)]
        reserve[k] = low + part[k] * (high - low)


class _Past(NamedTuple):
    """The members' harvests, and their reserves as `hindsight.level_at` takes them."""

    harvest: Array
    reserves: Array
    levels: Array


@inlined
def _cost(
    circuit: Circuit, gamma: float, past: _Past, row: int, level: float, spend: float
) -> float:
    """What one more unit spent in that slot would have cost later, relative to r′(0)."""
    gain, draw = flows(circuit, past.harvest[row], circuit.idle + spend)
    kept = level + circuit.bypass * gain - draw  # with no bypass the arrival is in the level
    if kept >= min(past.reserves[0, row, LEVELS - 1], 1.0):  # it would have overflowed
        return 0.0
    worth = 1 / (1 + gamma * hindsight.level_at(past.reserves, 0, row, past.levels, 0, kept))
    # Harvest that is spent at once would have paid both losses on its way through the battery.
    is_direct = circuit.bypass and not draw
    return worth * circuit.charging * circuit.discharging if is_direct else worth


def _weights(own_charges: Array) -> Array:
    """For each charge of the table, how much each member counts. Each row sums to 1."""
    table_charges = np.arange(CHARGES)[:, None] / (CHARGES - 1)
    weights = 1 / (1 + ((own_charges - table_charges) / LIKE_CHARGE) ** 2)
    return weights / weights.sum(axis=1, keepdims=True)


@compiled_in_place
def _best_spends(
    circuit: Circuit,
    gamma: float,
    most: float,
    past: _Past,
    members: tuple[np.ndarray, Array],
    spends: Array,
) -> None:
    """For each charge, the spend whose marginal rate is its mean cost over these members."""
    rows, weights = members
    for charge in range(CHARGES):
        level, low, high = charge / (CHARGES - 1), 0.0, 1.0  # on the table's square-root scale
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            spend, cost = most * (middle * middle), 0.0
            gain = 1 / (1 + gamma * spend)
            for i in range(rows.size):
                cost += weights[charge, i] * _cost(circuit, gamma, past, rows[i], level, spend)
                if cost >= gain:  # the other members can only add to it
                    break
            if cost < gain:
                low = middle
            else:
                high = middle
        spends[charge] = most if high == 1 else most * (low * low)
