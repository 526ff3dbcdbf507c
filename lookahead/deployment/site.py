"""A deployment in the model's own numbers: what its replay, sizing, sweep and fit all run."""

from dataclasses import dataclass, replace

import numpy as np

from lookahead._support import validate
from lookahead._support.progress import Progress
from lookahead._support.validate import Array
from lookahead.deployment.calendar import Worst
from lookahead.deployment.harvest import Harvest
from lookahead.deployment.node_units import Outcome, Units
from lookahead.errors import InputError
from lookahead.policies.controller.fit import Record
from lookahead.policies.controller.policy import Controller, fit_controller, record_of
from lookahead.policies.receding.policy import receding_policy
from lookahead.policies.situation import MAX_SAFETY, Situation
from lookahead.simulation.offline.schedule import run_offline, run_schedule
from lookahead.simulation.policy import Policy
from lookahead.simulation.simulator import Run, run_policy
from lookahead.system.hardware import Hardware, require_hardware
from lookahead.system.physics import Circuit, deliverable, make_circuit, outage_threshold

MAX_WORK = 5e10  # slots × window


def longest_window(slots: int) -> int:
    """The longest window, short of the whole trace, that the look-ahead policy is run with."""
    return min(int(MAX_WORK / slots), slots - 1)


@dataclass(frozen=True, eq=False)
class Setup:
    harvest: Harvest
    battery: float
    gamma: float
    window: int | float
    hardware: Hardware
    safety: float
    units: Units

    def __post_init__(self) -> None:
        checked = {
            "battery": validate.positive("battery", self.battery),
            "gamma": validate.positive("gamma", self.gamma),
            "window": validate.window(self.window),
            "hardware": require_hardware(self.hardware),
            "safety": validate.between("safety", self.safety, 1, MAX_SAFETY),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def circuit(self) -> Circuit:
        return make_circuit(self.battery, self.hardware)

    @property
    def has_choice(self) -> bool:
        """Whether spare energy can be used. If not, every policy is the same."""
        return not self.units.specs or self.units.specs.peak_power > 0

    def with_panel(self, factor: float) -> "Setup":
        """The same with so many times the harvest."""
        scale = self.harvest.scale * validate.positive("scale", factor)
        return replace(self, harvest=replace(self.harvest, scale=validate.positive("scale", scale)))

    def with_truth(self) -> "Setup":
        """The same with the real harvest in the window, and no forecast."""
        return replace(self, harvest=replace(self.harvest, predicted=None))

    def policy(self) -> Policy:
        """The look-ahead policy, which learns as it runs."""
        slots = self.harvest.energy.size
        if longest_window(slots) < self.window < slots and self.harvest.forecast is None:
            raise InputError(
                f"on {slots:,} slots the window can be at most {longest_window(slots):,} or inf: "
                "shorten it, or take longer slots"
            )
        return receding_policy(
            self.battery,
            self.gamma,
            min(self.window, slots),
            self.harvest.period,
            year=self.harvest.year,
            hardware=self.hardware,
            safety=self.safety,
        )

    @property
    def situation(self) -> Situation:
        return Situation(
            battery=self.battery,
            gamma=self.gamma,
            hardware=self.hardware,
            safety=self.safety,
            period=self.harvest.period,
            timeline=self.harvest.timeline,
            harvest=self.harvest.energy,
            task=self.units.task,
            is_in_joules=self.units.specs is not None,
        )

    def record(self) -> Record:
        return record_of(self.situation)

    def controller(self, record: Record | None = None) -> Controller:
        return fit_controller(self.situation, record)

    def silent(self, start: float | None = None) -> Run:
        """The run of a node that spends nothing beyond its required load."""
        nothing = np.zeros(self.harvest.energy.size)
        node = self.battery, self.gamma, self.hardware
        return run_schedule(nothing, self.harvest.energy, *node, start=start)

    def run(self, policy: Policy) -> Run:
        return run_policy(policy, self.harvest.energy) if self.has_choice else self.silent()

    def offline(self) -> Run:
        if not self.has_choice:
            return self.silent()
        return run_offline(self.harvest.energy, self.battery, self.gamma, self.hardware)

    def lookahead(self, progress: Progress | None = None) -> Run:
        energy, forecast = self.harvest.energy, self.harvest.forecast
        sees_the_end = self.window >= energy.size and forecast is None
        if sees_the_end or not self.has_choice:
            return self.offline()
        return run_policy(self.policy(), energy, forecast, progress=progress)

    def outage_slots(self, run: Run) -> np.ndarray:
        most = deliverable(self.circuit, run.level, self.harvest.energy)
        return most < outage_threshold(self.circuit)

    def service(self, run: Run) -> Array:
        """In each slot, the bits, or for a task the reports a day."""
        return self.units.service(run.spent, self.outage_slots(run), self.gamma)

    def worst(self, span: str, service: Array) -> Worst | None:
        """The worst "day" or "month" of this service, if the trace has a whole one."""
        spans = self.harvest.days if span == "day" else self.harvest.months
        return spans.worst(service) if spans else None

    def outcome(self, run: Run, slots: range | None = None) -> Outcome:
        """Over the whole run or these slots, in service and slots. `Units.told` converts it."""
        service, mean, outages = self.service(run), run.throughput, run.outages
        if slots or self.units.task:
            mean = float(service[slots or slice(None)].mean())
        if slots:
            outages = int(self.outage_slots(run)[slots].sum())
            outside = np.delete(np.arange(service.size), slots)
            service[outside] = np.inf  # so that no day there is the worst
        month, day = self.worst("month", service), self.worst("day", service)
        return Outcome(
            throughput=mean,
            worst_month=month.throughput if month and month.throughput < np.inf else None,
            worst_day=day.throughput if day else None,
            outages=outages,
            missed_reports=self.units.missed_reports(outages),
        )
