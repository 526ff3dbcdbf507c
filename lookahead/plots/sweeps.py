"""A sweep as curves or heat maps."""

import math
import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from lookahead._support.chart import Chart
from lookahead._support.validate import Array
from lookahead.errors import InputError
from lookahead.plots.style import (
    CALLERS,
    ONE_PANEL,
    OURS,
    Look,
    callers_figure,
    logarithmic,
    new_figure,
)

if TYPE_CHECKING:
    from lookahead.studies.points import SweepRows

MAX_CURVES, MAX_PANELS = 9, 12
Y_LABELS = {
    "throughput": "throughput (bits per slot)",
    "gap": "gap to offline (bits per slot)",
    "ratio": "fraction of the offline throughput",
}
DISTRIBUTION_AXIS = "distribution"  # each of its values is a pair, of arrivals and of fading
LABEL_WIDTH, LABEL_LINES = 32, 4  # of a distribution's name, in characters and lines
# Of two axes with equally many values, the earlier runs along x.
AXIS_NAMES = {
    "snr_db": ("SNR (dB)", "SNR (dB)"),
    "n": ("N", "length $N$ of the sequence"),
    "window": ("w", "window $w$ (slots)"),
    "battery": ("B", "battery $B$ (energy)"),
    "gamma": ("γ", "channel gain γ (per unit of energy)"),
    "p": ("p", "probability of an arrival $p$"),
    "miss": ("miss", "probability of a miss"),
    "false_alarm": ("false alarm", "probability of a false alarm"),
    "gain_window": ("gain window", "gains in the window (slots)"),
    "scale": ("scale", "scale of the harvest"),
}


def arrange(sizes: Mapping[str, int], kind: str | None) -> tuple[list[str], str]:
    """Return the axes in the order of x, curves and panels, and the kind of figure,
    if one can be drawn.

    The numbers go from most values to fewest, but an SNR in dB that varies is always x.
    Distributions that vary are always the curves.
    """
    order = sorted((name for name in AXIS_NAMES if name in sizes), key=lambda name: -sizes[name])
    order.sort(key=lambda name: not (name == "snr_db" and sizes[name] > 1))
    if sizes.get(DISTRIBUTION_AXIS, 1) > 1:
        order.insert(1, DISTRIBUTION_AXIS)
    second = sizes[order[1]]
    kind = kind or ("curves" if second <= MAX_CURVES else "heatmap")
    if kind not in ("curves", "heatmap"):
        raise InputError(f"kind must be curves or heatmap, not {kind!r}")
    if kind == "curves" and second > MAX_CURVES:
        raise InputError(f"{second} curves are past the limit of {MAX_CURVES}: draw a heatmap")
    if kind == "heatmap" and second < 2:
        raise InputError("a heatmap needs two parameters that vary: draw curves")
    if (panels := math.prod(sizes[name] for name in order[2:])) > MAX_PANELS:
        raise InputError(
            f"the figure would have {panels} panels, past the limit of {MAX_PANELS}: "
            f"give {order[2]} fewer values"
        )
    return order, kind


def check_y(y: str) -> None:
    if not (isinstance(y, str) and y in Y_LABELS):
        raise InputError(f"y (--y) must be throughput, gap or ratio, not {y!r}")


def _heights(result: "SweepRows", y: str) -> tuple[Array, Array]:
    """Return what is drawn for each row, or NaN for nothing, and how far that can be off.

    That is the half-width of the solver's bounds, plus that of a simulated offline optimum.
    """
    check_y(y)
    row: dict[str, Any] = {name: getattr(result, name) for name in result.COLUMNS}
    throughput, offline, is_offline = row["throughput"], row["offline"], row["window"] == math.inf
    own = np.nan_to_num(row.get("upper", 0) - row.get("lower", 0)) / 2 + 0 * throughput
    simulated = row.get("offline_error", 0)
    if y == "throughput":
        return throughput, own + is_offline * simulated
    error = own + ~is_offline * simulated
    if y == "ratio":
        offline = np.where(offline > 0, offline, np.nan)
        return throughput / offline, error / offline
    gap = row.get("gap", offline - throughput)
    return np.where(gap > 0, gap, np.nan), error  # a logarithmic axis has no 0


def _label_cells(axis: Any, values: Array) -> None:
    if values.dtype.kind == "U":  # the names of distributions
        axis.set_ticks(range(values.size), values, fontsize=7, parse_math=False)
        return
    cells = np.arange(0, values.size, math.ceil(values.size / 8))
    axis.set_ticks(cells, [f"{values[k]:.4g}".replace("inf", "∞") for k in cells])


