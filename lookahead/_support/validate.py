"""Checks of single arguments. Each returns the value in its plain type or raises `InputError`."""

import math
import reprlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lookahead.errors import InputError

Array = NDArray[np.float64]

SMALLEST, LARGEST = 1e-100, 1e100
_LARGEST_BITS = np.float64(LARGEST).view(np.uint64)


def number(name: str, value: Any) -> float:
    """Return a real number that is not NaN. Text and booleans are refused."""
    try:
        result = math.nan if isinstance(value, str | bytes | bool | np.bool_) else float(value)
    except (TypeError, ValueError, OverflowError):
        result = math.nan
    if math.isnan(result):
        raise InputError(f"{name} must be a number, not {reprlib.repr(value)}")
    return result


def between(name: str, value: Any, low: float, high: float) -> float:
    """Return a number in the closed range from `low` to `high`."""
    result = number(name, value)
    if not low <= result <= high:
        raise InputError(f"{name} must be from {low:g} to {high:g}, not {result:.12g}")
    return result


def positive(name: str, value: Any) -> float:
    """Return a positive number far enough from overflow that two of them can be multiplied."""
    result = number(name, value)
    if not SMALLEST <= result <= LARGEST:
        raise InputError(
            f"{name} must be positive, from {SMALLEST:g} to {LARGEST:g}, not {result:g}"
        )
    return result


def whole(name: str, value: Any, low: int, high: int) -> int:
    """Return a whole number in the closed range from `low` to `high`."""
    result = number(name, value)
    if not (low <= result <= high and result.is_integer()):
        raise InputError(
            f"{name} must be a whole number from {low:,} to {high:,}, not {result:.12g}"
        )
    return int(result)


def window(value: Any) -> int | float:
    """Return a number of slots from 0, or `math.inf`."""
    result = number("window", value)
    if result == math.inf:
        return math.inf
    if result < 0 or not result.is_integer():
        raise InputError(f"window must be a whole number of slots from 0, or inf, not {result:g}")
    return int(result)


def reals(name: str, values: ArrayLike) -> Array:
    """Return a contiguous array of floats, of any shape."""
    try:
        if np.iscomplexobj(values) or np.ma.is_masked(values):
            raise TypeError
        return np.asarray(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a sequence of real numbers, none masked") from None


def energies(
    name: str, values: ArrayLike, *, allow_empty: bool = False, allow_nan: bool = False
) -> Array:
    """Return a one-dimensional, contiguous array of finite numbers from 0."""
    if hasattr(values, "negatives") and hasattr(values, "harvest"):
        raise InputError(f"{name} must be an array, not a trace: pass the trace's .harvest")
    array = reals(name, values)
    if array.ndim != 1:
        raise InputError(f"{name} must have one dimension, not the shape {array.shape}")
    if array.size == 0:
        if allow_empty:
            return array
        raise InputError(f"{name} is empty: give at least one value")
    if allow_nan:
        energies(name, np.where(np.isnan(array), 0, array))
        return array
    # As integers, the bits of negative numbers and NaN are above those of any allowed value.
    allowed = array.view(np.uint64).max() <= _LARGEST_BITS
    if not (allowed or (array.min() >= 0 and array.max() <= LARGEST)):
        at = int(np.argmin((array >= 0) & (array <= LARGEST)))
        raise InputError(
            f"{name}[{at}] is {array[at]:g}: every value must be from 0 to {LARGEST:g}; "
            "replace missing or negative ones first"
        )
    return array


def frozen(array: Array) -> Array:
    """Return the same array, made read-only so that a result cannot change."""
    array.flags.writeable = False
    return array
