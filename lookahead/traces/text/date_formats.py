"""The strptime format of a date or a time as people write it, worked out from one example."""

import re
from typing import NamedTuple

from lookahead._support.time import DAY

# These make a stamp plainer before it is read: they cut the end off a range of times, and mend a
# comma in the seconds and a half day written as "a" or "p.m.".
REWRITES = (
    (r"(:[0-9]{2}) (?:-|to|bis) .*", "${1}"),
    (r"([0-9])/[0-9]{4}-[0-9]{2}-[0-9]{2}T.*", "${1}"),
    (r"((?:^| )[0-9]{2}:[0-9]{2})-[0-9]{2}:[0-9]{2}$", "${1}"),
    (r"(:[0-9]{2}:[0-9]{2}),([0-9])", "${1}.${2}"),
    (r"(?i)([0-9] ?[ap])(?:\.m\.?|$)", "${1}m"),
)
# The same for Python's `re`, which writes the group ${1} as \g<1>.
_REWRITES_FOR_RE = [
    (re.compile(pattern), replacement.replace("${", r"\g<").replace("}", ">"))
    for pattern, replacement in REWRITES
]
# The codes of the three numbers of a date such as 01/02/03, until their order is known.
LOOSE = ("<first>", "<second>", "<third>")
# A time since the start, such as 125:00:00 or "5 days 05:00:00".
ELAPSED = r"^(?:([0-9]{1,5}) days?,? )?([0-9]{1,6}):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))?$"
# The numbers that can be taken for dates.
UNIX_SECONDS = (8e8, 3e9)  # from 1995 to 2065
SPREADSHEET_DAYS = (30_000, 60_000)  # from 1982 to 2064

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
_ZONE_NAME = r"utc|gmt|[a-z]{1,2}[sde]t|mes?z"
_FILLER = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?|mo|di|mi|do|fr|sa|so"
    rf"|t|z|h|at|of|de|um|uhr|st|nd|rd|th|{_ZONE_NAME}|[年月日時时分秒년월일]"
)
# In these two patterns, a group with a one-letter name is the part with that strptime code.
_CLOCK = re.compile(
    r"(?<![\d:])(?P<H>\d\d?)(?:[:h](?P<M>\d\d)(?::(?P<S>\d\d)(?P<f>\.\d+)?)?(?!\d)|(?= ?[ap]m\b))"
    r" ?(?P<p>[ap]m\b)?"
    # An offset, with its zone's name before or after it: CEST+0200, or +02:00[Europe/Berlin].
    rf"(?: ?(?:(?:{_ZONE_NAME}) ?)?(?P<zone>[-+]\d\d?)(?::?(?P<zone_minutes>\d\d))?(?!\d)"
    r"(?: ?(?:[a-z]{3,5}|[(\[][a-z/_ ]+[)\]])$)?)?"
)
_PACKED = re.compile(
    r"(?P<Y>\d{4})(?:(?P<m>\d\d)(?P<d>\d\d)|(?P<j>\d{3})(?!\d))"
    r"(?:[:t_ -]?(?P<H>\d\d)(?::?(?P<M>\d\d)(?::?(?P<S>\d\d))?)?)?z?"
)
_NUMERIC_DATE = re.compile(
    r"\d+ ?([-/.年년]) ?\d+(?: ?(?:\1|[月월]) ?\d+(?:[ t_日]+\d[-\d.時时分]*)?)?"
)

Span = tuple[int, int]  # where a part of a stamp starts and ends


class Format(NamedTuple):
    """How to read the stamps that look like one example.

    Attributes:
        codes: The strptime format. Words, zones and the hour 24 stand in it as they are.
        month: The month, if it is spelt out.
        extra_seconds: What the hour 24 adds.
        zone_seconds: The offset from UTC, or None if the stamp does not say.
        length: The length that the stamps must have, where no marks part their numbers.
    """

    codes: str
    month: int | None = None
    extra_seconds: int = 0
    zone_seconds: int | None = None
    length: int | None = None

    @property
    def has_date(self) -> bool:
        return bool(self.month or re.search("%[mbBjd]", self.codes)) or LOOSE[0] in self.codes


def rewritten(stamp: str) -> str:
    """Return the stamp after the `REWRITES`."""
    for pattern, replacement in _REWRITES_FOR_RE:
        stamp = pattern.sub(replacement, stamp)
    return stamp


