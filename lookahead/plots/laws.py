"""Fig. 1 for several distributions of arrivals, with the bounds on each optimum as a band."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from lookahead._support.chart import Chart
from lookahead.plots.style import letter, new_figure, own_style, style


@own_style
def plot_laws(title: str, bounds: Mapping[str, Sequence[tuple[float, float]]]) -> Chart:
    """Draw Γ* against the window for several distributions, and its gain over no look-ahead.

    Args:
        title: The figure's heading.
        bounds: For each distribution by name, the lower and the upper bound on Γ* at w = 0, 1, …,
            in bits per slot.
    """
    figure, (whole, gain) = new_figure(title, (8.4, 4.2), ncols=2)
    columns: dict[str, list[Any]] = {}
    for index, (name, pairs) in enumerate(bounds.items()):
        lower, upper = np.array(pairs).T
        windows = np.arange(lower.size)
        gains = 100 * (lower / upper[0] - 1), 100 * (upper / lower[0] - 1)
        for axes, (low, high) in ((whole, (lower, upper)), (gain, gains)):
            (line,) = axes.plot(
                windows, (low + high) / 2, **style(index, linewidth=0.8), label=name
            )
            axes.fill_between(windows, low, high, color=line.get_color(), alpha=0.35, linewidth=0)
            axes.set_xlabel("window $w$ (slots)")
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        columns["window"] = windows.tolist()
        columns |= {f"{name} lower": lower.tolist(), f"{name} upper": upper.tolist()}
    whole.set_ylabel(r"$\Gamma^*$ (bits per slot)")
    gain.set_ylabel("gain over $w=0$ (%)")
    letter([whole, gain], ["the optimum", "what look-ahead adds"])
    figure.legend(
        *gain.get_legend_handles_labels(),
        loc="outside lower center",
        ncols=len(bounds),
        frameon=False,
        title="Each curve is a band between the two bounds, mostly thinner than its line.",
        title_fontsize=9,
    )
    return Chart(figure, columns)
