import io
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

import lookahead
from lookahead.cli import COMMANDS, main
from lookahead.studies.digits import round_bounds

SCRIPTS = Path(__file__).parents[2] / "scripts"


def test_printed_bounds_are_still_bounds_and_hold_the_printed_middle():
    rng = np.random.default_rng(0)
    for lower, share in 10 ** rng.uniform((-7, -8), (1, -1), (2000, 2)):
        upper = lower * (1 + share)
        middle, low, high = map(float, round_bounds(lower, upper))
        assert low <= lower * (1 + 1e-15) and upper * (1 - 1e-15) <= high
        assert low <= middle <= high and high - low <= 1.3 * (upper - lower)


def printed(encoding, monkeypatch, line):
    """What a command or a script prints into a pipe with this encoding."""
    pipe, (name, *flags) = io.TextIOWrapper(io.BytesIO(), encoding), line.split()
    monkeypatch.setattr(sys, "stdout", pipe)
    monkeypatch.setattr(sys, "argv", [name, *flags])
    with pytest.raises(SystemExit) as stop:
        if name.endswith(".py"):
            runpy.run_path(str(SCRIPTS / name), run_name="__main__")
        main([name, *flags])
    pipe.flush()
    assert stop.value.code == 0
    return pipe.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize("encoding", ["cp1252", "cp437"])
@pytest.mark.parametrize(
    ("line", "spelt"),
    [
        *((f"{command} --help", "Usage") for command in COMMANDS),
        ("check --n-max 2", "xi^(N) converges to xi*"),
        ("validate_lemmas.py --n-max 2", "T*_N"),
        ("teach_kkt.py --n 2 --p 0.9 --solver Clarabel", "- lambda + "),
    ],
)
def test_symbols_that_a_pipe_cannot_encode_are_spelt_out(monkeypatch, encoding, line, spelt):
    out = printed(encoding, monkeypatch, line)
    assert spelt in out and "?" not in out and "\\u" not in out.lower()


def test_running_out_of_memory_is_one_line_with_a_remedy(cli, monkeypatch):
    monkeypatch.setattr(lookahead, "check_claims", lambda *_, **__: np.empty(2**55))
    result = cli("check")
    assert (result.status, result.err.count("\n")) == (1, 1) and "longer --slot" in result.err
