"""Refuse to use Polars in a forked process. Its threads do not survive a fork, so it would hang."""

import os
import sys
import threading
from functools import cache
from pathlib import Path

from lookahead.errors import InputError

_PATIENCE = 2.0  # seconds, for a trial that takes a few thousandths of one
_FLAGS_FIELD = 6  # in Linux's /proc/self/stat, counted from the field after the program's name
_FORKED_WITHOUT_EXEC = 0x40  # one of those flags


def refuse_a_fork() -> None:
    """Raise if Polars would hang in this process. Call this before using Polars."""
    if _first_process() != os.getpid() or not _polars_answered().wait(_PATIENCE):
        raise InputError(
            "this process was forked from one that had read a trace or used Polars, and would "
            'hang: start the workers with multiprocessing.get_context("spawn"), or read in the '
            "parent and pass each Trace to them"
        )


@cache
def _first_process() -> int:
    return os.getpid()


@cache
def _polars_answered() -> threading.Event:
    """Return an event that is set once Polars is known to work here.

    Polars does not tell whether its threads were started before a fork. So where they may have
    been, it is given a trial on a thread that can be left waiting.
    """
    answered = threading.Event()
    if "polars" in sys.modules and _may_be_forked():
        threading.Thread(target=_try_polars, args=(answered,), daemon=True).start()
    else:
        answered.set()
    return answered


def _may_be_forked() -> bool:
    try:
        fields = Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()
        return bool(int(fields[_FLAGS_FIELD]) & _FORKED_WITHOUT_EXEC)
    except (OSError, IndexError, ValueError):  # this is not Linux
        import multiprocessing

        return hasattr(os, "fork") and multiprocessing.parent_process() is not None


def _try_polars(answered: threading.Event) -> None:
    """Give a little work to each pool of threads that reading a trace needs."""
    import polars as pl

    try:
        frame = pl.read_csv(b"a,b\n2,1\n1,2\n").sort("a", "b")
        frame.lazy().select(pl.col("a") + 1).collect(engine="streaming")
    finally:
        answered.set()
