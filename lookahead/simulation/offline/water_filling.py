"""The offline optimum on any node, and with a gain for each slot: directional water-filling.

Let ℓ be the inverse of the price of stored energy. A slot that draws on the battery allocates
ℓ·discharge_efficiency − 1/γ, and one that would otherwise charge it allocates
ℓ/charge_efficiency − 1/γ. So the energy kept after a slot is a falling, piecewise linear function
of ℓ, whose slope is minus the number of allocations that are growing with ℓ.

The forward pass carries that function's knots, cuts it off at B and at 0, and records the ℓ of each
cut. The backward pass keeps ℓ from slot to slot, but clips it to those two values. Each slot adds
at most six knots and each is removed once, so the time is n·log n at worst.

Where even a node that never transmits has an outage, so has every policy, and it is empty
afterwards. Nothing is owed in such a slot, and energy kept for it is worth nothing. If the node
then waits to restart, it charges just as that node does.
"""

import math
from typing import NamedTuple

import numpy as np

from lookahead._support.compiling import compiled, inlined
from lookahead._support.validate import Array
from lookahead.simulation.offline.knots import CHANGE, HIGH, LOW, POSITION, end_row, pop, push
from lookahead.simulation.silent import SilentRun, run_silent
from lookahead.system.physics import (
    Circuit,
    delivered_by,
    draw_for,
    flows,
    gain_from,
    load_in,
    sent_for,
)
from lookahead.system.water_level import surplus

KNOTS_PER_SLOT = 6
# Leakage shrinks every position alike, so they are kept over a common factor, down to this one.
SMALLEST_SHRINK = 1e-150
# A slot whose γB is below this spends nothing, as floats could not place its knots.
SMALLEST_SNR = 1e-12


@inlined
def _cut(knots: Array, size: int, side: int, excess: float) -> tuple[int, float]:
    """Flatten the function from one end until `excess` is gone.

    Returns the size and the position.

    The position is NaN if the whole function is beyond the limit.
    """
    outward = 2 * side - 1
    position, steepness = 0.0, 0.0
    while size:
        row = end_row(size, side)
        drop = steepness * outward * (position - knots[row, POSITION])
        if drop > excess:
            position -= outward * excess / steepness
            return push(knots, size, position, -outward * steepness), position
        excess -= drop
        position = knots[row, POSITION]
        steepness -= outward * knots[row, CHANGE]
        size = pop(knots, size, side)
    return 0, math.nan


@inlined
def _rescale(knots: Array, size: int, shrink: float, tiny: float) -> int:
    """Apply the common factor, and merge the knots that leakage has brought below `tiny`."""
    for row in range(size):
        knots[row, POSITION] *= shrink
    merged = 0.0
    while size and knots[0, POSITION] < tiny:
        merged += knots[0, CHANGE]
        size = pop(knots, size, LOW)
    return push(knots, size, tiny, merged) if merged else size


@inlined
def _ranges(
    circuit: Circuit, slot: int, harvest: float, served: float, gain: float
) -> tuple[float, float]:
    """Return how much a slot can spend from its harvest, and how much more from the battery."""
    load = load_in(circuit, slot)
    if served < load or gain * circuit.battery < SMALLEST_SNR:
        return 0.0, 0.0
    direct = surplus(circuit, harvest, load)
    return direct, min(circuit.peak - direct, 2 * circuit.battery)


class _Cuts(NamedTuple):
    """For each slot, the ℓ below which it overflows, and the ℓ above which it empties."""

    full_at: Array
    empty_at: Array


def fill(circuit: Circuit, harvest: Array, gains: Array, start: float) -> Array:
    """Return the optimal allocations. `gains` has one entry for each slot, or one for all."""
    silent = run_silent(circuit, harvest, start)
    cuts = _Cuts(np.zeros(harvest.size), np.full(harvest.size, math.inf))
    _forward(circuit, harvest, gains, silent, cuts)
    _backward(circuit, harvest, gains, silent.served, cuts)
    silent.served[silent.is_outage] = 0.0
    return silent.served  # which now holds the allocations


@compiled
def _forward(
    circuit: Circuit, harvest: Array, gains: Array, silent: SilentRun, cuts: _Cuts
) -> None:
    """Write each slot's `cuts`."""
    n, (full_at, empty_at) = harvest.size, cuts
    served, kept, is_outage = silent.served, silent.kept, silent.is_outage
    knots, size, shrink = np.empty((KNOTS_PER_SLOT * n + 2, 2)), 0, 1.0
    most = least = silent.start  # the energy kept at ℓ = 0, and at ℓ = ∞
    for t in range(n):
        if is_outage[t]:
            size, most, least, full_at[t] = 0, kept[t], kept[t], math.inf
            continue
        shrink *= circuit.retained
        if shrink < SMALLEST_SHRINK:
            size, shrink = _rescale(knots, size, shrink, 1e-100 * circuit.battery), 1.0
        gain = gains[min(t, gains.size - 1)]
        direct, drawn = _ranges(circuit, t, harvest[t], served[t], gain)
        charge, draw = flows(circuit, harvest[t], served[t])
        most, least = circuit.retained * most + charge, circuit.retained * least + charge
        if direct:
            first = gain_from(circuit, 1 / gain) / shrink
            last = first + gain_from(circuit, direct) / shrink
            size = push(knots, push(knots, size, first, 1.0), last, -1.0)
            least -= (last - first) * shrink
        if most > circuit.battery:
            size, position = _cut(knots, size, LOW, (most - circuit.battery) / shrink)
            most, full_at[t] = circuit.battery, position * shrink
            if not size:  # it overflows at every ℓ
                least, full_at[t] = circuit.battery, math.inf

        most, least = most - draw, least - draw
        if drawn:
            first = draw_for(circuit, 1 / gain + direct) / shrink
            last = first + draw_for(circuit, drawn) / shrink
            size = push(knots, push(knots, size, first, 1.0), last, -1.0)
            least -= (last - first) * shrink
        if least < 0:
            size, position = _cut(knots, size, HIGH, -least / shrink)
            least, empty_at[t] = 0.0, position * shrink
            if not size:  # it empties at every ℓ
                most, empty_at[t] = 0.0, 0.0


@compiled
def _backward(circuit: Circuit, harvest: Array, gains: Array, served: Array, cuts: _Cuts) -> None:
    """Replace `served` by the allocations, at an ℓ that is held as far as the cuts allow."""
    n, (full_at, empty_at) = harvest.size, cuts
    level, spent = math.inf, served  # each entry of `served` is used just before it is replaced
    for t in range(n - 1, -1, -1):
        gain = gains[min(t, gains.size - 1)]
        direct, drawn = _ranges(circuit, t, harvest[t], served[t], gain)
        level = min(level, empty_at[t])
        allocation = 0.0
        if drawn:
            allocation = min(max(delivered_by(circuit, level) - 1 / gain - direct, 0.0), drawn)
        level = max(level, full_at[t])
        if direct:
            allocation += min(max(sent_for(circuit, level) - 1 / gain, 0.0), direct)
        spent[t] = min(allocation, circuit.peak)
        level /= circuit.retained
