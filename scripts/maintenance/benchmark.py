"""Time each job beside its peer, check that the answers agree, and print the ratios.

- Time: each job has its own process. The job and its peer take turns for six seconds or more, and
  the best time of each counts.
- Compiling starts from an empty cache, and is timed apart. A user pays for it once.
- Memory is the peak under `tracemalloc`. That sees Python, NumPy and Numba, but not what Polars or
  a conic solver allocates for itself.
- Growth is how many times the time and the memory grow when the input is ten times as large, so a
  linear job has 10. `simulate` and `read` can show more, as the system takes a varying time to
  supply their gigabytes.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from typing import Annotated, Any

import numpy as np
import typer
from benchmark_jobs import JOBS, Call

from lookahead import InputError, SolverError
from lookahead.cli import run, waiting

COLUMNS = (
    "job",
    "ms",
    "times as fast as the peer",
    "answers differ by",
    "compile, s",
    "MB",
    "peer's MB",
    "time growth",
    "memory growth",
)
# This one makes a hundred million allocations, which take minutes to trace.
UNTRACED_PEERS = ("simulate",)


def seconds(*calls: Call, budget: float = 6) -> list[float]:
    """The best time of each call, taking turns for `budget` seconds at least."""
    best, end = [np.inf] * len(calls), time.perf_counter() + budget
    while time.perf_counter() < end:
        for index, call in enumerate(calls):
            turn = time.perf_counter() + 0.05
            while (start := time.perf_counter()) < turn:
                call()
                best[index] = min(best[index], time.perf_counter() - start)
    return best


def megabytes(call: Call) -> float:
    """The peak of what Python, NumPy and Numba allocate. A solver's own C heap is not seen."""
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def seconds_compiling(events: list[tuple[float, Any]]) -> float:
    """The time for which Numba held its compiler's lock. Holds can lie inside one another."""
    depth, total, since = 0, 0.0, 0.0
    for moment, event in events:
        if depth == 0:
            since = moment
        depth += 1 if event.is_start else -1
        if depth == 0:
            total += moment - since
    return total


def measure(name: str) -> dict[str, Any]:
    """One job, in a process whose Numba cache starts empty."""
    from numba.core import event

    job = JOBS[name]
    with event.install_recorder("numba:compiler_lock") as recorder:
        ours = job.ours(job.size)
        answer = np.atleast_1d(ours())
        seconds(ours, budget=1)  # short loops are compiled only after many calls
    row: dict[str, Any] = {"compile": seconds_compiling(recorder.buffer), "memory": megabytes(ours)}
    try:
        peer = job.peer(job.size) if job.peer else None
    except ImportError as error:
        peer, row["absent"] = None, error.name
    if peer is None:
        (row["time"],) = seconds(ours)
    else:
        peers = np.atleast_1d(peer())
        row["difference"] = float(np.abs(answer[:: job.every] - peers).max())
        row["time"], peer_time = seconds(ours, peer)
        row["peer_time"] = peer_time * answer.size / peers.size
        if name not in UNTRACED_PEERS:
            row["peer_memory"] = megabytes(peer)
    if job.size:
        larger = job.ours(10 * job.size)
        # Ten small calls last as long as one large one, so both meet as much noise.
        ten_small, large = seconds(lambda: all(ours() is not None for _ in range(10)), larger)
        row["growth"] = [10 * large / ten_small, megabytes(larger) / row["memory"]]
    return row


def two_digits(number: float) -> str:
    return f"{float(f'{number:.2g}'):,g}"


def describe(name: str, row: dict[str, Any]) -> dict[str, str]:
    """The cells of a job's line, by column."""
    cells = {"job": name, "ms": two_digits(1e3 * row["time"])}
    if "peer_time" in row:
        cells["times as fast as the peer"] = two_digits(row["peer_time"] / row["time"])
    elif "absent" in row:
        cells["times as fast as the peer"] = f"no {row['absent']}"
    if name in ("startup", "first-size", "reproduce"):  # another process does the work
        return cells
    if "difference" in row and JOBS[name].tolerance < np.inf:
        cells["answers differ by"] = f"{row['difference']:.0e}" if row["difference"] else "0"
    cells["compile, s"] = two_digits(row["compile"])
    cells["MB"] = two_digits(row["memory"])
    if "peer_memory" in row:
        cells["peer's MB"] = two_digits(row["peer_memory"])
    if "growth" in row:
        cells["time growth"], cells["memory growth"] = map(two_digits, row["growth"])
    return cells


def main(
    jobs: Annotated[
        list[str] | None, typer.Argument(metavar="[JOB…]", help="Any of " + ", ".join(JOBS))
    ] = None,
    child: Annotated[bool, typer.Option(hidden=True)] = False,
) -> None:
    """Run the jobs named, or all of them, and print a Markdown table.

    Example: python scripts/maintenance/benchmark.py kkt sweep
    """
    names = jobs or list(JOBS)
    if unknown := set(names) - set(JOBS):
        raise InputError(f"no job is called {unknown.pop()}: choose from {', '.join(JOBS)}")
    if child:
        warnings.filterwarnings("ignore", "Solution may be inaccurate")  # it is compared
        print(json.dumps(measure(names[0])))
        return
    print("|", " | ".join(COLUMNS), "|\n" + "| --- " * len(COLUMNS) + "|", flush=True)
    for name in names:
        with tempfile.TemporaryDirectory() as cache, waiting(f"Timing {name}"):
            output = subprocess.check_output(
                [sys.executable, __file__, "--child", name],
                env={**os.environ, "NUMBA_CACHE_DIR": cache},
            )
        row = json.loads(output)
        cells = describe(name, row)
        print("|", " | ".join(cells.get(column, "") for column in COLUMNS), "|", flush=True)
        if not row.get("difference", 0) <= JOBS[name].tolerance:
            raise SolverError(f"{name} and its peer disagree by {row['difference']:g}")


if __name__ == "__main__":
    run(main)
