"""How many slots make a day, a year, and the stretches of the past that are remembered."""

from typing import NamedTuple

from lookahead._support.compiling import inlined

DAYS_IN_YEAR = 365.25
RECENT_DAYS = 40  # the last days that are remembered, each as one possible future
RECENT_SLOTS = 256  # remembered instead, where there is no daily cycle and no clock
LEAST_RECENT_PERIODS = 8  # where a slot is so long that those days hold fewer
MAX_RECENT_SLOTS = 300_000
YEARS = 4  # the most earlier years from which this season is remembered
MAX_SLOTS_IN_YEAR = 150_000  # with more, seasons would take too much memory
MAX_DAYS_IN_SLOT = 32  # with more, a slot is longer than a season
SEASON_DAYS = 15  # on each side of today's date
REFIT_DAYS = 9  # between fits of a season


class Calendar(NamedTuple):
    """The lengths of time that the policy works with, in slots.

    Attributes:
        period: The daily cycle, or 1 if there is none.
        year: A year, or 0 if seasons are not used.
        recent: The recent past that is remembered.
        season: What is remembered on each side of today's date, in an earlier year.
        refit: The time between two fits of a season.
    """

    period: int
    year: float
    recent: int
    season: int
    refit: int


def make_calendar(period: int, year: float | None) -> Calendar:
    day = year / DAYS_IN_YEAR if year else 0.0

    def whole_periods(days: float, least: int) -> int:
        return period * max(round(days * day / period), least)

    # Seasons need a period that is a day, or slots that are a day or longer.
    period_is_a_day = 0.98 * period < day < 1.02 * period
    knows_dates = period_is_a_day or (period == 1 and 1 / MAX_DAYS_IN_SLOT < day < 1)
    if knows_dates:
        recent = whole_periods(RECENT_DAYS, LEAST_RECENT_PERIODS)
    else:
        recent = RECENT_SLOTS if period == 1 else period * RECENT_DAYS
    recent = min(recent, period * max(MAX_RECENT_SLOTS // period, 2))
    if not knows_dates or DAYS_IN_YEAR * day > MAX_SLOTS_IN_YEAR:
        return Calendar(period, 0.0, recent, 0, 0)
    season, refit = whole_periods(SEASON_DAYS, 1), whole_periods(REFIT_DAYS, 1)
    return Calendar(period, DAYS_IN_YEAR * day, recent, season, refit)


@inlined
def years_ago(calendar: Calendar, slot: int, years: int) -> int:
    """Return the slot at the same time of day and on the same date, so many years earlier."""
    return slot - calendar.period * round(years * calendar.year / calendar.period)


@inlined
def longest_lead(calendar: Calendar) -> int:
    """Return the most slots of a forecast that are used: ten days,
    or 64 slots where there are no days.

    That is a quarter of the recent past, as each past day is compared over as many slots.
    """
    return calendar.recent // 4
