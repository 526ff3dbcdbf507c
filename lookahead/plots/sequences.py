"""The paper's Fig. 2: the best sequences for several N, by both methods."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from matplotlib import rc_context, rcParams, rcParamsDefault
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lookahead._support import validate
from lookahead._support.chart import Chart
from lookahead._support.text import counted
from lookahead._support.validate import Array
from lookahead.paper.convex.solution import ConvexSolution, display_name, raw_error_bound
from lookahead.paper.objective import Solution
from lookahead.plots.style import (
    CALLERS,
    OURS,
    Look,
    callers_figure,
    letter,
    logarithmic,
    new_figure,
    own_style,
    style,
)
from lookahead.system import System, describe

# A difference of two floats says nothing once it is below this fraction of them.
LOST_IN_ROUNDING = 1e-14
# A marker is drawn only if the allocation is known to these fractions of what it shows: of the
# allocation, and of its excess over ξ*. An allocation of about 0 must be known to the third
# fraction, of B.
ALLOCATION_TOLERANCE, EXCESS_TOLERANCE, ZERO_ERROR = 1e-3, 0.1, 1e-6
# A figure for one column of a journal, in inches and points, printed in grey. It takes
# nothing from the user's own style.
COLUMN_SIZE = (3.5, 2.7)
COLUMN_STYLE: Any = {
    **{key: value for key, value in rcParamsDefault.items() if "." in key},
    "font.size": 8,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "lines.linewidth": 0.7,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.6,
    "axes.prop_cycle": "cycler(color=['black'])",
}


def padded(xi: Array, length: int) -> Array:
    return np.pad(xi[:length], (0, max(0, length - xi.size)))


@own_style
def plot_sequences(
    system: System,
    convex: Sequence[Solution],
    kkt: Sequence[Solution],
    limit: Solution,
    length: int = 20,
    *,
    ax: Axes | None = None,
) -> Chart:
    """Draw Fig. 2: the conic solver's solutions as markers, over the recursion's as lines, and ξ*.

    It redraws the paper's Fig. 2 for any system, with energies in the battery's unit. Each
    allocation falls as N grows (Lemma 7), towards its limit (Lemma 9).

    A second panel shows how far each lies above ξ*, on a logarithmic axis that sets them apart.

    A marker is left out where the solver has not resolved what it would show, as judged by the
    refined solution. The panel then says how many are.

    Args:
        system: The `System` that was solved.
        convex: Results of `solve_convex`, for the same N as `kkt`.
        kkt: Results of `solve_kkt`, one for each N.
        limit: ξ*, which is `solve_kkt(system)`.
        length: The slots to show, from 1 to 10,000.
        ax: Matplotlib axes for the first panel alone, in the style of your `rcParams` and with no
            title.
    """
    length = validate.whole("length", length, 1, 10_000)
    star = padded(limit.xi, length)
    sequences = [_drawn(system, *solutions, length) for solutions in zip(convex, kkt, strict=True)]
    solvers = {solution.solver for solution in convex if isinstance(solution, ConvexSolution)}
    source = f"solution of {display_name(solvers.pop())}" if len(solvers) == 1 else "CVXPY"
    if ax is None:
        figure, (allocations, excess) = new_figure(describe(system), (9.6, 3.8), ncols=2)
        _draw_allocations(allocations, OURS, sequences, star, source)
        _draw_excess(excess, sequences, star)
        letter(
            [allocations, excess], ["the allocations", r"their excess over $\xi^*$, for $j\leq N$"]
        )
    else:
        figure = callers_figure(ax)
        _draw_allocations(ax, CALLERS, sequences, star, source)
    columns: dict[str, Any] = {"j": list(range(1, length + 1)), "xi_star": star.tolist()}
    for drawn in sequences:
        columns |= {
            f"kkt_n{drawn.n}": drawn.exact.tolist(),
            f"convex_n{drawn.n}": drawn.raw.tolist(),
        }
    return Chart(figure, columns)


def plot_sequences_for_a_column(
    system: System, convex: Sequence[Solution], kkt: Sequence[Solution], limit: Solution
) -> Chart:
    """Draw Fig. 2 as the paper has it: one panel, as wide as a journal's column, in black."""
    with rc_context(COLUMN_STYLE):
        axes = Figure(COLUMN_SIZE, layout="constrained").subplots()
        axes.tick_params(labelsize=COLUMN_STYLE["font.size"])  # also for ticks that are made later
        chart = plot_sequences(system, convex, kkt, limit, ax=axes)
    return replace(chart, settings=COLUMN_STYLE)


