"""Check the paper's statements on one system."""

from lookahead.bernoulli.report import Progress, Report, check_routes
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
    return check_routes(system, n_max, solver, precision, progress or (lambda items, _: items))
