import sys

import pytest

from lookahead.cli import run
from lookahead.cli.reading import Reading
from lookahead.errors import InputError

REPLAY = "replay --battery 1 --gamma 1 --window 0"


@pytest.fixture
def days(tmp_path):
    paths = [tmp_path / f"{day}.csv" for day in (1, 2)]
    for day, path in enumerate(paths, 1):
        rows = (f"2023-06-0{day} {hour:02}:00,1,2,4,fog,-999\n" for hour in range(24))
        path.write_text("time,a (W),b (W),guess,sky,broken\n" + "".join(rows))
    return paths


def test_only_the_harvest_is_a_sum(days):
    trace, options = Reading(column="a", add=["b"], forecast="guess").read(days, None)
    assert (trace.total, options["forecast"].total) == (3 * 48, 4 * 48)


def test_a_harvest_is_not_converted_under_its_forecast(days):
    days[1].write_text(days[1].read_text().replace("a (W)", "a (kW)"))
    with pytest.raises(InputError, match="--forecast"):
        Reading(column="a", forecast="guess").read(days, None)


@pytest.mark.parametrize("flag", ["forecast", "temperature"])
@pytest.mark.parametrize("column", ["nothing", "sky", "broken"])
def test_an_error_names_the_flag_of_its_column(days, flag, column):
    with pytest.raises(InputError, match=f"--{flag}") as caught:
        Reading(column="a", **{flag: column}).read(days[:1], None)
    assert "--column" not in str(caught.value)


def test_no_file_is_overwritten(cli, days):
    done = cli(REPLAY, *days, "--out", days[1])
    assert done.status == 2 and "would be overwritten" in done.err


def test_a_flag_given_twice(cli):
    done = cli("solve --p 0.1 --p=0.2 --json --json")
    assert (
        done.err == "warning: --p takes one value but is given 2 times; the last, '0.2', is used\n"
    )


def test_a_script_warns_too_but_not_of_a_repeatable_flag(monkeypatch, capsys):
    def script(one: int = 0, many: list[int] | None = None):
        print(one, many)

    monkeypatch.setattr(sys, "argv", ["name", "--one=1", "--one=2", "--many=1", "--many=2"])
    with pytest.raises(SystemExit, match="0"):
        run(script)
    out, err = capsys.readouterr()
    assert out == "2 [1, 2]\n" and "--one" in err and "--many" not in err
