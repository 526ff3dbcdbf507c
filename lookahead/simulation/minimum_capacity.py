"""The minimum capacity: the least battery with which a node
that spends nothing extra has no outage.

The *reserve* is what the battery must hold at a moment to carry the required load from then on. A
backward pass over the record gives it:

    reserve before a slot = max(reserve after it + draw − gain, 0) / (1 − leakage).

The minimum capacity is the most that the battery must ever hold. The record is taken to repeat,
which needs a second pass. So the result does not depend on the month in which the record starts,
and a full battery at the start is no help. `minimum_capacity_model.py` states the same problem as a
linear program.

A policy that never lets the battery fall below the reserve has no outage with any battery from the
minimum capacity up. The controller is such a policy. Messages call it "the least battery".
"""

import math
from typing import NamedTuple

import numpy as np

from lookahead._support.compiling import compiled_in_place
from lookahead._support.validate import Array, frozen
from lookahead.simulation.silent import steady_silent_run
from lookahead.system.hardware import Hardware
from lookahead.system.physics import Circuit, flows, load_in, make_circuit, needed_before

RESERVE_ROUNDING = 1e-12


class MinimumCapacity(NamedTuple):
    """The least battery, or infinity if none will do, and the slots of the dark spell that sets it.

    The spell's end is past the record's if it runs on into the start.
    """

    battery: float
    spell: range


def _backwards(
    circuit: Circuit, harvest: Array, final: float, lost: np.ndarray
) -> tuple[Array, Array]:
    """Return the reserve before each slot and after the last,
    and what is stored at each slot's peak.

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
        gain, draw = flows(circuit, harvest[t], load_in(circuit, t))
        stored[t] = reserves[t + 1] + draw
        reserves[t] = 0.0 if lost[t] else needed_before(circuit, reserves[t + 1], gain, draw)


def _twice_round(circuit: Circuit, harvest: Array, lost: np.ndarray) -> tuple[Array, Array]:
    """Run `_backwards` for a record that repeats,
    so that it ends with the reserve that its start needs.
    """
    at_start = _backwards(circuit, harvest, 0.0, lost)[0][0]
    return _backwards(circuit, harvest, at_start, lost)


def reserves_of(circuit: Circuit, harvest: Array) -> Array:
    """Return the reserve before each slot and after the last. Unavoidable outages need none."""
    lost = steady_silent_run(circuit._replace(restart=0.0), harvest).is_outage
    return np.minimum(_twice_round(circuit, harvest, lost)[0], circuit.battery)


def find_minimum_capacity(hardware: Hardware, harvest: Array) -> MinimumCapacity:
    """Return the least battery with which the required load has no outage on this harvest."""
    circuit, none_lost = make_circuit(math.inf, hardware), np.zeros(harvest.size, bool)
    reserves, stored = _twice_round(circuit, harvest, none_lost)
    # A reserve that grows from one round to the next will grow for ever.
    if (
        not reserves[0]
        <= reserves[-1] + RESERVE_ROUNDING * circuit.mean_load * harvest.size
        < math.inf
    ):
        return MinimumCapacity(math.inf, range(0))
    first = int(stored.argmax())
    if stored[first] == reserves[first + 1]:  # this slot only fills the battery
        first = (first + 1) % harvest.size
    after_each = np.roll(reserves[1:], -first)
    return MinimumCapacity(float(stored.max()), range(first, first + int(after_each.argmin()) + 1))


def need_within(hardware: Hardware, harvest: Array, slots: range) -> float:
    """Return the battery that these slots need, such as those of one calendar year.

    It is the deepest drawdown along the real record. A dark spell that began before these slots
    counts, and their end is not joined to their start.
    """
    circuit, none_lost = make_circuit(math.inf, hardware), np.zeros(slots.stop, bool)
    reserves, stored = _backwards(circuit, harvest[: slots.stop], 0.0, none_lost)
    at_rest = np.flatnonzero(reserves[: slots.start + 1] == 0)
    return float(stored[at_rest[-1] if at_rest.size else 0 :].max())
