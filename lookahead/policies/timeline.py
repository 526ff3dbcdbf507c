"""The day of the year and the minute of the day of each slot, as a node's clock would give them."""

from typing import Any, NamedTuple

from lookahead._support.compiling import inlined
from lookahead._support.time import DAY

MEAN_YEAR_DAYS = 365.2425
DAYS_BEFORE_1970 = 719_162  # from 1 January of the year 1


class Timeline(NamedTuple):
    """`start` is in seconds from 1970, and `step` in seconds. With no dates every day is day 1."""

    start: float
    step: float
    has_dates: bool


@inlined
def _days_in(years: Any) -> Any:
    """Return the days in so many years from the year 1."""
    return 365 * years + years // 4 - years // 100 + years // 400


@inlined
def clock_at(timeline: Timeline, slot: Any) -> tuple[Any, Any]:
    """Return the day from 1 and the minute from 0 at which a slot starts.

    `slot` can be an array.
    """
    seconds = timeline.start + slot * timeline.step + 1e-3  # so rounding leaves no hour at :59
    days = seconds // DAY + DAYS_BEFORE_1970
    years = days // MEAN_YEAR_DAYS  # which can be one short, at the start of a year
    years = years + (_days_in(years + 1) <= days)
    return 1 + (days - _days_in(years)) * timeline.has_dates, seconds % DAY // 60
