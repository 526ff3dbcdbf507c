"""The lesson's script, notebook and pictures, run as a reader runs them but without a browser."""

import ast
import re
import runpy
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import nbclient
import nbformat
import numpy as np
import pytest

from lookahead import Bernoulli, System, objective, plots, solve_convex, solve_kkt
from lookahead.system import PAPER, describe, rate

ROOT = Path(__file__).parents[2]
SCRIPTS = ROOT / "scripts"
LESSON = (ROOT / "docs" / "derivation.md").read_text("utf-8")
SLIDERS = ("p", "gamma", "battery", "window", "n")
PICTURES = ("gain_and_cost", "water_filling", "backwards", "sequences", "enclosure")
PICTURES += ("even_spread", "approach", "solver_errors")


@pytest.fixture
def teach(monkeypatch, capsys):
    def run(flags="", script="teach_kkt.py"):
        monkeypatch.setattr(sys, "argv", [script, *flags.split()])
        with pytest.raises(SystemExit) as stop:
            runpy.run_path(str(SCRIPTS / script), run_name="__main__")
        out, err = capsys.readouterr()
        _, *parts = re.split(r"^(\d+)\. .*$", out, flags=re.MULTILINE)
        steps = dict(zip(map(int, parts[::2]), parts[1::2], strict=True))
        return SimpleNamespace(status=stop.value.code, out=out, err=err, steps=steps)

    return run


def columns(step):
    """The table of a step, by column, with NaN for a blank. The first is j."""
    rows = re.findall(r"^ +\d+(?: +[-+.\de]+)+$", step, flags=re.MULTILINE)
    starts = range(6, max(map(len, rows), default=0), 14)
    cells = [[row[:6], *(row[at : at + 14].strip() or "nan" for at in starts)] for row in rows]
    return np.array(cells, dtype=float).T


def test_the_script_has_the_steps_of_the_page_in_its_order(teach):
    titles = re.findall(r"^\d+\. .*$", teach("--n 3").out, flags=re.MULTILINE)
    assert titles == re.findall(r"^## (\d+\. .*)$", LESSON, flags=re.MULTILINE)


@pytest.mark.parametrize("window", [0, 2])
def test_the_objective_that_it_writes_out_is_the_models(teach, window):
    system, plan = System(Bernoulli(0.2), 30, 2, window), np.array([9.0, 2, 5])
    text = teach(f"--p 0.2 --gamma 2 --battery 30 --window {window} --n 3").steps[1]
    spends = {f"ξ_{j}": spend for j, spend in enumerate(plan, 1)}
    spends |= {f"R_{j}/2": left / 2 for j, left in enumerate(30 - plan.cumsum(), 1)}
    terms = re.findall(r"([\d.]+)·r\((\S+)\)", text)
    total = sum(float(weight) * rate(float(spends.get(of, of)), 2) for weight, of in terms)
    assert total == pytest.approx(objective(system, plan), rel=2e-4)


def test_the_walk_with_look_ahead(teach):
    done = teach("--p 0.2 --gamma 2 --battery 30 --window 2 --n 8")
    assert (done.status, done.err) == (0, "")
    best = solve_kkt(System(Bernoulli(0.2), 30, 2, 2), 8)
    np.testing.assert_allclose(columns(done.steps[1])[1:], [best.xi, best.remaining], rtol=1e-5)
    j, weight, gain, cost, gain_halved, cost_halved = columns(done.steps[3])
    np.testing.assert_allclose(weight, 0.2 * 0.8 ** (j + 1), rtol=1e-5)
    np.testing.assert_allclose(gain, cost, rtol=1e-5)
    assert (gain_halved > cost_halved).all()
    _, now, _, _, later = columns(done.steps[5])
    np.testing.assert_allclose([now, later], [gain[:-1]] * 2, rtol=1e-5)
    for step in (6, 10):
        assert (np.diff(columns(done.steps[step])[1:, :-1], axis=0) < 0).all()


@pytest.mark.parametrize("flags", ["", "--window 0", "--window 0 --n 3"])
def test_no_table_has_a_column_of_zeros(teach, flags):
    for step in teach(flags).steps.values():
        assert all(np.nanmax(abs(column)) > 1e-6 for column in columns(step))


def test_the_lecture_has_a_positive_multiplier_and_ends_on_the_three_statements(teach):
    steps = teach().steps
    words = " ".join(steps[4].split())
    lam, mu = (float(re.search(rf"{name} = (0\.\d+)", words)[1]) for name in ("λ", "μ_2"))
    slope_at_0 = 0.5 / (2 * np.log(2))
    assert lam == pytest.approx(0.3 * slope_at_0 / (1 + 0.5 * 0.3), rel=1e-3)
    assert mu == pytest.approx(lam - 0.3 * 0.7 * slope_at_0, rel=1e-3)
    assert "N = 40: ξ_1 = 14.0052, left 0.1" in steps[6]


