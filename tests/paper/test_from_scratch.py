"""scripts/from_scratch.py stands alone, agrees with the library, and fails when it is wrong."""

import ast
import itertools
import math
import re
import sys
import tomllib
from pathlib import Path

import pytest
from numpy.testing import assert_allclose
from oracle import system_of

from lookahead import solve_kkt
from lookahead.system import PAPER

SOURCE = (Path(__file__).parents[2] / "scripts" / "from_scratch.py").read_text("utf-8")


def load(old="", new="", name="from_scratch"):
    assert not old or SOURCE.count(old) == 1
    names = {"__name__": name}
    exec(SOURCE.replace(old, new), names)
    return names


def test_it_is_short_and_declares_all_that_it_imports():
    imported = {
        (getattr(node, "module", None) or node.names[0].name).partition(".")[0]
        for node in ast.walk(ast.parse(SOURCE))
        if isinstance(node, ast.Import | ast.ImportFrom)
    }
    assert imported - sys.stdlib_module_names == {"cvxpy", "numpy"}
    (block,) = re.findall(r"^# /// script\n(.*?)^# ///$", SOURCE, re.M | re.S)
    declared = tomllib.loads(re.sub(r"(?m)^# ", "", block))["dependencies"]
    assert {"cvxpy", "numpy"} <= {re.split("[<>=]", entry)[0] for entry in declared}
    assert len(SOURCE.splitlines()) <= 110


def test_it_prints_the_librarys_numbers_and_passes(capsys):
    load(name="__main__")
    _, *rows = capsys.readouterr().out.splitlines()
    for n, row in enumerate(rows[:20], 1):
        best = solve_kkt(PAPER, n)
        expected = [n, best.throughput, best.xi[0], best.remaining[-1]]
        assert_allclose([float(cell) for cell in row.split()[:4]], expected, atol=1e-5)
    assert [row[:6] for row in rows[21:]] == ["holds:"] * 4


@pytest.mark.parametrize(
    ("p", "snr", "w"), list(itertools.product([0.02, 0.6], [10, 1000], [1, 6]))
)
def test_it_can_be_trusted_as_far_as_it_says(p, snr, w):
    script = load("0.3, 0.5, 100.0, 4", f"{p}, {snr / 100}, 100.0, {w}")
    n = min(int(math.log(1e-4) / math.log1p(-p)) - w, 40)
    truth = solve_kkt(system_of(p, snr, w), n).xi
    assert_allclose(script["solve_by_recursion"](n), truth, rtol=1e-12)
    assert_allclose(script["solve_in_cvxpy"](n)[1], truth, rtol=script["TOLERANCE"])


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize(
    ("old", "new", "failed"),
    [
        ("+ p * q ** (w + N) *", "+ 1.01 * p * q ** (w + N) *", "match the recursion$"),
        ("u, v = p /", "u, v = 1.01 * p /", "match the recursion"),
        ("eps=1e-11", "max_iters=8", "match the recursion|no solution"),
        ("+ p * q ** (w + j - 1) @", "+ 9 * p * q ** (w + j - 1) @", "Lemma 9.*Lemma 4"),
        ("cp.sum(xi) <= B", "cp.sum(xi) <= B / (1 + N % 2)", "Lemma 8"),
        ("cp.sum(xi) <= B", "cp.sum(xi) <= -B", "no solution for N = 1"),
    ],
)
def test_a_wrong_model_or_solver_is_named_in_an_error(old, new, failed):
    script = load(old, new)
    script["N_MAX"] = 6
    with pytest.raises(SystemExit, match=f"^FAILED: .*({failed})"):
        script["main"]()


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize(
    ("old", "new", "blames_the_solver"),
    [("0.3, 0.5, 100.0, 4", "0.8, 1, 10.0, 2", True), ("u, v = p /", "u, v = 1.01 * p /", False)],
)
def test_a_failure_beyond_its_stated_range_says_so(capsys, old, new, blames_the_solver):
    script = load(old, new)
    script["N_MAX"] = 14
    with pytest.raises(SystemExit, match="FAILED"):
        script["main"]()
    assert ("does not refute" in capsys.readouterr().out) == blames_the_solver


def test_it_refuses_a_window_of_zero():
    with pytest.raises(SystemExit, match="need w >= 1"):
        load("0.3, 0.5, 100.0, 4", "0.3, 0.5, 100.0, 0")["main"]()
