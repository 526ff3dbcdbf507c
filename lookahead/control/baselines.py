"""Policies that use no look-ahead. μ is the mean of min(E, B)."""

import math
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from lookahead import validate
from lookahead.bernoulli.online import dry_length
from lookahead.control.policy import Policy
from lookahead.validate import Array

GREEDY, FIXED_FRACTION, MAXIMIN = range(3)
NAMES = ("greedy", "fixed-fraction", "maximin")

register_jitable(dry_length)


@register_jitable
def _spend(kind: int, level: float, gamma: float, share: float) -> float:
    """`share` is μ/B."""
    if kind == GREEDY or share >= 1:
        return level
    if kind == FIXED_FRACTION or share < 1e-100:
        return level * share
    snr = gamma * level
    if snr * (1 - share) <= share:
        return level
    m = dry_length(share, snr)
    dry = -math.expm1(m * math.log1p(-share))
    return min(max(((m + snr) * share - dry) / (dry * gamma), 0.0), level)


class KnownMean(NamedTuple):
    kind: int
    gamma: float
    share: float

    def decide(self, level: float, arrived: float, ahead: Array, wait: int) -> float:
        return _spend(self.kind, level, self.gamma, self.share)


class RunningMean(NamedTuple):
    kind: int
    gamma: float
    battery: float
    memory: Array  # the slots so far, and the sum of min(E, B)/B over them

    def fresh(self) -> "RunningMean":
        return self._replace(memory=np.zeros(2))

    def decide(self, level: float, arrived: float, ahead: Array, wait: int) -> float:
        self.memory[0] += 1
        self.memory[1] += min(arrived / self.battery, 1.0)
        return _spend(self.kind, level, self.gamma, self.memory[1] / self.memory[0])


def _baseline(kind: int, battery: float, gamma: float, mean: float | None) -> Policy:
    battery, gamma = validate.positive("battery", battery), validate.positive("gamma", gamma)
    if mean is None:
        rule = RunningMean(kind, gamma, battery, np.zeros(2))
        return Policy(rule, battery, gamma, 0, NAMES[kind])
    share = validate.between("mean", mean, 0, battery * (1 + 1e-12)) / battery
    return Policy(KnownMean(kind, gamma, share), battery, gamma, 0, NAMES[kind])


def greedy_policy(battery: float, gamma: float) -> Policy:
    """Spend the whole level in every slot."""
    return _baseline(GREEDY, battery, gamma, 0.0)


def fixed_fraction_policy(battery: float, gamma: float, mean: float | None = None) -> Policy:
    """Spend the share μ/B of the level. With no `mean`, μ is estimated from the past."""
    return _baseline(FIXED_FRACTION, battery, gamma, mean)


def maximin_policy(battery: float, gamma: float, mean: float | None = None) -> Policy:
    """Spend what is optimal online for Bernoulli arrivals of mean μ, the worst law of that mean.

    Yang and Chen, arXiv:1912.02028. With no `mean`, μ is estimated from the past.
    """
    return _baseline(MAXIMIN, battery, gamma, mean)


def baseline_policies(battery: float, gamma: float, mean: float | None = None) -> list[Policy]:
    return [
        maximin_policy(battery, gamma, mean),
        fixed_fraction_policy(battery, gamma, mean),
        greedy_policy(battery, gamma),
    ]
