from copy import copy
from dataclasses import replace

import cvxpy as cp
import pytest
from flint import arb, ctx
from oracle import system_of

from lookahead import InputError, check_claims
from lookahead.paper.checks import runner
from lookahead.paper.checks.claims import checks_on, judge_claims, main_statements
from lookahead.paper.checks.enclosure import Constants
from lookahead.paper.checks.evidence import (
    convex_evidence,
    kkt_evidence,
    solve_both,
    solver_evidence,
)
from lookahead.paper.checks.verdicts import judge
from lookahead.system import PAPER

N = 8
STATEMENTS = checks_on("kkt")
LIMITS_AND_IDENTITIES = {"lemma2", "lemma6", "corollary3", "lemma9", "theorem1"}


def quiet(items, stage):
    return items


@pytest.fixture(autouse=True)
def precision():
    with ctx.workprec(256):
        yield


@pytest.fixture(scope="module")
def evidence():
    with ctx.workprec(256):
        k = Constants(PAPER)
        kkt = kkt_evidence(k, N, quiet)
        solutions = solve_both(PAPER, N, "SCS", None, quiet)
        return {
            "kkt": kkt,
            "convex": convex_evidence(k, solutions, kkt.target),
            "solver": solver_evidence(k, solutions, kkt.target),
        }


def altered(balls, field, j, change):
    if field == "value":
        return replace(balls, value=balls.value + change)
    entries = list(getattr(balls, field))
    entries[j - 1] += change
    return replace(balls, **{field: entries})


def corrupt(e, where, *how):
    if where == "constants":
        straight = copy(e.constants)
        straight.curvature = lambda spend: arb(0)
        return replace(e, constants=straight)
    if where == "limit":
        return replace(e, limit=altered(e.limit, *how))
    return replace(e, finite=[altered(s, *how) if len(s.xi) == where else s for s in e.finite])


# For each part of each statement, in order: which sequence, field and j to change, and by what.
CORRUPTIONS = {
    "lemma2": [
        ("constants",),
        (5, "value", 0, 0.01),
        (5, "value", 0, -1),
    ],
    "lemma3": [(5, "xi", 5, -10)],
    "corollary1": [(5, "xi", 5, -10)],
    "corollary2": [(6, "value", 0, -0.01)],
    "lemma4": [(5, "xi", 4, 2), (5, "remaining", 5, -40)],
    "lemma5": [(5, "xi", 2, -14), (5, "xi", 5, 1)],
    "lemma6": [
        (5, "xi", 2, 1e-9),
        (5, "remaining", 2, 1e-9),
        (5, "xi", 5, 1e-9),
        (5, "xi", 3, 1e-9),
    ],
    "lemma7": [(6, "xi", 1, 0.4)],
    "lemma8": [(6, "remaining", 6, 6)],
    "corollary3": [(8, "remaining", 8, 26)],
    "lemma9": [(8, "xi", 1, -40)],
    "theorem1": [
        ("limit", "xi", 3, 1e-9),
        ("limit", "remaining", 3, 1e-9),
        ("limit", "remaining", 8, 1),
        ("limit", "xi", 4, -8),
        ("limit", "xi", 4, -9),
        ("limit", "xi", 4, 2),
        ("limit", "xi", 4, 5),
        ("limit", "xi", 1, -3e-5),
        ("limit", "xi", 1, 3e-5),
    ],
    "companion": [("limit", "xi", 4, -1)],
}


@pytest.mark.parametrize("route", ["kkt", "convex"])
@pytest.mark.parametrize("name", STATEMENTS)
def test_each_part_fails_on_a_corrupted_sequence(evidence, route, name):
    def claim(e):
        return next(c for c in judge_claims(e, route, N) if c.id == name)

    proved = route == "kkt" and name not in LIMITS_AND_IDENTITIES
    assert claim(evidence[route]).verdict == ("proved" if proved else "holds")
    assert len(CORRUPTIONS[name]) == len(STATEMENTS[name])
    for index, corruption in enumerate(CORRUPTIONS[name]):
        broken = claim(corrupt(evidence[route], *corruption))
        assert (broken.verdict, broken.parts[index].verdict) == ("violated", "violated")


