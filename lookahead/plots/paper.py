"""The paper's Fig. 1, and figures of its three main statements. Fig. 2 is in sequences.py."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from lookahead._support import validate
from lookahead._support.chart import Chart
from lookahead._support.validate import Array
from lookahead.errors import InputError
from lookahead.paper.convex.solution import ConvexSolution, display_name
from lookahead.paper.kkt.recursion import tail_ratio
from lookahead.paper.kkt.solver import solve_kkt
from lookahead.paper.objective import Solution, gap_bound, parameters
from lookahead.plots.sequences import LOST_IN_ROUNDING, padded, slot_axis
from lookahead.plots.style import (
    CALLERS,
    OURS,
    callers_figure,
    letter,
    new_figure,
    own_style,
    style,
)
from lookahead.system import System, describe


@own_style
def plot_windows(
    system: System, throughputs: Sequence[float], offline: float, *, ax: Axes | None = None
) -> Chart:
    """Draw Fig. 1: Γ* against the window, between the online and the offline level.

    It redraws the paper's Fig. 1 for any system. A band shows what is within 0.5% of offline, and
    an arrow the first window that reaches it.

    Args:
        system: The `System` that was solved. Its window is ignored.
        throughputs: Γ* at w = 0, 1, 2, …, in bits per slot.
        offline: Γ* at w = ∞, in bits per slot.
        ax: Matplotlib axes to draw in, in the style of your `rcParams` and with no title.

    Example:
        >>> import math
        >>> from dataclasses import replace
        >>> from lookahead import Bernoulli, System, solve_kkt
        >>> from lookahead.plots import plot_windows
        >>> system = System(Bernoulli(0.3), battery=100, gamma=0.5, window=4)
        >>> best = [solve_kkt(replace(system, window=w)).throughput for w in range(8)]
        >>> offline = solve_kkt(replace(system, window=math.inf)).throughput
        >>> chart = plot_windows(system, best, offline)
    """
    values = validate.energies("throughputs", throughputs)
    windows = np.arange(values.size)
    gaps = 1 - values / offline
    if ax is None:
        (figure, axes), look = new_figure(describe(system, without="window"), (5.6, 3.8)), OURS
    else:
        figure, axes, look = callers_figure(ax), ax, CALLERS
    level = {"color": look.ink, "linewidth": 2 / 3 * rcParams["lines.linewidth"]}
    axes.axhline(offline, **level, linestyle="--", label=r"offline, $w=\infty$")
    band = {"color": look.ink, "alpha": 0.15, "linewidth": 0}
    axes.axhspan(0.995 * offline, offline, **band, label="within 0.5% of offline")
    curve = look.series(0, markerfacecolor=None)
    axes.plot(windows, values, **curve, label=r"look-ahead, $\Gamma^*$")
    axes.axhline(values[0], **level, linestyle=":", label="online, $w=0$")
    if (gaps < 0.005).any():
        w = int(np.argmax(gaps < 0.005))
        axes.annotate(
            f"$w={w}$: {gaps[w]:.3%} below offline",
            (w, values[w]),
            xytext=(0.97, 0.7),
            textcoords="axes fraction",
            horizontalalignment="right",
            arrowprops={"arrowstyle": "->", "shrinkB": 4, "color": look.ink},
            **look.small_text,
        )
    axes.set(xlabel="window $w$ (slots)", ylabel="throughput (bits per slot)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.08), **look.small_text)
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


@own_style
def plot_even_spread(
    system: System, kkt: Sequence[Solution], limit: Solution, length: int = 20
) -> Chart:
    """Draw each allocation ξ_j against R_j/w,
    which each slot would get if an arrival entered the window.

    The first panel has both for ξ*, in the battery's unit. The second has their ratio for each
    sequence, which is below 1 until j = N (Lemma 4 and Theorem 1 of the paper) and 1 there (Lemma
    6).

    Args:
        system: The `System` that was solved, with a finite window of 1 or more.
        kkt: Results of `solve_kkt`, one for each N.
        limit: ξ*, which is `solve_kkt(system)`.
        length: The slots to show, from 1 to 10,000.
    """
    if not 1 <= system.window < np.inf:
        raise InputError("R_j/w needs a finite window of 1 or more")
    length = validate.whole("length", length, 1, 10_000)
    j = np.arange(1, length + 1)
    figure, (energies, ratios) = new_figure(describe(system), (9.6, 3.8), ncols=2)
    star, even = padded(limit.xi, length), padded(limit.remaining, length) / system.window
    columns: dict[str, Any] = {
        "j": j.tolist(),
        "xi_star": star.tolist(),
        "even_star": even.tolist(),
    }
    energies.plot(j, even, **style(1), label="$R_j^*/w$, spread over a window")
    energies.plot(j, star, **style(0), label=r"$\xi_j^*$, the allocation")

    def ratio(solution: Solution) -> Array:
        xi, left = solution.xi[:length], solution.remaining[:length]
        return system.window * xi[left > 0] / left[left > 0]

    for index, solution in enumerate(kkt):
        n, drawn = solution.xi.size, ratio(solution)
        columns[f"ratio_n{n}"] = drawn.tolist()
        ratios.plot(j[: drawn.size], drawn, **style(index), label=f"$N={n}$")
    drawn = ratio(limit)
    ratios.plot(j[: drawn.size], drawn, color="0.72", linewidth=3.5, zorder=1, label=r"$\xi^*$")
    ratios.axhline(1, color="black", linewidth=0.8)
    energies.set_ylabel("energy")
    ratios.set(ylabel=r"$\xi_j\ /\ (R_j/w)$", ylim=(0, 1.05))
    for axes in (energies, ratios):
        slot_axis(axes, length)
    energies.legend(fontsize=9)
    ratios.legend(fontsize=9, ncols=3, loc="best")
    letter([energies, ratios], ["the limit", "the ratio: below 1 until $j=N$"])
    return Chart(figure, columns)


@own_style
def plot_convergence(
    system: System, convex: Sequence[ConvexSolution], kkt: Sequence[Solution], limit: Solution
) -> Chart:
    """Draw how the two problems converge as N grows, and how accurate the conic solver is.

    The first panel has the maxima of 𝒯_N and of the upper problem 𝒰_N, which close on Γ* from both
    sides. The second has their distances from Γ*, with the paper's bound ε_N (Lemma 2). The third
    has the distance of the sequence from ξ* (Lemma 9) and the energy left (Lemma 8), with the
    paper's bound on that (Corollary 3). The legends give the true factors by which these fall in
    each step. The fourth panel has the distance of CVXPY's solutions from the recursion's.

    The bounds, the factors and the upper problem are those of the paper's rate.

    Args:
        system: The `System` that was solved, with a finite window of 1 or more.
        convex: Results of `solve_convex`, for the same N as `kkt`.
        kkt: Results of `solve_kkt`, one for each N.
        limit: ξ*, which is `solve_kkt(system)`.
    """
    if not 1 <= system.window < np.inf:
        raise InputError("the figure of convergence needs a finite window of 1 or more")
    columns = _convergence_columns(system, convex, kkt, limit)
    q = 1 - parameters(system)[0]
    rho = tail_ratio(1 - q, system.window)
    true_factor = rf"factor $q\rho^2={q * rho**2:.4g}$"
    panels = {
        ("the two problems", "throughput (bits per slot)"): {
            "lower": r"$\mathcal{T}_N^*$, the lower bound",
            "upper": r"$\mathcal{U}_N^*$, the upper bound",
            "optimum": rf"$\Gamma^*={limit.throughput:.6g}$",
        },
        (r"their distances from $\Gamma^*$, down to rounding", "bits per slot"): {
            "gap": rf"$\Gamma^*-\mathcal{{T}}_N^*$, {true_factor}",
            "upper_gap": r"$\mathcal{U}_N^*-\Gamma^*$",
            "gap_bound": rf"the paper's $\varepsilon_N$, factor $q={q:.4g}$",
        },
        ("the sequence", "fraction of $B$"): {
            "error_to_limit": r"$\max_{j\leq N}\,|\xi_j^{(N)}-\xi_j^*|$",
            "leftover": rf"$B^{{(N)}}$, factor $\rho={rho:.4g}$",
            "first_error": rf"$\xi_1^{{(N)}}-\xi_1^*$, {true_factor}",
            "leftover_bound": "the paper's bound $wB/N$",
        },
        ("CVXPY against the recursion", r"$\max_j\,|\xi_j-\xi_j^\mathrm{KKT}|\,/\,B$"): {
            "raw_error": f"{display_name(convex[0].solver)}'s solution",
            "refined_error": "the refined solution",
        },
    }
    figure, grid = new_figure(describe(system), (9, 7.6), nrows=2, ncols=2)
    for axes, ((_, unit), series) in zip(grid.flat, panels.items(), strict=True):
        for index, (name, label) in enumerate(series.items()):
            look = style(index, markersize=3)
            if name in ("optimum", "gap_bound", "leftover_bound"):
                look |= {"marker": "", "color": "black", "linestyle": ":"}
            drawn = [value or np.nan for value in columns[name]]  # a logarithmic axis has no 0
            axes.plot(columns["n"], drawn, **look, label=label)
        axes.set(xlabel="$N$", ylabel=unit, yscale="linear" if "optimum" in series else "log")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        axes.legend(
            fontsize=9, frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=2
        )
    letter(list(grid.flat), [title for title, _ in panels])
    return Chart(figure, columns)


def _convergence_columns(
    system: System, convex: Sequence[ConvexSolution], kkt: Sequence[Solution], limit: Solution
) -> dict[str, Any]:
    """Return what `plot_convergence` draws for each N. A difference lost in rounding is None."""
    sizes = [solution.xi.size for solution in kkt]
    pairs = list(zip(convex, kkt, strict=True))
    lower = [solution.throughput for solution in kkt]
    upper = [solve_kkt(system, n, bound="upper").throughput for n in sizes]

    def distance(a: Array, b: Array) -> float:
        return float(np.abs(a - padded(b, a.size)).max()) / system.battery

    def excess(a: float, b: float, unit: float = 1.0) -> float | None:
        return float(a - b) / unit if a - b > LOST_IN_ROUNDING * a else None

    return {
        "n": sizes,
        "error_to_limit": [distance(s.xi, limit.xi) for s in kkt],
        "leftover": [float(s.remaining[-1]) / system.battery for s in kkt],
        "leftover_bound": [system.window / n for n in sizes],
        "gap": [excess(limit.throughput, value) for value in lower],
        "gap_bound": [gap_bound(system, n) for n in sizes],
        "raw_error": [distance(c.raw_xi, k.xi) for c, k in pairs],
        "refined_error": [distance(c.xi, k.xi) for c, k in pairs],
        "lower": lower,
        "upper": upper,
        "optimum": [limit.throughput] * len(sizes),
        "upper_gap": [excess(value, limit.throughput) for value in upper],
        "first_error": [excess(s.xi[0], limit.xi[0], system.battery) for s in kkt],
    }
