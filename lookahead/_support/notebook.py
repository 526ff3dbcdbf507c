"""Results as tables, for a notebook such as Jupyter, which looks for a method `_repr_html_`."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

MOST_ROWS, ROWS_AT_EACH_END = 60, 10
CELL = 'style="padding: 0.1em 0.8em; text-align: right"'


def html_table(caption: str, columns: Mapping[str, Any]) -> str:
    """Return the columns side by side.

    Of a long table only both ends are shown. Text stays text.
    """
    size = len(next(iter(columns.values())))
    shown: Sequence[int | None] = range(size)
    if size > MOST_ROWS:
        shown = [*range(ROWS_AT_EACH_END), None, *range(size - ROWS_AT_EACH_END, size)]

    lines = ["".join(f"<th {CELL}>{escape(name)}</th>" for name in columns)]
    for row in shown:
        cells = ("…" if row is None else _text(values[row]) for values in columns.values())
        lines.append("".join(f"<td {CELL}>{escape(cell)}</td>" for cell in cells))
    head, *body = (f"<tr>{line}</tr>" for line in lines)
    table = f"<table><thead>{head}</thead><tbody>{''.join(body)}</tbody></table>"
    return f'<p style="margin-top: 1em">{escape(caption)}</p>{table}'


def _text(value: Any) -> str:
    if value is None or value != value:  # NaN is the one value that differs from itself
        return ""
    return f"{value:.7g}" if isinstance(value, float) else str(value)
