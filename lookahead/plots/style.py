"""The frame and the style that all figures share."""

import math
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import wraps
from string import ascii_lowercase
from typing import Any, NamedTuple, ParamSpec

import numpy as np
from matplotlib import rc_context, rcParams, rcParamsDefault
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lookahead._support.chart import Chart
from lookahead.errors import InputError

Parameters = ParamSpec("Parameters")

# Series differ by marker and dashes as well as colour, so they stay apart in grey.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#8E4A86", "#9A6A00", "#555555")
_MARKERS = "os^Dv<>Ph"
_DASHES = ("-", "--", "-.", ":")


# One panel, in inches. Its text is still 7 points high when it is shrunk to a journal's column.
ONE_PANEL = (4.6, 3.3)
CHARACTERS_PER_INCH = 13.5  # in a title
# Our lines are made for a white page, so our own figures keep Matplotlib's default colours.
DEFAULT_COLOURS: Any = {key: value for key, value in rcParamsDefault.items() if "color" in key}


def own_style(draw: Callable[Parameters, Chart]) -> Callable[Parameters, Chart]:
    """Make a function draw and save in the default colours, unless it is given an `ax`."""

    @wraps(draw)
    def styled(*arguments: Parameters.args, **keywords: Parameters.kwargs) -> Chart:
        if keywords.get("ax") is not None:
            return draw(*arguments, **keywords)
        with rc_context(DEFAULT_COLOURS):
            chart = draw(*arguments, **keywords)
        return replace(chart, settings=DEFAULT_COLOURS | dict(chart.settings))

    return styled


def logarithmic(axes: Any, values: Any) -> None:
    """Give the axes a logarithmic y axis that spans these values, and at least a factor of 10."""
    positive = np.asarray(values)[np.asarray(values) > 0]
    if positive.size:
        low, high = positive.min(), positive.max()
        margin = max((high / low) ** 0.05, math.sqrt(10 * low / high))
        axes.set_ylim(low / margin, high * margin)
        axes.set_yscale("log")


def new_figure(
    title: str, size: tuple[float, float], fit_margins: bool = True, **grid: Any
) -> tuple[Figure, Any]:
    """Return a figure outside pyplot, so that it needs no screen. The title is plain text."""
    figure = Figure(figsize=size, layout="constrained" if fit_margins else None)
    set_title(figure, title)
    axes = figure.subplot_mosaic(**grid) if "mosaic" in grid else figure.subplots(**grid)
    for panel in figure.axes:
        panel.grid(color="0.9", linewidth=0.6)
        panel.set_axisbelow(True)
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def set_title(figure: Figure, title: str) -> None:
    """Give the figure a title in plain text, broken into lines that fit its width."""
    width = int(CHARACTERS_PER_INCH * figure.get_figwidth())
    lines = "\n".join(textwrap.fill(line, width) for line in title.splitlines())
    figure.suptitle(lines, fontsize=10, parse_math=False)


def letter(panels: Sequence[Any], titles: Sequence[str]) -> None:
    """Title the panels (a), (b), … in order."""
    for mark, panel, title in zip(ascii_lowercase, panels, titles, strict=False):
        panel.set_title(f"({mark}) {title}", fontsize=10, loc="left")


def style(index: int, **changes: Any) -> dict[str, Any]:
    """Return the arguments of `plot` for the series of this index."""
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "linewidth": 1.2,
        "markersize": 4.5,
        "markerfacecolor": "none",
        **changes,
    }


class Look(NamedTuple):
    """How to draw in some axes: in our style, or in a caller's axes by the caller's `rcParams`."""

    is_ours: bool

    def series(self, index: int, **changes: Any) -> dict[str, Any]:
        """Return the arguments of `plot`. A caller's colours and sizes are left to Matplotlib."""
        if self.is_ours:
            return style(index, **changes)
        ours, cycled = style(index), rcParams["axes.prop_cycle"].keys
        shapes = {key: ours[key] for key in ("marker", "linestyle") if key not in cycled}
        return {"markerfacecolor": "none", **shapes, **changes}

    @property
    def small_text(self) -> dict[str, Any]:
        return {"fontsize": 9} if self.is_ours else {}

    @property
    def ink(self) -> str:
        """The colour of a line that is no series, such as a limit."""
        return "black" if self.is_ours else rcParams["text.color"]


OURS, CALLERS = Look(is_ours=True), Look(is_ours=False)


def callers_figure(ax: Axes) -> Figure:
    """Return the figure of the axes that a caller gave."""
    if not isinstance(ax, Axes):
        raise InputError(
            f"ax must be one Matplotlib axes, as from plt.subplots(), not {type(ax).__name__}"
        )
    return ax.figure.figure  # a subfigure's figure is the whole one
