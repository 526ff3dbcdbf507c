"""Numbers with the digits that they support, for the tables that people read."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

TABLE_DIGITS, GAP_DIGITS = 7, 6


class RoundedBounds(NamedTuple):
    middle: str
    lower: str
    upper: str


def round_bounds(lower: float, upper: float) -> RoundedBounds:
    """Round two bounds to two digits of their gap,
    and their midpoint to the digits that they support.

    The bounds are rounded outwards, so that what is printed is still a bound.
    """
    places = 1 - math.floor(math.log10(upper - lower or 1e-9))
    low = math.floor(lower * 10**places) / 10**places
    high = math.ceil(upper * 10**places) / 10**places
    middle, middle_places = (lower + upper) / 2, max(places - 2, 1)
    if not low <= round(middle, middle_places) <= high:
        middle_places += 1
    return RoundedBounds(f"{middle:.{middle_places}f}", f"{low:.{places}f}", f"{high:.{places}f}")


def number_cells(
    row: dict[str, Any], names: Sequence[str], digits: int = TABLE_DIGITS
) -> list[str]:
    """Format the named numbers of a sweep's row. One that is absent is left blank."""
    cells = {name: f"{row[name]:.{digits}g}" for name in names if row[name] is not None}
    if row.get("gap"):
        # With a forecast it comes from the Bellman solver, and has that many places at most.
        style = "f" if row.get("miss") or row.get("false_alarm") else "g"
        cells["gap"] = f"{row['gap']:.{GAP_DIGITS}{style}}"
    if error := row.get("offline_error"):  # a simulated value gets the places of its error
        places = max(1 - math.floor(math.log10(error)), 0)
        simulated = [
            "offline",
            "gap",
            "offline_error",
            *["throughput"] * (row["window"] == math.inf),
        ]
        cells.update({name: f"{row[name]:.{places}f}" for name in simulated})
    if row.get("lower") != row.get("upper"):
        rounded = round_bounds(row["lower"], row["upper"])
        cells.update(throughput=rounded.middle, lower=rounded.lower, upper=rounded.upper)
    return [cells.get(name, "") for name in names]
