"""Compare all policies on the same random arrivals, with confidence intervals.

Slots are correlated through the battery. So an interval comes from the method of batch means: the
means of 20 long batches, which are nearly independent, and Student's t. A Markov chain can stay at
one value for longer than a batch, and the batches then look more alike than they should. If the run
is too short for the chain, the intervals are widened to the most that any policy could stray.

A policy's gap to offline has a far narrower interval than either throughput. Both run on common
random numbers, so most of the randomness cancels in their differences, batch by batch.
"""

import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from lookahead._support import validate
from lookahead._support.notebook import html_table
from lookahead._support.validate import Array, frozen
from lookahead.bellman.gains import mean_gain
from lookahead.bellman.solver import solve_bellman
from lookahead.errors import InputError, LookaheadWarning
from lookahead.paper.kkt.solver import optimal_throughput
from lookahead.paper.objective import NEGLIGIBLE, parameters
from lookahead.policies.baselines import fixed_fraction_policy, greedy_policy, maximin_policy
from lookahead.policies.even_spread import best_even_spread
from lookahead.policies.optimal import optimal_policy
from lookahead.simulation.offline.schedule import run_offline
from lookahead.simulation.policy import Policy
from lookahead.simulation.sampling import (
    MAX_SEED,
    MAX_SLOTS,
    batch_means,
    sample_arrivals,
    sample_forecast,
    sample_gains,
    standard_error,
)
from lookahead.simulation.simulator import simulate
from lookahead.system import (
    BITS,
    Bernoulli,
    System,
    has_errors,
    has_known_offline,
    is_the_papers_kind,
    rate,
    require_system,
    stored_distribution,
)
from lookahead.system.markov import Markov, memory

T_95 = 2.093024054408263  # Student's t with 19 degrees of freedom
MIN_SLOTS = 100
KEPT = 200  # the slots of each run that are kept to be drawn
POLICY_NAMES = (
    "lookahead",
    "offline",
    "trusting",
    "even-spread",
    "maximin",
    "fixed-fraction",
    "greedy",
)


@dataclass(frozen=True, eq=False)
class Estimate:
    """What one policy earned in a simulation, in bits per slot.

    Attributes:
        throughput: The mean rate of the run.
        low, high: The ends of a 95% interval for the long-run value.
        exact: The long-run value, or None if it is not known.
        spent, level: The allocation and the battery in the first 200 slots, in units of energy.
        gap: What the offline optimum earned on the same run, less `throughput`.
        gap_low, gap_high: The ends of a 95% interval for the long-run gap.
    """

    throughput: float
    low: float
    high: float
    exact: float | None
    spent: Array = field(repr=False)
    level: Array = field(repr=False)
    gap: float = field(default=math.nan, kw_only=True)
    gap_low: float = field(default=math.nan, kw_only=True)
    gap_high: float = field(default=math.nan, kw_only=True)


@dataclass(frozen=True, eq=False)
class Simulation:
    """All policies on the same random arrivals.

    Attributes:
        policies: An `Estimate` for each policy, by name.
        harvest: The arrivals of the first 200 slots.
        bounds: The lower and upper bound on Γ* where the Bellman solver found it, or None. The
            `exact` of "lookahead" is then midway between them.
    """

    policies: dict[str, Estimate]
    harvest: Array = field(repr=False)
    bounds: tuple[float, float] | None = None

    def _repr_html_(self) -> str:
        columns = {
            name: [getattr(estimate, name) for estimate in self.policies.values()]
            for name in ("throughput", "low", "high", "exact", "gap", "gap_low", "gap_high")
        }
        caption = "Bits per slot, with a 95% interval"
        return html_table(caption, {"policy": list(self.policies), **columns})


def slots_needed(system: System) -> float:
    """Return the slots after which batches are independent and the full start is forgotten.

    With μ and σ² the mean and the variance of min(E, B), the stored energy takes about B/μ slots
    to be replaced, and the level about B²/σ² to wander across the battery. A run needs 400 times
    the first and 50 times the second.
    """
    values, probabilities = stored_distribution(system)
    if values.size == 1:
        return math.inf
    fractions = values / system.battery
    mean = float(fractions @ probabilities)
    variance = float((fractions - mean) ** 2 @ probabilities)
    return max(400 / max(mean, 1e-300), 50 / max(variance, 1e-300), _slots_for_chain(system))


