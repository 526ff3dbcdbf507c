"""`System`: a transmitter with its distribution of arrivals, and the rate that it earns."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lookahead._support import validate
from lookahead._support.validate import Array
from lookahead.errors import InputError
from lookahead.system.arrivals import Arrivals, Bernoulli, Discrete, long_run_probabilities, written
from lookahead.system.continuous import Continuous, fine_cells, merged
from lookahead.system.forecast import Forecast, has_errors, table_of, written_forecast
from lookahead.system.markov import Markov

# r(a) = ½·log₂(1 + γa) = BITS·ln(1 + γa)
BITS = 0.5 / math.log(2)
SNR_RANGE = (1e-6, 1e9)
MAX_GAIN_WINDOW = 100
# A rate of the user's own: a function of the SNR, written with CVXPY atoms. See paper/rates.py.
Rate = Callable[[Any], Any]


def rate(allocation: ArrayLike, gamma: float) -> Array:
    """Return r(a) = ½·log₂(1 + γa), in bits per slot."""
    return BITS * np.log1p(gamma * np.asarray(allocation, dtype=np.float64))


@dataclass(frozen=True)
class System:
    """A transmitter and its source of energy.

    This is the model of the paper's Section II. In each slot the transmitter spends an energy a, up
    to the level b of its battery, and earns r(a) = ½·log₂(1 + γa) bits. The next slot's arrival E
    then brings the level to min(b − a + E, B). The paper has Bernoulli arrivals and no fading.

    Args:
        arrivals: The distribution of the energy that arrives in a slot: `Bernoulli`, `Discrete`,
            `Continuous` or `Markov`.
        battery: The capacity B, above 0, in any unit of energy.
        gamma: The channel gain γ, above 0: the signal-to-noise ratio that a unit of energy buys for
            one slot.
        window: The number w of future arrivals that are observed: a whole number from 0, or
            `math.inf`.
        fading: A `Discrete` or `Continuous` distribution of the channel's power gain g, which is
            drawn afresh for each slot and known at its start. The slot then earns r(g·a).
        forecast: A `Forecast`, if the window can be wrong. The arrivals must then be `Bernoulli` or
            `Discrete`.
        gain_window: With fading, the number of future gains that are observed, from 0 to 100. They
            are seen without error.

    Example:
        >>> from lookahead import Bernoulli, System
        >>> system = System(Bernoulli(0.3), battery=100, gamma=0.5, window=4)
        >>> system.gamma * system.battery  # the SNR that a full battery buys for one slot
        50.0
    """

    arrivals: Arrivals
    battery: float
    gamma: float
    window: int | float
    fading: Discrete | Continuous | None = None
    _: KW_ONLY
    forecast: Forecast | None = None
    gain_window: int = 0

    def __post_init__(self) -> None:
        if not isinstance(self.arrivals, Arrivals):
            raise InputError(
                "arrivals must be Bernoulli(p), Discrete(values, probabilities), "
                "Continuous(distribution) or Markov(values, transitions), "
                f"not {type(self.arrivals).__name__}"
            )
        if not isinstance(self.fading, Discrete | Continuous | None):
            raise InputError(
                "fading must be Discrete(values, probabilities) or Continuous(distribution), such "
                "as Continuous(scipy.stats.expon()) for Rayleigh's, "
                f"not {type(self.fading).__name__}"
            )
        object.__setattr__(self, "battery", validate.positive("battery", self.battery))
        object.__setattr__(self, "gamma", validate.positive("gamma", self.gamma))
        object.__setattr__(self, "window", validate.window(self.window))
        if not isinstance(self.forecast, Forecast | None):
            raise InputError(
                "forecast must be Forecast(miss, false_alarm) or Forecast(matrix=…), "
                f"not {type(self.forecast).__name__}"
            )
        if self.forecast and (has_errors(self.forecast) or self.forecast.matrix):
            table_of(self.forecast, self.arrivals, self.battery)
        gain_window = validate.whole("gain_window", self.gain_window, 0, MAX_GAIN_WINDOW)
        object.__setattr__(self, "gain_window", gain_window)
        if gain_window and self.fading is None:
            raise InputError(
                "gain_window (--gain-window) shows the gains of a fading channel: add fading "
                "(--fading), or drop it"
            )


def require_system(system: object) -> System:
    """Return the argument if it is a `System`, and raise otherwise."""
    if not isinstance(system, System):
        raise InputError(
            f"expected System(arrivals, battery, gamma, window), not {type(system).__name__}"
        )
    return system


def is_the_papers_kind(system: System) -> bool:
    """Return whether this is the paper's model: Bernoulli arrivals,
    no fading and no forecast errors.
    """
    return has_known_offline(system) and not has_errors(system.forecast)


def has_known_offline(system: System) -> bool:
    """Return whether a formula gives its offline optimum:
    Bernoulli arrivals and a steady channel.
    """
    return isinstance(system.arrivals, Bernoulli) and system.fading is None


def full_snr(system: System, mean_gain: float = 1.0) -> float:
    """Return γB times the mean gain,
    or raise if that is outside the range that the solvers accept.
    """
    snr = system.gamma * mean_gain * system.battery
    product = "gamma × battery" if mean_gain == 1 else "gamma × battery × the mean gain"
    if not SNR_RANGE[0] * (1 - 1e-12) <= snr <= SNR_RANGE[1] * (1 + 1e-12):
        raise InputError(
            f"{product} must be from {SNR_RANGE[0]:g} to {SNR_RANGE[1]:g}, not {snr:g}: check that "
            "gamma and battery use the same unit of energy"
        )
    return snr


def stored_distribution(system: System) -> tuple[Array, Array]:
    """Return the distinct values of min(E, B) that can occur, ascending,
    and their long-run fractions.

    For a `Continuous` distribution they are the means of thousands of small cells.
    """
    distribution = require_system(system).arrivals
    if isinstance(distribution, Bernoulli):
        return np.array([0.0, system.battery]), np.array([1 - distribution.p, distribution.p])
    if isinstance(distribution, Continuous):
        return fine_cells(distribution, system.battery).at_means()
    return merged(
        np.minimum(distribution.values, system.battery), long_run_probabilities(distribution)
    )


def describe(system: System, without: str = "") -> str:
    """Return the system's parameters on one line, for a heading,
    except the one named in `without`.
    """
    distribution = system.arrivals
    if isinstance(distribution, Bernoulli):
        source = f"p = {distribution.p:.12g}"
    elif isinstance(distribution, Markov):
        source = "a chain on " + ",".join(f"{value:g}" for value in distribution.values)
    else:
        source = f"arrivals {written(distribution)}"
    symbols = {"gamma": "γ", "battery": "B", "window": "w"}
    rest = [f"{s} = {getattr(system, name):.12g}" for name, s in symbols.items() if name != without]
    if system.fading:
        rest.append(f"fading {written(system.fading)}")
    if system.gain_window:
        rest.append(f"gain window = {system.gain_window}")
    if system.forecast:
        rest.append(written_forecast(system.forecast))
    return ", ".join([source, *rest])


PAPER_P = 0.3
PAPER = System(Bernoulli(PAPER_P), battery=100, gamma=0.5, window=4)
