"""What is remembered: the harvest, the forecasts, and how well the two have agreed."""

import math
from typing import NamedTuple

import numpy as np

from lookahead._support.compiling import inlined
from lookahead._support.validate import Array

SMOOTHING_DAYS = 1 / 12  # so "lately" means the last two hours, or one slot
TRUST_PERIODS = 200  # the days, or slots without a daily cycle, over which errors are remembered


class Memory(NamedTuple):
    """Ring buffers of the past, with slot t at t modulo their length.
    A single number is an array of one.
    """

    seen: Array  # the number of slots whose harvest is known
    harvest: Array
    forecast: Array  # NaN where there was none
    harvest_lately: Array  # moving averages
    forecast_lately: Array  # NaN where there was no forecast
    covariance: Array  # between the day-to-day changes of the harvest and those of its forecast
    forecast_variance: Array


def empty_memory(slots: int) -> Memory:
    return Memory(
        seen=np.zeros(1, np.int64),
        harvest=np.zeros(slots),
        forecast=np.zeros(slots),
        harvest_lately=np.zeros(slots),
        forecast_lately=np.zeros(slots),
        covariance=np.zeros(1),
        forecast_variance=np.zeros(1),
    )


@inlined
def observe(memory: Memory, arrival: float, period: int, with_forecast: bool) -> None:
    """Add the next slot's harvest. Its forecast, if any is used, is already in the ring."""
    seen, size = memory.seen[0], memory.harvest.size
    now, last = seen % size, (seen - 1) % size
    pace = 1 / max(period * SMOOTHING_DAYS, 1) if seen else 1.0
    lately = memory.harvest_lately[last]
    memory.harvest[now], memory.harvest_lately[now] = arrival, lately + pace * (arrival - lately)
    memory.seen[0] += 1
    if not with_forecast:
        return

    forecast, lately = memory.forecast[now], memory.forecast_lately[last]
    yesterday = (seen - period) % size
    memory.forecast_lately[now] = (
        forecast if math.isnan(lately) else lately + pace * (forecast - lately)
    )
    predicted_change = forecast - memory.forecast[yesterday]
    if seen >= period and not math.isnan(predicted_change):
        change, kept = arrival - memory.harvest[yesterday], 1 - 1 / (TRUST_PERIODS * period)
        memory.covariance[0] = kept * memory.covariance[0] + change * predicted_change
        memory.forecast_variance[0] = kept * memory.forecast_variance[0] + predicted_change**2


@inlined
def trust(memory: Memory) -> float:
    """Return the regression slope of the changes in the harvest on the changes in its forecast.

    The policy follows a forecast only that far. The slope is 1 for a perfect forecast, and 0 for a
    useless one, which is then ignored. It also undoes a wrong scale.
    """
    variance = memory.forecast_variance[0]
    return max(memory.covariance[0], 0.0) / variance if variance > 0 else 0.0
