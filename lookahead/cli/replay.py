"""`lookahead replay`."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from lookahead._support.files import distinct, figure_path, writable, write_csv
from lookahead.cli import options as o
from lookahead.cli.equipment import Equipment, load_deployment
from lookahead.cli.groups import with_groups
from lookahead.cli.output import percent, print_json, say, table
from lookahead.cli.reading import FILE_HELP, Reading, describe_harvest, harvest_fields
from lookahead.cli.waits import progress, waiting

if TYPE_CHECKING:
    from lookahead.deployment.replay import Replay
    from lookahead.deployment.site import Setup

LOSSES = ("spent", "idle", "conversion", "leaked", "overflow", "stored")


@with_groups
def replay(
    file: Annotated[Path, Argument(metavar="FILE", help=FILE_HELP)],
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
    """Run all policies on a measured harvest.

    Example: lookahead replay year.csv --column GHI --battery 4000 --gamma 0.05 --window 6
    """
    files = [str(check(path)) for check, path in ((figure_path, plot), (writable, out)) if path]
    distinct(file, equipment.node, plot, out)
    flags = {"battery": battery, "gamma": gamma, "window": window, "scale": scale}
    deployment = load_deployment(file, reading, equipment, **flags)
    with waiting("Running the policies"):
        result = deployment.replay(battery, progress=progress)
    setup = result._setup
    if plot:
        windows = [] if reading.forecast or not setup.has_choice else result.windows_to_compare()
        throughputs = {w: result.throughput_at(w) for w in progress(windows, "Other windows")}
        with waiting("Drawing"):
            from lookahead.plots.replays import plot_replay

            plot_replay(result, throughputs).save_figure(plot)
    if out:
        with waiting("Writing the schedule"):
            _write_schedule(out, result)
    policies = {name: _fields(result, setup, name) for name in result.policies}
    if json:
        names = ("battery", "gamma", "window", "period", "hardware")
        settings = {name: getattr(result, name) for name in names}
        about = harvest_fields(setup)
        print_json(**about, **settings, scale=setup.harvest.scale, policies=policies, files=files)
        return
    say(*describe_harvest(setup), _describe_node(setup))
    if setup.has_choice:
        _tables(policies, setup)
    else:
        _tables({"the node": policies["offline"]}, setup)
    from lookahead.deployment import wording

    say(*wording.of_replay(result), *(f"Wrote {file}" for file in files))


def _describe_node(setup: "Setup") -> str:
    units = setup.units
    if not units.specs:
        return f"γ = {setup.gamma:.6g}, B = {setup.battery:.6g}, w = {setup.window}"
    battery = f"{units.size(setup.battery):,.6g} {units.size_unit} ({setup.battery:,.6g} J usable)"
    return f"Battery {battery}, window {setup.window} slots"


def _fields(result: "Replay", setup: "Setup", name: str) -> dict[str, Any]:
    """A policy's JSON. Its throughputs are in bits per slot, or for a task in reports a day."""
    run = result.policies[name]
    fields = {
        key: getattr(run, key) for key in ("overflow", "silent", "longest_outage", "lowest_level")
    }
    fields |= setup.outcome(run)._asdict()
    if setup.units.task:
        fields["reports_per_day"] = fields["throughput"]
    else:
        del fields["missed_reports"]
    for span, worst in (("day", result.worst_day(name)), ("month", result.worst_month(name))):
        fields[f"worst_{span}_when"] = worst.when if worst else None
    return {**fields, "share": result.share(name), "energy": vars(run.energy)}


def _tables(policies: dict[str, dict[str, Any]], setup: "Setup") -> None:
    units = setup.units

    def rate(service: float | None) -> str:
        if service is None:
            return ""
        return f"{service:,.1f}" if units.task else f"{service * units.rate_per_service:#.6g}"

    def earned(row: dict[str, Any]) -> list[str]:
        second = f"{row['missed_reports']:,}" if units.task else percent(row["share"])
        return [rate(row["throughput"]), second, rate(row["worst_month"]), rate(row["worst_day"])]

    def uptime(row: dict[str, Any]) -> list[str]:
        outages = (
            f"{row[key] * units.time_per_slot:,.6g}" for key in ("outages", "longest_outage")
        )
        lowest = row["lowest_level"] / setup.battery
        silent = [] if hides_silence else [f"{row['silent']:.2%}"]
        return [*outages, *silent, f"{lowest:.1%}"]

    def energy(row: dict[str, Any]) -> list[str]:
        return [f"{row['energy'][key] / (row['energy']['harvested'] or 1):.2%}" for key in LOSSES]

    def show(header: list[str], cells: Callable[[dict[str, Any]], list[str]]) -> None:
        table(header, ([name, *cells(row)] for name, row in policies.items()), left=[0], gap=False)

    hides_silence = bool(units.task) or units.is_fixed_load  # whose required load is a service too
    if not units.is_fixed_load:
        second = "required missed" if units.task else "of offline"
        show(["policy", units.rate_unit, second, "worst month", "worst day"], earned)
    silence = [] if hides_silence else ["silent slots"]
    show(["policy", f"outage {units.time_unit}", "longest", *silence, "lowest level"], uptime)
    show(["of the harvest", *LOSSES], energy)
    print()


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
