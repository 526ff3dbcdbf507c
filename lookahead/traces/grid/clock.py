"""Read the rows' times as a clock: their direction, their step, and where the step is broken."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lookahead._support.text import counted, listed
from lookahead._support.time import DAY, duration
from lookahead._support.validate import Array
from lookahead.traces.grid.pace import LONGEST_HARVEST_ROW, pace_of, usual_step
from lookahead.traces.grid.summer_time import Breaks, find_summer_time

# Dates with no year are put in this one, or in the leap year before it if they need that.
NO_YEAR = 2001

YEAR = 365 * DAY
_MONTH = YEAR / 12
DATED = ("dates", "no year")  # the calendars that give a month and a day
_CYCLES = {"time of day": DAY, "no year": YEAR}  # after which such times start again
_SHOWN = 3  # places that a note lists
_BREAK = 0.5  # a wait that differs from the step by this fraction of it breaks step
_SHORTEST_MONTH = 27 * DAY  # February, less a day for a change of time zone


class Times(NamedTuple):
    """The time of each row.

    Attributes:
        seconds: From 1970 or from an unknown start, and NaN where a time cannot be read.
        calendar: "dates", "no year", "time of day" or "elapsed"; "count" where the unit is unknown.
        zoned: Whether their offset from UTC is known, so that no clock change is hidden in them.
    """

    seconds: Array
    calendar: str
    zoned: bool = False


@dataclass(frozen=True)
class Clock:
    """The times of a table's rows.

    Attributes:
        seconds: The time of each row, in the file's order and on a clock that never jumps, or None.
        calendar: As in `Times`.
        step: The usual time between rows, or None if they have none.
        period: The rows in a day, or None if that is unknown or less than 2.
        breaks: How many times do not follow the one before by a step.
    """

    seconds: Array | None = None
    calendar: str = "count"
    newest_first: bool = False
    step: float | None = None
    period: int | None = None
    notes: tuple[str, ...] = ()
    breaks: int = 0


def best_clock(clocks: list[Clock]) -> Clock:
    """Choose, among the readings of dates such as 01/02/2024, the one whose step is most regular.

    If several keep step equally well, the one that spans the least time is taken. Where that choice
    matters, a note asks for the format.
    """
    if len(clocks) == 1:
        return clocks[0]
    best = min(clocks, key=lambda clock: (clock.breaks, _length(clock)))
    rivals = [clock for clock in clocks if clock.breaks == best.breaks]
    ambiguity = (
        "the dates can be read day first or month first, so {}: give their format, as in time "
        "(--time) 'COLUMN=%d/%m/%Y'"
    )
    if any(clock.newest_first != best.newest_first for clock in rivals):
        return Clock(notes=(ambiguity.format("the rows are kept in the file's order"),))
    if any(clock.step != best.step for clock in rivals):
        notes = (*best.notes, ambiguity.format("the length of a slot is unknown"))
        return Clock(newest_first=best.newest_first, notes=notes)
    if any(_length(clock) != _length(best) for clock in rivals):
        return replace(
            best,
            notes=(
                *best.notes,
                ambiguity.format("the order that puts them closer together is taken"),
            ),
        )
    return best


def is_monthly(step: float) -> bool:
    return 28 * DAY <= step <= 31 * DAY


def _length(clock: Clock) -> float:
    """Return the seconds from the earliest row to the latest."""
    return 0.0 if clock.seconds is None else float(np.ptp(clock.seconds))


def _perfect_step(times: Times) -> float | None:
    """Return the step of dates that rise by the same whole seconds, up to a day:
    the usual, quick case.
    """
    if times.calendar != "dates" or times.seconds.size < 2:
        return None
    step = float(times.seconds[1] - times.seconds[0])
    is_plain = 1 <= step <= DAY and step.is_integer()
    return step if is_plain and np.all(np.diff(times.seconds) == step) else None


def read_clock(times: Times, place: Callable[[int], str]) -> Clock:
    """Find the direction and the step of the times, and undo the jumps that the calendar makes.

    `place` says where a row is, for the notes.
    """
    seconds, calendar, zoned = times
    if step := _perfect_step(times):
        return Clock(seconds, calendar, step=step, period=slots_per_day(step))
    rows = np.flatnonzero(~np.isnan(seconds))
    unread = seconds.size - rows.size
    too_few = rows.size < max(2, seconds.size / 2)
    notes = [_unread_note(seconds, place, too_few)] if unread else []
    if too_few:
        return Clock(notes=tuple(notes), breaks=seconds.size)

    # From here on, `known` holds the times that can be read, oldest first, and `rows` their rows.
    known: Array = seconds[rows] if unread else seconds
    if cycle := _CYCLES.get(calendar):
        known = np.unwrap(known, period=cycle).astype(np.float64)
    steps: Array = np.diff(known)
    newest_first = np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0)
    if newest_first:
        known, rows, steps = known[::-1], rows[::-1], -steps[::-1]
        notes.append("the rows run from newest to oldest, so they were turned round")
    if unread:
        steps /= np.abs(np.diff(rows))
    if not np.any(steps > 0):
        return Clock(notes=(*notes, "every row has the same time"), breaks=seconds.size)
    step, pace = _step_and_pace(steps, calendar)

    def place_after(index: int) -> str:
        """Return where in the file the row is that follows the step with this index."""
        return place(int(rows[index + 1]))

    times = Times(known, calendar, zoned)
    known, calendar, summer_notes = _close_breaks(times, steps, step, pace, place_after)
    notes += summer_notes
    if calendar == "dates":
        steps[lost_leap_days(known, step)] -= DAY  # the rows keep their dates, and have no gap
    if unread:
        known = _with_unread_rows(known, rows, seconds.size, -step if newest_first else step)
    elif newest_first:
        known = known[::-1]

    clock = _judge_steps(steps, step, pace, calendar, place_after)
    return replace(
        clock,
        seconds=None if calendar == "count" else known,
        newest_first=bool(newest_first),
        notes=(*notes, *clock.notes),
    )


def _unread_note(seconds: Array, place: Callable[[int], str], too_few: bool) -> str:
    unread = np.isnan(seconds)
    note = (
        f"the time cannot be read in {counted(int(unread.sum()), 'row')}, the first at "
        f"{place(int(unread.argmax()))}; they are kept as slots"
    )
    if too_few:
        note += (
            ", but the trace has no times unless you give their format, as in time (--time) "
            "'1=%d%m%Y'"
        )
    return note


def _step_and_pace(steps: Array, calendar: str) -> tuple[float, Array]:
    """Return the usual time between rows, and the pace at each row, as pace.py defines it."""
    step = float(np.quantile(steps[steps > 0], 0.5, method="lower", overwrite_input=True))
    if calendar in DATED and is_monthly(step):
        return _MONTH, np.full(steps.size, _MONTH)  # so that months of any length keep step
    step = usual_step(steps, step)
    pace = pace_of(steps, step)
    return step, np.where(pace > max(step, LONGEST_HARVEST_ROW), step, pace)


def _close_breaks(
    times: Times, steps: Array, step: float, pace: Array, place: Callable[[int], str]
) -> tuple[Array, str, list[str]]:
    """Remove the breaks in the step that only the calendar makes. `steps` is mended in place.

    Returns the mended times, their calendar, and notes on daylight saving.
    """
    known, calendar, zoned = times
    broken = np.flatnonzero(np.abs(steps - pace) >= _BREAK * pace)
    shifts: Array = np.zeros(broken.size)  # what to add to each break to close it
    notes = []
    if calendar == "time of day":  # a night left out looks like a step back
        shifts = np.where(steps[broken] < -DAY / 4, DAY, 0.0)
    elif calendar == "dates" and (shifts := _typical_year(known, broken, step)).any():
        known, calendar = np.add(known, _move_to_no_year(known)), "no year"
    elif calendar in DATED and not zoned:
        breaks = Breaks(known[broken] + pace[broken], steps[broken] - pace[broken])
        at_start, shifts, unpaired = find_summer_time(breaks, known[0], known[-1], step)
        known = known + at_start
        notes = _summer_notes(broken[shifts != 0], broken[unpaired], place)
    if shifts.any():
        steps[broken] += shifts
        known = known + np.cumsum(np.bincount(broken + 1, shifts, known.size))
    return known, calendar, notes


def _summer_notes(
    undone: np.ndarray, unpaired: np.ndarray, place: Callable[[int], str]
) -> list[str]:
    notes = []
    if undone.size:
        count = counted(undone.size, "clock change")
        notes.append(f"{count} for daylight saving undone, the first at {place(undone[0])}")
    if unpaired.size:
        notes.append(
            f"an hour is skipped at {place(unpaired[0])}, as for daylight saving, but none is "
            "repeated in the autumn, so it is taken as a hole; if the clock did change, the "
            "summer's rows are an hour late: write the times in UTC or with their zone"
        )
    return notes


def _with_unread_rows(known: Array, rows: np.ndarray, size: int, step: float) -> Array:
    """Return a time for every row. One that cannot be read is interpolated from its neighbours."""
    order, every = np.argsort(rows), np.arange(size)
    beyond = every - np.clip(every, rows.min(), rows.max())
    return np.interp(every, rows[order], known[order]) + step * beyond


def _dates(seconds: Array) -> np.ndarray:
    return np.clip(np.rint(seconds), -1e11, 1e11).astype("datetime64[s]")


def _into_year(seconds: Array) -> tuple[Array, Array]:
    """Return the seconds into a year with no leap day, and into the month."""
    month = _dates(seconds).astype("datetime64[M]")
    into_month = (_dates(seconds) - month).astype(np.float64)
    month_starts = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30]) * DAY
    return month_starts[month.astype(np.int64) % 12] + into_month, into_month


def _move_to_no_year(known: Array) -> float:
    """Return what to add to the times to put the first of them in `NO_YEAR`."""
    new_year = np.datetime64(str(NO_YEAR), "s").astype(np.float64)
    return float(new_year + _into_year(known[:1])[0][0] - known[0])


def _typical_year(known: Array, broken: np.ndarray, step: float) -> Array:
    """Return what to add to each break to join months that were taken from different years.

    Such a file is a typical year if its months are whole, and join up once their years are ignored.
    Otherwise nothing is added.
    """
    (before, _), (after, into_month) = _into_year(known[broken]), _into_year(known[broken + 1])
    apart, actual = (after - before) % YEAR, known[broken + 1] - known[broken]
    at_turn_of_month = (into_month <= DAY + step) | (into_month >= _SHORTEST_MONTH)
    seams = (apart > 0) & (apart < max(1.5 * step, DAY)) & at_turn_of_month
    # A lost year alone is a real gap.
    other_year = np.abs(actual) > 300 * DAY
    is_typical = np.any(other_year & (after > before)) and np.all(seams[other_year])
    if not is_typical or _has_mistyped_year(known, broken[other_year], step):
        return np.zeros(broken.size)
    return np.where(seams, apart - actual, 0)


def _has_mistyped_year(known: Array, changes: np.ndarray, step: float) -> bool:
    """Return whether some rows of another year are too few to be a month of a typical year.

    `changes` are the rows after which the year changes. The file may cut its first and last month
    short, and down to one row if the year changes just as a month starts.
    """
    inner_months = known[changes[1:]] - known[changes[:-1] + 1] + step
    parts_off_one_row = (changes == 0) | (changes == known.size - 2)
    _, into_month = _into_year(known[changes + 1])
    return bool(
        np.any(inner_months < _SHORTEST_MONTH) or np.any(parts_off_one_row & (into_month > step))
    )


def lost_leap_days(seconds: Array, step: float) -> np.ndarray:
    """Return the rows after which just 29 February is left out,
    as some archives do in every leap year.
    """
    before = np.flatnonzero(np.abs(np.diff(seconds) - (DAY + step)) < _BREAK * min(step, DAY))
    middles = _dates((seconds[before] + seconds[before + 1]) / 2)
    is_february = middles.astype("datetime64[M]").astype(np.int64) % 12 == 1
    _, into_month = _into_year(middles.astype(np.float64))
    return before[is_february & (into_month >= 28 * DAY)]


def _judge_steps(
    steps: Array, step: float, pace: Array, calendar: str, place: Callable[[int], str]
) -> Clock:
    """Return the step and the period, and notes on where the rows break step."""
    even, is_usual = np.abs(steps - pace) < _BREAK * pace, pace == step
    in_months, in_seconds = step == _MONTH, calendar != "count"
    has_jitter = step < 1 or np.mean(steps == pace) < 0.9 * even.mean()
    if has_jitter and np.any(even & is_usual):
        step = _step_behind_jitter(steps, even & is_usual)
    pace = np.where(is_usual, step, pace)
    step = float(f"{step:.6g}") if step < 1000 else round(step, 2)
    broken = np.flatnonzero(~even)
    show = duration if in_seconds else "{:.6g}".format
    notes = _break_notes(steps, broken, pace, place, show)
    if even.mean() >= 0.5 and (changes := np.flatnonzero(np.diff(pace, prepend=pace[0]))).size:
        notes.append(
            f"the time between rows changes, first at {place(changes[0] - 1)}, and runs from "
            f"{show(pace.min())} to {show(pace.max())}; each row counts for its own time"
        )
    is_uneven = even.mean() < 0.5
    if is_uneven:
        notes.append("the times are too uneven to give the length of a slot")
    clock = Clock(calendar=calendar, notes=tuple(notes), breaks=broken.size)
    if is_uneven or in_months or not in_seconds:
        return clock
    return replace(clock, step=step, period=_rows_per_day(steps, step))


def _break_notes(
    steps: Array,
    broken: np.ndarray,
    pace: Array,
    place: Callable[[int], str],
    show: Callable[[float], str],
) -> list[str]:
    """Return a note on each kind of break among the `broken` steps.

    `show` words a length of time.
    """
    sizes, expected, notes = steps[broken], pace[broken], []
    usual = " or ".join(map(show, np.unique(expected)[:_SHOWN]))
    for at, noun, detail in (
        (broken[sizes > expected], "gap", f" in times that are otherwise {usual} apart"),
        (broken[sizes < 0], "jump", " back in time"),
        (broken[sizes == 0], "repeated time", ""),
        (broken[(sizes > 0) & (sizes < expected)], "step", f" much shorter than {usual}"),
    ):
        if at.size:
            places = [
                f"{place(i)} ({show(abs(steps[i]))})" if steps[i] else place(i) for i in at[:_SHOWN]
            ]
            notes.append(f"{counted(at.size, noun)}{detail}, at {listed(places, at.size)}")
    return notes


def _step_behind_jitter(steps: Array, even: np.ndarray) -> float:
    """Return the mean of the `even` steps, or a round number near it if the rows keep to that."""
    mean = float(steps[even].mean())
    rounded = 60 * round(mean / 60) if mean > 50 else round(mean)  # to minutes, or to seconds
    if abs(rounded - mean) >= 0.02 * mean:
        return mean
    # Put each row's time on a dial that turns once a beat. Rows that drift spread all round it.
    dial = np.exp(2j * np.pi * np.cumsum(steps) / rounded)
    keeps_time = abs(dial.mean()) > 0.3 and abs(rounded - mean) < steps[even].std()
    return rounded if keeps_time else mean


def slots_per_day(step: float) -> int | None:
    """Return how many slots of `step` seconds make a day, if that is 2 or more and nearly whole."""
    slots = DAY / step
    if slots > 1.9 and abs(slots - round(slots)) <= 0.02 * slots:
        return round(slots)
    return None


def _rows_per_day(steps: Array, step: float) -> int | None:
    gaps = np.flatnonzero(steps >= 1.5 * step)
    nights = gaps[(steps[gaps] >= DAY / 6) & (steps[gaps] < DAY)]
    days = np.abs(steps).sum() / DAY
    if nights.size and nights.size >= days / 2:
        # The logger sleeps at night, so a day has fewer rows than the step implies.
        lengths = np.unique(np.diff(nights))
        return int(lengths[0]) if lengths.size == 1 and lengths[0] >= 2 else None
    return slots_per_day(step)
