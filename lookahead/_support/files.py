"""Writing files so that a failure leaves no half-written one."""

import csv
import os
import shutil
import uuid
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from lookahead.errors import InputError, LookaheadWarning

FORMATS = (".png", ".pdf", ".svg")
OTHER_TABLES = (".xlsx", ".xls", ".ods", ".json", ".parquet", ".gz", ".zip", *FORMATS)


def writable(path: str | Path) -> Path:
    """Return the path if a file can be written there, and raise otherwise.

    Call it before long work.
    """
    path = Path(path)
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a regular file: give a file name")
        folder = next(parent for parent in path.absolute().parents if parent.exists())
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another place") from None
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"cannot write in {folder}: choose a folder that you can write in")
    return path


def figure_path(path: str | Path) -> Path:
    """Return the path if a figure can be saved there, and raise otherwise."""
    if Path(path).suffix.lower() not in FORMATS:
        raise InputError(f"cannot tell the format of {path}: end its name in {', '.join(FORMATS)}")
    return writable(path)


def distinct(*paths: Path | None) -> None:
    """Refuse to write over the input, or one output over another."""
    seen = set()
    for path in filter(None, paths):
        if (real := os.path.realpath(path)) in seen:
            raise InputError(f"{path} is named twice and would be overwritten: use another name")
        seen.add(real)


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of `path`
    if the block ends without an error.
    """
    target = writable(path).resolve()
    partial = target.with_name(f".{uuid.uuid4().hex}.partial")  # no other writer has this name
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        if is_replaced := target.exists():
            partial.touch(0o600)  # nobody else may read it until it has the old file's permissions
        yield partial
        if is_replaced:
            shutil.copymode(target, partial)
        partial.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another place") from None
    finally:
        with suppress(OSError):
            partial.unlink()


def _cell(value: Any) -> Any:
    # A spreadsheet would run text that starts like a formula.
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return "'" + value
    return value


def write_csv(path: str | Path, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    """Write a CSV file, with floats in full and None as an empty cell."""
    if Path(path).suffix.lower() in OTHER_TABLES:
        message = f"{path} is written as CSV, whatever its name says: end it in .csv"
        warnings.warn(message, LookaheadWarning, stacklevel=2)
    with replacing(path) as partial, partial.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)
