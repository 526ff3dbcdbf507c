"""The first rows of a sweep, as a table that fits a terminal."""

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from lookahead.cli.output import say, table
from lookahead.studies.digits import TABLE_DIGITS, number_cells

if TYPE_CHECKING:
    from lookahead.deployment.node_units import Units
    from lookahead.studies.points import SweepRows

SHOWN_ROWS = 20
HEADINGS = {"controller_outages": "its outages", "offline_error": "±"}
USUAL_AXES = 4  # more than these leave no room for those that have one value


def show_sweep(result: "SweepRows", units: "Units | None") -> None:
    """Print the first rows of a sweep, and then their errors and the units."""
    rows = list(itertools.islice(result.rows(), SHOWN_ROWS))
    distributions = result.varied_laws()
    results = [name for name in result.COLUMNS if name not in (*result.AXES, *result.TEXTS)]
    names = _columns_to_show([*result.AXES, *results], rows)
    say(*result.fixed_laws())
    if distributions or len(result.AXES) > USUAL_AXES or "offline_error" in names:
        names = _make_room(result, names)
    digits = 5 if "scale" in names else TABLE_DIGITS  # the table of a trace is wide

    def cells(row: dict[str, Any]) -> list[str]:
        return [*(row[name] for name in distributions), *number_cells(row, names, digits)]

    header = [HEADINGS.get(name, name) for name in (*distributions, *names)]
    table(header, map(cells, rows), left=range(len(distributions)))
    say(*(f"Row {n}: {row['error']}" for n, row in enumerate(rows, 1) if row["error"]))
    say(_units_line(units, has_outages="outages" in names))
    if "offline_error" in names:
        say(
            "The gap is to the offline optimum, which knows all future arrivals and gains. That is "
            "simulated, and so is a row with an infinite window. ± is its 95% half-width."
        )
    if "n" in result.AXES:
        say("Each throughput is 𝒯*_N, that of the best sequence of N = n allocations.")
    if len(result.error) > SHOWN_ROWS:
        say(f"These are the first {SHOWN_ROWS} of {len(result.error):,} rows.")


def _make_room(result: "SweepRows", names: list[str]) -> list[str]:
    """Print the axes that have one value above the table, and give the columns that are left."""
    fixed = [n for n in result.AXES if n in names and len(set(getattr(result, n))) == 1]
    say(", ".join(f"{name} = {getattr(result, name)[0]:g}" for name in fixed))
    in_a_name = ["p"] if "arrivals" in result.varied_laws() else []
    return [name for name in names if name not in (*fixed, *in_a_name, "offline")]


def _units_line(units: "Units | None", has_outages: bool) -> str:
    if units:
        rates = f" Throughputs: {units.rate_unit}." if units.rate_unit else ""
        return f"Batteries: {units.size_unit}.{rates} Outages: hours."
    outages = " Outages: slots." if has_outages else ""
    return f"Batteries: units of energy. Throughputs: bits per slot.{outages}"


def _columns_to_show(columns: Sequence[str], rows: list[dict[str, Any]]) -> list[str]:
    """Return the columns that say something, but no more than fit a terminal.

    The CSV has them all.
    """
    names = [name for name in columns if any(row[name] is not None for row in rows)]
    if "scale" in names and len({row["gamma"] for row in rows}) == 1:
        names.remove("gamma")
    if "offline_error" in names and not any(row["offline_error"] for row in rows):
        names.remove("offline_error")
    if "snr_db" in names:
        names.remove("gamma")
    if "controller" in names:
        names = [name for name in names if name not in ("gamma", "offline", "worst_month")]
    return names
