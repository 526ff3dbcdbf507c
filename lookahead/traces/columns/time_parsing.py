"""The time of each row in seconds, from the columns that time_columns.py chose."""

from typing import Any, NamedTuple

import numpy as np
import polars as pl

from lookahead._support.time import DAY, HOUR, MINUTE
from lookahead._support.validate import Array
from lookahead.traces.columns.numbers import rough_numbers
from lookahead.traces.grid.clock import NO_YEAR, Times
from lookahead.traces.text.date_formats import (
    ELAPSED,
    LOOSE,
    REWRITES,
    SPREADSHEET_DAYS,
    UNIX_SECONDS,
    Format,
    rewritten,
    stamp_format,
)
from lookahead.traces.text.names import is_end_name

MAX_FORMATS = 200  # in one column
_DAYS_TO_1970 = 25_569  # from 1900, as spreadsheets count
_SECONDS = {"hour": HOUR, "minute": MINUTE, "second": 1}
_LARGEST_COUNT = 1e20  # of any unit of time
_LONGEST_UPTIME = 1e8  # seconds, or three years. A count that is known to be longer is Unix time.
_EARLIEST = -3e10  # seconds from 1970, in about the year 1000
# What the three numbers of a date such as 01/02/03 can stand for, and how a name may say so.
_ORDERS = {"ddmm": ("%d", "%m", "%y"), "mmdd": ("%m", "%d", "%y"), "yymmdd": ("%y", "%m", "%d")}
# The parts of a time that a code gives under another name.
_STANDS_FOR = {"%y": "%Y", "%I": "%H", "%b": "%m", "%B": "%m", "%j": "%m%d"}


class Written(NamedTuple):
    """The times as a file has them, but for stamps that end a row, which are moved to its start.

    Attributes:
        zone: The seconds by which their clock is ahead of UTC, or None if they do not say.
        order: The key of `_ORDERS` by which the dates were read, or None if they need none.
        delay: The seconds by which they were moved.
    """

    times: Times
    zone: float | None = None
    order: str | None = None
    delay: float = 0.0


def read_times(
    cells: dict[str, pl.Series], unit: float | None, name: str = "", form: Format | None = None
) -> list[Written]:
    """Return the time of each row, under each way to read the dates.

    01/02/2024 can be read day first or month first. The ways that leave the fewest dates unread
    are all returned, and `best_clock` chooses between them.

    `cells` holds a column for each role. `unit` is that of "elapsed", in seconds. `name` is that
    of the "stamp" column, which may state the order of its parts, as in 'Date (DD/MM/YYYY)'.
    `form` is its format, if the user gave one.
    """
    numbers = {r: rough_numbers(c) for r, c in cells.items() if r not in ("stamp", "clock")}
    for values in numbers.values():
        values[~(np.abs(values) < _LARGEST_COUNT)] = np.nan
    if "elapsed" in numbers:
        elapsed = _elapsed(numbers["elapsed"], unit)
        return [Written(elapsed, zone=0 if elapsed.zoned else None)]
    if cells.keys() == {"clock"} and (seconds := _hours_past_a_day(cells["clock"])) is not None:
        return [Written(Times(seconds, "elapsed"))]
    within_day = sum(numbers[role] * size for role, size in _SECONDS.items() if role in numbers)
    if "hhmm" in numbers:
        within_day = numbers["hhmm"] // 100 * HOUR + numbers["hhmm"] % 100 * MINUTE
    clock_zone = None
    if "clock" in cells:
        clock = _parse(cells["clock"], _ORDERS["mmdd"], NO_YEAR)
        within_day, clock_zone = clock.times.seconds, clock.zone

    if "stamp" in cells:
        dates = _stamp_readings(cells["stamp"], name, form)
    elif numbers.keys() & {"year", "month", "yearday"}:
        dates = [Written(times) for times in _part_readings(numbers)]
    else:
        dates = [Written(Times(np.zeros(1), "time of day"))]
    fewest = min(map(_unread, dates))
    readings = []
    for days, date_zone, order, delay in (date for date in dates if _unread(date) == fewest):
        zone, seconds = date_zone if clock_zone is None else clock_zone, days.seconds + within_day
        times = Times(seconds, days.calendar, zone is not None)
        readings.append(_from_row_starts(Written(times, zone, order, delay), within_day, name))
    return readings


