"""A sweep as curves or heat maps."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from lookahead._support.chart import Chart
from lookahead._support.validate import Array
from lookahead.errors import InputError
from lookahead.plots.style import new_figure, style

if TYPE_CHECKING:
    from lookahead.studies.points import Rows

MAX_CURVES, MAX_PANELS = 9, 12
THROUGHPUT = "throughput (bits per slot)"
# Of two axes with equally many values, the earlier runs along x.
NAMES = {
    "window": ("w", "window $w$ (slots)"),
    "battery": ("B", "battery $B$ (energy)"),
    "gamma": ("γ", "channel gain γ (per unit of energy)"),
    "p": ("p", "chance of an arrival $p$"),
    "scale": ("scale", "scale of the harvest"),
}


def arrange(sizes: Mapping[str, int], kind: str | None) -> tuple[list[str], str]:
    """The parameters from most values to fewest, and the kind of figure, if one can be drawn."""
    order = sorted((name for name in NAMES if name in sizes), key=lambda name: -sizes[name])
    second = sizes[order[1]]
    kind = kind or ("curves" if second <= MAX_CURVES else "heatmap")
    if kind not in ("curves", "heatmap"):
        raise InputError(f"kind must be curves or heatmap, not {kind!r}")
    if kind == "curves" and second > MAX_CURVES:
        raise InputError(f"{second} curves are past the limit of {MAX_CURVES}: draw a heatmap")
    if kind == "heatmap" and second < 2:
        raise InputError("a heatmap needs two parameters that vary: draw curves")
    if (panels := sizes[order[2]] * sizes[order[3]]) > MAX_PANELS:
        raise InputError(
            f"the figure would have {panels} panels, past the limit of {MAX_PANELS}: "
            f"give {order[2]} fewer values"
        )
    return order, kind


def _label_cells(axis: Any, values: Array) -> None:
    cells = np.arange(0, values.size, math.ceil(values.size / 8))
    axis.set_ticks(cells, [f"{values[k]:.4g}".replace("inf", "∞") for k in cells])


def _curves(axes: Any, x: Array, grid: Array, labels: list[str]) -> None:
    has_infinity = not np.isfinite(x).all()
    places = np.arange(x.size) if has_infinity else x
    for index, label in enumerate(labels):
        look = style(index, markevery=math.ceil(x.size / 25))
        axes.plot(places, grid[:, index], **look, label=label)
    is_geometric = x[0] > 0 and x[-1] >= 20 * x[0] and np.median(x) < 0.3 * x[-1]
    if has_infinity:
        _label_cells(axes.xaxis, x)
    elif is_geometric:
        axes.set_xscale("log")
    elif np.all(x == x.round()):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.ticklabel_format(axis="y", useOffset=False)


def _heatmap(axes: Any, x: Array, y: Array, part: Array, whole: Array) -> Any:
    """Draw `part` on the colour scale of the `whole` sweep, so that all panels share one."""
    limits = {"vmin": np.nanmin(whole), "vmax": np.nanmax(whole)}
    image = axes.imshow(part.T, origin="lower", aspect="auto", **limits)
    axes.grid(False)
    _label_cells(axes.xaxis, x)
    _label_cells(axes.yaxis, y)
    return image


def _panels(title: str, count: int) -> tuple[Any, list[Any]]:
    """A figure and its axes, in rows of three. Four make a square."""
    across = 2 if count == 4 else min(count, 3)
    down = math.ceil(count / across)
    size = (2.2 + 3.8 * across, 1 + 3 * down)
    figure, table = new_figure(title, size, nrows=down, ncols=across, squeeze=False)
    for axes in table.flat[count:]:
        axes.remove()
    return figure, list(table.flat[:count])


def plot_sweep(result: "Rows", kind: str | None = None) -> Chart:
    """Throughput against the parameter with most values.

    The parameter with next most gives the curves or the rows of a heat map, and the others give up
    to 12 panels. Points that failed are left out. The throughput is in bits per slot, and each
    point is drawn as the sweep found it, with no smoothing.

    Args:
        result: The result of `sweep` or `sweep_trace`.
        kind: "curves" or "heatmap". By default it is curves, if there are at most 9.
    """
    return draw_sweep(result, kind, {name: label for name, (_, label) in NAMES.items()})


def draw_sweep(
    result: "Rows", kind: str | None, labels: Mapping[str, str], laws: Sequence[str] = ()
) -> Chart:
    """`plot_sweep` with these labels for the axes, and perhaps one for "throughput".

    `laws` go in front of the fixed parameters in the title.
    """
    throughput = labels.get("throughput", THROUGHPUT)
    good = np.isfinite(result.throughput)
    if not good.any():
        raise InputError("no point of this sweep has a result, so there is nothing to draw")
    values, cell = {}, {}
    for name in result.AXES:
        values[name], cell[name] = np.unique(getattr(result, name)[good], return_inverse=True)
    order, kind = arrange({name: axis.size for name, axis in values.items()}, kind)
    grid = np.full([values[name].size for name in order], np.nan)
    grid[tuple(cell[name] for name in order)] = result.throughput[good]

    def setting(name: str, index: int) -> str:
        return f"{NAMES[name][0]} = {values[name][index]:.6g}"

    fixed = [n for n in result.AXES if values[n].size == 1 and not np.isnan(values[n][0])]
    title = ", ".join([*laws, *(setting(name, 0) for name in fixed)])
    panels = list(np.ndindex(grid.shape[2:]))
    figure, all_axes = _panels(title, len(panels))
    x, second = order[:2]
    for axes, panel in zip(all_axes, panels, strict=True):
        named = [setting(n, k) for n, k in zip(order[2:], panel, strict=True) if values[n].size > 1]
        axes.set_title(", ".join(named), fontsize=9)
        part = grid[:, :, panel[0], panel[1]]
        if kind == "curves":
            _curves(axes, values[x], part, [setting(second, k) for k in range(grid.shape[1])])
            axes.set(xlabel=labels[x], ylabel=throughput)
        else:
            image = _heatmap(axes, values[x], values[second], part, whole=grid)
            axes.set(xlabel=labels[x], ylabel=labels[second])
    if kind == "heatmap":
        figure.colorbar(image, ax=figure.axes, label=throughput)
    elif grid.shape[1] > 1:
        handles = all_axes[0].get_legend_handles_labels()
        figure.legend(*handles, loc="outside right center", fontsize=9)
    return Chart(figure, {n: getattr(result, n)[good].tolist() for n in (*order, "throughput")})
