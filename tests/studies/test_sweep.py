import math
import pickle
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
        {"arrivals": []},
        {"arrivals": [la.Bernoulli(0.3), None]},
        {"fading": "rayleigh"},
        {"rate": 2},
        {"rate": math.sqrt},
        {"rate": lambda snr: snr**2},
        {"arrivals": {}},
        {"p": 0.3, "arrivals": la.Discrete([1], [1])},
        {"gamma": range(1, 4000), "battery": range(1, 4000)},
    ],
)
def test_bad_input(arguments):
    with pytest.raises(la.InputError):
        sweeping.sweep(**arguments)


def test_a_large_sweep_gives_the_rows_of_small_ones(monkeypatch):
    """A large one runs in a compiled loop, which leaves odd and bad points to the plain method."""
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


TWO_VALUES, GAINS = la.Discrete([0, 6], [0.5, 0.5]), la.Discrete([0.2, 1.8], [0.5, 0.5])
LAWS = {
    "bernoulli:0.3": la.Bernoulli(0.3),
    "0:0.5,6:0.5": TWO_VALUES,
    "markov:0,6:0.9,0.1:0.2,0.8": la.Markov([0, 6], [[0.9, 0.1], [0.2, 0.8]]),
}
FADINGS = {"none": None, "0.2:0.5,1.8:0.5": GAINS}
BY_LAW = {"arrivals": [*LAWS.values()], "fading": [*FADINGS.values()], "battery": 10}


def test_each_row_is_the_solution_for_the_laws_that_it_names():
    with ThreadPoolExecutor(2) as executor:
        rows = list(la.sweep(**BY_LAW, window=[0, 1], executor=executor).rows())
    assert len({(row["arrivals"], row["fading"], row["window"]) for row in rows}) == len(rows) == 12
    for row in rows:
        system = la.System(LAWS[row["arrivals"]], 10, 0.5, row["window"], FADINGS[row["fading"]])
        assert row["throughput"] == pytest.approx(la.solve_bellman(system).throughput, abs=1e-6)
        assert row["p"] == (0.3 if row["arrivals"] == "bernoulli:0.3" else None)


def test_the_legend_names_the_laws_of_each_curve():
    result = la.sweep(**BY_LAW, window=[0, 1], gamma=[0.5, 2])
    figure = plot_sweep(result).figure
    assert len(figure.legends[0].get_texts()) == 6 and len(figure.axes) == 2
    for row in result.rows():
        label = f"arrivals {row['arrivals']} fading {row['fading']}".replace(" ", "")
        axes = figure.axes[row["gamma"] == 2]
        (line,) = (x for x in axes.lines if "".join(x.get_label().split()) == label)
        assert line.get_ydata()[row["window"]] == row["throughput"]
    assert plot_sweep(result, "heatmap").figure.axes[0].images[0].get_array().shape == (6, 2)


def test_laws_with_one_name_stay_apart():
    nearly = la.Discrete([0, 6.0000001], [0.5, 0.5])
    result = la.sweep(arrivals=[TWO_VALUES, nearly], battery=10, window=0)
    assert result.arrivals == ("0:0.5,6:0.5", "0:0.5,6:0.5 (2)")


def test_repeated_flags_are_axes_and_the_released_columns_keep_their_places(cli, tmp_path):
    line = "sweep --p 0.1,0.3 --fading none --fading 0.2:0.5,1.8:0.5 --out"
    done = cli(f"{line} {tmp_path / 's.csv'} --json")
    assert not done.err and [row["fading"] for row in done.json["rows"][1:3]] == list(FADINGS)
    throughputs = [row["throughput"] for row in done.json["rows"][1::2]]
    assert throughputs == pytest.approx([1.816513722, 1.5580698], abs=1e-6)
    assert (tmp_path / "s.csv").read_text("utf-8").splitlines()[0] == (
        "p,gamma,battery,window,throughput,offline,lower,upper,error,arrivals,fading,gap,offline_error"
    )
    shown = cli(
        "sweep --arrivals bernoulli:0.3 --arrivals 0:0.5,6:0.5 --window 0 --out", tmp_path / "t.csv"
    )
    assert "bernoulli:0.3" in shown.out and "1.535038" in shown.out


def test_another_rate_has_its_closed_form():
    """With a square root, a cycle of k slots that is seen whole earns k·√(γB/k)."""
    import cvxpy as cp

    result = la.sweep(p=0.4, window=[2, math.inf], rate=cp.sqrt)
    lengths = np.arange(1, 200)
    offline = 0.4**2 * np.sum(0.6 ** (lengths - 1) * np.sqrt(50 * lengths))
    assert [*result.offline, result.throughput[1]] == pytest.approx([offline] * 3)
    alone = la.solve_kkt(la.System(la.Bernoulli(0.4), 100, 0.5, 2), rate=cp.sqrt)
    assert result.throughput[0] == alone.throughput < offline
    for other in ({"arrivals": [la.Bernoulli(0.4), TWO_VALUES]}, {"fading": [None, GAINS]}):
        with pytest.raises(la.InputError, match="rate is for Bernoulli arrivals with no fading"):
            la.sweep(rate=cp.sqrt, **other)


def test_a_dictionary_names_the_laws():
    rare, often = la.Bernoulli(0.1), la.Bernoulli(0.6)
    result = la.sweep(arrivals={"rare": rare, "often": often}, fading={"steady": None})
    assert result.arrivals == ("rare", "often") and result.fading == ("steady", "steady")
    assert result.throughput.tolist() == la.sweep(p=[0.1, 0.6]).throughput.tolist()


def test_a_rate_that_cannot_be_sent_to_a_worker_says_how_to_mend_it():
    class Pickling(ThreadPoolExecutor):
        def submit(self, work, *arguments):
            return super().submit(lambda: work(*pickle.loads(pickle.dumps(arguments))))

    with Pickling(1) as executor:
        (error,) = la.sweep(rate=lambda snr: snr**0.5, executor=executor).error
    assert "define it with def" in error


def test_a_latex_table_has_rounded_numbers_and_keeps_text_as_text(tmp_path):
    laws = {"[50% & $γ_1$] \\input{x}": la.Bernoulli(0.3)}
    la.sweep(window=[80, float("inf")], arrivals=laws).save(tmp_path / "table.tex")
    start, _, header, first, second, *end = (tmp_path / "table.tex").read_text().splitlines()
    assert start == r"\begin{tabular}{lrrrrrrr}" and end == [r"\hline", r"\end{tabular}"]
    assert header.startswith("{arrivals} & {p} & {gamma}")
    assert first.startswith(r"{[50\% \& \$gamma\_1\$] \textbackslash{}input\{x\}} & $0.3$")
    assert first.endswith(r"$1.823554$ & $2.05228\times 10^{-17}$ \\") and r"$\infty$" in second


def test_a_name_that_promises_another_format_gets_csv_and_a_warning(cli, tmp_path):
    result = cli("sweep --out", tmp_path / "table.xlsx")
    assert result.status == 0 and "is written as CSV" in result.err
    with pytest.warns(la.LookaheadWarning, match="is written as CSV"):
        la.sweep().save(tmp_path / "table.json")
    assert (tmp_path / "table.json").read_text().startswith("p,gamma")
