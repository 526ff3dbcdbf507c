"""What each policy earns on a measured harvest."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lookahead._support.notebook import html_table
from lookahead._support.progress import Progress
from lookahead._support.validate import Array
from lookahead.deployment.calendar import Worst
from lookahead.deployment.node_units import Outcome, Score
from lookahead.deployment.overview import Overview, overview_of
from lookahead.deployment.site import Setup, longest_window
from lookahead.deployment.wording.replay import replay_sentences
from lookahead.errors import InputError
from lookahead.policies.catalog import RIVALS
from lookahead.simulation.simulator import Run
from lookahead.system.hardware import Hardware
from lookahead.traces import Trace

# With a forecast, these answer what it is worth.
FORECAST_ORDER = ("no-lookahead", "lookahead", "perfect-forecast", "offline")


@dataclass(frozen=True, eq=False)
class Replay:
    """What each policy did on a measured harvest.

    The attributes are in the model's units, which for a `Node` are joules, slots and bits per slot.
    The methods answer in the node's, apart from `score` and `service`.

    Attributes:
        policies: A `Run` for each policy, by name.
        trace: The values as they were read.
        harvest: The energy of each slot: those values on the grid, times the scale.
        battery, gamma, window, hardware: The node, as given to `replay`.
        period: The slots in a day that the policies expected, or 1 for no daily cycle.
        slot_seconds: The length of a slot, or None without a clock.
    """

    policies: dict[str, Run]
    trace: Trace
    harvest: Array = field(repr=False)
    battery: float
    gamma: float
    window: int | float
    period: int
    hardware: Hardware
    slot_seconds: float | None
    _setup: Setup = field(repr=False)

    @property
    def times(self) -> np.ndarray | None:
        """The start of each slot, or None without a clock."""
        return self._setup.harvest.grid.times

    @cached_property
    def overview(self) -> Overview:
        """What was read, and the slots that were made of it."""
        return overview_of(self._setup)

    @property
    def sentences(self) -> tuple[str, ...]:
        """How to read the numbers, a sentence at a time."""
        return tuple(replay_sentences(self._setup, self.policies))

    @property
    def hardest_slot(self) -> int:
        """A slot of the worst time that the `sentences` name."""
        return self._setup.hardest_slot(self.policies["lookahead"])

    def _repr_html_(self) -> str:
        units, purpose = self._setup.units, self._setup.purpose
        names = list(self.policies) if purpose.has_choice else ["offline"]
        outcomes = [self.outcome(name) for name in names]
        columns: dict[str, list] = {"policy": names if purpose.has_choice else ["the node"]}
        if not purpose.is_fixed_load:
            columns[units.rate_unit] = [outcome.throughput for outcome in outcomes]
        if purpose.has_choice:
            columns["of offline"] = [f"{self.share(name):.2%}" for name in names]
        columns[f"outage {units.time_unit}"] = [outcome.outages for outcome in outcomes]
        settings = f"γ = {self.gamma:.6g}, B = {self.battery:.6g}, w = {self.window}"
        return html_table(f"{self.trace.column}: {settings}", columns)

    def _run(self, name: str) -> Run:
        if name not in self.policies:
            raise InputError(
                f"no policy is called {name!r}: choose from {', '.join(self.policies)}"
            )
        return self.policies[name]

    def outcome(self, name: str) -> Outcome:
        """Return a policy's throughput, worst month and day, outages and missed reports."""
        return self._setup.units.outcome(self.score(name))

    def score(self, name: str) -> Score:
        """Return what `outcome` does, in the model's units."""
        return self._setup.score(self._run(name))

    def service(self, name: str) -> Array:
        """Return, for each slot, a policy's bits, or for a task its reports a day."""
        return self._setup.service(self._run(name))

    def share(self, name: str) -> float:
        """Return a policy's bits per slot over the offline optimum's,
        or NaN if that earns nothing.
        """
        earned, best = self._run(name).throughput, self.policies["offline"].throughput
        return earned / best if best else math.nan

    def worst_day(self, name: str) -> Worst | None:
        """Return a policy's `.throughput` on its worst day, and `.when`.

        None if no day is whole.
        """
        return self._worst("day", name)

    def worst_month(self, name: str) -> Worst | None:
        """Return a policy's worst calendar month, or worst 30 days if there are no dates,
        as `worst_day` does.
        """
        return self._worst("month", name)

    def _worst(self, span: str, name: str) -> Worst | None:
        return self._setup.worst(span, self._setup.units.throughput(self.service(name)))

    def outage_slots(self, name: str) -> np.ndarray:
        """Return, for each slot, whether a policy failed the required load in it."""
        return self._run(name).is_outage

    def throughput_at(self, window: int | float) -> float:
        """Return what the look-ahead policy earns with another window."""
        setup = self._setup.with_window(window)
        return setup.units.throughput(setup.score(setup.lookahead()).mean)

    def windows_to_compare(self) -> list[int]:
        """Return a few windows from 0 to two days, or 16 slots, and this one."""
        limit = longest_window(self.harvest.size)
        own = [int(self.window)] if self.window <= limit else []
        top = min(max(2 * self.period, 16, *own), limit)
        return sorted({*own, *(round(top * k / 48) for k in (0, 2, 3, 6, 12, 18, 24, 36, 48))})


def replay_setup(setup: Setup, progress: Progress | None) -> Replay:
    harvest = setup.harvest
    policies = {"lookahead": setup.lookahead(progress), "offline": setup.offline()}
    if harvest.forecast is not None:
        policies["no-lookahead"] = setup.with_truth().with_window(0).lookahead(progress)
        policies["perfect-forecast"] = setup.with_truth().lookahead(progress)
        policies = {name: policies[name] for name in FORECAST_ORDER}
    for rival in RIVALS:
        if setup.mean_load or not rival.needs_load:
            policies[rival.name] = setup.run(rival.make(setup.situation))
    return Replay(
        policies=policies,
        trace=harvest.trace,
        harvest=harvest.energy,
        battery=setup.battery,
        gamma=setup.gamma,
        window=setup.window,
        period=harvest.period,
        hardware=setup.hardware,
        slot_seconds=harvest.grid.slot_seconds,
        _setup=setup,
    )
