"""The physics of one slot. The simulator, the policies and the offline optimum all ask this.

With k the energy kept from the last slot, the harvest e and the allocation a:

    used   = served + a,   0 ≤ a ≤ peak
    direct = min(e, used) with a bypass, else 0
    stored = min((1 − leakage)·k + charge_efficiency·(e − direct), B)
    kept   = stored − (used − direct)/discharge_efficiency ≥ 0

The *load* is what the node requires in a slot, and may differ from the last slot's. It is served
first, as far as the energy goes. A slot that cannot serve all of it is an outage, and spends
nothing. So is each later slot in which the node waits for its `restart` charge. A policy that asks
for more than the losses, the load or the peak allow gets what they do allow. The functions marked
`inlined` run as Python and in Numba.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from lookahead._support.compiling import inlined
from lookahead._support.validate import Array, frozen
from lookahead.system.hardware import ALWAYS_ZERO, Hardware, NodeHardware, loads_of

MOST_GROWTH = (
    100  # a battery that must be e^100 times as large, because of leakage, counts as infinite
)


class Circuit(NamedTuple):
    """A battery and its `Hardware`, as plain numbers."""

    battery: float
    charging: float
    discharging: float
    retained: float  # 1 − leakage
    loads: Array  # the load of each slot. The array repeats, so a steady load has one entry.
    mean_load: float
    peak: float
    bypass: bool
    restart: float  # the charge that the node waits for after an outage
    unstorable: Array  # as in `NodeHardware`


def make_circuit(battery: float, hardware: Hardware, unit: float = 1.0) -> Circuit:
    """Return the circuit, with its energies counted in multiples of `unit`."""
    restart, unstorable = 0.0, ALWAYS_ZERO
    if isinstance(hardware, NodeHardware) and hardware.restart_above:
        restart, unstorable = hardware.restart_above * battery, frozen(hardware.unstorable / unit)
    return Circuit(
        battery / unit,
        hardware.charge_efficiency,
        hardware.discharge_efficiency,
        1 - hardware.leakage,
        frozen(loads_of(hardware) / unit),  # one type of array means one compiled loop
        hardware.idle / unit,
        hardware.peak / unit,
        hardware.bypass,
        restart / unit,
        unstorable,
    )


@inlined
def load_in(circuit: Circuit, slot: int) -> float:
    """Return the load in the slot of this number, counted from 0."""
    if circuit.loads.size == 1:
        return circuit.mean_load
    return circuit.loads[slot % circuit.loads.size]


# The ways into and out of the battery. Each takes arrays of slots too.


@inlined
def gain_from(circuit: Circuit, sent: Any) -> Any:
    """Return what the battery gains from energy that is sent to it."""
    return circuit.charging * sent


@inlined
def sent_for(circuit: Circuit, gain: Any) -> Any:
    """Return what must be sent to the battery for it to gain so much."""
    return gain / circuit.charging


@inlined
def draw_for(circuit: Circuit, used: Any) -> Any:
    """Return what the battery loses to deliver so much."""
    return used * (1 / circuit.discharging)


@inlined
def delivered_by(circuit: Circuit, draw: Any) -> Any:
    """Return what reaches the node of the energy that the battery loses."""
    return circuit.discharging * draw


@inlined
def through_battery(circuit: Circuit, sent: Any) -> Any:
    """Return what is left of energy that is charged and then drawn."""
    return sent * circuit.charging * circuit.discharging


@inlined
def leak_from(circuit: Circuit, kept: Any) -> Any:
    return kept * (1 - circuit.retained)


@inlined
def direct_harvest(circuit: Circuit, harvest: Any) -> Any:
    """Return the harvest that can be used without passing through the battery."""
    return harvest * circuit.bypass


@inlined
def usable_harvest(circuit: Circuit, harvest: Any) -> Any:
    """Return the most of a slot's harvest that can be used or stored, whatever the policy."""
    return np.minimum(harvest, math.inf if circuit.bypass else sent_for(circuit, circuit.battery))


# One slot


@inlined
def level_omits_harvest(circuit: Circuit) -> bool:
    """Return whether a slot's harvest reaches the battery only after the policy has seen the
    level.
    """
    return circuit.bypass


@inlined
def flows(circuit: Circuit, harvest: float, used: float) -> tuple[float, float]:
    """Return what the battery would gain if it had room,
    and what it would lose if it had the charge.
    """
    direct = min(direct_harvest(circuit, harvest), used)
    return gain_from(circuit, harvest - direct), draw_for(circuit, used - direct)


@inlined
def gain_after_level(circuit: Circuit, gain: float) -> float:
    """Return the part of a slot's gain that is not yet in the level that the policy sees."""
    return gain * circuit.bypass


@inlined
def observed_level(circuit: Circuit, kept: float, harvest: float) -> float:
    """Return the battery level that a policy sees.

    It includes the arrival, unless there is a bypass.
    """
    arrival = 0.0 if circuit.bypass else gain_from(circuit, harvest)
    return min(circuit.retained * kept + arrival, circuit.battery)


