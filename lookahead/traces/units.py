"""Which unit a column is in: one that the user gives, the node's, or the one that its file states.

This finds the spelling. What a spelling measures is read by `_support/units.py`.
"""

import re
import reprlib
import unicodedata
from dataclasses import replace

import numpy as np

from lookahead._support.text import printable, quoted
from lookahead._support.units import disagree, from_decibels, linear_unit, measure
from lookahead._support.validate import frozen
from lookahead.errors import InputError, notes_on
from lookahead.traces.sun import Readings, is_sunlight, sun_notes
from lookahead.traces.text.cells import UNIT
from lookahead.traces.trace import GIVEN, IN_NODE, STATED, Label, Trace, UnitClaim, negative_notes

# Text that starts like this is worth reading as a harvest's unit.
_MAY_BE_UNIT = (
    r"(?i:(?:kilo|milli|mega|micro|[kmgμun])?(?:(?:w(?:hr?|s|sec)?|watt(?:s|hours?)?|j|joules?"
    r"|dbmw?|dbw|lu?x|ly|langleys?|cal|btu)(?:m\W*\d|\b)|(?:[va]|volts?|amps?)(?:$|[·*])))"
)
# NASA POWER's hourly files for agriculture leave the area out of their unit.
_MEANT = {"MJ/hr": "MJ/m2"}
_PHASE = r" *[(\[](?:[ABC]|L[123])[)\]]$"


def units_in(text: str) -> list[str]:
    """Return the units of power, energy, voltage or current in the text, the likeliest first."""
    text = unicodedata.normalize("NFKC", text[:300]).rstrip()
    bracketed = re.findall(r"[(\[] *(?:in )?((?:[^()\[\]]|(?<=/)\([^()]*\))*?) *[)\]]", text)
    # A last letter alone, as in 'phase A' or 'isc_a', is a label more often than a unit.
    trailing = re.findall(rf"[ _,/](?![Aavwj]$)(?={_MAY_BE_UNIT})((?i:{UNIT}))$", text)
    found = (unit for unit in [*trailing, *bracketed[::-1]] if re.match(_MAY_BE_UNIT, unit))
    return [unit for unit in found if measure(unit)]


def unit_in(name: str) -> str | None:
    """Return the unit in 'GHI (W/m2)', 'power_mW', 'P, kW' or 'kW out'.

    In 'Wh (A)', A is a phase.
    """
    if name.strip().lower() in ("lux", "lx"):  # which names the quantity too
        return "lx"
    before_phase = re.sub(_PHASE, "", name[:300])
    units = units_in(f" {before_phase}") if before_phase != name else []
    return next(iter(units or units_in(name) or _leading_units(name)), None)


def _leading_units(name: str) -> list[str]:
    """Return a unit that comes before plain words.

    A lone first letter, as in 'W roof', may be a label.
    """
    unit, _, words = name.partition(" ")
    is_plain = re.fullmatch(r"[^\W\d_]+(?: [^\W\d_]+)*", words[:300])
    may_go_on = re.search(rf"(?i)\b(per|hours?|{UNIT})\b", words[:300])
    return units_in(f"({unit})") if len(unit) > 1 and is_plain and not may_go_on else []


def unit_meant(label: Label) -> str | None:
    """Return the true unit of a column of sunlight, if it states one that is known to be a slip."""
    return _MEANT.get(label.unit or "") if label.light else None


def stated_unit(name: str, described: tuple[str, ...]) -> str | None:
    """Return the unit in a column's name, or else in its descriptions.

    If the descriptions give two different units, neither is used.
    """
    if unit := unit_in(name):
        return unit
    units = [unit for text in described for unit in units_in(text)]
    if not units or any(disagree(units[0], unit) for unit in units):
        return None
    return units[0]


