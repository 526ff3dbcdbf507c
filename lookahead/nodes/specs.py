"""Turn a node's tables into watts, joules and seconds, and into the model's numbers for a slot."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from lookahead._support.text import quoted
from lookahead._support.time import duration
from lookahead._support.units import SUNLIGHT, measure
from lookahead._support.validate import SMALLEST
from lookahead.errors import InputError
from lookahead.nodes.keys import Electric, Tables, in_si_units, need
from lookahead.nodes.storage import Limit, Storage, storage_from
from lookahead.system.hardware import MOST_LEAKAGE, Hardware, NodeHardware, Task

NOISE_DENSITY = 1.380649e-23 * 290  # kT₀, in watts per hertz
RATED_IRRADIANCE = 1000  # W/m², at which a panel's power is stated
DAYLIGHT_LUX = 120  # for each W/m² of daylight


class Radio(NamedTuple):
    """A radio: the receiver's signal-to-noise ratio for each watt that it draws,
    and its bandwidth.
    """

    snr_per_watt: float
    bandwidth: float


@dataclass(frozen=True)
class Specs:
    """A node in SI units. Each power and energy that it uses is as the storage gives it.

    Attributes:
        responses: For each unit of power that the column may have, the watts that one of it
            harvests.
        panel_rating: The watts of the panel at its rated sunlight, or None for a harvester.
        panel_area, sensitivity: The panel's m² and the harvester's watts per lux, if they are
            given.
        column_unit: The unit that the node gives the trace's column, or None.
        array_rating: The watts of the array whose output that column is, or None.
        load: The watts that must always be carried: sleep, a leakage current, the required reports.
        daily: The watts that are added to those, by the second of the day from which they hold.
        load_voltage: The volts at which the load's currents are given, or None.
        overhead: The watts that the regulator takes for each watt that it gives.
        peak_power: The most that can be used beyond the load.
        autonomy: The seconds in the dark that the node must be able to last whenever it spends
            extra.
    """

    responses: dict[str, float]
    panel_rating: float | None
    panel_area: float | None
    sensitivity: float | None
    column_unit: str | None
    array_rating: float | None
    storage: Storage
    load: float
    daily: dict[float, float]
    load_voltage: float | None
    overhead: float
    peak_power: float
    bypass: bool
    autonomy: float
    task: Task | None
    radio: Radio | None

    @property
    def has_panel(self) -> bool:
        return SUNLIGHT in self.responses

    @property
    def full_sun_power(self) -> float:
        """The watts that a panel harvests at its rated sunlight."""
        return self.responses[SUNLIGHT] * RATED_IRRADIANCE

    @property
    def pulse(self) -> float | None:
        """The watts of a report or of the radio while it runs, or None if they are not given."""
        if self.task:
            return self.task.energy / self.task.duration if self.task.duration else None
        return self.peak_power if self.peak_power < math.inf else None

    def scale(self, unit: str | None, quantity: str | None, slot_seconds: float) -> float:
        """Return the joules in a slot for each unit of the column."""
        measured = measure(unit)
        if unit is None or measured is None or measured.base is None:
            cause = "the column does not state its unit"
            if unit:
                cause = f"the column's unit {quoted(unit)} is unknown"
            power, energy = (SUNLIGHT, "Wh/m^2") if self.has_panel else ("mW", "mWh")
            raise InputError(
                f"{cause}: set unit (--unit), or trace.unit in the node file, to a power such "
                f"as {power} if each value is a level, or to an energy such as {energy} if it is "
                "the sum over its row's time. Hours of sunshine or a wind speed cannot be used"
            )
        if watts := self.responses.get(measured.base):
            if measured.quantity == "power" and quantity in ("power", None):
                return measured.size * watts * slot_seconds
            if measured.quantity == "energy" and quantity != "power":
                return measured.size * watts
        if self.has_panel and measured.base == "W" and not self.array_rating:
            raise InputError(
                f"the column is in {quoted(unit)}, so it is a panel's output and not sunlight. If "
                "it is from another panel, give that panel's rating under [trace], as in "
                "rated_power = \"4 kW\", and it is scaled to the node's. If the node's own panel "
                "was measured, use [harvester] in place of [panel]"
            )
        source = "panel" if self.has_panel else "harvester"
        raise InputError(
            f"the node's [{source}] cannot take a column of {quantity or 'values'} in "
            f"{quoted(unit)}: use [panel] for sunlight per area, and [harvester] for power, "
            "energy, lux (with sensitivity) or volts squared (with resistance)"
        )

    def gamma(self, slot_seconds: float) -> float:
        """Return the channel gain γ for each joule.

        For a radio, a joule in a slot is 1/`slot_seconds` watts.

        A task's reports are worth log(all reports / required ones), which is log(1 + γa) too.
        A fixed load spends nothing, so any gain will do for it.
        """
        if self.radio:
            return self.radio.snr_per_watt / slot_seconds
        watts = self.task.load if self.task else self.load or 1.0
        return 1 / (watts * slot_seconds)

    def hardware(self, slot_seconds: float) -> Hardware:
        hardware = Hardware(
            charge_efficiency=self.storage.charge_efficiency,
            discharge_efficiency=self.storage.discharge_efficiency,
            leakage=min(-math.expm1(-self.storage.decay * slot_seconds), MOST_LEAKAGE),
            idle=self.load * slot_seconds,
            peak=max(self.peak_power * slot_seconds, SMALLEST),
            bypass=self.bypass,
        )
        restart = self.storage.restart_above
        return NodeHardware(**vars(hardware), restart_above=restart) if restart else hardware


def specs_from(written: Mapping[str, Mapping[str, Any]]) -> Specs:
    """Return the node in SI units, from its tables as a node file has them."""
    tables = {name: in_si_units(name, entries) for name, entries in written.items()}
    source = _one_of(tables, "panel", "harvester")
    storage_table = _one_of(tables, "cell", "supercapacitor")
    if "task" in tables and "radio" in tables:
        raise InputError("a node has [task] or [radio], and this one has both: drop one")
    load = tables.get("load", {})
    is_linear = load.get("regulator") == "linear"
    storage = storage_from(tables, storage_table, is_linear)
    voltage = load.get("voltage") or tables.get("cell", {}).get("voltage")
    del tables[storage_table]  # whose currents flow at its own voltage
    for table, entries in tables.items():
        entries |= {key: _at_voltage(f"{table}.{key}", entries[key], voltage) for key in entries}
    overhead = _linear_overhead(storage, voltage) if is_linear else 1.0

    task, radio = _task(tables, overhead), _radio(tables, overhead)
    watts = overhead * load.get("sleep_power", 0) + storage.leaking_watts
    peak_power = overhead * load.get("peak_power", math.inf)
    if task:
        watts += task.load
        busiest_power = task.energy / task.shortest
        peak_power = min(peak_power, busiest_power - task.load)
    elif not radio:
        peak_power = 0.0
    specs = Specs(
        responses=_responses(tables, source),
        panel_rating=_panel_response(tables) * RATED_IRRADIANCE if source == "panel" else None,
        panel_area=tables[source].get("area"),
        sensitivity=tables[source].get("sensitivity"),
        column_unit=tables.get("trace", {}).get("unit"),
        array_rating=tables.get("trace", {}).get("rated_power"),
        storage=storage,
        load=watts,
        daily={start: overhead * power for start, power in load.get("daily", {}).items()},
        load_voltage=voltage,
        overhead=overhead,
        peak_power=peak_power,
        bypass=load.get("bypass", False),
        autonomy=load.get("autonomy", 0.0),
        task=task,
        radio=radio,
    )
    if specs.pulse is None and storage.discharge_limit != Limit():
        lacking = "task.duration" if task else "load.peak_power"
        raise InputError(
            f"{storage_table}.discharge_limit cannot be held against a pulse of unknown power: "
            f"give {lacking}"
        )
    return specs


def _linear_overhead(storage: Storage, voltage: float | None) -> float:
    """Return the watts drawn for each watt given by a linear regulator,
    which burns the spare voltage.
    """
    if voltage is None:
        raise InputError(
            'a linear regulator needs the voltage that it gives: add voltage = "1.8 V" under [load]'
        )
    if voltage > storage.volts.lowest:
        raise InputError(
            f"a linear regulator cannot make load.voltage, {voltage:g} V, from the storage's "
            f'{storage.volts.lowest:g} V: change one of them, or write regulator = "switching"'
        )
    return storage.volts.mean / voltage


def _one_of(tables: Tables, first: str, second: str) -> str:
    if (first in tables) == (second in tables):
        fault = "both: drop one" if first in tables else "neither: see `lookahead node sensor`"
        raise InputError(f"a node has [{first}] or [{second}], and this one has {fault}")
    return first if first in tables else second


def _at_voltage(name: str, amount: Any, voltage: float | None) -> Any:
    """Turn a current into a power, or a charge into an energy. In a table, do so for each entry."""
    if isinstance(amount, dict):
        return {key: _at_voltage(name, entry, voltage) for key, entry in amount.items()}
    if not isinstance(amount, Electric):
        return amount
    if voltage is None:
        raise InputError(
            f'{name} is a current or a charge, which needs a voltage: add voltage = "3.3 V" '
            "under [load]"
        )
    return amount * voltage


def _responses(tables: Tables, source: str) -> dict[str, float]:
    """Return, for each unit of power that the source can take,
    the watts that one of it harvests.
    """
    given, array_rating = tables[source], tables.get("trace", {}).get("rated_power")
    if source == "panel":
        per_sunlight = _panel_response(tables)
        responses = {SUNLIGHT: per_sunlight, "lx": per_sunlight / DAYLIGHT_LUX}
        if array_rating:
            responses["W"] = per_sunlight * RATED_IRRADIANCE / array_rating
    elif array_rating:
        raise InputError(
            "trace.rated_power scales an array's output to a [panel], and this node has a "
            "[harvester]: drop that key, or describe the node's [panel]"
        )
    else:
        responses = {"W": 1.0}
        if "resistance" in given:
            responses["V^2"] = 1 / given["resistance"]
        if "sensitivity" in given:
            responses["lx"] = given["sensitivity"]
    return {unit: watts * given.get("converter_efficiency", 1) for unit, watts in responses.items()}


def _panel_response(tables: Tables) -> float:
    """Return the panel's watts for each W/m² of sunlight."""
    if "rated_power" not in tables["panel"]:
        return need(tables, "panel", "area") * need(tables, "panel", "efficiency")
    if tables["panel"].keys() & {"area", "efficiency"}:
        raise InputError(
            "panel.rated_power replaces area and efficiency: give either it or those two"
        )
    return tables["panel"]["rated_power"] / RATED_IRRADIANCE


