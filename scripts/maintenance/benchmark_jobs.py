"""The jobs of the benchmark, each beside its peer.

kkt, kkt-first  `solve_kkt` at N = 200, once its loop is compiled and before; 𝒯_N in CVXPY
convex          `solve_convex` at N = 100; 𝒯_N in CVXPY, solved once, which gets the tail wrong
check…          `check_claims` to N = 60, at p = 0.3 and 0.9; those 60 problems in CVXPY alone
reproduce       `lookahead reproduce` as a process; those 60 problems in CVXPY alone
sweep           10,000 Bernoulli systems; CVXPY on 100 of them, with its time multiplied by 100
bellman-…       `solve_bellman` to 1e-6; QuantEcon, on the coarsest grid that is as accurate
fading…         the same with a known gain of 0.2 or 1.8, at w = 2 and at w = 100
forecast        the same for the paper's system at w = 2, with misses and false alarms
battery-…       the same for larger batteries
offline-…       `offline_schedule`; prox_tv on a million slots, or CVXPY on a year with losses
controller      a fit to four years and one run; one run of the look-ahead policy
export          `export` of two years; the fit to them alone
search          the battery for 100 reports on the worst day of eight years; one look-ahead run
simulate        ten million slots; a plain Python loop
read            a million timed rows; pandas, which is told the column of dates
first-size      `lookahead size` with an empty cache; the same with a full one
startup         `lookahead solve` as a process; importing CVXPY

prox_tv is not installed with the others. `pip install prox_tv` needs Debian's liblapacke-dev.
"""

import atexit
import itertools
import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import lookahead as la
from lookahead._support import compiling

PAPER = la.System(la.Bernoulli(0.3), battery=100, gamma=0.5, window=4)
FOUR = la.Discrete([0, 2, 5, 10], [0.4, 0.3, 0.2, 0.1])
BERNOULLI = la.Discrete([0, 100], [0.7, 0.3])
TWO_GAINS = la.Discrete([0.2, 1.8], [0.5, 0.5])
BITS = 0.5 / math.log(2)
YEAR = 8766  # hours
Call = Callable[[], Any]


@dataclass(frozen=True)
class Job:
    """`ours(size)` and `peer(size)` prepare the input, and give the call that is timed.

    tolerance: the most by which the two answers may differ. It is infinite for a peer that only
        sets a scale of time, and answers another question.
    size: of the input. Unless it is 0, ours is also timed on ten times as much.
    every: the peer works out one in so many of our answers, and its time is scaled up.
    """

    ours: Callable[[int], Call]
    peer: Callable[[int], Call] | None
    tolerance: float
    size: int = 0
    every: int = 1


def typed_into_cvxpy(p: float, gamma: float, battery: float, w: int, n: int) -> float:
    """𝒯*_N, with the sums written as vector expressions, which CVXPY compiles fastest."""
    import cvxpy as cp

    xi, q, k = cp.Variable(n, nonneg=True), 1 - p, np.arange(1, w + 1)
    weights = p * q ** (w + np.arange(n))
    kept = w * cp.log1p(gamma * (battery - cp.cumsum(xi)) / w)
    total = weights @ (cp.log1p(gamma * xi) + p * kept) + q * weights[-1] * kept[-1]
    value = cp.Problem(cp.Maximize(total), [cp.sum(xi) <= battery]).solve(cp.CLARABEL)
    return BITS * (value + np.sum(p * p * q ** (k - 1) * k * np.log1p(gamma * battery / k)))


def before_compiling(_: int) -> Call:
    """`solve_kkt` as it runs in the first few hundred calls of a process."""
    compiling.steps_left = math.inf
    return lambda: la.solve_kkt(PAPER, 200).throughput


def check_job(p: float) -> Job:
    system = la.System(la.Bernoulli(p), 100, 0.5, 4)
    return Job(
        lambda _: lambda: [row.throughput for row in la.check_claims(system, 60).comparison],
        lambda _: lambda: [typed_into_cvxpy(p, 0.5, 100, 4, n) for n in range(1, 61)],
        tolerance=1e-6,
    )


