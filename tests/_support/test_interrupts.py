"""Ctrl-C during a compiled loop is a KeyboardInterrupt, and not a crash."""

import os
import subprocess
import sys
from functools import partial

import numpy as np
import pytest

from lookahead._support.compiling import Loop

# The kernel's timer gives real signals, which Python handles as it does Ctrl-C. Each job spends
# most of its time inside compiled loops, so that is where most of them land.
PROGRAM = """
import signal
import numpy as np
import lookahead as la

paper = la.System(la.Bernoulli(0.3), 100, 0.5, 4)
chain = la.System(la.Markov([0, 6], [[0.9, 0.1], [0.2, 0.8]]), 10, 1, 1)
policy, harvest = la.optimal_policy(paper), la.sample_arrivals(paper, 200_000)
jobs = [
    lambda: la.simulate(policy, harvest),
    lambda: la.offline_schedule(harvest, 50, gamma=1, hardware=la.Hardware(0.9, 0.9)),
    lambda: la.sample_arrivals(chain, 200_000),
    lambda: la.solve_bellman(chain),
]
signal.signal(signal.SIGALRM, signal.default_int_handler)
caught = 0
for job in jobs:
    job()
    for delay in np.linspace(0.001, 0.02, 10):
        try:
            signal.setitimer(signal.ITIMER_REAL, delay)
            for _ in range(1000):
                job()
        except KeyboardInterrupt:
            caught += 1
print(caught)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="it has no timer that sends a signal")
def test_real_signals():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "40\n", "")


def test_a_loop_that_returns_an_array_is_refused():
    def sums():
        return 1.0, np.zeros(1)

    loop = Loop(sums, allocates=True)
    loop.dispatcher = sums
    with pytest.raises(TypeError, match="must return numbers"):
        loop()


# The signal is sent from inside the compiler, and the handler must not run until that has ended.
WHILE_COMPILING = """
import signal
from numba.core import event
import lookahead as la

depth, seen = [], []

class Sender(event.Listener):
    def on_start(self, _):
        depth.append(signal.raise_signal(signal.SIGINT))

    def on_end(self, _):
        depth.pop()

event.register("numba:compile", Sender())
signal.signal(signal.SIGINT, lambda *_: seen.append(len(depth)))
la.offline_schedule([3.0, 0.0] * 200_000, 2, gamma=1)
print(len(seen) > 0, set(seen))
"""


def with_empty_cache(folder, *arguments, **options):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    command = [sys.executable, *arguments]
    return subprocess.run(
        command, capture_output=True, text=True, env=environment, cwd=folder, **options
    )


def test_ctrl_c_waits_for_the_compiler(tmp_path):
    done = with_empty_cache(tmp_path, "-c", WHILE_COMPILING)
    assert (done.stdout, done.stderr) == ("True {0}\n", "")


@pytest.mark.parametrize("module", ["numpy", "typer", "lookahead.cli.solve"])
def test_ctrl_c_while_the_command_loads(tmp_path, module):
    program = f"""
import runpy, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)

class Finder:
    def find_spec(self, name, *_):
        if name == {module!r}:
            signal.raise_signal(signal.SIGINT)

sys.meta_path.insert(0, Finder())
runpy.run_module("lookahead", run_name="__main__")
"""
    done = with_empty_cache(tmp_path, "-c", program, "solve")
    assert (done.returncode, done.stderr) == (130, "")


@pytest.mark.skipif(sys.platform == "win32", reason="it has no limit on the size of a file")
def test_a_full_disk(tmp_path):
    import resource

    import matplotlib.font_manager  # noqa: F401  # so that its cache of fonts exists

    def run(*arguments):
        limit = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (4000, 4000))
        return with_empty_cache(tmp_path, "-B", *arguments, preexec_fn=limit)

    done = run(
        "-c", "import lookahead as la; la.offline_schedule([3.0, 0.0] * 200_000, 2, gamma=1)"
    )
    assert (done.returncode, done.stderr) == (0, "")
    done = run("-m", "lookahead", "sweep", "--window", "0:2", "--plot", "x.pdf")
    assert done.returncode == 2 and done.stderr.startswith("error: cannot write x.pdf: File too")
    assert not list(tmp_path.glob("*.pdf")) + list(tmp_path.glob(".*"))
