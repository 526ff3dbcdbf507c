"""`Chart`: a figure with its numbers. It is apart from plots/ so that it needs no Matplotlib."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lookahead._support.files import figure_path, replacing, writable, write_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Chart:
    """A figure with its numbers.

    Attributes:
        figure: A Matplotlib figure.
        columns: The numbers that are drawn in it, by name.
        settings: The entries of Matplotlib's `rcParams` that apply while it is saved.
    """

    figure: "Figure"
    columns: Mapping[str, Sequence[Any]]
    settings: Mapping[Any, Any] = field(default_factory=dict, repr=False)

    def save(self, stem: str | Path) -> list[Path]:
        """Write `stem` as .png, .pdf and .csv, and return the three paths."""
        png, pdf, table = (writable(f"{stem}{suffix}") for suffix in (".png", ".pdf", ".csv"))
        self.save_figure(png)
        self.save_figure(pdf)
        write_csv(table, list(self.columns), zip_longest(*self.columns.values()))
        return [png, pdf, table]

    def save_figure(self, path: str | Path) -> None:
        """Write the figure alone, as the .png, .pdf or .svg that `path` ends in."""
        import matplotlib

        kind = figure_path(path).suffix.lower()[1:]
        # Publishers ask for TrueType fonts in a PDF.
        with matplotlib.rc_context({**self.settings, "pdf.fonttype": 42}):
            self.figure.savefig(image := io.BytesIO(), format=kind, dpi=200)
        with replacing(path) as partial:  # Matplotlib itself does not survive a full disk
            partial.write_bytes(image.getvalue())

    def _repr_png_(self) -> bytes:
        """Return how a notebook shows the chart."""
        import matplotlib

        image = io.BytesIO()
        with matplotlib.rc_context(dict(self.settings)):
            self.figure.savefig(image, format="png", dpi=100, pil_kwargs={"compress_level": 1})
        return image.getvalue()
