"""The Bellman operator T on functions that are concave and piecewise linear in the level.

In general the state is the energy y kept from the last slot, and the signals in the window. The
mean is over this slot's arrival e given its signal s_0, over the newest signal s_w, and over the
gain g:

    Th(y, s_0…s_{w−1}) = E max_a ln(1 + g·a) + h(min(y + e, B) − a, s_1…s_w)

With a window that is never wrong and w ≥ 1, the state is the level b and the arrivals in the
window:

    Th(b, e_1…e_{w−1}) = E max_a ln(1 + g·a) + h(min(b − a + e_1, B), e_2…e_w)

Gains in the window move along in the same way. g is then the first of them, and the mean is over
the newest.

Each maximum is over the continuous spend and is exact, with no search: on a piece of h with
slope m the best allocation is 1/m − 1/g or 0, and these rise from piece to piece.
"""

import math
from typing import NamedTuple

import numpy as np

from lookahead._support.compiling import compiled, inlined
from lookahead._support.validate import Array
from lookahead.bellman.problem import Problem

_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD  # √½ as a float's 64 bits
_FRACTION_BITS = 52
_LEAST_GAIN = 1e-200  # stands for 0 where a gain is divided by


class Values(NamedTuple):
    """The function h: its `heights` at the nodes of a `grid`, and its `slopes` in the cells."""

    grid: Array
    heights: Array
    slopes: Array


@inlined
def read_window(problem: Problem, row: int, newest: int) -> tuple[float, int, int]:
    """For a row of signals: this newest one's probability, the one that then lands, and the next
    row.
    """
    if problem.after_fill.size:  # the rows go by distance
        is_blind = row == problem.signal_rows - 1
        next_row = row - newest if is_blind else max(row - 1, 0)
        return problem.chances[0, newest], int(row == 0), next_row
    count = problem.signals.size
    number = row * count + newest
    chance = problem.chances[row % problem.chances.shape[0], newest]
    return chance, number // problem.landing_place % count, number % problem.signal_rows


@inlined
def read_gains(problem: Problem, gain_row: int, newest: int) -> tuple[float, int]:
    """For a gain row and this newest gain: the slot's own gain, and the next gain row."""
    own, next_row = divmod(gain_row * problem.gains.size + newest, problem.gain_rows)
    return problem.gains[own], next_row


@inlined
def _holds_a_fill(problem: Problem, row: int) -> bool:
    """Whether this row of signals has an arrival ahead that is sure to fill the battery."""
    if problem.after_fill.size:
        return row < problem.signal_rows - 1
    for _ in range(0 if problem.lands_first else problem.window - 1):
        if problem.values[row % problem.signals.size, 0] >= problem.top:
            return True
        row //= problem.signals.size
    return False


@inlined
def _beyond_the_fill(problem: Problem, h: Values, row: int, next_gain_row: int) -> float:
    """What the newest arrival is expected to add to h, beyond what the least one would.

    Where rows go by distance, all the arrivals behind the fill count as new when it lands.
    """
    when_full = h.heights[next_gain_row :: problem.gain_rows, -1]  # for each row of signals
    least, total = when_full[read_window(problem, row, 0)[2]], 0.0
    if problem.after_fill.size:
        if row > 0:  # the fill does not land yet
            return 0.0
        for next_row in range(problem.signal_rows):
            total += problem.after_fill[next_row] * (when_full[next_row] - least)
        return total
    for newest in range(problem.signals.size):
        chance, _, next_row = read_window(problem, row, newest)
        total += chance * (when_full[next_row] - least)
    return total


@inlined
def best_spends(
    problem: Problem,
    h: Values,
    case: tuple[float, int, float],
    spends: Array,
    futures: Array,
    worths: Array,
) -> None:
    """At each node: the best allocation, the value of h that it leads to, and what one more unit
    kept would add to that. A `case` is the arrival that lands, the next row and the gain.

    The unknown is the energy kept, not the next level: beside a huge arrival, a small allocation
    would be lost in the rounding of that.
    """
    arrival, next_row, gain = case
    noise = 1 / max(gain, _LEAST_GAIN)
    grid, heights, slopes = h.grid, h.heights[next_row], h.slopes[next_row]
    before, after = (arrival, 0.0) if problem.lands_first else (0.0, arrival)
    room, last_cell = problem.top - after, np.uint64(grid.size - 2)
    # An unsigned index needs no test for counting from the end.
    cell = min(np.uint64(np.searchsorted(grid, after, side="right") - 1), last_cell)
    one = np.uint64(1)
    for node in range(spends.size):
        level = min(grid[node] + before, problem.top)
        # Go on while the top of the cell can be reached, and 1/slope − noise is less than what is
        # spent to end there.
        while cell < last_cell:
            spend = level - (grid[cell + one] - after)
            if spend < 0 or slopes[cell] * (noise + spend) <= 1:
                break
            cell += one
        cell_start = grid[cell] - after
        kept = min(max(level - max(1 / slopes[cell] - noise, 0.0), max(cell_start, 0.0)), room)
        worths[node] = slopes[cell] if kept < room else 0.0
        spends[node] = level - kept
        futures[node] = heights[cell] + slopes[cell] * (kept - cell_start)


