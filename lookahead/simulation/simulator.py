"""The simulator: one loop takes every policy through the physics of a slot.

The battery starts full, so on the ideal node harvest[0] overflows.
"""

import math
import warnings
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lookahead._support import validate
from lookahead._support.compiling import compiled_in_place, inlined, method_caller
from lookahead._support.progress import Progress
from lookahead._support.validate import Array, frozen
from lookahead.errors import InputError, LookaheadWarning
from lookahead.simulation.policy import Policy, is_built_in, rule_of
from lookahead.simulation.rule import GainUse, LearningRule, Rule
from lookahead.system import BITS, rate
from lookahead.system.hardware import ALWAYS_ZERO, IDEAL, require_hardware
from lookahead.system.physics import (
    Circuit,
    leak_from,
    make_circuit,
    observed_level,
    on_hand,
    run_or_wait,
)

# An allocation, an overdraft or an overflow below this fraction of the battery is rounding.
NEGLIGIBLE_ENERGY = 1e-12
# A run reports its progress, and can be interrupted, after so many slots.
STRIDE = 1 << 17
SLOTS_PER_LOGARITHM = 32


@dataclass(frozen=True)
class Energy:
    """Where the energy of a run went, in the harvest's unit.

    Attributes:
        harvested: All that arrived. It is the sum of the rest.
        spent: On transmitting.
        idle: On the required load.
        conversion: Lost in charging and discharging.
        leaked: Lost from the battery.
        overflow: Harvest that found no room.
        stored: The battery at the end less the battery at the start, so never above 0 in
            `simulate`.
    """

    harvested: float
    spent: float
    idle: float
    conversion: float
    leaked: float
    overflow: float
    stored: float


@dataclass(frozen=True, eq=False)
class Run:
    """What a policy did.

    Attributes:
        spent, level: The allocation in each slot, and the battery as the policy saw it just before.
        throughput: The mean rate, in bits per slot.
        overflow: The energy that arrived and found no room.
        silent: The fraction of slots in which nothing was spent.
        clipped: The slots in which the policy asked for less than 0 or for more than there was.
        outages, longest_outage: The slots in which the required load was not met, and the most in a
            row.
        lowest_level: The least that the battery held after a slot.
        energy: Where the energy went.
        is_outage: For each slot, whether it is one of the `outages`.
    """

    spent: Array = field(repr=False)
    level: Array = field(repr=False)
    throughput: float
    overflow: float
    silent: float
    clipped: int
    outages: int
    longest_outage: int
    lowest_level: float
    energy: Energy = field(repr=False)
    is_outage: np.ndarray = field(repr=False)


class _Settings(NamedTuple):
    battery: float
    gamma: float
    window: int
    gain_window: int
    least_fill: float  # the least arrival in the window that counts as filling the battery


class _RunArrays(NamedTuple):
    """An entry for each slot. A run reads the first two arrays, and writes the others."""

    harvest: Array
    observed: Array
    spent: Array
    level: Array
    is_outage: np.ndarray


class _Tally(NamedTuple):
    """The state of a run, and its sums so far."""

    kept: float
    lowest_level: float
    next_fill: int = 0  # the next slot whose arrival fills the battery
    nats: float = 0.0
    served: float = 0.0
    conversion: float = 0.0
    leaked: float = 0.0
    overflow: float = 0.0
    silent: int = 0
    clipped: int = 0
    outages: int = 0
    outage_length: int = 0
    longest_outage: int = 0


@method_caller
def decide(rule: Rule, level: float, arrived: float, ahead: Array, wait: int) -> float:
    return rule.decide(level, arrived, ahead, wait)


@method_caller
def decide_at_gain(
    rule: Rule, level: float, arrived: float, ahead: Array, wait: int, gains: Array
) -> float:
    return rule.decide_at_gain(level, arrived, ahead, wait, gains)


@inlined
def _next_fill(observed: Array, slot: int, least: float) -> int:
    """Return the first later slot that shows at least this much,
    or the number of slots if none does.
    """
    fill = slot + 1
    while fill < observed.size and not observed[fill] >= least:  # a blank is NaN
        fill += 1
    return fill


