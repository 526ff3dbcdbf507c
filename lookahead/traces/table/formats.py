"""The formats that are read. A file's format is told from its content, and not from its name.

To add one, write a module with a `SIGNATURE`, the pattern that such files start with, and a
function `read`, and put it in one of the two lists here. Headers, units, times and warnings then
work as for any other format. parquet.py is the shortest example.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from lookahead.traces.request import Request
from lookahead.traces.table import delimited, files, json_tables, parquet, workbook
from lookahead.traces.table.table import NamedTables, Table


class FileFormat(NamedTuple):
    signature: bytes
    read: Callable[[bytes, Request], Table | NamedTables]


# These are given the bytes of the file, once it is unpacked.
BINARY_FORMATS = (
    FileFormat(workbook.SIGNATURE, workbook.read),
    FileFormat(parquet.SIGNATURE, parquet.read),
)
# These are given its text as UTF-8, whatever the file's encoding.
TEXT_FORMATS = (FileFormat(json_tables.SIGNATURE, json_tables.read),)


def read_tables(data: bytes, request: Request) -> Table | NamedTables:
    """Return the table or tables in a file.

    One that has none of the signatures is delimited text.
    """
    for signature, read in BINARY_FORMATS:
        if re.match(signature, data):
            return read(data, request)
    column_name = request.column if isinstance(request.column, str) else ""
    text = files.as_text(data, expected=column_name)
    for signature, read in TEXT_FORMATS:
        if re.match(signature, text):
            return read(text, request)
    return delimited.read(text, request)
