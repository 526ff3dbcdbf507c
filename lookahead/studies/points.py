"""Evaluate the points of a grid in batches, here or on an executor, and survive an interrupt."""

import itertools
import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, as_completed
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from lookahead._support import latex, validate
from lookahead._support.files import write_csv
from lookahead._support.notebook import html_table
from lookahead._support.progress import Progress
from lookahead._support.validate import Array, frozen
from lookahead.errors import InputError, LookaheadWarning
from lookahead.studies.digits import number_cells
from lookahead.studies.distribution_axes import BERNOULLI, NO_FADING

MAX_POINTS = 10_000_000
LATEX = ".tex"
COUNTS = ("window", "gain_window", "n", "outages", "controller_outages")  # columns of whole numbers

# The numbers found for a point, and then the error's message or "".
Found = tuple[Any, ...]
Evaluate = Callable[[Array], Iterable[Found]]


def axis(name: str, values: Any) -> Array:
    listed = values if np.iterable(values) and not isinstance(values, str) else [values]
    found = [validate.number(name, value) for value in itertools.islice(listed, MAX_POINTS + 1)]
    if not found:
        raise InputError(f"{name} is empty: give at least one value")
    return np.array(found)


def combinations(axes: Sequence[Array]) -> Array:
    """Return a row for each point, with the last axis varying fastest."""
    count = math.prod(values.size for values in axes)
    if count > MAX_POINTS:
        raise InputError(f"the grid has over {MAX_POINTS:,} points: use fewer values, or split it")
    return np.stack(np.meshgrid(*axes, indexing="ij", copy=False), axis=-1).reshape(
        count, len(axes)
    )


def evaluate_points(
    evaluate: Evaluate,
    points: Array,
    numbers: int,
    batch: int,
    executor: Executor | None,
    progress: Progress | None,
) -> tuple[list[Array], tuple[str, ...], bool]:
    """Evaluate the points.

    Return the columns of those done, their errors, and whether all were done.
    """
    if executor is not None and not isinstance(executor, Executor):
        raise InputError("executor must be an Executor; for Dask, pass client.get_executor()")
    starts = range(0, len(points), batch)
    ticks = progress(starts, "Sweep") if progress else starts
    batches: dict[int, list[Found]] = {}
    try:
        if executor is None:
            for start in ticks:
                # `extend` keeps what came before an interrupt.
                batches.setdefault(start, []).extend(evaluate(points[start:][:batch]))
        else:
            work = {start: points[start:][:batch] for start in starts}
            _distribute(executor, evaluate, work, numbers, ticks, batches)
    except KeyboardInterrupt:
        count = sum(map(len, batches.values()))
        message = f"interrupted: {count:,} of {len(points):,} points are done"
        warnings.warn(message, LookaheadWarning, stacklevel=3)

    done, outcomes = np.zeros(len(points), bool), []
    for start in sorted(batches):
        done[start : start + len(batches[start])] = True
        outcomes += batches[start]
    *found, errors = zip(*outcomes, strict=True) if outcomes else [()] * (numbers + 1)
    columns = [*(column[done] for column in points.T), *(np.array(c, float) for c in found)]
    return [frozen(column) for column in columns], tuple(errors), bool(done.all())


def _evaluate_all(evaluate: Evaluate, points: Array) -> list[Found]:
    return list(evaluate(points))


def _why_a_worker_failed(error: Exception) -> str:
    reason = f"the worker failed: {error!r}"
    if "pickle" in reason.lower():  # it is not always a PicklingError
        return f"{reason}; to send a function to a worker, define it with def at a module's top"
    return reason


def _distribute(
    executor: Executor,
    evaluate: Evaluate,
    work: dict[int, Array],
    numbers: int,
    ticks: Iterable[int],
    batches: dict[int, list[Found]],
) -> None:
    futures = {}
    try:
        for start, points in work.items():
            futures[executor.submit(_evaluate_all, evaluate, points)] = start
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
                failure = (*[math.nan] * numbers, _why_a_worker_failed(error))
                batches[start] = [failure] * len(work[start])


