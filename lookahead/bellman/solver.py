"""`solve_bellman`: dynamic programming for any distribution of arrivals.

The optimal throughput Γ and the relative value function h solve the average-reward Bellman equation

    Γ + h(b, e_1…e_w) = E max over 0 ≤ a ≤ b of  r(g·a) + E h(min(b − a + e_1, B), e_2…e_w, E).

The first mean is over the gain g, which is 1 unless the channel fades. The second is over the
newest arrival E. operator.py has the form for a forecast, and for gains in the window.

The result is a pair of bounds on Γ*, which hold for a continuous level and allocation.
"""

import math
import warnings
from dataclasses import dataclass, field, replace

import numpy as np

from lookahead._support import validate
from lookahead._support.progress import Progress, silent
from lookahead.bellman.bounds import TOO_LARGE, Bounds, find_bounds, goal_for
from lookahead.bellman.continuous import bracket, narrowest
from lookahead.bellman.gains import Gains, enclosing_gains, finite_gains, is_continuous, mean_gain
from lookahead.bellman.policy import make_rule
from lookahead.bellman.problem import TooLarge, finite_problem
from lookahead.errors import InputError, LookaheadWarning, SolverError
from lookahead.simulation.policy import Policy
from lookahead.system import BITS, System, full_snr, require_system, stored_distribution
from lookahead.system.continuous import Continuous, fine_cells

USUAL_TOLERANCE, CONTINUOUS_GAIN_TOLERANCE = 1e-6, 1e-4
GAINS_BUDGET = 0.5  # the fraction of the gap for replacing a continuous gain by a finite one
EASY_GAP = 1e-5  # in nats: the narrowest that such a distribution aims at unasked
# Bounds are at most this fraction of the throughput apart, so that midway is right to half of that.
RELATIVE_GAP = 0.01
SOLVE_BUDGET = 0.2  # the fraction of that gap for each solve of a finite distribution
GAIN_COUNTS = (40, 160, 640)  # the numbers of gains that are tried in turn, to meet that gap
USELESS = 0.01  # an iteration that stops with bounds this fraction apart has failed


@dataclass(frozen=True, eq=False)
class BellmanSolution:
    """Bounds on the optimal throughput Γ*, in bits per slot, and a policy.

    Attributes:
        throughput: Midway between the bounds.
        lower, upper: Γ* lies between these.
        policy: A `Policy` that earns at least `lower`.
    """

    throughput: float
    lower: float
    upper: float
    policy: Policy = field(repr=False)


def solve_bellman(
    system: System, tolerance: float | None = None, *, progress: Progress | None = None
) -> BellmanSolution:
    """Bound the optimal throughput for any distribution of arrivals, by dynamic programming.

    It solves the average-reward Bellman equation Γ + h = Th by relative value iteration. T is the
    Bellman operator, and the relative value function h is linear between the nodes of a grid of
    battery levels. For any h, Γ* lies between the least and the greatest value of Th − h. So h is
    improved and the grid is refined until those are close enough. The bounds hold for a continuous
    level and allocation, and not only on the grid. The paper solves Bernoulli arrivals alone, and
    `solve_kkt` is far quicker for those.

    For a `Continuous` distribution at w ≥ 2 the policy blends those of a finite distribution. That
    it earns the lower bound is then measured, and not proved.

    Args:
        system: A `System` with 1e-6 ≤ γB ≤ 1e9. The number of its distribution's values to the
            power w is at most 262,144, or for Bernoulli arrivals w is at most 1,000. It may have
            `fading`. With a `forecast` or a `gain_window` the limits are lower: the manual's page
            on other distributions has them.
        tolerance: The widest gap between the bounds, in bits per slot, from 1e-9 to 1. One that is
            out of reach is refused. With None the gap is 1e-6, or 1e-4 for a continuous gain, or
            else as narrow as can be reached; for `Continuous` arrivals, as a few seconds give. It
            is also at most 1% of the throughput, or there is a warning.
        progress: A function `progress(items, stage)` that wraps each long loop, as
            `rich.progress.track` does.

    Returns:
        A `BellmanSolution`, with bounds in bits per slot.
    """
    if tolerance is not None:
        tolerance = validate.between("tolerance", tolerance, 1e-9, 1)
    require_system(system)
    wanted = tolerance or usual_tolerance(system)
    bounds = _bounds(system, wanted, progress or silent, tolerance is None)
    gave_up_early = bounds.obstacle != TOO_LARGE and bounds.gap > USELESS * bounds.upper
    if bounds.obstacle and (tolerance is not None or gave_up_early):
        raise _refusal(bounds, wanted)
    is_usual = isinstance(system.arrivals, Continuous) and bounds.obstacle == TOO_LARGE
    if bounds.obstacle and not is_usual:
        gap = BITS * bounds.gap
        message = (
            f"the bounds are {gap:.1g} apart, which is more than the tolerance of {wanted:g} bits "
            f"per slot, as {bounds.obstacle}"
        )
        warnings.warn(message, LookaheadWarning, stacklevel=2)
    elif tolerance is None and bounds.gap > RELATIVE_GAP * bounds.lower:
        message = (
            f"the bounds are {bounds.gap / bounds.upper:.0%} apart, so the throughput is only a "
            "rough value: cite the bounds instead"
        )
        warnings.warn(message, LookaheadWarning, stacklevel=2)
    return _solution(system, bounds)


