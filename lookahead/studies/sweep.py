"""The optimal throughput over a grid of p, γ, B, w and distributions."""

import math
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from lookahead._support.progress import Progress
from lookahead._support.validate import Array, frozen
from lookahead.errors import InputError, LookaheadError
from lookahead.paper.kkt.gap import PLAIN_GAP, gap_to_offline
from lookahead.paper.kkt.solver import optimal_throughput, solve_kkt
from lookahead.paper.objective import short_cycles
from lookahead.studies.distribution_axes import DistributionAxes, Fading, distribution_axes
from lookahead.studies.points import Found, SweepRows, axis, combinations, evaluate_points
from lookahead.studies.window_axes import WINDOW_AXES, window_axes, with_window_options
from lookahead.system import (
    PAPER,
    PAPER_P,
    Bernoulli,
    Rate,
    System,
    has_errors,
    is_the_papers_kind,
    stored_distribution,
)
from lookahead.system.arrivals import Arrivals
from lookahead.system.system import SNR_RANGE

PROGRESS_STEPS = 50
COMPILED_FROM = 2000  # the Bernoulli systems from which one compiled loop is worth loading
# A point is a row of numbers: the places of its two distributions in their lists, then p, γ, B and
# w, and then those of `OPTIONAL_AXES` that are given.
ARRIVALS_COLUMN, FADING_COLUMN, P_COLUMN, GAMMA_COLUMN, BATTERY_COLUMN, WINDOW_COLUMN = range(6)
OPTIONAL_AXES = (*WINDOW_AXES, "n", "snr_db")
# The numbers that are found for a point.
RESULTS = ("throughput", "offline", "gap", "offline_error", "lower", "upper")


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(SweepRows):
    """One row for each point that was done. The last axis varies fastest, which is usually w.

    Attributes:
        p, gamma, battery, window: The system of each point. For a distribution other than
            Bernoulli's, `p` is NaN.
        throughput: Γ*, or with `n` the maximum of 𝒯_N, in bits per slot. It is NaN where the
            point failed. For an infinite window it is `offline`.
        offline: The throughput of a transmitter that knows every future arrival, and every future
            gain. It is exact for Bernoulli arrivals with no fading, and is otherwise simulated.
        offline_error: The half-width of the 95% interval of `offline`, or 0 where that is exact.
        gap: `offline` less `throughput`. In the paper's model it is right to six digits, however
            small. Where `offline` is simulated it has the same error, and can be negative.
        n, snr_db: The N and the SNR in dB of each point, or None if they were not given.
        miss, false_alarm, gain_window: What each point's window shows. Each is a column only if it
            was given, and is otherwise None.
        error: Why each point failed, or "".
        complete: False if the sweep was interrupted.
        arrivals, fading: The names of each point's distributions, such as "bernoulli" and "none".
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
    offline_error: Array = field(kw_only=True)
    n: Array | None = field(default=None, kw_only=True)
    snr_db: Array | None = field(default=None, kw_only=True)
    miss: Array | None = field(default=None, kw_only=True)
    false_alarm: Array | None = field(default=None, kw_only=True)
    gain_window: Array | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        given = tuple(name for name in OPTIONAL_AXES if getattr(self, name) is not None)
        object.__setattr__(self, "AXES", (*type(self).AXES, *given))
        object.__setattr__(self, "COLUMNS", (*type(self).COLUMNS, *given, "offline_error"))


@dataclass(frozen=True, eq=False, repr=False)
class BoundedSweep(Sweep):
    """A sweep of a `Continuous` or `Markov` distribution or with fading, whose bounds can be wide.

    Attributes:
        lower, upper: The bounds on Γ*. `throughput` is midway between them. Where the KKT
            recursion solves a point, all three are equal. They are NaN where it is simulated.
    """

    COLUMNS = (*Sweep.AXES, "throughput", "offline", "lower", "upper", *Sweep.TEXTS, "gap")

    lower: Array
    upper: Array


def _bernoulli(points: Array) -> Iterator[Found]:
    """Yield the first three `RESULTS` of each point, and its error message."""
    offline: dict[tuple[float, float], float] = {}
    for p, gamma, battery, window in points[:, P_COLUMN : WINDOW_COLUMN + 1].tolist():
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

    found = throughputs(np.ascontiguousarray(points[:, P_COLUMN : WINDOW_COLUMN + 1]))
    outcomes: list[Found] = list(zip(*found.T.tolist(), [""] * len(points), strict=True))
    for row in np.flatnonzero(np.isnan(found[:, 0])):  # those that the compiled loop leaves
        (outcomes[row],) = _bernoulli(points[row : row + 1])
    return outcomes


def _one_by_one(
    distributions: DistributionAxes,
    optional: Sequence[str],
    rate: Rate | None,
    offlines: dict,
    points: Array,
) -> Iterator[Found]:
    """Yield all the `RESULTS` of each point, and its error message.

    `optional` names the last numbers of a point. `offlines` keeps each offline optimum that has
    been found, since it is the same for every window.
    """
    from lookahead.studies.offline import offline_optimum

    for arrivals, fading, p, gamma, battery, window, *others in points.tolist():
        try:
            distribution = distributions.arrivals[int(arrivals)] or Bernoulli(p)
            system = System(distribution, battery, gamma, window, distributions.fading[int(fading)])
            given = dict(zip(optional, others, strict=True))
            if any(distributions.fading) and not system.fading:  # a steady channel, to compare with
                given.pop("gain_window", None)
            system = with_window_options(
                system, **{name: given[name] for name in WINDOW_AXES if name in given}
            )
            if is_the_papers_kind(system):
                yield *_by_recursion(system, rate, given.get("n")), ""
                continue
            if (key := (arrivals, fading, str(p), gamma, battery)) not in offlines:
                offlines[key] = offline_optimum(system)
            yield *_by_bellman(system, distributions.can_have_wide_bounds, *offlines[key]), ""
        except LookaheadError as error:
            yield *[math.nan] * len(RESULTS), str(error)


def _by_recursion(system: System, rate: Rate | None, n: Any) -> tuple[float, ...]:
    throughput, offline = (
        optimal_throughput(each) if rate is n is None else solve_kkt(each, n, rate=rate).throughput
        for each in (system, replace(system, window=math.inf))
    )
    gap = math.nan
    if rate is None or system.window == math.inf or offline - throughput > PLAIN_GAP * offline:
        gap = gap_to_offline(system, throughput, offline, n)
    return throughput, offline, gap, 0.0, throughput, throughput


def _by_bellman(
    system: System, shows_bounds: bool, offline: float, error: float
) -> tuple[float, ...]:
    """Return the `RESULTS`. A row that shows no bounds must meet the usual tolerance, or fail."""
    from lookahead.bellman.solver import solve_bellman, solve_within_reach, usual_tolerance

    if system.window == math.inf and not has_errors(system.forecast):
        bound = math.nan if error else offline
        return offline, offline, 0.0, error, bound, bound
    found = (solve_within_reach if shows_bounds else solve_bellman)(system, usual_tolerance(system))
    # The middle of the bounds can be above an exact offline optimum.
    throughput = found.throughput if error else min(found.throughput, offline)
    return throughput, offline, offline - throughput, error, found.lower, found.upper


def sweep(
    p: ArrayLike | None = None,
    gamma: ArrayLike | None = None,
    battery: ArrayLike = PAPER.battery,
    window: ArrayLike = PAPER.window,
    *,
    arrivals: Arrivals | Sequence[Arrivals] | Mapping[str, Arrivals] | None = None,
    fading: Fading | Sequence[Fading] | Mapping[str, Fading] = None,
    rate: Rate | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    miss: ArrayLike | None = None,
    false_alarm: ArrayLike | None = None,
    gain_window: ArrayLike | None = None,
    n: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
) -> Sweep:
    """Find the optimal throughput Γ* for every combination of the values given,
    at most ten million.

    Bernoulli arrivals on a steady channel, seen without error, are solved as by `solve_kkt`, and
    all else as by `solve_bellman`. Throughputs are in bits per slot.

    Each of the first four arguments is a number or a sequence, and by default the paper's value. A
    point that fails has the reason in its row. An interrupt ends the sweep with a warning and the
    rows that are done.

    Args:
        p: Probabilities of a Bernoulli arrival, from 1e-4 to 0.999999.
        gamma: Channel gains, as signal-to-noise ratio per unit of energy.
        battery: Capacities, in units of energy, with γB from 1e-6 to 1e9.
        window: Numbers of slots in the window, from 0 to 10,000, or `math.inf`.
        arrivals: A distribution of arrivals in place of `p`, or a list of them. To choose their
            names in the rows and the legend, give a dictionary from name to distribution.
        fading: A distribution of the channel's gain as for `System`, or a list or a dictionary of
            them. None is no fading.
        rate: Another rate in place of ½·log₂(1 + γa), as for `solve_kkt`. It needs Bernoulli
            arrivals and no fading.
        executor: A `concurrent.futures.Executor` that runs batches of points. By default they run
            here.
        progress: A function `progress(items, stage)` that wraps each long loop, as
            `rich.progress.track` does.
        miss, false_alarm: The probabilities of each error of a `Forecast`: a number or a sequence.
        gain_window: Numbers of future gains that are observed, with fading.
        n: Numbers N of allocations, for the paper's model. The throughput is then the maximum of
            𝒯_N.
        snr_db: Signal-to-noise ratios in dB, in place of `gamma`. Each sets γ so that γ times the
            mean arrival, capped at B, is that ratio.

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
    distributions = distribution_axes(arrivals, fading)
    window_options = {"miss": miss, "false_alarm": false_alarm, "gain_window": gain_window}
    return sweep_distributions(
        distributions,
        p,
        gamma,
        battery,
        window,
        rate,
        executor,
        progress,
        n,
        snr_db,
        **window_options,
    )


