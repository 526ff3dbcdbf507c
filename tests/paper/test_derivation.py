"""docs/derivation.md: each algebraic step in SymPy, and each number as the page prints it."""

import dataclasses
import doctest
import itertools
import math
import re
from collections import defaultdict
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
import sympy as sp

from lookahead import (
    Bernoulli,
    System,
    convex_problem,
    kkt_conditions,
    objective,
    solve_convex,
    solve_kkt,
)
from lookahead.plots.derivation import plot_duality
from lookahead.system import PAPER, rate

PAGE = (Path(__file__).parents[2] / "docs" / "derivation.md").read_text(encoding="utf-8")
# tests/test_docs.py runs the code blocks.
PROSE = " ".join(re.sub(r"```(pycon|sh)\n.*?```", "", PAGE, flags=re.DOTALL).split())
ONLINE = dataclasses.replace(PAPER, window=0)

p, gamma, B, w, rho, a, b, R = sp.symbols("p gamma B w rho a b R", positive=True)
q = 1 - p
VALUES = {p: sp.Rational(3, 10), gamma: sp.Rational(1, 2), B: 100, w: 4}


def r(spend):
    return sp.log(1 + gamma * spend) / (2 * sp.log(2))


def slope(spend):
    return gamma / (2 * sp.log(2) * (1 + gamma * spend))


def is_zero(expression):
    # SymPy splits a power of q only once it knows that q is not zero.
    positive_q = expression.subs(p, 1 - sp.Symbol("q", positive=True))
    return sp.factor(sp.together(sp.expand_power_exp(positive_q))) == 0


class Plan:
    """N symbolic spends, indexed from 1, and the page's formulas for them.

    The rate is any function, so that a step which holds here holds for r.
    """

    def __init__(self, n, window=w, f=None):
        self.n, self.w, self.f = n, window, f or sp.Function("f")
        self.xi = dict(enumerate(sp.symbols(f"xi1:{n + 1}", positive=True), 1))
        self.left = {k: B - sum(self.xi[j] for j in range(1, k + 1)) for k in range(n + 1)}

    def slope(self, spend):
        return self.f(a).diff(a).subs(a, spend)

    def short(self):
        return sum(p**2 * q ** (k - 1) * k * self.f(B / k) for k in range(1, self.w + 1))

    def varying(self):
        """The last three lines of 𝒯_N."""
        f, w, n = self.f, self.w, self.n
        blind = sum(p * q ** (w + j - 1) * f(spend) for j, spend in self.xi.items())
        sighted = sum(p**2 * q ** (w + k - 1) * w * f(self.left[k] / w) for k in self.xi)
        return blind + sighted + p * q ** (w + n) * w * f(self.left[n] / w)

    def cost(self, j):
        n, slopes = self.n, {k: self.slope(left / self.w) for k, left in self.left.items()}
        return sum(p * q ** (k - j) * slopes[k] for k in range(j, n)) + q ** (n - j) * slopes[n]

    def row(self, j):
        return self.slope(self.xi[j]) - self.cost(j)


def recursion(now, following, left):
    """Equation (4), the left side less the right."""
    return q / (1 + gamma * following) - 1 / (1 + gamma * now) + p / (1 + gamma * left / w)


def step_back(following, left):
    """Equation (6)."""
    u, v = q / (1 + gamma * following), p / (1 + gamma * left / w)
    return (u * following + v * left / w) / (u + v)


TAIL = q * rho**2 - (2 - p + p / w) * rho + 1


def geometric_sum(term, k):
    """Σ of `term` over k = 0, 1, …, whose ratio must be q."""
    assert is_zero(term.subs(k, k + 1) - q * term)
    return term.subs(k, 0) / p


def test_the_slope_is_positive_and_falls():
    assert is_zero(r(a).diff(a) - slope(a))
    assert slope(a).is_positive and slope(a).diff(a).is_negative


def test_a_cycle_lasts_one_over_p_slots():
    generating = p * a / (1 - q * a)
    series = sp.series(generating, a, 0, 5).removeO()
    assert is_zero(series - sum(p * q ** (k - 1) * a**k for k in range(1, 5)))
    assert is_zero(generating.diff(a).subs(a, 1) - 1 / p)


