"""The tables in a JSON document, wherever they lie, and the units that it states beside them.

A table is a list of records, several lists of one length, or a map from times to values. The keys
of a map can also be seconds after a "start" beside it. A nested value gets a name such as
"ac.power". Lists with the same fields are read as one table, with a column "list" for `where`.

The names of the fields count as line 1, so in a message line 2 is the first record.
"""

import datetime as dt
import json
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import polars as pl

from lookahead.errors import InputError
from lookahead.traces.request import Request
from lookahead.traces.table import files
from lookahead.traces.table.table import NO_NAME, NamedTables, Table, frame_table
from lookahead.traces.text.cells import UNIT_KEY
from lookahead.traces.text.date_formats import UNIX_SECONDS

# An object, a list of objects or lists, or a list of numbers.
SIGNATURE = rb'\s*(\{\s*"|\[\s*[\[{]|\[[-\d\s.]+[,\]])'
MAX_JSON_BYTES = 256 * 1024**2
MAX_JSON_TABLES = 20  # that are searched for a column
_BREADTH = 100  # children of one node that are searched
_SAYS_NOTHING = ("values", "data")  # a map under such a key is named after the key above it too

Node = dict[str, Any]


class Records(NamedTuple):
    """The rows of one table, as the JSON has them. `units` is as in `Table`."""

    name: str
    records: list[Any]
    units: dict[str, str]


class _Place(NamedTuple):
    """Where a list lies.

    Attributes:
        key: The last key on the way to it.
        parents: The objects on that way, the nearest first.
        labels: The keys, positions and titles on that way, which may tell it from others like it.
    """

    key: str
    parents: tuple[Node, ...]
    labels: tuple[str, ...]

    def beside(self, pattern: str) -> Iterator[Any]:
        """Yield the values around the list whose keys match, the nearest first."""
        for parent in self.parents:
            keys = islice(parent, _BREADTH)
            yield from (parent[key] for key in keys if re.fullmatch(pattern, key))


def read(text: bytes, request: Request) -> NamedTables:
    """Return every table if there is a column's name to look for,
    and otherwise only the longest.
    """
    tables = _tables(text)
    return NamedTables("table", tables if request.has_column_name else islice(tables, 1))


def _tables(text: bytes) -> Iterator[tuple[str, Table]]:
    """Yield the name and the table of each list in the document, the longest first."""
    if len(text) > MAX_JSON_BYTES:
        raise InputError(f"the JSON is past the limit of {MAX_JSON_BYTES:,} bytes: save it as CSV")
    try:
        found = _all_records(_parse(text))[:MAX_JSON_TABLES]
        if not found:
            raise InputError("the JSON holds no list that can be read as a table: export it as CSV")
        for name, records, units in found:
            table = _records_table([dict(_fields(record)) for record in records])
            table.units = units
            yield name, table
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        where = f" on line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(f"the JSON is broken{where}: mend it, or export it as CSV") from None


