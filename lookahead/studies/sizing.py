"""The smallest window that comes near the offline optimum."""

import math
from dataclasses import dataclass, replace

from lookahead.bernoulli.kkt import optimal_throughput
from lookahead.bernoulli.objective import MAX_WINDOW
from lookahead.system import System


@dataclass(frozen=True)
class Sizing:
    """The answer, or None where the target cannot be reached, and a sentence that says so."""

    value: float | None
    message: str


def smallest_window(system: System, within: float) -> Sizing:
    """The least w whose Γ* is at most the share `within` below the offline optimum."""
    offline = optimal_throughput(replace(system, window=math.inf))
    for w in range(MAX_WINDOW + 1):
        gap = 1 - optimal_throughput(replace(system, window=w)) / offline
        if gap <= within:
            return Sizing(w, f"w = {w} is the smallest window within {within:.2%} of offline.")
    return Sizing(None, f"No window up to {MAX_WINDOW:,} is within {within:.2%} of offline.")
