"""Amounts with units as people write them, read by Pint."""

import re
import unicodedata
from functools import cache
from typing import Any

import pint

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?"
# Spellings that Pint does not know, and what it calls them.
_SPELLINGS = (
    (r"(?i)(?<![a-z])([kmμun]?)(?:watt|w)[-.·* ]?(?:hours?|hr|h)(?=m|\b)", r"\1Wh "),
    (r"(?<![A-Za-z])([kKmμun]?)w(?=m|\b)", r"\1W "),
    (r"(?<![A-Za-z])K(?=W|Hz|[oO]hm)", "k"),
    (r"\bmah\b|\bmAH\b", "mAh"),
    (r"(?i)ohms?\b|Ω", "ohm"),
    (r"(?i)\blux\b", "lx"),
    (r"(?<=[A-Za-z])(-?\d)\b", r"^\1"),
    (r"·", "*"),
)


class UnknownUnit(ValueError):
    """The text is no unit."""


@cache
def _registry() -> Any:
    return pint.UnitRegistry()


def split_amount(text: str) -> tuple[float, str] | None:
    """300.0 and "mAh" for "300 mAh". None if the text does not start with a plain number."""
    found = re.fullmatch(rf"\s*({_NUMBER})\s*([^\d,.].*?|)\s*", text, re.DOTALL)
    return (float(found[1]), found[2]) if found else None


def convert(number: float, unit: str, to: str) -> float | None:
    """`number` of `unit` in the unit `to`, or None if they measure different things."""
    unit = unicodedata.normalize("NFKC", unit).replace("−", "-")
    for pattern, spelling in _SPELLINGS:
        unit = re.sub(pattern, spelling, unit)
    # Pint would evaluate any arithmetic.
    if not re.fullmatch(r"(?:[^\W\d]|[%/* ]|\^-?\d(?![\d^*])){1,40}", unit):
        raise UnknownUnit
    try:
        return float(
            _registry().Quantity(number, unit.replace("%", " percent ").strip()).to(to).magnitude
        )
    except pint.DimensionalityError:
        return None
    except Exception:  # Pint's parser raises many kinds
        raise UnknownUnit from None
