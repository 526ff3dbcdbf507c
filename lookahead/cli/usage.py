"""The text of `--help`, and our own words for what the parser of the command line refuses.

Typer's plain help has no groups and breaks lines at hyphens, inside flags and numbers such as 1e-6.
Its boxed help cuts long flags short at 80 columns.
"""

import re
from collections import Counter
from collections.abc import Iterator
from enum import Enum
from itertools import pairwise
from pathlib import Path
from typing import Any, get_args, get_type_hints

from typer.core import TyperCommand, TyperGroup

from lookahead._support.text import quoted
from lookahead.cli.output import GLUE, WIDTH, complain, wrapped

EXAMPLE = "Example: "  # starts a paragraph of a command's docstring
HELP_COLUMN = 24  # where the explanation of each flag starts


class Command(TyperCommand):
    """A command whose help has its flags in groups, and ends with its examples."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Parse as Typer does, and warn of each flag whose earlier values that drops."""
        values, _, appearances = self.make_parser(ctx).parse_args(args=list(args))
        rest = super().parse_args(ctx, args)
        for parameter, count in Counter(appearances).items():
            if count > 1 and _takes_one_value(parameter):
                complain(
                    "warning",
                    f"{parameter.opts[0]} takes one value but is given {count} times; the last, "
                    f"{quoted(str(values[parameter.name or '']))}, is used",
                )
        return rest

    def format_help(self, ctx: Any, formatter: Any) -> None:
        paragraphs = [" ".join(text.split()) for text in (self.help or "").split("\n\n")]
        examples = [text.removeprefix(EXAMPLE) for text in paragraphs if text.startswith(EXAMPLE)]
        parameters = self.get_params(ctx)
        arguments = [
            _name(self, parameter) if parameter.required else f"[{_name(self, parameter)}]"
            for parameter in parameters
            if parameter.param_type_name == "argument"
        ]
        blocks = [" ".join(["Usage:", ctx.command_path, "[OPTIONS]", *arguments])]
        blocks += [wrapped(text) for text in paragraphs if not text.startswith(EXAMPLE)]
        blocks += self._groups(parameters)
        if examples:
            heading = "Examples:" if len(examples) > 1 else "Example:"
            blocks.append("\n".join([heading, *map(_command_line, examples)]))
        formatter.write("\n\n".join(blocks) + "\n")

    def _groups(self, parameters: list[Any]) -> list[str]:
        """A block of text for each heading, with the arguments first and the loose flags last."""
        groups: dict[str, list[str]] = {}
        for parameter in parameters:
            if not getattr(parameter, "hidden", False):
                entry = _entry(_name(self, parameter), _meaning(parameter))
                groups.setdefault(_heading(parameter), []).append(entry)
        titles = sorted(groups, key=lambda title: (title != "Arguments", title == "Options"))
        return ["\n".join([f"{title}:", *groups[title]]) for title in titles]


class Commands(TyperGroup):
    """`lookahead` itself, whose help gives the first sentence of each command in full."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        entries = [
            _entry(name, " ".join((command.help or "").split("\n\n")[0].split()), column=14)
            for name, command in self.commands.items()
        ]
        blocks = [
            f"Usage: {ctx.command_path} COMMAND [OPTIONS]",
            wrapped(self.help or ""),
            "\n".join(["Commands:", *entries]),
            "Options:\n  --version   Show the version.\n"
            "  -h, --help  Show this message, or after a command its flags.",
            f"Example:\n  {ctx.command_path} solve --p 0.1 --window 2",
        ]
        formatter.write("\n\n".join(blocks) + "\n")


def _takes_one_value(parameter: Any) -> bool:
    if parameter.param_type_name != "option":
        return False
    return not (parameter.multiple or parameter.is_flag or parameter.count)


def _heading(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return "Arguments"
    return getattr(parameter, "rich_help_panel", None) or "Options"


def _name(command: Any, parameter: Any) -> str:
    """Such as "FILE", "--json" or "--n INTEGER"."""
    if parameter.param_type_name == "argument":
        return (parameter.metavar or parameter.name.upper()).strip("[]")
    flags = ", ".join(sorted(parameter.opts, key=len))
    if parameter.is_flag:
        return ", ".join([flags, *parameter.secondary_opts])
    placeholders = {int: "INTEGER", float: "NUMBER", Path: "PATH"}
    return f"{flags} {parameter.metavar or placeholders.get(_type(command, parameter), 'TEXT')}"


def _type(command: Any, parameter: Any) -> Any:
    """The type of one value, from the command's own function: float for `list[float] | None`."""
    hint = get_type_hints(command.callback).get(parameter.name)
    while get_args(hint):
        hint = get_args(hint)[0]
    return hint


