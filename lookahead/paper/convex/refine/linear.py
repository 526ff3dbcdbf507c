"""Sparse linear algebra on Arb's numbers, with the battery levels R_1…R_N as the unknowns.

In these unknowns an allocation, a level and a sum of neighbouring allocations each have at most two
coefficients, so a solve takes time in proportion to N. Only midpoints are kept: the radii would
grow far faster than the true errors.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from flint import arb

from lookahead.paper.convex.program import Affine, Unsupported

# A row with more coefficients than this would fill the matrix, and gets an unknown of its own.
DENSE = 6
# The most multiplications that one factorisation may take, which is about a second's work.
MOST_WORK = 1_000_000

Vector = Any  # a NumPy array of Arb's numbers
midpoints = np.frompyfunc(arb.mid, 1, 1)


def vector(values: Any) -> Vector:
    return np.array([arb(value) for value in values], dtype=object)


class SparseRow(NamedTuple):
    """The function offset + Σ coefficient·R[place], over the pairs in `entries`."""

    entries: list[tuple[int, arb]]
    offset: arb


def rows_in_levels(functions: Affine, battery: float) -> list[SparseRow]:
    """Write functions of the allocations as functions of the levels,
    by ξ_j = R_(j−1) − R_j and R_0 = B.
    """
    rows = []
    for on_allocations, at_zero, at_empty in zip(*functions, strict=True):
        padded = np.append(on_allocations, 0.0)
        entries = [
            (int(j), (arb(padded[j + 1]) - padded[j]).mid())
            for j in np.flatnonzero(np.diff(padded))
        ]
        offset = arb(0) if at_empty == 0 else at_zero + arb(padded[0]) * battery
        rows.append(SparseRow(entries, offset.mid()))
    return rows


def product(rows: Sequence[SparseRow], point: Vector) -> Vector:
    """Return A·point, where A holds the rows' coefficients."""
    zero = arb(0)
    return np.array([sum((c * point[j] for j, c in row.entries), zero) for row in rows], object)


def transposed_product(rows: Sequence[SparseRow], factors: Vector, size: int) -> Vector:
    """Return Aᵀ·factors, where A holds the rows' coefficients."""
    total = [arb(0)] * size
    for row, factor in zip(rows, factors, strict=True):
        for j, coefficient in row.entries:
            total[j] += coefficient * factor
    return np.array(total, dtype=object)


def _upper_triangle(rows: Sequence[SparseRow], diagonal: Vector, size: int) -> list[dict[int, arb]]:
    """Return the nonzero entries [i][j], j ≥ i, of Aᵀ·diag(diagonal)·A.

    Each dense row of A adds an unknown, after the first `size`.
    """
    upper: list[dict[int, arb]] = [{i: arb(0)} for i in range(size)]
    for row, weight in zip(rows, diagonal, strict=True):
        if len(row.entries) > DENSE:
            # Eliminating the unknown weight·(row·x) would give the row's part of the matrix.
            for i, coefficient in row.entries:
                upper[i][len(upper)] = coefficient
            upper.append({len(upper): -1 / weight})
            continue
        for start, (i, first) in enumerate(row.entries):
            for j, second in row.entries[start:]:
                upper[i][j] = upper[i].get(j, 0) + weight * first * second
    return upper


class NormalMatrix:
    """The matrix Aᵀ·diag(diagonal)·A, factored as L·D·Lᵀ by sparse Gaussian elimination."""

    def __init__(self, rows: Sequence[SparseRow], diagonal: Vector, size: int) -> None:
        upper = _upper_triangle(rows, diagonal, size)
        self.size = size
        self.pivots: list[arb] = []
        self.columns: list[list[tuple[int, arb]]] = []
        work = 0
        for i, entries in enumerate(upper):
            work += len(entries) ** 2 // 2
            if work > MOST_WORK:
                raise Unsupported("too many terms or constraints depend on many allocations")
            pivot = entries.pop(i).mid()
            later = sorted((j, entry.mid()) for j, entry in entries.items())
            column = [(j, (entry / pivot).mid()) for j, entry in later]
            for start, (j, multiple) in enumerate(column):
                for k, entry in later[start:]:
                    upper[j][k] = upper[j].get(k, 0) - multiple * entry
            self.pivots.append(pivot)
            self.columns.append(column)

    def solve(self, right: Vector) -> Vector:
        """Return the x with matrix·x = right."""
        x = [*right, *[arb(0)] * (len(self.pivots) - self.size)]
        for i, column in enumerate(self.columns):
            x[i] = x[i].mid()
            for j, multiple in column:
                x[j] -= multiple * x[i]
        for i in reversed(range(len(x))):
            x[i] = (x[i] / self.pivots[i] - sum(m * x[j] for j, m in self.columns[i])).mid()
        return np.array(x[: self.size], dtype=object)
