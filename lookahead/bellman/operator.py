"""The Bellman operator T, which maps a value function h to the updated value function Th.

Here h is concave and piecewise linear in the battery level. In general the state is the energy y
kept from the last slot, and the signals s in the look-ahead window (see observation.py):

    Th(y, s_0…s_{w−1}) = E max_a ln(1 + g·a) + h(min(y + e, B) − a, s_1…s_w)

The mean is over this slot's arrival e given its signal s_0, over the newest signal s_w, and over
the gain g. If w ≥ 1 and the window shows the true arrivals, the state is the level b and those
arrivals:

    Th(b, e_1…e_{w−1}) = E max_a ln(1 + g·a) + h(min(b − a + e_1, B), e_2…e_w)

Gains in the window move along in the same way. Then g is the first of them, and the mean is over
the newest.

Each maximum is over a continuous allocation a, and is exact. On a piece of h with slope m, the best
allocation is max(1/m − 1/g, 0). That rises from piece to piece, so one pass finds it at all nodes.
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


class ValueFunction(NamedTuple):
    """The relative value function h: its `heights` at the nodes of a `grid`,
    and its `slopes` between them.

    Both have a row for each content of the window that h depends on. problem.py numbers the rows.
    """

    grid: Array
    heights: Array
    slopes: Array


@inlined
def read_window(problem: Problem, row: int, newest: int) -> tuple[float, int, int]:
    """Move the window on by one slot, in which the signal `newest` enters it.

    Return the probability of that signal, the signal whose arrival now reaches the battery, and the
    next row.
    """
    if problem.after_fill.size:  # the rows go by distance
        is_blind = row == problem.signal_rows - 1
        next_row = row - newest if is_blind else max(row - 1, 0)
        return problem.probabilities[0, newest], int(row == 0), next_row
    count = problem.signals.size
    number = row * count + newest
    probability = problem.probabilities[row % problem.probabilities.shape[0], newest]
    return probability, number // problem.landing_place % count, number % problem.signal_rows


@inlined
def read_gains(problem: Problem, gain_row: int, newest: int) -> tuple[float, int]:
    """Move the window of gains on by one slot. Return this slot's gain, and the next gain row."""
    own, next_row = divmod(gain_row * problem.gains.size + newest, problem.gain_rows)
    return problem.gains[own], next_row


@inlined
def _holds_a_fill(problem: Problem, row: int) -> bool:
    """Return whether this row of signals has an arrival ahead that is sure to fill the battery."""
    if problem.after_fill.size:
        return row < problem.signal_rows - 1
    for _ in range(0 if problem.lands_first else problem.window - 1):
        if problem.values[row % problem.signals.size, 0] >= problem.top:
            return True
        row //= problem.signals.size
    return False


