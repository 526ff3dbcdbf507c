"""Searches for the smallest window and the smallest battery that meet a target."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, Context
from functools import cache

from lookahead import validate
from lookahead.system import BITS, rate


@dataclass(frozen=True)
class Sizing:
    """The smallest window or battery that meets a target.

    The last four attributes are for a battery on a trace, and None where they cannot be told.

    Attributes:
        value: The window in slots, or the battery in units of energy. None if the target is out of
            reach.
        throughput: What it earns, in bits per slot, or None.
        message: The answer in words, with any caution.
        outages: The slots in which the look-ahead policy then fails the idle load.
        worst_day, worst_month: Its throughput in those, in bits per slot.
        least: The smallest battery with which any policy could meet a target of outages.
    """

    value: float | None
    throughput: float | None
    message: str
    outages: int | None = None
    worst_day: float | None = None
    worst_month: float | None = None
    least: float | None = None


def noted(found: Sizing, *notes: str) -> Sizing:
    return replace(found, message=" ".join(filter(None, (found.message, *notes))))


def percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def checked_share(within: float) -> float:
    return validate.between("within, a share such as 0.005,", within, 1e-9, 1)


def search_windows(throughput: Callable[[float], float], within: float, limit: int) -> Sizing:
    """Double w until it is enough, then bisect."""
    within = checked_share(within)
    throughput = cache(throughput)
    target = f"within {100 * within:.10g}% of offline"

    def gap(w: int) -> float:
        return max(1 - throughput(w) / throughput(math.inf), 0.0) if throughput(math.inf) else 0.0

    short, w = -1, 0
    while gap(w) > within:
        if w == limit:
            message = (
                f"No window up to the limit of {w:,} is {target}; it is {percent(gap(w))} below."
            )
            return Sizing(None, None, message)
        short, w = w, min(2 * w + 1, limit)
    while w - short > 1:
        middle = (short + w) // 2
        short, w = (middle, w) if gap(middle) > within else (short, middle)
    message = f"w = {w} is the smallest window {target}: it is {percent(gap(w))} below"
    message += f", and w = {short} is {percent(gap(short))} below." if w else "."
    return Sizing(w, throughput(w), message)


def out_of_reach(target: float, mean: float, gamma: float) -> Sizing | None:
    ceiling = float(rate(mean, gamma))
    if target <= ceiling:
        return None
    message = (
        f"No battery sustains {target:.10g} bits per slot: the mean harvest, spent evenly, "
        f"earns {ceiling:.7g}."
    )
    return Sizing(None, None, message)


def least_enough(
    is_enough: Callable[[float], bool], small: float, largest: float, digits: int
) -> float | None:
    """Double a size from `small` until it is enough, then bisect among numbers of so many digits.

    None if `largest` is not enough.
    """
    upwards = Context(prec=digits, rounding=ROUND_CEILING)

    def rounded(size: float) -> float:
        return min(float(upwards.create_decimal(repr(size))), largest)

    size = rounded(small)
    while not is_enough(size):
        if size == largest:
            return None
        small, size = size, rounded(2 * size)
    while small < (middle := rounded(small + 0.4 * (size - small))) < size:
        small, size = (small, middle) if is_enough(middle) else (middle, size)
    return size


def too_small_to_earn(target: float, gamma: float) -> float:
    """A slot that spends from the battery earns at most r(B), so this battery is too small."""
    return math.expm1(target / BITS) / gamma * (1 - 1e-12)


def search_batteries(
    throughput: Callable[[float], float], target: float, gamma: float, largest: float, digits: int
) -> Sizing:
    throughput = cache(throughput)
    small = too_small_to_earn(target, gamma)
    battery = least_enough(lambda size: throughput(size) >= target, small, largest, digits)
    if battery is None:
        message = (
            f"No battery up to {largest:.4g} reaches {target:.10g} bits per slot: "
            f"that one earns {throughput(largest):.7g}."
        )
        return Sizing(None, None, message)
    message = f"B = {battery:.10g} is the smallest battery that earns {target:.10g} bits per slot."
    return Sizing(battery, throughput(battery), message)
