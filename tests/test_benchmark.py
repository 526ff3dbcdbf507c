"""The benchmark's peers solve the same problems as we do. Nothing here is timed."""

import runpy
from pathlib import Path

import numpy as np
import pytest

JOBS = runpy.run_path(Path(__file__).parents[1] / "scripts/maintenance/benchmark_jobs.py")["JOBS"]


@pytest.mark.parametrize(
    ("name", "size"),
    [("kkt", 20), ("convex", 20), ("sweep", 1000), ("simulate", 200_000), ("read", 100)],
)
def test_a_job_agrees_with_its_peer(name, size):
    job = JOBS[name]
    ours = np.atleast_1d(job.ours(size)())[:: job.every]
    assert ours == pytest.approx(job.peer(size)(), abs=1e-5)
