"""Random arrivals, and the standard error of a throughput by the method of batch means.

Slots are correlated through the battery, so the error comes from the means of 20 long batches,
which are nearly independent.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from lookahead._support import validate
from lookahead._support.compiling import fastest
from lookahead._support.validate import Array
from lookahead.system import Bernoulli, Continuous, Discrete, System, rate, require_system
from lookahead.system.forecast import has_errors, table_of
from lookahead.system.scipy_distributions import draw

BATCHES = 20
MAX_SLOTS = 100_000_000
MAX_SEED = 2**53 - 1


def sample_arrivals(system: System, slots: int, seed: int = 0) -> Array:
    """Return a random harvest: an array with the energy that arrives in each slot.

    The draws come from NumPy's default generator, and are in the battery's unit. A Bernoulli
    arrival is one full battery.

    Args:
        system: The `System` whose distribution is drawn from. A chain starts from its long-run
            fractions.
        slots: The length of the harvest, from 1 to 100 million.
        seed: A whole number from 0. The same seed gives the same arrivals.

    Example:
        >>> from lookahead import Bernoulli, System, sample_arrivals
        >>> system = System(Bernoulli(0.3), battery=100, gamma=0.5, window=4)
        >>> sorted(set(sample_arrivals(system, 1000).tolist()))
        [0.0, 100.0]
    """
    distribution = require_system(system).arrivals
    slots = validate.whole("slots", slots, 1, MAX_SLOTS)
    generator = np.random.default_rng(validate.whole("seed", seed, 0, MAX_SEED))
    if isinstance(distribution, Discrete | Continuous):
        return _independent(distribution, slots, generator)
    draws = generator.random(slots)
    if isinstance(distribution, Bernoulli):
        return np.where(draws < distribution.p, system.battery, 0.0)
    edges = np.cumsum(np.vstack([distribution.matrix, distribution.stationary]), axis=1)
    fastest(_walk, 10 * slots)(np.array(distribution.values), edges / edges[:, -1:], draws)
    return draws


def sample_forecast(system: System, harvest: ArrayLike, seed: int = 0) -> Array:
    """Return what the system's window shows of a harvest: a forecast for each slot, for `simulate`.

    Args:
        system: The `System` whose `forecast` errs. With none, the forecasts are the truth.
        harvest: The arrivals, as from `sample_arrivals`. Each counts as the distribution's nearest
            value.
        seed: A whole number from 0. The errors are independent of the arrivals of any seed.

    Example:
        >>> from lookahead import Bernoulli, Forecast, System, sample_forecast
        >>> system = System(Bernoulli(0.3), 100, 0.5, 4, forecast=Forecast(miss=1))
        >>> sample_forecast(system, [0, 100, 0]).tolist()
        [0.0, 0.0, 0.0]
    """
    forecast, harvest = require_system(system).forecast, validate.energies("harvest", harvest)
    seed = validate.whole("seed", seed, 0, MAX_SEED)
    if not (forecast and has_errors(forecast)):
        return harvest.copy()
    values, _, forecasts = table_of(forecast, system.arrivals, system.battery)
    arrived = np.searchsorted((values[1:] + values[:-1]) / 2, harvest, side="right")
    shown = np.random.default_rng(seed).spawn(2)[1].random(harvest.size)  # draws, to start with
    for row, edges in enumerate(np.cumsum(forecasts, axis=1)):
        slots = arrived == row
        shown[slots] = values[np.searchsorted(edges / edges[-1], shown[slots], side="right")]
    return shown


def sample_gains(system: System, slots: int, seed: int = 0) -> Array | None:
    """Return the gains of a fading system, independent of the arrivals that the same seed gives."""
    if system.fading is None:
        return None
    return _independent(system.fading, slots, np.random.default_rng(seed).spawn(1)[0])


def _independent(
    distribution: Discrete | Continuous, slots: int, generator: np.random.Generator
) -> Array:
    if isinstance(distribution, Continuous):
        draws = draw(distribution.distribution, slots, generator)
        return np.minimum(draws, validate.LARGEST, out=draws)
    edges = np.cumsum(distribution.probabilities)
    chosen = np.searchsorted(edges / edges[-1], generator.random(slots), side="right")
    return np.array(distribution.values)[chosen]


def _walk(values: Array, edges: Array, draws: Array) -> None:
    """Turn draws into a chain's values, in place. It starts from the last row of `edges`."""
    state = values.size
    for slot in range(draws.size):
        state = int(np.searchsorted(edges[state], draws[slot], side="right"))
        draws[slot] = values[state]


def batches(values: Array) -> list[Array]:
    return np.array_split(values, BATCHES)


def batch_means(spent: Array, gamma: float, gains: Array | None = None) -> Array:
    """Return the mean rate of these allocations in each batch."""
    spent = spent if gains is None else gains * spent
    return np.array([rate(batch, gamma).mean() for batch in batches(spent)])


def standard_error(means: Array) -> float:
    return float(means.std(ddof=1)) / math.sqrt(means.size)
