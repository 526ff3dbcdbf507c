"""Choose the allocation, by water-filling over the arrivals that are known.

The best sequence holds one water level until the battery empties or overflows. That level is as
high as the known arrivals allow before the battery empties, or as low as they allow before it
overflows. If neither happens, it is the level x at which r′(x) equals the expected marginal value
of the energy left at the end of the window.

Energies are fractions of the battery, so a full one holds 1. `noise` is 1/γ.
"""

import math
from typing import NamedTuple

from lookahead._support.compiling import compiled_in_place, inlined
from lookahead._support.validate import Array
from lookahead.policies.receding.expectation import Ensemble, level_worth_keeping
from lookahead.policies.receding.stretches import Stretches
from lookahead.system.physics import (
    Circuit,
    allocation_that_keeps,
    draw_for,
    flows,
    gain_after_level,
    level_omits_harvest,
    load_in,
    needed_before,
)
from lookahead.system.water_level import (
    best_allocation,
    is_linear,
    level_after_leak,
    lowest_level,
    what_moves,
)

LEVEL_TOLERANCE = 2e-3  # the relative accuracy of the water level
MAX_TRIALS = 60
QUICK_TRIALS = 4  # after so many steps by tangent or secant, a search bisects


class Present(NamedTuple):
    """The slot that is being decided. `known` holds the next arrivals, in multiples of 1/`unit`."""

    slot: int
    level: float
    arrived: float
    known: Array
    unit: float


class Scan(NamedTuple):
    """The result of holding one water level over the window, as if the battery had no limits.

    Attributes:
        least, most: The lowest level at which the battery does not overflow, and the highest at
            which it does not empty. They are equal if they meet within the window. They are exact
            on the ideal node, and otherwise come from tangents.
        kept, fall: The energy kept at the end, and how fast that falls as the level rises.
    """

    least: float
    most: float
    kept: float
    fall: float


class Outlook(NamedTuple):
    """All that is needed to value the energy left after the window.

    With `ends`, the harvest ends with the window, and that energy is worth nothing.
    """

    ensemble: Ensemble
    stretches: Stretches
    since: int  # as in `level_worth_keeping`
    ends: bool
    gamma: float
    safety: float


@inlined
def highest_level(circuit: Circuit, arrived: float) -> float:
    """Return a water level at which this slot spends all that it can."""
    return min(circuit.peak, 2 + arrived)


@inlined
def _may_overflow(circuit: Circuit, slots_ahead: int, gain: float) -> bool:
    """Return whether a slot can overflow.

    Without a bypass, the present arrival is already stored.
    """
    return gain != 0 if level_omits_harvest(circuit) else slots_ahead > 0


@inlined
def _level_that_empties(water: float, kept: float, fall: float, shrink: float) -> float:
    """Return the water level at which the battery empties, from the tangent at `water`.

    It is infinite if no allocation depends on the level, and nothing is overdrawn.
    """
    if fall == 0 and kept >= 0:
        return math.inf
    return water + kept / (fall or shrink)


@inlined
def _scan(circuit: Circuit, noise: float, water: float, now: Present) -> Scan:
    least, most = lowest_level(circuit, noise), highest_level(circuit, now.arrived)
    # Leakage lowers the water level from slot to slot. `later` is that of slot k, and `shrink` is
    # how far it moves for each unit by which `water` does.
    kept, fall, shrink, later = now.level, 0.0, 1.0, water
    for k in range(now.known.size + 1):
        harvest = now.known[k - 1] / now.unit if k else now.arrived
        load = load_in(circuit, now.slot + k)
        allocation = best_allocation(circuit, later, noise, harvest, load)
        gain, draw = flows(circuit, harvest, load + allocation)
        if k:
            kept, fall = circuit.retained * kept + gain, circuit.retained * fall
        else:
            kept += gain_after_level(circuit, gain)
        from_harvest, from_store = what_moves(circuit, later, noise, allocation, draw)
        if from_harvest:
            fall += draw_for(circuit, shrink)
        # Where no allocation so far moves with the level, only a broken limit says anything.
        bounds_from_below = fall != 0 or kept > 1
        if _may_overflow(circuit, k, gain) and bounds_from_below:
            full = water + (kept - 1) / (fall or shrink)
            if full >= most:
                return Scan(most, most, 0.0, 0.0)
            least = max(least, full)
        kept -= draw
        if from_store:
            fall += draw_for(circuit, shrink)
        empties_at = _level_that_empties(water, kept, fall, shrink)
        if empties_at <= least:
            return Scan(least, least, 0.0, 0.0)
        most = min(most, empties_at)
        later = level_after_leak(circuit, later, noise)
        shrink = max(shrink * circuit.retained, 1e-100)
    return Scan(least, most, kept, fall)


