"""What the name of a column says: that it holds times or row numbers, and in what unit of time."""

import re

_CALENDAR_PARTS = {
    "year": "year yr yyyy yy jahr année annee año ano anno jaar 年",
    "month": "month mo mon mm mn monat mois mes mese maand 月",
    "day": "day dy dd tag jour día dia giorno dag 日",
    "yearday": "doy dayofyear jday julianday yday",
    "hour": "hour hr hh hourending hourbeginning stunde heure hora ora uur 時",
    "minute": "minute min mi minuto 分",
    "second": "second sec ss sekunde 秒",
}
_TIME = (
    r"(^|\W)(date|time|date ?time|time ?stamp|epoch|unix(time)?|elapsed|datum|zeit|uhrzeit"
    r"|zeitstempel|zeitpunkt|fecha|tijd|temps|hhmm|yyyymmdd\w*|日時|日付|年月日|时间|日期)($|\W)"
    r"|^(t|ts|utc|gmt|[ecmpl]st|seconds|minutes|hours|days|millis|ms|(created|updated) at)$"
)
_COUNTER = r"(?i)|#|i|k|n|no\.?|nr\.?|id|idx|index|row|record|slot|step|sample|unnamed: \d+"
_ZONE = r"(?<![a-z])(?:(?:utc|gmt)(?: ?[-+][\d:]+)?|local|[ecmpl]s?t|cest)(?![a-z])"
_TIME_UNITS = {
    1e-6: "us µs μs micros",
    1e-3: "ms millis msec milliseconds",
    1.0: "s sec secs second seconds",
    60.0: "min mins minute minutes",
    3600.0: "h hr hour hours",
    86400.0: "d day days",
}


def _spoken(name: str) -> str:
    """Return the name in lower case, without a bracketed unit,
    and with spaces between its words.
    """
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", re.sub(r"[(\[].*", "", name[:200]))
    return words.strip().casefold()


def calendar_part(name: str) -> str | None:
    """Return 'year', 'month', 'day', 'yearday', 'hour', 'minute' or 'second',
    if the name is one.
    """
    word = re.sub(r"\W|\b(utc|lst|local)$", "", _spoken(name))
    return next((part for part, words in _CALENDAR_PARTS.items() if word in words.split()), None)


def is_time_name(name: str) -> bool:
    return bool(calendar_part(name) or re.search(_TIME, _spoken(name)))


def zone_in(name: str) -> str:
    """Return the zone that a name such as 'time_utc' or 'Date (GMT+1)' gives, in capitals,
    or "".
    """
    found = re.search(_ZONE, re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]).lower())
    return found[0].upper().replace("GMT", "UTC").replace(" ", "") if found else ""


def is_end_name(name: str) -> bool:
    """Return whether a column of times, such as 'period_end',
    says that it gives the end of each row.
    """
    return bool(re.search(r"\bend(ing)?\b", _spoken(name)))


def is_counter_name(name: str) -> bool:
    """Return whether a column of this name, or of none, may just number the rows."""
    return bool(re.fullmatch(_COUNTER, name))


def seconds_per_unit(name: str) -> float | None:
    """Return the unit that ends a name such as 'time (ms)' or 'elapsed_s', in seconds."""
    last = re.findall(r"[^\W_]+|^", name.casefold())[-1]
    return next((size for size, words in _TIME_UNITS.items() if last in words.split()), None)
