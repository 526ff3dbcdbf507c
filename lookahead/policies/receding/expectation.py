"""An analogue ensemble: past days, each of which stands for one possible future.

A *member* is a past slot at the same time of day, from the recent days or from this season in an
earlier year. Its weight is larger the more the harvest just before it resembles the present one.

With a forecast, each member's harvest over the window is shifted by the difference between today's
forecast and the forecast of that day, times the `trust` of memory.py. So each member carries one
real past error, and a useless forecast shifts nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from lookahead._support.compiling import compiled_in_place, inlined
from lookahead._support.validate import Array
from lookahead.policies.hindsight import LEVELS, level_at, step_back
from lookahead.policies.receding.calendar import YEARS, Calendar, longest_lead, years_ago
from lookahead.policies.receding.memory import Memory, trust
from lookahead.policies.receding.stretches import RECENT, Stretches, fit
from lookahead.system.physics import Circuit, load_in

# The fraction of the weight that goes to this season in earlier years, once there are any. It is
# large because a large battery must know that winter is coming.
SEASON_WEIGHT = 0.9
REFIT_PARTS = 8  # the last days are fitted again once one part in so many of them is new
RENEWALS = 3  # how often the members are chosen anew, in the time of one window of forecasts
MAX_SLOTS_BETWEEN_RENEWALS = 256
# Energy beyond what the required load needs may still put off an outage. Its worth for that fades
# as (reserve for that load / energy kept) to this power.
MARGIN_FADE = 16
# A member's weight halves where the square of its distance is this fraction of their variance.
LIKENESS = 0.2
FORECAST_LIKENESS = 0.5
LEAST_NEARNESS = 0.02


class Ensemble(NamedTuple):
    """The first `size` entries of each array are the members, the last days before the seasons."""

    size: Array
    recent: Array  # how many are from the last days
    chosen: Array  # the slots seen when they were chosen
    stretch: Array  # the stretch of the past to which each member belongs
    row: Array  # each member's row in the holdings of its stretch
    twin: (
        Array  # the place in the ring buffers that is to the member what the newest slot is to now
    )
    weight: Array
    shift: Array  # how far the forecast moves the member's harvest in the window
    nearness: Array  # a weight that falls from 1 as that shift grows
    # Holdings taken back through a forecast, by slots since `chosen`, member and level.
    moved: Array


def empty_ensemble(calendar: Calendar, window: float) -> Ensemble:
    seasons = YEARS * (2 * calendar.season // calendar.period + 1)
    days = calendar.recent // calendar.period + seasons
    # In the first day each slot so far is a member. No forecast is used then.
    members = max(days, calendar.period)
    slots = slots_between_renewals(int(min(window, longest_lead(calendar))))
    return Ensemble(
        size=np.zeros(1, np.int64),
        recent=np.zeros(1, np.int64),
        chosen=np.zeros(1, np.int64),
        stretch=np.zeros(members, np.int64),
        row=np.zeros(members, np.int64),
        twin=np.zeros(members, np.int64),
        weight=np.zeros(members),
        shift=np.zeros(members),
        nearness=np.zeros(members),
        moved=np.zeros((slots, days, LEVELS)),
    )


@inlined
def slots_between_renewals(lead: int) -> int:
    """Return the number of slots for which one backward pass through the forecast is reused.

    A pass in every slot would cost in proportion to the window's length.
    """
    return min(max(lead // RENEWALS, 1), MAX_SLOTS_BETWEEN_RENEWALS)


@inlined
def _spread(likeness: float, mean: float, mean_square: float) -> float:
    """Return the squared distance at which a weight halves.

    It is positive even if all members agree.
    """
    return likeness * max(mean_square - mean**2, 1e-6 * mean_square) + 1e-300


@compiled_in_place
def refit(
    stretches: Stretches,
    memory: Memory,
    calendar: Calendar,
    circuit: Circuit,
    noise: float,
    slot: int,
) -> None:
    """Fit the stretches that have become too old to value the energy kept after `slot`."""
    seen, period = memory.seen[0], calendar.period
    fitted = stretches.fitted[RECENT]
    # Often while there is little to go by, and then once a day, or every few slots.
    usual_wait = period if period > 1 else max(calendar.recent // REFIT_PARTS, 1)
    if seen - fitted > min(fitted // REFIT_PARTS, usual_wait - 1):
        rows = min(seen, calendar.recent)
        rows -= rows % period if rows >= period else 0
        fit(stretches, RECENT, memory, circuit, noise, period, (seen - rows, seen, seen))

    for years in range(1, YEARS + 1 if calendar.year else 0):
        then = years_ago(calendar, slot, years)
        is_due = seen - stretches.fitted[years] >= calendar.refit
        end = min(then + calendar.season + calendar.refit + 1, seen - 1)
        if is_due and then >= 0:
            horizon = min(end + round(calendar.year / 2), seen)
            span = max(then - calendar.season, 0), end, horizon
            fit(stretches, years, memory, circuit, noise, period, span)


@compiled_in_place
def choose(
    ensemble: Ensemble, stretches: Stretches, memory: Memory, calendar: Calendar, lead: int
) -> None:
    """Choose the members for the slot that is `lead` after the newest one seen."""
    size, target, period = memory.harvest.size, memory.seen[0] - 1 + lead, calendar.period
    count = 0
    for which in range(stretches.rows.size):
        first, rows = stretches.first[which], stretches.rows[which]
        stride = period if rows >= period or which != RECENT else 1
        low, high = max(first, lead), first + rows - 1
        if which != RECENT:
            then = years_ago(calendar, target, which)
            low, high = max(low, then - calendar.season), min(high, then + calendar.season)
        low += (target - low) % stride
        twin = (low - lead) % size
        for slot in range(low, high + 1, stride):
            ensemble.stretch[count], ensemble.row[count] = which, slot - first
            ensemble.twin[count], ensemble.nearness[count] = twin, 1.0
            count, twin = count + 1, twin + stride - (size if twin + stride >= size else 0)
        if which == RECENT:
            ensemble.recent[0] = count
    ensemble.size[0], ensemble.chosen[0] = count, memory.seen[0]


@compiled_in_place
def weigh(ensemble: Ensemble, memory: Memory, calendar: Calendar, slope: float) -> None:
    """Weight each member by how like the present it is,
    in the harvest less `slope` times its forecast.
    """
    size, seen, period = memory.harvest.size, memory.seen[0], calendar.period
    weight, count, recent = ensemble.weight, ensemble.size[0], ensemble.recent[0]
    newest, since = (seen - 1) % size, seen - ensemble.chosen[0]
    distance = weight  # each member's distance from now, until its weight takes that place
    for i in range(count):
        twin = ensemble.twin[i] + since - (size if ensemble.twin[i] + since >= size else 0)
        foreseen = slope * (memory.forecast_lately[twin] - memory.forecast_lately[newest])
        distance[i] = memory.harvest_lately[twin] - memory.harvest_lately[newest]
        distance[i] -= 0.0 if math.isnan(foreseen) else foreseen

    mean = square = 0.0
    for i in range(count):
        mean += distance[i]
        square += distance[i] ** 2
    spread = _spread(LIKENESS, mean / count, square / count)
    # Among the last days the newer count for more: a whole stretch back, e² times less.
    stride = period if seen > period else 1
    youth, decay = 1.0, 1 - 2 * stride / max(calendar.recent, 8 * stride)
    of_recent = of_seasons = 0.0
    for i in range(count - 1, -1, -1):
        weight[i] = youth * ensemble.nearness[i] * spread / (spread + distance[i] ** 2)
        if i < recent:
            of_recent, youth = of_recent + weight[i], youth * decay
        else:
            of_seasons += weight[i]
    if of_seasons and of_recent:
        # The seasons get their whole fraction once there is a whole season to go by.
        fraction = SEASON_WEIGHT * min((count - recent) / (2 * calendar.season // period + 1), 1)
        for i in range(count):
            weight[i] *= (1 - fraction) / of_recent if i < recent else fraction / of_seasons


@inlined
def _before(place: int, size: int) -> int:
    """Return the place one slot earlier, in a ring of this size."""
    return place - 1 if place else size - 1


@inlined
def _moved_harvest(memory: Memory, then: int, ahead: int, slope: float) -> tuple[float, bool]:
    """Return a past slot's harvest, shifted by how far the forecast `ahead` differs from its own.

    The second result is True if it could not be shifted, because only the slot ahead has a
    forecast.
    """
    shift = slope * (memory.forecast[ahead] - memory.forecast[then])
    if math.isnan(shift):
        return memory.harvest[then], not math.isnan(memory.forecast[ahead])
    return max(memory.harvest[then] + shift, 0.0), False


@inlined
def _note_holdings(ensemble: Ensemble, since: int, member: int, holding: Array) -> None:
    """Store a member's holdings, if they are for a slot that comes before the next renewal."""
    if since < ensemble.moved.shape[0]:
        for k in range(holding.size):
            ensemble.moved[since, member, k] = holding[k]


