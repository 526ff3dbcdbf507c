"""Undo daylight saving in times with no zone, and tell it from rows that are lost or doubled.

A clock that goes forward looks like a lost hour, and one that goes back like a doubled one. So no
jump is judged alone. A *summer* runs from a jump forward in spring to a jump back in the autumn
after it, and only its rows are moved. No row moves by more than an hour, however long the record.
"""

from typing import Any, NamedTuple

import numpy as np

from lookahead._support.time import DAY, HOUR
from lookahead._support.validate import Array

FORWARD, BACK = 1, -1
# The first and the last month in which clocks go forward, and then back, north and south of the
# equator. They count on past December.
HEMISPHERES = (((3, 4), (9, 11)), ((9, 11), (15, 16)))
# Most places change on a Sunday in the week that starts on one of these (month, day).
USUAL_WEEKS = {
    FORWARD: ((3, 8), (3, 25), (4, 1), (9, 24), (10, 1)),
    BACK: ((4, 1), (10, 25), (11, 1)),
}
FRIDAY, SUNDAY = 4, 6


class Breaks(NamedTuple):
    """Where rows break step: when each next row was `due`, and the seconds that it is `late`."""

    due: Array
    late: Array


class SummerTime(NamedTuple):
    """What to add to the times to put them on standard time.

    Attributes:
        at_start: The seconds to add to all of them.
        shifts: The seconds to add from each break on.
        unpaired: The breaks that look just like a change forward, but have no change back.
    """

    at_start: float
    shifts: Array
    unpaired: list[int]


class _Change(NamedTuple):
    """A change of the clock at one end of a summer.

    Attributes:
        at: Its break, or None if it lies outside the record.
        is_seen: Whether the break is a jump of an hour, and not a gap that may hide one.
        is_usual, is_alone: Whether that jump is on a usual date, and is the only one in its season.
    """

    at: int | None
    is_seen: bool = False
    is_usual: bool = False
    is_alone: bool = False

    def is_sure(self, clock_is_known_to_change: bool) -> bool:
        """Return whether this change can be believed without the one at the other end
        of its summer.
        """
        return self.is_usual and (self.is_alone or clock_is_known_to_change)


def find_summer_time(breaks: Breaks, first: float, last: float, step: float) -> SummerTime:
    """Return the summers in a record whose rows are `step` seconds apart,
    from `first` to `last`.
    """
    by_an_hour = np.abs(np.abs(breaks.late) - HOUR) < min(0.25 * step, 300)
    is_jump = by_an_hour & is_night_of_clock_change(breaks.due) & (step <= 1.01 * HOUR)
    jumps = np.where(is_jump, np.sign(breaks.late), 0)
    years = _months(breaks.due[is_jump]) // 12
    years = np.union1d(years - 1, years)  # a southern summer starts in the year before it ends

    def change(year: int, months: tuple[int, int], direction: int) -> _Change | None:
        opens, closes = (_month_start(12 * year + month) for month in (months[0] - 1, months[1]))
        is_outside = first > opens if direction == FORWARD else last < closes
        return _change_between(breaks, jumps == direction, direction, opens, closes, is_outside)

    readings = []
    for spring, autumn in HEMISPHERES:
        ends = [(change(year, spring, FORWARD), change(year, autumn, BACK)) for year in years]
        readings.append(_undo(ends, breaks.due.size))
    best = max(readings, key=lambda reading: np.count_nonzero(reading.shifts[is_jump]))
    return best if best.shifts.any() else max(readings, key=lambda reading: len(reading.unpaired))


def _change_between(
    breaks: Breaks,
    is_jump: np.ndarray,
    direction: int,
    opens: float,
    closes: float,
    may_be_outside: bool,
) -> _Change | None:
    """Return the likeliest change in the season between two times,
    or None if the clock ran through it.
    """
    found = np.flatnonzero(is_jump & (opens <= breaks.due) & (breaks.due < closes))
    if found.size:
        is_usual = _is_usual_date(breaks.due[found], direction)
        return _Change(int(found[is_usual.argmax()]), True, bool(is_usual.any()), found.size == 1)
    if may_be_outside:
        return _Change(None)
    unlogged = np.minimum(breaks.due + breaks.late, closes) - np.maximum(breaks.due, opens)
    return _Change(int(unlogged.argmax())) if unlogged.max() > DAY else None


def _undo(summers: list[tuple[_Change | None, _Change | None]], breaks: int) -> SummerTime:
    """Move each summer back by an hour, if both its changes are seen or one is beyond doubt."""
    paired = [(forward, back) for forward, back in summers if forward and back]
    is_whole = [forward.is_seen and back.is_seen for forward, back in paired]
    at_start, shifts = 0.0, np.zeros(breaks)
    for (forward, back), are_both_seen in zip(paired, is_whole, strict=True):
        if not (are_both_seen or forward.is_sure(any(is_whole)) or back.is_sure(any(is_whole))):
            continue
        if forward.at is None:
            at_start = -HOUR
        else:
            shifts[forward.at] -= HOUR
        if back.at is not None:
            shifts[back.at] += HOUR
    alone = [forward for forward, back in summers if forward and not back]
    unpaired = [forward.at or 0 for forward in alone if forward.is_sure(any(is_whole))]
    return SummerTime(at_start, shifts, unpaired)


def is_night_of_clock_change(seconds: Array) -> np.ndarray:
    """Return which times could be those of a change for daylight saving.

    They are in the small hours of a Friday, Saturday or Sunday, in March, April, or September to
    November.
    """
    in_season = np.isin(_months(seconds) % 12 + 1, (3, 4, 9, 10, 11))
    days, clock = np.divmod(seconds + 0.25 * HOUR, DAY)
    return in_season & (_weekday(days) >= FRIDAY) & (clock < 4.5 * HOUR)


def _is_usual_date(seconds: Array, direction: int) -> np.ndarray:
    days, months = (seconds + 0.25 * HOUR) // DAY, _months(seconds)
    day_of_month = days - _month_start(months) // DAY + 1
    in_week = [
        (months % 12 + 1 == month) & (day <= day_of_month) & (day_of_month < day + 7)
        for month, day in USUAL_WEEKS[direction]
    ]
    return (_weekday(days) == SUNDAY) & np.any(in_week, axis=0)


def _weekday(days: Array) -> Array:
    """Return the day of the week, from 0 for Monday.

    The days count from 1970, which began on a Thursday.
    """
    return (days + 3) % 7


def _months(seconds: Array) -> np.ndarray:
    """Return the whole months from 1970."""
    dates = np.clip(np.rint(seconds), -1e11, 1e11).astype("datetime64[s]")
    return dates.astype("datetime64[M]").astype(np.int64)


def _month_start(months: Any) -> Any:
    """Return the seconds from 1970 to the start of a month, or of each in an array."""
    return np.asarray(months).astype("datetime64[M]").astype("datetime64[s]").astype(np.float64)
