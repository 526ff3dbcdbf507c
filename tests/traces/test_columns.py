import pytest

TEXT = (
    "Time,Clearsky GHI,GHI source,GHI (W/m^2),GHI uncert (%),2,Wind,Wind,Site\n"
    "01:00,2,3,4,5,6,7,8,x\n"
)


@pytest.mark.parametrize(
    ("column", "position"),
    [
        ("GHI", 4),
        (" g h i ", 4),
        ("ghi(w/m^2)", 4),
        ("clearsky_ghi", 2),
        (2, 2),
        ("2", 6),
        ("8", 8),
    ],
)
def test_choice(read, column, position):
    assert read(TEXT, column).total == position


@pytest.mark.parametrize(
    ("column", "words"),
    [
        ("sun", "a position: 2 'Clearsky GHI', 3 'GHI source'"),
        ("wind", "7 'Wind', 8 'Wind'"),
        ("uncert", "a position: 5 'GHI uncert (%)'"),
        (0, "from 1 to 9"),
        ("10", "from 1 to 9"),
        ("Site", "holds no numbers"),
        ("Time", "holds no numbers"),
        (True, "a name or a position"),
        (2.0, "a name or a position"),
    ],
)
def test_refusals(refusal, column, words):
    assert words in refusal(TEXT, column)


@pytest.mark.parametrize(
    ("names", "taken"),
    [
        ("DNI,GHI,Clearsky GHI", "GHI"),
        ("ghi_forecast,ghi_measured,ghi_clearsky", "ghi_measured"),
        ("air (C),Solar Radiation (W/m2),solar zenith", "Solar Radiation (W/m2)"),
        ("GHI (W/m2),POA (W/m2),wind", None),
        ("GHI (W/m2),sensor 2 (W/m2),wind", None),
        ("heat flux (W/m2),Global power (W),sun", None),
    ],
)
def test_the_only_column_of_global_light_is_taken(read, refusal, names, taken):
    text = f"time,{names}\n10:00,100,200,300\n11:00,300,100,200\n"
    if taken:
        (warning,) = read(text).warnings
        assert read(text).column == taken and f"'{taken}' is read" in warning
    else:
        assert "several columns hold numbers" in refusal(text)


@pytest.mark.parametrize(
    ("text", "total"),
    [
        ('"a","b"\n"4",1.5,7\n"9",2.5,8\n', 15),
        ('"a";"b"\n"2024-05-13";1,5;7\n"2024-05-14";2,5;8\n', 15),
        ("time,b\n4,2024-05-13,7\n9,2024-05-14,8\n", 15),
        ('"time","b"\n"2024-05-13",7,"ok"\n"2024-05-14",8,"ok"\n', 15),
    ],
)
def test_a_header_that_is_one_name_short(read, text, total):
    assert read(text, "b").total == total


def test_unnamed_candidates_are_shown_by_their_first_value(refusal):
    assert "1 (starts '5.5'), 2 (starts '7.5')" in refusal("5.5 7.5\n1.5 2.5\n9.5 1.5\n")


@pytest.mark.parametrize("name", ["T", "min", "mm", "Sunshine time"])
def test_a_reading_with_a_name_like_a_time_is_a_candidate(refusal, name):
    text = f"date,{name},P\n2024-01-01,5,1\n2024-01-02,9,3\n2024-01-03,2,2\n2024-01-04,4,2\n"
    assert f"2 '{name}', 3 'P'" in refusal(text)


def test_names_are_made_safe_to_print(refusal, read):
    text = f"a\x1b[2J\u202e,{'b' * 5000}\n1.5,2\n"
    assert len(refusal(text)) < 500
    assert read(text, 1).column == "a?[2J?"
