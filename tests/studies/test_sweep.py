import math
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
import pytest

import lookahead as la
from lookahead.plots import plot_sweep
from lookahead.studies import sweep as sweeping

GRID = {"p": [0.01, 0.3, 0.99], "gamma": [1e-3, 50], "window": [0, 1, 7, 300, math.inf]}


def test_each_row_is_the_kkt_solution():
    rows = list(la.sweep(**GRID).rows())
    assert len({(row["p"], row["gamma"], row["window"]) for row in rows}) == len(rows) == 30
    for row in rows:
        for column, w in (("throughput", row["window"]), ("offline", math.inf)):
            system = la.System(la.Bernoulli(row["p"]), row["battery"], row["gamma"], w)
            assert row[column] == pytest.approx(la.solve_kkt(system).throughput, rel=1e-12)


def test_a_discrete_law():
    law = la.Discrete([0, 2, 5, 10], [0.4, 0.3, 0.2, 0.1])
    result = la.sweep(gamma=1, battery=10, window=[0, 1, 9], arrivals=law)
    assert result.throughput[:2] == pytest.approx([0.8139461, 0.8690828], abs=1e-6)
    assert "out of reach" in result.error[2]


def test_a_failed_point_loses_no_other():
    result = la.sweep(p=[0.3, 1], window=[4, 0.5])
    assert result.throughput[0] == pytest.approx(1.816513722) and result.complete
    assert np.isnan(result.throughput[1:]).all()
    assert [error.split(" ")[0] for error in result.error] == ["", "window", "p", "p"]


def test_on_a_dask_cluster():
    from distributed import Client

    grid = {**GRID, "p": [0.3, 1]}
    with Client(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None) as c:
        spread = la.sweep(**grid, executor=c.get_executor())
    assert list(spread.rows()) == list(la.sweep(**grid).rows())


class Scripted(ThreadPoolExecutor):
    """Its second batch dies with the worker, and its batches from `stall` on never end."""

    count, stall = 0, math.inf

    def submit(self, work, *arguments):
        future, self.count = Future(), self.count + 1
        if self.count == 2:
            future.set_exception(OSError("worker lost"))
        elif self.count < self.stall:
            future.set_result(work(*arguments))
        return future


def test_a_lost_worker_is_reported_in_its_rows():
    result = la.sweep(window=range(4), executor=Scripted())
    assert [bool(error) for error in result.error] == [False, True, False, False]
    assert "worker lost" in result.error[1]


def test_an_interrupt_keeps_what_the_executor_finished():
    def impatient(items, _):
        yield items[0]
        raise KeyboardInterrupt

    executor = Scripted()
    executor.stall = 4
    with pytest.warns(la.LookaheadWarning, match="3 of 9"):
        result = la.sweep(window=range(9), executor=executor, progress=impatient)
    assert result.window.tolist() == [0, 1, 2] and not result.complete


@pytest.mark.parametrize(
    ("grid", "kind", "lines", "images"),
    [
        ({"window": range(5)}, None, 1, 0),
        ({"window": [0, 1, 2, math.inf], "p": [0.2, 0.5, 1]}, None, 2, 0),
        ({"battery": range(1, 12), "gamma": range(1, 11)}, None, 0, 1),
        ({"battery": [1, 2, 3], "gamma": [1, 2], "p": [0.1, 0.2]}, "heatmap", 0, 2),
    ],
)
def test_figures_hold_every_result(grid, kind, lines, images):
    result = la.sweep(**grid)
    panels = plot_sweep(result, kind).figure.axes
    curves = [line.get_ydata() for axes in panels for line in axes.lines]
    maps = [image.get_array().ravel() for axes in panels for image in axes.images]
    assert (len(curves), len(maps)) == (lines, images)
    done = result.throughput[np.isfinite(result.throughput)]
    assert sorted(np.concatenate(curves + maps)) == sorted(done)


@pytest.mark.parametrize(
    "arguments",
    [
        {"p": []},
        {"p": "0.3"},
        {"p": [[0.1, 0.2]]},
        {"gamma": math.nan},
        {"executor": 4},
        {"p": 0.3, "arrivals": la.Discrete([1], [1])},
        {"gamma": range(1, 4000), "battery": range(1, 4000)},
    ],
)
def test_bad_input(arguments):
    with pytest.raises(la.InputError):
        sweeping.sweep(**arguments)


def test_a_large_sweep_gives_the_rows_of_small_ones(monkeypatch):
    """A large one runs in a compiled loop, which leaves odd and bad points to the plain route."""
    axes = (
        [0, 1e-3, 0.05, 0.4, 0.999],
        [-1, 1e-12, 1e-5, 0.5, 1e6],
        [30, 99],
        [0, 1, 2.5, 7, math.inf],
    )
    plain = la.sweep(*axes)
    monkeypatch.setattr("lookahead.studies.sweep.COMPILED_FROM", 0)
    compiled = la.sweep(*axes)
    assert compiled.error == plain.error and 0 < sum(map(bool, plain.error)) < 200
    np.testing.assert_allclose(compiled.throughput, plain.throughput, rtol=1e-14)
    np.testing.assert_allclose(compiled.offline, plain.offline, rtol=1e-14)
