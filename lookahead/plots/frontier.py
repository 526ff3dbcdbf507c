"""The smallest battery against the size of the panel."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from lookahead._support.chart import Chart
from lookahead.plots.style import new_figure, own_style, style

if TYPE_CHECKING:
    from lookahead.deployment.sizing.answers import BatterySizing


@own_style
def plot_frontier(
    sizings: Mapping[float, "BatterySizing"], unit: str, watts: float | None = None
) -> Chart:
    """Draw the battery against the panel.

    `sizings` has the battery, in `unit`, for each multiple of it.

    `watts` is the rated power of the panel at a multiple of 1, if it has one.
    """
    panels = sorted(sizings)
    figure, axes = new_figure("The battery that each panel needs", (6.4, 4.2))
    columns: dict[str, Any] = {"panel": panels}
    curves = {
        "value": "least for this record",
        "least": "least for any policy",
        "recommended": "recommended",
    }
    for index, (key, label) in enumerate(curves.items()):
        found = [getattr(sizings[panel], key) for panel in panels]
        sizes = np.array([size or np.nan for size in found])
        columns["battery" if key == "value" else key] = sizes.tolist()
        is_repeat = key == "least" and np.array_equal(sizes, columns["battery"], equal_nan=True)
        if any(found) and not is_repeat:
            axes.plot(panels, sizes, **style(index), label=label)
            axes.set_yscale("log")
    if out_of_reach := [panel for panel in panels if sizings[panel].value is None]:
        top = {"transform": axes.get_xaxis_transform(), "clip_on": False}
        axes.plot(out_of_reach, [1] * len(out_of_reach), "kx", **top, label="no battery will do")
    axes.set(xscale="log", xlim=(0.9 * panels[0], 1.1 * panels[-1]))
    label, own = "panel size, as a multiple of the one given", 1.0
    if watts:
        label, own = ("panel (W)", watts) if watts >= 1 else ("panel (mW)", 1000 * watts)
    axes.set(xlabel=label, ylabel=f"battery ({unit or 'energy'})")
    axes.set_xticks(panels, [f"{own * panel:.4g}" for panel in panels])
    low, high = axes.get_ylim()
    if axes.get_yscale() == "log":
        marks = (1, 2, 5) if high > 5 * low else (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9)
        axes.yaxis.set_major_locator(LogLocator(subs=marks))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda size, _: f"{size:,g}"))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_minor_formatter(NullFormatter())
    figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    return Chart(figure, columns)
