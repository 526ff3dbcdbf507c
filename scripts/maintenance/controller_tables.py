"""The manual's tables of the controller on years left out, for the trace files that you name."""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated

import numpy as np
from typer import Argument, Option

from lookahead import InputError, Policy, read_trace
from lookahead.cli import progress, run
from lookahead.deployment.export import export_controller, fits_without_each_year
from lookahead.deployment.intake import Options, take_in
from lookahead.deployment.site import Setup
from lookahead.policies.controller.policy import Controller
from lookahead.simulation.minimum_capacity import find_minimum_capacity

ERROR = 0.05  # of a full battery
# For each way of misreading the charge, its error in each of so many slots.
READINGS: dict[str, Callable[[int], np.ndarray]] = {
    "exact": np.zeros,
    "5% high": lambda slots: np.full(slots, ERROR),
    "5% low": lambda slots: np.full(slots, -ERROR),
    "noisy": lambda slots: np.random.default_rng(0).uniform(-ERROR, ERROR, slots),
}
RADIO_COLUMNS = ("% of offline", "outage hours", "learning policy's outage hours")


def misreading(controller: Controller, errors: np.ndarray) -> Policy:
    """The controller, told a charge that is wrong by these fractions of the battery.

    It runs once.
    """
    battery, each_error = controller.battery, iter(errors)
    rule = controller.rule.fresh()

    def spend(level: float, ahead: np.ndarray, arrived: float) -> float:
        reading = min(max(level + next(each_error) * battery, 0), battery)
        return rule.decide(reading, arrived, ahead, 0)

    return Policy(spend, battery, controller.gamma, 0, hardware=controller.hardware)


def task_cells(setup: Setup) -> Iterator[str]:
    """For each reading, the mean reports a day and all the outage hours of the years left out."""
    fits = list(fits_without_each_year(setup))
    for errors in READINGS.values():
        years = []
        for _, slots, controller in fits:
            whole_run = setup.run(misreading(controller, errors(setup.harvest.energy.size)))
            years.append(setup.units.outcome(setup.score_within(whole_run, slots)))
        reports = np.mean([year.throughput for year in years])
        yield f"{reports:.1f}, {sum(year.outages for year in years):g}"


def radio_cells(setup: Setup) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        years = export_controller(setup, Path(folder) / "controller.h", "").years_left_out
    yield f"{100 * np.mean([year.share for year in years]):.1f}"
    yield f"{sum(year.outcome.outages for year in years):g}"
    yield f"{setup.units.time(setup.lookahead().outages):g}"


def main(
    traces: Annotated[
        list[str], Argument(metavar="FILE:COLUMN…", help="Each file, and its sunlight in W/m^2.")
    ],
    node: Annotated[Path, Option(help="A node file with a task or a radio.", metavar="FILE.toml")],
    battery: Annotated[
        list[float] | None,
        Option(help="A battery in mAh or F, to try after twice the least. Repeat it."),
    ] = None,
) -> None:
    """Print, as Markdown, how the controller does in each year when fitted to the others.

    For a task, each cell has the reports a day and the outage hours under one way of misreading
    the charge. For a radio, the controller is compared with offline and the learning policy.

    Example: python scripts/maintenance/controller_tables.py years.csv:GHI --node sensor.toml
        --battery 10
    """
    rows = []
    for named in progress(traces, "Fitting and running"):
        file, _, column = named.rpartition(":")
        if not file:
            raise InputError(f"{named!r} names no column: write FILE:COLUMN, such as years.csv:GHI")
        site, model = take_in(read_trace(file, column), node, Options(unit="W/m^2"))
        if site.harvest.years < 1.99 or not site.harvest.timeline.has_dates:
            raise InputError(f"{file} has no year to leave out: give two years or more, with dates")
        minimum = site.units.size(find_minimum_capacity(site.hardware, site.harvest.energy).battery)
        cells = task_cells if site.purpose.task else radio_cells
        for size in (2 * minimum, *(battery or ())):
            setup = site.setup(site.units.energy_of(size), model.gamma, window=0)
            rows.append([Path(file).stem, f"{size:,.4g} {site.units.size_unit}", *cells(setup)])
    header = ["site", "battery", *(READINGS if site.purpose.task else RADIO_COLUMNS)]
    print(*(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows]), sep="\n")


if __name__ == "__main__":
    run(main)
