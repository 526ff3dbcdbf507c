"""One unit for columns that are added together, or joined from several files."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from lookahead._support.text import quoted
from lookahead._support.units import DECIBELS, disagree, measure
from lookahead.errors import InputError
from lookahead.traces.trace import Label

# How a name or a description shows the scale of a temperature.
_BEFORE_SCALE = r"(?:[°º] ?|deg[a-z]*[. _]*|[(\[_ ])"
_SCALES = {
    "°C": rf"{_BEFORE_SCALE}C\b|celsius|℃",
    "°F": rf"{_BEFORE_SCALE}F\b|fahrenheit|℉",
    "K": rf"{_BEFORE_SCALE}K\b|kelvin",
    "tenths": r"\b0[.,]1(?!\d)|tenths",
}


class Conversion(NamedTuple):
    """The `unit` in common, the factor that puts each column in it, and notes on that."""

    unit: str | None
    factors: list[float]
    notes: list[str]


def common_unit(labels: Sequence[Label], owners: Sequence[str], given: str | None) -> Conversion:
    """Return how to put columns in one unit: the one `given` by the user,
    or else that of the first.

    `owners` are what a message calls the columns. If they all state the same, nothing is converted.

    Units that differ only by a factor, as W and kW do, are converted with a note. Others, such as W
    and Wh, are refused. So is a column with no unit beside one that has a unit, unless the user has
    `given` one for it.
    """
    first = labels[0]
    have_no_unit = not any(label.unit for label in labels)
    if have_no_unit or all(_state_the_same(first, label) for label in labels):
        return Conversion(first.unit, [1.0] * len(labels), [])
    target = given or first.unit
    factors, notes = [], []
    for label, owner in zip(labels, owners, strict=True):
        if label.unit is None and given is None:
            raise InputError(
                f"{_difference(labels, owners)}: state a known unit for each, or set unit (--unit) "
                "to that of the values which have none"
            )
        factor = _factor(label.unit or target, target)
        if factor is None:
            raise InputError(
                f"{_difference(labels, owners)}, and {_stated(label)} cannot be converted to "
                f"{quoted(str(target))} for certain: put them all in one unit"
            )
        factors.append(factor)
        if factor != 1:
            notes.append(f"{owner} is converted from {_stated(label)} to {quoted(str(target))}")
    return Conversion(target, factors, notes)


def require_one_unit(labels: Sequence[Label], owners: Sequence[str], reason: str) -> None:
    """Refuse columns that state different units, where there is a `reason` not to convert."""
    if not all(_state_the_same(labels[0], label) for label in labels):
        raise InputError(f"{_difference(labels, owners)}, and {reason}: put them all in one unit")


def _factor(unit: str | None, target: str | None) -> float | None:
    """Return what one of `unit` is in `target`,
    or None if they are not known to measure the same.
    """
    if unit == target:
        return 1.0
    own, wanted = measure(unit), measure(target)
    if not (own and wanted and own.base) or (own.base == DECIBELS and disagree(unit, target)):
        return None
    if (own.quantity, own.base) != (wanted.quantity, wanted.base):
        return None
    return own.size / wanted.size if disagree(unit, target) else 1.0


def _state_the_same(first: Label, second: Label) -> bool:
    if first.unit and second.unit:
        return _factor(first.unit, second.unit) == 1
    return _stated(first) == _stated(second)


def _stated(label: Label) -> str:
    """Describe what a column states, for a message, even if that is no unit of a harvest."""
    if label.unit:
        return quoted(label.unit)
    texts = " ; ".join([label.name, *label.descriptions])
    scales = [scale for scale, sign in _SCALES.items() if re.search(sign, texts, re.IGNORECASE)]
    bracketed = re.findall(r"[(\[]([^()\[\]]+)[)\]]\s*$", label.name)
    stated = " ".join(scales or bracketed)
    return quoted(stated) if stated else "no unit"


def _difference(labels: Sequence[Label], owners: Sequence[str]) -> str:
    """Describe the first column and one whose unit differs from it, for a message."""
    other = next(i for i, label in enumerate(labels) if not _state_the_same(labels[0], label))
    pair = [labels[0], labels[other]]
    stated = [_stated(label) for label in pair]
    if any(label.unit for label in pair):  # then the other is no temperature
        stated = [quoted(label.unit) if label.unit else "no unit that is known" for label in pair]
    return f"{owners[0]} states {stated[0]} but {owners[other]} states {stated[1]}"
