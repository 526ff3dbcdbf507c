"""`read_trace`: from a file to a `Trace`."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lookahead._support.text import printable
from lookahead.errors import InputError
from lookahead.traces.forks import refuse_a_fork
from lookahead.traces.request import Request, blaming
from lookahead.traces.table import files
from lookahead.traces.trace import Trace, announce, build
from lookahead.traces.units import check_unit, with_unit

if TYPE_CHECKING:
    from lookahead.traces.columns.extract import Extract

FileName = str | os.PathLike[str]


def read_trace(
    path: FileName | Sequence[FileName],
    column: str | int | None = None,
    *,
    decimal: str | None = None,
    multiply: str | int | None = None,
    where: str | Mapping[Any, Any] | None = None,
    time: str | int | None = None,
    unit: str | None = None,
    add: str | int | Sequence[str | int] = (),
) -> Trace:
    r"""Read one column of a table: text, EPW, a workbook, JSON or Parquet, plain or packed.

    The format, the encoding, the separator, the header and the columns of times are worked out
    from the content: the file's name plays no part, and the layout is judged from the first 2,000
    rows. Titles, comments and totals are left out, and rows that run from newest to oldest are
    turned round. Where a column or a number could be taken two ways, the file is refused with the
    argument that would settle it.

    The values stay in the column's own unit, one for each row, but dBm becomes mW. Nothing is
    resampled until a `Deployment` puts them on a grid of slots. Missing values, codes such as -999
    and negative values are 0 in the trace's `harvest`. Whatever bears on the result is raised as a
    `LookaheadWarning`, and kept in the trace's `warnings`.

    Args:
        path: The file, of at most 2 GiB and 50 million rows. Or a list of files with dates and the
            same step, such as one for each year, in any order. Where they overlap, each time
            counts once. Sheets of a workbook that follow each other in time are joined too.
        column: A name, whose case, spaces and unit do not matter, or a position counted from 1.
            Without it, the only column of numbers that are not times is read, or else the only one
            of global light.
        decimal: "." or ",". It is needed only when a number such as 1,234 can be read two ways.
        multiply: A second column to multiply the first by, such as the current for a voltage.
            With -1, a harvest that is logged as negative is made positive.
        where: The rows to read, as "device=north" or {"device": "north"}.
        time: The column of times, where the file does not make it plain. Its unit or its format
            can follow, as in "1=ms" or "day=%d%m%Y".
        unit: The column's unit, such as "W/m^2" or "Wh/m^2". It overrules one that the file
            states, with a warning if they differ.
        add: A column, or a list of them, to add to `column`, before any `multiply`. A row is
            missing if any of its parts is.

    Returns:
        A `Trace`.

    Raises:
        InputError: If the file cannot be read or is past a limit, if several cannot be joined, or
            in a process that was forked from one that had read a trace or used Polars.

    Example:
        >>> from pathlib import Path
        >>> from lookahead import read_trace
        >>> rows = ["time;power (mW)", "10:00;1,5", "10:30;4,0", "11:00;2,5"]
        >>> _ = Path("panel.csv").write_text("\n".join(rows))
        >>> trace = read_trace("panel.csv", "power")
        >>> trace.harvest.tolist(), trace.unit, trace.step_seconds
        ([1.5, 4.0, 2.5], 'mW', 1800.0)
    """
    check_unit(unit)
    request = Request.of(column, decimal, multiply, where, time, add, unit)
    return announce(with_unit(read_quietly(path, request), unit))


def read_quietly(path: FileName | Sequence[FileName], request: Request) -> Trace:
    """Read as `read_trace` does, but leave it to the caller to check the unit
    and raise the warnings.

    The trace is in the unit that the file states, and its warnings are not yet raised: pass it to
    `with_unit` and then to `announce`.
    """
    names = _file_names(path)
    refuse_a_fork()
    extracts = []
    for name in names:
        with _naming(name), blaming(request.flag):
            parts = _extract(name, request)
            if len(names) == len(parts) == 1:
                (found,) = parts.values()
                return build(found.label, found.rows, found.clock, found.notes)
        for part, found in parts.items():
            within = f"{part} of " if len(parts) > 1 else ""
            extracts.append((within + printable(name, 200), found))

    from lookahead.traces.joining import join  # it loads Polars

    with blaming(request.flag):
        return join(extracts, request)


def _file_names(path: object) -> list[str]:
    """Return the name of each file, once."""
    paths: list[Any] = list(path) if isinstance(path, list | tuple) else [path]
    if not paths:
        raise InputError("path is an empty list: give at least one file")
    for each in paths:
        if not isinstance(each, str | os.PathLike):
            raise InputError(f"path must be the name of a file, not {type(each).__name__}")
    return list(dict.fromkeys(map(os.fsdecode, paths)))


def _extract(name: str, request: Request) -> dict[str, "Extract"]:
    # These load Polars, which is slow to import and is not needed until now.
    from lookahead.traces.columns.extract import extract
    from lookahead.traces.table.formats import read_tables

    if "\0" in name:
        raise FileNotFoundError
    data = files.load(Path(os.path.expanduser(name)))
    return extract(read_tables(data, request), request)


@contextmanager
def _naming(name: str) -> Iterator[None]:
    """Turn whatever stops the block from reading a file into a refusal that names the file."""
    choices: tuple[str, ...] = ()
    try:
        yield
    except InputError as error:
        cause, choices = error.message, error.choices
    except (FileNotFoundError, NotADirectoryError):
        cause = "there is no such file: check the path"
    except PermissionError:
        cause = "permission to read it is denied: change that, or close the program that holds it"
    except OSError as error:
        cause = f"it cannot be read ({error.strerror}): check the path and the disk"
    else:
        return
    raise InputError(f"{printable(name, 200)}: {cause}", choices) from None
