"""The minimum capacity as a linear program in CVXPY, which the backward pass is tested against."""

import cvxpy as cp
import numpy as np

from lookahead._support.validate import Array
from lookahead.system.hardware import Hardware, loads_of


def minimum_capacity_problem(harvest: Array, hardware: Hardware) -> cp.Problem:
    """Return the problem whose value is the least battery that carries the load
    as the record repeats.
    """
    battery = cp.Variable(nonneg=True)
    kept = cp.Variable(harvest.size, nonneg=True)  # in the battery after each slot

    load = np.resize(loads_of(hardware), harvest.size)
    direct = np.minimum(harvest, load) if hardware.bypass else 0
    before = kept[np.arange(harvest.size) - 1]  # the first slot follows the last
    offered = (1 - hardware.leakage) * before + hardware.charge_efficiency * (harvest - direct)
    drawn = (load - direct) / hardware.discharge_efficiency
    physics = [kept <= offered - drawn, kept <= battery - drawn]
    return cp.Problem(cp.Minimize(battery), physics)
