"""The errors of the window, and the gains in the window, that a sweep goes through."""

from dataclasses import replace
from typing import Any

from lookahead._support.validate import Array
from lookahead.studies.points import axis
from lookahead.system import Forecast, System

SIGHT = ("miss", "false_alarm", "gain_window")


def sight_axes(**given: Any) -> dict[str, Array]:
    """The values of each of `SIGHT` that is given."""
    return {name: axis(name, given[name]) for name in SIGHT if given.get(name) is not None}


def with_sight(
    system: System, miss: float = 0, false_alarm: float = 0, gain_window: Any = 0
) -> System:
    forecast = Forecast(miss, false_alarm) if miss or false_alarm else None
    return replace(system, forecast=forecast, gain_window=gain_window)
