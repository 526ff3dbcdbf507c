"""`Deployment`: a node on a trace, and the questions that can be put to it."""

import os
import warnings
from collections.abc import Iterable
from concurrent.futures import Executor
from copy import copy
from typing import Any

from numpy.typing import ArrayLike

from lookahead._support import validate
from lookahead._support.progress import Progress
from lookahead._support.validate import Array
from lookahead.deployment.export import Export, export_controller, warn_of_a_short_record
from lookahead.deployment.intake import ModelNode, Options, take_in
from lookahead.deployment.overview import Overview, overview_of
from lookahead.deployment.replay import Replay, replay_setup
from lookahead.deployment.site import Setup, Site
from lookahead.deployment.sizing.answers import (
    BatterySizing,
    PanelSizing,
    TraceSizing,
    size_battery,
    size_panel,
    size_window,
)
from lookahead.deployment.sizing.targets import make_target
from lookahead.deployment.sweep import TraceSweep, sweep_site
from lookahead.deployment.wording.phrases import current_warning
from lookahead.errors import LookaheadWarning
from lookahead.nodes.node import Node
from lookahead.policies.controller.policy import Controller
from lookahead.policies.situation import SAFETY


class Deployment:
    """A node on a measured trace, which is put on its grid once.

    It answers in the node's units: mAh or F, hours, and kbit/s or reports a day.

    Args:
        values: The harvest: a `Trace`, or a pandas Series with times.
        node: A `Node`, or the path of a node file.
        unit: The unit of the values, such as "W/m^2" or "Wh/m^2". It overrules the node's and
            their own, with a warning if they differ.
        temperature: The cell's temperature in each row, for its `charge_above`: a `Trace`, a Series
            or an array. It is in °C, unless its file or its name states a unit, as "air (K)" does.
            If both have times, it is matched to the harvest by those, and may have another step.
        load: A required power in each row, which is added to the node's own. It is taken as
            `temperature` is. A Series or an array is in watts, unless its name states a power, a
            current or an energy, as "radio (mA)" does. A `Trace` must have a unit.
        scale: A multiple of the node's panel, above 0.
        window: The slots ahead that the look-ahead policy sees, as for `replay`.
        safety: From 1 to a million. More means fewer outages and less throughput, from the
            look-ahead policy and from the controller.
        gaps: What time with no reading has harvested: "typical", "zero" or "hold", as for `replay`.
            Here the default is "typical".
        forecast, slot, quantity, period: As for `replay`.

    Example:
        >>> import pandas as pd
        >>> from lookahead import Deployment, Node
        >>> hours = pd.date_range("2025-06-01", periods=240, freq="h")
        >>> sunlight = pd.Series(500.0 * ((hours.hour >= 6) & (hours.hour < 18)), hours)
        >>> node = Node(
        ...     panel={"rated_power": "1 W"},
        ...     cell={"capacity": "500 mAh", "voltage": "3.7 V"},
        ...     load={"sleep_power": "10 mA", "bypass": True},
        ... )
        >>> Deployment(sunlight, node, unit="W/m^2").size().value  # 10 mA for 12 hours, in mAh
        120.0
    """

    def __init__(
        self,
        values: Any,
        node: Node | ModelNode | str | os.PathLike[str],
        *,
        unit: str | None = None,
        temperature: Any = None,
        load: Any = None,
        scale: float = 1.0,
        window: int | float = 0,
        safety: float = SAFETY,
        forecast: Any = None,
        slot: Any = None,
        quantity: str | None = None,
        gaps: str | None = None,
        period: int | None = None,
    ) -> None:
        options = Options(
            unit, temperature, scale, safety, forecast, slot, quantity, gaps, period, load
        )
        self._site, model = take_in(values, node, options)
        for note in self._site.harvest.grid.notes:
            warnings.warn(note, LookaheadWarning, stacklevel=2)
        self._battery: Any = model.battery  # None, if a search or a sweep is to supply it
        self._gamma: Any = model.gamma  # likewise
        self._window = validate.window(window)

    @property
    def harvest(self) -> Array:
        """The joules that the node can use in each slot, as `simulate` takes them."""
        return self._site.harvest.energy

    @property
    def overview(self) -> Overview:
        """What was read, and the slots that were made of it."""
        return overview_of(self._site)

    def _energy(self, battery: float | None) -> float:
        """Return the usable energy of this battery in mAh or F, or else of the node's own."""
        return self._battery if battery is None else self._site.units.energy_of(battery)

    def _setup(self, battery: float | None) -> Setup:
        return self._site.setup(self._energy(battery), self._gamma, self._window)

    def with_panel(self, scale: float) -> "Deployment":
        """Return the same deployment with `scale` times the panel."""
        other = copy(self)
        other._site = self._site.with_panel(scale)  # noqa: SLF001
        return other

    def replay(self, battery: float | None = None, *, progress: Progress | None = None) -> Replay:
        """Run every policy, from a full battery.

        Args:
            battery: In mAh or F, in place of the node's.
            progress: As for `replay`.
        """
        setup = self._setup(battery)
        _warn_of_current(setup, [setup.battery])
        return replay_setup(setup, progress)

    def size(
        self,
        throughput: float | None = None,
        *,
        over: str = "mean",
        outages: int | None = None,
        battery: float | None = None,
    ) -> BatterySizing:
        """Find the least battery that meets a target on this record, and the battery to order.

        The default target is no outage. `.value` is then the most that the battery must ever hold
        to carry the required load, with the record taken to repeat, plus room for one report. It is
        larger if a C-rate needs that. For a throughput, batteries are tried under the controller
        and the look-ahead policy.

        `.recommended` is a quarter more than a harsher record needs: one with 30% less harvest and
        4 °C more frost or heat, or less of both as the record grows. A typical year gets more for
        the dark. Both are in mAh or F, rounded up to 3 digits.

        Args:
            throughput: The kbit/s, or the reports a day, to reach.
            over: What must reach that: the "mean", or the worst "month" or "day".
            outages: The most slots of outage allowed, from 0. With a throughput, the default is no
                limit for a radio, and 0 for a task.
            battery: In mAh or F: the battery that the message judges, in place of the node's.
        """
        if outages is None and (throughput is None or self._site.purpose.task):
            outages = 0
        gamma = validate.positive("gamma", self._gamma)
        target = make_target(self._site, throughput, over, outages)
        return size_battery(self._site, gamma, self._window, target, self._energy(battery))

    def size_panel(self, battery: float | None = None) -> PanelSizing:
        """Return the least and the recommended panel for no outage, as multiples of the node's.

        They are the smallest, to 3 digits, for which `size` would name this battery or less. Panels
        of up to 1,000 times its own are tried. If none will do, the answer says why.

        Args:
            battery: In mAh or F, in place of the node's.
        """
        return size_panel(self._site, validate.positive("battery", self._energy(battery)))

    def smallest_window(self, within: float, battery: float | None = None) -> TraceSizing:
        """Return the least window with which the look-ahead policy comes near enough to offline.

        Args:
            within: How far below it may be, as a fraction from 1e-9 to 1.
            battery: In mAh or F, in place of the node's.
        """
        return size_window(self._site, self._energy(battery), self._gamma, within)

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
        """Run the policies for every combination of the values given, each a number or a sequence.

        Each is a number or a sequence.

        Args:
            battery: In mAh or F, in place of the node's.
            window: In slots, in place of the deployment's.
            scale: Multiples of the deployment's panel.
            gamma: Channel gains per joule, in place of the one that the node's radio gives.
            executor, progress: As for `sweep_trace`.
        """
        if battery is None and self._battery is not None:
            battery = self._site.units.size(self._battery)
        gamma = self._gamma if gamma is None else gamma
        window = self._window if window is None else window
        result = sweep_site(self._site, (scale, gamma, battery, window), executor, progress)
        _warn_of_current(self._site, result.battery * self._site.units.energy_per_size)
        return result

    def fit(self, battery: float | None = None) -> Controller:
        """Fit a controller to the whole trace. It reads only the charge and the clock.

        Its guard is the charge that the required load needed at that hour and season, plus a
        margin. Above the guard it spends what earns as much now as the stored energy earned later
        on record.

        With the least battery that `size` gives, or any larger, it has no outage in that record.

        Args:
            battery: In mAh or F, in place of the node's.
        """
        warn_of_a_short_record(self._site.harvest)
        setup = self._setup(battery)
        _warn_of_current(setup, [setup.battery])
        return setup.controller()

    def export(
        self, path: str | os.PathLike[str], battery: float | None = None, *, source: str = ""
    ) -> Export:
        """Fit the controller, write it as a C header, and try it on each year left out in turn.

        Args:
            path: The header to write, which ends in .h.
            battery: In mAh or F, in place of the node's.
            source: Where the trace and the node came from, for the header's opening comment.
        """
        return export_controller(self._setup(battery), path, source)


def _warn_of_current(site: Site, batteries: Iterable[float]) -> None:
    """Warn if a battery cannot give the node's current, which a run does not model."""
    if any(battery > 0 and site.lacks_current(battery) for battery in batteries):
        warnings.warn(current_warning(site), LookaheadWarning, stacklevel=3)
