"""Our own words for what the parser of the command line refuses."""

import re
from enum import Enum
from itertools import pairwise
from pathlib import Path
from typing import Any

from lookahead.cli.usage import name_of, type_of

# The flag for each of the paper's symbols that is not a flag itself.
SYMBOLS = {"b": "--battery", "w": "--window", "g": "--gamma", "γ": "--gamma", "n": "--n"}


def explain(error: Any, arguments: list[str]) -> str:
    """Return what is wrong with a command line that the parser refused, and what to do about it."""
    kind, said = type(error).__name__, error.format_message()
    parameter = getattr(error, "param", None)
    if kind == "NoSuchOption":
        flags = {flag for each in error.ctx.command.params for flag in each.opts}
        meant = flags & {SYMBOLS.get(error.option_name.lstrip("-").lower())}
        similar = " or ".join(sorted(meant or set(error.possibilities or ()) - {"--help"}))
        remedy = f"did you mean {similar}?" if similar else "--help lists them"
        return f"there is no flag {error.option_name}: {remedy}"
    if kind == "BadOptionUsage":
        cause = "takes no value: drop that" if "does not take" in said else "needs a value after it"
        return f"{error.option_name} {cause}"
    if kind == "MissingParameter":
        return f"{name_of(error.ctx.command, parameter)} is missing: --help has an example"
    if parameter is not None:
        return _bad_value(error.ctx.command, parameter, arguments)
    if command := re.match(r"No such command ('.*?')", said):
        return f"there is no command {command[1]}: --help lists them"
    if extra := re.search(r"unexpected extra argument.*? \((.*)\)", said):
        return f"{extra[1]!r} belongs to no flag: drop it, or put a value with spaces in quotes"
    return "the command line is incomplete: --help shows its form"


def _what_is_wanted(wanted: Any, value: str) -> str:
    if isinstance(wanted, type) and issubclass(wanted, Enum):
        return " or ".join(str(choice.value) for choice in wanted)
    what = "a whole number" if wanted is int else "a number"
    has_a_unit = re.match(r"[\d.]+ ?[^\W\d]+$", value)
    return f"{what} alone, in the unit that --help names" if has_a_unit else what


def _bad_value(command: Any, parameter: Any, arguments: list[str]) -> str:
    wanted, flag = type_of(command, parameter), parameter.opts[0]
    if wanted is Path:
        return f"{name_of(command, parameter)} cannot be read: check who has permission to"
    words = [word for argument in arguments for word in argument.split("=", 1)]
    for value in (word for before, word in pairwise(words) if before in parameter.opts):
        try:
            wanted(value)
        except (TypeError, ValueError):
            return f"{flag} takes {_what_is_wanted(wanted, value)}, not {value!r}"
    return f"{flag} cannot take that value: --help says what it takes"
