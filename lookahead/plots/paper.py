"""The paper's two figures, and one of convergence."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from lookahead import validate
from lookahead.bernoulli.objective import Solution, gap_bound
from lookahead.errors import InputError
from lookahead.plots.chart import Chart, new_figure, style
from lookahead.system import System, describe
from lookahead.validate import Array

if TYPE_CHECKING:
    from lookahead.bernoulli.convex import ConvexSolution


def _padded(xi: Array, length: int) -> Array:
    return np.pad(xi[:length], (0, max(0, length - xi.size)))


def plot_windows(system: System, throughputs: Sequence[float], offline: float) -> Chart:
    """Fig. 1: Γ* for w = 0, 1, 2, … between the online and the offline level."""
    values = validate.energies("throughputs", throughputs)
    windows = np.arange(values.size)
    gaps = 1 - values / offline
    figure, axes = new_figure(describe(system, without="window"), (5.6, 3.8))
    axes.axhline(offline, color="black", linestyle="--", linewidth=1, label=r"offline, $w=\infty$")
    axes.axhspan(0.995 * offline, offline, color="0.85", label="within 0.5% of offline")
    axes.plot(windows, values, **style(0, markerfacecolor=None), label=r"look-ahead, $\Gamma^*$")
    axes.axhline(values[0], color="black", linestyle=":", linewidth=1, label="online, $w=0$")
    if (gaps < 0.005).any():
        w = int(np.argmax(gaps < 0.005))
        axes.annotate(
            f"$w={w}$: {gaps[w]:.3%} below offline",
            (w, values[w]),
            xytext=(0.97, 0.7),
            textcoords="axes fraction",
            horizontalalignment="right",
            arrowprops={"arrowstyle": "->", "shrinkB": 4},
            fontsize=9,
        )
    axes.set(xlabel="window $w$ (slots)", ylabel="throughput (bits per slot)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.08), fontsize=9)
    return Chart(
        figure,
        {
            "window": windows.tolist(),
            "throughput": values.tolist(),
            "online": [float(values[0])] * values.size,
            "offline": [offline] * values.size,
            "share_below_offline": gaps.tolist(),
        },
    )


def plot_sequences(
    system: System,
    convex: Sequence[Solution],
    kkt: Sequence[Solution],
    limit: Solution,
    length: int = 20,
) -> Chart:
    """Fig. 2: each ξ^(N) from CVXPY as markers, over the KKT route's as lines and ξ*."""
    length = validate.whole("length", length, 1, 10_000)
    j = np.arange(1, length + 1)
    figure, axes = new_figure(describe(system), (5.6, 3.8))
    star = _padded(limit.xi, length)
    columns: dict[str, Any] = {"j": j.tolist(), "xi_star": star.tolist()}
    for index, (markers, line) in enumerate(zip(convex, kkt, strict=True)):
        n = line.xi.size
        columns[f"convex_n{n}"] = _padded(markers.xi, length).tolist()
        columns[f"kkt_n{n}"] = _padded(line.xi, length).tolist()
        axes.plot(j, columns[f"kkt_n{n}"], **style(index, marker="", linewidth=0.9))
        axes.plot(j, columns[f"convex_n{n}"], **style(index, linestyle=""))
        axes.plot([], [], **style(index, linewidth=0.9), label=f"$N={n}$")
    axes.plot(j, star, color="0.72", linewidth=3.5, zorder=1, label=r"$\xi^*$")
    axes.set(xlabel="slot $j$ since the battery was filled", ylabel=r"energy spent, $\xi_j^{(N)}$")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.legend(title="markers: CVXPY\nlines: KKT recursion", fontsize=9, title_fontsize=9, ncols=2)
    return Chart(figure, columns)


def plot_convergence(
    system: System, convex: Sequence["ConvexSolution"], kkt: Sequence[Solution], limit: Solution
) -> Chart:
    """How ξ^(N), B^(N) and 𝒯*_N converge, and the error of the conic solver before refinement."""
    if not 1 <= system.window < np.inf:
        raise InputError("the figure of convergence needs a finite window of 1 or more")
    sizes = [solution.xi.size for solution in kkt]
    pairs = list(zip(convex, kkt, strict=True))

    def distance(a: Array, b: Array) -> float:
        return float(np.abs(a - _padded(b, a.size)).max()) / system.battery

    gaps = [limit.throughput - solution.throughput for solution in kkt]
    columns: dict[str, Any] = {
        "n": sizes,
        "error_to_limit": [distance(s.xi, limit.xi) for s in kkt],
        "leftover": [float(s.remaining[-1]) / system.battery for s in kkt],
        "leftover_bound": [system.window / n for n in sizes],
        # A difference of two floats says nothing once it nears their rounding.
        "gap": [gap if gap > 1e-14 * limit.throughput else None for gap in gaps],
        "gap_bound": [gap_bound(system, n) for n in sizes],
        "raw_error": [distance(c.raw_xi, k.xi) for c, k in pairs],
        "refined_error": [distance(c.xi, k.xi) for c, k in pairs],
    }
    panels = {
        ("the sequence", "share of $B$"): {
            "error_to_limit": r"error to $\xi^*$",
            "leftover": "$B^{(N)}$",
            "leftover_bound": "its bound $wB/N$",
        },
        ("the throughput", "bits per slot"): {
            "gap": r"$\Gamma^*-\mathcal{T}_N^*$",
            "gap_bound": r"its bound $\varepsilon_N$",
        },
        ("CVXPY against the KKT route", "largest error, share of $B$"): {
            "raw_error": f"{convex[0].solver}, raw",
            "refined_error": "refined",
        },
    }
    figure, row = new_figure(describe(system), (10, 3.4), ncols=3)
    for axes, ((title, unit), series) in zip(row, panels.items(), strict=True):
        for index, (name, label) in enumerate(series.items()):
            look = style(index, marker="", color="black") if "bound" in name else style(index)
            axes.plot(sizes, [value or np.nan for value in columns[name]], **look, label=label)
        axes.set(xlabel="$N$", ylabel=unit, yscale="log")
        axes.set_title(title, fontsize=10)
        axes.legend(fontsize=8)
    return Chart(figure, columns)
