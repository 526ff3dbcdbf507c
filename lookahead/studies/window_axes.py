"""The axes of a sweep that say what the look-ahead window shows: its errors, and future gains."""

from dataclasses import replace
from typing import Any

from lookahead._support.validate import Array
from lookahead.studies.points import axis
from lookahead.system import Forecast, System

WINDOW_AXES = ("miss", "false_alarm", "gain_window")


def window_axes(**given: Any) -> dict[str, Array]:
    """Return the values of each of `WINDOW_AXES` that is given."""
    return {name: axis(name, given[name]) for name in WINDOW_AXES if given.get(name) is not None}


def with_window_options(
    system: System, miss: float = 0, false_alarm: float = 0, gain_window: Any = 0
) -> System:
    """Return the system with these forecast errors and this gain window."""
    forecast = Forecast(miss, false_alarm) if miss or false_alarm else None
    return replace(system, forecast=forecast, gain_window=gain_window)
