"""The simulator: one loop holds the physics for every policy.

    level[t] = min(level[t − 1] − spent[t − 1] + harvest[t], B),    0 ≤ spent[t] ≤ level[t]

The battery starts full, so harvest[0] overflows.
"""

import math
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numba.extending import overload
from numpy.typing import ArrayLike

from lookahead import validate
from lookahead.control.policy import Policy, fresh_rule
from lookahead.errors import InputError, LookaheadWarning
from lookahead.loops import compiled
from lookahead.system import BITS
from lookahead.validate import Array, frozen

# A spend, an overdraft or an overflow below this share of the battery is rounding.
ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Run:
    """What a policy did.

    spent, level: the spend in each slot, and the battery just before it.
    throughput: the mean rate, in bits per slot.
    overflow: the energy that arrived and found no room.
    silent: the share of slots in which nothing was spent.
    clipped: the slots in which the policy asked for less than 0 or more than the level.
    """

    spent: Array = field(repr=False)
    level: Array = field(repr=False)
    throughput: float
    overflow: float
    silent: float
    clipped: int


def _decide(rule: Any, level: float, arrived: float, ahead: Array, wait: int) -> float:
    return rule.decide(level, arrived, ahead, wait)


@overload(_decide, strict=False, jit_options={"error_model": "numpy", "forceinline": True})
def _compile_decide(self: Any, level: Any, arrived: Any, ahead: Any, wait: Any) -> Any:
    return self.instance_class.decide


def _make_loop() -> Any:
    # Numba's cache watches this file alone, but keys on a closure's contents. The stamp keeps it
    # from serving a loop that was compiled with an older rule from another file.
    stamp = max(file.stat().st_mtime for file in Path(__file__).parents[1].glob("[bc]*/*.py"))

    @compiled
    def loop(
        rule: Any,
        harvest: Array,
        battery: float,
        gamma: float,
        window: int,
        spent: Array,
        levels: Array,
    ) -> tuple[float, float, int, int]:
        n, tiny = harvest.size, ROUNDING * battery
        level, nats, product, overflow = battery, 0 * stamp, 0.0, 0.0
        silent = clipped = fill = 0
        for t in range(n):
            level += harvest[t]
            overflow += level - battery if level > battery + tiny else 0.0
            level = min(level, battery)
            if fill <= t:
                fill = t + 1
                while fill < n and harvest[fill] < battery:
                    fill += 1
            wait = fill - t if fill - t <= window and fill < n else 0
            asked = _decide(rule, level, harvest[t], harvest[t + 1 : t + 1 + window], wait)
            spend = min(max(asked, 0.0), level)
            clipped += abs(asked - spend) > tiny
            silent += spend <= tiny
            levels[t], spent[t] = level, spend
            level -= spend
            # Π(1 + γa) − 1 over a few slots, so that one logarithm serves them all.
            product += gamma * spend * (1 + product)
            if t & 31 == 31 or product > 1e100:
                nats += math.log1p(product)
                product = 0.0
        return nats + math.log1p(product), overflow, silent, clipped

    return loop


_loop = _make_loop()


def simulate(policy: Policy, harvest: ArrayLike) -> Run:
    """Run `policy` on `harvest`, the energy that arrives in each slot.

    A spend below 0 or above the level is clipped, counted and warned of.
    """
    if not isinstance(policy, Policy):
        raise InputError("wrap your function first: Policy(function, battery, gamma, window)")
    # One type of array means one compiled loop.
    harvest = frozen(validate.energies("harvest", harvest).view())
    n = harvest.size
    spent, level = np.empty(n), np.empty(n)
    loop = _loop.py_func if callable(policy.rule) else _loop
    window = int(min(policy.window, n))
    nats, overflow, silent, clipped = loop(
        fresh_rule(policy), harvest, policy.battery, policy.gamma, window, spent, level
    )
    if clipped:
        message = f"in {clipped} slots the spend was outside 0 to the level, and was clipped"
        warnings.warn(message, LookaheadWarning, stacklevel=2)
    spent, level = frozen(spent), frozen(level)
    return Run(spent, level, BITS * nats / n, float(overflow), int(silent) / n, int(clipped))
