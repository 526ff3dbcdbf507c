"""Everything the package raises or warns on purpose."""


class LookaheadError(Exception):
    """The base of every error raised on purpose."""


class InputError(LookaheadError, ValueError):
    """An argument or a file is wrong, or past a stated limit. The message names the remedy."""


class SolverError(LookaheadError):
    """A solver did not reach the accuracy it promises, so it gives no answer."""


class LookaheadWarning(UserWarning):
    """The result stands, but something in the input bears on how to read it."""