@pytest.mark.parametrize(("window", "n"), [(1, 1), (2, 3), (4, 2)])
def test_the_objective_is_p_times_the_mean_bits_of_a_cycle(window, n):
    plan = Plan(n, window)
    f = plan.f

    def bits(length):
        if length <= window:
            return length * f(B / length)
        k = min(length - window, n)  # later blind allocations are zero, and earn nothing
        return sum(f(plan.xi[j]) for j in range(1, k + 1)) + window * f(plan.left[k] / window)

    last = window + n
    mean = sum(p * q ** (length - 1) * bits(length) for length in range(1, last + 1))
    mean += geometric_sum(p * q ** (last + a), a) * bits(last + 1)
    assert sp.expand(p * mean - plan.short() - plan.varying()) == 0


def test_the_pages_objective_is_the_packages():
    plan, spends = Plan(3, 4, r), [30, 5, 20]
    point = VALUES | dict(zip(plan.xi.values(), spends, strict=True))
    value = (plan.short() + plan.varying()).subs(point)
    assert objective(PAPER, spends) == pytest.approx(float(value), rel=1e-14)


@pytest.mark.parametrize("n", [1, 2, 4])
def test_stationarity_of_the_lagrangian_is_equation_1(n):
    plan, lam, mu = Plan(n), sp.Symbol("lambda"), sp.symbols(f"mu0:{n + 1}")
    lagrangian = plan.varying() + lam * plan.left[n] + sum(mu[j] * plan.xi[j] for j in plan.xi)
    for j, spend in plan.xi.items():
        assert is_zero(lagrangian.diff(spend) - (p * q ** (w + j - 1) * plan.row(j) - lam + mu[j]))
        assert is_zero(Plan(n, f=lambda x: x).cost(j) - 1)  # the cost is an average


def test_the_derivative_before_its_last_two_terms_are_merged():
    plan, n = Plan(3), 3
    slopes = {k: plan.slope(left / w) for k, left in plan.left.items()}
    for j, spend in plan.xi.items():
        sighted = sum(p**2 * q ** (w + k - 1) * slopes[k] for k in range(j, n + 1))
        printed = p * q ** (w + j - 1) * plan.slope(spend) - sighted - p * q ** (w + n) * slopes[n]
        assert is_zero(plan.varying().diff(spend) - printed)
    assert is_zero(p**2 * q ** (w + n - 1) + p * q ** (w + n) - p * q ** (w + n - 1))
    assert is_zero(plan.cost(1) - p * slopes[1] - p * q * slopes[2] - q**2 * slopes[3])


@pytest.mark.parametrize("system", [PAPER, ONLINE], ids=["look-ahead", "online"])
def test_the_prices_that_the_proof_of_necessity_builds_are_the_solvers(system):
    best = solve_convex(system, 11)
    derivative = kkt_conditions(system, best.xi).stationarity
    price = max(0, *derivative)
    assert price == pytest.approx(best.lam, abs=1e-12)
    np.testing.assert_allclose(price - derivative, best.mu, atol=1e-12)


def test_the_chain_that_proves_sufficiency():
    best = solve_convex(ONLINE, 11)  # here λ and two of the μ_j are positive

    def lagrangian(plan):
        return objective(ONLINE, plan) + best.lam * (ONLINE.battery - plan.sum()) + best.mu @ plan

    assert lagrangian(best.xi) == pytest.approx(best.throughput, rel=1e-12)
    for shares in np.random.default_rng(0).dirichlet(np.ones(12), size=20):
        other = 0.9 * best.xi + 0.1 * ONLINE.battery * shares[:11]
        assert objective(ONLINE, other) < lagrangian(other) < best.throughput


def saturating(snr):
    return 1 - cp.exp(-snr / 20)


@pytest.mark.parametrize("own_rate", [None, cp.sqrt, saturating])
def test_the_statements_that_need_only_concavity(own_rate):
    plans = [solve_kkt(PAPER, n, rate=own_rate) for n in range(1, 8)]
    for plan, longer in itertools.pairwise(plans):
        assert (np.diff(longer.xi) < 0).all()
        assert (longer.xi[:-1] < longer.remaining[:-1] / PAPER.window).all()
        assert longer.xi[-1] == pytest.approx(longer.remaining[-1] / PAPER.window, rel=1e-12)
        assert longer.remaining[-1] < plan.remaining[-1]
        assert (longer.xi[:-1] < plan.xi).all()
    limit = solve_kkt(PAPER, rate=own_rate)
    spends, left = limit.xi[:40], limit.remaining[:40]
    assert (np.diff(spends) < 0).all() and (spends < left / PAPER.window).all()
    assert limit.xi.sum() == pytest.approx(PAPER.battery, rel=1e-12)
    np.testing.assert_allclose(solve_kkt(PAPER, 100, rate=own_rate).xi[:40], spends, rtol=1e-9)
    assert limit.throughput > plans[-1].throughput


