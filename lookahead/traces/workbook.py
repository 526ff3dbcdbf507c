"""The sheets of a workbook as tables of text, so that the same rules serve every file."""

import datetime as dt
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, islice
from typing import Any, BinaryIO

import numpy as np

from lookahead.errors import InputError
from lookahead.traces.cells import HEAD_ROWS, Block, Table
from lookahead.traces.files import plain

MAX_UNPACKED = 1024**3
MAX_CELLS = 50_000_000

_EXTENT = re.compile(rb'<dimension ref="[A-Z]+\d+:([A-Z]{1,3})(\d{1,9})"')
_DAMAGED = (
    "the file is a damaged or password-protected workbook, or an archive: "
    "unpack it, or save it again as xlsx or CSV"
)


def sheets(file: BinaryIO) -> Iterator[tuple[str, int, Table]]:
    """The name, height and table of each visible sheet that holds anything."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    _check_size(file)
    with _refusing_damage():
        book = CalamineWorkbook.from_filelike(file)
    for about in book.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet or about.visible != SheetVisibleEnum.Visible:
            continue
        with _refusing_damage():
            sheet = book.get_sheet_by_name(about.name)
        if sheet.start is not None and sheet.end is not None:
            blocks = _blocks(sheet.iter_rows(), sheet.end[1] + 1)
            head = next(blocks)
            yield (
                about.name,
                sheet.height,
                Table(head, chain([head], blocks), None, sheet.end[0] < HEAD_ROWS),
            )


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException:  # a panic in the Rust parser is not an Exception
        raise InputError(_DAMAGED) from None


def _check_size(file: BinaryIO) -> None:
    """A sheet is loaded whole, empty cells included, so its size is checked beforehand."""
    if zipfile.is_zipfile(file):
        try:
            with zipfile.ZipFile(file) as archive:
                parts = archive.infolist()
                unpacked = sum(part.file_size for part in parts)
                cells = max((_extent(archive, part) for part in parts), default=0)
        except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, ValueError):
            raise InputError(_DAMAGED) from None
        if unpacked > MAX_UNPACKED or cells > MAX_CELLS:
            raise InputError(
                f"the workbook is past the limit of {MAX_UNPACKED:,} bytes unpacked or "
                f"{MAX_CELLS:,} cells a sheet: save the data as CSV"
            )
    file.seek(0)


def _extent(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> int:
    if "worksheets/" not in part.filename:
        return 0
    with archive.open(part) as stream:
        match = _EXTENT.search(stream.read(4096))
    if not match:
        return 0
    columns = sum((letter - 64) * 26**place for place, letter in enumerate(match[1][::-1]))
    return columns * int(match[2])


def _blocks(rows: Iterator[list[Any]], width: int) -> Iterator[Block]:
    first = 1
    while True:
        with _refusing_damage():
            batch = list(islice(rows, HEAD_ROWS))
        if not batch:
            return
        # Empty columns on the left are put back, so that position 1 is column A.
        texts = [[""] * (width - len(row)) + [_text(cell) for cell in row] for row in batch]
        yield Block(texts, np.arange(first, first + len(batch)))
        first += len(batch)


def _text(cell: object) -> str:
    if isinstance(cell, float):
        if cell.is_integer():
            return str(int(cell))
        # 1.234 becomes 1234e-3, which no choice of decimal mark can change.
        mantissa, _, power = repr(cell).partition("e")
        whole, _, fraction = mantissa.partition(".")
        return f"{whole}{fraction}e{int(power or 0) - len(fraction)}"
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return plain(str(cell)).replace("\n", " ").replace("\r", "")
