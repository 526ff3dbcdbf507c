"""What a file says of a column: its name, the texts that describe it, and the unit stated there.

A unit is looked for in these places:

- The cells, the name, or a row of units under the name: "5 W", "GHI (W/m2)", "power_mW".
- A legend, which is a line above or below the table that starts with the column's name, or with its
  position if it has no name: "# 2. GHI. Global irradiation (Wh/m2)".
- Metadata: "GHI Units" above its value, a row that starts with "Unit", or "# Unit: mW" if only one
  column holds readings.
- The units that a JSON document gives beside its values, which table/json_tables.py finds.
"""

import re
from collections.abc import Iterator
from itertools import chain, pairwise

from lookahead.traces.table import epw
from lookahead.traces.table.layout import Layout
from lookahead.traces.table.table import INTERNAL, Table, head_lines
from lookahead.traces.text.cells import UNIT_KEY, Row, cell_at, is_comment
from lookahead.traces.trace import Label
from lookahead.traces.units import stated_unit, unit_in, units_in

_LEGEND_BYTES = 4000  # at the end of a file, in which a legend is looked for
_LONGEST_LINE = 300
_MOST_COMPARED = 200  # columns
_POSITION_WORDS = r"(?:col(?:umn)?\.? ?)?"
# 'Power (kW): 5' and 'Power: 5 kW' are settings. They say nothing of a column 'Power'.
_NUMERIC_SETTING = r"(?:^|[\s:=,;])[-+]?\d[\d.,]*(?:\W*$| ?[(\[]?[^\W\d]\S*$)"
# Where a new clause starts, or several words follow a bracket.
_WORDS_FOLLOW = r"[,;.]\s+(?=[^\W\d]|\S+\s+\S+\s+[^\W\d])|(?<=[)\]])\s+[^\W\d]+\s+\S+\s*\w"
# After such words, the numbers in the column may not be in the unit that is named.
_SCALED = r"(?i)scal(?:e|ing)|factor|multipl|divid|times|tenths|[x×*] ?\d|\bper\b"
_CODE = r"(-\d+(?:\.\d+)?|9{2,}(?:\.9+)?)(?!\.?\d)"  # any other number may be a count
_ABSENT = r"(?:missing|no data)"
_MISSING_CODE = (
    rf"(?i){_ABSENT}(?: values?| data)?(?: is| are| as|\s*[:=])?\s*{_CODE}"
    rf"|(?<![\w.]){_CODE}\s*(?:=|is|if|for|means|marks)\s*{_ABSENT}"
)


def read_label(
    table: Table, layout: Layout, index: int, unit_in_cells: str | None, is_alone: bool
) -> Label:
    """Return the label of a column. A unit in its cells, as in '5 W', overrules any other.

    `is_alone` says that no other column holds readings, so that a unit which the file states for
    no column in particular is this one's.
    """
    name = layout.name(index)
    called = name or f"column {index + 1}"
    if layout.is_epw:
        return Label(called, epw.unit_of(name))
    described = (
        *_unit_cells(table, layout, index, is_alone),
        *chain.from_iterable(map(_descriptions, _legend(table, layout, index, is_alone))),
    )
    unit = stated_unit(name, described)
    if unit_in_cells:
        described = (f"({unit_in_cells})", *described)
        unit = unit_in(described[0]) or unit
    return Label(called, unit, described)


def labels_of(table: Table, layout: Layout, indices: list[int]) -> tuple[Label, ...]:
    """Return the labels of these columns, or none if they are too many to look through."""
    if len(indices) > _MOST_COMPARED:
        return ()
    return tuple(read_label(table, layout, index, None, is_alone=False) for index in indices)