@inlined
def reward(spend: float) -> float:
    """ln(1 + allocation) to rounding, in steps that the compiler can do for several numbers at
    once.

    The C library takes one number at a time, and most of the solver's time. With 1 + allocation =
    m·2^e and m from √½ to √2, ln m = 2·(s + s³/3 + s⁵/5 + …) for s = (m − 1)/(m + 1).
    """
    bits = np.float64(1 + spend).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> _FRACTION_BITS
    mantissa = np.int64(bits - (exponent << _FRACTION_BITS)).view(np.float64)
    s = (mantissa - 1) / (mantissa + 1)
    s2 = s * s
    s4 = s2 * s2
    # Grouped so that the products do not wait for each other.
    low = (2 + s2 * (2 / 3)) + s4 * (2 / 5 + s2 * (2 / 7))
    high = (2 / 9 + s2 * (2 / 11)) + s4 * (2 / 13 + s2 * (2 / 15) + s4 * (2 / 17))
    return float(np.int32(exponent) * math.log(2) + s * (low + s4 * s4 * high))


class _Scratch(NamedTuple):
    """Room for one number at each node, made once for all rows.

    spends, futures, worths: what `best_spends` gives for one case.
    leaving, entering: the slopes of one row of Th, right and left of the node.
    """

    spends: Array
    futures: Array
    worths: Array
    leaving: Array
    entering: Array


def apply_rows(
    problem: Problem, h: Values, rows: tuple[int, int], changes: Array, with_bends: bool
) -> tuple[float, Array, Array]:
    """Write Th − h into these `rows` of `changes`. Give its least value, its greatest at each node,
    and if asked the *bend* of each cell: the most by which Th can rise above its chord there.
    """
    peaks, bends = np.full(h.grid.size, -np.inf), np.zeros(h.grid.size - 1)
    return _apply_rows(problem, h, rows, (changes, peaks, bends), with_bends), peaks, bends


@compiled
def _apply_rows(
    problem: Problem,
    h: Values,
    rows: tuple[int, int],
    outputs: tuple[Array, Array, Array],
    with_bends: bool,
) -> float:
    nodes, (changes, peaks, bends) = h.grid.size, outputs
    scratch = _Scratch(
        np.empty(nodes), np.empty(nodes), np.empty(nodes), np.empty(nodes), np.empty(nodes)
    )
    lows = np.full(nodes, np.inf)
    for row in range(rows[0], rows[1]):
        image, heights = changes[row], h.heights[row]
        _apply_row(problem, h, row, image, scratch, with_bends)
        if with_bends:
            _raise_bends(h.grid, image, scratch, bends)
        for i in range(nodes):
            image[i] -= heights[i]
            lows[i], peaks[i] = min(lows[i], image[i]), max(peaks[i], image[i])
    return lows.min()


@inlined
def _apply_row(
    problem: Problem, h: Values, row: int, image: Array, scratch: _Scratch, with_slopes: bool
) -> None:
    """Write one row of Th into `image`, and if asked its slopes into `scratch`."""
    signal_row, gain_row = divmod(row, problem.gain_rows)
    # What comes after an arrival that fills the battery cannot change the allocation. It only adds
    # a constant, so one window then stands for all.
    one_for_all = _holds_a_fill(problem, signal_row)
    constant = 0.0
    for i in range(image.size):
        image[i], scratch.leaving[i], scratch.entering[i] = 0.0, 0.0, 0.0
    for newest_gain in range(problem.gains.size):
        gain, next_gain_row = read_gains(problem, gain_row, newest_gain)
        gain_chance = problem.gain_chances[newest_gain]
        if one_for_all:
            constant += gain_chance * _beyond_the_fill(problem, h, signal_row, next_gain_row)
        for newest in range(1 if one_for_all else problem.signals.size):
            chance, landing, next_signal_row = read_window(problem, signal_row, newest)
            chance = gain_chance if one_for_all else gain_chance * chance
            next_row = next_signal_row * problem.gain_rows + next_gain_row
            for which in range(problem.values.shape[1]):
                case = problem.values[landing, which], next_row, gain
                weight = chance * problem.value_chances[landing, which]
                constant += _add_case(problem, h, case, weight, image, scratch, with_slopes)
    for i in range(image.size if constant else 0):
        image[i] += constant


