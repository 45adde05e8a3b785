"""The user's choices on how new files revise what the store holds."""

from collections.abc import Callable
from typing import NamedTuple

import polars as pl


class Revising(NamedTuple):
    """How one ingest treats what was read before.

    Attributes:
        prefers_files: Read the files as the newest, even those that were read before.
        adds_events: Add event logs to the stored events, which they would otherwise replace.
        objection: Called with the stored rows of `events` and those that would replace them.
            Returns why the logs must be refused, or "" if they need not be.
    """

    prefers_files: bool = False
    adds_events: bool = False
    objection: Callable[[pl.DataFrame, pl.DataFrame], str] | None = None


AS_USUAL = Revising()
