from pathlib import Path

import pytest

import lookahead as la


@pytest.fixture(scope="session")
def examples():
    """The path of each plain node, by name. None has a limit that a test does not set itself."""
    return {path.stem: path for path in (Path(__file__).parent / "nodes").glob("*.toml")}


@pytest.fixture(scope="session")
def nodes(examples):
    return {name: la.read_node(path) for name, path in examples.items()}
