"""What a file says of a column apart from its name, and the unit that it states there."""

import re
from collections.abc import Iterator
from itertools import pairwise

from lookahead.traces.table.layout import Layout
from lookahead.traces.table.table import INTERNAL, Table, head_lines
from lookahead.traces.text.cells import UNIT_KEY, Row, cell_at, is_comment

_LEGEND_BYTES = 4000  # at the end of a file, in which a legend is looked for
_LONGEST_LINE = 300
_POSITION = r"(?:col(?:umn)?\.? ?)?"
# 'Power (kW): 5' and 'Power: 5 kW' are settings. They say nothing of a column 'Power'.
_SETTING = r"(?:^|[\s:=,;])[-+]?\d[\d.,]*(?:\W*$| ?[(\[]?[^\W\d]\S*$)"


def descriptions(table: Table, layout: Layout, index: int, is_alone: bool) -> tuple[str, ...]:
    """The texts that speak of a column. If it `is_alone` in holding readings, any unit is its."""
    name = layout.name(index)
    # A row of metadata may have 'GHI Units' above its value.
    units = [
        value
        for keys, values in pairwise(layout.above)
        for key, value in zip(keys, values, strict=False)
        if key.lower() == f"{name.lower()} units"
    ]
    if not units:
        others = [row for row in layout.header.others if not _is_remark(row, layout)]
        units = [cell_at(row, index) for row in others]
    units.append(table.units.get(name, ""))
    if is_alone or name.lower() == "value":
        units.append(table.units.get("", ""))
    bracketed = [unit if unit[0] in "([" else f"({unit})" for unit in units if unit]
    return (*bracketed, *_legend(table, layout, index, is_alone))


def _is_remark(row: Row, layout: Layout) -> bool:
    """Whether a row beside the names is a comment whose commas part no columns."""
    return len(row) != len(layout.header.names) and any(":" in cell for cell in row[1:])


def _legend(table: Table, layout: Layout, index: int, is_alone: bool) -> Iterator[str]:
    """What follows the column's name, or its position, in the lines above and below the table."""
    name, names = layout.name(index), layout.header.names
    if name:
        # A name that is a plain word must stand apart, as 'Power rating' is not 'Power'.
        end = r"(?!\w)" if "_" in name else r"(?=\s*[-.:=,;(\[]|\s\s|\t| in )"
        key = rf"(?:^\W*(?:{_POSITION}\d+\W+)?|[,;:]\s*){re.escape(name)}{end}"
    else:
        key = rf"^\W*{_POSITION}{index + 1}[.:)]?(?=\s+[^\W\d])"
    if is_alone:
        key += rf"|^\W*(?:{UNIT_KEY})(?=\s*[:=,;\t])"
    above = head_lines(table.text)[: layout.start] if layout.start else []
    below = table.text[-_LEGEND_BYTES:].decode(errors="replace").split("\n")[1:]
    header = above[layout.header.at] if names else None
    for line in dict.fromkeys([*above, *below]):
        text = line[:_LONGEST_LINE].replace(INTERNAL, "\t").replace('"', "").rstrip(",;\t ")
        found = re.search(key, text, re.IGNORECASE)
        if not found or line == header or not (name or is_comment(text) or line in above):
            continue
        rest = text[found.end() :]
        for other in filter(None, names):  # the line may go on to the next column
            rest = re.split(rf"[,;]\s*{re.escape(other)}(?!\w)", rest)[0]
        if not re.search(_SETTING, rest):
            yield re.sub(r"^\s*[:=,;\t]", " ", rest)
