"""`Node`, a node in physical units, and `read_node`, which reads one from a TOML file."""

import codecs
import dataclasses
import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lookahead._support.text import printable, quoted
from lookahead.errors import InputError
from lookahead.nodes.keys import check_table
from lookahead.nodes.specs import Specs, specs_from

VERSION = 1
MAX_NODE_BYTES = 100_000
# What a word processor or a web page puts in place of the plain characters that TOML needs.
PLAIN_FORMS = (
    (r"\r\n?", "\n"),
    (r"[^\S\n]", " "),
    ("[\u200b-\u200f\u2060\ufeff]", ""),
    ("[“”„]", '"'),
    ("[‘’]", "'"),
)

NodeTable = Mapping[str, Any]


@dataclass(frozen=True)
class Node:
    """A node in physical units. Each argument is a table of a node file, as a dictionary.

    Each amount is a string with its unit, such as "300 mAh", "25 cm^2" or "80 %". A current will
    do for a power, and a charge for an energy: they are multiplied by the load's voltage, or else
    by the cell's. A cell holds capacity × voltage × its usable fraction, and a supercapacitor
    ½·C·(V_max² − V_min²), each times its `end_of_life`. The voltage and the efficiencies are taken
    to be constant.

    The tables are kept as they were written, and are checked at once. An unknown key, a missing
    one, or an amount of the wrong kind raises an `InputError` that says what to write.

    Args:
        panel, harvester: What turns the trace's column into energy. Give one of them.
        cell, supercapacitor: What stores it. Give one of them.
        load: What runs all the time, or by the time of day.
        task, radio: What spare energy is for. Give one of them, or neither for a fixed load.
        trace: The unit of the trace's column, if it states none or a wrong one.

    Example:
        >>> from lookahead import Node
        >>> node = Node(
        ...     panel={"rated_power": "6 W"},
        ...     cell={"capacity": "3 Ah", "voltage": "3.7 V"},
        ...     load={"sleep_power": "10 mA"},
        ... )
        >>> node.replace(cell={"capacity": "6 Ah"}).cell
        {'capacity': '6 Ah', 'voltage': '3.7 V'}
    """

    panel: NodeTable | None = None
    harvester: NodeTable | None = None
    cell: NodeTable | None = None
    supercapacitor: NodeTable | None = None
    load: NodeTable | None = None
    task: NodeTable | None = None
    radio: NodeTable | None = None
    trace: NodeTable | None = None

    def __post_init__(self) -> None:
        specs_of(self)  # to refuse a faulty node at once

    def replace(self, **changes: NodeTable | None) -> "Node":
        """Return a copy with some keys changed, as in `node.replace(cell={"capacity": "20 mAh"})`.

        The other keys of a table stay. None in place of a value or of a table removes it.
        """
        tables: dict[str, Any] = dict.fromkeys(changes)
        for name, entries in changes.items():
            check_table(name, {} if entries is None else entries)
            if entries is not None:
                merged = {**(getattr(self, name) or {}), **entries}
                tables[name] = {key: value for key, value in merged.items() if value is not None}
        return dataclasses.replace(self, **tables)


def specs_of(node: Node) -> Specs:
    """Return the node in SI units."""
    return specs_from({name: table for name, table in vars(node).items() if table is not None})


def read_node(path: str | os.PathLike[str]) -> Node:
    """Read a node file.

    The file has `version = 1`, and then a table for each argument of `Node`, with each amount in
    quotes with its unit. It may be in UTF-8, UTF-16 or the Western Windows code page, and curly
    quotes from a word processor are read as plain ones.

    Args:
        path: A TOML file of at most 100 kB, such as `lookahead node` prints.

    Returns:
        A `Node`.

    Raises:
        InputError: If the file cannot be read, or is no valid node. The message names the file
            and says what to change.

    Example:
        >>> from pathlib import Path
        >>> from lookahead import read_node
        >>> _ = Path("node.toml").write_text('''
        ... version = 1
        ... panel = { rated_power = "25 mW" }
        ... cell = { capacity = "10 mAh", voltage = "3.2 V" }
        ... load = { sleep_power = "5 uA" }
        ... ''')
        >>> read_node("node.toml").load
        {'sleep_power': '5 uA'}
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a node file, not {type(path).__name__}")
    try:
        document = _parse(_text(Path(os.path.expanduser(path))))
        _check_version(document.pop("version", None))
        for table, entries in document.items():
            check_table(table, entries)
        return Node(**document)
    except InputError as error:
        raise InputError(f"{printable(str(path), 200)}: {error}") from None


def _text(path: Path) -> str:
    try:
        is_small_file = path.is_file() and path.stat().st_size <= MAX_NODE_BYTES
        data = path.read_bytes() if is_small_file else None
    except (OSError, ValueError):
        raise InputError("it cannot be read: check the path and its permissions") from None
    if data is None:
        raise InputError(
            "there is no node file there: `lookahead node sensor` prints one to start from"
        )
    # Notepad may write a byte-order mark, UTF-16, or the Windows code page.
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
    for pattern, plain in PLAIN_FORMS:
        text = re.sub(pattern, plain, text)
    return text


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        lines = text.split("\n")
        place = re.search(r"at line (\d+)", str(error))
        number = int(place[1]) if place else len(lines)
        raise InputError(
            f"{quoted(lines[number - 1])} on line {number} cannot be read: give each table and key "
            'once, and put values in quotes, as in capacity = "300 mAh"'
        ) from None


def _check_version(version: Any) -> None:
    if version is None:
        raise InputError(f"the key version is missing: put version = {VERSION} on the first line")
    if type(version) is not int:
        raise InputError(
            f"version must be a whole number with no quotes or point: write version = {VERSION}"
        )
    if version != VERSION:
        raise InputError(
            f"version is {quoted(str(version))}, and this lookahead reads version {VERSION}: "
            f"write version = {VERSION}, or upgrade lookahead if the file is from a newer one"
        )
