"""Turn the user's trace and node into a `Site`, with a note of each warning about them."""

import os
import re
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from lookahead._support import validate
from lookahead._support.text import quoted
from lookahead.deployment.charging import charger_of
from lookahead.deployment.gridding import Gridding, unit_of
from lookahead.deployment.harvest import Harvest
from lookahead.deployment.harvest_warnings import HarvestContext, warnings_about
from lookahead.deployment.loads import RADIATED, load_of
from lookahead.deployment.site import Site
from lookahead.errors import InputError, Note
from lookahead.nodes.node import Node, read_node, specs_of
from lookahead.nodes.specs import Specs
from lookahead.policies.situation import MAX_SAFETY, SAFETY
from lookahead.system.hardware import Hardware, require_hardware, with_loads
from lookahead.traces import Trace, as_trace, check_options, unit_meant


class ModelNode(NamedTuple):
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
    gaps: str | None = None
    period: int | None = None
    load: Any = None


def take_in(values: Any, node: Any, options: Options) -> tuple[Site, ModelNode]:
    """Return the site, and the node in the model's numbers. The notes are in the harvest's grid."""
    scale = validate.positive("scale", options.scale)
    gaps = options.gaps
    if gaps is None:
        gaps = "zero" if isinstance(node, ModelNode) else "typical"
    check_options(options.slot, options.quantity, gaps)
    specs = None if isinstance(node, ModelNode) else _specs(node)
    trace = _trace(values, specs, options, gaps)

    is_sunlight = bool(specs and specs.has_panel and options.period is None)
    gridding = Gridding(values, trace, options.slot, options.quantity, gaps, is_sunlight)
    harvest = gridding.harvest(scale, options.period, options.forecast)
    model = node
    if specs:
        harvest = _with_load(_in_joules(harvest, specs), specs, gridding, options.load)
        model = _model(specs, harvest)
    elif options.load is not None:
        raise InputError(
            "load (--load) is in watts or amperes, so it needs a node file: add --node FILE.toml, "
            "or give a steady load with --idle"
        )
    hardware = require_hardware(model.hardware)
    harvest, notes = _with_temperatures(harvest, gridding, options.temperature)
    notes += warnings_about(
        HarvestContext(harvest, specs, bool(hardware.idle), unit_of(options.forecast))
    )

    safety = validate.between("safety", options.safety, 1, MAX_SAFETY)
    site = Site(harvest, hardware, safety, specs).with_harvest(_noted(harvest, notes))
    if specs and site.highest_draw > (limit := specs.storage.discharge_limit.watts) * (1 + 1e-12):
        unit, per_watt = "mW", 1000.0
        if specs.storage.is_cell:
            unit, per_watt = "mA", 1000 / specs.storage.volts.mean
        raise InputError(
            f"the node draws up to {per_watt * site.highest_draw:.4g} {unit} from its storage, "
            f"whose discharge_limit gives only {per_watt * limit:.4g} {unit}: choose a part with a "
            "higher limit"
            + ', or give a C-rate such as "2 C" to size the cell for it'
            * specs.storage.is_cell
        )
    return site, model


def _trace(values: Any, specs: Specs | None, options: Options, gaps: str) -> Trace:
    node_unit = specs.column_unit if specs else None
    is_meter = options.quantity == "meter"
    trace = as_trace(values, unit=options.unit, node_unit=node_unit, is_meter=is_meter, gaps=gaps)
    if specs and trace.is_monthly:
        raise InputError(
            "the rows are monthly, which hides the nights and the dull spells that set a "
            "battery: give a node hourly or daily values"
        )
    meant = unit_meant(trace.source.label)
    if specs and meant and trace.unit == trace.source.label.unit:
        raise InputError(
            f"the column states {quoted(str(trace.unit))}, which is no sunlight per area, but NASA "
            f"POWER writes that for {meant} in each hour: if so, set unit (--unit {meant})"
        )
    return trace


def _specs(node: Any) -> Specs:
    if not isinstance(node, Node | str | os.PathLike):
        raise InputError(
            f"node must be a Node or the path of a node file, not {type(node).__name__}"
        )
    node = node if isinstance(node, Node) else read_node(node)
    # This is not checked in `Node`, so that a file which has it can still be opened and mended.
    for table, entries in {"load": node.load, "task": node.task}.items():
        for key, value in (entries or {}).items():
            if re.search(r"\d\s*(dB|decibel)", str(value)):
                raise InputError(f"{table}.{key} is in decibels, {RADIATED}")
    return specs_of(node)


def _in_joules(harvest: Harvest, specs: Specs) -> Harvest:
    if not (seconds := harvest.grid.slot_seconds):
        raise InputError(
            "a node needs the length of a slot, and the trace has no times that tell it: set time "
            "(--time) to a column of times, or give --scale and --gamma in place of --node"
        )
    scale = harvest.scale * specs.scale(harvest.trace.unit, harvest.grid.quantity, seconds)
    return replace(harvest, scale=scale, charger=charger_of(specs, seconds))


def _with_load(harvest: Harvest, specs: Specs, gridding: Gridding, column: Any) -> Harvest:
    measured, notes = (None, []) if column is None else gridding.loads(column, specs)
    load, of_the_clock = load_of(specs, harvest.grid, measured)
    return _noted(replace(harvest, load=load), notes + of_the_clock)


def _model(specs: Specs, harvest: Harvest) -> ModelNode:
    seconds = harvest.timeline.step
    hardware = with_loads(specs.hardware(seconds), harvest.loads)
    if not (hardware.idle or specs.radio):
        raise InputError(
            "the node has no load: give load.sleep_power, load.daily or a column (--load), or add "
            "a [task] or a [radio]"
        )
    return ModelNode(hardware, specs.storage.joules, specs.gamma(seconds))


def _noted(harvest: Harvest, notes: list[Note]) -> Harvest:
    return replace(harvest, grid=replace(harvest.grid, notes=(*harvest.grid.notes, *notes)))


def _with_temperatures(
    harvest: Harvest, gridding: Gridding, temperature: Any
) -> tuple[Harvest, list[Note]]:
    if temperature is None:
        return harvest, []
    if not harvest.charger.minds_temperature:
        raise InputError(
            "temperature (--temperature) is for a [cell] that must not be charged in frost or "
            'heat: drop it, or if the node has such a cell, give it charge_above = "0 degC"'
        )
    air, notes = gridding.temperatures(temperature)
    return replace(harvest, air=air), notes
