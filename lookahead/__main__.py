"""The `lookahead` command, and `python -m lookahead`."""

import os
import signal
import sys


def main() -> None:
    """Load the command line and run it. A Ctrl-C at any moment ends it with no traceback."""
    # An exception in the middle of an import can turn into another, and nothing is written yet.
    if is_default := signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, lambda *_: os._exit(130))
    from lookahead import cli

    try:
        if is_default:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        cli.main()
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