def _hours_past_a_day(cells: pl.Series) -> Array | None:
    """Return times such as 25:00:00 in seconds, if they run on past 24 hours as no clock does."""
    parts = cells.str.extract_groups(ELAPSED).struct.unnest().cast(pl.Float64).to_numpy()
    seconds = np.nan_to_num(parts) @ [DAY, HOUR, MINUTE, 1]
    runs_on = np.count_nonzero(seconds > DAY) > 1 or not np.isnan(parts[:, 0]).all()
    is_clock = np.any(np.diff(seconds) < -DAY / 2) and seconds.max() < DAY + HOUR
    return np.where(np.isnan(parts[:, 1]), np.nan, seconds) if runs_on and not is_clock else None


def _from_row_starts(written: Written, within_day: Any, name: str) -> Written:
    """Return the times of the rows' starts,
    by taking off the delay that the stamps or the `name` show.
    """
    seconds = written.times.seconds
    delay = written.delay or _delay_of_clock(np.atleast_1d(within_day))
    if not (delay := delay or _delay_by_name(seconds, name)):
        return written
    return written._replace(times=written.times._replace(seconds=seconds - delay), delay=delay)


def _delay_of_clock(within_day: Array) -> float:
    """Return the seconds from the start of a row to its stamp,
    as far as the times of day show that.

    Those that fill a day and run to 24:00, as in EPW and TMY3, are the ends of their rows. The
    day's first row starts at midnight, so its time is the delay.
    """
    if not np.any(within_day >= DAY):
        return 0.0
    times = np.unique(within_day[np.isfinite(within_day)])
    step = np.diff(times).min(initial=DAY)
    return float(times[0]) if times[-1] - times[0] + step == DAY else 0.0


def _delay_of_stamps(seconds: Array, hour_24: int) -> float:
    """Return the seconds from a row's start to its stamp,
    given how many stamps have the hour 24.
    """
    if not hour_24 or hour_24 != np.count_nonzero(seconds % DAY == 0):
        return 0.0
    return _delay_of_clock(DAY - -seconds % DAY)  # which counts midnight as 24:00


def _delay_by_name(seconds: Array, name: str) -> float:
    """Return the step if the column is named as the rows' ends.

    A date so named is its row's last day.
    """
    if not is_end_name(name):
        return 0.0
    steps = np.abs(np.diff(seconds[np.isfinite(seconds)]))
    step = float(np.median(steps)) if steps.size else 0.0
    return step if step < DAY else 0.0


def _unread(written: Written) -> int:
    return int(np.isnan(written.times.seconds).sum())


def _elapsed(values: Array, unit: float | None) -> Times:
    if unit is None:
        return Times(values, "count")
    seconds, middle = values * unit, values[np.isfinite(values)][:1000]
    typical = float(np.median(middle)) * unit if middle.size else 0
    if unit == DAY and SPREADSHEET_DAYS[0] < typical / DAY < SPREADSHEET_DAYS[1]:
        return Times(np.round(seconds - _DAYS_TO_1970 * DAY, 2), "dates")
    earliest = _LONGEST_UPTIME if unit <= 1 else UNIX_SECONDS[0]
    if earliest < typical < UNIX_SECONDS[1]:
        return Times(seconds, "dates", zoned=True)
    return Times(seconds, "elapsed")


def _part_readings(numbers: dict[str, Array]) -> list[Times]:
    """Return the dates from columns such as month and day.

    With no year, a leap year is tried too.
    """
    days = _from_parts(numbers, NO_YEAR)
    if "year" in numbers:
        return [Times(days, "dates")]
    if not np.isnan(days).any():
        return [Times(days, "no year")]
    return [Times(days, "no year"), Times(_from_parts(numbers, NO_YEAR - 1), "no year")]


def _from_parts(numbers: dict[str, Array], no_year: int) -> Array:
    """Return the start of each row's day."""
    year = numbers.get("year", np.array([no_year]))
    year = year + np.select([year < 70, year < 100], [2000, 1900], 0)  # 69 is 2069, and 70 is 1970
    parts = np.broadcast_arrays(year, numbers.get("month", 1), numbers.get("day", 1))
    digits = pl.Series(parts[0] * 10_000 + parts[1] * 100 + parts[2]).cast(pl.Int64, strict=False)
    days = digits.cast(pl.String).str.to_date("%Y%m%d", strict=False).cast(pl.Float64).to_numpy()
    return (days + numbers.get("yearday", 1) - 1) * DAY


