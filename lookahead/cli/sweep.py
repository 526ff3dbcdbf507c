"""`lookahead sweep`."""

import itertools
import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from typer import Argument, Exit

from lookahead._support.files import figure_path, writable
from lookahead.cli import options as o
from lookahead.cli.distributions import parse_arrivals, parse_fading
from lookahead.cli.equipment import Equipment, load_deployment
from lookahead.cli.groups import given, refuse, with_groups
from lookahead.cli.output import complain, print_json, say
from lookahead.cli.reading import FILE_HELP, Reading, harvest_fields, refuse_overwriting
from lookahead.cli.sweep_table import show_sweep
from lookahead.cli.waits import progress, waiting
from lookahead.errors import InputError
from lookahead.studies.distribution_axes import DistributionAxes, distribution_axes

if TYPE_CHECKING:
    from lookahead.deployment.node_units import Units
    from lookahead.studies.points import SweepRows

INTERRUPTED = 130  # the exit status
MAX_RANGE_VALUES = 1_000_000


def _range(first: str, last: str, count: str | None = None, spacing: str = "") -> list[float]:
    low, high = float(first), float(last)
    steps = high - low + 1 if count is None else float(count)
    if not (1 <= steps <= MAX_RANGE_VALUES and steps.is_integer() and math.isfinite(high - low)):
        raise ValueError
    if spacing not in ("", "log") or (spacing and min(low, high) <= 0):
        raise ValueError
    spaced = (np.geomspace if spacing else np.linspace)(low, high, int(steps))
    return [float(f"{value:.14g}") for value in spaced]


def _values(name: str, text: str) -> list[float]:
    flag = "--" + name.replace("_", "-")
    values: list[float] = []
    try:
        for item in text.split(","):
            values += _range(*item.split(":")) if ":" in item else [float(item)]
    except (TypeError, ValueError):
        raise InputError(
            f"{flag} takes values such as 1,2,5 or 0:10 or 0.1:0.9:9 or 1:1000:4:log "
            f"(first:last:count, up to {MAX_RANGE_VALUES:,}), not {text!r}"
        ) from None
    if (
        (name.endswith("window") or name == "n")
        and ":" in text
        and any(0 < value % 1 < 1 for value in values)
    ):
        raise InputError(
            f"{flag} {text} gives fractions of a slot: in first:last:count the third number is "
            "how many values, not the step"
        )
    return values


def _unused_name() -> Path:
    """Return a name for the table that no file has, as the user did not ask to replace one."""
    names = itertools.chain(["sweep.csv"], (f"sweep-{k}.csv" for k in itertools.count(2)))
    return Path(next(name for name in names if not os.path.lexists(name)))


def _axis(help: str, name: str | None = None) -> Any:
    return o.flag(o.SYSTEM, help, "VALUES", name)


@with_groups
def sweep(
    inputs: Annotated[list[Path] | None, Argument(metavar="[FILE]", help=FILE_HELP)] = None,
    *,
    p: Annotated[str | None, _axis(f"Probabilities of an arrival. [default: {o.P}]", "--p")] = None,
    gamma: Annotated[str | None, _axis("Channel gains γ." + o.WITHOUT_FILE.format(o.GAMMA))] = None,
    snr_db: Annotated[
        str | None,
        _axis("SNRs in dB, in place of --gamma: γ times the mean arrival, which is capped at B."),
    ] = None,
    battery: Annotated[
        str | None, _axis("Battery capacities B." + o.WITHOUT_FILE.format(o.BATTERY))
    ] = None,
    window: Annotated[
        str | None, _axis("Windows w, in slots." + o.WITHOUT_FILE.format(o.WINDOW))
    ] = None,
    n: Annotated[
        str | None,
        _axis("Lengths N of the sequence, for the paper's model. [default: infinite]", "--n"),
    ] = None,
    scale: Annotated[
        str | None, _axis("Energies in a slot for each unit of the FILE's column. [default: 1]")
    ] = None,
    arrivals: o.ManyArrivals = None,
    fading: o.ManyFadings = None,
    miss: Annotated[str | None, _axis(o.MISS)] = None,
    false_alarm: Annotated[str | None, _axis(o.FALSE_ALARM)] = None,
    gain_window: Annotated[str | None, _axis(o.GAIN_WINDOW)] = None,
    reading: Reading,
    equipment: Equipment,
    out: Annotated[
        Path | None,
        o.flag(
            o.OUTPUT,
            "The table to write: .csv, or .tex for LaTeX. [default: sweep.csv, or sweep-2.csv…]",
            "FILE",
        ),
    ] = None,
    plot: o.Plot = None,
    kind: Annotated[
        str | None,
        o.flag(o.OUTPUT, "The figure: curves or heatmap. [default: curves, if 9 or fewer]", "KIND"),
    ] = None,
    y: Annotated[
        str | None,
        o.flag(
            o.OUTPUT,
            "What the figure shows: throughput, or its gap or ratio to offline. "
            "[default: throughput]",
            "NAME",
            "--y",
        ),
    ] = None,
    json: o.Json = False,
) -> None:
    """Find the throughput for every combination of values, and write a CSV.

    VALUES is a list such as 1,2,inf, or a range. The range 0:3 means 0,1,2,3. A third number is a
    count, so 0:1:3 means 0,0.5,1, and 1:100:3:log means 1,10,100. With a FILE, the harvest is
    measured and not random.

    Most used: --p --gamma --battery --window --arrivals --fading --out --plot

    Example: lookahead sweep --p 0.1,0.3 --window 0:8 --plot sweep.png

    Example: lookahead sweep --fading none --fading rayleigh --window 0:4 --plot fading.png

    Example: lookahead sweep year.csv --column GHI --node radio.toml --battery 100,300
    """
    others = {"miss": miss, "false_alarm": false_alarm, "gain_window": gain_window}
    others |= {"n": n, "snr_db": snr_db}
    if not inputs:
        refuse("is for a FILE", **given(reading), **given(equipment), scale=scale)
        texts = {"p": p, "gamma": gamma, "battery": battery, "window": window, **others}
    else:
        refuse("cannot be used with a FILE, which gives the arrivals", p=p, arrivals=arrivals)
        refuse(
            "is for a distribution of arrivals, and cannot be used with a FILE",
            fading=fading,
            **others,
        )
        texts = {"scale": scale, "gamma": gamma, "battery": battery, "window": window}
    distributions = _distributions(arrivals, fading, p)
    axes = {name: _values(name, text) for name, text in texts.items() if text is not None}
    out = out or _unused_name()
    files = [str(writable(out)), *([str(figure_path(plot))] if plot else [])]
    refuse_overwriting(inputs, equipment.node, out, plot)
    lengths = {name: len(set(axes.get(name, [0]))) for name in texts}
    _check_figure(lengths, len(distributions.arrivals) * len(distributions.fading), plot, kind, y)

    fields: dict[str, Any] = {}
    units = None
    result: SweepRows
    if not inputs:
        from lookahead.studies.sweep import sweep_distributions

        result = sweep_distributions(distributions, **axes, progress=progress)  # type: ignore[arg-type]
    else:
        result, units, fields = _sweep_file(inputs, reading, equipment, axes, bool(plot))
    failed = _save(result, out)
    if plot and result.complete:
        with waiting("Drawing"):
            _draw(result, kind, y or "throughput", units, plot)
    else:
        files = files[:1]
    if json:
        done = list(result.rows())
        print_json(rows=done, failed=failed, complete=result.complete, files=files, **fields)
    else:
        show_sweep(result, units)
        say(*(f"Wrote {file}" for file in files))
    if not result.complete:
        raise Exit(INTERRUPTED)
    raise Exit(1 if failed else 0)


