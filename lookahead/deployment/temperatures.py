"""A column of temperatures: its unit, and its readings through each slot of the harvest."""

import math
import re
from typing import NamedTuple

import numpy as np

from lookahead._support.text import quoted
from lookahead._support.time import DAY, HOUR, duration
from lookahead._support.validate import Array
from lookahead.deployment.columns import Column
from lookahead.errors import InputError, Note
from lookahead.traces import typical_levels

AIR_CELSIUS = (-90, 90)  # what a thermometer on Earth can read
HOTTEST_AIR = 57  # °C. A column that goes higher is plainly in another unit.
# Short days are never warm. With so many hours of light a day, the air is mostly below these °C.
DAY_LENGTHS, WARMEST_SEASON = (10, 11, 13), (15, 33, 42)
HARMLESS_HOLE = 3 * HOUR  # a frost that sets a battery cannot hide in one this short
MOST_PARTS = 288  # into which one slot is cut
KELVIN = 273.15  # at 0 °C
TEMPERATURE_REMEDY = (
    "give its unit, as in --temperature COLUMN=K, or in Python end its name in (K) or (degF)"
)

_FACTOR = r"(?:(?P<factor>0?[.,]0*1|1/10+|tenths)(?: of(?: a)?)? ?)?"
_DEGREE_WORDS = r"(?:°|º|(?:deg(?:r[eé]e?s?)?|gra(?:d(?:en|er|os?|i)?|us))[ _.]?)"
_WORD = rf"(?:{_DEGREE_WORDS}?(?:celsius|fahrenheit|kelvins?)|{_DEGREE_WORDS} ?[CFK]|℃|℉)"
_TEMPERATURE_UNIT = rf"{_FACTOR}(?P<scale>{_WORD}|[CFK])"
# A unit is stated if it stands in brackets, or is spelt out anywhere, or ends a name with a degree.
_STATED_UNITS = (
    rf"[(\[] *(?:in )?{_TEMPERATURE_UNIT} *[)\]]",
    rf"(?<![^\W_]){_FACTOR}(?P<scale>{_WORD})(?![^\W_])",
    rf"(?P<factor>)(?P<scale>{_DEGREE_WORDS}[CFK]|℃|℉)$",
)
# A last letter, as in temp_F, only suggests one. In FLUXNET's TA_F it means "gap-filled".
_SUGGESTED = r"(?:[_ ]|(?<=[a-z]))(F)$|[_ ](f|K)$"
_FLUXNET = r"T[AS](_\d+)*_F"


class TemperatureUnit(NamedTuple):
    """A unit of temperature: "C", "F" or "K", times a factor such as 0.1."""

    letter: str = "C"
    factor: float = 1.0

    def to_celsius(self, readings: Array) -> Array:
        degrees = self.factor * readings
        if self.letter == "F":
            return (degrees - 32) / 1.8
        return degrees - KELVIN if self.letter == "K" else degrees

    def __str__(self) -> str:
        name = "K" if self.letter == "K" else f"°{self.letter}"
        return name if self.factor == 1 else f"{self.factor:g} {name}"


class Temperatures(NamedTuple):
    """Arrays with a row for each slot, and a column for each reading that falls within it.

    Attributes:
        celsius: The readings. A hole of over a day is filled as the harvest's are, and a shorter
            one by a straight line.
        is_unknown: Which of them lie in a hole that is long enough to hide a frost.
        step: The usual seconds between readings.
    """

    celsius: Array
    is_unknown: np.ndarray
    step: float

    def of_slots(self, slots: np.ndarray) -> "Temperatures":
        return Temperatures(self.celsius[slots], self.is_unknown[slots], self.step)


def scale_of(unit: str | None) -> TemperatureUnit | None:
    """Return the scale that a unit such as "K", "degF" or "0.1 degC" stands for, if it is one."""
    return _scale(re.fullmatch(_TEMPERATURE_UNIT, (unit or "").strip(), re.IGNORECASE))


def _scale(found: re.Match[str] | None) -> TemperatureUnit | None:
    if found is None:
        return None
    word = re.sub(_DEGREE_WORDS, "", found["scale"].replace("℃", "C").replace("℉", "F"), flags=re.I)
    factor = (found["factor"] or "1").lower().replace("tenths", "0.1").replace(",", ".")
    numerator, _, denominator = factor.partition("/")
    return TemperatureUnit(word.strip()[0].upper(), float(numerator) / float(denominator or 1))


