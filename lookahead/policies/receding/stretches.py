"""The holdings of hindsight.py, kept for a few *stretches* of the past.

Those are the last days, and the same season in each earlier year. A stretch is fitted again as time
moves on. Energies are fractions of the battery, and `noise` is 1/γ.
"""

from typing import NamedTuple

import numpy as np

from lookahead._support.compiling import compiled_in_place, inlined
from lookahead._support.validate import Array
from lookahead.policies.hindsight import LEVELS, fill_draws, place_levels, step_back
from lookahead.policies.receding.memory import Memory
from lookahead.system.physics import Circuit, direct_harvest, draw_for, load_in, usable_harvest
from lookahead.system.water_level import lowest_level

SHORTEST_DAY = 8  # the slots that count as a day, where a day has fewer or there is none
# A holding depends on its future for about as long as this many batteries and days take to arrive.
FUTURE_BATTERIES, FUTURE_DAYS = 8, 3
# A darker spell than any remembered will come, so the required load gets a cushion, which is the
# larger of two. For a late dawn it is this fraction of what the battery holds beyond a day of that
# load, up to so many days of the load.
DAWN_FRACTION, DAWN_DAYS = 0.06, 0.3
# For a dark week it is this fraction of what the battery holds beyond two days' harvest, up to so
# many days of the load.
SPELL_FRACTION, SPELL_DAYS = 0.2, 7
RECENT = 0  # the number of the stretch of the last days; stretch y is that of y years ago


class Stretches(NamedTuple):
    """The holdings of each stretch. Every array but `scratch` has one entry for each stretch."""

    holdings: Array  # by row and level. Row 0 is the slot `first`.
    levels: Array
    draws: Array  # what each level draws from the battery in a dark slot
    cushion: Array  # kept for the required load on top of any holding
    first: Array
    rows: Array
    fitted: Array  # the slots seen at the last fit
    scratch: Array  # one row, for the fit


def empty_stretches(count: int, rows: int) -> Stretches:
    return Stretches(
        holdings=np.zeros((count, rows, LEVELS)),
        levels=np.zeros((count, LEVELS)),
        draws=np.zeros((count, LEVELS)),
        cushion=np.zeros(count),
        first=np.zeros(count, np.int64),
        rows=np.zeros(count, np.int64),
        fitted=np.zeros(count, np.int64),
        scratch=np.zeros(LEVELS),
    )


@inlined
def _cushion(days_harvest: float, days_load: float) -> float:
    for_dawn = min(DAWN_FRACTION * (1 - days_load), DAWN_DAYS * days_load)
    for_spell = min(SPELL_FRACTION * (1 - 2 * days_harvest), SPELL_DAYS * days_load)
    return max(for_dawn, for_spell, 0.0)


@compiled_in_place
def fit(
    stretches: Stretches,
    which: int,
    memory: Memory,
    circuit: Circuit,
    noise: float,
    period: int,
    span: tuple[int, int, int],
) -> None:
    """Fit the stretch `which`. `span` is its first slot, its end, and the end of its future."""
    first, end, horizon = span
    harvest, size = memory.harvest, memory.harvest.size
    stretches.first[which], stretches.rows[which] = first, end - first
    stretches.fitted[which] = memory.seen[0]
    total, highest = 0.0, 1.0
    for t in range(first, end):
        arrival = usable_harvest(circuit, harvest[t % size])
        total, highest = total + arrival, max(highest, direct_harvest(circuit, arrival))
    # A battery that is never refilled still lasts the stretch.
    mean = max(total / (end - first), 0.1 / max(end - first, period, 10))
    day = max(period, SHORTEST_DAY)
    stretches.cushion[which] = _cushion(day * mean, draw_for(circuit, day * circuit.mean_load))
    levels = stretches.levels[which]
    place_levels(levels, lowest_level(circuit, noise), min(mean, highest / 2), highest)

    holding, draws = stretches.scratch, stretches.draws[which]
    fill_draws(circuit, noise, levels, draws)
    for k in range(LEVELS):
        holding[k] = min(draws[k] * day, 1.0)  # beyond all that is known, a dark day

    # The last days have no future yet, so their first days come round again to be one.
    future, length = (end, horizon - end) if horizon > end else (first, end - first)
    needed = FUTURE_BATTERIES / mean + FUTURE_DAYS * day
    if needed < length:
        length = int(needed) // period * period
    for t in range(future + length - 1, future, -1):
        step_back(circuit, noise, levels, draws, holding, harvest[t % size], load_in(circuit, t))
    following = future
    for t in range(end - 1, first - 1, -1):
        arrival, load = harvest[following % size], load_in(circuit, following)
        step_back(circuit, noise, levels, draws, holding, arrival, load)
        following = t
        for k in range(levels.size):
            stretches.holdings[which, t - first, k] = holding[k]
