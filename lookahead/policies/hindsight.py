"""The marginal value that stored energy had in the past, from a backward pass over the harvest.

A *water level* x is a constant allocation, as in water-filling. For a past slot t, the *holding*
Y_t(x) is what the battery had to keep after that slot to go on allocating x until the harvest took
over. On the ideal node

    Y_t(x) = max(min(Y_{t+1}(x) + x, B) − e_{t+1}, 0).

So if the battery kept y, one more unit was worth r′(x), for the x with Y_t(x) = y. Above the
highest holding the battery overflowed. The lowest holding is the reserve, below which the required
load failed.

Energies are fractions of the battery, and `noise` is 1/γ.
"""

import math

from lookahead._support.compiling import inlined
from lookahead._support.validate import Array
from lookahead.system.physics import (
    Circuit,
    direct_harvest,
    draw_for,
    flows,
    gain_from,
    needed_before,
)
from lookahead.system.water_level import best_allocation

LEVELS = 48  # the water levels at which holdings are known
LEVELS_BELOW_MEAN = 25
LEVEL_SPAN = 50  # the levels reach this factor above and below the mean harvest
CROWDING = 0.7  # from 0 for levels in even ratios, up to 1 for most of them close to the mean
BISECTION_STEPS = (24, 12, 6, 3, 1, 1)  # together they reach each of the 48 levels


@inlined
def place_levels(levels: Array, lowest: float, mean: float, highest: float) -> None:
    """Write water levels from `lowest` to `highest`, closest together near the mean harvest.

    A large battery keeps the level near the mean, and a small one takes it far from there.
    """
    centre = LEVELS_BELOW_MEAN + 1
    for k in range(1, LEVELS - 1):
        if k < centre:
            distance, span = (k - centre) / LEVELS_BELOW_MEAN, math.log(LEVEL_SPAN)
        else:
            distance = (k - centre) / (LEVELS - 2 - centre)
            span = math.log(min(0.9 * highest / mean, LEVEL_SPAN))
        crowded = distance * (1 - CROWDING + CROWDING * distance**2)  # from −1 to 1, like distance
        levels[k] = mean * math.exp(span * crowded)
    levels[0], levels[-1] = lowest, highest


@inlined
def fill_draws(circuit: Circuit, noise: float, levels: Array, draws: Array) -> None:
    """Write what each water level draws from the battery, in a dark slot with the mean load."""
    load = circuit.mean_load
    for k in range(levels.size):
        draws[k] = draw_for(circuit, load + best_allocation(circuit, levels[k], noise, 0.0, load))


@inlined
def step_back(
    circuit: Circuit,
    noise: float,
    levels: Array,
    draws: Array,
    holding: Array,
    harvest: float,
    load: float,
) -> None:
    """Turn the holdings after a slot with this harvest and load into those before it."""
    # The loops run to `levels.size`, as one to a constant would be unrolled and not vectorised.
    if direct_harvest(circuit, harvest):
        for k in range(levels.size):
            used = load + best_allocation(circuit, levels[k], noise, harvest, load)
            holding[k] = needed_before(circuit, holding[k], *flows(circuit, harvest, used))
    else:
        gain, above_mean = gain_from(circuit, harvest), draw_for(circuit, load - circuit.mean_load)
        for k in range(levels.size):
            holding[k] = needed_before(circuit, holding[k], gain, draws[k] + above_mean)


@inlined
def level_at(
    holdings: Array, table: int, row: int, levels: Array, which: int, kept: float
) -> float:
    """Return the water level whose holding equals the energy `kept`,
    by bisection and interpolation.

    The holdings are `holdings[table, row]`, and their levels `levels[which]`. Indices are passed
    because a slice would be slower. `kept` must be below the highest holding.
    """
    k = 0
    for step in BISECTION_STEPS:  # to the last level whose holding is within what is kept
        k += step * (holdings[table, row, k + step] <= kept)
    below, above = holdings[table, row, k], holdings[table, row, k + 1]
    low, high = levels[which, k], levels[which, k + 1]
    return low + (kept - below) / (above - below) * (high - low) if kept > below else low
