"""How an ingest hands work to other processes, which may be on other machines.

They write only in the ingest's scratch folder, so nothing that they do counts until this process
takes it up. What none of them does is done here.
"""

import os
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
# Like `map`, in order. The function, items and results survive pickling. It may give None for an
# item to leave it undone.
Map = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]


def _if_within_reach(scratch: Path, work: Callable[[Item], Result], item: Item) -> Result | None:
    """Do the work if this process can reach the ingest's scratch folder; else return None.

    The folder's name is new with each ingest, so a copy of the workspace does not have it.
    """
    return work(item) if os.access(scratch, os.R_OK | os.W_OK | os.X_OK) else None


def handed_out(
    workers: Map | None,
    scratch: Path | None,
    work: Callable[[Item], Result | None],
    items: Sequence[Item],
) -> Iterable[Result | None]:
    """Run `work` on each item on the workers. None marks an item that the caller must do."""
    if workers and scratch and items:
        return workers(partial(_if_within_reach, scratch, work), items)
    return [None] * len(items)
