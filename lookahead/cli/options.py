"""Flags that several commands share, and the system that they describe."""

from pathlib import Path
from typing import Annotated

from typer import Option

from lookahead.cli.laws import parse_law
from lookahead.system import PAPER, PAPER_P, Bernoulli, System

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
    Option(
        metavar="LAW",
        help="Another law in place of --p: values and chances as in 0:0.4,2:0.6, or uniform:0:6, "
        "exponential:3, poisson:2, or a chain's values and rows as in markov:0,6:0.9,0.1:0.2,0.8.",
    ),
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


def make_system(
    p: float | None, gamma: float, battery: float, window: float, arrivals: str | None = None
) -> System:
    law = parse_law(arrivals, p) or Bernoulli(P if p is None else p)
    return System(law, battery, gamma, window)
