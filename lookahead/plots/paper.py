"""The paper's two figures, and two of its three main statements."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from lookahead._support import validate
from lookahead._support.chart import Chart
from lookahead._support.text import counted
from lookahead._support.validate import Array
from lookahead.errors import InputError
from lookahead.paper.convex.solution import ConvexSolution, display_name, raw_doubt
from lookahead.paper.objective import Solution, gap_bound
from lookahead.plots.style import letter, new_figure, style
from lookahead.system import System, describe

# A difference of two floats says nothing once it is below this share of them.
ROUNDING = 1e-14
# A marker is drawn only if the spend is known to these shares of what it shows: of the spend, and
# of its excess over ξ*. A spend of about 0 must be known to the third share, of B.
SPEND_DOUBT, EXCESS_DOUBT, ZERO_DOUBT = 1e-3, 0.1, 1e-6


def _padded(xi: Array, length: int) -> Array:
    return np.pad(xi[:length], (0, max(0, length - xi.size)))


def plot_windows(system: System, throughputs: Sequence[float], offline: float) -> Chart:
    """Fig. 1: Γ* against the window, between the online and the offline level.

    It redraws the paper's Fig. 1 for any system. A band shows what is within 0.5% of offline, and
    an arrow the first window that reaches it.

    Args:
        system: The `System` that was solved. Its window is ignored.
        throughputs: Γ* at w = 0, 1, 2, …, in bits per slot.
        offline: Γ* at w = ∞, in bits per slot.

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
    """Fig. 2: the conic solver's raw answers as markers, over the KKT route's as lines and ξ*.

    It redraws the paper's Fig. 2 for any system, with energies in the battery's unit. Each spend
    falls as N grows (Lemma 7), towards its limit (Lemma 9).

    A second panel shows how far each lies above ξ*, on a logarithmic axis that sets them apart.

    A marker is left out where the solver has not resolved what it would show, as judged by the
    refined answer. The panel then says how many are.

    Args:
        system: The `System` that was solved.
        convex: Results of `solve_convex`, for the same N as `kkt`.
        kkt: Results of `solve_kkt`, one for each N.
        limit: ξ*, which is `solve_kkt(system)`.
        length: The slots to show, from 1 to 10,000.
    """
    length = validate.whole("length", length, 1, 10_000)
    j = np.arange(1, length + 1)
    figure, (spends, excess) = new_figure(describe(system), (9.6, 3.8), ncols=2)
    star = _padded(limit.xi, length)
    columns: dict[str, Any] = {"j": j.tolist(), "xi_star": star.tolist()}
    left_out = np.zeros(2, dtype=int)  # the markers that each panel lacks
    for index, (markers, line) in enumerate(zip(convex, kkt, strict=True)):
        n = line.xi.size
        xi, (raw, doubt) = _padded(line.xi, length), _raw_with_doubt(system, markers, length)
        columns |= {f"kkt_n{n}": xi.tolist(), f"convex_n{n}": raw.tolist()}
        has_excess = (j <= n) & (xi - star > ROUNDING * star)
        look = style(index, marker="", linewidth=0.9)
        spends.plot(j, xi, **look)
        excess.plot(j, np.where(has_excess, xi - star, np.nan), **look)

        shows_spend = doubt <= np.maximum(SPEND_DOUBT * raw, ZERO_DOUBT * system.battery)
        shows_excess = has_excess & (doubt < EXCESS_DOUBT * (raw - star))
        look = style(index, linestyle="")
        spends.plot(j, np.where(shows_spend, raw, np.nan), **look)
        excess.plot(j, np.where(shows_excess, raw - star, np.nan), **look)
        left_out += [np.sum(~shows_spend), np.sum(has_excess & ~shows_excess)]
        spends.plot([], [], **style(index, linewidth=0.9), label=f"$N={n}$")
    spends.plot(j, star, color="0.72", linewidth=3.5, zorder=1, label=r"$\xi^*$")
    spends.set_ylabel(r"energy spent, $\xi_j^{(N)}$")
    excess.set_ylabel(r"energy, $\xi_j^{(N)}-\xi_j^*$")
    if any(np.isfinite(line.get_ydata()).any() for line in excess.lines):
        excess.set_yscale("log")
    for axes, count in zip((spends, excess), left_out, strict=True):
        _slot_axis(axes, length)
        if count:
            note = f"{counted(count, 'marker')} left out: too fine for the solver"
            axes.set_xlabel(f"{axes.get_xlabel()}\n({note})")
    letter([spends, excess], ["the spends", r"their excess over $\xi^*$, for $j\leq N$"])
    solvers = {solution.solver for solution in convex if isinstance(solution, ConvexSolution)}
    source = f"raw answer of {display_name(solvers.pop())}" if len(solvers) == 1 else "CVXPY"
    key = f"markers: {source}\nlines: KKT route"
    spends.legend(title=key, fontsize=9, title_fontsize=9, ncols=2)
    return Chart(figure, columns)


