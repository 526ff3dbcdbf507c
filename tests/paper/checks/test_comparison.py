"""The comparison of the methods fails when the model, a constraint or the solver is wrong."""

from dataclasses import replace

import numpy as np
import pytest

from lookahead import Bernoulli, check_claims, solve_convex, solve_kkt
from lookahead.paper.convex import stages
from lookahead.system import PAPER


@pytest.mark.parametrize("term", ["blind = q", "observed = p", "late = q"])
def test_one_wrong_weight_in_the_model(edit_model, term):
    edit_model(term, term.replace("= ", "= (1 + 1e-6) * "))
    found = check_claims(PAPER, 3, solver="Clarabel")
    # 𝒯_1 has no term for an arrival that is observed before slot N.
    assert not found.ok and [row.agrees for row in found.comparison] == ["observed" in term, 0, 0]
    violated = {(c.id, c.route) for c in found.claims if c.verdict == "violated"}
    assert ("lemma6", "convex") in violated


def test_a_wrong_first_sum(edit_model):
    edit_model("short = p**2", "short = 1.000001 * p**2")
    assert not any(row.agrees for row in check_claims(PAPER, 2).comparison)


def test_a_wrong_budget(edit_model):
    edit_model("cp.sum(xi) <= battery", "cp.sum(xi) <= battery / 2")
    solution = solve_convex(PAPER, 10)
    assert solution.xi.sum() == pytest.approx(50, abs=1e-12) and solution.lam > 0
    found = check_claims(PAPER, 5)
    # The paper's maximiser spends less than half of the battery up to N = 3.
    assert [row.agrees for row in found.comparison] == [True, True, True, False, False]
    assert found.comparison[-1].raw_verdict == "wrong" and not found.ok


FAULTS = {
    "moved": lambda raw: replace(raw, xi=raw.xi * 0.99),
    "overspent": lambda raw: replace(raw, xi=raw.xi + 100),
    "value": lambda raw: replace(raw, throughput=raw.throughput + 1e-5),
}


@pytest.mark.parametrize("solver", ["SCS", "Clarabel"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_wrong_solver_is_caught_though_refinement_mends_its_point(monkeypatch, fault, solver):
    monkeypatch.setattr(
        "lookahead.paper.convex.solver.solve_in_stages",
        lambda *how: FAULTS[fault](stages.solve_in_stages(*how)),
    )
    found = check_claims(PAPER, 3, solver=solver)
    assert all(row.refined_agrees and row.raw_verdict == "wrong" for row in found.comparison)
    assert not found.ok and f"of {solver} is called optimal and is WRONG" in found.summary()


def test_a_solver_that_admits_it_stopped_short_is_reported_and_does_not_fail(monkeypatch):
    monkeypatch.setattr(stages, "SCS_ITERATIONS", 10)
    monkeypatch.setattr(stages, "SCS_ROUNDS", 1)
    found = check_claims(PAPER, 3)
    assert found.ok and {row.raw_verdict for row in found.comparison} == {"unconverged"}
    assert "At N = 1 to 3, SCS was stopped at its limit of iterations." in found.summary()


def test_a_crippled_solver_does_not_confirm_though_nothing_fails(monkeypatch, cli):
    assert cli("check --n-max 3 --json").json["confirmed"] is True
    monkeypatch.setattr(stages, "SCS_ITERATIONS", 8)
    monkeypatch.setattr(stages, "SCS_ROUNDS", 1)
    found, printed = cli("check --n-max 3 --json"), cli("check --n-max 3")
    assert (found.status, found.json["ok"], found.json["confirmed"]) == (0, True, False)
    assert printed.out.startswith("SCS did NOT confirm the recursion: its solutions miss")
    assert "methods agree" not in printed.out


def test_a_fault_in_the_upper_problem_alone_is_not_confirmed(edit_model):
    edit_model("w + q / p if", "w + 1.1 * q / p if")
    found = check_claims(PAPER, 3)
    assert {(row.raw_verdict, row.upper_verdict) for row in found.comparison} == {
        ("right", "wrong")
    }
    assert not found.confirmed


def test_the_factors_in_the_report_are_those_by_which_the_solutions_converge():
    report, limit = check_claims(PAPER, 1), solve_kkt(PAPER)
    a, b = solve_kkt(PAPER, 40), solve_kkt(PAPER, 41)
    rho = report.tail_ratio
    assert b.remaining[-1] / a.remaining[-1] == pytest.approx(rho, abs=5e-4)
    gaps = (limit.throughput - b.throughput) / (limit.throughput - a.throughput)
    firsts = (b.xi[0] - limit.xi[0]) / (a.xi[0] - limit.xi[0])
    assert [gaps, firsts] == pytest.approx([0.7 * rho**2] * 2, abs=3e-3)
    assert "ρ = 0.8449;" in report.summary() and "qρ² = 0.4997;" in report.summary()


def test_a_report_judges_the_very_solution_of_solve_convex():
    system = replace(PAPER, arrivals=Bernoulli(0.99))
    alone, row = solve_convex(system, 12), check_claims(system, 12).comparison[-1]
    error = np.abs(alone.raw_xi - solve_kkt(system, 12).xi).max() / 100
    assert alone.stages > 1 and (row.raw_error, row.iterations) == (error, alone.iterations)


def test_the_main_statements_are_judged_on_the_raw_answer(monkeypatch):
    assert [claim.verdict for claim in check_claims(PAPER, 5).solver_claims] == ["holds"] * 3
    solve = stages._solve

    def spoilt_at_four(*how):
        raw = solve(*how)
        return replace(raw, xi=raw.xi[::-1] * 2) if raw.xi.size == 4 else raw

    monkeypatch.setattr(stages, "_solve", spoilt_at_four)
    found = check_claims(PAPER, 5)
    # The enclosures at N = 3 are compared with those at N = 4.
    assert [claim.resolved_to for claim in found.solver_claims] == [2, 3, 3]
    assert found.summary().count("up to N = 3") >= 2 and not found.confirmed


def test_the_distance_to_the_limit():
    limit = solve_kkt(PAPER).xi
    for row in check_claims(PAPER, 3).comparison:
        distance = np.abs(solve_kkt(PAPER, row.n).xi - limit[: row.n]).max() / 100
        assert row.distance == pytest.approx(distance, rel=1e-12)
