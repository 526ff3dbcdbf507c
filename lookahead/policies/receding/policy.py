"""`receding_policy`: remember, expect and decide, once in each slot."""

import math
from typing import NamedTuple, Self

import numpy as np

from lookahead._support import validate
from lookahead._support.compiling import compiled_in_place
from lookahead._support.validate import Array
from lookahead.policies.receding import expectation
from lookahead.policies.receding.calendar import YEARS, Calendar, longest_lead, make_calendar
from lookahead.policies.receding.decision import Outlook, Present, best_level, safe_allocation
from lookahead.policies.receding.expectation import Ensemble
from lookahead.policies.receding.memory import Memory, empty_memory, observe, trust
from lookahead.policies.receding.stretches import Stretches, empty_stretches
from lookahead.policies.situation import MAX_PERIOD, MAX_SAFETY, SAFETY
from lookahead.simulation.policy import Policy
from lookahead.simulation.rule import LearningRule
from lookahead.system.hardware import Hardware, require_hardware
from lookahead.system.physics import Circuit, load_in, make_circuit, on_hand
from lookahead.system.water_level import best_allocation


class _RecedingState(NamedTuple):
    battery: float
    circuit: Circuit
    gamma: float
    window: float
    safety: float
    hedged: bool
    calendar: Calendar
    memory: Memory
    stretches: Stretches
    ensemble: Ensemble
    moved: Array  # whether the ensemble has been taken through a forecast
    last_level: Array
    slot: Array  # the number of the slot that is next


class Receding(_RecedingState, LearningRule):
    """The rule of `receding_policy`.

    Its `circuit` and `gamma` count energy in fractions of `battery`. `hedged` says whether its
    window holds forecasts in place of the true arrivals.
    """

    def fresh(self) -> Self:
        return self._replace(**_nothing_learnt(self.calendar, self.window))

    @property
    def takes_blanks(self) -> bool:
        return self.hedged

    def for_forecasts(self) -> Self:
        return self._replace(hedged=True)

    def decide(self, level: float, arrived: float, ahead: Array, wait: int) -> float:
        return _decide(self, level, arrived, ahead)


def _nothing_learnt(calendar: Calendar, window: float) -> dict:
    years = YEARS if calendar.year else 0
    history = max(calendar.recent, round(years * calendar.year) + calendar.season)
    rows = max(calendar.recent, 2 * calendar.season + calendar.refit + 1)
    return {
        # The rings also hold the forecasts ahead, and the slots that arrive between two fits.
        "memory": empty_memory(history + 3 * calendar.recent),
        "stretches": empty_stretches(1 + years, rows),
        "ensemble": expectation.empty_ensemble(calendar, window),
        "moved": np.zeros(1, bool),
        "last_level": np.zeros(1),
        "slot": np.zeros(1, np.int64),
    }


@compiled_in_place
def _remember(rule: Receding, arrived: float, ahead: Array, lead: int) -> None:
    """Add this slot to the memory,
    with the true arrivals in the window or `lead` slots of forecast.
    """
    memory, period = rule.memory, rule.calendar.period
    seen, size = memory.seen[0], memory.harvest.size
    if rule.hedged:
        if not (seen and lead):
            memory.forecast[seen % size] = math.nan
        for k in range(max(lead - 1, 0) if seen else 0, lead):
            memory.forecast[(seen + 1 + k) % size] = ahead[k] / rule.battery
        observe(memory, arrived / rule.battery, period, True)
        return
    if not (seen and rule.window):
        observe(memory, arrived / rule.battery, period, False)
    if not seen or ahead.size == rule.window:
        for k in range(max(ahead.size - 1, 0) if seen else 0, ahead.size):
            observe(memory, ahead[k] / rule.battery, period, False)


@compiled_in_place
def _expect(rule: Receding, lead: int, ends: bool) -> int:
    """Bring the ensemble up to date, with `lead` slots of forecast. Returns `Outlook.since`."""
    ensemble, stretches, memory = rule.ensemble, rule.stretches, rule.memory
    seen, noise = memory.seen[0], 1 / rule.gamma
    between = min(expectation.slots_between_renewals(lead), ensemble.moved.shape[0])
    if not lead or seen - ensemble.chosen[0] >= between or not rule.moved[0]:
        expectation.refit(stretches, memory, rule.calendar, rule.circuit, noise, seen - 1 + lead)
        expectation.choose(ensemble, stretches, memory, rule.calendar, lead)
        if lead:
            expectation.through_forecast(
                ensemble, stretches, memory, rule.circuit, noise, lead, ends
            )
        rule.moved[0] = lead > 0
    expectation.weigh(ensemble, memory, rule.calendar, trust(memory) if lead else 0.0)
    return seen - ensemble.chosen[0] if lead else -1


