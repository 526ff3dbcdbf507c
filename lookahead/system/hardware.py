"""What a real node adds to the paper's: losses, a required load, a peak, a bypass, and a task."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lookahead._support import validate
from lookahead._support.validate import Array, frozen
from lookahead.errors import InputError

LEAST_EFFICIENCY, MOST_LEAKAGE = 0.001, 0.999
ALWAYS_ZERO = frozen(np.zeros(1))  # an amount for each slot, which repeats after its one entry


@dataclass(frozen=True)
class Hardware:
    """The defaults are the paper's ideal node. Energies are per slot, in the harvest's unit.

    In each slot the battery leaks, takes in the harvest and then serves the load. The required load
    is served first, and a slot that cannot serve it is an outage. With a bypass, harvest that is
    used in its own slot pays neither loss.

    Args:
        charge_efficiency: The fraction of the energy sent to the battery that is stored, 0.001 to
            1.
        discharge_efficiency: The fraction of the energy drawn that reaches the load, 0.001 to 1.
        leakage: The fraction of the stored energy that is lost in each slot, 0 to 0.999.
        idle: The required load: what the node needs in each slot before it can transmit, from 0.
        peak: The most that it can spend on transmitting in a slot, above 0.
        bypass: Whether the harvest can feed the load directly, without passing through the battery.

    Example:
        >>> from lookahead import Hardware, greedy_policy, simulate
        >>> lossy = Hardware(charge_efficiency=0.5, idle=1)
        >>> simulate(greedy_policy(4, 1, hardware=lossy), [0, 6, 0]).spent.tolist()
        [3.0, 2.0, 0.0]
    """

    charge_efficiency: float = 1
    discharge_efficiency: float = 1
    leakage: float = 0
    idle: float = 0
    peak: float = math.inf
    bypass: bool = False

    def __post_init__(self) -> None:
        ranges = {
            "charge_efficiency": (LEAST_EFFICIENCY, 1),
            "discharge_efficiency": (LEAST_EFFICIENCY, 1),
            "leakage": (0, MOST_LEAKAGE),
            "idle": (0, validate.LARGEST),
            "peak": (validate.SMALLEST, math.inf),
        }
        for name, (low, high) in ranges.items():
            object.__setattr__(self, name, validate.between(name, getattr(self, name), low, high))
        if not isinstance(self.bypass, bool | np.bool_):
            raise InputError(f"bypass must be True or False, not {self.bypass!r}")
        object.__setattr__(self, "bypass", bool(self.bypass))


IDEAL = Hardware()


@dataclass(frozen=True, eq=False)
class NodeHardware(Hardware):
    """`Hardware` with the features that only a `Node` on a trace has. `idle` is then the mean load.

    Attributes:
        profile: The load of each slot, as a multiple of that mean. It repeats after its last entry.
        restart_above: The fraction of the battery that the node waits for after an outage.
        unstorable: The part of each slot's harvest that the load can use but the battery cannot
            store, as in frost. It is lost while the node waits to restart. It repeats too.
    """

    profile: Array = field(default_factory=lambda: frozen(np.ones(1)), repr=False)
    restart_above: float = 0.0
    unstorable: Array = field(default_factory=lambda: ALWAYS_ZERO, repr=False)


def loads_of(hardware: Hardware) -> Array:
    """Return the load of each slot. The array repeats, so a steady load has one entry."""
    profile = hardware.profile if isinstance(hardware, NodeHardware) else np.ones(1)
    return hardware.idle * profile


def with_loads(hardware: Hardware, loads: Array | None) -> Hardware:
    """Return the same hardware with this load in each slot. With None it keeps its own."""
    if loads is None:
        return hardware
    mean = float(loads.mean())
    profile = frozen(loads / mean if mean else np.ones(1))
    return NodeHardware(**{**vars(hardware), "idle": mean, "profile": profile})


class Task(NamedTuple):
    """A report's energy in joules, and the most and the least seconds from one to the next.

    Attributes:
        duration: The seconds that a report lasts, or 0 if that is unknown.
    """

    energy: float
    longest: float
    shortest: float
    duration: float = 0.0

    @property
    def load(self) -> float:
        """The mean watts of the required reports."""
        return self.energy / self.longest


def require_hardware(hardware: object) -> Hardware:
    """Return the argument if it is a `Hardware`, or the ideal node for None."""
    if not isinstance(hardware, Hardware | None):
        raise InputError(f"hardware must be a Hardware(...), not {type(hardware).__name__}")
    return hardware or IDEAL
