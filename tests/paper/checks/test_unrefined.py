"""A report is never built on a solution that could not be refined."""

from dataclasses import replace

import pytest

import lookahead as la
from lookahead.paper.checks import runner
from lookahead.system import PAPER


def test_an_unrefined_solution_stops_the_check(monkeypatch):
    def unrefined(system, sizes, *_):
        return [replace(la.solve_convex(system, n), refined=False) for n in sizes]

    monkeypatch.setattr(runner, "solve_each", unrefined)
    with pytest.raises(la.SolverError, match="no refined answer for some N"):
        la.check_claims(PAPER, n_max=2)
