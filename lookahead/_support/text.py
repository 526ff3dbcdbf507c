"""Wording shared by errors and warnings, and the one safe way to show a file's text."""

from collections.abc import Sequence


def printable(text: str, limit: int = 60) -> str:
    """Return the text on one line, with no control characters and at most `limit` characters."""
    if len(text) > limit:
        text = text[: limit - 1] + "…"
    return "".join(map(_printable_character, text))


def _printable_character(character: str) -> str:
    if character.isprintable():
        return character
    return " " if character.isspace() else "?"


def quoted(text: str) -> str:
    """Return text from a file in quotes, fit to go into a message."""
    return f"'{printable(text.strip())}'"


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 row" or "1,200 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str], total: int | None = None, limit: int = 40) -> str:
    """Return the first few of `total` items, and how many more there are."""
    shown = items[:limit]
    more = (len(items) if total is None else total) - len(shown)
    return ", ".join(shown) + (f" and {more:,} more" if more else "")


def rounded(number: float, digits: int) -> str:
    """Format a number to so many significant digits, with commas and no exponent."""
    return f"{float(f'{number:.{digits}g}'):,.10g}"