def _task(tables: Tables, overhead: float) -> Task | None:
    if (given := tables.get("task")) is None:
        return None
    if ("energy" in given) == ("power" in given):
        raise InputError(
            "[task] needs what one report costs: give either energy, or power and duration"
        )
    energy = given.get("energy") or given["power"] * need(tables, "task", "duration")
    longest = need(tables, "task", "longest_interval")
    # The least time between reports, by each key that limits it.
    limits = {key: given[key] for key in given if key in ("shortest_interval", "duration")}
    if "duty_cycle" in given:
        limits["duty_cycle"] = need(tables, "task", "duration") / given["duty_cycle"]
    for key, seconds in limits.items():
        if seconds > longest * (1 + 1e-12):
            raise InputError(
                f"task.{key} allows a report only every {duration(seconds)}, and one is required "
                f"every {duration(longest)}: lengthen task.longest_interval"
            )
    shortest = max(limits.values(), default=1.0)  # a second, if nothing limits it
    return Task(overhead * energy, longest, min(shortest, longest), given.get("duration", 0.0))


def _radio(tables: Tables, overhead: float) -> Radio | None:
    if "radio" not in tables:
        return None
    keys = ("bandwidth", "path_loss", "noise_figure", "amplifier_efficiency")
    bandwidth, path_loss, noise_figure, efficiency = (need(tables, "radio", key) for key in keys)
    lost_decibels = path_loss + noise_figure + tables["radio"].get("coding_gap", 0)
    received_fraction = 10 ** (-lost_decibels / 10)
    noise_power = NOISE_DENSITY * bandwidth
    return Radio(efficiency / overhead * received_fraction / noise_power, bandwidth)
