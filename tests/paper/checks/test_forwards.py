"""A first allocation that just misses ξ*_1 fails, and the check says no more than it has seen."""

import cvxpy as cp
import pytest
from flint import arb, ctx
from oracle import system_of

from lookahead import solve_kkt
from lookahead.paper.checks import forwards
from lookahead.paper.checks.enclosure import Constants
from lookahead.paper.checks.forwards import NUDGE, Fate, near_miss, run_forwards
from lookahead.paper.checks.verdicts import judge
from lookahead.system import PAPER

SIDES = (Fate.OVERDRAWS, Fate.DIES_OUT)
FIRST = 14.005192  # ξ*_1 of the paper's system, to far less than a nudge


@pytest.fixture(autouse=True)
def precision():
    with ctx.workprec(192):
        yield


def verdicts(system, best, rate=None):
    """From above and from below. An unresolved one must not claim to hold up to some j."""
    runs = [near_miss(Constants(system, rate), best, fate) for fate in SIDES]
    parts = [judge("", "inequality", [(None, *run)], rigorous=True) for run in runs]
    assert not any(part.resolved_to for part in parts)
    return [part.verdict for part in parts]


@pytest.mark.parametrize(
    ("p", "snr", "w"),
    [(1e-4, 1e-6, 1), (0.02, 1e9, 10_000), (0.999999, 1e-6, 10_000), (0.999999, 1e9, 1)],
)
def test_each_side_fails_in_its_own_way_at_the_corners(p, snr, w):
    system = system_of(p, snr, w)
    assert verdicts(system, arb(solve_kkt(system).xi[0])) == ["proved", "proved"]


@pytest.mark.parametrize("rate", [None, cp.sqrt, lambda snr: 1 - cp.inv_pos(1 + snr)])
def test_a_wrong_first_spend_is_caught(rate):
    system = system_of(0.7, 50, 2)
    best = arb(solve_kkt(system, rate=rate).xi[0])
    assert verdicts(system, best, rate) == ["proved", "proved"]
    assert verdicts(system, best * (1 + 2 * NUDGE), rate) == ["proved", "violated"]
    assert verdicts(system, best * (1 - 2 * NUDGE), rate) == ["violated", "proved"]


@pytest.mark.parametrize(("side", "fate"), [(1, Fate.OVERDRAWS), (-1, Fate.DIES_OUT)])
def test_the_failure_is_where_the_papers_recursion_has_it(side, fate):
    first = FIRST * (1 + side * NUDGE)
    spend, left, slot = first, 100, 1
    while 0 < spend < left:
        left -= spend
        slope = (1 / (1 + spend / 2) - 0.3 / (1 + left / 8)) / 0.7
        spend, slot = 2 * (1 / slope - 1), slot + 1
    assert spend > left if fate is Fate.OVERDRAWS else spend < 0 < left
    assert run_forwards(Constants(PAPER), arb(first))[:2] == (fate, slot) == (fate, 29)


def test_a_square_root_that_is_said_to_die_out_keeps_half_of_what_is_left():
    first = solve_kkt(PAPER, rate=cp.sqrt).xi[0] * (1 - NUDGE)
    ending = run_forwards(Constants(PAPER, cp.sqrt), arb(first))
    spend, levels = first, [100 - first]
    for _ in range(200):
        spend = ((spend**-0.5 - 0.3 * (levels[-1] / 4) ** -0.5) / 0.7) ** -2
        levels.append(levels[-1] - spend)
    assert ending.fate is Fate.DIES_OUT and 0 < spend < 1e-30
    assert levels[-1] > levels[ending.slot - 1] / 2 > 0


def test_what_cannot_be_told_is_unresolved(monkeypatch):
    undecided = ["unresolved", "unresolved"]
    # This ball holds ξ*_1, but a nudge from its middle does not reach the other side.
    assert verdicts(PAPER, arb(FIRST + 1e-3, 2e-3)) == undecided
    with ctx.workprec(16):
        assert verdicts(PAPER, arb(FIRST)) == undecided
    monkeypatch.setattr(forwards, "LONGEST_RUN", 20)
    assert verdicts(PAPER, arb(FIRST)) == undecided