def _stated_scale(labels: list[str]) -> TemperatureUnit | None:
    for label in labels:
        for pattern in _STATED_UNITS:
            if scale := _scale(re.search(pattern, label[:300], re.IGNORECASE)):
                return scale
    return None


def in_celsius(
    readings: Array, labels: list[str], unit: str | None = None, lit_hours: float = 24
) -> tuple[Array, list[Note]]:
    """Return the readings in °C, with NaN where there is none, and notes on their unit.

    `labels` are the column's name and what its file says of it. The `unit` that the user gives
    comes first, then one that the labels state, and last a guess from the name.
    `lit_hours` is the length of the days, which tells the season.
    """
    name, notes = labels[0], []
    if np.isnan(readings).all():
        raise InputError(
            "every temperature is missing: set temperature (--temperature) to another column"
        )
    given, stated = scale_of(unit), _stated_scale(labels)
    if given and stated and given != stated:
        notes.append(
            f"temperature (--temperature) is read in {given}, but its file states {stated}: if the "
            "file is right, drop the unit that you gave"
        )
    scale = given or stated or _suggested_scale(name)
    if scale.letter == "F" and not (given or stated) and np.nanmax(readings) <= HOTTEST_AIR:
        notes.append(
            f"{quoted(name)} is read in °F because of its name: if it is not, {TEMPERATURE_REMEDY}"
        )

    celsius = scale.to_celsius(readings)
    if np.nanmin(celsius) < AIR_CELSIUS[0] or np.nanmax(celsius) > AIR_CELSIUS[1]:
        raise InputError(
            f"the temperatures in {quoted(name)} run from {np.nanmin(readings):.4g} to "
            f"{np.nanmax(readings):.4g}, which cannot be {scale}: check the column, or "
            f"{TEMPERATURE_REMEDY}"
        )
    is_assumed = not (given or stated) and scale == TemperatureUnit()
    is_too_warm = np.nanmedian(celsius) > np.interp(lit_hours, DAY_LENGTHS, WARMEST_SEASON)
    if is_assumed and (is_too_warm or np.nanmax(celsius) > HOTTEST_AIR):
        notes.append(
            f"{quoted(name)} states no unit and is read in °C, but {np.nanmin(celsius):.4g} to "
            f"{np.nanmax(celsius):.4g} is too warm for air in this season; in °F or in tenths it "
            "gives another battery: give its unit, as in --temperature COLUMN=degF, =0.1degC or "
            "=degC, or in Python end its name in (degF) or (degC)"
        )
    return celsius, [Note(text, "unit") for text in notes]


def _suggested_scale(name: str) -> TemperatureUnit:
    found = None if re.fullmatch(_FLUXNET, name) else re.search(_SUGGESTED, name)
    return TemperatureUnit((found[1] or found[2]).upper()) if found else TemperatureUnit()


def through_slots(column: Column) -> Temperatures:
    """Return a column in °C through the slots, each cut into parts of about one reading."""
    parts = min(max(math.ceil(column.length / column.usual_wait - 1e-3), 1), MOST_PARTS)
    seconds = column.length / parts
    kelvins = column._replace(values=column.values + KELVIN).in_slots(parts=parts).means
    is_read = ~np.isnan(kelvins)
    runs = np.cumsum(is_read)  # the parts of one hole share a number
    holes = np.where(is_read, 0, seconds * np.bincount(runs, ~is_read)[runs])
    found = np.interp(np.arange(kelvins.size), np.flatnonzero(is_read), kelvins[is_read])

    # A line between two cold nights would never thaw.
    if (lacks_a_day := holes > DAY).any():
        typical, _ = typical_levels(kelvins, lacks_a_day, column.starts[0], seconds)
        found[lacks_a_day] = np.where(typical > 0, typical, found[lacks_a_day])
    celsius, is_unknown = (found - KELVIN).round(6), holes > HARMLESS_HOLE
    return Temperatures(
        celsius.reshape(-1, parts), is_unknown.reshape(-1, parts), column.usual_wait
    )


def hole_notes(air: Temperatures, slot: float) -> list[Note]:
    if not air.is_unknown.any():
        return []
    time = duration(float(air.is_unknown.mean(axis=1).sum()) * slot)
    message = (
        f"there is no temperature for {time}, so it is guessed from the readings around that time; "
        "`size` says so if a frost then would change the battery"
    )
    return [Note(message, "values")]
