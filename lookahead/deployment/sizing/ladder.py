"""The batteries that an answer can name: those of three digits in their own unit, such as mAh."""

from collections.abc import Callable
from typing import NamedTuple

from lookahead.studies import searches

BATTERY_DIGITS = 3
ORDER_DIGITS = 2  # in the first line of an answer, as no part is sold to more


class Ladder(NamedTuple):
    """The searches of studies/, over those batteries. They take energies and give energies."""

    energy_per_size: float

    def round_up(self, energy: float, digits: int = BATTERY_DIGITS) -> float:
        """Round a battery up to so many digits.

        Infinity, which means that none will do, stays infinite.
        """
        return searches.round_up(energy / self.energy_per_size, digits) * self.energy_per_size

    def least_enough(
        self, is_enough: Callable[[float], bool], small: float, largest: float
    ) -> float | None:
        unit = self.energy_per_size
        size = searches.least_enough(
            lambda size: is_enough(size * unit), small / unit, largest / unit, BATTERY_DIGITS
        )
        return None if size is None else size * unit

    def first_to_reach(
        self,
        target: float,
        passes: Callable[[float], bool],
        score: Callable[[float], float],
        upper_score: Callable[[float], float],
        span: tuple[float, float],
        smallest: float,
    ) -> list[float]:
        unit = self.energy_per_size
        sizes = searches.first_to_reach(
            target,
            passes=lambda size: passes(size * unit),
            score=lambda size: score(size * unit),
            upper_score=lambda size: upper_score(size * unit),
            span=(span[0] / unit, span[1] / unit),
            digits=BATTERY_DIGITS,
            smallest=smallest / unit,
        )
        return [size * unit for size in sizes]
