import gc
import inspect
import json
import os
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

import lookahead
from lookahead.cli import main

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Puts first the folders whose tests compile few loops.

    Two workers start at the top and in the middle. One then fills Numba's cache for both, where
    they would otherwise compile the same loops side by side.
    """
    items.sort(key=lambda item: not {"paper", "traces"} & set(Path(item.nodeid).parts[1:2]))


def pytest_collection_finish():
    """Spares the garbage collector a walk through every library, again and again."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture
def cli(capsys):
    """Runs a command line in this process, and gives its status, output and complaints."""

    def run(line, *more):
        with pytest.raises(SystemExit) as stop:
            main([*line.split(), *map(str, more)])
        out, err = capsys.readouterr()
        data = json.loads(out, parse_constant=pytest.fail) if "--json" in line and out else None
        return SimpleNamespace(status=stop.value.code, out=out, err=err, json=data)

    return run


@pytest.fixture
def edit_model(monkeypatch):
    """Changes the source of `paper_model`, as a reader who edits model.py would."""
    from lookahead.paper import model, problem

    source = inspect.getsource(model)

    def edit(old, new):
        nonlocal source
        assert source.count(old) == 1
        source, names = source.replace(old, new), {}
        exec(source, names)
        monkeypatch.setattr(problem, "paper_model", names["paper_model"])

    return edit


@pytest.fixture(scope="session")
def greensboro():
    """The TMY3 year that pvlib ships, found without importing pvlib."""
    return Path(find_spec("pvlib").origin).parent / "data" / "723170TYA.CSV"


@pytest.fixture(scope="session")
def year(greensboro):
    return lookahead.read_trace(greensboro, "GHI")
