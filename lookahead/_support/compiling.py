"""Compiled loops, and loops that run as plain Python until compiling them pays.

Loading Numba takes as long as a few hundred thousand interpreted steps, and one solve of the
paper's system takes a thousand. So a process interprets its first steps and compiles after that.
Both forms run the same source and the same floating-point operations.
"""

import sys
import zlib
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, nullcontext
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])

PACKAGE = Path(sys.modules["lookahead"].__path__[0])

steps_left = 300_000.0  # that this process still interprets, before it compiles
# Numba compiles inside this context. The command line replaces it, to say what the wait is for.
while_compiling: Callable[[], AbstractContextManager[Any]] = nullcontext


@cache
def sources_stamp(package: Path) -> str:
    """A checksum of every source file of the package, at any depth.

    Numba's cache watches only the file of the loop itself, so it would serve a loop that was
    compiled with an older rule, constant or physics. It files loops by name, and this goes in the
    name. No folder is named here, so no file can move out of sight.
    """
    sources = b"".join(file.read_bytes() for file in sorted(package.rglob("*.py")))
    return f"{zlib.crc32(sources):08x}"


@cache
def _watch_compiler() -> None:
    """Enter `while_compiling` whenever Numba finds no loop in its cache."""
    from numba.core import event

    class Watcher(event.Listener):
        depth, context = 0, ExitStack()  # compiling a loop compiles what it calls

        def on_start(self, _: Any) -> None:
            if self.depth == 0:
                self.context.enter_context(while_compiling())
            self.depth += 1

        def on_end(self, _: Any) -> None:
            self.depth -= 1
            if self.depth == 0:
                self.context.close()

    event.register("numba:compile", Watcher())


@cache
def compiled(loop: Callable[..., Any], allocates: bool = True) -> Any:
    """`loop` compiled on its first call, and cached on disk if there is a place to write."""
    import numba

    _watch_compiler()
    loop.__qualname__ += f"_{sources_stamp(PACKAGE)}"
    options = {"nogil": True, "error_model": "numpy", "_nrt": allocates}
    try:
        return numba.njit(cache=True, **options)(loop)
    except RuntimeError:
        return numba.njit(**options)(loop)


def compiled_in_place(loop: Callable[..., Any]) -> Any:
    """`compiled`, for a loop that makes no new array.

    Numba then does not count references to arrays, which can take longer than a slot's own work.
    """
    return compiled(loop, False)


def fastest(loop: F, steps: float) -> F:
    """`loop` itself or its compiled form, for a call that takes about `steps` steps."""
    global steps_left
    steps_left -= steps
    return loop if steps_left > 0 else compiled(loop)
