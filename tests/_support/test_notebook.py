"""Results as tables in a notebook."""

from xml.etree import ElementTree

import pandas as pd
import pytest

import lookahead as la
from lookahead.system import PAPER


def shown(result):
    """The caption, and the rows of cells with the header first."""
    caption, table, *_ = ElementTree.fromstring(f"<div>{result._repr_html_()}</div>")
    return caption.text, [[cell.text for cell in row] for row in table.iter("tr")]


def test_a_long_solution_shows_both_its_ends():
    best = la.solve_kkt(PAPER, 100)
    caption, rows = shown(best)
    assert caption.startswith("1.81651372207") and len(rows) == 22
    assert [row[0] for row in rows[10:13]] == ["10", "…", "91"]
    assert [float(cell) for cell in rows[-1]] == pytest.approx([100, best.xi[-1], 4 * best.xi[-1]])


def test_a_plan_of_the_notebooks_length_shows_every_row():
    assert [row[0] for row in shown(la.solve_kkt(PAPER, 60))[1][1:]] == list(map(str, range(1, 61)))


@pytest.mark.parametrize(
    ("arguments", "failed"),
    [
        (([10, 10],), {"stationarity": "fails in 2 of 2 rows: spending more would pay"}),
        (([20, 20],), {"stationarity": "fails in 2 of 2 rows: spending less would pay"}),
        (([101],), {"primal feasibility": "fails, by 1"}),
        (
            ([20], -1),
            {"dual feasibility": "fails, by 1", "complementary slackness": "fails, by 80"},
        ),
    ],
)
def test_the_four_conditions_each_get_a_verdict(arguments, failed):
    verdicts = dict(shown(la.kkt_conditions(PAPER, *arguments))[1][1:])
    verdicts = {name: v for name, v in verdicts.items() if name in failed or name != "stationarity"}
    assert {name: verdict for name, verdict in verdicts.items() if verdict != "holds"} == failed


def test_an_empty_solution_has_a_header_alone():
    assert len(shown(la.solve_kkt(la.System(la.Bernoulli(0.3), 1, 1, float("inf"))))[1]) == 1


@pytest.mark.parametrize(
    ("make", "first_row"),
    [
        (lambda: la.solve_convex(PAPER, 1), ["1", "20", "80"]),
        (lambda: la.kkt_conditions(PAPER, [20]), ["stationarity", "holds"]),
        (lambda: la.check_claims(PAPER, 1), ["Lemma 9 ξ^(N) converges to ξ*", "holds", "holds"]),
        (lambda: la.sweep(), ["0.3", "0.5", "100", "4", "1.816514"]),
        (lambda: la.compare_policies(PAPER, 20_000), ["lookahead"]),
    ],
)
def test_results_are_tables(make, first_row):
    assert shown(make())[1][1][: len(first_row)] == first_row


def test_a_columns_name_stays_text():
    caption, rows = shown(la.replay(pd.Series([1.0, 0, 2], name="<b>&"), 2, 1, 1))
    assert caption.startswith("<b>&: ") and rows[2][::2] == ["offline", "100.00%"]
