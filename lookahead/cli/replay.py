"""`lookahead replay`."""

import dataclasses
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from lookahead._support.files import figure_path, writable, write_csv
from lookahead.cli import options as o
from lookahead.cli.equipment import Equipment, load_deployment
from lookahead.cli.groups import with_groups
from lookahead.cli.output import percent, print_json, say, table
from lookahead.cli.reading import (
    FILE_HELP,
    Reading,
    describe_harvest,
    harvest_fields,
    refuse_overwriting,
)
from lookahead.cli.waits import progress, waiting
from lookahead.system.hardware import Hardware

if TYPE_CHECKING:
    from lookahead.deployment.node_units import Units
    from lookahead.deployment.replay import Replay

LOSSES = ("spent", "idle", "conversion", "leaked", "overflow", "stored")


@with_groups
def replay(
    inputs: Annotated[list[Path], Argument(metavar="FILE", help=FILE_HELP)],
    *,
    battery: o.ReplayBattery = None,
    gamma: o.ReplayGamma = None,
    window: o.ReplayWindow = None,
    scale: o.Scale = None,
    reading: Reading,
    equipment: Equipment,
    plot: o.Plot = None,
    out: Annotated[
        Path | None, o.flag(o.OUTPUT, "Write what each policy spent in each slot, as CSV.", "FILE")
    ] = None,
    json: o.Json = False,
) -> None:
    """Run every policy on a measured harvest, and compare what they earn.

    Describe the node in a file for --node, or in the model's own numbers with --battery, --gamma
    and --window.

    Most used: --column --unit --node --battery --gamma --window --plot --out --json

    Example: lookahead replay year.csv --column GHI --node sensor.toml --plot year.png

    Example: lookahead replay year.csv --column GHI --battery 4000 --gamma 0.05 --window 6
    """
    files = [str(check(path)) for check, path in ((figure_path, plot), (writable, out)) if path]
    refuse_overwriting(inputs, equipment.node, plot, out)
    flags: dict[str, Any] = {"battery": battery, "gamma": gamma, "window": window, "scale": scale}
    deployment = load_deployment(inputs, reading, equipment, **flags)
    with waiting("Running the policies"):
        result = deployment.replay(battery, progress=progress)
    overview = result.overview
    if plot:
        compares_windows = overview.purpose.has_choice and not reading.forecast
        _draw(result, result.windows_to_compare() if compares_windows else [], plot)
    if out:
        with waiting("Writing the schedule"):
            _write_schedule(out, result)
    if json:
        names = ("battery", "gamma", "window", "period")
        settings = {name: getattr(result, name) for name in names}
        public = (field.name for field in dataclasses.fields(Hardware))
        settings["hardware"] = {name: getattr(result.hardware, name) for name in public}
        policies = {name: _fields(result, name) for name in result.policies}
        about = harvest_fields(overview)
        print_json(**about, **settings, scale=overview.scale, policies=policies, files=files)
        return
    say(*describe_harvest(overview), _describe_node(result, overview.units))
    _tables(result, overview.units)
    say(*result.sentences, *(f"Wrote {file}" for file in files))


def _draw(result: "Replay", windows: list[int], path: Path) -> None:
    throughputs = {w: result.throughput_at(w) for w in progress(windows, "Other windows")}
    with waiting("Drawing"):
        from lookahead.plots.replays import plot_replay

        plot_replay(result, throughputs).save_figure(path)


def _describe_node(result: "Replay", units: "Units") -> str:
    if not units.is_physical:
        return f"γ = {result.gamma:.6g}, B = {result.battery:.6g}, w = {result.window}"
    size = f"{units.size(result.battery):,.6g} {units.size_unit}"
    return f"Battery {size} ({result.battery:,.6g} J usable), window {result.window} slots"


def _fields(result: "Replay", name: str) -> dict[str, Any]:
    """Return a policy's JSON.

    Its throughputs are in bits per slot, or for a task in reports a day.
    """
    run, score = result.policies[name], result.score(name)
    fields: dict[str, Any] = {
        "overflow": run.overflow,
        "silent": run.silent,
        "longest_outage": run.longest_outage,
        "lowest_level": run.lowest_level,
        "throughput": score.mean,
        "worst_month": score.worst_month,
        "worst_day": score.worst_day,
        "outages": score.outage_slots,
    }
    if score.missed_reports is not None:
        fields |= {"missed_reports": score.missed_reports, "reports_per_day": score.mean}
    for span, worst in (("day", result.worst_day(name)), ("month", result.worst_month(name))):
        fields[f"worst_{span}_when"] = worst.when if worst else None
    return {**fields, "share": result.share(name), "energy": vars(run.energy)}


def _tables(result: "Replay", units: "Units") -> None:
    """Print three tables with a row for each policy, or one row if all policies are the same."""
    labels = {name: name for name in result.policies}
    if not result.overview.purpose.has_choice:
        labels = {"offline": "the node"}

    def show(corner: str, cells_of: Callable[["Replay", "Units", str], dict[str, str]]) -> None:
        rows = {label: cells_of(result, units, name) for name, label in labels.items()}
        header = [corner, *next(iter(rows.values()))]
        table(header, ([label, *row.values()] for label, row in rows.items()), left=[0], gap=False)

    if not result.overview.purpose.is_fixed_load:
        show("policy", _earned)
    show("policy", _uptime)
    show("of the harvest", _energy)
    print()


def _earned(result: "Replay", units: "Units", name: str) -> dict[str, str]:
    form = ",.1f" if result.overview.purpose.task else "#.6g"

    def rate(throughput: float | None) -> str:
        return "" if throughput is None else format(throughput, form)

    outcome = result.outcome(name)
    cells = {units.rate_unit: rate(outcome.throughput)}
    if result.overview.purpose.task:
        cells["required missed"] = f"{outcome.missed_reports:,}"
    else:
        cells["of offline"] = percent(result.share(name))
    return cells | {"worst month": rate(outcome.worst_month), "worst day": rate(outcome.worst_day)}


def _uptime(result: "Replay", units: "Units", name: str) -> dict[str, str]:
    run, purpose = result.policies[name], result.overview.purpose
    cells = {
        f"outage {units.time_unit}": f"{units.time(run.outages):,.6g}",
        "longest": f"{units.time(run.longest_outage):,.6g}",
    }
    if not (purpose.task or purpose.is_fixed_load):  # whose required load is a service too
        cells["silent slots"] = f"{run.silent:.2%}"
    return cells | {"lowest level": f"{run.lowest_level / result.battery:.1%}"}


def _energy(result: "Replay", units: "Units", name: str) -> dict[str, str]:
    energy = vars(result.policies[name].energy)
    return {key: f"{energy[key] / (energy['harvested'] or 1):.2%}" for key in LOSSES}


def _write_schedule(path: Path, result: "Replay") -> None:
    run, times = result.policies["lookahead"], result.times
    columns = {"harvest": result.harvest, "level": run.level, "spent": run.spent}
    for name, other in result.policies.items():
        if name != "lookahead":
            columns[f"spent_{name.replace('-', '_')}"] = other.spent
    if times is not None and times.dtype.kind == "M":
        whole = (result.slot_seconds or 0) % 1 == 0
        columns["time"] = times.astype("datetime64[s]" if whole else "datetime64[us]")

    def rows() -> Iterator[tuple[Any, ...]]:
        for start in range(0, result.harvest.size, 10_000):
            block = [values[start : start + 10_000].tolist() for values in columns.values()]
            yield from zip(range(start, start + len(block[0])), *block, strict=True)

    write_csv(path, ["slot", *columns], rows())
