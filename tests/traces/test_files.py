"""Refusals of whole files, and workbooks."""

import datetime as dt
import gzip
import io
from pathlib import Path

import openpyxl
import pytest

from lookahead.errors import InputError
from lookahead.traces import body, files, read_trace


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \n\n", "empty"),
        (b"time,P\n", "no rows of numbers"),
        (b"time,P\n01:00,-999\n", "every value is missing"),
        (bytes(range(256)) * 8, "binary"),
        (bytes(500), "binary"),
        (gzip.compress(b"1\n2\n"), "unpack"),
        (b'[{"P": 1},\n{"P": 2}]', "JSON"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"1," * 1_000_000, "line is longer"),
    ],
    ids=range(10),
)
def test_content(refusal, content, words):
    assert words in refusal(content)


def test_paths(tmp_path, monkeypatch):
    for path, words in ((tmp_path / "no", "no such file"), (tmp_path, "directory"), (3, "path")):
        with pytest.raises(InputError, match=words):
            read_trace(path)

    def deny(*_):
        raise PermissionError

    (tmp_path / "locked").write_text("1")
    monkeypatch.setattr(Path, "open", deny)
    with pytest.raises(InputError, match="permission"):
        read_trace(tmp_path / "locked")


def test_limits(refusal, monkeypatch):
    monkeypatch.setattr(body, "MAX_ROWS", 3)
    assert "limit of 3 rows" in refusal("1\n" * 4)
    monkeypatch.setattr(files, "MAX_BYTES", 5)
    assert "8 bytes, past the limit" in refusal("1\n" * 4)


def test_decimal_is_checked(refusal):
    assert "must be '.' or ','" in refusal("1\n", decimal=";")


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


START = dt.datetime(2024, 5, 1, 23)
DATA = [["Time", "P"]] + [
    [START + dt.timedelta(hours=i), value] for i, value in enumerate([1.234, None, 987, 2.5e-7])
]


def test_number_and_date_cells_are_exact_whatever_the_decimal_mark(read):
    trace = read(workbook(Notes=[["About"], ["Size", 4]], Data=DATA), "P", decimal=",")
    assert (trace.harvest.tolist(), trace.period) == ([1.234, 0, 987, 2.5e-7], 24)
    assert len(trace.warnings) == 1


def test_positions_and_lines_are_those_of_the_sheet(read):
    rows = [[], [], *([None, *row] for row in DATA), [None, "Total", 988.234]]
    trace = read(workbook(Data=rows), 3)
    assert (trace.column, trace.rows) == ("P", 4)
    assert "line 8" in trace.warnings[1]


def test_the_choice_between_sheets_is_reported(read):
    trace = read(workbook(Short=DATA[:2], Long=DATA))
    assert trace.rows == 4
    assert "read sheet 'Long' and not 'Short'" in trace.warnings[1]


def test_a_sheet_of_settings_does_not_stand_in_for_ambiguous_data(refusal):
    content = workbook(Notes=[["Size", 4]], Data=[["a", "b"], [1, 2], [5, 1]])
    assert "in sheet 'Data', several columns" in refusal(content)


def test_bad_workbooks(refusal):
    assert "empty" in refusal(workbook())
    assert "damaged" in refusal(workbook(Data=DATA)[:-300])
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["ZZ100000"] = 1
    book.save(stream := io.BytesIO())
    assert "past the limit" in refusal(stream.getvalue())
