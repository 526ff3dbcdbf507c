"""A real node: its physics, and its offline optimum against CVXPY."""

import math
from contextlib import suppress

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lookahead as la
from lookahead.simulation.offline import knots
from lookahead.simulation.offline.model import offline_problem
from lookahead.simulation.offline.schedule import run_offline
from lookahead.system.physics import flows, make_circuit, needed_before, run_slot

B, GAMMA = 10.0, 0.7
nodes = st.builds(
    la.Hardware,
    charge_efficiency=st.just(1) | st.floats(0.3, 1),
    discharge_efficiency=st.just(1) | st.floats(0.3, 1),
    leakage=st.just(0) | st.floats(0, 0.5),
    idle=st.just(0) | st.floats(0.01, 3),
    peak=st.just(math.inf) | st.floats(0.1, 8),
    bypass=st.booleans(),
)
harvests = st.lists(st.sampled_from([0, 0, B]) | st.floats(0, 25), min_size=1, max_size=50)
POLICIES = {
    "receding": lambda node: la.receding_policy(B, GAMMA, 2, period=4, hardware=node),
    "maximin": lambda node: la.maximin_policy(B, GAMMA, hardware=node),
    "greedy": lambda node: la.greedy_policy(B, GAMMA, hardware=node),
    "ewma": lambda node: la.ewma_policy(B, GAMMA, 4, hardware=node),
    "own": lambda node: la.Policy(lambda level, ahead: level / 2, B, GAMMA, 1, hardware=node),
}


def follow(node, harvest, spends):
    """The equations of the manual, written out again: the energy kept, and the outage slots."""
    kept, outages = B, []
    for arrived, spend in zip(harvest, spends, strict=True):
        left = (1 - node.leakage) * kept
        most = node.discharge_efficiency * min(left + node.charge_efficiency * arrived, B)
        most = arrived + node.discharge_efficiency * left if node.bypass else most
        load = min(node.idle, most) + spend
        assert 0 <= spend <= node.peak and load <= most + 1e-12
        direct = min(arrived, load) if node.bypass else 0
        stored = min(left + node.charge_efficiency * (arrived - direct), B)
        kept = max(stored - (load - direct) / node.discharge_efficiency, 0)
        outages.append(most < node.idle - 1e-8)
    return kept, np.array(outages)


@pytest.mark.parametrize("name", [*POLICIES, "offline"])
@given(nodes, harvests)
def test_the_energy_balances(name, node, harvest):
    harvest = np.array(harvest, float)
    if name == "offline":
        run = run_offline(harvest, B, GAMMA, node)
    else:
        run = la.simulate(POLICIES[name](node), harvest)
    harvested, *uses = vars(run.energy).values()
    assert harvested == pytest.approx(harvest.sum()) == pytest.approx(sum(uses), abs=1e-8)
    assert min(uses[:-1]) >= -1e-12
    kept, outages = follow(node, harvest, run.spent)
    assert run.energy.stored == pytest.approx(kept - B, abs=1e-9)
    assert run.outages == outages.sum() and not run.spent[outages].any()
    stretches = "".join("x" if down else " " for down in outages).split()
    assert run.longest_outage == max(map(len, stretches), default=0)


@pytest.mark.parametrize("name", POLICIES)
@given(nodes, harvests)
def test_no_policy_beats_the_offline_optimum_without_more_outages(name, node, harvest):
    best = run_offline(np.array(harvest, float), B, GAMMA, node)
    run = la.simulate(POLICIES[name](node), harvest)
    assert run.outages >= best.outages
    assert run.outages > best.outages or run.throughput <= best.throughput + 1e-8


def test_an_outage_that_cannot_be_avoided_is_owed_nothing():
    """The battery leaks too fast to carry the last slot, so the first may spend all the rest."""
    node = la.Hardware(leakage=0.5, idle=2)
    run = run_offline(np.array([0.0, 0.0]), B, GAMMA, node)
    assert (run.spent.tolist(), run.outages) == ([pytest.approx(3), 0], 1)


@pytest.mark.parametrize("name", POLICIES)
def test_one_slot_at_a_time_equals_the_simulator(name):
    policy = POLICIES[name](la.Hardware(0.9, 0.8, 0.01, 0.5, 4, True))
    harvest = np.random.default_rng(1).choice([0, 0, 2, 7, 15], 80)
    run = la.simulate(policy, harvest)
    for _ in range(2):
        windows = (harvest[t + 1 : t + 1 + policy.window] for t in range(80))
        spends = list(map(policy, run.level, windows, harvest))
        assert spends == pytest.approx(run.spent, rel=1e-12)
        policy.reset()


def test_a_users_function_can_ask_for_the_arrival():
    rule = lambda level, ahead, arrived: arrived  # noqa: E731
    policy = la.Policy(rule, B, GAMMA, 0, hardware=la.Hardware(bypass=True))
    assert la.simulate(policy, [30, 0, 2]).spent.tolist() == [30, 0, 2]


@given(nodes, st.floats(0, 3), st.floats(0, 4), st.floats(0, 0.1))
def test_the_reserve_is_the_slot_run_backwards(hardware, reserve, harvest, spend):
    node = make_circuit(100, hardware)
    before = needed_before(node, reserve, *flows(node, harvest, hardware.idle + spend))
    slot = run_slot(node, before, harvest, hardware.idle, spend)
    assert (slot.served, slot.spent) == pytest.approx((hardware.idle, spend), abs=1e-12)
    assert (
        slot.kept == pytest.approx(reserve, abs=1e-12) if before else slot.kept >= reserve - 1e-12
    )


