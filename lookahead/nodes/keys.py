"""The tables and keys of a node, and the reading of each amount into SI units."""

import difflib
import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from lookahead._support.text import printable, quoted
from lookahead._support.time import HOUR, MINUTE
from lookahead._support.units import UnknownUnit, convert, fraction_in, split_amount
from lookahead.errors import InputError


class KeyKind(NamedTuple):
    """The kind of value that a key takes.

    Attributes:
        noun, example: What an error says that the value must be, and the example that it shows.
        unit: The unit that the value is converted to.
        low, high: Its range in that unit.
        electric: A unit that the key takes too, such as amperes for a power. It needs a voltage.
        takes_c_rate: Whether it may be a multiple of the cell's capacity, such as "0.5 C".
        words: The only values that it takes, if it is a choice.
    """

    noun: str
    unit: str
    example: str
    low: float = 1e-30
    high: float = 1e30
    electric: str = ""
    takes_c_rate: bool = False
    words: tuple[str, ...] = ()


class Electric(float):
    """An amount in the `electric` unit of its key."""


class CRate(float):
    """A current, as a multiple of the one that would empty a new cell in an hour."""


NEAR_MISS = 2  # the most letters by which a name can differ from a known one, as a slip
TIME_OF_DAY = r"([01]?[0-9]|2[0-3]):([0-5][0-9])(?::([0-5][0-9]))?"
FRACTION = KeyKind("a fraction from 0.1 to 100 %", "dimensionless", "80 %", 0.001, 1)
VOLTAGE = KeyKind("a positive voltage", "V", "3.7 V")
POWER = KeyKind("a positive power or current", "W", "100 mW", electric="A")
DURATION = KeyKind("a positive time", "s", "1 h")
IN_DECIBELS = KeyKind("from 0 to 300 dB", "dB", "6 dB", 0, 300)
DECAY = KeyKind(
    "a fraction under 100 % per unit of time, or a current", "1/s", "5 %/month", low=0, electric="A"
)
SWITCH = KeyKind("true or false", "", "true")
LOAD = KeyKind("a power or a current from 0", "W", "20 uW", 0, electric="A")
DAILY = KeyKind("a table of times of day and loads", "", '{ "06:00" = "70 mA", "18:00" = "30 mA" }')
TEXT = KeyKind("a unit in quotes", "", "W/m^2")
CELL_LIMIT = POWER._replace(noun="a positive power, current or C-rate", takes_c_rate=True)
REGULATOR = KeyKind('"switching" or "linear"', "", "linear", words=("switching", "linear"))
# The keys that a cell and a supercapacitor share.
_STORAGE = {
    "charge_efficiency": FRACTION,
    "discharge_efficiency": FRACTION,
    "self_discharge": DECAY,
    "charge_limit": POWER._replace(example="100 mA"),
    "discharge_limit": POWER._replace(example="500 mA"),
    "end_of_life": FRACTION,
    "restart_above": KeyKind("a fraction from 0 to 100 %", "dimensionless", "30 %", 0, 1),
    "gauge_error": KeyKind("a fraction from 0 to 50 %", "dimensionless", "5 %", 0, 0.5),
}
KEYS = {
    "panel": {
        "area": KeyKind("a positive area", "m^2", "25 cm^2"),
        "efficiency": FRACTION,
        "rated_power": POWER,
        "converter_efficiency": FRACTION,
    },
    "harvester": {
        "converter_efficiency": FRACTION,
        "resistance": KeyKind("a positive resistance", "ohm", "30 kohm"),
        "sensitivity": KeyKind("a positive power per lux", "W/lx", "0.1 uW/lx", electric="A/lx"),
    },
    "cell": {
        "capacity": KeyKind("a positive charge (for Wh, divide by the voltage)", "C", "300 mAh"),
        "voltage": VOLTAGE,
        "usable": FRACTION,
        **_STORAGE,
        "charge_limit": CELL_LIMIT._replace(example="0.5 C"),
        "discharge_limit": CELL_LIMIT._replace(example="2 C"),
        "charge_above": KeyKind("a temperature from -90 to 70 degC", "degC", "0 degC", -90, 70),
        "charge_below": KeyKind("a temperature from -90 to 90 degC", "degC", "45 degC", -90, 90),
    },
    "supercapacitor": {
        "capacitance": KeyKind("a positive capacitance", "F", "10 F"),
        "max_voltage": VOLTAGE,
        "min_voltage": KeyKind("a voltage from 0", "V", "1.8 V", 0),
        **_STORAGE,
    },
    "load": {
        "voltage": VOLTAGE._replace(example="3.3 V"),
        "sleep_power": LOAD,
        "daily": DAILY,
        "peak_power": POWER,
        "regulator": REGULATOR,
        "bypass": SWITCH,
        "autonomy": DURATION._replace(example="3 days"),
    },
    "task": {
        "energy": KeyKind("a positive energy or charge", "J", "0.7 J", electric="C"),
        "power": POWER,
        "duration": DURATION._replace(example="1.8 s"),
        "longest_interval": DURATION,
        "shortest_interval": DURATION._replace(example="5 min"),
        "duty_cycle": KeyKind("a fraction above 0, up to 100 %", "dimensionless", "1 %", 1e-9, 1),
    },
    "radio": {
        "bandwidth": KeyKind("a positive frequency, the channel's width", "Hz", "125 kHz"),
        "path_loss": IN_DECIBELS._replace(example="119 dB"),
        "noise_figure": IN_DECIBELS,
        "amplifier_efficiency": FRACTION,
        "coding_gap": IN_DECIBELS,
    },
    "trace": {"unit": TEXT, "rated_power": KeyKind("a positive power", "W", "4 kW")},
}

