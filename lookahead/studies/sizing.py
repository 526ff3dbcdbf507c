"""Size a `System`: the smallest window that comes near offline,
or the smallest battery for a target.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

from lookahead._support import validate
from lookahead._support.validate import Array
from lookahead.bellman import gains as channel
from lookahead.bellman.problem import MAX_BERNOULLI_WINDOW
from lookahead.bellman.solver import BellmanSolution, solve_within_reach, usual_tolerance
from lookahead.errors import InputError
from lookahead.paper.kkt.solver import optimal_throughput
from lookahead.paper.objective import MAX_WINDOW
from lookahead.simulation.offline.schedule import run_offline
from lookahead.simulation.policy import Policy
from lookahead.simulation.sampling import (
    batch_means,
    sample_arrivals,
    sample_forecast,
    sample_gains,
    standard_error,
)
from lookahead.simulation.simulator import simulate
from lookahead.studies import comparison
from lookahead.studies.offline import sample_size
from lookahead.studies.searches import Sizing, noted, percent, search_batteries, search_windows
from lookahead.system import (
    BITS,
    SNR_RANGE,
    Bernoulli,
    System,
    has_errors,
    has_known_offline,
    is_the_papers_kind,
    mean_arrival,
    rate,
    stored_distribution,
)

KNOWS_GAINS = "Offline also knows every future gain, which no window shows."
KNOWS_ARRIVALS = "Offline knows the true arrivals, which a forecast does not show at any length."
# Where offline knows more than any window shows, the search ends once this many times what the last
# slot added would not be enough.
HOPELESS = 50
ENDLESS = 1e-9  # a window is as good as endless if it is empty with less than this probability


class _Sample:
    """One long run of arrivals and gains, on which policies are set against the offline optimum."""

    def __init__(self, system: System) -> None:
        self.slots = sample_size(system)
        self._gamma, self._gains = system.gamma, sample_gains(system, self.slots)
        self._harvest = sample_arrivals(system, self.slots)
        self._forecast = None
        if has_errors(system.forecast):
            self._forecast = sample_forecast(system, self._harvest)
        best = run_offline(self._harvest, system.battery, system.gamma, gains=self._gains)
        self._offline = batch_means(best.spent, self._gamma, self._gains)

    def loss(self, policy: Policy) -> Array:
        """Return the bits per slot by which the policy falls short of offline, in each batch."""
        spent = simulate(policy, self._harvest, forecast=self._forecast, gains=self._gains).spent
        return self._offline - batch_means(spent, self._gamma, self._gains)


def window_for_system(system: System, within: float) -> Sizing:
    if is_the_papers_kind(system):
        return search_windows(
            lambda w: optimal_throughput(replace(system, window=w)), within, MAX_WINDOW
        )
    errs = has_errors(system.forecast)
    if isinstance(system.arrivals, Bernoulli) and not (errs or system.gain_window):
        return _windows_with_fading(system, system.arrivals.p, within)
    notes = [KNOWS_GAINS] * bool(system.fading) + [KNOWS_ARRIVALS] * errs
    return noted(_try_each_window(system, within, may_level_off=bool(notes)), *notes)


def _windows_with_fading(system: System, p: float, within: float) -> Sizing:
    """Search for the window with fading.

    Each window is solved, and only the offline optimum is simulated.
    """
    longest = min(math.ceil(math.log(ENDLESS) / math.log1p(-p)), MAX_BERNOULLI_WINDOW)
    tolerance = min(max(within / 100, 1e-6), usual_tolerance(system))
    solved = cache(lambda w: solve_within_reach(replace(system, window=w), tolerance))
    loss = _Sample(system).loss(solved(longest).policy)
    # The top of its 95% interval, so that a window that passes surely does.
    caution = comparison.T_95 * standard_error(loss)
    offline = solved(longest).throughput + float(loss.mean()) + caution

    def search(best: float, name: str) -> Sizing:
        def throughput(w: float) -> float:
            return best if w == math.inf else solved(min(w, longest)).throughput

        return search_windows(throughput, within, MAX_BERNOULLI_WINDOW, name)

    found = noted(
        search(offline, "offline"),
        KNOWS_GAINS,
        f"The offline optimum is simulated, and is raised by {percent(caution / offline)} to allow "
        f"for its sampling error.",
    )
    if found.value is not None:
        return found
    return noted(found, search(solved(longest).throughput, "what the longest window earns").message)


class _Gap(NamedTuple):
    """A window's gap to offline, as a fraction of offline.

    Attributes:
        half: The half-width of the gap's confidence interval.
        width: The width of the solver's bounds, by which the optimal policy can beat the one that
            was measured.
    """

    gap: float
    half: float
    width: float
    text: str


def _exact_gap(offline: float, solution: BellmanSolution) -> _Gap:
    gap, width = 1 - solution.lower / offline, (solution.upper - solution.lower) / offline
    return _Gap(gap, 0.0, width, f"{percent(gap)} below")


def _simulated_gap(sample: _Sample, ending: float, solution: BellmanSolution) -> _Gap:
    loss = sample.loss(solution.policy)
    offline = solution.throughput + float(loss.mean())
    gap = float(loss.mean()) / offline
    half = (comparison.T_95 * standard_error(loss) + ending) / offline
    text = f"{percent(gap)} ± {percent(half)} below, by simulation at 95%"
    return _Gap(gap, half, (solution.upper - solution.lower) / offline, text)


def _gap_measure(system: System) -> Callable[[BellmanSolution], _Gap]:
    """Return a function that measures a solution's gap: exactly if it can,
    or else on one long sample.
    """
    if has_known_offline(system):
        return partial(
            _exact_gap, optimal_throughput(replace(system, window=math.inf, forecast=None))
        )
    sample = _Sample(system)
    return partial(_simulated_gap, sample, comparison.end_effect(system, sample.slots))


def _try_each_window(system: System, within: float, may_level_off: bool) -> Sizing:
    values, probabilities = stored_distribution(system)
    steady = float(rate(values @ probabilities, system.gamma * channel.mean_gain(system)))
    target = f"within {100 * within:.10g}% of offline"
    if values.size == 1 and not system.fading:
        return Sizing(0, steady, "w = 0 is enough: the arrivals are constant.")
    measure = _gap_measure(system)
    # A finer tolerance would cut a continuous gain into more values than a gain window can take.
    finest = usual_tolerance(system) if system.gain_window else 1e-9
    tolerance = min(max(within * steady / 100, finest), 10 * usual_tolerance(system))
    w, last, undecided, gap_before = 0, "", "", 1.0
    why = ", the solver's limit for this distribution,"
    while True:
        try:
            solution = solve_within_reach(replace(system, window=w), tolerance)
        except InputError:
            if w == 0:
                raise
            break
        gap, half, width, text = measure(solution)
        last = f"w = {w} is {text}"
        if gap + half <= within:
            message = f"w = {w} is the smallest window {undecided and 'surely '}{target}"
            return Sizing(w, solution.throughput, f"{message}: {last}.{undecided}")
        if gap - half - width <= within and not undecided:
            undecided = f" w = {w} is too close to call."
        w += 1
        if width > gap:  # the solver no longer tells one window from the next
            break
        if may_level_off and gap - within > HOPELESS * (gap_before - gap):
            why = ", past which little is gained,"
            break
        gap_before = gap
    message = f"No window up to {w - 1}{why} is surely {target}"
    return Sizing(None, None, f"{message}: {last}.")


def battery_for_system(system: System, throughput: float | None) -> Sizing:
    target = validate.between("throughput", throughput, 1e-6, 100)

    distribution = system.arrivals
    if isinstance(distribution, Bernoulli):
        if not is_the_papers_kind(system):
            found = _battery_by_bounds(system, target, headroom=target)
        else:
            found = search_batteries(
                lambda b: optimal_throughput(replace(system, battery=b)),
                target,
                system.gamma,
                SNR_RANGE[1] / system.gamma,
                10,
            )
        return noted(found, "A Bernoulli arrival fills the battery, so the harvest grows with B.")
    ceiling = _ceiling(system, mean_arrival(distribution))
    if target <= ceiling:
        return _battery_by_bounds(system, target, headroom=ceiling - target)
    how = "on the best gains" if system.fading else "evenly"
    message = (
        f"No battery sustains {target:.10g} bits per slot: the mean harvest, spent {how}, "
        f"earns {ceiling:.7g}."
    )
    return Sizing(None, None, message)


def _ceiling(system: System, mean: float) -> float:
    """Return the bits per slot that an endless battery comes near."""
    if mean == math.inf:
        return math.inf
    gains = channel.enclosing_gains(system, channel.MAX_GAINS)[-1]
    return BITS * (channel.ceiling(gains, system.gamma * mean) + gains.slack)


def _battery_by_bounds(system: System, target: float, headroom: float) -> Sizing:
    """Search for the battery with the Bellman solver.

    An unlimited one beats the target by `headroom`.
    """
    undecided = []  # the batteries whose bounds are as narrow as can be, and still hold the target

    def surely(battery: float) -> float:
        """Return a lower bound on Γ*, as tight as it takes to tell it from the target."""
        for fraction in (1e-1, 1e-2, 1e-3, 1e-4):
            tolerance = min(max(fraction * min(target, headroom), 1e-9), 1)
            bounds = solve_within_reach(replace(system, battery=battery), tolerance)
            if not bounds.lower < target <= bounds.upper:
                break
            if bounds.upper - bounds.lower > tolerance:
                undecided.append(battery)
                break
        return bounds.lower

    gamma = system.gamma * channel.mean_gain(system)
    found = search_batteries(surely, target, gamma, SNR_RANGE[1] / gamma, 3)
    if not undecided:
        return found
    caution = f"The solver's bounds cannot rule out a smaller one, such as {min(undecided):.3g}."
    return noted(found, caution)
