"""Estimate what was harvested in the slots that were not measured.

A battery is set by the worst spell in a record, so a hole must not count as darkness. It gets the
lower quartile of what was measured at the same time of day on the days around it. A time of day
that none of those days has is night, as in a log that stops at dusk.

Weeks of lower quartiles would be a gloom that no real winter has. So a long hole is filled with
real days: those of the same dates in the nearest year, or else those on either side of it.
"""

from typing import NamedTuple

import numpy as np

from lookahead._support.time import DAY, HOUR
from lookahead._support.validate import Array
from lookahead.traces.grid.resampling import Spans, spread

NEAR_DAYS = 7  # on either side of a hole
FEWEST_DAYS = 4  # with fewer logged days near it, others are sought further off
LONG_HOLE_DAYS = 10  # a hole of more whole days than this is long
DAYS_IN_A_YEAR = 365.2425
# Where no other day has its time of day, as in a record of one day, a hole of up to this length
# gets the lower of the readings at its two ends. A longer one gets nothing.
SHORT_HOLE = HOUR
MOSTLY = 0.5  # a slot is used to fill others if at least this fraction of it was measured
WHOLLY = 1 - 1e-6


class Filled(NamedTuple):
    """For each slot, whether any of it was not measured, and the harvest that was put there."""

    slots: np.ndarray
    harvest: Array


class Holes(NamedTuple):
    """The time that a device did not measure, as spans of one step each.

    Attributes:
        time: Whose amounts are the unmeasured fraction of each step.
        harvest: Whose amounts are what that fraction is taken to have harvested.
        days_without_season: The days filled from far off, as no year has their season.
    """

    time: Spans
    harvest: Spans
    days_without_season: int


def find_holes(measured: Spans, first: float, step: float) -> Holes | None:
    """Return the holes between the first span and the last.

    Spans count steps from the time `first`.
    """
    if np.all(measured.starts[1:] <= measured.ends[:-1]):
        return None
    edges = np.arange(np.floor(measured.starts[0]), np.ceil(measured.ends[-1]) + 1)
    known = spread(measured._replace(amounts=measured.ends - measured.starts), edges)
    within = np.diff(np.clip(edges, measured.starts[0], measured.ends[-1]))
    is_hole = known < WHOLLY * within
    levels = np.full(known.size, np.nan)
    np.divide(spread(measured, edges), known, out=levels, where=known >= MOSTLY)

    typical, without_season = typical_levels(levels, is_hole, first + edges[0] * step, step)
    starts, unknown = edges[:-1][is_hole], (within - known)[is_hole]
    time = Spans(starts, starts + 1, unknown)
    return Holes(time, time._replace(amounts=unknown * typical), without_season)