@pytest.mark.parametrize(("own_rate", "finite_slope"), [(saturating, True), (cp.sqrt, False)])
def test_what_needs_a_finite_slope_at_zero(own_rate, finite_slope):
    has_dry_slots = solve_kkt(ONLINE, 30, rate=own_rate).xi[-1] == 0
    assert has_dry_slots == finite_slope
    star = solve_kkt(PAPER, rate=own_rate).xi
    follows_equation_5 = math.isclose(star[100] / star[99], roots()[0], rel_tol=1e-6)
    assert follows_equation_5 == finite_slope


def test_an_emptied_battery_needs_a_negative_price():
    plan = Plan(3, f=r)
    emptied = plan.row(2).subs({plan.xi[1]: B - a, plan.xi[2]: a, plan.xi[3]: 0})
    assert sp.factor(emptied).is_negative


def test_a_skipped_slot_needs_a_negative_multiplier():
    plan = Plan(2, f=r)
    skipped = plan.row(1).subs({plan.xi[1]: 0, plan.xi[2]: a, B: a + b})
    shortfalls = [sp.factor(slope(0) - slope(left / w)) for left in (a + b, b)]
    assert all(part.is_positive for part in shortfalls)
    assert is_zero(skipped - p * shortfalls[0] - q * shortfalls[1])


def test_the_terms_for_saving_vanish_with_the_window():
    assert sp.limit(w * r(R / w), w, 0) == 0


def online_price(m):
    return gamma * (1 - q**m) / (2 * sp.log(2) * (m + gamma * B))


@pytest.mark.parametrize("m", [1, 2, 5])
def test_the_online_closed_form(m):
    xi = [((m + gamma * B) * p * q**i / (1 - q**m) - 1) / gamma for i in range(m)]
    assert is_zero(sum(xi) - B)
    assert all(is_zero(p * q**i * slope(spend) - online_price(m)) for i, spend in enumerate(xi))
    next_mu = online_price(m) - p * q**m * slope(0)
    assert is_zero(next_mu - slope(0) / (m + gamma * B) * (1 - q**m * (1 + p * (gamma * B + m))))
    throughput = sum(p * q**i * r(spend) for i, spend in enumerate(xi))
    assert is_zero(throughput.diff(B) - online_price(m))  # exercise 5


def test_subtracting_neighbours_gives_equations_3_and_4():
    plan = Plan(4)
    for j in (1, 2, 3):
        later = p * plan.slope(plan.left[j] / w) + q * plan.slope(plan.xi[j + 1])
        assert is_zero(plan.row(j) - q * plan.row(j + 1) - (plan.slope(plan.xi[j]) - later))
    assert plan.cost(4) == plan.slope(plan.left[4] / w)
    assert sp.solve(slope(a) - slope(R / w), a) == [R / w]
    assert is_zero(p * slope(R / w) + q * slope(b) - slope(a) - slope(0) * recursion(a, b, R))


def test_one_spend():
    plan = Plan(1, f=r)
    assert sp.solve(plan.row(1), plan.xi[1]) == [B / (w + 1)]


def test_two_spends():
    plan = Plan(2, f=r)
    assert sp.solve(plan.row(2), plan.xi[2]) == [plan.left[1] / (w + 1)]
    equation = recursion(a, (B - a) / (w + 1), B - a).subs(VALUES)
    c = read(TWO_FRACTIONS)
    printed = c[0] / (c[1] + a) - c[2] / (c[3] - a) - c[4] / (c[5] - a)
    assert is_zero(equation + 2 * printed)
    c = read(r"\quad # \, \xi_1^2 - # \, \xi_1 + # = 0")
    assert set(sp.solve(c[0] * a**2 - c[1] * a + c[2])) == set(sp.solve(equation))


def test_gain_equals_cost_in_the_limit():
    star, k = solve_kkt(PAPER), np.arange(100)
    spends, left = star.xi[:40], star.remaining
    slope_at = sp.lambdify(a, slope(a).subs(VALUES))
    chances = sp.lambdify(a, (p * q**a).subs(VALUES))(k)
    costs = [chances @ slope_at(left[j + k] / PAPER.window) for j in range(spends.size)]
    np.testing.assert_allclose(slope_at(spends), costs, rtol=1e-13)


