"""Turn the rows of a harvest, a load, a temperature or a forecast into spans of time.

The rows are sorted, those with the same time are merged, and jitter is taken out. Each row then
stands for the time from its stamp to the next row, except across a hole, as pace.py explains.
"""

import math
from typing import NamedTuple

import numpy as np

from lookahead._support.time import HOUR
from lookahead._support.validate import Array
from lookahead.traces.grid.pace import durations, pace_of
from lookahead.traces.grid.resampling import Spans, on_beat, spread
from lookahead.traces.grid.summer_time import is_night_of_clock_change


class Series(NamedTuple):
    """Readings with their times in seconds, oldest first, and no two at one time."""

    times: Array
    values: Array


class RowRule(NamedTuple):
    """How the rows of a column become spans of time.

    Attributes:
        step: The usual seconds between rows.
        is_even: Whether most rows keep to a regular pace.
        is_level: Whether a value holds throughout its row, as a power does, or is a total for it.
        holds: Whether a row lasts until the next even across a gap.
        longest: The longest pace that is believed, in seconds, unless the step is longer.
        is_shared: Whether the step is that of several devices, of which this one may log less
            often.
    """

    step: float
    is_even: bool
    is_level: bool
    holds: bool = False
    longest: float = math.inf
    is_shared: bool = False


def in_order(times: Array, values: Array, are_totals: bool, adds_autumn: bool = False) -> Series:
    """Sort the rows by time, and merge those that have the same time.

    Levels at one time are averaged. Totals are added, but a copy of a row counts once. With
    `adds_autumn`, the two readings of the hour that a local clock repeats are added in any case.
    """
    if np.all(np.diff(times) > 0):
        return Series(times, values)
    order = np.lexsort((values, times))
    times, values = times[order], values[order]
    distinct, starts, counts = np.unique(times, return_index=True, return_counts=True)
    repeated = distinct[counts > 1]
    # The repeated hours are a year apart, so two within a thousand hours are something else.
    is_one_hour = np.all(np.diff(np.unique(repeated // HOUR)) > 1000)
    if adds_autumn and is_one_hour and is_night_of_clock_change(repeated).all():
        return Series(distinct, np.add.reduceat(values, starts))
    if not are_totals:
        return Series(distinct, np.add.reduceat(values, starts) / counts)
    is_copy = np.append(False, (np.diff(times) == 0) & (np.diff(values) == 0))
    return Series(distinct, np.add.reduceat(np.where(is_copy, 0, values), starts))


def starts_and_pace(times: Array, first: float, rule: RowRule) -> tuple[Array, Array]:
    """Return when each row starts and the pace at each wait, in steps from the time `first`."""
    waits, usual = np.diff(times), 1
    if rule.is_shared and waits.size:
        usual = max(round(float(np.median(waits)) / rule.step), 1)
    pace = pace_of(waits, usual * rule.step) / rule.step
    pace[pace > max(rule.longest / rule.step, usual)] = usual
    beats = None
    if rule.is_even and not rule.holds and np.all(np.abs(pace - np.rint(pace)) < 0.1 * pace):
        beats = on_beat(times, first, rule.step)
    return ((times - first) / rule.step if beats is None else beats), pace


def spans_of(rows: Series, first: float, rule: RowRule) -> tuple[Spans, Array]:
    """Return the span of each row and the pace at each wait, in steps from the time `first`."""
    starts, pace = starts_and_pace(rows.times, first, rule)
    lasts = np.ones(1)
    if pace.size and rule.holds:
        lasts = np.append(np.diff(starts), pace[-1])
    elif pace.size:
        lasts = durations(np.diff(starts), pace, rule.is_even, rule.longest / rule.step)
    amounts = rows.values * lasts if rule.is_level else rows.values
    return Spans(starts, starts + lasts, amounts), pace


class SlotMeans(NamedTuple):
    """A column in slots. A total for a row counts as a level of that total per second.

    Attributes:
        means: Its mean over the part of each slot that has a reading, or NaN if no part has.
        covered: The fraction of each slot that has a reading.
        highest: The highest level of a row within the slots.
    """

    means: Array
    covered: Array
    highest: float


def slot_means(rows: Series, rule: RowRule, starts: Array, length: float) -> SlotMeans:
    """Integrate a column over slots of `length` seconds, which start at these times."""
    spans, _ = spans_of(rows, rows.times[0], rule)
    lasts, seconds = spans.ends - spans.starts, 1 if rule.is_level else rule.step
    # Slots need not adjoin, so every second interval between these edges lies outside them.
    bounds = (np.column_stack([starts, starts + length]).ravel() - rows.times[0]) / rule.step
    edges = np.maximum.accumulate(np.concatenate([[min(bounds[0], 0)], bounds, spans.ends[-1:]]))
    amounts, time = (spread(spans._replace(amounts=a), edges)[1::2] for a in (spans.amounts, lasts))
    is_read = time > 1e-6 * min(length / rule.step, 1)
    means = np.divide(amounts / seconds, time, out=np.full(time.size, np.nan), where=is_read)
    is_within = (spans.ends > bounds[0]) & (spans.starts < bounds[-1])
    highest = np.max(spans.amounts / lasts / seconds, where=is_within, initial=0)
    return SlotMeans(means, time * rule.step / length, float(highest))
