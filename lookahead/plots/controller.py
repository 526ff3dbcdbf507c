"""A fitted controller through the year: its guard, and what it spends."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lookahead._support.chart import Chart
from lookahead.plots.style import letter, new_figure, own_style, style
from lookahead.policies.controller.tables import (
    FULL,
    GUARD_STEP,
    HOURS,
    LAST_DAY,
    interval,
    timing_of,
)

if TYPE_CHECKING:
    from lookahead.policies.controller.policy import Controller

DRAWN_CHARGES = (1000, 750, 500, 250)  # in thousandths
MONTH_LABELS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec"


@own_style
def plot_controller(controller: "Controller", battery: float, unit: str) -> Chart:
    """Draw a controller's guard and allocation through the year.

    It was fitted for `battery`, in `unit`.
    """
    tables = controller.rule.tables
    figure, (guard, allocation) = new_figure(
        f"The controller for {battery:g} {unit}", (8, 6.4), nrows=2, sharex=True
    )
    percent = np.minimum(tables.guard.T * (100 * GUARD_STEP / FULL), 100)
    edges = np.linspace(0, 12, percent.shape[1] + 1)  # in months
    mesh = guard.pcolormesh(edges, np.arange(HOURS + 1), percent, cmap="viridis", vmin=0)
    figure.colorbar(mesh, ax=guard, label="charge (% of the usable range)")
    guard.set(ylabel="hour, on the record's clock", yticks=range(0, HOURS + 1, 6))

    days = np.ceil((edges[:-1] + edges[1:]) / 2 * LAST_DAY / 12).astype(int)
    columns: dict[str, Any] = {"day": days.tolist(), "guard": percent.max(axis=0).tolist()}
    for index, charge in enumerate(DRAWN_CHARGES):
        means = [_daily_mean(controller, charge, day) for day in days.tolist()]
        columns[f"spend_at_{charge}"] = means
        look = style(index)
        line = {"color": look["color"], "linestyle": look["linestyle"], "linewidth": 1.5}
        allocation.stairs(means, edges, baseline=None, label=f"{100 * charge // FULL}%", **line)
    label = (
        "reports a day"
        if timing_of(tables).longest
        else "mean power beyond\nthe required load (mW)"
    )
    allocation.set(ylabel=label, xlim=(0, 12))
    allocation.set_xticks(np.arange(12) + 0.5, MONTH_LABELS.split())
    allocation.set_ylim(bottom=0)
    allocation.legend(title="charge", loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    titles = [
        "the guard: below this charge nothing extra is spent",
        "the allocation, at a steady charge",
    ]
    letter([guard, allocation], titles)
    return Chart(figure, columns)


def _daily_mean(controller: "Controller", charge: int, day: int) -> float:
    """Return the mean over a day at this charge: reports a day for a task,
    and otherwise milliwatts.
    """
    timing = timing_of(controller.rule.tables)
    extras = [controller.microwatts(charge, day, 60 * hour) for hour in range(HOURS)]
    if timing.longest:
        return sum(3600 * timing.ticks_per_second / interval(timing, extra) for extra in extras)
    return sum(extras) / HOURS / 1000