def _meaning(parameter: Any) -> str:
    default = parameter.default
    if getattr(parameter, "is_flag", False) or default is None:
        return parameter.help or ""
    shown = f"{default:g}" if isinstance(default, float) else default
    return f"{parameter.help or ''} [default: {shown}]"


def _entry(name: str, meaning: str, column: int = HELP_COLUMN) -> str:
    """The name, and its meaning in a column beside it, or under it if the name is long."""
    meaning = re.sub(r"(\[default[^:]*:) ", rf"\1{GLUE}", " ".join(meaning.split()))
    text = wrapped(meaning, indent=column)
    head = f"  {name}  "
    return f"  {name}\n{text}" if len(head) > column else head + text[len(head) :]


def _command_line(example: str) -> str:
    """The example on lines that a shell joins again. A flag stays beside its value."""

    def lines() -> Iterator[str]:
        line, *flags = re.split(r" (?=--)", example)
        for flag in flags:
            if len(f"    {line} {flag} \\") > WIDTH:
                yield line
                line = flag
            else:
                line += f" {flag}"
        yield line

    return "  " + " \\\n    ".join(lines())


def explain(error: Any, arguments: list[str]) -> str:
    """What is wrong with a command line that the parser refused, and what to do about it."""
    kind, said = type(error).__name__, error.format_message()
    parameter = getattr(error, "param", None)
    if kind == "NoSuchOption":
        similar = " or ".join(sorted(set(error.possibilities or ()) - {"--help"}))
        remedy = f"did you mean {similar}?" if similar else "--help lists them"
        return f"there is no flag {error.option_name}: {remedy}"
    if kind == "BadOptionUsage":
        cause = "takes no value: drop that" if "does not take" in said else "needs a value after it"
        return f"{error.option_name} {cause}"
    if kind == "MissingParameter":
        return f"{_name(error.ctx.command, parameter)} is missing: --help has an example"
    if parameter is not None:
        return _bad_value(error.ctx.command, parameter, arguments)
    if command := re.match(r"No such command ('.*?')", said):
        return f"there is no command {command[1]}: --help lists them"
    if extra := re.search(r"unexpected extra argument.*? \((.*)\)", said):
        return f"{extra[1]!r} belongs to no flag: drop it, or put a value with spaces in quotes"
    return "the command line is incomplete: --help shows its form"


def _bad_value(command: Any, parameter: Any, arguments: list[str]) -> str:
    wanted, flag = _type(command, parameter), parameter.opts[0]
    if wanted is Path:
        return f"{_name(command, parameter)} cannot be read: check who has permission to"
    words = [word for argument in arguments for word in argument.split("=", 1)]
    for value in (word for before, word in pairwise(words) if before in parameter.opts):
        try:
            wanted(value)
        except (TypeError, ValueError):
            what = "a whole number" if wanted is int else "a number"
            if isinstance(wanted, type) and issubclass(wanted, Enum):
                what = " or ".join(str(choice.value) for choice in wanted)
            return f"{flag} takes {what}, not {value!r}"
    return f"{flag} cannot take that value: --help says what it takes"
