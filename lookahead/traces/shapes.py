"""The shape of a cell is its text with every digit made 0.

A million cells have a handful of shapes. Each shape is interpreted once, in Python, and all the
cells of that shape are then converted together.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Index = NDArray[np.intp]
Mask = NDArray[np.bool_]

LONGEST = 100
"""No number or time is longer than this."""

_ZEROS = bytes.maketrans(b"123456789", b"000000000")


def shape_of(text: str) -> str:
    """'12.5 kW' gives '00.0 kW'."""
    return text.encode().translate(_ZEROS).decode()


def by_shape(cells: list[str]) -> Iterator[tuple[str, Index, list[str]]]:
    """Each shape, with the positions and the text of the cells that have it."""
    if not cells:
        return
    shapes = shape_of("\n".join(cells)).split("\n")
    codes = {shape: code for code, shape in enumerate(dict.fromkeys(shapes))}
    if len(codes) == 1:
        yield shapes[0], np.arange(len(cells)), cells
        return
    coded = np.fromiter(map(codes.__getitem__, shapes), np.intp, len(cells))
    groups = np.split(np.argsort(coded, kind="stable"), np.cumsum(np.bincount(coded))[:-1])
    for shape, at in zip(codes, groups, strict=True):
        yield shape, at, [cells[i] for i in at.tolist()]
