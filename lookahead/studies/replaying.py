"""What each policy earns on a measured harvest."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lookahead import validate
from lookahead.control.baselines import baseline_policies
from lookahead.control.offline import run_offline
from lookahead.control.receding import receding_policy
from lookahead.control.simulator import Run, simulate
from lookahead.errors import InputError
from lookahead.studies.harvests import prepare
from lookahead.traces import Trace
from lookahead.validate import Array

MAX_WORK = 5e10  # slots × window


@dataclass(frozen=True, eq=False)
class Replay:
    """A `Run` for each policy by name.

    trace: the values as they were read. harvest: those values on the grid, times the scale.
    times, slot_seconds: the start of each slot and its length, or None without a clock.
    period: the slots in a day that the forecast used, or 1 for no daily cycle.
    """

    policies: dict[str, Run]
    trace: Trace
    harvest: Array = field(repr=False)
    battery: float
    gamma: float
    window: int | float
    period: int
    times: np.ndarray | None = field(repr=False)
    slot_seconds: float | None

    def share(self, name: str) -> float:
        """A policy's throughput over the offline optimum's."""
        if name not in self.policies:
            raise InputError(
                f"no policy is called {name!r}: choose from {', '.join(self.policies)}"
            )
        return self.policies[name].throughput / self.policies["offline"].throughput

    def throughput_at(self, window: int | float) -> float:
        """What the look-ahead policy earns with another window."""
        return run_receding(self.harvest, self.battery, self.gamma, window, self.period).throughput

    def windows_to_compare(self) -> list[int]:
        """A few windows from 0 to two days, or 16 slots, and this one."""
        limit = longest_window(self.harvest.size)
        own = [int(self.window)] if self.window <= limit else []
        top = min(max(2 * self.period, 16, *own), limit)
        return sorted({*own, *(round(top * k / 48) for k in (0, 2, 3, 6, 12, 18, 24, 36, 48))})


def full_start_note(battery: float, harvest: Array) -> str:
    """A caution if the energy that the battery starts with is 1% of the harvest or more."""
    total = float(harvest.sum())
    if not battery or battery < 0.01 * total:
        return ""
    share = f"{100 * battery / total:,.1f}%" if battery < 100 * total else "far more than 100%"
    return f"The full start adds {share} to this trace's harvest, so use a longer one if you can."


def longest_window(slots: int) -> int:
    """The longest window, short of the whole trace, that the look-ahead policy is run with."""
    return min(int(MAX_WORK / slots), slots - 1)


def run_receding(harvest: Array, battery: float, gamma: float, window: float, period: int) -> Run:
    window = validate.window(window)
    if window >= harvest.size:  # all is in sight, and so is the end
        return run_offline(harvest, battery, gamma)
    if window > longest_window(harvest.size):
        raise InputError(
            f"on {harvest.size:,} slots the window can be at most {longest_window(harvest.size):,} "
            "or inf: shorten it, or take longer slots"
        )
    return simulate(receding_policy(battery, gamma, window, period), harvest)


def replay(
    values: Any,
    battery: float,
    gamma: float,
    window: int | float,
    *,
    period: int | None = None,
    scale: float = 1.0,
    slot: Any = None,
    quantity: str | None = None,
    gaps: str = "zero",
) -> Replay:
    """Run every policy on a `Trace`, an array or a pandas Series.

    A timed trace is put on a regular grid first. `slot` is the length of a slot, such as "1h"; by
    default it is the trace's step, and "row" takes each row as a slot. `quantity` is "power",
    "energy" or "meter", where the column's unit does not say. `gaps` is "zero" or "hold".

    `scale` turns a value into energy per slot. `period` is the number of slots in a day, or 1 for
    no daily cycle; by default it comes from the timestamps, and is 1 if there are none.
    Only "offline" sees past the window. Slots × window is at most 5e10, unless the window is inf.
    """
    battery, gamma = validate.positive("battery", battery), validate.positive("gamma", gamma)
    window = validate.window(window)
    source = prepare(values, scale=scale, period=period, slot=slot, quantity=quantity, gaps=gaps)
    harvest, period, grid = source.energy, source.period, source.grid
    policies = {
        "lookahead": run_receding(harvest, battery, gamma, window, period),
        "offline": run_offline(harvest, battery, gamma),
        **{policy.name: simulate(policy, harvest) for policy in baseline_policies(battery, gamma)},
    }
    settings = battery, gamma, window, period
    return Replay(policies, source.trace, harvest, *settings, grid.times, grid.slot_seconds)