def _unit_cells(table: Table, layout: Layout, index: int, is_alone: bool) -> list[str]:
    """Return the cells of the header or the metadata that may hold the unit,
    each put in brackets.
    """
    name = layout.name(index)
    # A row of metadata may have 'GHI Units' above its value.
    units = [
        value
        for keys, values in pairwise(layout.above)
        for key, value in zip(keys, values, strict=False)
        if key.lower() == f"{name.lower()} units"
    ]
    # Or a row may start with 'Unit', and give that of each column.
    keyed = [row for row in layout.above if re.fullmatch(UNIT_KEY, row[0]) and index > 0]
    units += [cell_at(row, index) for row in keyed if len(row) == len(layout.header.names) > 2]
    if not units:
        others = [row for row in layout.header.others if not _is_remark(row, layout)]
        units = [cell_at(row, index) for row in others]
    units.append(table.units.get(name, ""))
    if is_alone or name.lower() == "value":
        units.append(table.units.get("", ""))
    return [unit if unit[0] in "([" else f"({unit})" for unit in units if unit]


def _is_remark(row: Row, layout: Layout) -> bool:
    """Return whether a row beside the names is a comment, whose commas do not separate columns."""
    return len(row) != len(layout.header.names) and any(":" in cell for cell in row[1:])


def _legend(table: Table, layout: Layout, index: int, is_alone: bool) -> Iterator[str]:
    """Yield what follows the column's name, or its position,
    in the lines above and below the table.
    """
    name, names = layout.name(index), layout.header.names
    key = _legend_key(name, index, is_alone)
    above = head_lines(table.text)[: layout.start] if layout.start else []
    below = table.text[-_LEGEND_BYTES:].decode(errors="replace").split("\n")[1:]
    header = above[layout.header.at] if names else None
    for line in dict.fromkeys([*above, *below]):
        text = line[:_LONGEST_LINE].replace(INTERNAL, "\t").replace('"', "").rstrip(",;\t ")
        found = re.search(key, text, re.IGNORECASE)
        if not found or line == header:
            continue
        # Below the table, a line that starts with a mere position may be a row of data.
        if not (name or is_comment(text) or line in above):
            continue
        rest = text[found.end() :]
        for other in filter(None, names):  # the line may go on to the next column
            rest = re.split(rf"[,;]\s*{re.escape(other)}(?!\w)", rest)[0]
        yield rest


def _descriptions(entry: str) -> Iterator[str]:
    """Yield the parts of a legend's entry that may state a unit: the whole,
    and the words that follow.
    """
    parts = [entry]
    if not re.search(_SCALED, entry):
        starts = (entry[: found.start()] for found in re.finditer(_WORDS_FOLLOW, entry))
        parts += [start for start in starts if start.endswith((")", "]")) or units_in(start)][:1]
    for part in parts:
        if not re.search(_NUMERIC_SETTING, part):
            yield re.sub(r"^\s*[:=,;\t]", " ", part)


def missing_codes(table: Table, layout: Layout, index: int) -> list[float]:
    """Return the numbers that a column's legend gives for a missing value, as in 'missing is -9'.

    Only a number that is negative or all nines is taken, as any other may be a count.
    """
    entries = _legend(table, layout, index, is_alone=False)
    found = (found for entry in entries for found in re.finditer(_MISSING_CODE, entry))
    return [float(code[1] or code[2]) for code in found]


def _legend_key(name: str, index: int, is_alone: bool) -> str:
    """Return the pattern that starts a line of a legend about this column."""
    if name:
        # A name that is a plain word must stand apart, as 'Power rating' is not 'Power'.
        end = r"(?!\w)" if "_" in name else r"(?=\s*[-.:=,;(\[]|\s\s|\t| in )"
        key = rf"(?:^\W*(?:{_POSITION_WORDS}\d+\W+)?|[,;:]\s*){re.escape(name)}{end}"
    else:
        key = rf"^\W*{_POSITION_WORDS}{index + 1}[.:)]?(?=\s+[^\W\d])"
    if is_alone:
        key += rf"|^\W*(?:{UNIT_KEY})(?=\s*[:=,;\t])"
    return key