@compiled_in_place
def through_forecast(
    ensemble: Ensemble,
    stretches: Stretches,
    memory: Memory,
    circuit: Circuit,
    noise: float,
    lead: int,
    ends: bool,
) -> None:
    """Carry each member's holdings back through the forecast.

    With `ends`, the harvest ends after it.
    """
    count, mean, square = ensemble.size[0], 0.0, 0.0  # of the members' own harvests in the window
    size, newest, slope = memory.harvest.size, memory.seen[0] - 1, trust(memory)
    for i in range(count):
        which, row = ensemble.stretch[i], ensemble.row[i]
        holding, levels, draws = stretches.scratch, stretches.levels[which], stretches.draws[which]
        for k in range(levels.size):
            holding[k] = 0.0 if ends else stretches.holdings[which, row, k]
        then, ahead = (stretches.first[which] + row) % size, (newest + lead) % size
        own = moved = 0.0
        unmatched = 0  # slots with a forecast today, and none on the member's day
        for since in range(lead - 1, -1, -1):
            harvest, is_unmatched = _moved_harvest(memory, then, ahead, slope)
            load = load_in(circuit, newest + 1 + since)
            step_back(circuit, noise, levels, draws, holding, harvest, load)
            own, moved = own + memory.harvest[then], moved + harvest
            unmatched += is_unmatched
            _note_holdings(ensemble, since, i, holding)
            then, ahead = _before(then, size), _before(ahead, size)
        is_comparable = 2 * unmatched < lead or not slope
        ensemble.shift[i] = moved - own if is_comparable else math.inf
        mean, square = mean + own / count, square + own**2 / count
    # A day that was forecast like today is the better guide to today's error.
    spread = _spread(FORECAST_LIKENESS, mean, square)
    for i in range(count):
        ensemble.nearness[i] = max(spread / (spread + ensemble.shift[i] ** 2), LEAST_NEARNESS)


