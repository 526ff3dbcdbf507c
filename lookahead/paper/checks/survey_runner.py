"""Check the paper's statements on many systems, and count the outcomes.

Each system gets the whole of `check_claims`, so checking it alone repeats its verdicts exactly.
"""

import math
import multiprocessing
import signal
import warnings
from collections.abc import Generator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from decimal import Decimal
from functools import partial

from lookahead._support import validate
from lookahead._support.progress import Progress, silent
from lookahead.errors import LookaheadError, LookaheadWarning, SolverError, first_paragraph
from lookahead.paper.checks.claims import STATEMENTS
from lookahead.paper.checks.draws import Draw, draw_systems
from lookahead.paper.checks.findings import METHOD_NAMES, Claim, Findings, MarginScale
from lookahead.paper.checks.report import SurveyReport
from lookahead.paper.checks.runner import LARGEST_N_MAX, check_claims
from lookahead.paper.checks.survey import AGREEMENT, CaseResult, StatementRow, SurveyCase, Tightness
from lookahead.paper.checks.verdicts import IDENTITY_TOLERANCE
from lookahead.system import BITS

MAX_SYSTEMS, LARGEST_SURVEY_SEED, MAX_WORKERS = 100_000, 2**32 - 1, 256
OUTCOMES = {"proved": CaseResult.PASSED, "holds": CaseResult.PASSED, "violated": CaseResult.FAILED}


def survey_claims(
    systems: int,
    n_max: int = 10,
    *,
    seed: int = 0,
    workers: int = 1,
    progress: Progress | None = None,
) -> SurveyReport:
    """Run `check_claims` on many systems, and count the verdicts on each statement.

    The systems are drawn across the ranges of `solve_kkt`, and at their corners. A case whose
    margin is smaller than its numerical error counts as unresolved, and never as a pass.

    Args:
        systems: How many to draw, from 1 to 100,000. Each takes about two seconds.
        n_max: Each N from 1 up to this is checked. It is at most 500.
        seed: From 0. The same seed gives the same systems.
        workers: The number of processes that check them, which does not change the result. With
            more than one, call this under `if __name__ == "__main__":`.
        progress: A function `progress(items, stage)` that wraps the loop, as `rich.progress.track`
            does.

    Returns:
        A `SurveyReport`.
    """
    systems = validate.whole("systems", systems, 1, MAX_SYSTEMS)
    n_max = validate.whole("n_max", n_max, 1, LARGEST_N_MAX)
    seed = validate.whole("seed", seed, 0, LARGEST_SURVEY_SEED)
    workers = validate.whole("workers", workers, 1, MAX_WORKERS)
    draws = draw_systems(systems, seed)
    with closing(_check_each(draws, n_max, min(workers, systems))) as checked:
        ticks = (progress or silent)(draws, f"Checking {systems:,} systems")
        cases = tuple(next(checked) for _ in ticks)
    return SurveyReport(seed, n_max, cases, rows())


def rows() -> tuple[StatementRow, ...]:
    """Return each pair of a statement and a method that a system is checked for."""
    found = [
        StatementRow(name, method)
        for name in STATEMENTS
        for method in METHOD_NAMES
        if method == "kkt" or STATEMENTS[name].checks
    ]
    return (*found, AGREEMENT)


def _check_each(
    draws: Sequence[Draw], n_max: int, workers: int
) -> Generator[SurveyCase, None, None]:
    check = partial(check_case, n_max=n_max)
    if workers == 1:
        yield from map(check, draws)
        return
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(workers, spawn, _stop_quietly_on_interrupt) as pool:
        yield from pool.map(check, draws)


def _stop_quietly_on_interrupt() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def check_case(draw: Draw, n_max: int) -> SurveyCase:
    """Check one system. If it is refused or gives a warning, all of its rows are unresolved."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", LookaheadWarning)
            report = check_claims(draw.system, n_max)
    except (LookaheadError, LookaheadWarning) as error:
        return SurveyCase(draw, refusal=first_paragraph(error))
    except Exception as error:
        raise SolverError(
            f"the check crashed ({first_paragraph(error)}); this is a defect, which these flags "
            f"repeat: {draw.flags(n_max)}"
        ) from error

    case = SurveyCase(draw, confirmed=report.confirmed)
    for claim in (*report.claims, *report.solver_claims, *report.other_claims):
        row = StatementRow(claim.id, claim.route)
        # On the solver's solutions a lemma can have two claims, and passes only if both do.
        if (
            case.outcomes.get(row, CaseResult.PASSED) is CaseResult.PASSED
            or claim.verdict == "violated"
        ):
            case.outcomes[row] = OUTCOMES.get(claim.verdict, CaseResult.UNRESOLVED)
        has_true_margins = case.outcomes[row] is CaseResult.PASSED and claim.route == "kkt"
        if has_true_margins and (tightness := _tightness(claim, draw)):
            case.tightness[row] = tightness
    case.outcomes[AGREEMENT] = _agreement(report)
    if case.outcomes[AGREEMENT] is CaseResult.PASSED:
        apart = max(at_n.refined_error for at_n in report.comparison)
        case.tightness[AGREEMENT] = Tightness(Decimal(apart), MarginScale.ERROR)
    return case


def _agreement(report: Findings) -> CaseResult:
    if not all(at_n.agrees for at_n in report.comparison):
        return CaseResult.FAILED
    covers_every_n = len(report.comparison) == report.n_max
    return CaseResult.PASSED if covers_every_n else CaseResult.UNRESOLVED


def _tightness(claim: Claim, draw: Draw) -> Tightness | None:
    """Return the claim's least margin in energy or throughput, or else its largest residual."""
    p, full_rate = Decimal(draw.p), Decimal(BITS * math.log1p(draw.gamma * draw.battery))
    units = {
        MarginScale.ENERGY: Decimal(draw.battery),
        MarginScale.THROUGHPUT: p * (1 - p) ** draw.window * full_rate,
    }
    scales = {check.text: check.scale for check in STATEMENTS[claim.id].checks}
    margins, errors = [], []
    for part in claim.parts:
        scale = scales.get(part.text, MarginScale.OTHER)
        if scale in units:
            margins.append(Tightness(Decimal(part.margin_text) / units[scale], scale))
        elif part.kind == "enclosure":
            residual = IDENTITY_TOLERANCE - (part.margin or 0) + (part.error or 0)
            errors.append(Tightness(Decimal(residual), MarginScale.ERROR))
    return min(margins or errors, key=lambda tightness: tightness.room, default=None)
