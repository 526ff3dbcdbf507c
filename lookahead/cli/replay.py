"""`lookahead replay`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from lookahead import validate
from lookahead.cli import options as o
from lookahead.cli.groups import with_groups
from lookahead.cli.output import print_json, progress, say, table
from lookahead.cli.reading import FILE_HELP, Reading, describe_harvest, harvest_fields
from lookahead.files import distinct, figure_path, writable, write_csv

if TYPE_CHECKING:
    from lookahead.studies.replaying import Replay

FEW_DAYS = 7


@with_groups
def replay(
    file: Annotated[Path, Argument(metavar="FILE", help=FILE_HELP)],
    battery: o.Battery,
    gamma: o.Gamma,
    window: o.Window,
    reading: Reading,
    scale: o.Scale = None,
    plot: o.Plot = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write the schedule here, as CSV.")
    ] = None,
    json: o.Json = False,
) -> None:
    """Run all policies on a measured harvest."""
    scale = validate.positive("scale", 1.0 if scale is None else scale)
    validate.positive("battery", battery)
    validate.positive("gamma", gamma)
    validate.window(window)
    files = [str(check(path)) for check, path in ((figure_path, plot), (writable, out)) if path]
    distinct(file, plot, out)
    import lookahead
    from lookahead.studies.replaying import full_start_note

    harvest = reading.load(file, scale)
    result = lookahead.replay(harvest, battery, gamma, window)
    if plot:
        from lookahead.plots import plot_replay

        windows = progress(result.windows_to_compare(), "Windows")
        plot_replay(result, {w: result.throughput_at(w) for w in windows}).save_figure(plot)
    if out:
        _write_schedule(out, result)
    policies = {
        name: {
            "throughput": run.throughput,
            "share": result.share(name),
            "overflow": run.overflow,
            "silent": run.silent,
        }
        for name, run in result.policies.items()
    }
    if json:
        settings = {key: getattr(result, key) for key in ("battery", "gamma", "window", "period")}
        print_json(
            **harvest_fields(harvest), **settings, scale=scale, policies=policies, files=files
        )
        return
    harvested = float(result.harvest.sum())
    say(
        *describe_harvest(harvest),
        f"γ = {gamma:.12g}, B = {battery:.12g}, w = {result.window}",
    )
    table(
        ["policy", "bits per slot", "of offline", "overflow", "of harvest", "silent slots"],
        (
            [
                name,
                f"{row['throughput']:#.6g}",
                f"{row['share']:.2%}",
                f"{row['overflow']:.6g}",
                f"{row['overflow'] / (harvested or 1):.2%}",
                f"{row['silent']:.2%}",
            ]
            for name, row in policies.items()
        ),
        left=[0],
    )
    say("lookahead is a heuristic here; offline is the most that any policy can earn.")
    if result.period > 1 and result.harvest.size < FEW_DAYS * result.period:
        say(f"It learns from past days, and this trace has under {FEW_DAYS}: its share may be low.")
    if note := full_start_note(battery, result.harvest):
        say(note)
    say(*(f"Wrote {file}" for file in files))


def _write_schedule(path: Path, result: "Replay") -> None:
    run = result.policies["lookahead"]
    columns = {"harvest": result.harvest, "level": run.level, "spent": run.spent}
    for name, other in result.policies.items():
        if name != "lookahead":
            columns[f"spent_{name.replace('-', '_')}"] = other.spent

    if result.times is not None and result.times.dtype.kind == "M":
        whole = (result.slot_seconds or 0) % 1 == 0
        columns["time"] = result.times.astype("datetime64[s]" if whole else "datetime64[us]")

    def rows() -> Iterator[tuple[Any, ...]]:
        for start in range(0, result.harvest.size, 10_000):
            block = [values[start : start + 10_000].tolist() for values in columns.values()]
            yield from zip(range(start, start + len(block[0])), *block, strict=True)

    write_csv(path, ["slot", *columns], rows())
