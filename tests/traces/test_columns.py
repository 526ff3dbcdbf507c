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
        (None, "a position: 2 'Clearsky GHI', 3 'GHI source'"),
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