@inlined
def _add_case(
    problem: Problem,
    h: Values,
    case: tuple[float, int, float],
    weight: float,
    image: Array,
    scratch: _Scratch,
    with_slopes: bool,
) -> float:
    """Add one case's share to a row of Th.

    A fraction that is the same at every node is returned.
    """
    (arrival, _, gain), (spends, futures, worths, _, _) = case, scratch
    if weight == 0:
        return 0.0
    if problem.lands_first and arrival >= problem.top:  # the battery is full, whatever was kept
        best_spends(problem, h, case, spends[:1], futures, worths)
        return weight * (reward(gain * spends[0]) + futures[0])
    best_spends(problem, h, case, spends, futures, worths)
    for i in range(image.size):
        image[i] += weight * (reward(gain * spends[i]) + futures[i])
    if with_slopes:
        overflows_from = problem.top - arrival if problem.lands_first else math.inf
        _add_slopes(h.grid, gain, weight, overflows_from, scratch)
    return 0.0


@inlined
def _add_slopes(
    grid: Array, gain: float, weight: float, overflows_from: float, scratch: _Scratch
) -> None:
    """Add one case's fraction of Th's slopes.

    Energy that overflows the battery is worth nothing.
    """
    spends, _, worths, leaving, entering = scratch
    for i in range(grid.size):
        # One more unit is spent or kept, whichever is worth more.
        slope = weight * max(gain / (1 + gain * spends[i]), worths[i])
        leaving[i] += slope if grid[i] < overflows_from else 0.0
        entering[i] += slope if grid[i] <= overflows_from else 0.0


@inlined
def _raise_bends(grid: Array, image: Array, scratch: _Scratch, bends: Array) -> None:
    """Raise each cell's bend to that of this row of Th.

    Th is concave, so it stays below its tangents at the two ends of the cell.
    """
    leaving, entering = scratch.leaving, scratch.entering
    for k in range(grid.size - 1):
        width = grid[k + 1] - grid[k]
        chord = (image[k + 1] - image[k]) / width
        above, below = max(leaving[k] - chord, 0.0), max(chord - entering[k + 1], 0.0)
        bends[k] = max(bends[k], width * above * below / (above + below + 1e-300))


@compiled
def move_rows(
    problem: Problem, h: Values, rows: tuple[int, int], changes: Array, share: float, drop: float
) -> None:
    """Add `share`·`changes` − `drop` to these rows of h, and keep them concave."""
    grid, nodes = h.grid, h.grid.size
    corners, steepest = np.zeros(nodes, np.int64), problem.gains[-1]
    for row in range(rows[0], rows[1]):
        heights, slopes, change = h.heights[row], h.slopes[row], changes[row]
        for i in range(nodes):
            heights[i] += share * change[i] - drop
        for k in range(nodes - 1):
            slopes[k] = (heights[k + 1] - heights[k]) / (grid[k + 1] - grid[k])
        rises = 0
        for k in range(nodes - 2):
            rises += slopes[k + 1] > slopes[k]
        if rises or slopes[0] > steepest or slopes[-1] <= 0:
            _make_concave(grid, heights, slopes, corners, steepest)


@inlined
def _make_concave(
    grid: Array, heights: Array, slopes: Array, corners: np.ndarray, steepest: float
) -> None:
    """Make a row the least concave function above it, with slopes from 0 to `steepest`."""
    count = 0  # of the pieces so far. `slopes` holds theirs, and `corners` the nodes between them.
    for i in range(1, grid.size):
        slope = slopes[i - 1]
        while count and slope > slopes[count - 1]:
            count -= 1
            slope = (heights[i] - heights[corners[count]]) / (grid[i] - grid[corners[count]])
        slopes[count] = slope
        count += 1
        corners[count] = i
    for piece in range(count - 1, -1, -1):
        slope = min(max(slopes[piece], 0.0), steepest)
        for k in range(corners[piece], corners[piece + 1]):
            slopes[k] = slope
    for k in range(grid.size - 1):
        heights[k + 1] = heights[k] + slopes[k] * (grid[k + 1] - grid[k])