def typical_levels(
    levels: Array, wanted: np.ndarray, start: float, step: float
) -> tuple[Array, int]:
    """Return a level for each `wanted` slot,
    and the number of days filled from outside their season.

    `levels` is NaN where nothing was measured. The slots last `step` seconds from the time `start`.
    """
    found, without_season = np.full(levels.size, np.nan), 0
    if levels.size * step > DAY:
        # Lay the slots out with a row for each day, and a column for each time of day.
        days, into_day = np.divmod(start % DAY + step * (np.arange(levels.size) + 0.25), DAY)
        places = days.astype(np.int64), (into_day // step).astype(np.int64)
        shape = places[0][-1] + 1, places[1].max() + 1
        table = np.full(shape, np.nan)
        table[places] = levels
        with_holes = np.unique(places[0][wanted])
        typical, without_season = _typical_days(table, with_holes)
        found = typical[places]
    slots = np.flatnonzero(wanted)
    found = np.where(np.isnan(found[slots]), _from_ends(levels, slots, step), found[slots])
    return found, without_season


def _typical_days(table: Array, days: np.ndarray) -> tuple[Array, int]:
    """Return a table like this one, in which each of these days is filled from other days.

    Those are the logged days within `NEAR_DAYS` of it. If they are fewer than `FEWEST_DAYS`, the
    same dates in the other years are added. If that is still too few, the nearest logged days are
    used. Also returns how many days had none within `NEAR_DAYS`, and so may be filled from a
    brighter season.
    """
    # A day on which only the dark hours were logged cannot tell night from a hole.
    is_logged = np.asarray((table > 0).any(axis=1) | ~np.isnan(table).any(axis=1))
    logged = np.flatnonzero(is_logged)
    typical, without_season = np.full(table.shape, np.nan), 0
    is_in_long_hole = in_long_holes(is_logged)
    for day in days if logged.size else ():
        peers = _peers(day, logged)
        if peers.size < FEWEST_DAYS:
            after = int(np.searchsorted(logged, day))
            peers = logged[max(after - NEAR_DAYS, 0) : after + NEAR_DAYS]
            without_season += int(np.abs(peers - day).min() > NEAR_DAYS)
        typical[day] = _lower_quartiles(table[peers])
        if is_in_long_hole[day]:
            real = table[_stand_in(day, logged)]
            typical[day] = np.where(np.isnan(real), typical[day], real)
    return typical, without_season


def in_long_holes(is_logged: np.ndarray) -> np.ndarray:
    """Return, for each day, whether it lies in a long run of days that were not logged."""
    runs = np.cumsum(is_logged)  # the days of one hole share a number
    lengths = np.bincount(runs[~is_logged], minlength=runs[-1] + 1)
    return ~is_logged & (lengths[runs] > LONG_HOLE_DAYS)


def _stand_in(day: int, logged: np.ndarray) -> int:
    """Return the logged day whose readings stand for this one.

    Consecutive days get consecutive days.
    """
    most_years = int(max(day, logged[-1] - day) / DAYS_IN_A_YEAR) + 1
    for years in range(1, most_years + 1):
        for other in (day - round(years * DAYS_IN_A_YEAR), day + round(years * DAYS_IN_A_YEAR)):
            if logged[min(int(np.searchsorted(logged, other)), logged.size - 1)] == other:
                return other
    after = int(np.searchsorted(logged, day))
    around = logged[max(after - NEAR_DAYS, 0) : after + NEAR_DAYS]
    return int(around[day % around.size])


def _peers(day: int, logged: np.ndarray) -> np.ndarray:
    """Return the logged days near this one or, if they are too few, near its date in any year."""
    first, stop = np.searchsorted(logged, [day - NEAR_DAYS, day + NEAR_DAYS + 1])
    if stop - first >= FEWEST_DAYS:
        return logged[first:stop]
    into_year = (logged - day) % DAYS_IN_A_YEAR
    return logged[np.minimum(into_year, DAYS_IN_A_YEAR - into_year) <= NEAR_DAYS]


def _lower_quartiles(rows: Array) -> Array:
    """Return each column's lower quartile, or NaN if it has no number.

    `np.nanquantile` is far slower.
    """
    counts = np.count_nonzero(~np.isnan(rows), axis=0)
    ascending = np.sort(rows, axis=0)  # with NaN last
    return ascending[np.maximum(counts - 1, 0) // 4, np.arange(rows.shape[1])]


def _from_ends(levels: Array, slots: np.ndarray, step: float) -> Array:
    """Return, for each of these slots, the lower of the readings beside its hole,
    or 0 if that is long.
    """
    measured = np.flatnonzero(~np.isnan(levels))
    if not measured.size:
        return np.zeros(slots.size)
    following = np.searchsorted(measured, slots)
    before = measured[np.maximum(following - 1, 0)]
    after = measured[np.minimum(following, measured.size - 1)]
    is_short = (before < after) & ((after - before - 1) * step <= SHORT_HOLE)
    return np.where(is_short, np.minimum(levels[before], levels[after]), 0.0)
