"""Parquet files and JSON records as tables of text, so that the same rules serve every file."""

import io
import json
from collections.abc import Iterator
from typing import Any

import polars as pl

from lookahead.errors import InputError
from lookahead.traces.table import files, workbook
from lookahead.traces.table import json_tables as documents
from lookahead.traces.table.table import INTERNAL, Dialect, Table

PARQUET_MARK = b"PAR1"
JSON_START = rb'\s*(\{\s*"|\[\s*[\[{]|\[[-\d\s.]+[,\]])'
MAX_JSON_BYTES = 256 * 1024**2
MAX_JSON_TABLES = 20  # that are searched for a column
_LONGEST_CELL = 100


def parquet_table(data: bytes) -> Table:
    try:
        scan = pl.scan_parquet(io.BytesIO(data))
        names = [name for name, kind in scan.collect_schema().items() if not kind.is_nested()]
        _check_cells(scan.select(pl.len()).collect().item(), len(names))
        seconds = (pl.col(pl.Duration).dt.total_microseconds() / 1e6).name.suffix(" elapsed (s)")
        scan = scan.select(names).select(seconds, pl.exclude(pl.Duration))
        # pandas saves an index that has no name under this one.
        return _as_table(scan.rename({"__index_level_0__": "index"}, strict=False))
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise InputError("the Parquet file is damaged: save it again, or as CSV") from None


def json_tables(text: bytes) -> Iterator[tuple[str, Table]]:
    """The name and the table of each list in the document, the longest first."""
    if len(text) > MAX_JSON_BYTES:
        raise InputError(f"the JSON is past the limit of {MAX_JSON_BYTES:,} bytes: save it as CSV")
    try:
        try:
            document = json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            document = [json.loads(line) for line in text.splitlines() if line.strip()]
        found = documents.tables_in(document)[:MAX_JSON_TABLES]
        if not found:
            raise InputError("the JSON holds no list of records: export it as CSV")
        for name, records, units in found:
            table = _records_table([dict(_fields(record)) for record in records])
            table.units = units
            yield name, table
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        where = f" on line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(f"the JSON is broken{where}: mend it, or export it as CSV") from None


def _records_table(records: list[dict[str, str | None]]) -> Table:
    names = list(dict.fromkeys(name for record in records for name in record)) or ["value"]
    _check_cells(len(records), len(names))
    columns = {name: [record.get(name) for record in records] for name in names}
    return _as_table(pl.LazyFrame(columns, schema=dict.fromkeys(names, pl.String)))


def _fields(node: Any, name: str = "") -> Iterator[tuple[str, str | None]]:
    """The values in a record, with names such as 'power.ac' for those that are nested."""
    if isinstance(node, dict | list):
        items = node.items() if isinstance(node, dict) else enumerate(node, 1)
        for key, child in items:
            label = f"{name}.{key}" if name else key if isinstance(key, str) else f"\0{key}"
            yield from _fields(child, label)
    else:
        yield name or "value", None if node is None else str(node).encode(errors="replace").decode()


def _check_cells(rows: int, columns: int) -> None:
    files.check_rows(rows)
    if rows * columns > workbook.MAX_CELLS:
        raise InputError(
            f"the table is past the limit of {workbook.MAX_CELLS:,} cells: keep fewer columns"
        )


def _as_table(frame: pl.LazyFrame) -> Table:
    # The places in a list are no names.
    names = ("" if "\0" in name else " ".join(name.split()) for name in frame.collect_schema())
    cells = pl.all().cast(pl.String).str.head(_LONGEST_CELL).str.replace_all(r"[\x00-\x1f]", " ")
    line = pl.concat_str(cells.fill_null("null"), separator=INTERNAL)
    files.check_size(
        frame.select(line.str.len_bytes().cast(pl.Int64).sum()).collect().item(), "holds"
    )
    body = frame.select(line.str.join("\n")).collect().item()
    return Table(f"{INTERNAL.join(names)}\n{body}".encode(), Dialect(INTERNAL), typed=True)
