"""Compiled loops, and loops that run as plain Python until compiling them pays.

Loading Numba takes as long as a few hundred thousand interpreted steps, and one solve of the
paper's system takes a thousand. So a process interprets its first steps and compiles after that.
Both forms run the same source and the same floating-point operations.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])

_budget = 300_000.0


@cache
def compiled(loop: Callable[..., Any]) -> Any:
    """`loop` compiled on its first call, and cached on disk if there is a place to write."""
    import numba

    try:
        return numba.njit(cache=True, nogil=True, error_model="numpy")(loop)
    except RuntimeError:
        return numba.njit(nogil=True, error_model="numpy")(loop)


def fastest(loop: F, steps: float) -> F:
    """`loop` itself or its compiled form, for a call that takes about `steps` steps."""
    global _budget
    _budget -= steps
    return loop if _budget > 0 else compiled(loop)
