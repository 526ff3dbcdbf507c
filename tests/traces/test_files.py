"""Refusals of whole files, and workbooks."""

import bz2
import datetime as dt
import gzip
import io
import json
import lzma
import os
import zipfile
from pathlib import Path

import openpyxl
import polars as pl
import pytest
import xlwt

from lookahead.errors import InputError
from lookahead.traces import on_grid, read_trace
from lookahead.traces.table import files
from lookahead.traces.table import workbook as workbooks


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \n\n", "empty"),
        (b"time,P\n", "no rows of numbers"),
        (b"time,P\n01:00,-999\n", "every value is missing"),
        (bytes(range(256)) * 8, "binary"),
        (bytes(500), "binary"),
        (gzip.compress(b"1\n2\n")[:-9], "damaged"),
        (b'[{"P": 1},\n{"P": 2]', "JSON is broken on line 2"),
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
    monkeypatch.setattr(files, "MAX_ROWS", 3)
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


def test_sheets_are_joined_only_if_they_follow_each_other(read):
    def sheet(first, last):
        return [["date", "P"], *([f"2024-05-{day}", day % 3] for day in range(first, last + 1))]

    trace = read(workbook(late=sheet(17, 22), early=sheet(13, 17)))
    assert (trace.harvest.tolist(), trace.warnings) == ([d % 3 for d in range(13, 23)], ())
    (note,) = read(workbook(north=sheet(13, 22), south=sheet(13, 20))).warnings
    assert "read sheet 'north' and not 'south'" in note
    assert read(workbook(late=sheet(17, 22), early=sheet(13, 17)), "early.P").rows == 5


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


def test_a_sheet_that_declares_no_size_is_measured(read, refusal):
    def written(rows):
        book = openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
        book.save(stream := io.BytesIO())
        return stream.getvalue()

    assert "past the limit" in refusal(written([[None] * 16_000 + [1], *[[1]] * 5000]))
    assert read(written(DATA)).rows == 4


def test_xls(read):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for row, cell in enumerate(["P", 1.234, 987]):
        sheet.write(row, 0, cell)
    book.save(stream := io.BytesIO())
    assert read(stream.getvalue()).harvest.tolist() == [1.234, 987]


def zipped(**members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, lambda content: zipped(table=content)]


@pytest.mark.parametrize("pack", PACKERS)
def test_a_packed_table_is_read_within_the_limits_of_what_is_unpacked(
    read, refusal, monkeypatch, pack
):
    content = pack(b"P\n" + b"1.5\n2.5\n" * 500)
    assert read(content).total == 2000
    monkeypatch.setattr(files, "MAX_BYTES", 1000)
    assert "unpacks to" in refusal(content)


def test_an_archive_of_several_files_is_refused(refusal):
    assert "holds 2 files" in refusal(zipped(a="1\n", b="2\n"))


def test_parquet(read, refusal, monkeypatch):
    times = pl.datetime_range(START, START + dt.timedelta(hours=2), "1h", eager=True)
    table = {"at": times.dt.replace_time_zone("UTC"), "P": [1.234, None, 987], "tags": [[1]] * 3}
    pl.DataFrame(table).write_parquet(stream := io.BytesIO())
    trace = read(stream.getvalue())
    assert (trace.harvest.tolist(), trace.times[0]) == ([1.234, 0, 987], START)
    assert "damaged" in refusal(stream.getvalue()[:-20])
    monkeypatch.setattr(files, "MAX_ROWS", 2)
    assert "limit of 2 rows" in refusal(stream.getvalue())


@pytest.mark.parametrize(
    "text",
    [
        '[{"time": "10:00", "ac": {"P": 1.234}}, {"time": "11:00", "ac": {"P": 987}}]',
        '{"time": "10:00", "P": 1.234}\n{"P": 987, "time": "11:00"}\n',
        '{"site": [1], "hourly": {"time": ["10:00", "11:00"], "P": [1.234, 987]}}',
        '{"P": {"1700000000000": 1.234, "1700003600000": 987}}',
        '{"data": [[1700000000, 1.234], [1700003600, 987]]}',
    ],
)
def test_json(read, text):
    trace = read(text)
    assert (trace.harvest.tolist(), trace.step_seconds) == ([1.234, 987], 3600)


def test_like_lists_in_json_are_told_apart(read):
    meters = [
        {"type": name, "values": [{"t": f"1{h}:00", "Wh": size + h % 2} for h in range(3)]}
        for name, size in (("Used", 9), ("Made", 1))
    ]
    text = json.dumps({"meters": meters})
    assert "--where 'list=Used'" in read(text).warnings[0]
    assert read(text, where="list=Made").harvest.tolist() == [1, 2, 1]


@pytest.mark.parametrize("member", ["content.xml", "xl/workbook.bin"])
def test_workbooks_that_cannot_be_measured_are_refused(refusal, member):
    assert "ods and xlsb" in refusal(zipped(**{member: "", "[Content_Types].xml": ""}))


@pytest.mark.parametrize("kind", ["xlsx", "xls"])
def test_a_shared_text_counts_for_each_cell_that_shows_it(read, refusal, monkeypatch, kind):
    def written(text):
        rows = [["P", "note"], *([i % 7, text] for i in range(200))]
        if kind == "xlsx":
            return workbook(Data=rows)
        book = xlwt.Workbook()
        sheet = book.add_sheet("Data")
        for at, row in enumerate(rows):
            for column, cell in enumerate(row):
                sheet.write(at, column, cell)
        book.save(stream := io.BytesIO())
        return stream.getvalue()

    monkeypatch.setattr(workbooks, "MAX_UNPACKED", 1_000_000)
    assert read(written("fine"), "P").rows == 200
    assert "past the limit" in refusal(written("long " * 4000), "P")


def test_a_shorter_table_or_sheet_is_reached_by_its_name(read):
    hourly = {"time": ["10:00", "11:00", "12:00"], "P": [1, 5, 2], "T": [3, 3, 4]}
    text = json.dumps(
        {"hourly": hourly, "daily": {"time": ["2024-05-13", "2024-05-14"], "P": [8, 9]}}
    )
    longest = read(text, "P")
    assert longest.total == 8 and "as in 'daily.P'" in longest.warnings[0]
    assert (read(text, "daily.P").total, read(text, "daily.P").warnings) == (17, ())
    assert read(workbook(Short=DATA[:2], Long=DATA), "Short.P").rows == 1


@pytest.mark.parametrize(
    ("document", "step"),
    [
        ({"1700003600": 2, "1700000000": 1, "1700007200": 5}, 3600),
        (
            {
                "2024-05-01 10:00": {"P": 1},
                "2024-05-01 10:30": {"P": 2},
                "2024-05-01 11:00": {"P": 5},
            },
            1800,
        ),
        ({"start": "2024-05-01T10:00Z", "P": {"0": 1, "1200": 5, "600": 2}}, 600),
        ({"start": "2024-05-01T10:00Z", "P": {"0": 1, "1": 2, "2": 5}}, None),  # row numbers
    ],
)
def test_json_maps(read, document, step):
    trace = read(json.dumps(document))
    assert (trace.harvest.tolist(), trace.step_seconds) == ([1, 2, 5], step)


def test_a_forked_worker_is_refused_at_once(read, refusal, monkeypatch):
    trace = read("time,P\n10:00,1\n11:00,4\n11:00,2\n12:00,2\n")
    monkeypatch.setattr(os, "getpid", lambda: -1)
    assert 'get_context("spawn")' in refusal("1\n2\n")
    assert on_grid(trace, quantity="power").harvest.tolist() == [1, 3, 2]
