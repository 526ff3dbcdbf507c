"""*Autonomy*: the time for which a charge carries the load with no harvest.

Where the load varies, the dark is taken to fall when the load is heaviest.
"""

import math

import numpy as np

from lookahead._support.validate import Array
from lookahead.system.hardware import Hardware
from lookahead.system.physics import charge_to_last, make_circuit, slots_lasted

AUTONOMY_BISECTIONS = 20


def battery_to_last(slots: float, hardware: Hardware) -> float:
    """Return the battery whose `autonomy` is so many slots.

    It is infinite if leakage would outrun any.
    """
    if not slots:
        return 0.0
    circuit = make_circuit(math.inf, hardware)
    return charge_to_last(circuit, slots, _heaviest_mean(circuit.loads, slots))


def autonomy(battery: float, hardware: Hardware) -> float:
    """Return the slots for which a full battery carries the load in the dark."""
    circuit = make_circuit(battery, hardware)
    enough = slots_lasted(circuit, battery, float(circuit.loads.max()))
    too_long = slots_lasted(circuit, battery, circuit.mean_load)
    for _ in range(AUTONOMY_BISECTIONS if enough < too_long else 0):
        middle = (enough + too_long) / 2
        if battery_to_last(middle, hardware) <= battery:
            enough = middle
        else:
            too_long = middle
    return enough


def _heaviest_mean(loads: Array, slots: float) -> float:
    """Return the highest mean of so many slots in a row, as the loads repeat."""
    if loads.size == 1:
        return float(loads[0])
    rounds, rest = divmod(slots, loads.size)
    sums = np.append(0.0, np.cumsum(np.tile(loads, 2)))
    lengths = [int(rest), int(rest) + 1]
    heaviest = [(sums[length:] - sums[: sums.size - length]).max() for length in lengths]
    return float(rounds * sums[loads.size] + np.interp(rest, lengths, heaviest)) / slots