def test_the_linear_tail_and_its_roots():
    linear = recursion(a, b, R).diff(gamma).subs(gamma, 0)
    assert is_zero(recursion(a, b, R).subs(gamma, 0))
    assert is_zero(linear - (a - p * R / w - q * b))
    j = sp.Symbol("j")
    spend = rho ** (j - 1) * (1 - rho)
    assert is_zero(spend - (rho ** (j - 1) - rho**j))
    trial = linear.subs({a: spend, b: rho * spend, R: rho**j})
    assert is_zero(trial - rho ** (j - 1) * TAIL)
    assert TAIL.subs(rho, 0) == 1 and is_zero(TAIL.subs(rho, 1) + p / w)


def test_a_forward_step_has_the_two_roots_as_its_eigenvalues():
    (following,) = sp.solve(recursion(a, b, R), b)
    jacobian = sp.Matrix([following, R - following]).jacobian([a, R]).subs({a: 0, R: 0})
    assert is_zero(q * (jacobian - rho * sp.eye(2)).det() - TAIL)


def test_the_backward_step_solves_the_recursion_and_grows_with_both_arguments():
    assert is_zero(recursion(step_back(b, R), b, R))
    now = 1 + gamma * step_back(b, R)
    assert is_zero(step_back(b, R).diff(b) - q * (now / (1 + gamma * b)) ** 2)
    assert is_zero(step_back(b, R).diff(R) - p / w * (now / (1 + gamma * R / w)) ** 2)


def test_the_mean_distance_and_the_identity_behind_the_companion_inequality():
    m = w + q / p
    assert is_zero(p * w + q * (m + 1) - m)
    best = solve_kkt(PAPER)
    gain = sp.lambdify(a, slope(a).subs(VALUES))
    later, levels = best.xi[1:], best.remaining[:-1]
    each_slot = 0.3 * levels * gain(levels / 4) + 0.7 * later * gain(later)
    mean_sum = 0.7 ** np.arange(later.size) @ each_slot
    assert mean_sum == pytest.approx(best.remaining[0] * gain(best.xi[0]), rel=1e-12)
    assert sp.factor((a * slope(a)).diff(a, 2)).is_negative


def test_exercise_1_and_the_erratum_of_corollary_3():
    n = sp.Symbol("N", positive=True)
    assert sp.solve(B - R - n * R / w, R) == [w * B / (n + w)]
    one, *more = (solve_kkt(PAPER, size) for size in range(1, 30))
    assert one.remaining[-1] == pytest.approx(4 * 100 / (1 + 4), rel=1e-14)
    assert one.remaining[-1] == pytest.approx(4 * one.xi.mean(), rel=1e-14)
    assert all(s.remaining[-1] < 4 * 100 / (s.xi.size + 4) for s in more)


def test_exercise_2():
    assert is_zero(sp.solve(p * slope(B) - p * q * slope(0), B)[0] - p / (q * gamma))
    (edge,) = read(r"$B \le #$")
    for shift, slots in ((-0.001, 1), (0.001, 2)):
        assert solve_kkt(dataclasses.replace(ONLINE, battery=float(edge) + shift)).xi.size == slots


def test_exercise_4():
    assert is_zero(TAIL.subs(w, 1) - (q * rho**2 - 2 * rho + 1))
    assert is_zero(TAIL.subs({w: 1, rho: 1 / (1 + a), p: a**2}))
    assert is_zero(sp.limit(TAIL, w, sp.oo) - (1 - rho) * (1 - q * rho))


def test_exercise_5():
    plan = Plan(3, 2)
    short = sum(p**2 * q ** (k - 1) * plan.slope(B / k) for k in (1, 2))
    derivative = (plan.short() + plan.varying()).diff(B)
    assert is_zero((derivative - short - p * q**2 * plan.cost(1)).doit())
    formula = sum(p**2 * q ** (k - 1) * slope(B / k) for k in range(1, 5))
    formula += p * q**4 * slope(solve_kkt(PAPER).xi[0])
    assert float(formula.subs(VALUES)) == pytest.approx(value_of_capacity(PAPER), rel=1e-7)
    assert value_of_capacity(PAPER) > value_of_capacity(ONLINE)