@compiled_in_place
def _run_slots(
    rule: Rule,
    real_circuit: Circuit | None,
    gains: Array | None,
    settings: _Settings,
    arrays: _RunArrays,
    slots: tuple[int, int],
    tally: _Tally,
) -> tuple[Any, ...]:
    """Go on with a run from the first of `slots` up to the second. Gives the new tally's fields.

    With no `real_circuit` the hardware is ideal, and the compiler can drop what does not apply.
    `gains` are for a rule that sees them.
    """
    battery, gamma, window, gain_window, least_fill = settings
    circuit = (
        Circuit(battery, 1.0, 1.0, 1.0, ALWAYS_ZERO, 0.0, math.inf, False, 0.0, ALWAYS_ZERO)
        if real_circuit is None
        else real_circuit
    )
    harvest, observed, allocations, levels, is_outage = arrays
    kept, lowest, fill, nats = tally.kept, tally.lowest_level, tally.next_fill, tally.nats
    served, conversion, leaked = tally.served, tally.conversion, tally.leaked
    overflow, silent, clipped = tally.overflow, tally.silent, tally.clipped
    outages, outage_length = tally.outages, tally.outage_length
    longest_outage = tally.longest_outage
    n, tiny = harvest.size, NEGLIGIBLE_ENERGY * circuit.battery
    product = 0.0  # Π(1 + γa) − 1 over a few slots, so that one logarithm serves them all
    for t in range(*slots):
        arrived = harvest[t]
        if fill <= t:
            fill = _next_fill(observed, t, least_fill)
        wait = fill - t if fill - t <= window and fill < n else 0
        level = observed_level(circuit, kept, arrived)
        ahead = observed[t + 1 : t + 1 + window]
        if gains is None:
            asked = decide(rule, level, arrived, ahead, wait)
        else:
            asked = decide_at_gain(
                rule, level, arrived, ahead, wait, gains[t : t + 1 + gain_window]
            )
        slot = run_or_wait(circuit, t, kept, arrived, asked, outage_length > 0)

        levels[t], allocations[t] = level, slot.spent
        leaked += leak_from(circuit, kept)
        kept, lowest = slot.kept, min(lowest, slot.kept)
        served += slot.served
        conversion += slot.conversion
        overflow += slot.overflow if slot.overflow > tiny else 0.0
        clipped += asked < -tiny or asked > on_hand(circuit, level, arrived) + tiny
        silent += slot.spent <= tiny
        outage_length = (outage_length + 1) * slot.is_outage
        if slot.is_outage:
            is_outage[t], outages = True, outages + 1
            longest_outage = max(longest_outage, outage_length)
        product += gamma * slot.spent * (1 + product)
        if t % SLOTS_PER_LOGARITHM == SLOTS_PER_LOGARITHM - 1 or product > validate.LARGEST:
            nats += math.log1p(product)
            product = 0.0
    sums = nats + math.log1p(product), served, conversion, leaked, overflow
    return kept, lowest, fill, *sums, silent, clipped, outages, outage_length, longest_outage


def simulate(
    policy: Policy,
    harvest: ArrayLike,
    *,
    forecast: ArrayLike | None = None,
    gains: ArrayLike | None = None,
) -> Run:
    """Run a policy on a harvest, from a full battery.

    In each slot the harvest arrives, the policy sees the level and its window, and its allocation a
    earns ½·log₂(1 + γa) bits. Energies are in the unit of the policy's battery.

    An allocation below 0, or above what there is, is clipped, counted and warned of.

    Args:
        policy: A `Policy`, which also gives the battery, the gain, the window and the hardware.
        harvest: The energy that arrives in each slot, from 0.
        forecast: What was predicted for each slot, in the same unit, or NaN for no forecast. The
            policy then sees it in its window in place of the truth. The policy of a distribution
            takes each value in the window as the nearest of that distribution.
        gains: The power gain of a fading channel in each slot, from 0, which multiplies γ.
            The policy of a fading system needs it, and acts on it and on its `gain_window`.

    Returns:
        A `Run`.

    Example:
        >>> from lookahead import greedy_policy, simulate
        >>> run = simulate(greedy_policy(battery=3, gamma=1), [0, 3, 0, 0])
        >>> run.spent.tolist(), round(run.throughput, 6)  # bits per slot
        ([3.0, 3.0, 0.0, 0.0], 0.5)
    """
    if not isinstance(policy, Policy):
        raise InputError("wrap your function first: Policy(function, battery, gamma, window)")
    harvest = validate.energies("harvest", harvest)
    if forecast is not None:
        forecast = validate.energies("forecast", forecast, allow_nan=True)
        if forecast.size != harvest.size:
            raise InputError(
                f"the harvest has {harvest.size:,} slots and the forecast {forecast.size:,}: "
                "give one forecast for each slot, with NaN where there is none"
            )
    elif rule_of(policy).expects_forecasts:
        message = (
            "this policy is for a window that can be wrong, and here it is shown the truth: pass "
            "forecast=sample_forecast(system, harvest) to see what it earns on its own system"
        )
        warnings.warn(message, LookaheadWarning, stacklevel=2)
    if gains is not None:
        gains = validate.energies("gains", gains)
        if gains.size != harvest.size:
            raise InputError(
                f"the harvest has {harvest.size:,} slots and gains {gains.size:,}: give one gain "
                "for each slot"
            )
    run = run_policy(policy, harvest, forecast, gains=gains)
    if run.clipped:
        message = (
            f"in {run.clipped} slots the policy asked to spend less than 0 or more than there was, "
            "so its allocation was clipped"
        )
        warnings.warn(message, LookaheadWarning, stacklevel=2)
    return run


