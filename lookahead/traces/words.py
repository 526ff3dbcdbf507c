"""Words that tables use for missing values, units and totals."""

import re

_MISSING = re.compile(
    r"[-+]?(nan|inf|infinity|∞)|n[/.]?[adv]\.?|<na>|nat|null|none|nil|missing|no ?data"
    r"|unavailable|unknown|undefined|err(or)?|offline|fault|failed|invalid|timeout"
    r"|#[a-z/0]+[!?]|#n/?[av]|\\n|[-—_.?*/×]+",
    re.IGNORECASE,
)
_BASE = (
    r"(?:[kmgµμun]?(?:wh?r?|wp|j|va?|ah?|lx|lux|mol)|kwh|[ck]?m|mm|s|sec|min|h|hr|d|day|[hk]?pa"
    r"|mbar|dbm|hz|[°º] ?[cf]?|deg(?:rees?)? ?[cf]?|[cfk]|%|volts?|watts?|amps?|ly)"
    r"(?:\^?-?[\d²³])?"
)
UNIT = rf"{_BASE}(?:[/·* ]{_BASE}){{0,3}}"
_UNDER_NAME = re.compile(
    rf"{UNIT}|[\[(].*[\])]|ts|rn|avg|smp|tot|std|max|units?|utc|[-ymdhs/:. ]+", re.IGNORECASE
)
_SUMMARY = re.compile(
    r"\W*((grand |sub-?)?tota(l[aeit]*s?|al|ux)|sum(me|ma|a|mary)?|somm[ae]|gesamt\w*|insgesamt"
    r"|average|avg|mean|median|mittel(wert)?|durchschnitt|moyenne|promedio|m[eé]dia|count|annual"
    r"|min(imum)?|max(imum)?|std|итого|всего|合計|合计|总计|平均)(?![^\W\d])",
    re.IGNORECASE,
)


def is_missing(text: str) -> bool:
    """Whether the text stands for a value that is not there, as NaN does."""
    return bool(_MISSING.fullmatch(text))


def is_unit(text: str) -> bool:
    """Whether the text belongs in a row of units rather than a row of names."""
    return bool(_UNDER_NAME.fullmatch(text))


def is_summary(text: str) -> bool:
    """Whether the text labels a total, a statistic or a setting rather than a slot."""
    return bool(_SUMMARY.match(text)) or (text.endswith(":") and not text[0].isdigit())


def is_comment(text: str) -> bool:
    """Whether a line that starts with this text is a remark."""
    return text.startswith(("#", "//", "%", "!")) and not is_missing(text)
