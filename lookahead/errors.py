"""Everything the package raises or warns on purpose."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Literal

NoteKind = Literal["table", "values", "times", "unit", "sun", "meter", "grid", "other"]
QUOTED_LENGTH = 300  # the most characters of another error that a message quotes


class LookaheadError(Exception):
    """The base of every error raised on purpose."""


class InputError(LookaheadError, ValueError):
    """An argument or a file is wrong, or past a stated limit. The message names the remedy."""

    def __init__(self, message: str = "", choices: Sequence[str] = ()) -> None:
        """`choices` are what the user can pick from. A command lists them under the message."""
        super().__init__(message)
        self.message, self.choices = message, tuple(choices)

    def __str__(self) -> str:
        return f"{self.message} {', '.join(self.choices)}" if self.choices else str(self.message)


class SolverError(LookaheadError):
    """A solver did not reach the accuracy it promises, so it gives no answer."""


class Note(str):
    """The text of a warning, with the `kind` of thing that it is about."""

    kind: NoteKind

    def __new__(cls, text: str, kind: NoteKind = "other") -> "Note":
        note = super().__new__(cls, text)
        note.kind = kind
        return note


def notes_on(kind: NoteKind, texts: Iterable[str]) -> list[Note]:
    return [Note(text, kind) for text in texts]


class LookaheadWarning(UserWarning):
    """The result stands, but something in the input bears on how to read it."""

    @property
    def kind(self) -> NoteKind:
        """For a trace "table", "values", "times", "unit", "sun", "meter" or "grid", or "other"."""
        return self.args[0].kind if self.args and isinstance(self.args[0], Note) else "other"


def first_paragraph(error: Exception) -> str:
    """Return what an error from the user's own function or model says, on one line,
    for a message.
    """
    paragraph = str(error).strip().partition("\n\n")[0]
    return textwrap.shorten(paragraph, QUOTED_LENGTH, placeholder=" …") or type(error).__name__
