"""Fit the controller's two tables to a record of harvest.

The *guard* is the charge that must stay in the battery for the required load. It is the largest
reserve that the record needed at about that date and hour, plus a margin.

The *allocation* a satisfies r′(a) = E[λ], where λ is the marginal value that stored energy turned
out to have in hindsight (see hindsight.py). The mean is over the *members*, which are the slots of
the record at that season and hour. Bisection solves the equation.

Energies here are fractions of the battery, and `noise` is 1/γ.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lookahead._support.compiling import compiled_in_place, inlined
from lookahead._support.validate import Array
from lookahead.policies import hindsight
from lookahead.policies.controller import tables
from lookahead.policies.controller.tables import CHARGES, HALF_MONTHS, HOURS, LAST_DAY, SEASONS
from lookahead.policies.hindsight import LEVELS
from lookahead.policies.situation import SAFETY
from lookahead.simulation.minimum_capacity import reserves_of
from lookahead.system.physics import (
    Circuit,
    direct_harvest,
    draw_for,
    flows,
    gain_after_level,
    level_omits_harvest,
    load_in,
    through_battery,
    usable_harvest,
)
from lookahead.system.water_level import level_after_leak, lowest_level

SEASONAL_DAYS = 30  # weather this near to a date could have come on that date
# The guard also keeps this fraction of any battery beyond what harsher years need, but no more than
# the minimum capacity.
SPARE_FRACTION = 0.15
MOST_MEMBERS = 400  # the most slots that stand for one season and hour
LIKE_CHARGE = 0.1  # a slot whose charge was this far from the one in question counts half
ALLOCATION_BISECTIONS = 10  # enough for a quarter of one step of the allocation's byte
TOP_ROOT = 1 - 0.5**ALLOCATION_BISECTIONS  # the highest point that they can try


class Record(NamedTuple):
    """For each slot: the harvest, the day of the year from 1, the hour of the day, and the load.

    `loads` is None where the load is steady.
    """

    harvest: Array
    days: np.ndarray
    hours: np.ndarray
    loads: Array | None = None

    def without(self, slots: Sequence[int]) -> "Record":
        harvest, days, hours = (np.delete(c, slots) for c in (self.harvest, self.days, self.hours))
        loads = None if self.loads is None else np.delete(self.loads, slots)
        return Record(harvest, days, hours, loads)


def margin(minimum: float, for_harsher_years: float, safety: float) -> float:
    """Return what the guard keeps at every date and hour, beyond what the record needed then.

    A darker spell than any on record can come in any season, as one year shows each season only
    once. At the default safety, the margin is all that harsher years need beyond the minimum
    capacity, as far as the battery has room. At a safety of 1 there is no margin.
    """
    if minimum >= 1:
        return 0.0
    beyond_minimum = min(for_harsher_years, 1) - minimum
    of_the_rest = min(SPARE_FRACTION * max(1 - for_harsher_years, 0), minimum)
    return math.log(safety, SAFETY) * (beyond_minimum + of_the_rest)


def fit_guard(circuit: Circuit, record: Record) -> Array:
    """Return, for each half-month and hour,
    the largest reserve after that hour on any nearby date.
    """
    return largest_nearby(record, reserves_of(circuit, record.harvest)[1:])


def largest_nearby(record: Record, by_slot: Array) -> Array:
    """Return, for each half-month and hour,
    the largest entry at that hour within `SEASONAL_DAYS`.
    """
    by_day = np.full((LAST_DAY, HOURS), -np.inf)
    np.maximum.at(by_day, (record.days - 1, record.hours), by_slot)
    by_day = by_day[:, _hours_on_record(record)]

    days = np.arange(1, LAST_DAY + 1)
    table = np.empty((HALF_MONTHS, HOURS))
    for half_month in range(HALF_MONTHS):
        own = days[tables.half_month_of(days) == half_month]
        table[half_month] = by_day[
            _days_apart(days[:, None], own).min(axis=1) <= SEASONAL_DAYS
        ].max(0)
    # Where the record has nothing nearby, any of its days may come.
    return np.where(np.isfinite(table), table, by_day.max(axis=0))


def fit_allocations(
    circuit: Circuit,
    gamma: float,
    record: Record,
    guard: Array,
    tabled: Array,
    charges: Array | None,
) -> Array:
    """Return the allocation for each season, hour and `tabled` charge.

    A full battery is a sign of a bright day, and a low one of a dull day. So given the `charges`
    that each slot began with under an earlier fit, a slot counts most for the charges near its own.
    """
    members = _members(record)
    used = np.unique(np.concatenate(members))
    row_of_slot = np.full(record.harvest.size, -1)
    row_of_slot[used] = np.arange(used.size)

    harvest = record.harvest
    arrivals = usable_harvest(circuit, harvest)
    highest = max(1.0, direct_harvest(circuit, arrivals.max()))
    mean = min(max(arrivals.mean() - circuit.mean_load, 0.1 / harvest.size), highest / 2)
    levels = _water_levels(circuit, 1 / gamma, mean, highest)
    guard_of_slot = guard[tables.half_month_of(record.days), record.hours]
    holdings = np.empty((1, used.size, LEVELS))
    slots = _RecordSlots(harvest, guard_of_slot, row_of_slot)
    _fill_holdings(circuit, 1 / gamma, levels, slots, np.zeros(LEVELS), holdings[0])

    own_charges = np.zeros(used.size) if charges is None else charges[used]
    loads = circuit.loads.take(used % circuit.loads.size)
    past = _Past(harvest[used], loads, own_charges, holdings, levels.water[None])
    most = min(circuit.peak, highest)
    allocations, weights = np.empty((len(members), CHARGES)), np.empty(MOST_MEMBERS)
    for group, best in zip(members, allocations, strict=True):
        _best_allocations(circuit, gamma, most, past, row_of_slot[group], tabled, weights, best)
    return np.reshape(allocations, (SEASONS, HOURS, CHARGES))


def _days_apart(first: np.ndarray, second: np.ndarray | float) -> np.ndarray:
    """Return the days between two dates, going round the year in the shorter direction."""
    apart = np.abs(first - second)
    return np.minimum(apart, LAST_DAY - apart)


def _hours_on_record(record: Record) -> np.ndarray:
    """Map each hour to itself if a slot starts in it,
    and otherwise to the last such hour before it.
    """
    present = np.unique(record.hours)
    return present[np.searchsorted(present, np.arange(HOURS), side="right") - 1]


def _members(record: Record) -> list[np.ndarray]:
    """Return, for each season and then each hour, the slots of the record that stand for it."""
    at_hour = [np.flatnonzero(record.hours == hour) for hour in _hours_on_record(record)]
    members = []
    for season in range(SEASONS):
        middle = (season + 0.5) * LAST_DAY / SEASONS
        is_near = _days_apart(record.days, middle) <= SEASONAL_DAYS
        for slots in at_hour:
            near = slots[is_near[slots]]
            near = near if near.size else slots
            members.append(near[:: math.ceil(near.size / MOST_MEMBERS)])
    return members


class _Levels(NamedTuple):
    """The water levels at which holdings are known.

    Attributes:
        draws: What each level takes from the battery in a dark slot with the mean load.
        below, fraction: Where each level lies one slot later, as leakage lowers it. They are the
            index of the level just below, and the fraction of a step above that.
    """

    water: Array
    draws: Array
    below: np.ndarray
    fraction: Array


def _water_levels(circuit: Circuit, noise: float, mean: float, highest: float) -> _Levels:
    water, draws = np.empty(LEVELS), np.empty(LEVELS)
    hindsight.place_levels(water, lowest_level(circuit, noise), mean, highest)
    hindsight.fill_draws(circuit, noise, water, draws)
    later = np.maximum(level_after_leak(circuit, water, noise), water[0])
    below = np.searchsorted(water, later, side="right") - 1
    fraction = (later - water[below]) / np.diff(water, append=np.inf)[below]
    return _Levels(water, draws, below, fraction)


class _RecordSlots(NamedTuple):
    """An entry for each slot of the record. `row` is its place among the members, or −1."""

    harvest: Array
    guard: Array
    row: np.ndarray


@compiled_in_place
def _fill_holdings(
    circuit: Circuit,
    noise: float,
    levels: _Levels,
    slots: _RecordSlots,
    holding: Array,
    holdings: Array,
) -> None:
    """Write the `holdings` after each member slot,
    going backwards and keeping them above the guard.

    `holding` is a work array of zeros. The record is taken to repeat, so a first pass only finds
    the holdings at the end of the second.
    """
    water, draws = levels.water, levels.draws
    for _ in range(2):
        for t in range(slots.harvest.size - 1, -1, -1):
            guard, row, load = slots.guard[t], slots.row[t], load_in(circuit, t)
            if row >= 0:
                for k in range(water.size):
                    holdings[row, k] = holding[k]
            _raise_to(holding, guard)
            hindsight.step_back(circuit, noise, water, draws, holding, slots.harvest[t], load)
            if level_omits_harvest(circuit):
                above_mean = draw_for(circuit, load - circuit.mean_load)
                _keep_allocations_stored(holding, guard + above_mean, draws)
            holding[0] = guard  # which already looks after the required load
            _shift_for_leak(holding, levels)


@inlined
def _raise_to(holding: Array, guard: float) -> None:
    for k in range(holding.size):
        holding[k] = max(holding[k], guard)


@inlined
def _keep_allocations_stored(holding: Array, guard: float, draws: Array) -> None:
    """Raise the holdings so that each allocation is in the battery,
    as firmware cannot foresee a harvest.
    """
    for k in range(holding.size):
        holding[k] = max(holding[k], min(guard + draws[k], 1.0))


@inlined
def _shift_for_leak(holding: Array, levels: _Levels) -> None:
    """Give each level the holding of the lower level that it will be a slot later."""
    below, fraction = levels.below, levels.fraction
    for k in range(holding.size - 1, 0, -1):
        low, high = holding[below[k]], holding[min(below[k] + 1, k)]
        holding[k] = low + fraction[k] * (high - low)


class _Past(NamedTuple):
    """The harvest, load and charge of each member,
    with holdings and levels for `hindsight.level_at`.
    """

    harvest: Array
    loads: Array
    charges: Array
    holdings: Array
    levels: Array


@inlined
def _cost(
    circuit: Circuit, gamma: float, past: _Past, row: int, level: float, allocation: float
) -> float:
    """Return what one more unit spent in the member's slot would have cost later,
    relative to r′(0).
    """
    gain, draw = flows(circuit, past.harvest[row], past.loads[row] + allocation)
    kept = level + gain_after_level(circuit, gain) - draw
    if kept >= min(past.holdings[0, row, LEVELS - 1], 1.0):  # it would have overflowed
        return 0.0
    worth = 1 / (1 + gamma * hindsight.level_at(past.holdings, 0, row, past.levels, 0, kept))
    # Harvest that is spent at once would have paid both losses on its way through the battery.
    is_direct = level_omits_harvest(circuit) and not draw
    return through_battery(circuit, worth) if is_direct else worth


@inlined
def _weigh(past: _Past, rows: np.ndarray, level: float, weights: Array) -> float:
    """Write in `weights` how much each member counts at this charge, and return their sum."""
    total = 0.0
    for i in range(rows.size):
        weights[i] = 1 / (1 + ((past.charges[rows[i]] - level) / LIKE_CHARGE) ** 2)
        total += weights[i]
    return total


class _Group(NamedTuple):
    """The members that stand for one season and hour, and how much each counts."""

    rows: np.ndarray
    weights: Array
    total_weight: float


@inlined
def _pays(
    circuit: Circuit, gamma: float, past: _Past, group: _Group, level: float, allocation: float
) -> bool:
    """Return whether one more unit beyond this allocation earns more than its mean cost over the
    group.
    """
    gain, cost = group.total_weight / (1 + gamma * allocation), 0.0
    for i in range(group.rows.size):
        cost += group.weights[i] * _cost(circuit, gamma, past, group.rows[i], level, allocation)
        if cost >= gain:  # the other members can only add to it
            return False
    return True


@compiled_in_place
def _best_allocations(
    circuit: Circuit,
    gamma: float,
    most: float,
    past: _Past,
    rows: np.ndarray,
    tabled: Array,
    weights: Array,
    allocations: Array,
) -> None:
    """Write, for each charge, the allocation whose marginal rate equals its mean cost over these
    rows.

    `weights` is an array to work in.
    """
    for charge in range(CHARGES):
        level, low, high = tabled[charge], 0.0, 1.0  # on the table's square-root scale
        group = _Group(rows, weights, _weigh(past, rows, level, weights))
        if _pays(
            circuit, gamma, past, group, level, most * TOP_ROOT**2
        ):  # as is common with a peak
            allocations[charge] = most
            continue
        for _ in range(ALLOCATION_BISECTIONS):
            middle = (low + high) / 2
            if _pays(circuit, gamma, past, group, level, most * (middle * middle)):
                low = middle
            else:
                high = middle
        allocations[charge] = most * (low * low)