def test_water_filling_has_the_multipliers_that_cvxpy_finds(teach):
    done = teach("--window 0 --n 30")
    convex = solve_convex(System(Bernoulli(0.3), 100, 0.5, 0), 30)
    words = " ".join(done.out.split())
    assert "is emptied, in slot 9." in words and f"λ = {convex.lam:.6g}." in words
    j, xi, _, mu = np.nan_to_num(columns(done.steps[8]))
    assert {9, 10} <= set(j)
    rows = j.astype(int) - 1
    np.testing.assert_allclose([xi, mu], [convex.xi[rows], convex.mu[rows]], rtol=1e-5)


@pytest.mark.parametrize("flags", ["--n 200 --solver Clarabel", "--p 0.9 --window 300 --n 40"])
def test_a_long_walk_stays_short_and_narrow(teach, flags):
    done = teach(flags)
    lines = done.out.splitlines()
    assert done.status == 0 and len(lines) < 200 and max(map(len, lines)) <= 80


def test_the_last_step_shows_a_solver_going_wrong_and_its_cure(teach):
    _, as_stated, raw, exact = columns(teach().steps[13])
    assert abs(as_stated[-1] / exact[-1] - 1) > 0.1
    np.testing.assert_allclose(raw, exact, rtol=1e-4)


def test_one_spend_has_no_neighbour(teach):
    done = teach("--n 1")
    assert columns(done.steps[1])[1] == pytest.approx([20])
    assert columns(done.steps[5]).size == 0 and "no neighbour" in done.steps[5]


def test_the_script_draws_every_picture_of_the_page(teach, tmp_path):
    assert teach(f"--out {tmp_path}", script="maintenance/draw_lesson.py").status == 0
    assert {path.name for path in tmp_path.iterdir()} == set(re.findall(r"\w+\.png", LESSON))


@pytest.mark.parametrize("flags", ["--p 1", "--n 0", "--window inf", "--n 5000", "--solver x"])
def test_bad_input_is_one_line(teach, flags):
    done = teach(flags)
    assert (done.status, done.out) == (2, "")
    assert done.err.startswith("error: ") and done.err.count("\n") == 1


def test_an_infinite_window_is_refused_with_a_remedy_that_the_script_has(teach):
    assert "finite --window" in teach("--window inf").err


def explore(*positions):
    """The notebook's outputs and variables, with its sliders at these positions if given."""
    app = runpy.run_path(str(SCRIPTS / "explore.py"))["app"]
    moved = {name: SimpleNamespace(value=at) for name, at in zip(SLIDERS, positions, strict=False)}
    return app.run(defs={**moved, "sliders": "moved"} if moved else None)


@pytest.fixture(scope="module")
def opened():
    return explore()[1]


def test_the_notebook_opens_on_the_papers_system(opened):
    assert opened["system"] == PAPER
    assert opened["best"].xi.size == opened["n"].value
    assert opened["price"] == pytest.approx(0.005866, abs=5e-7)
    assert failing(opened["conditions"]) == []
    assert opened["guess_verdict"].startswith("Too high") and "too small" in opened["n_verdict"]
    assert opened["backwards"].figure.get_suptitle() == describe(PAPER)


def failing(conditions):
    return re.findall(r">([a-z ]+)</td><td[^>]*>fails", conditions._repr_html_())


def rerun(names, variable, **positions):
    """Run again the one cell that defines a variable, with these widgets moved, and return it."""
    source = (SCRIPTS / "explore.py").read_text("utf-8")
    for cell in ast.parse(source).body:
        last = ast.unparse(cell.body[-1]) if getattr(cell, "name", "") == "_" else ""
        if re.match(rf"return .*\b{variable}\b", last):
            scope = {**names, **{name: SimpleNamespace(value=at) for name, at in positions.items()}}
            exec(ast.unparse(cell.body[:-1]), scope)
            return scope[variable]
    raise LookupError(variable)


def assert_each_condition_breaks_as_the_page_says(names):
    def broken(multiple, lam=0, restore=False):
        assert multiple in names["multiple"].steps and lam in names["lam"].steps
        return failing(rerun(names, "conditions", multiple=multiple, lam=lam, restore=restore))

    assert broken(1) == broken(1, restore=True) == []
    assert broken(0.8) == ["stationarity"]
    for restore in (False, True):
        assert "primal feasibility" in broken(names["multiple"].stop, restore=restore)
    assert broken(0.8, restore=True) == ["dual feasibility", "complementary slackness"]
    assert broken(0.8, names["lam"].stop, restore=True) == ["complementary slackness"]


