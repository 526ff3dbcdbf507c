"""The distributions of arrivals and of fading that a sweep goes through, and their names."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from lookahead.errors import InputError
from lookahead.system import PAPER, Bernoulli, Continuous, Discrete, Markov
from lookahead.system.arrivals import Arrivals, written

Fading = Discrete | Continuous | None
BERNOULLI, NO_FADING = "bernoulli", "none"  # the names in a sweep that is given neither axis


class DistributionAxes(NamedTuple):
    """The distributions of a sweep. Arrivals of None stand for Bernoulli arrivals with each p."""

    arrivals: list[Arrivals | None]
    fading: list[Fading]
    arrival_names: list[str]
    fading_names: list[str]

    @property
    def are_the_papers(self) -> bool:
        """Whether the KKT recursion solves every point."""
        is_bernoulli = all(
            isinstance(distribution, Bernoulli | None) for distribution in self.arrivals
        )
        return is_bernoulli and not any(self.fading)

    @property
    def can_have_wide_bounds(self) -> bool:
        is_hard = any(
            isinstance(distribution, Continuous | Markov) for distribution in self.arrivals
        )
        return is_hard or any(self.fading)


def distribution_axes(
    arrivals: object,
    fading: object,
    arrival_names: list[str] | None = None,
    fading_names: list[str] | None = None,
) -> DistributionAxes:
    """Check and name the distributions of a sweep.

    `arrivals` and `fading` are each a distribution, a list of them, a dictionary of them by name,
    or None. A distribution that is given no name is named as it is written on the command line.
    """
    if isinstance(arrivals, Mapping):
        arrival_names, arrivals = list(map(str, arrivals)), arrivals.values()
    if isinstance(fading, Mapping):
        fading_names, fading = list(map(str, fading)), fading.values()
    distributions, gains = _listed("arrivals", arrivals), _listed("fading", fading)
    if arrivals is not None:
        for distribution in distributions:
            replace(PAPER, arrivals=distribution)  # refuses what is no distribution
    for distribution in gains:
        replace(PAPER, fading=distribution)
    return DistributionAxes(
        distributions,
        gains,
        _distinct(
            arrival_names
            or [
                written(distribution) if distribution else BERNOULLI
                for distribution in distributions
            ]
        ),
        _distinct(
            fading_names
            or [written(distribution) if distribution else NO_FADING for distribution in gains]
        ),
    )


def _listed(name: str, given: object) -> list[Any]:
    distributions = (
        list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    )
    if not distributions:
        raise InputError(f"{name} is empty: give at least one distribution")
    return distributions


def _distinct(names: list[str]) -> list[str]:
    """Make the names distinct, as two histograms would have the same.

    The second then ends in (2).
    """
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return distinct
