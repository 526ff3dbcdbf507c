"""The figures of the lesson: the KKT residuals, and the whole of 𝒯_2."""

import math

import numpy as np
from matplotlib.ticker import MaxNLocator

from lookahead._support.chart import Chart
from lookahead._support.validate import SMALLEST, Array
from lookahead.errors import InputError
from lookahead.paper.conditions import Conditions
from lookahead.paper.objective import Solution, parameters
from lookahead.plots.style import letter, new_figure, own_style, style
from lookahead.system import System, describe, rate

# A logarithmic axis has no zero, so smaller residuals are drawn at this level.
LEAST_RESIDUAL = 1e-20
METHOD_WORDS = {"raw": "solver's", "refined": "refined"}


@own_style
def plot_conditions(system: System, raw: Conditions, refined: Conditions) -> Chart:
    """Draw the KKT residuals of a conic solver's own solution against those
    of the refined solution.

    The panels have stationarity row by row, in bits per slot per unit of energy; the same relative
    to each row's own terms; and the other three conditions, in the units of `Conditions`. The axis
    is logarithmic, so a residual below 1e-20 is drawn at that level.

    Args:
        system: The `System` that was solved.
        raw: The result of `kkt_conditions` for the allocations and multipliers that the solver
            returns.
        refined: The same for those that Newton steps make of them.
    """
    if not (isinstance(raw, Conditions) and isinstance(refined, Conditions)):
        raise InputError("raw and refined must be results of kkt_conditions")
    figure, (absolute, relative, others) = new_figure(
        describe(system), (10, 3.4), ncols=3, sharey=True
    )
    top, columns = 1.0, {}
    for index, (label, found) in enumerate({"raw": raw, "refined": refined}.items()):
        j = np.arange(1, found.gain.size + 1)
        columns[f"stationarity_{label}"] = found.stationarity.tolist()
        columns[f"relative_stationarity_{label}"] = found.relative_stationarity.tolist()
        for name in ("primal", "dual", "complementarity"):
            columns[f"{name}_{label}"] = [getattr(found, name)]
        look = style(index, label=f"the {METHOD_WORDS[label]} solution", markevery=1 + j.size // 41)
        rows = np.maximum(np.abs(found.stationarity), LEAST_RESIDUAL)
        rest = np.maximum([found.primal, found.dual, found.complementarity], LEAST_RESIDUAL)
        absolute.plot(j, rows, **look)
        relative.plot(j, np.maximum(found.relative_stationarity, LEAST_RESIDUAL), **look)
        others.plot(np.arange(3) + 0.2 * index - 0.1, rest, **style(index, linestyle=""))
        top = max(top, rest.max(), rows[np.isfinite(rows)].max(initial=0))

    absolute.set(yscale="log", ylim=(LEAST_RESIDUAL / 10, top * 10), ylabel="size of the residual")
    ticks = 10.0 ** np.arange(math.log10(LEAST_RESIDUAL), math.log10(top) + 1, 4)
    labels = [f"$10^{{{math.log10(tick):.0f}}}$" for tick in ticks]
    absolute.set_yticks(ticks, [f"≤ {labels[0]}", *labels[1:]])
    for axes in (absolute, relative):
        axes.set(xlabel="row $j$", xlim=(0, max(raw.gain.size, refined.gain.size) + 1))
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    names = ["primal\nfeasibility", "dual\nfeasibility", "complementary\nslackness"]
    others.set_xticks(range(3), names, fontsize=9)
    others.set_xlim(-0.5, 2.5)
    titles = "stationarity", "stationarity over the row's own size", "the other three conditions"
    letter([absolute, relative, others], titles)
    absolute.legend(fontsize=9)
    return Chart(figure, columns)


@own_style
def plot_simplex(system: System, solution: Solution) -> Chart:
    """Draw contours of the throughput over all sequences of two allocations, and mark the best.

    𝒯_2 of the paper's Definition 3 is evaluated on a grid over the triangle ξ ≥ 0, ξ_1 + ξ_2 ≤ B.
    The allocations are in the battery's unit, and the contours give the loss against the best
    sequence, in bits per slot.

    Args:
        system: The `System` that was solved.
        solution: The best sequence, which is `solve_kkt(system, 2)`.
    """
    p, _ = parameters(system)
    if not isinstance(solution, Solution) or solution.xi.size != 2:
        raise InputError("the simplex is drawn for N = 2: pass solve_kkt(system, 2)")
    if (1 - p) ** system.window < SMALLEST:
        raise InputError("with so long a window 𝒯_2 does not depend on ξ: shorten the window")
    battery = system.battery
    # Nodes crowd towards the edges, where the logarithms curve most.
    steps = (1 - np.cos(np.linspace(0, math.pi, 121))) / 2
    first, fraction = np.meshgrid(battery * steps, steps)
    second = fraction * (battery - first)
    best = _varying_part(system, p, solution.xi[:1], solution.xi[1:])
    loss = best - _varying_part(system, p, first, second)
    quantiles = np.quantile(loss, [0.01, 0.05, 0.12, 0.22, 0.35, 0.52])
    levels = sorted({0.0, *(float(f"{level:.2g}") for level in quantiles)})

    figure, axes = new_figure(describe(system), (6.0, 4.8))
    axes.grid(False)
    greys = [f"{shade:.3f}" for shade in np.linspace(1, 0.5, len(levels))]
    bands = axes.contourf(first, second, np.maximum(loss, 0), levels, colors=greys, extend="max")
    axes.contour(first, second, loss, levels[1:], colors="black", linewidths=0.5)
    axes.fill([0, battery, 0], [0, 0, battery], fill=False, edgecolor="black", linewidth=1)
    label = r"loss $\mathcal{T}_2^*-\mathcal{T}_2$ (bits per slot)"
    figure.colorbar(bands, format="%.2g", label=label, shrink=0.85, drawedges=True)
    axes.plot(
        *solution.xi,
        **style(1, marker="*", markersize=11, markerfacecolor=None, linestyle=""),
        clip_on=False,
        label=f"optimum ({solution.xi[0]:.4g}, {solution.xi[1]:.4g})\n"
        rf"$\mathcal{{T}}_2^*$ = {solution.throughput:.6g}",
    )
    limits = (-0.03 * battery, 1.03 * battery)
    axes.set(xlabel=r"first allocation, $\xi_1$", ylabel=r"second allocation, $\xi_2$")
    axes.set(xlim=limits, ylim=limits, aspect="equal")
    axes.legend(loc="upper right", fontsize=9)
    drawn = {"xi_1": first, "xi_2": second, "loss": loss}
    return Chart(figure, {name: values.ravel().tolist() for name, values in drawn.items()})


def _varying_part(system: System, p: float, first: Array, second: Array) -> Array:
    """Return 𝒯_2 without its constant first sum, beside which the rest could round away."""
    q, w, gamma = 1 - p, system.window, system.gamma
    bits = rate(first, gamma) + q * rate(second, gamma)
    if w > 0:
        left = system.battery - first
        bits += w * (p * rate(left / w, gamma) + q * rate((left - second) / w, gamma))
    return p * q**w * bits
