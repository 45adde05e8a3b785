"""How work tells of itself: messages go to the logger `draudit`, and progress to a callback.

The command line shows both on the terminal, and a flow sends them to Prefect's log.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

log = logging.getLogger("draudit")

Advance = Callable[[int, int], None]
"""A function that a step calls with how much of its work is done, and the total."""
Progress = Callable[[str], AbstractContextManager[Advance]]
"""A function that takes a step's label, and opens a `with` block that yields its `Advance`."""


@contextmanager
def logged_progress(label: str) -> Iterator[Advance]:
    """A `Progress` for where there is no terminal: logs the step's label, and draws no bar."""
    log.info("%s...", label)
    yield lambda done, total: None


def send_messages_to(handler: logging.Handler) -> None:
    """Add a handler for draudit's messages, and stop passing them to the root logger."""
    log.setLevel(logging.INFO)
    log.propagate = False
    log.addHandler(handler)
