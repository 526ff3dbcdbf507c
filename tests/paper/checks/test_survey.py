"""Many systems at once: what is drawn, how it is counted, and that a planted fault is found."""

import itertools
import math
import runpy
import sys
from decimal import Decimal
from pathlib import Path

import pytest

from lookahead import InputError, SolverError, solve_kkt
from lookahead.paper.checks import claims, survey_runner
from lookahead.paper.checks.draws import CORE, WHOLE, Draw, draw_systems
from lookahead.paper.checks.findings import MarginScale
from lookahead.paper.checks.survey import CaseResult, StatementRow, Survey
from lookahead.paper.checks.survey_runner import check_case, survey_claims
from lookahead.paper.checks.survey_summary import survey_summary

SCRIPT = Path(__file__).parents[3] / "scripts" / "validate_lemmas.py"
EASY = [Draw(0.3, 0.5, 100, 4), Draw(0.6, 1, 10, 1), Draw(0.8, 20, 10, 9)]


@pytest.fixture
def script(monkeypatch, capsys):
    """Runs the script, and gives its status and all that it prints."""

    def run(line):
        monkeypatch.setattr(sys, "argv", [SCRIPT.name, *line.split()])
        with pytest.raises(SystemExit) as stop:
            runpy.run_path(str(SCRIPT), run_name="__main__")
        return stop.value.code, "".join(capsys.readouterr())

    return run


@pytest.fixture
def easy(monkeypatch):
    monkeypatch.setattr(survey_runner, "draw_systems", lambda count, seed: EASY[:count])


def test_the_draws_are_in_range_hold_every_corner_and_depend_on_the_seed_alone():
    draws = draw_systems(1000, seed=3)
    assert draws[:70] == draw_systems(70, seed=3) != draw_systems(70, seed=4)
    found = {(d.p, float(f"{d.system.gamma * d.battery:.3g}"), d.window) for d in draws}
    for ranges in (CORE, WHOLE):
        assert found >= set(itertools.product(ranges.p, ranges.snr, ranges.window))
    assert all(1e-4 <= p <= 0.999999 and 1e-6 <= snr <= 1e9 and w <= 10_000 for p, snr, w in found)
    assert len(found) > 990


def test_the_flags_give_the_very_same_system():
    for draw in draw_systems(300, seed=0):
        assert tuple(map(float, draw.flags(5).split()[1:8:2])) == draw


def test_the_tightest_case_is_repeated_by_its_flags(script, easy):
    status, out = script("--systems 3 --n-max 3")
    assert status == 0 and out.startswith("Every statement passes on 3 systems")
    assert "shows the three main statements on 3." in out
    lines = out.splitlines()
    assert max(map(len, lines)) <= 80
    (at,) = (k for k, line in enumerate(lines) if line.startswith("Lemma 8: margin"))
    # B^(N) − B^(N+1), from the recursion in floats.
    margins = {
        draw: min(
            solve_kkt(draw.system, n).remaining[-1] - solve_kkt(draw.system, n + 1).remaining[-1]
            for n in (1, 2, 3)
        )
        for draw in EASY
    }
    tightest = min(EASY, key=lambda draw: margins[draw] / draw.battery)
    share = float(lines[at].split()[-1].removesuffix("·B"))
    assert share == pytest.approx(margins[tightest] / tightest.battery, rel=0.05)
    assert lines[at + 1].strip() == tightest.flags(3)
    assert f"{margins[tightest]:.3g}" in script(f"{lines[at + 1]} --parts")[1]


def test_a_statement_that_is_false_for_some_systems_is_found(script, easy, monkeypatch):
    """The planted lemma says that a sequence leaves at least half of the battery."""

    def leaves_half(evidence):
        for n, plan in enumerate(evidence.finite, 1):
            yield n, n, plan.remaining[-1] - evidence.constants.battery / 2

    check = claims.inequality("B^(N) > B/2", leaves_half, MarginScale.ENERGY)
    monkeypatch.setitem(claims.STATEMENTS, "lemma7", claims.Statement("Lemma 7", "half", [check]))
    status, out = script("--systems 3 --n-max 1")
    assert status == 1 and out.startswith("The check FAILED on 1 of 3 systems")
    each = "Lemma 7 (recursion), Lemma 7 (solver's solution), Lemma 7 (refined solution)"
    assert f"FAILED: {each} {EASY[1].flags(1)}" in " ".join(out.split())


def test_one_entry_gives_a_new_statement_its_name_and_unit_in_both_reports(
    script, easy, monkeypatch
):
    def earns_something(evidence):
        return ((n, None, plan.value) for n, plan in enumerate(evidence.finite, 1))

    check = claims.inequality("the sequence earns", earns_something, MarginScale.THROUGHPUT)
    entry = claims.Statement("Remark A", "blind slots earn", [check])
    monkeypatch.setitem(claims.STATEMENTS, "new_remark", entry)
    # One allocation of B/5, and 4B/5 over four slots, earn p·q^w·5·r(B/5).
    share = 5 * math.log1p(10) / math.log1p(50)
    out = script("--systems 1 --n-max 1")[1]
    assert f"Remark A: margin {Decimal(share):.1e}·T" in out
    assert "Remark A blind slots earn proved holds" in " ".join(script("--n-max 1")[1].split())


def test_a_fault_in_the_model_is_found(script, easy, edit_model):
    edit_model("observed = p *", "observed = 1.001 * p *")
    status, out = script("--systems 2 --n-max 2")
    assert status == 1 and "agree on 0 and disagree on 2" in out


def test_what_floats_cannot_decide_is_no_pass():
    """Here the sequences for N and N + 1 differ by less than a float's rounding."""
    case = check_case(Draw(0.999999, 1, 10, 30), 5)
    assert case.outcome(StatementRow("lemma7", "kkt")) is CaseResult.PASSED
    assert case.outcome(StatementRow("lemma7", "convex")) is CaseResult.UNRESOLVED
    summary = " ".join(survey_summary(Survey(0, 5, (case,), survey_runner.rows())).split())
    assert "Nothing fails" in summary and "Lemma 7 1 0 0 0 1 0 0 1 0" in summary


def test_a_refused_system_is_unresolved_throughout(monkeypatch, easy):
    def refuse(*_):
        raise SolverError("it could not be refined")

    monkeypatch.setattr(survey_runner, "check_claims", refuse)
    found = survey_claims(2, 3)
    assert all(len(found.having(row, CaseResult.UNRESOLVED)) == 2 for row in found.rows)
    assert "Not checked, and so unresolved: it could not be refined" in survey_summary(found)


@pytest.mark.parametrize("line", ["--systems 0", "--systems 2 --p 0.3", "--seed 1"])
def test_bad_flags(script, line):
    status, out = script(line)
    assert status == 2 and out.startswith("error:") and out.count("\n") <= 2


def test_bad_arguments():
    with pytest.raises(InputError, match="workers"):
        survey_claims(2, 3, workers=0)
