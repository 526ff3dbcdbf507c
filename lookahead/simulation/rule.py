"""`Rule`: what a policy must offer the simulator, and what else it may offer.

A built-in rule runs as Python for one slot, and is compiled into the simulator's loop for a run.
Numba can compile only named tuples, so a rule keeps its numbers and arrays in one:

    class _Numbers(NamedTuple):
        fraction: float

    class FixedFraction(_Numbers, Rule):
        def decide(self, level, arrived, ahead, wait):
            return self.fraction * level
"""

from abc import ABC, abstractmethod
from enum import Enum, auto
from typing import Self

from lookahead._support.validate import Array


class GainUse(Enum):
    """What a rule does with the gain of a fading channel."""

    IGNORES = auto()  # it was made for a steady channel
    ACCEPTS = auto()  # it runs with the gain or without
    REQUIRES = auto()  # it was made for a fading channel


class Rule(ABC):
    """The allocation in one slot. Only `decide` is required: override the rest to offer more."""

    __slots__ = ()

    @abstractmethod
    def decide(self, level: float, arrived: float, ahead: Array, wait: int) -> float:
        """Return the energy to spend in this slot. The simulator clips it to what there is.

        Args:
            level: The energy in the battery.
            arrived: This slot's harvest.
            ahead: The harvest in the window, which is shorter than the window where the record
                ends.
            wait: The distance to the first arrival in `ahead` that counts as filling the battery,
                or 0. The simulator tracks it, so that Algorithm 1 need not search its window in
                every slot.
        """

    @property
    def needs_arrived(self) -> bool:
        """Whether a caller must pass this slot's harvest."""
        return False

    @property
    def next_slot(self) -> int:
        """The number of the slot that it is to decide next, if it keeps a clock."""
        return 0

    @property
    def fill_fraction(self) -> float:
        """The fraction of the battery from which an arrival in the window counts as filling it."""
        return 1.0

    @property
    def expects_forecasts(self) -> bool:
        """Whether it was made for a window that can be wrong."""
        return False

    @property
    def gain_use(self) -> GainUse:
        """What the rule does with a fading gain.

        Unless it ignores that, a run calls `decide_at_gain`.
        """
        return GainUse.IGNORES

    def decide_at_gain(
        self, level: float, arrived: float, ahead: Array, wait: int, gains: Array
    ) -> float:
        """Return the allocation as `decide` does,
        given this slot's power gain and then those in the window.
        """
        return self.decide(level, arrived, ahead, wait)

    @property
    def takes_blanks(self) -> bool:
        """Whether `ahead` may hold NaN for a slot with no forecast. If not, it gets 0 there."""
        return False

    def for_forecasts(self) -> Self:
        """Return the rule to run when the window holds forecasts in place of the truth."""
        return self

    def fresh(self) -> Self:
        """Return the same rule with nothing learnt. Every run starts with this."""
        return self


class BernoulliRule(Rule):
    """A rule for arrivals that fill the battery or bring nothing, which reads `wait`."""

    __slots__ = ()

    @property
    def fill_fraction(self) -> float:
        return 0.5  # so any other value counts as the nearer of those two


class LearningRule(Rule):
    """A rule that changes as it runs. It keeps what it has learnt in arrays, and writes to them."""

    __slots__ = ()

    @abstractmethod
    def fresh(self) -> Self:
        """Return the same rule with new arrays, in which nothing is learnt."""

    @property
    def needs_arrived(self) -> bool:
        return True
