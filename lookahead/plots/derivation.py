"""The pictures of docs/derivation.md and of the notebook, each for any Bernoulli system.

Labels are plain Unicode where they can be: Matplotlib's mathematics would be too slow for a slider.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from lookahead._support.chart import Chart
from lookahead._support.validate import Array
from lookahead.paper.conditions import kkt_conditions
from lookahead.paper.kkt.recursion import tail_ratio
from lookahead.paper.kkt.solver import solve_kkt
from lookahead.paper.objective import Solution, parameters
from lookahead.plots.sequences import padded
from lookahead.plots.style import new_figure, own_style, style
from lookahead.system import BITS, System, describe

BLUE, ORANGE, GREEN = (style(index)["color"] for index in range(3))
SLOT_LABEL = "slot j since the battery was filled"
EMPTY_SLOTS_SHOWN = 2  # the slots that are drawn after the battery has emptied
LEAST_DIFFERENCE = 1e-13  # a smaller difference between two results is mostly rounding
DIGIT_WIDTH = 0.014  # as a fraction of the figure; a narrow vessel has no room for a label


def _one_panel(system: System, height: float = 3.4) -> tuple[Any, Any]:
    """Return a figure with fixed margins, which draws in half the time of one that fits its own."""
    figure, axes = new_figure(describe(system), (7, height), fit_margins=False)
    axes.locator_params(nbins=5)  # ticks are most of the time that drawing takes
    figure.subplots_adjust(left=0.11, right=0.98, bottom=0.52 / height, top=1 - 0.35 / height)
    return figure, axes


def _whole_slots(axes: Any, label: str = SLOT_LABEL) -> None:
    axes.set_xlabel(label)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))


@own_style
def plot_cycle(system: System, blind: int = 5) -> Chart:
    """Draw a cycle in which the next arrival enters the window after so many `blind` slots."""
    best, w = solve_kkt(system), int(system.window)
    allocations = np.append(best.xi[:blind], [best.remaining[blind - 1] / w] * w)
    slots, landing, top = (
        np.arange(1, allocations.size + 1),
        allocations.size + 1,
        allocations.max(),
    )
    figure, axes = _one_panel(system)
    axes.grid(False)
    axes.bar(slots[:blind], allocations[:blind], color=BLUE)
    axes.bar(slots[blind:], allocations[blind:], color=ORANGE, hatch="//", edgecolor="white")
    for slot, allocation in enumerate(allocations, 1):
        name = rf"$\xi_{{{slot}}}$" if slot <= blind else rf"$R_{{{blind}}}/w$"
        axes.text(slot, allocation + 0.04 * top, name, ha="center")
    for slot in (1, landing):
        arrow = {"arrowstyle": "-|>", "color": GREEN, "linewidth": 2}
        tip = 1.17 * top if slot == 1 else 0
        axes.annotate("arrival", (slot, tip), (slot, 1.72 * top), ha="center", arrowprops=arrow)
    windows = {blind: ("nothing", BLUE, 1.45), blind + 1: ("an arrival", ORANGE, 1.22)}
    for slot, (seen, colour, height) in windows.items():
        ends, y = [slot + 0.6, slot + w + 0.4], height * top
        axes.plot(ends, [y, y], color=colour, marker="|", markersize=9, linewidth=2)
        axes.text(ends[0] - 0.1, y, f"slot {slot} sees {seen}", ha="right", va="center")
    axes.set(xlabel=SLOT_LABEL, ylabel="allocation", ylim=(0, 1.9 * top))
    axes.set_xticks([*slots, landing], [*map(str, slots), "1"])
    return Chart(figure, {"slot": slots.tolist(), "spend": allocations.tolist()})


@own_style
def plot_gain_and_cost(system: System, best: Solution) -> Chart:
    """Draw the gain and the cost of the first allocation as it varies.

    They cross at the optimum.

    The later allocations keep their fractions of what the first one leaves.

    Args:
        system: A `System` with Bernoulli arrivals.
        best: Its best sequence, from `solve_kkt`.
    """
    battery, optimum = system.battery, best.xi[0]
    firsts = np.linspace(0, min(3 * optimum, battery), 30)
    fractions = best.xi[1:] / (best.remaining[0] or 1)
    rows = [kkt_conditions(system, [first, *fractions * (battery - first)]) for first in firsts]
    gains, costs = [row.gain[0] for row in rows], [row.cost[0] for row in rows]
    at_optimum = kkt_conditions(system, best.xi).gain[0]

    figure, axes = _one_panel(system)
    axes.plot(firsts, gains, **style(0, marker="", linewidth=1.8), label="gain r′(ξ₁)")
    axes.plot(firsts, costs, **style(1, marker="", linewidth=1.8), label="cost c₁")
    axes.plot(optimum, at_optimum, "ko", label=f"optimum for N = {best.xi.size}: {optimum:.4g}")
    axes.set(
        xlabel="first allocation, ξ₁", ylabel="bits per unit of energy", ylim=(0, 3 * at_optimum)
    )
    axes.legend(loc="upper right", fontsize=9)
    return Chart(figure, {"xi_1": firsts.tolist(), "gain": gains, "cost": costs})


@own_style
def plot_duality(system: System, n: int, budget: float) -> Chart:
    """Draw the dual function of 𝒯_N under a `budget` that binds, above the best throughput."""
    import cvxpy as cp

    from lookahead.paper.convex.solver import solve_convex
    from lookahead.paper.problem import convex_problem

    best = solve_convex(system, n, constraints=lambda xi: [cp.sum(xi) <= budget])
    multiplier, free, price = float(best.duals[0]), convex_problem(system, n), cp.Parameter()
    unspent = budget - cp.sum(free.var_dict["xi"])
    priced = cp.Problem(cp.Maximize(free.objective.expr + price * unspent), free.constraints)
    prices, ceilings = np.linspace(0, 2.5 * multiplier, 41), []
    for price.value in prices:
        ceilings.append(float(priced.solve("CLARABEL")))

    figure, axes = _one_panel(system)
    axes.plot(prices, ceilings, color=BLUE, linewidth=1.8, label="the dual function D(λ)")
    label = f"the best sequence of {n} allocations within a budget of {budget:g}"
    axes.axhline(best.throughput, color=ORANGE, linestyle="--", label=label)
    axes.plot(
        multiplier, best.throughput, "ko", label=f"no gap at the multiplier, {multiplier:.3g}"
    )
    low = best.throughput - 0.25 * (max(ceilings) - best.throughput)
    axes.axhspan(low, best.throughput, color=ORANGE, alpha=0.12, linewidth=0)
    axes.text(
        prices[1], (low + best.throughput) / 2, "what feasible sequences can earn", va="center"
    )
    axes.set(xlabel="price of energy, λ", ylabel="bits per slot", ylim=(low, None))
    axes.legend(loc="upper center", fontsize=9)
    return Chart(figure, {"price": prices.tolist(), "dual": ceilings})


@own_style
def plot_water_filling(system: System) -> Chart:
    """Draw the optimum at w = 0, as vessels in which the water of slot j has the area ξ_j.

    Args:
        system: A `System` with Bernoulli arrivals. Its window is not used.
    """
    online = replace(system, window=0)
    p, xi = parameters(online)[0], solve_kkt(online).xi
    widths = p * (1 - p) ** np.arange(xi.size + EMPTY_SLOTS_SHOWN)
    bottoms, edges = 1 / (system.gamma * widths), np.append(0, np.cumsum(widths))
    level = bottoms[0] + xi[0] / widths[0]

    figure, axes = _one_panel(online)
    axes.grid(False)
    axes.stairs(np.maximum(bottoms, level), edges, baseline=bottoms, fill=True, color="#A6D3EE")
    axes.stairs(bottoms, edges, fill=True, color="0.6")
    axes.vlines(edges[1:-1], 0, np.maximum(bottoms[1:], level), color="white", linewidth=0.8)
    axes.hlines(level, 0, edges[xi.size], color=BLUE)
    axes.text(0.01 * edges[-1], 1.03 * level, f"water level, from λ = {BITS / level:.4g}")
    middles, fractions = (edges[:-1] + edges[1:]) / 2, widths / edges[-1]
    for j in np.flatnonzero(fractions[: xi.size] > 4 * DIGIT_WIDTH):
        axes.text(middles[j], (bottoms[j] + level) / 2, f"{xi[j]:.3g}", ha="center", fontsize=9)
    digits = np.char.str_len(np.arange(1, fractions.size + 1).astype(str))
    named = np.flatnonzero(fractions > DIGIT_WIDTH * digits)
    axes.set_xticks(middles[named], named + 1)
    axes.set(xlim=(0, edges[-1]), ylim=(0, 1.45 * level), ylabel="height")
    axes.set_xlabel("slot j: the width is its weight, and the water in it is its allocation")
    return Chart(figure, {"width": widths.tolist(), "floor": bottoms.tolist(), "level": [level]})


@own_style
def plot_backward_runs(system: System, runs: Mapping[str, Sequence[float]]) -> Chart:
    """Draw runs of the recursion from the last slot back to the first, beside the full battery.

    Args:
        system: A `System` with Bernoulli arrivals.
        runs: For each label, the battery after slots N, N − 1, … 1, and then before slot 1.
    """
    figure, axes = _one_panel(system)
    axes.axhline(system.battery, color="black", linewidth=0.8)
    for index, (label, levels) in enumerate(runs.items()):
        axes.plot(levels, **style(index, markevery=1 + len(levels) // 40), label=label)
    _whole_slots(axes, "slots back from the end of the sequence")
    highest = max(system.battery, *(levels[-1] for levels in runs.values()))
    axes.text(0, system.battery + 0.03 * highest, "the full battery, B")
    axes.set(ylabel="battery level", ylim=(0, 1.12 * highest))
    axes.legend(loc="lower right", fontsize=9)
    return Chart(figure, {label: list(levels) for label, levels in runs.items()})


@own_style
def plot_limit(system: System, sizes: Sequence[int]) -> Chart:
    """Draw the sequences for these N and their limit on a logarithmic axis,
    with the tail's slope.
    """
    star = solve_kkt(system).xi[: math.ceil(1.5 * max(sizes))]
    j = np.arange(1, star.size + 1)
    ratio = tail_ratio(parameters(system)[0], system.window)
    figure, axes = _one_panel(system)
    axes.plot(j, star, color="0.72", linewidth=4, label="the limit ξ*")
    tail = star[-1] * ratio ** (j - star.size)
    axes.plot(j, tail, "k:", linewidth=1, label=f"each allocation {ratio:.4f} times the last")
    columns = {"xi_star": star.tolist()}
    for index, n in enumerate(sizes):
        xi = solve_kkt(system, n).xi
        axes.plot(np.arange(1, n + 1), xi, **style(index, markersize=3.5), label=f"N = {n}")
        columns[f"n{n}"] = xi.tolist()
    _whole_slots(axes)
    axes.set(ylabel="allocation", yscale="log")
    axes.legend(loc="lower left", fontsize=9)
    return Chart(figure, columns)


@own_style
def plot_enclosure(system: System, n: int) -> Chart:
    """Draw the maximisers of 𝒯_N and of the upper problem 𝒰_N, with ξ* between them.

    Args:
        system: A `System` with Bernoulli arrivals.
        n: The number N of allocations.
    """
    above, below = solve_kkt(system, n), solve_kkt(system, n, bound="upper")
    j, star = np.arange(1, n + 1), padded(solve_kkt(system).xi, n)
    figure, axes = _one_panel(system)
    axes.fill_between(j, below.xi, above.xi, color=BLUE, alpha=0.1, linewidth=0)
    axes.plot(j, above.xi, **style(0), label=f"the best sequence, for N = {n}")
    axes.plot(j, star, color="0.6", linewidth=3.5, marker="_", zorder=1, label="the limit ξ*")
    axes.plot(j, below.xi, **style(1), label="that of the upper problem")
    _whole_slots(axes)
    axes.set(ylabel="allocation", xlim=(0, n + 1))
    title = f"{above.throughput:.7g} ≤ Γ* ≤ {below.throughput:.7g}"
    axes.legend(title=title, loc="best", fontsize=9)
    columns = {"j": j, "xi_lower": below.xi, "xi_star": star, "xi_upper": above.xi}
    return Chart(figure, {name: column.tolist() for name, column in columns.items()})


@own_style
def plot_approach(system: System, plans: Sequence[Solution], limit: Solution, n: int) -> Chart:
    """Draw how far the best sequences are from their limit, against their length N.

    Args:
        system: A `System` with Bernoulli arrivals.
        plans: Its best sequences for several N, from `solve_kkt`.
        limit: Its infinite sequence ξ*.
        n: The N to mark.
    """
    sizes = [solution.xi.size for solution in plans]
    star = np.pad(
        limit.xi, (0, max(sizes))
    )  # the limit's list ends once its allocations are negligible
    columns = {
        "leftover": [solution.remaining[-1] / system.battery for solution in plans],
        "excess": [
            (solution.xi - star[: solution.xi.size]).max() / system.battery for solution in plans
        ],
        "gap": [1 - solution.throughput / limit.throughput for solution in plans],
    }
    labels = {
        "leftover": "energy left, B⁽ᴺ⁾, as a fraction of B",
        "excess": "largest ξ − ξ*, as a fraction of B",
        "gap": "throughput lost, as a fraction of Γ*",
    }
    figure, axes = _one_panel(system, height=4.2)
    axes.axvline(n, color="black", linewidth=0.8)
    for index, (name, fractions) in enumerate(columns.items()):
        drawn = np.where(np.array(fractions) > LEAST_DIFFERENCE, fractions, np.nan)
        at_n = drawn[sizes.index(n)]
        value = f"below {LEAST_DIFFERENCE:g}" if np.isnan(at_n) else _apart_from_powers_of_ten(at_n)
        look = style(index, markevery=[sizes.index(n)], markersize=7, markerfacecolor=None)
        axes.plot(sizes, drawn, **look, label=f"{labels[name]}: {value}")
    _whole_slots(axes, "number of allocations, N")
    axes.set(ylabel="distance from the limit", yscale="log")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()
    figure.subplots_adjust(left=0.13, bottom=0.35)  # the legend goes below the axes
    axes.legend(title=f"at N = {n}", loc="upper center", bbox_to_anchor=(0.5, -0.2), fontsize=9)
    return Chart(figure, {"n": sizes, **columns})


def _apart_from_powers_of_ten(value: float) -> str:
    """Return two digits of the value,
    or more where two would round it to a threshold like 0.001.
    """
    for digits in range(2, 17):
        if not f"{value:.{digits - 1}e}".startswith("1." + "0" * (digits - 1)):
            break
    return f"{value:.{digits}g}"


@own_style
def plot_solver_errors(system: System, plans: Mapping[str, Array]) -> Chart:
    """Draw the error of each allocation in some sequences,
    beside the true allocation from the KKT recursion.

    Args:
        system: A `System` with Bernoulli arrivals.
        plans: For each label, the allocations that a solver gave. All have one length.
    """
    exact = solve_kkt(system, len(next(iter(plans.values())))).xi
    j = np.arange(1, exact.size + 1)
    errors = {label: np.abs(xi - exact) for label, xi in plans.items()}
    figure, axes = _one_panel(system, height=4.2)
    axes.plot(j, exact, color="black", linewidth=1.8, label="the true allocation")
    axes.plot(j, exact / 1000, "k--", linewidth=0.9, label="0.1% of it")
    for index, (label, error) in enumerate(errors.items(), 1):
        axes.plot(j, error, **style(index, linestyle=""), label=f"error: {label}")
    _whole_slots(axes)
    axes.set_yscale("log", nonpositive="mask")
    axes.set_ylabel("energy")
    axes.legend(loc="best", fontsize=9)
    return Chart(figure, {label: error.tolist() for label, error in errors.items()})
