"""Starts the command line. It imports next to nothing, so that Ctrl-C is caught from the first moment."""

import signal
import sys

_INTERRUPTED = 130


def run() -> None:
    """Run the `indexmill` command, and exit without a traceback if it is interrupted."""
    interrupts: list[int] = []

    def interrupt(number: int, frame: object) -> None:
        interrupts.append(number)
        raise KeyboardInterrupt

    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
    try:
        from indexmill.cli.main import main

        main()
    except (KeyboardInterrupt, Exception):
        # A library that is interrupted while it loads may raise an error of its own.
        if not interrupts:
            raise
        sys.exit(_INTERRUPTED)
