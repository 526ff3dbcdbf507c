"""The two scripts of the lesson, run as a reader runs them and without a browser."""

import io
import re
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from lookahead import Bernoulli, System, solve_kkt
from lookahead.system import PAPER, describe

SCRIPTS = Path(__file__).parents[1] / "scripts"
SLIDERS = ("p", "gamma", "battery", "window", "n")


@pytest.fixture
def teach(monkeypatch, capsys):
    def run(flags=""):
        monkeypatch.setattr(sys, "argv", ["teach_kkt.py", *flags.split()])
        with pytest.raises(SystemExit) as stop:
            runpy.run_path(str(SCRIPTS / "teach_kkt.py"), run_name="__main__")
        out, err = capsys.readouterr()
        steps = re.split(r"^\d\. .*$", out, flags=re.MULTILINE)
        return SimpleNamespace(status=stop.value.code, out=out, err=err, steps=steps)

    return run


def columns(step):
    """The table of a step, by column; the first is j."""
    rows = re.findall(r"^ +\d+(?: +[-+.\de]+)+$", step, flags=re.MULTILINE)
    return np.array([row.split() for row in rows], dtype=float).T


def residuals(step):
    rows = re.findall(r"^  (\D+?) +(\S+e[-+]\d+|inf) +(\S+e[-+]\d+)$", step, flags=re.MULTILINE)
    assert len(rows) == 5
    return {name: (float(raw), float(refined)) for name, raw, refined in rows}


def test_the_walk_with_look_ahead(teach):
    done = teach("--p 0.2 --gamma 2 --battery 30 --window 2 --n 8")
    assert (done.status, done.err) == (0, "")
    best = solve_kkt(System(Bernoulli(0.2), 30, 2, 2), 8)
    np.testing.assert_allclose(columns(done.steps[1])[1:], [best.xi, best.remaining], rtol=1e-5)
    j, weight, gain, cost, _ = columns(done.steps[2])
    np.testing.assert_allclose(weight, 0.2 * 0.8 ** (j + 1), rtol=1e-5)
    np.testing.assert_allclose(gain, cost, rtol=1e-5)
    np.testing.assert_allclose(columns(done.steps[3])[1:], 0, atol=1e-8)
    _, now, _, _, later = columns(done.steps[4])
    np.testing.assert_allclose([now, later], [gain[:-1]] * 2, rtol=1e-5)
    assert all(refined < 1e-13 for _, refined in residuals(done.steps[5]).values())


def test_the_walk_without_look_ahead_shows_the_battery_run_dry(teach):
    done = teach("--window 0 --n 30")
    dry = solve_kkt(System(Bernoulli(0.3), 100, 0.5, 0)).xi.size
    assert f"runs dry, in slot {dry}." in " ".join(done.out.split())
    j, mu, cvxpy_mu = columns(done.steps[3])
    assert {dry, dry + 1} <= set(j)
    np.testing.assert_array_equal(mu > 0, j > dry)
    lam, cvxpy_lam = map(float, re.search(r"λ = (\S+); CVXPY's λ = (\S+)", done.out).groups())
    np.testing.assert_allclose([cvxpy_lam, *cvxpy_mu], [lam, *mu], atol=2e-2 * lam)  # SCS's own
    j, now, later = columns(done.steps[4])
    np.testing.assert_allclose(now[j < dry], later[j < dry], rtol=1e-5)
    assert (now[j >= dry] > later[j >= dry]).all()
    assert all(refined < 1e-13 for _, refined in residuals(done.steps[5]).values())


def test_a_long_walk_stays_short_and_exposes_the_solver(teach):
    done = teach("--n 200 --solver Clarabel")
    lines = done.out.splitlines()
    assert len(lines) < 120 and max(map(len, lines)) <= 80
    assert columns(done.steps[1])[0, -1] == 200
    raw, refined = residuals(done.steps[5])["stationarity over the row's size"]
    assert raw > 1e-3 and refined < 1e-12


@pytest.mark.parametrize("window", [0, 4])
def test_one_spend_has_no_neighbour(teach, window):
    done = teach(f"--n 1 --window {window}")
    assert columns(done.steps[1])[1] == pytest.approx([100 / (window + 1)])
    assert columns(done.steps[4]).size == 0 and "no neighbour" in done.steps[4]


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
    return app.run(defs=moved or None)


@pytest.fixture(scope="module")
def opened():
    return explore()


def test_the_notebook_opens_on_the_papers_system_with_three_figures(opened):
    outputs, names = opened
    assert names["system"] == PAPER
    assert names["answer"].xi.size == names["n"].value
    shown = "".join(output.text for output in outputs if output is not None)
    assert f"earns {solve_kkt(PAPER, names['n'].value).throughput:.7g} bits" in shown
    for figure in ("sequences", "residuals", "simplex"):
        names[figure].savefig(io.BytesIO(), dpi=30)
        assert names[figure].get_suptitle() == describe(PAPER)


@pytest.mark.parametrize("ends", ["00000", "11111", "01101", "10010"])
def test_the_notebook_follows_its_sliders_to_their_ends(opened, ends):
    sliders = [opened[1][name] for name in SLIDERS]
    positions = [s.stop if end == "1" else s.start for s, end in zip(sliders, ends, strict=True)]
    p, gamma, battery, window, n = positions
    _, names = explore(*positions)
    system = System(Bernoulli(p), battery, gamma, window)
    marked = names["simplex"].axes[0].lines[0].get_xydata()
    np.testing.assert_array_equal(marked, [solve_kkt(system, 2).xi])
    assert names["refined"].gain.size == n
    assert names["refined"].relative_stationarity.max() < 1e-9


def test_the_notebook_shows_a_refusal_as_a_message():
    outputs, names = explore(0.9, 0.5, 100, 4, 900)
    assert "simplex" not in names
    assert any("lower n" in output.text for output in outputs if output is not None)
