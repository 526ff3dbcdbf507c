"""Resample rows, taken as spans of time, onto slots, so that the total is kept.

The times of spans and the edges of slots count steps from the first row of the trace.
"""

from typing import NamedTuple

import numpy as np

from lookahead._support.validate import Array


class Spans(NamedTuple):
    """When each of a device's rows starts and ends, and how much it harvests in that time."""

    starts: Array
    ends: Array
    amounts: Array


def on_beat(times: Array, start: float, step: float) -> Array | None:
    """Return the number of the step that each row belongs to despite jitter,
    if no two rows share one.
    """
    beats = (times - start) / step
    if np.all(beats == np.rint(beats)):
        return beats
    # The rows' mean offset from the beat, taken round a circle so that 0.9 and 0.1 give 0.
    phase = np.angle(np.exp(2j * np.pi * beats).mean()) / (2 * np.pi)
    by_clock = np.rint(beats - phase)
    # A logger that sleeps for a step after each row drifts off the clock.
    by_wait = np.cumsum(np.rint(np.diff(beats, prepend=0)))
    # Of the numberings that give each row its own step, take the one with the fewest gaps.
    fitting = [found - min(found[0], 0) for found in (by_clock, by_wait) if np.all(np.diff(found))]
    return min(fitting, key=lambda found: np.count_nonzero(np.diff(found) > 1), default=None)


def time_uncovered(spans: list[Spans]) -> float:
    """Return the time between the first row and the last for which no device has a row."""
    starts, ends, _ = map(np.concatenate, zip(*spans, strict=True))
    order = np.argsort(starts, kind="stable")
    covered_to = np.maximum.accumulate(ends[order])
    return float(np.maximum(starts[order][1:] - covered_to[:-1], 0).sum())


def spread(spans: Spans, edges: Array) -> Array:
    """Return how much of the amounts falls between each edge and the next."""
    starts, ends, amounts = spans
    slots = np.clip(np.searchsorted(edges, starts, side="right") - 1, 0, edges.size - 2)
    # A row inside one slot is added as it is, so that its value keeps every digit.
    inside = ends <= edges[slots + 1] + 1e-9
    harvest = np.bincount(slots[inside], amounts[inside], edges.size - 1).astype(np.float64)
    if not inside.all():
        # The running total of the other rows rises linearly through each. Read it off at the edges.
        knots = np.column_stack([starts[~inside], ends[~inside]]).ravel()
        totals = np.append(0, np.repeat(np.cumsum(amounts[~inside]), 2))[:-1]
        harvest += np.diff(np.interp(edges, np.maximum.accumulate(knots), totals))
    return np.maximum(harvest, 0)
