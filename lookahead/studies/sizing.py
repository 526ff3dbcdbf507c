"""The smallest window that comes near the offline optimum, and the smallest battery for a rate."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, Context
from functools import cache
from typing import Any

from lookahead import validate
from lookahead.bernoulli.kkt import optimal_throughput
from lookahead.bernoulli.objective import MAX_WINDOW
from lookahead.control.bellman import solve_bellman
from lookahead.control.offline import run_offline
from lookahead.control.sampling import batch_means, sample_arrivals, standard_error
from lookahead.control.simulator import simulate
from lookahead.errors import InputError, SolverError
from lookahead.studies import simulation
from lookahead.studies.harvests import prepare
from lookahead.studies.replaying import full_start_note, longest_window, run_receding
from lookahead.system import BITS, SNR_RANGE, Bernoulli, System, rate, stored_law


@dataclass(frozen=True)
class Sizing:
    """A window or a battery, and its throughput in bits per slot.

    Both are None where the target cannot be reached. `message` says which, and why.
    """

    value: float | None
    throughput: float | None
    message: str


def _for_a_trace(source: Any, needed: dict[str, Any], *optional: Any) -> bool:
    """Whether `source` is a trace. A trace needs the parameters that a `System` holds."""
    if isinstance(source, System):
        if any(value is not None for value in (*needed.values(), *optional)):
            raise InputError(
                f"{', '.join(needed)}, period, scale and slot are for a trace: drop them"
            )
        return False
    if missing := [name for name, value in needed.items() if value is None]:
        raise InputError(f"give a System, or a trace together with {' and '.join(missing)}")
    return True


def smallest_window(
    source: Any,
    within: float,
    *,
    battery: float | None = None,
    gamma: float | None = None,
    period: int | None = None,
    scale: float | None = None,
    slot: Any = None,
    quantity: str | None = None,
    gaps: str = "zero",
) -> Sizing:
    """The least w whose throughput is at most the share `within` (from 1e-9) below offline.

    `source` is a `System`, whose own window is ignored, or a trace as for `replay`, with its
    `battery` and `gamma`.
    """
    within = validate.between("within, a share such as 0.005,", within, 1e-9, 1)
    if _for_a_trace(source, {"battery": battery, "gamma": gamma}, period, scale, slot, quantity):
        node = validate.positive("battery", battery), validate.positive("gamma", gamma)
        ready = prepare(source, scale=scale, period=period, slot=slot, quantity=quantity, gaps=gaps)
        harvest, day = ready.energy, ready.period
        limit = longest_window(harvest.size)
        found = _search_windows(
            lambda w: run_receding(harvest, *node, w, day).throughput,
            within,
            limit + (limit == harvest.size - 1),
        )
        return _noted(found, _cycle_note(period, day))
    if isinstance(source.arrivals, Bernoulli):
        return _search_windows(
            lambda w: optimal_throughput(replace(source, window=w)), within, MAX_WINDOW
        )
    return _simulate_windows(source, within)


def _noted(found: Sizing, *notes: str) -> Sizing:
    return replace(found, message=" ".join(filter(None, (found.message, *notes))))


def _cycle_note(given: int | None, used: int) -> str:
    return "No daily cycle is assumed; period sets one." if given is None and used == 1 else ""


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def _search_windows(throughput: Callable[[float], float], within: float, limit: int) -> Sizing:
    """Double w until it is enough, then bisect."""
    throughput = cache(throughput)
    target = f"within {100 * within:.10g}% of offline"

    def gap(w: int) -> float:
        return max(1 - throughput(w) / throughput(math.inf), 0.0)

    short, w = -1, 0
    while gap(w) > within:
        if w == limit:
            message = (
                f"No window up to the limit of {w:,} is {target}; it is {_percent(gap(w))} below."
            )
            return Sizing(None, None, message)
        short, w = w, min(2 * w + 1, limit)
    while w - short > 1:
        middle = (short + w) // 2
        short, w = (middle, w) if gap(middle) > within else (short, middle)
    message = f"w = {w} is the smallest window {target}: it is {_percent(gap(w))} below"
    message += f", and w = {short} is {_percent(gap(short))} below." if w else "."
    return Sizing(w, throughput(w), message)


def _simulate_windows(system: System, within: float) -> Sizing:
    """No formula gives a law's offline optimum, so each gap is measured on one long sample."""
    values, probabilities = stored_law(system)
    battery, gamma, mean = system.battery, system.gamma, float(values @ probabilities)
    target = f"within {100 * within:.10g}% of offline"
    if values.size == 1:
        return Sizing(0, float(rate(mean, gamma)), "w = 0 is enough: the arrivals are constant.")
    slots = int(min(max(20 * simulation.slots_needed(system), 2e6), 1e7))
    harvest = sample_arrivals(system, slots)
    offline = batch_means(run_offline(harvest, battery, gamma).spent, gamma)
    tolerance = min(max(within * float(rate(mean, gamma)) / 100, 1e-9), 1e-5)
    # Only the offline run empties its battery at the end.
    ending = BITS * gamma * battery / (1 + gamma * mean) / slots
    w, last, undecided = 0, "", ""
    while True:
        try:
            solution = solve_bellman(replace(system, window=w), tolerance)
        except InputError:
            if w == 0:
                raise
            message = (
                f"No window up to {w - 1}, the solver's limit for this law, is surely {target}"
            )
            return Sizing(None, None, f"{message}: {last}.")
        loss = offline - batch_means(simulate(solution.policy, harvest).spent, gamma)
        best = solution.throughput + float(loss.mean())
        error = simulation.T_95 * standard_error(loss) + ending
        gap, half = float(loss.mean()) / best, (error + solution.upper - solution.lower) / best
        last = f"w = {w} is {_percent(gap)} ± {_percent(half)} below, by simulation at 95%"
        if gap + half <= within:
            message = f"w = {w} is the smallest window {'surely ' * bool(undecided)}{target}"
            return Sizing(w, solution.throughput, f"{message}: {last}.{undecided}")
        if gap - half <= within and not undecided:
            undecided = f" w = {w} is too close to call."
        w += 1


