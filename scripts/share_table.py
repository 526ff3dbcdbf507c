"""The manual's table of fractions of offline, for the trace files that you name."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from lookahead import InputError, read_trace, replay
from lookahead.cli import progress, run

WINDOW_HOURS = (0, 6, 24)
RIVALS = ("ewma", "maximin")
MEAN_SNR = 10  # γ times the mean harvest of a slot


def main(
    traces: Annotated[
        list[str], Argument(metavar="FILE:COLUMN…", help="Each file, and its harvest's column.")
    ],
    days: Annotated[
        list[float] | None,
        Option(help="A battery, in days of the mean harvest. Repeat it.  [default: 0.2, 1, 5]"),
    ] = None,
) -> None:
    """Print, as Markdown, the per cent of offline that each policy earns on each trace.

    A trace with no times counts 24 rows as a day.

    Example: python scripts/share_table.py greensboro.csv:GHI --days 1 --days 5
    """
    header = ["trace", "battery, days", *(f"w = {hours} h" for hours in WINDOW_HOURS), *RIVALS]
    lines = [header, ["---"] * len(header)]
    for named in progress(traces, "Running the policies"):
        file, _, column = named.rpartition(":")
        if not file:
            raise InputError(f"{named!r} names no column: write FILE:COLUMN, such as year.csv:GHI")
        trace = read_trace(file, column)
        slots_a_day = 86400 / trace.step_seconds if trace.step_seconds else 24
        mean = trace.harvest.mean()
        for battery in days or (0.2, 1, 5):
            node = battery * slots_a_day * mean, MEAN_SNR / mean
            runs = [replay(trace, *node, int(h * slots_a_day / 24)) for h in WINDOW_HOURS]
            shares = [*(result.share("lookahead") for result in runs), *map(runs[0].share, RIVALS)]
            lines.append([Path(file).name, f"{battery:g}", *(f"{100 * s:.1f}" for s in shares)])
    print(*(f"| {' | '.join(line)} |" for line in lines), sep="\n")


if __name__ == "__main__":
    run(main)
