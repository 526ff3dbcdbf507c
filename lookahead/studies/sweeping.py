"""The optimal throughput over a grid of p, γ, B and w."""

import math
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from lookahead.bernoulli.kkt import optimal_throughput
from lookahead.bernoulli.objective import short_cycles
from lookahead.errors import InputError, LookaheadError
from lookahead.progress import Progress
from lookahead.studies.points import Outcome, Rows, axis, combinations, evaluate_points
from lookahead.system import PAPER, PAPER_P, Bernoulli, Discrete, System
from lookahead.validate import Array


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Rows):
    """One row for each point that was done, with the window varying fastest.

    throughput, offline: Γ* and its limit for w = ∞, in bits per slot. Both are NaN where a point
        failed. For a `Discrete` law `p` and `offline` are NaN.
    error: why each point failed, or "".
    complete: False if the sweep was interrupted.
    """

    AXES = ("p", "gamma", "battery", "window")
    COLUMNS = (*AXES, "throughput", "offline", "error")

    p: Array
    gamma: Array
    battery: Array
    window: Array
    throughput: Array
    offline: Array
    error: tuple[str, ...]
    complete: bool


def _evaluate(law: Discrete | None, points: Array) -> Iterator[Outcome]:
    offline: dict[tuple[float, float], float] = {}
    for p, gamma, battery, window in points.tolist():
        try:
            system = System(law or Bernoulli(p), battery, gamma, window)
            if law:
                from lookahead.control.bellman.solver import solve_bellman

                yield solve_bellman(system).throughput, math.nan, ""
                continue
            throughput, key = optimal_throughput(system), (p, gamma * battery)
            if key not in offline:
                offline[key] = short_cycles(*key, math.inf)
            yield throughput, offline[key], ""
        except LookaheadError as error:
            yield math.nan, math.nan, str(error)


def sweep(
    p: ArrayLike | None = None,
    gamma: ArrayLike = PAPER.gamma,
    battery: ArrayLike = PAPER.battery,
    window: ArrayLike = PAPER.window,
    *,
    arrivals: Discrete | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Γ* for every combination of the values given, at most ten million. Defaults: the paper's.

    `arrivals` is a `Discrete` law in place of `p`. `executor` runs batches of points. `progress`
    may wrap the loop over batches, as `rich.progress.track` does. A point that fails has the
    reason in its row. An interrupt ends the sweep with a warning and the rows that are done.
    """
    if arrivals is not None and (p is not None or not isinstance(arrivals, Discrete)):
        raise InputError("give either p, or arrivals=Discrete(values, probabilities)")
    chances = np.array([math.nan]) if arrivals else axis("p", PAPER_P if p is None else p)
    points = combinations([chances, *map(axis, Sweep.AXES[1:], (gamma, battery, window))])
    batch = 1 if arrivals else min(max(len(points) // 50, 1), 5000)
    columns, errors, complete = evaluate_points(
        partial(_evaluate, arrivals), points, 2, batch, executor, progress
    )
    return Sweep(*columns, errors, complete)  # type: ignore[arg-type, call-arg]
