"""What the name of a column says about time."""

import re

_PARTS = {
    "year": "year yr yyyy yy jahr année annee año ano anno jaar 年",
    "month": "month mo mon mm mn monat mois mes mese maand 月",
    "day": "day dy dd tag jour día dia giorno dag 日",
    "yearday": "doy dayofyear jday julianday yday",
    "hour": "hour hr hh hourending hourbeginning stunde heure hora ora uur 時",
    "minute": "minute min mi minuto 分",
    "second": "second sec ss sekunde 秒",
}
_PART_OF = {name: part for part, names in _PARTS.items() for name in names.split()}
_TIME = re.compile(
    r"(^|\W)(date|time|date ?time|time ?stamp|epoch|unix(time)?|elapsed|datum|zeit|uhrzeit"
    r"|zeitstempel|zeitpunkt|fecha|tijd|temps|hhmm|yyyymmdd\w*|日時|日付|年月日|时间|日期)($|\W)"
    r"|^(t|ts|utc|gmt|[ecmpl]st|seconds|minutes|hours|days|millis|ms|(created|updated) at)$"
)
_COUNTER = re.compile(
    r"|#|i|k|n|no\.?|nr\.?|id|idx|index|row|record|slot|step|sample|unnamed: \d+", re.IGNORECASE
)
_SECONDS_IN = {
    **dict.fromkeys(("us", "µs", "μs", "micros"), 1e-6),
    **dict.fromkeys(("ms", "millis", "msec", "milliseconds"), 1e-3),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86400.0),
}


def _spoken(name: str) -> str:
    """The name in lower case, without a bracketed unit, and with spaces between its words."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", re.sub(r"[(\[].*", "", name[:200]))
    return words.strip().casefold()


def calendar_part(name: str) -> str | None:
    """'year', 'month', 'day', 'yearday', 'hour', 'minute' or 'second', if the name is one."""
    return _PART_OF.get(re.sub(r"\W|\b(utc|lst|local)$", "", _spoken(name)))


def is_time_name(name: str) -> bool:
    return bool(calendar_part(name) or _TIME.search(_spoken(name)))


def is_counter_name(name: str) -> bool:
    """Whether a column of this name, or of none, may just number the rows."""
    return bool(_COUNTER.fullmatch(name))


def seconds_per_unit(name: str) -> float | None:
    """The unit that ends a name such as 'time (ms)' or 'elapsed_s', in seconds."""
    words = re.findall(r"[^\W_]+", name.casefold())
    return _SECONDS_IN.get(words[-1]) if words else None
