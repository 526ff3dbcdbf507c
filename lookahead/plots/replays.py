"""The figure of a replay: the whole trace by day, its worst week, and what look-ahead is worth."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.ticker import MaxNLocator

from lookahead._support.chart import Chart
from lookahead._support.time import DAY
from lookahead._support.validate import Array
from lookahead.plots.runs import ENERGY_AXIS, AxisScale, draw_stretch
from lookahead.plots.style import letter, new_figure, own_style, style
from lookahead.policies.catalog import RIVALS

if TYPE_CHECKING:
    from lookahead.deployment.replay import Replay

UNDATED_WEEK, UNDATED_BLOCKS = 120, 200  # in slots and in number, where days are unknown


@own_style
def plot_replay(result: "Replay", throughputs: Mapping[int, float]) -> Chart:
    """Draw the whole trace by day, its worst week, and what look-ahead is worth.

    Throughputs are in the units of the result's `outcome`. The worst week is the seven days round
    the look-ahead policy's worst day.

    Args:
        result: What `replay` returned. With a forecast, the last panel shows what that is worth.
        throughputs: Otherwise, what `result.throughput_at` gives for each of some windows.
    """
    name, font = result.trace.column[:60], get_font(findfont(FontProperties()))
    if not all(font.get_char_index(ord(character)) for character in name):
        name = "Measured harvest"
    units = result.overview.units
    node = f"γ = {result.gamma:.4g}, B = {result.battery:.6g}"
    if units.is_physical:
        node = f"{units.size(result.battery):,.6g} {units.size_unit}"
    title = f"{name}: {node}, w = {result.window}"
    if not result.overview.purpose.has_choice:
        return _draw_fixed_load(result, title)
    mosaic = [
        ["days"] * 2,
        ["lowest"] * 2,
        *([row, "worth"] for row in ("harvest", "level", "spend")),
    ]
    grid: dict[str, Any] = {
        "mosaic": mosaic,
        "width_ratios": (2, 1),
        "height_ratios": (1.6, 1, 1, 1, 1),
    }
    figure, panels = new_figure(title, (11, 9.5), **grid)

    starts, week = _days_and_worst_week(result)
    columns = _draw_days(panels["days"], result, starts)
    _draw_lowest(panels["lowest"], result, starts, "lookahead's lowest\nlevel (% of full)")
    panels["days"].axvspan(
        *_places(result, np.array([week.start, week.stop])), color="0.85", zorder=0
    )
    rows = [panels[row] for row in ("harvest", "level", "spend")]
    edges = _places(result, np.arange(week.start, week.stop + 1))
    runs = {name: result.policies[name] for name in _drawn(result)}
    columns |= draw_stretch(
        rows, result.harvest, runs, result.battery, week, edges, *_scales(result)
    )
    if _is_dated(result):
        columns["time"] = result.times[week.start : week.stop].tolist()  # type: ignore[index]
    for group in ([panels["days"], panels["lowest"]], rows):
        _label_time(group, result)
    if "perfect-forecast" in result.policies:
        columns |= _draw_forecast(panels["worth"], result)
    else:
        columns |= _draw_windows(panels["worth"], result, throughputs)

    has_days = result.overview.day_starts is not None
    whole, worst, part = ("by day", "week", "day") if has_days else ("in blocks", "time", "slot")
    titles = [
        f"the whole trace, {whole}",
        f"the {worst} of its worst {part}, shaded above",
        "what look-ahead is worth",
    ]
    letter([panels["days"], rows[0], panels["worth"]], titles)
    handles = rows[1].get_legend_handles_labels()
    panels["days"].legend(
        *handles, loc="lower right", bbox_to_anchor=(1, 1), ncols=len(runs), frameon=False
    )
    return Chart(figure, columns)


def _draw_fixed_load(result: "Replay", title: str) -> Chart:
    """Draw the replay of a fixed load, which allocates nothing,
    so that only the battery is shown.
    """
    figure, (lowest, *rows) = new_figure(title, (9, 6.5), nrows=3, height_ratios=(1.4, 1, 1))
    starts, week = _days_and_worst_week(result)
    _draw_lowest(lowest, result, starts, "lowest level of the\nday (% of usable)")
    edges = _places(result, np.arange(week.start, week.stop + 1))
    lowest.axvspan(edges[0], edges[-1], color="0.85", zorder=0)
    runs = {"offline": result.policies["offline"]}
    columns = draw_stretch(
        rows, result.harvest, runs, result.battery, week, edges, *_scales(result)
    )
    for group in ([lowest], rows):
        _label_time(group, result)
    letter([lowest, rows[0]], ["the whole trace, by day", "its worst week, shaded above"])
    return Chart(figure, columns)


def _drawn(result: "Replay") -> tuple[str, ...]:
    # Those that only some nodes run come last, so that the others keep their colours.
    rivals = sorted(RIVALS, key=lambda rival: rival.needs_load)
    names = ("lookahead", "offline", *(rival.name for rival in rivals if rival.is_drawn))
    return tuple(name for name in names if name in result.policies)


def _is_dated(result: "Replay") -> bool:
    return result.overview.has_dates


def _places(result: "Replay", slots: np.ndarray) -> Any:
    """Return where slots lie on the time axis: at their dates, or at their numbers."""
    times, step = result.times, result.slot_seconds
    if not _is_dated(result) or times is None or not step:
        return slots
    within = np.minimum(slots, times.size - 1)  # the last edge is a slot past the last start
    return date2num(times[within]) + (slots - within) * step / DAY


def _label_time(panels: list[Any], result: "Replay") -> None:
    for axes in panels:
        axes.tick_params(labelbottom=axes is panels[-1])
        if _is_dated(result):
            locator = AutoDateLocator(maxticks=13)
            axes.xaxis.set_major_locator(locator)
            formatter = ConciseDateFormatter(locator, show_offset=axes is panels[-1])
            # A week can run into another month, so each day names its own.
            formatter.formats[2] = formatter.zero_formats[2] = "%d %b"
            formatter.offset_formats[2] = "%Y"
            if not result.overview.has_year:
                formatter.zero_formats[1] = "%b"
                formatter.offset_formats = ["", "", "", "%d %b", "%d %b", "%d %b %H:%M"]
            axes.xaxis.set_major_formatter(formatter)
    panels[-1].set_xlabel("" if _is_dated(result) else "slot")


def _scales(result: "Replay") -> tuple[AxisScale, AxisScale]:
    """Return the scale of a harvest or an allocation, and the scale of the battery's level."""
    units, seconds = result.overview.units, result.slot_seconds
    if not (units.is_physical and seconds):
        return ENERGY_AXIS, ENERGY_AXIS
    flow = (
        AxisScale("W", 1 / seconds)
        if result.harvest.max() >= seconds
        else AxisScale("mW", 1e3 / seconds)
    )
    if units.joules_per_mah:
        return flow, AxisScale("usable mAh", 1 / units.joules_per_mah)
    return flow, AxisScale("% of usable", 100 / result.battery)