def _stamp_readings(cells: pl.Series, name: str, given: Format | None) -> list[Written]:
    codes = given.codes if given else " ".join(form.codes for form in _formats(cells))
    readings = []
    for order in _possible_orders(codes, name):
        read = _parse(cells, _ORDERS[order], NO_YEAR, given)
        if read.times.calendar == "no year" and _unread(read):
            leap = _parse(cells, _ORDERS[order], NO_YEAR - 1, given)
            read = min(read, leap, key=_unread)
        readings.append(read._replace(order=order if LOOSE[0] in codes else None))
    return readings


def _possible_orders(codes: str, name: str) -> list[str]:
    """Return the keys of `_ORDERS` that the format leaves open,
    or the one that the `name` states.
    """
    if LOOSE[2] in codes:
        orders = ["ddmm", "mmdd", "yymmdd"]
    elif LOOSE[0] in codes:
        orders = ["ddmm", "mmdd"]
    else:
        return ["ddmm"]  # the format has no use for an order
    letters = "".join(filter(str.isalpha, name.lower()))
    for order in reversed(orders):  # "yymmdd" has "mmdd" in it, so it is looked for first
        if order in letters:
            return [order]
    return orders


def _formats(cells: pl.Series) -> list[Format]:
    """Return the formats of a few cells, which are sampled evenly from the column."""
    examples = cells.gather_every(cells.len() // 50 + 1).str.head(100)
    return [form for form in dict.fromkeys(map(stamp_format, examples)) if form]


def _parse(
    cells: pl.Series, order: tuple[str, ...], no_year: int, given: Format | None = None
) -> Written:
    """Read stamps that may mix formats: try those of a few examples, and repeat on what is left."""
    cells = cells if given else _plainer(cells)
    seconds, left = np.full(cells.len(), np.nan), np.arange(cells.len())
    hour_24 = 0  # how many stamps have that hour
    tried: dict[Format, bool] = {}  # whether each format read anything
    while len(tried) < MAX_FORMATS:
        formats = [given] if given else _formats(cells)
        new = [form for form in formats if form not in tried]
        if not new:
            break
        for form in new:
            found = _in_format(cells, form, order, no_year)
            unread = np.isnan(found)
            seconds[left], tried[form] = found, not unread.all()
            hour_24 += int(np.count_nonzero(~unread)) if form.extra_seconds else 0
            cells, left = cells.filter(unread), left[unread]
    used = [form for form in tried if tried[form]]
    zones = [form.zone_seconds for form in used if form.zone_seconds is not None]
    # Times with a zone go on one clock: the one furthest behind, which is standard time.
    zone = min(zones, default=None)
    seconds += zone or 0
    delay = _delay_of_stamps(seconds, hour_24)
    return Written(Times(seconds, _calendar(used, given), bool(zones)), zone, None, delay)


def _plainer(cells: pl.Series) -> pl.Series:
    """Return the stamps after the `REWRITES`, if those at the top need any."""
    if any(rewritten(cell) != cell for cell in cells.head(50).str.head(100)):
        for pattern, replacement in REWRITES:
            cells = cells.str.replace(pattern, replacement)
    return cells


def _calendar(used: list[Format], given: Format | None) -> str:
    if any(code in form.codes for form in used for code in ("%Y", "%y", LOOSE[2])):
        return "dates"
    if given and not given.has_date:
        return "time of day"
    return "no year"


def _in_format(cells: pl.Series, form: Format, order: tuple[str, ...], no_year: int) -> Array:
    codes = form.codes
    for placeholder, code in zip(LOOSE, order, strict=True):
        codes = codes.replace(placeholder, code)
    # Polars needs a whole date, and minutes with an hour. What the stamp lacks is put before it.
    year = no_year if form.has_date else 1970
    defaults = {"%Y": year, "%m": form.month or 1, "%d": 1, "%H": 0, "%M": 0}
    present = codes + "".join(parts for code, parts in _STANDS_FOR.items() if code in codes)
    absent = {code: value for code, value in defaults.items() if code not in present}
    stamps = pl.col("stamp")
    if form.length:
        stamps = pl.when(stamps.str.len_bytes() == form.length).then(stamps)
    if absent:
        stamps = "".join(f"{value:02} " for value in absent.values()) + stamps
    parsed = stamps.str.to_datetime(" ".join([*absent, codes]), strict=False, cache=False)
    query = cells.to_frame("stamp").lazy().select(parsed.dt.epoch("us") / 1e6)
    seconds = query.collect(engine="streaming").to_series().to_numpy()
    seconds = np.where(seconds > _EARLIEST, seconds, np.nan)  # %Y also takes 24, as the year 24
    return seconds + (form.extra_seconds - (form.zone_seconds or 0))
