"""`lookahead replay`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from lookahead import validate
from lookahead.cli import options as o
from lookahead.cli.output import print_json, progress, say, table
from lookahead.files import distinct, figure_path, writable, write_csv

if TYPE_CHECKING:
    from lookahead.studies.replaying import Replay
    from lookahead.traces import Trace

FEW_DAYS = 7


def replay(
    file: Annotated[Path, Argument(metavar="FILE", help="CSV, TSV, text, EPW or xlsx.")],
    battery: o.Battery,
    gamma: o.Gamma,
    window: o.Window,
    column: o.Column = None,
    decimal: o.Decimal = None,
    scale: o.Scale = None,
    period: o.Period = None,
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

    trace = lookahead.read_trace(file, column, decimal=decimal)
    result = lookahead.replay(trace, battery, gamma, window, period=period, scale=scale)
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
        print_json(trace=summary(trace), **settings, scale=scale, policies=policies, files=files)
        return
    harvested = float(result.harvest.sum())
    say(
        *describe_trace(trace, scale, result.period),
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
    if result.period > 1 and trace.rows < FEW_DAYS * result.period:
        say(f"It learns from past days, and this trace has under {FEW_DAYS}: its share may be low.")
    if note := full_start_note(battery, result.harvest):
        say(note)
    say(*(f"Wrote {file}" for file in files))


def summary(trace: "Trace") -> dict[str, Any]:
    keys = ("column", "rows", "missing", "negatives", "total", "step_seconds", "warnings")
    return {key: getattr(trace, key) for key in keys}


def describe_trace(trace: "Trace", scale: float, period: int) -> list[str]:
    cycle = f"{period:,} slots a day" if period > 1 else "no daily cycle (--period sets one)"
    return [
        f"{trace.column}: {trace.rows:,} rows, {trace.missing:,} missing, "
        f"{trace.negatives:,} negative, total {trace.total:.10g}",
        f"Mean harvest {trace.total / trace.rows * scale:.6g} a slot at scale {scale:g}; {cycle}",
    ]


def _write_schedule(path: Path, result: "Replay") -> None:
    run = result.policies["lookahead"]
    columns = {"harvest": result.harvest, "level": run.level, "spent": run.spent}
    for name, other in result.policies.items():
        if name != "lookahead":
            columns[f"spent_{name.replace('-', '_')}"] = other.spent

    def rows() -> Iterator[tuple[Any, ...]]:
        for start in range(0, result.harvest.size, 10_000):
            block = [values[start : start + 10_000].tolist() for values in columns.values()]
            yield from zip(range(start, start + len(block[0])), *block, strict=True)

    write_csv(path, ["slot", *columns], rows())
