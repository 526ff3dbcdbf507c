from dataclasses import replace

import pytest
from flint import arb, ctx
from oracle import system_of

from lookahead import InputError, check_claims, solve_convex
from lookahead.bernoulli import model, report
from lookahead.bernoulli.claims import STATEMENTS, judge_claims
from lookahead.bernoulli.verdicts import judge
from lookahead.system import PAPER

N = 8
LIMITS_AND_IDENTITIES = {"lemma6", "lemma9", "theorem1"}


def quiet(items, stage):
    return items


@pytest.fixture(autouse=True)
def precision():
    with ctx.workprec(256):
        yield


@pytest.fixture(scope="module")
def evidence():
    with ctx.workprec(256):
        kkt = report.kkt_evidence(PAPER, N, quiet)
        solutions = [solve_convex(PAPER, n) for n in range(1, N + 2)]
        return {"kkt": kkt, "convex": report.convex_evidence(PAPER, solutions, kkt.target)}


def altered(balls, field, j, change):
    if field == "value":
        return replace(balls, value=balls.value + change)
    entries = list(getattr(balls, field))
    entries[j - 1] += change
    return replace(balls, **{field: entries})


def corrupt(e, where, *how):
    if where == "limit":
        return replace(e, limit=altered(e.limit, *how))
    return replace(e, finite=[altered(s, *how) if len(s.xi) == where else s for s in e.finite])


# For each part of each statement, in order: which sequence, field and j to change, and by what.
CORRUPTIONS = {
    "lemma2": [
        (5, "value", 0, -0.002),
        (5, "value", 0, 0.01),
        (5, "value", 0, 0.03),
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
    "lemma9": [(8, "xi", 1, -0.3), (8, "xi", 1, 26)],
    "theorem1": [
        ("limit", "xi", 3, 1e-9),
        ("limit", "remaining", 3, 1e-9),
        ("limit", "remaining", 8, 1),
        ("limit", "xi", 4, -9),
        ("limit", "xi", 4, 2),
        ("limit", "xi", 4, 5),
    ],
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


@pytest.mark.parametrize("name", STATEMENTS)
def test_the_reverse_of_each_inequality_is_violated(evidence, name):
    for text, kind, check in STATEMENTS[name]:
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


@pytest.mark.parametrize(("p", "snr", "w"), [(0.9, 1e-2, 1), (0.02, 1e5, 30)])
def test_every_inequality_is_proved_to_200(p, snr, w):
    with ctx.workprec(report.bits_needed(p, w, 201)):
        claims = judge_claims(report.kkt_evidence(system_of(p, snr, w), 200, quiet), "kkt", 200)
    for part in (part for claim in claims for part in claim.parts):
        assert part.verdict == ("proved" if part.kind == "inequality" else "holds")


@pytest.mark.parametrize("bits", [16, 40])
def test_too_little_precision_is_unresolved_never_violated(bits):
    found = check_claims(PAPER, 40, solver="Clarabel", precision=bits)
    verdicts = {c.id: c.verdict for c in found.claims if c.route == "kkt"}
    assert verdicts["lemma7"] == "unresolved" and found.ok


def test_precision_rises_when_the_first_guess_is_short(monkeypatch):
    monkeypatch.setattr(report, "bits_needed", lambda *_: 50)
    found = check_claims(PAPER, 10, solver="Clarabel")
    assert found.precision > 50
    assert all(c.verdict != "unresolved" for c in found.claims)


def test_n_that_cvxpy_cannot_reach_are_unresolved():
    found = check_claims(system_of(0.999999, 50, 4), 45, solver="Clarabel")
    kkt, convex = (c for c in found.claims if c.id == "corollary3")
    assert (kkt.verdict, convex.verdict, convex.resolved_to) == ("proved", "unresolved", 40)


@pytest.mark.parametrize("which", [0, 1, 2])
def test_one_wrong_weight_in_the_model_fails_the_comparison(monkeypatch, which):
    true_weights = model.weights

    def wrong(p, w, n):
        weights = list(true_weights(p, w, n))
        if which == 2:
            weights[2] *= 1 + 1e-6 * (n <= 3)
        else:
            weights[which][0] *= 1 + 1e-6
        return weights

    monkeypatch.setattr(model, "weights", wrong)
    found = check_claims(PAPER, 3, solver="Clarabel")
    assert not found.ok and not any(row.agrees for row in found.comparison)
    assert ("lemma6", "convex") in {
        (c.id, c.route) for c in found.claims if c.verdict == "violated"
    }


@pytest.mark.parametrize(("window", "n_max"), [(0, 5), (float("inf"), 5), (4, 0), (4, 501)])
def test_limits(window, n_max):
    with pytest.raises(InputError):
        check_claims(replace(PAPER, window=window), n_max)
