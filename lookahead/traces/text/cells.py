"""What a cell holds. The patterns serve Python's `re` for one cell, and Polars for a column."""

import re
from enum import IntEnum
from functools import lru_cache

from lookahead.traces.text.date_formats import stamp_format

Row = list[str]

_BASE_UNIT = (
    r"(?:[kmgµμun]?(?:wh?r?|wp|j|va?|ah?|lx|lux|mol)|kwh|[ck]?m|mm|s|sec|min|h|hr|d|day|[hk]?pa"
    r"|mbar|dbm|hz|[°º] ?[cf]?|deg(?:rees?)? ?[cf]?|[cfk]|%|volts?|watts?|amps?|ly)"
    r"(?:\^?-?[0-9²³])?"
)
UNIT = rf"{_BASE_UNIT}(?:[/·* ]{_BASE_UNIT}){{0,3}}"

UNIT_KEY = r"(?i:units?(?:[ _]of[ _]measure(?:ment)?)?|uom)"  # the label of a stated unit

# 1,234.5 or 12,34,567 with a decimal point, and 1.234,5 with a decimal comma.
WITH_POINT = r"(?:[0-9]*|[0-9]{1,3}(?:[,'’ ][0-9]{2,3})*[,'’ ][0-9]{3})(?:\.[0-9]*)?"
WITH_COMMA = r"(?:[0-9]*|[0-9]{1,3}(?:[.'’ ][0-9]{3})+)(?:,[0-9]*)?"
NUMBER = (
    r"""(?i)^(?:="|')?(?P<sign>[-+(]?) ?(?P<digits>[.,]?[0-9](?:[0-9.,'’ ]*[0-9])?[.,]?)"""
    rf"(?P<power>[ed][-+]?[0-9]+)?(?P<after>[-)]?) ?(?P<unit>{UNIT})?(?P<flag>[#*†e]| [)\]])?'?$"
)
MISSING = (
    r"(?i)^(?:[-+]?(?:nan|inf|infinity|∞)|n[/.]?[adv]\.?|<na>|nat|null|none|nil|missing|no ?data"
    r"|unavailable|unknown|undefined|err(?:or)?|offline|fault|failed|invalid|timeout"
    r"|#[a-z/0]+[!?]|#n/?[av]|\\n|[-—_.?*/×]+)$"
)
COMMENT = r"^(?:#|//|%|!|\*(?:\D|$))"
# The label of a total, a statistic or a setting.
SUMMARY = (
    r"(?i)^\W*(?:(?:grand |sub-?)?tota(?:l[aeit]*s?|al|ux)|sum(?:me|ma|a|mary)?|somm[ae]|gesamt\w*"
    r"|insgesamt|average|avg|mean|median|mittel(?:wert)?|durchschnitt|moyenne|promedio|m[eé]dia"
    r"|count|annual|min(?:imum)?|max(?:imum)?|std|итого|всего|合計|合计|总计|平均)(?:$|[\W\d])"
    r"|^\D.*:$"
)
# What loggers write under a name: a unit, a code such as Avg, or the format of a time.
_UNDER_NAME = rf"(?i){UNIT}|[\[(].*[\])]|ts|rn|avg|smp|tot|std|max|units?|utc|[-ymdhs/:. ]+"
_LONGEST_VALUE = 100
_ZEROS = str.maketrans("123456789", "0" * 9)


class Kind(IntEnum):
    BLANK = 0
    MISSING = 1
    TEXT = 2
    NUMBER = 3
    TIME = 4


VALUES = (Kind.NUMBER, Kind.TIME)
EMPTY = (Kind.BLANK, Kind.MISSING)


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> Kind:
    if len(cell) > _LONGEST_VALUE:
        return Kind.TEXT
    # With every digit made 0, a million cells have only a few shapes, which are cached.
    return _kind_of_shape(cell.translate(_ZEROS))


@lru_cache(maxsize=4096)
def _kind_of_shape(shape: str) -> Kind:
    if not shape:
        return Kind.BLANK
    number = re.match(NUMBER, shape)
    if number and re.fullmatch(f"{WITH_POINT}|{WITH_COMMA}", number["digits"]):
        return Kind.NUMBER
    if re.match(MISSING, shape):
        return Kind.MISSING
    return Kind.TIME if stamp_format(shape) else Kind.TEXT


def has_values(row: Row) -> bool:
    return any(kind_of(cell) in VALUES for cell in row)


def is_unit(text: str) -> bool:
    """Return whether the text belongs in a row of units rather than a row of names."""
    return bool(re.fullmatch(_UNDER_NAME, text))


def is_summary(text: str) -> bool:
    return bool(re.match(SUMMARY, text))


def is_comment(text: str) -> bool:
    return bool(re.match(COMMENT, text)) and kind_of(text) != Kind.MISSING


def trimmed(row: Row) -> Row:
    """Return the row without the empty cells at its end."""
    filled = [place for place, cell in enumerate(row, 1) if cell]
    return row[: max(filled, default=0)]


def cell_at(row: Row, index: int) -> str:
    return row[index] if index < len(row) else ""
