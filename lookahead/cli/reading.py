"""The flags that say how to read a FILE, and what a command says of what it read."""

import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from lookahead._support.files import distinct
from lookahead._support.text import quoted, rounded
from lookahead._support.time import duration
from lookahead.cli.options import flag
from lookahead.cli.waits import waiting
from lookahead.errors import InputError, LookaheadWarning, Note

if TYPE_CHECKING:
    from lookahead.deployment.overview import Overview
    from lookahead.nodes.node import Node
    from lookahead.traces import Request, Trace

FILE_HELP = (
    "A measured harvest: CSV or other text, EPW, xlsx, xls, JSON or Parquet, also if zipped. "
    "Several, such as one for each year, are joined by their dates."
)


def _text(metavar: str, help: str) -> Any:
    return flag("Reading the FILE", help, metavar)


@dataclass(frozen=True)
class Reading:
    column: Annotated[
        str | None,
        _text(
            "COLUMN",
            "The harvest's column: a name, or a position counted from 1.  "
            "[default: the only one of numbers, or of global light]",
        ),
    ] = None
    unit: Annotated[
        str | None,
        _text(
            "UNIT",
            "The column's unit: a power such as W/m^2, or an energy such as Wh/m^2. "
            "[default: what the file states]",
        ),
    ] = None
    time: Annotated[
        str | None,
        _text(
            "COLUMN",
            "The column of times, with its unit or format if need be: 1=ms, or day=%d%m%Y. "
            "[default: found from the file]",
        ),
    ] = None
    add: Annotated[
        list[str] | None,
        _text("COLUMN", "Add this column to the harvest's. Repeat the flag for more."),
    ] = None
    multiply: Annotated[
        str | None, _text("COLUMN", "Multiply by this column, such as amperes for volts, or by -1.")
    ] = None
    where: Annotated[
        str | None, _text("COLUMN=VALUE", "Read only these rows, such as those of one device.")
    ] = None
    decimal: Annotated[
        str | None, _text("MARK", "The decimal mark, . or , where the file is ambiguous.")
    ] = None
    slot: Annotated[
        str | None,
        _text(
            "LENGTH",
            "The length of a slot, such as 15min or 1h. With row, each row is a slot. "
            "[default: the usual time between rows]",
        ),
    ] = None
    quantity: Annotated[
        str | None,
        _text(
            "KIND",
            "What the column holds: power, energy, or meter (a running total). "
            "[default: what its unit says]",
        ),
    ] = None
    gaps: Annotated[
        str | None,
        _text(
            "RULE",
            "Time with no reading: typical (as on the days around it), zero, or hold the last "
            "value.  [default: typical with --node, else zero]",
        ),
    ] = None
    forecast: Annotated[
        str | None, _text("COLUMN", "Show the policy this prediction in place of the true harvest.")
    ] = None
    temperature: Annotated[
        str | None,
        _text(
            "COLUMN",
            "The column of temperatures, for a cell that must not charge in frost or heat. Add its "
            "unit if the file states none and it is not °C: t2m=K, air=degF or T=0.1degC. "
            "[default: the only one of air temperatures]",
        ),
    ] = None
    load: Annotated[
        str | None,
        _text(
            "COLUMN",
            "A column of required power or current, which is added to the node file's load. Add "
            "its unit if the file states none: radio=mA.",
        ),
    ] = None
    period: Annotated[
        int | None,
        _text("SLOTS", "Slots in a day, or 1 for no daily cycle.  [default: from the timestamps]"),
    ] = None

    def read(self, inputs: list[Path], node: "Node | None") -> tuple["Trace", dict[str, Any]]:
        """Return the trace, and the arguments of `Deployment` that these flags give."""
        from lookahead.traces import (
            Request,
            announce,
            as_harvest,
            check_options,
            check_unit,
            read_quietly,
            with_unit,
        )

        node_unit = node.trace.get("unit") if node and node.trace else None
        gaps = self.gaps or ("typical" if node else "zero")
        check_options(self.slot, self.quantity, gaps)
        check_unit(self.unit)
        request = Request.of(
            self.column,
            self.decimal,
            self.multiply,
            self.where,
            self.time,
            self.add,
            self.unit or node_unit,
        )
        request = replace(request, has_forecast=self.forecast is not None)
        others = {
            "forecast": _ColumnAndUnit(self.forecast),
            "temperature": _column_and_unit("temperature", self.temperature),
            "load": _column_and_unit("load", self.load),
        }
        with waiting("Reading the trace"):
            trace = read_quietly(inputs, request)
            columns = {
                name: read_quietly(inputs, request.beside(name, column))
                for name, (column, _) in others.items()
                if column is not None
            }
        is_meter = self.quantity == "meter"
        trace = as_harvest(with_unit(trace, self.unit, node_unit, is_meter), gaps, is_meter)
        if (forecast := columns.get("forecast")) and forecast.missing:
            blanks = Note(
                f"{forecast.missing:,} of {forecast.rows:,} rows have no forecast, so the policy "
                "expects there what past days brought",
                "values",
            )
            trace = replace(trace, warnings=(*trace.warnings, blanks))
        for name, (_, unit) in others.items():
            if unit:
                columns[name] = _in_unit(name, columns[name], unit)
        announce(trace)
        if (
            node
            and self.temperature is None
            and {"charge_above", "charge_below"} & {*(node.cell or ())}
        ):
            columns |= _air_in(inputs, request)
        grid = {"slot": self.slot, "quantity": self.quantity, "gaps": gaps, "period": self.period}
        return trace, {**grid, **columns}


