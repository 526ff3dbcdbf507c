"""Time each job beside its peer, check that the answers agree, and print the ratios."""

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
from lookahead.cli import run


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


def measure(name: str) -> dict[str, Any]:
    """One job, in a process whose Numba cache starts empty."""
    from numba.core import event

    job = JOBS[name]
    with event.install_recorder("numba:compiler_lock") as recorder:
        ours = job.ours(job.size)
        answer = np.atleast_1d(ours())
        seconds(ours, budget=1)  # short loops are compiled only after many calls
    depth, compiling = 0, 0.0
    for moment, happening in recorder.buffer:
        depth += happening.is_start
        compiling += (depth == 1) * (-moment if happening.is_start else moment)
        depth -= happening.is_end
    row: dict[str, Any] = {"compile": compiling, "memory": megabytes(ours)}
    try:
        if job.peer is None:
            raise ImportError(name="peer")
        peer = job.peer(job.size)
        peers = np.atleast_1d(peer())
    except ImportError as error:
        row |= {"time": seconds(ours)[0], "absent": error.name}
    else:
        row["difference"] = float(np.abs(answer[:: job.every] - peers).max())
        row["time"], peer_time = seconds(ours, peer)
        row["peer_time"] = peer_time * answer.size / peers.size
        if name != "simulate":  # tracing a hundred million allocations takes minutes
            row["peer_memory"] = megabytes(peer)
    if job.size:
        larger = job.ours(10 * job.size)
        # Ten small calls last as long as one large one, so both meet as much noise.
        ten_small, large = seconds(lambda: all(ours() is not None for _ in range(10)), larger)
        row["growth"] = [10 * large / ten_small, megabytes(larger) / row["memory"]]
    return row


def describe(name: str, row: dict[str, Any]) -> list[str]:
    cells = [name, f"{1e3 * row['time']:.4g}"]
    if "absent" in row:
        cells += [f"no {row['absent']}", "", "", ""]
    else:
        ratio, target = row["peer_time"] / row["time"], JOBS[name].target
        verdict = f"{target:g}×, {'met' if ratio >= target else 'missed'}" if target else "none"
        cells += [f"{1e3 * row['peer_time']:.5g}", f"{ratio:.{1 + (ratio < 3)}f}×", verdict]
        cells += [f"{row['difference']:.0e}"]
    memory = " / ".join(f"{row[key]:.3g}" for key in ("memory", "peer_memory") if key in row)
    if name == "startup":  # another process does the work
        return [*cells[:-1], "", "", "", ""]
    growth = " / ".join(f"{factor:.1f}" for factor in row.get("growth", []))
    return [*cells, f"{row['compile']:.1f}", memory, growth]


def main(
    jobs: Annotated[list[str] | None, typer.Argument(help=", ".join(JOBS))] = None,
    child: Annotated[bool, typer.Option(hidden=True)] = False,
) -> None:
    """Run the jobs named, or all of them, and print a Markdown table."""
    names = jobs or list(JOBS)
    if unknown := set(names) - set(JOBS):
        raise InputError(f"no job is called {unknown.pop()}: choose from {', '.join(JOBS)}")
    if child:
        warnings.filterwarnings("ignore", "Solution may be inaccurate")  # it is compared
        print(json.dumps(measure(names[0])))
        return
    print(
        "| job | ms | peer, ms | speed | target | answers differ by | compile, s "
        "| peak MB, ours / peer | 10× input, time / memory |\n" + "| --- " * 9 + "|"
    )
    for name in names:
        with tempfile.TemporaryDirectory() as cache:
            output = subprocess.check_output(
                [sys.executable, __file__, "--child", name],
                env={**os.environ, "NUMBA_CACHE_DIR": cache},
            )
        row = json.loads(output)
        print("|", " | ".join(describe(name, row)), "|", flush=True)
        if not row.get("difference", 0) <= JOBS[name].tolerance:
            raise SolverError(f"{name} and its peer disagree by {row['difference']:g}")


if __name__ == "__main__":
    run(main)