@pytest.mark.parametrize(
    ("n", "j", "change", "violated"),
    [
        (8, 1, 0, []),
        (8, 1, 0.05, [1, 2]),  # η_1 rises above ξ*_1, and above η_1 for N = 9
        (6, 1, -0.04, [2]),  # it falls below η_1 for N = 5
        (6, 5, -2.5, [2, 3]),  # the enclosure of ξ*_5 grows from N = 5 to 6
    ],
)
def test_convergence_is_judged_on_the_solvers_solutions_of_both_problems(
    evidence, n, j, change, violated
):
    own = evidence["solver"]
    upper = [altered(s, "xi", j, change) if len(s.xi) == n else s for s in own.upper]
    converges, *_ = judge_claims(replace(own, upper=upper), "solver", N, main_statements())
    expected = ["violated" if place in violated else "holds" for place in range(4)]
    assert [part.verdict for part in converges.parts] == expected


def test_the_limit_on_the_side_of_cvxpy_is_enclosed_by_the_solver(evidence):
    for own, proved in zip(evidence["solver"].limit.xi, evidence["kkt"].limit.xi, strict=True):
        assert own.contains(proved) and own.rad() < 1e-7


def test_a_rate_for_which_the_upper_problem_gives_no_bound_on_the_sequence():
    found = check_claims(system_of(0.6, 50, 2), 3, rate=lambda snr: 1 - cp.inv_pos(1 + snr))
    companions = [claim.verdict for claim in found.other_claims if claim.id == "companion"]
    assert found.ok and found.tail_ratio is None and companions == ["not applicable"] * 3
    assert [part.verdict for part in found.solver_claims[0].parts[1:]] == ["not applicable"] * 3


@pytest.mark.parametrize("name", STATEMENTS)
def test_the_reverse_of_each_inequality_is_violated(evidence, name):
    for text, kind, check, *_ in STATEMENTS[name]:
        shift = 1e-30 if kind == "enclosure" else 0
        reverse = ((n, j, shift - ball) for n, j, ball in check(evidence["kkt"]))
        if name != "theorem1" or kind != "enclosure":  # ξ* is enclosed less tightly than 1e-30
            assert judge(text, kind, reverse, rigorous=True).verdict == "violated"


def test_a_margin_within_its_error_is_unresolved_and_says_from_where():
    margins = [(1, 1, arb(3)), (2, 1, arb(2)), (3, 2, arb(1, 2)), (4, 1, arb(5))]
    part = judge("", "inequality", margins, rigorous=True)
    assert (part.verdict, part.resolved_to, part.n, part.j) == ("unresolved", 2, 3, 2)
    assert judge("", "inequality", margins[:2], rigorous=False).margin == 2
    assert judge("", "inequality", [(1, 1, arb(0))], rigorous=True).verdict == "violated"
    assert judge("", "enclosure", [(1, 1, arb(0, 1))], rigorous=True).verdict == "unresolved"


def test_past_float64_arb_proves_what_cvxpy_cannot():
    found = check_claims(PAPER, 60, solver="Clarabel")
    kkt, convex = (c for c in found.claims if c.id == "lemma7")
    assert found.ok and len(found.comparison) == 60
    assert (kkt.verdict, kkt.n, kkt.j) == ("proved", 60, 1)
    assert kkt.margin == pytest.approx(4.25e-16, rel=1e-2, abs=0)
    assert convex.verdict == "unresolved" and 40 < convex.resolved_to < 60
    assert "N = 1…60" in found.scope
    # Lemma 9 claims no strict inequality, so float64 is enough for it.
    assert [c.verdict for c in found.claims if c.id == "lemma9"] == ["holds", "holds"]
    lines = found.summary().splitlines()
    (line,) = (line for line in found.summary(parts=True).splitlines() if line[:7] == "Lemma 7")
    assert "proved" in line and line.endswith(f"up to N = {convex.resolved_to}")
    # Clarabel says "optimal", and has the throughput right but not the last allocation.
    first, last = found.comparison[0], found.comparison[-1]
    assert (first.raw_verdict, last.raw_verdict) == ("right", "imprecise")
    assert last.raw_spend_error > 1
    reach = min(claim.resolved_to for claim in found.solver_claims)
    assert not found.confirmed and lines[0].startswith("Clarabel did NOT confirm the recursion")
    assert f"does not show past N = {reach} that" in " ".join(lines)
    assert max(map(len, found.summary(parts=True).splitlines())) <= 80


