"""A table for LaTeX that needs no package. Text stays text, whatever signs it holds."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from lookahead._support.files import replacing
from lookahead._support.spelling import encodable

ESCAPES = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


def text(words: str) -> str:
    """Return the words as LaTeX on one line.

    What its usual fonts lack is spelt out, such as gamma for γ.
    """
    plain = encodable("".join(c if c.isprintable() else " " for c in words), "latin-1")
    # In braces, a [ or a * cannot be read as a part of the line break before it.
    return "{" + "".join(ESCAPES.get(character, character) for character in plain) + "}"


def number(digits: str) -> str:
    """Return a number that Python formatted, such as 2e-17 or inf, as LaTeX mathematics."""
    digits = re.sub(r"e\+?(-?)0*(\d+)", r"\\times 10^{\1\2}", digits).replace("inf", r"\infty")
    return digits and f"${digits}$"


def write_table(
    path: str | Path, alignment: str, header: Sequence[str], rows: Iterable[Sequence[str]]
) -> None:
    r"""Write a `tabular` for `\input`. The cells must be LaTeX, as from `text` and `number`."""
    with replacing(path) as partial, partial.open("w", encoding="utf-8") as file:
        print(rf"\begin{{tabular}}{{{alignment}}}", r"\hline", sep="\n", file=file)
        print(" & ".join(header), r"\\ \hline", file=file)
        for cells in rows:
            print(" & ".join(cells), r"\\", file=file)
        print(r"\hline", r"\end{tabular}", sep="\n", file=file)
