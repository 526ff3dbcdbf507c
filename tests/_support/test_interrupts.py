"""Ctrl-C during a compiled loop is a KeyboardInterrupt, and not a crash."""

import subprocess
import sys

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
