"""The physics of one slot. The simulator, the policies and the offline optimum all use this.

With k the energy kept from the last slot, the harvest e and the spend a:

    load   = served + a,   0 ≤ a ≤ peak
    direct = min(e, load) with a bypass, else 0
    stored = min((1 − leakage)·k + charge_efficiency·(e − direct), B)
    kept   = stored − (load − direct)/discharge_efficiency ≥ 0

The required load, `idle`, is served first, as far as the energy goes. A slot that cannot serve all
of it is an outage, and spends nothing. A policy that asks for more than the losses, the required
load or the peak allow gets what they do allow. The functions run as Python and in Numba.
"""

from typing import Any, NamedTuple

from lookahead._support.compiling import inlined
from lookahead.system.hardware import Hardware


class Circuit(NamedTuple):
    """A battery and its `Hardware`, as plain numbers."""

    battery: float
    charging: float
    discharging: float
    retained: float  # 1 − leakage
    idle: float
    peak: float
    bypass: bool


def make_circuit(battery: float, hardware: Hardware, unit: float = 1.0) -> Circuit:
    """The circuit, with its energies counted in multiples of `unit`."""
    return Circuit(
        battery / unit,
        hardware.charge_efficiency,
        hardware.discharge_efficiency,
        1 - hardware.leakage,
        hardware.idle / unit,
        hardware.peak / unit,
        hardware.bypass,
    )


class Slot(NamedTuple):
    """What became of the energy in one slot. `overflow` is harvest that found no room."""

    served: float
    spent: float
    kept: float
    overflow: float
    conversion: float


@inlined
def flows(circuit: Circuit, harvest: float, load: float) -> tuple[float, float]:
    """What the battery would gain, given room, and what it would lose, given the charge."""
    direct = min(harvest * circuit.bypass, load)
    return circuit.charging * (harvest - direct), (load - direct) * (1 / circuit.discharging)


@inlined
def level_before_spend(circuit: Circuit, kept: float, harvest: float) -> float:
    """The battery as a policy sees it: with the arrival in it, unless that waits on a bypass."""
    arrival = 0.0 if circuit.bypass else circuit.charging * harvest
    return min(circuit.retained * kept + arrival, circuit.battery)


@inlined
def deliverable(circuit: Circuit, level: Any, harvest: Any) -> Any:
    """The largest load that a slot can carry. It takes arrays of slots too."""
    return circuit.discharging * level + (harvest if circuit.bypass else 0.0)


@inlined
def spendable(circuit: Circuit, level: float, harvest: float) -> float:
    """What is left of that after the required load. The peak may allow less."""
    return max(deliverable(circuit, level, harvest) - circuit.idle, 0.0)


@inlined
def outage_threshold(circuit: Circuit) -> float:
    """A slot that serves less than this is an outage. A plan may run dry up to rounding."""
    return circuit.idle - min(1e-9 * circuit.battery, 1e-3 * circuit.idle)


@inlined
def run_slot(circuit: Circuit, kept: float, harvest: float, asked: float) -> Slot:
    """One slot, in which the policy asks to spend `asked`."""
    level = level_before_spend(circuit, kept, harvest)
    served = min(circuit.idle, deliverable(circuit, level, harvest))
    spent = min(max(asked, 0.0), min(spendable(circuit, level, harvest), circuit.peak))
    gain, draw = flows(circuit, harvest, served + spent)
    offered = circuit.retained * kept + gain
    stored = min(offered, circuit.battery)
    turned_away = offered - stored
    conversion = (gain - turned_away) * (1 / circuit.charging - 1) + draw * (
        1 - circuit.discharging
    )
    return Slot(served, spent, max(stored - draw, 0.0), turned_away / circuit.charging, conversion)


@inlined
def reserve_before(circuit: Circuit, reserve: float, gain: float, draw: float) -> float:
    """A slot backwards: what must be kept before it, to have these `flows` and then keep `reserve`.

    Where the battery is too small for that, it is what fills the battery.
    """
    return max(min(reserve + draw, circuit.battery) - gain, 0.0) * (1 / circuit.retained)