def _distributions(
    arrivals: list[str] | None, fading: list[str] | None, p: str | None
) -> DistributionAxes:
    """Return the distributions of the sweep, each named as it was typed."""
    distributions = [parse_arrivals(text, p) for text in arrivals] if arrivals else None
    gains = [parse_fading(text) for text in fading] if fading else None
    return distribution_axes(distributions, gains, arrivals, fading)


def _check_figure(
    lengths: dict[str, int], distributions: int, plot: Path | None, kind: str | None, y: str | None
) -> None:
    """Refuse, before the work, a figure that cannot show axes of these lengths."""
    if plot:
        from lookahead.plots.sweeps import DISTRIBUTION_AXIS, arrange, check_y

        check_y(y or "throughput")
        arrange({**lengths, DISTRIBUTION_AXIS: distributions}, kind)
    else:
        refuse("is for the figure", "add --plot FILE", kind=kind, y=y)


def _save(result: "SweepRows", out: Path) -> int:
    """Write the rows, unless none succeeded. Returns the number of points that failed."""
    errors, rows = [error for error in result.error if error], len(result.error)
    if len(errors) == rows:
        if not result.complete:
            raise Exit(INTERRUPTED)
        raise InputError(f"every point failed, the first because {errors[0]}")
    with waiting("Writing the rows"):
        result.save(out)
    if errors:
        complain("warning", f"{len(errors):,} of {rows:,} points failed; their rows say why")
    return len(errors)


def _sweep_file(
    inputs: list[Path],
    reading: Reading,
    equipment: Equipment,
    axes: dict[str, list[float]],
    draws: bool,
) -> tuple["SweepRows", "Units | None", dict[str, Any]]:
    """Return the sweep, its units if a node file gives them, and the JSON keys of the trace."""
    from concurrent.futures import ThreadPoolExecutor

    deployment = load_deployment(inputs, reading, equipment, varied=axes.keys())
    overview = deployment.overview
    if draws and overview.purpose.is_fixed_load:
        raise InputError("a fixed load has no throughput to draw: drop --plot, or use size --plot")
    # The compiled loops release the interpreter, so threads use every core.
    with ThreadPoolExecutor(os.cpu_count()) as executor:
        result = deployment.sweep(**axes, executor=executor, progress=progress)
    return result, overview.units if equipment.node else None, harvest_fields(overview)


def _draw(result: "SweepRows", kind: str | None, y: str, units: "Units | None", path: Path) -> None:
    from lookahead.plots.sweeps import AXIS_NAMES, draw_sweep

    labels = {name: label for name, (_, label) in AXIS_NAMES.items()}
    if units:
        labels |= {
            "battery": f"battery ({units.size_unit})",
            "scale": "panel size, as a multiple of the node's",
            "throughput": f"throughput ({units.rate_unit})",
            "gap": f"gap to offline ({units.rate_unit})",
        }
    draw_sweep(result, kind, labels, y).save_figure(path)
