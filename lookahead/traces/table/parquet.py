"""A Parquet file as a table. In a message, line 1 is its names and line 2 its first row."""

import io

import polars as pl

from lookahead.errors import InputError
from lookahead.traces.request import Request
from lookahead.traces.table import files
from lookahead.traces.table.table import Table, frame_table

SIGNATURE = b"PAR1"


def read(data: bytes, request: Request) -> Table:
    """Return the columns that are not nested. Durations become seconds of elapsed time."""
    try:
        scan = pl.scan_parquet(io.BytesIO(data))
        names = [name for name, kind in scan.collect_schema().items() if not kind.is_nested()]
        files.check_cells(scan.select(pl.len()).collect().item(), len(names))
        seconds = (pl.col(pl.Duration).dt.total_microseconds() / 1e6).name.suffix(" elapsed (s)")
        scan = scan.select(names).select(seconds, pl.exclude(pl.Duration))
        # pandas saves an index that has no name under this one.
        return frame_table(scan.rename({"__index_level_0__": "index"}, strict=False))
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise InputError("the Parquet file is damaged: save it again, or as CSV") from None
