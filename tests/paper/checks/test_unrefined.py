"""A report is never built on a solution that could not be refined."""

from dataclasses import replace

import pytest

import lookahead as la
from lookahead.paper.checks import evidence
from lookahead.system import PAPER


def test_an_unrefined_solution_stops_the_check(monkeypatch):
    def unrefined(system, n, *_, **__):
        return replace(la.solve_convex(system, n), refined=False), "it is not refined"

    monkeypatch.setattr(evidence, "solve_quietly", unrefined)
    with pytest.raises(la.SolverError, match="N = 1 cannot be checked"):
        la.check_claims(PAPER, n_max=2)
