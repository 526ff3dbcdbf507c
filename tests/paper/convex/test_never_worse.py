"""`solve_convex` against a plain `problem.solve`, on models generated from CVXPY's atoms."""

import math
import warnings
from contextlib import suppress

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle import system_of

from lookahead import InputError, LookaheadWarning, convex_problem, solve_convex
from lookahead.paper import cvxpy_internals
from lookahead.paper.convex import feasibility, stages
from lookahead.paper.convex.refine import interior, linear
from lookahead.system import PAPER

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")

# Each of these is concave, does not fall, and is 0 at 0. So is any composition or sum of them.
ATOMS = [
    lambda x, a: cp.log1p(a * x),
    lambda x, a: cp.log(a + x) - math.log(a),
    lambda x, a: cp.sqrt(a * x),
    lambda x, a: cp.power(x + a, 0.25) - a**0.25,
    lambda x, a: cp.minimum(x, 3 * a),
    lambda x, a: 10 * (1 - cp.inv_pos(1 + a * x / 10)),
    lambda x, a: 20 * (1 - cp.exp(-a * x / 20)),
    lambda x, a: 10 * (math.log(2) - cp.logistic(-a * x / 10)),
    lambda x, a: cp.minimum(x, (x + a) / 2),
]


def random_rate(random):
    first, second, third = (ATOMS[i] for i in random.integers(len(ATOMS), size=3))
    a, b, c = random.uniform(0.3, 2, 3)
    return [
        None,
        lambda x: first(x, a),
        lambda x: first(second(x, b), a),
        lambda x: first(second(x, b), a) + third(x, c) / 2,
    ][random.integers(4)]


