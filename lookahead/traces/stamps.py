"""Dates and times of day as people write them, turned into numeric fields."""

import re
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from lookahead.traces.shapes import LONGEST, Mask, by_shape
from lookahead.validate import Array

NO_YEAR = -1

_MONTHS = (
    "january januar janvier enero gennaio januari janeiro jänner",
    "february februar février febrero febbraio februari fevereiro",
    "march märz mrz mars marzo maart mrt março",
    "april avril abril aprile",
    "may mai mayo maggio mei maio maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
_FILLER = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?|mo|di|mi|do|fr|sa|so"
    r"|t|z|h|at|of|de|um|uhr|st|nd|rd|th|utc|gmt|[a-z]{1,2}[sde]t|mes?z|[年月日時时分秒년월일]"
)
_TIME = (
    r"(?<![0:])(?P<hour>00?)(?:[:h](?P<minute>00)(?::(?P<second>00)(?:[.,](?P<part>0+))?)?(?!0)"
    r"|(?= ?[ap]\.?m\b)) ?(?:(?P<half>[ap])(?:\.?m)?\b\.?)?"
)
_ZONE = r"(?: ?(?:utc|gmt)?(?P<sign>[-+])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?(?!0))?"
_CLOCK = re.compile(_TIME + _ZONE)
_RANGE_END = re.compile(r"(?<=:00) (-|to|bis) .*|/0000-00-00t.*|(?<![:t]00:00)(?<=00:00)-00:00$")
_PACKED = re.compile(
    r"\s*(?P<year>0000)(?P<month>00)(?P<day>00)"
    r"(?:[:t_ -]?(?P<hour>00)(?::?(?P<minute>00)(?::?(?P<second>00))?)?)?z?\s*"
)
_NUMERIC_DATE = re.compile(r"0+ ?([-/.年년]) ?0+(?: ?(?:\1|[月월]) ?0+(?:[ t_日]+0[-0.時时分]*)?)?")


@dataclass(frozen=True)
class Plan:
    """Where the fields lie in the cells of one shape."""

    spans: dict[str, tuple[int, int]] = field(default_factory=dict)
    month: int = 0
    """The month, if it is spelt out."""
    loose: bool = False
    """Whether the order of day and month is open, as in 01/02/2024."""
    half: str = ""
    zone_sign: int = 0

    @property
    def has_date(self) -> bool:
        return bool(self.month) or "month" in self.spans

    @property
    def has_clock(self) -> bool:
        return "hour" in self.spans


@dataclass(frozen=True)
class Fields:
    """The times of some rows, before the order of day and month is decided."""

    date: NDArray[np.int16]
    """Year, month and day, one row each. Loose dates are held as if the month came first."""
    loose: Mask
    seconds: Array
    """From the start of the date; NaN where the time cannot be read."""


def _month_named(word: str) -> int:
    found = [n for n, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"]
    return found[0] if len(found) == 1 and len(word) >= 3 else 0


def _spans(match: re.Match[str]) -> dict[str, tuple[int, int]]:
    return {name: match.span(name) for name, text in match.groupdict().items() if text}


@lru_cache(maxsize=4096)
def stamp_plan(shape: str) -> Plan | None:
    """How to read cells of this shape, or None if they are not dates or times."""
    text = shape.lower()
    if len(text) != len(shape) or len(text) > LONGEST or "0" not in text:
        return None
    if packed := _PACKED.fullmatch(text):
        return Plan(_spans(packed))
    text = _RANGE_END.sub("", text.rstrip())
    spans, half, sign = {}, "", 0
    if clock := _CLOCK.search(text):
        spans = _spans(clock)
        half, sign = clock["half"] or "", {"+": 1, "-": -1, None: 0}[clock["sign"]]
        text = text[: clock.start()] + " " * len(clock[0]) + text[clock.end() :]
        spans = {name: span for name, span in spans.items() if name not in ("half", "sign")}
    words = [word for word in re.findall(r"[^\W\d_]+", text) if not _FILLER.fullmatch(word)]
    month = _month_named(words[0]) if words else 0
    if len(words) > bool(month) or re.search(r"[;|\t:=#%!]", text):
        return None
    runs = [run.span() for run in re.finditer("0+", text)]
    if clock and not runs and not month:
        return Plan(spans, 0, False, half, sign)
    names = _named_date(runs) if month else _numeric_date(text, runs, bool(clock))
    if not names or (clock and len(runs) > len(names)) or len(runs) > len(names) + 3:
        return None
    loose = not month and names[:2] == ["month", "day"]
    spans |= zip([*names, "hour", "minute", "second"], runs, strict=False)
    if any(b - a > 2 for name, (a, b) in spans.items() if name not in ("year", "part")):
        return None
    return Plan(spans, month, loose, half, sign)


def _named_date(runs: list[tuple[int, int]]) -> list[str]:
    """The meaning of the numbers around the name of a month."""
    sizes = [end - start for start, end in runs]
    if sizes[:1] == [4]:
        return ["year", "day"][: len(runs)]
    return ["day", "year"][: len(runs)] if sizes[1:2] in ([], [2], [4]) else []


def _numeric_date(text: str, runs: list[tuple[int, int]], has_clock: bool) -> list[str]:
    if not runs or not _NUMERIC_DATE.fullmatch(text[runs[0][0] : runs[-1][1]]):
        return []
    sizes = [end - start for start, end in runs]
    if sizes[0] == 4:
        return ["year", "month", "day"][: len(runs)]
    if len(runs) > 2:
        return ["month", "day", "year"] if sizes[2] in (2, 4) else []
    if sizes[1] == 4:
        return ["month", "year"]
    return ["month", "day"] if has_clock or "/" in text or text.count(".") == 2 else []


def read_stamps(cells: list[str]) -> Fields:
    """The fields of each cell. A time with a zone offset is moved to UTC."""
    date = np.ones((3, len(cells)), np.int16)
    loose, seconds = np.zeros(len(cells), bool), np.full(len(cells), np.nan)
    for shape, at, group in by_shape(cells):
        plan = stamp_plan(shape)
        if plan is None:
            continue
        text = "".join(group).encode("ascii", "replace")
        digits = np.frombuffer(text, np.uint8).reshape(len(group), -1)
        value = {
            name: (digits[:, a:b] - 48) @ 10.0 ** np.arange(b - a - 1, -1, -1)
            for name, (a, b) in plan.spans.items()
        }
        date[0, at] = value.get("year", NO_YEAR)
        date[1, at] = value.get("month", plan.month or 1)
        date[2, at] = value.get("day", 1)
        loose[at] = plan.loose
        seconds[at] = _seconds(plan, value)
    return Fields(date, loose, seconds)


def _seconds(plan: Plan, value: dict[str, Array]) -> Array:
    zero = np.zeros(1)
    hour = value.get("hour", zero)
    if plan.half:
        hour = hour % 12 + (12 if plan.half == "p" else 0)
    zone = 60 * value.get("zone_hour", zero) + value.get("zone_minute", zero)
    minutes = 60 * hour + value.get("minute", zero) - plan.zone_sign * zone
    start, end = plan.spans.get("part", (0, 0))
    return (
        60 * minutes + value.get("second", zero) + value.get("part", zero) / 10.0 ** (end - start)
    )
