"""The one reader of units: from a spelling to what it measures, by way of Pint."""

import math
import re
import unicodedata
from functools import cache, lru_cache
from typing import Any, NamedTuple

from lookahead._support.time import DAY, HOUR

SUNLIGHT = "W/m^2"
# The units in which a column can give a power, or something in proportion to one. Any of them
# multiplied by a time gives an energy in the same way.
POWER_BASES = ("W", SUNLIGHT, "lx", "V^2", "A^2")
ELECTRIC = ("V", "A")
DECIBELS = "dBW"  # no factor turns these into a power, but `linear_unit` names the one they count

_MOST_DECIBELS = 300  # so that no power overflows
_LONGEST = 60  # characters in a unit
_PLAIN_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?"
# Spellings that Pint does not know, and what it calls them.
_SPELLINGS: tuple[tuple[str, Any], ...] = (
    (r"\*\*", "^"),
    (r"(?i)(?<![a-z])([kmμun]?)(?:watt|w)[-.·* ]?(?:hours?|hr|h)(?=m|\b)", r"\1Wh "),
    (r"(?<![A-Za-z])([kKmμun]?)[wW](?=m|\b)", r"\1W "),
    (r"(?<![A-Za-z])([kKmMμun]?)[jJ](?=m|\b)", r"\1J "),
    (r"(?<![A-Za-z])K(?=W|J|Hz|[oO]hm)", "k"),
    (r"(?i)\bmA ?h(?:rs?)?\b", "mAh"),
    (r"\b([mμun]?A)[- ]?hrs?\b", r"\1h"),
    (r"\b([mμun]?A)s(?:ec)?\b", r"\1*s"),
    # In capitals these are milli and micro, as nothing here has megaamperes or megavolts.
    (r"\b([MU])([AV])\b", lambda found: found[1].lower() + found[2]),
    (r"(?i)ohms?\b|Ω", "ohm"),
    (r"(?i)\b(k?)lu?x\b", r"\1lx"),
    (r"(?<=[A-Za-z])(-?\d)\b", r"^\1"),
    (r"[·⋅]", "*"),
    (r"(?i)\bper ?cent\b", "%"),
    (r" per ", "/"),
    (r"(?:°|deg(?:rees?)?) ?([CF])\b", r"deg\1"),
)
# More of them, which are safe only in a harvest's column, where 'M' can only be a metre and 'a' an
# ampere. Pint would read those as molar and year.
_COLUMN_SPELLINGS: tuple[tuple[str, Any], ...] = (
    (r"[(){}]", ""),
    (r"(?<=-\d)(?=[a-z])", " "),
    (r"(?i)\b(?:sq\.? ?|q)m\b", "m2"),
    (r"(?<![A-Za-z])(C?M|DAY|D|HR?|MIN|S)(?![A-Za-z])", lambda found: found[0].lower()),
    (r"\b([kmμun]?)([va])\b", lambda found: found[1] + found[2].upper()),
    (
        r"(?i)(kilo|milli|mega|micro)?(watt|joule|volt|amp|langley)s?",
        lambda found: found[0].lower(),
    ),
    (r"(?i)(?<=watt)[- ]?hours?", "_hour"),
    (r"\b([kmμun]?W)s(?:ec)?\b", r"\1*s"),
    (r"\bly\b", "langley"),
    (r"(?<=W) min$", " minimum"),
    (r"(?<=\w)\.(?=[a-z])|(?<=m2)(?=[a-z])", " "),
)


class Measure(NamedTuple):
    """What a column's unit measures.

    Attributes:
        quantity: "power", "energy", or "electric" for volts and amperes.
        base: One of `POWER_BASES` or `ELECTRIC`, or `DECIBELS`. It is None for a unit that is known
            only in part, as kWh/kWp is.
        size: The unit as a multiple of its base, or for an energy of its base times a second.
    """

    quantity: str
    base: str | None
    size: float


def _usual_measures() -> dict[str, Measure]:
    """Return what Pint would say of the units that most files have,
    so that it need not be loaded.
    """
    plain = {"lx": Measure("power", "lx", 1), **{u: Measure("electric", u, 1) for u in ELECTRIC}}
    for area, base, size in (("", "W", 1), ("/m^2", SUNLIGHT, 1), ("/cm^2", SUNLIGHT, 1e4)):
        plain[f"W{area}"] = Measure("power", base, size)
        for energy, joules in (("J", size), ("Wh", HOUR * size)):
            plain[f"{energy}{area}"] = Measure("energy", base, joules)
            for day in ("d", "day"):
                plain[f"{energy}{area}/{day}"] = Measure("power", base, joules / DAY)
    prefixes = {"": 1.0, "M": 1e6, "k": 1e3, "m": 1e-3, "u": 1e-6, "μ": 1e-6}
    return {
        prefix + unit: known._replace(size=factor * known.size)
        for prefix, factor in prefixes.items()
        for unit, known in plain.items()
        if not (prefix == "M" and unit in ELECTRIC)
    }


USUAL = _usual_measures()


class UnknownUnit(ValueError):
    """The text is no unit."""


@cache
def _registry() -> Any:
    import pint  # here, as most traces never need it

    return pint.UnitRegistry()


