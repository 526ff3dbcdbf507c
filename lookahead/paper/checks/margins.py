"""Each inequality and identity of the paper, written once, as margins over balls.

An inequality yields balls that must be positive. An identity yields residuals, free of units,
that must be zero. Energies are in the system's unit and throughputs in bits per slot.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise

from flint import arb

from lookahead.paper.checks.enclosure import Enclosure
from lookahead.paper.checks.evidence import Evidence
from lookahead.paper.checks.forwards import Fate, near_miss
from lookahead.paper.checks.verdicts import Margin

# The solver's enclosures must be nested, and hold ξ*, to this fraction of each entry. For an early
# entry and a large N, the true margins are far below what any float can show.
ENCLOSURE_TOLERANCE = 1e-6

Margins = Iterator[Margin]
# A function that yields the slot j and the margin there, for each slot of one sequence.
Rule = Callable[[Evidence, Enclosure], Iterator[tuple[int | None, arb]]]


def _each_n(evidence: Evidence) -> Iterator[tuple[int, Enclosure]]:
    return enumerate(evidence.finite[:-1], 1)


def on_finite(rule: Rule) -> Callable[[Evidence], Margins]:
    return lambda evidence: (
        (n, j, ball) for n, sequence in _each_n(evidence) for j, ball in rule(evidence, sequence)
    )


def on_limit(rule: Rule) -> Callable[[Evidence], Margins]:
    return lambda evidence: ((None, j, ball) for j, ball in rule(evidence, evidence.limit))


def positive(evidence: Evidence, sequence: Enclosure) -> Iterator[tuple[int, arb]]:
    return enumerate(sequence.xi, 1)


def decreasing(evidence: Evidence, sequence: Enclosure) -> Iterator[tuple[int, arb]]:
    return enumerate((a - b for a, b in pairwise(sequence.xi)), 1)


def below_even_spread(evidence: Evidence, sequence: Enclosure) -> Iterator[tuple[int, arb]]:
    for j in range(1, len(sequence.xi)):
        yield j, sequence.remaining[j - 1] / evidence.constants.w - sequence.xi[j - 1]


def above_mean_spread(evidence: Evidence, sequence: Enclosure) -> Iterator[tuple[int, arb]]:
    for j in range(1, len(sequence.xi)):
        yield j, sequence.xi[j - 1] - sequence.remaining[j - 1] / evidence.constants.mean_distance


def balance(evidence: Evidence, sequence: Enclosure) -> Iterator[tuple[int, arb]]:
    battery, spent = evidence.constants.battery, arb(0)
    for j, (allocation, left) in enumerate(zip(sequence.xi, sequence.remaining, strict=True), 1):
        spent += allocation
        yield j, (battery - spent - left) / battery


def recursion(evidence: Evidence, sequence: Enclosure) -> Iterator[tuple[int, arb]]:
    constants = evidence.constants
    for j in range(1, len(sequence.xi)):
        if_no_arrival = constants.marginal(sequence.xi[j])
        if_arrival = constants.marginal(sequence.remaining[j - 1] / constants.w)
        later = constants.q * if_no_arrival + constants.p * if_arrival
        yield j, later / constants.marginal(sequence.xi[j - 1]) - 1


def stationary(evidence: Evidence, sequence: Enclosure) -> Iterator[tuple[int, arb]]:
    """Yield the residual of the full KKT condition ∂𝒯_N/∂ξ_j = 0, divided by its first term.

    The condition compares ξ_j with every later battery level, and never with ξ_{j+1}. So it does
    not depend on the recursion.
    """
    constants, n = evidence.constants, len(sequence.xi)
    cost = constants.q ** (n - 1) * constants.marginal(sequence.remaining[-1] / constants.w)
    for j in range(n, 0, -1):
        weight = constants.q ** (j - 1)
        if j < n:
            cost += (
                constants.p * weight * constants.marginal(sequence.remaining[j - 1] / constants.w)
            )
        yield j, 1 - cost / (weight * constants.marginal(sequence.xi[j - 1]))


def geometric_remainder(evidence: Evidence, sequence: Enclosure) -> Iterator[tuple[int, arb]]:
    battery = evidence.constants.battery
    for j in range(2, len(sequence.xi) + 1):
        yield j, battery * (1 - sequence.xi[0] / battery) ** j - sequence.remaining[j - 1]


def never_stalls(evidence: Evidence, sequence: Enclosure) -> Iterator[tuple[int, arb]]:
    """Yield the margin of r′(ξ_j) < r(x)/x, where x is the battery level divided by w + 1/p.

    That inequality keeps each allocation above a positive function of the level, so the level must
    tend to 0.
    """
    constants = evidence.constants
    for j, (allocation, left) in enumerate(zip(sequence.xi, sequence.remaining, strict=True), 1):
        even = (allocation + left) / constants.slots_left
        # r(x)/x falls with x, so its values at the ball's ends bound it.
        low, high = (constants.rate(x) / x for x in (even.upper(), even.lower()))
        yield j, low.union(high) - constants.marginal(allocation)


def overdraws_from_above(
    evidence: Evidence, sequence: Enclosure
) -> Iterator[tuple[int | None, arb]]:
    yield near_miss(evidence.constants, sequence.xi[0], Fate.OVERDRAWS)


def dies_out_from_below(
    evidence: Evidence, sequence: Enclosure
) -> Iterator[tuple[int | None, arb]]:
    yield near_miss(evidence.constants, sequence.xi[0], Fate.DIES_OUT)


def last_positive(evidence: Evidence) -> Margins:
    return ((n, n, sequence.xi[-1]) for n, sequence in _each_n(evidence))


def leftover_positive(evidence: Evidence) -> Margins:
    return ((n, None, sequence.remaining[-1]) for n, sequence in _each_n(evidence))


def end_condition(evidence: Evidence) -> Margins:
    constants = evidence.constants
    return (
        (n, n, (sequence.xi[-1] - sequence.remaining[-1] / constants.w) / constants.battery)
        for n, sequence in _each_n(evidence)
    )


def strictly_concave(evidence: Evidence) -> Margins:
    """Yield −r″(B), which is positive only if 𝒯_N is strictly concave.

    Each allocation has a term r(ξ_j) of its own, and the other terms are concave. The rate is
    concave and analytic, so if r″ is negative at one point, the rate is linear on no interval.
    """
    yield None, None, evidence.constants.curvature(evidence.constants.battery)


def value_increases(evidence: Evidence) -> Margins:
    return (
        (n, None, evidence.finite[n].value - sequence.value) for n, sequence in _each_n(evidence)
    )


def gap_within_bound(evidence: Evidence) -> Margins:
    for n, sequence in _each_n(evidence):
        yield n, None, evidence.constants.gap_bound(n) - abs(evidence.target.value - sequence.value)


def allocations_fall_with_n(evidence: Evidence) -> Margins:
    for n, sequence in _each_n(evidence):
        for j in range(1, n + 1):
            yield n, j, sequence.xi[j - 1] - evidence.finite[n].xi[j - 1]


def leftover_falls(evidence: Evidence) -> Margins:
    return (
        (n, None, sequence.remaining[-1] - evidence.finite[n].remaining[-1])
        for n, sequence in _each_n(evidence)
    )


def leftover_bounded(evidence: Evidence) -> Margins:
    constants = evidence.constants
    return (
        (n, None, constants.w * constants.battery / n - sequence.remaining[-1])
        for n, sequence in _each_n(evidence)
    )


def allocations_near_limit(evidence: Evidence) -> Margins:
    for n, sequence in _each_n(evidence):
        distance = sum(abs(a - b) for a, b in zip(sequence.xi, evidence.target.xi, strict=False))
        yield n, None, evidence.target.remaining[n - 1] - distance


def _inside(evidence: Evidence, n: int, j: int, low: arb, high: arb) -> Margins:
    """Yield the margins by which the enclosure of ξ*_j at this N holds `low` and `high`."""
    allowed = ENCLOSURE_TOLERANCE * evidence.target.xi[j - 1]
    yield n, j, low - evidence.upper[n - 1].xi[j - 1] + allowed
    yield n, j, evidence.finite[n - 1].xi[j - 1] - high + allowed


def enclosures_hold_limit(evidence: Evidence) -> Margins:
    for n, _ in _each_n(evidence):
        for j, limit in enumerate(evidence.target.xi[:n], 1):
            yield from _inside(evidence, n, j, limit, limit)


def enclosures_are_nested(evidence: Evidence) -> Margins:
    for n, _ in _each_n(evidence):
        for j in range(1, n + 1):
            low, high = evidence.upper[n].xi[j - 1], evidence.finite[n].xi[j - 1]
            yield from _inside(evidence, n, j, low, high)


def enclosures_shrink(evidence: Evidence) -> Margins:
    """Yield how much narrower the enclosure of ξ*_N is for N + 1 than for N."""
    for n, _ in _each_n(evidence):
        now, following = (
            evidence.finite[k].xi[n - 1] - evidence.upper[k].xi[n - 1] for k in (n - 1, n)
        )
        yield n, n, now - following
