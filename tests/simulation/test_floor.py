"""The floor, against its linear program and against cases worked by hand."""

import math

import numpy as np
import pytest

import lookahead as la
from lookahead.simulation.autonomy import autonomy, battery_to_last
from lookahead.simulation.minimum_capacity import find_minimum_capacity, need_within
from lookahead.simulation.minimum_capacity_model import minimum_capacity_problem
from lookahead.system.hardware import with_loads


def random_case(seed):
    rng = np.random.default_rng(seed)
    losses = rng.uniform(0.5, 1), rng.uniform(0.5, 1), rng.choice([0, 0.01, 0.1])
    hardware = la.Hardware(*losses, idle=rng.uniform(0.2, 2), bypass=bool(seed % 2))
    return hardware, rng.exponential(5, 80) * (rng.random(80) < 0.5)


@pytest.mark.parametrize("seed", range(30))
def test_the_fast_pass_agrees_with_the_linear_program(seed):
    hardware, harvest = random_case(seed)
    stated = minimum_capacity_problem(harvest, hardware).solve(
        "CLARABEL"
    )  # infinite where infeasible
    assert find_minimum_capacity(hardware, harvest).battery == pytest.approx(stated, rel=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_it_agrees_with_the_linear_program_for_a_load_that_varies(seed):
    hardware, harvest = random_case(seed)
    hardware = with_loads(hardware, np.random.default_rng(seed).choice([0, 0.2, 1.5], 80))
    stated = minimum_capacity_problem(harvest, hardware).solve("CLARABEL")
    assert find_minimum_capacity(hardware, harvest).battery == pytest.approx(stated, rel=1e-6)


def test_autonomy_takes_the_dark_to_fall_when_the_load_is_heaviest():
    hardware = with_loads(la.Hardware(), np.array([4, 0, 0, 1, 3.0]))
    assert [battery_to_last(slots, hardware) for slots in (1, 2, 3, 7)] == pytest.approx(
        [4, 7, 8, 15]
    )
    assert autonomy(7.5, hardware) == pytest.approx(2.5, rel=1e-4)


def test_the_random_cases_are_of_both_kinds():
    assert (
        5
        < sum(find_minimum_capacity(*random_case(seed)).battery < math.inf for seed in range(30))
        < 28
    )


@pytest.mark.parametrize("seed", range(30))
def test_it_ignores_where_the_record_starts_and_never_grows_with_the_panel(seed):
    hardware, harvest = random_case(seed)
    floor = find_minimum_capacity(hardware, harvest).battery
    assert find_minimum_capacity(hardware, np.roll(harvest, 1 + seed)).battery == pytest.approx(
        floor
    )
    assert find_minimum_capacity(hardware, 1.3 * harvest).battery <= floor


def test_the_spell_runs_from_the_last_full_battery_to_the_empty_one():
    hardware = la.Hardware(idle=1, bypass=True)
    assert find_minimum_capacity(hardware, np.array([9, 0, 9, 0, 0, 2, 0, 0, 9.0])) == (
        3,
        range(3, 8),
    )
    assert find_minimum_capacity(hardware, np.array([0, 9, 0, 9, 0, 0.0])) == (3, range(4, 7))


def test_a_years_need_follows_the_real_record_and_is_not_wrapped():
    hardware, harvest = la.Hardware(idle=1, bypass=True), np.array([0, 9, 0, 0, 0, 9, 9, 0.0])
    assert need_within(hardware, harvest, range(4)) == 2
    assert need_within(hardware, harvest, range(4, 8)) == 3  # the spell began the year before
    assert need_within(hardware, harvest, range(6, 8)) == 1


def test_autonomy_is_the_time_to_the_first_outage_in_the_dark():
    hardware = la.Hardware(1, 0.8, 0.01, idle=1, peak=1e-9)
    run = la.simulate(la.greedy_policy(100, 1, hardware=hardware), np.zeros(200))
    assert int(autonomy(100, hardware)) == 200 - run.outages
