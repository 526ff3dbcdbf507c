"""A deployment over a grid of panels, batteries and windows."""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from lookahead._support import validate
from lookahead._support.progress import Progress
from lookahead._support.validate import Array
from lookahead.deployment.site import Setup
from lookahead.errors import LookaheadError
from lookahead.simulation.simulator import Run
from lookahead.studies.points import Found, Rows, axis, combinations, evaluate_points

RESULTS = (
    *("throughput", "offline", "outages", "worst_day", "worst_month"),
    *("controller", "controller_outages"),
)


@dataclass(frozen=True, eq=False, repr=False)
class TraceSweep(Rows):
    """One row for each point that was done, with the window varying fastest.

    From a `Deployment`, batteries, throughputs and outages are in the node's units.

    Attributes:
        scale, gamma, battery, window: The node of each point.
        throughput, offline: What the look-ahead policy and the offline optimum earn, in bits per
            slot.
        outages: The look-ahead policy's outage slots, from a full battery.
        worst_day, worst_month: Its throughput in those, or NaN where there is none.
        controller, controller_outages: The throughput and the outages of the controller that is
            fitted to the trace, or NaN where the node has no idle load or nothing to control.
        error: Why each point failed, or "".
        complete: False if the sweep was interrupted.
    """

    AXES = ("scale", "gamma", "battery", "window")
    COLUMNS = (*AXES, *RESULTS, "error")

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


def _evaluate(base: Setup, points: Array) -> Iterator[Found]:
    for scale, gamma, size, window in points.tolist():
        try:
            battery = validate.positive("battery", size) * base.units.energy_per_size
            setup = replace(base, gamma=gamma, battery=battery, window=window)
            yield *_results(setup.with_panel(scale)), ""
        except LookaheadError as error:
            yield *[math.nan] * len(RESULTS), str(error)


def _results(setup: Setup) -> list[float]:
    def told(run: Run) -> Any:
        outcome = setup.units.told(setup.outcome(run))
        if setup.units.is_fixed_load:
            return outcome._replace(throughput=math.nan, worst_day=None, worst_month=None)
        return outcome

    ours, best = told(setup.lookahead()), told(setup.offline())
    numbers = [ours.throughput, best.throughput, ours.outages, ours.worst_day, ours.worst_month]
    fitted = (
        told(setup.run(setup.controller())) if setup.hardware.idle and setup.has_choice else None
    )
    numbers += [fitted.throughput, fitted.outages] if fitted else [None, None]
    return [math.nan if number is None else number for number in numbers]


def sweep_setup(
    base: Setup, axes: Sequence[Any], executor: Executor | None, progress: Progress | None
) -> TraceSweep:
    """`axes` has the values of each of `TraceSweep.AXES`."""
    points = combinations(list(map(axis, TraceSweep.AXES, axes)))
    batch = max(len(points) // 200, 1)
    columns, errors, complete = evaluate_points(
        partial(_evaluate, base), points, len(RESULTS), batch, executor, progress
    )
    return TraceSweep(*columns, errors, complete)  # type: ignore[arg-type, call-arg]