def usual_tolerance(system: System) -> float:
    return CONTINUOUS_GAIN_TOLERANCE if is_continuous(system.fading) else USUAL_TOLERANCE


def solve_within_reach(system: System, tolerance: float) -> BellmanSolution:
    """Solve as `solve_bellman` does,
    but return wider bounds where the tolerance is out of reach.
    """
    return _solution(system, _bounds(require_system(system), tolerance, silent, or_widen=True))


def _bounds(system: System, tolerance: float, progress: Progress, or_widen: bool) -> Bounds:
    gain = mean_gain(system)
    full_snr(system, gain)
    values, long_run = stored_distribution(system)
    nats = tolerance / BITS
    rough_throughput = math.log1p(system.gamma * gain * float(np.sum(values * long_run)))
    gap = max(goal_for(nats, rough_throughput), min(nats, EASY_GAP))
    # The work grows as a power of the number of gains in the window, so those get no more than is
    # asked.
    gains = finite_gains(system, GAINS_BUDGET * (nats if system.gain_window else gap))
    is_too_coarse = gains.slack > 0.9 * nats
    left = gains.slack if is_too_coarse else nats - gains.slack

    bounds = _with_gains(system, gains, left, progress, or_widen)
    if is_too_coarse and not bounds.obstacle:
        bounds = replace(bounds, obstacle=TOO_LARGE, reach=bounds.gap)
    can_narrow = not bounds.obstacle or gains.slack > bounds.gap / 2
    if bounds.gap > RELATIVE_GAP * bounds.lower and can_narrow:
        narrower = _relative_bounds(system, bounds, nats, progress)
        return replace(narrower, reach=narrower.gap).stopped_by(bounds.obstacle, nats)
    return bounds


def _with_gains(
    system: System, gains: Gains, tolerance: float, progress: Progress, or_widen: bool
) -> Bounds:
    """Return bounds for these gains that are `tolerance` nats apart,
    with the gains' slack added on top.
    """
    if isinstance(system.arrivals, Continuous) and stored_distribution(system)[0].size > 1:
        cells = fine_cells(system.arrivals, system.battery)
        bounds = bracket(system, gains, cells, tolerance, progress, or_widen=or_widen)
    else:
        problem = finite_problem(system, gains)
        goal = goal_for(tolerance, problem.ceiling)
        bounds = find_bounds(problem, goal, tolerance, progress, or_widen=or_widen)
    return replace(bounds, upper=bounds.upper + gains.slack, reach=bounds.reach + gains.slack)


def _relative_bounds(system: System, best: Bounds, tolerance: float, progress: Progress) -> Bounds:
    """Narrow bounds that are far apart relative to the throughput, as they are at a low SNR."""
    for count in GAIN_COUNTS:
        gap = min(tolerance, RELATIVE_GAP * (best.lower or RELATIVE_GAP * best.upper))
        try:
            solves = [
                _with_gains(system, gains, SOLVE_BUDGET * gap, progress, or_widen=True)
                for gains in enclosing_gains(system, count)
            ]
        except TooLarge:  # which can happen with gains in the window
            break
        best = narrowest(best, solves[0], solves[-1])
        is_enough = best.gap <= min(tolerance, RELATIVE_GAP * best.lower)
        if is_enough or any(solve.obstacle for solve in solves):
            break
    return best


def _solution(system: System, bounds: Bounds) -> BellmanSolution:
    rule = make_rule(system, bounds.problem, bounds.h, bounds.loss)
    policy = Policy(
        rule,
        system.battery,
        system.gamma,
        system.window,
        "lookahead",
        gain_window=system.gain_window,
    )
    lower, upper = BITS * bounds.lower, BITS * bounds.upper
    return BellmanSolution((lower + upper) / 2, lower, upper, policy)


def _refusal(bounds: Bounds, tolerance: float) -> Exception:
    cause = f"a tolerance of {tolerance:g} is out of reach, as {bounds.obstacle}"
    if bounds.obstacle == TOO_LARGE:
        reachable = _rounded_up(1.3 * BITS * bounds.reach)  # with a margin, as it is an estimate
        return InputError(f"{cause}: raise the tolerance to {reachable:g}, or shorten the window")
    return SolverError(
        f"{cause}. The bounds stopped at {BITS * bounds.lower:.9f} and {BITS * bounds.upper:.9f} "
        f"bits per slot: raise the tolerance to {_rounded_up(BITS * bounds.gap):g}"
    )


def _rounded_up(gap: float) -> float:
    """Round a gap up to one digit, but to no more than the largest tolerance."""
    unit = 10.0 ** math.floor(math.log10(gap))
    return min(math.ceil(gap / unit) * unit, 1.0)