@compiled_in_place
def _decide(rule: Receding, level: float, arrived: float, ahead: Array) -> float:
    circuit, unit, noise = rule.circuit, rule.battery, 1 / rule.gamma
    known, lead, ends = ahead, 0, ahead.size < rule.window
    if rule.hedged:
        known, lead = ahead[:0], min(ahead.size, longest_lead(rule.calendar))
        ends = ends and lead == ahead.size
    _remember(rule, arrived, ahead, lead)
    if lead and rule.memory.seen[0] < 2 * (lead + rule.calendar.period):  # too early for a member
        lead, ends = 0, False
    since = _expect(rule, lead, ends) if lead or not ends else -1

    now = Present(rule.slot[0], level / unit, arrived / unit, known, unit)
    rule.slot[0] += 1
    outlook = Outlook(
        rule.ensemble, rule.stretches, since, ends and not lead, rule.gamma, rule.safety
    )
    water = best_level(circuit, outlook, rule.last_level[0], now)
    rule.last_level[0] = water
    allocation = best_allocation(circuit, water, noise, now.arrived, load_in(circuit, now.slot))
    if circuit.mean_load:
        allocation = min(allocation, safe_allocation(circuit, now))
    return unit * min(max(allocation, 0.0), on_hand(circuit, now.level, now.arrived))


def receding_policy(
    battery: float,
    gamma: float,
    window: int | float,
    period: int | None = None,
    *,
    year: float | None = None,
    hardware: Hardware | None = None,
    safety: float = SAFETY,
    hedged: bool = False,
) -> Policy:
    """Return the look-ahead policy for a harvest of unknown distribution. It learns as it runs.

    In each slot it values stored energy by what it turned out to be worth at this hour on past
    days. It then optimises the allocations over its window, with that value for the energy that is
    left, and applies the first. This is receding-horizon control. It is not from the paper, and is
    not known to be optimal.

    Args:
        battery: The capacity B, above 0, in units of energy.
        gamma: The channel gain γ, above 0: the signal-to-noise ratio that a unit of energy buys for
            one slot.
        window: The number w of future arrivals that are observed: a whole number from 0, or
            `math.inf`.
        period: The slots in a day, from 1 to 86,400. With None or 1 it expects no daily cycle.
        year: The slots in a year, such as 8766 for hours. With it, earlier years teach the seasons.
        hardware: The node's `Hardware`. By default it is the paper's ideal one.
        safety: From 1 to a million. More means fewer outages and less throughput. It is what energy
            that puts off an outage is worth, as a multiple of the most that energy can earn.
        hedged: Whether the window will hold forecasts, NaN where there is none, and not the truth.
            `simulate` sets this itself when it is given a forecast.

    Example:
        >>> from lookahead import receding_policy, simulate
        >>> policy = receding_policy(battery=6, gamma=1, window=4)
        >>> simulate(policy, [0, 0, 0, 6]).spent.round(6).tolist()  # it sees all, so it is optimal
        [2.0, 2.0, 2.0, 6.0]
    """
    battery, gamma = validate.positive("battery", battery), validate.positive("gamma", gamma)
    window, hardware = validate.window(window), require_hardware(hardware)
    period = 1 if period is None else validate.whole("period", period, 1, MAX_PERIOD)
    year = None if year is None else validate.positive("year", year)
    calendar = make_calendar(period, year)
    rule = Receding(
        battery=battery,
        circuit=make_circuit(battery, hardware, unit=battery),
        gamma=gamma * battery,
        window=float(window),
        safety=validate.between("safety", safety, 1, MAX_SAFETY),
        hedged=bool(hedged),
        calendar=calendar,
        **_nothing_learnt(calendar, window),
    )
    return Policy(rule, battery, gamma, window, "lookahead", hardware)
