import csv
import math
from importlib.metadata import version

import numpy as np
import pytest

import lookahead as la
from lookahead.plots import plot_replay
from lookahead.system import PAPER

NAMES = ["lookahead", "offline", "maximin", "fixed-fraction", "greedy"]
NODE = "--battery 20 --gamma 1 --window 2"


@pytest.fixture
def log(tmp_path):
    """Three days of hourly power, with one blank and one negative reading."""
    cells = [str(max(6 - abs(hour % 24 - 12), 0)) for hour in range(72)]
    cells[1:3] = "", "-0.5"
    lines = [f"2024-05-0{1 + t // 24} {t % 24:02}:00,{cell},20" for t, cell in enumerate(cells)]
    path = tmp_path / "log.csv"
    path.write_text("\n".join(["time,power $x^$ [bold],temperature", *lines]))
    return path


def test_bellman_is_a_third_route(cli):
    result, kkt = cli("solve --method bellman --json").json, la.solve_kkt(PAPER)
    assert result["lower"] <= kkt.throughput <= result["upper"]
    assert result["xi"] == pytest.approx(kkt.xi[:20], abs=2e-3)
    words = cli("solve --method bellman").out.splitlines()[2].rstrip(".").split()
    assert float(words[3]) <= result["lower"] and result["upper"] <= float(words[5])


def test_arrivals_choose_the_bellman_solver(cli):
    line = "solve --arrivals 0:0.4,2:0.3,5:0.2,10:0.1 --battery 10 --gamma 1 --window 1 --json"
    assert cli(line).json["throughput"] == pytest.approx(0.8690828, abs=1e-6)


def test_simulate(cli, tmp_path):
    result = cli("simulate --slots 50000 --seed 2 --json --plot", tmp_path / "run.pdf")
    assert (result.status, result.err) == (0, "")
    assert set(result.json["policies"]) == {*NAMES, "even-spread"}
    ours = result.json["policies"]["lookahead"]
    run = la.simulate(la.optimal_policy(PAPER), la.sample_arrivals(PAPER, 50_000, 2))
    assert ours["low"] < ours["throughput"] == run.throughput < ours["high"]
    assert (tmp_path / "run.pdf").read_bytes().startswith(b"%PDF")


def test_simulate_a_law_with_an_endless_window(cli):
    out = cli("simulate --arrivals 0:0.5,9:0.5 --battery 10 --window inf --slots 9000").out
    rows = {line.split()[0]: line.split()[1:] for line in out.splitlines()[5:10]}
    assert rows["lookahead"] == rows["offline"]
    assert float(rows["greedy"][3]) == pytest.approx(math.log2(5.5) / 4, rel=1e-5)


def test_replay(cli, log, tmp_path):
    out, plot = tmp_path / "schedule.csv", tmp_path / "run.png"
    result = cli(f"replay {NODE} --column 2 --scale 2 --json", log, "--out", out, "--plot", plot)
    trace, policies = result.json["trace"], result.json["policies"]
    assert [trace[key] for key in ("rows", "missing", "negatives", "total")] == [72, 1, 1, 108]
    assert (result.json["period"], list(policies)) == (24, [*NAMES, "ewma"])
    assert result.err.count("counted as zero") == 2 and plot.stat().st_size > 10_000
    rows = list(csv.DictReader(out.read_text().splitlines()))
    assert sum(float(row["harvest"]) for row in rows) == 216
    for name, column in (("lookahead", "spent"), ("offline", "spent_offline")):
        bits = np.mean([math.log2(1 + float(row[column])) / 2 for row in rows])
        assert bits == pytest.approx(policies[name]["throughput"])


def test_replay_prints_a_column_name_as_text(cli, log):
    assert "power $x^$ [bold]: 72 rows" in cli(f"replay {NODE} --column 2", log).out


def test_replay_says_when_there_are_few_days_to_learn_from(cli, log):
    assert "learns from past days" in cli(f"replay {NODE} --column 2", log).out
    assert "learns from past days" not in cli(f"replay {NODE} --column 2 --period 6", log).out