@compiled_in_place
def level_worth_keeping(
    ensemble: Ensemble,
    stretches: Stretches,
    since: int,
    kept: float,
    gamma: float,
    safety: float,
) -> float:
    """Return the water level x at which r′(x) equals the expected marginal value
    of the energy `kept`.

    `since` counts the slots since the members were taken through a forecast, or is −1 with none.

    Marginal values are relative to r′(0), so they are 1/(1 + γx). The sum of value·x is formed
    beside the sum of the values, and divided by it at the end. That avoids a subtraction that would
    lose every digit on a weak channel.

    The mean is over the marginal values of the past days, and not over their harvests. Energy is
    worth most on a dull day, so the policy saves for one.
    """
    moved = since >= 0
    holdings = ensemble.moved if moved else stretches.holdings
    worth = worth_times_level = 0.0
    for i in range(ensemble.size[0]):
        which, weight = ensemble.stretch[i], ensemble.weight[i]
        table, row = (since, i) if moved else (which, ensemble.row[i])
        reserve = holdings[table, row, 0] + stretches.cushion[which]
        if kept >= holdings[table, row, LEVELS - 1]:  # it would overflow, and is worth nothing
            marginal, times_level = 0.0, 1 / gamma
        else:
            level = level_at(holdings, table, row, stretches.levels, which, kept)
            marginal = 1 / (1 + gamma * level)
            times_level = marginal * level
        if reserve:
            # Below the required load's reserve, energy puts off an outage. Above it, it still may,
            # as the future can be worse than any member.
            outage = safety * min(reserve / kept, 1.0) ** MARGIN_FADE
            if outage > marginal:
                marginal, times_level = outage, (1 - outage) / gamma
        worth += weight * marginal
        worth_times_level += weight * times_level
    return worth_times_level / worth if worth > 0 else math.inf
