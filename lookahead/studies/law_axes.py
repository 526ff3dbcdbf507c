"""The distributions of arrivals and of fading that a sweep goes through, each with a name for its
rows.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from lookahead.errors import InputError
from lookahead.system import PAPER, Bernoulli, Continuous, Discrete, Markov
from lookahead.system.arrivals import Arrivals, written

Fading = Discrete | Continuous | None
BERNOULLI, NO_FADING = "bernoulli", "none"  # the names in a sweep that is given neither axis


class LawAxes(NamedTuple):
    """Arrivals of None stand for Bernoulli's, with each p of the sweep."""

    arrivals: list[Arrivals | None]
    fading: list[Fading]
    arrival_names: list[str]
    fading_names: list[str]

    @property
    def are_the_papers(self) -> bool:
        """Whether the KKT recursion solves every point."""
        is_bernoulli = all(isinstance(law, Bernoulli | None) for law in self.arrivals)
        return is_bernoulli and not any(self.fading)

    @property
    def can_have_wide_bounds(self) -> bool:
        is_hard = any(isinstance(law, Continuous | Markov) for law in self.arrivals)
        return is_hard or any(self.fading)


def law_axes(
    arrivals: object,
    fading: object,
    arrival_names: list[str] | None = None,
    fading_names: list[str] | None = None,
) -> LawAxes:
    """Each of the first two is a distribution, a list of them, a dictionary of them by name, or
    None.

    A distribution that is given no name is named as it is written on the command line.
    """
    if isinstance(arrivals, Mapping):
        arrival_names, arrivals = list(map(str, arrivals)), arrivals.values()
    if isinstance(fading, Mapping):
        fading_names, fading = list(map(str, fading)), fading.values()
    laws, gains = _listed("arrivals", arrivals), _listed("fading", fading)
    if arrivals is not None:
        for law in laws:
            replace(PAPER, arrivals=law)  # refuses what is no distribution
    for law in gains:
        replace(PAPER, fading=law)
    return LawAxes(
        laws,
        gains,
        _distinct(arrival_names or [written(law) if law else BERNOULLI for law in laws]),
        _distinct(fading_names or [written(law) if law else NO_FADING for law in gains]),
    )


def _listed(name: str, given: object) -> list[Any]:
    laws = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not laws:
        raise InputError(f"{name} is empty: give at least one distribution")
    return laws


def _distinct(names: list[str]) -> list[str]:
    """Two distributions can have one name, as any two histograms have.

    The second then ends in (2).
    """
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return distinct
