"""The best spend in a slot, at a given price of stored energy.

On an ideal node that price is the marginal rate r′(x) of some spend x, so x can stand for it. We
call x the *water level*. It is the spend of a slot that draws on the battery, and is negative where
drawing does not pay at all. With a bypass, harvest that is spent at once escapes both losses, so
more of it is worth spending.
"""

from typing import Any

from lookahead._support.compiling import inlined
from lookahead.system.physics import Circuit


@inlined
def surplus(circuit: Circuit, harvest: float) -> float:
    """The most that a slot can spend without drawing on the battery."""
    return min(max(harvest * circuit.bypass - circuit.idle, 0.0), circuit.peak)


@inlined
def direct_level(circuit: Circuit, water: float, noise: float) -> float:
    """The spend that is as good as charging the battery. `noise` is 1/γ."""
    round_trip = circuit.charging * circuit.discharging
    return (water + noise * (1 - round_trip)) * (1 / round_trip)


@inlined
def best_spend(circuit: Circuit, water: float, noise: float, harvest: float) -> float:
    direct = min(direct_level(circuit, water, noise), surplus(circuit, harvest))
    return min(max(max(direct, water), 0.0), circuit.peak)


@inlined
def lowest_level(circuit: Circuit, noise: float) -> float:
    """The water level at and below which nothing is spent."""
    return noise * (circuit.charging * circuit.discharging - 1) if circuit.bypass else 0.0


@inlined
def level_after_leak(circuit: Circuit, water: Any, noise: float) -> Any:
    """The level one slot later. Energy that has leaked on the way is dearer by that much."""
    return circuit.retained * water - (1 - circuit.retained) * noise
