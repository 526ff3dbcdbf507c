"""Imports run one way."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import lookahead

PACKAGE = Path(lookahead.__file__).parent


def imports():
    """For each module, those that it imports anywhere: at its top, in a function or for types."""
    names = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
        for path in PACKAGE.rglob("*.py")
        if path.name != "__init__.py"
    }
    found = {}
    for name, path in names.items():
        nodes = [n for n in ast.walk(ast.parse(path.read_bytes())) if isinstance(n, ast.ImportFrom)]
        targets = {n.module for n in nodes} | {
            f"{n.module}.{a.name}" for n in nodes for a in n.names
        }
        found[name] = targets & set(names)
    return found


def test_no_modules_import_one_another_in_a_circle():
    graph = imports()
    assert "lookahead.paper.rates" in graph["lookahead.paper.objective"]
    assert set(TopologicalSorter(graph).static_order()) == set(graph)
