"""The paper's quantities over Arb balls: values with an error radius, from either route."""

from collections.abc import Sequence
from dataclasses import dataclass

from flint import arb

from lookahead.bernoulli.objective import parameters
from lookahead.system import System


class Constants:
    """A system's parameters as exact balls, for 1 ≤ w < ∞. Build it at the working precision."""

    def __init__(self, system: System) -> None:
        self.p = arb(parameters(system)[0])
        self.q = 1 - self.p
        self.gamma = arb(system.gamma)
        self.battery = arb(system.battery)
        self.snr = self.gamma * self.battery
        self.w = int(system.window)
        self.bits = 1 / (2 * arb(2).log())
        self.weight = self.p * self.q**self.w

    def rate(self, spend: arb) -> arb:
        return self.bits * (self.gamma * spend).log1p()

    def marginal(self, spend: arb) -> arb:
        """r′(spend)/r′(0)."""
        return 1 / (1 + self.gamma * spend)

    def short_cycles(self) -> arb:
        """The first sum of 𝒯_N, which does not depend on ξ."""
        terms = (self.q ** (k - 1) * k * self.rate(self.battery / k) for k in range(1, self.w + 1))
        return self.p**2 * sum(terms)

    def values(self, xi: Sequence[arb], remaining: Sequence[arb]) -> list[arb]:
        """𝒯_N less its first sum, at the first N spends, for N = 1, 2, …

        With a long window the first sum would swamp every difference that the claims are about.
        """
        total, weight, result = arb(0), self.weight, []
        for spend, left in zip(xi, remaining, strict=True):
            spread = self.w * self.rate(left / self.w)
            total += weight * (self.rate(spend) + self.p * spread)
            weight *= self.q
            result.append(total + weight * spread)
        return result

    def gap_bound(self, n: int) -> arb:
        """ε_N of Lemma 2."""
        spread = self.w * self.rate(self.battery / self.w)
        return self.q ** (self.w + n) * (self.rate(self.battery) + self.p * spread)


@dataclass(frozen=True)
class Enclosure:
    """Balls around a maximiser: its spends, the battery after each, and `Constants.values`."""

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
