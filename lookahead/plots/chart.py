"""A figure with its numbers, the style that all share, and saving."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from lookahead._support.files import figure_path, replacing, writable, write_csv

# Series differ by marker and dashes as well as colour, so they stay apart in grey.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#8E4A86", "#9A6A00", "#555555")
_MARKERS = "os^Dv<>Ph"
_DASHES = ("-", "--", "-.", ":")


@dataclass(frozen=True)
class Chart:
    """A figure with its numbers.

    Attributes:
        figure: A Matplotlib figure.
        columns: The numbers that are drawn in it, by name.
    """

    figure: Figure
    columns: Mapping[str, Sequence[Any]]

    def save(self, stem: str | Path) -> list[Path]:
        """Write `stem` as .png, .pdf and .csv, and return the three paths."""
        png, pdf, table = (writable(f"{stem}{suffix}") for suffix in (".png", ".pdf", ".csv"))
        self.save_figure(png)
        self.save_figure(pdf)
        write_csv(table, list(self.columns), zip_longest(*self.columns.values()))
        return [png, pdf, table]

    def save_figure(self, path: str | Path) -> None:
        """Write the figure alone, as the .png, .pdf or .svg that `path` ends in."""
        kind = figure_path(path).suffix.lower()[1:]
        # Publishers ask for TrueType fonts in a PDF.
        with replacing(path) as partial, matplotlib.rc_context({"pdf.fonttype": 42}):
            self.figure.savefig(partial, format=kind, dpi=200)

    def _repr_png_(self) -> bytes:
        """How a notebook shows the chart."""
        image = io.BytesIO()
        self.figure.savefig(image, format="png", dpi=100, pil_kwargs={"compress_level": 1})
        return image.getvalue()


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
