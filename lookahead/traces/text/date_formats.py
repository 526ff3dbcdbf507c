"""The strptime format of a date or a time as people write it, worked out from one example."""

import re
from typing import NamedTuple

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


class Format(NamedTuple):
    """How to read the stamps that look like one example.

    codes: the strptime format. Words, zones and the hour 24 stand in it as they are.
    month: the month, if it is spelt out.
    extra_seconds: what the hour 24 adds.
    zone_seconds: the offset from UTC, or None if the stamp does not say.
    length: the length that the stamps must have, where no marks part their numbers.
    """

    codes: str
    month: int | None
    extra_seconds: int
    zone_seconds: int | None
    length: int | None

    @property
    def has_date(self) -> bool:
        return bool(self.month or re.search("%[mbBjd]", self.codes)) or LOOSE[0] in self.codes


def rewritten(stamp: str) -> str:
    for pattern, replacement in _REWRITES_FOR_RE:
        stamp = pattern.sub(replacement, stamp)
    return stamp


def stamp_format(stamp: str) -> Format | None:
    """The format of `stamp`, or None if it is no date or time."""
    stamp = rewritten(stamp)
    text = stamp.lower()
    if len(text) != len(stamp) or not re.search("[0-9]", text):
        return None
    packed = _PACKED.fullmatch(text)
    found = packed or _CLOCK.search(text)
    groups = {name: part for name, part in found.groupdict().items() if part} if found else {}
    spans = {f"%{name}": found.span(name) for name in groups if found and len(name) == 1}
    month = None
    if not packed:
        if found:
            text = text[: found.start()] + " " * len(found[0]) + text[found.end() :]
        if (date := _date(text, has_clock=bool(found))) is None:
            return None
        month, spans = date[0], spans | date[1]

    ends_day = "%H" in spans and stamp[slice(*spans["%H"])] == "24"
    renamed = {"%f": "%.f", "%H": "24" if ends_day else "%I" if "%p" in spans else "%H"}
    codes = stamp
    for code, (start, end) in sorted(spans.items(), key=lambda item: item[1], reverse=True):
        codes = codes[:start] + renamed.get(code, code) + codes[end:]
    zone = 0 if re.search(r"z$|\b(utc|gmt)\b", stamp.lower()) else None
    if "zone" in groups:
        minutes = 60 * abs(int(groups["zone"])) + int(groups.get("zone_minutes", 0))
        zone = 60 * (-minutes if groups["zone"][0] == "-" else minutes)
    return Format(codes, month, 86400 if ends_day else 0, zone, len(stamp) if packed else None)


def _date(text: str, has_clock: bool) -> tuple[int | None, dict[str, tuple[int, int]]] | None:
    """The month, if named, and where each number lies, in a stamp with its clock blanked out."""
    words = [word for word in re.findall(r"[^\W\d_]+", text) if not _FILLER.fullmatch(word)]
    months = [n for n, names in enumerate(_MONTHS, 1) if words and f" {words[0]}" in f" {names}"]
    month = months[0] if len(months) == 1 and len(words[0]) >= 3 else None
    if len(words) > bool(month) or re.search(r"[;|\t:=#%!<]", text):
        return None
    runs = [run.span() for run in re.finditer(r"\d+", text)]
    sizes = [end - start for start, end in runs]
    if not runs:
        return (None, {}) if has_clock and not month else None
    if month:
        codes = ["%Y", "%d"] if sizes[0] == 4 else ["%d", "%Y" if sizes[1:2] == [4] else "%y"]
    elif not _NUMERIC_DATE.fullmatch(text[runs[0][0] : runs[-1][1]]):
        return None
    elif sizes[:2] == [4, 3]:
        codes = ["%Y", "%j"]
    elif sizes[0] == 4:
        codes = ["%Y", "%m", "%d"]
    elif sizes[1:] == [4]:
        codes = ["%m", "%Y"]
    elif len(runs) > 2 or has_clock or "/" in text or text.count(".") == 2:
        codes = [*LOOSE[:2], "%Y" if sizes[2:3] == [4] else LOOSE[2]]
    else:
        return None
    if not has_clock:
        codes += ["%H", "%M", "%S"]
    too_long = any(
        size > 2 for code, size in zip(codes, sizes, strict=False) if code not in ("%Y", "%j")
    )
    if too_long or len(runs) > len(codes):
        return None
    return month, dict(zip(codes, runs, strict=False))