def _slots_for_chain(system: System) -> float:
    """Return the slots that a Markov chain needs to visit each common value some hundred times."""
    distribution = system.arrivals
    if not isinstance(distribution, Markov):
        return 0.0
    return (
        400
        * memory(distribution)
        / max(distribution.stationary[distribution.stationary > 0].min(), 0.01)
    )


def least_half_width(system: System, slots: int) -> float:
    """Return a safe half-width for a run too short for its Markov chain, and 0 for any other run.

    In any slot a policy earns between the rates of the smallest and the largest arrival, on
    average. A quantity in that range has a standard deviation of at most half of the range.
    """
    distribution = system.arrivals
    if not isinstance(distribution, Markov) or slots >= _slots_for_chain(system):
        return 0.0
    rates = float(np.ptp(rate(stored_distribution(system)[0], system.gamma)))
    return min(T_95 * rates / 2 * math.sqrt((1 + 2 * memory(distribution)) / slots), rates)


def _exact_baselines(system: System) -> dict[str, float]:
    if system.fading:
        return {}
    values, probabilities = stored_distribution(system)
    exact = {"greedy": float(rate(values, system.gamma) @ probabilities)}
    if isinstance(system.arrivals, Bernoulli):
        p, log_q = system.arrivals.p, math.log1p(-system.arrivals.p)
        system = replace(system, forecast=None)  # none of these looks at it
        fractions = p * np.exp(np.arange(2 - NEGLIGIBLE / log_q) * log_q)
        exact["fixed-fraction"] = float(fractions @ rate(fractions * system.battery, system.gamma))
        exact["maximin"] = optimal_throughput(replace(system, window=0))
        exact["offline"] = optimal_throughput(replace(system, window=math.inf))
    return exact


def _warn_if_short(system: System, slots: int) -> None:
    needed = slots_needed(system)
    if needed == math.inf:
        message = (
            "the arrivals are constant, so the intervals may miss the long-run value: they do not "
            "allow for the gain from a full start"
        )
    elif slots < needed:
        enough = f"{math.ceil(needed):,}" if needed < 1e12 else f"{needed:.2g}"
        risk = "is widened" if slots < _slots_for_chain(system) else "may miss the long-run value"
        message = (
            f"{slots:,} slots are too few for this battery and these arrivals, so an interval "
            f"{risk}: use {enough} slots or more"
        )
    else:
        return
    warnings.warn(message, LookaheadWarning, stacklevel=3)


def end_effect(system: System, slots: int) -> float:
    """Return the most bits per slot that offline gains by emptying its battery as a run ends."""
    values, probabilities = stored_distribution(system)
    gamma = system.gamma * mean_gain(system)
    return BITS * gamma * system.battery / (1 + gamma * float(values @ probabilities)) / slots


def _baselines(system: System) -> Iterator[tuple[Policy, float | None]]:
    """Yield each policy that is simpler than the optimal one,
    and what it earns if that is known.
    """
    battery, gamma, distribution = system.battery, system.gamma, system.arrivals
    if isinstance(distribution, Bernoulli) and 0 < system.window < math.inf:
        if has_errors(system.forecast) and has_known_offline(system):
            yield replace(optimal_policy(replace(system, forecast=None)), name="trusting"), None
        if _suits_the_recursion(system):
            policy, earned = best_even_spread(distribution.p, battery, gamma, system.window)
            yield policy, earned if is_the_papers_kind(system) else None
    values, probabilities = stored_distribution(system)
    mean, exact = float(values @ probabilities), _exact_baselines(system)
    for policy in (
        maximin_policy(battery, gamma, mean),
        fixed_fraction_policy(battery, gamma, mean),
        greedy_policy(battery, gamma),
    ):
        yield policy, exact.get(policy.name)


def _suits_the_recursion(system: System) -> bool:
    """Return whether p, γB and w are within the recursion's limits.

    The Bellman solver has others.
    """
    try:
        parameters(replace(system, fading=None, forecast=None, gain_window=0))
    except InputError:
        return False
    return True


