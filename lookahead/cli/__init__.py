"""The command line. It parses, calls and prints; each command imports what it needs when run."""

import atexit
import gc
import sys
import warnings
from collections.abc import Callable
from importlib import import_module
from typing import NoReturn

import typer

from lookahead import __version__
from lookahead._support import compiling, spelling
from lookahead.cli import options, refusals, usage, waits
from lookahead.cli.output import complain, paragraph, say
from lookahead.cli.waits import progress, waiting
from lookahead.errors import InputError, LookaheadError, LookaheadWarning

__all__ = ["main", "options", "paragraph", "progress", "run", "say", "waiting"]

COMMANDS = ("reproduce", "solve", "check", "simulate", "replay", "size", "sweep", "node", "export")
OUT_OF_MEMORY = (
    "there is not enough memory for this: give a longer --slot, a shorter record or window, or "
    "fewer --slots, or else free some memory"
)


def _application(*commands: Callable[..., None]) -> typer.Typer:
    app = typer.Typer(
        help="Optimal power control of an energy-harvesting transmitter with look-ahead."
        if len(commands) > 1
        else None,
        cls=usage.Commands,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for command in commands:
        app.command(cls=usage.Command)(command)
    return app


def _execute(app: typer.Typer, arguments: list[str], name: str | None) -> NoReturn:
    spelling.spell_in_all_output()
    compiling.while_compiling = lambda: waits.waiting("Compiling a loop, on this first run only")
    with warnings.catch_warnings():
        warnings.simplefilter("always", LookaheadWarning)
        warnings.showwarning = lambda message, *_, **__: complain("warning", str(message))
        try:
            try:
                status = app(arguments, prog_name=name, standalone_mode=False)
            finally:
                waits.clear()
        except typer.TyperException as error:
            complain("error", refusals.explain(error, arguments))
            status = 2
        except InputError as error:
            complain("error", error.message, error.choices)
            status = 2
        except LookaheadError as error:
            complain("error", str(error))
            status = 1
        except MemoryError:
            complain("error", OUT_OF_MEMORY)
            status = 1
        except (typer.Abort, KeyboardInterrupt):
            status = 130
    sys.exit(status or 0)


def main(arguments: list[str] | None = None) -> NoReturn:
    """Run `lookahead`.

    The exit status is 0 when done, 1 if a claim is violated or a solver failed, and 2 for bad
    input.
    """
    arguments = (sys.argv[1:] if arguments is None else arguments) or ["--help"]
    if arguments == ["--version"]:
        print("lookahead", __version__)
        sys.exit(0)
    atexit.register(gc.freeze)  # collecting garbage at exit is a sixth of a short command's time
    # Typer takes a while over each flag, so it gets only the command that is asked for.
    alone = arguments[0] in COMMANDS
    names = arguments[:1] if alone else COMMANDS
    app = _application(*(getattr(import_module(f"{__name__}.{name}"), name) for name in names))
    _execute(app, arguments[alone:], f"lookahead {names[0]}" if alone else "lookahead")


def run(script: Callable[..., None]) -> NoReturn:
    """Run a function as a command: its arguments become flags, and errors become one line.

    Args:
        script: A function with annotated arguments, as Typer takes it. Its docstring is the help.
    """
    _execute(_application(script), sys.argv[1:], None)
