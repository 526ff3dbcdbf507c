"""The optimal throughput over a grid of p, γ, B and w."""

import itertools
import math
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, as_completed
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lookahead import validate
from lookahead.bernoulli.kkt import optimal_throughput
from lookahead.bernoulli.objective import short_cycles
from lookahead.errors import InputError, LookaheadError, LookaheadWarning
from lookahead.files import write_csv
from lookahead.system import PAPER, PAPER_P, Bernoulli, Discrete, System
from lookahead.validate import Array, frozen

AXES = ("p", "gamma", "battery", "window")
COLUMNS = (*AXES, "throughput", "offline", "error")
MAX_POINTS = 10_000_000

# Γ*, the offline optimum, and the error's message or "".
Outcome = tuple[float, float, str]


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """One row for each point that was done, with the window varying fastest.

    throughput, offline: Γ* and its limit for w = ∞, in bits per slot. Both are NaN where a point
        failed. For a `Discrete` law `p` and `offline` are NaN.
    error: why each point failed, or "".
    complete: False if the sweep was interrupted.
    """

    p: Array
    gamma: Array
    battery: Array
    window: Array
    throughput: Array
    offline: Array
    error: tuple[str, ...]
    complete: bool

    def rows(self) -> Iterator[dict[str, Any]]:
        """Each row by column name, with None for NaN; `pandas.DataFrame` takes this."""
        numbers = [map(float, getattr(self, name)) for name in COLUMNS[:-1]]
        for *values, error in zip(*numbers, self.error, strict=True):
            cells: list[Any] = [None if math.isnan(value) else value for value in values]
            if values[3].is_integer():
                cells[3] = int(values[3])
            yield dict(zip(COLUMNS, [*cells, error], strict=True))

    def save(self, path: str | Path) -> None:
        """Write the rows as CSV."""
        write_csv(path, COLUMNS, (row.values() for row in self.rows()))

    def __repr__(self) -> str:
        failed = sum(map(bool, self.error))
        return f"Sweep(rows={len(self.error)}, failed={failed}, complete={self.complete})"


def _axis(name: str, values: Any) -> Array:
    listed = values if np.iterable(values) and not isinstance(values, str) else [values]
    axis = [validate.number(name, value) for value in itertools.islice(listed, MAX_POINTS + 1)]
    if not axis:
        raise InputError(f"{name} is empty: give at least one value")
    return np.array(axis)


def _evaluate(law: Discrete | None, points: Array) -> Iterator[Outcome]:
    offline: dict[tuple[float, float], float] = {}
    for p, gamma, battery, window in points.tolist():
        try:
            system = System(law or Bernoulli(p), battery, gamma, window)
            if law:
                from lookahead.control.bellman import solve_bellman

                yield solve_bellman(system).throughput, math.nan, ""
                continue
            throughput, key = optimal_throughput(system), (p, gamma * battery)
            if key not in offline:
                offline[key] = short_cycles(*key, math.inf)
            yield throughput, offline[key], ""
        except LookaheadError as error:
            yield math.nan, math.nan, str(error)


def _evaluate_all(law: Discrete | None, points: Array) -> list[Outcome]:
    return list(_evaluate(law, points))


def sweep(
    p: ArrayLike | None = None,
    gamma: ArrayLike = PAPER.gamma,
    battery: ArrayLike = PAPER.battery,
    window: ArrayLike = PAPER.window,
    *,
    arrivals: Discrete | None = None,
    executor: Executor | None = None,
    progress: Callable[[range, str], Iterable[int]] | None = None,
) -> Sweep:
    """Γ* for every combination of the values given, at most ten million. Defaults: the paper's.

    `arrivals` is a `Discrete` law in place of `p`. `executor` runs batches of points. `progress`
    may wrap the loop over batches, as `rich.progress.track` does. A point that fails has the
    reason in its row. An interrupt ends the sweep with a warning and the rows that are done.
    """
    if arrivals is not None and (p is not None or not isinstance(arrivals, Discrete)):
        raise InputError("give either p, or arrivals=Discrete(values, probabilities)")
    if executor is not None and not isinstance(executor, Executor):
        raise InputError("executor must be an Executor; for Dask, pass client.get_executor()")
    axes = [
        np.array([math.nan]) if arrivals else _axis("p", PAPER_P if p is None else p),
        *map(_axis, AXES[1:], (gamma, battery, window)),
    ]
    count = math.prod(axis.size for axis in axes)
    if count > MAX_POINTS:
        raise InputError(f"the grid has over {MAX_POINTS:,} points: use fewer values, or split it")
    points = np.stack(np.meshgrid(*axes, indexing="ij", copy=False), axis=-1).reshape(count, 4)
    size = 1 if arrivals else min(max(count // 50, 1), 5000)
    starts = range(0, count, size)
    ticks = (progress or (lambda items, _: items))(starts, "Sweep")

    batches: dict[int, list[Outcome]] = {}
    try:
        if executor is None:
            for start in ticks:
                # `extend` keeps what came before an interrupt.
                batches.setdefault(start, []).extend(_evaluate(arrivals, points[start:][:size]))
        else:
            _distribute(executor, arrivals, {s: points[s:][:size] for s in starts}, ticks, batches)
    except KeyboardInterrupt:
        message = f"interrupted: {sum(map(len, batches.values())):,} of {count:,} points are done"
        warnings.warn(message, LookaheadWarning, stacklevel=2)
    return _collect(points, batches)


def _distribute(
    executor: Executor,
    law: Discrete | None,
    work: dict[int, Array],
    ticks: Iterable[int],
    batches: dict[int, list[Outcome]],
) -> None:
    futures = {}
    try:
        for start, points in work.items():
            futures[executor.submit(_evaluate_all, law, points)] = start
        finished = as_completed(futures)
        for _ in ticks:
            next(finished)
    finally:
        for future, start in futures.items():
            if not future.done() or future.cancelled():
                future.cancel()
            elif (error := future.exception()) is None:
                batches[start] = future.result()
            elif isinstance(error, Exception):
                failure = f"the worker failed: {error!r}"
                batches[start] = [(math.nan, math.nan, failure)] * len(work[start])


def _collect(points: Array, batches: dict[int, list[Outcome]]) -> Sweep:
    done, outcomes = np.zeros(len(points), bool), []
    for start in sorted(batches):
        done[start : start + len(batches[start])] = True
        outcomes += batches[start]
    p, gamma, battery, window = (frozen(column[done]) for column in points.T)
    throughput, offline = (frozen(np.array([row[k] for row in outcomes])) for k in range(2))
    errors = tuple(row[2] for row in outcomes)
    return Sweep(p, gamma, battery, window, throughput, offline, errors, bool(done.all()))
