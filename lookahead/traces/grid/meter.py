"""Read a meter: a column that is a running total, and perhaps starts again from zero.

The harvest is the rise from one reading to the next, spread evenly over the time between them.

- A small fall is a *dip*, and so is any that the reading jumps back from. The climb back is not
  harvested again.
- Any other fall is a *reset*. If it ends near zero, the meter is taken to have counted from zero.
  If not, a new meter has taken over, and that step harvests nothing.
- If all resets come at one time of day, the meter counts from zero then on every day, even where
  the reading does not fall.
- A *glitch* is passed over: a 0 that was written for "absent", one wild reading, or the total from
  before the last reset that returns for one reading.
- A *leap* is a lasting rise far above the usual one, and gets a warning. The usual rise is the 90th
  percentile of all the rises.
"""

import numpy as np

from lookahead._support.text import counted
from lookahead._support.time import DAY
from lookahead._support.validate import Array

RESET = 0.9  # a fall to less than this fraction of the reading is a reset; a smaller one is a dip
FROM_ZERO = 3  # in one step after a reset, a meter can count up to so many of its larger rises
LEAP = 200  # a rise of more than this many times the usual one is a leap
ECHO = 0.02  # a reading within this fraction of the last total may be that total again


def meter_notes(readings: Array) -> list[str]:
    """Return a note if the readings, oldest first, look like a running total."""
    changes = np.diff(readings)
    rises, falls = int(np.count_nonzero(changes > 0)), int(np.count_nonzero(changes < 0))
    holds = int(np.count_nonzero((changes == 0) & (readings[1:] > 0)))
    # Sunlight also rises for a few rows at a time, but it neither does so for long nor stays up.
    rises_needed = max(6 * falls - holds, 3 * falls, 12) if falls else 4
    if rises < rises_needed or readings.size < 8:
        return []
    resets = _resets(readings)
    restarts = np.count_nonzero(_from_zero(readings, resets, changes.max()))
    has_few_others = falls - restarts <= max(1, rises / 50, restarts / 5)
    # A total that resets in daylight need not fall far, but it always falls at the same hour.
    keeps_a_beat = falls > 2 and np.gcd.reduce(np.diff(np.flatnonzero(changes < 0))) > 3
    falls_are_restarts = has_few_others and resets.size <= 1.2 * restarts
    if not (keeps_a_beat or falls_are_restarts):
        return []
    if not falls:
        how = "only ever rises"
    elif restarts:
        how = "only rises or starts again from zero"
    else:
        how = "rises in nearly every row"
    return [
        f"the column {how}, so it looks like a meter reading: if it is, "
        "set quantity (--quantity) to meter"
    ]


def _resets(readings: Array) -> np.ndarray:
    """Return the index of the last reading before each reset."""
    return np.flatnonzero(readings[1:] < RESET * readings[:-1])


def _from_zero(readings: Array, resets: np.ndarray, largest_rise: float) -> np.ndarray:
    """Return which resets start the count from zero.

    After the others, a new meter has taken over.
    """
    after = readings[resets + 1]
    return (after < readings[resets] / 2) & (after <= FROM_ZERO * largest_rise)


