"""A queue of knots from which both the lowest and the highest can be taken: an interval heap.

A knot is a row of `knots`: a position, and the change of slope there. Rows 2i and 2i + 1 are a node
of a binary tree, and hold the lowest and the highest position of that node's subtree. `side` is
LOW or HIGH. Each function takes time in proportion to the logarithm of `size`, the number of knots.
"""

from lookahead._support.compiling import inlined
from lookahead._support.validate import Array

LOW, HIGH = 0, 1
POSITION, CHANGE = 0, 1  # the columns of `knots`


@inlined
def _put(knots: Array, row: int, position: float, change: float) -> None:
    knots[row, POSITION], knots[row, CHANGE] = position, change


@inlined
def push(knots: Array, size: int, position: float, change: float) -> int:
    """Add a knot, and return the new size."""
    row = size
    if size & 1 and position < knots[size - 1, POSITION]:
        # It takes the low place of a half-full node.
        _put(knots, size, knots[size - 1, POSITION], knots[size - 1, CHANGE])
        row = size - 1
    node = row >> 1
    if node:
        side = LOW if position < knots[2 * ((node - 1) >> 1), POSITION] else HIGH
        sign = 1 - 2 * side
        while node:
            node = (node - 1) >> 1
            above = 2 * node + side
            if sign * (position - knots[above, POSITION]) >= 0:
                break
            _put(knots, row, knots[above, POSITION], knots[above, CHANGE])
            row = above
    _put(knots, row, position, change)
    return size + 1


@inlined
def end_row(size: int, side: int) -> int:
    """Return the row of the lowest or the highest knot."""
    return min(side, size - 1)


@inlined
def pop(knots: Array, size: int, side: int) -> int:
    """Remove the lowest or the highest knot, and return the new size."""
    size -= 1
    # The last knot sinks from the gap.
    position, change = knots[size, POSITION], knots[size, CHANGE]
    sign, row = 1 - 2 * side, side
    while row < size:
        partner = row ^ 1
        if partner < size and sign * (position - knots[partner, POSITION]) > 0:
            swapped = knots[partner, POSITION], knots[partner, CHANGE]
            _put(knots, partner, position, change)
            position, change = swapped
        left = 4 * (row >> 1) + 2
        if left >= size:
            break
        child = min(left + side, size - 1)
        if left + 2 < size:
            other = min(left + 2 + side, size - 1)
            child = other if sign * (knots[other, POSITION] - knots[child, POSITION]) < 0 else child
        if sign * (position - knots[child, POSITION]) <= 0:
            break
        _put(knots, row, knots[child, POSITION], knots[child, CHANGE])
        row = child
    if row < size:
        _put(knots, row, position, change)
    return size
