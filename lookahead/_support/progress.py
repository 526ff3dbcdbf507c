"""How a long computation tells of its progress."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

# Wraps the items of one stage, given with the stage's name. `rich.progress.track` is one.
Progress = Callable[[Sequence[Any], str], Iterable[Any]]


def silent(items: Sequence[Any], stage: str) -> Iterable[Any]:
    return items
