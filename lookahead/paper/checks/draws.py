"""The systems of a survey: the corners of the stated ranges, and random points inside them."""

import itertools
import math
import random
from typing import NamedTuple

from lookahead.paper.objective import MAX_WINDOW, P_RANGE
from lookahead.system import Bernoulli, System
from lookahead.system.system import SNR_RANGE

LARGEST_UNIT = 1e100  # B and γ can each be from its inverse up to it
# Every fourth system is a corner, until none is left.
CORNER_EVERY = 4
# Every fifth is from the whole range, where a check is slower and decides less.
WHOLE_RANGE_EVERY = 5
FLAG_DIGITS = 2  # each value is rounded to this many digits, so that its flag is short


class Ranges(NamedTuple):
    """The smallest and the largest value of each of p, γB, w and B."""

    p: tuple[float, float]
    snr: tuple[float, float]
    window: tuple[int, int]
    battery: tuple[float, float]


# WHOLE is all that the recursion takes. In CORE, the convex method states its accuracy.
WHOLE = Ranges(P_RANGE, SNR_RANGE, (1, MAX_WINDOW), (1 / LARGEST_UNIT, LARGEST_UNIT))
CORE = Ranges((0.02, 0.9), (1e-2, 1e5), (1, 30), (1, 1000))


class Draw(NamedTuple):
    """One system, given by the values of the flags of scripts/validate_lemmas.py."""

    p: float
    gamma: float
    battery: float
    window: int

    @property
    def system(self) -> System:
        return System(Bernoulli(self.p), self.battery, self.gamma, self.window)

    def flags(self, n_max: int) -> str:
        """Return the flags that repeat this check.

        They are exact, as no value has over six digits.
        """
        values = " ".join(f"--{name} {value:g}" for name, value in self._asdict().items())
        return f"{values} --n-max {n_max}"


def draw_systems(count: int, seed: int) -> list[Draw]:
    """Return `count` seeded systems. A larger count starts with the same ones."""
    generator = random.Random(seed)
    pairs = zip(_corners(CORE, generator), _corners(WHOLE, generator), strict=True)
    corners = [corner for pair in pairs for corner in pair]
    draws = []
    for place in range(count):
        if corners and place % CORNER_EVERY == 0:
            draws.append(corners.pop(0))
        else:
            draws.append(_inside(WHOLE if place % WHOLE_RANGE_EVERY == 1 else CORE, generator))
    return draws


def _corners(ranges: Ranges, generator: random.Random) -> list[Draw]:
    """Return the eight corners of p, γB and w, shuffled. B takes its two extremes in turn."""
    corners = list(itertools.product(ranges.p, ranges.snr, ranges.window))
    corners.sort(key=lambda _: generator.random())
    return [
        _draw(p, snr, _battery_range(ranges, snr)[place % 2], window)
        for place, (p, snr, window) in enumerate(corners)
    ]


def _inside(ranges: Ranges, generator: random.Random) -> Draw:
    """Draw a system whose odds p/q, γB, B and w are each log-uniform within the ranges."""

    def between(low: float, high: float) -> float:
        return low * (high / low) ** generator.random()

    p = _probability(between(*(p / (1 - p) for p in ranges.p)))
    snr = _rounded(between(*ranges.snr))
    # B is a power of ten, so that γ needs no more digits than γB.
    least, most = (math.log10(limit) for limit in _battery_range(ranges, snr))
    powers = range(math.ceil(least), math.floor(most) + 1)
    battery = 10.0 ** powers[int(generator.random() * len(powers))]
    window = int(between(ranges.window[0], ranges.window[1] + 1))
    return _draw(p, snr, battery, window)


def _probability(odds: float) -> float:
    """Return the p with these odds, rounded so that the smaller of p and q keeps its digits."""
    if odds < 1:
        return _rounded(odds / (1 + odds))
    return round(1 - _rounded(1 / (1 + odds)), 6)


def _battery_range(ranges: Ranges, snr: float) -> tuple[float, float]:
    """Return the range of B within which γ = snr/B also stays within its limits."""
    least, most = ranges.battery
    return max(least, snr / LARGEST_UNIT), min(most, snr * LARGEST_UNIT)


def _draw(p: float, snr: float, battery: float, window: int) -> Draw:
    return Draw(p, _rounded(snr / battery), _rounded(battery), window)


def _rounded(value: float) -> float:
    return float(f"{value:.{FLAG_DIGITS}g}")
