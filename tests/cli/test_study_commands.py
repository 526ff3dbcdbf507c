import csv

import pytest

import lookahead as la
from lookahead.studies import sweep as sweeping


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(tmp_path):
    return list(csv.DictReader((tmp_path / "sweep.csv").read_text("utf-8").splitlines()))


@pytest.mark.parametrize("flags", ["", "--within 0.005", "--within 0.5%"])
def test_half_a_percent_needs_a_window_of_four(cli, flags):
    assert cli(f"size {flags} --json").json["value"] == 4


def test_size_a_battery_and_say_when_none_will_do(cli):
    assert cli("size --throughput 1.816513722 --json").json["value"] == pytest.approx(100)
    result = cli("size --arrivals 0:0.5,6:0.5 --gamma 1 --throughput 1.01")
    assert result.status == 0 and "No battery" in result.out


def test_size_for_a_trace(cli, greensboro):
    found = cli(
        "size --column GHI --battery 40 --gamma 5 --scale 0.01 --within 1% --json", greensboro
    )
    trace = la.read_trace(greensboro, "GHI")
    assert found.json["value"] == la.smallest_window(trace, 0.01, battery=4000, gamma=0.05).value


def test_sweep_writes_a_row_for_each_point(cli, tmp_path):
    result = cli("sweep --p 0.1:0.3:3 --battery 1:100:3:log --window 3:4,inf --plot map.svg --json")
    rows = written(tmp_path)
    assert result.status == 0 and len(rows) == len(result.json["rows"]) == 27
    assert {row["p"] for row in rows} == {"0.1", "0.2", "0.3"}
    assert {row["battery"] for row in rows} == {"1.0", "10.0", "100.0"}
    assert [row["window"] for row in rows[-3:]] == ["3", "4", "inf"]
    assert float(rows[-2]["throughput"]) == pytest.approx(1.816513722)
    assert "<svg" in (tmp_path / "map.svg").read_text("utf-8")


def test_a_failed_point_is_in_its_row(cli, tmp_path):
    result = cli("sweep --p 0.3,1")
    good, bad = written(tmp_path)
    assert result.status == 1 and "1 of 2 points failed" in result.err
    assert good["throughput"] and not bad["throughput"] and "between 0 and 1" in bad["error"]


def test_an_interrupt_keeps_the_rows_that_are_done(cli, tmp_path, monkeypatch):
    solve = sweeping.optimal_throughput

    def interrupted(system):
        if system.window == 123:
            raise KeyboardInterrupt
        return solve(system)

    monkeypatch.setattr(sweeping, "optimal_throughput", interrupted)
    result = cli("sweep --window 0:999")
    assert result.status == 130 and "123 of 1,000" in result.err
    assert [int(row["window"]) for row in written(tmp_path)] == list(range(123))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("size --within 0", "fraction"),
        ("size --within lots", "0.5%"),
        ("size --window 3", "is to find"),
        ("size --throughput 1 --within 1%", "drop it"),
        ("size --column 2", "FILE"),
        ("size log.csv --gamma 1", "say what to size"),
        ("size log.csv --gamma 1 --within 1%", "add --battery"),
        ("sweep --p 0.1:0.9", "first:last:count"),
        ("sweep --gamma 0:1:5:log", "first:last:count"),
        ("sweep --window 0:1e12", "up to 1,000,000"),
        ("sweep --p 1", "every point failed"),
        ("sweep --kind curves", "--plot"),
        ("sweep --plot a.png --kind heatmap", "two parameters"),
        ("sweep --plot a.png --gamma 1:20 --battery 1:20 --window 1:20", "20 panels"),
    ],
)
def test_bad_input_gets_one_line_and_no_file(cli, tmp_path, line, words):
    result = cli(line)
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert words in result.err and not list(tmp_path.iterdir())


def test_a_sweep_overwrites_no_file_that_was_not_named(cli, tmp_path):
    (tmp_path / "sweep.csv").write_text("mine")
    assert cli("sweep --json").json["files"] == ["sweep-2.csv"]
    assert (tmp_path / "sweep.csv").read_text() == "mine"


def test_a_count_mistaken_for_a_step_is_explained(cli):
    result = cli("sweep --window 0:24:6")
    assert result.status == 2 and "not the step" in result.err
