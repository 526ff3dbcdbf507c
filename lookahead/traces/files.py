"""From a path to lines of text: the size limit, the kind of file and its encoding."""

import codecs
import io
import re
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, TextIO

from lookahead.errors import InputError

MAX_BYTES = 2 * 1024**3
MAX_LINE = 1_000_000
CHUNK = 1 << 19
"""Characters read at a time. Only one chunk is ever held as Python objects."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_COMPRESSED = (b"\x1f\x8b", b"BZh91AY", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf")
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp950", "euc_jp"),
    *("cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874", "cp850", "mac_roman"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_MARKUP = re.compile(r'\s*(<[?!a-zA-Z][^\n]*>\s*<|\{\s*"|\[\s*[\[{]|\[[-\d\s.]+,|%PDF)')
_PLAIN = {
    **dict.fromkeys("\x00\x1a\x0c\ufeff\u200b\u200e\u200f", ""),
    **dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " "),
    **dict.fromkeys("\u2212\u2013\uff0d", "-"),
    **{chr(0xFF10 + digit): str(digit) for digit in range(10)},
    "\uff0e": ".",
}


def open_file(path: Path) -> BinaryIO:
    """The file, open for reading, once it is known to be an ordinary one of a fair size."""
    status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        raise InputError("this is a directory: name a file in it")
    if not stat.S_ISREG(status.st_mode):
        raise InputError("this is a pipe or a device: save the data to a file first")
    if status.st_size > MAX_BYTES:
        raise InputError(
            f"the file has {status.st_size:,} bytes, past the limit of {MAX_BYTES:,}: "
            "split it, or keep only the columns you need"
        )
    return path.open("rb")


def is_workbook(file: BinaryIO) -> bool:
    """Whether the content is that of a spreadsheet, whatever the file is called."""
    start = file.read(4)
    file.seek(0)
    return start in _WORKBOOKS


def plain(text: str) -> str:
    """`text` with typographic spaces, signs and digits made ASCII, and invisible marks removed."""
    for fancy, simple in _PLAIN.items():
        if fancy in text:
            text = text.replace(fancy, simple)
    return text


def read_lines(file: BinaryIO, expected: str = "") -> Iterator[list[str]]:
    """The lines, a chunk at a time. `expected` is text that helps to tell the code page."""
    start = file.read(CHUNK)
    file.seek(0)
    if start.startswith(_COMPRESSED):
        raise InputError("the file is compressed: unpack it first")
    encoding = _encoding(start, expected)
    _check_text(start.decode(encoding, "replace"))
    with io.TextIOWrapper(file, encoding, "replace") as stream:
        yield from _chunks(stream)


def _chunks(stream: TextIO) -> Iterator[list[str]]:
    unfinished = ""
    while chunk := stream.read(CHUNK):
        *lines, unfinished = (unfinished + plain(chunk)).split("\n")
        if len(unfinished) > MAX_LINE:
            raise InputError(
                f"a line is longer than {MAX_LINE:,} characters: put each slot on its own line"
            )
        if len(chunk) < CHUNK and unfinished:
            lines.append(unfinished)
            unfinished = ""
        if lines:
            yield lines
    if unfinished:
        yield [unfinished]


def _check_text(start: str) -> None:
    # A logger that loses power leaves a tail of zero bytes after good text.
    text = start.rstrip("\x00")
    if (start and not text) or len(_CONTROL.findall(text)) > max(2, len(text) // 50):
        raise InputError("the file is binary, not a table: export it as CSV or xlsx")
    if _MARKUP.match(text):
        raise InputError("the file is JSON, XML, HTML or PDF, not a table: export it as CSV")


def _encoding(start: bytes, expected: str) -> str:
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return _code_page(start, expected)
    return "utf-8"


def _code_page(start: bytes, expected: str) -> str:
    """A legacy code page. Digits are the same in all of them, so only names depend on it."""
    sample = b"\n".join(line for line in start.splitlines() if not line.isascii())[:20_000]
    if not expected.isascii():
        for name in _CODE_PAGES:
            if plain(expected).casefold() in plain(sample.decode(name, "replace")).casefold():
                return name
    # Western text has its accents and signs singly, which is too little for statistics.
    if not re.search(rb"[\x80-\xff]{3}|([\x81-\x9f].){3}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=list(_CODE_PAGES)).best()
    return best.encoding if best else "cp1252"