Tables = dict[str, dict[str, Any]]


def check_table(table: str, entries: Any) -> None:
    """Refuse a table that is unknown, or that is no table."""
    if table not in KEYS:
        raise InputError(f"{quoted(table)} is no known table: {_suggest(table, KEYS, '[{}]')}")
    if not isinstance(entries, Mapping):
        raise InputError(f"{table} must be a table of keys, such as {', '.join(KEYS[table])}")


def in_si_units(table: str, entries: Mapping[str, Any]) -> dict[str, Any]:
    """Return the entries of a table, with each amount in the unit of its `KeyKind`."""
    check_table(table, entries)
    for key in entries:
        if key not in KEYS[table]:
            remedy = _suggest(str(key), KEYS[table], "{}")
            if homes := [f"[{other}]" for other in KEYS if key in KEYS[other]]:
                remedy = f"it belongs under {' or '.join(homes)}; here, {remedy}"
            raise InputError(f"the key {printable(f'{table}.{key}')} is unknown: {remedy}")
    return {key: _value(table, key, value) for key, value in entries.items()}


def _suggest(name: str, known: Mapping[str, Any], form: str) -> str:
    nearest = min(known, key=lambda key: _letters_apart(name.lower(), key))
    if _letters_apart(name.lower(), nearest) <= min(NEAR_MISS, len(nearest) // 3):
        return f"write {form.format(nearest)}"
    return f"use {', '.join(map(form.format, known))}"


def _letters_apart(first: str, second: str) -> int:
    matched = difflib.SequenceMatcher(None, first, second).get_matching_blocks()
    return max(len(first), len(second)) - sum(block.size for block in matched)


def _value(table: str, key: str, value: Any) -> Any:
    """Return a key's value as it was written, checked and put in the unit of its `KeyKind`."""
    name, kind = f"{table}.{key}", KEYS[table][key]
    example = kind.example if kind in (SWITCH, DAILY) else f'"{kind.example}"'
    remedy = f"write it like {key} = {example}"
    if kind.unit:
        return _amount(name, kind, value, remedy)
    if kind is DAILY and isinstance(value, Mapping) and value:
        return _by_time_of_day(name, value, remedy)
    if (word := str(value).strip().lower()) in kind.words:
        return word
    if (kind is SWITCH and isinstance(value, bool)) or (kind is TEXT and isinstance(value, str)):
        return value
    raise _refusal(name, kind, value, remedy)


def _refusal(name: str, kind: KeyKind, value: Any, remedy: str) -> InputError:
    return InputError(f"{name} must be {kind.noun}, not {quoted(str(value))}: {remedy}")


def _by_time_of_day(name: str, loads: Mapping[Any, Any], remedy: str) -> dict[float, float]:
    """Return each load, by the seconds after midnight at which it starts."""
    by_start = {}
    for time, load in loads.items():
        found = re.fullmatch(TIME_OF_DAY, str(time).strip())
        if found is None:
            raise InputError(
                f"{name} has {quoted(str(time))}, which is no time of day from 00:00 to 23:59: "
                f"{remedy}"
            )
        hours, minutes, seconds = map(int, found.groups("0"))
        start = hours * HOUR + minutes * MINUTE + seconds
        if start in by_start:
            raise InputError(f"{name} has two loads from {found[0]}: drop one")
        by_start[start] = _amount(f"{name} at {found[0]}", LOAD, load, remedy)
    return by_start


def _amount(name: str, kind: KeyKind, value: Any, remedy: str) -> float:
    wrong = _refusal(name, kind, value, remedy)
    if re.match(r"\s*\d+,\d", str(value)):
        raise InputError(
            f"{name} must be written with a decimal point and no comma, not {quoted(str(value))}: "
            f"{remedy}"
        )
    text = str(value)
    if kind.takes_c_rate and (part := re.fullmatch(r"\s*C ?/ ?([1-9][0-9]{0,5})\s*", text)):
        text = f"{1 / int(part[1])} C"  # as datasheets write C/10
    if (amount := split_amount(text)) is None:
        raise wrong
    number, unit = amount
    if not unit:
        raise InputError(f"{name} has no unit: {remedy}")
    try:
        converted = _converted(number, unit, kind)
    except UnknownUnit:
        raise InputError(f"{name} has the unknown unit {quoted(unit)}: {remedy}") from None
    if converted is None or not kind.low <= converted <= kind.high:
        raise wrong
    return converted


def _converted(number: float, unit: str, kind: KeyKind) -> float | None:
    """Return the amount in the unit of its `kind`, or None if `unit` measures something else."""
    if kind.takes_c_rate and unit in ("C", "c"):  # and not coulombs
        return CRate(number)
    if kind.unit == "W":  # a panel's rating is often in watts peak
        unit = re.sub(r"(?<=[Ww]) ?(p|peak|dc|DC)$", "", unit)
    if kind.unit == "dB":
        return number if unit == "dB" else None
    if kind.unit == "dimensionless":
        return number / 100 if unit.lower() in ("%", "percent", "per cent") else None
    if kind.unit == "degC" and unit in ("C", "F"):  # and not coulombs or farads
        unit = f"deg{unit}"
    if kind.electric and (electric := convert(number, unit, kind.electric)) is not None:
        return Electric(electric)
    converted = convert(number, unit, kind.unit)
    if kind.unit == "degC" and converted:
        return round(converted, 9)  # so that 32 °F is not just above 0 °C
    if kind is DECAY and converted:
        # 5 %/month leaves 95% after a month. As a steady rate of decay that is a little more.
        lost = number * fraction_in(unit)
        return converted * -math.log1p(-lost) / lost if lost < 1 else None
    return converted


def need(tables: Tables, table: str, key: str) -> Any:
    """Return the value of a key that has no default."""
    if key not in tables[table]:
        example = f'{key} = "{KEYS[table][key].example}"'
        raise InputError(f"the key {table}.{key} is missing: add {example} under [{table}]")
    return tables[table][key]
