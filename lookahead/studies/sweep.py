"""The optimal throughput over a grid of p, γ, B, w and laws."""

import math
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from lookahead._support.progress import Progress
from lookahead._support.validate import Array
from lookahead.errors import InputError, LookaheadError
from lookahead.paper.kkt.gap import PLAIN_GAP, gap_to_offline
from lookahead.paper.kkt.solver import optimal_throughput, solve_kkt
from lookahead.paper.objective import short_cycles
from lookahead.studies.law_axes import Fading, LawAxes, law_axes
from lookahead.studies.points import Found, Rows, axis, combinations, evaluate_points
from lookahead.studies.sight_axes import SIGHT, sight_axes, with_sight
from lookahead.system import (
    PAPER,
    PAPER_P,
    Bernoulli,
    Rate,
    System,
    has_known_offline,
    is_the_papers_kind,
)
from lookahead.system.laws import Law
from lookahead.system.system import SNR_RANGE

PROGRESS_STEPS = 50
COMPILED_FROM = 2000  # the Bernoulli systems from which one compiled loop is worth loading
# A point is a row of numbers: the places of its two laws in their lists, then p, γ, B and w, and
# then those of `SIGHT` that are given.
ARRIVALS, FADING, P, GAMMA, BATTERY = range(5)
RESULTS = ("throughput", "offline", "gap", "lower", "upper")  # the numbers found for a point


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Rows):
    """One row for each point that was done. The last axis varies fastest, which is usually w.

    Attributes:
        p, gamma, battery, window: The system of each point. For a law other than Bernoulli's, `p`
            is NaN.
        throughput: Γ*, in bits per slot, or NaN where the point failed.
        offline: Its limit for w = ∞, or NaN for a law other than Bernoulli's or with fading.
        gap: `offline` less `throughput`, or NaN where there is no `offline`. With the paper's rate
            and no forecast it is right to six digits, however small.
        miss, false_alarm, gain_window: What each point's window shows. Each is a column only if it
            was given, and is otherwise None.
        error: Why each point failed, or "".
        complete: False if the sweep was interrupted.
        arrivals, fading: The names of each point's laws, such as "bernoulli" and "none".
    """

    AXES = ("p", "gamma", "battery", "window")
    LAWS = ("arrivals", "fading")
    TEXTS = ("error", *LAWS)
    COLUMNS: ClassVar[tuple[str, ...]] = (*AXES, "throughput", "offline", *TEXTS, "gap")

    p: Array
    gamma: Array
    battery: Array
    window: Array
    throughput: Array
    offline: Array
    error: tuple[str, ...]
    complete: bool
    arrivals: tuple[str, ...] = field(kw_only=True)
    fading: tuple[str, ...] = field(kw_only=True)
    gap: Array = field(kw_only=True)
    miss: Array | None = field(default=None, kw_only=True)
    false_alarm: Array | None = field(default=None, kw_only=True)
    gain_window: Array | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        given = tuple(name for name in SIGHT if getattr(self, name) is not None)
        object.__setattr__(self, "AXES", (*type(self).AXES, *given))
        object.__setattr__(self, "COLUMNS", (*type(self).COLUMNS, *given))


@dataclass(frozen=True, eq=False, repr=False)
class BoundedSweep(Sweep):
    """A sweep of a `Continuous` or `Markov` law or with fading, whose bounds can be wide.

    Attributes:
        lower, upper: The bounds on Γ*. `throughput` is midway between them. Where the KKT
            recursion solves a point, all three are equal.
    """

    COLUMNS = (*Sweep.AXES, "throughput", "offline", "lower", "upper", *Sweep.TEXTS, "gap")

    lower: Array
    upper: Array


def _bernoulli(points: Array) -> Iterator[Found]:
    """The first three `RESULTS`, and the error."""
    offline: dict[tuple[float, float], float] = {}
    for p, gamma, battery, window in points[:, P:].tolist():
        try:
            system = System(Bernoulli(p), battery, gamma, window)
            throughput = optimal_throughput(system)
            if (key := (p, gamma * battery)) not in offline:
                offline[key] = short_cycles(*key, math.inf)
            yield throughput, offline[key], gap_to_offline(system, throughput, offline[key]), ""
        except LookaheadError as error:
            yield math.nan, math.nan, math.nan, str(error)


