"""A meter: a column that is a running total, and perhaps starts again from zero."""

from itertools import pairwise

import numpy as np

from lookahead.validate import Array

RESET = 0.9  # a fall to less than this share of the reading is a reset; a smaller one is a dip
JUMP = 20  # times the usual rise


def meter_notes(readings: Array) -> list[str]:
    """A note if the readings, oldest first, look like a running total."""
    changes = np.diff(readings)
    rises, falls = int(np.sum(changes > 0)), int(np.sum(changes < 0))
    if rises < (max(6 * falls, 12) if falls else 4) or readings.size < 8:
        return []
    before = np.flatnonzero(changes < 0)
    shares = readings[before + 1] / readings[before]
    restarts = np.count_nonzero(shares <= 0.05)
    dips = np.count_nonzero((shares > 0.05) & (shares < 1))
    if dips > max(1, rises / 50) or np.any((shares > 0.05) & (shares < RESET)):
        return []
    how = "only rises or starts again from zero" if restarts else "all but only rises"
    return [
        f"the column {how if falls else 'only ever rises'}, so it looks like a meter reading: if "
        "it is, set quantity (--quantity) to meter"
    ]


def meter_rises(readings: Array) -> Array:
    """The energy between each reading and the next."""
    changes = np.diff(readings)
    if not np.any(changes > 0):
        return np.zeros(changes.size)
    readings = _without_glitches(readings, JUMP * np.median(changes[changes > 0]))
    resets = np.flatnonzero(readings[1:] < RESET * readings[:-1])
    # What a dip takes away is not harvested again when the reading comes back.
    peaks = [np.maximum.accumulate(stretch) for stretch in np.split(readings, resets + 1)]
    rises = np.diff(np.concatenate(peaks))
    # After a reset the meter counts from zero, unless it is a new meter with a reading of its own.
    after = readings[resets + 1]
    from_zero = (after < readings[resets] / 2) & (after <= 3 * rises.max())
    rises[resets] = np.where(from_zero, after, 0)
    return rises


def _without_glitches(readings: Array, jump: float) -> Array:
    """Hold the reading where it leaps away and back, as when a logger writes 0 for 'absent'."""
    readings, changes = readings.copy(), np.diff(readings)
    leaps = np.flatnonzero(np.abs(changes) > jump)
    for away, back in pairwise(leaps):
        before, after = readings[away], readings[back + 1]
        returns = abs(changes[away] + changes[back]) < 0.1 * abs(changes[away])
        if returns and 0 < before <= after and readings[away + 1] != before:
            readings[away + 1 : back + 1] = before
    return readings
