"""Read a harvest from files or arrays, and put it on a grid of slots. Import only from here.

A file passes through three stages, and an array only through the last:

    table/      from a file to rows of cells; a new file format goes here
    columns/    from those rows to a column of numbers and the time of each
    grid/       from timed readings to one harvest for each slot

Beside them:

    reader.py       `read_trace`, which runs the first two stages
    joining.py      several files as one trace
    request.py      its arguments, checked
    arrays.py       `as_trace`, for values that are already in memory
    trace.py        `Trace`, and the cleaning of missing and negative values
    units.py        which unit a column is in
    common_unit.py  one unit for columns that are added or joined
    sun.py          which column is the sunlight, and whether it is possible in that unit
    text/           what a cell, a name or a date says
    forks.py        the refusal to use Polars in a forked process

Importing this package loads neither Polars nor Pint. The first two stages need Polars, so
reader.py imports them only when it reads a file.
"""

from lookahead.traces.arrays import as_floats, as_trace, from_values
from lookahead.traces.grid.clock import DATED, slots_per_day
from lookahead.traces.grid.holes import Filled, in_long_holes, typical_levels
from lookahead.traces.grid.rows import RowRule, SlotMeans, in_order, slot_means
from lookahead.traces.grid.slots import Grid, check_options, on_grid, slot_seconds
from lookahead.traces.reader import Request, read_quietly, read_trace
from lookahead.traces.sun import is_sunlight, only_global_light
from lookahead.traces.text.light import Light
from lookahead.traces.trace import Label, Trace, announce, as_harvest, find_missing
from lookahead.traces.units import check_unit, unit_in, unit_meant, with_unit

__all__ = [
    "DATED",
    "Filled",
    "Grid",
    "Label",
    "Light",
    "Request",
    "RowRule",
    "SlotMeans",
    "Trace",
    "announce",
    "as_floats",
    "as_harvest",
    "as_trace",
    "check_options",
    "check_unit",
    "find_missing",
    "from_values",
    "in_long_holes",
    "in_order",
    "is_sunlight",
    "on_grid",
    "only_global_light",
    "read_quietly",
    "read_trace",
    "slot_means",
    "slot_seconds",
    "slots_per_day",
    "typical_levels",
    "unit_in",
    "unit_meant",
    "with_unit",
]
