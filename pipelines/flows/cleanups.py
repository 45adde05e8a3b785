"""What must be stopped if the process is told to end: servers, runs and deployments."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_cleanups: list[Callable[[], object]] = []


@contextmanager
def on_stop(cleanup: Callable[[], object]) -> Iterator[None]:
    """Within this block, have `cleanup` called if Ctrl-C or SIGTERM ends the process."""
    _cleanups.append(cleanup)
    try:
        yield
    finally:
        _cleanups.remove(cleanup)


def clean_up() -> None:
    """Call the cleanup of every open `on_stop` block, the innermost first, ignoring errors."""
    for cleanup in _cleanups[::-1]:
        with suppress(Exception):
            cleanup()
