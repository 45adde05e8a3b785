"""Ctrl-C and SIGTERM end the process at once, after stopping whatever it started.

A workspace survives being cut off at any moment, so nothing else needs to be unwound.
"""

import contextlib
import ctypes
import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from pipelines.flows.cleanups import clean_up

Result = TypeVar("Result")
SHOW_CURSOR = b"\x1b[?25h\n"
_stopping = threading.Lock()


def _stop(number: int, frame: object = None) -> None:
    if not _stopping.acquire(blocking=False):  # Ctrl-C was pressed again.
        return
    with contextlib.suppress(OSError):
        if os.isatty(2):
            os.write(2, SHOW_CURSOR)
        os.write(2, b"Stopped. Published results are intact.\n")
    # Threads that are still at work would complain as their server goes away.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    clean_up()
    os._exit(128 + number)


if sys.platform == "win32":

    @ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)
    def _on_console_event(event: int) -> bool:
        _stop(signal.SIGINT)
        return True


def handle_signals() -> None:
    """Make Ctrl-C and SIGTERM stop whatever this process started, and then end it."""
    for each in (signal.SIGINT, signal.SIGTERM):
        signal.signal(each, _stop)
    if sys.platform == "win32":
        # There a signal waits for as long as the main thread does. This handler has its own thread.
        ctypes.windll.kernel32.SetConsoleCtrlHandler(_on_console_event, True)


def beside_main_thread(work: Callable[..., Result], *arguments: object) -> Result:
    """Return `work(*arguments)`, called on another thread while this one handles signals.

    On the main thread Prefect would take the signals over, and unwind slowly and loudly on them.
    """
    handle_signals()  # Importing polars replaces the handler with one that wakes no waiting thread.
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(work, *arguments).result()
