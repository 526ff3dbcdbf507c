"""Functions that put one question to a node that is given in the model's own numbers.

Each makes a `Deployment`. The two searches also take a `System`, which they pass on to studies/.
"""

from concurrent.futures import Executor
from typing import Any

from numpy.typing import ArrayLike

from lookahead._support.progress import Progress
from lookahead.deployment.deployment import Deployment
from lookahead.deployment.intake import ModelNode
from lookahead.deployment.replay import Replay
from lookahead.deployment.sweep import TraceSweep
from lookahead.errors import InputError
from lookahead.policies.situation import SAFETY
from lookahead.studies.searches import Sizing, checked_fraction
from lookahead.studies.sizing import battery_for_system, window_for_system
from lookahead.system import System
from lookahead.system.hardware import Hardware

TRACE_DEFAULTS = {"gaps": "zero", "safety": SAFETY, "over": "mean"}


def replay(
    values: Any,
    battery: float,
    gamma: float,
    window: int | float,
    *,
    period: int | None = None,
    scale: float = 1.0,
    slot: Any = None,
    quantity: str | None = None,
    gaps: str = "zero",
    hardware: Hardware | None = None,
    forecast: Any = None,
    safety: float = SAFETY,
    progress: Progress | None = None,
) -> Replay:
    """Run every policy on a measured harvest. Only "offline" sees past the window.

    The values are put on a regular grid of slots, and each policy runs through them from a full
    battery. Energies are in the unit of the values times the scale, and throughputs in bits per
    slot. For a node in physical units, use `Deployment`.

    Args:
        values: The harvest: a `Trace`, an array or a pandas Series.
        battery: The capacity B, above 0, in the unit of the values times the scale.
        gamma: The channel gain γ, above 0: the signal-to-noise ratio that a unit of energy buys for
            one slot.
        window: The number w of future arrivals that are observed: a whole number from 0, or
            `math.inf`. Slots × window is at most 5e10, unless the window covers the whole trace.
        period: The slots in a day, from 1 to 86,400, where 1 means no daily cycle. By default it
            comes from the times, and is 1 if there are none.
        scale: The energy in a slot for each unit of the values, above 0.
        slot: The length of a slot, such as "1h". By default it is the trace's own step. "row" takes
            each row as a slot, whatever its time.
        quantity: "power", "energy" or "meter", where the values' unit does not say.
        gaps: What time with no reading has harvested. "zero" is nothing, and "hold" lets a row last
            until the next. "typical" fills it from the days around it, and leaves it out at the
            record's ends.
        hardware: The node's `Hardware`. By default it is the paper's ideal one.
        forecast: What was predicted for each row, in the unit of the values, or NaN for no
            forecast. The look-ahead policy sees it in place of the truth, and "no-lookahead" and
            "perfect-forecast" are run too. Each value must have been known a window earlier, which
            cannot be checked. With no forecast the window holds the true harvest, so its gain is
            the most that any forecast could give.
        safety: From 1 to a million. More means fewer outages and less throughput.
        progress: A function `progress(items, stage)` that wraps each long loop, as
            `rich.progress.track` does.

    Returns:
        A `Replay`.

    Example:
        >>> from lookahead import replay
        >>> result = replay([0, 0, 0, 6], battery=6, gamma=1, window=1)
        >>> result.policies["offline"].spent.tolist()
        [2.0, 2.0, 2.0, 6.0]
    """
    grid: dict[str, Any] = {"slot": slot, "quantity": quantity, "gaps": gaps, "period": period}
    node = ModelNode(hardware, battery, gamma)
    policy: dict[str, Any] = {"window": window, "forecast": forecast, "safety": safety}
    return Deployment(values, node, scale=scale, **policy, **grid).replay(progress=progress)


