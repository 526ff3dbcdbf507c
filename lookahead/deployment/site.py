"""A node on a record in the model's units: what replay, sizing, sweep and export all run on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from lookahead._support import validate
from lookahead._support.progress import Progress
from lookahead._support.validate import Array
from lookahead.deployment.calendar import Worst
from lookahead.deployment.harvest import Harvest
from lookahead.deployment.margin import Allowance, allowances_for
from lookahead.deployment.node_units import MODEL_UNITS, Score, Units, units_of
from lookahead.deployment.purpose import Purpose, purpose_of
from lookahead.errors import InputError
from lookahead.nodes.specs import Specs
from lookahead.policies.controller.fit import Record
from lookahead.policies.controller.policy import Controller, fit_controller, record_of
from lookahead.policies.receding.policy import receding_policy
from lookahead.policies.situation import Situation
from lookahead.simulation.autonomy import battery_to_last
from lookahead.simulation.minimum_capacity import find_minimum_capacity
from lookahead.simulation.offline.schedule import run_offline, run_schedule
from lookahead.simulation.policy import Policy
from lookahead.simulation.simulator import Run, run_policy
from lookahead.system.hardware import Hardware, NodeHardware, with_loads
from lookahead.system.physics import Circuit, draw_for, make_circuit

MAX_SLOTS_TIMES_WINDOW = 5e10  # which bounds the time of one run


def longest_window(slots: int) -> int:
    """Return the longest window, short of the whole trace,
    that the look-ahead policy is run with.
    """
    return min(int(MAX_SLOTS_TIMES_WINDOW / slots), slots - 1)


@dataclass(frozen=True, eq=False)
class Site:
    """A harvest and the hardware that uses it. The battery and the window are left open.

    Attributes:
        specs: The node in SI units, or None if it was given in the model's numbers.
    """

    harvest: Harvest
    hardware: Hardware
    safety: float
    specs: Specs | None

    @cached_property
    def units(self) -> Units:
        return units_of(self.specs, self.harvest.timeline.step) if self.specs else MODEL_UNITS

    @cached_property
    def purpose(self) -> Purpose:
        return purpose_of(self.specs, self.harvest.timeline.step) if self.specs else Purpose()

    @property
    def mean_load(self) -> float:
        """The required load in a slot, on average. It is 0 if the node has none."""
        return self.hardware.idle

    def setup(self, battery: float, gamma: float, window: int | float) -> "Setup":
        battery, gamma = validate.positive("battery", battery), validate.positive("gamma", gamma)
        site = self.for_battery(battery)
        fixed = site.harvest, site.hardware, site.safety, site.specs
        return Setup(*fixed, battery, gamma, validate.window(window))

    def with_panel(self, factor: float) -> Self:
        """Return the same site with so many times the harvest."""
        factor, harvest = validate.positive("scale", factor), self.harvest
        scale = validate.positive("scale", harvest.scale * factor)
        return self.with_harvest(replace(harvest, scale=scale, panels=harvest.panels * factor))

    def with_harvest(self, harvest: Harvest) -> Self:
        hardware = with_loads(self.hardware, harvest.loads)
        if isinstance(hardware, NodeHardware) and hardware.restart_above:
            hardware = replace(hardware, unstorable=harvest.unstorable)
        return replace(self, harvest=harvest, hardware=hardware)

    def for_battery(self, battery: float) -> Self:
        """Return the same site with this battery's charge limit, if that limit is a C-rate."""
        charger = self.harvest.charger
        if charger.limit_per_battery == math.inf:
            return self
        charger = charger._replace(limit=charger.limit_per_battery * battery)
        return self.with_harvest(replace(self.harvest, charger=charger))

    def repeating(self) -> Self:
        """Return the same site in whole days, for a question that takes the record to repeat."""
        return self.with_harvest(self.harvest.repeating)

    def harsher(self, allowance: Allowance) -> Self:
        return self.with_harvest(allowance.applied_to(self.harvest))

    @property
    def room_for_a_report(self) -> float:
        """What the battery needs beyond the minimum capacity,
        as a real node pays for each report at once.
        """
        task = self.purpose.task
        return task.energy / self.hardware.discharge_efficiency if task else 0.0

    @property
    def for_autonomy(self) -> float:
        """The energy that lasts for the node's `autonomy` in the dark, or 0 if it asks for none."""
        seconds = self.specs.autonomy if self.specs else 0.0
        return battery_to_last(seconds / self.harvest.timeline.step, self.hardware)

    @property
    def waits_to_restart(self) -> bool:
        return bool(self.specs and self.specs.storage.restart_above)

    @property
    def highest_draw(self) -> float:
        """The most watts that the storage must give: a pulse on top of the heaviest load."""
        if not (specs := self.specs):
            return 0.0
        heaviest = self.harvest.load.highest if self.harvest.load else specs.load
        between_reports = heaviest - (specs.task.load if specs.task else 0.0)
        return draw_for(self.harvest.charger.circuit, between_reports + (specs.pulse or 0.0))

    @property
    def for_current(self) -> float:
        """The least battery whose C-rate allows that draw, or 0 if it has no such limit."""
        limit = self.specs.storage.discharge_limit.per_joule if self.specs else math.inf
        return self.highest_draw / limit

    def lacks_current(self, battery: float) -> bool:
        return battery < self.for_current * (1 - 1e-12)

    def worst(self, span: str, service: Array) -> Worst | None:
        """Return the worst "day" or "month" of this service, if the trace has a whole one."""
        spans = self.harvest.days if span == "day" else self.harvest.months
        return spans.worst(service) if spans else None


