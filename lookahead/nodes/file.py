"""Read a node file: TOML, whose values are amounts with units. Every value comes back in SI."""

import codecs
import difflib
import math
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

from lookahead.errors import InputError
from lookahead.nodes.units import UnknownUnit, convert, split_amount
from lookahead.traces.messages import printable, quoted

VERSION = 1
MAX_BYTES = 100_000


class Kind(NamedTuple):
    """What a key measures, the unit that it is converted to, an example, and its range there."""

    noun: str
    unit: str
    example: str
    low: float = 1e-30
    high: float = 1e30


SHARE = Kind("a share from 0.1 to 100 %", "dimensionless", "80 %", 0.001, 1)
VOLTAGE = Kind("a positive voltage", "V", "3.7 V")
POWER = Kind("a positive power", "W", "100 mW")
DECIBELS = Kind("from 0 to 300 dB", "dB", "6 dB", 0, 300)
SWITCH, TEXT = Kind("true or false", "", "true"), Kind("a unit in quotes", "", "W/m^2")
_STORAGE = {
    "charge_efficiency": SHARE,
    "discharge_efficiency": SHARE,
    "self_discharge": Kind("a share under 100 % per unit of time", "1/s", "5 %/month", 0),
}
KEYS = {
    "panel": {
        "area": Kind("a positive area", "m^2", "25 cm^2"),
        "efficiency": SHARE,
        "rated_power": POWER,
        "converter_efficiency": SHARE,
    },
    "harvester": {
        "converter_efficiency": SHARE,
        "resistance": Kind("a positive resistance", "ohm", "30 kohm"),
        "sensitivity": Kind("a positive power per lux", "W/lx", "0.1 uW/lx"),
    },
    "cell": {
        "capacity": Kind("a positive charge", "C", "300 mAh"),
        "voltage": VOLTAGE,
        "usable": SHARE,
        **_STORAGE,
    },
    "supercapacitor": {
        "capacitance": Kind("a positive capacitance", "F", "10 F"),
        "max_voltage": VOLTAGE,
        "min_voltage": Kind("a voltage from 0", "V", "1.8 V", 0),
        **_STORAGE,
    },
    "load": {
        "sleep_power": Kind("a power from 0", "W", "20 uW", 0),
        "peak_power": POWER,
        "bypass": SWITCH,
    },
    "radio": {
        "bandwidth": Kind("a positive frequency", "Hz", "125 kHz"),
        "path_loss": DECIBELS._replace(example="119 dB"),
        "noise_figure": DECIBELS,
        "amplifier_efficiency": SHARE,
        "coding_gap": DECIBELS,
    },
    "trace": {"unit": TEXT},
}

Tables = dict[str, dict[str, Any]]


def read_tables(path: Path) -> Tables:
    """The file's tables, with each amount in the unit of its `Kind`."""
    document = _parse(path)
    version = document.pop("version", None)
    if version is None:
        raise InputError(f"the key version is missing: put version = {VERSION} on the first line")
    if type(version) is not int or version != VERSION:
        raise InputError(
            f"version is {quoted(str(version))}, and this lookahead reads version {VERSION}: "
            f"write version = {VERSION}, or upgrade lookahead if the file is from a newer one"
        )
    tables: Tables = {}
    for table, entries in document.items():
        if table not in KEYS or not isinstance(entries, dict):
            raise InputError(f"{quoted(table)} is no known table: {_suggest(table, KEYS, '[{}]')}")
        tables[table] = {}
        for key, value in entries.items():
            if key not in KEYS[table]:
                unknown = printable(f"{table}.{key}")
                raise InputError(
                    f"the key {unknown} is unknown: {_suggest(key, KEYS[table], '{}')}"
                )
            tables[table][key] = _value(f"{table}.{key}", value, KEYS[table][key])
    return tables


def _parse(path: Path) -> dict[str, Any]:
    try:
        if not path.is_file() or path.stat().st_size > MAX_BYTES:
            raise InputError(
                "there is no node file there: `lookahead node` prints one to start from"
            )
        data = path.read_bytes()
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError("it cannot be read: check the path and its permissions") from None
    # Notepad may write a byte-order mark, UTF-16, or the Windows code page.
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
    try:
        return tomllib.loads(text.replace("“", '"').replace("”", '"'))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        place = str(error).rpartition("(at ")[2].partition(",")[0].rstrip(")")
        number = place.removeprefix("line ")
        lines = text.split("\n")
        line = lines[int(number) - 1] if number.isdecimal() else lines[-1]
        raise InputError(
            f"{quoted(line)} on {place[:20]} cannot be read: give each table and key once, and "
            'put values in quotes, as in capacity = "300 mAh"'
        ) from None


def _suggest(name: str, known: dict[str, Any], form: str) -> str:
    close = difflib.get_close_matches(name.lower(), known, n=1)
    return (
        f"write {form.format(close[0])}" if close else f"use {', '.join(map(form.format, known))}"
    )


def _value(name: str, value: Any, kind: Kind) -> Any:
    example = kind.example if kind is SWITCH else f'"{kind.example}"'
    remedy = f"write it like {name.partition('.')[2]} = {example}"
    wrong = InputError(f"{name} must be {kind.noun}, not {quoted(str(value))}: {remedy}")
    if kind is SWITCH or kind is TEXT:
        if not isinstance(value, bool if kind is SWITCH else str):
            raise wrong
        return value
    if (amount := split_amount(str(value))) is None:
        raise wrong
    number, unit = amount
    if not unit:
        raise InputError(f"{name} has no unit: {remedy}")
    if kind.unit in ("dB", "dimensionless") and unit != ("dB" if kind.unit == "dB" else "%"):
        raise wrong
    try:
        converted = number if kind.unit == "dB" else convert(number, unit, kind.unit)
    except UnknownUnit:
        raise InputError(f"{name} has the unknown unit {quoted(unit)}: {remedy}") from None
    if converted is None or not kind.low <= converted <= kind.high:
        raise wrong
    if kind.unit == "1/s" and converted:
        # 5 %/month leaves 95% after a month. As a steady rate of decay that is a little more.
        lost = number / 100 if "%" in unit else number
        if lost >= 1:
            raise wrong
        converted *= -math.log1p(-lost) / lost
    return converted
