"""What the times of the rows say: their direction, their step, and where they break step."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lookahead.traces.instants import DAY
from lookahead.traces.messages import counted, duration, listed
from lookahead.traces.shapes import Index, Mask
from lookahead.validate import Array

_SHOWN = 3


@dataclass(frozen=True)
class Clock:
    newest_first: bool = False
    step: float | None = None
    period: int | None = None
    notes: tuple[str, ...] = ()
    breaks: int = 0
    """How many times do not follow the one before by a step."""


def best_clock(clocks: list[Clock]) -> Clock:
    """Of the readings of dates such as 01/02/2024, the one that keeps step best."""
    best = min(clocks, key=lambda clock: clock.breaks)
    rivals = [clock for clock in clocks if clock.breaks == best.breaks]
    doubt = "the dates can be read day first or month first, so {}: write them as 2024-01-31"
    if any(clock.newest_first != best.newest_first for clock in rivals):
        return Clock(notes=(doubt.format("the rows are kept in the file's order"),))
    if any(clock.step != best.step for clock in rivals):
        notes = (*best.notes, doubt.format("the length of a slot is unknown"))
        return replace(best, step=None, period=None, notes=notes)
    return best


def check_times(
    times: Array, place: Callable[[int], str], *, in_seconds: bool = True, cycle: float = 0
) -> Clock:
    """Judge the times, NaN where unreadable. `place` says where a row is, for the notes.

    `cycle` is the span after which the times start again, as times of day do.
    """
    unread = np.isnan(times)
    notes = []
    if unread.any():
        notes.append(
            f"the time cannot be read in {counted(int(unread.sum()), 'row')}, the first at "
            f"{place(int(unread.argmax()))}; they are kept as slots"
        )
    rows = np.flatnonzero(~unread)
    if rows.size < max(2, times.size / 2):
        return Clock(notes=tuple(notes), breaks=times.size)
    known = times[rows] if unread.any() else times
    steps = np.diff(known)
    if cycle:
        steps -= cycle * np.ceil(steps / cycle - 0.5)
    if unread.any():
        steps /= np.diff(rows)
    newest_first = np.sum(steps < 0) > np.sum(steps > 0)
    if newest_first:
        steps, known, rows = -steps[::-1], known[::-1], rows[::-1]
        notes.append("the rows run from newest to oldest, so they were turned round")
    forward = steps[steps > 0]
    if not forward.size:
        return Clock(notes=(*notes, "every row has the same time"), breaks=times.size)
    step = float(np.quantile(forward, 0.5, method="lower", overwrite_input=True))
    del forward
    if in_seconds and step == DAY and (slots := _rows_per_date(steps)):
        notes.append(f"only the dates can be read; each has {slots} rows, taken as a day's slots")
        return Clock(bool(newest_first), None, slots, tuple(notes))
    if cycle == DAY:  # a night left out looks like a step back
        steps[steps < -DAY / 4] += DAY
    even = (steps > 0.5 * step) & (steps < 1.5 * step)
    if in_seconds:
        seams = _typical_year_seams(known, np.flatnonzero(~even), step)
        even[seams], steps[seams] = True, step
    if step < 1 or np.mean(steps == step) < 0.9 * even.mean():  # jitter and rounding average out
        step = float(steps[even].mean())
    step = float(f"{step:.6g}") if step < 1000 else round(step, 2)
    show = duration if in_seconds else "{:.6g}".format
    notes += _break_notes(steps, even, step, lambda i: place(int(rows[i + 1])), show)
    breaks = int(np.sum(~even))
    if even.mean() < 0.5 or np.mean(steps == 0) > 0.3:
        notes.append("the times are too uneven to give the length of a slot: resample the data")
        in_seconds = False
    if not in_seconds:
        return Clock(bool(newest_first), None, None, tuple(notes), breaks)
    return Clock(bool(newest_first), step, _period(steps, step), tuple(notes), breaks)


def _rows_per_date(steps: Array) -> int | None:
    """How many rows share each date, if the dates are consecutive and all have as many."""
    changes = np.flatnonzero(steps)
    counts = np.unique(np.diff(changes))
    steady = counts.size == 1 and counts[0] > 1 and np.all(steps[changes] == DAY)
    return int(counts[0]) if steady else None


def _typical_year_seams(times: Array, broken: Index, step: float) -> Index:
    """The breaks that vanish when the year is ignored, if months come from different years."""
    broken = broken[(np.abs(times[broken]) < 1e11) & (np.abs(times[broken + 1]) < 1e11)]
    pair = np.rint(times[np.stack([broken, broken + 1])]).astype("datetime64[s]")
    month = pair.astype("datetime64[M]")
    number = month.astype(np.int64) % 12
    into_month = (pair - month).astype(np.float64)
    month_starts = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30]) * DAY
    before, after = month_starts[number] + into_month
    follows = np.abs((after - before) % (365 * DAY) - step) < 0.5 * step
    seams = follows & ((into_month[1] <= DAY + step) | (into_month[1] >= 27 * DAY))
    # A lost leap day or a lost year alone is a real gap.
    moved = np.abs(times[broken + 1] - times[broken]) > 300 * DAY
    return broken[seams] if np.any(seams & moved & (after > before)) else broken[:0]


def _break_notes(
    steps: Array, even: Mask, step: float, place: Callable[[int], str], show: Callable[[float], str]
) -> list[str]:
    notes = []
    for chosen, noun, detail in (
        (steps > step, "gap", f" in times that are otherwise {show(step)} apart"),
        (steps < 0, "jump", " back in time"),
        (steps == 0, "repeated time", ""),
        ((steps > 0) & (steps < step), "step", f" much shorter than {show(step)}"),
    ):
        at = np.flatnonzero(chosen & ~even)
        if at.size:
            places = [
                place(i) + (f" ({show(abs(steps[i]))})" if steps[i] else "") for i in at[:_SHOWN]
            ]
            notes.append(
                f"{counted(at.size, noun)}{detail}, at {listed(places, at.size)}; "
                "each row still counts as one slot"
            )
    return notes


def _period(steps: Array, step: float) -> int | None:
    """Rows per day, if that is a steady whole number."""
    gaps = np.flatnonzero(steps >= 1.5 * step)
    nights = gaps[(steps[gaps] >= DAY / 6) & (steps[gaps] < DAY)]
    if nights.size and nights.size >= np.abs(steps).sum() / DAY / 2:
        # The logger sleeps at night, so a day has fewer rows than the step implies.
        lengths = np.unique(np.diff(nights))
        return int(lengths[0]) if lengths.size == 1 and lengths[0] >= 2 else None
    slots = DAY / step
    return round(slots) if slots > 1.9 and abs(slots - round(slots)) <= 0.02 * slots else None
