"""The paper's quantities as balls, from either route.

A ball is a midpoint with a radius that is sure to hold the true value. The library Arb, in
python-flint, widens the radius at each operation by as much as rounding could have cost.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from flint import arb

from lookahead.paper.kkt.any_rate import Recursion
from lookahead.paper.objective import parameters
from lookahead.paper.rates import smooth_curve
from lookahead.system import Rate, System


class Constants:
    """A system's parameters as exact balls, for 1 ≤ w < ∞. Build it at the working precision."""

    def __init__(self, system: System, rate: Rate | None = None) -> None:
        p, snr = parameters(system)
        self.p = arb(p)
        self.q = 1 - self.p
        self.gamma = arb(system.gamma)
        self.battery = arb(system.battery)
        self.snr = self.gamma * self.battery
        self.w = int(system.window)
        self.weight = self.p * self.q**self.w
        # The mean number of slots that are left of a cycle with no arrival in sight.
        self.slots_left = self.w + 1 / self.p
        self.has_papers_rate = rate is None
        self.curve = smooth_curve(rate, snr)
        self.recursion = Recursion(self.curve, self.p, self.w)

    def rate(self, spend: arb) -> arb:
        """r(spend)."""
        return self.curve.value(self.gamma * spend)

    def marginal(self, spend: arb) -> arb:
        """r′(spend)."""
        return self.gamma * self.curve.slope(self.gamma * spend)

    def curvature(self, spend: arb) -> arb:
        """−r″(spend)."""
        return -self.gamma * self.gamma * self.curve.bend(self.gamma * spend)

    def short_cycles(self) -> arb:
        """The first sum of 𝒯_N, which does not depend on ξ."""
        terms = (self.q ** (k - 1) * k * self.rate(self.battery / k) for k in range(1, self.w + 1))
        return self.p**2 * sum(terms)

    def value(self, xi: Sequence[arb], remaining: Sequence[arb]) -> arb:
        """𝒯_N less its first sum.

        With a long window the first sum would swamp every difference that the claims are about.
        """
        snrs = ([self.gamma * energy for energy in part] for part in (xi, remaining))
        return self.weight * self.recursion.value(*snrs)

    def gap_bound(self, n: int) -> arb:
        """ε_N of Lemma 2."""
        spread = self.w * self.rate(self.battery / self.w)
        return self.q ** (self.w + n) * (self.rate(self.battery) + self.p * spread)


@dataclass(frozen=True)
class Enclosure:
    """Balls around a maximiser: its spends, the battery after each, and `Constants.value`."""

    xi: Sequence[arb]
    remaining: Sequence[arb]
    value: arb


@dataclass(frozen=True)
class Evidence:
    """All that one route knows.

    finite: the maximisers of 𝒯_1, 𝒯_2, …, one more than the claims cover, to compare N with N + 1.
    limit: as many terms of ξ* as this route finds them.
    target: the rigorous ξ* and Γ*, which both routes must converge to.
    """

    constants: Constants
    finite: Sequence[Enclosure]
    limit: Enclosure
    target: Enclosure
