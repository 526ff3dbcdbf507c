"""Write the controller's tables into the C of controller.h.in and interval.h.in."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable
from importlib.metadata import version
from importlib.resources import files
from string import Template

import numpy as np

from lookahead.policies.controller.tables import Tables, TaskTiming

COMMENT_WIDTH = 96


def header_text(tables: Tables, about: Iterable[str]) -> str:
    """Return the C header.

    `about` has the sentences of its opening comment, which may hold any text.
    """
    comment = [
        line
        for sentence in about
        for line in textwrap.wrap(
            _harmless(sentence), COMMENT_WIDTH, initial_indent=" * ", subsequent_indent=" *   "
        )
    ]
    seasons = (f"    {{\n{_rows(season, indent=8)}\n    }}" for season in tables.spend)
    timings = {"seconds": tables.seconds, "milliseconds": tables.milliseconds}
    return _template("controller.h.in").substitute(
        version=version("lookahead"),
        about="\n".join(comment),
        guard=_rows(tables.guard, indent=4),
        spend=",\n".join(seasons),
        lowest=tables.lowest,
        per_charge=tables.per_charge,
        per_spare_factor=tables.per_spare.factor,
        per_spare_shift=tables.per_spare.shift,
        per_code_factor=tables.per_code.factor,
        per_code_shift=tables.per_code.shift,
        peak=tables.peak,
        interval="".join(
            _interval(unit, timing) for unit, timing in timings.items() if timing.longest
        ),
    )


def _interval(unit: str, timing: TaskTiming) -> str:
    indent = " " * len(f"static inline uint32_t lookahead_interval_{unit}")
    return _template("interval.h.in").substitute(timing._asdict(), unit=unit, indent=indent)


def _template(name: str) -> Template:
    return Template((files("lookahead.policies.controller") / name).read_text("ascii"))


def _rows(table: np.ndarray, indent: int) -> str:
    return ",\n".join(f"{' ' * indent}{{{','.join(f'{n:3}' for n in row)}}}" for row in table)


def _harmless(text: str) -> str:
    """Return the text in ASCII, without the characters that could end a C comment: *,
    ? and backslash.
    """
    return re.sub(r"[^ -~]|[*?\\]", "_", unicodedata.normalize("NFKC", text.replace("°", "deg")))
