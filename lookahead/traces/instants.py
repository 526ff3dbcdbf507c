"""From calendar fields to seconds, deciding the order of day and month from the whole column."""

import numpy as np

from lookahead.traces.stamps import NO_YEAR, Fields
from lookahead.validate import Array

DAY = 86400.0

MONTH_FIRST, DAY_FIRST, YEAR_FIRST = (0, 1, 2), (0, 2, 1), (1, 2, 0)
"""Which rows of `Fields.date` are the year, month and day of a loose date."""

_BATCH = 1 << 20


def to_seconds(fields: Fields, order: tuple[int, int, int] = MONTH_FIRST) -> Array:
    """Seconds from 1970, NaN where the date is not in the calendar."""
    # Dates with no year are put in a leap year only if they need one.
    leap = np.any((fields.date[order[1]] == 2) & (fields.date[order[2]] == 29))
    seconds = fields.seconds.copy()
    for start in range(0, len(seconds), _BATCH):
        part = slice(start, start + _BATCH)
        date = fields.date[:, part].astype(np.int64)
        year, month, day = np.where(fields.loose[part], date[list(order)], date)
        century = np.where(year < 70, 2000, np.where(year < 100, 1900, 0))
        year = np.where(year == NO_YEAR, 2000 if leap else 2001, year + century)
        months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
        first, following = (
            m.astype("datetime64[D]").astype(np.int64) for m in (months, months + 1)
        )
        real = (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
        seconds[part] += np.where(real, (first + day - 1) * DAY, np.nan)
    return seconds


def readings(fields: Fields, name: str) -> list[Array]:
    """The times under each order of day and month that puts the most dates in the calendar.

    `name` is that of the date column, which may state the order, as in 'Date (DD/MM/YYYY)'.
    """
    if not fields.loose.any():
        return [to_seconds(fields)]
    orders = [DAY_FIRST, MONTH_FIRST]
    years = fields.date[0, fields.loose]
    if np.all((years >= 1) & (years <= 31)):
        orders.append(YEAR_FIRST)
    letters = "".join(c for c in name.lower() if c.isalpha())
    for text, order in (("yymmdd", YEAR_FIRST), ("ddmm", DAY_FIRST), ("mmdd", MONTH_FIRST)):
        if text in letters and order in orders:
            orders = [order]
    times = [to_seconds(fields, order) for order in orders]
    unread = [int(np.isnan(seconds).sum()) for seconds in times]
    return [seconds for seconds, count in zip(times, unread, strict=True) if count == min(unread)]