def test_exercise_8():
    price = sp.Symbol("lambda", positive=True)
    (spend,) = sp.solve(p * slope(a) - price, a)
    dual = p * r(spend) + price * (B - spend)
    assert is_zero(dual.diff(price) - (B - spend))
    assert sp.simplify(dual.subs(price, p * slope(B)) - p * r(B)) == 0


def test_the_dual_function_lies_above_the_best_plan_and_touches_it():
    drawn = plot_duality(PAPER, 5, budget=30).columns
    best = convex_problem(PAPER, 5, constraints=lambda xi: [cp.sum(xi) <= 30]).solve()
    assert min(drawn["dual"]) == pytest.approx(best, abs=1e-7)
    assert drawn["price"][np.argmin(drawn["dual"])] == pytest.approx(0.00202, abs=1e-5)
    assert drawn["dual"][0] == pytest.approx(solve_kkt(PAPER, 5).throughput, abs=1e-7)


@pytest.mark.parametrize(("chance", "window", "n"), [(0.3, 4, 1), (0.3, 4, 200), (0.9, 1, 60)])
def test_the_backward_solver_works_for_other_numbers_too(chance, window, n):
    (block,) = (block for block in PAGE.split("```") if "def step_back" in block)
    names = {"p": chance, "q": 1 - chance, "gamma": 0.5, "B": 100, "w": window, "N": n}
    for example in doctest.DocTestParser().get_examples(block)[:-1]:
        exec(example.source, names)
    system = System(Bernoulli(chance), 100, 0.5, window)
    np.testing.assert_allclose(names["step_back"](names["last"])[0], solve_kkt(system, n).xi, 1e-10)


def test_the_lecture_lasts_50_minutes():
    assert sum(map(int, re.findall(r"^\| \[\d\. .*\| (\d+) \|$", PAGE, re.MULTILINE))) == 50


def test_the_erratum_of_lemma_2():
    n = sp.Symbol("N")
    term = p**2 * q ** (a + w - 1)
    assert is_zero(geometric_sum(term.subs(a, a + n + 1), a) - p * q ** (w + n))
    assert is_zero(geometric_sum(term.subs(a, a + n), a) - p * q ** (w + n) / q)


def test_the_erratum_of_the_kkt_conditions():
    plan = Plan(2, f=r)
    first, left = plan.xi[1], plan.left
    printed = (gamma / 2) * (
        p * q**w / (1 + gamma * first)
        - p**2 * q**w / (1 + gamma * left[1] / w)
        - p * q ** (w + 1) / (1 + gamma * left[2] / w)
    )
    assert is_zero(printed - sp.log(2) * plan.varying().diff(first))


def test_the_erratum_of_lemma_3():
    assert sp.solve(1 / (1 + gamma * a) - 1 / (1 + gamma * B / w), a) == [B / w]


def algorithm_1(as_printed):
    """Its exact long-run throughput, by following the probability of each of its states."""
    xi, chance, window = solve_kkt(PAPER).xi.tolist(), PAPER.arrivals.p, PAPER.window
    # The first slots are known to be empty; the long run does not depend on them.
    states = {(0, 1, 1, PAPER.battery, (False,) * window): 1.0}
    for _ in range(90):
        following, spends = defaultdict(float), defaultdict(float)
        for (d, i, j, level, ahead), mass in states.items():
            while d == 0 and i <= window:
                if ahead[i - 1]:
                    d, j, i = i, 1, 1
                    if not as_printed:
                        break
                i += 1
            if d != 0:
                spend, d = level / d, d - 1
            else:
                spend, j, i = xi[j - 1], j + 1, window
            assert spend <= level + 1e-9
            spends[spend] += mass
            level = PAPER.battery if ahead[0] else level - spend
            following[d, i, j, level, (*ahead[1:], True)] += mass * chance
            following[d, i, j, level, (*ahead[1:], False)] += mass * (1 - chance)
        states = following
    return rate(list(spends), PAPER.gamma) @ list(spends.values())


def test_algorithm_1_once_corrected_earns_the_optimum():
    assert algorithm_1(as_printed=False) == pytest.approx(solve_kkt(PAPER).throughput, rel=1e-12)


def value_of_capacity(system):
    low, high = (solve_kkt(dataclasses.replace(system, battery=100 + h)) for h in (-0.01, 0.01))
    return (high.throughput - low.throughput) / 0.02