class _Drawn(NamedTuple):
    """The first allocations for one N: `exact` from the recursion, and `raw` from the conic solver.

    `error_bound` is how far each of the solver's can be off, and an error below `invisible` cannot
    be seen beside 0.
    """

    n: int
    exact: Array
    raw: Array
    error_bound: Array
    invisible: float


def _drawn(system: System, convex: Solution, kkt: Solution, length: int) -> _Drawn:
    raw, error_bound = convex.xi, np.zeros(0)
    if isinstance(convex, ConvexSolution):
        raw, error_bound = convex.raw_xi, raw_error_bound(system, convex)
    exact, raw, error_bound = (padded(part, length) for part in (kkt.xi, raw, error_bound))
    return _Drawn(kkt.xi.size, exact, raw, error_bound, ZERO_ERROR * system.battery)


def _draw_allocations(
    axes: Any, look: Look, sequences: Sequence[_Drawn], star: Array, source: str
) -> None:
    j, left_out, handles = np.arange(1, star.size + 1), 0, []
    for index, drawn in enumerate(sequences):
        is_shown = drawn.error_bound <= np.maximum(
            ALLOCATION_TOLERANCE * drawn.raw, drawn.invisible
        )
        line, markers = _line_and_markers(
            axes, look.series(index), drawn.exact, drawn.raw, is_shown
        )
        markers.set_label(f"$N={drawn.n}$")
        handles.append((line, markers))
        left_out += int(np.sum(~is_shown))
    wide = {"color": look.ink, "alpha": 0.28, "linewidth": 2.4 * rcParams["lines.linewidth"]}
    labels = [*(markers.get_label() for _, markers in handles), r"$\xi^*$"]
    handles += axes.plot(j, star, **wide, zorder=1, label=labels[-1])
    title = f"markers: {source}\nlines: KKT recursion"
    legend = axes.legend(handles, labels, title=title, ncols=2, **look.small_text)
    legend.get_title().set_fontsize(legend.get_texts()[0].get_fontsize())
    axes.set_ylabel(r"allocation, $\xi_j^{(N)}$")
    slot_axis(axes, star.size, left_out)


def _draw_excess(axes: Any, sequences: Sequence[_Drawn], star: Array) -> None:
    j, left_out = np.arange(1, star.size + 1), 0
    for index, drawn in enumerate(sequences):
        has_excess = (j <= drawn.n) & (drawn.exact - star > LOST_IN_ROUNDING * star)
        is_shown = has_excess & (drawn.error_bound < EXCESS_TOLERANCE * (drawn.raw - star))
        exact = np.where(has_excess, drawn.exact - star, np.nan)
        _line_and_markers(axes, style(index), exact, drawn.raw - star, is_shown)
        left_out += int(np.sum(has_excess & ~is_shown))
    logarithmic(axes, [line.get_ydata() for line in axes.lines])
    axes.set_ylabel(r"energy, $\xi_j^{(N)}-\xi_j^*$")
    slot_axis(axes, star.size, left_out)


def _line_and_markers(
    axes: Any, series: dict[str, Any], exact: Array, raw: Array, is_shown: np.ndarray
) -> tuple[Any, Any]:
    j = np.arange(1, exact.size + 1)
    (line,) = axes.plot(j, exact, **series)
    shape = {"color": line.get_color(), "marker": line.get_marker(), "linestyle": ""}
    (markers,) = axes.plot(j, np.where(is_shown, raw, np.nan), **series | shape)
    line.set_marker("")
    return line, markers


def slot_axis(axes: Any, length: int, left_out: int = 0) -> None:
    label = "slot $j$ since the battery was filled"
    if left_out:
        label += f"\n({counted(left_out, 'marker')} left out: too fine for the solver)"
    axes.set(xlabel=label, xlim=(0, length + 1))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
