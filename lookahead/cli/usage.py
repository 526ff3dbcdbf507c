"""The text of `-h`, which fits on a screen, and of `--help`, which has every flag.

Both come from a command's docstring. A paragraph that starts with "Example: " is an example, and
one that starts with "Most used: " lists the flags for `-h`. With no such list, `-h` has all of
them.

Typer's plain help has no groups and breaks lines at hyphens, inside flags and numbers such as 1e-6.
Its boxed help cuts long flags short at 80 columns.
"""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args, get_type_hints

from typer.core import TyperCommand, TyperGroup

from lookahead._support.text import quoted
from lookahead.cli.output import GLUE, WIDTH, complain, wrapped

EXAMPLE, MOST_USED = "Example: ", "Most used: "
FIRST_STEPS = ("reproduce", "solve --p 0.1 --window 2", "size -h")
HELP_COLUMN = 24  # where the explanation of each flag starts


class Command(TyperCommand):
    """A command whose help has its flags in groups, and ends with its examples."""

    is_brief = False  # whether -h was given, and not --help

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Parse as Typer does, and warn of each flag whose earlier values that drops."""
        self.is_brief = "--help" not in args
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
            name_of(self, parameter) if parameter.required else f"[{name_of(self, parameter)}]"
            for parameter in parameters
            if parameter.param_type_name == "argument"
        ]
        blocks = [" ".join(["Usage:", ctx.command_path, "[OPTIONS]", *arguments])]
        prose = [text for text in paragraphs if not text.startswith((EXAMPLE, MOST_USED))]
        blocks += map(wrapped, prose)
        if self.is_brief:
            lists = [text.split() for text in paragraphs if text.startswith(MOST_USED)]
            blocks += self._most_used(parameters, lists[0] if lists else None)
        else:
            blocks += self._groups(parameters)
        if examples:
            heading = "Examples:" if len(examples) > 1 else "Example:"
            blocks.append("\n".join([heading, *map(_command_line, examples)]))
        formatter.write("\n\n".join(blocks) + "\n")

    def _most_used(self, parameters: list[Any], flags: list[str] | None) -> list[str]:
        """Return one block, with the arguments and these flags, and a sentence for each."""
        shown = [p for p in parameters if not getattr(p, "hidden", False) and p.name != "help"]
        total = sum(p.param_type_name == "option" for p in shown)
        if flags:
            by_flag = {p.opts[0]: p for p in shown}
            arguments = [p for p in shown if p.param_type_name == "argument"]
            shown = arguments + [by_flag[flag] for flag in flags if flag.startswith("--")]
        entries = [_entry(name_of(self, p), _first_sentence(_meaning(p))) for p in shown]
        more = f"Show all {total} flags, each in full." if flags else "Say more about each."
        return ["\n".join([*entries, _entry("--help", more)])]

    def _groups(self, parameters: list[Any]) -> list[str]:
        """Return a block of text for each heading,
        with the arguments first and the loose flags last.
        """
        groups: dict[str, list[str]] = {}
        for parameter in parameters:
            if not getattr(parameter, "hidden", False):
                entry = _entry(name_of(self, parameter), _meaning(parameter))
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
            "  -h          Show this. After a command, show its main flags and examples.\n"
            "  --help      After a command, show all its flags.",
            "\n  ".join(["Examples:", *(f"{ctx.command_path} {line}" for line in FIRST_STEPS)]),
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


def name_of(command: Any, parameter: Any) -> str:
    """Return a parameter as the help shows it, such as "FILE", "--json" or "--n INTEGER"."""
    if parameter.param_type_name == "argument":
        return (parameter.metavar or parameter.name.upper()).strip("[]")
    flags = ", ".join(sorted(parameter.opts, key=len))
    if parameter.is_flag:
        return ", ".join([flags, *parameter.secondary_opts])
    placeholders = {int: "INTEGER", float: "NUMBER", Path: "PATH"}
    return f"{flags} {parameter.metavar or placeholders.get(type_of(command, parameter), 'TEXT')}"


def type_of(command: Any, parameter: Any) -> Any:
    """Return the type of one value, from the command's own function:
    float for `list[float] | None`.
    """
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


def _first_sentence(meaning: str) -> str:
    """Return the first sentence of a flag's help, and the default in brackets that ends it."""
    text, bracket, default = " ".join(meaning.split()).partition(" [default")
    return re.split(r"(?<=\.) (?=[A-Z-])", text)[0] + bracket + default


def _entry(name: str, meaning: str, column: int = HELP_COLUMN) -> str:
    """Return the name, and its meaning in a column beside it, or under it if the name is long."""
    meaning = re.sub(r"(\[default[^:]*:) ", rf"\1{GLUE}", " ".join(meaning.split()))
    text = wrapped(meaning, indent=column)
    head = f"  {name}  "
    return f"  {name}\n{text}" if len(head) > column else head + text[len(head) :]


def _command_line(example: str) -> str:
    """Yield the example on lines that a shell joins again. A flag stays beside its value."""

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