def smallest_battery(
    source: Any,
    throughput: float,
    *,
    gamma: float | None = None,
    window: int | float | None = None,
    period: int | None = None,
    scale: float | None = None,
    slot: Any = None,
    quantity: str | None = None,
    gaps: str = "zero",
) -> Sizing:
    """The least B that earns `throughput` bits per slot, rounded up.

    `source` is a `System`, whose own battery is ignored, or a trace as for `replay`, with its
    `gamma` and `window`. B has 10 digits for Bernoulli arrivals, and otherwise 3.
    """
    target = validate.between("throughput", throughput, 1e-6, 100)
    if _for_a_trace(source, {"gamma": gamma, "window": window}, period, scale, slot, quantity):
        gain, w = validate.positive("gamma", gamma), validate.window(window)
        ready = prepare(source, scale=scale, period=period, slot=slot, quantity=quantity, gaps=gaps)
        harvest, day = ready.energy, ready.period
        total = float(harvest.sum())
        found = _out_of_reach(target, total / harvest.size, gain) or _search_batteries(
            lambda b: run_receding(harvest, b, gain, w, day).throughput, target, gain, total, 3
        )
        return _noted(found, full_start_note(found.value or 0, harvest), _cycle_note(period, day))

    law, largest = source.arrivals, SNR_RANGE[1] / source.gamma
    if isinstance(law, Bernoulli):
        found = _search_batteries(
            lambda b: optimal_throughput(replace(source, battery=b)),
            target,
            source.gamma,
            largest,
            10,
        )
        return _noted(found, "A Bernoulli arrival fills the battery, so the harvest grows with B.")
    mean = math.fsum(v * c for v, c in zip(law.values, law.probabilities, strict=True))
    headroom = float(rate(mean, source.gamma)) - target

    def surely(battery: float) -> float:
        """A lower bound on Γ*, as tight as it takes to tell it from the target."""
        for share in (1e-1, 1e-2, 1e-3, 1e-4):
            tolerance = min(max(share * min(target, headroom), 1e-9), 1)
            try:
                bounds = solve_bellman(replace(source, battery=battery), tolerance)
            except SolverError:
                raise SolverError(
                    f"the Bellman solver did not converge at B = {battery:g}: lower the target, "
                    f"which is only {headroom:.2g} below what an endless battery earns"
                ) from None
            if not bounds.lower < target <= bounds.upper:
                break
        return bounds.lower

    return _out_of_reach(target, mean, source.gamma) or _search_batteries(
        surely, target, source.gamma, largest, 3
    )


def _out_of_reach(target: float, mean: float, gamma: float) -> Sizing | None:
    ceiling = float(rate(mean, gamma))
    if target <= ceiling:
        return None
    message = (
        f"No battery sustains {target:.10g} bits per slot: the mean harvest, spent evenly, "
        f"earns {ceiling:.7g}."
    )
    return Sizing(None, None, message)


def _search_batteries(
    throughput: Callable[[float], float], target: float, gamma: float, largest: float, digits: int
) -> Sizing:
    """Double B until it is enough, then bisect among the numbers of so many digits."""
    throughput = cache(throughput)
    upwards = Context(prec=digits, rounding=ROUND_CEILING)

    def rounded(battery: float) -> float:
        return min(float(upwards.create_decimal(repr(battery))), largest)

    # No slot earns more than r(B), so a battery below this one is too small.
    small = math.expm1(target / BITS) / gamma * (1 - 1e-12)
    battery = rounded(small)
    while throughput(battery) < target:
        if battery == largest:
            message = (
                f"No battery up to {largest:.4g} reaches {target:.10g} bits per slot: "
                f"that one earns {throughput(largest):.7g}."
            )
            return Sizing(None, None, message)
        small, battery = battery, rounded(2 * battery)
    while small < (middle := rounded(small + 0.4 * (battery - small))) < battery:
        small, battery = (middle, battery) if throughput(middle) < target else (small, middle)
    message = f"B = {battery:.10g} is the smallest battery that earns {target:.10g} bits per slot."
    return Sizing(battery, throughput(battery), message)