def random_constraints(random, n):
    """Return constraints that a random sequence meets, most of them with equality."""
    point = 100 * random.dirichlet(np.ones(n + 1))[:n]
    matrix, j = random.normal(size=(2, n)), random.integers(n)
    room, table = random.choice([0, 0.5, 3]), point.reshape((2, -1), order="F")
    kinds = [
        lambda xi: xi <= point + room,
        lambda xi: xi[j] >= point[j],
        lambda xi: xi[j] == point[j],
        lambda xi: matrix @ xi == matrix @ point,
        lambda xi: matrix @ xi <= matrix @ point + room,
        lambda xi: cp.cumsum(xi) <= np.cumsum(point) + room,
        lambda xi: cp.reshape(xi, (2, n // 2), order="C") >= point.reshape(2, -1) / 2,
        lambda xi: cp.abs(cp.reshape(xi, (2, n // 2), order="F")) <= table + room,
        lambda xi: cp.norm(xi - point) <= 1 + room,
        lambda xi: cp.sum_largest(xi, 2) <= np.sort(point)[-2:].sum(),
        lambda xi: cp.abs(cp.diff(xi)) <= np.abs(np.diff(point)) + room,
        lambda xi: cp.sum(cp.sqrt(xi)) >= np.sqrt(point).sum() - 0.1,
        lambda xi: cp.log_sum_exp(xi / 10) <= np.log(np.exp(point / 10).sum()) + 0.01,
    ]
    chosen = [kinds[i] for i in random.choice(len(kinds), random.integers(4), replace=False)]
    return lambda xi: [kind(xi) for kind in chosen]


def quiet_solve(*arguments, **model):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", LookaheadWarning)
        solution = solve_convex(*arguments, **model)
    assert solution.refined or caught
    return solution


def plain_solve(problem):
    """Solve with CVXPY's default solver, or with SCS where that one gives up."""
    problem.var_dict["xi"].value = None
    with suppress(cp.SolverError):
        problem.solve()
    return problem.value if problem.status == "optimal" else problem.solve("SCS", eps=1e-9)


def compare(seed):
    random = np.random.default_rng(seed)
    system = system_of(random.uniform(0.1, 0.6), 10 ** random.uniform(0, 2), random.integers(5))
    n, solver = 2 * random.integers(1, 6), random.choice(["SCS", "SCS", "Clarabel"])
    model = {"rate": random_rate(random), "constraints": random_constraints(random, n)}
    ours = quiet_solve(system, n, solver, **model)
    problem = convex_problem(system, n, **model)
    value, xi, added = plain_solve(problem), problem.var_dict["xi"], problem.constraints[2:]
    assert ours.throughput == pytest.approx(value, rel=2e-5, abs=1e-7)
    if ours.refined:  # the maximiser is then unique
        assert_allclose(ours.xi, xi.value, atol=1)

    # Our sequence is feasible, and earns what we say.
    xi.value = ours.xi * (1 - 1e-15)
    allowed = 10 * ours.error.sum() if ours.refined else 1e-4
    assert max(np.max(c.violation()) for c in problem.constraints) <= allowed
    if ours.remaining[-1] > 1e-4:
        assert problem.objective.value == pytest.approx(ours.throughput, rel=1e-4)

    # Multipliers need not be unique. They are right if they can replace their constraints.
    assert [dual.shape for dual in ours.duals] == [np.shape(c.dual_value) for c in added]
    prices = [
        dual if isinstance(c, cp.constraints.Equality) else np.maximum(dual, 0)
        for dual, c in zip(ours.duals, added, strict=True)
    ]
    cost = sum(cp.sum(cp.multiply(price, c.expr)) for price, c in zip(prices, added, strict=True))
    priced = cp.Problem(cp.Maximize(problem.objective.expr - cost), problem.constraints[:2])
    assert plain_solve(priced) == pytest.approx(value, rel=2e-4, abs=1e-6)


@pytest.mark.parametrize("seed", range(40))
def test_a_generated_model(seed):
    compare(seed)


@pytest.mark.slow
@pytest.mark.parametrize("first", range(40, 400, 60))
def test_many_generated_models(first):
    for seed in range(first, first + 60):
        compare(seed)


@pytest.mark.parametrize("seed", range(12))
def test_a_generated_model_at_the_edge_of_feasibility(seed):
    """The limits are the entries of one sequence that spends exactly B, but for rounding."""
    random = np.random.default_rng(seed)
    n = random.integers(2, 25)
    point, matrix = 100 * random.dirichlet(np.ones(n)), random.uniform(0.1, 1, (3, n))
    limits = [
        lambda xi, x: [xi >= x],
        lambda xi, x: [xi == x, matrix @ xi == matrix @ x],
        lambda xi, x: [xi[1:] >= x[1:], cp.cumsum(xi) >= np.cumsum(x)],
        lambda xi, x: [xi >= x, cp.norm(xi) <= 200],
    ][seed % 4]
    found = quiet_solve(PAPER, n, constraints=lambda xi: limits(xi, point))
    assert found.refined == (seed % 4 < 3)
    assert np.all(np.abs(found.xi - point) <= (found.error if found.refined else 1e-5))
    assert found.error.max() < 1e-10 or not found.refined
    for excess in (1e-9, 1e-3):
        with pytest.raises(InputError, match="infeasible"):
            solve_convex(PAPER, n, constraints=lambda xi, e=excess: limits(xi, point * (1 + e)))


@pytest.mark.parametrize(
    ("rate", "throughput"),
    [
        (lambda x: cp.log1p(100 * (1 - cp.inv_pos(1 + 0.01 * x))), 2.39292669),
        (lambda x: cp.log(2 - cp.exp(-0.1 * x)), 0.49311651),
        (lambda x: cp.sqrt(cp.minimum(x, 10)), 2.83879341),
        (lambda x: cp.log1p(cp.minimum(x, 5)) / (2 * math.log(2)), 1.26926706),
    ],
)
def test_a_logarithm_or_a_root_of_a_concave_expression(rate, throughput):
    solution = quiet_solve(PAPER, 20, rate=rate)
    assert solution.solver == "SCS"
    assert_allclose([solution.throughput, solution.raw_throughput], throughput, atol=6e-9, rtol=0)


@pytest.mark.parametrize(
    ("n", "constraints"),
    [
        (100, lambda xi: xi[-1] >= 100.1),
        (60, lambda xi: xi >= 100.1 / 60),
        (100, lambda xi: xi >= 1.001),
        (100, lambda xi: [cp.norm(xi) <= 1, xi[-1] >= 1.001]),
        (100, lambda xi: cp.min(xi) >= 1.001),
    ],
)
def test_an_infeasible_model_is_refused_before_it_is_solved(n, constraints, monkeypatch):
    monkeypatch.delattr(stages, "_solve")
    monkeypatch.delattr("lookahead.paper.convex.solver.solve_as_stated")
    with pytest.raises(InputError, match="infeasible"):
        solve_convex(PAPER, n, constraints=constraints)


@pytest.mark.parametrize(
    ("n", "constraints", "first"),
    [
        (6, lambda xi: xi >= 100 / 6, [100 / 6] * 6),
        (11, lambda xi: xi == 100 / 11, [100 / 11] * 11),
        (60, lambda xi: xi >= 100 / 60, [100 / 60] * 60),
        (6, lambda xi: [xi[0] == 0.1, xi[1] == 0.2, xi[0] + xi[1] == 0.3], [0.1, 0.2]),
    ],
)
def test_constraints_that_are_feasible_but_for_rounding(n, constraints, first, monkeypatch):
    monkeypatch.setattr(interior, "MAX_INTERIOR_STEPS", 80)
    solution = solve_convex(PAPER, n, constraints=constraints)
    assert solution.refined and solution.error.max() < 1e-11
    assert np.all(np.abs(solution.xi[: len(first)] - first) <= solution.error[: len(first)])
    assert solution.xi.sum() - 100 <= solution.error.sum()


def test_ratios_that_disagree_by_rounding_do_not_force_zeros():
    def ratios(xi):
        return [xi[1] == 0.1 * xi[0], xi[2] == 0.1 * xi[1], xi[2] == 0.01 * xi[0]]

    without_the_third = solve_convex(PAPER, 6, constraints=lambda xi: ratios(xi)[:2])
    assert_allclose(solve_convex(PAPER, 6, constraints=ratios).xi, without_the_third.xi, rtol=1e-12)


def test_the_refinement_gives_up_soon_on_constraints_that_it_cannot_meet(monkeypatch):
    monkeypatch.setattr(feasibility, "_shortfall", lambda *_: 0)
    step, steps = interior._next_point, []
    monkeypatch.setattr(interior, "_next_point", lambda here: steps.append(1) or step(here))
    with pytest.warns(LookaheadWarning, match="did not converge"):
        solve_convex(PAPER, 10, constraints=lambda xi: xi >= 10 + 1e-11)
    assert len(steps) < 60


def test_the_refinement_declines_too_much_work(monkeypatch):
    monkeypatch.setattr(linear, "MOST_WORK", 100)
    matrix = np.random.default_rng(0).uniform(size=(10, 10))
    with pytest.warns(LookaheadWarning, match="too many terms or constraints"):
        assert not solve_convex(PAPER, 10, constraints=lambda xi: matrix @ xi <= 20).refined


def test_where_scs_fails_on_the_rescaled_problem_it_is_solved_as_stated():
    model = {"constraints": lambda xi: cp.norm(xi) <= 20}
    with pytest.warns(LookaheadWarning, match="as stated, since SCS did not converge"):
        solution = solve_convex(PAPER, 100, **model, solver_options={"max_iters": 50})
    assert solution.throughput == pytest.approx(convex_problem(PAPER, 100, **model).solve())
    assert solution.solver == "CLARABEL" and np.linalg.norm(solution.xi) < 20 + 1e-6


@pytest.mark.parametrize("name", ["apply_atom", "atom_name", "is_affine_atom"])
def test_a_change_inside_cvxpy_leads_to_a_plain_solve(name, monkeypatch):
    def changed(*_):
        raise AttributeError("renamed")

    model = {"constraints": lambda xi: xi <= 12}
    expected = solve_convex(PAPER, 5, **model)
    monkeypatch.setattr(cvxpy_internals, name, changed)
    with pytest.warns(LookaheadWarning, match="AttributeError: renamed.*as stated"):
        solution = solve_convex(PAPER, 5, **model)
    assert_allclose([solution.xi, solution.remaining], [expected.xi, expected.remaining], atol=1e-5)
    assert_allclose(solution.duals, expected.duals, atol=1e-8)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ({"constraints": lambda xi: cp.FiniteSet(xi, [0, 5, 10])}, "FiniteSet"),
        (
            {"constraints": lambda xi: xi <= 9 * cp.Variable(3, "on", boolean=True)},
            "on is.*boolean",
        ),
        ({"constraints": lambda xi: xi <= cp.Parameter(name="peak")}, "peak has no value"),
        ({"rate": lambda x: cp.log1p(x * cp.Parameter(name="g", nonneg=True))}, "g has no value"),
    ],
)
def test_a_refusal_names_its_cause(model, cause):
    with pytest.raises(InputError, match=cause):
        solve_convex(PAPER, 3, **model)


def test_a_parameter_counts_as_its_value():
    solution = solve_convex(PAPER, 6, constraints=lambda xi: xi <= cp.Parameter(value=9))
    assert solution.refined and solution.xi.tolist() == [9] * 6
