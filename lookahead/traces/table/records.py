"""Parquet files and JSON records as tables of text, so that the same rules serve every file."""

import io
import json
from collections.abc import Iterator
from itertools import islice
from typing import Any

import polars as pl

from lookahead.errors import InputError
from lookahead.traces.table import files, workbook
from lookahead.traces.table.lines import INTERNAL, Dialect, Table

PARQUET_MARK = b"PAR1"
JSON_START = rb'\s*(\{\s*"|\[\s*[\[{]|\[[-\d\s.]+[,\]])'
MAX_JSON_BYTES = 256 * 1024**2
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


def json_table(text: bytes) -> Table:
    """The longest table anywhere in the document, or the table of one record a line."""
    if len(text) > MAX_JSON_BYTES:
        raise InputError(f"the JSON is past the limit of {MAX_JSON_BYTES:,} bytes: save it as CSV")
    try:
        try:
            document = json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            document = [json.loads(line) for line in text.splitlines() if line.strip()]
        records = [dict(_fields(record)) for record in _records(document)]
    except (ValueError, RecursionError) as error:
        where = f" on line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(f"the JSON is broken{where}: mend it, or export it as CSV") from None
    names = list(dict.fromkeys(name for record in records for name in record))
    if not names:
        raise InputError("the JSON holds no list of records: export it as CSV")
    _check_cells(len(records), len(names))
    columns = {name: [record.get(name) for record in records] for name in names}
    return _as_table(pl.LazyFrame(columns, schema=dict.fromkeys(names, pl.String)))


def _records(document: Any) -> list[Any]:
    """The longest list of records. Others like it are added, told apart by a field named 'list'."""
    lists = list(_lists(document, "1"))
    _, longest = max(lists, key=lambda found: len(found[1]), default=("", []))

    def is_alike(other: list[Any]) -> bool:
        both_records = isinstance(other[0], dict) and isinstance(longest[0], dict)
        return both_records and other[0].keys() == longest[0].keys()

    alike = [(name, other) for name, other in lists if other and is_alike(other)]
    if len(alike) < 2:
        return longest
    return [{"list": name, "": record} for name, records in alike for record in records]


def _lists(node: Any, name: str) -> Iterator[tuple[str, list[Any]]]:
    """Every list under `node` that may be a table, with a name for it."""
    if isinstance(node, list):
        if not any(map(_holds_a_table, node[:1])):
            yield name, node
        for place, child in enumerate(node[:100], 1):
            yield from _lists(child, str(place))
    elif isinstance(node, dict):
        if columns := _columns(node):
            rows = zip(*columns.values(), strict=True)
            yield name, [dict(zip(columns, row, strict=True)) for row in rows]
        title = next((value for value in node.values() if isinstance(value, str)), None)
        for key, child in islice(node.items(), 100):
            yield from _lists(child, title or key)


def _holds_a_table(node: Any) -> bool:
    children = node.values() if isinstance(node, dict) else [node]
    return any(
        isinstance(child, list) and child and isinstance(child[0], dict) for child in children
    )


def _columns(node: dict[str, Any]) -> dict[str, list[Any]]:
    """The columns of a table that is saved column by column, if `node` is one."""
    first = next(iter(node.values()), None)
    if isinstance(first, dict) and first and all(key[:1].isdigit() for key in first):
        by_time = {name: child for name, child in node.items() if isinstance(child, dict)}
        return {"time": list(first)} | {n: [c.get(t) for t in first] for n, c in by_time.items()}
    lists = {n: c for n, c in node.items() if isinstance(c, list) and not _holds_a_table(c)}
    longest = max(map(len, lists.values()), default=0)
    columns = {name: child for name, child in lists.items() if len(child) == longest}
    return columns if len(columns) > 1 else {}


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