def test_a_student_can_break_each_of_the_four_conditions(opened):
    assert_each_condition_breaks_as_the_page_says(opened)


def test_the_two_exercises_say_when_the_answer_is_right(opened):
    verdicts = [rerun(opened, "n_verdict", marked=n) for n in (9, 10, 11)]
    optimum = solve_kkt(PAPER).throughput
    assert solve_kkt(PAPER, 9).throughput < 0.999 * optimum < solve_kkt(PAPER, 10).throughput
    assert "too small" in verdicts[0] and "Right" in verdicts[1] and "smaller N" in verdicts[2]
    for factor, word in (0.95, "Too low"), (1.005, "Right"), (1.05, "Too high"):
        levels = rerun(opened, "levels", guess=factor * opened["best"].xi[-1])
        assert word in rerun({**opened, "levels": levels}, "guess_verdict")


def test_a_legend_does_not_round_a_loss_to_the_threshold():
    limit = solve_kkt(PAPER)
    near = SimpleNamespace(xi=limit.xi[:1], remaining=[1], throughput=0.998995 * limit.throughput)
    legend = plots.plot_approach(PAPER, [near], limit, 1).figure.axes[0].get_legend()
    assert legend.get_texts()[-1].get_text().endswith((": 0.001005", ": 0.00101"))


def test_the_notebook_counts_the_allocations_that_scs_gets_wrong(opened):
    as_stated, scaled = opened["wrong"].values()
    assert as_stated > 10 and scaled == 0


def test_its_backward_run_from_the_right_guess_is_the_optimum(opened):
    best = opened["best"]
    levels = opened["step_backwards"](PAPER, best.xi.size, best.xi[-1])
    np.testing.assert_allclose(levels, [*best.remaining[::-1], PAPER.battery], rtol=1e-12)


def assert_the_guess_is_a_fair_puzzle(names):
    """The slider opens on a wrong guess, and one of its steps is right to the 1% that is asked."""
    system, n, guess = names["system"], names["best"].xi.size, names["guess"]
    needed = np.array([names["step_backwards"](system, n, spend)[-1] for spend in guess.steps])
    assert names["levels"][-1] > 1.1 * system.battery
    assert abs(needed / system.battery - 1).min() < 0.01


def test_the_guess_is_a_spend_that_the_reader_must_find(opened):
    assert opened["levels"][0] == PAPER.window * opened["guess"].value
    assert_the_guess_is_a_fair_puzzle(opened)


@pytest.mark.parametrize(
    "ends", ["01101", "10010", *(pytest.param(5 * end, marks=pytest.mark.slow) for end in "01")]
)
def test_the_notebook_follows_its_sliders_to_their_ends(opened, ends):
    sliders = [opened[name] for name in SLIDERS]
    positions = [s.stop if end == "1" else s.start for s, end in zip(sliders, ends, strict=True)]
    p, gamma, battery, window, n = positions
    _, names = explore(*positions)
    np.testing.assert_array_equal(
        names["best"].xi, solve_kkt(System(Bernoulli(p), battery, gamma, window), n).xi
    )
    assert all(names[name]._repr_png_().startswith(b"\x89PNG") for name in PICTURES)
    np.testing.assert_array_equal(names["sequences"].columns[f"kkt_n{n}"][:n], names["best"].xi)
    assert names["approach"].figure.axes[0].get_legend().get_title().get_text() == f"at N = {n}"
    assert_the_guess_is_a_fair_puzzle(names)
    assert (
        names["approach"].columns["gap"][names["marked"].stop - 1] < 1e-3
    )  # the exercise's answer
    assert_each_condition_breaks_as_the_page_says(names)
    bounds = names["enclosure"].columns
    assert bounds["xi_lower"][-1] < bounds["xi_star"][-1] < bounds["xi_upper"][-1]
    assert names["even_spread"].columns[f"ratio_n{n}"][-1] == pytest.approx(1)
    _, cured = names["solver_errors"].columns.values()
    assert (cured < 1e-3 * solve_kkt(names["system"], 60).xi).all()


def test_the_export_for_jupyter_runs_from_top_to_bottom(tmp_path):
    export = ["-m", "marimo", "export", "ipynb", SCRIPTS / "explore.py", "--sort", "top-down"]
    notebook = nbformat.reads(subprocess.check_output([sys.executable, *export]), as_version=4)
    nbclient.execute(notebook, cwd=str(tmp_path), kernel_name="python3", timeout=120)
    shown = [
        output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])
    ]
    assert sum("image/png" in data for data in shown) == len(PICTURES)
    assert any("complementary slackness" in data.get("text/html", "") for data in shown)
    assert any("The Lagrangian" in cell.source for cell in notebook.cells)
