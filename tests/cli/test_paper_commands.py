import csv
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from oracle import system_of

from lookahead import check_claims, solve_convex
from lookahead.paper.checks.claims import checks_on
from lookahead.paper.convex.refine import interior, newton
from lookahead.system import PAPER

SCRIPTS = Path(__file__).parents[2] / "scripts"


def read(path):
    with path.open() as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("flags", "throughput", "terms"),
    [
        ("--n 2", 1.7314102646845457, 2),
        ("--method convex", 1.8165085354927906, 20),
        ("--n 2 --solver clarabel", 1.7314102646845457, 2),
        ("--window inf", 1.8235539318340441, 0),
        ("--window 0 --n 30", 1.535038098265504, 30),
    ],
)
def test_solve(cli, flags, throughput, terms):
    answer = cli(f"solve --json {flags}").json
    assert answer["throughput"] == pytest.approx(throughput, rel=1e-13)
    assert len(answer["xi"]) == terms
    assert f"{throughput:.12g}" in cli(f"solve {flags}").out


@pytest.mark.parametrize(
    "line",
    [
        *(f"solve --p {p}" for p in (0, 1, "nan", "x", 1e-9)),
        "solve --battery -1",
        "solve --gamma 1e20",
        "solve --window 2.5",
        "solve --window 10001",
        "solve --n 0 --json",
        "solve --n 0 --method convex",
        "solve --method kkt --solver SCS",
        "solve --nonsense",
        "check --n-max 0",
        "check --window 0",
        "check --solver \x1b[31m",
        "reproduce --window inf",
    ],
)
def test_bad_input_gets_one_line_and_status_2(cli, line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = cli(line)
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert "\x1b" not in result.err and not list(tmp_path.iterdir())


def test_check(cli):
    result = cli("check --n-max 3 --json")
    pairs = {(c["id"], c["route"]) for c in result.json["claims"] + result.json["other_claims"]}
    assert result.status == 0
    assert pairs >= {(name, route) for name in checks_on("kkt") for route in ("kkt", "convex")}


def test_a_wrong_model_or_a_failed_solver_gives_status_1(cli, monkeypatch, edit_model):
    edit_model("blind = q", "blind = 1.01 * q")
    result = cli("check --n-max 2")
    assert result.status == 1 and "DISAGREE at N = 1 to 2" in " ".join(result.out.split())
    assert result.out.startswith("The check FAILED")
    monkeypatch.setattr(newton, "MAX_NEWTON_STEPS", 0)
    monkeypatch.setattr(interior, "MAX_INTERIOR_STEPS", 0)
    assert cli("check --n-max 2").status == 1


def test_reproduce_writes_each_figure_with_its_numbers(cli, tmp_path):
    result = cli("reproduce --n-max 3 --solver Clarabel --json --out", tmp_path)
    assert sorted(result.json["files"]) == sorted(map(str, tmp_path.iterdir()))
    assert len(result.json["files"]) == 15 and result.json["half_percent"]["value"] == 4
    assert (tmp_path / "fig2.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "fig2.pdf").read_bytes().startswith(b"%PDF")
    assert float(read(tmp_path / "fig1.csv")[5]["throughput"]) == pytest.approx(1.819872525, 1e-9)
    spends = [float(row["convex_n2"]) for row in read(tmp_path / "fig2.csv")]
    assert spends == [*solve_convex(PAPER, 2, "Clarabel").raw_xi, *[0] * 18]
    assert spends[:2] == pytest.approx([17.55807016224106, 16.48838596755179], rel=1e-3)
    gaps = [row for row in read(tmp_path / "convergence.csv") if row["gap"]]
    assert float(gaps[0]["gap"]) == pytest.approx(1.8165137220734886 - 1.680227414387941)
    assert all(float(row["gap"]) < float(row["gap_bound"]) for row in gaps)
    assert float(gaps[1]["upper"]) == pytest.approx(1.832714671634, abs=1e-12)
    drawn = [float(row["raw_error"]) for row in read(tmp_path / "convergence.csv")]
    assert drawn == [row["raw_error"] for row in result.json["comparison"]]
    ratios = [float(row["ratio_n5"]) for row in read(tmp_path / "even_spread.csv")[:5]]
    assert max(ratios[:4]) < 1 and ratios[4] == pytest.approx(1)


@pytest.mark.slow
def test_reproduce_fits_a_terminal_and_leads_with_the_verdict(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    out = cli("reproduce").out
    lines = out.splitlines()
    assert len(lines) <= 50 and max(map(len, lines)) <= 80
    in_order = "converges to ξ*", "B^(N) is strictly", "R_j/w for j < N", "Thm. 1", "Lemma 1 "
    assert sorted(in_order, key=out.index) == list(in_order)
    assert lines[0].startswith("Every statement passes") and "unresolved" not in out
    assert lines[1].startswith("SCS's own solutions match the recursion")
    assert out.count("recursion   SCS\n") == 1 and "refined" not in out
    first = next(place for place, line in enumerate(lines) if "converges to" in line)
    assert [line.split()[-1] for line in lines[first : first + 3]] == ["holds"] * 3
    assert "Ours    R*_j/(w + q/p) < ξ*_j" in out
    assert "least margin" not in out and "least margin" in cli("check --n-max 2 --parts").out


@pytest.mark.slow
@pytest.mark.parametrize("p", [0.5, 0.9, 0.99])
def test_the_raw_answer_confirms_the_main_statements_far_from_the_papers_p(p):
    report = check_claims(system_of(p, 50, 4), 60)
    assert [claim.verdict for claim in report.solver_claims] == ["holds"] * 3
    assert report.confirmed
    assert report.comparison[-1].stages > 1 and len(report.summary().splitlines()) <= 45


def test_the_bound_of_lemma_9_is_true_as_printed(cli):
    """Over every j the distance would be 2·R*_N − B^(N), which is above R*_N."""
    assert "Σ_(j≤N) |ξ_j^(N) − ξ*_j| < R*_N" in cli("check --n-max 1 --parts").out


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("reproduce_fig1.py", "0.386%"),
        ("reproduce_fig2.py", "   2      16.4884"),
        ("validate_lemmas.py --n-max 4 --window 2", "Every statement passes"),
        ("own_model.py --n 3 --p 0.7", "closed form"),
        ("compare_fading.py --max-window 0", "  0    1.53504       1.295"),
        ("missed_arrivals.py --window 1 --p 0.3", "0.05  1.736721"),
        ("compare_forecasts.py --points 2 --slots 5000", "0.500      1.656"),
        ("compare_laws.py --max-window 0", "exponential    0  0.91574"),
    ],
)
def test_scripts(script, expected, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", script.split())
    with pytest.raises(SystemExit) as stop:
        runpy.run_path(str(SCRIPTS / sys.argv[0]), run_name="__main__")
    assert stop.value.code == 0 and expected in capsys.readouterr().out


def test_solve_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "lookahead", "solve"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "1.81651372207" in done.stdout and "numpy" in loaded
    assert not loaded & {"cvxpy", "numba", "matplotlib", "scipy", "flint", "polars"}


@pytest.mark.parametrize(
    ("script", "remedy"),
    [
        ("missed_arrivals.py --window 13", "--window from 1 to 12"),
        ("missed_arrivals.py --p 0.01", "--p from 0.05"),
        ("compare_forecasts.py --window 0", "--window must be from 1 to 12"),
        ("compare_forecasts.py --points 1", "--points from 2 to 101"),
    ],
)
def test_the_scripts_on_forecasts_keep_to_their_ranges(script, remedy, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", script.split())
    with pytest.raises(SystemExit) as stop:
        runpy.run_path(str(SCRIPTS / sys.argv[0]), run_name="__main__")
    assert stop.value.code == 2 and remedy in capsys.readouterr().err


def test_the_columns_of_fig2s_table_stay_apart(tmp_path, monkeypatch, capsys):
    script = SCRIPTS / "reproduce_fig2.py"
    flags = ["--n", "1", "--n", "40", "--window", "0", "--out", str(tmp_path)]
    monkeypatch.setattr("sys.argv", [script.name, *flags])
    with pytest.raises(SystemExit):
        runpy.run_path(str(script), run_name="__main__")
    table = capsys.readouterr().out.split("\n\n")[1].splitlines()[1:]
    assert len(table) == 20 and {len(line.split()) for line in table} == {4}


def test_a_tolerance_with_n_names_the_two_flags_that_clash(cli):
    assert "--tolerance chooses N" in cli("solve --n 10 --tolerance 1e-6").err


def test_a_figure_beside_a_finite_sequence_says_what_it_shows(cli):
    assert "of the optimal policy" in cli("solve --n 1 --plot policy.png").out