def _parse(text: bytes) -> Any:
    """Return one document, or a list of them if the file has one on each line."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
        return [json.loads(line) for line in text.splitlines() if line.strip()]


def _records_table(records: list[dict[str, str | None]]) -> Table:
    names = list(dict.fromkeys(name for record in records for name in record)) or ["value"]
    files.check_cells(len(records), len(names))
    columns = {name: [record.get(name) for record in records] for name in names}
    return frame_table(pl.LazyFrame(columns, schema=dict.fromkeys(names, pl.String)))


def _fields(node: Any, name: str = "") -> Iterator[tuple[str, str | None]]:
    """Yield the values in a record, with names such as 'power.ac' for those that are nested."""
    if isinstance(node, dict):
        for key, child in node.items():
            yield from _fields(child, f"{name}.{key}" if name else key)
    elif isinstance(node, list):
        for position, child in enumerate(node, 1):
            yield from _fields(child, f"{name}.{position}" if name else f"{NO_NAME}{position}")
    else:
        text = None if node is None else str(node).encode(errors="replace").decode()
        yield name or "value", text


def _all_records(document: Any) -> list[Records]:
    """Return the lists in a document, the longest first. Those with the same fields are joined."""
    if _is_map(document):
        document = {"value": document}
    alike: dict[object, list[tuple[_Place, list[Any]]]] = {}
    for number, (place, records) in enumerate(_lists(document, _Place("1", (), ("1",)))):
        if records:
            fields = frozenset(records[0]) if isinstance(records[0], dict) else number
            alike.setdefault(fields, []).append((place, records))
    groups = sorted(alike.values(), key=lambda group: -max(len(rows) for _, rows in group))
    defined = _agreed(list(_defined_units(document)))
    return [_joined(group, defined) for group in groups]


def _joined(group: list[tuple[_Place, list[Any]]], defined: dict[str, str]) -> Records:
    """Return one table from lists with the same fields.

    A new field, 'list', says where a row is from.
    """
    places = [place for place, _ in group]
    units = defined | _agreed([pair for place in places for pair in _units_beside(place).items()])
    if len(group) == 1:
        return Records(places[0].key, group[0][1], units)
    # Label the lists by the last step on the way to them that is different for each.
    steps = zip(*(place.labels[::-1] for place in places), strict=False)
    whole_ways = tuple(".".join(place.labels[1:]) for place in places)
    labels = next((step for step in steps if len(set(step)) == len(places)), whole_ways)
    records = [
        {"list": label, "": record}
        for label, (_, rows) in zip(labels, group, strict=True)
        for record in rows
    ]
    return Records("+".join(dict.fromkeys(place.key for place in places)), records, units)


def _lists(node: Any, place: _Place) -> Iterator[tuple[_Place, list[Any]]]:
    """Yield every list under `node` that may be a table."""
    if isinstance(node, dict):
        yield from _lists_in_object(node, place._replace(parents=(node, *place.parents)))
    elif isinstance(node, list):
        if not any(map(_holds_a_table, node[:1])):
            yield place, node
        for number, child in enumerate(node[:_BREADTH], 1):
            yield from _lists(child, place._replace(labels=(*place.labels, str(number))))


def _lists_in_object(node: Node, place: _Place) -> Iterator[tuple[_Place, list[Any]]]:
    """Yield the tables whose columns are members of this object, and then those further down."""
    used: set[str] = set()
    for shape, columns in _columns_by_shape(node).items():
        if isinstance(shape, frozenset):
            yield place, _from_maps(columns, place)
            used.update(columns)
        elif len(columns) > 1:
            rows = zip(*columns.values(), strict=True)
            yield place, [dict(zip(columns, row, strict=True)) for row in rows]
            used.update(columns)
    titles = [v for k, v in node.items() if isinstance(v, str) and not re.match(UNIT_KEY, k)]
    for key, child in islice(node.items(), _BREADTH):
        if key not in used or _holds_lists(child):
            labels = (*place.labels, key, *titles[:1])
            yield from _lists(child, _Place(key, place.parents, labels))


def _columns_by_shape(node: Node) -> dict[int | frozenset[str], Node]:
    """Return the members that may be columns: lists grouped by their length,
    and maps by their keys.
    """
    columns: dict[int | frozenset[str], Node] = {}
    for key, child in node.items():
        if isinstance(child, list) and not _holds_a_table(child):
            columns.setdefault(len(child), {})[key] = child
        elif _is_map(child):
            columns.setdefault(frozenset(child), {})[key] = child
    return columns


def _holds_a_table(node: Any) -> bool:
    children = node.values() if isinstance(node, dict) else [node]
    return any(
        isinstance(child, list) and child and isinstance(child[0], dict) for child in children
    )


def _holds_lists(column: Any) -> bool:
    """Return whether a supposed column is a list of lists,
    which may be a table in its own right.
    """
    return isinstance(column, list) and any(isinstance(cell, list) for cell in column[:1])


def _is_map(node: Any) -> bool:
    """Return whether this is an object of readings, or of plain records, whose keys are times."""
    if not (isinstance(node, dict) and node and all(key[:1].isdigit() for key in node)):
        return False
    first = next(iter(node.values()))
    if isinstance(first, dict):
        return not any(k[:1].isdigit() or isinstance(v, dict | list) for k, v in first.items())
    return not isinstance(first, list)


def _from_maps(maps: Node, place: _Place) -> list[Node]:
    """Return a record for each time, from maps that have the same times as their keys."""
    keys = list(next(iter(maps.values())))
    times = keys
    if all(key.isdecimal() and len(key) < 20 for key in keys):
        keys.sort(key=int)  # they may have been sorted as text
        times = _after_start([int(key) for key in keys], place) or keys
    is_unnamed = len(maps) == 1 and min(maps).lower() in _SAYS_NOTHING and len(place.parents) > 1
    names = [f"{place.key} ({min(maps)})"] if is_unnamed else list(maps)
    return [
        {"time": time} | {name: one[key] for name, one in zip(names, maps.values(), strict=True)}
        for key, time in zip(keys, times, strict=True)
    ]


def _after_start(offsets: list[int], place: _Place) -> list[str] | None:
    """Return the stamps for keys that are seconds after a stated start,
    and do not just count rows.
    """
    if offsets[-1] > UNIX_SECONDS[0] or offsets[-1] - offsets[0] < len(offsets):
        return None
    try:
        start = dt.datetime.fromisoformat(next(place.beside("(?i)start_?(date|time)?"), ""))
        return [str(start + dt.timedelta(seconds=offset)) for offset in offsets]
    except (TypeError, ValueError, OverflowError):
        return None


def _units_beside(place: _Place) -> dict[str, str]:
    """Return the units stated beside a list, under "unit", "units" or a key like "hourly_units"."""
    units: dict[str, str] = {}
    for stated in place.beside(f"({re.escape(place.key)}_)?{UNIT_KEY}"):
        by_name = stated if isinstance(stated, dict) else {"": stated}
        units = {name: unit for name, unit in by_name.items() if isinstance(unit, str)} | units
    return units


def _defined_units(node: Any) -> Iterator[tuple[str, str]]:
    """Yield each name with a unit defined as in "ghi": {"units": "W/m2"},
    anywhere outside the lists.
    """
    for name, child in islice(node.items() if isinstance(node, dict) else (), _BREADTH):
        if isinstance(child, dict):
            stated = _Place(name, (child,), ()).beside(UNIT_KEY)
            yield from ((name, unit) for unit in stated if isinstance(unit, str))
            yield from _defined_units(child)


def _agreed(pairs: list[tuple[str, str]]) -> dict[str, str]:
    """Return the unit of each name, which is empty if the name has several."""
    units: dict[str, str] = {}
    for name, unit in pairs:
        units[name] = unit if units.get(name, unit) == unit else ""
    return units
