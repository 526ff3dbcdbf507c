"""No row that holds a reading is left out in silence."""

import pytest

TOP = "time,P,T\n01:00,4,1\n02:00,2,1\n"


@pytest.mark.parametrize(
    ("rest", "harvest", "note"),
    [
        ("time,P,T\n03:00,3,1\n", [4, 2, 3], "repeated header line among the data, on line 4"),
        ("logger restarted\n03:00,3,1\n", [4, 2, 3], "line 4 ('logger restarted')"),
        ("#03:00,9,1\n04:00,3,1\n", [4, 2, 3], "line 4"),
        ("Subtotal,6,2\n03:00,3,1\n", [4, 2, 3], "totals or settings, on line 4"),
        ("Gesamt,6,2\n", [4, 2], "totals or settings, on line 4"),
        (",6,2\n", [4, 2], "footer"),
        ("bad,7,1\n04:00,3,1\n", [4, 2, 7, 3], "cannot be read in 1 row, the first at line 4"),
        ("03:0x,7,1\n", [4, 2, 7], "cannot be read in 1 row"),
        ("03:00,12", [4, 2, 0], "line 4, is cut short"),
        ("03:00", [4, 2, 0], "1 missing value"),
        ("03:", [4, 2], "cut short, on line 4"),
        ("03:00,asleep,1\n", [4, 2, 0], "'asleep' on line 4"),
        ("03:00,7\n04:00,3,1\n", [4, 2, 7, 3], "too few cells in 1 row"),
        ("03:00,6,1\n04:00,1,1\n05:00,13,1\n", [4, 2, 6, 1, 13], "sum of the others"),
    ],
)
def test_an_odd_row_is_reported(read, rest, harvest, note):
    trace = read(TOP + rest, "P")
    assert trace.harvest.tolist() == harvest
    assert note in "\n".join(trace.warnings)


@pytest.mark.parametrize("rest", ["\n,,\n03:00,3,1\n\n", "03:00,3,1\n\nP: power\nT: air\n\0\0\0"])
def test_empty_rows_and_legends_pass_quietly(read, rest):
    trace = read(TOP + rest, "P")
    assert (trace.harvest.tolist(), trace.warnings) == ([4, 2, 3], ())


def test_an_empty_row_is_reported_when_no_times_vouch_for_it(read):
    assert "1 empty row" in read("a,b\n1,2\n,\n3,4\n5,1\n", "a").warnings[0]


def test_a_long_tail_without_times_is_data(read):
    assert read(TOP + ",1,1\n" * 30, "P").rows == 32


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TOP + "03:00,1,5,1\n", "line 4 has 4 cells"),
        (TOP + "time,T,P\n03:00,1,5\n", "second table with other names starts on line 4"),
        ("time,P\n01:00,1,5\n02:00,2,25\n", "2 names but the rows have 3 cells"),
        ("time,P\n01:00,0\n02:00,0\n03:00,2,25\n", "line 4 has 3 cells"),
        ("time P T\n01:00 4 1\n02:00   1\n03:00 4 1\n", "line 3 has fewer cells"),
    ],
)
def test_cells_that_may_have_shifted_are_refused(refusal, text, cause):
    assert cause in refusal(text, "P")


def test_line_breaks_in_quotes_do_not_shift_the_lines_that_are_named(read):
    rows = [
        f'{60 * i},{i % 7}.5,"a\nb"' if i % 50 == 0 else f"{60 * i},{i % 7}.5,x"
        for i in range(3000)
    ]
    text = "time (s),P,note\n" + "\n".join(rows[:2500] + rows[2501:])
    trace = read(text, "P")
    assert trace.harvest.tolist() == [i % 7 + 0.5 for i in range(3000) if i != 2500]
    assert "line 2552" in trace.warnings[0]


def test_a_column_may_be_empty_for_a_long_while(read):
    text = "time (s),P\n" + "".join(f"{i},{'' if i < 2500 else 2}\n" for i in range(2600))
    trace = read(text)
    assert (trace.rows, trace.missing, trace.total) == (2600, 2500, 200)


@pytest.mark.parametrize(
    ("top", "rest"), [("2022,2023", "1.5,2.5"), ("0,1", "1.5,2.5"), ("0", "2.5")]
)
def test_a_first_row_that_may_be_names_is_pointed_out(read, top, rest):
    trace = read(f"{top}\n" + f"{rest}\n" * 3, 1)
    assert trace.rows == 4 and "line 1 has only whole numbers" in trace.warnings[0]
    assert read(f"{top}\n" + f"{rest}\n" * 3 + f"{top}\n", 1).warnings == ()


def test_numbered_columns_after_an_index_are_a_header(read):
    assert read(",0,1\n0,5.5,1.5\n1,3.5,2.5\n2,4.5,0.5\n", 2).harvest.tolist() == [5.5, 3.5, 4.5]


def test_many_lines_of_text_at_the_end_are_no_legend(read, refusal):
    text = "A7B00?0,C12?0\n" * 30
    assert "left out 30 lines" in read(TOP + "03:00,1,1\n" + text, "P").warnings[0]
    assert "most lines, from line 4" in refusal(TOP + text, "P")