def stamp_format(stamp: str) -> Format | None:
    """Return the format of `stamp`, or None if it is no date or time."""
    stamp = rewritten(stamp)
    text = stamp.lower()
    if len(text) != len(stamp) or not re.search("[0-9]", text):
        return None
    if re.fullmatch(ELAPSED, text) and re.match(r"[0-9]{3}|[0-9]+ d", text):
        return Format("%H:%M:%S")  # which reads none of them, but marks them as times
    if packed := _PACKED.fullmatch(text):
        codes, extra_seconds = _with_codes(stamp, _spans(packed))
        return Format(codes, None, extra_seconds, _zone_seconds(text, None), len(stamp))

    clock = _CLOCK.search(text)
    spans, rest = {}, text
    if clock:
        spans = _spans(clock)
        rest = text[: clock.start()] + " " * len(clock[0]) + text[clock.end() :]
    date = _date(rest, has_clock=bool(clock))
    if date is None:
        return None
    month, date_spans = date
    codes, extra_seconds = _with_codes(stamp, spans | date_spans)
    return Format(codes, month, extra_seconds, _zone_seconds(text, clock))


def _spans(found: re.Match[str]) -> dict[str, Span]:
    """Return where the part with each code lies."""
    parts = found.groupdict()
    return {f"%{name}": found.span(name) for name in parts if parts[name] and len(name) == 1}


def _with_codes(stamp: str, spans: dict[str, Span]) -> tuple[str, int]:
    """Return the stamp with its code in place of each part,
    and the seconds to add for the hour 24.
    """
    renamed, extra_seconds = {"%f": "%.f"}, 0
    if "%H" in spans and stamp[slice(*spans["%H"])] == "24":
        renamed["%H"], extra_seconds = "24", int(DAY)  # %H stops at 23
    elif "%p" in spans:
        renamed["%H"] = "%I"
    from_the_right = sorted(spans.items(), key=lambda item: item[1], reverse=True)
    for code, (start, end) in from_the_right:
        stamp = stamp[:start] + renamed.get(code, code) + stamp[end:]
    return stamp, extra_seconds


def _zone_seconds(text: str, clock: re.Match[str] | None) -> int | None:
    """Return the offset from UTC that a stamp in lower case states, or None."""
    if clock and clock["zone"]:
        minutes = 60 * abs(int(clock["zone"])) + int(clock["zone_minutes"] or 0)
        sign = -1 if clock["zone"].startswith("-") else 1
        return sign * 60 * minutes
    return 0 if re.search(r"z$|\b(utc|gmt)\b", text) else None


def _date(text: str, has_clock: bool) -> tuple[int | None, dict[str, Span]] | None:
    """Return the month, if named, and where each number lies,
    in a stamp with its clock blanked out.
    """
    words = [word for word in re.findall(r"[^\W\d_]+", text) if not _FILLER.fullmatch(word)]
    month = _month(words[0]) if words else None
    other_words = words[1:] if month else words
    if other_words or re.search(r"[;|\t:=#%!<]", text):
        return None
    runs = [run.span() for run in re.finditer(r"\d+", text)]
    if not runs:
        return (None, {}) if has_clock and not month else None
    sizes = [end - start for start, end in runs]
    if month:
        codes = _codes_beside_month(sizes)
    elif _NUMERIC_DATE.fullmatch(text[runs[0][0] : runs[-1][1]]):
        codes = _numeric_codes(text, sizes, has_clock)
    else:
        return None
    if not codes:
        return None
    if not has_clock:
        codes += ["%H", "%M", "%S"]
    if not _digits_fit(codes, sizes):
        return None
    return month, dict(zip(codes, runs, strict=False))


def _digits_fit(codes: list[str], sizes: list[int]) -> bool:
    """Return whether each number has a code,
    and only a year or a day of the year has over two digits.
    """
    pairs = zip(codes, sizes, strict=False)
    return len(sizes) <= len(codes) and all(
        size <= 2 or code in ("%Y", "%j") for code, size in pairs
    )


def _month(word: str) -> int | None:
    """Return the month whose name starts with this word of three letters or more,
    if only one does.
    """
    months = [number for number, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"]
    return months[0] if len(months) == 1 and len(word) >= 3 else None


def _codes_beside_month(sizes: list[int]) -> list[str]:
    """Return the codes of the numbers in a date whose month is spelt out,
    from their `sizes` in digits.
    """
    if sizes[0] == 4:
        return ["%Y", "%d"]
    return ["%d", "%Y" if sizes[1:2] == [4] else "%y"]


def _numeric_codes(text: str, sizes: list[int], has_clock: bool) -> list[str]:
    """Return the codes of the numbers in a date that is all numbers,
    or none if it may be no date.
    """
    if sizes[:2] == [4, 3]:
        return ["%Y", "%j"]
    if sizes[0] == 4:
        return ["%Y", "%m", "%d"]
    if sizes[1:] == [4]:
        return ["%m", "%Y"]
    # Two numbers alone, as in 1-2, need a further sign of being a date, as in 1/2 or 1.2.
    if len(sizes) > 2 or has_clock or "/" in text or text.count(".") == 2:
        return [*LOOSE[:2], "%Y" if sizes[2:3] == [4] else LOOSE[2]]
    return []
