"""Symbols spelt out for a stream that cannot encode them, such as a pipe on Windows: xi for ξ."""

import codecs
import io
import sys
import unicodedata

SPELL = "lookahead.spell"  # the name of the error handler
SIGNS = {
    "−": "-",
    "·": "*",
    "×": "x",
    "±": "+/-",
    "≤": "<=",
    "≥": ">=",
    "→": "->",
    "′": "'",
    "″": "''",
    "½": "1/2",
    "²": "^2",
    "∞": "inf",
    "√": "sqrt ",
    "∂": "d",
    "Σ": "sum ",
    "λ": "lambda",
    "µ": "u",
    "°": "deg",
}


def _spelt(character: str) -> str:
    if character in SIGNS:
        return SIGNS[character]
    if (plain := unicodedata.normalize("NFKC", character)).isascii():  # such as T for 𝒯
        return plain
    match unicodedata.name(character, "").split():
        case ["GREEK", "SMALL", "LETTER", name]:
            return name.lower()
        case ["GREEK", "CAPITAL", "LETTER", name]:
            return name.capitalize()
    return ascii(character)[1:-1]


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spelt, error.object[error.start : error.end])), error.end


codecs.register_error(SPELL, _spell)


def encodable(text: str, encoding: str | None) -> str:
    """Return the text, with what the encoding lacks spelt out."""
    return text.encode(encoding or "utf-8", SPELL).decode(encoding or "utf-8")


def spell_in_all_output() -> None:
    """Make standard output and standard error spell out the symbols that they cannot encode."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=SPELL)
