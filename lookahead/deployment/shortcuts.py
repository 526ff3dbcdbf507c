"""`replay` and `sweep_trace`: a `Deployment` of a node in the model's own numbers, asked once."""

from concurrent.futures import Executor
from typing import Any

from numpy.typing import ArrayLike

from lookahead._support.progress import Progress
from lookahead.deployment.deployment import Deployment, Model
from lookahead.deployment.replay import Replay
from lookahead.deployment.sweep import TraceSweep
from lookahead.policies.situation import SAFETY
from lookahead.system.hardware import Hardware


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

    Args:
        values: The harvest: a `Trace`, an array or a pandas Series.
        battery: The capacity B, above 0, in the unit of the values times the scale.
        gamma: The channel gain γ, above 0: the signal-to-noise ratio that a unit of energy buys for
            one slot.
        window: The number w of future arrivals in sight: a whole number from 0, or `math.inf`.
            Slots × window is at most 5e10, unless the window covers the whole trace.
        period: The slots in a day, from 1 to 86,400, where 1 means no daily cycle. By default it
            comes from the times, and is 1 if there are none.
        scale: The energy in a slot for each unit of the values, above 0.
        slot: The length of a slot, such as "1h". By default it is the trace's own step. "row" takes
            each row as a slot, whatever its time.
        quantity: "power", "energy" or "meter", where the values' unit does not say.
        gaps: What time with no rows has harvested: "zero", or "hold" for the last value.
        hardware: The node's `Hardware`. By default it is the paper's ideal one.
        forecast: What was predicted for each row, in the unit of the values, or NaN for no
            forecast. The look-ahead policy sees it in place of the truth, and "no-lookahead" and
            "perfect-forecast" are run too.
        safety: From 1 to a million. More means fewer outages and less throughput.
        progress: A function `progress(items, stage)` that wraps each long loop, as
            `rich.progress.track` does.

    Returns:
        A `Replay`.
    """
    grid: dict[str, Any] = {"slot": slot, "quantity": quantity, "gaps": gaps, "period": period}
    node = Model(battery, gamma, hardware)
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
    """The look-ahead policy and the offline optimum for every combination of the values given.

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
    deployment = Deployment(values, Model(1, 1, hardware), forecast=forecast, safety=safety, **grid)
    return deployment.sweep(
        battery, window=window, scale=scale, gamma=gamma, executor=executor, progress=progress
    )
