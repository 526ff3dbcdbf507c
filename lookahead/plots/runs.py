"""Draw what policies did: the harvest,
the battery level and the allocation over a stretch of slots.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator

from lookahead._support.chart import Chart
from lookahead._support.validate import Array
from lookahead.plots.style import new_figure, own_style, style
from lookahead.system import System, describe

if TYPE_CHECKING:
    from lookahead.studies.comparison import Simulation

DRAWN = ("lookahead", "offline", "maximin")


class AxisScale(NamedTuple):
    """The unit of an axis, and how many of it are in a unit of the model's energy."""

    unit: str = "energy"
    factor: float = 1.0


ENERGY_AXIS = AxisScale()


def draw_stretch(
    panels: Any,
    harvest: Array,
    runs: Mapping[str, Any],
    battery: float,
    slots: range,
    edges: Any,
    flow: AxisScale = ENERGY_AXIS,
    charge: AxisScale = ENERGY_AXIS,
) -> dict[str, Any]:
    """Draw the harvest, the battery level and the allocation on three panels,
    or the first two on two.

    `flow` is the scale of a harvest or an allocation, and `charge` that of the level. The columns
    that it returns stay in the model's units.
    """
    part = slice(slots.start, slots.stop)
    columns = {"slot": list(slots), "harvest": harvest[part].tolist()}
    panels[0].stairs(flow.factor * harvest[part], edges, fill=True, color="0.6")
    panels[1].axhline(charge.factor * battery, color="0.4", linewidth=0.6)
    for index, name in enumerate(runs):
        look = style(index)
        line = {"color": look["color"], "linestyle": look["linestyle"], "linewidth": 1.3}
        for axes, quantity, scale in zip(
            panels[1:], ("level", "spent"), (charge, flow), strict=False
        ):
            values = getattr(runs[name], quantity)[part]
            columns[f"{quantity}_{name}"] = values.tolist()
            drawn = scale.factor * values
            axes.stairs(drawn, edges, baseline=None, label=name, zorder=5 - index, **line)
    labels = {"harvest": flow, "battery level": charge, "allocation": flow}
    for axes, (label, scale) in zip(panels, labels.items(), strict=False):
        axes.set(ylabel=f"{label}\n({scale.unit})", xlim=(edges[0], edges[-1]), ylim=(0, None))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.tick_params(labelbottom=axes is panels[-1])
    panels[-1].set_xlabel("slot")
    return columns


@own_style
def plot_simulation(system: System, simulation: "Simulation") -> Chart:
    """Draw the start of a run: enough slots for about fifteen arrivals, from 60 to 200.

    Args:
        system: The `System` that was simulated.
        simulation: The result of `compare_policies`.
    """
    arrivals = np.cumsum(simulation.harvest > 0)
    length = min(max(int(np.searchsorted(arrivals, 15)), 60), arrivals.size)
    figure, panels = new_figure(describe(system), (8, 5.6), nrows=3)
    runs = {name: simulation.policies[name] for name in DRAWN}
    columns = draw_stretch(
        panels, simulation.harvest, runs, system.battery, range(length), np.arange(length + 1)
    )
    handles = panels[1].get_legend_handles_labels()
    panels[0].legend(*handles, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    return Chart(figure, columns)