@inlined
def _beyond_the_fill(problem: Problem, h: ValueFunction, row: int, next_gain_row: int) -> float:
    """Return the mean of h over the newest arrival, less its value for the smallest arrival.

    This is for a row with an arrival that fills the battery. If rows are numbered by distance, all
    the slots behind that arrival count as new when it reaches the battery.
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
        probability, _, next_row = read_window(problem, row, newest)
        total += probability * (when_full[next_row] - least)
    return total


@inlined
def best_allocations(
    problem: Problem,
    h: ValueFunction,
    case: tuple[float, int, float],
    allocations: Array,
    next_values: Array,
    marginal_values: Array,
) -> None:
    """Maximise over the allocation at each node, for one `case` of arrival, next row and gain.

    It writes the best allocation, the value of h that follows, and the slope of h there. The
    unknown is the energy kept, and not the next level: beside a huge arrival, a small allocation
    would be lost in the rounding of that level.
    """
    arrival, next_row, gain = case
    noise = 1 / max(gain, _LEAST_GAIN)
    grid, heights, slopes = h.grid, h.heights[next_row], h.slopes[next_row]
    before, after = (arrival, 0.0) if problem.lands_first else (0.0, arrival)
    room, last_cell = problem.top - after, np.uint64(grid.size - 2)
    # An unsigned index needs no test for counting from the end.
    cell = min(np.uint64(np.searchsorted(grid, after, side="right") - 1), last_cell)
    one = np.uint64(1)
    for node in range(allocations.size):
        level = min(grid[node] + before, problem.top)
        # Go on while the top of the cell can be reached, and 1/slope − noise is less than what is
        # spent to end there.
        while cell < last_cell:
            allocation = level - (grid[cell + one] - after)
            if allocation < 0 or slopes[cell] * (noise + allocation) <= 1:
                break
            cell += one
        cell_start = grid[cell] - after
        kept = min(max(level - max(1 / slopes[cell] - noise, 0.0), max(cell_start, 0.0)), room)
        marginal_values[node] = slopes[cell] if kept < room else 0.0
        allocations[node] = level - kept
        next_values[node] = heights[cell] + slopes[cell] * (kept - cell_start)


@inlined
def reward(snr: float) -> float:
    """Return ln(1 + snr) to rounding, in steps that the compiler can vectorise.

    The C library's logarithm takes one number at a time, and would take most of the solver's time.
    With 1 + snr = m·2^e and m from √½ to √2, ln m = 2·(s + s³/3 + s⁵/5 + …) for s = (m − 1)/(m +
    1).
    """
    bits = np.float64(1 + snr).view(np.int64)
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
    """Work arrays with an entry for each node, which are made once for all rows.

    Attributes:
        allocations, next_values, marginal_values: What `best_allocations` writes for one case.
        leaving, entering: The slopes of one row of Th, to the right and to the left of each node.
    """

    allocations: Array
    next_values: Array
    marginal_values: Array
    leaving: Array
    entering: Array


def apply_rows(
    problem: Problem, h: ValueFunction, rows: tuple[int, int], residuals: Array, with_errors: bool
) -> tuple[float, Array, Array]:
    """Apply the Bellman operator, and write the residual Th − h into these `rows` of `residuals`.

    Return the residual's minimum, its maximum at each node, and if asked the interpolation error of
    each interval. That is the most by which Th can rise above its chord there.
    """
    peaks, interpolation_errors = np.full(h.grid.size, -np.inf), np.zeros(h.grid.size - 1)
    return (
        _apply_rows(problem, h, rows, (residuals, peaks, interpolation_errors), with_errors),
        peaks,
        interpolation_errors,
    )


@compiled
def _apply_rows(
    problem: Problem,
    h: ValueFunction,
    rows: tuple[int, int],
    outputs: tuple[Array, Array, Array],
    with_errors: bool,
) -> float:
    nodes, (residuals, peaks, interpolation_errors) = h.grid.size, outputs
    scratch = _Scratch(
        np.empty(nodes), np.empty(nodes), np.empty(nodes), np.empty(nodes), np.empty(nodes)
    )
    lows = np.full(nodes, np.inf)
    for row in range(rows[0], rows[1]):
        image, heights = residuals[row], h.heights[row]
        _apply_row(problem, h, row, image, scratch, with_errors)
        if with_errors:
            _bound_interpolation_errors(h.grid, image, scratch, interpolation_errors)
        for i in range(nodes):
            image[i] -= heights[i]
            lows[i], peaks[i] = min(lows[i], image[i]), max(peaks[i], image[i])
    return lows.min()


@inlined
def _apply_row(
    problem: Problem, h: ValueFunction, row: int, image: Array, scratch: _Scratch, with_slopes: bool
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
        gain_probability = problem.gain_probabilities[newest_gain]
        if one_for_all:
            constant += gain_probability * _beyond_the_fill(problem, h, signal_row, next_gain_row)
        for newest in range(1 if one_for_all else problem.signals.size):
            probability, landing, next_signal_row = read_window(problem, signal_row, newest)
            probability = gain_probability if one_for_all else gain_probability * probability
            next_row = next_signal_row * problem.gain_rows + next_gain_row
            for which in range(problem.values.shape[1]):
                case = problem.values[landing, which], next_row, gain
                weight = probability * problem.value_probabilities[landing, which]
                constant += _add_case(problem, h, case, weight, image, scratch, with_slopes)
    for i in range(image.size if constant else 0):
        image[i] += constant


@inlined
def _add_case(
    problem: Problem,
    h: ValueFunction,
    case: tuple[float, int, float],
    weight: float,
    image: Array,
    scratch: _Scratch,
    with_slopes: bool,
) -> float:
    """Add one case's weighted value to a row of Th.

    If that value is the same at every node, it is returned instead, to be added once.
    """
    (arrival, _, gain), (allocations, next_values, marginal_values, _, _) = case, scratch
    if weight == 0:
        return 0.0
    if problem.lands_first and arrival >= problem.top:  # the battery is full, whatever was kept
        best_allocations(problem, h, case, allocations[:1], next_values, marginal_values)
        return weight * (reward(gain * allocations[0]) + next_values[0])
    best_allocations(problem, h, case, allocations, next_values, marginal_values)
    for i in range(image.size):
        image[i] += weight * (reward(gain * allocations[i]) + next_values[i])
    if with_slopes:
        overflows_from = problem.top - arrival if problem.lands_first else math.inf
        _add_slopes(h.grid, gain, weight, overflows_from, scratch)
    return 0.0


@inlined
def _add_slopes(
    grid: Array, gain: float, weight: float, overflows_from: float, scratch: _Scratch
) -> None:
    """Add one case's weighted slopes to those of Th.

    Energy that overflows the battery is worth nothing.
    """
    allocations, _, marginal_values, leaving, entering = scratch
    for i in range(grid.size):
        # One more unit is spent or kept, whichever is worth more.
        slope = weight * max(gain / (1 + gain * allocations[i]), marginal_values[i])
        leaving[i] += slope if grid[i] < overflows_from else 0.0
        entering[i] += slope if grid[i] <= overflows_from else 0.0


@inlined
def _bound_interpolation_errors(
    grid: Array, image: Array, scratch: _Scratch, interpolation_errors: Array
) -> None:
    """Raise each interval's interpolation error to cover this row of Th.

    Th is concave, so it stays below its tangents at the two ends of the cell.
    """
    leaving, entering = scratch.leaving, scratch.entering
    for k in range(grid.size - 1):
        width = grid[k + 1] - grid[k]
        chord = (image[k + 1] - image[k]) / width
        above, below = max(leaving[k] - chord, 0.0), max(chord - entering[k + 1], 0.0)
        interpolation_errors[k] = max(
            interpolation_errors[k], width * above * below / (above + below + 1e-300)
        )


@compiled
def move_rows(
    problem: Problem,
    h: ValueFunction,
    rows: tuple[int, int],
    residuals: Array,
    damping: float,
    drop: float,
) -> None:
    """Add `damping`·`residuals` − `drop` to these rows of h, and keep them concave."""
    grid, nodes = h.grid, h.grid.size
    corners, steepest = np.zeros(nodes, np.int64), problem.gains[-1]
    for row in range(rows[0], rows[1]):
        heights, slopes, residual = h.heights[row], h.slopes[row], residuals[row]
        for i in range(nodes):
            heights[i] += damping * residual[i] - drop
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
    """Replace a row by its concave envelope, with slopes from 0 to `steepest`."""
    count = 0  # the pieces so far, which have their `slopes`, and meet at the nodes `corners`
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