def _curves(axes: Any, look: Look, x: Array, grid: Array, labels: list[str], is_log: bool) -> None:
    """Draw a curve for each column of `grid[0]`, with error bars from `grid[1]`."""
    has_infinity = not np.isfinite(x).all()
    places = np.arange(x.size) if has_infinity else x
    for index, label in enumerate(labels):
        series = look.series(index, markevery=math.ceil(x.size / 25))
        heights, errors = grid[:, :, index]
        (line,) = axes.plot(places, heights, **series, label=label)
        if np.any(errors > 0):
            bar = {"color": line.get_color(), "linewidth": line.get_linewidth()}
            axes.vlines(places, heights - errors, heights + errors, **bar)
    is_geometric = x[0] > 0 and x[-1] >= 20 * x[0] and np.median(x) < 0.3 * x[-1]
    if has_infinity:
        _label_cells(axes.xaxis, x)
    elif x.size == 1:
        axes.set_xticks(x)
    elif is_geometric:
        axes.set_xscale("log")
    elif np.all(x == x.round()):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    if is_log:
        logarithmic(axes, grid[0])
    else:
        axes.ticklabel_format(axis="y", useOffset=False)


def _heatmap(axes: Any, x: Array, y: Array, part: Array, whole: Array, is_log: bool) -> Any:
    """Draw `part` on the colour scale of the `whole` sweep, so that all panels share one."""
    limits = {"vmin": np.nanmin(whole), "vmax": np.nanmax(whole)}
    image = axes.imshow(
        part.T, origin="lower", aspect="auto", norm="log" if is_log else None, **limits
    )
    axes.grid(False)
    _label_cells(axes.xaxis, x)
    _label_cells(axes.yaxis, y)
    return image


def _panels(title: str, count: int, ax: Axes | None) -> tuple[Any, list[Any], Look]:
    """Return a figure and its axes, in rows of three. Four make a square."""
    if ax is not None:
        if count > 1:
            raise InputError(
                f"this sweep needs {count} panels, and ax is one: vary two parameters at most"
            )
        return callers_figure(ax), [ax], CALLERS
    across = 2 if count == 4 else min(count, 3)
    down = math.ceil(count / across)
    size = (2.2 + 3.8 * across, 1 + 3 * down) if count > 1 else ONE_PANEL
    figure, table = new_figure(title, size, nrows=down, ncols=across, squeeze=False)
    for axes in table.flat[count:]:
        axes.remove()
    return figure, list(table.flat[:count]), OURS


def plot_sweep(
    result: "SweepRows", kind: str | None = None, *, ax: Axes | None = None, y: str = "throughput"
) -> Chart:
    """Draw a sweep against the SNR in dB if that varies, or else the parameter with most values.

    The distributions of arrivals and fading give the curves or the rows of a heat map. With one
    distribution, the parameter with next most values does. The others give up to 12 panels. Points
    that failed are left out. The throughput is in bits per slot, and each point is drawn as the
    sweep found it, with no smoothing. An error bar covers the solver's bounds, and the 95% interval
    of an offline optimum that was simulated.

    Args:
        result: The result of `sweep` or `sweep_trace`.
        kind: "curves" or "heatmap". By default it is curves, if there are at most 9.
        ax: Matplotlib axes to draw in, in the style of your `rcParams` and with no title. The sweep
            must need only one panel.
        y: "throughput", or its "gap" or its "ratio" to the offline optimum. The gap is on a
            logarithmic axis, so a gap of 0, as for an infinite window, is left out.
    """
    return draw_sweep(
        result, kind, {name: label for name, (_, label) in AXIS_NAMES.items()}, y, ax=ax
    )


