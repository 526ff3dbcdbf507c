"""Flags that several commands and scripts share, and the system that they describe.

A script can annotate its arguments with `Probability`, `Gamma`, `Battery`, `FiniteWindow`,
`LookaheadWindow`, `Solver`, `NMax`, `Parts` and `Folder`. Each becomes a flag with its help.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from lookahead.cli.distributions import parse_arrivals, parse_fading
from lookahead.studies.window_axes import with_window_options
from lookahead.system import PAPER, PAPER_P, Bernoulli, System

P, GAMMA, BATTERY, WINDOW = PAPER_P, PAPER.gamma, PAPER.battery, PAPER.window

# The groups of flags in a command's help.
SYSTEM, METHOD, OUTPUT = "The system", "The method", "Output"


def flag(group: str, help: str, metavar: str | None = None, name: str | None = None) -> Any:
    """Return a flag under this heading of the help.

    Its name is that of its argument, unless given.
    """
    return Option(*[name] if name else [], help=help, metavar=metavar, rich_help_panel=group)


_PROBABILITY = (
    "The probability that an arrival fills the battery in a slot, from 0.0001 to 0.999999."
)
_GAMMA_HELP = "The channel gain γ: the signal-to-noise ratio that a unit of energy buys for a slot."
_BATTERY_HELP = "The battery's capacity B, in units of energy."
_WINDOW_HELP = "The number w of future arrivals that are observed: a whole number from 0, or inf."
WITHOUT_FILE = " [default without a FILE: {:g}]"

Probability = Annotated[float, flag(SYSTEM, _PROBABILITY, name="--p")]
Chance = Annotated[float | None, flag(SYSTEM, f"{_PROBABILITY} [default: {P}]", name="--p")]
Gamma = Annotated[float, flag(SYSTEM, _GAMMA_HELP)]
Battery = Annotated[float, flag(SYSTEM, _BATTERY_HELP)]
Window = Annotated[float, flag(SYSTEM, _WINDOW_HELP, "SLOTS")]
FiniteWindow = Annotated[
    float,
    flag(SYSTEM, "The number w of future arrivals that are observed, from 0 to 10,000.", "SLOTS"),
]
LookaheadWindow = Annotated[
    float,
    flag(SYSTEM, "The number w of future arrivals that are observed, from 1 to 10,000.", "SLOTS"),
]
TraceGamma = Annotated[float | None, flag(SYSTEM, _GAMMA_HELP + WITHOUT_FILE.format(GAMMA))]
TraceBattery = Annotated[
    float | None,
    flag(SYSTEM, f"{_BATTERY_HELP} With --node it is in mAh or F.{WITHOUT_FILE.format(BATTERY)}"),
]
TraceWindow = Annotated[
    float | None, flag(SYSTEM, _WINDOW_HELP + WITHOUT_FILE.format(WINDOW), "SLOTS")
]
ReplayGamma = Annotated[float | None, flag(SYSTEM, f"{_GAMMA_HELP} Needed unless --node gives it.")]
ReplayBattery = Annotated[
    float | None,
    flag(
        SYSTEM, "The battery: in units of energy, or with --node in mAh or F. [default: the node's]"
    ),
]
ReplayWindow = Annotated[
    float | None, flag(SYSTEM, f"{_WINDOW_HELP} Needed, or 0 with --node.", "SLOTS")
]
_ARRIVALS_HELP = (
    "Another distribution of arrivals in place of --p, such as exponential:3, poisson:2 or "
    "uniform:0:6. It can also be bernoulli:0.3, values with their probabilities as in 0:0.4,2:0.6, "
    "or a Markov chain's values and rows as in markov:0,6:0.9,0.1:0.2,0.8."
)
_FADING_HELP = (
    "The distribution of a channel gain that changes from slot to slot, such as rayleigh. It can "
    "also be none, or values or a distribution as for --arrivals. The gain is a power and not in "
    "dB, and is known at the start of each slot."
)
_REPEAT = "Repeat the flag to compare distributions."
Arrivals = Annotated[str | None, flag(SYSTEM, _ARRIVALS_HELP, "DISTRIBUTION")]
Fading = Annotated[str | None, flag(SYSTEM, f"{_FADING_HELP} [default: none]", "DISTRIBUTION")]
ManyArrivals = Annotated[
    list[str] | None, flag(SYSTEM, f"{_ARRIVALS_HELP} {_REPEAT}", "DISTRIBUTION")
]
ManyFadings = Annotated[
    list[str] | None, flag(SYSTEM, f"{_FADING_HELP} {_REPEAT} [default: none]", "DISTRIBUTION")
]
Scale = Annotated[
    float | None,
    flag(SYSTEM, "The energy in a slot for each unit of the FILE's column. [default: 1]"),
]

Solver = Annotated[str, flag(METHOD, "The conic solver: SCS or Clarabel.", "NAME")]
NMax = Annotated[int, flag(METHOD, "Check each N from 1 up to this, which is at most 500.")]

Parts = Annotated[
    bool, flag(OUTPUT, "Also show every part of every statement, with its margin.", name="--parts")
]
Plot = Annotated[Path | None, flag(OUTPUT, "Draw a figure: .png, .pdf or .svg.", "FILE")]
Folder = Annotated[Path, flag(OUTPUT, "The folder for the figures.", "DIR")]
Json = Annotated[bool, flag(OUTPUT, "Print one JSON object in place of the tables.", name="--json")]


MISS = "The probability that the window does not show an arrival that will come. [default: 0]"
FALSE_ALARM = (
    "The probability that the window shows an arrival in a slot that has none. [default: 0]"
)
GAIN_WINDOW = "With --fading, the number of future gains that are observed. [default: 0]"


@dataclass(frozen=True)
class Sight:
    """The flags for a look-ahead window that can be wrong, or that shows gains too."""

    miss: Annotated[float | None, flag(SYSTEM, MISS)] = None
    false_alarm: Annotated[float | None, flag(SYSTEM, FALSE_ALARM)] = None
    gain_window: Annotated[int | None, flag(SYSTEM, GAIN_WINDOW, "SLOTS")] = None

    def applied_to(self, system: System) -> System:
        return with_window_options(
            system, self.miss or 0, self.false_alarm or 0, self.gain_window or 0
        )


def make_system(
    p: float | None,
    gamma: float,
    battery: float,
    window: float,
    arrivals: str | None = None,
    fading: str | None = None,
) -> System:
    distribution = parse_arrivals(arrivals, p) or Bernoulli(P if p is None else p)
    return System(distribution, battery, gamma, window, parse_fading(fading))