def _many_bernoulli(points: Array) -> list[Found]:
    from lookahead.paper.kkt.batch import throughputs

    found = throughputs(np.ascontiguousarray(points[:, P:]))
    outcomes: list[Found] = list(zip(*found.T.tolist(), [""] * len(points), strict=True))
    for row in np.flatnonzero(np.isnan(found[:, 0])):  # those that the compiled loop leaves
        (outcomes[row],) = _bernoulli(points[row : row + 1])
    return outcomes


def _one_by_one(
    laws: LawAxes, sight: Sequence[str], rate: Rate | None, points: Array
) -> Iterator[Found]:
    """All the `RESULTS`, and the error. `sight` names the last numbers of a point."""
    for arrivals, fading, p, gamma, battery, window, *in_sight in points.tolist():
        try:
            law = laws.arrivals[int(arrivals)] or Bernoulli(p)
            system = System(law, battery, gamma, window, laws.fading[int(fading)])
            seen = dict(zip(sight, in_sight, strict=True))
            if any(laws.fading) and not system.fading:  # a steady channel, to compare with
                seen.pop("gain_window", None)
            system = with_sight(system, **seen)
            if is_the_papers_kind(system):
                yield *_by_recursion(system, rate), ""
            else:
                yield *_by_bellman(system, shows_bounds=laws.can_have_wide_bounds), ""
        except LookaheadError as error:
            yield *[math.nan] * len(RESULTS), str(error)


def _by_recursion(system: System, rate: Rate | None) -> tuple[float, ...]:
    throughput, offline = (
        optimal_throughput(each) if rate is None else solve_kkt(each, rate=rate).throughput
        for each in (system, replace(system, window=math.inf))
    )
    has_digits = system.window == math.inf or offline - throughput > PLAIN_GAP * offline
    gap = gap_to_offline(system, throughput, offline) if rate is None or has_digits else math.nan
    return throughput, offline, gap, throughput, throughput


def _by_bellman(system: System, shows_bounds: bool) -> tuple[float, ...]:
    """A row that shows no bounds meets the usual tolerance, or fails."""
    from lookahead.bellman.solver import solve_bellman, solve_within_reach, usual_tolerance

    solve = solve_within_reach if shows_bounds else solve_bellman
    found, offline = solve(system, usual_tolerance(system)), math.nan
    if has_known_offline(system):
        offline = optimal_throughput(replace(system, window=math.inf, forecast=None))
    throughput = float(np.fmin(found.throughput, offline))  # the middle of the bounds can be above
    return throughput, offline, offline - throughput, found.lower, found.upper


def sweep(
    p: ArrayLike | None = None,
    gamma: ArrayLike = PAPER.gamma,
    battery: ArrayLike = PAPER.battery,
    window: ArrayLike = PAPER.window,
    *,
    arrivals: Law | Sequence[Law] | Mapping[str, Law] | None = None,
    fading: Fading | Sequence[Fading] | Mapping[str, Fading] = None,
    rate: Rate | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    miss: ArrayLike | None = None,
    false_alarm: ArrayLike | None = None,
    gain_window: ArrayLike | None = None,
) -> Sweep:
    """Γ* for every combination of the values given, at most ten million.

    Bernoulli arrivals on a steady channel, seen without error, are solved as by `solve_kkt`, and
    all else as by `solve_bellman`. Throughputs are in bits per slot.

    Each of the first four arguments is a number or a sequence, and by default the paper's value. A
    point that fails has the reason in its row. An interrupt ends the sweep with a warning and the
    rows that are done.

    Args:
        p: Chances of a Bernoulli arrival, from 1e-4 to 0.999999.
        gamma: Channel gains, as signal-to-noise ratio per unit of energy.
        battery: Capacities, in units of energy, with γB from 1e-6 to 1e9.
        window: Numbers of slots in sight, from 0 to 10,000, or `math.inf`.
        arrivals: A law of arrivals in place of `p`, or a list of them. To choose their names in
            the rows and the legend, give a dictionary from name to law.
        fading: A law of the channel's gain as for `System`, or a list or a dictionary of them.
            None is no fading.
        rate: Another rate in place of ½·log₂(1 + γa), as for `solve_kkt`. It needs Bernoulli
            arrivals and no fading.
        executor: A `concurrent.futures.Executor` that runs batches of points. By default they run
            here.
        progress: A function `progress(items, stage)` that wraps each long loop, as
            `rich.progress.track` does.
        miss, false_alarm: The chances of each error of a `Forecast`: a number or a sequence.
        gain_window: Numbers of future gains in sight, with fading.

    Returns:
        A `Sweep`, or for a distribution, a chain or fading a `BoundedSweep`.

    Example:
        >>> from lookahead import sweep
        >>> sweep(window=[0, 1, 4]).throughput.round(4).tolist()
        [1.535, 1.7498, 1.8165]
        >>> from lookahead import Discrete
        >>> found = sweep(fading=[None, Discrete([0.2, 1.8], [0.5, 0.5])])
        >>> found.fading, found.throughput.round(4).tolist()
        (('none', '0.2:0.5,1.8:0.5'), [1.8165, 1.5581])
    """
    laws = law_axes(arrivals, fading)
    sight = {"miss": miss, "false_alarm": false_alarm, "gain_window": gain_window}
    return sweep_laws(laws, p, gamma, battery, window, rate, executor, progress, **sight)


