"""Searches for the smallest window and the smallest battery that meet a target."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from decimal import ROUND_CEILING, Context
from functools import cache
from itertools import pairwise

from lookahead._support import validate
from lookahead.system import BITS

# Between two sizes, a score may rise above both by this fraction of itself for each factor of e.
RISE = 0.04
# Sizes that are closer than this ratio are taken to hide nothing between them.
FINEST_RATIO = 1.02
MOST_PROBES = 30


@dataclass(frozen=True)
class Sizing:
    """The smallest window or battery that meets a target.

    From `outages` to `least`, the attributes are for a battery on a trace, and otherwise None.

    Attributes:
        value: The window in slots, or the battery in units of energy. None if the target is out of
            reach.
        throughput: What it earns, in bits per slot, or None.
        message: The answer in words, with any caution.
        outages: The slots in which the policy then fails the required load.
        worst_day, worst_month: Its throughput in those, in bits per slot.
        least: The smallest battery with which any policy could meet a target of outages.
        sentences: The message, a sentence at a time.
    """

    value: float | None
    throughput: float | None
    message: str
    outages: float | None = None
    worst_day: float | None = None
    worst_month: float | None = None
    least: float | None = None
    sentences: tuple[str, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "sentences", self.sentences or (self.message,))


def noted(found: Sizing, *notes: str) -> Sizing:
    sentences = (*found.sentences, *notes)
    return replace(found, message=" ".join(sentences), sentences=sentences)


def percent(fraction: float) -> str:
    return f"{100 * fraction:.3g}%"


def checked_fraction(within: float) -> float:
    return validate.between("within (a fraction, such as 0.005)", within, 1e-9, 1)


def search_windows(
    throughput: Callable[[float], float], within: float, limit: int, best: str = "offline"
) -> Sizing:
    """Double w until it is enough, then bisect. `best` names the throughput at w = ∞."""
    within = checked_fraction(within)
    throughput = cache(throughput)
    target = f"within {100 * within:.10g}% of {best}"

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


def round_up(size: float, digits: int) -> float:
    """Round up to so many significant digits.

    An excess in the last bits of a float does not count.
    """
    return float(Context(prec=digits, rounding=ROUND_CEILING).create_decimal(f"{size:.13g}"))


def least_enough(
    is_enough: Callable[[float], bool], small: float, largest: float, digits: int
) -> float | None:
    """Double a size from `small` until it is enough, then bisect among numbers of so many digits.

    None if `largest` is not enough.
    """

    def rounded(size: float) -> float:
        return min(round_up(size, digits), largest)

    size = rounded(small)
    while not is_enough(size):
        if size == largest:
            return None
        small, size = size, rounded(2 * size)
    while (following := rounded(small * (1 + 1e-11))) < size:
        middle = rounded(small + 0.4 * (size - small))
        middle = middle if following <= middle < size else following
        small, size = (small, middle) if is_enough(middle) else (middle, size)
    return size


def first_to_reach(
    target: float,
    passes: Callable[[float], bool],
    score: Callable[[float], float],
    upper_score: Callable[[float], float],
    span: tuple[float, float],
    digits: int,
    smallest: float = 0,
) -> list[float]:
    """Search for the least size that passes, where larger ones may fail.

    Return the sizes tried, ascending.

    It doubles the size and bisects, as `least_enough` does. It then probes between the smaller
    sizes that failed, wherever `upper_score`, which is never below `score`, comes near enough to
    the target to hide a pass. If nothing passes, it probes for a score above the best so far.

    A size below `smallest` is known to fail, and is not tried. It still counts as a step of the
    search. So all targets take the same steps until one of them passes, and a looser target never
    gets a larger answer.
    """
    tried: set[float] = set()

    def noting(size: float) -> bool:
        if size < smallest * (1 - 1e-12):
            return False
        tried.add(size)
        return passes(size)

    def promise(gap: tuple[float, float]) -> float:
        return max(map(upper_score, gap)) * (1 + RISE * math.log(gap[1] / gap[0]))

    least = least_enough(noting, span[0], round_up(span[1], digits), digits)
    if smallest > span[0] and noting(first := round_up(smallest, digits)):
        least = first
    for _ in range(MOST_PROBES):
        bar = target if least else max(map(score, tried))
        failed = sorted(size for size in tried if not least or size < least)
        gaps = [gap for gap in pairwise(failed) if gap[1] > FINEST_RATIO * gap[0]]
        if not gaps or promise(gap := max(gaps, key=promise)) < bar:
            break
        middle = round_up(math.sqrt(gap[0] * gap[1]), digits)
        if noting(middle):
            least = least_enough(noting, gap[0], middle, digits)
    return sorted(tried)


def too_small_to_earn(target: float, gamma: float) -> float:
    """Return a battery too small for the target: a slot that draws on it earns at most r(B)."""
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
