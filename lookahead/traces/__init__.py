"""Files and arrays in, harvest out, in three stages.

table/ finds the table in a file, columns/ reads numbers and times from it, and grid/ puts them on
a regular grid of slots. reader.py runs the first two. cells.py and stamps.py say what a cell holds.
"""

from lookahead.traces.arrays import as_floats, as_trace
from lookahead.traces.grid.clock import slots_per_day
from lookahead.traces.grid.slots import Grid, check_options, on_grid, slot_seconds
from lookahead.traces.reader import Request, read_quietly, read_trace
from lookahead.traces.trace import Trace, announce, find_missing
from lookahead.traces.units import check_unit, unit_in, with_unit

__all__ = [
    "Grid",
    "Request",
    "Trace",
    "announce",
    "as_floats",
    "as_trace",
    "check_options",
    "check_unit",
    "find_missing",
    "on_grid",
    "read_quietly",
    "read_trace",
    "slot_seconds",
    "slots_per_day",
    "unit_in",
    "with_unit",
]