def _daily_resets(readings: Array, seconds: Array | None) -> np.ndarray:
    """Return the resets of a meter that starts again at the same time each day,
    or none for any other.

    They include those that show no fall, as when a bright morning follows a dull day.
    """
    resets = _resets(readings)
    if seconds is None or resets.size < 2:
        return resets[:0]
    time_of_day = np.quantile(np.rint(seconds[resets + 1]) % DAY, 0.5, method="lower")
    turns = np.flatnonzero(np.diff((np.rint(seconds) - time_of_day) // DAY))
    is_daily = np.isin(resets, turns).all() and resets.size > turns.size / 2
    if not is_daily or turns.size > readings.size / 3:
        return resets[:0]
    return turns[readings[turns + 1] != readings[turns]]


def meter_rises(
    readings: Array, waits: Array | float = 1.0, seconds: Array | None = None
) -> tuple[Array, list[str]]:
    """Return the energy between each reading and the next, which are `waits` apart,
    and notes on it.
    """
    changes = np.diff(readings)
    ordinary = (changes > 0) & (readings[:-1] > 0)
    if not ordinary.any():
        return np.maximum(changes, 0), []
    follows_no_fall = np.append(True, changes[:-1] >= 0)  # a rise after one may be a climb back
    if (ordinary & follows_no_fall).any():
        ordinary &= follows_no_fall
    usual = np.quantile((changes / waits)[ordinary], 0.9, method="lower") * waits
    usual = np.broadcast_to(usual, changes.shape)
    readings = _without_deep_dips(readings, usual)
    daily = _daily_resets(readings, seconds)
    if not daily.size:  # a glitch makes a fall at some other hour
        readings = _without_glitches(readings, usual)
        daily = _daily_resets(readings, seconds)
    resets = np.union1d(_resets(readings), daily)
    # What a dip takes away is not harvested again when the reading comes back.
    peaks = [np.maximum.accumulate(stretch) for stretch in np.split(readings, resets + 1)]
    rises = np.diff(np.concatenate(peaks))
    from_zero = _from_zero(readings, resets, rises.max()) | np.isin(resets, daily)
    rises[resets] = np.where(from_zero, readings[resets + 1], 0)
    return _judge_leaps(readings, rises, rises > LEAP * usual)


def _judge_leaps(readings: Array, rises: Array, leaps: np.ndarray) -> tuple[Array, list[str]]:
    """Decide which leaps are harvest.

    Most are, as a leap may be a burst or a stuck reading catching up.

    One that more than doubles the reading, and outweighs all the ordinary rises, is a new meter.
    """
    new_meter = leaps & (rises > readings[:-1]) & (rises > rises[~leaps].sum())
    notes = []
    for found, outcome in (
        (
            new_meter,
            "taken for a new meter and left out: if it is harvest, give the energy of each row in "
            "place of the running total",
        ),
        (leaps & ~new_meter, "kept as harvest: if the meter was changed, mend the readings"),
    ):
        if places := np.flatnonzero(found).tolist():
            before, after = readings[places[0] : places[0] + 2]
            notes.append(
                f"{counted(len(places), 'leap')} of over {LEAP} times the meter's usual rise, the "
                f"first from {before:.10g} to {after:.10g}, {outcome}"
            )
    return np.where(new_meter, 0, rises), notes


def _without_deep_dips(readings: Array, usual: Array) -> Array:
    """Put the reading before each deep dip in its place. `usual` is the usual rise in each step.

    Such a dip looks like a reset, until the reading is back in one jump, and stays there.
    """
    readings, changes = readings.copy(), np.diff(readings)
    jumps = np.flatnonzero(changes > FROM_ZERO * usual)
    for fall in _resets(readings):
        following = np.searchsorted(jumps, fall)
        if following == jumps.size:
            break
        jump, before = jumps[following], readings[fall]
        is_back = readings[jump + 1 : jump + 3].min() >= RESET * before
        if not is_back or readings[fall + 1 : jump + 1].max(initial=0) >= RESET * before:
            continue
        # After a true reset, a burst of harvest may reach the last total by chance.
        may_be_reset = readings[fall + 1] <= FROM_ZERO * usual[fall]
        goes_on = readings[jump + 1] - before <= FROM_ZERO * usual[fall : jump + 1].sum()
        is_certain = not may_be_reset or (goes_on and changes[jump] > LEAP * usual[jump])
        ends_a_spike = fall > 0 and before - readings[fall - 1] > LEAP * usual[fall - 1]
        if is_certain and not ends_a_spike:
            readings[fall + 1 : jump + 1] = before
    return readings


def _without_glitches(readings: Array, usual: Array) -> Array:
    """Put the reading before each glitch in its place. `usual` is the usual rise in each step."""
    readings = _without_dropouts(_without_spikes(readings, usual), usual)
    before, now, after = readings[:-2], readings[1:-1], readings[2:]
    is_lone_dip = (before / 2 <= now) & (now < before) & (before <= after)
    now[is_lone_dip] = before[is_lone_dip]
    return readings


def _without_spikes(readings: Array, usual: Array) -> Array:
    """Remove spikes: lone readings that leap, or that repeat the total before the last reset."""
    readings, resets = readings.copy(), _resets(readings)
    before, now, after = readings[:-2], readings[1:-1], readings[2:]
    totals = np.append(np.nan, readings[resets])
    last_total = totals[np.searchsorted(resets, np.arange(1, readings.size - 1))]
    is_wild = (now - before > LEAP * usual[:-1]) | (np.abs(now - last_total) <= ECHO * last_total)
    is_spike = is_wild & (before <= after) & (after < RESET * now)
    now[is_spike] = before[is_spike]
    return readings


def _without_dropouts(readings: Array, usual: Array) -> Array:
    """Remove dropouts: runs of 0 that mean "absent", after which the count goes on as before."""
    readings = readings.copy()
    for last in np.flatnonzero((readings[:-1] == 0) & (readings[1:] > FROM_ZERO * usual)):
        first = last
        while first and readings[first - 1] == 0:
            first -= 1
        before = readings[first - 1] if first else readings[last + 1]
        goes_on = readings[last + 1] >= RESET * before
        # Zeros at the very start are true ones, unless the first count is far too large for that.
        may_be_true = first == 0 and not before > LEAP * usual[last]
        if goes_on and not may_be_true:
            readings[first : last + 1] = before
    return readings
