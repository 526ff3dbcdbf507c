"""What policies did: harvest, level and spend over a stretch of slots."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.ticker import MaxNLocator, MultipleLocator

from lookahead.plots.chart import Chart, new_figure, style
from lookahead.system import System, describe
from lookahead.validate import Array

if TYPE_CHECKING:
    from lookahead.studies.replaying import Replay
    from lookahead.studies.simulation import Simulation

DRAWN = ("lookahead", "offline", "maximin")


def _draw_stretch(
    panels: Any, harvest: Array, runs: Mapping[str, Any], battery: float, slots: range, edges: Any
) -> dict[str, Any]:
    part = slice(slots.start, slots.stop)
    columns = {"slot": list(slots), "harvest": harvest[part].tolist()}
    panels[0].stairs(harvest[part], edges, fill=True, color="0.6")
    panels[1].axhline(battery, color="0.4", linewidth=0.6)
    for index, name in enumerate(DRAWN):
        look = style(index)
        line = {"color": look["color"], "linestyle": look["linestyle"], "linewidth": 1.3}
        for axes, quantity in zip(panels[1:], ("level", "spent"), strict=True):
            values = getattr(runs[name], quantity)[part]
            columns[f"{quantity}_{name}"] = values.tolist()
            axes.stairs(values, edges, baseline=None, label=name, zorder=5 - index, **line)
    for axes, label in zip(panels, ("harvest", "battery level", "spend"), strict=True):
        axes.set(ylabel=f"{label}\n(energy)", xlim=(edges[0], edges[-1]), ylim=(0, None))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.tick_params(labelbottom=axes is panels[-1])
    panels[-1].set_xlabel("slot")
    handles = panels[1].get_legend_handles_labels()
    panels[0].legend(*handles, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    return columns


def plot_simulation(system: System, simulation: "Simulation") -> Chart:
    """The start of a run: enough slots for about fifteen arrivals, from 60 to 200."""
    arrivals = np.cumsum(simulation.harvest > 0)
    length = min(max(int(np.searchsorted(arrivals, 15)), 60), arrivals.size)
    figure, panels = new_figure(describe(system), (8, 5.6), nrows=3)
    runs = simulation.policies
    columns = _draw_stretch(
        panels, simulation.harvest, runs, system.battery, range(length), np.arange(length + 1)
    )
    return Chart(figure, columns)


def _stretch(harvest: Array, period: int) -> range:
    """Five days or 120 slots, with the median harvest of such stretches after the first."""
    length = 120 if period == 1 else period * max(5, 60 // period)
    count = harvest.size // length
    if count < 3:
        return range(max(harvest.size - length, 0), harvest.size)
    totals = harvest[length : count * length].reshape(-1, length).sum(axis=1)
    order = np.argsort(totals, kind="stable")
    order = order[totals[order] > 0] if totals.any() else order
    start = length * (1 + int(order[order.size // 2]))
    return range(start, start + length)


def plot_replay(result: "Replay", throughputs: Mapping[int, float]) -> Chart:
    """A typical stretch of the run, beside the look-ahead policy's `throughputs` by window."""
    name, font = result.trace.column[:60], get_font(findfont(FontProperties()))
    if not all(font.get_char_index(ord(letter)) for letter in name):
        name = "Measured harvest"
    title = f"{name}: γ = {result.gamma:g}, B = {result.battery:g}, w = {result.window}"
    mosaic = [["harvest", "window"], ["level", "window"], ["spend", "window"]]
    figure, panels = new_figure(title, (11, 5.6), mosaic=mosaic, width_ratios=(2, 1))
    stretch = _stretch(result.harvest, result.period)
    left = [panels[row[0]] for row in mosaic]
    edges: Any = np.arange(stretch.start, stretch.stop + 1)
    if dated := result.times is not None and result.times.dtype.kind == "M":
        edges = date2num(result.times[0]) + edges * result.slot_seconds / 86400  # type: ignore
    columns = _draw_stretch(left, result.harvest, result.policies, result.battery, stretch, edges)
    if dated:
        columns["time"] = result.times[stretch.start : stretch.stop].tolist()  # type: ignore
        for axes in left:
            axes.xaxis.set_major_locator(locator := AutoDateLocator(maxticks=8))
            axes.xaxis.set_major_formatter(
                ConciseDateFormatter(locator, show_offset=axes is left[-1])
            )
        left[-1].set_xlabel("")
    elif result.period >= 12 and len(stretch) > 2 * result.period:
        for axes in left:
            axes.xaxis.set_major_locator(MultipleLocator(result.period))

    windows = sorted(throughputs)
    columns |= {"window": windows, "throughput": [throughputs[w] for w in windows]}
    axes, offline = panels["window"], result.policies["offline"].throughput
    axes.plot(windows, columns["throughput"], **style(0), label="lookahead")
    axes.axhline(offline, **style(1, marker=""), label="offline")
    if result.window in throughputs:
        axes.axvline(result.window, color="0.4", linewidth=0.8, linestyle=":", label="this run")
    axes.set(xlabel="window $w$ (slots)", ylabel="throughput over the trace (bits per slot)")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.ticklabel_format(axis="y", useOffset=False)
    percent = (lambda bits: 100 * bits / offline, lambda share: share * offline / 100)
    axes.secondary_yaxis("right", functions=percent).set_ylabel("share of offline (%)")
    axes.legend(loc="lower right")
    return Chart(figure, columns)
