"""`read_trace`: from a file to a `Trace`."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lookahead._support.text import printable
from lookahead.errors import InputError
from lookahead.traces.columns.extract import extract
from lookahead.traces.forks import refuse_a_fork
from lookahead.traces.request import Request
from lookahead.traces.table import files
from lookahead.traces.trace import Trace, announce
from lookahead.traces.units import check_unit, with_unit


def read_trace(
    path: str | os.PathLike[str],
    column: str | int | None = None,
    *,
    decimal: str | None = None,
    multiply: str | int | None = None,
    where: str | Mapping[Any, Any] | None = None,
    time: str | int | None = None,
    unit: str | None = None,
) -> Trace:
    """Read one column of a table: text, EPW, a workbook, JSON or Parquet, plain or packed.

    Missing and negative values count as zero. Whatever bears on the result is raised as a
    `LookaheadWarning`, and kept in the trace's `warnings`.

    Args:
        path: The file, of at most 2 GiB and 50 million rows.
        column: A name, whose case, spaces and unit do not matter, or a position counted from 1.
            Without it, the only column of numbers that are not times is read.
        decimal: "." or ",". It is needed only when a number such as 1,234 can be read two ways.
        multiply: A second column to multiply the first by, such as the current for a voltage.
        where: The rows to read, as "device=north" or {"device": "north"}.
        time: The column of times, where the file does not make it plain. Its unit or its format
            can follow, as in "1=ms" or "day=%d%m%Y".
        unit: The column's unit, such as "W/m^2" or "Wh/m^2". It overrules one that the file
            states, with a warning if they differ.

    Returns:
        A `Trace`.
    """
    check_unit(unit)
    request = Request.of(column, decimal, multiply, where, time)
    return announce(with_unit(read_quietly(path, request), unit))


def read_quietly(path: str | os.PathLike[str], request: Request) -> Trace:
    """`read_trace` up to `with_unit`, and without raising the warnings."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not {type(path).__name__}")
    refuse_a_fork()
    name = os.fsdecode(path)
    choices: tuple[str, ...] = ()
    try:
        if "\0" in name:
            raise FileNotFoundError
        return extract(files.load(Path(os.path.expanduser(name))), request)
    except InputError as error:
        cause, choices = error.message, error.choices
    except (FileNotFoundError, NotADirectoryError):
        cause = "there is no such file: check the path"
    except PermissionError:
        cause = "permission to read it is denied: change that, or close the program that holds it"
    except OSError as error:
        cause = f"it cannot be read ({error.strerror}): check the path and the disk"
    raise InputError(f"{printable(name, 200)}: {cause}", choices)
