"""Files and arrays in, harvest out."""

from lookahead.traces.reader import read_trace
from lookahead.traces.trace import Trace, as_trace

__all__ = ["Trace", "as_trace", "read_trace"]
