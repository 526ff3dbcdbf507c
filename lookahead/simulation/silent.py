"""The *silent* node, which serves its load and spends nothing. No policy holds more energy."""

from typing import NamedTuple

import numpy as np

from lookahead._support.compiling import compiled_in_place
from lookahead._support.validate import Array, frozen
from lookahead.system.physics import Circuit, load_in, run_slot

ROUNDING = 1e-12  # of the battery
BISECTIONS = 50


class SilentRun(NamedTuple):
    """The charge at its `start` and its `end`, and for each slot the load that was served."""

    start: float
    end: float
    served: Array
    is_outage: np.ndarray


def run_silent(circuit: Circuit, harvest: Array, start: float) -> SilentRun:
    served, is_outage = np.empty(harvest.size), np.empty(harvest.size, bool)
    end = _serve(circuit, frozen(harvest.view()), start, served, is_outage)
    return SilentRun(start, end, served, is_outage)


@compiled_in_place
def _serve(
    circuit: Circuit, harvest: Array, kept: float, served: Array, is_outage: np.ndarray
) -> float:
    for t in range(harvest.size):
        slot = run_slot(circuit, kept, harvest[t], load_in(circuit, t), 0.0)
        served[t], is_outage[t], kept = slot.served, slot.is_outage, slot.kept
    return kept


def steady_silent_run(circuit: Circuit, harvest: Array) -> SilentRun:
    """The run that ends as it starts, and so is the one that comes as the record repeats.

    A fuller start can only end fuller, so its start is found by bisection.
    """
    low, high = 0.0, circuit.battery
    start = circuit.battery
    for _ in range(BISECTIONS):
        run = run_silent(circuit, harvest, start)
        if abs(run.end - start) <= ROUNDING * circuit.battery:
            break
        # The steady start lies beyond the end, as seen from the start.
        low, high = (run.end, high) if run.end > start else (low, run.end)
        start = run.end if start == circuit.battery else (low + high) / 2
    return run
