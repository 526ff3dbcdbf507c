"""The manual's scores on unseen years, for the files of several years that you name.

It needs pandas.
"""

import itertools
import warnings
from collections.abc import Iterable, Iterator, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
import pandas as pd
from typer import Argument, Option

from lookahead import (
    Deployment,
    InputError,
    LookaheadWarning,
    Node,
    Policy,
    fixed_fraction_policy,
    offline_schedule,
    read_node,
    read_trace,
    simulate,
)
from lookahead.cli import progress, run
from lookahead.results import BatterySizing, Trace

EXAMPLES = files("lookahead.nodes") / "examples"
# The examples without what could set a battery in place of the weather, whose margin is scored.
BARE_CELL = dict.fromkeys(["charge_above", "charge_limit", "discharge_limit", "restart_above"])
BARE_LOAD = dict.fromkeys(["autonomy", "daily"])
REPEATER, RADIO = (
    read_node(EXAMPLES / f"{name}.toml").replace(cell=BARE_CELL, load=BARE_LOAD)
    for name in ("repeater", "radio")
)
LOADS = (0.015, 0.05, 0.12, 0.25)  # as fractions of the mean harvest
RECORDS = (1, 3, 10)  # years
BATTERIES = (1, 2, 4)  # times the recommended one
WHOLE_YEAR = pd.Timedelta(days=360)


class Site(NamedTuple):
    """Hourly or daily sunlight, its unit, and the air's temperature in °C if frost is to count."""

    name: str
    sunlight: pd.Series
    unit: str
    air: pd.Series | None

    def deployed(self, node: Node, first: int = 0, last: int = 9999) -> Deployment:
        """On the calendar years from `first` to `last`."""
        years = self.sunlight.index.year
        part = self.sunlight[(years >= first) & (years <= last)]
        return Deployment(part, node, unit=self.unit, temperature=self.air)

    @property
    def years(self) -> list[int]:
        times = self.sunlight.index.to_series()
        spans = times.groupby(times.dt.year).agg(np.ptp)
        return spans.index[spans >= WHOLE_YEAR].tolist()


def read_columns(named: str) -> list[Trace]:
    file, *columns = named.split(":")
    if len(columns) not in (1, 2):
        raise InputError(f"{named!r} is not FILE:COLUMN, such as years.csv:GHI")
    return [read_trace(file, column) for column in columns]


def read_site(named: str) -> Site:
    file, traces = named.partition(":")[0], read_columns(named)
    sunlight, *air = (pd.Series(t.source.signed(t.harvest), t.times) for t in traces)
    name = Path(file).name.partition(".")[0]
    site = Site(name, sunlight, traces[0].unit or "W/m^2", air[0] if air else None)
    if len(site.years) < 2:
        raise InputError(f"{file} has no year to try another on: give two whole years or more")
    return site


def repeaters(site: Site) -> Iterator[tuple[Node, dict[int, float]]]:
    """The repeater under each load, with the battery that each of the site's years needed."""
    whole = site._replace(air=None).deployed(REPEATER)
    mean_watts = whole.harvest.mean() / whole.overview.slot_seconds
    coldest = None if site.air is None else "0 degC"
    for load in LOADS:
        watts = f"{load * mean_watts} W"
        node = REPEATER.replace(load={"sleep_power": watts}, cell={"charge_above": coldest})
        needs = dict(site.deployed(node).size().years)
        yield node, {year: needs[year] for year in site.years if year in needs}


def trials_of(
    site: Site, record: str, found: BatterySizing, needs: dict[int, float], unseen: Iterable[int]
) -> Iterator[dict[str, Any]]:
    for year in unseen:
        yield {
            "record": record + (site.air is not None) * ", with frost",
            "site": site.name,
            "least fails": needs[year] > found.value,
            "recommended fails": needs[year] > found.recommended,
            "oversize": found.recommended / max(needs.values()),
        }


def size_on_few_years(site: Site, records: Sequence[int] = RECORDS) -> Iterator[dict[str, Any]]:
    """Size the repeater on a few years, and hold that against what each other year needed."""
    for node, needs in repeaters(site):
        for length, first in itertools.product(records, needs):
            unseen = [year for year in needs if not 0 <= year - first < length]
            if unseen and first + length - 1 <= max(needs):
                found = site.deployed(node, first, first + length - 1).size()
                record = f"{length} {'year' if length == 1 else 'years'}"
                yield from trials_of(site, record, found, needs, unseen)


