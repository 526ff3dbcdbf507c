"""The gap between the offline optimum and Γ*, with all its digits however small it is.

Subtracting the two throughputs loses every digit once the window is long. But they differ only in
cycles that are longer than the window, whose probability has the factor q^w. In such a cycle the
offline policy allocates the same to every slot, and the look-ahead policy does not. Its loss is a
sum of positive terms. Each is a Jensen gap: what two groups of slots would gain if all got their
mean allocation.
"""

import math

from lookahead._support.compiling import fastest, inlined
from lookahead._support.validate import Array
from lookahead.paper.kkt.solver import solve_kkt
from lookahead.paper.objective import NEGLIGIBLE, parameters, tail_weight
from lookahead.system import System

# A gap above this fraction of offline has eight digits left after a plain subtraction.
PLAIN_GAP = 1e-5
SERIES_BELOW = 1e-3


def gap_to_offline(
    system: System, throughput: float, offline: float, n: int | None = None
) -> float:
    """Return the gap in bits per slot, given offline and Γ*, or with `n` given 𝒯*_N."""
    if system.window == math.inf:
        return 0.0
    if offline - throughput > PLAIN_GAP * offline:
        return offline - throughput
    (p, snr), w, solution = parameters(system), float(system.window), solve_kkt(system, n)
    snrs = system.gamma * solution.xi, system.gamma * solution.remaining
    return gap_of_sequence(p, snr, w, *snrs)


def gap_of_sequence(p: float, snr: float, w: float, xi: Array, remaining: Array) -> float:
    """Return the gap in bits per slot, with all its digits, for these γξ_j and γR_j."""
    return tail_weight(p, w) * fastest(lost_to_offline, NEGLIGIBLE / p)(p, snr, w, xi, remaining)


def lost_to_offline(p: float, snr: float, w: float, xi: Array, remaining: Array) -> float:
    """Return the gap divided by `tail_weight`, for the finite sequence with these γξ_j and γR_j."""
    log_q = math.log1p(-p)
    spent = among_blind = total = 0.0
    left = snr
    for blind in range(1, int(3 - NEGLIGIBLE / log_q)):  # a cycle has blind + w slots
        allocation = 0.0
        if blind <= xi.size:
            allocation, left = xi[blind - 1], remaining[blind - 1]
        if blind > 1:
            among_blind += _gain_by_evening(blind - 1, spent / (blind - 1), 1, allocation)
        spent += allocation
        if w:
            with_the_rest = _gain_by_evening(blind, spent / blind, w, left / w)
        else:  # what is left is never spent
            with_the_rest = blind * math.log1p(left / (blind + spent))
        total += math.exp((blind - 1) * log_q) * (among_blind + with_the_rest)
    return p * total


@inlined
def _gain_by_evening(slots: float, snr: float, other_slots: float, other_snr: float) -> float:
    """Return the nats gained if two groups of slots, each with its own SNR, all get their mean."""
    count = slots + other_slots
    apart = (snr - other_snr) / (count + slots * snr + other_slots * other_snr)
    return slots * _nonlinear_part(other_slots * apart) + other_slots * _nonlinear_part(
        -slots * apart
    )


@inlined
def _nonlinear_part(x: float) -> float:
    """Return x − ln(1 + x), from its series where the subtraction would cancel."""
    if abs(x) < SERIES_BELOW:
        return x * x * (1 / 2 - x * (1 / 3 - x * (1 / 4 - x / 5)))
    return x - math.log1p(x)
