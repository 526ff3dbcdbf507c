"""The frame and the style that all figures share."""

from collections.abc import Sequence
from string import ascii_lowercase
from typing import Any, NamedTuple

from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lookahead.errors import InputError

# Series differ by marker and dashes as well as colour, so they stay apart in grey.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#8E4A86", "#9A6A00", "#555555")
_MARKERS = "os^Dv<>Ph"
_DASHES = ("-", "--", "-.", ":")


def new_figure(
    title: str, size: tuple[float, float], fit_margins: bool = True, **grid: Any
) -> tuple[Figure, Any]:
    """A figure outside pyplot, so that it needs no screen. The title is plain text."""
    figure = Figure(figsize=size, layout="constrained" if fit_margins else None)
    figure.suptitle(title, fontsize=10, parse_math=False)
    axes = figure.subplot_mosaic(**grid) if "mosaic" in grid else figure.subplots(**grid)
    for panel in figure.axes:
        panel.grid(color="0.9", linewidth=0.6)
        panel.set_axisbelow(True)
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def letter(panels: Sequence[Any], titles: Sequence[str]) -> None:
    """Title the panels (a), (b), … in order."""
    for mark, panel, title in zip(ascii_lowercase, panels, titles, strict=False):
        panel.set_title(f"({mark}) {title}", fontsize=10, loc="left")


def style(index: int, **changes: Any) -> dict[str, Any]:
    """Arguments of `plot` for the series of this index."""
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
        """Arguments of `plot`. A caller's colours and sizes are left to Matplotlib."""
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
    """The figure of the axes that a caller gave."""
    if not isinstance(ax, Axes):
        raise InputError(
            f"ax must be one Matplotlib axes, as from plt.subplots(), not {type(ax).__name__}"
        )
    return ax.figure.figure  # a subfigure's figure is the whole one
