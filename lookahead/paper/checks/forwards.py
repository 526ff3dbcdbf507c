"""The recursion run forwards on balls, from a first allocation that just misses ξ*_1.

Theorem 1 says that no sequence but ξ* obeys the recursion and sums to B. A first allocation fixes
all the later ones, so every other first allocation must fail:

- From above, the run overdraws: it comes to an allocation that is more than the battery holds.
- From below, it dies out with energy left. If r′(0) is finite, it comes to a negative allocation.
  If not, the allocations stay positive, but shrink so fast that they never use up the battery.

Section 10 of docs/derivation.md has the proof. Here one run is followed on each side.
"""

from enum import Enum
from typing import NamedTuple

from flint import arb

from lookahead.paper.checks.enclosure import Constants

# A run starts this fraction of ξ*_1 away from it.
NUDGE = 1e-6
# A run fails after a few tens of times 1/p slots at most. Past these it is left undecided.
LONGEST_RUN = 400_000
LONGEST_RUN_OWN_RATE = 6000


class Fate(Enum):
    """How a run ends."""

    OVERDRAWS = "overdraws"
    DIES_OUT = "dies out"
    UNKNOWN = "unknown"


class Ending(NamedTuple):
    """How a forward run fails, the slot in which it does,
    and a margin that is positive if it does.
    """

    fate: Fate
    slot: int | None
    margin: arb


UNDECIDED = Ending(Fate.UNKNOWN, None, arb.nan())


def near_miss(constants: Constants, best: arb, expected: Fate) -> tuple[int | None, arb]:
    """Run forwards from the side of ξ*_1 that should fail as `expected`.

    Return the slot and margin.

    `best` is a ball around ξ*_1. The margin is negative if the run meets the other fate, and is
    not a number if its fate is unknown.

    Its fate is unknown if `best` is too wide to tell on which side of ξ*_1 the run starts, if the
    balls grow too wide on the way, or if the run outlasts its limit of slots.
    """
    nudge = NUDGE * best.mid()
    if not 2 * best.rad() < nudge:  # the start could be on either side of ξ*_1
        return None, UNDECIDED.margin
    first = best.mid() + nudge if expected is Fate.OVERDRAWS else best.mid() - nudge
    ending = run_forwards(constants, first)
    return ending.slot, ending.margin if ending.fate is expected else -ending.margin


def run_forwards(constants: Constants, first: arb) -> Ending:
    """Follow the recursion from a first allocation between 0 and B, until it is sure to fail.

    Energies are multiplied by γ here. Each allocation is judged by the slope that the recursion
    asks of it, as there may be no allocation with that slope.
    """
    curve, p, q, w = constants.curve, constants.p, constants.q, constants.w
    slots = LONGEST_RUN if constants.has_papers_rate else LONGEST_RUN_OWN_RATE
    steepest = curve.slope(arb(0))
    allocation = constants.gamma * first
    left, slope = constants.snr - allocation, curve.slope(allocation)
    for slot in range(2, slots + 1):
        if not (allocation > 0 and left > 0):  # the balls have grown too wide to go on
            break
        slope = (slope - p * curve.slope(left / w)) / q
        if_all_is_spent = curve.slope(left)
        if slope < if_all_is_spent:
            return Ending(Fate.OVERDRAWS, slot, 1 - slope / if_all_is_spent)
        if slope > steepest:
            return Ending(Fate.DIES_OUT, slot, slope / steepest - 1)
        if not slope > if_all_is_spent:
            break
        allocation, _ = curve.snr_at_slope(slope, allocation.min(left / 2).mid(), left.upper())
        left -= allocation
        if not steepest.is_finite() and (margin := _stalls(constants, allocation, slope, left)) > 0:
            return Ending(Fate.DIES_OUT, slot, margin)
    return UNDECIDED


def _stalls(constants: Constants, allocation: arb, slope: arb, left: arb) -> arb:
    """Return a margin that is positive only if the later allocations sum to less than `left`/2.

    While half of `left` remains, r′(R/w) is at most its value at that half. The excess of the slope
    over that value then grows by a factor of 1/q or more in each step. By concavity an allocation a
    is at most r(a)/r′(a), so the allocation k slots later is at most q^k·r(allocation)/excess. The
    margin compares the sum of that geometric series with `left`/2.
    """
    half = left / 2
    excess = slope - constants.curve.slope(half / constants.w)
    return half * excess * constants.p / (constants.q * constants.curve.value(allocation)) - 1
