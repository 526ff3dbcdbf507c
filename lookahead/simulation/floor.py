"""The floor: the least battery with which a node that spends nothing extra has no outage.

The *reserve* is what the battery must hold at a moment to carry the required load from then on.
A backward pass gives it, and the floor is the most that the battery must ever hold. The record is
taken to repeat, which takes a second pass. So the floor does not depend on the month in which the
record starts, and a full battery at the start is no help. `floor_model.py` states the same as a
linear program.

A policy that never lets the battery fall below the reserve has no outage with any battery from the
floor up. The controller is such a policy. Messages call the floor "the least battery".
"""

import math
from typing import NamedTuple

import numpy as np

from lookahead._support.compiling import compiled_in_place
from lookahead._support.validate import Array, frozen
from lookahead.simulation.offline.water_filling import served_by_silent_node
from lookahead.system.hardware import Hardware
from lookahead.system.physics import (
    Circuit,
    flows,
    make_circuit,
    outage_threshold,
    reserve_before,
)

ROUNDING = 1e-12
MOST_GROWTH = 100  # in a battery by leakage, as a power of e


class Floor(NamedTuple):
    """The battery, which is infinite if none will do, and the slots of the spell that sets it.

    The spell's end is past the record's if it runs on into the start.
    """

    battery: float
    spell: range


def _backwards(
    circuit: Circuit, harvest: Array, final: float, lost: np.ndarray
) -> tuple[Array, Array]:
    """The reserve before each slot and after the last, and what is stored at each slot's peak.

    Nothing is kept for a slot that is `lost`.
    """
    reserves, stored = np.full(harvest.size + 1, final), np.empty(harvest.size)
    # One type of array means one compiled loop.
    _fill_backwards(circuit, frozen(harvest.view()), lost, reserves, stored)
    return reserves, stored


@compiled_in_place
def _fill_backwards(
    circuit: Circuit, harvest: Array, lost: np.ndarray, reserves: Array, stored: Array
) -> None:
    for t in range(harvest.size - 1, -1, -1):
        gain, draw = flows(circuit, harvest[t], circuit.idle)
        stored[t] = reserves[t + 1] + draw
        reserves[t] = 0.0 if lost[t] else reserve_before(circuit, reserves[t + 1], gain, draw)


def _twice_round(circuit: Circuit, harvest: Array, lost: np.ndarray) -> tuple[Array, Array]:
    """`_backwards` for a record that repeats: it must end with the reserve that its start needs."""
    at_start = _backwards(circuit, harvest, 0.0, lost)[0][0]
    return _backwards(circuit, harvest, at_start, lost)


def reserves_of(circuit: Circuit, harvest: Array) -> Array:
    """The reserve before each slot and after the last, for all but the outages that must come."""
    _, lost = silent_steady_state(circuit, harvest)
    return np.minimum(_twice_round(circuit, harvest, lost)[0], circuit.battery)


def find_floor(hardware: Hardware, harvest: Array) -> Floor:
    circuit, none_lost = make_circuit(math.inf, hardware), np.zeros(harvest.size, bool)
    reserves, stored = _twice_round(circuit, harvest, none_lost)
    # A reserve that grows from one round to the next will grow for ever.
    if not reserves[0] <= reserves[-1] + ROUNDING * circuit.idle * harvest.size < math.inf:
        return Floor(math.inf, range(0))
    first = int(stored.argmax())
    if stored[first] == reserves[first + 1]:  # this slot only fills the battery
        first = (first + 1) % harvest.size
    after_each = np.roll(reserves[1:], -first)
    return Floor(float(stored.max()), range(first, first + int(after_each.argmin()) + 1))


def need_within(hardware: Hardware, harvest: Array, slots: range) -> float:
    """The battery that these slots need, such as those of one calendar year.

    It is the deepest drawdown along the real record. A dark spell that began before these slots
    counts, and their end is not joined to their start.
    """
    circuit, none_lost = make_circuit(math.inf, hardware), np.zeros(slots.stop, bool)
    reserves, stored = _backwards(circuit, harvest[: slots.stop], 0.0, none_lost)
    at_rest = np.flatnonzero(reserves[: slots.start + 1] == 0)
    return float(stored[at_rest[-1] if at_rest.size else 0 :].max())


def autonomy(battery: float, hardware: Hardware) -> float:
    """The slots for which a full battery carries the required load in the dark."""
    draw, leakage = hardware.idle / hardware.discharge_efficiency, hardware.leakage
    if not leakage:
        return battery / draw
    return math.log1p(battery * leakage / draw) / -math.log1p(-leakage)


def battery_to_last(slots: float, hardware: Hardware) -> float:
    """The battery whose `autonomy` is so many slots. It is infinite if leakage would outrun any."""
    draw, leakage = hardware.idle / hardware.discharge_efficiency, hardware.leakage
    if not (leakage and draw):
        return slots * draw
    growth = -slots * math.log1p(-leakage)
    return draw * math.expm1(growth) / leakage if growth < MOST_GROWTH else math.inf


def silent_steady_state(circuit: Circuit, harvest: Array) -> tuple[float, np.ndarray]:
    """The starting level and the outage slots of a node that spends nothing, as the record repeats.

    A fuller start can only end fuller, so the steady start is found by bisection.
    """
    low, high = 0.0, circuit.battery
    start = circuit.battery
    for _ in range(50):
        served, end = served_by_silent_node(circuit, harvest, start)
        if abs(end - start) <= ROUNDING * circuit.battery:
            break
        # The steady start lies beyond the end, as seen from the start.
        low, high = (end, high) if end > start else (low, end)
        start = end if start == circuit.battery else (low + high) / 2
    return start, served < outage_threshold(circuit)
