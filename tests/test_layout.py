"""What `make lint` cannot hold: no circle within a layer, light imports, and plain conditions."""

import ast
import re
import subprocess
import sys
import typing
from graphlib import TopologicalSorter
from pathlib import Path

import numpy as np

import lookahead
from lookahead import results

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


def test_no_conditional_expression_lies_inside_another():
    nested = [
        f"{path.name}:{node.lineno}"
        for path in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.IfExp)
        and sum(isinstance(inner, ast.IfExp) for inner in ast.walk(node)) > 1
    ]
    assert not nested


def test_the_classes_of_the_results_load_no_heavy_library():
    program = "import sys; from lookahead.results import *; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", program], text=True).split())
    assert "lookahead.deployment.replay" in loaded
    assert not loaded & {"cvxpy", "numba", "flint", "polars", "pint", "matplotlib", "scipy"}


def test_every_class_that_a_public_function_returns_can_be_imported():
    public = [getattr(lookahead, name) for name in lookahead.__all__]
    methods = [m for name, m in vars(lookahead.Deployment).items() if not name.startswith("_")]
    returned = {
        typing.get_type_hints(function).get("return")
        for function in public + methods
        if callable(function) and not isinstance(function, type)
    }
    ours = {kind for kind in returned if getattr(kind, "__module__", "").startswith("lookahead.")}
    assert len(ours) > 15
    assert ours <= {*public, *(getattr(results, name) for name in results.__all__)}


def test_the_inner_names_that_released_scripts_import_are_still_there():
    from lookahead.bernoulli.convex import ConvexSolution
    from lookahead.control.offline.model import offline_problem
    from lookahead.simulation.floor import find_floor

    from lookahead.cli import options
    from lookahead.cli.output import paragraph, say
    from lookahead.cli.waits import progress, waiting
    from lookahead.plots import derivation
    from lookahead.plots.laws import plot_laws
    from lookahead.system import describe

    assert ConvexSolution is results.ConvexSolution
    assert find_floor(lookahead.Hardware(idle=1), np.array([4.0, 0, 0])).battery == 3
    functions = paragraph, say, progress, waiting, offline_problem, plot_laws, describe
    assert all(map(callable, (*functions, options.make_system, derivation.plot_cycle)))


def test_reproduce_loads_nothing_about_real_nodes(tmp_path):
    program = (
        "import atexit, sys; from lookahead.cli import main;"
        "atexit.register(lambda: print(*sys.modules));"
        "main(['reproduce', '--n-max', '2'])"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    assert "lookahead.paper.model" in loaded
    assert not re.search(r"lookahead\.(deployment|nodes|traces)", loaded)
