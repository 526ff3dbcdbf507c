import os
import subprocess
import sys

import pytest

PROGRAM = """
import os, signal, sys

def in_a_fork(loads_polars=False):
    if os.fork():
        os.wait()
        return
    signal.alarm(30)
    if loads_polars:
        import polars
    from lookahead import InputError, read_trace
    from lookahead.traces import forks
    if is_used:
        forks._PATIENCE = 0.2
    try:
        print(read_trace(sys.argv[1]).rows, flush=True)
    except InputError as error:
        print("refused" if "spawn" in str(error) else error, flush=True)
    os._exit(0)

is_used = False
in_a_fork(loads_polars=True)
import polars
in_a_fork()
is_used = polars.read_csv(sys.argv[1]).sort("P").height
in_a_fork()
"""


@pytest.mark.skipif(not hasattr(os, "fork") or sys.platform != "linux", reason="needs a plain fork")
def test_a_fork_is_refused_only_if_its_parent_ran_polars(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("time,P\n2023-01-01 10:00,1\n2023-01-01 11:00,4\n")
    command = [sys.executable, "-c", PROGRAM, path]
    done = subprocess.run(command, capture_output=True, text=True, timeout=100, check=True)
    assert done.stdout.split() == ["2", "2", "refused"]
