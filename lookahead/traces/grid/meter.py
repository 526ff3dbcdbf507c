"""A meter: a column that is a running total, and perhaps starts again from zero."""

import numpy as np

from lookahead.traces.messages import counted
from lookahead.validate import Array

RESET = 0.9  # a fall to less than this share of the reading is a reset; a smaller one is a dip
RESTART = 0.05  # a fall to this share or less is a new start from zero
FROM_ZERO = 3  # in one step after a reset, a meter can count up to so many of its larger rises
LEAP = 200  # a rise of more than so many of those is a leap, which the user is told of


def meter_notes(readings: Array) -> list[str]:
    """A note if the readings, oldest first, look like a running total."""
    changes = np.diff(readings)
    rises, falls = int(np.count_nonzero(changes > 0)), int(np.count_nonzero(changes < 0))
    # Sunlight also rises for a few rows at a time, so it takes many rises for each fall.
    rises_needed = max(6 * falls, 12) if falls else 4
    if rises < rises_needed or readings.size < 8:
        return []
    before = np.flatnonzero(changes < 0)
    shares = readings[before + 1] / readings[before]
    restarts = np.count_nonzero(shares <= RESTART)
    dips = np.count_nonzero((shares > RESTART) & (shares < 1))
    if dips > max(1, rises / 50) or np.any((shares > RESTART) & (shares < RESET)):
        return []
    how = "only rises or starts again from zero" if restarts else "all but only rises"
    return [
        f"the column {how if falls else 'only ever rises'}, so it looks like a meter reading: if "
        "it is, set quantity (--quantity) to meter"
    ]


def meter_rises(readings: Array, waits: Array | float = 1.0) -> tuple[Array, list[str]]:
    """The energy between each reading and the next, which are `waits` apart, and notes on it."""
    changes = np.diff(readings)
    ordinary = (changes > 0) & (readings[:-1] > 0)
    if not ordinary.any():
        return np.maximum(changes, 0), []
    usual = np.quantile((changes / waits)[ordinary], 0.9, method="lower") * waits
    readings = _without_glitches(readings, np.broadcast_to(usual, changes.shape))
    resets = np.flatnonzero(readings[1:] < RESET * readings[:-1])
    # What a dip takes away is not harvested again when the reading comes back.
    peaks = [np.maximum.accumulate(stretch) for stretch in np.split(readings, resets + 1)]
    rises = np.diff(np.concatenate(peaks))
    # After a reset the meter counts from zero, unless it is a new meter with a reading of its own.
    after = readings[resets + 1]
    from_zero = (after < readings[resets] / 2) & (after <= FROM_ZERO * rises.max())
    rises[resets] = np.where(from_zero, after, 0)
    return _judge_leaps(readings, rises, rises > LEAP * usual)


def _judge_leaps(readings: Array, rises: Array, leaps: np.ndarray) -> tuple[Array, list[str]]:
    """A leap may be a burst, or a stuck reading that catches up. So most are kept as harvest.

    One that more than doubles the reading, and outweighs all the ordinary rises, is a new meter.
    """
    new_meter = leaps & (rises > readings[:-1]) & (rises > rises[~leaps].sum())
    notes = []
    for found, outcome in (
        (new_meter, "taken for a new meter and left out: if it is harvest, give the rises instead"),
        (leaps & ~new_meter, "kept as harvest: if the meter was changed, mend the readings"),
    ):
        if places := np.flatnonzero(found).tolist():
            before, after = readings[places[0] : places[0] + 2]
            notes.append(
                f"{counted(len(places), 'leap')} of over {LEAP} times the meter's usual rise, the "
                f"first from {before:.10g} to {after:.10g}, {outcome}"
            )
    return np.where(new_meter, 0, rises), notes


def _without_glitches(readings: Array, usual: Array) -> Array:
    """Hold the reading through a 0 that stands for 'absent', and through a lone leap upwards."""
    readings = readings.copy()
    for last in np.flatnonzero((readings[:-1] == 0) & (readings[1:] > FROM_ZERO * usual)):
        first = last
        while first and readings[first - 1] == 0:
            first -= 1
        before = readings[first - 1] if first else readings[last + 1]
        if readings[last + 1] >= RESET * before and (first or before > LEAP * usual[last]):
            readings[first : last + 1] = before
    before, now, after = readings[:-2], readings[1:-1], readings[2:]
    is_spike = (now - before > LEAP * usual[:-1]) & (before <= after) & (after < RESET * now)
    now[is_spike] = before[is_spike]
    return readings