def solved(problem):
    """The value from Clarabel, which at so tight a tolerance sometimes needs shorter steps."""
    tight = dict.fromkeys(["tol_gap_abs", "tol_gap_rel", "tol_feas"], 1e-10)
    for fraction in (0.99, 0.8):
        with suppress(cp.SolverError):
            return problem.solve("CLARABEL", max_step_fraction=fraction, warm_start=False, **tight)
    return problem.solve("SCS", eps=1e-9)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("seed", range(40))
def test_the_fast_solver_agrees_with_cvxpy(seed):
    rng = np.random.default_rng(seed)

    def either(ideal, low, high):
        return ideal if rng.random() < 0.3 else rng.uniform(low, high)

    losses = either(1, 0.4, 1), either(1, 0.4, 1), either(0, 0, 0.2)
    node = la.Hardware(*losses, either(0, 0, 1.5), either(math.inf, 1, 8), bool(seed % 2))
    harvest = rng.exponential(5, 60) * (rng.random(60) < 0.6)
    gamma = rng.exponential(1, 60) * (rng.random(60) < 0.9) if seed % 3 else rng.uniform(0.1, 3)
    spends = la.offline_schedule(harvest, B, gamma=gamma, hardware=node)
    _, outages = follow(node, harvest, spends)
    assert outages.tolist() == follow(node, harvest, 0 * spends)[1].tolist()
    best = solved(offline_problem(harvest, B, gamma, node))
    assert np.log2(1 + gamma * spends).mean() / 2 == pytest.approx(best, abs=1e-7)


@pytest.mark.parametrize(
    ("battery", "node", "throughput", "outages"),
    [
        (4000, (1, 1, 0, 0, math.inf, False), 1.61171059, 0),
        (4000, (1, 1, 0, 0, math.inf, True), 1.61280501, 0),
        (300, (1, 1, 0, 0, math.inf, False), 1.05762463, 0),
        (300, (1, 1, 0, 0, math.inf, True), 1.21844736, 0),
        (4000, (0.9, 0.8, 0.001, 0, math.inf, False), 1.40044815, 0),
        (4000, (0.9, 0.8, 0.001, 0, math.inf, True), 1.49068783, 0),
        (4000, (0.9, 0.8, 0.001, 20, 400, True), 1.38308856, 0),
        (1500, (0.95, 0.85, 0.01, 40, 400, True), 1.1230639, 8),
        (30000, (1, 1, 0.01, 65, math.inf, False), 1.1205776, 16),
        (500, (0.9, 0.9, 0.001, 40, math.inf, True), 0.8335033, 694),
    ],
)
def test_a_year_against_an_independent_computation(year, battery, node, throughput, outages):
    run = run_offline(year.harvest, battery, 0.05, la.Hardware(*node))
    within = 1e-6 if outages else 1e-8  # as far as each reference is good
    assert (run.throughput, run.outages) == (pytest.approx(throughput, abs=within), outages)


@pytest.mark.parametrize("harvest", [np.linspace(0, 1, 50_000), np.linspace(1, 0, 50_000)])
def test_equal_gains_on_a_slow_ramp_give_the_taut_string(harvest):
    spends = la.offline_schedule(harvest, 2, gamma=np.ones(harvest.size))
    assert spends == pytest.approx(la.offline_schedule(harvest, 2), abs=1e-9)


def test_heavy_leakage_over_many_slots_settles_into_the_same_cycle():
    node, day = la.Hardware(leakage=0.5), [9, 0, 0, 1]
    spends = la.offline_schedule(day * 2000, 100, gamma=5, hardware=node).reshape(-1, 4)
    assert spends[20:-20] == pytest.approx(np.tile(spends[20], (1960, 1)), abs=1e-9)
    assert spends[20, 0] > spends[20, 1] > 0


@given(st.lists(st.integers(0, 9) | st.sampled_from(["low", "high"]), max_size=200))
def test_the_queue_of_knots_is_a_sorted_list(steps):
    heap, size, plain = np.zeros((300, 2)), 0, []
    for step in [*range(12), *steps]:
        if isinstance(step, int):
            size, plain = knots.push(heap, size, step, -step), sorted([*plain, step])
        elif plain:
            side = knots.HIGH if step == "high" else knots.LOW
            expected = plain.pop(-side)
            assert heap[knots.end_row(size, side)].tolist() == [expected, -expected]
            size = knots.pop(heap, size, side)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: la.Hardware(charge_efficiency=90), "charge_efficiency"),
        (lambda: la.Hardware(leakage=1), "leakage"),
        (lambda: la.Hardware(idle=-1), "idle"),
        (lambda: la.Hardware(peak=0), "peak"),
        (lambda: la.Hardware(bypass="no"), "bypass"),
        (lambda: la.greedy_policy(1, 1, hardware={}), "Hardware"),
        (lambda: la.offline_schedule([1], 1, hardware=la.Hardware(leakage=0.1)), "give gamma"),
        (lambda: la.offline_schedule([1, 2, 3], 1, gamma=[1, 2]), "each slot"),
        (lambda: la.offline_schedule([1, 2], 1, gamma=[1e-9, 0]), "same unit"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(la.InputError, match=words):
        call()