def _cell(number: float) -> float | None:
    return None if math.isnan(number) else float(number)


class SweepRows:
    """The methods that every sweep has.
    A subclass is a dataclass with a field for each of `COLUMNS`.

    The `TEXTS` among those hold words, and the others numbers. The `AXES` are the numbers that were
    varied, and the `LAWS` are the columns that name distributions.
    """

    AXES: tuple[str, ...]
    LAWS: ClassVar[tuple[str, ...]] = ()
    TEXTS: ClassVar[tuple[str, ...]] = ("error",)
    COLUMNS: ClassVar[tuple[str, ...]]
    throughput: Array
    error: tuple[str, ...]
    complete: bool

    def rows(self) -> Iterator[dict[str, Any]]:
        """Yield each row as a dictionary, with None for NaN.

        `pandas.DataFrame` takes the result.
        """
        columns = [
            getattr(self, name) if name in self.TEXTS else map(_cell, getattr(self, name))
            for name in self.COLUMNS
        ]
        counts = [name for name in COUNTS if name in self.COLUMNS]
        for values in zip(*columns, strict=True):
            row = dict(zip(self.COLUMNS, values, strict=True))
            for name in counts:
                if row[name] is not None and row[name].is_integer():
                    row[name] = int(row[name])
            yield row

    def varied_laws(self) -> list[str]:
        """Return the columns of distributions that differ between rows."""
        return [name for name in self.LAWS if len(set(getattr(self, name))) > 1]

    def fixed_laws(self) -> list[str]:
        """Return the distributions that all rows have, such as "fading rayleigh",
        except the paper's own.
        """
        fixed = {n: getattr(self, n)[0] for n in self.LAWS if n not in self.varied_laws()}
        return [
            f"{kind} {distribution}"
            for kind, distribution in fixed.items()
            if distribution not in (BERNOULLI, NO_FADING)
        ]

    def save(self, path: str | Path) -> None:
        """Write the rows as CSV, or as a LaTeX table if the name ends in .tex."""
        if Path(path).suffix.lower() == LATEX:
            self._save_for_latex(path)
        else:
            write_csv(path, self.COLUMNS, (row.values() for row in self.rows()))

    def _save_for_latex(self, path: str | Path) -> None:
        """Write a LaTeX table with rounded numbers, leaving out the columns that say nothing."""
        says_nothing = {"", BERNOULLI, NO_FADING}
        texts = [name for name in self.TEXTS if not set(getattr(self, name)) <= says_nothing]
        distributions, errors = (
            [n for n in texts if n in self.LAWS],
            [n for n in texts if n == "error"],
        )
        results = [name for name in self.COLUMNS if name not in (*self.AXES, *self.TEXTS)]
        numbers = [n for n in (*self.AXES, *results) if not np.isnan(getattr(self, n)).all()]
        numbers = [n for n in numbers if n != "offline_error" or np.nanmax(getattr(self, n)) > 0]

        def cells(row: dict[str, Any]) -> Iterator[str]:
            yield from (latex.text(row[name]) for name in distributions)
            yield from map(latex.number, number_cells(row, numbers))
            yield from (latex.text(row[name]) for name in errors)

        header = [
            latex.text(name.replace("_", " ")) for name in (*distributions, *numbers, *errors)
        ]
        alignment = "l" * len(distributions) + "r" * len(numbers) + "l" * len(errors)
        latex.write_table(path, alignment, header, (list(cells(row)) for row in self.rows()))

    def __repr__(self) -> str:
        counts = f"rows={len(self.error)}, failed={sum(map(bool, self.error))}"
        return f"{type(self).__name__}({counts}, complete={self.complete})"

    def _repr_html_(self) -> str:
        return html_table(repr(self), {name: getattr(self, name) for name in self.COLUMNS})