def sixty_plain_solves(_: int) -> Call:
    return lambda: sum(typed_into_cvxpy(0.3, 0.5, 100, 4, n) for n in range(1, 61))


def reproduce(_: int) -> Call:
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder)
    return process("-m", "lookahead", "reproduce", "--out", folder)(0)


def grid(size: int) -> list[Any]:
    """p is from 0.2, so that N = 60 is as good as the limit."""
    return [
        np.linspace(0.2, 0.9, size // 1000),
        np.geomspace(0.05, 5, 10),
        np.geomspace(10, 100, 10),
        range(1, 11),
    ]


def sweep_in_cvxpy(size: int) -> Call:
    points = list(itertools.product(*grid(size)))[::101]
    return lambda: [typed_into_cvxpy(*point, 60) for point in points]


def discrete_dp(system: la.System, cells: int) -> float:
    """The average reward with level and allocation on a grid, as a discount very near 1.

    A state is a window, a gain and a level, and the newest arrival and the next gain are drawn.
    """
    from scipy import sparse

    step, w, arrivals = system.battery / cells, system.window, system.arrivals
    fading = system.fading or la.Discrete([1], [1])
    units, m = np.rint(np.array(arrivals.values) / step).astype(np.int32), len(arrivals.values)
    draws = m * len(fading.values)
    level, spend = (index.astype(np.int32) for index in np.tril_indices(cells + 1))
    seen = np.arange(m**w * len(fading.values), dtype=np.int32)[:, None]
    window, gain = np.divmod(seen, len(fading.values))
    after = np.minimum(level - spend + units[window // m ** (w - 1)], cells)
    first = (window % m ** (w - 1) * draws * (cells + 1) + after).ravel()
    columns = (first[:, None] + np.arange(draws, dtype=np.int32) * (cells + 1)).ravel()
    probabilities = np.tile(
        np.outer(arrivals.probabilities, fading.probabilities).ravel(), first.size
    )
    shape = (first.size, seen.size * (cells + 1))
    moves = sparse.csr_matrix(
        (probabilities, columns, np.arange(0, columns.size + 1, draws)), shape
    )
    rewards = BITS * np.log1p(system.gamma * step * np.array(fading.values)[gain] * spend).ravel()
    states = (seen * (cells + 1) + level).ravel()
    return average_reward(rewards, moves, states, np.tile(spend, seen.size))


def discrete_dp_with_errors(system: la.System, cells: int) -> float:
    """The same for Bernoulli arrivals, where a state is a window of forecasts and a level."""
    from scipy import sparse

    p, w, forecast = system.arrivals.p, system.window, system.forecast
    together = np.array(
        [[1 - forecast.false_alarm, forecast.miss], [forecast.false_alarm, 1 - forecast.miss]]
    )
    together *= [1 - p, p]  # by forecast and arrival
    shown = together.sum(axis=1)
    level, spend = (index.astype(np.int32) for index in np.tril_indices(cells + 1))
    window = np.arange(2**w, dtype=np.int32)[:, None]
    first, rest = np.divmod(window, 2 ** (w - 1))
    columns, probabilities = [], []
    for newest, arrives in itertools.product((0, 1), repeat=2):
        after = np.full_like(level, cells) if arrives else level - spend
        columns.append(((2 * rest + newest) * (cells + 1) + after).ravel())
        probabilities.append(
            np.repeat(shown[newest] * together[first, arrives] / shown[first], level.size)
        )
    pairs = window.size * level.size
    parts = (
        np.stack(probabilities, 1).ravel(),
        np.stack(columns, 1).ravel(),
        np.arange(0, 4 * pairs + 1, 4),
    )
    moves = sparse.csr_matrix(parts, (pairs, window.size * (cells + 1)))
    rewards = BITS * np.log1p(system.gamma * system.battery / cells * spend)
    states = (window * (cells + 1) + level).ravel()
    return average_reward(np.tile(rewards, window.size), moves, states, np.tile(spend, window.size))


def average_reward(rewards: Any, moves: Any, states: Any, actions: Any) -> float:
    from quantecon.markov import DiscreteDP

    beta = 1 - 1e-9
    problem = DiscreteDP(rewards, moves, beta, states, actions)
    values = problem.solve("modified_policy_iteration", epsilon=1e-7 / (1 - beta)).v
    return float((1 - beta) * values.mean())


def bellman_job(system: la.System) -> Job:
    on_a_grid = discrete_dp_with_errors if system.forecast else discrete_dp

    def peer(_: int) -> Call:
        """On the coarsest grid, in steps of 60 cells, that is within 1e-6 of the optimum."""
        best = la.solve_bellman(system, 1e-8).throughput
        # The error falls as the square of the cell, which tells where to start looking.
        guess = 240 * math.sqrt((best - on_a_grid(system, 240)) / 1e-6)
        sizes = itertools.count(60 * int(0.9 * guess / 60), 60)
        cells = next(n for n in sizes if best - on_a_grid(system, n) <= 1e-6)
        return partial(on_a_grid, system, cells)

    return Job(lambda _: lambda: la.solve_bellman(system).throughput, peer, tolerance=1.5e-6)


def four_value_optimum(battery: float, window: int) -> float:
    return la.solve_bellman(la.System(FOUR, battery, 1, window)).throughput


def fading_by_window(window: int) -> Call:
    system = la.System(la.Bernoulli(0.3), 100, 0.5, window, TWO_GAINS)
    return lambda: la.solve_bellman(system).throughput


def battery_job(battery: float) -> Job:
    """Its growth is what a battery of ten times the size costs. There is no peer."""
    return Job(lambda size: partial(four_value_optimum, size, 2), None, 0, size=int(battery))


def four_values(size: int) -> np.ndarray:
    return la.sample_arrivals(la.System(FOUR, 10, 1, 0), size)


def sunlight(size: int) -> np.ndarray:
    """Hourly slots under clouds that change by the day and by the hour; a day brings about 10."""
    rng, hours = np.random.default_rng(0), np.arange(size)
    clouds = rng.uniform(0.2, 1, size // 24 + 1)[hours // 24] * rng.uniform(0.5, 1, size)
    return 3 * np.maximum(-np.cos(hours * np.pi / 12), 0) * clouds


def offline_job(sample: Callable[[int], np.ndarray], battery: float = 10) -> Job:
    def peer(size: int) -> Call:
        """The same taut string as weighted total variation. The conversion is not timed."""
        from prox_tv import tv1w_1d

        stored = np.append(battery, np.minimum(sample(size), battery)[1:])
        widths = (battery - stored[1:]) / 2
        return partial(tv1w_1d, stored - np.diff(widths, prepend=0, append=0), widths)

    def ours(size: int) -> Call:
        return partial(la.offline_schedule, sample(size), battery)

    return Job(ours, peer, tolerance=1e-8, size=10**6)


NODE = la.Hardware(0.9, 0.8, leakage=0.001, idle=0.05, peak=1, bypass=True)


def on_a_real_node(sample: Callable[[int], np.ndarray]) -> Callable[[int], Call]:
    def prepare(size: int) -> Call:
        harvest = sample(size)
        allocations = partial(la.offline_schedule, harvest, 10, gamma=10, hardware=NODE)
        return lambda: BITS * np.log1p(10 * allocations()).mean()

    return prepare


def node_in_cvxpy(size: int) -> Call:
    from lookahead.simulation.offline.model import offline_problem

    harvest = sunlight(size)
    return lambda: offline_problem(harvest, 10, 10, NODE).solve("CLARABEL")


def deployed(kind: str, size: int) -> la.Deployment:
    """An example node on so many hours of sunlight."""
    import pandas

    hours = pandas.Series(sunlight(size), pandas.date_range("2000-01-01", periods=size, freq="h"))
    node = Path(__file__).parents[2] / "tests" / "deployment" / "nodes" / f"{kind}.toml"
    return la.Deployment(300 * hours, node, unit="W/m^2")


def fit_controller(size: int) -> Call:
    """The answer is what the controller earns, which should be near the learning policy's."""
    deployment = deployed("radio", size)
    return lambda: la.simulate(deployment.fit(), deployment.harvest).throughput


def replay_learning_policy(size: int) -> Call:
    deployment = deployed("radio", size)
    fitted = deployment.fit()
    node = {"year": YEAR, "hardware": fitted.hardware}
    policy = la.receding_policy(fitted.battery, fitted.gamma, 0, 24, **node)
    return lambda: la.simulate(policy, deployment.harvest).throughput


def export(size: int) -> Call:
    deployment, folder = deployed("sensor", size), tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder)
    return lambda: deployment.export(Path(folder, "controller.h")).controller.microwatts(900, 1, 0)


def fit_alone(size: int) -> Call:
    deployment = deployed("sensor", size)
    return lambda: deployment.fit().microwatts(900, 1, 0)


def search(_: int) -> Call:
    deployment = deployed("sensor", 8 * YEAR)
    return lambda: deployment.size(100, over="day").value


def one_trial(_: int) -> Call:
    """The look-ahead policy once through the same record, which a search may do for each size."""
    deployment = deployed("sensor", 8 * YEAR)
    fitted = deployment.fit()
    node = {"year": YEAR, "hardware": fitted.hardware}
    policy = la.receding_policy(fitted.battery, fitted.gamma, 0, 24, **node)
    return lambda: la.simulate(policy, deployment.harvest).throughput


def simulate(size: int) -> Call:
    policy, harvest = la.optimal_policy(PAPER), la.sample_arrivals(PAPER, size)
    return lambda: la.simulate(policy, harvest).throughput


def plain_loop(size: int) -> Call:
    """Algorithm 1 over lists, with ξ* given, keeping what `simulate` keeps."""
    harvest, xi = la.sample_arrivals(PAPER, size).tolist(), la.solve_kkt(PAPER).xi.tolist()

    def run(battery: float = 100.0, gamma: float = 0.5, w: int = 4) -> float:
        level, j, bits, overflow, silent, spent, levels = battery, 0, 0.0, 0.0, 0, [], []
        for t, arrival in enumerate(harvest):
            overflow += max(level + arrival - battery, 0.0)
            level = min(level + arrival, battery)
            ahead = harvest[t + 1 : t + 1 + w]
            if battery in ahead:
                spend, j = level / (ahead.index(battery) + 1), 0
            else:
                spend, j = xi[j], j + 1
            spend = min(max(spend, 0.0), level)
            spent.append(spend)
            levels.append(level)
            silent += spend == 0
            level -= spend
            bits += 0.5 * math.log2(1 + gamma * spend)
        return bits / len(harvest)

    return run


def trace_file(size: int) -> Path:
    """Timed readings, one a minute, in a file that lasts as long as the process."""
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder)
    path, values = Path(folder, "trace.csv"), 300 * sunlight(size)
    times = np.datetime64("2000-01-01T00:00:00") + 60 * np.arange(size)
    with path.open("w") as file:
        file.write("time,power\n")
        file.writelines(f"{time},{value:.2f}\n" for time, value in zip(times, values, strict=True))
    return path


def read(size: int) -> Call:
    path = trace_file(size)
    return lambda: la.read_trace(path).harvest


def read_in_pandas(size: int) -> Call:
    import pandas

    path = trace_file(size)
    return lambda: pandas.read_csv(path, parse_dates=["time"]).power.to_numpy()


def process(*arguments: str) -> Callable[[int], Call]:
    command = [sys.executable, *arguments]
    return lambda _: lambda: subprocess.run(command, capture_output=True, check=True).returncode


def size_command(is_first: bool) -> Callable[[int], Call]:
    """`lookahead size` for the sensor as a whole process, with Numba's cache empty or filled."""

    def prepare(_: int) -> Call:
        folder = Path(tempfile.mkdtemp())
        atexit.register(shutil.rmtree, folder)
        times = np.datetime64("2001-01-01T00:00") + np.arange(8760) * np.timedelta64(1, "h")
        rows = (f"{time},{300 * sun:.0f}" for time, sun in zip(times, sunlight(8760), strict=True))
        (folder / "year.csv").write_text("\n".join(["time,sun (W/m2)", *rows]))
        node = Path(__file__).parents[2] / "tests" / "deployment" / "nodes" / "sensor.toml"
        command = [sys.executable, "-m", "lookahead", "size", folder / "year.csv", "--node", node]

        def call() -> float:
            cache = tempfile.mkdtemp(dir=folder) if is_first else str(folder / "cache")
            environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
            return json.loads(subprocess.check_output([*command, "--json"], env=environment))[
                "value"
            ]

        return call

    return prepare


JOBS = {
    "kkt": Job(
        lambda n: lambda: la.solve_kkt(PAPER, n).throughput,
        lambda n: partial(typed_into_cvxpy, 0.3, 0.5, 100, 4, n),
        tolerance=1e-6,
        size=200,
    ),
    "kkt-first": Job(
        before_compiling, lambda _: partial(typed_into_cvxpy, 0.3, 0.5, 100, 4, 200), tolerance=1e-6
    ),
    "convex": Job(
        lambda n: lambda: la.solve_convex(PAPER, n).raw_throughput,
        lambda n: partial(typed_into_cvxpy, 0.3, 0.5, 100, 4, n),
        tolerance=1e-6,
        size=100,
    ),
    "check": check_job(0.3),
    "check-often": check_job(0.9),
    "reproduce": Job(reproduce, sixty_plain_solves, tolerance=math.inf),
    "sweep": Job(
        lambda n: lambda: la.sweep(*grid(n)).throughput,
        sweep_in_cvxpy,
        tolerance=1e-5,
        size=10_000,
        every=101,
    ),
    "bellman-paper": bellman_job(la.System(BERNOULLI, 100, 0.5, 4)),
    "bellman-four": bellman_job(la.System(FOUR, 10, 1, 2)),
    "bellman-six": Job(lambda _: partial(four_value_optimum, 10, 6), None, tolerance=0),
    "fading": bellman_job(la.System(BERNOULLI, 100, 0.5, 2, TWO_GAINS)),
    "forecast": bellman_job(
        la.System(PAPER.arrivals, 100, 0.5, 2, forecast=la.Forecast(0.2, 0.05))
    ),
    "fading-window": Job(fading_by_window, None, tolerance=0, size=100),
    **{f"battery-{size}": battery_job(size) for size in (10, 100, 1000)},
    "offline-four": offline_job(four_values),
    "offline-sun": offline_job(sunlight),
    "offline-node": Job(on_a_real_node(sunlight), node_in_cvxpy, tolerance=1e-7, size=8760),
    "controller": Job(fit_controller, replay_learning_policy, tolerance=0.05, size=35_000),
    "export": Job(export, fit_alone, tolerance=0, size=2 * YEAR),
    "search": Job(search, one_trial, tolerance=math.inf),
    "simulate": Job(simulate, plain_loop, tolerance=1e-8, size=10**7),
    "read": Job(read, read_in_pandas, tolerance=1e-12, size=10**6),
    "first-size": Job(size_command(is_first=True), size_command(is_first=False), tolerance=0),
    "startup": Job(process("-m", "lookahead", "solve"), process("-c", "import cvxpy"), tolerance=0),
}