def size_on_a_typical_year(site: Site, named: str) -> Iterator[dict[str, Any]]:
    """Size the repeater on the site's typical year, and hold that against every real one."""
    sunlight, *air = read_columns(named)
    if bool(air) != (site.air is not None):
        raise InputError(f"name the air's column for both {named!r} and its site, or for neither")
    for node, needs in repeaters(site):
        typical = Deployment(
            sunlight, node, unit=sunlight.unit or site.unit, temperature=air[0] if air else None
        )
        yield from trials_of(site, "A typical year", typical.size(), needs, needs)


def fit_to_one_year(site: Site) -> Iterator[dict[str, Any]]:
    """Fit the radio's controller to one year, and run it through all the others."""
    whole, years = site.deployed(RADIO), site.years
    step = pd.Timedelta(seconds=whole.overview.slot_seconds)
    times = pd.date_range(site.sunlight.first_valid_index(), periods=whole.harvest.size, freq=step)
    for year in years:
        one_year = site.deployed(RADIO, year, year)
        recommended = one_year.size().recommended
        for factor in BATTERIES:
            controller = one_year.fit(factor * recommended).starting(times[0])
            scores = scores_by_year(controller, whole.harvest, times.year)
            for other in set(years) - {year}:
                yield {"battery": factor, "site": site.name, **scores.loc[other]}


def scores_by_year(controller: Policy, harvest: np.ndarray, years: pd.Index) -> pd.DataFrame:
    """Whether a node that spends nothing is ever out, whether this is, and its fraction of
    offline.
    """
    battery, gamma, hardware = controller.battery, controller.gamma, controller.hardware
    ours = simulate(controller, harvest)
    silent = simulate(fixed_fraction_policy(battery, gamma, 0, hardware=hardware), harvest)
    best = offline_schedule(harvest, battery, gamma=gamma, hardware=hardware)
    slots = {"silent": silent.is_outage, "ours": ours.is_outage}
    slots |= {"earned": np.log1p(gamma * ours.spent), "best": np.log1p(gamma * best)}
    sums = pd.DataFrame(slots).groupby(np.asarray(years)).sum()
    return sums[["silent", "ours"]].gt(0).assign(share=sums.earned / sums.best)


def worst_site(trials: pd.DataFrame, failure: str) -> str:
    shares = trials.groupby("site")[failure].mean()
    return f"{shares.max():.1%}, {shares.idxmax()}" if shares.any() else ""


def show_batteries(trials: pd.DataFrame) -> None:
    header = ["record", "the least fails", "the recommended fails", "at its worst site"]
    rows = [[*header, "size over the worst year's need"]]
    for record, group in trials.groupby("record", sort=False):
        fails = (f"{group[name].mean():.1%}" for name in ("least fails", "recommended fails"))
        worst = worst_site(group, "recommended fails")
        rows.append([record, *fails, worst, f"{group.oversize.median():.2f}"])
    show(rows)


def show_controllers(trials: pd.DataFrame) -> None:
    header = ["battery", "a node that spends nothing fails", "the controller fails"]
    rows = [[*header, "at its worst site", "% of offline"]]
    for factor, group in trials.groupby("battery"):
        fails = (f"{group[name].mean():.1%}" for name in ("silent", "ours"))
        share = f"{100 * group.share.mean():.0f}"
        rows.append([f"{factor} × recommended", *fails, worst_site(group, "ours"), share])
    show(rows)


def show(rows: list[list[str]]) -> None:
    lines = [rows[0], ["---"] * len(rows[0]), *rows[1:]]
    print(*(f"| {' | '.join(line)} |" for line in lines), "", sep="\n")


def main(
    traces: Annotated[
        list[str],
        Argument(
            metavar="FILE:COLUMN…",
            help="Each file and its sunlight. FILE:COLUMN:COLUMN adds the air's °C, for frost.",
        ),
    ],
    typical: Annotated[
        list[str] | None,
        Option(
            metavar="FILE:COLUMN",
            help="The first site's typical year, in the same form. Repeat it for the next sites.",
        ),
    ] = None,
) -> None:
    """Print, as Markdown, how the recommended battery and the controller do in unseen years.

    Example: python scripts/margin_tables.py years.csv:GHI years.csv:GHI:air
    """
    warnings.simplefilter("ignore", LookaheadWarning)  # each year would repeat the file's own
    sites = [read_site(named) for named in traces]
    sized = [row for site in progress(sites, "Sizing") for row in size_on_few_years(site)]
    for site, named in zip(sites, typical or (), strict=False):
        sized += size_on_a_typical_year(site, named)
    show_batteries(pd.DataFrame(sized))
    if mild := [site for site in sites if site.air is None]:
        fitted = [row for site in progress(mild, "Fitting") for row in fit_to_one_year(site)]
        show_controllers(pd.DataFrame(fitted))


if __name__ == "__main__":
    run(main)
