"""The *silent* node, which serves its load and spends nothing. No policy holds more energy."""

from typing import NamedTuple

import numpy as np

from lookahead._support.compiling import compiled_in_place
from lookahead._support.validate import Array, frozen
from lookahead.system.physics import Circuit, run_or_wait

STEADY_TOLERANCE = (
    1e-12  # a run that ends within this fraction of the battery of its start is steady
)
STEADY_BISECTIONS = 50
ROUNDS = 4  # the times that a node which waits to restart goes round the record


class SilentRun(NamedTuple):
    """A run of the silent node: its first charge, whether that follows an outage,
    and each slot's result.
    """

    start: float
    starts_out: bool
    served: Array
    kept: Array
    is_outage: np.ndarray

    @property
    def end(self) -> float:
        return float(self.kept[-1])


def run_silent(
    circuit: Circuit, harvest: Array, start: float, starts_out: bool = False
) -> SilentRun:
    n = harvest.size
    run = SilentRun(float(start), starts_out, np.empty(n), np.empty(n), np.empty(n, bool))
    _serve(circuit, frozen(harvest.view()), run)
    return run


@compiled_in_place
def _serve(circuit: Circuit, harvest: Array, run: SilentRun) -> None:
    kept, was_out = run.start, run.starts_out
    for t in range(harvest.size):
        slot = run_or_wait(circuit, t, kept, harvest[t], 0.0, was_out)
        kept, was_out = slot.kept, slot.is_outage
        run.served[t], run.kept[t], run.is_outage[t] = slot.served, kept, was_out


def steady_silent_run(circuit: Circuit, harvest: Array) -> SilentRun:
    """Return the periodic run, which ends with the charge that it starts with.

    A fuller start can only end fuller, so bisection finds that charge. This fails for a node that
    waits to restart, which goes round the record a few times from there instead.
    """
    low, high = 0.0, circuit.battery
    start = circuit.battery
    for _ in range(STEADY_BISECTIONS):
        run = run_silent(circuit._replace(restart=0.0), harvest, start)
        if abs(run.end - start) <= STEADY_TOLERANCE * circuit.battery:
            break
        # The steady start lies beyond the end, as seen from the start.
        low, high = (run.end, high) if run.end > start else (low, run.end)
        start = run.end if start == circuit.battery else (low + high) / 2
    for _ in range(ROUNDS if circuit.restart and run.is_outage.any() else 0):
        run = run_silent(circuit, harvest, run.end, bool(run.is_outage[-1]))
    return run
