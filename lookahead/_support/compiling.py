"""Decorators that hand a function to Numba, which is loaded only when a marked loop first runs.

    @compiled            a loop that Python calls. It is compiled once, and cached on disk.
    @compiled_in_place   the same, for a loop that makes no new array.
    @inlined             a small function that runs as Python, and inside any loop that calls it.
    fastest(loop, steps) a loop that runs as Python until compiling it pays.

Loading Numba takes as long as a few hundred thousand interpreted steps, and one solve of the
paper's system takes a thousand. So with `fastest` a process interprets its first steps and compiles
after that. Both forms run the same source and the same floating-point operations.

A loop that Python calls returns only numbers, and writes arrays that its caller made. To return an
array or a named tuple, Numba unpickles its class, which runs Python. A Ctrl-C that came during the
loop is raised just there. Numba does not look for it, and the process crashes.
"""

import signal
import sys
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import cache, cached_property, partial, update_wrapper
from pathlib import Path
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])

PACKAGE = Path(sys.modules["lookahead"].__path__[0])
# With NumPy's error model a division needs no test for zero, so loops over it can be vectorised.
INLINE = {"forceinline": True, "error_model": "numpy"}
PLAIN_TYPES = (float, int, type(None))  # what a loop may return, alone or in a tuple

steps_left = 300_000.0  # the steps that this process will still interpret, before it compiles
# Numba compiles inside this context. The command line replaces it, to say what the wait is for.
while_compiling: Callable[[], AbstractContextManager[Any]] = nullcontext

# What Numba must be told before it next compiles. Each is called with `numba.extending`.
_introductions: list[Callable[[Any], Any]] = []
_lock = threading.RLock()  # a sweep's threads can reach their first loop together


@cache
def sources_stamp(package: Path) -> str:
    """Return a checksum of every source file of the package, at any depth.

    Numba's cache watches only the file of the loop itself, so it would serve a loop that was
    compiled with an older rule, constant or physics. It files loops by name, so this checksum goes
    in the name. It covers every folder, so that a file which is moved is still watched.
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


@contextmanager
def _holding_interrupts() -> Iterator[None]:
    """Put off a Ctrl-C until the block ends.

    LLVM calls back into Python while it compiles. An exception there is lost, or corrupts memory.
    """
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    signal.signal(signal.SIGINT, lambda number, _: held.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if held:
            signal.raise_signal(signal.SIGINT)


def _compile_safely(compile_loop: Callable[[Any], Any], signature: Any) -> Any:
    """Compile a loop or load it from the cache, through a Ctrl-C or a full disk."""
    with _holding_interrupts():
        try:
            return compile_loop(signature)
        except OSError:  # the cache could not be saved, but Numba has kept the loop in memory
            return compile_loop(signature)


class Loop:
    """A function that is compiled on its first call. `py_func` is the function as it is written."""

    def __init__(self, function: Callable[..., Any], allocates: bool) -> None:
        update_wrapper(self, function)
        self.py_func, self._allocates = function, allocates

    def __call__(self, *arguments: Any) -> Any:
        if _introductions:
            _introduce()
        result = self.dispatcher(*arguments)
        for part in result if type(result) is tuple else [result]:
            if not isinstance(part, PLAIN_TYPES):
                raise TypeError(f"{self.py_func.__name__} is compiled, so it must return numbers")
        return result

    @cached_property
    def dispatcher(self) -> Any:
        """Numba's own form of the function, cached on disk if there is a place to write."""
        with _holding_interrupts(), _lock:
            import numba

            _watch_compiler()
            function = self.py_func
            function.__qualname__ = f"{function.__name__}_{sources_stamp(PACKAGE)}"
            options = {"nogil": True, "error_model": "numpy", "_nrt": self._allocates}
            try:
                dispatcher = numba.njit(cache=True, **options)(function)
            except (RuntimeError, OSError):
                dispatcher = numba.njit(**options)(function)
            if hasattr(dispatcher, "compile"):  # it has none if Numba is switched off
                dispatcher.compile = partial(_compile_safely, dispatcher.compile)
            return dispatcher


def _let_loops_call_loops(extending: Any) -> None:
    """Tell Numba that a `Loop` has the type of its compiled form."""
    typeof = extending.typeof_impl
    typeof.register(Loop)(lambda loop, context: typeof(loop.dispatcher, context))


_introductions.append(_let_loops_call_loops)


def _introduce() -> None:
    with _holding_interrupts(), _lock:
        from numba import extending

        while _introductions:
            _introductions[0](extending)
            del _introductions[0]  # only now, so that no other thread compiles without it


@cache
def compiled(loop: Callable[..., Any]) -> Any:
    return Loop(loop, allocates=True)


def compiled_in_place(loop: Callable[..., Any]) -> Any:
    """Mark a loop as `compiled` does, if it makes no new array.

    Numba then does not count references to arrays, which can take longer than a slot's own work.
    That takes the option `_nrt`, for which Numba has no public name.
    """
    return Loop(loop, allocates=False)


def inlined(function: F) -> F:
    """Mark a small function that compiled loops may call at no cost. It must make no array."""
    _introductions.append(lambda numba: numba.register_jitable(**INLINE, _nrt=False)(function))
    return function


def callable_from_loops(function: F) -> F:
    """Mark a function that compiled loops may call,
    but that is too long to copy into each of them.
    """
    _introductions.append(lambda numba: numba.register_jitable(error_model="numpy")(function))
    return function


def method_caller(caller: F) -> F:
    """Mark a function that only calls its first argument's method of the same name.

    Numba cannot call a method of a named tuple, so it compiles the method in the function's place.
    """

    def method_of(self: Any, *arguments: Any) -> Any:
        return getattr(self.instance_class, caller.__name__)

    _introductions.append(
        lambda numba: numba.overload(caller, strict=False, jit_options=INLINE)(method_of)
    )
    return caller


def fastest(loop: F, steps: float) -> F:
    """Return `loop` itself or its compiled form, whichever is faster for about `steps` steps."""
    global steps_left
    steps_left -= steps
    return loop if steps_left > 0 else compiled(loop)