def _users_policies(system: System, given: object) -> dict[str, Policy]:
    """Return the user's policies as `Policy` objects. Refuse one that does not suit the system."""
    if not isinstance(given, Mapping | None):
        raise InputError('policies must be a dictionary, such as {"mine": policy}')
    found = {}
    for name, policy in (given or {}).items():
        if not isinstance(name, str) or name in POLICY_NAMES:
            raise InputError(
                f"{name!r} cannot name a policy: use text, other than {', '.join(POLICY_NAMES)}"
            )
        if not isinstance(policy, Policy):
            settings = system.battery, system.gamma, system.window
            policy = Policy(policy, *settings, name, gain_window=system.gain_window)
        if (policy.battery, policy.gamma) != (system.battery, system.gamma):
            raise InputError(f"the policy {name!r} must have the system's battery and gamma")
        if policy.window > system.window or policy.gain_window > system.gain_window:
            raise InputError(
                f"the policy {name!r} sees further than the system shows: shorten its window, or "
                "lengthen the system's"
            )
        found[name] = policy
    return found


def compare_policies(
    system: System,
    slots: int = 1_000_000,
    seed: int = 0,
    *,
    policies: Mapping[str, Policy | Callable[..., float]] | None = None,
) -> Simulation:
    """Run the optimal policy, the offline optimum and the baselines on one sample of arrivals.

    Each throughput is in bits per slot. Its 95% interval comes from the means of 20 long batches
    and Student's t, as neighbouring slots are correlated through the battery. A run that is too
    short for that gets a warning, with the length that would do.

    All policies get the same arrivals, so their errors move together. To compare them, use each
    one's `gap` to offline, whose interval is much narrower.

    Args:
        system: A `System` that `optimal_policy` takes. The baselines are told its mean arrival.
            With fading they do not see the gain, and the offline optimum knows every gain ahead.
            With a forecast, every policy but offline sees that in its window.
        slots: The length of the run, from 100 to 100 million.
        seed: A whole number from 0. The same seed gives the same arrivals.
        policies: Your own, by name. Each is a `Policy`, or a function as `Policy` takes it.

    Returns:
        A `Simulation`.

    Example:
        >>> from lookahead import Bernoulli, System, compare_policies
        >>> system = System(Bernoulli(0.3), battery=100, gamma=0.5, window=4)
        >>> best = compare_policies(system, slots=20_000).policies["lookahead"]
        >>> best.low < best.exact < best.high
        True
    """
    slots = validate.whole("slots", slots, MIN_SLOTS, MAX_SLOTS)
    seed = validate.whole("seed", seed, 0, MAX_SEED)
    users = _users_policies(require_system(system), policies)
    best = bounds = optimal = None
    if is_the_papers_kind(system):
        best, optimal = optimal_throughput(system), optimal_policy(system)
    elif system.window < math.inf or system.fading or has_errors(system.forecast):
        solution = solve_bellman(system)
        best, optimal = solution.throughput, solution.policy
        bounds = solution.lower, solution.upper
    baselines, exact_offline = list(_baselines(system)), _exact_baselines(system).get("offline")
    _warn_if_short(system, slots)

    harvest = sample_arrivals(system, slots, seed)  # the slow step, after all that can refuse
    gains = sample_gains(system, slots, seed)
    forecast = sample_forecast(system, harvest, seed) if has_errors(system.forecast) else None
    offline = run_offline(harvest, system.battery, system.gamma, gains=gains)
    offline_means = batch_means(offline.spent, system.gamma, gains)
    least_half, ending = least_half_width(system, slots), end_effect(system, slots)

    def half_width(means: Array) -> float:
        return max(T_95 * standard_error(means), least_half)

    def estimate(policy: Policy | None, exact: float | None) -> Estimate:
        """Run a policy, and return its `Estimate`. None stands for the offline optimum."""
        run = simulate(policy, harvest, forecast=forecast, gains=gains) if policy else offline
        means, mean = batch_means(run.spent, system.gamma, gains), run.throughput
        half, gap = half_width(means), max(offline.throughput - mean, 0.0)
        gap_half = half_width(offline_means - means) + ending if policy else 0.0
        return Estimate(
            throughput=mean,
            low=max(mean - half, 0.0),
            high=mean + half,
            exact=exact,
            spent=frozen(run.spent[:KEPT].copy()),
            level=frozen(run.level[:KEPT].copy()),
            gap=gap,
            gap_low=max(gap - gap_half, 0.0),
            gap_high=gap + gap_half,
        )

    estimates = {"lookahead": estimate(optimal, best), "offline": estimate(None, exact_offline)}
    estimates |= {policy.name: estimate(policy, exact) for policy, exact in baselines}
    estimates |= {name: estimate(policy, None) for name, policy in users.items()}
    return Simulation(estimates, frozen(harvest[:KEPT].copy()), bounds)