def split_amount(text: str) -> tuple[float, str] | None:
    """Split "300 mAh" into 300.0 and "mAh".

    Return None if the text does not start with a plain number.
    """
    found = re.fullmatch(
        rf"\s*({_PLAIN_NUMBER})\s*([^\d,.].*?|)\s*", text.replace("−", "-"), re.DOTALL
    )
    return (float(found[1]), found[2]) if found else None


def _respelt(unit: str, spellings: tuple[tuple[str, Any], ...] = _SPELLINGS) -> str:
    unit = unicodedata.normalize("NFKC", unit.replace("º", "°")).replace("−", "-")
    for pattern, spelling in spellings:
        unit = re.sub(pattern, spelling, unit)
    return re.sub(r" ?([/*^]) ?", r"\1", " ".join(unit.split()))


def _quantity(number: float, unit: str) -> Any:
    unit = _respelt(unit)
    # Pint would evaluate any arithmetic, so allow only names, products and one-digit powers.
    if not re.fullmatch(r"(?:[^\W\d]|[%/* ]|\^-?\d(?![\d^])){1,40}", unit):
        raise UnknownUnit
    try:
        return _registry().Quantity(number, unit.replace("%", " percent ").strip())
    except Exception:  # Pint's parser raises many kinds
        raise UnknownUnit from None


def convert(number: float, unit: str, to: str) -> float | None:
    """Convert `number` of `unit` to the unit `to`. Return None if they measure different things."""
    quantity, wanted = _quantity(number, unit), _registry().Quantity(1, to)
    try:
        # Pint counts bits and turns as plain numbers, so it would take kbit/s for kHz.
        if quantity.to_root_units().units != wanted.to_root_units().units:
            return None
        return float(quantity.to(to).magnitude)
    except (TypeError, ValueError, ArithmeticError):  # Pint's own are of these kinds
        return None


def fraction_in(unit: str) -> float:
    """Return the plain number in a unit, such as 0.01 in "percent/day" and 1 in "day^-1"."""
    parts = (
        _registry().Quantity(1, name) ** power for name, power in _quantity(1, unit).unit_items()
    )
    return math.prod(float(part.to("").magnitude) for part in parts if part.dimensionless)


def linear_unit(unit: str | None) -> str | None:
    """Return the power at 0 dB of a unit in decibels, such as "mW" for "dBm".

    None for any other unit.
    """
    found = re.fullmatch(r"(?i)dB(?:(m)W?|([kuμµ]?)W)( ?/.+)?", (unit or "").strip())
    return f"{(found[1] or found[2]).lower()}W{found[3] or ''}" if found else None


def from_decibels(levels: Any) -> Any:
    """Return an array of levels as powers in their `linear_unit`."""
    return 10 ** (levels.clip(max=_MOST_DECIBELS) / 10)


@lru_cache(maxsize=256)
def measure(unit: str | None) -> Measure | None:
    """Return what a column in this unit holds, or None if it can be no harvest.

    Any unit of power or energy that Pint knows will do, plain or per area, and so will lux. All
    that follows a stroke divides, so MJ/m*m and kWh/m2 day are sunlight. MW is always megawatts.
    """
    if not unit or len(unit) > _LONGEST:
        return None
    if re.match(r"(?i)\s*(db|decibel)", unit):  # Pint would give the power at 1 dB as a factor
        at_zero = measure(linear_unit(unit))
        return at_zero._replace(base=DECIBELS) if at_zero and at_zero.base else None
    literal = _respelt(_respelt(unit.strip(), _COLUMN_SPELLINGS))
    # Write "W m^-2" as "W/m^2".
    literal = re.sub(r"[ *]([a-z]+)\^-(\d)", r"/\1^\2", literal).replace("^1", "")
    # People write MJ/m*m and kWh/m2 d, and mean that all after the stroke divides.
    above, stroke, below = literal.partition("/")
    divided = above + stroke + re.sub(r"[ *]", "/", below)
    if whole := USUAL.get(divided) or _by_pint(divided) or _by_pint(literal):
        return whole
    return _by_start(literal)


def _by_start(unit: str) -> Measure | None:
    """Return whether a unit that is unknown as a whole, such as kWh/kWp,
    is a power or an energy.
    """
    start = USUAL.get(re.split(r"[^\w^]", unit)[0])
    if start is None or start.quantity == "electric":
        return None
    is_rate = re.search(r"/(d|day|h|hr|min|s)\b", unit)
    return Measure("power" if is_rate else start.quantity, None, math.nan)


def _by_pint(unit: str) -> Measure | None:
    targets = [
        *(("power", base, base) for base in POWER_BASES),
        *(("energy", base, f"{base}*s") for base in POWER_BASES),
        *(("electric", base, base) for base in ELECTRIC),
    ]
    try:
        for quantity, base, target in targets:
            if size := convert(1, unit, target):
                return Measure(quantity, base, size)
    except UnknownUnit:
        pass
    return None


def ratio(unit: str, other: str) -> float | None:
    """Return how many of the `other` unit make one `unit`, or None if that is not known."""
    first, second = measure(unit), measure(other)
    if first and second and first.base not in (None, DECIBELS) and first[:2] == second[:2]:
        return first.size / second.size
    return None


def disagree(unit: str | None, other: str | None) -> bool:
    """Return whether two spellings are known to stand for different units."""
    first, second = measure(unit), measure(other)
    if first is None or second is None:
        return False
    if first.quantity != second.quantity:
        return True
    if first.base is None or second.base is None:
        return False
    return first.base != second.base or not math.isclose(first.size, second.size)
