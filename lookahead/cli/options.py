"""Flags that several commands share, and the system that they describe."""

from pathlib import Path
from typing import Annotated

from typer import Option

from lookahead.errors import InputError
from lookahead.system import PAPER, PAPER_P, Bernoulli, Discrete, System

P, GAMMA, BATTERY, WINDOW = PAPER_P, PAPER.gamma, PAPER.battery, PAPER.window

Chance = Annotated[
    float | None, Option("--p", help=f"Chance of an arrival in a slot.  [default: {P}]")
]
Gamma = Annotated[float, Option(help="Channel gain γ: signal-to-noise ratio per unit of energy.")]
Battery = Annotated[float, Option(help="Battery capacity B, in units of energy.")]
Window = Annotated[
    float, Option(metavar="SLOTS", help="Future arrivals in sight: a whole number, or inf.")
]
_WITHOUT_FILE = "  [default without a FILE: {:g}]"
TraceGamma = Annotated[
    float | None,
    Option(
        help="Channel gain γ: signal-to-noise ratio per unit of energy."
        + _WITHOUT_FILE.format(GAMMA)
    ),
]
TraceBattery = Annotated[
    float | None,
    Option(help="Battery capacity B, in units of energy." + _WITHOUT_FILE.format(BATTERY)),
]
TraceWindow = Annotated[
    float | None,
    Option(
        metavar="SLOTS", help="Future arrivals in sight, or inf." + _WITHOUT_FILE.format(WINDOW)
    ),
]
Arrivals = Annotated[
    str | None,
    Option(metavar="VALUE:PROB,…", help="Any i.i.d. law in place of --p, such as 0:0.4,2:0.6."),
]
Solver = Annotated[str, Option(help="The conic solver: SCS or Clarabel.")]
NMax = Annotated[int, Option(help="Check N = 1 up to this, at most 500.")]
Parts = Annotated[
    bool, Option("--parts", help="Also show every part of every statement, with its margin.")
]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Draw a figure: .png, .pdf or .svg.")]
Scale = Annotated[
    float | None, Option(help="The energy per slot that one unit of the column is.  [default: 1]")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object in place of the tables.")]


def _chance(numerator: str, denominator: str = "1") -> float:
    return float(numerator) / float(denominator)


def discrete_law(arrivals: str | None, p: object) -> Discrete | None:
    if arrivals is None:
        return None
    if p is not None:
        raise InputError("--p and --arrivals both give the law of arrivals: drop one")
    try:
        items = (item.split(":") for item in arrivals.split(","))
        pairs = [(float(value), _chance(*chance.split("/", 1))) for value, chance in items]
    except (ValueError, ZeroDivisionError):
        raise InputError(
            f"--arrivals takes value:probability pairs such as 0:0.4,2:3/5, not {arrivals!r}"
        ) from None
    return Discrete([v for v, _ in pairs], [c for _, c in pairs])


def make_system(
    p: float | None, gamma: float, battery: float, window: float, arrivals: str | None = None
) -> System:
    law = discrete_law(arrivals, p) or Bernoulli(P if p is None else p)
    return System(law, battery, gamma, window)