def _air_in(inputs: list[Path], request: "Request") -> dict[str, "Trace"]:
    """Return the file's air temperatures, if just one column is plainly that and can be used."""
    from lookahead.deployment.temperatures import in_celsius
    from lookahead.traces import read_quietly

    try:
        with waiting("Looking for the temperatures"):
            air = read_quietly(inputs, request.beside("temperature", None))
        in_celsius(air.source.signed(air.harvest), [air.column, *air.source.label.descriptions])
    except InputError:  # the answer then says that frost was not counted
        return {}
    message = (
        f"the cell's charging depends on the temperature, so {quoted(air.column)} is read as that "
        "of the air; to read another column, set temperature (--temperature)"
    )
    warnings.warn(message, LookaheadWarning, stacklevel=2)
    return {"temperature": air}


class _ColumnAndUnit(NamedTuple):
    name: str | None
    unit: str | None = None


def _column_and_unit(flag: str, text: str | None) -> _ColumnAndUnit:
    """Return the two parts of COLUMN=UNIT, for --temperature or --load."""
    if text is None or "=" not in text:
        return _ColumnAndUnit(text)
    from lookahead._support.units import measure
    from lookahead.deployment.temperatures import scale_of

    column, _, unit = text.rpartition("=")
    usual = ("mA", "mW", "W or Wh") if flag == "load" else ("degC", "degF", "K or 0.1degC")
    if not (measure(unit) if flag == "load" else scale_of(unit)):
        raise InputError(
            f"--{flag} takes a unit such as {', '.join(usual)} after =, not {unit!r}: if the = is "
            f"part of the column's name, add ={usual[0]} after that name"
        )
    return _ColumnAndUnit(column, unit)


def _in_unit(flag: str, column: "Trace", unit: str) -> "Trace":
    from lookahead._support.units import disagree

    if disagree(unit, column.unit):
        message = (
            f"{flag} (--{flag}) is read in {unit}, but its file states {column.unit}: if the file "
            "is right, drop the unit that you gave"
        )
        warnings.warn(message, LookaheadWarning, stacklevel=2)
    return replace(column, unit=unit)


def refuse_overwriting(inputs: list[Path] | None, *others: Path | None) -> None:
    """Refuse to write over any FILE, or one output over another. A FILE may be given twice."""
    distinct(*others)
    for file in inputs or ():
        distinct(file, *others)


def harvest_fields(overview: "Overview") -> dict[str, Any]:
    """Return the JSON keys of every command that reads a FILE."""
    trace, units = overview.trace, overview.units
    keys = ("column", "unit", "rows", "missing", "negatives", "total", "step_seconds")
    read = {key: getattr(trace, key) for key in keys}
    fields = {
        "trace": {**read, "warnings": overview.warnings},
        "slots": overview.slots,
        "slot_seconds": overview.slot_seconds,
        "filled_slots": overview.filled_slots,
        "harvested": overview.harvested,
    }
    if units.is_physical:
        has_radio = not (overview.purpose.task or overview.purpose.is_fixed_load)
        fields["units"] = {
            "battery_unit": units.size_unit,
            "joules_per_battery_unit": units.energy_per_size,
            "kbit_per_s_per_bit": units.rate_per_service if has_radio else None,
            "hours_per_slot": units.time_per_slot,
        }
    return fields


def describe_harvest(overview: "Overview") -> list[str]:
    trace, units, period = overview.trace, overview.units, overview.period
    slots = f"{overview.slots:,} slots"
    if overview.slot_seconds:
        slots += f" of {duration(overview.slot_seconds)}"
    cycle = f"{period:,} a day" if period > 1 else "no daily cycle (--period sets one)"
    lines = [
        f"{trace.column}: {trace.rows:,} rows, {trace.missing:,} missing, "
        f"{trace.negatives:,} negative; they sum to {trace.total:.10g}",
        f"{slots}, {cycle}",
    ]
    mean, seconds = overview.mean_harvest, overview.slot_seconds
    if not (units.is_physical and seconds):
        return [*lines, f"Mean harvest {mean:.6g} a slot at scale {overview.scale:.6g}"]
    harvest, load = (rounded(1000 * energy / seconds, 3) for energy in (mean, overview.mean_load))
    lines.append(f"Mean harvest {harvest} mW, required load {load} mW")
    if overview.cold_hours is not None:
        lines.append(f"Too cold to charge for {overview.cold_hours:,.0f} hours")
    return lines
