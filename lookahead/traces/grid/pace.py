"""How long each row lasts, in a log whose step can change.

A *wait* is the time from one row to the next. The *pace* at a row is the running median of the
waits around it. A row lasts until the next one, unless that wait is long beside the pace. It then
lasts for one pace, and the rest of the wait is a hole.

Rows that are lost at random also make runs of long waits. So the running median is made as wide as
it must be for such runs to stay holes, given how often single waits break the pace.
"""

import math

import numpy as np

from lookahead._support.time import HOUR
from lookahead._support.validate import Array

# The narrowest running median follows a change of step that lasts for three rows.
WIDTHS = (5, 7, 11, 15, 25, 51, 101, 301, 901)
FALSE_CHANGES = 0.05  # how many changes of pace the lost rows of one record may be expected to make
# A wait is a gap if it is over so many paces: where the rows keep a step, and where they do not.
GAP_PACES, UNEVEN_GAP_PACES = 1.5, 5
BURST = 0.2  # fast rows that cover less than this fraction of the time do not set the step
# Among shorter rows, a harvest's row never lasts longer than this, as it would hide the night.
LONGEST_HARVEST_ROW = 3 * HOUR


def pace_of(waits: Array, step: float) -> Array:
    """Return the pace at each wait. It is exactly `step` wherever it differs by jitter alone."""
    pace = np.full(waits.size, step)
    forward = np.flatnonzero(waits > 0)
    if forward.size < 2 * WIDTHS[0] or np.count_nonzero(np.abs(waits / step - 1) > 0.05) < 3:
        return pace
    from scipy.ndimage import median_filter

    for width in WIDTHS:
        medians = median_filter(waits[forward], width, mode="constant", cval=step)
        ratios = waits[forward] / medians
        odd = max(np.mean(ratios > GAP_PACES), np.mean(ratios < 1 / GAP_PACES))
        # The median is wrong where most of the waits in its window are odd ones.
        most = width // 2 + 1
        probability = math.comb(width, most) * odd**most * (1 - odd) ** (width - most)
        if forward.size * probability < FALSE_CHANGES:
            break
    jitter = min(0.05 + 4 * np.quantile(np.abs(ratios - 1), 0.75), 0.45)
    medians[np.abs(np.log(medians / step)) < math.log1p(jitter)] = step
    pace[:] = medians[np.minimum(np.searchsorted(forward, np.arange(waits.size)), forward.size - 1)]
    return pace


def usual_step(waits: Array, median: float) -> float:
    """Return the median wait, or a longer pace if rows so fast are only a burst."""
    pace = pace_of(waits, median)
    pace = pace[pace <= max(median, LONGEST_HARVEST_ROW)]
    if np.all(pace == median):
        return median
    pace.sort()
    elapsed = np.cumsum(pace)
    middle = pace[np.searchsorted(elapsed, BURST * elapsed[-1])]
    if middle <= median:
        return median
    return float(np.quantile(pace[np.abs(pace / middle - 1) < 0.25], 0.5, method="lower"))


def durations(waits: Array, pace: Array, is_even: bool, longest: float) -> Array:
    """Return how long each row lasts, the last one included.

    Where the waits are uneven, one of up to twice their 90th percentile is no gap either, unless it
    is over `longest`.
    """
    limit = GAP_PACES * pace
    if not is_even:
        limit = np.maximum(UNEVEN_GAP_PACES * pace, min(2 * np.quantile(waits, 0.9), longest))
    return np.append(np.where(waits > limit, pace, waits), pace[-1])