def _raw_with_doubt(system: System, solution: Solution, length: int) -> tuple[Array, Array]:
    """The spends that the markers show, and how far each can be off."""
    if not isinstance(solution, ConvexSolution):
        return _padded(solution.xi, length), np.zeros(length)
    return _padded(solution.raw_xi, length), _padded(raw_doubt(system, solution), length)


def _slot_axis(axes: Any, length: int) -> None:
    axes.set(xlabel="slot $j$ since the battery was filled", xlim=(0, length + 1))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))


def plot_even_spread(
    system: System, kkt: Sequence[Solution], limit: Solution, length: int = 20
) -> Chart:
    """Each spend ξ_j against R_j/w, what each slot would get if an arrival came in sight next.

    The first panel has both for ξ*, in the battery's unit. The second has their ratio for each
    plan, which is below 1 until j = N (Lemma 4 and Theorem 1 of the paper) and 1 there (Lemma 6).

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
    star, even = _padded(limit.xi, length), _padded(limit.remaining, length) / system.window
    columns: dict[str, Any] = {
        "j": j.tolist(),
        "xi_star": star.tolist(),
        "even_star": even.tolist(),
    }
    energies.plot(j, even, **style(1), label="$R_j^*/w$, spread over a window")
    energies.plot(j, star, **style(0), label=r"$\xi_j^*$, spent with no arrival in sight")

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
        _slot_axis(axes, length)
    energies.legend(fontsize=9)
    ratios.legend(fontsize=9, ncols=3, loc="best")
    letter([energies, ratios], ["the limit", "the ratio: below 1 until $j=N$"])
    return Chart(figure, columns)


def plot_convergence(
    system: System, convex: Sequence[ConvexSolution], kkt: Sequence[Solution], limit: Solution
) -> Chart:
    """How the plan, what it leaves and its throughput converge in N, and the conic solver's error.

    The first panel has the distance from ξ* (Lemma 9 of the paper) and the energy left (Lemma 8 and
    Corollary 3), as shares of B. The second has Γ* − 𝒯*_N and its bound (Lemma 2), in bits per
    slot. The third has the distance from the KKT route, as a share of B, of the conic solver's raw
    answer and of the refined answer that Newton steps make of it.

    Args:
        system: The `System` that was solved, with a finite window of 1 or more.
        convex: Results of `solve_convex`, for the same N as `kkt`.
        kkt: Results of `solve_kkt`, one for each N.
        limit: ξ*, which is `solve_kkt(system)`.
    """
    if not 1 <= system.window < np.inf:
        raise InputError("the figure of convergence needs a finite window of 1 or more")
    columns = _convergence_columns(system, convex, kkt, limit)
    panels = {
        ("the sequence", "share of $B$"): {
            "error_to_limit": r"$\max_{j\leq N}\,|\xi_j^{(N)}-\xi_j^*|$",
            "leftover": "$B^{(N)}$",
            "leftover_bound": "its bound $wB/N$",
        },
        ("the throughput", "bits per slot"): {
            "gap": r"$\Gamma^*-\mathcal{T}_N^*$",
            "gap_bound": r"its bound $\varepsilon_N$",
        },
        ("CVXPY against the KKT route", r"$\max_j\,|\xi_j-\xi_j^\mathrm{KKT}|\,/\,B$"): {
            "raw_error": f"raw answer of {display_name(convex[0].solver)}",
            "refined_error": "refined answer",
        },
    }
    figure, row = new_figure(describe(system), (10, 3.4), ncols=3)
    for axes, ((_, unit), series) in zip(row, panels.items(), strict=True):
        for index, (name, label) in enumerate(series.items()):
            if "bound" in name:
                look = style(index, marker="", color="black")
            else:
                look = style(index, markersize=3)
            drawn = [value or np.nan for value in columns[name]]  # a logarithmic axis has no 0
            axes.plot(columns["n"], drawn, **look, label=label)
        axes.set(xlabel="$N$", ylabel=unit, yscale="log")
        axes.legend(fontsize=8)
    letter(row, [title for title, _ in panels])
    return Chart(figure, columns)


def _convergence_columns(
    system: System, convex: Sequence[ConvexSolution], kkt: Sequence[Solution], limit: Solution
) -> dict[str, Any]:
    """What `plot_convergence` draws, for each N. A gap that is lost in rounding is None."""
    sizes = [solution.xi.size for solution in kkt]
    pairs = list(zip(convex, kkt, strict=True))

    def distance(a: Array, b: Array) -> float:
        return float(np.abs(a - _padded(b, a.size)).max()) / system.battery

    gaps = [limit.throughput - solution.throughput for solution in kkt]
    return {
        "n": sizes,
        "error_to_limit": [distance(s.xi, limit.xi) for s in kkt],
        "leftover": [float(s.remaining[-1]) / system.battery for s in kkt],
        "leftover_bound": [system.window / n for n in sizes],
        "gap": [gap if gap > ROUNDING * limit.throughput else None for gap in gaps],
        "gap_bound": [gap_bound(system, n) for n in sizes],
        "raw_error": [distance(c.raw_xi, k.xi) for c, k in pairs],
        "refined_error": [distance(c.xi, k.xi) for c, k in pairs],
    }
