"""The KKT derivation of docs/derivation.md, in the same steps, for your own parameters."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
from typer import Option

from lookahead import (
    Bernoulli,
    InputError,
    System,
    bound_optimum,
    convex_problem,
    kkt_conditions,
    solve_convex,
    solve_kkt,
)
from lookahead.cli import options, paragraph, run, waiting
from lookahead.results import ConvexSolution

ENDS = 3  # the rows that are shown at each end of a long table or sum
NEEDS_A_WINDOW = "Give a --window of 1 or more to see them."
# The last part takes a sequence whose last row has this weight, or else one of this many
# allocations.
NEGLIGIBLE_WEIGHT, LONGEST_SHOWN = 1e-12, 200


def main(
    p: options.Probability = 0.3,
    gamma: options.Gamma = 0.5,
    battery: options.Battery = 100,
    window: options.FiniteWindow = 4,
    n: Annotated[int, Option("--n", help="The number N of allocations, from 1 to 1,000.")] = 12,
    solver: options.Solver = "SCS",
) -> None:
    """Walk through the KKT conditions for a sequence of N allocations. Try --window 0, and --n 60.

    Example: python scripts/teach_kkt.py --p 0.2 --window 2 --n 8
    """
    system = System(Bernoulli(p), battery, gamma, window)
    if window == math.inf:
        raise InputError("with an infinite window no allocation is blind: give a finite --window")
    with waiting("Solving in CVXPY"):
        answer = solve_convex(system, n, solver)

    state_the_problem(system, answer)
    state_the_conditions(n)
    compare_gain_and_cost(system, answer.xi)
    show_multipliers_vanish(system, answer)
    if window > 0:
        subtract_neighbours(system, n)
        compare_with_even_spread(system, n)
    else:
        step("Parts 5 and 6 are about look-ahead", NEEDS_A_WINDOW)
    explain_duality(system, answer)
    fill_with_water(system, n)
    if window > 0:
        solve_one_and_two(system)
        check_two_statements(system, n)
        follow_the_tail(system)
        run_both_ways(system)
    else:
        step("Parts 9 to 12 are about look-ahead", NEEDS_A_WINDOW)
    judge_the_solver(system, n, solver)


def slope(system: System, allocation: np.ndarray) -> np.ndarray:
    """r′, the bits that one more unit of energy earns."""
    return system.gamma / (2 * math.log(2) * (1 + system.gamma * allocation))


def state_the_problem(system: System, answer: ConvexSolution) -> None:
    p, battery, w, n = system.arrivals.p, system.battery, system.window, answer.xi.size
    q = 1 - p
    step(
        "1. From the battery to one function",
        f"Here p = {p:g}, q = 1 − p, γ = {system.gamma:g}, B = {battery:g}, w = {w} and N = {n}. "
        "In slot j from the last arrival, while the window shows none, spend ξ_j and leave "
        "R_j = B − ξ_1 − … − ξ_j. An allocation a earns r(a) = ½·log₂(1 + γa) bits, and the "
        "sequence earns",
    )
    short = [f"{p * p * q ** (k - 1) * k:.4g}·r({battery / k:.4g})" for k in range(1, w + 1)]
    blind = [f"{p * q ** (w + j - 1):.4g}·r(ξ_{j})" for j in range(1, n + 1)]
    sums = {"slot j is blind": blind}
    if w > 0:
        observed = [f"{p * p * q ** (w + k - 1) * w:.4g}·r(R_{k}/{w})" for k in range(1, n + 1)]
        late = [f"{p * q ** (w + n) * w:.4g}·r(R_{n}/{w})"]
        sums = {
            "short cycles": short,
            **sums,
            "an arrival enters the window after a blind slot": observed,
            "later still": late,
        }
    print(f"\n  T_{n} =")
    for place, (name, terms) in enumerate(sums.items()):
        shown = terms if len(terms) <= 4 * ENDS else [*terms[:ENDS], "…", *terms[-ENDS:]]
        print(f"    {name}:")
        paragraph(("+ " if place else "") + " + ".join(shown), indent=6)
    print()
    paragraph(f"CVXPY finds the best sequence, which earns {answer.throughput:.9g} bits per slot.")
    spending = np.count_nonzero(answer.xi)
    table({"ξ_j": answer.xi[:spending], "R_j": answer.remaining[:spending]})
    if spending < n:
        print(f"\n  The later allocations, from slot {spending + 1}, are 0.")


def state_the_conditions(n: int) -> None:
    step(
        "2. The Lagrangian and the four conditions",
        f"Give the budget the price λ, and each ξ_j ≥ 0 the price μ_j. The Lagrangian is "
        f"𝓛 = T_{n} + λ·R_{n} + Σ_{{j=1}}^{{{n}}} μ_j·ξ_j, and the best sequence is the only one "
        f"that meets",
    )
    print(f"""
    stationarity              ∂T_{n}/∂ξ_j − λ + μ_j = 0
    primal feasibility        ξ_j ≥ 0 and R_{n} ≥ 0
    dual feasibility          μ_j ≥ 0 and λ ≥ 0
    complementary slackness   μ_j·ξ_j = 0 and λ·R_{n} = 0
