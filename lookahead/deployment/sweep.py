"""A deployment over a grid of panels, batteries and windows."""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

from lookahead._support.progress import Progress
from lookahead._support.validate import Array
from lookahead.deployment.node_units import Outcome
from lookahead.deployment.site import Setup, Site
from lookahead.errors import LookaheadError
from lookahead.simulation.simulator import Run
from lookahead.studies.points import Found, SweepRows, axis, combinations, evaluate_points

TRACE_PROGRESS_STEPS = 200
TRACE_RESULTS = (
    *("throughput", "offline", "outages", "worst_day", "worst_month"),
    *("controller", "controller_outages"),
)


@dataclass(frozen=True, eq=False, repr=False)
class TraceSweep(SweepRows):
    """One row for each point that was done, with the window varying fastest.

    From a `Deployment`, batteries, throughputs and outages are in the node's units.

    Attributes:
        scale, gamma, battery, window: The node of each point.
        throughput, offline: What the look-ahead policy and the offline optimum earn, in bits per
            slot.
        outages: The look-ahead policy's outage slots, from a full battery.
        worst_day, worst_month: Its throughput in those, or NaN where there is none.
        controller, controller_outages: The throughput and the outages of the controller that is
            fitted to the trace, or NaN where the node has no required load or nothing to control.
        error: Why each point failed, or "".
        complete: False if the sweep was interrupted.
    """

    AXES = ("scale", "gamma", "battery", "window")
    COLUMNS = (*AXES, *TRACE_RESULTS, "error")

    scale: Array
    gamma: Array
    battery: Array
    window: Array
    throughput: Array
    offline: Array
    outages: Array
    worst_day: Array
    worst_month: Array
    controller: Array
    controller_outages: Array
    error: tuple[str, ...]
    complete: bool


def _evaluate(site: Site, points: Array) -> Iterator[Found]:
    for scale, gamma, size, window in points.tolist():
        try:
            setup = site.setup(site.units.energy_of(size), gamma, window)
            yield *_results(setup.with_panel(scale)), ""
        except LookaheadError as error:
            yield *[math.nan] * len(TRACE_RESULTS), str(error)


def _results(setup: Setup) -> list[float]:
    """Return the numbers of one point, in the order of `TRACE_RESULTS`."""
    ours, best = _outcome(setup, setup.lookahead()), _outcome(setup, setup.offline())
    numbers = [ours.throughput, best.throughput, ours.outages, ours.worst_day, ours.worst_month]
    if setup.mean_load and setup.purpose.has_choice:
        fitted = _outcome(setup, setup.run(setup.controller()))
        numbers += [fitted.throughput, fitted.outages]
    else:
        numbers += [None, None]
    return [math.nan if number is None else number for number in numbers]


def _outcome(setup: Setup, run: Run) -> Outcome:
    outcome = setup.units.outcome(setup.score(run))
    if setup.purpose.is_fixed_load:
        return outcome._replace(throughput=math.nan, worst_day=None, worst_month=None)
    return outcome


def sweep_site(
    site: Site, axes: Sequence[Any], executor: Executor | None, progress: Progress | None
) -> TraceSweep:
    """Sweep a site. `axes` has the values of each of `TraceSweep.AXES`, as the user gave them."""
    points = combinations(list(map(axis, TraceSweep.AXES, axes)))
    batch = max(len(points) // TRACE_PROGRESS_STEPS, 1)
    columns, errors, complete = evaluate_points(
        partial(_evaluate, site), points, len(TRACE_RESULTS), batch, executor, progress
    )
    named = dict(zip(TraceSweep.COLUMNS[:-1], columns, strict=True))
    return TraceSweep(**named, error=errors, complete=complete)