def sweep_distributions(
    distributions: DistributionAxes,
    p: ArrayLike | None = None,
    gamma: ArrayLike | None = None,
    battery: ArrayLike = PAPER.battery,
    window: ArrayLike = PAPER.window,
    rate: Rate | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    n: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
    **window_options: ArrayLike | None,
) -> Sweep:
    """Run `sweep`, for distributions that have been checked and named."""
    optional = window_axes(**window_options)
    is_the_papers = distributions.are_the_papers and not optional
    if n is not None and not is_the_papers:
        raise InputError(
            "n is the length of a sequence in the paper's model, which has Bernoulli arrivals, no "
            "fading and no forecast: drop n, or the others"
        )
    if n is not None:
        optional["n"] = axis("n", n)
    points = _points(
        distributions,
        p,
        [
            _gain_axis(gamma, snr_db),
            axis("battery", battery),
            axis("window", window),
            *optional.values(),
        ],
    )
    names = list(optional)
    if snr_db is not None:
        points, names = _with_gains_from_snrs(distributions, points), [*names, "snr_db"]
    if rate is not None:
        _check_rate(rate, is_the_papers, points)
    if is_the_papers and n is None and rate is None:
        is_many = len(points) >= COMPILED_FROM
        batch = min(max(len(points) // PROGRESS_STEPS, 1000 if is_many else 1), 5000)
        by_recursion = _many_bernoulli if is_many else _bernoulli
        columns, errors, complete = evaluate_points(
            by_recursion, points, 3, batch, executor, progress
        )
        columns.append(frozen(0 * columns[-2]))  # offline is exact, wherever it was found
    else:
        each = partial(_one_by_one, distributions, names, rate, {})
        columns, errors, complete = evaluate_points(
            each, points, len(RESULTS), 1, executor, progress
        )
    kind = BoundedSweep if distributions.can_have_wide_bounds else Sweep
    results = RESULTS if distributions.can_have_wide_bounds else RESULTS[:-2]
    return kind(
        **dict(zip([*Sweep.AXES, *names, *results], columns[P_COLUMN:], strict=False)),
        error=errors,
        complete=complete,
        arrivals=_names_at(distributions.arrival_names, columns[ARRIVALS_COLUMN]),
        fading=_names_at(distributions.fading_names, columns[FADING_COLUMN]),
    )


def _gain_axis(gamma: ArrayLike | None, snr_db: ArrayLike | None) -> Array:
    if snr_db is None:
        return axis("gamma", PAPER.gamma if gamma is None else gamma)
    if gamma is not None:
        raise InputError("snr_db (--snr-db) sets gamma (--gamma): give only one of them")
    return axis("snr_db", snr_db)


def _with_gains_from_snrs(distributions: DistributionAxes, points: Array) -> Array:
    """Move the SNRs in dB from the column of γ to a last one, and put in the γ that gives each."""
    decibels, means = (
        points[:, GAMMA_COLUMN].copy(),
        points[:, P_COLUMN] * points[:, BATTERY_COLUMN],
    )
    for place, battery in np.unique(
        points[np.isnan(means)][:, [ARRIVALS_COLUMN, BATTERY_COLUMN]], axis=0
    ):
        with suppress(LookaheadError):  # the point then fails for the same reason
            distribution: Any = distributions.arrivals[int(place)]
            values, probabilities = stored_distribution(System(distribution, battery, 1, 0))
            is_its = (points[:, ARRIVALS_COLUMN] == place) & (points[:, BATTERY_COLUMN] == battery)
            means[is_its] = values @ probabilities
    with np.errstate(all="ignore"):
        points[:, GAMMA_COLUMN] = 10 ** (decibels / 10) / means
    return np.column_stack([points, decibels])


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
    least_snr = np.min(points[:, GAMMA_COLUMN] * points[:, BATTERY_COLUMN])
    checked_rate(rate, float(np.clip(least_snr, *SNR_RANGE)))


def _points(distributions: DistributionAxes, p: ArrayLike | None, other_axes: list[Array]) -> Array:
    places = [
        np.arange(len(listed), dtype=float)
        for listed in (distributions.arrivals, distributions.fading)
    ]
    if distributions.arrivals == [None]:
        return combinations([*places, axis("p", PAPER_P if p is None else p), *other_axes])
    if p is not None:
        raise InputError(
            "give either p or arrivals; to compare them, list Bernoulli(p) in arrivals"
        )
    points = combinations([*places, np.array([math.nan]), *other_axes])
    probabilities = np.array(
        [
            distribution.p if isinstance(distribution, Bernoulli) else math.nan
            for distribution in distributions.arrivals
        ]
    )
    points[:, P_COLUMN] = probabilities[points[:, ARRIVALS_COLUMN].astype(int)]
    return points


def _names_at(names: list[str], places: Array) -> tuple[str, ...]:
    if len(names) == 1:  # quicker, for millions of rows
        return (names[0],) * places.size
    return tuple(names[int(place)] for place in places)
