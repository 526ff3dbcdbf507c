"""Which row of another column, such as the temperatures, goes with each row of the harvest."""

from typing import Any

import numpy as np

from lookahead._support.time import DAY, duration
from lookahead._support.validate import Array
from lookahead.errors import InputError
from lookahead.policies.timeline import MEAN_YEAR_DAYS
from lookahead.traces import DATED, Trace

MEAN_YEAR = MEAN_YEAR_DAYS * DAY
LEAST_SHARED = 0.5  # the share of the harvest's rows that the other column must have
SAME_STEP = 0.02  # steps within this share of each other are the same


def has_dates(trace: Trace) -> bool:
    return trace.source.seconds is not None and trace.source.calendar in DATED


def paired_by_time(column: Trace, harvest: Trace, noun: str) -> Array:
    """The column's value at each row of the harvest, or NaN. Both must have dates."""
    values = column.source.signed(column.harvest)
    times: Any = column.source.seconds
    wanted: Any = harvest.source.seconds
    zone, wanted_zone = column.source.stamps.zone, harvest.source.stamps.zone
    if zone is not None and wanted_zone is not None:
        times = times + wanted_zone - zone
    if times.size == wanted.size and _are_the_same_rows(times - wanted, column, harvest):
        return values

    if (zone is None) != (wanted_zone is None):
        raise one_zone_refusal(noun)
    step, own_step = harvest.step_seconds or 0, column.step_seconds or 0
    if step and own_step and abs(own_step - step) > SAME_STEP * step:
        raise InputError(
            f"the harvest has a row every {duration(step)} and the {noun} one every "
            f"{duration(own_step)}: resample them to the same step"
        )
    order = np.argsort(times, kind="stable")
    midpoints = (times[order][1:] + times[order][:-1]) / 2
    nearest = order[np.searchsorted(midpoints, wanted)]
    is_shared = np.abs(times[nearest] - wanted) <= max(step, own_step) / 2
    if is_shared.mean() < LEAST_SHARED:
        raise InputError(
            f"the harvest runs {_span(harvest)} but the {noun} {_span(column)}, so most rows have "
            f"no {noun}: give both for the same dates, or a plain array to pair them row by row"
        )
    return np.where(is_shared, values[nearest], np.nan)


def one_zone_refusal(noun: str) -> InputError:
    return InputError(
        f"only one of the harvest and the {noun} has a time zone, so their times cannot be "
        "matched: give the other one its zone, as with tz_localize"
    )


def _are_the_same_rows(offsets: Array, column: Trace, harvest: Trace) -> bool:
    """Whether rows whose times differ by these seconds stand for the same time.

    One source may stamp a row with its start, and the other with its middle or its end. A typical
    year goes with any year, whose dates a leap day may have moved.
    """
    allowed = harvest.step_seconds or 0
    if "no year" in (column.source.calendar, harvest.source.calendar):
        years = np.rint(offsets / MEAN_YEAR)
        offsets, allowed = offsets - years * MEAN_YEAR, allowed + 2 * DAY
    elif harvest.source.stamps.delay == column.source.stamps.delay:
        allowed /= 2
    return bool(np.all(np.abs(offsets) <= allowed))


def _span(trace: Trace) -> str:
    days = np.asarray(trace.times).astype("datetime64[D]")
    return f"from {days.min()} to {days.max()}"