def draw_sweep(
    result: "SweepRows",
    kind: str | None,
    labels: Mapping[str, str],
    y: str,
    *,
    ax: Axes | None = None,
) -> Chart:
    """Draw as `plot_sweep` does, with these labels for the axes and perhaps one for `y`."""
    heights, errors = _heights(result, y)
    y_label, good = labels.get(y, Y_LABELS[y]), np.isfinite(heights)
    if not good.any():
        lacks = "a gap above 0" if y == "gap" else "a result"
        raise InputError(f"no point of this sweep has {lacks}, so there is nothing to draw")
    varied_laws = result.varied_laws()
    values, cell = _axes(result, varied_laws, good)
    order, kind = arrange({name: axis.size for name, axis in values.items()}, kind)
    grid = np.full([2, *(values[name].size for name in order)], np.nan)
    grid[:, *(cell[name] for name in order)] = heights[good], errors[good]

    def setting(name: str, index: int) -> str:
        return _setting(name, values[name][index])

    panels = list(np.ndindex(grid.shape[3:]))
    figure, all_axes, look = _panels(_title(result, values), len(panels), ax)
    x, second = order[:2]
    for axes, panel in zip(all_axes, panels, strict=True):
        named = [setting(n, k) for n, k in zip(order[2:], panel, strict=True) if values[n].size > 1]
        if named:
            axes.set_title(", ".join(named), fontsize=9)
        part = grid[:, :, :, *panel]
        if kind == "curves":
            names = [setting(second, k) for k in range(values[second].size)]
            _curves(axes, look, values[x], part, names, is_log=y == "gap")
            axes.set(xlabel=labels[x], ylabel=y_label)
        else:
            image = _heatmap(axes, values[x], values[second], part[0], grid[0], is_log=y == "gap")
            axes.set(xlabel=labels[x], ylabel=labels.get(second))
    if kind == "heatmap":
        figure.colorbar(image, ax=all_axes, label=y_label)
    elif values[second].size > 1:
        _legend(figure, all_axes[0], look, is_wide=bool(varied_laws))
    shown = [*(name for name in order if name != DISTRIBUTION_AXIS), *varied_laws, "throughput"]
    columns = {name: np.asarray(getattr(result, name)) for name in shown} | {y: heights}
    if np.any(errors[good] > 0):
        columns["error_bar"] = errors
    return Chart(figure, {name: column[good].tolist() for name, column in columns.items()})


def _setting(name: str, value: Any) -> str:
    return (
        value
        if name == DISTRIBUTION_AXIS
        else f"{AXIS_NAMES[name][0]} = {value:.6g}".replace("inf", "∞")
    )


def _title(result: "SweepRows", values: Mapping[str, Array]) -> str:
    """Return a title that lists every setting that does not vary."""
    fixed = {name: axis[0] for name, axis in values.items() if axis.size == 1}
    settings = (_setting(name, value) for name, value in fixed.items() if not np.isnan(value))
    return ", ".join([*result.fixed_laws(), *settings])


def _axes(
    result: "SweepRows", varied_laws: list[str], good: np.ndarray
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the values of each axis, and the place on it of each row that is `good`."""
    values, cell = {}, {}
    for name in result.AXES:
        # p can be part of a distribution's name, and γ follows from an SNR.
        follows = {"p": "arrivals" in varied_laws, "gamma": "snr_db" in result.AXES}
        if not follows.get(name):
            values[name], cell[name] = np.unique(getattr(result, name)[good], return_inverse=True)
    if varied_laws:
        distributions = list(zip(*(getattr(result, name) for name in varied_laws), strict=True))
        places = {
            distribution: place for place, distribution in enumerate(dict.fromkeys(distributions))
        }
        values[DISTRIBUTION_AXIS] = np.array(
            [_distribution_label(varied_laws, distribution) for distribution in places]
        )
        cell[DISTRIBUTION_AXIS] = np.array(
            [places[distribution] for distribution in distributions]
        )[good]
    return values, cell


def _distribution_label(kinds: list[str], names: tuple[str, ...]) -> str:
    """Return a curve's label, such as "arrivals poisson:2" on one line
    and "fading rayleigh" on the next.
    """
    texts = (f"{kind} {name}" for kind, name in zip(kinds, names, strict=True))
    return "\n".join(textwrap.fill(text, LABEL_WIDTH, max_lines=LABEL_LINES) for text in texts)


def _legend(figure: Any, axes: Any, look: Look, is_wide: bool) -> None:
    if look.is_ours:
        handles = axes.get_legend_handles_labels()
        # Long names go underneath, so that the figure stays narrow enough for a column.
        place = "outside lower center" if is_wide else "outside right center"
        legend = figure.legend(
            *handles, loc=place, ncols=1 + is_wide, frameon=False, **look.small_text
        )
        if is_wide:
            lines = sum(label.count("\n") + 1 for label in handles[1])
            figure.set_figheight(figure.get_figheight() + 0.1 * lines)
    else:
        legend = axes.legend()
    for text in legend.get_texts():
        text.set_parse_math(False)