def check_unit(unit: object, who: str = GIVEN) -> None:
    """Refuse a unit that no harvest can be in. `who` says where it was given."""
    measured = measure(unit) if isinstance(unit, str) else None
    if unit is not None and not (measured and measured.base):
        raise InputError(
            f"{who} {printable(reprlib.repr(unit))}, which is unknown as a harvest's unit: give a "
            "power such as mW or W/m^2, an energy such as Wh or Wh/m^2, or lx. A column that "
            "is none of those, such as hours of sunshine, cannot be used"
        )


def with_unit(
    trace: Trace, unit: str | None, node_unit: str | None = None, is_meter: bool = False
) -> Trace:
    """Return the trace in the `unit` given, or else the node's, or else its own,
    with notes on that unit.

    Every unit that a user gives comes through here. `is_meter` says that the user has declared the
    column to be a running total.
    """
    claims = _claims(trace, unit, node_unit)
    if not trace.source.decibels and claims and linear_unit(claims[0].unit):
        trace = _in_linear_unit(trace, claims[0].unit)
    if trace.source.decibels:  # the values are converted once, and the unit each time it is given
        claims = [UnitClaim(who, linear_unit(spelling) or spelling) for who, spelling in claims]
    claims = list(dict.fromkeys(claims))
    unit = claims[0].unit if claims else None

    outdated = ("unit", "sun", "meter") if is_meter else ("unit", "sun")
    notes = [note for note in trace.warnings if note.kind not in outdated]
    notes += notes_on("unit", _unit_notes(claims))
    # A meter's sunlight is checked on the grid, once its rises are known.
    may_be_meter = is_meter or any(note.kind == "meter" for note in notes)
    if is_sunlight(unit) and not may_be_meter:
        source, known = trace.source, ~trace.source.missing
        seconds = None if source.seconds is None else source.seconds[known]
        readings = Readings(trace.harvest[known], trace.step_seconds, seconds, source.calendar)
        notes += notes_on("sun", sun_notes(readings, unit))
    source = trace.source._replace(claims=tuple(claims))
    return replace(trace, unit=unit, warnings=tuple(notes), source=source)


def _claims(trace: Trace, unit: str | None, node_unit: str | None) -> list[UnitClaim]:
    """Return all that is said of the unit, with what is believed first."""
    claims = []
    for who, spelling in ((GIVEN, unit), (IN_NODE, node_unit)):
        check_unit(spelling, who)
        if spelling:
            claims.append(UnitClaim(who, spelling))
    claims += trace.source.claims
    claims.sort(key=lambda claim: (GIVEN, IN_NODE, STATED).index(claim.who))
    meant = unit_meant(trace.source.label)
    if meant and not disagree(claims[0].unit, meant):
        return [claim for claim in claims if claim.who != STATED]
    return claims


def _in_linear_unit(trace: Trace, decibels: str) -> Trace:
    """Return a trace whose values are in a unit such as dBm, as powers.

    Its negative values count too.
    """
    if trace.source.label.terms:
        raise InputError(f"columns in {quoted(decibels)} cannot be added: convert them to mW first")
    source = trace.source
    powers = frozen(np.nan_to_num(from_decibels(source.signed(trace.harvest))))
    outdated = negative_notes(trace.negatives, trace.rows)
    notes = tuple(note for note in trace.warnings if note not in outdated and note.kind != "meter")
    source = source._replace(negative=(np.empty(0, int), np.empty(0)), decibels=decibels)
    return replace(trace, harvest=powers, negatives=0, warnings=notes, source=source)


def _unit_notes(claims: list[UnitClaim]) -> list[str]:
    if not claims:
        return []
    (who, unit), *others = claims
    notes = [
        f"{who} {quoted(unit)}, but {other.who} {quoted(other.unit)}; the values are read in "
        f"{quoted(unit)}: drop that setting if it is the wrong one"
        for other in others
        if disagree(unit, other.unit)
    ]
    if (measured := measure(unit)) and measured.quantity == "electric":
        notes.append(
            f"the column is in {printable(unit)}, which is no power or energy: set multiply "
            "(--multiply) to the column of the matching current or voltage, or to this same column "
            "to square it"
        )
    return notes
