"""`smallest_window` and `smallest_battery`, which pass a law or a trace to its own search."""

from typing import TYPE_CHECKING, Any

from lookahead.errors import InputError
from lookahead.policies.situation import SAFETY
from lookahead.studies.searches import Sizing, checked_share
from lookahead.studies.sizing import battery_for_law, window_for_law
from lookahead.system import System
from lookahead.system.hardware import Hardware

if TYPE_CHECKING:
    from lookahead.deployment.deployment import Deployment

DEFAULTS = {"gaps": "zero", "safety": SAFETY, "over": "mean"}


def _given(options: dict[str, Any]) -> dict[str, Any]:
    """Those that were not left at their defaults."""
    return {
        name: value
        for name, value in options.items()
        if value is not None and not (name in DEFAULTS and value == DEFAULTS[name])
    }


def _refuse_for_a_system(options: dict[str, Any]) -> None:
    for name in _given(options):
        raise InputError(f"{name} is for a trace, and not for a System: drop it")


def _deployment(source: Any, needed: dict[str, Any], options: dict[str, Any]) -> "Deployment":
    """A trace needs the parameters that a `System` holds, but for the one that is sought."""
    from lookahead.deployment.deployment import Deployment, Model

    if missing := [name for name, value in needed.items() if value is None]:
        raise InputError(f"give a System, or a trace together with {' and '.join(missing)}")
    options = _given(options | needed)
    model = Model(options.pop("battery", 1), options.pop("gamma"), options.pop("hardware", None))
    return Deployment(source, model, **options)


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
    """The least window whose throughput is near enough to the offline optimum's.

    Args:
        source: A `System`, whose own window is ignored, or a trace as for `replay`.
        within: How far below offline it may be, as a share from 1e-9 to 1. Half a per cent is
            0.005.
        battery, gamma: The capacity and the channel gain, as for `replay`. A trace needs them.
        period, scale, slot, quantity, gaps, hardware, forecast, safety: For a trace, as for
            `replay`.

    Returns:
        A `Sizing`.
    """
    within = checked_share(within)
    options = {"period": period, "scale": scale, "slot": slot, "quantity": quantity, "gaps": gaps}
    options |= {"hardware": hardware, "forecast": forecast, "safety": safety}
    needed = {"battery": battery, "gamma": gamma}
    if isinstance(source, System):
        _refuse_for_a_system(needed | options)
        return window_for_law(source, within)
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
    """The least battery that meets a target, rounded up to 3 digits, or 10 for Bernoulli arrivals.

    For `outages`, or a worst month or day, the battery starts no fuller than the trace leaves it.
    With `outages` alone the answer is the floor, which a controller fitted to the trace achieves.

    Args:
        source: A `System`, whose own battery is ignored, or a trace as for `replay`.
        throughput: The bits per slot to earn, from 1e-6 to 100.
        gamma, window: The channel gain and the slots in sight, as for `replay`. A trace needs them.
        period, scale, slot, quantity, gaps, hardware, forecast, safety: For a trace, as for
            `replay`.
        over: What must earn the throughput on a trace: the "mean", or the worst "month" or "day".
        outages: The most outage slots allowed on a trace, from 0, with or without a throughput.

    Returns:
        A `Sizing`, which for a trace is a `BatterySizing`.
    """
    options = {"period": period, "scale": scale, "slot": slot, "quantity": quantity, "gaps": gaps}
    options |= {"hardware": hardware, "forecast": forecast, "safety": safety}
    needed = {"gamma": gamma, "window": window}
    if isinstance(source, System):
        _refuse_for_a_system(needed | options | {"over": over, "outages": outages})
        return battery_for_law(source, throughput)
    deployment = _deployment(source, needed, options)
    if throughput is None and outages is None:
        raise InputError("give a target: throughput, outages or both")
    return deployment.size(throughput, over=over, outages=outages)
