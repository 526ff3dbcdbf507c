"""Help, the wording of refusals, and what a terminal shows during a wait."""

import inspect
import io
import re
import runpy
import shlex
import sys
from importlib import import_module
from pathlib import Path

import pytest
import typer

from lookahead._support import compiling
from lookahead.cli import COMMANDS, run, waits
from lookahead.cli.output import complain

FOLDER = Path(__file__).parents[2] / "scripts"
SCRIPTS = sorted(
    path.name for path in FOLDER.glob("*.py") if "run(main)" in path.read_text("utf-8")
)


@pytest.fixture(params=[*COMMANDS, *SCRIPTS])
def command(request, monkeypatch):
    if request.param in COMMANDS:
        return getattr(import_module(f"lookahead.cli.{request.param}"), request.param)
    monkeypatch.syspath_prepend(FOLDER)
    return runpy.run_path(str(FOLDER / request.param))["main"]


def test_every_flag_has_help_that_is_shown_whole_and_the_examples_parse(
    command, monkeypatch, capsys
):
    monkeypatch.setattr(sys, "argv", ["name", "--help"])
    with pytest.raises(SystemExit, match="0"):
        run(command)
    text = capsys.readouterr().out
    assert max(map(len, text.splitlines())) <= 80

    app = typer.Typer(add_completion=False)
    app.command()(command)
    parser = typer.main.get_command(app)
    for parameter in parser.params:
        assert parameter.hidden or " ".join(parameter.help.split()) in " ".join(text.split())
    assert len(parser.params) <= 10 or "The system:" in text

    examples = re.split(r"^Examples?:\n", text, flags=re.M)[1].replace("\\\n", "").splitlines()
    assert len(examples) == inspect.getdoc(command).count("Example:") > 0
    for example in examples:
        parser.make_context("name", shlex.split(example.partition(">")[0])[2:])


def test_the_short_help_fits_on_a_screen(command, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["name", "-h"])
    with pytest.raises(SystemExit, match="0"):
        run(command)
    text = capsys.readouterr().out
    assert len(text.splitlines()) <= 40 and max(map(len, text.splitlines())) <= 80
    assert "--help" in text and "Most used" not in text
    if command.__name__ in COMMANDS:
        assert text.count(f"\n  lookahead {command.__name__}") in (2, 3)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("solve --p x", "--p takes a number, not 'x'"),
        ("solve --n=1.5", "--n takes a whole number, not '1.5'"),
        ("solve --method z", "--method takes kkt or convex or bellman, not 'z'"),
        ("solve --B 50", "there is no flag --B: did you mean --battery?"),
        ("check -w 3", "there is no flag -w: did you mean --window?"),
        ("solve --gama 1", "there is no flag --gama: did you mean --gamma?"),
        ("solve --p", "--p needs a value after it"),
        ("solve --json=1", "--json takes no value: drop that"),
        ("solve now", "'now' belongs to no flag"),
        ("replay", "FILE is missing"),
        ("slove", "there is no command 'slove'"),
        ("solve --battery 5mAh", "--battery takes a number alone, in the unit that --help names"),
        ("size absent.csv --find window --over day", "--over is for sizing a battery, and not a"),
        ("size --plot a.png", "--plot is for a FILE"),
        ("size --within 5", "--within 5 is more than the whole: for per cent, write 5%"),
    ],
)
def test_a_refusal_is_in_our_own_words(cli, line, said):
    done = cli(line)
    assert (done.status, done.err.count("\n")) == (2, 1)
    assert done.err.startswith(f"error: {said}")


@pytest.mark.parametrize(("within", "read"), [("1", "100%"), ("0.5", "50%")])
def test_a_share_that_looks_like_a_percentage_gets_a_warning(cli, within, read):
    done = cli(f"size --within {within}")
    assert done.status == 0 and f"is read as {read}" in done.err
    assert cli(f"size --within {within}%").err == cli("size --within 0.01").err == ""


def test_a_list_of_columns_has_one_on_each_line(cli, tmp_path):
    (tmp_path / "a.csv").write_text("volts,amps\n1.5,2.5\n3.5,4.5\n")
    done = cli("replay --battery 1 --gamma 1 --window 0", tmp_path / "a.csv")
    assert done.err.splitlines()[1:] == ["  1 'volts'", "  2 'amps'"]


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def terminal(monkeypatch):
    """Call it in the test, as pytest puts its own standard error back after the fixtures."""
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("TERM", "xterm")

    def install():
        monkeypatch.setattr(sys, "stderr", screen := Terminal())
        return screen

    return install


def test_on_a_terminal_a_long_message_is_broken_between_words(terminal):
    screen, message = terminal(), "--charge-efficiency is not 1e-06, " * 9
    complain("error", message)
    assert max(map(len, screen.getvalue().splitlines())) <= 80
    assert screen.getvalue().split() == ["error:", *message.split()]


def test_waits_inside_one_another_are_named_and_leave_nothing_behind(terminal):
    screen = terminal()
    with waits.waiting("Outer [b]wait"):
        assert list(waits.progress([1, 2], "Inner loop")) == [1, 2]
    assert "Outer [b]wait" in screen.getvalue() and "Inner loop" in screen.getvalue()
    assert sys.stderr is screen


def test_compiling_is_announced_once(terminal, monkeypatch):
    screen, names = terminal(), {}
    monkeypatch.setattr(compiling, "while_compiling", lambda: waits.waiting("Compiling"))
    exec("def double(x): return 2 * x", names)  # it has no file, so no cache can serve it
    double = compiling.compiled(names["double"])
    assert double(2) == 4 and "Compiling" in screen.getvalue()
    shown = screen.getvalue()
    assert double(3) == 6 and screen.getvalue() == shown
