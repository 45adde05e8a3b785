"""Ctrl-C and SIGTERM end the process at once, after stopping whatever it started.

A workspace survives being cut off at any moment, so nothing else needs to be unwound.
"""

import contextlib
import os
import signal
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from pipelines.flows.cleanups import clean_up

Result = TypeVar("Result")
SHOW_CURSOR = b"\x1b[?25h\n"


def _stop(number: int, frame: object) -> None:
    for each in (signal.SIGINT, signal.SIGTERM):
        signal.signal(each, signal.SIG_IGN)
    with contextlib.suppress(OSError):
        if os.isatty(2):
            os.write(2, SHOW_CURSOR)
        os.write(2, b"Stopped. Published results are intact.\n")
    # Threads that are still at work would complain as their server goes away.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    clean_up()
    os._exit(128 + number)


def handle_signals() -> None:
    """Make Ctrl-C and SIGTERM stop whatever this process started, and then end it."""
    for each in (signal.SIGINT, signal.SIGTERM):
        signal.signal(each, _stop)


def beside_main_thread(work: Callable[..., Result], *arguments: object) -> Result:
    """Return `work(*arguments)`, called on another thread while this one handles signals.

    On the main thread Prefect would take the signals over, and unwind slowly and loudly on them.
    """
    handle_signals()  # Importing polars replaces the handler with one that wakes no waiting thread.
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(work, *arguments).result()