""")
    paragraph("Part 7 says why. The stationarity equation for slot j is called row j.")


def compare_gain_and_cost(system: System, best: np.ndarray) -> None:
    explanation = (
        "∂T/∂ξ_j = weight·(gain − cost). The weight p·q^(w+j−1) is how often ξ_j is spent. "
        "The gain r′(ξ_j) is what one more unit earns now. "
        "The cost is what it would earn once an arrival is in the window"
    )
    terms = kkt_conditions(system, best)
    if system.window == 0:
        step("3. Gain against cost", f"{explanation}: nothing, as none ever is at w = 0.")
        table({"weight": terms.weight, "gain": terms.gain})
        return
    step(
        "3. Gain against cost",
        f"{explanation}: c_j = p·r′(R_j/w) + q·c_{{j+1}}, with c_N = r′(R_N/w). "
        "The two are equal at the best sequence. Halve each allocation, and the gain "
        "exceeds the cost: it pays to spend more.",
    )
    halved = kkt_conditions(system, best / 2)
    best_terms = {"weight": terms.weight, "gain": terms.gain, "cost": terms.cost}
    table({**best_terms, "gain, halved": halved.gain, "cost, halved": halved.cost})


def show_multipliers_vanish(system: System, answer: ConvexSolution) -> None:
    here = "At w = 0 there is no cost, and this argument fails."
    if system.window > 0:
        here = (
            f"Here the sequence leaves {answer.remaining[-1]:.6g} and its least allocation is "
            f"{answer.xi.min():.6g}. No constraint binds, so λ and every μ_j are 0."
        )
    step(
        "4. With look-ahead the multipliers vanish",
        "Emptying the battery would make the cost exceed the gain, and need λ < 0. Skipping a slot "
        f"would make the gain exceed the cost, and need μ_j < 0. {here}",
    )
    p = system.arrivals.p
    small = replace(system, window=0, battery=min(system.battery, p / (2 * system.gamma)))
    binding = solve_convex(small, 2)
    paragraph(
        f"For a case with positive multipliers, take w = 0, N = 2 and B = {small.battery:.4g}. "
        f"Slot 1 gets the whole battery, at the price λ = {binding.lam:.4g}. Slot 2 is not worth "
        f"that price, and falls short of it by μ_2 = {binding.mu[1]:.4g}."
    )


def fill_with_water(system: System, n: int) -> None:
    online = replace(system, window=0)
    if system.window > 0:  # show the slots round the one in which the battery empties
        n = solve_kkt(online).xi.size + 2
    xi = solve_kkt(online, n).xi
    derivative = kkt_conditions(online, xi).stationarity
    price, wet = derivative[0], np.count_nonzero(xi)
    later = "Later slots are not worth that price: they spend nothing, and μ_j is the shortfall."
    step(
        "8. Without look-ahead: water-filling",
        f"At w = 0 the derivative weight·gain is positive, so λ > 0 and the battery is emptied, in "
        f"slot {wet}. Up to there each slot spends until its derivative is down to "
        f"λ = {price:.6g}. " + (later if wet < n else "Raise --n to see slots with μ_j > 0."),
    )
    columns = {"ξ_j": np.where(xi > 0, xi, np.nan), "weight·gain": derivative}
    if wet < n:
        columns["μ_j"] = np.where(xi > 0, np.nan, price - derivative)
    table(columns, also=range(wet - 1, wet + 3))


def subtract_neighbours(system: System, n: int) -> None:
    p, best = system.arrivals.p, solve_kkt(system, n)
    even_spread = best.remaining / system.window
    step(
        "5. Subtract neighbours",
        "Take the equation gain = cost for slot j, and subtract q times that for slot j + 1. This "
        "leaves the recursion r′(ξ_j) = p·r′(R_j/w) + q·r′(ξ_{j+1}): what a unit earns now equals "
        "what it is expected to earn later. The equation for slot N gives ξ_N = R_N/w, here "
        f"{best.xi[-1]:.6g} and {even_spread[-1]:.6g}. The table has what a unit earns now, in the "
        "next slot if an arrival is observed and if not, and the mean of those two.",
    )
    if n == 1:
        print("\n  One allocation has no neighbour: raise --n to see the table.")
        return
    now, blind = slope(system, best.xi[:-1]), slope(system, best.xi[1:])
    observed = slope(system, even_spread[:-1])
    table(
        {
            "now": now,
            "if observed": observed,
            "if not": blind,
            "mean": p * observed + (1 - p) * blind,
        }
    )


def compare_with_even_spread(system: System, n: int) -> None:
    best = solve_kkt(system, n)
    step(
        "6. Less than an even spread",
        "The recursion puts ξ_j between ξ_{j+1} and R_j/w. Going back from ξ_N = R_N/w, each "
        "earlier allocation is therefore less than its even spread: ξ_j < R_j/w for j < N.",
    )
    table({"R_j/w": best.remaining / system.window, "ξ_j": best.xi})
    print()
    for size in (2, 10, 40):
        best = solve_kkt(system, size)
        ratio = max(best.xi[:-1] / (best.remaining[:-1] / system.window))
        first, left = best.xi[0], best.remaining[-1]
        print(f"    N = {size:2}: ξ_1 = {first:#.6g}, left {left:#.4g}, ratio {ratio:.4f}")
    paragraph(
        "These are the three statements. As N grows, ξ_1 converges, the energy left falls, and the "
        "largest ratio of ξ_j to R_j/w for j < N stays below 1."
    )


def explain_duality(system: System, answer: ConvexSolution) -> None:
    step(
        "7. Why the conditions work: duality",
        "No price is negative, so the Lagrangian 𝓛 is at least T on every feasible sequence. Its "
        "highest value, the dual function, is therefore a ceiling on T. A sequence that meets the "
        "four conditions is where 𝓛 is flat and so highest, and there 𝓛 equals T. That sequence "
        f"touches the ceiling, so the duality gap is 0. Here that is at the price λ = "
        f"{answer.lam:.6g}, which is what one more unit of a budget of {system.battery:g} would "
        f"earn.",
    )


def solve_one_and_two(system: System) -> None:
    one, two = solve_kkt(system, 1), solve_kkt(system, 2)
    step(
        "9. One and two allocations, in numbers",
        f"One allocation splits the battery evenly with the w slots before the arrival: "
        f"ξ_1 = B/(w + 1) = {one.xi[0]:.6g}, which earns {one.throughput:.7g}. Two allocations are "
        f"{two.xi[0]:.6g} and {two.xi[1]:.6g}, and earn {two.throughput:.7g}.",
    )


def check_two_statements(system: System, n: int) -> None:
    best, longer, limit = solve_kkt(system, n), solve_kkt(system, n + 1), solve_kkt(system)
    step(
        "10. The other two statements",
        "Each allocation rises when the next one does. From that the lesson proves two more "
        f"statements. The best sequences ξ^(N) converge to ξ*, which earns Γ* = "
        f"{limit.throughput:.9g}. And what they leave, B^(N), is strictly decreasing: "
        f"{best.remaining[-1]:.6g} for N = {n}, and {longer.remaining[-1]:.6g} for N = {n + 1}. "
        f"Only ξ* obeys the recursion and sums to B, as a sequence with a larger first allocation "
        f"has less left ever after.",
    )
    sequences = {f"ξ_j, N = {n}": best.xi, f"N = {n + 1}": longer.xi[:n]}
    star = np.pad(limit.xi[:n], (0, max(n - limit.xi.size, 0)), constant_values=np.nan)
    table({**sequences, "ξ*_j": star})


def tail_roots(system: System) -> np.ndarray:
    p = system.arrivals.p
    return np.sort(np.roots([1 - p, -(2 - p + p / system.window), 1]))


def follow_the_tail(system: System) -> None:
    star, (smaller, _) = solve_kkt(system).xi, tail_roots(system)
    step(
        "11. How large N must be",
        "Once little is left the recursion is linear, and each allocation is ρ times the one "
        f"before it. ρ is the smaller root of q·ρ² − (2 − p + p/w)·ρ + 1 = 0, here {smaller:.6f}. "
        f"The ratio of neighbours in ξ* starts at {star[1] / star[0]:.6f}, and by slot {star.size} "
        f"it is {star[-1] / star[-2]:.6f}.",
    )
    bounds = bound_optimum(system, 1e-9, method="kkt")
    paragraph(
        "The maximum of T_N is below the optimal throughput. The upper problem spreads what is "
        "left after slot N over w + q/p slots in place of w, and its maximum is above. They are "
        f"within 1e-9 of each other from N = {bounds.n} on, at {bounds.lower:.9f} bits per slot."
    )


def run_both_ways(system: System) -> None:
    p, gamma, w, star = system.arrivals.p, system.gamma, system.window, solve_kkt(system).xi
    allocation, left, slot = star[0] * (1 - 1e-6), system.battery, 1
    while allocation > 0:
        left -= allocation
        marginal = (1 / (1 + gamma * allocation) - p / (1 + gamma * left / w)) / (1 - p)
        allocation, slot = (1 / marginal - 1) / gamma, slot + 1
    smaller, larger = tail_roots(system)
    step(
        "12. Why the recursion must run backwards",
        f"Going forwards, the error as a fraction of the allocation grows {larger / smaller:.4g} "
        f"times in each late slot. Start a millionth below ξ*_1, and the allocation turns negative "
        f"in slot {slot}. Backwards the error shrinks by that factor, and so the KKT recursion "
        f"runs that way.",
    )


def judge_the_solver(system: System, n: int, solver: str) -> None:
    """Show SCS on a sequence so long that its last row weighs less than the solver's tolerance."""
    q = 1 - system.arrivals.p
    n = max(n, min(1 + math.ceil(math.log(NEGLIGIBLE_WEIGHT) / math.log(q)), LONGEST_SHOWN))
    stated, answer = convex_problem(system, n), solve_convex(system, n, solver)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")  # its status is printed
        stated.solve("SCS", eps=1e-8, max_iters=20_000)
    plain, exact = stated.var_dict["xi"].value, solve_kkt(system, n).xi
    if plain is None:
        plain = np.full(n, np.nan)
    harm = "The last one is off by more than a tenth of itself."
    if exact[-1] == 0:
        harm = "Here that does no harm, as the late allocations are 0. Try a --window."
    elif abs(plain[-1] - exact[-1]) < 0.1 * exact[-1]:
        harm = "Here even the last one is right to a tenth of itself. Try a larger --p."
    stages = "one stage" if answer.stages == 1 else f"{answer.stages} stages"
    step(
        """13. Why a solver's "optimal" is not enough""",
        f"Take N = {n}. Row {n} weighs {q ** (n - 1):.2g} of row 1, and a solver cannot see a row "
        "that weighs less than its tolerance. Given the problem as stated, SCS reports "
        f'"{stated.status}", and its allocations are off by up to {abs(plain - exact).max():.1e} '
        f"units of energy. {harm} solve_convex changes the units, and gives SCS a long sequence in "
        f"parts, called stages. This sequence took {answer.solver} {stages}. What it returns is "
        f"the solver's solution, which is off by up to {abs(answer.raw_xi - exact).max():.1e}.",
    )
    table({"as stated": plain, "rescaled": answer.raw_xi, "KKT recursion": exact})


def step(title: str, text: str) -> None:
    print(f"\n{title}\n")
    paragraph(text)


def table(columns: dict[str, np.ndarray], also: Sequence[int] = ()) -> None:
    """Both ends of the columns and the rows `also`, counted from 1. NaN is a blank."""
    size = len(next(iter(columns.values())))
    rows = [
        j
        for j in range(1, size + 1)
        if size <= 4 * ENDS or not ENDS < j <= size - ENDS or j in also
    ]
    print(f"\n{'j':>6}" + "".join(f"{name:>14}" for name in columns))
    for previous, j in zip([0, *rows], rows, strict=False):
        if j > previous + 1:
            print(f"{'…':>6}")
        values = (column[j - 1] for column in columns.values())
        cells = "".join(" " * 14 if np.isnan(value) else f"{value:14.6g}" for value in values)
        print(f"{j:6}{cells}".rstrip())


if __name__ == "__main__":
    run(main)
