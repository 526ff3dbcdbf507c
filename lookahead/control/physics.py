"""The physics of one slot. The simulator, the policies and the offline optimum all use this.

With k the energy kept from the last slot, the harvest e and the spend a:

    load   = served + a,   0 ≤ a ≤ peak
    direct = min(e, load) with a bypass, else 0
    stored = min((1 − leakage)·k + charge_efficiency·(e − direct), B)
    kept   = stored − (load − direct)/discharge_efficiency ≥ 0

The idle load is served first, as far as the energy goes. The functions run as Python and in Numba.
"""

from typing import Any, NamedTuple

from lookahead.control.inlining import inlined
from lookahead.hardware import Hardware


class Node(NamedTuple):
    """A battery and its `Hardware`, as plain numbers."""

    battery: float
    charging: float
    discharging: float
    retained: float  # 1 − leakage
    idle: float
    peak: float
    bypass: bool


def make_node(battery: float, hardware: Hardware, unit: float = 1.0) -> Node:
    """The node, with its energies counted in multiples of `unit`."""
    return Node(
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
def flows(node: Node, harvest: float, load: float) -> tuple[float, float]:
    """What the battery would gain, given room, and what it would lose, given the charge."""
    direct = min(harvest * node.bypass, load)
    return node.charging * (harvest - direct), (load - direct) * (1 / node.discharging)


@inlined
def level_before_spend(node: Node, kept: float, harvest: float) -> float:
    """The battery as a policy sees it: with the arrival in it, unless that waits on a bypass."""
    arrival = 0.0 if node.bypass else node.charging * harvest
    return min(node.retained * kept + arrival, node.battery)


@inlined
def deliverable(node: Node, level: Any, harvest: Any) -> Any:
    """The largest load that a slot can carry. It takes arrays of slots too."""
    return node.discharging * level + (harvest if node.bypass else 0.0)


@inlined
def spendable(node: Node, level: float, harvest: float) -> float:
    """What is left of that after the idle load. The peak may allow less."""
    return max(deliverable(node, level, harvest) - node.idle, 0.0)


@inlined
def run_slot(node: Node, kept: float, harvest: float, asked: float) -> Slot:
    """One slot, in which the policy asks to spend `asked`."""
    level = level_before_spend(node, kept, harvest)
    served = min(node.idle, deliverable(node, level, harvest))
    spent = min(max(asked, 0.0), min(spendable(node, level, harvest), node.peak))
    gain, draw = flows(node, harvest, served + spent)
    offered = node.retained * kept + gain
    stored = min(offered, node.battery)
    turned_away = offered - stored
    conversion = (gain - turned_away) * (1 / node.charging - 1) + draw * (1 - node.discharging)
    return Slot(served, spent, max(stored - draw, 0.0), turned_away / node.charging, conversion)


@inlined
def reserve_before(node: Node, reserve: float, gain: float, draw: float) -> float:
    """A slot backwards: what must be kept before it, to have these `flows` and then keep `reserve`.

    Where the battery is too small for that, it is what fills the battery.
    """
    return max(min(reserve + draw, node.battery) - gain, 0.0) * (1 / node.retained)
