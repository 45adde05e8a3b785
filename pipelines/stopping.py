"""Ctrl-C and SIGTERM end the process at once, after stopping whatever it started.

A workspace survives being cut off at any moment, so nothing else needs to be unwound.
"""

import contextlib
import os
import signal
from collections.abc import Callable, Iterator

_cleanups: list[Callable[[], object]] = []
SHOW_CURSOR = b"\x1b[?25h\n"


@contextlib.contextmanager
def on_stop(cleanup: Callable[[], object]) -> Iterator[None]:
    """Run `cleanup` if a signal arrives meanwhile. The innermost runs first."""
    _cleanups.append(cleanup)
    try:
        yield
    finally:
        _cleanups.remove(cleanup)


def _stop(number: int, frame: object) -> None:
    for each in (signal.SIGINT, signal.SIGTERM):
        signal.signal(each, signal.SIG_IGN)
    with contextlib.suppress(OSError):
        os.write(2, SHOW_CURSOR * os.isatty(2) + b"Stopped. Published results are intact.\n")
    # Threads that are still at work would complain as their server goes away.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    for cleanup in _cleanups[::-1]:
        with contextlib.suppress(Exception):
            cleanup()
    os._exit(128 + number)


def handle_signals() -> None:
    for each in (signal.SIGINT, signal.SIGTERM):
        signal.signal(each, _stop)
