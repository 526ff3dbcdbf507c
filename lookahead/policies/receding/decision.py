"""The decision: the first step of the best plan for the arrivals that are known.

The plan holds one water level. That level is as high as the known arrivals allow before the battery
empties, or as low as they allow before it overflows. If neither happens, it is the level at which
the energy left at their end is worth as much as it would be if spent.

Energies are shares of the battery, so a full one holds 1. `noise` is 1/γ.
"""

import math
from typing import NamedTuple

from lookahead._support.compiling import compiled_in_place, inlined
from lookahead._support.validate import Array
from lookahead.policies.receding.expectation import Ensemble, level_worth_keeping
from lookahead.policies.receding.stretches import Stretches
from lookahead.system.physics import (
    Circuit,
    draw_for,
    flows,
    gain_after_level,
    level_omits_harvest,
    load_in,
    needed_before,
    spend_that_keeps,
)
from lookahead.system.water_level import (
    best_spend,
    is_linear,
    level_after_leak,
    lowest_level,
    what_moves,
)

TOLERANCE = 2e-3  # of the water level, relative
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
    """A plan at one water level, followed as if the battery had no ends.

    least, most: the least level that does not overflow, and the most that does not emptied. They
        are one where they meet on the way. They are exact on the ideal node, and else tangents.
    kept, fall: the energy kept at the end, and how fast that falls as the level rises.
    """

    least: float
    most: float
    kept: float
    fall: float


class Outlook(NamedTuple):
    """What values the energy left. With `ends` the harvest ends there, and it is worth nothing."""

    ensemble: Ensemble
    stretches: Stretches
    since: int  # as in `level_worth_keeping`
    ends: bool
    gamma: float
    safety: float


@inlined
def highest_level(circuit: Circuit, arrived: float) -> float:
    """A level at which this slot spends all that it can."""
    return min(circuit.peak, 2 + arrived)


@inlined
def _may_overflow(circuit: Circuit, slots_ahead: int, gain: float) -> bool:
    """Without a bypass, the present slot's arrival has found its room already."""
    return gain != 0 if level_omits_harvest(circuit) else slots_ahead > 0


@inlined
def _level_that_runs_dry(water: float, kept: float, fall: float, shrink: float) -> float:
    """By the tangent at `water`.

    It is infinite if no allocation moves, and nothing is overdrawn.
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
        spend = best_spend(circuit, later, noise, harvest, load)
        gain, draw = flows(circuit, harvest, load + spend)
        if k:
            kept, fall = circuit.retained * kept + gain, circuit.retained * fall
        else:
            kept += gain_after_level(circuit, gain)
        from_harvest, from_store = what_moves(circuit, later, noise, spend, draw)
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
        dry = _level_that_runs_dry(water, kept, fall, shrink)
        if dry <= least:
            return Scan(least, least, 0.0, 0.0)
        most = min(most, dry)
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
    """The level within the scan's range at which the energy left is worth its marginal rate.

    A level less the level that its leftover is worth rises with a slope of 1 or more, so each trial
    bounds the root from both sides. Secant steps do the rest, with bisection where they stray.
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
        if most - least <= TOLERANCE * (most - lowest):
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
    """The plan's water level."""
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
        close = (1e-12 if outlook.ends else TOLERANCE) * (max(better, water) - lowest)
        if is_linear(circuit) or abs(better - water) <= close:
            return better
        if high - low <= close:
            return low
        water = better if low <= better <= high and count < QUICK_TRIALS else (low + high) / 2
    return low


@inlined
def safe_spend(circuit: Circuit, now: Present) -> float:
    """The most that this slot can spend and still carry the required load in the known slots."""
    reserve = 0.0
    for k in range(now.known.size, 0, -1):
        gain, draw = flows(circuit, now.known[k - 1] / now.unit, load_in(circuit, now.slot + k))
        reserve = needed_before(circuit, reserve, gain, draw)
    load = load_in(circuit, now.slot)
    return spend_that_keeps(circuit, now.level, now.arrived, load, min(reserve, 1.0))