def sweep_trace(
    values: Any,
    battery: ArrayLike,
    gamma: ArrayLike,
    window: ArrayLike,
    *,
    scale: ArrayLike = 1.0,
    period: int | None = None,
    slot: Any = None,
    quantity: str | None = None,
    gaps: str = "zero",
    hardware: Hardware | None = None,
    forecast: Any = None,
    safety: float = SAFETY,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> TraceSweep:
    """Return the look-ahead policy and the offline optimum for every combination
    of the values given.

    Each point runs from a full battery, as in `replay`, and in its units. A point that fails has
    the reason in its row.

    Args:
        values: The harvest: a `Trace`, an array or a pandas Series.
        battery, gamma, window, scale: Each is a number as for `replay`, or a sequence of them.
        period, slot, quantity, gaps, hardware, forecast, safety: As for `replay`.
        executor: A `concurrent.futures.Executor` that runs batches of points. By default they run
            here.
        progress: A function `progress(items, stage)` that wraps each long loop, as
            `rich.progress.track` does.

    Returns:
        A `TraceSweep`.
    """
    grid: dict[str, Any] = {"slot": slot, "quantity": quantity, "gaps": gaps, "period": period}
    deployment = Deployment(values, ModelNode(hardware), forecast=forecast, safety=safety, **grid)
    return deployment.sweep(
        battery, window=window, scale=scale, gamma=gamma, executor=executor, progress=progress
    )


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
    hardware: Hardware | None = None,
    forecast: Any = None,
    safety: float = SAFETY,
) -> Sizing:
    """Return the least window whose throughput is near enough to the offline optimum's.

    The window is doubled until it is enough, and then bisected. For Bernoulli arrivals each
    throughput is exact. For another distribution the gap to offline is simulated, and on a trace it
    is that of the look-ahead policy.

    Args:
        source: A `System`, whose own window is ignored, or a trace as for `replay`.
        within: How far below offline it may be, as a fraction from 1e-9 to 1. Half a per cent is
            0.005.
        battery, gamma: The capacity and the channel gain, as for `replay`. A trace needs them.
        period, scale, slot, quantity, gaps, hardware, forecast, safety: For a trace, as for
            `replay`.

    Returns:
        A `Sizing`.

    Example:
        >>> from lookahead import Bernoulli, System, smallest_window
        >>> smallest_window(System(Bernoulli(0.3), 100, 0.5, window=0), within=0.005).value
        4
    """
    within = checked_fraction(within)
    options = {"period": period, "scale": scale, "slot": slot, "quantity": quantity, "gaps": gaps}
    options |= {"hardware": hardware, "forecast": forecast, "safety": safety}
    needed = {"battery": battery, "gamma": gamma}
    if isinstance(source, System):
        _refuse_for_a_system(needed | options)
        return window_for_system(source, within)
    return _deployment(source, needed, options).smallest_window(within)


def smallest_battery(
    source: Any,
    throughput: float | None = None,
    *,
    gamma: float | None = None,
    window: int | float | None = None,
    period: int | None = None,
    scale: float | None = None,
    slot: Any = None,
    quantity: str | None = None,
    gaps: str = "zero",
    hardware: Hardware | None = None,
    forecast: Any = None,
    safety: float = SAFETY,
    over: str = "mean",
    outages: int | None = None,
) -> Sizing:
    """Return the least battery that meets a target, rounded up to 3 digits,
    or 10 for Bernoulli arrivals.

    The battery, in units of energy, is doubled until it is enough, and then bisected. On a trace a
    larger one can do worse, so the search also probes between the sizes that failed.

    For `outages`, or a worst month or day, the battery starts no fuller than the record leaves it.
    With `outages` alone the answer is the least battery for any policy, and a controller fitted to
    the trace achieves it.

    Args:
        source: A `System`, whose own battery is ignored, or a trace as for `replay`.
        throughput: The bits per slot to earn, from 1e-6 to 100.
        gamma, window: The channel gain and the slots in the window, as for `replay`. A trace needs
            them.
        period, scale, slot, quantity, gaps, hardware, forecast, safety: For a trace, as for
            `replay`.
        over: What must earn the throughput on a trace: the "mean", or the worst "month" or "day".
        outages: The most outage slots allowed on a trace, from 0, with or without a throughput.

    Returns:
        A `Sizing`, which for a trace is a `BatterySizing`.

    Example:
        >>> from lookahead import Hardware, smallest_battery
        >>> three_dark_slots = [9, 0, 0, 0] * 10
        >>> node = {"gamma": 1, "window": 0, "hardware": Hardware(idle=1, bypass=True)}
        >>> smallest_battery(three_dark_slots, outages=0, **node).value
        3.0
    """
    options = {"period": period, "scale": scale, "slot": slot, "quantity": quantity, "gaps": gaps}
    options |= {"hardware": hardware, "forecast": forecast, "safety": safety}
    needed = {"gamma": gamma, "window": window}
    if isinstance(source, System):
        _refuse_for_a_system(needed | options | {"over": over, "outages": outages})
        return battery_for_system(source, throughput)
    deployment = _deployment(source, needed, options)
    if throughput is None and outages is None:
        raise InputError("give a target: throughput, outages or both")
    return deployment.size(throughput, over=over, outages=outages)


def _given(options: dict[str, Any]) -> dict[str, Any]:
    """Return the options that were not left at their defaults."""
    return {
        name: value
        for name, value in options.items()
        if value is not None and not (name in TRACE_DEFAULTS and value == TRACE_DEFAULTS[name])
    }


def _refuse_for_a_system(options: dict[str, Any]) -> None:
    for name in _given(options):
        raise InputError(f"{name} is for a trace, and not for a System: drop it")


def _deployment(source: Any, needed: dict[str, Any], options: dict[str, Any]) -> Deployment:
    """Return the deployment of a trace,
    which must come with the parameters that are not being sought.
    """
    if missing := [name for name, value in needed.items() if value is None]:
        raise InputError(f"give a System, or a trace together with {' and '.join(missing)}")
    options = _given(options | needed)
    model = ModelNode(
        options.pop("hardware", None), options.pop("battery", None), options.pop("gamma")
    )
    return Deployment(source, model, **options)
