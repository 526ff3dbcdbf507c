"""The best allocation in a slot, at a given price of stored energy.

On an ideal node that price is the marginal rate r′(x) of some allocation x, so x can stand for it.
We call x the *water level*. It is the allocation of a slot that draws on the battery, and is
negative where drawing does not pay at all. With a bypass, harvest that is spent at once escapes
both losses, so more of it is worth spending.
"""

import math
from typing import Any

from lookahead._support.compiling import inlined
from lookahead.system.physics import Circuit, direct_harvest, leak_from, through_battery


@inlined
def surplus(circuit: Circuit, harvest: float, load: float) -> float:
    """Return the most that a slot can spend without drawing on the battery."""
    return min(max(direct_harvest(circuit, harvest) - load, 0.0), circuit.peak)


@inlined
def direct_level(circuit: Circuit, water: float, noise: float) -> float:
    """Return the allocation that is as good as charging the battery. `noise` is 1/γ."""
    round_trip = through_battery(circuit, 1.0)
    return (water + noise * (1 - round_trip)) * (1 / round_trip)


@inlined
def best_allocation(
    circuit: Circuit, water: float, noise: float, harvest: float, load: float
) -> float:
    direct = min(direct_level(circuit, water, noise), surplus(circuit, harvest, load))
    return min(max(max(direct, water), 0.0), circuit.peak)


@inlined
def lowest_level(circuit: Circuit, noise: float) -> float:
    """Return the water level at and below which nothing is spent."""
    return noise * (through_battery(circuit, 1.0) - 1) if circuit.bypass else 0.0


@inlined
def level_after_leak(circuit: Circuit, water: Any, noise: float) -> Any:
    """Return the water level one slot later. It is lower, as energy that is kept also leaks."""
    return circuit.retained * water - leak_from(circuit, noise)


@inlined
def what_moves(
    circuit: Circuit, water: float, noise: float, allocation: float, draw: float
) -> tuple[bool, bool]:
    """Return whether a higher water level would use more of the slot's harvest,
    and more of the battery.
    """
    if not circuit.bypass:
        return False, allocation == water
    from_harvest = draw == 0 and allocation == direct_level(circuit, water, noise)
    return from_harvest, draw != 0 and allocation == water


@inlined
def is_linear(circuit: Circuit) -> bool:
    """Return whether every slot allocates just the water level, so that one tangent is exact."""
    return circuit.retained == 1 and not circuit.bypass and circuit.peak == math.inf
