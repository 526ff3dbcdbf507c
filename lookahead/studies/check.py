"""Check the paper's statements on one system."""

from dataclasses import replace

from lookahead.bernoulli.report import Progress, Report, check_routes
from lookahead.control.optimal import optimal_policy
from lookahead.studies.lemma1 import check_lemma1
from lookahead.system import System


def check_claims(
    system: System,
    n_max: int,
    *,
    solver: str = "SCS",
    precision: int | None = None,
    progress: Progress | None = None,
) -> Report:
    """A verdict and a margin for each statement and route, for N = 1…`n_max` (at most 500).

    `precision` fixes the bits of the interval arithmetic; by default they rise as needed.
    `progress(items, stage)` may wrap each long loop, as `rich.progress.track` does.
    """
    report = check_routes(system, n_max, solver, precision, progress or (lambda items, _: items))
    return replace(report, claims=(check_lemma1(system, optimal_policy(system)), *report.claims))