def test_the_replay_figure_draws_the_run_and_survives_a_name_without_glyphs(tmp_path, recwarn):
    path = tmp_path / "wind.csv"
    path.write_text("風速\n" + "\n".join(str(t * t % 7) for t in range(600)), encoding="utf-8")
    result = la.replay(la.read_trace(path), 9, 1, 1)
    chart = plot_replay(result, {0: 0.7, 1: 0.72})
    chart.save(tmp_path / "figure")
    slots = chart.columns["slot"]
    assert chart.columns["spent_lookahead"] == result.policies["lookahead"].spent[slots].tolist()
    said = [str(w.message) for w in recwarn if not issubclass(w.category, DeprecationWarning)]
    assert len(slots) == 120 and said == []


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve --arrivals 0:0.4,2:0.5", "sum to 0.9"),
        ("solve --arrivals -1:0.5,2:0.5", "values[0]"),
        ("solve --arrivals 0.4,0.6", "value:probability"),
        ("solve --arrivals 0:0.5,1:0.5 --method kkt", "--method bellman"),
        ("solve --arrivals 0:0.5,1:0.5 --n 3", "--n is for"),
        ("solve --arrivals 0:0.5,1:0.5 --window 40", "1,099,511,627,776"),
        ("simulate --slots 0", "slots"),
        ("simulate --slots 99999999999", "slots"),
        ("simulate --seed -1", "seed"),
        ("simulate --plot run.doc", ".png"),
        ("replay LOG --gamma 1 --window 2", "--battery"),
        (f"replay LOG {NODE} --column 3 --scale -1", "scale"),
        (f"replay LOG {NODE} --column 3 --period 0", "period"),
        (f"replay LOG {NODE} --column 3 --out LOG", "overwritten"),
        (f"replay absent.csv {NODE}", "absent.csv"),
    ],
)
def test_bad_input_gets_one_line(cli, log, line, words):
    result = cli("", *(log if word == "LOG" else word for word in line.split()))
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert words in result.err


def test_replay_says_when_the_full_start_matters(cli, log):
    line = "replay --gamma 1 --window 2 --column 2 --battery"
    assert "full start adds 50.0%" in cli(f"{line} 54", log).out
    assert "full start" not in cli(f"{line} 1", log).out


def test_the_advice_on_a_short_simulation_can_be_followed(cli):
    assert "use 1,334 slots" in cli("simulate --slots 1.3e3").err
    assert cli("simulate --slots 1334").err == ""


def test_a_chance_can_be_a_fraction(cli):
    system = cli("solve --arrivals 0:2/3,100:1/3 --window 0 --json").json["system"]
    assert system["arrivals"]["probabilities"] == [2 / 3, 1 / 3]
    assert cli("solve --arrivals 0:1/0").status == 2


def test_the_version_is_the_installed_one(cli):
    assert cli("--version").out.split() == ["lookahead", version("lookahead")]


def test_replay_with_a_forecast_and_an_idle_load(cli, log, tmp_path):
    line = f"replay {NODE} --column 2 --forecast temperature --idle 2 --plot"
    out = cli(line, tmp_path / "run.svg", log).out
    assert "this forecast adds" in out and max(map(len, out.splitlines())) <= 80
    assert [row.split()[0] for row in out.splitlines()[7:11]] == [
        *("no-lookahead", "lookahead", "perfect-forecast", "offline")
    ]
    assert "outage" in (tmp_path / "run.svg").read_text("utf-8")


def test_the_frontier_of_battery_against_panel(cli, log, tmp_path):
    line = "size --gamma 1 --window 2 --column 2 --idle 1 --outages 0 --json --plot"
    found = cli(line, tmp_path / "frontier.svg", log).json
    assert found["least"] <= found["value"] and found["outages"] == 0
    assert "no battery will do" in (tmp_path / "frontier.svg").read_text("utf-8")