def _days_and_worst_week(result: "Replay") -> tuple[np.ndarray, range]:
    """Return the first slot of each day,
    and the seven days round the worst time that the text names.
    """
    slots, starts = result.harvest.size, result.overview.day_starts
    if starts is not None and starts.size > 1:
        length = round(7 * np.median(np.diff(starts)))
    else:
        starts, length = np.arange(0, slots, max(slots // UNDATED_BLOCKS, 1)), UNDATED_WEEK
    length = min(length, slots)
    earliest = max(result.hardest_slot - length // 2, 0)
    later_starts = starts[(starts >= earliest) & (starts <= result.hardest_slot)]
    first = min(int(later_starts[0]) if later_starts.size else earliest, slots - length)
    return starts, range(first, first + length)


def _draw_days(earning: Any, result: "Replay", starts: np.ndarray) -> dict[str, Any]:
    edges = _places(result, np.append(starts, result.harvest.size))
    lengths = np.diff(starts, append=result.harvest.size)
    columns: dict[str, Any] = {"day_first_slot": starts.tolist()}
    units = result.overview.units
    for index, name in enumerate(_drawn(result)):
        look = style(index)
        line = {"color": look["color"], "linestyle": look["linestyle"], "zorder": 5 - index}
        means: Array = np.add.reduceat(result.service(name), starts) / lengths
        columns[f"day_throughput_{name}"] = means.tolist()
        earning.stairs(units.throughput(means), edges, baseline=None, linewidth=0.9, **line)
    earning.set(ylabel=f"throughput\n({units.rate_unit})", xlim=edges[[0, -1]], ylim=(0, None))
    return columns


def _draw_lowest(lowest: Any, result: "Replay", starts: np.ndarray, label: str) -> None:
    edges = _places(result, np.append(starts, result.harvest.size))
    levels = np.minimum.reduceat(result.policies["lookahead"].level, starts) / result.battery
    lowest.stairs(100 * levels, edges, fill=True, color=style(0)["color"], alpha=0.6)
    down = np.add.reduceat(result.outage_slots("lookahead"), starts, dtype=np.int64) > 0
    if down.any():
        middles = (edges[:-1] + edges[1:])[down] / 2
        lowest.plot(middles, np.zeros(middles.size), "kx", clip_on=False, label="outage")
        lowest.legend(
            loc="lower right", bbox_to_anchor=(1, 1), borderpad=0, frameon=False, fontsize=9
        )
    lowest.set(ylabel=label, xlim=edges[[0, -1]], ylim=(0, 100))


def _draw_windows(axes: Any, result: "Replay", throughputs: Mapping[int, float]) -> dict[str, Any]:
    windows, offline = sorted(throughputs), result.outcome("offline").throughput
    unit = result.overview.units.rate_unit
    axes.plot(windows, [throughputs[w] for w in windows], **style(0), label="lookahead")
    axes.axhline(offline, **style(1, marker=""), label="offline")
    if result.window in throughputs:
        axes.axvline(result.window, color="0.4", linewidth=0.8, linestyle=":", label="this run")
    axes.set(xlabel="window $w$ (slots)", ylabel=f"throughput over the trace ({unit})")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.ticklabel_format(axis="y", useOffset=False)
    if offline:
        percent = (lambda bits: 100 * bits / offline, lambda fraction: fraction * offline / 100)
        axes.secondary_yaxis("right", functions=percent).set_ylabel("fraction of offline (%)")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=3, frameon=False, fontsize=9)
    return {"window": windows, "throughput": [throughputs[w] for w in windows]}


def _draw_forecast(axes: Any, result: "Replay") -> dict[str, Any]:
    labels = {
        "no-lookahead": "no look-\nahead",
        "lookahead": "this\nforecast",
        "perfect-forecast": "a perfect\none",
        "offline": "offline",
    }
    fractions = [100 * result.share(name) for name in labels]
    axes.plot(list(labels.values()), fractions, **style(0, linestyle=":", markerfacecolor=None))
    for place, fraction in enumerate(fractions):
        axes.annotate(
            f"{fraction:.2f}", (place, fraction), (0, 6), textcoords="offset points", ha="center"
        )
    axes.set(ylabel="fraction of offline (%)", xlim=(-0.5, len(fractions) - 0.5))
    axes.margins(y=0.12)
    return {"compared": list(labels), "share": [fraction / 100 for fraction in fractions]}
