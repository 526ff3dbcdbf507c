"""From a node's physical description to the model's numbers, in joules, and back again."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lookahead.errors import InputError
from lookahead.hardware import MOST_LEAKAGE, Hardware
from lookahead.nodes.file import KEYS, Tables, read_tables
from lookahead.nodes.units import UnknownUnit, convert
from lookahead.traces.messages import printable, quoted

NOISE_DENSITY = 1.380649e-23 * 290  # kT₀, in watts per hertz
RATED_IRRADIANCE = 1000  # W/m², at which a panel's power is stated
COULOMBS_PER_MAH = 3.6


@dataclass(frozen=True)
class Node:
    """What a node file describes: a harvester, a store, a load and a radio link.

    size, size_unit: the storage as it is sold, in mAh or F.
    joules_per_size: the usable energy for each of those.
    responses: for each unit of power that the column may have, the watts that one of it harvests.
    column_unit: the unit that the file gives the trace's column, or None.
    snr_per_watt: the receiver's signal-to-noise ratio for each watt that the radio draws.
    """

    size: float
    size_unit: str
    joules_per_size: float
    responses: dict[str, float]
    column_unit: str | None
    snr_per_watt: float
    bandwidth: float
    storage: dict[str, Any]
    load: dict[str, Any]

    def scale(self, unit: str | None, quantity: str | None, slot_seconds: float) -> float:
        """The joules in a slot for each unit of the column."""
        unit = self.column_unit or unit
        if unit is None:
            raise InputError(
                "the column does not state its unit: add [trace] to the node file, with a line "
                'such as unit = "W/m^2"'
            )
        try:
            for power_unit, watts in self.responses.items():
                as_power, as_energy = (
                    convert(1, unit, power_unit),
                    convert(1, unit, f"{power_unit}*s"),
                )
                if as_power is not None and quantity in ("power", None):
                    return as_power * watts * slot_seconds
                if as_energy is not None and quantity != "power":
                    return as_energy * watts
        except UnknownUnit:
            raise InputError(
                f"the column's unit {quoted(unit)} is unknown: set trace.unit in the node file, "
                'such as unit = "W/m^2"'
            ) from None
        source = "panel" if "W/m^2" in self.responses else "harvester"
        raise InputError(
            f"the node's [{source}] cannot take a column of {quantity or 'values'} in "
            f"{quoted(unit)}: use [panel] for sunlight per area, and [harvester] for power, "
            "energy, lux (with sensitivity) or volts squared (with resistance)"
        )

    def gamma(self, slot_seconds: float) -> float:
        """A joule spent over a slot is 1/`slot_seconds` watts."""
        return self.snr_per_watt / slot_seconds

    def hardware(self, slot_seconds: float) -> Hardware:
        leakage = -math.expm1(-self.storage.get("self_discharge", 0) * slot_seconds)
        return Hardware(
            charge_efficiency=self.storage.get("charge_efficiency", 1),
            discharge_efficiency=self.storage.get("discharge_efficiency", 1),
            leakage=min(leakage, MOST_LEAKAGE),
            idle=self.load.get("sleep_power", 0) * slot_seconds,
            peak=self.load.get("peak_power", math.inf) * slot_seconds,
            bypass=self.load.get("bypass", False),
        )

    @property
    def kbits_per_bit(self) -> float:
        """kbit/s for each bit per slot: a bandwidth W carries 2W real channel uses a second."""
        return 2 * self.bandwidth / 1000


def read_node(path: Path) -> Node:
    try:
        return _node(read_tables(path))
    except InputError as error:
        raise InputError(f"{printable(str(path), 200)}: {error}") from None


def _node(tables: Tables) -> Node:
    def need(table: str, key: str) -> Any:
        if key not in tables.get(table, {}):
            example = f'{key} = "{KEYS[table][key].example}"'
            raise InputError(f"the key {table}.{key} is missing: add {example} under [{table}]")
        return tables[table][key]

    source, storage = (
        _one_of(tables, "panel", "harvester"),
        _one_of(tables, "cell", "supercapacitor"),
    )
    given = tables[source]
    if source == "harvester":
        responses = {"W": 1.0}
        responses |= {"V^2": 1 / given["resistance"]} if "resistance" in given else {}
        responses |= {"lx": given["sensitivity"]} if "sensitivity" in given else {}
    elif "rated_power" not in given:
        responses = {"W/m^2": need("panel", "area") * need("panel", "efficiency")}
    elif given.keys() & {"area", "efficiency"}:
        raise InputError("panel.rated_power replaces area and efficiency: drop it, or those two")
    else:
        responses = {"W/m^2": given["rated_power"] / RATED_IRRADIANCE}

    if storage == "cell":
        size, size_unit = need("cell", "capacity") / COULOMBS_PER_MAH, "mAh"
        per_size = COULOMBS_PER_MAH * need("cell", "voltage") * tables["cell"].get("usable", 1)
    else:
        size, size_unit = need(storage, "capacitance"), "F"
        per_size = (need(storage, "max_voltage") ** 2 - need(storage, "min_voltage") ** 2) / 2
        if per_size <= 0:
            raise InputError("supercapacitor.min_voltage is not below max_voltage: lower it")

    bandwidth = need("radio", "bandwidth")
    decibels = need("radio", "path_loss") + need("radio", "noise_figure")
    received = 10 ** (-(decibels + tables["radio"].get("coding_gap", 0)) / 10)
    converter = given.get("converter_efficiency", 1)
    return Node(
        size=size,
        size_unit=size_unit,
        joules_per_size=per_size,
        responses={unit: watts * converter for unit, watts in responses.items()},
        column_unit=tables.get("trace", {}).get("unit"),
        snr_per_watt=need("radio", "amplifier_efficiency") * received / (NOISE_DENSITY * bandwidth),
        bandwidth=bandwidth,
        storage=tables[storage],
        load=tables.get("load", {}),
    )


def _one_of(tables: Tables, first: str, second: str) -> str:
    if (first in tables) == (second in tables):
        fault = "both: drop one" if first in tables else "neither: `lookahead node` shows how"
        raise InputError(f"a node has [{first}] or [{second}], and this file has {fault}")
    return first if first in tables else second