@inlined
def on_hand(circuit: Circuit, level: float, harvest: float) -> float:
    """Return all the energy that a slot has, before any loss.

    To ask for more is a policy's error.
    """
    return level + direct_harvest(circuit, harvest)


@inlined
def deliverable(circuit: Circuit, level: float, harvest: float) -> float:
    """Return the most that a slot can use."""
    return delivered_by(circuit, level) + (harvest if circuit.bypass else 0.0)


@inlined
def spendable(circuit: Circuit, level: float, harvest: float, load: float) -> float:
    """Return the most that a slot can allocate after its load. The peak power may allow less."""
    return max(deliverable(circuit, level, harvest) - load, 0.0)


@inlined
def allocation_that_keeps(
    circuit: Circuit, level: float, harvest: float, load: float, kept: float
) -> float:
    """Return the allocation after which the battery keeps so much. It is negative if it cannot."""
    spare = level - kept
    from_battery = delivered_by(circuit, spare) if spare > 0 else sent_for(circuit, spare)
    return direct_harvest(circuit, harvest) - load + from_battery


class Slot(NamedTuple):
    """What became of the energy in one slot. `overflow` is harvest that found no room."""

    served: float
    spent: float
    kept: float
    overflow: float
    conversion: float
    is_outage: bool


@inlined
def run_slot(circuit: Circuit, kept: float, harvest: float, load: float, asked: float) -> Slot:
    """Run one slot, in which the policy asks for the allocation `asked`."""
    level = observed_level(circuit, kept, harvest)
    served = min(load, deliverable(circuit, level, harvest))
    spent = min(max(asked, 0.0), min(spendable(circuit, level, harvest, load), circuit.peak))
    gain, draw = flows(circuit, harvest, served + spent)
    offered = circuit.retained * kept + gain
    stored = min(offered, circuit.battery)
    turned_away = offered - stored
    lost_in_charging = (gain - turned_away) * (1 / circuit.charging - 1)
    conversion = lost_in_charging + draw * (1 - circuit.discharging)
    rounding = min(1e-9 * circuit.battery, 1e-3 * load)  # a shortfall this small is no outage
    overflow, is_outage = sent_for(circuit, turned_away), served < load - rounding
    return Slot(served, spent, max(stored - draw, 0.0), overflow, conversion, is_outage)


@inlined
def run_or_wait(
    circuit: Circuit, slot: int, kept: float, harvest: float, asked: float, was_out: bool
) -> Slot:
    """Run the slot of this number. A node that `was_out` draws nothing until it can restart."""
    if not (circuit.restart and was_out and kept < circuit.restart):
        return run_slot(circuit, kept, harvest, load_in(circuit, slot), asked)
    lost = min(circuit.unstorable[slot % circuit.unstorable.size], harvest)
    charged = run_slot(circuit, kept, harvest - lost, 0.0, 0.0)
    return Slot(0.0, 0.0, charged.kept, charged.overflow + lost, charged.conversion, True)


@inlined
def needed_before(circuit: Circuit, kept: float, gain: float, draw: float) -> float:
    """Return what the battery must hold before a slot with these `flows`, to keep `kept` after it.

    If the battery is too small for that, it returns what would fill the battery in that slot.
    """
    return max(min(kept + draw, circuit.battery) - gain, 0.0) * (1 / circuit.retained)


def draws_in(circuit: Circuit, harvest: Array, steady: Array, pulses: Array) -> Array:
    """Return what the battery gives in each slot.

    The harvest may feed `steady` use, but no pulses.
    """
    return draw_for(circuit, pulses + np.maximum(steady - direct_harvest(circuit, harvest), 0))


def equivalent_harvest(circuit: Circuit, load: Array, direct: Array, sent: Array) -> Array:
    """Return the harvest that changes the battery as much as these parts of a real one do.

    `direct` went straight to the load, and `sent` to the battery. The two can share a slot in
    which the battery is drawn on too, if the load comes in pulses. The equations above would pass
    that energy directly, so it counts for only what survives the battery.
    """
    round_trip = through_battery(circuit, 1.0)
    could_be_direct = direct_harvest(circuit, load) - direct
    passed_through = np.clip(could_be_direct / round_trip, 0, sent)
    return direct + round_trip * passed_through + (sent - passed_through)


# Many slots in the dark


def slots_lasted(circuit: Circuit, charge: float, load: float) -> float:
    """Return, for how long this charge carries a steady load, with no harvest."""
    draw, leakage = draw_for(circuit, load), leak_from(circuit, 1.0)
    if not leakage:
        return charge / draw
    return math.log1p(charge * leakage / draw) / -math.log1p(-leakage)


def charge_to_last(circuit: Circuit, slots: float, load: float) -> float:
    """Return the charge that carries a steady load for so many slots,
    or infinity if leakage forbids it.
    """
    draw, leakage = draw_for(circuit, load), leak_from(circuit, 1.0)
    if not (leakage and draw):
        return slots * draw
    growth = -slots * math.log1p(-leakage)
    return draw * math.expm1(growth) / leakage if growth < MOST_GROWTH else math.inf