def at_paper(*expressions):
    return [float(expression.subs(VALUES)) for expression in expressions]


def two_spends():
    best = solve_convex(PAPER, 2)
    other = max(sp.solve(recursion(a, (B - a) / (w + 1), B - a).subs(VALUES)))
    return [other, *best.xi, best.remaining[-1], best.throughput]


def online_numbers():
    m = solve_kkt(ONLINE).xi.size
    return [m, value_of_capacity(ONLINE), *at_paper(online_price(m) - p * q**9 * slope(0))]


def roots():
    return sorted(map(float, sp.solve(TAIL.subs(VALUES))))


def exercise_3():
    (second,) = at_paper(step_back(10, 50))
    (first,) = at_paper(step_back(second, 50 + second))
    battery = 50 + second + first
    best = solve_kkt(dataclasses.replace(PAPER, battery=battery), 3)
    assert best.xi[2] == pytest.approx(10, rel=1e-13)
    return [best.remaining[2], best.remaining[1], best.xi[1], best.remaining[0], first, battery]


def tail_ratio(window):
    xi = solve_kkt(dataclasses.replace(PAPER, window=window)).xi
    return xi[60] / xi[59]


TWO_FRACTIONS = r"\frac{#}{# + \xi_1} = \frac{#}{# - \xi_1} + \frac{#}{# - \xi_1}"
# A passage of the page, with # for each number and … for words between, and what they should be.
QUOTED = {
    r"$p = #$, $\gamma = #$, $B = #$, $w = #$": lambda: at_paper(p, gamma, B, w),
    r"$M = #$, $\lambda = #$ and $\mu_{10} = #$": online_numbers,
    r"B/(w + 1) = #$": lambda: solve_kkt(PAPER, 1).xi,
    r"T_1^\ast = #$": lambda: [solve_kkt(PAPER, 1).throughput],
    r"One root, $#$…\xi_1 = #$…\xi_2 = #$…B^{(2)} = #$…T_2^\ast = #$": two_spends,
    r"\xi_1^\ast = #$": lambda: solve_kkt(PAPER).xi[:1],
    r"\Gamma^\ast = #$": lambda: [solve_kkt(PAPER).throughput],
    r"$\rho = #$ and $\rho_+ = #$": roots,
    r"$\rho = #$ | $wB/N$…$q\rho^2 = #$": lambda: [roots()[0], roots()[0] / roots()[1]],
    r"\rho_+/\rho = #$": lambda: [roots()[1] / roots()[0]],
    r"about $#$ more steps": lambda: [1 / math.log10(roots()[1] / roots()[0])],
    r"row 60 weighs $# \times 10^{-10}$": lambda: at_paper(q**59 * 10**10),
    r"At $p = #$, row 17 already weighs $10^{-16}$": lambda: [1 - 1e-16 ** (1 / 16)],
    r"$B \le #$": lambda: at_paper(p / q / gamma),
    r"$R_3 = #$…$R_2 = #$, $\xi_2 = #$, $R_1 = #$ and $\xi_1 = #$, so $B = #$": exercise_3,
    r"\sqrt p) = #$": lambda: [tail_ratio(1)],
    r"which is $#$ here": lambda: [value_of_capacity(PAPER)],
    r"It earns $#$ bits": lambda: [algorithm_1(as_printed=True)],
    r"It then earns $#$": lambda: [algorithm_1(as_printed=False)],
}


def find(passage):
    pattern = re.escape(passage).replace(r"\#", r"(\d+(?:\.\d+)?)").replace("…", ".*?")
    (match,) = re.finditer(pattern, PROSE)
    return match


def read(passage):
    return [sp.Rational(text) for text in find(passage).groups()]


@pytest.mark.parametrize("passage", QUOTED)
def test_a_quoted_number_is_right_to_its_last_digit(passage):
    for text, value in zip(find(passage).groups(), QUOTED[passage](), strict=True):
        assert text == f"{float(value):.{len(text.partition('.')[2])}f}"


def test_no_decimal_on_the_page_goes_unchecked():
    checked = {span for passage in [*QUOTED, TWO_FRACTIONS] for span in find(passage).regs[1:]}
    decimals = re.finditer(r"(?<![\d:/§.])\d+\.\d+", PROSE)  # but not an arXiv number or a §
    assert [match[0] for match in decimals if match.span() not in checked] == []
