"""From what the user gives, a trace or an array, to the energy that arrives in each slot."""

import warnings
from dataclasses import dataclass, field
from typing import Any

from lookahead import validate
from lookahead.control.receding import MAX_PERIOD
from lookahead.errors import LookaheadWarning
from lookahead.traces import Trace, as_trace
from lookahead.traces.grid.slots import Grid, check_options, on_grid
from lookahead.validate import Array, frozen


@dataclass(frozen=True, eq=False)
class Harvest:
    """
    trace: the values as they were read. grid: the same on a regular grid.
    energy: the grid's values times `scale`.
    period: the slots in a day that a policy should expect, or 1 for no daily cycle.
    """

    trace: Trace
    grid: Grid
    energy: Array = field(repr=False)
    scale: float
    period: int


def prepare(
    values: Any,
    *,
    scale: float | None = None,
    period: int | None = None,
    slot: Any = None,
    quantity: str | None = None,
    gaps: str = "zero",
) -> Harvest:
    """The arguments are those of `replay`."""
    if isinstance(values, Harvest):
        return values
    scale = validate.positive("scale", 1.0 if scale is None else scale)
    check_options(slot, quantity, gaps)
    trace = as_trace(values, is_meter=quantity == "meter")
    grid = on_grid(trace, slot, quantity, gaps)
    for note in grid.notes:
        warnings.warn(note, LookaheadWarning, stacklevel=3)
    if period is None:
        period = grid.period if grid.period and grid.period <= MAX_PERIOD else 1
    period = validate.whole("period", period, 1, MAX_PERIOD)
    energy = grid.harvest if scale == 1 else frozen(grid.harvest * scale)
    return Harvest(trace, grid, validate.energies("harvest", energy), scale, period)
