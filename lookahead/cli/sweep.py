"""`lookahead sweep`."""

import itertools
import math
import os
from pathlib import Path
from typing import Annotated

import numpy as np
from typer import Exit, Option

from lookahead.cli import options as o
from lookahead.cli.output import complain, print_json, progress, say, table
from lookahead.errors import InputError
from lookahead.files import distinct, figure_path, writable

SHOWN = 20
MAX_VALUES = 1_000_000
Values = Annotated[str, Option(metavar="VALUES")]


def _range(first: str, last: str, count: str | None = None, spacing: str = "") -> list[float]:
    low, high = float(first), float(last)
    steps = high - low + 1 if count is None else float(count)
    if not (1 <= steps <= MAX_VALUES and steps.is_integer() and math.isfinite(high - low)):
        raise ValueError
    if spacing not in ("", "log") or (spacing and min(low, high) <= 0):
        raise ValueError
    spaced = (np.geomspace if spacing else np.linspace)(low, high, int(steps))
    return [float(f"{value:.14g}") for value in spaced]


def _values(name: str, text: str) -> list[float]:
    values: list[float] = []
    try:
        for item in text.split(","):
            values += _range(*item.split(":")) if ":" in item else [float(item)]
    except (TypeError, ValueError):
        raise InputError(
            f"--{name} takes values such as 1,2,5 or 0:10 or 0.1:0.9:9 or 1:1000:4:log "
            f"(first:last:count, up to {MAX_VALUES:,}), not {text!r}"
        ) from None
    if name == "window" and ":" in text and any(0 < value % 1 < 1 for value in values):
        raise InputError(
            f"--window {text} gives fractions of a slot: in first:last:count the third number is "
            "how many values, not the step"
        )
    return values


def _unused_name() -> Path:
    """A file that the user did not name must not replace another."""
    names = itertools.chain(["sweep.csv"], (f"sweep-{k}.csv" for k in itertools.count(2)))
    return Path(next(name for name in names if not os.path.lexists(name)))


def sweep(
    p: Annotated[str | None, Option("--p", metavar="VALUES", help=f"[default: {o.P}]")] = None,
    gamma: Values = f"{o.GAMMA:g}",
    battery: Values = f"{o.BATTERY:g}",
    window: Values = f"{o.WINDOW:g}",
    arrivals: o.Arrivals = None,
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="The CSV to write.  [default: sweep.csv, or sweep-2.csv…]"),
    ] = None,
    plot: o.Plot = None,
    kind: Annotated[
        str | None, Option(help="curves or heatmap.  [default: curves, if there are at most 9]")
    ] = None,
    json: o.Json = False,
) -> None:
    """Find the throughput over a grid of systems.

    VALUES is a list such as 1,2,inf, a range in steps of one such as 0:10, or first:last:count,
    with :log after it for even ratios.
    """
    law = o.discrete_law(arrivals, p)
    texts = {"p": p, "gamma": gamma, "battery": battery, "window": window}
    axes = {name: _values(name, text) for name, text in texts.items() if text is not None}
    out = out or _unused_name()
    files = [str(check(path)) for check, path in ((writable, out), (figure_path, plot)) if path]
    distinct(out, plot)
    if plot:
        from lookahead.plots.sweeps import arrange, plot_sweep

        arrange({name: len(set(axes.get(name, [0]))) for name in texts}, kind)
    elif kind:
        raise InputError("--kind is the kind of figure: add --plot FILE")
    from lookahead.studies import sweeping

    result = sweeping.sweep(
        *(axes.get(name) for name in texts),  # type: ignore[arg-type]
        arrivals=law,
        progress=progress,
    )
    errors, rows = [error for error in result.error if error], len(result.error)
    if len(errors) == rows:
        if not result.complete:
            raise Exit(130)
        raise InputError(f"every point failed, the first because {errors[0]}")
    result.save(out)
    if errors:
        complain("warning", f"{len(errors):,} of {rows:,} points failed; their rows say why")
    if plot and result.complete:
        plot_sweep(result, kind).save_figure(plot)
    else:
        files = files[:1]
    if json:
        done = list(result.rows())
        print_json(rows=done, failed=len(errors), complete=result.complete, files=files)
    else:
        table(
            sweeping.COLUMNS,
            (
                [v if isinstance(v, str) else "" if v is None else f"{v:.7g}" for v in row.values()]
                for row in itertools.islice(result.rows(), SHOWN)
            ),
            left=[6],
        )
        if rows > SHOWN:
            say(f"These are the first {SHOWN} of {rows:,} rows.")
        say(*(f"Wrote {file}" for file in files))
    raise Exit(130 if not result.complete else 1 if errors else 0)
