"""From a path to bytes, unpacked and within the limits, and from bytes to plain UTF-8 text."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import stat
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

from lookahead.errors import InputError

# The limits hold for what is unpacked. That on cells is for workbooks, JSON and Parquet.
MAX_BYTES = 2 * 1024**3
MAX_ROWS = 50_000_000
MAX_CELLS = 50_000_000
CHUNK = 1 << 22
SAMPLE_BYTES = 1 << 19  # from which the kind of file and its encoding are told

ZIP = b"PK\x03\x04"
DAMAGED = "the file is damaged or password-protected: unpack it, or save it again as xlsx or CSV"
UNPACKING_ERRORS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, RuntimeError, EOFError, OSError)

_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp950", "euc_jp"),
    *("cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874", "cp850", "mac_roman"),
)
_PLAIN = {
    **dict.fromkeys("\ufeff\u200b\u200e\u200f", ""),
    **dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " "),
    **dict.fromkeys("\u2212\u2013", "-"),
    **dict(zip("０１２３４５６７８９－．（）［］", "0123456789-.()[]", strict=True)),
}


def load(path: Path) -> bytes:
    """Return the content of the file, or of the one file that it packs."""
    status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        raise InputError("this is a directory: name a file in it")
    if not stat.S_ISREG(status.st_mode):
        raise InputError("this is a pipe or a device: save the data to a file first")
    check_size(status.st_size, "has")
    with path.open("rb") as file:
        data = file.read()
    try:
        for mark, opener in _OPENERS.items():
            if data.startswith(mark):
                return _unpacked(opener(io.BytesIO(data)))
        return _only_member(data) if data.startswith(ZIP) else data
    except UNPACKING_ERRORS:
        raise InputError(DAMAGED) from None


def check_size(size: int, verb: str) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"the file {verb} {size:,} bytes, past the limit of {MAX_BYTES:,}: "
            "split it, or keep only the columns you need"
        )


def check_rows(count: int) -> None:
    if count > MAX_ROWS:
        raise InputError(f"the file is past the limit of {MAX_ROWS:,} rows: split it")


def check_cells(rows: int, columns: int) -> None:
    check_rows(rows)
    if rows * columns > MAX_CELLS:
        raise InputError(f"the table is past the limit of {MAX_CELLS:,} cells: keep fewer columns")


def _unpacked(stream: IO[bytes]) -> bytes:
    """Return the unpacked bytes. A small file can unpack to any size, so it is measured first."""
    size = rows = 0
    while chunk := stream.read(CHUNK):
        size, rows = size + len(chunk), rows + chunk.count(b"\n")
        check_size(size, "unpacks to at least")
        check_rows(rows)
    stream.seek(0)
    return stream.read()


def _only_member(data: bytes) -> bytes:
    """Return the table in a zip archive. A workbook, which is an archive too, stays as it is."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
        return data
    members = [
        member
        for member in archive.infolist()
        if not (member.is_dir() or re.search(r"(^|/)(\.|__MACOSX)", member.filename))
    ]
    if len(members) != 1:
        raise InputError(f"the archive holds {len(members)} files: unpack it, and name one")
    check_size(members[0].file_size, "unpacks to")
    return _unpacked(archive.open(members[0]))


def plain(text: str) -> str:
    """Return the text with typographic spaces, signs and digits made ASCII,
    and invisible marks removed.
    """
    for fancy, simple in _PLAIN.items():
        text = text.replace(fancy, simple)
    return text


def as_text(data: bytes, expected: str) -> bytes:
    """Return plain UTF-8 with \\n for line ends.

    The text `expected` helps to tell the code page.
    """
    encoding = _encoding(data[:SAMPLE_BYTES], expected)
    # A logger that loses power leaves a tail of zero bytes after good text.
    start = data[:SAMPLE_BYTES].decode(encoding, "replace").rstrip("\x00")[:20_000]
    controls = len(re.findall(r"[\x00-\x08\x0e-\x19\x1c-\x1f]", start))
    if controls > max(2, len(start) // 50) or data.startswith(bytes(8)):
        raise InputError("the file is binary, not a table: unpack it, or export it as CSV or xlsx")
    if re.match(r"\s*(<[?!a-zA-Z][^\n]*>\s*<|%PDF)", start):
        raise InputError("the file is XML, HTML or PDF, not a table: export it as CSV")
    if encoding != "utf-8" or not data.isascii():
        data = plain(data.decode(encoding, "replace")).encode()
    for mark in (b"\x00", b"\x0c", b"\x1a", b"\x1f"):
        if mark in data:
            data = data.replace(mark, b"")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def _encoding(start: bytes, expected: str) -> str:
    for mark, name in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return name
    # With no mark, UTF-16 shows by the zero that is every second byte of Latin text.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return _code_page(start, expected)
    return "utf-8"


def _code_page(start: bytes, expected: str) -> str:
    """Guess the legacy code page.

    Digits are the same in all of them, so only names depend on it.
    """
    sample = b"\n".join(line for line in start.splitlines() if not line.isascii())[:20_000]
    if not expected.isascii():
        for name in _CODE_PAGES:
            if plain(expected).casefold() in plain(sample.decode(name, "replace")).casefold():
                return name
    # Western text has only a lone accent or sign here and there, which is too little to guess from.
    if not re.search(rb"[\x80-\xff]{3}|([\x81-\x9f].){3}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=list(_CODE_PAGES)).best()
    return best.encoding if best else "cp1252"