@dataclass(frozen=True, eq=False)
class Setup(Site):
    """A site with a battery, a channel gain and a window, on which policies can be run."""

    battery: float
    gamma: float
    window: int | float

    @property
    def circuit(self) -> Circuit:
        return make_circuit(self.battery, self.hardware)

    def with_window(self, window: int | float) -> "Setup":
        return self.setup(self.battery, self.gamma, window)

    def with_truth(self) -> "Setup":
        """Return the same setup with the real harvest in the window, and no forecast."""
        return replace(self, harvest=replace(self.harvest, predicted=None))

    def policy(self) -> Policy:
        """Return the look-ahead policy, which learns as it runs."""
        slots = self.harvest.energy.size
        if longest_window(slots) < self.window < slots and self.harvest.forecast is None:
            raise InputError(
                f"on {slots:,} slots the window can be at most {longest_window(slots):,} or inf, "
                "as one in between would take too long to run: shorten it, or take longer slots"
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
            hardware=self.repeating().hardware,
            safety=self.safety,
            period=self.harvest.period,
            timeline=self.harvest.timeline,
            harvest=self.harvest.repeating.energy,
            for_harsher_years=self._for_harsher_years(),
            for_autonomy=self.for_autonomy,
            gauge_error=self.specs.storage.gauge_error if self.specs else 0.0,
            task=self.purpose.task,
            overhead=self.specs.overhead if self.specs else None,
        )

    def _for_harsher_years(self, left_out: Sequence[int] = ()) -> float:
        """Return the battery for a harsher record,
        from all of this one but the slots `left_out`.
        """
        harvest = self.harvest.repeating
        slots = np.asarray(left_out, np.int64)
        years = harvest.measured_years
        if slots.size:
            years -= np.count_nonzero(~harvest.is_in_long_hole[slots]) / (harvest.year or math.inf)
        loads = None if harvest.loads is None else np.delete(harvest.loads, slots)
        hardware = with_loads(self.hardware, loads)

        def battery_under(allowance: Allowance) -> float:
            harsher = np.delete(allowance.applied_to(harvest).energy, slots)
            return allowance.battery_for(find_minimum_capacity(hardware, harsher).battery)

        return max(map(battery_under, allowances_for(harvest, years)))

    def record(self) -> Record:
        whole_days = self.repeating()
        return record_of(whole_days.harvest.energy, self.harvest.timeline, whole_days.hardware)

    def controller(self) -> Controller:
        return fit_controller(self.situation)

    def controller_without(self, slots: Sequence[int]) -> Controller:
        """Return the controller that knows nothing of these slots, even in its margin."""
        others = self.record().without(slots)
        situation = replace(self.situation, for_harsher_years=self._for_harsher_years(slots))
        return fit_controller(situation, others)

    def silent(self, start: float | None = None, starts_out: bool = False) -> Run:
        """Return the run of a node that spends nothing beyond its required load."""
        nothing = np.zeros(self.harvest.energy.size)
        node = self.battery, self.gamma, self.hardware
        return run_schedule(nothing, self.harvest.energy, *node, start=start, starts_out=starts_out)

    def run(self, policy: Policy) -> Run:
        if not self.purpose.has_choice:
            return self.silent()
        return run_policy(policy, self.harvest.energy)

    def offline(self) -> Run:
        if not self.purpose.has_choice:
            return self.silent()
        return run_offline(self.harvest.energy, self.battery, self.gamma, self.hardware)

    def lookahead(self, progress: Progress | None = None) -> Run:
        energy, forecast = self.harvest.energy, self.harvest.forecast
        sees_the_end = self.window >= energy.size and forecast is None
        if sees_the_end or not self.purpose.has_choice:
            return self.offline()
        return run_policy(self.policy(), energy, forecast, progress=progress)

    def service(self, run: Run) -> Array:
        """Return the service in each slot of a run: bits, or for a task reports a day."""
        return self.purpose.service(run.spent, run.is_outage, self.gamma)

    def hardest_slot(self, run: Run) -> int:
        """Return the first slot of the run's worst day, or where there are no days its worst slot.

        With nothing to spend on, it is where the longest outage starts or the battery is lowest.
        """
        if self.purpose.has_choice:
            days, service = self.harvest.days, self.service(run)
            return int(days.starts[days.lowest(service)[0]] if days else service.argmin())
        if not run.outages:
            return int(run.level.argmin())
        starts, ends = np.flatnonzero(np.diff(run.is_outage, prepend=0, append=0)).reshape(-1, 2).T
        return int(starts[np.argmax(ends - starts)])

    def score(self, run: Run) -> Score:
        service = self.service(run)
        mean = float(service.mean()) if self.purpose.task else run.throughput
        return self._score(mean, service, run.outages)

    def score_within(self, run: Run, slots: range) -> Score:
        """Return the score of these slots of the run alone."""
        service = self.service(run)
        within = np.full(service.size, np.inf)  # so that no day outside them is the worst
        within[slots] = service[slots]
        outages = int(run.is_outage[slots].sum())
        return self._score(float(service[slots].mean()), within, outages)

    def _score(self, mean: float, service: Array, outages: int) -> Score:
        month, day = self.worst("month", service), self.worst("day", service)
        return Score(
            mean=mean,
            worst_month=month.throughput if month and month.throughput < np.inf else None,
            worst_day=day.throughput if day else None,
            outage_slots=outages,
            missed_reports=self.purpose.missed_reports(outages),
        )
