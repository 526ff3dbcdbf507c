"""`Deployment`: a node on a trace, and the questions that can be put to it."""

import os
import warnings
from concurrent.futures import Executor
from copy import copy
from dataclasses import replace
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from lookahead._support import validate
from lookahead._support.progress import Progress
from lookahead._support.text import quoted
from lookahead._support.time import duration
from lookahead._support.units import disagree
from lookahead._support.validate import Array
from lookahead.deployment.export import Export, export_controller
from lookahead.deployment.harvest import LONG_SLOT, Frost, Gridding, Harvest
from lookahead.deployment.node_units import Units
from lookahead.deployment.replay import Replay, replay_setup
from lookahead.deployment.site import Setup
from lookahead.deployment.sizing.answers import BatterySizing, size_battery, size_window
from lookahead.deployment.sizing.targets import make_target
from lookahead.deployment.sweep import TraceSweep, sweep_setup
from lookahead.deployment.years_left_out import warn_of_a_short_record
from lookahead.errors import InputError, LookaheadWarning, Note
from lookahead.nodes.node import Node, read_node, specs_of
from lookahead.nodes.specs import Specs
from lookahead.policies.controller.policy import Controller
from lookahead.policies.situation import SAFETY
from lookahead.studies.searches import Sizing
from lookahead.system.hardware import Hardware, require_hardware
from lookahead.traces import Trace, as_trace, check_options, unit_in


class Model(NamedTuple):
    """A node in the model's own numbers, with energy in the unit of the trace."""

    battery: float
    gamma: float
    hardware: Hardware | None


class Deployment:
    """A node on a measured trace, which is put on its grid once.

    It answers in the node's units: mAh or F, hours, and kbit/s or reports a day.

    Args:
        values: The harvest: a `Trace`, or a pandas Series with times.
        node: A `Node`, or the path of a node file.
        unit: The unit of the values, such as "W/m^2" or "Wh/m^2". It overrules the node's and
            their own, with a warning if they differ.
        temperature: The cell's temperature in each row, for its `charge_above`: a `Trace`, a Series
            or an array. It is in °C, unless its name ends in (F) or (K).
        scale: A multiple of the node's panel, above 0.
        window: The slots ahead that the look-ahead policy sees, as for `replay`.
        safety: From 1 to a million. More means fewer outages and less throughput, from the
            look-ahead policy and from the controller.
        forecast, slot, quantity, gaps, period: As for `replay`.
    """

    def __init__(
        self,
        values: Any,
        node: Node | Model | str | os.PathLike[str],
        *,
        unit: str | None = None,
        temperature: Any = None,
        scale: float = 1.0,
        window: int | float = 0,
        safety: float = SAFETY,
        forecast: Any = None,
        slot: Any = None,
        quantity: str | None = None,
        gaps: str = "zero",
        period: int | None = None,
    ) -> None:
        scale = validate.positive("scale", scale)
        check_options(slot, quantity, gaps)
        specs = None if isinstance(node, Model) else _specs(node)
        node_unit = specs.column_unit if specs else None
        trace = as_trace(values, unit=unit, node_unit=node_unit, is_meter=quantity == "meter")
        if specs and trace.is_monthly:
            raise InputError(
                "the rows are monthly, which hides the nights and the dull spells that set a "
                "battery: give a node hourly or daily values"
            )
        sunlight = bool(specs and specs.has_panel and period is None)
        gridding = Gridding(values, trace, slot, quantity, gaps, sunlight)
        harvest = gridding.harvest(scale, period, forecast)
        if specs:
            harvest, model, units = _in_joules(harvest, specs)
        else:
            model, units = node, Units()  # type: ignore[assignment]
        hardware = require_hardware(model.hardware)
        harvest = replace(harvest, frost=_frost(gridding, temperature, specs, hardware))
        notes = _forecast_notes(forecast, trace.unit) + _frost_notes(specs, harvest)
        if hardware.idle:
            notes += _long_slot_notes(harvest)
        grid = replace(harvest.grid, notes=(*harvest.grid.notes, *notes))
        for note in grid.notes:
            warnings.warn(note, LookaheadWarning, stacklevel=2)
        harvest = replace(harvest, grid=grid)
        self._setup = Setup(harvest, model.battery, model.gamma, window, hardware, safety, units)

    @property
    def harvest(self) -> Array:
        """The joules that the node can use in each slot, as `simulate` takes them."""
        return self._setup.harvest.energy

    def _with(self, battery: float | None) -> Setup:
        if battery is None:
            return self._setup
        energy = validate.positive("battery", battery) * self._setup.units.energy_per_size
        return replace(self._setup, battery=energy)

    def with_panel(self, scale: float) -> "Deployment":
        """The same deployment with `scale` times the panel."""
        other = copy(self)
        other._setup = self._setup.with_panel(scale)
        return other

    def replay(self, battery: float | None = None, *, progress: Progress | None = None) -> Replay:
        """Run every policy, from a full battery.

        Args:
            battery: In mAh or F, in place of the node's.
            progress: As for `replay`.
        """
        return replay_setup(self._with(battery), progress)

    def size(
        self, throughput: float | None = None, *, over: str = "mean", outages: int | None = None
    ) -> BatterySizing:
        """The least battery that meets a target, rounded up to 3 digits. The default is no outage.

        Args:
            throughput: The kbit/s, or the reports a day, to reach.
            over: What must reach that: the "mean", or the worst "month" or "day".
            outages: The most slots of outage allowed, from 0. With a throughput, the default is no
                limit for a radio, and 0 for a task.
        """
        if outages is None and (throughput is None or self._setup.units.task):
            outages = 0
        return size_battery(self._setup, make_target(self._setup, throughput, over, outages))

    def smallest_window(self, within: float, battery: float | None = None) -> Sizing:
        """The least window with which the look-ahead policy comes near enough to offline.

        Args:
            within: How far below it may be, as a share from 1e-9 to 1.
            battery: In mAh or F, in place of the node's.
        """
        return size_window(self._with(battery), within)

    def sweep(
        self,
        battery: ArrayLike | None = None,
        *,
        window: ArrayLike | None = None,
        scale: ArrayLike = 1.0,
        gamma: ArrayLike | None = None,
        executor: Executor | None = None,
        progress: Progress | None = None,
    ) -> TraceSweep:
        """A row for every combination of the values given. Each is a number or a sequence.

        Args:
            battery: In mAh or F, in place of the node's.
            window: In slots, in place of the deployment's.
            scale: Multiples of the deployment's panel.
            gamma: Channel gains per joule, in place of the one that the node's radio gives.
            executor, progress: As for `sweep_trace`.
        """
        setup = self._setup
        axes = (
            scale,
            setup.gamma if gamma is None else gamma,
            setup.units.size(setup.battery) if battery is None else battery,
            setup.window if window is None else window,
        )
        return sweep_setup(setup, axes, executor, progress)

    def fit(self, battery: float | None = None) -> Controller:
        """A controller that reads only the charge and the clock, fitted to the whole trace.

        With any battery from the floor up, it has no outage on that trace.

        Args:
            battery: In mAh or F, in place of the node's.
        """
        warn_of_a_short_record(self._setup.harvest)
        return self._with(battery).controller()

    def export(
        self, path: str | os.PathLike[str], battery: float | None = None, *, source: str = ""
    ) -> Export:
        """Fit the controller, write it as a C header, and try it on each year left out in turn.

        Args:
            path: The header to write, which ends in .h.
            battery: In mAh or F, in place of the node's.
            source: Where the trace and the node came from, for the header's opening comment.
        """
        return export_controller(self._with(battery), path, source)


