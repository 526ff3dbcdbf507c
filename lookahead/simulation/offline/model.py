"""The offline optimum stated in CVXPY: the reference that the fast solvers are tested against.

No policy holds more energy than a node that never transmits. So every policy has at least that
node's outages, and is empty after each. The optimum has those outages and no others, and earns the
most that it then can. Only a policy with more outages can beat it.
"""

import cvxpy as cp
import numpy as np

from lookahead._support.validate import Array
from lookahead.simulation.silent import run_silent
from lookahead.system import BITS
from lookahead.system.hardware import Hardware, loads_of
from lookahead.system.physics import make_circuit


def offline_problem(
    harvest: Array, battery: float, gamma: float | Array, hardware: Hardware
) -> cp.Problem:
    """Return the problem.

    Its variable "spend" has the allocations, and its value is in bits per slot.
    """
    n = harvest.size
    silent = run_silent(make_circuit(battery, hardware), harvest, battery)
    up = ~silent.is_outage
    allocation = cp.Variable(n, nonneg=True, name="spend")
    # Harvest that goes straight to the load.
    direct = cp.Variable(n, nonneg=True) if hardware.bypass else np.zeros(n)
    kept = cp.Variable(n, nonneg=True)  # in the battery after each slot

    used = np.resize(loads_of(hardware), n) * up + allocation
    before = cp.hstack([battery, kept[:-1]]) if n > 1 else battery
    offered = (1 - hardware.leakage) * before + hardware.charge_efficiency * (harvest - direct)
    drawn = (used - direct) / hardware.discharge_efficiency
    physics = [
        kept <= offered - drawn,
        kept <= battery - drawn,  # what finds no room is lost
        cp.multiply(~up, allocation) == 0,  # an outage sends nothing
        cp.multiply(~up, kept - silent.kept) == 0,  # and keeps nothing, until it waits to restart
    ]
    if hardware.bypass:
        physics += [direct <= harvest, direct <= used]
    if hardware.peak < np.inf:
        physics += [allocation <= hardware.peak]
    bits = BITS * cp.log1p(cp.multiply(np.broadcast_to(gamma, n), allocation))
    return cp.Problem(cp.Maximize(cp.sum(bits) / n), physics)
