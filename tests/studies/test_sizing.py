import math
from dataclasses import replace

import numpy as np
import pytest
from oracle import system_of

import lookahead as la
from lookahead.studies.searches import least_enough, round_up
from lookahead.system import PAPER

FOUR = la.System(la.Discrete([0, 2, 5, 10], [0.4, 0.3, 0.2, 0.1]), 10, 1, 1)
PAPER_AS_DISCRETE = replace(PAPER, arrivals=la.Discrete([0, 100], [0.7, 0.3]))


def best(system, **changes):
    return la.solve_kkt(replace(system, **changes)).throughput


@pytest.fixture(scope="module")
def month(greensboro):
    return la.read_trace(greensboro, "GHI").harvest[3000:3720]


@pytest.mark.parametrize("within", [0.5, 0.05, 0.005, 1e-6])
@pytest.mark.parametrize("system", [PAPER, system_of(0.05, 1e3, 0)])
def test_the_window_is_the_first_that_a_scan_finds(system, within):
    enough = (1 - within) * best(system, window=math.inf)
    first = next(w for w in range(999) if best(system, window=w) >= enough)
    found = la.smallest_window(system, within)
    assert (found.value, found.throughput) == (first, pytest.approx(best(system, window=first)))


def test_a_window_past_the_limit_is_said_to_be():
    found = la.smallest_window(system_of(1e-4, 1e6, 0), 1e-4)
    assert found.value is None and "No window up to the limit of 10,000" in found.message


def test_simulated_gaps_agree_with_the_kkt_route():
    assert la.smallest_window(PAPER_AS_DISCRETE, 0.005).value == 4
    tie = 1 - best(PAPER, window=2) / best(PAPER, window=math.inf)
    found = la.smallest_window(PAPER_AS_DISCRETE, tie)
    assert found.value == 3 and "w = 2 is too close to call" in found.message


def test_a_law_whose_window_is_past_the_solver(monkeypatch):
    monkeypatch.setattr("lookahead.bellman.problem.MAX_WINDOWS", 4)
    found = la.smallest_window(FOUR, 0.005)
    assert found.value is None and "No window up to 1" in found.message


@pytest.mark.parametrize("battery", [1e-3, 3.21, 100, 1e7])
def test_the_battery_inverts_the_throughput(battery):
    target = best(PAPER, battery=battery)
    found = la.smallest_battery(PAPER, target)
    assert found.value == pytest.approx(battery, rel=2e-9) and found.throughput >= target


def test_the_battery_for_a_law_is_right_to_its_last_digit():
    found = la.smallest_battery(FOUR, 0.88)
    at, below = (la.solve_bellman(replace(FOUR, battery=found.value - d)) for d in (0, 0.1))
    assert below.upper < 0.88 <= at.lower


def test_targets_out_of_reach(month):
    for found, words in (
        (la.smallest_battery(FOUR, 0.93), f"earns {math.log2(3.6) / 2:.7g}"),
        (la.smallest_battery(PAPER, 15), "No battery up to 2e+09"),
        (la.smallest_battery(month, 5, gamma=0.05, window=0), "spent evenly"),
        (la.smallest_battery(np.zeros(9), 0.1, gamma=1, window=0), "earns 0"),
    ):
        assert found.value is found.throughput is None and words in found.message


def test_sizes_for_a_trace_agree_with_replay(month):
    def run(battery, window):
        return la.replay(month, battery, 0.05, window, period=24)

    w = la.smallest_window(month, 0.005, battery=4000, gamma=0.05, period=24).value
    assert run(4000, w - 1).share("lookahead") < 0.995 <= run(4000, w).share("lookahead")
    found = la.smallest_battery(month, 1.75, gamma=0.05, window=3, period=24)
    below, at = (run(found.value - d, 3).policies["lookahead"].throughput for d in (10, 0))
    assert below < 1.75 <= at == found.throughput


def test_a_battery_that_lives_on_its_first_charge_is_flagged(month):
    assert "full start" in la.smallest_battery(month[:48], 1.5, gamma=0.05, window=3).message


@pytest.mark.parametrize(
    "call",
    [
        lambda: la.smallest_window(PAPER, 0),
        lambda: la.smallest_window(PAPER, 5),
        lambda: la.smallest_window(PAPER, 0.1, gamma=1),
        lambda: la.smallest_window([1, 2], 0.1, gamma=1),
        lambda: la.smallest_battery(PAPER, -1),
        lambda: la.smallest_battery(PAPER, math.inf),
    ],
)
def test_bad_input(call):
    with pytest.raises(la.InputError):
        call()


@pytest.mark.parametrize("need", [99.85, 99.95, 100.5, 0.9991, 7])
def test_the_search_ends_at_the_least_size_of_three_digits(need):
    for start in (0.3, 0.77, 0.5):
        assert least_enough(lambda size: size >= need, start, 1e6, 3) == round_up(need, 3)
