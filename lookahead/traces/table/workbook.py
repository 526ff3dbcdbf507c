"""The sheets of a workbook as tables of text, so that the same rules serve every file."""

import datetime as dt
import io
import re
import zipfile
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from lookahead.errors import InputError
from lookahead.traces.request import Request
from lookahead.traces.table import files
from lookahead.traces.table.table import INTERNAL, Dialect, NamedTables, Table

SIGNATURE = files.ZIP + b"|\xd0\xcf\x11\xe0"  # xlsx or xls
MAX_UNPACKED = 1024**3
# A few bytes of ods or xlsb can stand for any number of cells, so those cannot be measured.
_UNMEASURED = {"content.xml", "xl/workbook.bin"}
# The day from which a workbook counts, in each of its two calendars.
_DAY_ZERO = {1900: dt.datetime(1899, 12, 31), 1904: dt.datetime(1904, 1, 1)}
_XLS_TEXT_CELL, _XLS_LONGEST_TEXT = b"\xfd\x00\x0a\x00", 32_767


def read(data: bytes, request: Request) -> NamedTables:
    return NamedTables("sheet", _sheets(data))


def _sheets(data: bytes) -> Iterator[tuple[str, Table]]:
    """Yield the name and the table of each visible sheet that holds anything."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        _check_size(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for about in book.sheets_metadata:
            if about.typ != SheetTypeEnum.WorkSheet or about.visible != SheetVisibleEnum.Visible:
                continue
            sheet = book.get_sheet_by_name(about.name)
            if sheet.end is not None:
                # Empty columns on the left are put back, so that position 1 is column A.
                rows = ([""] * (sheet.end[1] + 1 - len(row)) + row for row in sheet.iter_rows())
                text = "\n".join(INTERNAL.join(map(_text, row)) for row in _with_durations(rows))
                yield about.name, Table(files.plain(text).encode(), Dialect(INTERNAL))
    except (KeyboardInterrupt, SystemExit, GeneratorExit, MemoryError, InputError):
        raise
    except BaseException:  # a panic in the Rust parser is not an Exception
        raise InputError(files.DAMAGED) from None


def _with_durations(rows: Iterator[list[Any]]) -> Iterator[list[Any]]:
    """Yield the rows, with a time that has run past 24 hours as a duration.

    A workbook stores such a time as one of its calendar's first days. It is known by the plain
    times above it in its column.
    """
    of_times: set[int] = set()
    for row in rows:
        for place in of_times:
            if isinstance(cell := row[place], dt.date) and cell.year in _DAY_ZERO:
                moment = dt.datetime.fromisoformat(cell.isoformat())
                row[place] = moment - _DAY_ZERO[cell.year]
        if dt.time in map(type, row):
            of_times.update(place for place, cell in enumerate(row) if isinstance(cell, dt.time))
        yield row


def _check_size(data: bytes) -> None:
    """Refuse a workbook that is too large.

    A sheet is loaded whole, so it is measured beforehand.

    A text is stored once, and is unpacked for each cell that shows it.
    """
    if not (_xlsx_fits(data) if data.startswith(files.ZIP) else _xls_fits(data)):
        raise InputError(
            f"the workbook is past the limit of {MAX_UNPACKED:,} bytes unpacked or "
            f"{files.MAX_CELLS:,} cells a sheet: save the data as CSV"
        )


def _xls_fits(data: bytes) -> bool:
    """Return whether its texts would fit even if every text cell showed the longest of them.

    The cells need no count, as the format allows only 17 million in a sheet.
    """
    octets = np.frombuffer(data, np.uint8)
    # No text runs past padding (0xFF), or past the zero bytes that come before the next text.
    breaks = np.flatnonzero((octets[:-1] == 0xFF) | ((octets[:-1] == 0) & (octets[1:] <= 1)))
    longest = min(int(np.diff(breaks).max(initial=0)), _XLS_LONGEST_TEXT)
    return data.count(_XLS_TEXT_CELL) * longest <= MAX_UNPACKED


def _xlsx_fits(data: bytes) -> bool:
    archive = zipfile.ZipFile(io.BytesIO(data))
    parts = archive.infolist()
    if _UNMEASURED & {part.filename.lower() for part in parts}:
        raise InputError("ods and xlsb workbooks are not read: save it as xlsx or CSV")
    size = sum(part.file_size for part in parts)
    if size > MAX_UNPACKED:
        return False
    shared = b"".join(archive.read(p) for p in parts if "sharedstrings" in p.filename.lower())
    starts = np.fromiter((m.start() for m in re.finditer(rb"<(?:\w+:)?si\b", shared)), np.int64)
    lengths = np.diff(starts, append=len(shared))
    for part in parts:
        for cells, text_bytes in _measure(archive.open(part), lengths):
            size += text_bytes
            if cells > files.MAX_CELLS or size > MAX_UNPACKED:
                return False
    return True


def _measure(xml: IO[bytes], lengths: np.ndarray) -> Iterator[tuple[int, int]]:
    """Return, for each piece of a sheet,
    the cells spanned so far and the bytes of shared text in it.

    It goes by the cells themselves: the size that a sheet declares may be absent or false.
    """
    rows = height = width = 0
    unfinished = b""
    while chunk := xml.read(files.CHUNK):
        # A cell that is only formatted takes no room.
        filled = re.sub(rb"<(?:\w+:)?c\s[^>]*/>", b"", unfinished + chunk)
        *done, unfinished = re.split(rb"<(?:\w+:)?row\b", filled)
        rows += len(done)
        addresses = re.findall(rb"""\sr=["']([A-Z]{1,3})(\d{1,9})""", filled)
        columns = (_column_number(letters) for letters in {letters for letters, _ in addresses})
        width = max(width, *columns, *(row.count(b"c>") for row in [*done, unfinished]))
        height = max(height, rows, *(int(row) for _, row in addresses))
        texts = re.findall(rb"""\st=["']s["'][^>]*>\s*<(?:\w+:)?v>\s*(\d{1,9})""", chunk)
        shown = lengths.take(list(map(int, texts)), mode="clip").sum() if lengths.size else 0
        yield height * width, int(shown)
        unfinished = unfinished if rows else b""


def _column_number(letters: bytes) -> int:
    """Return the number of a spreadsheet's column, such as 1 for A and 27 for AA."""
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(letters[::-1]))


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
    return " ".join(str(cell)[:1000].split())