def sweep_laws(
    laws: LawAxes,
    p: ArrayLike | None = None,
    gamma: ArrayLike = PAPER.gamma,
    battery: ArrayLike = PAPER.battery,
    window: ArrayLike = PAPER.window,
    rate: Rate | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **in_sight: ArrayLike | None,
) -> Sweep:
    """`sweep`, for laws that have been checked and named."""
    sight = sight_axes(**in_sight)
    others = [*map(axis, Sweep.AXES[1:], (gamma, battery, window)), *sight.values()]
    points = _points(laws, p, others)
    if rate is not None:
        _check_rate(rate, laws.are_the_papers and not sight, points)
    if laws.are_the_papers and not sight and rate is None:
        is_many = len(points) >= COMPILED_FROM
        least_batch = 1000 if is_many else 1
        batch = min(max(len(points) // PROGRESS_STEPS, least_batch), 5000)
        by_recursion = _many_bernoulli if is_many else _bernoulli
        done = evaluate_points(by_recursion, points, 3, batch, executor, progress)
    else:
        each = partial(_one_by_one, laws, list(sight), rate)
        done = evaluate_points(each, points, len(RESULTS), 1, executor, progress)
    columns, errors, complete = done
    kind = BoundedSweep if laws.can_have_wide_bounds else Sweep
    numbers = [*Sweep.AXES, *sight, *(name for name in RESULTS if name in kind.COLUMNS)]
    return kind(
        **dict(zip(numbers, columns[P:], strict=False)),
        error=errors,
        complete=complete,
        arrivals=_names_at(laws.arrival_names, columns[ARRIVALS]),
        fading=_names_at(laws.fading_names, columns[FADING]),
    )


def _check_rate(rate: Rate, is_the_papers: bool, points: Array) -> None:
    """Refuse a rate that would fail at every point."""
    from lookahead.paper.rates import checked_rate

    if not callable(rate):
        raise InputError("rate must be a function of the SNR, such as cvxpy.sqrt")
    if not is_the_papers:
        raise InputError(
            "rate is for Bernoulli arrivals with no fading and no forecast, as the Bellman solver "
            "knows only ½·log₂(1 + γa): drop rate, or the others"
        )
    least_snr = np.min(points[:, GAMMA] * points[:, BATTERY])
    checked_rate(rate, float(np.clip(least_snr, *SNR_RANGE)))


def _points(laws: LawAxes, p: ArrayLike | None, other_axes: list[Array]) -> Array:
    places = [np.arange(len(listed), dtype=float) for listed in (laws.arrivals, laws.fading)]
    if laws.arrivals == [None]:
        return combinations([*places, axis("p", PAPER_P if p is None else p), *other_axes])
    if p is not None:
        raise InputError(
            "give either p or arrivals; to compare them, list Bernoulli(p) in arrivals"
        )
    points = combinations([*places, np.array([math.nan]), *other_axes])
    chances = np.array([law.p if isinstance(law, Bernoulli) else math.nan for law in laws.arrivals])
    points[:, P] = chances[points[:, ARRIVALS].astype(int)]
    return points


def _names_at(names: list[str], places: Array) -> tuple[str, ...]:
    if len(names) == 1:  # quicker, for millions of rows
        return (names[0],) * places.size
    return tuple(names[int(place)] for place in places)