def _specs(node: Any) -> Specs:
    if not isinstance(node, Node | str | os.PathLike):
        raise InputError(
            f"node must be a Node or the path of a node file, not {type(node).__name__}"
        )
    return specs_of(node if isinstance(node, Node) else read_node(node))


def _in_joules(harvest: Harvest, specs: Specs) -> tuple[Harvest, Model, Units]:
    if not (seconds := harvest.grid.slot_seconds):
        raise InputError(
            "a node needs the length of a slot, and the trace has no times that tell it: set time "
            "(--time) to a column of times, or give --scale and --gamma in place of --node"
        )
    scale = harvest.scale * specs.scale(harvest.trace.unit, harvest.grid.quantity, seconds)
    model = Model(specs.size * specs.joules_per_size, specs.gamma(seconds), specs.hardware(seconds))
    return replace(harvest, scale=scale), model, Units(specs, seconds)


def _frost(
    gridding: Gridding, temperature: Any, specs: Specs | None, hardware: Hardware
) -> Frost | None:
    if specs is None or specs.charge_above is None:
        if temperature is not None:
            raise InputError(
                "temperature (--temperature) is for a [cell] that must not be charged in frost: "
                'drop it, or if the node has such a cell, give it charge_above = "0 degC"'
            )
        return None
    if temperature is None:
        return None
    cold = gridding.cold_shares(temperature, specs.charge_above)
    return Frost(cold, hardware.idle if hardware.bypass else 0.0)


def _frost_notes(specs: Specs | None, harvest: Harvest) -> list[Note]:
    if specs is None or specs.charge_above is None:
        return []
    if harvest.frost:
        if (step := harvest.trace.step_seconds or 0) <= LONG_SLOT:
            return []
        message = (
            f"each temperature stands for {duration(step)}, though a cell can thaw by noon, so the "
            "battery can be several times too large; use hourly temperatures, or each day's highest"
        )
        return [Note(message, "grid")]
    message = (
        f"the cell may not charge below {specs.charge_above:g} °C, but no temperature "
        "(--temperature) is given, so it charges in frost; the true need can be several times "
        "as large"
    )
    return [Note(message)]


def _forecast_notes(forecast: Any, unit: str | None) -> list[Note]:
    is_trace = isinstance(forecast, Trace)
    own = forecast.unit if is_trace else unit_in(str(getattr(forecast, "name", "")))
    if not (own and unit and disagree(own, unit)):
        return []
    message = (
        f"the forecast states {quoted(own)}, but is read in the harvest's unit, {quoted(unit)}: "
        "convert it if they differ"
    )
    return [Note(message, "unit")]


def _long_slot_notes(harvest: Harvest) -> list[Note]:
    if not harvest.blur:
        return []
    message = (
        f"values that each cover {harvest.blur} hide the night and any shorter lull, so outages "
        "are missed and a battery comes out too small; use hourly data if you can"
    )
    return [Note(message, "grid")]
