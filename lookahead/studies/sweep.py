"""The optimal throughput over a grid of p, γ, B and w."""

import math
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from lookahead._support.progress import Progress
from lookahead._support.validate import Array
from lookahead.errors import InputError, LookaheadError
from lookahead.paper.kkt.solver import optimal_throughput
from lookahead.paper.objective import short_cycles
from lookahead.studies.points import Found, Rows, axis, combinations, evaluate_points
from lookahead.system import PAPER, PAPER_P, Bernoulli, Continuous, Discrete, Markov, System

PROGRESS_STEPS = 50
COMPILED_FROM = 2000  # the Bernoulli systems from which one compiled loop is worth loading


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Rows):
    """One row for each point that was done, with the window varying fastest.

    Attributes:
        p, gamma, battery, window: The system of each point. For a law other than Bernoulli's, `p`
            is NaN.
        throughput: Γ*, in bits per slot, or NaN where the point failed.
        offline: Its limit for w = ∞, or NaN for a law other than Bernoulli's or with fading.
        error: Why each point failed, or "".
        complete: False if the sweep was interrupted.
    """

    AXES = ("p", "gamma", "battery", "window")
    COLUMNS: ClassVar[tuple[str, ...]] = (*AXES, "throughput", "offline", "error")

    p: Array
    gamma: Array
    battery: Array
    window: Array
    throughput: Array
    offline: Array
    error: tuple[str, ...]
    complete: bool


@dataclass(frozen=True, eq=False, repr=False)
class BoundedSweep(Sweep):
    """A sweep of a `Continuous` or `Markov` law or with fading, whose bounds can be wide.

    Attributes:
        lower, upper: The bounds on Γ*. `throughput` is midway between them.
    """

    COLUMNS = (*Sweep.AXES, "throughput", "offline", "lower", "upper", "error")

    lower: Array
    upper: Array


def _bernoulli(points: Array) -> Iterator[Found]:
    offline: dict[tuple[float, float], float] = {}
    for p, gamma, battery, window in points.tolist():
        try:
            throughput = optimal_throughput(System(Bernoulli(p), battery, gamma, window))
            if (key := (p, gamma * battery)) not in offline:
                offline[key] = short_cycles(*key, math.inf)
            yield throughput, offline[key], ""
        except LookaheadError as error:
            yield math.nan, math.nan, str(error)


def _many_bernoulli(points: Array) -> list[Found]:
    from lookahead.paper.kkt.batch import throughputs

    found = throughputs(points)
    outcomes: list[Found] = list(zip(*found.T.tolist(), [""] * len(points), strict=True))
    for row in np.flatnonzero(np.isnan(found[:, 0])):  # those that the compiled loop leaves
        (outcomes[row],) = _bernoulli(points[row : row + 1])
    return outcomes


def _by_bellman(
    arrivals: Discrete | Continuous | Markov | None,
    fading: Discrete | Continuous | None,
    points: Array,
) -> Iterator[Found]:
    """The throughput, NaN for offline, the two bounds, and the error."""
    from lookahead.bellman.solver import (
        solve_bellman,
        solve_within_reach,
        usual_tolerance,
    )

    # The rows of a `Discrete` law show no bounds, so they meet the tolerance or fail.
    solve = solve_bellman if isinstance(arrivals, Discrete) and not fading else solve_within_reach
    for p, gamma, battery, window in points.tolist():
        try:
            system = System(arrivals or Bernoulli(p), battery, gamma, window, fading)
            found = solve(system, usual_tolerance(system))
            yield found.throughput, math.nan, found.lower, found.upper, ""
        except LookaheadError as error:
            yield *[math.nan] * 4, str(error)


def sweep(
    p: ArrayLike | None = None,
    gamma: ArrayLike = PAPER.gamma,
    battery: ArrayLike = PAPER.battery,
    window: ArrayLike = PAPER.window,
    *,
    arrivals: Discrete | Continuous | Markov | None = None,
    fading: Discrete | Continuous | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Γ* for every combination of the values given, at most ten million.

    Bernoulli arrivals on a steady channel are solved as by `solve_kkt`, and all else as by
    `solve_bellman`. Throughputs are in bits per slot.

    Each of the first four arguments is a number or a sequence, and by default the paper's value. A
    point that fails has the reason in its row. An interrupt ends the sweep with a warning and the
    rows that are done.

    Args:
        p: Chances of a Bernoulli arrival, from 1e-4 to 0.999999.
        gamma: Channel gains, as signal-to-noise ratio per unit of energy.
        battery: Capacities, in units of energy, with γB from 1e-6 to 1e9.
        window: Numbers of slots in sight, from 0 to 10,000, or `math.inf`.
        arrivals: A `Discrete`, `Continuous` or `Markov` law in place of `p`.
        fading: The law of the channel's gain, as for `System`.
        executor: A `concurrent.futures.Executor` that runs batches of points. By default they run
            here.
        progress: A function `progress(items, stage)` that wraps each long loop, as
            `rich.progress.track` does.

    Returns:
        A `Sweep`, or for a distribution, a chain or fading a `BoundedSweep`.

    Example:
        >>> from lookahead import sweep
        >>> sweep(window=[0, 1, 4]).throughput.round(4).tolist()
        [1.535, 1.7498, 1.8165]
    """
    is_law = isinstance(arrivals, Discrete | Continuous | Markov)
    if arrivals is not None and (p is not None or not is_law):
        raise InputError("give either p, or arrivals: a Discrete, Continuous or Markov law")
    p = PAPER_P if p is None else p
    chances = np.array([math.nan]) if arrivals else axis("p", p)
    points = combinations([chances, *map(axis, Sweep.AXES[1:], (gamma, battery, window))])
    replace(PAPER, fading=fading)  # refuses what is no law of gains
    if arrivals or fading:
        evaluate = partial(_by_bellman, arrivals, fading)
        done = evaluate_points(evaluate, points, 4, 1, executor, progress)
    else:
        is_many = len(points) >= COMPILED_FROM
        least_batch = 1000 if is_many else 1
        batch = min(max(len(points) // PROGRESS_STEPS, least_batch), 5000)
        by_recursion = _many_bernoulli if is_many else _bernoulli
        done = evaluate_points(by_recursion, points, 2, batch, executor, progress)
    columns, errors, complete = done
    kind = BoundedSweep if fading or isinstance(arrivals, Continuous | Markov) else Sweep
    return kind(
        **dict(zip(kind.COLUMNS[:-1], columns, strict=False)), error=errors, complete=complete
    )
