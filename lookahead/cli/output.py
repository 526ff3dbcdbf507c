"""Sentences, tables, JSON and complaints. Text is printed as text, never as markup or escapes."""

import dataclasses
import json
import math
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any, TextIO

import numpy as np

from lookahead._support.spelling import encodable
from lookahead.cli.waits import on_terminal
from lookahead.studies.digits import round_bounds
from lookahead.system import Bernoulli, Continuous, Markov, System

WIDTH = 80
GLUE = "\0"  # a space at which `wrapped` does not break a line


def _visible(text: str) -> str:
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _printable(text: str, stream: TextIO) -> str:
    return encodable(_visible(text), stream.encoding)


def wrapped(text: str, width: int = WIDTH, indent: int = 0, hang: int = 0) -> str:
    """Return the text within `width` columns, broken at spaces only, and not within "w = 3".

    Each line starts with `indent` spaces, and each but the first with `hang` more.
    """
    glued = text.replace(" = ", f"{GLUE}={GLUE}")
    lines = textwrap.fill(
        glued,
        width,
        initial_indent=" " * indent,
        subsequent_indent=" " * (indent + hang),
        break_long_words=False,
        break_on_hyphens=False,
    )
    return lines.replace(GLUE, " ")


def say(*lines: str) -> None:
    """Print each line, wrapped to 80 columns, with any control character made visible."""
    for line in lines:
        shown = _visible(line)
        print(encodable(shown if len(shown) <= WIDTH else wrapped(shown), sys.stdout.encoding))


def paragraph(text: str, indent: int = 2) -> None:
    """Print the text as `say` does, with each line indented by so many spaces."""
    print(wrapped(_printable(text, sys.stdout), indent=indent))


def complain(kind: str, message: str, choices: Sequence[str] = ()) -> None:
    """Print an error or a warning, and a line for each of the `choices` that it offers.

    The message is one line for a program that reads it. A terminal would break that line in
    mid-word, so there it is wrapped.
    """
    line = _printable(f"{kind}: {message}", sys.stderr)
    if on_terminal():
        line = wrapped(line, shutil.get_terminal_size().columns or WIDTH, hang=2)
    listed = (f"  {_printable(choice, sys.stderr)}" for choice in choices)
    print(line, *listed, sep="\n", file=sys.stderr)


def table(
    header: Sequence[str], rows: Iterable[Sequence[str]], left: Sequence[int] = (), gap: bool = True
) -> None:
    """Print a table, with columns right-aligned except those in `left`.

    No number is ever cut to fit.

    An empty line comes before the table, and with `gap` after it too.
    """
    from rich import box
    from rich.console import Console
    from rich.table import Table

    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for index, name in enumerate(header):
        grid.add_column(_printable(name, sys.stdout), justify="left" if index in left else "right")
    for row in rows:
        grid.add_row(*(_printable(cell, sys.stdout) for cell in row))
    console = Console(width=1000, markup=False, emoji=False, highlight=False)
    with console.capture() as captured:
        console.print(grid)
    print("", *(line.rstrip() for line in captured.get().splitlines()), *[""] * gap, sep="\n")


def percent(fraction: float) -> str:
    """Format a fraction as a percentage, or as a blank if it is NaN."""
    return "" if math.isnan(fraction) else f"{fraction:.2%}"


def bounds_text(lower: float, upper: float) -> tuple[str, str]:
    """Return the middle of two bounds, and the end of a sentence that gives them."""
    rounded = round_bounds(lower, upper)
    return rounded.middle, f"lies from {rounded.lower} to {rounded.upper}."


def _fields_of(system: System) -> dict[str, Any]:
    distribution = system.arrivals
    source = (
        {"p": distribution.p} if isinstance(distribution, Bernoulli) else {"arrivals": distribution}
    )
    beyond = {name: getattr(system, name) for name in ("fading", "gain_window", "forecast")}
    always = {name: getattr(system, name) for name in ("gamma", "battery", "window")}
    return {**source, **{name: value for name, value in beyond.items() if value}, **always}


def _plain(value: Any) -> Any:
    if isinstance(value, System):
        value = _fields_of(value)
    elif isinstance(value, Continuous):
        value = {"distribution": str(value)}
    elif isinstance(value, Markov):
        value = {"values": value.values, "transitions": value.transitions}
    elif dataclasses.is_dataclass(value):
        value = vars(value)
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def print_json(**fields: Any) -> None:
    """Print one strict JSON object. An infinite window is the string "inf", and NaN is null."""
    print(json.dumps(_plain(fields), allow_nan=False))