def run_policy(
    policy: Policy,
    harvest: Array,
    forecast: Array | None = None,
    *,
    gains: Array | None = None,
    start: float | None = None,
    starts_out: bool = False,
    slots: int | None = None,
    progress: Progress | None = None,
) -> Run:
    """Run as `simulate` does, with checked arguments,
    from the level `start` and for the first `slots`.

    With `starts_out`, the slot before the first was an outage.
    """
    rule, n = rule_of(policy).fresh(), slots or harvest.size
    if gains is None and rule.gain_use is GainUse.REQUIRES:
        raise InputError("this policy is for a fading channel: pass gains=, one for each slot")
    seen_gains = None if gains is None or rule.gain_use is GainUse.IGNORES else frozen(gains.view())
    if forecast is not None:
        rule = rule.for_forecasts()
        if not rule.takes_blanks:
            forecast = np.nan_to_num(forecast)
    circuit = make_circuit(policy.battery, require_hardware(policy.hardware))
    window = int(min(policy.window, harvest.size))
    least_fill = rule.fill_fraction * policy.battery
    settings = _Settings(policy.battery, policy.gamma, window, policy.gain_window, least_fill)
    # Beside the work of a rule that learns the physics is cheap, and not worth a second compile.
    is_worth_simplifying = policy.hardware == IDEAL and not isinstance(rule, LearningRule)
    real_circuit = None if is_worth_simplifying else circuit
    spent, level = np.empty(n), np.empty(n)
    # One type of array means one compiled loop.
    observed = frozen((harvest if forecast is None else forecast).view())
    arrays = _RunArrays(frozen(harvest.view()), observed, spent, level, np.zeros(n, bool))
    start = policy.battery if start is None else start
    tally = _Tally(kept=start, lowest_level=start, outage_length=int(starts_out))
    loop = _run_slots if is_built_in(rule) else _run_slots.py_func
    firsts = range(0, n, STRIDE)
    for first in progress(firsts, policy.name) if progress and n > STRIDE else firsts:
        stride = first, min(first + STRIDE, n)
        tally = _Tally(*loop(rule, real_circuit, seen_gains, settings, arrays, stride, tally))

    energy = Energy(
        harvested=float(harvest[:n].sum()),
        spent=float(spent.sum()),
        idle=float(tally.served),
        conversion=float(tally.conversion),
        leaked=float(tally.leaked),
        overflow=float(tally.overflow),
        stored=float(tally.kept - start),
    )
    throughput = BITS * tally.nats / n
    if gains is not None:
        throughput = float(rate(gains[:n] * spent, policy.gamma).mean())
    return Run(
        spent=frozen(spent),
        level=frozen(level),
        throughput=throughput,
        overflow=float(tally.overflow),
        silent=int(tally.silent) / n,
        clipped=int(tally.clipped),
        outages=int(tally.outages),
        longest_outage=int(tally.longest_outage),
        lowest_level=float(tally.lowest_level),
        energy=energy,
        is_outage=frozen(arrays.is_outage),
    )
