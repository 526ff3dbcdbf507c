"""What reaches the conic solver, and what happens to a Ctrl-C that it catches."""

import subprocess
import sys

import numpy as np
import pytest

from lookahead import InputError, solve_convex
from lookahead.system import PAPER


@pytest.mark.parametrize(("solver", "limit"), [("SCS", "max_iters"), ("Clarabel", "max_iter")])
def test_a_limit_on_iterations_overrides_ours(solver, limit):
    solution = solve_convex(PAPER, 5, solver, solver_options={limit: 3})
    assert solution.iterations == 3 and solution.capped and solution.refined


@pytest.mark.parametrize("options", [{"eps": 1e-3}, {"eps_abs": 1e-3, "eps_rel": 1e-3}])
def test_a_tolerance_overrides_ours(options):
    solution = solve_convex(PAPER, 10, solver_options=options)
    assert solution.status == "optimal" and np.abs(solution.raw_xi - solution.xi).max() > 1e-6


def test_a_verbose_solver_is_heard(capfd):
    solve_convex(PAPER, 2, solver_options={"verbose": True})
    assert "Splitting Conic Solver" in capfd.readouterr().out


@pytest.mark.parametrize("solver", ["SCS", "Clarabel"])
@pytest.mark.parametrize("options", [{"speed": 1}, {"max_iters": -1}, {"max_iter": "x"}, [1], 5])
def test_bad_options_are_refused(solver, options):
    with pytest.raises(InputError, match="solver_options"):
        solve_convex(PAPER, 2, solver, solver_options=options)


# SCS's first run is made endless, and is sent one Ctrl-C.
PROGRAM = """
import os, signal, sys, threading
import scs
from lookahead import solve_convex
from lookahead.system import PAPER

def endless(data, cone, **options):
    scs.solve = solve
    threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
    return solve(data, cone, **options | {"eps_abs": 0, "eps_rel": 0, "max_iters": 10**8})

def handler(*_):
    print("handled in", threading.current_thread().name)

def job():
    print("solved", solve_convex(PAPER, 20).status)

solve, scs.solve = scs.solve, endless
handlers = {"own": handler, "ignore": signal.SIG_IGN, "default": signal.default_int_handler}
signal.signal(signal.SIGINT, handlers[sys.argv[1]])
try:
    if sys.argv[2] == "worker":
        worker = threading.Thread(target=job)
        worker.start()
        worker.join()
    else:
        job()
except KeyboardInterrupt:
    print("interrupted")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="os.kill ends the process on Windows")
@pytest.mark.parametrize(
    ("handler", "thread", "expected"),
    [
        ("default", "main", ["interrupted"]),
        ("own", "main", ["handled in MainThread", "solved optimal"]),
        ("own", "worker", ["handled in MainThread", "solved optimal"]),
        ("ignore", "main", ["solved optimal"]),
    ],
)
def test_ctrl_c_inside_scs_goes_to_the_programs_handler(handler, thread, expected):
    command = [sys.executable, "-c", PROGRAM, handler, thread]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (result.stdout.splitlines(), result.stderr) == (expected, "")
