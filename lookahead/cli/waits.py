"""Say what a wait is for: a line on standard error, where that is a terminal.

Waits can lie inside one another, as compiling does inside a solve. They share one display, which is
there only as long as one of them lasts, and leaves nothing behind.
"""

import sys
import threading
from collections.abc import Iterable, Iterator, Sized
from contextlib import contextmanager
from typing import Any, TypeVar

T = TypeVar("T")

_display: Any = None
_lock = threading.RLock()  # a sweep's threads can start to compile


def on_terminal() -> bool:
    """Return whether standard error is a terminal,
    which some versions of Rich hide during a display.
    """
    return _display is not None or sys.stderr.isatty()


@contextmanager
def _line(stage: str, total: int | None) -> Iterator[Any]:
    """Show one line of the display, and yield a function that moves its bar on by one."""
    global _display
    with _lock:
        display = _display = _display or _new_display()
        task = display.add_task(stage, total=total)
    try:
        yield lambda: display.advance(task)
    finally:
        with _lock:
            display.remove_task(task)
            if display is _display and not display.tasks:
                display.stop()
                _display = None


def _new_display() -> Any:
    from rich import progress
    from rich.console import Console

    display = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(20),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=Console(file=sys.stderr, soft_wrap=True),
        transient=True,
        redirect_stdout=False,
    )
    display.start()
    return display


@contextmanager
def waiting(stage: str) -> Iterator[None]:
    """Return a context that shows the `stage` on a terminal, for work that has no count.

    Print nothing on standard output inside it.
    """
    if not on_terminal():
        yield
        return
    with _line(stage, None):
        yield


def progress(items: Iterable[T], stage: str) -> Iterator[T]:
    """Yield the items, with a bar that fills as they are used, if their number is known."""
    if not on_terminal():
        yield from items
        return
    with _line(stage, len(items) if isinstance(items, Sized) else None) as advance:
        for item in items:
            yield item
            advance()


def open_progress(items: Iterable[T], stage: str) -> Iterator[T]:
    """Return a bar with no end, for a loop that stops when it has converged."""
    return progress(iter(items), stage)


def clear() -> None:
    """Take the display down, even if an error or an interrupt has left a loop half done."""
    global _display
    with _lock:
        if _display is not None:
            _display.stop()
            _display = None