@pytest.mark.parametrize(("p", "snr", "w"), [(0.9, 1e-2, 1), (0.02, 1e5, 30)])
def test_every_inequality_is_proved_to_200(p, snr, w):
    with ctx.workprec(runner.bits_needed(p, w, 201)):
        evidence = kkt_evidence(Constants(system_of(p, snr, w)), 200, quiet)
        claims = judge_claims(evidence, "kkt", 200)
    for part in (part for claim in claims for part in claim.parts):
        assert part.verdict == ("proved" if part.kind == "inequality" else "holds"), part


@pytest.mark.parametrize(("bits", "n_max"), [(16, 40), (40, 40)])
def test_too_little_precision_is_unresolved_never_violated(bits, n_max):
    found = check_claims(PAPER, n_max, solver="Clarabel", precision=bits)
    verdicts = {c.id: c.verdict for c in found.claims if c.route == "kkt"}
    assert verdicts["lemma7"] == "unresolved" and found.ok


def test_precision_rises_when_the_first_guess_is_short(monkeypatch):
    monkeypatch.setattr(runner, "bits_needed", lambda *_: 50)
    found = check_claims(PAPER, 10, solver="Clarabel")
    assert found.precision > 50
    assert all(c.verdict != "unresolved" for c in found.claims)


def test_n_that_cvxpy_cannot_reach_are_unresolved():
    found = check_claims(system_of(0.999999, 50, 4), 45, solver="Clarabel")
    kkt, convex = (c for c in found.claims if c.id == "lemma3")
    assert (kkt.verdict, convex.verdict, convex.resolved_to) == ("proved", "unresolved", 40)
    assert not found.confirmed and "only up to N = 41" in " ".join(found.summary().split())


def test_a_margin_too_small_for_a_float_is_not_called_zero():
    found = check_claims(replace(PAPER, window=10_000), 2)
    proved = [part for claim in found.claims for part in claim.parts if part.verdict == "proved"]
    assert all(part.margin is None or part.margin > 0 for part in proved)
    claim = next(claim for claim in found.claims if claim.id == "corollary2")
    assert claim.margin is None and 0 < arb(claim.margin_text) < arb("1e-1500")


@pytest.mark.parametrize("rate", [cp.sqrt, lambda snr: cp.log1p(snr / 5) + cp.log1p(2 * snr)])
def test_another_rate_gets_the_same_proofs_and_says_what_does_not_apply(rate):
    found = check_claims(system_of(0.6, 50, 2), 4, solver="Clarabel", rate=rate)
    assert found.ok
    for claim in found.claims:
        proved = claim.route == "kkt" and claim.id not in {"lemma1", *LIMITS_AND_IDENTITIES}
        assert claim.verdict == ("proved" if proved else "holds"), claim
    skipped = {p.text for c in found.claims for p in c.parts if p.verdict == "not applicable"}
    assert len(skipped) == 1 and "is not applicable" in found.summary()


@pytest.mark.parametrize(("window", "n_max"), [(0, 5), (float("inf"), 5), (4, 0), (4, 501)])
def test_limits(window, n_max):
    with pytest.raises(InputError):
        check_claims(replace(PAPER, window=window), n_max)
