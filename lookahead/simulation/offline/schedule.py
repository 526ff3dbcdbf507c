"""`offline_schedule`, and functions that run such a schedule through the simulator."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lookahead._support import validate
from lookahead._support.validate import Array, frozen
from lookahead.errors import InputError
from lookahead.simulation.offline.taut_string import taut_string
from lookahead.simulation.offline.water_filling import fill
from lookahead.simulation.policy import Policy
from lookahead.simulation.rule import Rule
from lookahead.simulation.simulator import Run, run_policy
from lookahead.system import SNR_RANGE
from lookahead.system.hardware import IDEAL, Hardware, require_hardware
from lookahead.system.physics import Circuit, make_circuit, on_hand


def offline_schedule(
    harvest: ArrayLike,
    battery: float,
    *,
    gamma: ArrayLike | None = None,
    hardware: Hardware | None = None,
) -> Array:
    """Return the optimal allocation in each slot,
    if the whole harvest is known and the battery starts full.

    On the ideal node it is the shortest path between the energy that has arrived and the energy
    that must be gone to make room (Tutuncuoglu and Yener, IEEE Transactions on Wireless
    Communications, 2012). With hardware or several gains it is directional water-filling (Ozel,
    Tutuncuoglu, Yang, Ulukus and Yener, IEEE Journal on Selected Areas in Communications, 2011).
    Both are exact up to rounding. The allocations are in the harvest's unit.

    Args:
        harvest: The energy that arrives in each slot, usable in that slot.
        battery: The capacity B > 0, in the same unit.
        gamma: The channel gain, or one gain from 0 for each slot. One gain is needed only where the
            best allocations depend on it: with leakage, or with losses and a bypass.
        hardware: The node's `Hardware`. The schedule has only the outages that a node would have if
            it never transmitted, and earns the most that it then can.

    Example:
        >>> from lookahead import offline_schedule
        >>> offline_schedule([0, 0, 0, 6], battery=6).tolist()
        [2.0, 2.0, 2.0, 6.0]
    """
    harvest = frozen(validate.energies("harvest", harvest).view())
    battery, hardware = validate.positive("battery", battery), require_hardware(hardware)
    if gamma is None:
        lossy = hardware.charge_efficiency * hardware.discharge_efficiency < 1
        if hardware.leakage or (hardware.bypass and lossy):
            raise InputError(
                "on this hardware the best allocations depend on the channel: give gamma"
            )
        gamma = 1 / battery
    if np.ndim(gamma) == 0:
        gains = np.array([validate.positive("gamma", gamma)])
    elif (gains := validate.energies("gamma", gamma)).size != harvest.size:
        raise InputError(
            f"the harvest has {harvest.size:,} slots and gamma {gains.size:,}: give one gain, "
            "or one for each slot"
        )
    return _schedule(harvest, battery, gains, hardware)


def _schedule(harvest: Array, battery: float, gains: Array, hardware: Hardware) -> Array:
    if hardware == IDEAL and gains.size == 1 and gains[0]:
        return taut_string(harvest, battery)
    if 0 < gains.max() * battery < SNR_RANGE[0] * (1 - 1e-12):
        raise InputError(
            f"gamma × battery must be at least {SNR_RANGE[0]:g}, not {gains.max() * battery:g}: "
            "check that both use the same unit of energy"
        )
    return fill(make_circuit(battery, hardware), harvest, frozen(gains.view()), battery)


class _ScheduleState(NamedTuple):
    allocations: Array
    slot: Array
    circuit: Circuit


class Schedule(_ScheduleState, Rule):
    """A rule that follows given allocations once, so that the simulator can account for them."""

    def decide(self, level: float, arrived: float, ahead: Array, wait: int) -> float:
        self.slot[0] += 1
        return min(self.allocations[self.slot[0] - 1], on_hand(self.circuit, level, arrived))


def run_offline(
    harvest: Array,
    battery: float,
    gamma: float,
    hardware: Hardware = IDEAL,
    gains: Array | None = None,
) -> Run:
    """Run the offline optimum.

    With the `gains` of a fading channel, it knows those in advance too.
    """
    channel = np.array([gamma]) if gains is None else gamma * gains
    allocations = _schedule(frozen(harvest.view()), battery, channel, hardware)
    return run_schedule(allocations, harvest, battery, gamma, hardware, gains=gains)


def run_schedule(
    allocations: Array,
    harvest: Array,
    battery: float,
    gamma: float,
    hardware: Hardware,
    start: float | None = None,
    gains: Array | None = None,
    starts_out: bool = False,
) -> Run:
    rule = Schedule(allocations, np.zeros(1, np.int64), make_circuit(battery, hardware))
    policy = Policy(rule, battery, gamma, 0, "offline", hardware)
    return run_policy(policy, harvest, start=start, starts_out=starts_out, gains=gains)