@inlined
def _balance(
    outlook: Outlook,
    water: float,
    scanned: Scan,
    shrink: float,
    lowest: float,
) -> float:
    """Return the level in the scan's range whose marginal rate equals the marginal value of what is
    left.

    The difference between a level and the level that its leftover is worth rises with a slope of 1
    or more. So each trial bounds the root from both sides. The secant method does the rest, with
    bisection where it strays.
    """
    least, most, kept, fall = scanned
    noise = 1 / outlook.gamma
    trial = min(max(water, least), most)
    before = missed = 0.0  # the last trial, and its miss
    for count in range(MAX_TRIALS):
        left = max(kept - fall * (trial - water), 0.0)
        worth = level_worth_keeping(
            outlook.ensemble, outlook.stretches, outlook.since, left, outlook.gamma, outlook.safety
        )
        # That is a level at the end of the known slots. Before the leakage it was higher.
        other = min((worth + (1 - shrink) * noise) / shrink, 2 * most - lowest)
        if other >= trial:
            least, most = trial, min(most, other)
        else:
            least, most = max(least, other), trial
        if most - least <= LEVEL_TOLERANCE * (most - lowest):
            break
        miss = other - trial
        secant = trial - miss * (trial - before) / (miss - missed) if count else other
        before, missed = trial, miss
        trial = min(max(secant, least), most) if count < 2 else secant
        if not least <= trial <= most or trial == before or count > QUICK_TRIALS:
            trial = (least + most) / 2
    return most


@compiled_in_place
def best_level(circuit: Circuit, outlook: Outlook, guess: float, now: Present) -> float:
    """Return the water level of the best sequence over the window."""
    noise = 1 / outlook.gamma
    lowest, highest = lowest_level(circuit, noise), highest_level(circuit, now.arrived)
    shrink = max(circuit.retained**now.known.size, 1e-100)
    low, high, water = lowest, highest, min(max(guess, lowest), highest)
    for count in range(MAX_TRIALS):
        scanned = _scan(circuit, noise, water, now)
        better = scanned.most
        if scanned.least < better and not outlook.ends:
            better = _balance(outlook, water, scanned, shrink, lowest)
        low, high = (water, high) if better > water else (low, water)
        close = (1e-12 if outlook.ends else LEVEL_TOLERANCE) * (max(better, water) - lowest)
        if is_linear(circuit) or abs(better - water) <= close:
            return better
        if high - low <= close:
            return low
        water = better if low <= better <= high and count < QUICK_TRIALS else (low + high) / 2
    return low


@inlined
def safe_allocation(circuit: Circuit, now: Present) -> float:
    """Return the most that this slot can spend and still carry the required load
    in the known slots.
    """
    reserve = 0.0
    for k in range(now.known.size, 0, -1):
        gain, draw = flows(circuit, now.known[k - 1] / now.unit, load_in(circuit, now.slot + k))
        reserve = needed_before(circuit, reserve, gain, draw)
    load = load_in(circuit, now.slot)
    return allocation_that_keeps(circuit, now.level, now.arrived, load, min(reserve, 1.0))
