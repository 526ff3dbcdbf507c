"""The way in: from the user's trace and node to a `Site`, with a note of each doubt about them."""

import os
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from lookahead._support import validate
from lookahead._support.text import quoted
from lookahead._support.time import duration
from lookahead._support.units import disagree
from lookahead.deployment.harvest import LONG_SLOT, Frost, Gridding, Harvest
from lookahead.deployment.node_units import MODEL_UNITS, Units
from lookahead.deployment.site import Site
from lookahead.errors import InputError, Note
from lookahead.nodes.node import Node, read_node, specs_of
from lookahead.nodes.specs import Specs
from lookahead.policies.situation import MAX_SAFETY, SAFETY
from lookahead.system.hardware import Hardware, require_hardware
from lookahead.traces import Trace, as_trace, check_options, unit_in


class Model(NamedTuple):
    """A node in the model's own numbers. What a search or a sweep supplies is left as None."""

    hardware: Hardware | None = None
    battery: float | None = None
    gamma: float | None = None


@dataclass(frozen=True)
class Options:
    """The arguments of `Deployment` that say how its values become a site."""

    unit: str | None = None
    temperature: Any = None
    scale: float = 1.0
    safety: float = SAFETY
    forecast: Any = None
    slot: Any = None
    quantity: str | None = None
    gaps: str = "zero"
    period: int | None = None


def take_in(values: Any, node: Any, options: Options) -> tuple[Site, Model]:
    """The site, and the node in the model's numbers. The notes are in the harvest's grid."""
    scale = validate.positive("scale", options.scale)
    check_options(options.slot, options.quantity, options.gaps)
    specs = None if isinstance(node, Model) else _specs(node)
    trace = _trace(values, specs, options)

    is_sunlight = bool(specs and specs.has_panel and options.period is None)
    gridding = Gridding(values, trace, options.slot, options.quantity, options.gaps, is_sunlight)
    harvest = gridding.harvest(scale, options.period, options.forecast)
    model, units = node, MODEL_UNITS
    if specs:
        harvest, model, units = _in_joules(harvest, specs)
    hardware = require_hardware(model.hardware)
    harvest = replace(harvest, frost=_frost(gridding, options.temperature, specs, hardware))

    notes = _forecast_notes(options.forecast, trace.unit) + _frost_notes(specs, harvest)
    if hardware.idle:
        notes += _long_slot_notes(harvest)
    harvest = replace(harvest, grid=replace(harvest.grid, notes=(*harvest.grid.notes, *notes)))
    safety = validate.between("safety", options.safety, 1, MAX_SAFETY)
    return Site(harvest, hardware, safety, units), model


def _trace(values: Any, specs: Specs | None, options: Options) -> Trace:
    node_unit = specs.column_unit if specs else None
    is_meter = options.quantity == "meter"
    trace = as_trace(values, unit=options.unit, node_unit=node_unit, is_meter=is_meter)
    if specs and trace.is_monthly:
        raise InputError(
            "the rows are monthly, which hides the nights and the dull spells that set a "
            "battery: give a node hourly or daily values"
        )
    return trace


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
    model = Model(specs.hardware(seconds), specs.size * specs.joules_per_size, specs.gamma(seconds))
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
    if not harvest.coarse_step:
        return []
    message = (
        f"values that each cover {harvest.coarse_step} hide the night and any shorter lull, so "
        "outages are missed and a battery comes out too small; use hourly data if you can"
    )
    return [Note(message, "grid")]
