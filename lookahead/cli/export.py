"""`lookahead export`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from lookahead._support.files import figure_path
from lookahead.cli import options as o
from lookahead.cli.equipment import NODE_HINT, Equipment, Safety, load_deployment
from lookahead.cli.groups import refuse, with_groups
from lookahead.cli.output import percent, print_json, say, table
from lookahead.cli.reading import (
    FILE_HELP,
    Reading,
    describe_harvest,
    harvest_fields,
    refuse_overwriting,
)
from lookahead.cli.waits import waiting
from lookahead.errors import InputError

if TYPE_CHECKING:
    from lookahead.deployment.export import Export
    from lookahead.deployment.overview import Overview

_MOST_NAMED = 3  # files in the header's comment


@with_groups
def export(
    inputs: Annotated[list[Path], Argument(metavar="FILE", help=FILE_HELP)],
    *,
    node: Annotated[Path | None, o.flag(o.SYSTEM, "The node file.", "FILE.toml")] = None,
    battery: Annotated[
        float | None, o.flag(o.SYSTEM, "The battery in mAh or F. [default: the node file's]")
    ] = None,
    scale: Annotated[
        float | None, o.flag(o.SYSTEM, "A multiple of the node file's panel. [default: 1]")
    ] = None,
    safety: Safety = None,
    reading: Reading,
    out: Annotated[Path | None, o.flag(o.OUTPUT, "The C header to write.", "NAME.h")] = None,
    plot: Annotated[
        Path | None,
        o.flag(
            o.OUTPUT, "Draw the charge that is kept, and what is spent: .png, .pdf or .svg.", "FILE"
        ),
    ] = None,
    json: o.Json = False,
) -> None:
    """Write a controller for a node's firmware, as one C header.

    The controller is fitted to a measured harvest. From the charge and the clock, it tells the node
    how much it may spend.

    Most used: --column --unit --node --battery --temperature --out --plot --json

    Example: lookahead export year.csv --column GHI --node sensor.toml --out controller.h

    Example: lookahead export 2022.csv 2023.csv --node sensor.toml --battery 5 --out controller.h
    """
    if node is None:
        raise InputError(f"export needs a node file: add --node FILE.toml. {NODE_HINT}")
    if out is None:
        raise InputError("export needs a name for the header: add --out controller.h")
    refuse(
        "is for the look-ahead policy, and the controller uses no forecast",
        forecast=reading.forecast,
    )
    with waiting("Loading the libraries"):
        from lookahead.deployment.export import header_path

    files = [str(header_path(out)), *([str(figure_path(plot))] if plot else [])]
    refuse_overwriting(inputs, node, out, plot)
    equipment = Equipment(node=node, safety=safety)
    deployment = load_deployment(inputs, reading, equipment, battery=battery, scale=scale)
    overview = deployment.overview
    with waiting("Fitting the controller, and trying it"):
        done = deployment.export(
            out, battery, source=f"{_in_brief(inputs)}, with the node {node.name}"
        )
    if plot:
        with waiting("Drawing"):
            from lookahead.plots.controller import plot_controller

            plot_controller(done.controller, done.battery, overview.units.size_unit).save_figure(
                plot
            )
    if json:
        years = [
            {"year": y.year, **y.outcome._asdict(), "share": y.share} for y in done.years_left_out
        ]
        print_json(
            **harvest_fields(overview),
            bytes=done.bytes,
            battery=done.battery,
            floor=done.floor,
            recommended=done.recommended,
            guard_days=done.guard_days,
            on_record=done.on_record._asdict(),
            years_left_out=years,
            message=" ".join(done.sentences),
            files=files,
        )
        return
    say(*describe_harvest(overview))
    if done.years_left_out:
        _years(done, overview)
    # What the answer leaves out comes last, where it is read.
    left_out = [sentence for sentence in done.sentences if "--temperature" in sentence]
    say(*(sentence for sentence in done.sentences if sentence not in left_out))
    say(f"The tables take {done.bytes:,} bytes of flash.")
    say(*(f"Wrote {file}" for file in files), *left_out)


def _in_brief(inputs: list[Path]) -> str:
    """Return the files' names, or of many the first and the last in the alphabet."""
    names = sorted({file.name for file in inputs})
    if len(names) > _MOST_NAMED:
        return f"{len(names):,} files, {names[0]} to {names[-1]}"
    return ", ".join(names)


def _years(done: "Export", overview: "Overview") -> None:
    units, task = overview.units, overview.purpose.task
    header = ["year left out", "outage hours", units.rate_unit, "worst day"]
    header.append("missed reports" if task else "of offline")
    rows = []
    for year, outcome, fraction in done.years_left_out:
        worst = "" if outcome.worst_day is None else f"{outcome.worst_day:.4g}"
        last = f"{outcome.missed_reports:,}" if task else percent(fraction)
        rows.append(
            [str(year), f"{outcome.outages:,.6g}", f"{outcome.throughput:.4g}", worst, last]
        )
    table(header, rows, left=[0])
